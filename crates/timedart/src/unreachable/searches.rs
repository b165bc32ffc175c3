//! Runs the searches for an explanation within one allowance of time.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use timedart_network::Condition;

use crate::coverage::{Coverage, Occurrence};
use crate::recording::Recording;
use crate::session::Session;
use crate::{Model, Options, TraceKind, Verdict};

/// Runs the extra searches that explain one violated `E<>`. Each gets half of the time that is
/// left, so that a hard one does not starve the rest.
pub(super) struct ExplanationSearches<'a> {
    pub(super) model: &'a Model,
    options: &'a Options,
    started: Instant,
    allowance: Duration,
}

impl<'a> ExplanationSearches<'a> {
    pub(super) fn new(model: &'a Model, options: &'a Options, allowance: Duration) -> Self {
        ExplanationSearches { model, options, started: Instant::now(), allowance }
    }

    /// Whether each condition is true in some reachable state. They share a search.
    pub(super) fn reaches(&self, targets: Vec<Condition>) -> Vec<Occurrence> {
        let count = targets.len();
        let Some(session) = (count > 0).then(|| self.session(None)).flatten() else {
            return vec![Occurrence::NotSeen; count];
        };
        let occurrences = session.reach(targets).into_iter().map(|answer| match answer.verdict {
            Verdict::Satisfied => Occurrence::Seen,
            Verdict::Violated => Occurrence::Never,
            // That includes a run-time error, as in a conjunct that needs an earlier one to protect it.
            _ => Occurrence::NotSeen,
        });
        occurrences.collect()
    }

    /// A run to a condition, of the kind that the options ask for.
    pub(super) fn run_to(&self, target: Condition) -> Option<Box<Recording>> {
        let session = self.session(self.options.trace.or(Some(TraceKind::Some)))?;
        let answer = session.reach(vec![target]).pop()?;
        answer.recording.filter(|_| answer.verdict == Verdict::Satisfied)
    }

    pub(super) fn coverage(&self) -> Option<Coverage> {
        Some(self.model.coverage_in_session(&self.session(None)?, |_| {}))
    }

    fn session(&self, trace: Option<TraceKind>) -> Option<Session<'a>> {
        let left = self.allowance.saturating_sub(self.started.elapsed());
        if left.is_zero() || self.options.interrupt.load(Ordering::Relaxed) {
            return None;
        }
        let options =
            Options { trace, timeout: None, total_timeout: Some(left / 2), ..self.options.clone() };
        self.model.session(&options).ok().map(Session::without_traces)
    }
}
