//! Tests whether one symbolic state covers another of the same discrete state, so that the other need
//! not be explored.

mod bucket;
mod darts;
mod points;
mod union;
mod zones;

pub(super) use bucket::{CoveredStateRemoval, ReplacedStates, StateBucket};

use super::link::StoredStateReader;
use super::records::{RecordId, StoredBlocks};
use crate::space::lane::Lane;
use crate::space::{LaneWidth, Representation, SymbolicState, VectorBlock};

/// The covering test for one kind of symbolic state.
pub(crate) trait CoveringTest: Send {
    /// Whether a stored state covers a new one.
    fn is_covered_by(&self, new: &SymbolicState, known: StoredBlocks) -> bool;

    /// Whether a new state covers a stored one.
    fn covers(&self, new: &SymbolicState, known: StoredBlocks) -> bool;

    /// Tries to merge a new state with some stored ones. If it does, it writes a state that covers
    /// them all to `merged`, and returns true.
    fn merge(
        &mut self,
        _new: &SymbolicState,
        _stored: &[RecordId],
        _reader: StoredStateReader,
        _merged: &mut Vec<VectorBlock>,
    ) -> bool {
        false
    }

    /// Whether some state of a bucket covers a new one. It adds the number of comparisons to `scanned`.
    fn is_covered_in(
        &mut self,
        new: &SymbolicState,
        bucket: &mut StateBucket,
        reader: StoredStateReader,
        scanned: &mut u64,
    ) -> bool;

    /// Adds a state that is not covered to a bucket, and removes the states that it covers. `record`
    /// is the new state as it is stored.
    fn add(
        &mut self,
        new: &SymbolicState,
        record: RecordId,
        bucket: &mut StateBucket,
        reader: StoredStateReader,
        removal: CoveredStateRemoval,
    ) -> ReplacedStates;
}

/// Which zones are stored for one discrete state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ZoneMerging {
    /// Every zone that no other covers, as it was computed.
    Separate,
    /// Every zone that no other covers, but two zones whose union is itself a zone are replaced
    /// with that union.
    Unions,
    /// A single zone, the convex hull of all that are reached, which over-approximates them.
    Hull,
}

/// Creates the covering test for points, darts or zones whose values are stored in integers of the
/// given width.
pub(crate) fn covering(
    kind: Representation,
    width: LaneWidth,
    merging: ZoneMerging,
) -> Box<dyn CoveringTest> {
    fn on<L: Lane>(kind: Representation, merging: ZoneMerging) -> Box<dyn CoveringTest> {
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
