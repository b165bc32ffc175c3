//! A plain difference-bound matrix, for the few questions that compare two clocks.

use std::rc::Rc;

use timedart_network::ClockId;
use timedart_product::{Bound, ClockContext, DifferenceConstraint};

use crate::solver::ConvexSet;

/// A set of real clock values, not empty. Entry `(i, j)` bounds clock `i` minus clock `j`.
#[derive(Clone)]
pub(crate) struct Dbm {
    /// The clocks in order, each with its row. Row 0 is zero's.
    rows: Rc<[(ClockId, usize)]>,
    size: usize,
    entries: Vec<Bound>,
    /// Most formulas are settled by a look at single entries, so closing is put off.
    canonical: bool,
}

impl Dbm {
    /// A matrix over a context's clocks, from its entries off the diagonal.
    pub(super) fn new(context: &ClockContext, entry: impl Fn(usize, usize) -> Bound) -> Self {
        let size = context.clocks.len() + 1;
        let mut rows: Vec<_> = context.clocks.iter().map(|active| active.clock).zip(1..).collect();
        rows.sort_unstable();
        let mut entries = Vec::with_capacity(size * size);
        for i in 0..size {
            entries.extend((0..size).map(|j| if i == j { Bound::ZERO } else { entry(i, j) }));
        }
        Dbm { rows: rows.into(), size, entries, canonical: false }
    }

    /// All values within a context's upper bounds.
    pub(crate) fn invariant(context: &ClockContext) -> Self {
        Dbm::new(context, |i, _| {
            i.checked_sub(1).map_or(Bound::ZERO, |row| context.clocks[row].invariant)
        })
    }

    fn row(&self, clock: Option<ClockId>) -> usize {
        let find = |clock| {
            self.rows
                .binary_search_by_key(&clock, |row| row.0)
                .expect("formulas read active clocks")
        };
        clock.map_or(0, |clock| self.rows[find(clock)].1)
    }

    /// Shortens every path that can go from `from` to `to` at this cost.
    fn route(&mut self, from: usize, cost: Bound, to: usize) {
        for i in 0..self.size {
            if self.entries[i * self.size + from] == Bound::INFINITY {
                continue;
            }
            let reach = self.entries[i * self.size + from] + cost;
            for j in 0..self.size {
                let onward = self.entries[to * self.size + j];
                if onward < Bound::INFINITY {
                    let entry = &mut self.entries[i * self.size + j];
                    *entry = (*entry).min(reach + onward);
                }
            }
        }
    }
}

impl ConvexSet for Dbm {
    fn allows(&self, atom: DifferenceConstraint) -> bool {
        self.entries[self.row(atom.minus) * self.size + self.row(atom.plus)] + atom.bound
            >= Bound::ZERO
    }

    fn restrict(&mut self, atom: DifferenceConstraint) -> bool {
        if !std::mem::replace(&mut self.canonical, true) {
            (0..self.size).for_each(|via| self.route(via, Bound::ZERO, via));
        }
        let allowed = self.allows(atom);
        if allowed && self.allows(atom.negated()) {
            self.route(self.row(atom.plus), atom.bound, self.row(atom.minus));
        }
        allowed
    }
}
