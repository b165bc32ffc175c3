//! Finds the run behind a verdict or a run-time error, where the search for it has kept none.

use timedart_network::{Claim, Ending, Run};
use timedart_product::BoundSide;

use super::{Searcher, Shown};
use crate::answer::{Answer, Failure, Unsettled, Witness};
use crate::budget::Budget;
use crate::goal::{Goal, MeasuredClock, Objective};
use crate::job::{ParentLinks, SearchSettings};
use crate::options::TraceKind;
use crate::scheduler::GoalResult;
use crate::strategy::{Finding, KeptRun};
use crate::trace::without_last_wait;

impl Searcher<'_> {
    /// A run to a goal that is known to be reachable.
    pub(super) fn run_to(
        &self,
        goal: Goal,
        kind: TraceKind,
        known: KeptRun,
        settings: SearchSettings,
        budget: &Budget,
    ) -> Result<Witness, Failure> {
        let links =
            if kind == TraceKind::Shortest { ParentLinks::Shortest } else { ParentLinks::Any };
        let known = known.filter(|_| kind != TraceKind::Shortest);
        let witness = known.unwrap_or_else(|| self.trace(goal, settings.tracing(links), budget))?;
        let witness = without_last_wait(self.automaton.network(), witness, budget);
        let Run { steps, final_delay, ticks_per_unit, .. } = &witness.run;
        let ticks = steps.iter().map(|step| step.delay).sum::<i128>() + final_delay;
        match (kind, (ticks + ticks_per_unit - 1) / ticks_per_unit) {
            (TraceKind::Fastest, horizon @ 1..) => {
                self.fastest(goal, horizon as i64, settings, budget)
            }
            _ => Ok(witness),
        }
    }

    /// The run that a search with a trail finds.
    pub(super) fn trace(
        &self,
        goal: Goal,
        settings: SearchSettings,
        budget: &Budget,
    ) -> Result<Witness, Failure> {
        match self.run_one(goal, settings, budget).result? {
            Finding::Reached(Some(witness)) => witness,
            Finding::Fault(fault, _) => Err(Failure::Fault(fault)),
            // Zones can promise a faster run than there is, which the exact search then refutes.
            Finding::Recorded(..) if self.has_stopwatches() => Err(Unsettled::Path.into()),
            _ => Err(Failure::Untimeable),
        }
    }

    /// The fastest run to a goal that can be reached within the horizon. One search finds the least
    /// time, and another a run that takes no longer.
    fn fastest(
        &self,
        goal: Goal,
        horizon: i64,
        settings: SearchSettings,
        budget: &Budget,
    ) -> Result<Witness, Failure> {
        let spare = self.automaton.spare_clock();
        let probe = MeasuredClock { clock: spare, horizon, spare };
        let earliest = Goal { objective: Objective::Extreme(probe, BoundSide::Lower), ..goal };
        let least =
            match self.run_one(earliest, settings.tracing(ParentLinks::None), budget).result? {
                Finding::Recorded(record, _) => record.bound.ok_or(Failure::Untimeable)?,
                Finding::Fault(fault, _) => return Err(Failure::Fault(fault)),
                _ => return Err(Failure::Untimeable),
            };
        // As soon as can be: at the infimum, or within one unit of it if that is never reached.
        let within = Some(probe.exceeding(BoundSide::Lower, least.tighter()));
        self.trace(Goal { within, ..goal }, settings.tracing(ParentLinks::Any), budget)
    }

    /// The answer of a search that has ended in a limit or an error. An error comes with its run.
    pub(crate) fn failed(&self, settled: GoalResult, goals: &[Goal], budget: &Budget) -> Answer {
        let (fault, evidence) = match settled.result.clone() {
            Ok(Finding::Fault(fault, evidence)) => (fault, evidence),
            Err(Failure::Fault(fault)) => (fault, None),
            Err(failure) => return settled.answer(Err(failure)),
            Ok(finding) => unreachable!("{finding:?} is no failure"),
        };
        let known = self.fault.borrow().clone().filter(|(met, ..)| *met == fault);
        let (shown, witness) = match (evidence, known) {
            (Some(witness), _) => (fault, witness),
            (None, Some((_, shown))) => shown,
            (None, None) => {
                let (shown, witness) = self
                    .run_to_fault(goals, budget)
                    .unwrap_or_else(|failure| (fault.clone(), Err(failure)));
                self.fault
                    .replace(witness.is_ok().then(|| (fault, (shown.clone(), witness.clone()))));
                (shown, witness)
            }
        };
        match witness {
            // Zones may meet an error that no run does.
            Err(limit @ Failure::Limit(_)) if self.has_stopwatches() => settled.answer(Err(limit)),
            Err(_) if self.has_stopwatches() => settled.answer(Err(Unsettled::Fault.into())),
            witness => {
                Answer { witness: Some(witness), ..settled.answer(Err(Failure::Fault(shown))) }
            }
        }
    }

    /// The first error that a search meets, in the model or in reading some goals, and the run to it.
    fn run_to_fault(&self, goals: &[Goal], budget: &Budget) -> Result<Shown, Failure> {
        let read = goals.iter().flat_map(|goal| {
            let objective = if let Objective::Values(_) = goal.objective {
                goal.objective
            } else {
                Objective::Fault
            };
            goal.conditions().map(move |condition| Goal::new(condition, objective))
        });
        let mut failure = Failure::Untimeable;
        for goal in read {
            match self
                .run_one(goal, SearchSettings::new(self.options).tracing(ParentLinks::Any), budget)
                .result
            {
                Ok(Finding::Fault(fault, Some(witness))) => return Ok((fault, witness)),
                // Only the initial state's own invariant fails before there is a trail.
                Err(Failure::Fault(fault)) => {
                    let run = Run {
                        ticks_per_unit: 1,
                        steps: Vec::new(),
                        final_delay: 0,
                        ending: Ending::Fault(Vec::new()),
                    };
                    return Ok((fault, Ok(Witness { run, claim: Claim::Faults })));
                }
                Err(other) => failure = other,
                Ok(_) => {}
            }
        }
        Err(failure)
    }
}
