//! A query with its answer, and how that compares with what its file expects.

use std::ops::Bound;
use std::time::Duration;

use timedart_network::Measure;
use timedart_parser::document::{QueryText, SavedInterval};
use timedart_parser::{Diagnostic, ExpectationSource, Expected, ExpectedValue};

use super::Exit;
use super::numbers::{interval, number};
use crate::certificate::Proof;
use crate::recording::Recording;
use crate::{Answer, Conclusion, End, Estimate, Extent, Measurement, Vacuity, Verdict, codes};

pub(super) struct QueryResult {
    /// Its position among the queries that are not blank, from 1.
    pub(super) number: usize,
    pub(super) query: QueryText,
    pub(super) answer: Answer,
    /// Why a violated `E<>` is violated, if that was asked for.
    pub(super) unreachability: Option<crate::explain::UnreachableGoalExplanation>,
    /// Whether `--expect` compares the answer with the query's expectation.
    pub(super) is_compared: bool,
    /// Whether `--deny-vacuous` makes the query fail if it is satisfied vacuously.
    pub(super) denies_vacuity: bool,
    /// Where `--xtr` has put its trace.
    pub(super) trace_file: Option<String>,
    /// What `--certificate` has written for the query, or why it has written nothing.
    pub(super) certificate: Option<Result<WrittenCertificate, String>>,
}

pub(super) struct WrittenCertificate {
    pub(super) file: String,
    pub(super) proof: Proof,
    /// The time that it took to find the certificate and write it.
    pub(super) elapsed: Duration,
}

/// The verdict that a query should have, unless its expectation cannot be read. A query with no
/// expectation should be satisfied.
pub(super) fn expected_verdict(query: &QueryText) -> Option<Verdict> {
    match query.expected.as_ref().map(|expectation| &expectation.answer) {
        None | Some(Expected::Satisfied | Expected::Values(_)) => Some(Verdict::Satisfied),
        Some(Expected::Violated) => Some(Verdict::Violated),
        Some(Expected::Unclear(_)) => None,
    }
}

/// The values that a query should have, if its file gives any.
pub(super) fn expected_values(query: &QueryText) -> &[ExpectedValue] {
    match query.expected.as_ref().map(|expectation| &expectation.answer) {
        Some(Expected::Values(values)) => values,
        _ => &[],
    }
}

impl QueryResult {
    /// The verdict that it should have, under `--expect`.
    pub(super) fn expected(&self) -> Option<Verdict> {
        expected_verdict(&self.query).filter(|_| self.is_compared)
    }

    /// The run of the query's answer or, for a violated `E<>`, the run that comes nearest to the
    /// goal.
    pub(super) fn recording(&self) -> Option<&Recording> {
        let nearest_miss = self.unreachability.as_ref().and_then(|why| why.nearest_miss.as_ref());
        self.answer.recording.as_deref().or(nearest_miss.map(|miss| &*miss.recording))
    }

    /// The exit code that this result alone would give.
    pub(super) fn exit(&self) -> Exit {
        match self.answer.verdict {
            _ if self.unclear_expectation().is_some() => Exit::Failure,
            _ if self.denied_vacuity().is_some() => Exit::Violated,
            Verdict::Satisfied | Verdict::Violated if self.is_compared => {
                if self.mismatch().is_some() { Exit::Violated } else { Exit::Success }
            }
            verdict => verdict.into(),
        }
    }

    /// Under `--expect`, the error of an expectation that the answer cannot be compared with.
    pub(super) fn unclear_expectation(&self) -> Option<Diagnostic> {
        let expectation = self.query.expected.as_ref().filter(|_| self.is_compared)?;
        let found = self.answer.values.len() + usize::from(self.estimate().is_some());
        let (message, help) = match &expectation.answer {
            Expected::Unclear(text) => (
                format!("cannot tell what is expected from `{text}`"),
                "above the query or on its line, write `EXPECT:T`, `EXPECT:F`, or values such as `EXPECT: <= 60`",
            ),
            Expected::Values(values) if self.is_decided() && values.len() != found => (
                format!("the query has {found} values, and its expectation {}", values.len()),
                "give one value or range for each expression of a `sup`, `inf` or `bounds` query, or one for an estimate",
            ),
            _ => return None,
        };
        let error = Diagnostic::new(codes::UNCLEAR_EXPECTATION, message);
        Some(error.label(self.query.span, "for this query").help(help))
    }

    /// Under `--expect`, how a verdict or a value differs from the expected one.
    pub(super) fn mismatch(&self) -> Option<String> {
        let expected = self.expected().filter(|_| self.is_decided())?;
        let source = match self.query.expected.as_ref().map(|expectation| expectation.source) {
            Some(ExpectationSource::Element) => "its <expect> element says",
            Some(ExpectationSource::Comment) => "its EXPECT comment says",
            Some(ExpectationSource::SavedResult) => "the result that UPPAAL saved says",
            None => "a query with no expectation should be",
        };
        if self.answer.verdict != expected {
            return Some(format!("it is {}, but {source} {expected}", self.answer.verdict));
        }
        if let Some(estimate) = self.estimate() {
            let expected = missed_range(estimate, &self.query)?;
            let is_saved = expected_values(&self.query).is_empty();
            let source = if is_saved { "the interval that its file has saved is" } else { source };
            return Some(format!("it is in {}, but {source} {expected}", interval(estimate)));
        }
        let mut pairs = self.answer.values.iter().zip(expected_values(&self.query));
        let (found, expected) = pairs.find(|(found, expected)| !is_within(found, expected))?;
        Some(format!("it gives `{found}`, but {source} `{}`", expected.text))
    }

    /// Why the query's verdict fails the run, unless that is simply because it is violated.
    pub(super) fn objection(&self) -> Option<String> {
        let vacuity = self.denied_vacuity();
        self.mismatch().or(vacuity.map(|vacuity| format!("it is satisfied vacuously: {vacuity}")))
    }

    fn denied_vacuity(&self) -> Option<Vacuity> {
        self.answer.vacuous.filter(|_| self.denies_vacuity)
    }

    /// The estimate, if the query asked for one. A hypothesis test has an estimate too, but its
    /// answer is the verdict.
    fn estimate(&self) -> Option<&Estimate> {
        let answer = &self.answer.statistical.as_ref()?.answer;
        answer.estimate.as_ref().filter(|_| answer.conclusion == Conclusion::Complete)
    }

    fn is_decided(&self) -> bool {
        matches!(self.answer.verdict, Verdict::Satisfied | Verdict::Violated)
    }
}

/// The range that is expected of an estimate, if its interval does not overlap that.
fn missed_range(found: &Estimate, query: &QueryText) -> Option<String> {
    let overlaps = |low: Bound<f64>, high| {
        is_at_most(Bound::Included(found.low), high)
            && is_at_most(Bound::Included(-found.high), low.map(|it| -it))
    };
    if let Some(expected) = expected_values(query).first() {
        return (!overlaps(expected.low, expected.high)).then(|| format!("`{}`", expected.text));
    }
    // UPPAAL saves six significant digits.
    let SavedInterval { low, high } = query.saved?;
    let rounding = 1e-5 * low.abs().max(high.abs());
    let is_met = overlaps(Bound::Included(low - rounding), Bound::Included(high + rounding));
    (!is_met).then(|| format!("[{}, {}]", number(low), number(high)))
}

/// Whether a supremum, an infimum, or every value of a `bounds` query is in the expected range.
fn is_within(found: &Measurement, expected: &ExpectedValue) -> bool {
    // A strict end is approached and never taken, so it also meets a strict limit of its own value.
    let place =
        |end: End| if end.strict { Bound::Excluded } else { Bound::Included }(end.value as f64);
    let taken = |end: End| Bound::Included(end.value as f64);
    let infinity = Bound::Included(f64::INFINITY);
    let (least, greatest) = match &found.extent {
        Extent::Empty => return false,
        Extent::Unbounded => (infinity, infinity),
        Extent::Bound(end) if found.measure == Measure::Inf => (place(*end), taken(*end)),
        Extent::Bound(end) => (taken(*end), place(*end)),
        Extent::Intervals(intervals) => match intervals.first().zip(intervals.last()) {
            Some((first, last)) => (place(first.low), last.high.map_or(infinity, place)),
            None => return false,
        },
    };
    is_at_most(greatest, expected.high)
        && is_at_most(least.map(|value| -value), expected.low.map(|value| -value))
}

fn is_at_most(found: Bound<f64>, limit: Bound<f64>) -> bool {
    match (found, limit) {
        (_, Bound::Unbounded) => true,
        (Bound::Unbounded, _) => false,
        (Bound::Included(found), Bound::Excluded(limit)) => found < limit,
        (
            Bound::Included(found) | Bound::Excluded(found),
            Bound::Included(limit) | Bound::Excluded(limit),
        ) => found <= limit,
    }
}
