//! Parent links, from which the path to a state is read back.

use serde::{Deserialize, Serialize};
use timedart_network::Word;
use timedart_product::ActionId;

use crate::space::VectorBlock;

/// Identifies one successor of a state. Expanding the state again gives the same successor the same
/// id, which is how a path is rebuilt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SuccessorId {
    pub(crate) action: ActionId,
    /// Its position among the state's successors by that action.
    pub(crate) ordinal: u32,
}

/// The predecessor through which a search first reached a state, and which of that predecessor's
/// successors the state is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ParentLink {
    pub(crate) parent: LinkId,
    pub(crate) via: SuccessorId,
}

/// Identifies a state in a search that keeps parent links, by the position of its link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LinkId(pub(crate) u64);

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
}

impl LinkId {
    /// The parent of the initial state.
    pub(crate) const NONE: LinkId = LinkId(0);

    /// The id in the last block of a record.
    pub(crate) fn of(record: &[VectorBlock]) -> LinkId {
        LinkId(record[record.len() - 1][0])
    }

    /// The shard that holds the link, and the position in that shard's list of links.
    pub(super) fn place(self) -> Option<(usize, usize)> {
        (self != LinkId::NONE).then(|| ((self.0 >> 48) as usize, (self.0 << 16 >> 16) as usize - 1))
    }
}
