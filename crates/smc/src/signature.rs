//! Sets of memory cells in a fixed number of bits, as in a Bloom filter with one hash function.

use std::ops::{BitAnd, BitOr, BitOrAssign, RangeInclusive};

const WORDS: usize = 4;

/// The number of bits that stand for kinds of step, and not for cells.
const SPECIAL_BITS: u32 = 3;

const CELL_BITS: u32 = WORDS as u32 * u64::BITS - SPECIAL_BITS;

/// An over-approximation of a set of cells, such as those that a guard reads or an update writes.
/// Several cells may share a bit, which at worst makes the simulator recompute something that has
/// not changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct CellSignature([u64; WORDS]);

impl CellSignature {
    pub(crate) const NONE: CellSignature = CellSignature([0; WORDS]);
    pub(crate) const ALL: CellSignature = CellSignature([u64::MAX; WORDS]);
    /// Every transition writes this. Code that draws random numbers reads it.
    pub(crate) const TRANSITION: CellSignature = CellSignature([1, 0, 0, 0]);
    /// Every transition and every integration step writes this. A condition reads it while it is
    /// not linear in time.
    pub(crate) const INTEGRATION: CellSignature = CellSignature([2, 0, 0, 0]);
    /// Every delay writes this. An observer reads it if it follows the value of a clock.
    pub(crate) const DELAY: CellSignature = CellSignature([4, 0, 0, 0]);

    /// The groups of cells with these numbers.
    pub(crate) fn of_groups(groups: RangeInclusive<u32>) -> CellSignature {
        let mut signature = CellSignature::NONE;
        for group in groups.take(CELL_BITS as usize) {
            let bit = SPECIAL_BITS + group % CELL_BITS;
            signature.0[(bit / u64::BITS) as usize] |= 1 << (bit % u64::BITS);
        }
        signature
    }

    #[inline]
    pub(crate) fn meets(self, other: CellSignature) -> bool {
        let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
        a & e | b & f | c & g | d & h != 0
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        !self.meets(self)
    }
}

impl BitAnd for CellSignature {
    type Output = CellSignature;

    fn bitand(self, other: CellSignature) -> CellSignature {
        CellSignature(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl BitOr for CellSignature {
    type Output = CellSignature;

    #[inline]
    fn bitor(self, other: CellSignature) -> CellSignature {
        let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
        CellSignature([a | e, b | f, c | g, d | h])
    }
}

impl BitOrAssign for CellSignature {
    #[inline]
    fn bitor_assign(&mut self, other: CellSignature) {
        *self = *self | other;
    }
}
