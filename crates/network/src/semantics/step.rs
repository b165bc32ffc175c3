//! One step of a checked run, with its names resolved.

use super::action::Successor;
use super::fraction::Fraction;
use super::named::{ClockValue, ProcessLocation, TraceEdge, TraceState, VariableValue};
use super::state::{ConcreteState, Semantics};
use crate::{ClockId, Field, Network, ProcessId, Run, Time};

/// A delay, an action, and what the action has changed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CheckedStep {
    /// The delay before the action.
    pub delay: Delay,
    /// The time of the action, since the start.
    pub time: Fraction,
    /// The edges, in the order that their updates run. There is at least one.
    pub edges: Vec<TraceEdge>,
    /// The processes that end in another location.
    pub locations: Vec<ProcessLocation>,
    /// The variables that end with another value.
    pub variables: Vec<VariableValue>,
    /// The clocks that the action assigns.
    pub resets: Vec<ClockValue>,
}

/// Time that passes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Delay {
    /// How much time passes. It may be 0.
    pub length: Fraction,
    /// The clocks that stand still meanwhile, in order.
    pub stopped: Vec<ClockId>,
}

/// An action that has just been taken. Times are in ticks.
pub(super) struct TakenAction<'a> {
    pub(super) delay: Time,
    pub(super) time: Time,
    /// The state between the delay and the action.
    pub(super) from: &'a ConcreteState,
    pub(super) action: &'a Successor,
}

/// The steps of a run that is known to be one of the network's.
pub(super) fn named_steps<'a>(
    network: &'a Network,
    run: &'a Run,
) -> impl Iterator<Item = CheckedStep> + 'a {
    let mut semantics = Semantics::new(network, run.ticks_per_unit);
    let mut state = semantics.initial();
    let mut time = 0;
    run.steps.iter().map(move |step| {
        time += step.delay;
        let from = semantics.delayed(&state, step.delay);
        let action = semantics.retake(&step.edges, &from);
        let named = semantics.named_step(TakenAction {
            delay: step.delay,
            time,
            from: &from,
            action: &action,
        });
        state = action.point;
        named
    })
}

impl CheckedStep {
    /// Changes a state as the action does. The delay before it is left to [`Delay::pass`].
    pub fn act(&self, state: &mut TraceState) {
        state.change(&self.locations, &self.variables, &self.resets);
    }
}

impl Delay {
    /// Advances the time of a state, and its clocks that are not stopped.
    pub fn pass(&self, state: &mut TraceState) {
        state.advance(self.length, &self.stopped);
    }
}

impl Semantics<'_> {
    pub(super) fn named_step(&mut self, taken: TakenAction) -> CheckedStep {
        let TakenAction { delay, time, from, action } = taken;
        let (network, to) = (self.network, &action.point);
        let differs = |field: Field| field.get(&from.discrete) != field.get(&to.discrete);
        let moved = (0..network.processes.len()).map(ProcessId::new);
        let moved = moved.filter(|&process| differs(network.process(process).location));
        let changed = (0..network.variables.len()).filter(|&i| differs(network.variables[i].field));
        CheckedStep {
            delay: self.named_delay(from, delay),
            time: self.fraction(time),
            edges: self.named_edges(&action.edges, from),
            locations: moved.map(|process| self.named_location(process, to)).collect(),
            variables: changed.map(|variable| self.named_variable(variable, to)).collect(),
            resets: action.resets.iter().map(|reset| self.named_clock(reset.clock, to)).collect(),
        }
    }

    pub(super) fn named_delay(&mut self, state: &ConcreteState, ticks: Time) -> Delay {
        Delay { length: self.fraction(ticks), stopped: self.stopped(state).to_vec() }
    }
}
