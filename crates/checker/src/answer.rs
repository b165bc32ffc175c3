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
    /// A search is still running. This event is sent several times a second.
    Progress(Progress),
    /// A query is answered.
    Answer {
        /// The position of the answered query in the list of queries.
        query: usize,
        /// The query's answer.
        answer: Box<Answer>,
    },
}

/// How far the running search has come.
#[derive(Clone, Debug)]
pub struct Progress {
    /// The positions of the queries that the running search is to answer.
    pub queries: Vec<usize>,
    /// The size of the search so far.
    pub statistics: Statistics,
    /// The time until a timeout ends the search, if there is a timeout.
    pub time_left: Option<Duration>,
}

/// The result of one query, or of exploring.
#[derive(Clone, Debug)]
pub struct Answer {
    /// What was found, or why nothing was.
    pub outcome: Result<Outcome, Failure>,
    /// The size of the search that decided.
    pub statistics: Statistics,
    /// The witness or counterexample, if the verdict has one and a trace was asked for. It is an
    /// error if such a run exists but could not be built.
    pub witness: Option<Result<Witness, Failure>>,
    /// What the search has noticed about the model.
    pub remarks: SearchSideFindings,
}

impl Answer {
    pub(crate) fn without_search(outcome: Result<Outcome, Failure>) -> Answer {
        let (statistics, remarks) = (Statistics::default(), SearchSideFindings::default());
        Answer { outcome, statistics, witness: None, remarks }
    }

    /// The limit, such as a timeout, that has stopped the search for the verdict or for its trace.
    pub(crate) fn limit_met(&self) -> Option<Limit> {
        match (&self.outcome, &self.witness) {
            (Err(Failure::Limit(limit)), _) | (_, Some(Err(Failure::Limit(limit)))) => Some(*limit),
            _ => None,
        }
    }
}

/// What a search has observed besides its result.
#[derive(Clone, Debug, Default)]
pub struct SearchSideFindings {
    /// The places in the model that keep the instances of a template from being symmetric.
    pub asymmetries: Vec<Asymmetry>,
    /// If the search ran out of time or memory, the variables that took the most distinct values,
    /// in decreasing order. They are the likely cause of the state explosion.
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
    /// The number of distinct values that the variable has in the sample.
    pub values: usize,
    /// The least and the greatest value of the variable in the sample.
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
    /// The number at which the interval ends.
    pub value: i64,
    /// Whether the value is approached but never taken.
    pub strict: bool,
}

/// An interval of integers or of a clock's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    /// The interval's lower end.
    pub low: End,
    /// The interval's upper end, or `None` if it is unbounded.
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
    /// No delays could be found that turn a search's symbolic path into a concrete run. This is a
    /// bug in timedart.
    Untimeable,
}

/// Why a query on a model with stopwatches has no verdict. Zones over-approximate such a model, so
/// what they reach counts only with a real run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StopwatchUncertainty {
    /// The search over zones has found a symbolic path that would be a witness or a counterexample,
    /// but no concrete run along such a path was found.
    Path,
    /// The search over zones has found a symbolic path to a run-time error, but no concrete run to
    /// the error was found.
    Fault,
    /// What is known of each expression of a `sup` or `inf` query.
    Extremes(Vec<ExtremumBounds>),
    /// The number of reachable locations is within this range.
    Locations(RangeInclusive<u64>),
    /// The search over zones has reached locations, edges or values that none of the concrete runs
    /// which were found confirms.
    Coverage,
    /// With stopwatches, the quantity that is named here is never computed.
    Unsupported(&'static str),
}

/// What is known of a supremum or an infimum: a proved bound on one side, and a value that a run
/// attains on the other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExtremumBounds {
    /// A bound that the expression is proved to stay within in every run.
    pub proved: Extent,
    /// Some run gives the expression a value at least as extreme as this.
    pub attained: Option<i64>,
}

impl ExtremumBounds {
    /// Whether the value that a run attains equals the proved bound, so that it is the exact answer.
    pub fn is_exact(&self) -> bool {
        match self.proved {
            Extent::Empty => true,
            Extent::Bound(End { value, strict }) => !strict && self.attained == Some(value),
            Extent::Unbounded | Extent::Intervals(_) => false,
        }
    }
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
    /// The model or the search has exceeded a fixed capacity of the checker. The string names what
    /// there was too much of, and the number is the capacity.
    Size(&'static str, usize),
}

/// The part of a single state that is too large.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OversizedStatePart {
    /// A single state is too large for the memory limit because of its list of actions, as when a
    /// broadcast has very many combinations of receivers.
    Actions,
    /// A single state is too large for the memory limit because of its zone, whose size grows with
    /// the square of the number of clocks.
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
    /// What the run is meant to show, such as that it reaches a condition.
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
    /// The state-space reductions that the search applied.
    pub reductions: Reductions,
    /// Whether the whole state space was searched, with no reduction.
    pub complete: bool,
    /// The pairs of location vector and variable values that were reached.
    pub locations: u64,
    /// The points, darts or zones in the passed-waiting list at the end.
    pub stored: u64,
    /// The points, darts or zones that were generated, including those that a stored one covered.
    pub discovered: u64,
    /// The points, darts or zones that were expanded.
    pub explored: u64,
    /// The memory that the automaton and the passed-waiting list took.
    pub bytes: u64,
    /// The time that the search took, including its restarts.
    pub elapsed: Duration,
    /// How the search was spread over a cluster, if it ran on one. The other figures are for all
    /// processes together.
    pub cluster: Option<Distribution>,
}

/// How a search was spread over the processes of a cluster.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Distribution {
    /// The processes that took part. It is 1 for a search that rank 0 ran alone.
    pub processes: usize,
    /// The memory that all processes of the cluster took together.
    pub bytes: u64,
    /// The most points, darts or zones that any single process stored.
    pub largest_share: u64,
    /// The number of successor states that one process sent to another.
    pub sent_states: u64,
    /// The size of the states that were sent between processes, in bytes.
    pub sent_bytes: u64,
}

impl Distribution {
    /// The figures for a search that rank 0 runs alone, although it is on a cluster.
    pub(crate) fn on_one_process(search: &Statistics) -> Distribution {
        let Statistics { bytes, stored, .. } = *search;
        Distribution { processes: 1, bytes, largest_share: stored, ..Distribution::default() }
    }
}

/// The engine that has given an answer: how its search represented clock values.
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
