//! What a query sees of a search, and the judgement of when integer time can be believed.

use std::sync::OnceLock;

use timedart_network::Condition;
use timedart_product::{Formula, LocationId, Precision, Shape, Side, StepNumber, Steps};

use super::queue::Turn;
use super::{Map, Shared, Tally};
use crate::Statistics;
use crate::budget::{Budget, Flow, Stop};
use crate::solver::satisfy;
use crate::space::{Batch, Block, Dbm, Kind, Space, Store};
use crate::trace::Hop;

/// Looks at states just before they are expanded. Each thread has its own.
pub(crate) type Observer<'o> = Box<dyn FnMut(&mut Visit) -> Flow<Advice> + Send + 'o>;

/// Makes observers.
pub(crate) type Watch<'o> = dyn Fn() -> Observer<'o> + 'o;

/// The first reason why finding nothing in integer time proves nothing.
pub(crate) type Doubt = OnceLock<&'static str>;

/// What an observer wants done with the states that it has seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Advice {
    Expand,
    Prune,
}

/// A state's place in the trail: its parent, and the step from there.
pub(super) type Footprint = (usize, StepNumber);

/// Some states of one location, and the means to search on from them.
pub(crate) struct Visit<'v, 'a> {
    pub(crate) location: LocationId,
    pub(crate) shape: &'v Shape,
    pub(crate) states: Batch<'v>,
    /// Whether the location has been visited before. A no may be wrong.
    pub(crate) again: bool,
    pub(crate) shared: &'a Shared<'a>,
    pub(crate) map: &'v mut Map<'a>,
    /// It is leaving `shape`, until the observer tells it otherwise.
    pub(crate) space: &'v mut dyn Space,
    pub(crate) store: &'v mut dyn Store,
    pub(crate) budget: &'v Budget,
    pub(super) turn: &'v mut Turn,
    pub(super) trail: Option<&'v [Footprint]>,
}

impl Visit<'_, '_> {
    /// The clock values for which a condition holds at a location. If integer points may miss them,
    /// that is noted in `doubt`, or zones take over.
    pub(crate) fn formula(
        &mut self,
        location: LocationId,
        shape: &Shape,
        condition: &Condition,
        doubt: &Doubt,
    ) -> Flow<Formula> {
        let predicate = self.map.cursor.predicate(location, shape, condition)?;
        let mut formula = predicate.formula;
        if predicate.splits_deadlock && self.map.bounds.precision() == Precision::Reachability {
            if satisfy(Dbm::invariant(shape), &formula, self.budget)?.is_some() {
                return Err(Box::new(Stop::Imprecise));
            }
            formula = false.into();
        }
        if self.shared.kind != Kind::Zones
            && (predicate.hides_strictness || Strictness::of(&formula).mixed)
        {
            let reason = match condition.mentions_deadlock() {
                true => "a deadlock may lie between two whole times",
                false => "the query's strict bounds may hold only between two whole times",
            };
            self.shared.suspect(doubt, reason)?;
        }
        Ok(formula)
    }

    /// The clock values for which a condition holds at the visited location.
    pub(crate) fn here(&mut self, condition: &Condition, doubt: &Doubt) -> Flow<Formula> {
        self.formula(self.location, self.shape, condition, doubt)
    }

    /// The first visited state in which a formula holds somewhere.
    pub(crate) fn find<'s>(
        &self,
        states: Batch<'s>,
        formula: &Formula,
    ) -> Flow<Option<&'s [Block]>> {
        if let Some(truth) = formula.truth() {
            return Ok(states.iter().next().filter(|_| truth));
        }
        for state in states.iter() {
            if self.space.meets(state, formula, self.budget)? {
                return Ok(Some(state));
            }
        }
        Ok(None)
    }

    /// The way from the initial state to a visited one, if the search keeps a trail.
    pub(crate) fn hops(&self, record: &[Block]) -> Option<Vec<Hop>> {
        self.trail.map(|trail| hops(trail, record))
    }

    /// The size of the search so far.
    pub(crate) fn statistics(&self) -> Statistics {
        self.shared.statistics(&self.turn.total(), self.budget)
    }

    /// Counts an observer's own searching, and checks the budget.
    pub(crate) fn spend(&mut self, tally: Tally) -> Flow {
        self.turn.tally += tally;
        self.budget.check(self.shared.bytes(&self.turn.total()))
    }
}

impl Shared<'_> {
    /// Notes that integer time may miss something, or hands over to zones if they are at hand.
    pub(crate) fn suspect(&self, doubt: &Doubt, reason: &'static str) -> Flow {
        match self.kind {
            Kind::Zones => {}
            _ if self.replaceable => return Err(Box::new(Stop::Unsuited)),
            _ => _ = doubt.set(reason),
        }
        Ok(())
    }

    /// Notes strictness that only the flat automaton shows.
    #[inline]
    pub(crate) fn vet(&self, steps: &Steps) -> Flow {
        if steps.hide_strictness() {
            return self.suspect(
                &self.doubt,
                "a step is taken only where a clock bound fails, which is a strict bound",
            );
        }
        Ok(())
    }
}

/// The last block of a record says where in the trail its state is: 0, or an index plus one.
pub(super) fn mark(record: &[Block]) -> usize {
    record[record.len() - 1][0] as usize
}

pub(super) fn hops(trail: &[Footprint], record: &[Block]) -> Vec<Hop> {
    let footprint = |mark: usize| mark.checked_sub(1).map(|index| trail[index]);
    let footprints =
        std::iter::successors(footprint(mark(record)), |&(parent, _)| footprint(parent));
    let mut hops: Vec<_> =
        footprints.map(|(_, step)| Hop { condition: Vec::new(), step: Some(step) }).collect();
    hops.reverse();
    hops
}

/// The strict atoms that the conjunctions of a formula may have.
///
/// A closed model reaches a conjunction in whole time if it does so at all, provided that its strict
/// atoms are all upper bounds (round down), all lower bounds (round up), or just one of any kind.
#[derive(Clone, Copy, Default)]
struct Strictness {
    upper: bool,
    lower: bool,
    difference: bool,
    /// Some conjunction is none of those.
    mixed: bool,
}

impl Strictness {
    fn of(formula: &Formula) -> Strictness {
        match formula {
            Formula::Atom(atom) if atom.bound.is_strict() => {
                let side = atom.single().map(|constraint| constraint.side);
                Strictness {
                    upper: side == Some(Side::Upper),
                    lower: side == Some(Side::Lower),
                    difference: side.is_none(),
                    mixed: false,
                }
            }
            Formula::Atom(_) => Strictness::default(),
            Formula::All(members) => {
                members.iter().map(Strictness::of).fold(Strictness::default(), Strictness::and)
            }
            Formula::Any(members) => {
                members.iter().map(Strictness::of).fold(Strictness::default(), Strictness::or)
            }
        }
    }

    fn or(self, other: Strictness) -> Strictness {
        Strictness {
            upper: self.upper || other.upper,
            lower: self.lower || other.lower,
            difference: self.difference || other.difference,
            mixed: self.mixed || other.mixed,
        }
    }

    fn and(self, other: Strictness) -> Strictness {
        let clash = |a: Strictness, b: Strictness| {
            a.upper && b.lower || a.difference && (b.upper || b.lower || b.difference)
        };
        let either = self.or(other);
        Strictness { mixed: either.mixed || clash(self, other) || clash(other, self), ..either }
    }
}
