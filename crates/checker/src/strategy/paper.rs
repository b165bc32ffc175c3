//! Runs one of the [paper's algorithms](crate::paper) on the flat automaton, on one thread.

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use timedart_network::{Fault, Word};
use timedart_product::{BoundSide, ClockContext, ClockFormula, Constraint, Successors, Transition};

use super::{Finding, StateSpaceSeen, Strategy, WorkSlice};
use crate::answer::{Failure, InexactReason, Limit, Statistics};
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::goal::{GoalHit, GoalId, GoalObserver, Goals, ObservedValues};
use crate::job::StrategySetup;
use crate::options::Engine;
use crate::paper::naive::NaiveAlgorithm;
use crate::paper::time_darts::TimeDartAlgorithm;
use crate::paper::{Edge, INFINITY, PaperAlgorithm, WaitingDart};
use crate::space::{DelayRay, SourceRatesAndInvariant, ValuationSets};

/// The bytes that a stored state takes besides its clock values, including the spare capacity of the
/// hash table.
const STATE_BYTES: usize = 112;

/// The main loop around one of the paper's two algorithms.
pub(crate) struct PaperSearch<'j> {
    setup: StrategySetup<'j>,
    algorithm: Box<dyn PaperAlgorithm>,
    goals: &'j Goals<'j>,
    successors: Successors<'j>,
    observer: GoalObserver<'j>,
    /// The discrete states that some edge has led to. `reached` tells for each whether a symbolic
    /// state of it has been visited.
    locations: IndexSet<Vec<Word>, RandomState>,
    reached: Vec<bool>,
    significant: &'j [Word],
    source: SourceRatesAndInvariant,
    state_bytes: usize,
    /// The model's first run-time error. After it, the waiting states are still tested for the
    /// goals, but are not expanded.
    fault: Option<Box<Fault>>,
    is_inexact: bool,
    counters: SearchCounters,
}

/// The points of a dart that were still waiting when it was taken from the list.
struct WaitingPoints<'p>(DelayRay<'p, i64>);

impl<'j> PaperSearch<'j> {
    pub(crate) fn new(setup: StrategySetup<'j>) -> SearchResult<Self> {
        let (job, mc) = (setup.job, setup.abstraction.bounds.largest_constant());
        let mut algorithm: Box<dyn PaperAlgorithm> = match job.settings.engine {
            Engine::PaperPoints(_) => Box::new(NaiveAlgorithm::new(mc, job.settings.order)),
            _ => Box::new(TimeDartAlgorithm::new(mc, job.settings.order)),
        };
        let (mut successors, mut observer) = (setup.successors(), setup.observer());
        let Transition { target, context, resets, .. } =
            successors.initial()?.ok_or(Failure::InitialInvariant)?;
        let values = context.clocks.iter().map(|active| resets[active.clock.index()].value.into());
        algorithm.start(0, values.collect(), context.urgent);
        observer.evaluator.holds_delays = false;
        Ok(PaperSearch {
            algorithm,
            goals: &job.goals,
            successors,
            observer,
            locations: IndexSet::from_iter([target]),
            reached: Vec::new(),
            significant: job.automaton.network().memory.significant(),
            source: SourceRatesAndInvariant::new(job.automaton.clocks()),
            state_bytes: STATE_BYTES + context.clocks.len() * size_of::<i64>(),
            fault: None,
            is_inexact: false,
            counters: SearchCounters::default(),
            setup,
        })
    }

    fn visit(
        &mut self,
        state: &WaitingDart,
        budget: &Budget,
        findings: &mut Vec<(GoalId, Finding)>,
    ) -> SearchResult {
        self.successors.enter(&self.locations[state.location])?;
        self.source.set(self.successors.context());
        self.reached.resize(self.locations.len(), false);
        let again = std::mem::replace(&mut self.reached[state.location], true);
        self.counters.discrete += u64::from(!again);
        self.counters.explored += 1;
        let mut ray = self.source.ray(&state.anchor);
        let longest = ray.end;
        (ray.start, ray.end) = (state.w, longest.min(state.p - 1));
        let (points, mut hits) = (WaitingPoints(ray), Vec::new());
        // Algorithm 2, lines 18 and 19: the goal test.
        self.observer.observe(&mut self.successors, &points, again, budget, |goal, it| {
            hits.push((goal, it))
        })?;
        findings.extend(hits.into_iter().map(|(goal, hit)| match hit {
            GoalHit::Reached(..) => (goal, Finding::Reached(None)),
            GoalHit::Fault(fault) => (goal, Finding::Fault(fault, None)),
            GoalHit::Imprecise => (goal, Finding::Imprecise),
            GoalHit::Extreme => (
                goal,
                Finding::Recorded(self.observer.values[goal.0].clone(), StateSpaceSeen::Part),
            ),
        }));
        // Algorithm 2, line 6: for each edge.
        let admits = |has_failed: &bool, guard: &[_]| !has_failed && points.any_admits(guard);
        self.successors.for_each_action(
            &mut self.fault.is_some(),
            admits,
            |has_failed, fired| {
                let transitions = fired.outcome.unwrap_or_else(|fault| {
                    self.fault = Some(fault);
                    *has_failed = true;
                    &[]
                });
                for transition in transitions {
                    let target = match self.locations.get_index_of(&transition.target) {
                        Some(known) => known,
                        None => self.locations.insert_full(transition.target.clone()).0,
                    };
                    let mut outcome = Ok(());
                    self.algorithm.follow(
                        state,
                        longest,
                        &edge(transition, target),
                        &mut |stored| {
                            let is_full = stored * self.state_bytes > budget.memory();
                            outcome =
                                if is_full { Err(Limit::Memory.into()) } else { budget.poll() };
                            outcome.is_ok()
                        },
                    );
                    outcome?;
                }
                SearchResult::Ok(())
            },
        )?;
        self.is_inexact |= self.successors.hides_strictness();
        if self.fault.is_none() {
            self.algorithm.wait(state, longest);
        }
        Ok(())
    }

    /// The finding for an open goal once no state is waiting.
    fn conclusion(&self, goal: GoalId) -> Finding {
        if let Some(fault) = &self.fault {
            return Finding::Fault(fault.clone(), None);
        }
        let mut record = self.observer.values[goal.0].clone();
        record.unreached_premises = self.observer.unreached_premises(goal);
        let inexact =
            record.inexact.or(self.is_inexact.then_some(InexactReason::HiddenStrictBound));
        let reached =
            self.locations.iter().zip(&self.reached).filter(|(_, is_reached)| **is_reached);
        let visible = reached.map(|(state, _)| {
            state.iter().zip(self.significant).map(|(word, mask)| word & mask).collect()
        });
        let count = visible.collect::<std::collections::HashSet<Vec<_>>>().len();
        Finding::Recorded(ObservedValues { inexact, ..record }, StateSpaceSeen::Whole(count as u64))
    }
}

/// Converts a transition to the paper's form of an edge. With one global constant MC every clock is
/// active in every state, so source and target number the clocks alike.
fn edge(Transition { guard, resets, context, .. }: &Transition, target: usize) -> Edge {
    let position = |clock| ClockContext::position(context, clock).ok();
    let mut bounds = vec![(0, INFINITY); context.clocks.len()];
    for (constraint, at) in guard.iter().filter_map(|it| Some((it, position(it.clock)?))) {
        match constraint.side {
            BoundSide::Lower => bounds[at].0 = bounds[at].0.max(-constraint.bound.floor()),
            BoundSide::Upper => bounds[at].1 = bounds[at].1.min(constraint.bound.floor()),
        }
    }
    let resets =
        resets.iter().filter_map(|reset| Some((position(reset.clock)?, reset.value.into())));
    Edge { guard: bounds, resets: resets.collect(), target, urgent: context.urgent }
}

impl Strategy for PaperSearch<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Vec<(GoalId, Finding)>> {
        let (until, mut findings) = (self.counters().work() + slice.work, Vec::new());
        self.observer.resume();
        // Algorithm 2, line 4: while some dart is waiting.
        while findings.is_empty() && self.counters().work() < until {
            slice.budget.check(self.counters().bytes as usize)?;
            match self.algorithm.next() {
                Some(state) => self.visit(&state, &slice.budget, &mut findings)?,
                // Algorithm 2, line 16: no goal is reachable.
                None => {
                    return Ok(self
                        .goals
                        .open()
                        .map(|(goal, _)| (goal, self.conclusion(goal)))
                        .collect());
                }
            }
        }
        Ok(findings)
    }

    fn statistics(&self) -> Statistics {
        self.setup.statistics(&self.counters())
    }

    fn counters(&self) -> SearchCounters {
        let (stored, discovered) = self.algorithm.counts();
        let location_bytes = self.locations.len() * (STATE_BYTES + size_of_val(self.significant));
        SearchCounters {
            stored: stored as i64,
            discovered,
            bytes: (stored * self.state_bytes + location_bytes) as i64,
            ..self.counters
        }
    }
}

impl ValuationSets for WaitingPoints<'_> {
    fn count(&self) -> usize {
        1
    }

    fn admits(&self, _: usize, guard: &[Constraint]) -> bool {
        self.0.clone().through(guard)
    }

    fn meets(&self, _: usize, formula: &ClockFormula, budget: &Budget) -> SearchResult<bool> {
        self.0.clone().meets(formula, budget)
    }
}
