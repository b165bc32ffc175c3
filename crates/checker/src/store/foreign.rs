//! A trail that runs through several ranks. A link to another rank's state says which rank that is.

use super::{LinkId, PassedWaiting, SuccessorId};
use crate::space::VectorBlock;

/// These bits of an id, above any position in a trail and below the shard, hold a rank plus one.
const RANK_SHIFT: u32 = 36;
const RANK_MASK: u64 = 0xfff << RANK_SHIFT;

impl LinkId {
    /// One of this rank's ids, as the other ranks know it.
    #[inline]
    pub(crate) fn held_by(self, rank: usize) -> LinkId {
        LinkId(self.0 | (rank as u64 + 1) << RANK_SHIFT)
    }

    /// The same for the id in a record.
    pub(crate) fn mark(record: &mut [VectorBlock], rank: usize) {
        record[record.len() - 1][0] = LinkId::of(record).held_by(rank).0;
    }

    /// The rank that it names, if any.
    pub(crate) fn holder(self) -> Option<usize> {
        (((self.0 & RANK_MASK) >> RANK_SHIFT) as usize).checked_sub(1)
    }
}

impl PassedWaiting {
    /// The steps back from one of its states for as long as it holds them, and the state before those.
    pub(crate) fn way_back(&self, last: LinkId) -> (Vec<SuccessorId>, LinkId) {
        let (mut steps, mut state) = (Vec::new(), LinkId(last.0 & !RANK_MASK));
        while let Some((shard, index)) = state.place().filter(|_| state.holder().is_none()) {
            let link = self.lock(shard).link(index);
            steps.push(link.via);
            state = link.parent;
        }
        (steps, state)
    }
}
