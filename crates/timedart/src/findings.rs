//! Turns what the checker finds into checked answers, in the user's words.

use std::sync::Arc;

use timedart_checker::{self as checker, Failure, Limit, Outcome, Peers};
use timedart_network::{Network, Query, WrapLog};
use timedart_parser::{Diagnostic, Span};
use timedart_product::Automaton;

use crate::advice::{self, Attempt};
use crate::recording::Recorder;
use crate::stopwatches::unsettled;
use crate::{Answer, Measurement, Model, Search, Verdict, codes};

pub(crate) struct Writer<'m> {
    pub(crate) model: &'m Model,
    pub(crate) network: &'m Network,
    pub(crate) recorder: Recorder,
    /// Where the searches' arithmetic has wrapped round.
    pub(crate) wraps: Arc<WrapLog>,
    /// The other ranks, on a cluster.
    pub(crate) peers: Option<Arc<dyn Peers>>,
}

impl Writer<'_> {
    pub(crate) fn answer(
        &self,
        formula: &str,
        query: Option<&Query>,
        found: checker::Answer,
    ) -> Answer {
        let attempt = Attempt {
            statistics: &found.statistics,
            remarks: &found.remarks,
            options: &self.recorder.options,
        };
        let strategy = found.statistics.strategy;
        if let (Err(Failure::NotFound(search)), Search::Auto) = (&found.outcome, strategy)
            && *search != Search::Auto
        {
            return Answer::new(formula, Verdict::Unknown).because(advice::unserved(*search));
        }
        let is_fruitless = strategy == Search::Random
            && matches!(found.outcome, Err(Failure::NotFound(_) | Failure::Limit(Limit::Time)));
        let presumed = query.filter(|_| is_fruitless).map(|query| match query {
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
            Err(failure) => self.failed(formula, &failure, Some(attempt)),
        };
        match found
            .witness
            .map(|witness| self.recorder.record(self.network, formula, witness?, &found.statistics))
        {
            None => {}
            Some(Ok(Ok(kept))) => (answer.trace, answer.recording) = kept,
            Some(Ok(Err(mismatch))) => answer = distrusted(formula, &mismatch.to_string()),
            Some(Err(Failure::Untimeable)) => {
                answer = self.failed(formula, &Failure::Untimeable, None)
            }
            Some(Err(failure)) => {
                let reason = self.failed(formula, &failure, None).reason.unwrap_or_default();
                answer.diagnostics.push(Diagnostic::new(
                    codes::NO_TRACE,
                    format!("the verdict stands, but its trace was not found: {reason}"),
                ));
            }
        }
        answer.diagnostics.extend(self.wrap_warnings());
        let asymmetries = found.remarks.asymmetries.iter();
        let hints = asymmetries.map(|it| advice::asymmetry(self.model, self.network, it)).collect();
        Answer { search: Some(found.statistics), hints, presumed, ..answer }
    }

    /// A warning for each place where a search's arithmetic has wrapped round since the last call.
    pub(crate) fn wrap_warnings(&self) -> Vec<Diagnostic> {
        self.model.unreported(self.wraps.take_warnings(&self.model.sources))
    }

    /// A random run that meets a limit is still shown as far as it has come.
    pub(crate) fn simulation(&self, mut found: checker::Answer) -> Answer {
        let is_fault = matches!(found.outcome, Err(Failure::Fault(_)));
        let Some(Ok(witness)) = found.witness.take_if(|run| run.is_ok() && !is_fault) else {
            return self.answer("", None, found);
        };
        let (kept, cut) = match self.recorder.record_start(self.network, witness, &found.statistics)
        {
            Ok(recorded) => recorded,
            Err(mismatch) => return distrusted("", &mismatch.to_string()),
        };
        let limit = if let Err(Failure::Limit(limit)) = found.outcome { Some(limit) } else { cut };
        let mut answer = self.answer("", None, found);
        (answer.trace, answer.recording) = kept;
        if let Some(limit) = limit {
            (answer.verdict, answer.reason) =
                (Verdict::Unknown, Some(advice::run_cut_short(limit)));
        }
        answer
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

    pub(crate) fn failed(
        &self,
        formula: &str,
        failure: &Failure,
        attempt: Option<Attempt>,
    ) -> Answer {
        let text = |span: Span| self.model.sources.text(span);
        let unknown = |reason| Answer::new(formula, Verdict::Unknown).because(reason);
        let unsupported = |reason| Answer::new(formula, Verdict::Unsupported).because(reason);
        let loss = self.peers.as_ref().and_then(|peers| peers.failure());
        match *failure {
            Failure::Limit(Limit::Interrupt) if let Some(loss) = loss => unknown(loss),
            Failure::Limit(limit) => unknown(advice::cut_short(self.network, limit, attempt)),
            Failure::NotFound(search) => unknown(format!(
                "{} found no run that settles it, which proves nothing; `--search auto` can also prove",
                if search == Search::Guided { "guided search" } else { "random walks" }
            )),
            Failure::Inexact(why) => {
                unknown(format!("integer time cannot be sure, since {why}; `--engine zones` can"))
            }
            Failure::Fault(ref fault) => {
                Answer::of_faulty(formula, &[fault.diagnostic(self.network, &self.model.sources)])
            }
            Failure::InitialInvariant => Answer::of_faulty(formula, &[self.initial_invariant()]),
            Failure::UrgentClockGuard(span) => unsupported(format!(
                "the urgent synchronisation `{}` on line {} has a clock guard, and UPPAAL does not define when time stops then",
                text(span),
                self.model.sources.locate(span).line
            )),
            Failure::VaryingClock(span) => {
                unsupported(format!("`{}` is not the same clock in every state", text(span)))
            }
            Failure::EndlessIntervals(span) => unknown(format!(
                "`{}` is unbounded, and its values may make infinitely many intervals",
                text(span)
            )),
            Failure::OutOfStep(rank) => unknown(format!(
                "rank {rank} is out of step with rank 0. If both run the same build, this is a bug in timedart: please report it"
            )),
            Failure::Stopwatches(ref open) => unsettled(formula, None, open, |_| Vec::new()),
            Failure::Untimeable => distrusted(formula, "no delays fit the path"),
        }
    }

    fn initial_invariant(&self) -> Diagnostic {
        let diagnostic =
            Diagnostic::new(codes::INITIAL_INVARIANT, "the initial state breaks an invariant");
        let broken = Automaton::new(self.network).cursor().initial_offender().and_then(|process| {
            let process = self.network.process(process);
            let template = self.model.template(process)?;
            Some((template.locations[template.initial?].invariant.as_ref()?.span, &process.name))
        });
        broken.into_iter().fold(diagnostic, |diagnostic, (span, name)| {
            diagnostic.label(span, format!("false for {name} at time 0"))
        })
    }
}

/// A run that fails its replay takes the verdict down with it.
fn distrusted(formula: &str, why: &str) -> Answer {
    Answer::new(formula, Verdict::Unknown).because(format!(
        "the run behind the verdict failed its check ({why}). This is a bug in timedart: please report it"
    ))
}
