//! Clock values are stored as the lanes of SIMD vectors. These are the vector operations on them.

use bytemuck::{Pod, cast};
use wide::{i8x16, i16x8, i32x4, i64x2};

/// The contents of one 128-bit vector register. The clock values of a state fill a few of these,
/// padded with zeros.
pub(crate) type VectorBlock = [u64; 2];

/// The integer type of one lane of a SIMD vector, which holds one clock value or one entry of a zone.
pub(crate) trait Lane: Pod + Ord + Send + Into<i64> + std::ops::Sub<Output = Self> {
    /// A value below every bound. For 64-bit lanes it leaves room to add bounds to it without
    /// overflow.
    const LOWEST: i64;
    /// A value above every bound. For 64-bit lanes it leaves room to add bounds to it without
    /// overflow.
    const HIGHEST: i64;

    /// The number of lanes of this type in one 128-bit vector block.
    const COUNT: usize = size_of::<VectorBlock>() / size_of::<Self>();

    /// Converts a number to the lane type. The caller must know that it is in range.
    fn new(value: i64) -> Self;

    /// A block with this value in every lane.
    fn splat(self) -> VectorBlock;

    /// The lesser and the greater value, lane by lane.
    fn lesser(first: VectorBlock, second: VectorBlock) -> VectorBlock;
    fn larger(first: VectorBlock, second: VectorBlock) -> VectorBlock;

    /// The sums, lane by lane. They saturate instead of overflowing.
    fn sums(first: VectorBlock, second: VectorBlock) -> VectorBlock;

    /// The differences, lane by lane. Both blocks must hold clock values, so that none overflows.
    fn differences(first: VectorBlock, second: VectorBlock) -> VectorBlock;

    /// The sums of DBM bounds with their strictness bits, lane by lane. They saturate instead of
    /// overflowing.
    fn bound_sums(first: VectorBlock, second: VectorBlock) -> VectorBlock;

    /// Compares two vector blocks lane by lane. The result has [`Self::HIGHEST`] in each lane in
    /// which the first is greater, and [`Self::LOWEST`] in the others.
    fn mask_greater(first: VectorBlock, second: VectorBlock) -> VectorBlock;

    /// The least and the greatest of a block's lanes.
    fn least(block: VectorBlock) -> Self;
    fn greatest(block: VectorBlock) -> Self;

    /// The first and the last delay after which the point `u` simulates the point `v`. Each lane of
    /// `u` must then be at least `min(v, lower)`, and at most `v` unless `v` is at least `beyond`.
    fn delays(
        u: VectorBlock,
        v: VectorBlock,
        lower: VectorBlock,
        beyond: VectorBlock,
    ) -> (Self, Self);

    /// A bit for each lane in which the first block is greater.
    fn greater(first: VectorBlock, second: VectorBlock) -> u32;
}

macro_rules! lanes {
    ($($lane:ty: $vector:ty, $bits:expr);*) => {$(
        impl Lane for $lane {
            const LOWEST: i64 = -(1 << $bits);
            const HIGHEST: i64 = (1 << $bits) - 1;

            #[inline(always)]
            fn new(value: i64) -> Self {
                debug_assert!((Self::LOWEST..=Self::HIGHEST).contains(&value));
                value as $lane
            }

            #[inline(always)]
            fn splat(self) -> VectorBlock {
                cast(<$vector>::splat(self))
            }

            #[inline(always)]
            fn lesser(first: VectorBlock, second: VectorBlock) -> VectorBlock {
                cast(cast::<_, $vector>(first).min(cast(second)))
            }

            #[inline(always)]
            fn larger(first: VectorBlock, second: VectorBlock) -> VectorBlock {
                cast(cast::<_, $vector>(first).max(cast(second)))
            }

            #[inline(always)]
            fn sums(first: VectorBlock, second: VectorBlock) -> VectorBlock {
                cast(cast::<_, $vector>(first).saturating_add(cast(second)))
            }

            #[inline(always)]
            fn differences(first: VectorBlock, second: VectorBlock) -> VectorBlock {
                cast(cast::<_, $vector>(first) - cast::<_, $vector>(second))
            }

            #[inline(always)]
            fn bound_sums(first: VectorBlock, second: VectorBlock) -> VectorBlock {
                let [first, second] = [first, second].map(cast::<_, $vector>);
                let either_closed = (first | second) & <$vector>::splat(1);
                cast(first.saturating_add(second).saturating_sub(either_closed))
            }

            #[inline(always)]
            fn mask_greater(first: VectorBlock, second: VectorBlock) -> VectorBlock {
                let [high, low] = [Self::HIGHEST as $lane, Self::LOWEST as $lane].map(<$vector>::splat);
                cast(cast::<_, $vector>(first).simd_gt(cast::<_, $vector>(second)).select(high, low))
            }

            #[inline(always)]
            fn least(block: VectorBlock) -> Self {
                cast::<_, $vector>(block).reduce_min()
            }

            #[inline(always)]
            fn greatest(block: VectorBlock) -> Self {
                cast::<_, $vector>(block).reduce_max()
            }

            #[inline(always)]
            fn delays(u: VectorBlock, v: VectorBlock, lower: VectorBlock, beyond: VectorBlock) -> (Self, Self) {
                let [u, v, lower, beyond] = [u, v, lower, beyond].map(cast::<_, $vector>);
                let last = beyond.simd_gt(v).select(v - u, <$vector>::splat(Self::HIGHEST as $lane));
                ((v.min(lower) - u).reduce_max(), last.reduce_min())
            }

            #[inline(always)]
            fn greater(first: VectorBlock, second: VectorBlock) -> u32 {
                cast::<_, $vector>(first).simd_gt(cast::<_, $vector>(second)).to_bitmask()
            }
        }
    )*};
}

lanes!(i8: i8x16, 7; i16: i16x8, 15; i32: i32x4, 31; i64: i64x2, 60);

/// Keeps the lanes of a block in which `mask` has all bits set, and makes the others 0.
#[inline(always)]
pub(crate) fn masked(block: VectorBlock, mask: VectorBlock) -> VectorBlock {
    [block[0] & mask[0], block[1] & mask[1]]
}

/// Whether a lane type suffices for a model with this largest constant. A zone's entry is twice a
/// constant plus a strictness bit, and a dart's value plus a delay can be as large.
pub(crate) fn holds<L: Lane>(constant: i64) -> bool {
    2 * (constant + 1) < L::HIGHEST
}

/// The number of 128-bit vector blocks that hold this many lanes. Even a state with no clocks takes
/// one.
#[inline]
pub(crate) fn blocks<L: Lane>(lanes: usize) -> usize {
    (lanes * size_of::<L>()).div_ceil(size_of::<VectorBlock>()).max(1)
}

#[inline(always)]
pub(crate) fn view<L: Lane>(blocks: &[VectorBlock]) -> &[L] {
    bytemuck::cast_slice(blocks)
}

#[inline(always)]
pub(crate) fn view_mut<L: Lane>(blocks: &mut [VectorBlock]) -> &mut [L] {
    bytemuck::cast_slice_mut(blocks)
}

/// Makes `buffer` just large enough for this many lanes, with its padding zeroed.
#[inline]
pub(crate) fn prepare<L: Lane>(buffer: &mut Vec<VectorBlock>, lanes: usize) {
    let width = blocks::<L>(lanes);
    buffer.resize(width, VectorBlock::default());
    buffer[width - 1] = VectorBlock::default();
}
