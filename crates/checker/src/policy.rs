//! When a search counts as large, and how its strategies share the work. These numbers affect how
//! soon an answer comes, and whether it comes within the limits, but never which verdict it is.
//! Constants that concern one algorithm stand beside that algorithm.
//!
//! Amounts of work are in the units of [`SearchCounters::work`]. A core does 10 to 30 million a second.

use crate::counters::SearchCounters;

/// The work after which a search counts as large. Threads, reductions, walks and guided search each
/// take some time to set up, which a search of a few milliseconds would never win back.
pub(crate) const LARGE_SEARCH_WORK: u64 = 1 << 18;

/// Analysing a model for reductions takes about this much work for each of its edges.
pub(crate) const ANALYSIS_PER_EDGE: u64 = 1024;

/// Analysing a model for reductions takes about this much memory for each edge, which the search
/// then cannot use.
pub(crate) const ANALYSIS_BYTES_PER_EDGE: usize = 768;

/// The least and the most work in a slice, after which the scheduler chooses a strategy anew. Slices
/// are short at first, so that a wrong choice costs little, and later so long that starting threads
/// for each is negligible.
const SHORTEST_SLICE: u64 = 256;
const LONGEST_SLICE: u64 = 1 << 21;

/// At first the side strategies together get this much work for each unit of the main strategy's.
const FIRST_SIDE_SHARE: f64 = 0.5;

/// Once the main strategy has done this much, the side strategies' work grows only with its square
/// root. Most witnesses are found early, and a long proof should hardly be slowed down.
const SIDE_SHARE_SCALE: f64 = 2e7;

/// A strategy that keeps coming closer to a goal may exceed its share, until it has done this many
/// times the work of the main strategy.
pub(crate) const PROMISING_WORK_FACTOR: u64 = 64;

/// Where walks and guided search run alone and there is no timeout, they give up after this much
/// work, which takes some minutes.
pub(crate) const MOST_FALSIFIER_WORK: u64 = 1 << 32;

/// When a random walk meets a run-time error, exhaustive search may still reach the goal before it
/// meets that error. The error is reported only if there is no such answer after this much work, so
/// that the walks' luck does not decide the answer on small models.
pub(crate) const WORK_BEFORE_REPORTING_ERROR: u64 = 1 << 24;

/// Whether the store and the caches adapt to the size of a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StoreTuning {
    /// State compression, garbage collection and the caches are each used only where they make the
    /// search faster or smaller.
    ForSpeed,
    /// State compression, garbage collection and the caches are all used from the first state, so
    /// that tests on small models exercise them.
    EverythingOn,
}

/// The work for a strategy's next slice, given the work that it has `done` since it was last
/// started.
pub(crate) fn slice(done: u64) -> u64 {
    (done / 2).clamp(SHORTEST_SLICE, LONGEST_SLICE)
}

/// The total work that the side strategies, such as random walks, are entitled to once the main
/// strategy has done `main_work`.
pub(crate) fn side_work(main_work: u64) -> u64 {
    let main_work = main_work as f64;
    (FIRST_SIDE_SHARE * main_work.min((main_work * SIDE_SHARE_SCALE).sqrt())) as u64
}

/// Whether resets that can happen at many different times have made clearly more darts than zones
/// would need. Such a reset leads to one dart for each whole delay, but to a single zone.
pub(crate) fn resets_multiply_darts(darts: &SearchCounters) -> bool {
    // If many darts come from resets that were tried at several delays, zones will do better. A
    // small share of such darts is also too many if the search stores several darts for each
    // discrete state, since each has successors of its own.
    darts.fanned > 64
        && (darts.fanned > darts.discovered / 16 || stores_many_per_discrete_state(darts))
}

/// Whether a search stores more than two symbolic states for each discrete state.
pub(crate) fn stores_many_per_discrete_state(counters: &SearchCounters) -> bool {
    counters.stored > 2 * counters.discrete as i64
}
