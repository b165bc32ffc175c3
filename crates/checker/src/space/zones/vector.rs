//! Computes the [successor](super::successor) of a zone with SIMD instructions, one vector of a
//! row's entries at a time.
//!
//! A transition adds and removes few columns, so those that it keeps are shifted by only a few
//! different distances. A row of the successor is therefore assembled from a few loads of the source's
//! row, each shifted by one of those distances and masked.

use bytemuck::{cast_slice, cast_slice_mut, pod_read_unaligned};
use multiversion::multiversion;
use timedart_product::Bound;

use super::successor::{SuccessorZoneRow, ZoneSuccessorClockMap};
use crate::space::lane::{self, Lane, VectorBlock};

/// The most shifted loads from which one vector of a successor's row is assembled. If it would need
/// more, computing the zone entry by entry is quicker.
const MOST_MOVES: usize = 6;

/// Computes zone successors with SIMD vectors. It holds the successor's columns in groups that fill
/// one vector each, starting with the zero clock's column.
pub(super) struct SimdZoneSuccessor<L> {
    groups: Vec<SimdColumnGroup>,
    /// A copy of the source zone, padded by one block on both sides so that shifted loads stay in
    /// bounds.
    source: Vec<L>,
    out: Vec<VectorBlock>,
}

/// As many neighbouring columns of the successor as fit in one vector, one in each lane.
#[derive(Clone, Copy, Default)]
struct SimdColumnGroup {
    moves: [ShiftedRowLoad; MOST_MOVES],
    count: usize,
    /// The first row of the successor's matrix, in the lanes where that does not depend on the
    /// source zone: for the zero clock, for reset clocks, and in the padding. The other lanes have
    /// the highest value.
    fixed: VectorBlock,
    /// The U bound of each column's clock, in the form of a matrix entry. A column whose `top` is
    /// at most this belongs to a clock that is beyond its U bound.
    beyond: VectorBlock,
    /// The bounds of the invariant. `unlimited` has the highest value in the lanes that have no such
    /// bound, and the lowest in the others.
    limit: VectorBlock,
    unlimited: VectorBlock,
    /// Scratch values for the zone being computed: the formula's `top`, a mask that blanks the columns
    /// beyond U, and the current row.
    top: VectorBlock,
    cap: VectorBlock,
    entries: VectorBlock,
}

/// One unaligned load from a row of the padded source. The mask has the lowest value in the lanes that
/// this load supplies.
#[derive(Clone, Copy, Default)]
struct ShiftedRowLoad {
    offset: usize,
    mask: VectorBlock,
}

#[inline(always)]
fn splat<L: Lane>(value: i64) -> VectorBlock {
    L::new(value.clamp(L::LOWEST, L::HIGHEST)).splat()
}

#[inline(always)]
fn set<L: Lane>(block: &mut VectorBlock, lane: usize, value: i64) {
    cast_slice_mut(block)[lane] = L::new(value.max(L::LOWEST));
}

impl SimdColumnGroup {
    #[inline(always)]
    fn clear<L: Lane>(&mut self) {
        self.count = 0;
        (self.fixed, self.beyond) = (splat::<L>(Bound::ZERO.to_bits()), splat::<L>(L::LOWEST));
        self.unlimited = splat::<L>(L::HIGHEST);
        self.limit = VectorBlock::default();
    }

    /// Arranges for a lane to be loaded from a column of the source. Fails if that needs more than
    /// `MOST_MOVES` loads.
    #[inline(always)]
    fn keep<L: Lane>(&mut self, lane: usize, from: usize) -> Option<()> {
        let offset = L::COUNT + from - lane;
        if self.moves[..self.count].last().is_none_or(|last| last.offset != offset) {
            *self.moves.get_mut(self.count)? =
                ShiftedRowLoad { offset, mask: splat::<L>(L::HIGHEST) };
            self.count += 1;
        }
        set::<L>(&mut self.moves[self.count - 1].mask, lane, L::LOWEST);
        set::<L>(&mut self.fixed, lane, L::HIGHEST);
        Some(())
    }

    /// Loads the entries of the source zone's row that starts at `row`, moved to their lanes in
    /// this group of columns. The lanes of reset clocks get the highest value.
    #[inline(always)]
    fn gather<L: Lane>(&self, source: &[L], row: usize) -> VectorBlock {
        let mut entries = splat::<L>(L::HIGHEST);
        for &ShiftedRowLoad { offset, mask } in &self.moves[..self.count] {
            let loaded = pod_read_unaligned(cast_slice(&source[row + offset..][..L::COUNT]));
            entries = L::lesser(entries, L::larger(loaded, mask));
        }
        entries
    }
}

impl<L: Lane> SimdZoneSuccessor<L> {
    pub(super) fn new() -> Self {
        SimdZoneSuccessor { groups: Vec::new(), source: Vec::new(), out: Vec::new() }
    }

    /// Prepares the vector operations for one transition. Returns `None` if the target has stopped
    /// clocks, or a row needs too many loads. The zone must then be computed entry by entry.
    #[inline]
    pub(super) fn adopt(&mut self, plan: &ZoneSuccessorClockMap) -> Option<()> {
        if !plan.stopped.is_empty() {
            return None;
        }
        self.groups.resize_with(plan.breadth().div_ceil(L::COUNT), SimdColumnGroup::default);
        self.groups.iter_mut().for_each(SimdColumnGroup::clear::<L>);
        for (number, column) in (1..).zip(&plan.columns) {
            let (group, lane) = (&mut self.groups[number / L::COUNT], number % L::COUNT);
            set::<L>(&mut group.beyond, lane, column.upper.negated().to_bits());
            match column.from {
                0 => set::<L>(&mut group.fixed, lane, column.shift.to_bits()),
                from => group.keep::<L>(lane, from)?,
            }
        }
        for &(column, most) in &plan.limits {
            let (group, lane) =
                (&mut self.groups[(column + 1) / L::COUNT], (column + 1) % L::COUNT);
            set::<L>(&mut group.limit, lane, most.to_bits());
            set::<L>(&mut group.unlimited, lane, L::LOWEST);
        }
        let room = lane::blocks::<L>(plan.entries()) + 2;
        self.out.resize(room.max(self.out.len()), VectorBlock::default());
        Some(())
    }

    /// The successor of a zone that meets the guard.
    #[inline]
    pub(super) fn compute(&mut self, plan: &ZoneSuccessorClockMap, zone: &[L]) -> &[VectorBlock] {
        let padded = zone.len() + 2 * L::COUNT;
        self.source.resize(padded.max(self.source.len()), L::new(0));
        self.source[L::COUNT..][..zone.len()].copy_from_slice(zone);
        let out = lane::view_mut(&mut self.out);
        match &mut self.groups[..] {
            [only] => fill_narrow(plan, only, (zone, &self.source), out),
            groups => fill_wide(plan, groups, (zone, &self.source), out),
        }
        &self.out[..lane::blocks::<L>(plan.entries())]
    }
}

/// Writes a successor zone whose rows each fit in one SIMD vector. This case has its own function,
/// so that the compiler removes the loops over the vectors of a row.
#[multiversion(targets("x86_64+avx2"))]
fn fill_narrow<L: Lane>(
    plan: &ZoneSuccessorClockMap,
    group: &mut SimdColumnGroup,
    zone: (&[L], &[L]),
    out: &mut [L],
) {
    fill(plan, std::slice::from_mut(group), zone, out);
}

#[multiversion(targets("x86_64+avx2"))]
fn fill_wide<L: Lane>(
    plan: &ZoneSuccessorClockMap,
    groups: &mut [SimdColumnGroup],
    zone: (&[L], &[L]),
    out: &mut [L],
) {
    fill(plan, groups, zone, out);
}

#[inline(always)]
fn store<L: Lane>(out: &mut [L], start: usize, entries: VectorBlock) {
    let entries = L::larger(entries, splat::<L>(L::LOWEST));
    out[start..][..L::COUNT].copy_from_slice(cast_slice(&entries));
}

/// Writes the rows of the successor in order. A block may run past the end of its row, and the next
/// row then overwrites the excess.
#[inline(always)]
fn fill<L: Lane>(
    plan: &ZoneSuccessorClockMap,
    groups: &mut [SimdColumnGroup],
    (zone, padded): (&[L], &[L]),
    out: &mut [L],
) {
    for (number, group) in groups.iter_mut().enumerate() {
        let mut top = L::lesser(group.fixed, group.gather(padded, 0));
        for &(row, least) in &plan.lower {
            top = L::lesser(
                top,
                L::bound_sums(group.gather(padded, row), splat::<L>(least.to_bits())),
            );
        }
        (group.top, group.cap) = (top, L::mask_greater(top, group.beyond));
        store(out, number * L::COUNT, L::lesser(top, group.cap));
    }
    let mut start = plan.breadth();
    for row @ &SuccessorZoneRow { from, reset, lower, grows } in &plan.rows {
        let (left, mut slack) = (plan.left(row, zone), splat::<L>(lower.to_bits()));
        for group in groups.iter_mut() {
            group.entries = L::bound_sums(splat::<L>(left.to_bits()), group.top);
            if reset.is_none() {
                group.entries = L::lesser(group.entries, group.gather(padded, from));
            }
            let delayed = L::bound_sums(group.entries, group.limit);
            slack = L::lesser(slack, L::larger(delayed, group.unlimited));
        }
        let after = if grows { L::least(slack) } else { L::new(left.min(lower).to_bits()) };
        for (number, group) in groups.iter().enumerate() {
            let entries = L::lesser(group.entries, L::bound_sums(after.splat(), group.top));
            store(out, start + number * L::COUNT, L::lesser(entries, group.cap));
        }
        out[start] = after;
        start += plan.breadth();
    }
    store(out, start, VectorBlock::default());
}
