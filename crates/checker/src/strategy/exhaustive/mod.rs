//! Exhaustive search: the passed-waiting loop of the paper, over darts, zones or points, on any number
//! of threads, with a test of the goals at each state.
//!
//! A search for a verdict keeps no parent links, which saves memory. Where a run is wanted, a second
//! search with links looks for the same goal.

mod census;
mod partition;
mod passed_waiting_loop;
mod routing;
mod shared_slice;
mod worker;

pub(crate) use partition::RankStopReason;
pub use partition::{
    Partition, PartitionObservedValues, PartitionReport, RoundStatus, SliceCommand,
};
pub(super) use passed_waiting_loop::PassedWaitingLoop;
pub use routing::{IncomingStates, StateRouter, encoded_length};
use timedart_network::{Claim, Ending};
use timedart_product::{ActionId, ClockFormula};
pub(super) use worker::{StateVisitor, VisitedStates};

use super::{Finding, Findings, OptionalWitness, StateSpaceSeen, Strategy, WorkSlice};
use crate::answer::{DistinctValues, Statistics, Witness};
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::goal::{GoalHit, GoalId, GoalObserver, ObservedValues};
use crate::job::{ParentLinks, StrategySetup};
use crate::space::ValuationSets;
use crate::store::{LinkId, PassedWaiting, SuccessorId};
use crate::trace::{Retracer, or_failure};

/// The passed-waiting loop, with the goals tested in every state that it expands.
pub(crate) struct ExhaustiveSearch<'j> {
    states: PassedWaitingLoop<'j, GoalVisitor<'j>>,
}

/// Tests the goals for one thread, and collects those that it can settle.
struct GoalVisitor<'j> {
    observer: GoalObserver<'j>,
    /// The goals that this thread has settled in the current slice, each with the parent link of
    /// the state that settled it, if links are kept.
    hits: Vec<(GoalId, GoalHit, Option<LinkId>)>,
}

/// The part of a search that other processes hold, as far as its findings depend on that.
pub(crate) trait StatesOnOtherRanks {
    /// If no state is waiting on the other ranks, how many of the network's discrete states they
    /// have stored.
    fn exhausted_locations(&self) -> Option<u64>;

    /// The steps from the initial state to a state, found by following parent links back. `own` has
    /// the links of this rank, and the other ranks are asked for theirs.
    fn path_to(
        &self,
        last: LinkId,
        own: &PassedWaiting,
        budget: &Budget,
    ) -> SearchResult<Vec<SuccessorId>>;
}

/// The [`StatesOnOtherRanks`] of a search that runs in a single process, and so has none.
struct NoOtherRanks;

/// How a witness ends, after the path to its last symbolic state.
enum WitnessEnding {
    /// The run waits until its clocks satisfy the formula, which establishes the claim.
    Goal(ClockFormula, Claim),
    /// Evaluating the query makes a run-time error.
    QueryError,
    /// This action makes a run-time error.
    ModelError(ActionId),
}

impl<'j> ExhaustiveSearch<'j> {
    pub(crate) fn new(setup: StrategySetup<'j>, budget: &Budget) -> SearchResult<Self> {
        let links = setup.job.settings.links;
        ExhaustiveSearch::with_links(setup, links, budget)
    }

    pub(super) fn with_links(
        setup: StrategySetup<'j>,
        links: ParentLinks,
        budget: &Budget,
    ) -> SearchResult<Self> {
        let states = PassedWaitingLoop::new(setup, links, GoalVisitor::new, budget)?;
        Ok(ExhaustiveSearch { states })
    }

    fn begin_slice(&mut self, slice: &WorkSlice) {
        self.states.add_workers(slice, GoalVisitor::new);
        for visitor in self.states.visitors() {
            visitor.observer.resume();
        }
    }

    /// Collects from all threads the values that they have observed for a goal.
    fn take_values(&mut self, goal: GoalId) -> ObservedValues {
        let mut values = ObservedValues { inexact: self.states.inexact(), ..Default::default() };
        for visitor in self.states.visitors() {
            values.merge(std::mem::take(&mut visitor.observer.values[goal.0]));
            values.unreached_premises.merge(visitor.observer.unreached_premises(goal));
        }
        values
    }

    /// Turns the goals that the threads have hit in a slice, and its run-time error or its
    /// completion, into findings. `outcome` is an error if something, such as a limit, has stopped
    /// the slice.
    fn findings(
        &mut self,
        outcome: SearchResult,
        elsewhere: &dyn StatesOnOtherRanks,
        budget: &Budget,
    ) -> SearchResult<Findings> {
        let mut hits: Vec<_> = self.states.visitors().flat_map(|it| it.hits.drain(..)).collect();
        hits.sort_by_key(|(goal, ..)| *goal);
        hits.dedup_by_key(|(goal, ..)| *goal);
        let mut others = self.states.setup.job.goals.open_ids();
        others.retain(|goal| hits.binary_search_by_key(goal, |hit| hit.0).is_err());

        let mut findings = Findings::new();
        for (goal, hit, link) in hits {
            findings.push((goal, self.finding(goal, hit, link, elsewhere, budget)));
        }
        let locations_elsewhere = elsewhere.exhausted_locations().filter(|_| self.states.is_idle());
        match (self.states.error(), locations_elsewhere) {
            _ if others.is_empty() => {}
            // After a run-time error, a search for a verdict still visits the waiting states, since
            // they may settle a goal. A search with parent links stops at once, since it is looking
            // for the run to this very error.
            (Some(error), _)
                if outcome.is_err() || error.from.is_some() || locations_elsewhere.is_some() =>
            {
                let run = self.run(
                    error.from,
                    WitnessEnding::ModelError(error.action),
                    elsewhere,
                    budget,
                );
                let finding = Finding::Fault(error.fault.clone(), run);
                findings.extend(others.into_iter().map(|goal| (goal, finding.clone())));
            }
            // The slice was stopped, as by a limit or a wrong guess at a clock bound, so the goals
            // that it has hit are not reported. If the search restarts, it meets those states
            // again.
            _ if outcome.is_err() => outcome?,
            (None, Some(locations)) => {
                let seen = StateSpaceSeen::Whole(self.states.locations(budget) + locations);
                for goal in others {
                    findings.push((goal, Finding::Recorded(self.take_values(goal), seen)));
                }
            }
            _ => {}
        }
        Ok(findings)
    }

    fn finding(
        &mut self,
        goal: GoalId,
        hit: GoalHit,
        link: Option<LinkId>,
        elsewhere: &dyn StatesOnOtherRanks,
        budget: &Budget,
    ) -> Finding {
        match hit {
            GoalHit::Reached(_, formula) => {
                let condition = self.states.setup.job.goals.get(goal).goal.condition;
                let end = WitnessEnding::Goal(formula, Claim::Reaches(condition.clone()));
                Finding::Reached(self.run(link, end, elsewhere, budget))
            }
            GoalHit::Fault(fault) => {
                Finding::Fault(fault, self.run(link, WitnessEnding::QueryError, elsewhere, budget))
            }
            GoalHit::Imprecise => Finding::Imprecise,
            GoalHit::Extreme => Finding::Recorded(self.take_values(goal), StateSpaceSeen::Part),
        }
    }

    /// The timed run to a state, if that has a parent link.
    fn run(
        &self,
        last: Option<LinkId>,
        end: WitnessEnding,
        elsewhere: &dyn StatesOnOtherRanks,
        budget: &Budget,
    ) -> OptionalWitness {
        let budget = &budget.less(self.counters().memory());
        let retrace = |last| -> SearchResult<Witness> {
            let mut retracer = Retracer::new(&self.states.setup, budget)?;
            retracer.follow(&elsewhere.path_to(last, &self.states.list, budget)?)?;
            let (path, claim) = match end {
                WitnessEnding::Goal(formula, claim) => {
                    (retracer.finish(formula, Ending::Reached)?, claim)
                }
                WitnessEnding::QueryError => {
                    (retracer.finish(true.into(), Ending::Fault(Vec::new()))?, Claim::Faults)
                }
                WitnessEnding::ModelError(action) => {
                    (retracer.finish_with_fault(action)?, Claim::Faults)
                }
            };
            path.witness(claim, budget)
        };
        last.map(retrace).map(or_failure)
    }
}

impl Strategy for ExhaustiveSearch<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Findings> {
        self.begin_slice(slice);
        let outcome = self.states.run(slice);
        self.findings(outcome, &NoOtherRanks, &slice.budget)
    }

    fn counters(&self) -> SearchCounters {
        self.states.counters()
    }

    fn statistics(&self) -> Statistics {
        self.states.setup.statistics(&self.counters())
    }

    fn widest_variables(&self) -> Vec<DistinctValues> {
        self.states.widest_variables()
    }
}

impl StatesOnOtherRanks for NoOtherRanks {
    fn exhausted_locations(&self) -> Option<u64> {
        Some(0)
    }

    fn path_to(
        &self,
        last: LinkId,
        own: &PassedWaiting,
        _: &Budget,
    ) -> SearchResult<Vec<SuccessorId>> {
        Ok(own.path_to(last))
    }
}

impl<'j> GoalVisitor<'j> {
    fn new(setup: &StrategySetup<'j>) -> Self {
        GoalVisitor { observer: setup.observer(), hits: Vec::new() }
    }
}

impl StateVisitor for GoalVisitor<'_> {
    #[inline]
    fn prunes(&self, states: &dyn ValuationSets) -> bool {
        self.observer.prunes(states)
    }

    #[inline]
    fn visit(&mut self, visited: VisitedStates) -> SearchResult {
        let VisitedStates { successors, states, again, keeps_links, budget } = visited;
        self.observer.observe(successors, states, again, budget, |goal, hit| {
            let index = if let GoalHit::Reached(index, _) = hit { index } else { 0 };
            self.hits.push((goal, hit, keeps_links.then(|| LinkId::of(states.1.get(index)))));
        })
    }

    fn has_news(&self) -> bool {
        !self.hits.is_empty()
    }
}
