//! Zones, stored as a rectangular part of a difference bound matrix. Where a reset makes one dart for
//! each possible delay, one zone holds them all.
//!
//! Read each clock as two copies that are reset together, one tested only from below and one only
//! from above. A large value of the first is never worse, nor a small value of the second, so all
//! that matters of a zone is how large `y - x` can be, for `y` with an L and `x` with a U. The matrix
//! `Z` has a row for each such `y` and a column for each such `x`, after a row and a column for zero.
//!
//! No clock but zero is both a row and a column, so every shortest path passes through zero, and
//! one quadratic pass keeps the matrix canonical. [`successor`] has the formula.
//!
//! A stored zone is then cut off at `y <= L(y)`, and the column of an `x` that is beyond `U(x)` is
//! set to the lowest value. What is left is the threshold matrix of the aLU test of Herbreteau,
//! Srivathsan and Walukiewicz: one zone covers another exactly if none of its entries is smaller.

mod successor;
mod vector;

use successor::ZoneSuccessorClockMap;
use timedart_product::{Bound, BoundSide, ClockContext, ClockFormula, Constraint};
use vector::SimdZoneSuccessor;

use super::lane::{self, Lane};
use super::{
    ClockSpace, ClockTransition, Dbm, EmitSuccessor, StateBatch, SymbolicState, VectorBlock,
};
use crate::answer::{Limit, OversizedStatePart};
use crate::budget::{Budget, SearchResult};
use crate::solver::{ConstraintSet, satisfy};

/// Computing a successor with SIMD vectors is quicker than entry by entry once the number of entries
/// times the lanes in a block reaches this.
const LEAST_FOR_VECTORS: usize = 192;

/// Computes with zones whose entries are of type `L`.
pub(super) struct ZoneSpace<L> {
    source: MatrixLayout,
    plan: ZoneSuccessorClockMap,
    vectors: SimdZoneSuccessor<L>,
    out: Vec<VectorBlock>,
    /// The bytes that one matrix may take.
    allowance: usize,
}

/// The rows and columns of the clocks in the matrices of one discrete state.
struct MatrixLayout {
    context: ClockContext,
    /// For each clock, its row and its column. The row is valid only if the clock has an L bound, and
    /// the column only if it has a U bound.
    places: Vec<(u32, u32)>,
    height: usize,
    breadth: usize,
}

#[inline(always)]
fn bound<L: Lane>(entry: L) -> Bound {
    Bound::from_bits(entry.into())
}

/// The row and the column of each active clock in a zone's matrix. The row is 0 for a clock with no
/// L bound, and the column is 0 for one with no U bound.
fn places(context: &ClockContext) -> impl Iterator<Item = (usize, usize)> {
    context.clocks.iter().scan((0, 0), |(row, column), active| {
        let (has_row, has_column) =
            (usize::from(active.has_lower()), usize::from(active.has_upper()));
        (*row, *column) = (*row + has_row, *column + has_column);
        Some((*row * has_row, *column * has_column))
    })
}

fn dimensions(context: &ClockContext) -> (usize, usize) {
    places(context).fold((1, 1), |(height, breadth), (row, column)| {
        (height.max(row + 1), breadth.max(column + 1))
    })
}

impl MatrixLayout {
    /// The position of a constraint's clock in the zone's matrix: its row for a lower bound, and
    /// its column for an upper bound.
    #[inline]
    fn place(&self, constraint: &Constraint) -> usize {
        debug_assert!(
            self.context.keeps(*constraint),
            "{constraint:?} is beyond the clock's bounds"
        );
        let (row, column) = self.places[constraint.clock.index()];
        (if constraint.side == BoundSide::Lower { row } else { column }) as usize
    }

    /// Whether a zone intersects a guard, which it does unless the two form a negative cycle. A
    /// shortest cycle passes through the zero clock only once, so it uses at most one lower and one
    /// upper bound of the guard.
    #[inline]
    fn satisfies<L: Lane>(&self, zone: &[L], guard: &[Constraint]) -> bool {
        let mut shortest = Bound::ZERO;
        for constraint in guard {
            if shortest < Bound::ZERO {
                break;
            }
            let place = self.place(constraint);
            if constraint.side == BoundSide::Upper {
                shortest = shortest.min(bound(zone[place]) + constraint.bound);
                continue;
            }
            let via = |column: usize| constraint.bound + bound(zone[place * self.breadth + column]);
            shortest = shortest.min(via(0));
            for upper in guard.iter().filter(|upper| upper.side == BoundSide::Upper) {
                shortest = shortest.min(via(self.place(upper)) + upper.bound);
            }
        }
        shortest == Bound::ZERO
    }

    /// The zone as a full DBM, with the cut-offs at L and U undone. This needs bounds that preserve
    /// deadlocks, where every clock has both an L and a U. Each valuation of the result is then
    /// bisimilar to one that is reachable.
    fn widen<L: Lane>(&self, zone: &[L]) -> Dbm {
        let clocks = &self.context.clocks;
        assert!(
            self.height == clocks.len() + 1 && self.breadth == self.height,
            "differences need mirrored bounds"
        );
        let saturated = |column: usize| zone[column].into() == L::LOWEST;
        Dbm::new(&self.context, |row, column| {
            let entry = bound(zone[row * self.breadth + column]);
            match row.checked_sub(1).map(|row| clocks[row].lower) {
                None if saturated(column) => clocks[column - 1].upper.negated(),
                Some(lower) if saturated(column) || entry >= lower + bound(zone[column]) => {
                    Bound::INFINITY
                }
                _ => entry,
            }
        })
    }
}

impl<L: Lane> ZoneSpace<L> {
    pub(super) fn new(clocks: usize, allowance: usize) -> Self {
        let source = MatrixLayout {
            context: ClockContext::default(),
            places: vec![(0, 0); clocks],
            height: 1,
            breadth: 1,
        };
        ZoneSpace {
            source,
            plan: ZoneSuccessorClockMap::new(clocks),
            vectors: SimdZoneSuccessor::new(),
            out: Vec::new(),
            allowance,
        }
    }
}

impl<L: Lane> ClockSpace for ZoneSpace<L> {
    fn origin(&self) -> Vec<VectorBlock> {
        let mut origin = vec![VectorBlock::default()];
        lane::view_mut(&mut origin)[0] = L::new(Bound::ZERO.to_bits());
        origin
    }

    fn set_source(&mut self, from: &ClockContext) {
        let source = &mut self.source;
        source.context.clone_from(from);
        let (mut row, mut column) = (1, 1);
        for active in &from.clocks {
            source.places[active.clock.index()] = (row, column);
            row += u32::from(active.has_lower());
            column += u32::from(active.has_upper());
        }
        (source.height, source.breadth) = (row as usize, column as usize);
    }

    fn admits(&self, state: &[VectorBlock], guard: &[Constraint]) -> bool {
        self.source.satisfies::<L>(lane::view(state), guard)
    }

    fn meets(
        &self,
        state: &[VectorBlock],
        formula: &ClockFormula,
        budget: &Budget,
    ) -> SearchResult<bool> {
        let (source, zone) = (&self.source, lane::view::<L>(state));
        if !formula.any_atom(&mut |atom| atom.single().is_none()) {
            let within = ConstraintSet::within(|guard| source.satisfies(zone, guard));
            return Ok(satisfy(within, formula, budget)?.is_some());
        }
        if zone.len() * size_of::<Bound>() > self.allowance {
            return Err(Limit::Scratch(OversizedStatePart::Zone).into());
        }
        Ok(satisfy(source.widen(zone), formula, budget)?.is_some())
    }

    fn post(
        &mut self,
        states: StateBatch,
        jump: ClockTransition,
        emit: &mut EmitSuccessor,
    ) -> SearchResult {
        let (mut is_planned, mut by_vectors) = (false, false);
        for (index, zone) in states.iter().map(lane::view::<L>).enumerate() {
            if !self.source.satisfies(zone, jump.guard) {
                continue;
            }
            if !std::mem::replace(&mut is_planned, true) {
                self.plan.set(&self.source, jump);
                if 3 * self.plan.entries() * size_of::<L>() > self.allowance {
                    return Err(Limit::Scratch(OversizedStatePart::Zone).into());
                }
                // Debug builds compute every zone both with vectors and entry by entry, and assert
                // that the two agree.
                let is_large = self.plan.entries() * L::COUNT >= LEAST_FOR_VECTORS;
                by_vectors = (is_large || cfg!(debug_assertions))
                    && self.vectors.adopt(&self.plan).is_some();
            }
            if cfg!(debug_assertions) || !by_vectors {
                self.plan.compute(zone, &mut self.out);
            }
            let state = if by_vectors { self.vectors.compute(&self.plan, zone) } else { &self.out };
            debug_assert_eq!(state, self.out);
            let universal = self.plan.is_universal::<L>(lane::view(state));
            emit(
                index,
                SymbolicState {
                    universal,
                    breadth: self.plan.breadth() as u32,
                    ..SymbolicState::plain(state)
                },
            )?;
        }
        Ok(())
    }

    /// A clock's sort key is the sum of its row and the negated sum of its column.
    fn keys(&self, context: &ClockContext, state: &[VectorBlock], keys: &mut Vec<[i64; 2]>) {
        let ((height, breadth), zone) = (dimensions(context), lane::view::<L>(state));
        let sum = |entries: &mut dyn Iterator<Item = &L>| {
            entries.fold(0, |sum: i64, &it| sum.saturating_add(it.into()))
        };
        keys.clear();
        keys.extend(places(context).map(|(row, column)| {
            let across =
                if row == 0 { 0 } else { sum(&mut zone[row * breadth..][..breadth].iter()) };
            let down = if column == 0 {
                0
            } else {
                sum(&mut zone[column..height * breadth].iter().step_by(breadth))
            };
            [across, down.saturating_neg()]
        }));
    }

    fn permute(
        &self,
        context: &ClockContext,
        state: &[VectorBlock],
        from: &[u32],
        out: &mut [VectorBlock],
    ) {
        let places: Vec<_> = places(context).collect();
        let sources = || from.iter().map(|&from| places[from as usize]);
        let rows = [0].into_iter().chain(sources().map(|place| place.0).filter(|&row| row > 0));
        let columns =
            [0].into_iter().chain(sources().map(|place| place.1).filter(|&column| column > 0));
        let (columns, zone): (Vec<_>, _) = (columns.collect(), lane::view::<L>(state));
        for (row, out) in rows.zip(lane::view_mut::<L>(out).chunks_mut(columns.len())) {
            let entries = &zone[row * columns.len()..];
            out.iter_mut().zip(&columns).for_each(|(out, &column)| *out = entries[column]);
        }
    }
}
