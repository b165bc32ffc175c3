//! The tuning of the search, in one place. None of it can change a verdict.
//!
//! Amounts of work are in the units of [`SearchCounters::work`], of which a core does 10 to 30 million a second.

use crate::counters::SearchCounters;

/// The work after which a search counts as large. Threads, reductions, walks and guided search each
/// take some time to set up, which a search of a few milliseconds would never win back.
pub(crate) const LARGE: u64 = 1 << 18;

/// Analysing a model for reductions takes about this much work for each of its edges.
pub(crate) const ANALYSIS_PER_EDGE: u64 = 1024;

/// It also takes about this much memory for each, which the search then lacks.
pub(crate) const ANALYSIS_BYTES_PER_EDGE: usize = 768;

/// The work between two looks at how the strategies fare. It is small at first, so that a wrong start
/// costs little, and later long enough to make starting threads negligible.
const FIRST_SLICE: u64 = 256;
const LONGEST_SLICE: u64 = 1 << 21;

/// One action that fans out this wide settles it: zones will do better than darts.
pub(crate) const WIDEST_FAN: u32 = 1024;

/// The discrete states that a thread takes from the queue at once. More make fewer locks and hide more
/// cache misses, but stray further from the order that lets large states cover small ones.
pub(crate) const TURN: usize = 64;

/// The most symbolic states of one discrete state that are expanded together.
pub(crate) const BATCH: usize = 32;

/// Large states go first, but for one turn in this many, so that a witness near the start is found.
pub(crate) const FAIRNESS: usize = 16;

/// The successors that a thread collects before it stores them. They should stay in its cache.
pub(crate) const BUFFER_BYTES: usize = 96 << 10;

/// The parts of the passed-waiting list for each thread, so that two seldom want the same.
pub(crate) const SHARDS_PER_THREAD: usize = 4;

/// The most work of each thread in one round of a cluster, and the part of a rank's work so far that
/// one round may add.
const LONGEST_ROUND: u64 = 1 << 16;
const ROUNDS: u64 = 128;

/// The most that a rank sends in one round, and so about the most that it must queue.
pub(crate) const ROUND_BYTES: usize = 8 << 20;

/// The successors that a thread collects for one rank before it sends them.
pub(crate) const PARCEL_BYTES: usize = 64 << 10;

/// A thread remembers this much of what it has sent, so as not to send it again.
pub(crate) const RECENT_BYTES: usize = 256 << 10;

/// Walks and guided search get this share of the work at first.
const FIRST_SEEKING_SHARE: f64 = 0.5;

/// Their share is that until the exhaustive search has done this much, and then falls with the square
/// root of its work: most witnesses are found early, and a long proof should hardly notice.
const SEEKING_SCALE: f64 = 2e7;

/// Guided search that keeps coming closer goes on out of turn, up to this many times the exhaustive work.
pub(crate) const OUT_OF_TURN: u64 = 64;

/// With no exhaustive search beside them and no timeout, they give up after this much: some minutes.
pub(crate) const LONGEST_SEEKING: u64 = 1 << 32;

/// A run-time error that a walk has met is reported once the exhaustive search has done this much
/// without an answer. Until then the answer is the one that it would give alone.
pub(crate) const PATIENCE_WITH_ERRORS: u64 = 1 << 24;

/// The work that may go to shortening a witness.
pub(crate) const SHORTENING: u64 = 1 << 23;

/// The thresholds that clock differences may be compared with. Each may split the state space.
pub(crate) const MOST_THRESHOLDS: usize = 1 << 16;

/// With stopwatches, exhaustive search gives a goal up after so many paths that no run follows.
pub(crate) const MOST_SPURIOUS_PATHS: u32 = 64;

/// The work that walks and guided search then get alone, in a model with so many edges.
pub(crate) fn seeking_with_stopwatches(edges: usize) -> u64 {
    ((edges as u64) << 20).min(LONGEST_SEEKING)
}

/// The next slice for a strategy that has done this much.
pub(crate) fn slice(done: u64) -> u64 {
    (done / 2).clamp(FIRST_SLICE, LONGEST_SLICE)
}

/// The next round for a rank that has done this much. A long one hides the network's delay. But it must
/// be short beside a level of the search, or states are expanded while those that cover them are in the post.
pub(crate) fn round(done: u64, threads: usize) -> u64 {
    (done / ROUNDS).clamp(FIRST_SLICE, LONGEST_ROUND * threads as u64)
}

/// The work that walks and guided search may have done together, beside this much exhaustive search.
pub(crate) fn seeking(proving: u64) -> u64 {
    let proving = proving as f64;
    (FIRST_SEEKING_SHARE * proving.min((proving * SEEKING_SCALE).sqrt())) as u64
}

/// Darts run until resets fan out or darts pile up in a discrete state. Zones then run until they
/// pile up too, and from there on the two share the time, since either may win.
pub(crate) fn zones_are_next(darts: &SearchCounters, zones: &SearchCounters) -> bool {
    if fans_out(darts) {
        return !piles_up(zones) || zones.work() <= darts.work();
    }
    // With no fan a zone is no larger than a dart, and can only win by covering more.
    let crowded = darts.stored > 64 * darts.discrete as i64;
    crowded && zones.work() * if piles_up(zones) { 8 } else { 2 } <= darts.work()
}

/// Whether resets have made clearly more darts than zones would need.
pub(crate) fn fans_out(darts: &SearchCounters) -> bool {
    // A few fans are enough, if each dart of them has successors of its own.
    darts.fanned > 64 && (darts.fanned > darts.discovered / 16 || holds_many(darts))
}

/// Whether a search keeps several states for each discrete one.
pub(crate) fn holds_many(counters: &SearchCounters) -> bool {
    counters.stored > 2 * counters.discrete as i64
}

/// Whether one hull for each discrete state would be a much smaller search.
pub(crate) fn hulls_may_pay(counters: &SearchCounters) -> bool {
    counters.stored > 4 * counters.discrete as i64
}

/// Whether comparing has come to cost several times as much as all else.
fn piles_up(zones: &SearchCounters) -> bool {
    zones.scanned > 384 * zones.discovered
}
