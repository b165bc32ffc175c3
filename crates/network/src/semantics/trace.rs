//! A checked run as plain data, with its names resolved.

use std::fmt;

use super::{Fraction, Holdup};
use crate::{ClockId, Direction, EdgeId, Ending, ProcessId};

/// A run that [`replay`](crate::replay) has checked, ready to be shown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    /// The initial state.
    pub initial: TraceState,
    /// The actions, each with the delay before it. If a stopwatch stands still while time passes
    /// after the last action, that delay is a further step, with no edges.
    pub steps: Vec<TraceStep>,
    /// The time that passes after the last action.
    pub final_delay: Fraction,
    /// What happens then.
    pub ending: Ending,
    /// The edges of an [`Ending::Fault`]. Otherwise empty.
    pub faulty_edges: Vec<TraceEdge>,
    /// What holds each process back, if the ending or the claim is about deadlock and the last
    /// state is one. Otherwise empty.
    pub holdups: Vec<Holdup>,
}

/// All of a trace but its steps, which can take far more memory than the run that they come from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outline {
    /// The trace, with no steps.
    pub trace: Trace,
    /// The state that it ends in, after its final delay.
    pub last: TraceState,
    /// The clocks that stand still during each step's delay, and last during the final delay.
    /// Empty if the network has no stopwatches.
    pub stopped: Vec<Vec<ClockId>>,
}

/// A whole state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceState {
    /// The time since the start.
    pub time: Fraction,
    /// Where each process is, by [`ProcessId`].
    pub locations: Vec<ProcessLocation>,
    /// Each of the network's variables, in its order.
    pub variables: Vec<VariableValue>,
    /// Each clock, by [`ClockId`].
    pub clocks: Vec<ClockValue>,
}

/// A delay, an action, and what the action changed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceStep {
    /// The time that passes first.
    pub delay: Fraction,
    /// The time of the action, since the start.
    pub time: Fraction,
    /// The edges, in the order that their updates run.
    pub edges: Vec<TraceEdge>,
    /// The processes that end in another location.
    pub locations: Vec<ProcessLocation>,
    /// The variables that end with another value.
    pub variables: Vec<VariableValue>,
    /// The clocks that are assigned, and then the stopwatches that stood still during the delay.
    pub resets: Vec<ClockValue>,
}

/// An edge of a process, with any branches that follow it. It displays as `P: idle -> busy`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceEdge {
    /// The edge.
    pub id: EdgeId,
    /// Its process.
    pub process: ProcessId,
    /// That process's name.
    pub process_name: String,
    /// The name of the location that it leaves.
    pub source: String,
    /// The name of the location that it enters, or of the branchpoint that it cannot leave.
    pub target: String,
    /// The values of its `select` names, in their order.
    pub selected: Vec<i32>,
    /// The channel end that it uses in this state.
    pub sync: Option<TraceSync>,
}

/// A channel end. It displays as `go[2]!`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceSync {
    /// The channel's name, with any index.
    pub channel: String,
    /// Which end.
    pub direction: Direction,
}

/// Where a process is. It displays as `P.idle`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProcessLocation {
    /// The process.
    pub process: ProcessId,
    /// Its name.
    pub process_name: String,
    /// The location, by position in the template.
    pub location: u32,
    /// Its name.
    pub location_name: String,
}

/// A variable and its value. It displays as `len = 2`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VariableValue {
    /// Its position among the network's variables.
    pub variable: usize,
    /// Its name.
    pub name: String,
    /// Its value.
    pub value: Value,
}

/// A clock and its value. It displays as `x = 7/2`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ClockValue {
    /// The clock.
    pub clock: ClockId,
    /// Its name.
    pub name: String,
    /// Its value.
    pub value: Fraction,
}

/// What a variable holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    /// An integer or scalar.
    Integer(i32),
    /// A boolean.
    Boolean(bool),
}

impl Trace {
    /// The initial state, and then the state right after each action.
    pub fn states(&self) -> impl Iterator<Item = TraceState> {
        let mut steps = self.steps.iter();
        std::iter::successors(Some(self.initial.clone()), move |state| {
            let mut next = state.clone();
            next.take(steps.next()?);
            Some(next)
        })
    }

    /// The state that the trace ends in, after its final delay.
    pub fn last_state(&self) -> TraceState {
        let mut state = self.initial.clone();
        self.steps.iter().for_each(|step| state.take(step));
        state.wait(self.final_delay);
        state
    }

    /// The time from the start to the last state.
    pub fn duration(&self) -> Fraction {
        self.steps.last().map_or(Fraction::ZERO, |step| step.time).plus(self.final_delay)
    }
}

impl Outline {
    /// The whole trace. Its states are computed as if all clocks ran, so each delay is followed by
    /// resets that put the stopped clocks back.
    pub(super) fn with_steps(self, mut steps: Vec<TraceStep>) -> Trace {
        let Outline { mut trace, last, stopped } = self;
        if !trace.final_delay.is_zero() && stopped.last().is_some_and(|clocks| !clocks.is_empty()) {
            let delay = std::mem::replace(&mut trace.final_delay, Fraction::ZERO);
            let (edges, locations, variables, resets) = Default::default();
            steps.push(TraceStep { delay, time: last.time, edges, locations, variables, resets });
        }
        let mut state = trace.initial.clone();
        for (step, stopped) in steps.iter_mut().zip(stopped) {
            for clock in stopped.into_iter().filter(|_| !step.delay.is_zero()) {
                if step.resets.iter().all(|reset| reset.clock != clock) {
                    step.resets.push(state.clocks[clock.index()].clone());
                }
            }
            state.take(step);
        }
        Trace { steps, ..trace }
    }
}

impl TraceState {
    /// Lets one of the trace's delays pass.
    pub fn wait(&mut self, delay: Fraction) {
        self.time = self.time.plus(delay);
        for clock in &mut self.clocks {
            clock.value = clock.value.plus(delay);
        }
    }

    /// Takes the trace's next step: its delay and its action.
    pub fn take(&mut self, step: &TraceStep) {
        self.wait(step.delay);
        for moved in &step.locations {
            self.locations[moved.process.index()].clone_from(moved);
        }
        for changed in &step.variables {
            self.variables[changed.variable].value = changed.value;
        }
        for reset in &step.resets {
            self.clocks[reset.clock.index()].value = reset.value;
        }
    }
}

impl From<Value> for i32 {
    fn from(value: Value) -> i32 {
        match value {
            Value::Integer(value) => value,
            Value::Boolean(value) => value.into(),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Integer(value) => value.fmt(f),
            Value::Boolean(value) => value.fmt(f),
        }
    }
}

impl fmt::Display for TraceEdge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} -> {}", self.process_name, self.source, self.target)
    }
}

impl fmt::Display for TraceSync {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.direction {
            Direction::Send => write!(f, "{}!", self.channel),
            Direction::Receive => write!(f, "{}?", self.channel),
        }
    }
}

impl fmt::Display for ProcessLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.process_name, self.location_name)
    }
}

impl fmt::Display for VariableValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.name, self.value)
    }
}

impl fmt::Display for ClockValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.name, self.value)
    }
}
