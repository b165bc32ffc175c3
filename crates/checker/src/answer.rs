//! What a search finds.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use timedart_network::{Claim, Fault, Run};
use timedart_parser::Span;
use timedart_product::{Asymmetry, Cancellation};

use crate::options::{Reductions, Search};

/// Something that has happened while queries are being answered.
#[derive(Clone, Debug)]
pub enum Event {
    /// A search is still running. This comes some times a second.
    Progress(Progress),
    /// A query is answered.
    Answer {
        /// Its position among the queries.
        query: usize,
        /// Its answer.
        answer: Box<Answer>,
    },
}

/// How far the running search has come.
#[derive(Clone, Debug)]
pub struct Progress {
    /// The positions of the queries that it is for.
    pub queries: Vec<usize>,
    /// Its size so far.
    pub statistics: Statistics,
    /// The time until a timeout ends it, if there is a timeout.
    pub time_left: Option<Duration>,
}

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
    pub remarks: SearchRemarks,
}

impl Answer {
    pub(crate) fn without_search(outcome: Result<Outcome, Failure>) -> Answer {
        let (statistics, remarks) = (Statistics::default(), SearchRemarks::default());
        Answer { outcome, statistics, witness: None, remarks }
    }

    /// The limit that has cost it its verdict, or else its run.
    pub(crate) fn limit_met(&self) -> Option<Limit> {
        match (&self.outcome, &self.witness) {
            (Err(Failure::Limit(limit)), _) | (_, Some(Err(Failure::Limit(limit)))) => Some(*limit),
            _ => None,
        }
    }
}

/// What a search has observed besides its result.
#[derive(Clone, Debug, Default)]
pub struct SearchRemarks {
    /// The places in the model that keep the instances of a template from being symmetric.
    pub asymmetries: Vec<Asymmetry>,
    /// After a search that met a limit: the variables that took the most values, the most first.
    pub widest_variables: Vec<DistinctValues>,
    /// Whether walks or guided search ran beside the exhaustive search.
    pub sought: bool,
    /// The function or quantifier that was being evaluated when the time ran out, if it was a long one.
    pub unfinished_evaluation: Option<Cancellation>,
    /// The positions of those [premises](crate::Property::premises) of the query that are proved to
    /// hold in no reachable state.
    pub unreachable_premises: Vec<usize>,
}

/// How many values a variable has taken, in a sample of the states that were stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DistinctValues {
    /// The variable, by its position among the network's variables.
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
    /// The expression takes no value, since the query's predicate never holds.
    Empty,
    /// There is no supremum.
    Unbounded,
    /// The supremum or infimum.
    Bound(End),
    /// All values of the expression, as intervals in rising order.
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
    /// The user has asked for an engine in integer time, whose result need not hold in dense time.
    Inexact(InexactReason),
    /// The model or the query made a run-time error.
    Fault(Box<Fault>),
    /// The initial state breaks an invariant.
    InitialInvariant,
    /// This urgent synchronisation has a clock guard, whose meaning UPPAAL leaves open.
    UrgentClockGuard(Span),
    /// This expression of the query, such as `x[i]`, is not the same clock in every state.
    VaryingClock(Span),
    /// This clock is unbounded, and its values may make infinitely many intervals.
    EndlessIntervals(Span),
    /// Walks or guided search ran alone and found no run, which proves nothing.
    NotFound(Search),
    /// This rank of a cluster has sent a message that does not fit what the reporting rank has
    /// computed.
    OutOfStep(usize),
    /// The model has stopwatches, and neither zones nor runs settle the question.
    Stopwatches(StopwatchUncertainty),
    /// A path that a search found has no timing. This is a bug in timedart.
    Untimeable,
}

/// Why a query on a model with stopwatches has no verdict. Zones over-approximate such a model, so
/// what they reach counts only with a real run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StopwatchUncertainty {
    /// Zones have a path such as the query asks about, and no run was found.
    Path,
    /// Zones have a path to a run-time error, and no run was found.
    Fault,
    /// What is known of each expression of a `sup` or `inf` query.
    Extremes(Vec<ExtremumBounds>),
    /// The number of reachable locations is within this range.
    Locations(RangeInclusive<u64>),
    /// Zones cover more of the model than the runs that were found.
    Coverage,
    /// With stopwatches, the quantity that is named here is never computed.
    Unsupported(&'static str),
}

/// What is known of a supremum or an infimum: a proved bound on one side, and a value that a run
/// attains on the other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExtremumBounds {
    /// No run goes beyond this.
    pub proved: Extent,
    /// Some run gives the expression a value at least as extreme as this.
    pub attained: Option<i64>,
}

impl From<StopwatchUncertainty> for Failure {
    fn from(unsettled: StopwatchUncertainty) -> Self {
        Failure::Stopwatches(unsettled)
    }
}

/// What cut a search short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// The timeout of one query.
    Time,
    /// The timeout of all queries together.
    TotalTime,
    /// The memory limit.
    Memory,
    /// Expanding a single state would take more than a sixteenth of the memory limit.
    Scratch(OversizedStatePart),
    /// The user has interrupted the search, as with Ctrl-C.
    Interrupt,
    /// There were more of the things named here than the checker can handle, which is this many.
    Size(&'static str, usize),
}

/// The part of a single state that is too large.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OversizedStatePart {
    /// The list of its actions, as when a broadcast has very many combinations of receivers.
    Actions,
    /// Its zone, whose size grows with the square of the number of clocks.
    Zone,
}

/// Why a search in integer time that finds nothing is no proof for dense time. It displays as a clause
/// that can follow "since".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum InexactReason {
    /// A step is possible only where a closed bound fails, as for a priority or a broadcast.
    HiddenStrictBound,
    /// The model may be deadlocked only at fractional times.
    Deadlock,
    /// The query has strict bounds that rounding a run does not preserve.
    StrictQuery,
    /// A clock is measured under a condition with strict bounds.
    StrictExtreme,
    /// A liveness query has clock bounds.
    TimedLiveness,
    /// The query asks for all intervals of a clock's values.
    ClockIntervals,
    /// The model has stopwatches.
    Stopwatches,
    /// The model has stopwatches, and one of the paper's algorithms was asked for.
    PaperWithStopwatches,
}

impl fmt::Display for InexactReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            InexactReason::HiddenStrictBound => {
                "a step is taken only where a clock bound fails, which is a strict bound"
            }
            InexactReason::Deadlock => "a deadlock may lie between two whole times",
            InexactReason::StrictQuery => {
                "the query's strict bounds may hold only between two whole times"
            }
            InexactReason::StrictExtreme => {
                "the query's strict bounds may put the extreme between two whole times"
            }
            InexactReason::TimedLiveness => {
                "a clock bound of the query may change between two whole times"
            }
            InexactReason::ClockIntervals => {
                "whole times do not show the gaps between a clock's values"
            }
            InexactReason::Stopwatches => "stopwatches can make runs that need fractions of a unit",
            InexactReason::PaperWithStopwatches => "the paper's algorithms know no stopwatches",
        })
    }
}

/// A timed run, and the claim that it is meant to establish. Replay it before trusting it.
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
    /// The figures for a search that rank 0 runs alone, although it is on a cluster.
    pub(crate) fn on_one_process(search: &Statistics) -> Distribution {
        let Statistics { bytes, stored, .. } = *search;
        Distribution { processes: 1, bytes, largest_share: stored, ..Distribution::default() }
    }
}

/// An engine that has run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
