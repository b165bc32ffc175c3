//! A distributed exhaustive search as rank 0's scheduler sees it: one strategy like any other.

use super::description::NumberedQueryParts;
use super::{OtherPartitions, SearchDistributor, SliceReports};
use crate::answer::{DistinctValues, Distribution, Failure, Statistics};
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::goal::GoalId;
use crate::job::StrategySetup;
use crate::reduction::ReductionInputs;
use crate::store::{LinkId, PassedWaiting, SuccessorId};
use crate::strategy::exhaustive::{Partition, SliceCommand, StatesOnOtherRanks};
use crate::strategy::{ExhaustiveSearch, Findings, Strategy, WorkSlice};

/// What a search needs to share its work with the other ranks.
#[derive(Clone, Copy)]
pub(crate) struct ClusterHandle<'c> {
    pub(crate) distributor: &'c dyn SearchDistributor,
    pub(crate) parts: &'c NumberedQueryParts,
}

/// Rank 0's partition of a search, and its handle on the others.
struct DistributedSearch<'j> {
    own: Partition<'j>,
    others: Box<dyn OtherPartitions>,
    /// The other ranks' reports on the last slice of work, once there has been one.
    last_slice: Option<SliceReports>,
}

/// Gives rank 0 what it needs of the other ranks to conclude a slice: whether their search is
/// complete, and their parent links.
struct SliceEndOnOtherRanks<'r> {
    others: &'r dyn OtherPartitions,
    exhausted_locations: Option<u64>,
}

impl ClusterHandle<'_> {
    /// Starts an exhaustive search on all ranks, or on this one alone if it cannot be shared.
    pub(crate) fn exhaustive_search<'j>(
        &self,
        setup: StrategySetup<'j>,
        reduction_inputs: &ReductionInputs,
        budget: &Budget,
    ) -> SearchResult<Box<dyn Strategy + 'j>> {
        let Some(description) = self.parts.describe(&setup, reduction_inputs) else {
            return Ok(Box::new(ExhaustiveSearch::new(setup, budget)?));
        };
        let mut others = self.distributor.start(&description, budget.remaining())?;
        let router = others.router(setup.job.automaton.network(), budget.scratch());
        let own = Partition::new(setup, router, budget);
        let failures = others.started();
        // If the initial state makes a run-time error or breaks an invariant, every rank fails to
        // start. Only rank 0's own error has the details, so it is returned first.
        let own = own?;
        if let Some((rank, failure)) = failures?.first() {
            return Err(failure.0.failure(*rank).into());
        }
        Ok(Box::new(DistributedSearch { own, others, last_slice: None }))
    }
}

impl DistributedSearch<'_> {
    /// Adds the values that the other ranks have observed for some goals to rank 0's own. Gives the
    /// number of discrete states that those ranks own, if the search is complete.
    fn gather(&mut self, goals: &[GoalId], is_complete: bool) -> SearchResult<u64> {
        let mut locations = 0;
        for (rank, theirs) in self.others.take_values(goals, is_complete)? {
            if theirs.values.len() != goals.len() {
                return Err(Failure::OutOfStep(rank).into());
            }
            for (&goal, values) in goals.iter().zip(theirs.values) {
                self.own.merge_values(goal, values);
            }
            locations += theirs.locations;
        }
        Ok(locations)
    }

    /// The counters of each rank, from rank 0 on.
    fn counters_by_rank(&self) -> impl Iterator<Item = SearchCounters> {
        let mut own = self.own.counters();
        own.bytes += self.last_slice.as_ref().map_or(0, |slice| slice.buffers as i64);
        let reports = self.last_slice.iter().flat_map(|slice| &slice.reports);
        std::iter::once(own).chain(reports.map(|(_, report)| report.counters))
    }
}

impl Strategy for DistributedSearch<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Findings> {
        let command = SliceCommand {
            work: slice.work,
            is_threaded: slice.threads > 1,
            expands: !self.own.has_error(),
            open_goals: self.own.setup().job.goals.open_ids(),
        };
        self.own.begin_slice(slice, command.expands);
        let reports = self.others.advance(&mut self.own, &command, slice.budget.remaining())?;
        let mut outcome = self.own.take_outcome();
        for (rank, report) in &reports.reports {
            outcome = outcome.and_then(|()| self.own.review(*rank, report));
        }
        let is_complete = reports.is_complete && outcome.is_ok();
        self.last_slice = Some(reports);

        let finished = if is_complete { command.open_goals } else { self.own.goals_at_extreme() };
        let locations = if finished.is_empty() { 0 } else { self.gather(&finished, is_complete)? };
        let exhausted_locations = is_complete.then_some(locations);
        self.own
            .findings(outcome, &SliceEndOnOtherRanks { others: &*self.others, exhausted_locations })
    }

    /// The counters of all ranks added up. The memory is that of rank 0 alone, since each rank has
    /// its own limit.
    fn counters(&self) -> SearchCounters {
        let bytes = self.counters_by_rank().next().map_or(0, |own| own.bytes);
        SearchCounters { bytes, ..self.counters_by_rank().sum() }
    }

    fn statistics(&self) -> Statistics {
        let statistics = self.own.statistics(&self.counters_by_rank().sum());
        let stored = self.counters_by_rank().map(|counters| counters.stored.max(0) as u64);
        let cluster = Distribution {
            processes: self.counters_by_rank().count(),
            bytes: statistics.bytes,
            largest_share: stored.max().unwrap_or(0),
            sent_states: self.last_slice.as_ref().map_or(0, |slice| slice.sent_states),
            sent_bytes: self.last_slice.as_ref().map_or(0, |slice| slice.sent_bytes),
        };
        Statistics { cluster: Some(cluster), ..statistics }
    }

    fn widest_variables(&self) -> Vec<DistinctValues> {
        self.own.widest_variables()
    }
}

impl StatesOnOtherRanks for SliceEndOnOtherRanks<'_> {
    fn exhausted_locations(&self) -> Option<u64> {
        self.exhausted_locations
    }

    /// Follows the parent links backwards, from one rank to the next.
    fn path_to(
        &self,
        last: LinkId,
        own: &PassedWaiting,
        budget: &Budget,
    ) -> SearchResult<Vec<SuccessorId>> {
        let mut steps = Vec::new();
        let mut state = last;
        while state != LinkId::NONE {
            budget.check(size_of_val(&steps[..]))?;
            let segment = match state.holder() {
                None | Some(0) => own.path_segment(state),
                Some(rank) => self.others.path_segment(state)?.ok_or(Failure::OutOfStep(rank))?,
            };
            steps.extend(segment.steps);
            state = segment.before;
        }
        // The oldest parent link only creates the initial state, so it is not a step of the run.
        steps.pop();
        steps.reverse();
        Ok(steps)
    }
}
