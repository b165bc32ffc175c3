//! Finds the run behind a verdict or a run-time error, where the first search has not kept one.

use timedart_network::{Claim, Ending, Fault, Run};
use timedart_product::BoundSide;

use super::SearchRunner;
use crate::answer::{Answer, Failure, StopwatchUncertainty, Witness};
use crate::goal::{Goal, MeasuredClock, Objective};
use crate::job::{ParentLinks, SearchSettings};
use crate::options::TraceKind;
use crate::search::GoalResult;
use crate::strategy::{Finding, OptionalWitness};
use crate::trace::without_last_wait;

/// A run-time error of the model, together with the run that leads to it.
#[derive(Clone)]
pub(super) struct ErrorWithRun {
    fault: Box<Fault>,
    /// The run that leads to the error, or why none was found.
    run: Result<Witness, Failure>,
}

impl SearchRunner<'_> {
    /// A run of the wanted kind to a goal that is known to be reachable.
    pub(super) async fn run_to(
        &self,
        goal: Goal<'_>,
        kind: TraceKind,
        kept: OptionalWitness,
        settings: SearchSettings,
    ) -> Result<Witness, Failure> {
        let witness = match (kind, kept) {
            (TraceKind::Shortest, _) => {
                self.trace(goal, settings.tracing(ParentLinks::Shortest)).await
            }
            (_, Some(kept)) => kept,
            (_, None) => self.trace(goal, settings.tracing(ParentLinks::Any)).await,
        };
        let witness = without_last_wait(self.automaton.network(), witness?, &self.budget());

        let Run { steps, final_delay, ticks_per_unit, .. } = &witness.run;
        let ticks = steps.iter().map(|step| step.delay).sum::<i128>() + final_delay;
        let duration_rounded_up = (ticks + ticks_per_unit - 1) / ticks_per_unit;
        if kind == TraceKind::Fastest && duration_rounded_up > 0 {
            return self.fastest(goal, duration_rounded_up as i64, settings).await;
        }
        Ok(witness)
    }

    /// The run that a search with parent links finds to a goal that is known to be reachable.
    pub(super) async fn trace(
        &self,
        goal: Goal<'_>,
        settings: SearchSettings,
    ) -> Result<Witness, Failure> {
        match self.search_for(goal, settings).await.result? {
            Finding::Reached(Some(witness)) => witness,
            Finding::Fault(fault, _) => Err(Failure::Fault(fault)),
            // With stopwatches, zones may report a shorter time to the goal than any run has. The
            // exact search for a run within that time then finds none.
            Finding::Recorded(..) if self.has_stopwatches() => {
                Err(StopwatchUncertainty::Path.into())
            }
            _ => Err(Failure::Untimeable),
        }
    }

    /// The fastest run to a goal that can be reached within `horizon` units of time. One search finds
    /// the least time, and another a run that takes no longer.
    async fn fastest(
        &self,
        goal: Goal<'_>,
        horizon: i64,
        settings: SearchSettings,
    ) -> Result<Witness, Failure> {
        let spare = self.automaton.spare_clock();
        let elapsed = MeasuredClock { clock: spare, horizon, spare };
        let earliest = Goal { objective: Objective::Extreme(elapsed, BoundSide::Lower), ..goal };
        let least =
            match self.search_for(earliest, settings.tracing(ParentLinks::None)).await.result? {
                Finding::Recorded(observed, _) => observed.bound.ok_or(Failure::Untimeable)?,
                Finding::Fault(fault, _) => return Err(Failure::Fault(fault)),
                _ => return Err(Failure::Untimeable),
            };
        // The fastest run must reach the goal at the least possible time. If strict bounds make
        // that an infimum which no run attains, it must do so less than one time unit later.
        let within = Some(elapsed.exceeding(BoundSide::Lower, least.tighter()));
        self.trace(Goal { within, ..goal }, settings.tracing(ParentLinks::Any)).await
    }

    /// The answer of a search that has ended in a limit or an error. An error comes with its run.
    pub(super) async fn failed(&self, result: GoalResult, goal: Goal<'_>) -> Answer {
        let ErrorWithRun { fault, run } = match result.result.clone() {
            Ok(Finding::Fault(fault, Some(run))) => ErrorWithRun { fault, run },
            Ok(Finding::Fault(fault, None)) | Err(Failure::Fault(fault)) => {
                self.with_run(fault, goal).await
            }
            Err(failure) => return result.answer(Err(failure)),
            Ok(finding) => unreachable!("{finding:?} is no failure"),
        };
        match run {
            // With stopwatches, zones may meet an error that no run does. It counts only with its run.
            Err(limit @ Failure::Limit(_)) if self.has_stopwatches() => result.answer(Err(limit)),
            Err(_) if self.has_stopwatches() => {
                result.answer(Err(StopwatchUncertainty::Fault.into()))
            }
            run => Answer { witness: Some(run), ..result.answer(Err(Failure::Fault(fault))) },
        }
    }

    /// Finds a run to the run-time error `met`. The search for it may meet a different error first,
    /// which is then returned with its run instead.
    async fn with_run(&self, met: Box<Fault>, goal: Goal<'_>) -> ErrorWithRun {
        let last_error = self.context.last_error.borrow().clone();
        if let Some((_, reported)) = last_error.filter(|(last, _)| *last == met) {
            return reported;
        }
        let reported = match self.search_for_error(goal).await {
            Ok(reported) => reported,
            Err(failure) => ErrorWithRun { fault: met.clone(), run: Err(failure) },
        };
        if reported.run.is_ok() {
            self.context.last_error.replace(Some((met, reported.clone())));
        }
        reported
    }

    /// Searches again with parent links, and gives the first run-time error that occurs in the
    /// model or in evaluating the goal, with the run to it.
    async fn search_for_error(&self, goal: Goal<'_>) -> Result<ErrorWithRun, Failure> {
        let settings = SearchSettings::new(self.options).tracing(ParentLinks::Any);
        let objective = match goal.objective {
            Objective::Values(integer) => Objective::Values(integer),
            _ => Objective::Fault,
        };
        let mut failure = Failure::Untimeable;
        for condition in goal.conditions() {
            match self.search_for(Goal::new(condition, objective), settings).await.result {
                Ok(Finding::Fault(fault, Some(run))) => return Ok(ErrorWithRun { fault, run }),
                // A run-time error that is met before any state is stored lies in the invariant of
                // the initial state.
                Err(Failure::Fault(fault)) => {
                    let ending = Ending::Fault(Vec::new());
                    let run = Run { ticks_per_unit: 1, steps: Vec::new(), final_delay: 0, ending };
                    return Ok(ErrorWithRun {
                        fault,
                        run: Ok(Witness { run, claim: Claim::Faults }),
                    });
                }
                Err(other) => failure = other,
                Ok(_) => {}
            }
        }
        Err(failure)
    }
}
