//! The reachable part of the flat automaton as plain data, for export to other formats.

use std::sync::atomic::AtomicBool;

use timedart_network::{Condition, EdgeId, Reset, Word};

use crate::automaton::Automaton;
use crate::clocks::{Bound, ClockFormula, Constraint};
use crate::cursor::{Cursor, DiscreteStateId, Steps};
use crate::error::SuccessorResult;
use crate::successor::{FinalOrAllDeadlocks, SearchAbstraction};

/// A single timed automaton with no variables and no channels.
#[derive(Clone, Debug)]
pub struct FlatAutomaton {
    /// The locations. The first is the initial one.
    pub locations: Vec<FlatLocation>,
    /// Whether strict bounds have been rounded to the nearest integer, so that the automaton
    /// matches the network at integer times only. That is done when a closed model compares clock
    /// differences, which would otherwise make the flat automaton strict.
    pub rounded: bool,
}

/// A location of a [`FlatAutomaton`], which stands for one discrete state of the network.
#[derive(Clone, Debug)]
pub struct FlatLocation {
    /// The network's discrete state. Several locations may have the same one, and differ only in
    /// what is known about clock differences.
    pub state: Vec<Word>,
    /// The location's invariant.
    pub invariant: Vec<Constraint>,
    /// Whether no time may pass in this location.
    pub urgent: bool,
    /// The edges that leave the location.
    pub edges: Vec<FlatEdge>,
    /// For each condition that was passed to [`Automaton::extract`], the clock valuations that
    /// satisfy it in this location.
    pub formulas: Vec<ClockFormula>,
}

/// An edge of a [`FlatAutomaton`], which stands for one internal edge or one synchronisation of the
/// network.
#[derive(Clone, Debug)]
pub struct FlatEdge {
    /// The clock guard.
    pub guard: Vec<Constraint>,
    /// The clocks that the edge resets, with their new values.
    pub resets: Vec<Reset>,
    /// The target, as an index into [`FlatAutomaton::locations`].
    pub target: usize,
    /// The network's edges that this edge is made of: the sender or the internal edge, and then the
    /// receivers.
    pub parts: Vec<EdgeId>,
}

impl Automaton<'_> {
    /// Whether the flat automaton is determined by the model's behaviour at integer times, so that
    /// a search with darts finds all its locations.
    pub fn flattens_in_integer_time(&self) -> bool {
        self.closed().is_some() && !self.negates_bounds()
    }

    /// Builds the flat automaton over the discrete states that a complete search has `reached`, the
    /// initial one first. `abstraction` must be the one that this search used.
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
        let mut cursor = Cursor::new(self.successors(abstraction, cancel));
        let count = reached.len();
        cursor.states.extend(reached);
        let mut steps = Steps::new();
        let mut locations = Vec::new();
        for location in 0..count {
            cursor.steps(DiscreteStateId(location), &mut |_| true, &mut steps)?;
            let edges = steps.drain(..).filter_map(|step| {
                let target = step.target.ok().filter(|target| target.0 < count)?.0;
                let guard = step.guard.iter().map(round).collect();
                Some(FlatEdge { guard, resets: step.resets, target, parts: step.edges })
            });
            let state = &cursor.states[location];
            let successors = &mut cursor.successors;
            let mut deadlock = || successors.deadlocks(FinalOrAllDeadlocks::All, None);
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
