//! Exhaustive search in a model with stopwatches, where zones hold more than the runs reach.
//!
//! What such a search misses is absent. What it finds counts only once a run has been replayed.

use super::{Finding, KeptRun, Strategy, WorkSlice};
use crate::answer::{Failure, Spread, Unsettled};
use crate::budget::{Budget, SearchResult, SearchStop};
use crate::counters::SearchCounters;
use crate::goal::{GoalId, Objective};
use crate::job::{ParentLinks, SearchJob};
use crate::policy::MOST_SPURIOUS_PATHS;
use crate::trace::confirm;

/// A prover whose findings are held back unless they are real.
pub(super) struct Confirming<'j> {
    prover: Box<dyn Strategy + 'j>,
    job: &'j SearchJob<'j>,
    /// By goal, the paths to it that no run follows.
    spurious: Vec<u32>,
}

impl<'j> Confirming<'j> {
    pub(super) fn new(prover: Box<dyn Strategy + 'j>, job: &'j SearchJob<'j>) -> Self {
        Confirming { prover, job, spurious: vec![0; job.goals.len()] }
    }

    /// What a finding is worth, if it settles its goal.
    fn weigh(
        &mut self,
        goal: GoalId,
        finding: Finding,
        budget: &Budget,
    ) -> SearchResult<Option<Finding>> {
        Ok(match &finding {
            Finding::Reached(evidence) if !self.is_real(evidence, budget)? => {
                self.spurious[goal.0] += 1;
                (!self.tries_again(goal)).then_some(Finding::Unsettled(Unsettled::Path))
            }
            // Nothing is expanded after an error, so no proof can follow.
            Finding::Fault(_, evidence) if !self.is_real(evidence, budget)? => {
                let is_doubted = self.spurious[goal.0] > 0;
                Some(Finding::Unsettled(if is_doubted {
                    Unsettled::Path
                } else {
                    Unsettled::Fault
                }))
            }
            Finding::Recorded(..) if self.spurious[goal.0] > 0 => {
                Some(Finding::Unsettled(Unsettled::Path))
            }
            _ => Some(finding),
        })
    }

    fn is_real(&self, evidence: &KeptRun, budget: &Budget) -> SearchResult<bool> {
        let confirmed = match evidence {
            Some(Ok(witness)) => confirm(self.job.automaton.network(), witness, budget),
            Some(Err(failure)) => Err(failure.clone().into()),
            None => return Ok(false),
        };
        match confirmed {
            Err(stop) if matches!(*stop, SearchStop::Failed(Failure::Limit(_))) => Err(stop),
            confirmed => Ok(confirmed.is_ok()),
        }
    }

    /// A later path need not be a shortest one, and a search for a maximal path ends with its first.
    fn tries_again(&self, goal: GoalId) -> bool {
        matches!(self.job.goals.get(goal).goal.objective, Objective::Reach)
            && self.job.settings.links != ParentLinks::Shortest
            && self.spurious[goal.0] < MOST_SPURIOUS_PATHS
    }
}

impl Strategy for Confirming<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Vec<(GoalId, Finding)>> {
        let mut settled = Vec::new();
        for (goal, finding) in self.prover.advance(slice)? {
            settled.extend(self.weigh(goal, finding, &slice.budget)?.map(|it| (goal, it)));
        }
        Ok(settled)
    }

    fn counters(&self) -> SearchCounters {
        self.prover.counters()
    }

    fn spread(&self) -> Vec<Spread> {
        self.prover.spread()
    }
}
