//! States, edges and values with their names, ready to be shown.

use std::fmt;

use super::fraction::Fraction;
use super::state::{ConcreteState, Semantics};
use crate::{ClockId, Direction, EdgeId, ProcessId, Time};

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

impl Semantics<'_> {
    /// A state that is reached after `time` ticks.
    pub(super) fn named_state(&self, state: &ConcreteState, time: Time) -> TraceState {
        let network = self.network;
        let processes = (0..network.processes.len()).map(ProcessId::new);
        let clocks = (0..network.clocks.len()).map(ClockId::new);
        TraceState {
            time: self.fraction(time),
            locations: processes.map(|process| self.named_location(process, state)).collect(),
            variables: (0..network.variables.len())
                .map(|it| self.named_variable(it, state))
                .collect(),
            clocks: clocks.map(|clock| self.named_clock(clock, state)).collect(),
        }
    }

    pub(super) fn named_edges(&mut self, edges: &[EdgeId], from: &ConcreteState) -> Vec<TraceEdge> {
        edges.iter().map(|&edge| self.named_edge(edge, from)).collect()
    }

    pub(super) fn named_edge(&mut self, id: EdgeId, from: &ConcreteState) -> TraceEdge {
        let (network, edge) = (self.network, self.network.edge(id));
        self.load(from);
        // An edge whose guard is false need not have a channel: its index may be out of range.
        let sync = edge.sync.as_ref().and_then(|sync| {
            let channel = network.channel(self.machine.channel(&sync.channel).ok()?);
            Some(TraceSync { channel: channel.name.clone(), direction: sync.direction })
        });
        let process = network.process(edge.process);
        TraceEdge {
            id,
            process: edge.process,
            process_name: process.name.clone(),
            source: network.source(edge).name.clone(),
            target: process.locations[edge.dead_end.unwrap_or(edge.target) as usize].name.clone(),
            selected: edge.selected.clone(),
            sync,
        }
    }

    pub(super) fn named_location(&self, id: ProcessId, state: &ConcreteState) -> ProcessLocation {
        let process = self.network.process(id);
        ProcessLocation {
            process: id,
            process_name: process.name.clone(),
            location: process.location.get(&state.discrete) as u32,
            location_name: process.current(&state.discrete).name.clone(),
        }
    }

    pub(super) fn fraction(&self, ticks: Time) -> Fraction {
        Fraction::new(ticks, self.ticks_per_unit)
    }

    pub(super) fn named_variable(&self, index: usize, state: &ConcreteState) -> VariableValue {
        let variable = &self.network.variables[index];
        let value = variable.field.get(&state.discrete);
        let value =
            if variable.boolean { Value::Boolean(value != 0) } else { Value::Integer(value) };
        VariableValue { variable: index, name: variable.name.clone(), value }
    }

    pub(super) fn named_clock(&self, clock: ClockId, state: &ConcreteState) -> ClockValue {
        let value = self.fraction(state.clocks[clock.index()]);
        ClockValue { clock, name: self.network.clock(clock).name.clone(), value }
    }
}

impl TraceState {
    /// Lets time pass. `stopped` is in order.
    pub(super) fn advance(&mut self, delay: Fraction, stopped: &[ClockId]) {
        self.time = self.time.plus(delay);
        for clock in &mut self.clocks {
            if stopped.binary_search(&clock.clock).is_err() {
                clock.value = clock.value.plus(delay);
            }
        }
    }

    pub(super) fn change(
        &mut self,
        locations: &[ProcessLocation],
        variables: &[VariableValue],
        clocks: &[ClockValue],
    ) {
        for moved in locations {
            self.locations[moved.process.index()].clone_from(moved);
        }
        for changed in variables {
            self.variables[changed.variable].value = changed.value;
        }
        for reset in clocks {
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
