//! Covering for darts.
//!
//! A point `u` simulates `v` if each `u(x)` lies between `min(v(x), L(x))` and `v(x)`, with no upper
//! end once `v(x) > U(x)`. A dart is covered by one that passes through that box around its first
//! point, which is the paper's `start <= end` test again.

use std::marker::PhantomData;

use super::bucket::hash;
use super::{CoveredStateRemoval, CoveringTest, ReplacedStates, StateBucket};
use crate::space::lane::{self, Lane};
use crate::space::{SymbolicState, VectorBlock};

/// A discrete state with more darts than this gets a hash table of their anchors.
const MOST_UNINDEXED: usize = 24;

/// Scanning the darts of a discrete state for one that covers a new dart is paid for with credit,
/// counted in comparisons. A scan that succeeds earns this much, since it saves exploring the new
/// dart.
const COVER_CREDIT: i64 = 512;

/// A discrete state with many darts may scan them for a covering one only while it has credit. Each
/// new dart that was not covered adds this many comparisons to that, so that scanning is tried
/// again now and then.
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

/// Whether some point on the dart that starts at `u` simulates the point `v`.
#[inline(always)]
fn simulates<L: Lane>(u: &[VectorBlock], v: &[VectorBlock], like: &SymbolicState) -> bool {
    let (lower, beyond) = like.bounds.split_at(like.state.len());
    let (mut start, mut end) = (L::new(0), L::new(if like.frozen { 0 } else { L::HIGHEST }));
    for at in 0..lower.len() {
        let (first, last) = L::delays(u[at], v[at], lower[at], beyond[at]);
        (start, end) = (start.max(first), end.min(last));
    }
    start <= end
}

impl<L: Lane> DartCovering<L> {
    /// Hashes a dart's anchor, which identifies the diagonal that it lies on. Clocks that are beyond
    /// their bounds get a mark in place of a value, and the others are moved back in time until one of
    /// them is 0.
    fn hash_anchor(&mut self, dart: &[VectorBlock], like: &SymbolicState) -> u32 {
        let (lower, beyond) = like.bounds.split_at(like.state.len());
        let ceilings =
            || lane::view::<L>(lower).iter().zip(lane::view::<L>(beyond)).map(|(a, b)| *a.max(b));
        let values = || lane::view::<L>(dart).iter().copied().zip(ceilings());
        let unbounded = L::new(L::HIGHEST);
        let least =
            values().map(|(value, ceiling)| if value < ceiling { value } else { unbounded }).min();
        let w = least.filter(|_| !like.frozen).unwrap_or(L::new(0));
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
    fn covers(&self, outer: &[VectorBlock], inner: &[VectorBlock], like: &SymbolicState) -> bool {
        simulates::<L>(outer, inner, like)
    }

    fn is_covered(
        &mut self,
        bucket: &mut StateBucket,
        new: &SymbolicState,
        scanned: &mut u64,
    ) -> bool {
        let covers = |known: &[VectorBlock]| simulates::<L>(known, new.state, new);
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
        bucket: &mut StateBucket,
        new: &SymbolicState,
        record: &[VectorBlock],
        keep: CoveredStateRemoval,
    ) -> ReplacedStates {
        let is_covered = |known: &[VectorBlock]| simulates::<L>(new.state, known, new);
        if bucket.index.is_none() {
            let replaced = bucket.replace(record, keep, is_covered);
            if bucket.len() > MOST_UNINDEXED {
                for number in 0..bucket.len() {
                    bucket.list(self.hash_anchor(bucket.batch().get(number), new), number, None);
                }
            }
            return replaced;
        }
        let hash = self.hash_anchor(new.state, new);
        let former = bucket.find(hash, is_covered);
        bucket.list(hash, bucket.len(), former);
        bucket.push(record);
        ReplacedStates { count: former.is_some().into(), passed: false }
    }
}
