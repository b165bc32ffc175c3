//! What the ranks tell each other, besides successors.

use std::collections::BTreeSet;
use std::time::Duration;

use timedart_network::{BinaryOp, Word, Wrap};
use timedart_parser::Span;
use timedart_product::{ActionId, Bound};

use super::plan::{JobPlan, SearchPlan};
use super::wire::{Wire, wire};
use crate::answer::{Failure, Limit};
use crate::budget::SearchStop;
use crate::counters::SearchCounters;
use crate::goal::{ClockInterval, GoalId, ObservedValues};
use crate::store::{LinkId, SuccessorId};

/// One of the searches that the ranks hold at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SearchId(pub(super) u64);

/// What the leader has the followers do.
pub(crate) enum Order {
    /// Take up a job, until it is closed. Jobs nest: the search for a trace interrupts another.
    Open(JobPlan),
    /// Leave the innermost job or, outside all jobs, stop serving.
    Close,
    /// Start a search for the job within this time. The reply is any [`Trouble`].
    Start(SearchId, SearchPlan, Duration),
    /// Take part in a slice of a search. The reply is a [`Report`].
    Advance(SearchId, Stint),
    /// Give up the records of these goals. The reply is a [`Harvest`].
    Gather(SearchId, Vec<GoalId>),
    /// Follow the trail back from a state. Its holder replies with a [`Leg`], and the others with none.
    Retrace(SearchId, LinkId),
    /// Free a search.
    Drop(SearchId),
}

/// A slice of a search.
pub(crate) struct Stint {
    /// The work for each rank.
    pub(crate) work: u64,
    pub(crate) time: Duration,
    pub(crate) is_threaded: bool,
    /// Whether states are expanded, or only visited.
    pub(crate) expands: bool,
    /// The goals that are still open.
    pub(crate) open: Vec<GoalId>,
}

/// How a round of a search went, for one rank or for several.
#[derive(Clone, Copy)]
pub(crate) struct Status {
    /// The most that one of them has done.
    pub(crate) work: u64,
    /// Whether a state waits, or has been sent.
    pub(crate) is_busy: bool,
    /// Whether there is something that the leader must look at.
    pub(crate) has_news: bool,
}

/// A follower's account of a slice.
///
/// It does not say what it has found, but shows the states. The leader looks at those itself, and so
/// meets the same goal, run-time error or failed assumption.
pub(crate) struct Report {
    pub(crate) counters: SearchCounters,
    pub(crate) traffic: Traffic,
    pub(crate) exhibits: Vec<Exhibit>,
    /// What the leader must find in them.
    pub(crate) hits: Vec<GoalId>,
    pub(crate) has_fault: bool,
    pub(crate) trouble: Option<Trouble>,
    pub(crate) wraps: Vec<Wrap>,
}

/// What a rank has sent in a search.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traffic {
    pub(crate) states: u64,
    pub(crate) bytes: u64,
}

/// A discrete state, and the records of some of its symbolic states.
pub(crate) struct Exhibit {
    pub(crate) discrete: Vec<Word>,
    pub(crate) records: Vec<Word>,
    /// The blocks in a record.
    pub(crate) stride: usize,
}

/// Why a follower cannot go on.
#[derive(Clone, Copy)]
pub(crate) enum Trouble {
    Time,
    Memory,
    Interrupt,
    /// Something that its exhibits should show.
    Other,
}

/// What a follower has gathered.
pub(crate) struct Harvest {
    /// For the goals that were asked for.
    pub(crate) records: Vec<ObservedValues>,
    /// The network's discrete states that it owns, if the search is complete.
    pub(crate) locations: u64,
}

/// The part of a trail that one rank holds: its steps, last first, and the state before them.
pub(crate) type Leg = (Vec<SuccessorId>, LinkId);

impl Status {
    pub(super) fn and(self, other: Status) -> Status {
        Status {
            work: self.work.max(other.work),
            is_busy: self.is_busy || other.is_busy,
            has_news: self.has_news || other.has_news,
        }
    }
}

impl Trouble {
    pub(crate) fn of(stop: &SearchStop) -> Trouble {
        match stop {
            SearchStop::Failed(Failure::Limit(Limit::Time)) => Trouble::Time,
            SearchStop::Failed(Failure::Limit(Limit::Memory)) => Trouble::Memory,
            SearchStop::Failed(Failure::Limit(Limit::Interrupt)) => Trouble::Interrupt,
            _ => Trouble::Other,
        }
    }

    /// What it comes to if the leader meets nothing in the exhibits of this rank.
    pub(crate) fn failure(self, rank: usize) -> Failure {
        match self {
            Trouble::Time => Failure::Limit(Limit::Time),
            Trouble::Memory => Failure::Limit(Limit::Memory),
            Trouble::Interrupt => Failure::Limit(Limit::Interrupt),
            Trouble::Other => Failure::OutOfStep(rank),
        }
    }
}

wire!(enum Order {
    0 => Open(plan),
    1 => Close,
    2 => Start(search, plan, time),
    3 => Advance(search, stint),
    4 => Gather(search, goals),
    5 => Retrace(search, state),
    6 => Drop(search),
});
wire!(enum Trouble { 0 => Time, 1 => Memory, 2 => Interrupt, 3 => Other });
wire!(struct SearchId(number));
wire!(struct Stint { work, time, is_threaded, expands, open });
wire!(struct Status { work, is_busy, has_news });
wire!(struct Report { counters, traffic, exhibits, hits, has_fault, trouble, wraps });
wire!(struct Traffic { states, bytes });
wire!(struct Exhibit { discrete, records, stride });
wire!(struct Harvest { records, locations });
wire!(struct SearchCounters { discrete, stored, bytes, discovered, explored, fanned, scanned, reduced, effort });
wire!(struct GoalId(position));
wire!(struct LinkId(place));
wire!(struct ActionId(position));
wire!(struct SuccessorId { action, ordinal });
wire!(struct Span { start, end });

impl Wire for Bound {
    fn put(&self, out: &mut Vec<u8>) {
        self.to_bits().put(out);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        i64::take(input).map(Bound::from_bits)
    }
}

impl Wire for Duration {
    fn put(&self, out: &mut Vec<u8>) {
        (self.as_secs(), self.subsec_nanos()).put(out);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let (seconds, nanoseconds) = Wire::take(input)?;
        (nanoseconds < 1_000_000_000).then(|| Duration::new(seconds, nanoseconds))
    }
}

const WRAPPING: [BinaryOp; 3] = [BinaryOp::Add, BinaryOp::Subtract, BinaryOp::Multiply];

impl Wire for Wrap {
    fn put(&self, out: &mut Vec<u8>) {
        let &Wrap { span, op, left, right } = self;
        ((span, WRAPPING.iter().position(|&it| it == op)), (left, right)).put(out);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let ((span, op), (left, right)): ((_, Option<usize>), _) = Wire::take(input)?;
        Some(Wrap { span, op: *WRAPPING.get(op?)?, left, right })
    }
}

/// A search that lists its states is never shared, so those are left out.
impl Wire for ObservedValues {
    fn put(&self, out: &mut Vec<u8>) {
        let ObservedValues { values, bound, intervals, states: _, inexact } = self;
        values.put(out);
        bound.put(out);
        intervals.put(out);
        inexact.map(str::to_owned).put(out);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let (values, bound) = <(BTreeSet<i32>, _)>::take(input)?;
        let (intervals, inexact) = <(Vec<ClockInterval>, Option<String>)>::take(input)?;
        // A few words, once for each query that an integer engine cannot answer.
        let inexact = inexact.map(|reason| &*reason.leak());
        Some(ObservedValues { values, bound, intervals, states: None, inexact })
    }
}
