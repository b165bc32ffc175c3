//! What a search has done so far.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// Counts that do not depend on the speed of the machine. The scheduler decides by these and not by
/// the time, so that a run on one thread can be repeated exactly.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct SearchCounters {
    /// The discrete states that were reached.
    pub(crate) discrete: u64,
    /// The symbolic states in the passed-waiting list. One thread's count can be negative, since it
    /// may remove states that another has added.
    pub(crate) stored: i64,
    /// The memory taken, in bytes. One thread's count can be negative, since it may free what
    /// another has allocated.
    pub(crate) bytes: i64,
    /// The symbolic successors that were computed, whether or not they were new.
    pub(crate) discovered: u64,
    /// The symbolic states that were expanded.
    pub(crate) explored: u64,
    /// The number of extra successors that resets have caused. If a clock can be reset after
    /// several different delays, one action gives a dart for each delay, and all but the first are
    /// counted here.
    pub(crate) fanned: u64,
    /// The comparisons between symbolic states that were made to test covering.
    pub(crate) scanned: u64,
    /// The expansions in which a stubborn set left an action out.
    pub(crate) reduced: u64,
    /// All other work, in units of about one simple transition.
    pub(crate) effort: u64,
}

/// A comparison is nearly always decided by the first vector of clock values, so about this many cost
/// as much as one transition.
const COMPARISONS_PER_UNIT: u64 = 32;

impl SearchCounters {
    /// The total work, which estimates the running time. One unit is about one transition, or a few
    /// tens of nanoseconds.
    pub(crate) fn work(&self) -> u64 {
        self.effort + self.discovered + self.explored + self.scanned / COMPARISONS_PER_UNIT
    }

    /// The memory in use, in bytes. This is meaningful only for the sum of all threads' counters.
    pub(crate) fn memory(&self) -> usize {
        self.bytes.max(0) as usize
    }
}

impl AddAssign for SearchCounters {
    fn add_assign(&mut self, other: SearchCounters) {
        self.discrete += other.discrete;
        self.stored += other.stored;
        self.bytes += other.bytes;
        self.discovered += other.discovered;
        self.explored += other.explored;
        self.fanned += other.fanned;
        self.scanned += other.scanned;
        self.reduced += other.reduced;
        self.effort += other.effort;
    }
}

impl std::iter::Sum for SearchCounters {
    fn sum<I: Iterator<Item = SearchCounters>>(parts: I) -> SearchCounters {
        let mut sum = SearchCounters::default();
        for part in parts {
            sum += part;
        }
        sum
    }
}
