//! Puts names to the states and actions of a run.

use super::{
    ClockValue, ConcreteState, Fraction, ProcessLocation, Semantics, Successor, TraceEdge,
    TraceState, TraceStep, TraceSync, Value, VariableValue,
};
use crate::{ClockId, EdgeId, Field, ProcessId, Time};

impl Semantics<'_> {
    /// The state at the start of a trace.
    pub(super) fn record_state(&self, point: &ConcreteState) -> TraceState {
        let network = self.network;
        let processes = (0..network.processes.len()).map(ProcessId::new);
        let (variables, clocks) = (0..network.variables.len(), 0..network.clocks.len());
        TraceState {
            time: Fraction::ZERO,
            locations: processes.map(|process| self.record_location(process, point)).collect(),
            variables: variables.map(|variable| self.record_variable(variable, point)).collect(),
            clocks: clocks.map(|clock| self.record_clock(ClockId::new(clock), point)).collect(),
        }
    }

    /// The state at the end of a trace whose last action, at `time`, leads to this point.
    pub(super) fn record_end(
        &mut self,
        point: &ConcreteState,
        time: Time,
        delay: Time,
    ) -> TraceState {
        let last = self.delayed(point, delay);
        TraceState { time: self.fraction(time + delay), ..self.record_state(&last) }
    }

    pub(super) fn record_step(
        &mut self,
        delay: Time,
        time: Time,
        from: &ConcreteState,
        action: &Successor,
    ) -> TraceStep {
        let (network, to) = (self.network, &action.point);
        let differs = |field: Field| field.get(&from.discrete) != field.get(&to.discrete);
        let moved = (0..network.processes.len()).map(ProcessId::new);
        let moved = moved.filter(|&process| differs(network.process(process).location));
        let changed = (0..network.variables.len()).filter(|&i| differs(network.variables[i].field));
        TraceStep {
            delay: self.fraction(delay),
            time: self.fraction(time),
            edges: self.record_edges(&action.edges, from),
            locations: moved.map(|process| self.record_location(process, to)).collect(),
            variables: changed.map(|variable| self.record_variable(variable, to)).collect(),
            resets: action.resets.iter().map(|reset| self.record_clock(reset.clock, to)).collect(),
        }
    }

    pub(super) fn record_edges(
        &mut self,
        edges: &[EdgeId],
        from: &ConcreteState,
    ) -> Vec<TraceEdge> {
        edges.iter().map(|&edge| self.record_edge(edge, from)).collect()
    }

    pub(super) fn record_edge(&mut self, id: EdgeId, from: &ConcreteState) -> TraceEdge {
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

    pub(super) fn record_location(&self, id: ProcessId, point: &ConcreteState) -> ProcessLocation {
        let process = self.network.process(id);
        ProcessLocation {
            process: id,
            process_name: process.name.clone(),
            location: process.location.get(&point.discrete) as u32,
            location_name: process.current(&point.discrete).name.clone(),
        }
    }

    pub(super) fn fraction(&self, ticks: Time) -> Fraction {
        Fraction::new(ticks, self.ticks_per_unit)
    }

    fn record_variable(&self, index: usize, point: &ConcreteState) -> VariableValue {
        let variable = &self.network.variables[index];
        let value = variable.field.get(&point.discrete);
        let value =
            if variable.boolean { Value::Boolean(value != 0) } else { Value::Integer(value) };
        VariableValue { variable: index, name: variable.name.clone(), value }
    }

    fn record_clock(&self, clock: ClockId, point: &ConcreteState) -> ClockValue {
        let value = self.fraction(point.clocks[clock.index()]);
        ClockValue { clock, name: self.network.clock(clock).name.clone(), value }
    }
}
