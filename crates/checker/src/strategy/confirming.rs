//! Confirms the paths that an exhaustive search finds in a model with stopwatches.
//!
//! Zones over-approximate such a model. A goal that they do not reach is unreachable, but a path to
//! one may be spurious, so it counts only once a run along it has been replayed.

use super::{Finding, OptionalWitness, Strategy, WorkSlice};
use crate::answer::{DistinctValues, Failure, Statistics, StopwatchUncertainty};
use crate::budget::{Budget, SearchResult, SearchStop};
use crate::counters::SearchCounters;
use crate::goal::{GoalId, Objective};
use crate::job::{ParentLinks, SearchJob};
use crate::trace::confirm;

/// The search gives a goal up after finding this many paths to it that no run follows.
const MOST_SPURIOUS_PATHS: u32 = 64;

/// Wraps an exhaustive search, and passes on a path that it finds only if a run follows that path.
pub(crate) struct PathConfirmer<'j> {
    search: Box<dyn Strategy + 'j>,
    job: &'j SearchJob<'j>,
    /// For each goal, the number of spurious paths that have led to it.
    spurious: Vec<u32>,
}

impl<'j> PathConfirmer<'j> {
    pub(crate) fn new(search: Box<dyn Strategy + 'j>, job: &'j SearchJob<'j>) -> Self {
        PathConfirmer { search, job, spurious: vec![0; job.goals.len()] }
    }

    /// Checks a finding of the search over zones, and gives the finding to report instead. Returns
    /// `None` if the path was spurious and the search for the goal goes on.
    fn confirm_finding(
        &mut self,
        goal: GoalId,
        finding: Finding,
        budget: &Budget,
    ) -> SearchResult<Option<Finding>> {
        Ok(match &finding {
            Finding::Reached(run) if !self.is_real(run, budget)? => {
                self.spurious[goal.0] += 1;
                (!self.tries_again(goal)).then_some(Finding::Unsettled(StopwatchUncertainty::Path))
            }
            // The search stops at a run-time error, so it cannot go on to a proof after a spurious one.
            Finding::Fault(_, run) if !self.is_real(run, budget)? => {
                let has_spurious_path = self.spurious[goal.0] > 0;
                Some(Finding::Unsettled(if has_spurious_path {
                    StopwatchUncertainty::Path
                } else {
                    StopwatchUncertainty::Fault
                }))
            }
            // The zones of a spurious path may have covered those of a real one, so a search that has
            // met the goal proves nothing by ending.
            Finding::Recorded(..) if self.spurious[goal.0] > 0 => {
                Some(Finding::Unsettled(StopwatchUncertainty::Path))
            }
            _ => Some(finding),
        })
    }

    /// Whether the search has found delays for its path, and the run replays on the concrete semantics.
    fn is_real(&self, run: &OptionalWitness, budget: &Budget) -> SearchResult<bool> {
        let confirmed = match run {
            Some(Ok(witness)) => confirm(self.job.automaton.network(), witness, budget),
            Some(Err(failure)) => Err(failure.clone().into()),
            None => return Ok(false),
        };
        match confirmed {
            Err(stop) if matches!(*stop, SearchStop::Failed(Failure::Limit(_))) => Err(stop),
            confirmed => Ok(confirmed.is_ok()),
        }
    }

    /// Whether to search on after a spurious path. That is pointless if a shortest run is wanted,
    /// which a later path need not be, and impossible for liveness, whose search ends at its first
    /// path.
    fn tries_again(&self, goal: GoalId) -> bool {
        matches!(self.job.goals.get(goal).goal.objective, Objective::Reach)
            && self.job.settings.links != ParentLinks::Shortest
            && self.spurious[goal.0] < MOST_SPURIOUS_PATHS
    }
}

impl Strategy for PathConfirmer<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Vec<(GoalId, Finding)>> {
        let mut settled = Vec::new();
        for (goal, finding) in self.search.advance(slice)? {
            settled
                .extend(self.confirm_finding(goal, finding, &slice.budget)?.map(|it| (goal, it)));
        }
        Ok(settled)
    }

    fn counters(&self) -> SearchCounters {
        self.search.counters()
    }

    fn statistics(&self) -> Statistics {
        self.search.statistics()
    }

    fn widest_variables(&self) -> Vec<DistinctValues> {
        self.search.widest_variables()
    }
}
