//! What a search has done so far.

use std::ops::AddAssign;

/// Counts that do not depend on the machine, so that decisions based on them can be repeated.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SearchCounters {
    /// The discrete states that were reached.
    pub(crate) discrete: u64,
    /// Signed, as is `bytes`: one thread may remove what another has added.
    pub(crate) stored: i64,
    pub(crate) bytes: i64,
    pub(crate) discovered: u64,
    pub(crate) explored: u64,
    /// The successors beyond the first of one state by one action.
    pub(crate) fanned: u64,
    /// The comparisons made for covering.
    pub(crate) scanned: u64,
    /// The discrete states at which a stubborn set left an action out.
    pub(crate) reduced: u64,
    /// The rest of the work, in units of about one simple transition.
    pub(crate) effort: u64,
}

/// A stored state is nearly always ruled out by its first block, which costs this much less than a
/// transition.
const COMPARISONS_PER_UNIT: u64 = 32;

impl SearchCounters {
    /// A measure of time, in units of a few tens of nanoseconds.
    pub(crate) fn work(&self) -> u64 {
        self.effort + self.discovered + self.explored + self.scanned / COMPARISONS_PER_UNIT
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
    fn sum<I: Iterator<Item = SearchCounters>>(each: I) -> SearchCounters {
        let mut sum = SearchCounters::default();
        each.for_each(|counters| sum += counters);
        sum
    }
}
