//! The locations and edges of a network, compiled for simulation.

use timedart_code::{CompiledInteger, CompiledUpdate};
use timedart_network::{
    Condition, Direction, Edge, EdgeId, Field, Location, LocationKind, Node, ProcessId,
};

use super::code::{Compiler, StrictBounds};
use crate::condition::TimedCondition;
use crate::error::ProcessLocation;
use crate::fitness::declared_channel;
use crate::signature::Signature;
use crate::state::{Number, RunState};

/// All that runs need to know of a network.
pub(crate) struct Automata {
    pub(crate) processes: Vec<CompiledProcess>,
    /// For each channel, the processes that have an edge which may receive on it, in order.
    pub(crate) listeners: Vec<Vec<ProcessId>>,
    /// The signature of each clock.
    pub(crate) clocks: Vec<Signature>,
    pub(crate) setup: CompiledUpdate,
    pub(crate) before_update: CompiledUpdate,
    pub(crate) after_update: CompiledUpdate,
    /// What every transition writes, besides the updates of its edges.
    pub(crate) always_written: Signature,
}

pub(crate) struct CompiledProcess {
    field: Field,
    pub(crate) locations: Vec<CompiledLocation>,
}

pub(crate) struct CompiledLocation {
    pub(crate) id: ProcessLocation,
    pub(crate) kind: LocationKind,
    /// `None` if it is `true`.
    pub(crate) invariant: Option<TimedCondition>,
    pub(crate) sets_rates: bool,
    pub(crate) exponential_rate: Option<Number>,
    /// The clocks that the exponential rate reads.
    pub(crate) rate_clocks: Signature,
    /// The internal and sending edges, those on urgent channels first. At a branchpoint, its branches.
    pub(crate) outputs: Vec<CompiledEdge>,
    pub(crate) inputs: Vec<CompiledEdge>,
    /// What the delay of a process in this location depends on, the location itself included.
    pub(crate) reads: Signature,
}

pub(crate) struct CompiledEdge {
    pub(crate) id: EdgeId,
    pub(crate) process: ProcessId,
    pub(crate) channel: Option<CompiledInteger>,
    pub(crate) is_urgent: bool,
    /// The branchpoint that it enters, if it enters one.
    pub(crate) branchpoint: Option<u32>,
    pub(crate) guard: TimedCondition,
    pub(crate) weight: Number,
    /// Its updates, and then the move to its target.
    pub(crate) update: CompiledUpdate,
    pub(crate) writes: Signature,
}

impl Automata {
    /// Where the process with this index is.
    #[inline]
    pub(crate) fn location(&self, process: usize, state: &RunState) -> &CompiledLocation {
        let process = &self.processes[process];
        &process.locations[process.field.get(&state.words) as usize]
    }
}

impl<'n> Compiler<'n> {
    pub(crate) fn automata(&mut self) -> Automata {
        let network = self.network;
        let mut processes = Vec::new();
        for (index, process) in network.processes.iter().enumerate() {
            let locations = process.locations.iter().zip(0..).map(|(it, location)| {
                self.location(it, ProcessLocation { process: ProcessId::new(index), location })
            });
            processes
                .push(CompiledProcess { field: process.location, locations: locations.collect() });
        }
        let mut listeners = vec![Vec::new(); network.channels.len()];
        for edge in &network.edges {
            let Some(sync) = edge.sync.as_ref().filter(|_| is_input(edge)) else { continue };
            for channel in self.channels(&sync.channel) {
                if listeners[channel].last() != Some(&edge.process) {
                    listeners[channel].push(edge.process);
                }
            }
        }
        let hooks = network.before_update.iter().chain(&network.after_update).map(Node::Expr);
        Automata {
            processes,
            listeners,
            clocks: (0..network.clocks.len()).map(|clock| self.access.of_clock(clock)).collect(),
            setup: self.update(&network.setup),
            before_update: self.update(&network.before_update),
            after_update: self.update(&network.after_update),
            always_written: self.access.of(hooks).writes
                | Signature::TRANSITION
                | Signature::INTEGRATION,
        }
    }

    fn location(&mut self, location: &'n Location, id: ProcessLocation) -> CompiledLocation {
        let edges = location.edges.iter().map(|&edge| (edge, self.network.edge(edge)));
        let (inputs, outputs): (Vec<_>, Vec<_>) = edges.partition(|(_, edge)| is_input(edge));

        let rate = self.access.of(location.rate.as_deref().map(Node::Real));
        let guards = outputs.iter().map(|(_, edge)| &edge.guard);
        let conditions = self.access.of(guards.chain([&location.invariant]).map(Node::Condition));
        let mut reads = conditions.reads | rate.reads | self.access.of_location(id.process);
        if !rate.clocks.is_empty() {
            // The delay is not memoryless, so it must really be drawn anew after each transition.
            reads |= Signature::TRANSITION;
        }

        let mut outputs: Vec<_> =
            outputs.into_iter().map(|(id, edge)| self.edge(edge, id)).collect();
        outputs.sort_by_key(|edge| !edge.is_urgent);
        let invariant = &location.invariant;
        CompiledLocation {
            id,
            kind: location.kind,
            invariant: (*invariant != Condition::TRUE)
                .then(|| self.condition(invariant, StrictBounds::Closed)),
            sets_rates: invariant.leaves().any(|leaf| matches!(leaf, Condition::Rate(_))),
            exponential_rate: location.rate.as_deref().map(|rate| self.real(rate)),
            rate_clocks: rate.clocks,
            outputs,
            inputs: inputs.into_iter().map(|(id, edge)| self.edge(edge, id)).collect(),
            reads,
        }
    }

    fn edge(&mut self, edge: &'n Edge, id: EdgeId) -> CompiledEdge {
        let network = self.network;
        let enters_branchpoint = network.target(edge).kind == LocationKind::Branchpoint;
        let mut update = self.update(&edge.update);
        if !enters_branchpoint {
            update = update.then_set(network.process(edge.process).location, edge.target as i32);
        }
        let channel = edge.sync.as_ref().and_then(|sync| declared_channel(network, sync));
        let writes = self.access.of(edge.update.iter().map(Node::Expr)).writes;
        CompiledEdge {
            id,
            process: edge.process,
            channel: edge.sync.as_ref().map(|sync| self.index(&sync.channel)),
            is_urgent: channel.is_some_and(|channel| channel.urgent),
            branchpoint: enters_branchpoint.then_some(edge.target),
            guard: self.condition(&edge.guard, StrictBounds::AsWritten),
            weight: edge.weight.as_deref().map_or(Number::constant(1.0), |it| self.real(it)),
            update,
            writes: writes | self.access.of_location(edge.process),
        }
    }
}

fn is_input(edge: &Edge) -> bool {
    edge.sync.as_ref().is_some_and(|sync| sync.direction == Direction::Receive)
}
