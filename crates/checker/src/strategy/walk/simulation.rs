//! One random run that is meant to be read, and has no goal.

use timedart_network::{Claim, Condition, Ending};

use super::RandomWalker;
use super::random_run::RandomStepResult;
use crate::answer::{Failure, Limit, Method, Statistics, Witness};
use crate::budget::{Budget, SearchResult, SearchStop};
use crate::counters::SearchCounters;
use crate::goal::{GoalId, Objective};
use crate::job::StrategySetup;
use crate::options::Search;
use crate::strategy::falsifier::Falsifier;
use crate::strategy::{Finding, Findings, Strategy, WorkSlice};
use crate::trace::or_failure;

/// Replaying a run and writing it out takes about this many times the time and the memory of making it.
const OUTPUT_FACTOR: u32 = 8;

/// The strategy that makes one random run for the user to read. It does all its work in its first
/// slice.
pub(crate) struct Simulation<'j> {
    setup: StrategySetup<'j>,
    steps_taken: u64,
}

impl<'j> Simulation<'j> {
    pub(crate) fn new(setup: StrategySetup<'j>) -> Self {
        Simulation { setup, steps_taken: 0 }
    }

    /// A run of at most so many steps, and the error or the limit that has ended it early, if any has.
    /// It also ends in a deadlock.
    fn run(&self, steps: usize, budget: &Budget) -> SearchResult<(Witness, Option<Failure>)> {
        let mut walker = RandomWalker::new(&self.setup, self.setup.job.settings.seed, budget);
        walker.walk.start_readable()?;
        let mut limit = None;
        while walker.walk.len() < steps && limit.is_none() {
            match walker.walk.step(&mut |_| Ok(true)).map_err(|stop| *stop) {
                Ok(RandomStepResult::Moved) if walker.walk.len() == steps => {}
                Ok(RandomStepResult::Moved) => {
                    let bytes = OUTPUT_FACTOR as usize * walker.walk.bytes();
                    limit = or_failure(budget.check(bytes)).err();
                }
                Ok(RandomStepResult::Fault(fault, run)) => {
                    return Ok((
                        Witness { run, claim: Claim::Faults },
                        Some(Failure::Fault(fault)),
                    ));
                }
                Ok(RandomStepResult::Stuck) => {
                    if let Some(run) = walker.run_to_deadlock(budget)? {
                        let claim = Claim::Reaches(Condition::Deadlock);
                        return Ok((Witness { run, claim }, None));
                    }
                    // Some action is enabled, but only for less than one tick.
                    let ticks = walker.walk.valuation.ticks_per_unit as usize;
                    limit = Some(Failure::Limit(Limit::Size("ticks in a unit of time", ticks)));
                }
                Err(SearchStop::Failed(met @ Failure::Limit(_))) => {
                    limit = Some(budget.explain(met))
                }
                Err(SearchStop::Cancelled(_)) => {
                    limit = Some(budget.explain(Failure::Limit(Limit::Time)))
                }
                Err(stop) => return Err(stop.into()),
            }
        }
        let run = walker.walk.run_until(&true.into(), Ending::Reached, budget)?;
        let claim = Claim::Reaches(Condition::TRUE);
        Ok((Witness { run: run.ok_or(Failure::Untimeable)?, claim }, limit))
    }
}

impl Strategy for Simulation<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Findings> {
        let Objective::Simulate(steps) = self.setup.job.goals.only().goal.objective else {
            unreachable!("the plan has a simulation only for such a goal")
        };
        let budget = match slice.budget.remaining() {
            Some(time) => slice.budget.at_most(time / OUTPUT_FACTOR),
            None => slice.budget.clone(),
        };
        let (witness, failure) = self.run(steps, &budget)?;
        self.steps_taken = witness.run.steps.len() as u64;
        Ok(vec![(GoalId(0), Finding::Simulated(witness, failure))])
    }

    fn counters(&self) -> SearchCounters {
        let steps = self.steps_taken;
        SearchCounters { explored: steps, discovered: steps, ..SearchCounters::default() }
    }

    fn statistics(&self) -> Statistics {
        let statistics = self.setup.statistics(&self.counters());
        Statistics { method: Method::Points, strategy: Search::Random, ..statistics }
    }
}
