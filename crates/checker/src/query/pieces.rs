//! Staying within a condition that has clocks: it is cut into convex pieces, a state waits within one
//! of them, and a delay crosses from piece to piece at their borders.

use super::dive::Dive;
use super::inner::State;
use crate::budget::Flow;
use crate::search::Visit;
use crate::solver::{Conjunction, Parts};
use crate::space::{Block, Jump};
use crate::trace::Hop;
use crate::{Failure, Limit};
use smallvec::SmallVec;
use timedart_network::Condition;
use timedart_product::{Constraint, LocationId, Shape, Side, StepNumber};

const MOST_PIECES: usize = 1024;

/// A conjunction of constraints.
pub(super) type Piece = Vec<Constraint>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub(super) location: LocationId,
    /// The state has been within the closure of this piece since it entered it.
    pub(super) piece: usize,
    pub(super) state: State,
}

/// A node, and the way to it from its parent.
pub(super) struct Arrival {
    pub(super) node: Node,
    pub(super) hops: SmallVec<[Hop; 1]>,
}

impl Dive<'_> {
    /// Takes a jump where `condition` holds, into each piece of its target, and on from there by
    /// delay into other pieces. Those crossings are no actions, so they must not close cycles.
    pub(super) fn arrive(
        &mut self,
        visit: &mut Visit,
        (from, state): (&Shape, &[Block]),
        condition: &[Constraint],
        jump: Jump,
        (step, location): (Option<StepNumber>, LocationId),
        arrivals: &mut Vec<Arrival>,
    ) -> Flow {
        let pieces = self.pieces(visit, location, jump.to, self.stays)?;
        let first = arrivals.len();
        visit.space.leave(from);
        for (index, piece) in pieces.iter().enumerate() {
            let mut condition = condition.to_vec();
            if Constraint::pull_back(piece, jump.resets, &mut condition) {
                for state in self.enter(visit, state, &condition, jump, piece)? {
                    let hops = SmallVec::from([Hop { condition: condition.clone(), step }]);
                    arrivals.push(Arrival { node: Node { location, piece: index, state }, hops });
                }
            }
        }
        if pieces.len() > 1 && !jump.to.urgent {
            self.cross(visit, jump.to, &pieces, first, arrivals)?;
        }
        Ok(())
    }

    /// Adds all that the arrivals from `first` on lead to by crossing into other pieces. The instant
    /// of a crossing is in one of the two pieces, and on the border of the other.
    fn cross(
        &mut self,
        visit: &mut Visit,
        shape: &Shape,
        pieces: &[Piece],
        first: usize,
        arrivals: &mut Vec<Arrival>,
    ) -> Flow {
        visit.space.leave(shape);
        let mut next = first;
        while let Some(Arrival { node, hops }) = arrivals.get(next) {
            let (node, hops, own) = (node.clone(), hops.clone(), &pieces[node.piece]);
            for (index, other) in
                pieces.iter().enumerate().filter(|&(index, _)| index != node.piece)
            {
                for (inside, beside) in [(own, other), (other, own)] {
                    let condition: Vec<_> = inside.iter().copied().chain(closure(beside)).collect();
                    for state in self.enter(
                        visit,
                        &node.state,
                        &condition,
                        Jump { guard: &[], resets: &[], to: shape },
                        other,
                    )? {
                        let node = Node { piece: index, state, location: node.location };
                        if arrivals[first..].iter().all(|known| known.node != node) {
                            let hops = hops
                                .iter()
                                .cloned()
                                .chain([Hop { condition: condition.clone(), step: None }]);
                            arrivals.push(Arrival { node, hops: hops.collect() });
                        }
                    }
                }
            }
            visit.budget.check(0)?;
            next += 1;
        }
        Ok(())
    }

    /// Takes a jump where `condition` holds, and waits no further than the border of a piece.
    fn enter(
        &mut self,
        visit: &mut Visit,
        state: &[Block],
        condition: &[Constraint],
        jump: Jump,
        piece: &[Constraint],
    ) -> Flow<Vec<State>> {
        if condition.is_empty() && piece.is_empty() {
            return self.stepper.post(visit, state, jump);
        }
        let mut to = jump.to.clone();
        closure(piece)
            .filter(|constraint| constraint.side == Side::Upper)
            .for_each(|upper| to.restrict(upper));
        let guard: Vec<_> = jump
            .guard
            .iter()
            .chain(condition)
            .copied()
            .filter(|constraint| constraint.truth() != Some(true))
            .collect();
        self.stepper.post(visit, state, Jump { guard: &guard, to: &to, ..jump })
    }

    /// Convex sets that together are where a condition holds at a location.
    pub(super) fn pieces(
        &self,
        visit: &mut Visit,
        location: LocationId,
        shape: &Shape,
        condition: &Condition,
    ) -> Flow<Vec<Piece>> {
        let formula = visit.formula(location, shape, condition, self.doubt)?;
        if let Some(truth) = formula.truth() {
            return Ok(Vec::from_iter(truth.then(Piece::new)));
        }
        let mut parts = Parts::new(Conjunction::within(|_| true), &formula);
        let mut pieces = Vec::new();
        while let Some(part) = parts.next(visit.budget)? {
            pieces.push(part.constraints);
            if pieces.len() > MOST_PIECES {
                return Err(
                    Failure::Limit(Limit::Size("convex pieces of the query", MOST_PIECES)).into()
                );
            }
        }
        Ok(pieces)
    }
}

fn closure(piece: &[Constraint]) -> impl Iterator<Item = Constraint> {
    piece.iter().map(|constraint| Constraint { bound: constraint.bound.closure(), ..*constraint })
}
