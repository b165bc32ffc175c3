//! A point covers only itself.

use super::CoveringTest;
use super::bucket::{CoveredStateRemoval, ReplacedStates, StateBucket, hash};
use crate::space::SymbolicState;
use crate::store::link::StoredStateReader;
use crate::store::records::{RecordId, StoredBlocks};

/// The covering test for points, which is equality.
pub(super) struct PointCovering;

impl CoveringTest for PointCovering {
    fn is_covered_by(&self, new: &SymbolicState, known: StoredBlocks) -> bool {
        known.equals(new.state)
    }

    fn covers(&self, new: &SymbolicState, known: StoredBlocks) -> bool {
        known.equals(new.state)
    }

    fn is_covered_in(
        &mut self,
        new: &SymbolicState,
        bucket: &mut StateBucket,
        reader: StoredStateReader,
        _: &mut u64,
    ) -> bool {
        bucket.find(hash(new.state), |known| reader.of(known).equals(new.state)).is_some()
    }

    fn add(
        &mut self,
        new: &SymbolicState,
        record: RecordId,
        bucket: &mut StateBucket,
        reader: StoredStateReader,
        _: CoveredStateRemoval,
    ) -> ReplacedStates {
        if bucket.index.is_none() {
            bucket.enter_in_table(
                hash(&Vec::from_iter(reader.of(bucket.records[0]).iter())),
                0,
                None,
            );
        }
        bucket.enter_in_table(hash(new.state), bucket.len(), None);
        bucket.records.push(record);
        ReplacedStates::default()
    }
}
