//! Parent links, from which the path to a state is read back.
//!
//! In a search that keeps links, a stored state is a *link record* of two blocks: the id of the record
//! with its clock values, and its [`ParentLink`]. In a cluster, a link to a state of another rank
//! includes the rank of that rank.

use serde::{Deserialize, Serialize};
use timedart_network::Word;
use timedart_product::ActionId;

use super::records::{RecordArena, RecordId, RecordWriter, StoredBlocks};
use crate::budget::SearchResult;
use crate::space::VectorBlock;

/// The low bits of a [`LinkId`] are the id of a link record plus one. The bits from this one on hold a
/// rank plus one, or 0 for the rank's own states.
const RANK_SHIFT: u32 = 32;

/// Identifies one successor of a state. Expanding the state again gives the same successor the same
/// id, which is how a path is rebuilt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SuccessorId {
    pub(crate) action: ActionId,
    /// The successor's position among all that the action gives for the state. A reset at several
    /// delays gives several darts.
    pub(crate) ordinal: u32,
}

/// The predecessor through which a search first reached a state, and which of that predecessor's
/// successors the state is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ParentLink {
    pub(crate) parent: LinkId,
    pub(crate) via: SuccessorId,
}

/// Identifies a state in a search that keeps parent links.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LinkId(pub(crate) u64);

/// The part of a path whose parent links one rank holds.
#[derive(Debug, Serialize, Deserialize)]
pub struct PathSegment {
    /// The steps of this part of the path, in reverse order.
    pub(crate) steps: Vec<SuccessorId>,
    /// The state that this part of the path starts from, which another rank holds. It is
    /// [`LinkId::NONE`] at the start of the path.
    pub(crate) before: LinkId,
}

/// Whether the stored states of a search are link records, or directly their clock values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RecordKind {
    ClockValues,
    Links,
}

/// Reads the clock values of the stored states of one discrete state.
#[derive(Clone, Copy)]
pub(crate) struct StoredStateReader<'a> {
    pub(super) arena: &'a RecordArena,
    pub(super) kind: RecordKind,
    /// The number of vector blocks in the clock values of each stored state.
    pub(super) width: usize,
}

impl SuccessorId {
    /// Stands for a delay of one unit, which is a step of its own only for points.
    pub(crate) const DELAY: SuccessorId = SuccessorId { action: ActionId(u32::MAX), ordinal: 0 };
}

impl ParentLink {
    #[inline]
    pub(crate) fn to_words(self) -> [Word; 2] {
        [self.parent.0, Word::from(self.via.action.0) << 32 | Word::from(self.via.ordinal)]
    }

    #[inline]
    pub(crate) fn from_words([parent, via]: [Word; 2]) -> ParentLink {
        let via = SuccessorId { action: ActionId((via >> 32) as u32), ordinal: via as u32 };
        ParentLink { parent: LinkId(parent), via }
    }

    /// Writes the link record of a state with these clock values.
    pub(super) fn write(
        self,
        clock_values: RecordId,
        arena: &RecordArena,
        writer: &mut RecordWriter,
    ) -> SearchResult<RecordId> {
        writer.append(arena, 2, [[clock_values.0.into(), 0], self.to_words()].into_iter())
    }
}

impl LinkId {
    /// The parent of the initial state.
    pub(crate) const NONE: LinkId = LinkId(0);

    /// Reads a state's id from its copy in [`TakenStates`](super::TakenStates), where it is in the
    /// block after the clock values.
    pub(crate) fn of(taken: &[VectorBlock]) -> LinkId {
        LinkId(taken[taken.len() - 1][0])
    }

    /// Encodes a stored state's id as the vector block that is appended to its clock values when it
    /// is taken for expansion.
    pub(super) fn block(link_record: RecordId) -> VectorBlock {
        [u64::from(link_record.0) + 1, 0]
    }

    /// Adds this rank's number to one of its own ids, so that the id can be sent to another.
    #[inline]
    pub(crate) fn held_by(self, rank: usize) -> LinkId {
        LinkId(self.0 | (rank as u64 + 1) << RANK_SHIFT)
    }

    /// Adds this rank's number to the id in the last block of a state that was taken for
    /// expansion, so that the state can be sent to another rank.
    pub(crate) fn mark(taken: &mut [VectorBlock], rank: usize) {
        taken[taken.len() - 1][0] = LinkId::of(taken).held_by(rank).0;
    }

    /// The rank that holds the state, unless the id names none and so belongs to this rank.
    pub(crate) fn holder(self) -> Option<usize> {
        ((self.0 >> RANK_SHIFT) as usize).checked_sub(1)
    }
}

impl PathSegment {
    /// Follows the parent links back from a state of this rank, until they lead to another rank
    /// or to the start.
    pub(super) fn ending_in(last: LinkId, arena: &RecordArena) -> PathSegment {
        let (mut steps, mut state) = (Vec::new(), LinkId(last.0 & u64::from(u32::MAX)));
        while state != LinkId::NONE && state.holder().is_none() {
            let link = ParentLink::from_words(arena.get(RecordId(state.0 as u32 - 1), 2).at(1));
            steps.push(link.via);
            state = link.parent;
        }
        PathSegment { steps, before: state }
    }
}

impl RecordKind {
    /// The record with the clock values of a stored state.
    #[inline(always)]
    pub(super) fn clock_values(self, stored: RecordId, arena: &RecordArena) -> RecordId {
        match self {
            RecordKind::ClockValues => stored,
            RecordKind::Links => RecordId(arena.get(stored, 1).at(0)[0] as u32),
        }
    }
}

impl<'a> StoredStateReader<'a> {
    #[inline(always)]
    pub(super) fn of(self, stored: RecordId) -> StoredBlocks<'a> {
        self.arena.get(self.kind.clock_values(stored, self.arena), self.width)
    }
}
