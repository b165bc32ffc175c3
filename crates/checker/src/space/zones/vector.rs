//! The formula of [`successor`](super::successor) on vectors: a block of a row at a time.
//!
//! The columns that a jump keeps move by only a few different distances. So a row of the target is
//! put together from a few loads of the source's row, each shifted by one of those and masked.

use bytemuck::{cast_slice, cast_slice_mut, pod_read_unaligned};
use multiversion::multiversion;
use timedart_product::Bound;

use super::successor::{SuccessorPlan, TargetRow};
use crate::space::lane::{self, Lane, VectorBlock};

/// With more loads than this for each block, single entries are quicker.
const MOST_MOVES: usize = 6;

/// A plan's columns, zero's first, in blocks.
pub(super) struct VectorSuccessor<L> {
    groups: Vec<ColumnGroup>,
    /// The source, with a block's worth of room on both sides.
    source: Vec<L>,
    out: Vec<VectorBlock>,
}

/// One block's worth of neighbouring columns.
#[derive(Clone, Copy, Default)]
struct ColumnGroup {
    moves: [ShiftedLoad; MOST_MOVES],
    count: usize,
    /// The `top` of zero, of the clocks that are reset, and of the lanes past the last column. The
    /// other lanes have the highest value.
    fixed: VectorBlock,
    /// A `top` of at most this is beyond U.
    beyond: VectorBlock,
    /// The invariant, and a mask that has the lowest value where there is one.
    limit: VectorBlock,
    unlimited: VectorBlock,
    /// For the zone at hand: `top`, the lowest value in each blank column, and the row's entries.
    top: VectorBlock,
    cap: VectorBlock,
    entries: VectorBlock,
}

/// The lanes that come from one offset in a row of the padded source. They have the lowest value.
#[derive(Clone, Copy, Default)]
struct ShiftedLoad {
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

impl ColumnGroup {
    #[inline(always)]
    fn clear<L: Lane>(&mut self) {
        self.count = 0;
        (self.fixed, self.beyond) = (splat::<L>(Bound::ZERO.to_bits()), splat::<L>(L::LOWEST));
        self.unlimited = splat::<L>(L::HIGHEST);
        self.limit = VectorBlock::default();
    }

    /// Lets a lane come from a column of the source, unless that takes a load too many.
    #[inline(always)]
    fn keep<L: Lane>(&mut self, lane: usize, from: usize) -> Option<()> {
        let offset = L::COUNT + from - lane;
        if self.moves[..self.count].last().is_none_or(|last| last.offset != offset) {
            *self.moves.get_mut(self.count)? = ShiftedLoad { offset, mask: splat::<L>(L::HIGHEST) };
            self.count += 1;
        }
        set::<L>(&mut self.moves[self.count - 1].mask, lane, L::LOWEST);
        set::<L>(&mut self.fixed, lane, L::HIGHEST);
        Some(())
    }

    /// The kept entries of the source's row that starts at `row`. Other lanes have the highest value.
    #[inline(always)]
    fn gather<L: Lane>(&self, source: &[L], row: usize) -> VectorBlock {
        let mut entries = splat::<L>(L::HIGHEST);
        for &ShiftedLoad { offset, mask } in &self.moves[..self.count] {
            let loaded = pod_read_unaligned(cast_slice(&source[row + offset..][..L::COUNT]));
            entries = L::lesser(entries, L::larger(loaded, mask));
        }
        entries
    }
}

impl<L: Lane> VectorSuccessor<L> {
    pub(super) fn new() -> Self {
        VectorSuccessor { groups: Vec::new(), source: Vec::new(), out: Vec::new() }
    }

    /// Takes on a plan, unless vectors do not suit it.
    #[inline]
    pub(super) fn adopt(&mut self, plan: &SuccessorPlan) -> Option<()> {
        if !plan.stopped.is_empty() {
            return None;
        }
        self.groups.resize_with(plan.breadth().div_ceil(L::COUNT), ColumnGroup::default);
        self.groups.iter_mut().for_each(ColumnGroup::clear::<L>);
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
    pub(super) fn compute(&mut self, plan: &SuccessorPlan, zone: &[L]) -> &[VectorBlock] {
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

/// With one strip, the loops over strips compile away.
#[multiversion(targets("x86_64+avx2"))]
fn fill_narrow<L: Lane>(
    plan: &SuccessorPlan,
    group: &mut ColumnGroup,
    zone: (&[L], &[L]),
    out: &mut [L],
) {
    fill(plan, std::slice::from_mut(group), zone, out);
}

#[multiversion(targets("x86_64+avx2"))]
fn fill_wide<L: Lane>(
    plan: &SuccessorPlan,
    groups: &mut [ColumnGroup],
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

/// Writes the rows in order. What a block spills past its row, the next row overwrites.
#[inline(always)]
fn fill<L: Lane>(
    plan: &SuccessorPlan,
    groups: &mut [ColumnGroup],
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
    for row @ &TargetRow { from, reset, lower, grows } in &plan.rows {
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
