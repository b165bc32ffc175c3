//! The answer to a query.

use std::fmt;

use timedart_network::Measure;
use timedart_parser::{Class, Diagnostic, Sources};

use crate::recording::Recording;
use crate::{End, Extent, Interval, Reason, Report, StatisticalResult, Statistics, Trace, Vacuity};

/// The result of a query, or of an exploration of the whole state space.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The query as it was written. Empty for an exploration.
    pub formula: String,
    /// The verdict.
    pub verdict: Verdict,
    /// Why the query is neither satisfied nor violated, if it is neither: the [cause](Self::cause)
    /// in words.
    pub reason: Option<String>,
    /// Why the query is neither satisfied nor violated, as data that a program can match on.
    pub cause: Option<Reason>,
    /// Why a satisfied query says less than it seems to. One of the [warnings](Self::warnings) then
    /// marks the part of the formula, and suggests another query.
    ///
    /// ```
    /// let text = "process P() { state a, b; init a; } system P;";
    /// let mut model = timedart::Model::parse("m.xta", text, &[])?;
    /// let answer = model.verify("P.b --> P.a", &timedart::Options::default())?;
    /// assert_eq!(answer.vacuous, Some(timedart::Vacuity::UnreachableTrigger));
    /// # Ok::<(), timedart::Error>(())
    /// ```
    pub vacuous: Option<Vacuity>,
    /// The results of a `sup`, `inf` or `bounds` query.
    pub values: Vec<Measurement>,
    /// The results of a statistical query. Its verdict then rests on random runs, and is no proof.
    pub statistical: Option<Box<StatisticalResult>>,
    /// The size of the search, if there was one.
    pub search: Option<Statistics>,
    /// The witness, the counterexample, or the run to a run-time error.
    pub trace: Option<Trace>,
    /// What the over-approximation by zones has found, if stopwatches leave the verdict unknown.
    pub approximation: Option<Approximation>,
    /// Set if random walks have used up their time and found no run. It is the verdict that would
    /// hold if no such run exists.
    pub presumed: Option<Verdict>,
    /// Why the trace that was asked for is missing, although the verdict stands.
    pub missing_trace: Option<Reason>,
    /// The run behind the trace, in a form that takes far less memory. The command line keeps only
    /// this, and no `trace`.
    pub(crate) recording: Option<Box<Recording>>,
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// Changes to the model that would make the search smaller. `--stats` shows them.
    pub(crate) hints: Vec<Diagnostic>,
    pub(crate) reports: SourceReports,
}

/// An answer's diagnostics with their source text, so that they can outlive the model.
#[derive(Clone, Debug, Default)]
pub(crate) struct SourceReports {
    errors: Vec<Report>,
    warnings: Vec<Report>,
    hints: Vec<Report>,
}

/// What the search of zones has found for a query on a model with stopwatches. Zones
/// over-approximate such a model, and no real run has confirmed the finding.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Approximation {
    /// The verdict that the query would have if a real run followed the path that zones have found.
    pub verdict: Verdict,
    /// For `sup` and `inf`: what is known of each expression.
    pub bounds: Vec<ProvedBound>,
}

/// A supremum or an infimum whose exact value is unknown, but lies between a proved bound and a
/// value that some run attains.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProvedBound {
    /// No run goes beyond this.
    pub proved: Measurement,
    /// Some run goes at least as far as this.
    pub attained: Option<i64>,
}

/// The kinds of answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// The property holds in dense time.
    Satisfied,
    /// The property fails in dense time.
    Violated,
    /// A limit was reached, or the chosen engine cannot be sure.
    Unknown,
    /// The query is outside what timedart answers.
    Unsupported,
    /// The query is faulty, or the model made a run-time error.
    Error,
}

/// The values of one expression. It displays as `x <= 5`, or `x in [0, 2), [4, 4]`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Measurement {
    /// The expression as it was written.
    pub expression: String,
    /// Its supremum, its infimum, or all its values.
    pub extent: Extent,
    pub(crate) measure: Measure,
}

impl Answer {
    /// The errors behind a verdict of [`Verdict::Error`], each with its place in the source.
    pub fn errors(&self) -> &[Report] {
        &self.reports.errors
    }

    /// What deserves a look although the verdict stands, such as an integer that wrapped round.
    ///
    /// ```
    /// let text = "int[0,2000000000] n = 2000000000; process P() { state a; init a; } system P;";
    /// let mut model = timedart::Model::parse("m.xta", text, &[])?;
    /// let answer = model.verify("A[] n + n < 0", &timedart::Options::default())?;
    /// assert!(answer.warnings()[0].to_string().contains("wraps round"));
    /// # Ok::<(), timedart::Error>(())
    /// ```
    pub fn warnings(&self) -> &[Report] {
        &self.reports.warnings
    }

    /// Changes to the model that would make its search smaller.
    pub fn hints(&self) -> &[Report] {
        &self.reports.hints
    }

    /// Attaches the source text to the diagnostics, which fills [`errors`](Self::errors),
    /// [`warnings`](Self::warnings) and [`hints`](Self::hints).
    pub(crate) fn with_reports(mut self, sources: &Sources) -> Answer {
        let is_warning = |diagnostic: &&Diagnostic| diagnostic.code.class == Class::Warning;
        let report = |diagnostic| sources.report(diagnostic);
        self.reports = SourceReports {
            errors: self.diagnostics.iter().filter(|it| !is_warning(it)).map(report).collect(),
            warnings: self.diagnostics.iter().filter(is_warning).map(report).collect(),
            hints: self.hints.iter().map(report).collect(),
        };
        self
    }

    pub(crate) fn new(formula: &str, verdict: Verdict) -> Answer {
        let formula = formula.trim().to_owned();
        Answer {
            formula,
            verdict,
            reason: None,
            cause: None,
            vacuous: None,
            values: Vec::new(),
            statistical: None,
            search: None,
            trace: None,
            recording: None,
            diagnostics: Vec::new(),
            hints: Vec::new(),
            approximation: None,
            presumed: None,
            missing_trace: None,
            reports: SourceReports::default(),
        }
    }

    pub(crate) fn of_blank(formula: &str) -> Answer {
        Answer::because(formula, Reason::FaultyQuery("the formula is empty".to_owned()))
    }

    /// The answer to a query that did not compile.
    pub(crate) fn of_faulty(formula: &str, diagnostics: &[Diagnostic]) -> Answer {
        let worst = diagnostics.iter().rev().max_by_key(|diagnostic| diagnostic.code.class);
        let message = worst.map(|worst| worst.message.clone()).unwrap_or_default();
        if worst.is_some_and(|worst| worst.code.class == Class::Unsupported) {
            return Answer::because(formula, Reason::Unsupported(message));
        }
        let diagnostics = diagnostics.to_vec();
        Answer { diagnostics, ..Answer::because(formula, Reason::FaultyQuery(message)) }
    }

    /// The answer where the model, or the query, has made a run-time error.
    pub(crate) fn of_runtime_error(formula: &str, error: Diagnostic) -> Answer {
        if error.code.class == Class::Unsupported {
            return Answer::because(formula, Reason::Unsupported(error.message));
        }
        let reason = Reason::RuntimeError(error.message.clone());
        Answer { diagnostics: vec![error], ..Answer::because(formula, reason) }
    }

    /// The random run that the answer shows, if it is statistical and has one.
    pub(crate) fn sampled_run(&self) -> Option<&crate::SampledRun> {
        self.statistical.as_ref()?.run.as_ref()
    }

    /// An answer that is neither satisfied nor violated.
    pub(crate) fn because(formula: &str, reason: impl Into<Reason>) -> Answer {
        let mut answer = Answer::new(formula, Verdict::Unknown);
        answer.set_cause(reason.into());
        answer
    }

    /// Replaces the verdict by the one that goes with this reason.
    pub(crate) fn set_cause(&mut self, reason: Reason) {
        self.verdict = match reason {
            Reason::Unsupported(_) => Verdict::Unsupported,
            Reason::FaultyQuery(_) | Reason::RuntimeError(_) => Verdict::Error,
            _ => Verdict::Unknown,
        };
        self.reason = Some(reason.to_string());
        self.cause = Some(reason);
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Satisfied => "satisfied",
            Verdict::Violated => "violated",
            Verdict::Unknown => "unknown",
            Verdict::Unsupported => "unsupported",
            Verdict::Error => "error",
        })
    }
}

impl fmt::Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ", self.expression)?;
        match &self.extent {
            Extent::Empty => write!(f, "has no value: the predicate never holds"),
            Extent::Unbounded => write!(f, "is unbounded"),
            Extent::Bound(End { value, strict }) => {
                let relation = if self.measure == Measure::Inf { ">" } else { "<" };
                write!(f, "{relation}{} {value}", if *strict { "" } else { "=" })
            }
            Extent::Intervals(intervals) => {
                write!(f, "in {}", intervals.iter().map(bracketed).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

fn bracketed(Interval { low, high }: &Interval) -> String {
    let high = high.map_or("∞)".to_owned(), |high| {
        format!("{}{}", high.value, if high.strict { ")" } else { "]" })
    });
    format!("{}{}, {high}", if low.strict { "(" } else { "[" }, low.value)
}
