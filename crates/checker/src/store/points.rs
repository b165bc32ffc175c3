//! A point covers only itself.

use super::bucket::hash;
use super::{CoveredStateRemoval, CoveringTest, ReplacedStates, StateBucket};
use crate::space::{SymbolicState, VectorBlock};

/// The covering test for points, which is equality.
pub(super) struct PointCovering;

impl CoveringTest for PointCovering {
    fn covers(&self, outer: &[VectorBlock], inner: &[VectorBlock], like: &SymbolicState) -> bool {
        outer[..like.state.len()] == inner[..like.state.len()]
    }

    fn is_covered(&mut self, bucket: &mut StateBucket, new: &SymbolicState, _: &mut u64) -> bool {
        bucket.find(hash(new.state), |known| known.starts_with(new.state)).is_some()
    }

    fn add(
        &mut self,
        bucket: &mut StateBucket,
        new: &SymbolicState,
        record: &[VectorBlock],
        _: CoveredStateRemoval,
    ) -> ReplacedStates {
        if bucket.index.is_none() {
            bucket.list(hash(&bucket.batch().get(0)[..new.state.len()]), 0, None);
        }
        bucket.list(hash(new.state), bucket.len(), None);
        bucket.push(record);
        ReplacedStates::default()
    }
}
