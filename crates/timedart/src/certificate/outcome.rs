//! The results and errors of writing or checking a certificate.

use std::{fmt, io};

use timedart_certify::format::{self, Interval, Scope};
use timedart_network::{Fault, Network, Query};
use timedart_parser::Sources;

use crate::{End, Error, Limit, LimitReached, Stage, Verdict};

/// What a certificate proves.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proof {
    /// The query that the certificate is about.
    pub formula: String,
    /// Whether the query is satisfied or violated.
    pub verdict: Verdict,
    /// For `sup`, `inf` and `bounds`: the intervals that contain every value of each expression.
    pub values: Vec<ProvedValues>,
    /// The states in which no run-time error happens.
    pub scope: Scope,
    /// How many symbolic states the certificate lists.
    pub states: usize,
}

/// Intervals that hold every value of an expression. It displays as `x <= 5`, or `0 <= n <= 2 or n == 4`.
/// Of a long list it displays the first 24, and counts the others.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProvedValues {
    /// The expression as it was written.
    pub expression: String,
    /// The lower and the upper end of each interval. A missing end is infinite.
    pub intervals: Vec<[Option<End>; 2]>,
}

/// Why no certificate has been written. The answer still stands.
#[derive(Debug)]
#[non_exhaustive]
pub enum NoCertificate {
    /// The answer does not rest on an exhaustive search: a run shows it, it is statistical, or it
    /// is no verdict.
    NotExhaustive,
    /// The search for a certificate has failed. The text says why.
    Unproved(String),
    /// A limit has ended the work.
    Limit(Limit),
    /// The certificate could not be written.
    Unwritable(io::Error),
}

/// Why a certificate has not been accepted.
#[derive(Debug)]
#[non_exhaustive]
pub enum NotCertified {
    /// The certificate does not prove its query for this model. The query may still hold.
    Rejected(Box<Rejection>),
    /// The file is no certificate, for any model.
    Malformed {
        /// The line, counting from 1.
        line: usize,
        /// What is wrong with the line.
        reason: String,
    },
    /// The certificate could not be read.
    Unreadable(io::Error),
    /// The model is no network of timed automata.
    Model(Error),
    /// A limit has ended the check.
    Limit(Limit),
}

/// Where a certificate fails to prove its query.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rejection {
    /// The query that the certificate is about.
    pub formula: String,
    /// Why the certificate does not prove the query.
    pub reason: String,
    /// The line of the certificate that has the state at fault, counting from 1.
    pub line: Option<usize>,
    /// The state at fault, as text.
    pub state: Option<String>,
    /// The edges of the step whose target is not covered.
    pub step: Option<String>,
    /// The state that is not covered, or the clock values at which the fault lies.
    pub witness: Option<String>,
    /// What may have caused the rejection, such as a truncated file.
    pub hints: Vec<String>,
}

impl ProvedValues {
    pub(super) fn list(query: &Query, values: &[Vec<Interval>], sources: &Sources) -> Vec<Self> {
        let Query::Measure(_, _, list) = query else { return Vec::new() };
        let end = |end: format::End| End { value: end.bound.get(), strict: end.strict };
        let each = list.iter().zip(values).map(|(measured, intervals)| ProvedValues {
            expression: sources.text(measured.span).to_owned(),
            intervals: intervals.iter().map(|it| [it.low.map(end), it.high.map(end)]).collect(),
        });
        each.collect()
    }
}

/// A run-time error with its place.
pub(super) fn fault_text(fault: &Fault, network: &Network, sources: &Sources) -> String {
    let message = fault.diagnostic(network, sources).message;
    let place = sources.locate(fault.span);
    format!("{message}, at {}:{}:{}", place.file, place.line, place.column)
}

fn limit_text(limit: Limit) -> String {
    LimitReached::new(limit, Stage::Searching).summary()
}

impl fmt::Display for ProvedValues {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 24;
        let name = &self.expression;
        let or_equal = |end: End| if end.strict { "" } else { "=" };
        let each = self.intervals.iter().take(SHOWN).map(|interval| match *interval {
            [None, None] => format!("{name} may have any value"),
            [None, Some(high)] => format!("{name} <{} {}", or_equal(high), high.value),
            [Some(low), None] => format!("{name} >{} {}", or_equal(low), low.value),
            [Some(low), Some(high)] if low == high && !low.strict => {
                format!("{name} == {}", low.value)
            }
            [Some(low), Some(high)] => {
                format!(
                    "{} <{} {name} <{} {}",
                    low.value,
                    or_equal(low),
                    or_equal(high),
                    high.value
                )
            }
        });
        let others = (self.intervals.len() > SHOWN)
            .then(|| format!("in one of {} more intervals", self.intervals.len() - SHOWN));
        match self.intervals.is_empty() {
            true => write!(f, "{name} has no value: the predicate never holds"),
            false => f.write_str(&each.chain(others).collect::<Vec<_>>().join(" or ")),
        }
    }
}

impl fmt::Display for NoCertificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            NoCertificate::NotExhaustive => {
                f.write_str("the answer does not rest on an exhaustive search")
            }
            NoCertificate::Unproved(reason) => f.write_str(reason),
            NoCertificate::Limit(limit) => f.write_str(&limit_text(*limit)),
            NoCertificate::Unwritable(error) => error.fmt(f),
        }
    }
}

impl fmt::Display for NotCertified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            NotCertified::Rejected(rejection) => rejection.fmt(f),
            NotCertified::Malformed { line, reason } => write!(f, "line {line}: {reason}"),
            NotCertified::Unreadable(error) => error.fmt(f),
            NotCertified::Model(error) => error.fmt(f),
            NotCertified::Limit(limit) => f.write_str(&limit_text(*limit)),
        }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "line {line}: {}", self.reason),
            None => f.write_str(&self.reason),
        }
    }
}

impl std::error::Error for NoCertificate {}

impl std::error::Error for NotCertified {}
