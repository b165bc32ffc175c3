//! The compiled network, with its edges indexed by source location and by channel. So the work for
//! a state depends on the edges that leave its locations, and not on the size of the model.

use std::sync::atomic::AtomicBool;

use timedart_code::{CompiledUpdate, Program, RangeTest};
use timedart_network::analysis::guards_may_fail;
use timedart_network::evaluation_order::Commitment;
use timedart_network::{
    ChannelId, Condition, Direction, Edge, EdgeId, LocationKind, Network, ProcessId,
};

use super::candidates::{CandidateEdge, CandidateEdges, ChannelFilter};
use super::channel::{ChannelCompiler, CompiledChannel};
use super::guard::CompiledGuard;
use super::reads::ReadMasks;
use crate::clocks::fixed_invariant;
use crate::lazy_analysis::LazyAnalysis;
use crate::network_facts::{conditions, has_priorities, possible_channels};
use crate::numbering::{LocationNumbering, ProcessLocationId};

/// The edges and locations of a network, compiled and indexed. All threads share it.
#[derive(Debug)]
pub(crate) struct CompiledNetwork<'n> {
    pub(crate) network: &'n Network,
    pub(crate) program: Program<'n>,
    pub(crate) numbering: LocationNumbering,
    locations: Vec<CompiledLocation>,
    edges: Vec<CompiledEdge>,
    /// The model's `before_update` and `after_update` code, if it has either.
    pub(crate) hooks: Option<[CompiledUpdate; 2]>,
    /// For each channel, the receiving edges that name it with a constant index or with none, as in
    /// `go[2]?`.
    pub(crate) fixed_receivers: Vec<CandidateEdges>,
    /// For each array of channels, the receiving edges that compute their index, as in `go[i]?`.
    /// They are listed under the array's first channel, its
    /// [`family`](timedart_network::Channel::family).
    pub(crate) varying_receivers: Vec<CandidateEdges>,
    /// The processes with an invariant that reads a variable, such as `x <= n`. Only these need
    /// evaluating in each state.
    pub(crate) varying_invariants: Vec<ProcessId>,
    /// The processes that have an edge which may send on an urgent channel.
    pub(crate) urgent_senders: Vec<ProcessId>,
    pub(crate) has_priorities: bool,
    /// Whether any guard or invariant constrains the difference of two clocks.
    pub(crate) has_differences: bool,
    /// Whether the *falsity* of a constraint on a clock difference can enable a step. A priority or
    /// an urgent channel does that: a false guard lets a lower action happen, or lets time pass.
    /// The negation of a closed constraint is strict, so a search in integer time may miss such a
    /// step.
    pub(crate) negates_differences: bool,
    /// The bits of a state that the guards and invariants of each location read. They are computed
    /// on first use, since only the caches of large searches need them.
    read_masks: LazyAnalysis<ReadMasks>,
}

/// A location of one process, compiled.
#[derive(Debug)]
pub(crate) struct CompiledLocation {
    pub(crate) kind: LocationKind,
    /// What the rule for committed locations allows the other processes to do while a process is in
    /// this location.
    pub(crate) commitment: Commitment,
    /// The outgoing edges that can start an action: those that send, and those with no channel.
    pub(crate) starters: CandidateEdges,
    /// The channels on which the location's outgoing edges may receive.
    pub(crate) heard: ChannelFilter,
    /// The outgoing edges that may send on an urgent channel.
    pub(crate) urgent: Vec<EdgeId>,
    /// The location's invariant, if it depends on the discrete state. One that does not is kept in
    /// the [`LuBounds`](crate::LuBounds), and needs no evaluating.
    pub(crate) invariant: Option<Box<CompiledGuard>>,
}

/// A compiled edge.
#[derive(Debug)]
pub(crate) struct CompiledEdge {
    pub(crate) process: ProcessId,
    pub(crate) leaves_committed: bool,
    /// How taking the edge changes the number of processes that are in an urgent or committed
    /// location: by -1, 0 or 1.
    pub(crate) time_stoppers_change: i8,
    /// The channel that the edge sends or receives on, if it synchronises.
    pub(crate) channel: Option<CompiledChannel>,
    pub(crate) guard: CompiledGuard,
    /// Whether this edge sends, and its guard must be evaluated even if nobody receives, because
    /// the guard may be a run-time error or may protect the channel's index from one.
    pub(crate) guard_comes_first: bool,
    /// The edge's update, followed by the assignment that moves its process to the target location.
    pub(crate) update: CompiledUpdate,
}

impl<'n> CompiledNetwork<'n> {
    pub(crate) fn new(network: &'n Network) -> Self {
        let mut program = Program::new(network);
        let mut channels = ChannelCompiler::default();
        let edges = network
            .edges
            .iter()
            .map(|edge| CompiledEdge::new(network, edge, &mut channels, &mut program))
            .collect();
        let locations = network.processes.iter().flat_map(|process| &process.locations);
        let locations = locations.map(|location| CompiledLocation {
            kind: location.kind,
            commitment: Commitment::of_location(network, location),
            starters: CandidateEdges::default(),
            heard: ChannelFilter::default(),
            urgent: Vec::new(),
            invariant: fixed_invariant(network, location)
                .is_none()
                .then(|| Box::new(CompiledGuard::new(network, &location.invariant, &mut program))),
        });
        let locations = locations.collect();
        let hooks = [&network.before_update, &network.after_update];
        let hooks = (hooks.iter().any(|hook| !hook.is_empty()))
            .then(|| hooks.map(|hook| CompiledUpdate::new(&mut program, hook)));
        let has_differences = conditions(network).any(has_difference);
        let mut tables = CompiledNetwork {
            network,
            program,
            numbering: LocationNumbering::new(network),
            locations,
            edges,
            hooks,
            fixed_receivers: vec![CandidateEdges::default(); network.channels.len()],
            varying_receivers: vec![CandidateEdges::default(); network.channels.len()],
            varying_invariants: Vec::new(),
            urgent_senders: Vec::new(),
            has_priorities: has_priorities(network),
            has_differences,
            negates_differences: has_differences && has_priorities(network),
            read_masks: LazyAnalysis::new(),
        };
        for (index, edge) in network.edges.iter().enumerate() {
            tables.index(EdgeId::new(index), edge);
        }
        tables.varying_invariants = tables.processes_with(|location| location.invariant.is_some());
        tables.urgent_senders = tables.processes_with(|location| !location.urgent.is_empty());
        tables.mark_guards_that_come_first();
        tables.require_listeners();
        let CompiledNetwork { locations, edges, fixed_receivers, varying_receivers, .. } =
            &mut tables;
        for location in locations {
            location.starters.group(|starter| edges[starter.edge.index()].guard.tests().to_vec());
        }
        for receivers in fixed_receivers.iter_mut().chain(varying_receivers) {
            receivers.group(|receiver| vec![receiver.test]);
        }
        tables
    }

    fn processes_with(&self, test: impl Fn(&CompiledLocation) -> bool) -> Vec<ProcessId> {
        let ids = self.numbering.ids().filter(|&id| test(self.location(id)));
        let mut processes: Vec<_> = ids.map(|id| self.numbering.process(id)).collect();
        processes.dedup();
        processes
    }

    /// Enters an edge in the lists of its source location, or in those of the channel that it
    /// receives on.
    fn index(&mut self, id: EdgeId, edge: &Edge) {
        let network = self.network;
        let compiled = &self.edges[id.index()];
        let source = &mut self.locations[self.numbering.id(edge.process, edge.source).index()];
        let needs = ChannelFilter::default();
        let starter = CandidateEdge { test: compiled.guard.first_test(), needs, edge: id };
        let Some(sync) = &edge.sync else { return source.starters.list.push(starter) };
        let channels = possible_channels(network, &sync.channel);
        let is_urgent = channels.iter().any(|&channel| network.channel(channel).urgent);
        self.negates_differences |= is_urgent && has_difference(&edge.guard);
        if sync.direction == Direction::Send {
            source.starters.list.push(starter);
            source.urgent.extend(is_urgent.then_some(id));
            return;
        }

        let location = network.process(edge.process).location;
        let receiver = CandidateEdge {
            test: RangeTest::equals(location, edge.source as i32),
            needs,
            edge: id,
        };
        for &channel in &channels {
            source.heard.add(ChannelFilter::of(channel));
        }
        if let Some(channel) = compiled.fixed_channel() {
            return self.fixed_receivers[channel.index()].list.push(receiver);
        }
        for channel in channels {
            let listed = &mut self.varying_receivers[network.channel(channel).family.index()].list;
            if listed.last().is_none_or(|last| last.edge != id) {
                listed.push(receiver);
            }
        }
    }

    /// Marks the sending edges whose guard must be evaluated even if no process receives, as
    /// [`CompiledEdge::guard_comes_first`] describes. Every other sender's guard is skipped then.
    fn mark_guards_that_come_first(&mut self) {
        let mut undecided = Vec::new();
        let mut guards = Vec::new();
        for (edge, compiled) in self.network.edges.iter().zip(&mut self.edges) {
            if edge.sync.as_ref().is_none_or(|sync| sync.direction != Direction::Send) {
                continue;
            }
            if compiled.fixed_channel().is_none() {
                compiled.guard_comes_first = true;
            } else if !compiled.guard.is_simple() {
                undecided.push(compiled);
                guards.push(&edge.guard);
            }
        }
        for (compiled, may_fail) in
            undecided.into_iter().zip(guards_may_fail(self.network, &guards))
        {
            compiled.guard_comes_first = may_fail;
        }
    }

    /// Makes the presence of a receiver the first test for senders on binary channels. Such a
    /// sender can be taken only while another process has a receiving edge on its channel, which is
    /// seldom so. Senders whose guard must be evaluated in any case are left out.
    fn require_listeners(&mut self) {
        for sender in self.locations.iter_mut().flat_map(|location| &mut location.starters.list) {
            let edge = &self.edges[sender.edge.index()];
            let Some(channel) = edge.fixed_channel() else { continue };
            if edge.guard_comes_first || self.network.channel(channel).broadcast {
                continue;
            }
            sender.needs = ChannelFilter::of(channel);
            // With more than 64 channels, several share a bit of the channel filter, which then
            // rules out fewer senders. If the channel has only one receiving edge, testing for that
            // edge's source location is exact.
            if self.network.channels.len() > u64::BITS as usize
                && let [partner] = self.fixed_receivers[channel.index()].list[..]
                && self.varying_receivers[self.network.channel(channel).family.index()].is_empty()
            {
                sender.test = partner.test;
            }
        }
    }

    /// The bits of a state that the guards and invariants of each location read. Returns `None` if
    /// the code is too large to analyse, or `cancel` is raised.
    pub(crate) fn read_masks(&self, cancel: &AtomicBool) -> Option<&ReadMasks> {
        self.read_masks.get_or_run(cancel, || ReadMasks::new(self.network, &self.numbering, cancel))
    }

    #[inline]
    pub(crate) fn edge(&self, edge: EdgeId) -> &CompiledEdge {
        &self.edges[edge.index()]
    }

    #[inline]
    pub(crate) fn location(&self, id: ProcessLocationId) -> &CompiledLocation {
        &self.locations[id.index()]
    }
}

impl CompiledEdge {
    fn new<'n>(
        network: &'n Network,
        edge: &'n Edge,
        channels: &mut ChannelCompiler<'n>,
        program: &mut Program<'n>,
    ) -> CompiledEdge {
        let source = network.source(edge).kind;
        let target = network.target(edge).kind;
        let stops_time = |kind| i8::from(kind != LocationKind::Normal);
        let location = network.process(edge.process).location;
        CompiledEdge {
            process: edge.process,
            leaves_committed: source == LocationKind::Committed,
            time_stoppers_change: stops_time(target) - stops_time(source),
            channel: edge
                .sync
                .as_ref()
                .map(|sync| channels.compile(network, &sync.channel, program)),
            guard: CompiledGuard::new(network, &edge.guard, program),
            guard_comes_first: false,
            update: CompiledUpdate::new(program, &edge.update)
                .then_set(location, edge.target as i32),
        }
    }

    /// The edge's channel, if it has one and that is the same in every state.
    #[inline]
    pub(crate) fn fixed_channel(&self) -> Option<ChannelId> {
        match self.channel? {
            CompiledChannel::Fixed(channel) => Some(channel),
            CompiledChannel::Varying { .. } => None,
        }
    }
}

fn has_difference(condition: &Condition) -> bool {
    condition.atoms().any(|atom| atom.minus.is_some())
}
