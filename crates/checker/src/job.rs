//! A set of goals to be searched for together, and the parts that its strategies are built from.

use std::num::{NonZeroU64, NonZeroUsize};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};
use timedart_product::{
    Automaton, BoundAssumptions, BoundsPrecision, CachePolicy, ReductionTables, SearchAbstraction,
    Successors,
};

use crate::answer::{InexactReason, Statistics};
use crate::budget::Budget;
use crate::counters::SearchCounters;
use crate::expander::{IntegerFallback, StateExpander};
use crate::goal::{ConditionEvaluator, Goal, GoalObserver, Goals};
use crate::options::{Engine, Options, Order, Reduce, Reductions, Search, Thresholds};
use crate::policy::StoreTuning;
use crate::space::{ClockSpace, LaneWidth, Representation};
use crate::store::{self, PassedWaiting, RecordKind, StoreAccess, WaitingOrder, ZoneMerging};

/// Some goals that share a search, and how to search for them.
pub(crate) struct SearchJob<'j> {
    pub(crate) automaton: &'j Automaton<'j>,
    /// The watchdog's flag, which ends a long evaluation.
    pub(crate) cancel: &'j AtomicBool,
    pub(crate) goals: Goals<'j>,
    pub(crate) settings: SearchSettings,
}

/// The user's [`Options`], adjusted for one search.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SearchSettings {
    pub(crate) engine: Engine,
    pub(crate) order: Order,
    pub(crate) strategies: AllowedStrategies,
    pub(crate) reduce: Reduce,
    pub(crate) threads: Option<NonZeroUsize>,
    pub(crate) seed: u64,
    pub(crate) depth: Option<NonZeroU64>,
    pub(crate) thresholds: Thresholds,
    pub(crate) precision: BoundsPrecision,
    pub(crate) links: ParentLinks,
    /// Whether the user will see a run, so that it is worth keeping and shortening.
    pub(crate) shows_run: bool,
}

/// The strategies that a search may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AllowedStrategies {
    All,
    /// Only exhaustive search, with no random walks, guided search or hulls beside it.
    Exhaustive,
    RandomWalks,
    Guided,
    /// Random walks and guided search, which can find a run but never prove that there is none.
    Falsifiers,
    /// The exact search over polyhedra, for a model with stopwatches.
    Polyhedra,
}

/// Whether exhaustive search records each state's predecessor, so that a run can be read back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum ParentLinks {
    /// No predecessors are recorded, which saves memory.
    None,
    /// Some path to each state is recorded.
    Any,
    /// A path with the fewest steps to each state is recorded.
    Shortest,
}

/// A job together with the choices that one strategy makes for it.
#[derive(Clone)]
pub(crate) struct StrategySetup<'j> {
    pub(crate) job: &'j SearchJob<'j>,
    pub(crate) abstraction: SearchAbstraction,
    pub(crate) representation: Representation,
    pub(crate) fallback: IntegerFallback,
    /// Whether the strategy wants the zones of a discrete state merged into unions or into one
    /// hull. [`Self::access`] keeps them separate where unions would be unsound.
    pub(crate) merging: ZoneMerging,
}

impl<'j> SearchJob<'j> {
    pub(crate) fn new(
        automaton: &'j Automaton<'j>,
        cancel: &'j AtomicBool,
        goals: impl IntoIterator<Item = Goal<'j>>,
        settings: SearchSettings,
    ) -> Self {
        SearchJob { automaton, cancel, goals: Goals::new(automaton, goals), settings }
    }

    /// Computes the clock bounds L and U that preserve the goals that are still open, and bundles them
    /// with the rest of what a search abstracts away.
    pub(crate) fn abstraction(
        &self,
        assumptions: &BoundAssumptions,
        precision: BoundsPrecision,
        reductions: Arc<ReductionTables>,
    ) -> SearchAbstraction {
        let goals = || self.goals.open().map(|(_, goal)| goal);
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
    /// The settings of a search for a verdict.
    pub(crate) fn new(options: &Options) -> SearchSettings {
        let Options { engine, order, threads, seed, depth, thresholds, .. } = *options;
        let names_one_search = engine != Engine::Auto || order != Order::BreadthFirst;
        SearchSettings {
            engine,
            order,
            strategies: match options.search {
                Search::Auto if !names_one_search => AllowedStrategies::All,
                Search::Auto | Search::Exhaustive => AllowedStrategies::Exhaustive,
                Search::Random => AllowedStrategies::RandomWalks,
                Search::Guided => AllowedStrategies::Guided,
            },
            reduce: options.reduce.unwrap_or(Reduce::Auto),
            threads,
            seed,
            depth,
            thresholds,
            precision: match engine.is_paper_algorithm() {
                true => BoundsPrecision::Global,
                false => BoundsPrecision::Reachability,
            },
            links: ParentLinks::None,
            shows_run: options.trace.is_some(),
        }
    }

    /// The threads that a large search uses.
    pub(crate) fn thread_count(&self) -> usize {
        let cores = || std::thread::available_parallelism().ok();
        self.threads.or_else(cores).map_or(1, NonZeroUsize::get)
    }

    /// These settings, with L and U bounds that are fine enough to preserve deadlocks.
    pub(crate) fn preserving_deadlocks(self) -> SearchSettings {
        SearchSettings { precision: self.precision.max(BoundsPrecision::Bisimulation), ..self }
    }

    pub(crate) fn on_one_thread(self) -> SearchSettings {
        SearchSettings { threads: Some(NonZeroUsize::MIN), ..self }
    }

    pub(crate) fn unreduced(self) -> SearchSettings {
        SearchSettings { reduce: Reduce::Only(Reductions::NONE), ..self }
    }

    pub(crate) fn exhaustive(self) -> SearchSettings {
        SearchSettings { strategies: AllowedStrategies::Exhaustive, ..self }
    }

    /// The settings of a second search, for the path behind a verdict. A path from any engine will
    /// do, so points and the paper's algorithms give way to the default engine.
    pub(crate) fn tracing(self, links: ParentLinks) -> SearchSettings {
        let tracing = SearchSettings {
            engine: if self.engine == Engine::Zones { Engine::Zones } else { Engine::Auto },
            precision: match self.precision {
                BoundsPrecision::Global => BoundsPrecision::Reachability,
                local => local,
            },
            links,
            ..self.exhaustive()
        };
        match links {
            ParentLinks::Shortest => {
                SearchSettings { order: Order::BreadthFirst, ..tracing.on_one_thread() }
            }
            ParentLinks::None | ParentLinks::Any => tracing,
        }
    }
}

impl<'j> StrategySetup<'j> {
    fn lane_width(&self) -> LaneWidth {
        LaneWidth::holding(self.abstraction.bounds.largest_constant())
    }

    pub(crate) fn successors(&self) -> Successors<'j> {
        let mut successors = self.job.automaton.successors(&self.abstraction, self.job.cancel);
        // Hulls are sound only if a larger zone has every successor of a smaller one. A stubborn set
        // depends on the zone, so it could leave one of those out.
        if self.merging == ZoneMerging::Hull {
            successors.forgo_stubborn_sets();
        }
        successors
    }

    pub(crate) fn space(&self, budget: &Budget) -> Box<dyn ClockSpace> {
        self.representation.space(self.lane_width(), self.job.automaton.clocks(), budget.scratch())
    }

    pub(crate) fn expander(&self, budget: &Budget) -> StateExpander<'j> {
        let StrategySetup { job, representation, fallback, .. } = *self;
        let space = || self.space(budget);
        let mut expander =
            StateExpander::new(self.successors(), space, representation, fallback, budget);
        if representation != Representation::Zones && job.automaton.network().has_stopwatches() {
            expander.inexact = Some(InexactReason::Stopwatches);
        }
        expander
    }

    /// A successor generator for the states of a passed-waiting list, which caches the actions and
    /// successors that it computes.
    pub(crate) fn caching_expander(
        &self,
        list: &PassedWaiting,
        budget: &Budget,
    ) -> StateExpander<'j> {
        let policy = match self.tuning() {
            StoreTuning::ForSpeed => CachePolicy::WhereItPays,
            StoreTuning::EverythingOn => CachePolicy::Always,
        };
        self.expander(budget).with_caches(policy, list.kind)
    }

    fn tuning(&self) -> StoreTuning {
        match self.job.settings.thresholds.are_forced() {
            true => StoreTuning::EverythingOn,
            false => StoreTuning::ForSpeed,
        }
    }

    /// The number of words in a discrete state.
    pub(crate) fn words(&self) -> usize {
        self.abstraction.assumptions.words()
    }

    /// An empty passed-waiting list.
    pub(crate) fn list(&self, order: WaitingOrder, kind: RecordKind) -> PassedWaiting {
        PassedWaiting::new(self.words(), order, kind, self.tuning())
    }

    /// An empty set of passed states, whose discrete states have this many words.
    pub(crate) fn passed_set(&self, words: usize) -> PassedWaiting {
        PassedWaiting::new(words, WaitingOrder::Passed, RecordKind::ClockValues, self.tuning())
    }

    /// Creates one thread's handle on a passed-waiting list, with the covering test that suits the
    /// search.
    pub(crate) fn access(&self, list: &PassedWaiting) -> StoreAccess {
        // Replacing two zones by their union is exact for constraints on single clocks. But with
        // bounds that preserve deadlocks, zones are turned back into full DBMs to test clock
        // differences, and that would lose valuations of a union. With stopwatches, the successor
        // of a union over-approximates more than the successors of its parts do.
        let allows_unions = self.abstraction.bounds.precision() == BoundsPrecision::Reachability
            && !self.job.automaton.network().has_stopwatches()
            && list.order != WaitingOrder::Passed;
        debug_assert!(
            self.merging != ZoneMerging::Hull
                || self.abstraction.bounds.precision() == BoundsPrecision::Reachability
        );
        let merging = match self.merging {
            ZoneMerging::Unions if !allows_unions => ZoneMerging::Separate,
            merging => merging,
        };
        StoreAccess::new(list, store::covering(self.representation, self.lane_width(), merging))
    }

    pub(crate) fn evaluator(&self) -> ConditionEvaluator<'j> {
        let SearchAbstraction { assumptions, bounds, .. } = &self.abstraction;
        ConditionEvaluator {
            reader: self.job.goals.predicates.reader(assumptions, self.job.cancel),
            time: self.representation.time(),
            precision: bounds.precision(),
            holds_delays: !matches!(self.representation, Representation::Points(_)),
            model_has_differences: self.job.automaton.has_differences(),
            has_differences: assumptions.thresholds() > 0,
        }
    }

    pub(crate) fn observer(&self) -> GoalObserver<'j> {
        GoalObserver::new(&self.job.goals, self.evaluator(), self.fallback)
    }

    /// Converts the counters of an exhaustive search with this setup to the statistics that the
    /// user sees.
    pub(crate) fn statistics(&self, counters: &SearchCounters) -> Statistics {
        let tables = &self.abstraction.reductions;
        Statistics {
            method: self.representation.method(),
            strategy: Search::Exhaustive,
            reductions: Reductions {
                dead: tables.has_dead_variables(),
                symmetry: tables.symmetry().is_some(),
                stubborn: counters.reduced > 0,
            },
            locations: counters.discrete,
            stored: counters.stored.max(0) as u64,
            discovered: counters.discovered,
            explored: counters.explored,
            bytes: counters.memory() as u64,
            ..Statistics::default()
        }
    }
}
