//! One search to be run, and what its strategies are built from.

use std::num::{NonZeroU64, NonZeroUsize};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use timedart_product::{
    Automaton, BoundAssumptions, BoundsPrecision, ReductionTables, SearchAbstraction, StatePacking,
    Successors,
};

use crate::budget::Budget;
use crate::cluster::Commission;
use crate::expander::{IntegerFallback, StateExpander};
use crate::goal::{ConditionEvaluator, GoalObserver, Goals};
use crate::options::{Engine, Options, Order, Reduce, Search, Thresholds};
use crate::space::{ClockSpace, LaneWidth, Representation};
use crate::store::{self, CoveringTest, ZoneMerging};

/// Some goals, and how to search for them.
pub(crate) struct SearchJob<'j> {
    pub(crate) automaton: &'j Automaton<'j>,
    pub(crate) cancel: &'j AtomicBool,
    pub(crate) goals: Goals<'j>,
    pub(crate) settings: SearchSettings,
    /// The other ranks, where this one leads a cluster.
    pub(crate) commission: Option<Commission>,
}

/// The user's [`Options`], as one search needs them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SearchSettings {
    pub(crate) engine: Engine,
    pub(crate) order: Order,
    pub(crate) search: Search,
    pub(crate) reduce: Reduce,
    pub(crate) threads: Option<NonZeroUsize>,
    pub(crate) seed: u64,
    pub(crate) depth: Option<NonZeroU64>,
    pub(crate) thresholds: Thresholds,
    pub(crate) precision: BoundsPrecision,
    pub(crate) links: ParentLinks,
    /// Whether a run will be shown, and so is worth keeping and shortening.
    pub(crate) shows_run: bool,
    /// Whether `Search::Auto` leaves exhaustive search out, since that has had its turn.
    pub(crate) only_seeks: bool,
}

/// What exhaustive search remembers of how it came to each state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ParentLinks {
    /// Nothing.
    None,
    /// Some path.
    Any,
    /// A path with the fewest steps.
    Shortest,
}

/// A job as one strategy runs it.
#[derive(Clone)]
pub(crate) struct StrategySetup<'j> {
    pub(crate) job: &'j SearchJob<'j>,
    pub(crate) abstraction: SearchAbstraction,
    pub(crate) kind: Representation,
    pub(crate) fallback: IntegerFallback,
    pub(crate) merging: ZoneMerging,
}

impl SearchJob<'_> {
    /// What a search for its open goals runs under.
    pub(crate) fn abstraction(
        &self,
        assumptions: &BoundAssumptions,
        precision: BoundsPrecision,
        reductions: Arc<ReductionTables>,
    ) -> SearchAbstraction {
        let goals = || self.goals.open().map(|open| open.1);
        let conditions: Vec<_> = goals().flat_map(|goal| goal.conditions()).collect();
        let constraints: Vec<_> = goals().flat_map(|goal| goal.constraints()).collect();
        let bounds = self.automaton.bounds(assumptions, precision, &conditions, &constraints);
        SearchAbstraction {
            bounds: Arc::new(bounds),
            assumptions: Arc::new(assumptions.clone()),
            reductions,
        }
    }
}

impl SearchSettings {
    /// A search for a verdict.
    pub(crate) fn new(options: &Options) -> SearchSettings {
        let Options { engine, order, threads, seed, depth, thresholds, .. } = *options;
        let is_chosen = engine != Engine::Auto || order != Order::BreadthFirst;
        SearchSettings {
            engine,
            order,
            search: if options.search == Search::Auto && is_chosen {
                Search::Exhaustive
            } else {
                options.search
            },
            reduce: options.reduce.unwrap_or(Reduce::Auto),
            threads,
            seed,
            depth,
            thresholds,
            precision: if engine.is_papers() {
                BoundsPrecision::Global
            } else {
                BoundsPrecision::Reachability
            },
            links: ParentLinks::None,
            shows_run: options.trace.is_some(),
            only_seeks: false,
        }
    }

    /// The same with bounds that keep deadlocks.
    pub(crate) fn precise(self) -> SearchSettings {
        SearchSettings { precision: self.precision.max(BoundsPrecision::Bisimulation), ..self }
    }

    /// The same on one thread.
    pub(crate) fn alone(self) -> SearchSettings {
        SearchSettings { threads: Some(NonZeroUsize::MIN), ..self }
    }

    /// The same with no reduction.
    pub(crate) fn unreduced(self) -> SearchSettings {
        SearchSettings { reduce: Reduce::Only(Default::default()), ..self }
    }

    /// An exhaustive search for a path. Any engine's path will do, so the quickest is used.
    pub(crate) fn tracing(self, links: ParentLinks) -> SearchSettings {
        let tracing = SearchSettings {
            engine: if self.engine == Engine::Zones { Engine::Zones } else { Engine::Auto },
            search: Search::Exhaustive,
            precision: if self.precision == BoundsPrecision::Global {
                BoundsPrecision::Reachability
            } else {
                self.precision
            },
            links,
            ..self
        };
        if links == ParentLinks::Shortest {
            SearchSettings { order: Order::BreadthFirst, ..tracing.alone() }
        } else {
            tracing
        }
    }
}

impl<'j> StrategySetup<'j> {
    fn width(&self) -> LaneWidth {
        LaneWidth::holding(self.abstraction.bounds.largest_constant())
    }

    pub(crate) fn successors(&self) -> Successors<'j> {
        let mut successors = self.job.automaton.successors(&self.abstraction, self.job.cancel);
        // The argument for hulls needs a larger zone to have every successor of a smaller one.
        if self.merging == ZoneMerging::Hull {
            successors.forgo_stubborn_sets();
        }
        successors
    }

    pub(crate) fn space(&self, budget: &Budget) -> Box<dyn ClockSpace> {
        self.kind.space(self.width(), self.job.automaton.clocks(), budget.scratch())
    }

    pub(crate) fn expander(&self, budget: &Budget) -> StateExpander<'j> {
        let mut expander = StateExpander::new(
            self.successors(),
            || self.space(budget),
            self.kind,
            self.fallback,
            budget,
        );
        if self.kind != Representation::Zones && self.job.automaton.network().has_stopwatches() {
            expander.inexact = Some("stopwatches can make runs that need fractions of a unit");
        }
        expander
    }

    pub(crate) fn covering(&self) -> Box<dyn CoveringTest> {
        store::covering(self.kind, self.width(), self.merging)
    }

    pub(crate) fn packing(&self) -> StatePacking {
        StatePacking::new(self.abstraction.assumptions.words())
    }

    pub(crate) fn evaluator(&self) -> ConditionEvaluator<'j> {
        let SearchAbstraction { assumptions, bounds, .. } = &self.abstraction;
        ConditionEvaluator {
            reader: self.job.goals.predicates.reader(assumptions, self.job.cancel),
            time: self.kind.time(),
            precision: bounds.precision(),
            holds_delays: !matches!(self.kind, Representation::Points(_)),
            model_has_differences: self.job.automaton.has_differences(),
            has_differences: assumptions.thresholds() > 0,
        }
    }

    pub(crate) fn observer(&self) -> GoalObserver<'j> {
        GoalObserver::new(
            &self.job.goals,
            self.evaluator(),
            self.fallback,
            self.abstraction.clone(),
        )
    }
}
