//! The passed-waiting list: for each discrete state, the symbolic states that no other covers.
//!
//! It is split by hash into shards. A thread collects successors in an [`StateBuffer`] for each shard and
//! stores many under one lock, which also lets their cache misses overlap.

mod bucket;
mod buffer;
mod darts;
mod foreign;
mod points;
mod shard;
mod zones;

use std::sync::{Mutex, MutexGuard};

use bucket::StateBucket;
pub(crate) use buffer::{BufferedState, ParentLink, StateBuffer, SuccessorId};
pub(crate) use shard::{LinkId, StoreShard, TakenStates, WaitingOrder};

use crate::budget::lock;
use crate::space::{LaneWidth, Representation, SymbolicState, VectorBlock};

/// Tells when one symbolic state makes another of the same discrete state needless.
pub(crate) trait CoveringTest: Send {
    /// Whether `outer` covers `inner`. Both are comparable with `like`, and may be whole records.
    fn covers(&self, outer: &[VectorBlock], inner: &[VectorBlock], like: &SymbolicState) -> bool;

    /// Whether a record of a bucket covers a state. It counts the records that it compares.
    fn is_covered(
        &mut self,
        bucket: &mut StateBucket,
        new: &SymbolicState,
        scanned: &mut u64,
    ) -> bool;

    /// Widens a new record until it covers a known one, if states are to be merged.
    fn absorb(&self, _known: &[VectorBlock], _record: &mut [VectorBlock]) -> bool {
        false
    }

    /// Adds the record of a state that is not covered, in place of those that it covers.
    fn add(
        &mut self,
        bucket: &mut StateBucket,
        new: &SymbolicState,
        record: &[VectorBlock],
        keep: Replacement,
    ) -> ReplacedStates;
}

/// What a discrete state keeps of its zones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ZoneMerging {
    /// All that no other covers.
    Exact,
    /// One that covers them all, and perhaps more.
    Hull,
}

/// Whether a new state may push out waiting ones that it covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Replacement {
    /// It may.
    Maximal,
    /// It may not, since they are fewer steps from the start.
    Waiting,
}

/// What a new state has pushed out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ReplacedStates {
    count: u32,
    /// Whether one of those had been expanded.
    passed: bool,
}

/// The shards of one search, which its threads share.
pub(crate) struct PassedWaiting {
    shards: Vec<PaddedShard>,
}

/// Keeps one shard's lock off its neighbours' cache lines.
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

/// The shard that a hash belongs to. A shard's own table uses the low bits.
#[inline]
pub(crate) fn shard_of(hash: u64, shards: usize) -> usize {
    (((hash >> 32 & 0xffff) * shards as u64) >> 16) as usize
}

impl PassedWaiting {
    /// An empty list in one shard, for discrete states of so many words.
    pub(crate) fn new(row_words: usize, order: WaitingOrder) -> Self {
        PassedWaiting { shards: vec![PaddedShard(Mutex::new(StoreShard::new(row_words, order)))] }
    }

    pub(crate) fn shards(&self) -> usize {
        self.shards.len()
    }

    pub(crate) fn lock(&self, shard: usize) -> MutexGuard<'_, StoreShard> {
        lock(&self.shards[shard].0)
    }

    /// A shard, unless another thread has it.
    pub(crate) fn try_lock(&self, shard: usize) -> Option<MutexGuard<'_, StoreShard>> {
        self.shards[shard].0.try_lock().ok()
    }

    /// Each shard in turn.
    pub(crate) fn each(&self) -> impl Iterator<Item = MutexGuard<'_, StoreShard>> {
        (0..self.shards()).map(|shard| self.lock(shard))
    }

    /// Splits it for several threads, unless that has been done.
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

    /// The steps that lead from the initial state to one of the trail.
    pub(crate) fn path_to(&self, last: LinkId) -> Vec<SuccessorId> {
        let link = |id: LinkId| id.place().map(|(shard, index)| self.lock(shard).link(index));
        let mut steps: Vec<_> =
            std::iter::successors(link(last), |it| link(it.parent)).map(|it| it.via).collect();
        // The first link leads to the initial state.
        steps.pop();
        steps.reverse();
        steps
    }
}

#[cfg(test)]
mod tests;
