//! What a search finds.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use timedart_network::{Claim, Fault, Run};
use timedart_parser::Span;
use timedart_product::Asymmetry;

use crate::counters::SearchCounters;
use crate::options::{Reductions, Search};

/// Is told how far a long search has come, a few times a second.
pub type Progress = Arc<dyn Fn(&Statistics) + Send + Sync>;

/// The result of one query, or of exploring.
#[derive(Clone, Debug)]
pub struct Answer {
    /// What was found, or why nothing was.
    pub outcome: Result<Outcome, Failure>,
    /// The size of the search that decided.
    pub statistics: Statistics,
    /// The run that shows it, if there is one and it was asked for; or why it could not be had.
    pub witness: Option<Result<Witness, Failure>>,
    /// What the search has noticed about the model.
    pub remarks: Remarks,
}

/// What may help a user to make a search smaller.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    /// What keeps the instances of a template from being interchangeable.
    pub asymmetries: Vec<Asymmetry>,
    /// After a search that met a limit: the variables that took the most values, the most first.
    pub spread: Vec<Spread>,
    /// Whether walks or guided search ran beside the exhaustive search.
    pub sought: bool,
}

/// How many values a variable has taken, in a sample of the states that were stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spread {
    /// Its position among the network's variables.
    pub variable: usize,
    /// The different values in the sample.
    pub values: usize,
    /// The least and the greatest of them.
    pub range: (i32, i32),
}

/// A verdict that holds in dense time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The property holds, or the exploration is complete.
    Satisfied,
    /// The property does not hold.
    Violated,
    /// The values of each expression of a `sup`, `inf` or `bounds` query.
    Measured(Vec<Extent>),
}

/// The values that an expression takes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Extent {
    /// None: the predicate never holds.
    Empty,
    /// There is no supremum.
    Unbounded,
    /// The supremum or infimum.
    Bound(End),
    /// All of them, in rising order.
    Intervals(Vec<Interval>),
}

/// An end of an interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct End {
    /// Where it is.
    pub value: i64,
    /// Whether the value is approached but never taken.
    pub strict: bool,
}

/// An interval of integers or of a clock's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    /// Its lower end.
    pub low: End,
    /// Its upper end, if it has one.
    pub high: Option<End>,
}

/// Why there is no verdict.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The search was cut short.
    Limit(Limit),
    /// Integer time, which was asked for, cannot be sure of the answer, because of this.
    Inexact(&'static str),
    /// The model or the query made a run-time error.
    Fault(Box<Fault>),
    /// The initial state breaks an invariant.
    InitialInvariant,
    /// This urgent synchronisation has a clock guard, whose meaning UPPAAL leaves open.
    UrgentClockGuard(Span),
    /// This expression of the query names no one clock.
    VaryingClock(Span),
    /// This clock is unbounded, and its values may make infinitely many intervals.
    EndlessIntervals(Span),
    /// Walks or guided search ran alone and found no run, which proves nothing.
    NotFound(Search),
    /// This rank of a cluster has said something that makes no sense to the one that tells.
    OutOfStep(usize),
    /// The model has stopwatches, and neither zones nor runs settle the question.
    Stopwatches(Unsettled),
    /// A path that a search found has no timing. This is a bug in timedart.
    Untimeable,
}

/// What is left open in a model with stopwatches, where zones hold more than the runs reach.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unsettled {
    /// Zones have a path such as the query asks about, and no run was found.
    Path,
    /// Zones have a path to a run-time error, and no run was found.
    Fault,
    /// What is known of each expression of a `sup` or `inf` query.
    Extremes(Vec<Bracket>),
    /// The number of reachable locations is within this range.
    Locations(RangeInclusive<u64>),
    /// This is never computed for such a model.
    Unsupported(&'static str),
}

/// A supremum or infimum, from both sides.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bracket {
    /// No run goes beyond this.
    pub proved: Extent,
    /// Some run goes at least as far as this.
    pub attained: Option<i64>,
}

impl From<Unsettled> for Failure {
    fn from(unsettled: Unsettled) -> Self {
        Failure::Stopwatches(unsettled)
    }
}

/// What cut a search short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// The timeout.
    Time,
    /// The memory limit.
    Memory,
    /// The interrupt flag.
    Interrupt,
    /// There were more of something than the checker takes.
    Size(&'static str, usize),
}

/// A run, and what it is meant to show. Replay it before trusting it.
#[derive(Clone, Debug)]
pub struct Witness {
    /// The run.
    pub run: Run,
    /// What holds of it.
    pub claim: Claim,
}

/// The size of a search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// The engine that answered.
    pub method: Method,
    /// The strategy that answered. It is `Auto` only where no search has run.
    pub strategy: Search,
    /// The reductions that were at work.
    pub reductions: Reductions,
    /// Whether the whole state space was searched, with no reduction.
    pub complete: bool,
    /// The pairs of location vector and variable values that were reached.
    pub locations: u64,
    /// The points, darts or zones in the passed-waiting list at the end.
    pub stored: u64,
    /// The points, darts or zones that were offered to that list.
    pub discovered: u64,
    /// The points, darts or zones that were expanded.
    pub explored: u64,
    /// The memory that the automaton and the list took.
    pub bytes: u64,
    /// The time that it took, with any restarts.
    pub elapsed: Duration,
    /// How it was spread, if it ran on a cluster. The other figures are for all processes together.
    pub cluster: Option<Distribution>,
}

/// How a search was spread over the processes of a cluster.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Distribution {
    /// The processes that took part. It is 1 for a search that rank 0 ran alone.
    pub processes: usize,
    /// The memory that they took together.
    pub bytes: u64,
    /// The most points, darts or zones that one of them stored.
    pub largest_share: u64,
    /// The successors that went from one to another.
    pub sent_states: u64,
    /// The bytes that those took on the way.
    pub sent_bytes: u64,
}

impl Distribution {
    /// That of a search on one rank.
    pub(crate) fn alone(counters: &SearchCounters) -> Distribution {
        let (bytes, largest_share) = (counters.bytes.max(0) as u64, counters.stored.max(0) as u64);
        Distribution { processes: 1, bytes, largest_share, ..Distribution::default() }
    }
}

/// An engine that has run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Integer points.
    Points,
    /// Time-darts.
    #[default]
    Darts,
    /// Zones.
    Zones,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Method::Points => "points",
            Method::Darts => "darts",
            Method::Zones => "zones",
        })
    }
}
