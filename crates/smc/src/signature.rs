//! Sets of memory cells in a fixed number of bits.

use std::ops::{BitOr, BitOrAssign, RangeInclusive};

const WORDS: usize = 4;

/// The bits that stand for no cell.
const SPECIAL_BITS: u32 = 2;

const CELL_BITS: u32 = WORDS as u32 * u64::BITS - SPECIAL_BITS;

/// An over-approximation of a set of cells. Several cells may share a bit, which at worst makes the
/// simulator recompute something that has not changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Signature([u64; WORDS]);

impl Signature {
    pub(crate) const NONE: Signature = Signature([0; WORDS]);
    pub(crate) const ALL: Signature = Signature([u64::MAX; WORDS]);
    /// Every transition writes this. Code that draws random numbers reads it.
    pub(crate) const TRANSITION: Signature = Signature([1, 0, 0, 0]);
    /// Every transition and every integration step writes this. A condition reads it while it is
    /// not linear in time.
    pub(crate) const INTEGRATION: Signature = Signature([2, 0, 0, 0]);

    /// The groups of cells with these numbers.
    pub(crate) fn of_groups(groups: RangeInclusive<u32>) -> Signature {
        let mut signature = Signature::NONE;
        for group in groups.take(CELL_BITS as usize) {
            let bit = SPECIAL_BITS + group % CELL_BITS;
            signature.0[(bit / u64::BITS) as usize] |= 1 << (bit % u64::BITS);
        }
        signature
    }

    #[inline]
    pub(crate) fn meets(self, other: Signature) -> bool {
        let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
        a & e | b & f | c & g | d & h != 0
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        !self.meets(self)
    }
}

impl BitOr for Signature {
    type Output = Signature;

    #[inline]
    fn bitor(self, other: Signature) -> Signature {
        let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
        Signature([a | e, b | f, c | g, d | h])
    }
}

impl BitOrAssign for Signature {
    #[inline]
    fn bitor_assign(&mut self, other: Signature) {
        *self = *self | other;
    }
}
