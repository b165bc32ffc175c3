//! Falsifiers are strategies that can find a run but never prove that there is none: random walks and
//! guided search. Each thread searches on its own, and a run counts only once it has been replayed.

use timedart_network::{Claim, Fault};

use super::{Finding, Strategy, WorkSlice};
use crate::answer::{Method, Statistics, Witness};
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::goal::GoalId;
use crate::job::StrategySetup;
use crate::options::Search;
use crate::threads::in_parallel;
use crate::trace::{confirm, shorten};

/// One thread's search for a run.
pub(crate) trait Falsifier<'j>: Send + Sized {
    /// The strategy that the statistics name when this falsifier has found the answer.
    const STRATEGY: Search;

    fn new(setup: &StrategySetup<'j>, seed: u64, budget: &Budget) -> Self;

    /// Searches until its total work reaches `until`, or it has found a run.
    fn search(&mut self, until: u64, budget: &Budget) -> SearchResult<Option<FoundRun>>;

    fn counters(&self) -> SearchCounters;

    /// Whether the falsifier's last call of `search` has come closer to a goal than any before.
    fn is_promising(&self) -> bool {
        false
    }
}

/// What a falsifier has found, with the run to it.
pub(crate) enum FoundRun {
    Goal(GoalId, Witness),
    /// A run-time error of the model.
    Fault(Box<Fault>, Witness),
}

/// Runs one falsifier on each thread, with different seeds, as one strategy.
pub(crate) struct ParallelFalsifiers<'j, S> {
    setup: StrategySetup<'j>,
    falsifiers: Vec<S>,
    seed: u64,
    /// Whether one of the threads has reported a run-time error. Later errors are ignored, which
    /// saves replaying their runs.
    has_met_fault: bool,
}

impl<'j, S> ParallelFalsifiers<'j, S> {
    pub(crate) fn new(setup: StrategySetup<'j>, seed: u64) -> Self {
        ParallelFalsifiers { setup, falsifiers: Vec::new(), seed, has_met_fault: false }
    }

    fn findings(
        &mut self,
        found: FoundRun,
        budget: &Budget,
    ) -> SearchResult<Vec<(GoalId, Finding)>> {
        let job = self.setup.job;
        match found {
            FoundRun::Goal(goal, witness) => {
                let is_shown = job.settings.shows_run;
                let witness = match witness.claim {
                    Claim::Reaches(_) if is_shown => shorten(&self.setup, goal, witness, budget),
                    _ => witness,
                };
                confirm(job.automaton.network(), &witness, budget)?;
                Ok(vec![(goal, Finding::Reached(is_shown.then_some(Ok(witness))))])
            }
            FoundRun::Fault(..) if std::mem::replace(&mut self.has_met_fault, true) => {
                Ok(Vec::new())
            }
            FoundRun::Fault(fault, witness) => {
                confirm(job.automaton.network(), &witness, budget)?;
                let finding = || Finding::Fault(fault.clone(), Some(Ok(witness.clone())));
                Ok(job.goals.open().map(|(goal, _)| (goal, finding())).collect())
            }
        }
    }
}

impl<'j, S: Falsifier<'j>> Strategy for ParallelFalsifiers<'j, S> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Vec<(GoalId, Finding)>> {
        let budget =
            slice.budget.less(slice.budget.memory() - slice.budget.memory() / slice.threads);
        for number in self.falsifiers.len()..slice.threads {
            self.falsifiers.push(S::new(
                &self.setup,
                self.seed.wrapping_add(number as u64),
                &budget,
            ));
        }
        let share = slice.work.div_ceil(slice.threads as u64);
        let ends = in_parallel(&mut self.falsifiers, |falsifier| {
            falsifier.search(falsifier.counters().work() + share, &budget)
        });
        let (mut findings, mut stop) = (Vec::new(), None);
        for end in ends {
            match end {
                Ok(Some(FoundRun::Goal(goal, _)))
                    if findings
                        .iter()
                        .any(|it: &(_, _)| it.0 == goal && matches!(it.1, Finding::Reached(_))) => {
                }
                Ok(Some(found)) => findings.extend(self.findings(found, &slice.budget)?),
                Ok(None) => {}
                Err(own) => stop = Some(own),
            }
        }
        // A finding takes precedence over what has stopped another thread. That thread begins a new
        // run in its next slice, and will meet the same cause again.
        stop.filter(|_| findings.is_empty()).map_or(Ok(findings), Err)
    }

    fn counters(&self) -> SearchCounters {
        self.falsifiers.iter().map(S::counters).sum()
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.setup.statistics(&self.counters());
        statistics.strategy = S::STRATEGY;
        if S::STRATEGY == Search::Random {
            statistics.method = Method::Points;
        }
        statistics
    }

    fn is_promising(&self) -> bool {
        self.falsifiers.iter().any(S::is_promising)
    }
}

/// The sequence of Luby, Sinclair and Zuckerman: 1, 1, 2, 1, 1, 2, 4, ... Restarts of these lengths spend
/// the same effort on each length, which is the best that can be done without knowing the right one.
pub(super) struct LubySequence(u64, u64);

impl LubySequence {
    pub(super) fn new() -> LubySequence {
        LubySequence(1, 1)
    }

    pub(super) fn next(&mut self) -> u64 {
        let LubySequence(round, length) = *self;
        *self = if round & round.wrapping_neg() == length {
            LubySequence(round + 1, 1)
        } else {
            LubySequence(round, 2 * length)
        };
        length
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn luby_doubles_after_repeating_itself() {
        let mut luby = super::LubySequence::new();
        assert_eq!([(); 15].map(|()| luby.next()), [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]);
    }
}
