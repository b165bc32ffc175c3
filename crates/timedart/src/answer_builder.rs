//! Turns the checker's answers into the library's: replays their runs, and gives names and source
//! positions to what they refer to.

use std::sync::Arc;

use timedart_checker::{
    self as checker, DistinctValues, Failure, Outcome, Peers, SearchSideFindings,
};
use timedart_network::{Network, Query, ReplayFailure, WrapLog};
use timedart_parser::{Diagnostic, Span};
use timedart_product::Cancellation;

use crate::recording::{Recorder, Recording, RunForm};
use crate::stack::with_stack;
use crate::stopwatches::unsettled;
use crate::{
    Answer, Limit, LimitReached, Measurement, Model, Reason, Search, Stage, Statistics,
    UnfinishedEvaluation, ValueCount, Verdict, asymmetry, codes, initial_state,
};

/// Builds the library's answers from the checker's, and replays their runs on the way.
pub(crate) struct AnswerBuilder<'m> {
    pub(crate) model: &'m Model,
    pub(crate) network: &'m Network,
    pub(crate) recorder: Recorder,
    /// The expressions whose arithmetic has wrapped round at 32 bits during the searches.
    pub(crate) wraps: Arc<WrapLog>,
    /// The other ranks, on a cluster.
    pub(crate) peers: Option<Arc<dyn Peers>>,
}

impl AnswerBuilder<'_> {
    pub(crate) fn answer(
        &self,
        formula: &str,
        query: Option<&Query>,
        found: checker::Answer,
    ) -> Answer {
        let strategy = found.statistics.strategy;
        if let (Err(Failure::NotFound(search)), Search::Auto) = (&found.outcome, strategy)
            && *search != Search::Auto
        {
            return Answer::because(formula, Reason::UnsuitedSearch(*search));
        }
        let walks_found_nothing = strategy == Search::Random
            && matches!(
                found.outcome,
                Err(Failure::NotFound(_)
                    | Failure::Limit(checker::Limit::Time | checker::Limit::TotalTime))
            );
        let presumed = query.filter(|_| walks_found_nothing).map(|query| match query {
            Query::Possibly(_) | Query::PotentiallyAlways(_) => Verdict::Violated,
            _ => Verdict::Satisfied,
        });
        let mut answer = match found.outcome {
            Ok(Outcome::Satisfied) => Answer::new(formula, Verdict::Satisfied),
            Ok(Outcome::Violated) => Answer::new(formula, Verdict::Violated),
            Ok(Outcome::Measured(extents)) => Answer {
                values: self.values(query, extents),
                ..Answer::new(formula, Verdict::Satisfied)
            },
            Err(Failure::Stopwatches(open)) => {
                unsettled(formula, query, &open, |extents| self.values(query, extents))
            }
            Err(Failure::Limit(limit)) => Answer::because(
                formula,
                self.stopped_search(limit, &found.statistics, &found.remarks),
            ),
            Err(failure) => self.failed(formula, &failure),
        };
        if let Some(witness) = found.witness {
            self.add_trace(&mut answer, witness, &found.statistics);
        }
        answer.diagnostics.extend(self.wrap_warnings());
        let asymmetries = found.remarks.asymmetries.iter();
        let hints = asymmetries.map(|it| asymmetry::hint(self.model, self.network, it)).collect();
        Answer { search: Some(found.statistics), hints, presumed, ..answer }
    }

    /// A warning for each place where a search's arithmetic has wrapped round since the last call.
    pub(crate) fn wrap_warnings(&self) -> Vec<Diagnostic> {
        self.model.unreported(self.wraps.take_warnings(&self.model.sources))
    }

    /// Gives an answer its run, once that has passed its replay.
    fn add_trace(
        &self,
        answer: &mut Answer,
        witness: Result<checker::Witness, Failure>,
        search: &Statistics,
    ) {
        let failure = match witness {
            Err(failure) => failure,
            Ok(witness) => {
                match self.recorder.record(self.network, &answer.formula, witness, search) {
                    Ok(recording) => return self.attach_run(answer, recording),
                    Err(ReplayFailure::Mismatch(mismatch)) => {
                        *answer = failed_replay(&answer.formula, &mismatch.to_string());
                        return;
                    }
                    Err(ReplayFailure::Stopped { limit, .. }) => {
                        Failure::Limit(self.recorder.limit_reached(limit, search))
                    }
                }
            }
        };
        let untraced = self.failed(&answer.formula, &failure);
        if failure == Failure::Untimeable {
            *answer = untraced;
        } else if let Some(reason) = untraced.cause {
            let message = format!("the verdict stands, but its trace was not found: {reason}");
            answer.diagnostics.push(Diagnostic::new(codes::NO_TRACE, message));
            answer.missing_trace = Some(reason);
        }
    }

    /// The answer of a simulation. If it has met a limit, the answer still has the steps up to
    /// there.
    pub(crate) fn simulation(&self, mut found: checker::Answer) -> Answer {
        let is_fault = matches!(found.outcome, Err(Failure::Fault(_)));
        let Some(Ok(witness)) = found.witness.take_if(|run| run.is_ok() && !is_fault) else {
            return self.answer("", None, found);
        };
        let (recording, cut) =
            match self.recorder.record_prefix(self.network, witness, &found.statistics) {
                Ok(recorded) => recorded,
                Err(mismatch) => return failed_replay("", &mismatch.to_string()),
            };
        let limit = if let Err(Failure::Limit(limit)) = found.outcome { Some(limit) } else { cut };
        let mut answer = self.answer("", None, found);
        self.attach_run(&mut answer, recording);
        if let Some(limit) = limit {
            answer.set_cause(LimitReached::new(limit.into(), Stage::Simulating).into());
        }
        answer
    }

    fn attach_run(&self, answer: &mut Answer, recording: Recording) {
        if self.recorder.form == RunForm::TraceAndRecording {
            answer.trace = Some(with_stack(|| recording.run.to_trace(self.network)));
        }
        answer.recording = Some(Box::new(recording));
    }

    fn values(&self, query: Option<&Query>, extents: Vec<checker::Extent>) -> Vec<Measurement> {
        let Some(Query::Measure(measure, _, list)) = query else { return Vec::new() };
        let expressions =
            list.iter().map(|measured| self.model.sources.text(measured.span).to_owned());
        expressions
            .zip(extents)
            .map(|(expression, extent)| Measurement { expression, extent, measure: *measure })
            .collect()
    }

    pub(crate) fn failed(&self, formula: &str, failure: &Failure) -> Answer {
        let sources = &self.model.sources;
        let text = |span: Span| sources.text(span);
        let reason = match *failure {
            Failure::Limit(limit) => {
                self.limit_or_lost_rank(LimitReached::new(limit.into(), Stage::Searching))
            }
            Failure::NotFound(search) => Reason::NoRunFound(search),
            Failure::Inexact(why) => Reason::NeedsDenseTime(why.to_string()),
            Failure::Fault(ref fault) => {
                return Answer::of_runtime_error(formula, fault.diagnostic(self.network, sources));
            }
            Failure::InitialInvariant => {
                return Answer::of_runtime_error(
                    formula,
                    initial_state::broken_invariant(self.model, self.network),
                );
            }
            Failure::UrgentClockGuard(span) => Reason::Unsupported(format!(
                "the urgent synchronisation `{}` on line {} has a clock guard, and UPPAAL does not define when time stops then",
                text(span),
                sources.locate(span).line
            )),
            Failure::VaryingClock(span) => Reason::Unsupported(format!(
                "`{}` is not the same clock in every state",
                text(span)
            )),
            Failure::EndlessIntervals(span) => Reason::EndlessIntervals(text(span).to_owned()),
            Failure::OutOfStep(rank) => {
                Reason::Bug(format!("rank {rank} is out of step with rank 0"))
            }
            Failure::Stopwatches(ref open) => {
                return unsettled(formula, None, open, |_| Vec::new());
            }
            Failure::Untimeable => return failed_replay(formula, "no delays fit the path"),
        };
        Answer::because(formula, reason)
    }

    /// The reason for a search that a limit has ended, with the work that it had done.
    fn stopped_search(
        &self,
        limit: checker::Limit,
        search: &Statistics,
        remarks: &SearchSideFindings,
    ) -> Reason {
        let count =
            |&DistinctValues { variable, values, range: (least, greatest) }: &DistinctValues| {
                let variable = self.network.variables[variable].name.clone();
                ValueCount { variable, values, least, greatest }
            };
        self.limit_or_lost_rank(LimitReached {
            search: Some(*search),
            widest_variables: remarks.widest_variables.iter().map(count).collect(),
            unfinished_evaluation: remarks
                .unfinished_evaluation
                .as_ref()
                .map(|it| self.evaluation(it)),
            was_random: remarks.sought || search.strategy == Search::Random,
            ..LimitReached::new(limit.into(), Stage::Searching)
        })
    }

    /// Names the innermost function of an evaluation that a limit has ended.
    fn evaluation(&self, cancelled: &Cancellation) -> UnfinishedEvaluation {
        let function =
            cancelled.calls.first().map(|call| &self.network.functions[call.function.index()]);
        UnfinishedEvaluation {
            function: function.map(|function| function.name.clone()),
            line: self.model.sources.locate(cancelled.span).line,
            rounds: cancelled.rounds,
        }
    }

    /// The reason for a limit. The search sees the loss of a cluster's rank as an interrupt, so an
    /// interrupt is reported as that loss if there has been one.
    fn limit_or_lost_rank(&self, reached: LimitReached) -> Reason {
        match self.peers.as_ref().and_then(|peers| peers.failure()) {
            Some(loss) if reached.limit == Limit::Interrupt => Reason::ClusterFailure(loss),
            _ => reached.into(),
        }
    }
}

/// The answer where a run has failed its replay, so that its verdict cannot be trusted.
fn failed_replay(formula: &str, why: &str) -> Answer {
    let check = format!("the run behind the verdict failed its check ({why})");
    Answer::because(formula, Reason::Bug(check))
}
