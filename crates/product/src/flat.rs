//! A part of the flat automaton as plain data, for writing out.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use timedart_network::{Condition, EdgeId, Reset, Word};

use crate::constraint::satisfiable;
use crate::cursor::Outcome;
use crate::{Automaton, Bound, Bounds, Constraint, Formula, LocationId, Precision, Shape, Steps};

/// A single timed automaton with no variables and no channels.
#[derive(Clone, Debug)]
pub struct Flat {
    /// Its locations. The first is the initial one.
    pub locations: Vec<FlatLocation>,
    /// Whether it keeps only what happens at whole times. So it does where a closed model's clock
    /// differences would otherwise make it strict.
    pub rounded: bool,
}

/// A location of a [`Flat`] automaton.
#[derive(Clone, Debug)]
pub struct FlatLocation {
    /// The network's discrete state. Locations that differ in clock differences share one.
    pub state: Vec<Word>,
    /// Its invariant.
    pub invariant: Vec<Constraint>,
    /// Whether time stands still.
    pub urgent: bool,
    /// The edges that leave it.
    pub edges: Vec<FlatEdge>,
    /// What each of the conditions that were asked for comes to here.
    pub formulas: Vec<Formula>,
}

/// An edge of a [`Flat`] automaton.
#[derive(Clone, Debug)]
pub struct FlatEdge {
    /// Its guard.
    pub guard: Vec<Constraint>,
    /// The clocks that it sets.
    pub resets: Vec<Reset>,
    /// An index into the locations.
    pub target: usize,
    /// The network's edges that it is made of.
    pub parts: Vec<EdgeId>,
}

impl Automaton<'_> {
    /// The locations that a complete search has `reached`, and the steps between them.
    pub fn extract(
        &self,
        reached: &BTreeSet<LocationId>,
        conditions: &[&Condition],
    ) -> Outcome<Flat> {
        let (mut cursor, bounds) =
            (self.cursor(), Bounds::new(self, Precision::Reachability, conditions, &[]));
        let order: IndexSet<_> =
            [cursor.initial()].into_iter().chain(reached.iter().copied()).collect();
        let whole_times_suffice = !self.tables.has_priorities && !self.tables.negates_differences;
        let rounded = self.closed().is_some() && self.hidden_bits() > 0 && whole_times_suffice;
        let round = |&constraint: &Constraint| match rounded {
            true => Constraint { bound: Bound::at_most(constraint.bound.floor()), ..constraint },
            false => constraint,
        };
        let (mut shape, mut steps, mut locations) =
            (Shape::default(), Steps::default(), Vec::new());
        for &location in &order {
            cursor.shape(location, &bounds, &mut shape)?;
            let invariant: Vec<_> = shape.invariant().collect();
            cursor.steps(location, &mut |guard| satisfiable(guard, &invariant), &mut steps)?;
            let edges = steps.iter().filter_map(|step| {
                let target = order.get_index_of(&step.target.ok()?)?;
                let guard = step.guard.iter().map(round).collect();
                Some(FlatEdge {
                    guard,
                    resets: step.resets.to_vec(),
                    target,
                    parts: step.edges.to_vec(),
                })
            });
            let formulas = conditions
                .iter()
                .map(|condition| Ok(cursor.predicate(location, &shape, condition)?.formula));
            let formulas = formulas.collect::<Outcome<_>>()?;
            locations.push(FlatLocation {
                state: self.state(location),
                invariant,
                urgent: shape.urgent,
                edges: edges.collect(),
                formulas,
            });
        }
        Ok(Flat { locations, rounded })
    }
}
