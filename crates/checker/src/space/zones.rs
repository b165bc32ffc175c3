//! Zones: a fan of darts kept whole, as a matrix of bounds on differences of clocks.
//!
//! Read each clock as two copies that are reset together, one tested only from below and one only
//! from above. A large value of the first is never worse, nor a small value of the second, so all
//! that matters of a zone is how large `y - x` can be, for `y` with an L and `x` with a U. The matrix
//! has a row for each such `y` and a column for each such `x`, after a row and a column for zero.
//!
//! No clock but zero is both a row and a column, so every shortest path passes through zero, and
//! one quadratic pass keeps the matrix canonical.
//!
//! A stored zone is then cut off at `y <= L(y)`, and the column of an `x` that is beyond `U(x)` is
//! set to the lowest value. What is left is the threshold matrix of the aLU test of Herbreteau,
//! Srivathsan and Walukiewicz: one zone covers another exactly if none of its entries is smaller.

use std::marker::PhantomData;

use timedart_product::{Bound, Constraint, Formula, Shape, Side};

use super::lane::{self, Lane};
use super::{Batch, Block, Dbm, Emit, Jump, Space};
use crate::budget::{Budget, Flow};
use crate::solver::{Conjunction, satisfy};

pub(super) struct Zones<L> {
    source: Shape,
    /// By clock, its row and its column in the source. Only those that it has mean anything.
    places: Vec<(u32, u32)>,
    height: usize,
    breadth: usize,
    /// The source's first row and first column once the guard holds.
    top: Vec<Bound>,
    left: Vec<Bound>,
    rows: Vec<Row>,
    columns: Vec<Column>,
    /// The target's columns that its invariant bounds, with that bound.
    invariant: Vec<(usize, Bound)>,
    out: Vec<Block>,
    lane: PhantomData<L>,
}

/// A row of the target.
struct Row {
    /// The source's row, which for a clock that is reset is zero's.
    from: usize,
    /// What it is reset to.
    reset: Option<Bound>,
    lower: Bound,
}

/// A column of the target.
struct Column {
    /// The source's column, which for a clock that is reset is zero's.
    from: usize,
    /// The negative of what it is reset to, or else zero.
    shift: Bound,
    upper: Bound,
    /// Its entry in the first row, for the zone at hand.
    top: Bound,
}

#[inline(always)]
fn bound<L: Lane>(entry: L) -> Bound {
    Bound(entry.into())
}

#[inline]
fn dimensions(shape: &Shape) -> (usize, usize) {
    let count = |(rows, columns), live: &timedart_product::Live| {
        (rows + usize::from(live.has_lower()), columns + usize::from(live.has_upper()))
    };
    shape.clocks.iter().fold((1, 1), count)
}

impl<L: Lane> Zones<L> {
    pub(super) fn new(clocks: usize) -> Self {
        Zones {
            source: Shape::default(),
            places: vec![(0, 0); clocks],
            height: 1,
            breadth: 1,
            top: Vec::new(),
            left: Vec::new(),
            rows: Vec::new(),
            columns: Vec::new(),
            invariant: Vec::new(),
            out: Vec::new(),
            lane: PhantomData,
        }
    }

    /// The row that a lower bound is read from, or the column that an upper bound is.
    #[inline]
    fn place(&self, constraint: &Constraint) -> usize {
        let (row, column) = self.places[constraint.clock.index()];
        debug_assert!(
            self.source
                .clocks
                .iter()
                .any(|live| live.clock == constraint.clock && live.keeps(*constraint)),
            "{constraint:?} is beyond the clock's bounds"
        );
        (if constraint.side == Side::Lower { row } else { column }) as usize
    }

    /// A cycle passes through zero once, so it has at most one lower and one upper bound.
    #[inline]
    fn satisfies(&self, zone: &[L], guard: &[Constraint]) -> bool {
        guard.iter().all(|constraint| {
            let place = self.place(constraint);
            if constraint.side == Side::Upper {
                return bound(zone[place]) + constraint.bound >= Bound::ZERO;
            }
            let via = |column: usize| constraint.bound + bound(zone[place * self.breadth + column]);
            let mut uppers = guard.iter().filter(|upper| upper.side == Side::Upper);
            via(0) >= Bound::ZERO
                && uppers.all(|upper| via(self.place(upper)) + upper.bound >= Bound::ZERO)
        })
    }

    #[inline]
    fn plan(&mut self, jump: Jump) {
        self.rows.clear();
        self.columns.clear();
        self.invariant.clear();
        for live in &jump.to.clocks {
            let reset = jump
                .resets
                .iter()
                .find(|reset| reset.clock == live.clock)
                .map(|reset| i64::from(reset.value));
            let (row, column) =
                if reset.is_some() { (0, 0) } else { self.places[live.clock.index()] };
            if live.has_lower() {
                self.rows.push(Row {
                    from: row as usize,
                    reset: reset.map(Bound::at_most),
                    lower: live.lower,
                });
            }
            if live.invariant < Bound::INFINITY {
                self.invariant.push((self.columns.len(), live.invariant));
            }
            if live.has_upper() {
                let shift = Bound::at_most(-reset.unwrap_or(0));
                self.columns.push(Column {
                    from: column as usize,
                    shift,
                    upper: live.upper,
                    top: shift,
                });
            }
        }
        lane::prepare::<L>(&mut self.out, (self.rows.len() + 1) * (self.columns.len() + 1));
    }

    /// Fills `top` and `left`. Every other entry is then the lesser of itself and their sum.
    #[inline]
    fn apply_guard(&mut self, zone: &[L], guard: &[Constraint]) {
        let breadth = self.breadth;
        for (top, &entry) in self.top.iter_mut().zip(zone) {
            *top = bound(entry);
        }
        for (row, left) in self.left.iter_mut().enumerate() {
            *left = bound(zone[row * breadth]);
        }
        for constraint in guard {
            let place = self.place(constraint);
            if constraint.side == Side::Lower {
                for (top, &entry) in self.top.iter_mut().zip(&zone[place * breadth..]) {
                    *top = (*top).min(constraint.bound + bound(entry));
                }
            } else {
                for (row, left) in self.left.iter_mut().enumerate() {
                    *left = (*left).min(bound(zone[row * breadth + place]) + constraint.bound);
                }
            }
        }
    }

    /// Resets, waits, applies the invariant and normalises, all in one pass into `out`.
    #[inline]
    fn land(&mut self, zone: &[L], urgent: bool) -> bool {
        let lowest = Bound(L::LOWEST);
        let (first, mut rest) =
            lane::view_mut::<L>(&mut self.out).split_at_mut(self.columns.len() + 1);
        first[0] = L::new(Bound::ZERO.0);
        for (column, out) in self.columns.iter_mut().zip(&mut first[1..]) {
            let top = self.top[column.from] + column.shift;
            column.top =
                if top + column.upper < Bound::ZERO { Bound(-Bound::INFINITY.0 * 2) } else { top };
            *out = L::new(column.top.max(lowest).0);
        }
        if self
            .invariant
            .iter()
            .any(|&(column, upper)| self.columns[column].top + upper < Bound::ZERO)
        {
            return false;
        }
        for row in &self.rows {
            let out;
            (out, rest) = rest.split_at_mut(self.columns.len() + 1);
            let entries = &zone[row.from * self.breadth..][..self.breadth];
            let before = row.reset.unwrap_or(self.left[row.from]);
            // A clock that is reset keeps nothing of the row that it is read from.
            let forget = if row.reset.is_some() { Bound::INFINITY.0 } else { 0 };
            let entry = |column: &Column, left: Bound| {
                Bound(entries[column.from].into() + forget).min(left + column.top)
            };
            let mut after = if urgent { before.min(row.lower) } else { row.lower };
            for &(column, upper) in &self.invariant {
                after = after.min(entry(&self.columns[column], before) + upper);
            }
            out[0] = L::new(after.0);
            let left = before.min(after);
            for (column, out) in self.columns.iter().zip(&mut out[1..]) {
                *out = L::new(entry(column, left).max(lowest).0);
            }
        }
        true
    }

    /// The zone as a set of real clock values, with the cut-offs undone. Where every clock has both
    /// an L and a U that mirror each other, each of those behaves like one that is reached.
    fn widen(&self, zone: &[L]) -> Dbm {
        let clocks = &self.source.clocks;
        assert!(
            self.height == clocks.len() + 1 && self.breadth == self.height,
            "differences need mirrored bounds"
        );
        let saturated = |column: usize| zone[column].into() == L::LOWEST;
        Dbm::new(&self.source, |row, column| {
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

impl<L: Lane> Space for Zones<L> {
    fn width(&self, shape: &Shape) -> usize {
        let (height, breadth) = dimensions(shape);
        lane::blocks::<L>(height * breadth)
    }

    fn origin(&self) -> Vec<Block> {
        let mut origin = vec![Block::default()];
        lane::view_mut(&mut origin)[0] = L::new(Bound::ZERO.0);
        origin
    }

    fn leave(&mut self, from: &Shape) {
        self.source.copy_from(from);
        let (mut row, mut column) = (1, 1);
        for live in &from.clocks {
            self.places[live.clock.index()] = (row, column);
            row += u32::from(live.has_lower());
            column += u32::from(live.has_upper());
        }
        (self.height, self.breadth) = (row as usize, column as usize);
        self.left.resize(self.height, Bound::ZERO);
        self.top.resize(self.breadth, Bound::ZERO);
    }

    fn admits(&self, state: &[Block], guard: &[Constraint]) -> bool {
        self.satisfies(lane::view(state), guard)
    }

    fn meets(&self, state: &[Block], formula: &Formula, budget: &Budget) -> Flow<bool> {
        let zone = lane::view(state);
        Ok(if formula.any_atom(&mut |atom| atom.single().is_none()) {
            satisfy(self.widen(zone), formula, budget)?.is_some()
        } else {
            satisfy(Conjunction::within(|guard| self.satisfies(zone, guard)), formula, budget)?
                .is_some()
        })
    }

    fn post(&mut self, states: Batch, jump: Jump, emit: &mut Emit) -> Flow {
        self.plan(jump);
        for (index, state) in states.iter().enumerate() {
            let zone = lane::view(state);
            if jump.guard.is_empty() || self.satisfies(zone, jump.guard) {
                self.apply_guard(zone, jump.guard);
                if self.land(zone, jump.to.urgent) {
                    emit(index, &self.out)?;
                }
            }
        }
        Ok(())
    }
}
