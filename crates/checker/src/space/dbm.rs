//! A zone as a full difference-bound matrix, for the few formulas that compare two clocks.

use std::rc::Rc;

use timedart_network::{self as network, ClockId, DbmConstraint};
use timedart_product::{Bound, ClockContext, DifferenceConstraint};

use crate::solver::ConvexSet;

/// A non-empty zone over the active clocks of one discrete state, as a full difference-bound
/// matrix.
#[derive(Clone)]
pub(crate) struct Dbm {
    /// The clocks in order, each with its row. Row 0 is the constant zero.
    rows: Rc<[(ClockId, usize)]>,
    matrix: LazilyClosedMatrix,
}

/// The entries of a DBM, before or after its shortest-path closure. Single entries settle most
/// formulas, so the closure, which takes cubic time, is put off until a constraint is added.
#[derive(Clone)]
enum LazilyClosedMatrix {
    /// The matrix before its shortest-path closure, row by row.
    Given(Rc<[Bound]>),
    Canonical(network::Dbm),
}

impl Dbm {
    /// A matrix over a context's clocks, from its entries off the diagonal.
    pub(super) fn new(context: &ClockContext, entry: impl Fn(usize, usize) -> Bound) -> Self {
        let size = context.clocks.len() + 1;
        let mut rows: Vec<_> = context.clocks.iter().map(|active| active.clock).zip(1..).collect();
        rows.sort_unstable();
        let pairs = (0..size * size).map(|index| (index / size, index % size));
        let bounds = pairs.map(|(i, j)| if i == j { Bound::ZERO } else { entry(i, j) });
        Dbm { rows: rows.into(), matrix: LazilyClosedMatrix::Given(bounds.collect()) }
    }

    /// The zone of all clock valuations that satisfy the upper bounds of a discrete state's
    /// invariant.
    pub(crate) fn invariant(context: &ClockContext) -> Self {
        Dbm::new(context, |i, _| {
            i.checked_sub(1).map_or(Bound::ZERO, |row| context.clocks[row].invariant)
        })
    }

    fn size(&self) -> usize {
        self.rows.len() + 1
    }

    fn constraint(&self, atom: DifferenceConstraint) -> DbmConstraint {
        let row = |clock| {
            let found = self.rows.binary_search_by_key(&clock, |row| row.0);
            self.rows[found.expect("formulas read active clocks")].1
        };
        let (left, right) = (atom.plus.map_or(0, row), atom.minus.map_or(0, row));
        DbmConstraint { left, right, bound: atom.bound }
    }
}

impl ConvexSet for Dbm {
    fn allows(&self, atom: DifferenceConstraint) -> bool {
        let it = self.constraint(atom);
        match &self.matrix {
            LazilyClosedMatrix::Given(given) => {
                given[it.right * self.size() + it.left] + it.bound >= Bound::ZERO
            }
            LazilyClosedMatrix::Canonical(zone) => zone.allows(it),
        }
    }

    fn restrict(&mut self, atom: DifferenceConstraint) -> bool {
        let (constraint, size) = (self.constraint(atom), self.size());
        match &mut self.matrix {
            LazilyClosedMatrix::Canonical(zone) => zone.constrain(constraint),
            LazilyClosedMatrix::Given(given) => {
                let closed = network::Dbm::from_bounds(size, |i, j| given[i * size + j]);
                closed.is_some_and(|zone| {
                    self.matrix = LazilyClosedMatrix::Canonical(zone);
                    self.restrict(atom)
                })
            }
        }
    }
}
