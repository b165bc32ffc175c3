//! Tells whether the union of two zones is a zone, so that one stored state can replace both.
//!
//! A stored zone stands for the valuations with `y - x` within `Z[y][x]` for every entry, where `y` is
//! cut off at its L bound and an `x` beyond its U bound counts as infinite. The entrywise maximum `H` of
//! two zones `A` and `B` includes both. A valuation of `H` that lies in neither must break an entry
//! `(y, x)` of `A` and an entry `(v, u)` of `B`. But `(y - x) + (v - u)` equals `(y - u) + (v - x)`, which
//! is within `H[y][u] + H[v][x]`. If that rules out every such pair of entries, `H` is the union.

use timedart_product::Bound;

use crate::space::VectorBlock;
use crate::space::lane::{self, Lane};

/// Zones that differ in more entries than this, on either side, are not compared. They would take long
/// to test, and are hardly ever neighbours.
const MOST_DIFFERENCES: usize = 48;

/// Tests pairs of zones, and reuses its buffers.
#[derive(Default)]
pub(super) struct UnionTest {
    /// For each of the two zones, the positions of the entries in which it is the smaller.
    smaller: [Vec<u32>; 2],
}

impl UnionTest {
    /// Returns true only if every valuation of the entrywise maximum of two zones lies in one of them.
    /// A row of either has `breadth` entries.
    #[inline]
    pub(super) fn is_convex<L: Lane>(&mut self, zones: [&[VectorBlock]; 2], breadth: u32) -> bool {
        let [a, b] = zones.map(lane::view::<L>);
        let bound = |entry: L| Bound::from_bits(entry.into());
        let hull = |row_start: u32, column: u32| {
            let position = (row_start + column) as usize;
            bound(a[position].max(b[position]))
        };
        // The column of a clock beyond its U bound holds the lowest value. Read as a bound, that is
        // stricter than what the column stands for, so it can only make this test refuse a union.
        let exclude_each_other = |in_a: u32, in_b: u32| {
            let (x, u) = (in_a % breadth, in_b % breadth);
            let broken = bound(a[in_a as usize]).negated() + bound(b[in_b as usize]).negated();
            broken + hull(in_a - x, u) + hull(in_b - u, x) < Bound::ZERO
        };
        let [in_a, in_b] =
            [smaller_entries::<L>(zones), smaller_entries::<L>([zones[1], zones[0]])];
        // For nearly all pairs of zones, the first entries in which they differ already show that
        // their union is not convex. So those are tested before the rest are listed.
        if let (Some(in_a), Some(in_b)) = (in_a.clone().next(), in_b.clone().next())
            && !exclude_each_other(in_a, in_b)
        {
            return false;
        }
        for (list, positions) in self.smaller.iter_mut().zip([in_a, in_b]) {
            list.clear();
            list.extend(positions.take(MOST_DIFFERENCES + 1));
        }
        let [in_a, in_b] = &self.smaller;
        in_a.len().max(in_b.len()) <= MOST_DIFFERENCES
            && in_a.iter().all(|&in_a| in_b.iter().all(|&in_b| exclude_each_other(in_a, in_b)))
    }
}

/// The positions of the entries in which the first zone is smaller than the second.
#[inline(always)]
fn smaller_entries<L: Lane>(
    [own, other]: [&[VectorBlock]; 2],
) -> impl Iterator<Item = u32> + Clone {
    let (mut next_block, mut lanes) = (0, 0_u32);
    std::iter::from_fn(move || {
        while lanes == 0 {
            lanes = L::greater(*other.get(next_block)?, own[next_block]);
            next_block += 1;
        }
        let lane = lanes.trailing_zeros();
        lanes &= lanes - 1;
        Some(((next_block - 1) * L::COUNT) as u32 + lane)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The zone of one clock between two bounds.
    fn interval(from: Bound, to: Bound) -> [VectorBlock; 1] {
        let mut zone = [VectorBlock::default()];
        let entries = [Bound::ZERO, from, to, Bound::ZERO].map(|it| it.to_bits() as i8);
        lane::view_mut::<i8>(&mut zone)[..4].copy_from_slice(&entries);
        zone
    }

    #[test]
    fn intervals_merge_unless_a_point_lies_between_them() {
        let merge = |to: Bound, from: Bound| {
            let (first, second) = (interval(Bound::ZERO, to), interval(from, Bound::at_most(9)));
            UnionTest::default().is_convex::<i8>([&first, &second], 2)
        };
        assert!(merge(Bound::at_most(4), Bound::at_most(-4)));
        assert!(merge(Bound::below(4), Bound::at_most(-4)));
        assert!(merge(Bound::at_most(4), Bound::below(-4)));
        assert!(!merge(Bound::below(4), Bound::below(-4)));
        assert!(!merge(Bound::at_most(4), Bound::at_most(-5)));
    }
}
