//! A part of the flat automaton as plain data, for writing out.

use std::sync::atomic::AtomicBool;

use timedart_network::{Condition, EdgeId, Reset, Word};

use crate::automaton::Automaton;
use crate::clocks::{Bound, ClockFormula, Constraint};
use crate::cursor::{Cursor, DiscreteStateId, Steps};
use crate::error::SuccessorResult;
use crate::successor::{DeadlockScope, SearchAbstraction};

/// A single timed automaton with no variables and no channels.
#[derive(Clone, Debug)]
pub struct FlatAutomaton {
    /// Its locations. The first is the initial one.
    pub locations: Vec<FlatLocation>,
    /// Whether it keeps only what happens at whole times. So it does where a closed model's clock
    /// differences would otherwise make it strict.
    pub rounded: bool,
}

/// A location of a [`FlatAutomaton`] automaton.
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
    pub formulas: Vec<ClockFormula>,
}

/// An edge of a [`FlatAutomaton`] automaton.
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
    /// Whether its flat form keeps only what happens at whole times, so that darts find all of it.
    pub fn flattens_in_integer_time(&self) -> bool {
        self.closed().is_some() && !self.negates_bounds()
    }

    /// The discrete states that a complete search has `reached`, the initial one first, and the steps
    /// between them. The abstraction is that search's.
    pub fn extract(
        &self,
        abstraction: &SearchAbstraction,
        reached: Vec<Vec<Word>>,
        conditions: &[&Condition],
        cancel: &AtomicBool,
    ) -> SuccessorResult<FlatAutomaton> {
        let rounded = self.flattens_in_integer_time() && abstraction.assumptions.thresholds() > 0;
        let round = |&constraint: &Constraint| match rounded {
            true => Constraint { bound: Bound::at_most(constraint.bound.floor()), ..constraint },
            false => constraint,
        };
        let mut predicates = self.predicates();
        let ids: Vec<_> =
            conditions.iter().map(|condition| predicates.condition(condition)).collect();
        let mut reader = predicates.reader(&abstraction.assumptions, cancel);
        let (mut cursor, count) =
            (Cursor::new(self.successors(abstraction, cancel)), reached.len());
        cursor.states.extend(reached);
        let (mut steps, mut locations) = (Steps::new(), Vec::new());
        for location in 0..count {
            cursor.steps(DiscreteStateId(location), &mut |_| true, &mut steps)?;
            let edges = steps.drain(..).filter_map(|step| {
                let target = step.target.ok().filter(|target| target.0 < count)?.0;
                let guard = step.guard.iter().map(round).collect();
                Some(FlatEdge { guard, resets: step.resets, target, parts: step.edges })
            });
            let (state, successors) = (&cursor.states[location], &mut cursor.successors);
            let mut deadlock = || successors.deadlocks(DeadlockScope::All, None);
            let formulas =
                ids.iter().map(|&id| Ok(reader.predicate(id, state, &mut deadlock)?.formula));
            locations.push(FlatLocation {
                formulas: formulas.collect::<SuccessorResult<_>>()?,
                state: state[..self.network().memory.initial().len()].to_vec(),
                invariant: successors.context().invariant().collect(),
                urgent: successors.context().urgent,
                edges: edges.collect(),
            });
        }
        Ok(FlatAutomaton { locations, rounded })
    }
}
