//! The passed-waiting list: for each discrete state, the symbolic states that no other covers.
//!
//! A *record* is a stored symbolic state: its clock values, followed by the id of its parent link if
//! the search keeps links. A *row* is a packed discrete state.
//!
//! The list is split by hash into shards, each with its own lock. A thread collects successors in a
//! [`PackedStateList`] for each shard and stores many under one lock, which also lets their cache misses
//! overlap.

mod bucket;
mod buffer;
mod darts;
mod foreign;
mod link;
mod points;
mod shard;
mod zones;

use std::sync::{Mutex, MutexGuard};

use bucket::StateBucket;
pub(crate) use buffer::{PackedStateList, PackedStateView};
pub use foreign::PathSegment;
pub use link::LinkId;
pub(crate) use link::{ParentLink, SuccessorId};
pub(crate) use shard::{StoreShard, TakenStates, WaitingOrder};

use crate::budget::lock;
use crate::space::{LaneWidth, Representation, SymbolicState, VectorBlock};

/// The successors that a thread collects before it stores them. They should stay in its cache.
pub(crate) const BUFFER_BYTES: usize = 96 << 10;

/// The shards for each thread. With several each, two threads seldom want the same.
pub(crate) const SHARDS_PER_THREAD: usize = 4;

/// Tests whether one symbolic state covers another of the same discrete state, so that the other need
/// not be explored.
pub(crate) trait CoveringTest: Send {
    /// Whether `outer` covers `inner`. `like` is any state of the same discrete state, and gives the
    /// length and the bounds. Either argument may be a whole record.
    fn covers(&self, outer: &[VectorBlock], inner: &[VectorBlock], like: &SymbolicState) -> bool;

    /// Whether some record of a bucket covers a state. It adds the number of comparisons to `scanned`.
    fn is_covered(
        &mut self,
        bucket: &mut StateBucket,
        new: &SymbolicState,
        scanned: &mut u64,
    ) -> bool;

    /// In a search of hulls, enlarges a new record until it also covers the known one, and returns
    /// true. Otherwise it does nothing.
    fn absorb(&self, _known: &[VectorBlock], _record: &mut [VectorBlock]) -> bool {
        false
    }

    /// Adds the record of a state that is not covered, and removes the records that it covers.
    fn add(
        &mut self,
        bucket: &mut StateBucket,
        new: &SymbolicState,
        record: &[VectorBlock],
        keep: CoveredStateRemoval,
    ) -> ReplacedStates;
}

/// Which zones are stored for one discrete state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ZoneMerging {
    /// Every zone that no other covers.
    Exact,
    /// A single zone that includes them all, and so over-approximates.
    Hull,
}

/// Which of the stored states that a new state covers are removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CoveredStateRemoval {
    /// Every covered state is removed, so that only maximal states remain.
    Maximal,
    /// Only those that are passed. A waiting one may be fewer steps from the start, which a shortest
    /// path needs.
    Waiting,
}

/// The stored states that a new state has covered and replaced.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ReplacedStates {
    count: u32,
    /// Whether one of the replaced states had been expanded already.
    passed: bool,
}

/// The passed and the waiting states of one search, which its threads share.
pub(crate) struct PassedWaiting {
    shards: Vec<PaddedShard>,
}

/// Aligns a shard so that its lock shares no cache line with its neighbours'.
#[repr(align(128))]
struct PaddedShard(Mutex<StoreShard>);

/// The covering test for states of some kind and width.
pub(crate) fn covering(
    kind: Representation,
    width: LaneWidth,
    merging: ZoneMerging,
) -> Box<dyn CoveringTest> {
    fn on<L: crate::space::lane::Lane>(
        kind: Representation,
        merging: ZoneMerging,
    ) -> Box<dyn CoveringTest> {
        match kind {
            Representation::Points(_) => Box::new(points::PointCovering),
            Representation::Darts(_) => Box::new(darts::DartCovering::<L>::default()),
            Representation::Zones => Box::new(zones::ZoneCovering::<L>::new(merging)),
        }
    }
    match width {
        LaneWidth::I8 => on::<i8>(kind, merging),
        LaneWidth::I16 => on::<i16>(kind, merging),
        LaneWidth::I32 => on::<i32>(kind, merging),
        LaneWidth::I64 => on::<i64>(kind, merging),
    }
}

/// The shard that a hash belongs to. It uses the high bits, since the shard's own hash table uses the
/// low ones.
#[inline]
pub(crate) fn shard_of(hash: u64, shards: usize) -> usize {
    (((hash >> 32 & 0xffff) * shards as u64) >> 16) as usize
}

impl PassedWaiting {
    /// An empty list in one shard, for discrete states of the given number of words.
    pub(crate) fn new(row_words: usize, order: WaitingOrder) -> Self {
        PassedWaiting { shards: vec![PaddedShard(Mutex::new(StoreShard::new(row_words, order)))] }
    }

    pub(crate) fn shards(&self) -> usize {
        self.shards.len()
    }

    pub(crate) fn lock(&self, shard: usize) -> MutexGuard<'_, StoreShard> {
        lock(&self.shards[shard].0)
    }

    /// A shard, unless another thread holds its lock.
    pub(crate) fn try_lock(&self, shard: usize) -> Option<MutexGuard<'_, StoreShard>> {
        self.shards[shard].0.try_lock().ok()
    }

    /// Locks each shard in turn.
    pub(crate) fn each(&self) -> impl Iterator<Item = MutexGuard<'_, StoreShard>> {
        (0..self.shards()).map(|shard| self.lock(shard))
    }

    /// Divides the stored states among `shards` shards, each with its own lock, so that several
    /// threads can add states at once. Does nothing if there is more than one shard already.
    pub(crate) fn split(&mut self, shards: usize) {
        if self.shards.len() == 1 && shards > 1 {
            let whole = self
                .shards
                .remove(0)
                .0
                .into_inner()
                .unwrap_or_else(|poisoned| poisoned.into_inner());
            self.shards = whole
                .split(shards)
                .into_iter()
                .map(|shard| PaddedShard(Mutex::new(shard)))
                .collect();
        }
    }

    /// The steps from the initial state to a state with a parent link.
    pub(crate) fn path_to(&self, last: LinkId) -> Vec<SuccessorId> {
        let link = |id: LinkId| id.place().map(|(shard, index)| self.lock(shard).link(index));
        let mut steps: Vec<_> =
            std::iter::successors(link(last), |it| link(it.parent)).map(|it| it.via).collect();
        // The oldest link is the one that leads to the initial state, and is no step of the run.
        steps.pop();
        steps.reverse();
        steps
    }
}

#[cfg(test)]
mod tests;
