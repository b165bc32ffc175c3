//! Covering for darts.
//!
//! A point `u` simulates `v` if each `u(x)` lies between `min(v(x), L(x))` and `v(x)`, with no upper
//! end once `v(x) > U(x)`. A dart is covered by one that passes through that box around its first
//! point, which is the paper's `start <= end` test again.

use std::marker::PhantomData;

use super::CoveringTest;
use super::bucket::{CoveredStateRemoval, ReplacedStates, StateBucket, hash};
use crate::space::lane::{self, Lane};
use crate::space::{SymbolicState, VectorBlock};
use crate::store::link::StoredStateReader;
use crate::store::records::{RecordId, StoredBlocks};

/// A discrete state with more darts than this gets a hash table of their anchors.
const MOST_UNINDEXED: usize = 24;

/// Scanning the darts of a discrete state for one that covers a new dart is paid for with credit,
/// counted in comparisons. A scan that succeeds earns this much, since it saves exploring the new
/// dart.
const COVER_CREDIT: i64 = 512;

/// In a discrete state with many darts, the scan for one that covers a new dart runs only while the
/// state has credit, counted in comparisons. Each new dart that was not covered adds this much, so
/// that scanning is tried again now and then.
const DART_CREDIT: i64 = 4;

/// The covering test for darts whose clock values are of type `L`.
pub(super) struct DartCovering<L> {
    anchor: Vec<VectorBlock>,
    lane: PhantomData<L>,
}

impl<L> Default for DartCovering<L> {
    fn default() -> Self {
        DartCovering { anchor: Vec::new(), lane: PhantomData }
    }
}

/// Whether some point on the dart that starts at `u` simulates the point `v`. `blocks` gives the
/// vector blocks of `u` and `v` at a position. Both belong to the discrete state of `new_state`,
/// which supplies their L and U bounds.
#[inline(always)]
fn simulates<L: Lane>(
    new_state: &SymbolicState,
    blocks: impl Fn(usize) -> (VectorBlock, VectorBlock),
) -> bool {
    let (lower, beyond) = new_state.bounds.split_at(new_state.state.len());
    let (mut start, mut end) = (L::new(0), L::new(if new_state.frozen { 0 } else { L::HIGHEST }));
    for at in 0..lower.len() {
        let (u, v) = blocks(at);
        let (first, last) = L::delays(u, v, lower[at], beyond[at]);
        (start, end) = (start.max(first), end.min(last));
    }
    start <= end
}

#[inline(always)]
fn is_covered_by<L: Lane>(new: &SymbolicState, known: StoredBlocks) -> bool {
    simulates::<L>(new, |at| (known.at(at), new.state[at]))
}

#[inline(always)]
fn covers<L: Lane>(new: &SymbolicState, known: StoredBlocks) -> bool {
    simulates::<L>(new, |at| (new.state[at], known.at(at)))
}

impl<L: Lane> DartCovering<L> {
    /// Hashes a dart's anchor, which identifies the diagonal that it lies on. Clocks that are beyond
    /// their bounds get a mark in place of a value, and the others are moved back in time until one of
    /// them is 0.
    fn hash_anchor(&mut self, dart: &[VectorBlock], new_state: &SymbolicState) -> u32 {
        let (lower, beyond) = new_state.bounds.split_at(new_state.state.len());
        let ceilings =
            || lane::view::<L>(lower).iter().zip(lane::view::<L>(beyond)).map(|(a, b)| *a.max(b));
        let values = || lane::view::<L>(dart).iter().copied().zip(ceilings());
        let unbounded = L::new(L::HIGHEST);
        let least =
            values().map(|(value, ceiling)| if value < ceiling { value } else { unbounded }).min();
        let w = least.filter(|_| !new_state.frozen).unwrap_or(L::new(0));
        self.anchor.resize(lower.len(), VectorBlock::default());
        for (anchor, (value, ceiling)) in
            lane::view_mut::<L>(&mut self.anchor).iter_mut().zip(values())
        {
            *anchor = if value < ceiling { value - w } else { unbounded };
        }
        hash(&self.anchor)
    }
}

impl<L: Lane> CoveringTest for DartCovering<L> {
    fn is_covered_by(&self, new: &SymbolicState, known: StoredBlocks) -> bool {
        is_covered_by::<L>(new, known)
    }

    fn covers(&self, new: &SymbolicState, known: StoredBlocks) -> bool {
        covers::<L>(new, known)
    }

    fn is_covered_in(
        &mut self,
        new: &SymbolicState,
        bucket: &mut StateBucket,
        reader: StoredStateReader,
        scanned: &mut u64,
    ) -> bool {
        let covers = |known| is_covered_by::<L>(new, reader.of(known));
        let Some(credit) = bucket.index.as_ref().map(|index| index.credit) else {
            return bucket.any(scanned, covers);
        };
        if bucket.find(self.hash_anchor(new.state, new), covers).is_some() {
            return true;
        }
        // Where clocks have both L and U bounds, few darts cover each other and scanning makes the
        // search quadratic. So a bucket scans only while its earlier scans have earned enough credit.
        let before = *scanned;
        let is_covered = credit > 0 && bucket.any(scanned, covers);
        let earned = if is_covered { COVER_CREDIT } else { DART_CREDIT };
        bucket.index.get_or_insert_default().credit += earned - (*scanned - before) as i64;
        is_covered
    }

    fn add(
        &mut self,
        new: &SymbolicState,
        record: RecordId,
        bucket: &mut StateBucket,
        reader: StoredStateReader,
        removal: CoveredStateRemoval,
    ) -> ReplacedStates {
        let is_covered = |known| covers::<L>(new, reader.of(known));
        if bucket.index.is_none() {
            let replaced = bucket.replace(record, removal, is_covered);
            if bucket.len() > MOST_UNINDEXED {
                for number in 0..bucket.len() {
                    let dart = Vec::from_iter(reader.of(bucket.records[number]).iter());
                    bucket.enter_in_table(self.hash_anchor(&dart, new), number, None);
                }
            }
            return replaced;
        }
        let hash = self.hash_anchor(new.state, new);
        let former = bucket.find(hash, is_covered);
        bucket.enter_in_table(hash, bucket.len(), former);
        bucket.records.push(record);
        ReplacedStates { count: former.is_some().into(), passed: false }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn block(values: [i8; 2]) -> VectorBlock {
        let mut block = [VectorBlock::default()];
        lane::view_mut::<i8>(&mut block)[..2].copy_from_slice(&values);
        block[0]
    }

    #[test]
    fn a_dart_covers_what_it_reaches_or_simulates() {
        // The first clock has L = 5 and U = 7, and the second only L = 3.
        let bounds = [block([5, 3]), block([8, 0])];
        let covers = |outer, inner, frozen| {
            let new_state = SymbolicState {
                state: &bounds[..1],
                bounds: &bounds,
                breadth: 0,
                frozen,
                universal: false,
            };
            simulates::<i8>(&new_state, |_| (block(outer), block(inner)))
        };
        assert!(covers([1, 0], [3, 2], false), "it lies on the ray");
        assert!(!covers([1, 0], [3, 2], true), "no time passes");
        assert!(covers([1, 2], [1, 1], false), "more is never worse without a U");
        assert!(!covers([2, 2], [1, 1], false), "the first clock is too far");
        assert!(covers([5, 3], [7, 3], true), "less is never worse beyond L");
    }
}
