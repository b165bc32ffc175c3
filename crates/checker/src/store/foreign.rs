//! Parent links across the processes of a cluster. A link to a state of another process includes the
//! rank of that process.

use serde::{Deserialize, Serialize};

use super::{LinkId, PassedWaiting, SuccessorId};
use crate::space::VectorBlock;

/// A [`LinkId`] has the shard in its top bits and the link's position in its low bits. These bits
/// between them hold a rank plus one, or 0 for the process's own states.
const RANK_SHIFT: u32 = 36;
const RANK_MASK: u64 = 0xfff << RANK_SHIFT;

/// The part of a path whose parent links one process holds.
#[derive(Debug, Serialize, Deserialize)]
pub struct PathSegment {
    /// Its steps, the last first.
    pub(crate) steps: Vec<SuccessorId>,
    /// The state before them, which another process holds.
    pub(crate) before: LinkId,
}

impl LinkId {
    /// Adds this process's rank to one of its own ids, so that the id can be sent to another.
    #[inline]
    pub(crate) fn held_by(self, rank: usize) -> LinkId {
        LinkId(self.0 | (rank as u64 + 1) << RANK_SHIFT)
    }

    /// Adds the rank to the id at the end of a record.
    pub(crate) fn mark(record: &mut [VectorBlock], rank: usize) {
        record[record.len() - 1][0] = LinkId::of(record).held_by(rank).0;
    }

    /// The rank that holds the state, unless the id has none and so belongs to this process.
    pub(crate) fn holder(self) -> Option<usize> {
        (((self.0 & RANK_MASK) >> RANK_SHIFT) as usize).checked_sub(1)
    }
}

impl PassedWaiting {
    /// Follows the parent links back from one of its states, until they lead to another process or to
    /// the start.
    pub(crate) fn path_segment(&self, last: LinkId) -> PathSegment {
        let (mut steps, mut state) = (Vec::new(), LinkId(last.0 & !RANK_MASK));
        while let Some((shard, index)) = state.place().filter(|_| state.holder().is_none()) {
            let link = self.lock(shard).link(index);
            steps.push(link.via);
            state = link.parent;
        }
        PathSegment { steps, before: state }
    }
}
