//! The successor of a zone by a guard, some resets, a delay and an invariant, in one pass.
//!
//! Write `Z[y][x]` for the bound on `y - x`, and `+` for the sum of bounds. The guard changes the
//! first row and column, and every other entry only by way of those:
//!
//! ```text
//! top(x)  = min(Z[0][x], min over (y >= c) in the guard of  Z[y][x] - c)
//! left(y) = min(Z[y][0], min over (x <= c) in the guard of  Z[y][x] + c)
//! ```
//!
//! A clock that is reset to `v` gets `top = -v` and `left = v`, and forgets its other entries. Then:
//!
//! ```text
//! D[y][x]  = min(Z[y][x], left(y) + top(x))                    differences, which a delay keeps
//! Z'[y][0] = min(L(y), min over (x <= c) in the invariant of  D[y][x] + c)
//! Z'[y][x] = min(D[y][x], Z'[y][0] + top(x))
//! Z'[0][x] = top(x)
//! ```
//!
//! Where `y` cannot grow, since no time passes or it is stopped, `Z'[y][0]` is at most `left(y)`. Where
//! `y` runs and `x` is stopped, `D[y][x]` grows by the longest delay that the invariant allows: that is
//! where zones over-approximate stopwatches. A column whose `top` is beyond `U(x)` is set to the lowest
//! value.

use timedart_product::{Bound, BoundSide};

use super::{MatrixLayout, bound};
use crate::space::ClockTransition;
use crate::space::lane::{self, Lane, VectorBlock};

const KEPT: i32 = -1;

/// Marks the column of a clock that is beyond its U bound. It stays below every bound even after
/// another bound is added to it.
const BLANK: Bound = Bound::from_bits(-Bound::INFINITY.to_bits() * 2);

/// How one transition maps the rows and columns of a source zone to those of its successor. It is
/// computed once for all zones that take the transition.
#[derive(Default)]
pub(super) struct ZoneSuccessorClockMap {
    /// For each clock, the value that the transition resets it to, or else `KEPT`.
    resets: Vec<i32>,
    pub(super) rows: Vec<SuccessorZoneRow>,
    pub(super) columns: Vec<SuccessorZoneColumn>,
    /// The successor's columns whose clock has an invariant that limits the delay, each with the
    /// invariant's bound.
    pub(super) limits: Vec<(usize, Bound)>,
    /// The columns of clocks that are stopped.
    pub(super) stopped: Vec<usize>,
    /// The guard's lower bounds, each with the start of its clock's row in the source zone. `upper`
    /// has the upper bounds, each with its clock's column.
    pub(super) lower: Vec<(usize, Bound)>,
    upper: Vec<(usize, Bound)>,
}

/// One row of the successor, for a clock with an L bound.
pub(super) struct SuccessorZoneRow {
    /// Where the clock's row starts in the source zone. A clock that is reset uses the row of the zero
    /// clock.
    pub(super) from: usize,
    pub(super) reset: Option<Bound>,
    pub(super) lower: Bound,
    pub(super) grows: bool,
}

/// One column of the successor, for a clock with a U bound.
pub(super) struct SuccessorZoneColumn {
    /// The clock's column in the source zone. A clock that is reset uses the column of the zero clock.
    pub(super) from: usize,
    /// The negative of the value that the clock is reset to, or zero if it is not reset.
    pub(super) shift: Bound,
    pub(super) upper: Bound,
    /// The lower bound of this column's clock after the guard and the resets, as a bound on its
    /// negative. The formula in this module's documentation calls it `top`.
    top: Bound,
}

impl ZoneSuccessorClockMap {
    pub(super) fn new(clocks: usize) -> Self {
        ZoneSuccessorClockMap { resets: vec![KEPT; clocks], ..ZoneSuccessorClockMap::default() }
    }

    /// The number of entries in one row of the successor zone's matrix.
    #[inline]
    pub(super) fn breadth(&self) -> usize {
        self.columns.len() + 1
    }

    /// The number of entries in the successor zone's matrix.
    #[inline]
    pub(super) fn entries(&self) -> usize {
        (self.rows.len() + 1) * self.breadth()
    }

    #[inline]
    pub(super) fn set(&mut self, source: &MatrixLayout, jump: ClockTransition) {
        self.rows.clear();
        self.columns.clear();
        self.limits.clear();
        self.stopped.clear();
        jump.resets.iter().for_each(|reset| self.resets[reset.clock.index()] = reset.value);
        for active in &jump.to.clocks {
            let reset =
                Some(i64::from(self.resets[active.clock.index()])).filter(|&it| it != KEPT.into());
            let (row, column) =
                if reset.is_some() { (0, 0) } else { source.places[active.clock.index()] };
            if active.has_lower() {
                let (from, grows) =
                    (row as usize * source.breadth, !jump.to.urgent && !active.stopped);
                self.rows.push(SuccessorZoneRow {
                    from,
                    reset: reset.map(Bound::at_most),
                    lower: active.lower,
                    grows,
                });
            }
            if active.has_upper() {
                if active.stopped {
                    self.stopped.push(self.columns.len());
                } else if active.invariant < Bound::INFINITY && !jump.to.urgent {
                    self.limits.push((self.columns.len(), active.invariant));
                }
                let shift = Bound::at_most(-reset.unwrap_or(0));
                self.columns.push(SuccessorZoneColumn {
                    from: column as usize,
                    shift,
                    upper: active.upper,
                    top: shift,
                });
            }
        }
        jump.resets.iter().for_each(|reset| self.resets[reset.clock.index()] = KEPT);
        self.lower.clear();
        self.upper.clear();
        for constraint in jump.guard {
            match constraint.side {
                BoundSide::Lower => {
                    self.lower.push((source.place(constraint) * source.breadth, constraint.bound))
                }
                BoundSide::Upper => self.upper.push((source.place(constraint), constraint.bound)),
            }
        }
    }

    /// The upper bound of a row's clock after the guard and the resets, before any delay. The
    /// formula in this module's documentation calls it `left`.
    #[inline(always)]
    pub(super) fn left<L: Lane>(&self, row: &SuccessorZoneRow, zone: &[L]) -> Bound {
        let by_guard =
            self.upper.iter().map(|&(column, most)| bound(zone[row.from + column]) + most);
        row.reset.unwrap_or_else(|| by_guard.fold(bound(zone[row.from]), Bound::min))
    }

    /// Whether a successor has every entry at its cut-off, and so covers all other zones of its
    /// discrete state.
    #[inline]
    pub(super) fn is_universal<L: Lane>(&self, zone: &[L]) -> bool {
        let bounds = [Bound::ZERO].into_iter().chain(self.rows.iter().map(|row| row.lower));
        let mut entries = zone.iter();
        bounds
            .into_iter()
            .all(|most| entries.by_ref().take(self.breadth()).all(|&it| bound(it) == most))
    }

    /// Writes the successor of a zone that meets the guard, entry by entry.
    #[inline]
    pub(super) fn compute<L: Lane>(&mut self, zone: &[L], out: &mut Vec<VectorBlock>) {
        lane::prepare::<L>(out, self.entries());
        let lowest = Bound::from_bits(L::LOWEST);
        let (first, mut rest) = lane::view_mut::<L>(out).split_at_mut(self.breadth());
        first[0] = L::new(Bound::ZERO.to_bits());
        for (column, out) in self.columns.iter_mut().zip(&mut first[1..]) {
            let by_guard =
                self.lower.iter().map(|&(row, least)| least + bound(zone[row + column.from]));
            let top = by_guard.fold(bound(zone[column.from]), Bound::min) + column.shift;
            column.top = if top + column.upper < Bound::ZERO { BLANK } else { top };
            *out = L::new(column.top.max(lowest).to_bits());
        }
        for row in &self.rows {
            let out;
            (out, rest) = rest.split_at_mut(self.columns.len() + 1);
            let (entries, left) = (&zone[row.from..], self.left(row, zone));
            let forget = if row.reset.is_some() { Bound::INFINITY.to_bits() } else { 0 };
            let entry = |column: &SuccessorZoneColumn, left: Bound| {
                Bound::from_bits(entries[column.from].into() + forget).min(left + column.top)
            };
            let by_invariant =
                self.limits.iter().map(|&(column, most)| entry(&self.columns[column], left) + most);
            let after = if row.grows {
                by_invariant.fold(row.lower, Bound::min)
            } else {
                left.min(row.lower)
            };
            out[0] = L::new(after.to_bits());
            let left = left.min(after);
            for (column, out) in self.columns.iter().zip(&mut out[1..]) {
                *out = L::new(entry(column, left).max(lowest).to_bits());
            }
            for &column in self.stopped.iter().filter(|_| row.grows) {
                let (stopped, limits) = (&self.columns[column], self.limits.iter());
                let grown = limits
                    .map(|&(limit, most)| entry(stopped, left) + most + self.columns[limit].top);
                out[1 + column] =
                    L::new(grown.fold(after + stopped.top, Bound::min).max(lowest).to_bits());
            }
        }
    }
}
