//! The network, indexed by location and by channel, so that a step's work follows what can move.

use timedart_code::{CompiledInteger, CompiledUpdate, Program, RangeTest};
use timedart_network::analysis::guards_may_fail;
use timedart_network::evaluation_order::Commitment;
use timedart_network::{
    ChannelId, Condition, Direction, Edge, EdgeId, LocationKind, Network, ProcessId,
};

use super::candidates::{Candidate, Candidates};
use super::guard::Guard;
use crate::clocks::fixed_invariant;
use crate::numbering::{LocationNumbering, ProcessLocationId};
use crate::places::{conditions, has_priorities, possible_channels};

#[derive(Debug)]
pub(crate) struct Tables<'n> {
    pub(crate) network: &'n Network,
    pub(crate) program: Program<'n>,
    pub(crate) numbering: LocationNumbering,
    about: Vec<Site>,
    moves: Vec<Move>,
    /// What runs before and after the updates of each step, if anything does.
    pub(crate) hooks: Option<[CompiledUpdate; 2]>,
    /// By channel, the edges that always receive on it.
    pub(crate) fixed_receivers: Vec<Candidates>,
    /// By the first channel of a family, the edges that receive on a member that varies.
    pub(crate) varying_receivers: Vec<Candidates>,
    /// The processes with an invariant that must be evaluated, and those that may send urgently.
    pub(crate) varying_invariants: Vec<ProcessId>,
    pub(crate) urgent_senders: Vec<ProcessId>,
    pub(crate) has_priorities: bool,
    pub(crate) has_differences: bool,
    /// Whether a difference that fails can let something happen. It may fail only between whole
    /// times.
    pub(crate) negates_differences: bool,
}

/// A location of one process.
#[derive(Debug)]
pub(crate) struct Site {
    pub(crate) kind: LocationKind,
    /// What a process in this location allows the others to do.
    pub(crate) commitment: Commitment,
    /// The edges that start an action: those that send, and those with no channel.
    pub(crate) starters: Candidates,
    /// Those of them that may send on an urgent channel.
    pub(crate) urgent: Vec<EdgeId>,
    /// Its invariant, unless that is fixed and so stands in the [`LuBounds`](crate::LuBounds).
    pub(crate) invariant: Option<Box<Guard>>,
}

/// A compiled edge.
#[derive(Debug)]
pub(crate) struct Move {
    pub(crate) process: ProcessId,
    pub(crate) leaves_committed: bool,
    /// What it adds to the number of processes in an urgent or committed location.
    pub(crate) freezes: i8,
    pub(crate) channel: Option<CompiledInteger>,
    pub(crate) guard: Guard,
    /// Whether this edge sends, and its guard must be evaluated even if nobody receives, because
    /// the guard may be a run-time error or may protect the channel's index from one.
    pub(crate) guard_comes_first: bool,
    /// Its update, and the move to its target.
    pub(crate) update: CompiledUpdate,
}

impl<'n> Tables<'n> {
    pub(crate) fn new(network: &'n Network) -> Self {
        let mut program = Program::new(network);
        let moves =
            network.edges.iter().map(|edge| Move::new(network, edge, &mut program)).collect();
        let locations = network.processes.iter().flat_map(|process| &process.locations);
        let about = locations.map(|location| Site {
            kind: location.kind,
            commitment: Commitment::of_location(network, location),
            starters: Candidates::default(),
            urgent: Vec::new(),
            invariant: fixed_invariant(network, location)
                .is_none()
                .then(|| Box::new(Guard::new(network, &location.invariant, &mut program))),
        });
        let about = about.collect();
        let hooks = [&network.before_update, &network.after_update];
        let hooks = (hooks.iter().any(|hook| !hook.is_empty()))
            .then(|| hooks.map(|hook| CompiledUpdate::new(&mut program, hook)));
        let has_differences = conditions(network).any(has_difference);
        let mut tables = Tables {
            network,
            program,
            numbering: LocationNumbering::new(network),
            about,
            moves,
            hooks,
            fixed_receivers: vec![Candidates::default(); network.channels.len()],
            varying_receivers: vec![Candidates::default(); network.channels.len()],
            varying_invariants: Vec::new(),
            urgent_senders: Vec::new(),
            has_priorities: has_priorities(network),
            has_differences,
            negates_differences: has_differences && has_priorities(network),
        };
        for (index, edge) in network.edges.iter().enumerate() {
            tables.index(EdgeId::new(index), edge);
        }
        tables.varying_invariants = tables.processes_with(|site| site.invariant.is_some());
        tables.urgent_senders = tables.processes_with(|site| !site.urgent.is_empty());
        tables.mark_guards_that_come_first();
        tables.test_lone_partners();
        let Tables { about, moves, fixed_receivers, varying_receivers, .. } = &mut tables;
        for site in about {
            site.starters.group(|starter| moves[starter.edge.index()].guard.tests().to_vec());
        }
        for receivers in fixed_receivers.iter_mut().chain(varying_receivers) {
            receivers.group(|receiver| vec![receiver.test]);
        }
        tables
    }

    fn processes_with(&self, test: impl Fn(&Site) -> bool) -> Vec<ProcessId> {
        let sites = self.numbering.ids().filter(|&site| test(self.location(site)));
        let mut processes: Vec<_> = sites.map(|site| self.numbering.process(site)).collect();
        processes.dedup();
        processes
    }

    fn index(&mut self, id: EdgeId, edge: &Edge) {
        let network = self.network;
        let compiled = &self.moves[id.index()];
        let site = &mut self.about[self.numbering.id(edge.process, edge.source).index()];
        let starter = Candidate { test: compiled.guard.first_test(), edge: id };
        let Some(sync) = &edge.sync else { return site.starters.list.push(starter) };
        let channels = possible_channels(network, &sync.channel);
        let is_urgent = channels.iter().any(|&channel| network.channel(channel).urgent);
        self.negates_differences |= is_urgent && has_difference(&edge.guard);
        if sync.direction == Direction::Send {
            site.starters.list.push(starter);
            site.urgent.extend(is_urgent.then_some(id));
            return;
        }

        let location = network.process(edge.process).location;
        let receiver =
            Candidate { test: RangeTest::equals(location, edge.source as i32), edge: id };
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

    /// Sets [`Move::guard_comes_first`]. Every other sender's guard is skipped if nobody receives.
    fn mark_guards_that_come_first(&mut self) {
        let mut undecided = Vec::new();
        let mut guards = Vec::new();
        for (edge, compiled) in self.network.edges.iter().zip(&mut self.moves) {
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

    /// A sender with just one edge to meet is best ruled out by where that edge's process is.
    fn test_lone_partners(&mut self) {
        for sender in self.about.iter_mut().flat_map(|site| &mut site.starters.list) {
            if let Some(channel) = self.moves[sender.edge.index()].fixed_channel()
                && !self.moves[sender.edge.index()].guard_comes_first
                && let [partner] = self.fixed_receivers[channel.index()].list[..]
                && self.varying_receivers[self.network.channel(channel).family.index()].is_empty()
                && !self.network.channel(channel).broadcast
            {
                sender.test = partner.test;
            }
        }
    }

    #[inline]
    pub(crate) fn edge(&self, edge: EdgeId) -> &Move {
        &self.moves[edge.index()]
    }

    #[inline]
    pub(crate) fn location(&self, site: ProcessLocationId) -> &Site {
        &self.about[site.index()]
    }
}

impl Move {
    fn new<'n>(network: &'n Network, edge: &'n Edge, program: &mut Program<'n>) -> Move {
        let (source, target) = (network.source(edge).kind, network.target(edge).kind);
        let frozen = |kind| i8::from(kind != LocationKind::Normal);
        let location = network.process(edge.process).location;
        Move {
            process: edge.process,
            leaves_committed: source == LocationKind::Committed,
            freezes: frozen(target) - frozen(source),
            channel: edge
                .sync
                .as_ref()
                .map(|sync| CompiledInteger::index_of(program, &sync.channel)),
            guard: Guard::new(network, &edge.guard, program),
            guard_comes_first: false,
            update: CompiledUpdate::new(program, &edge.update)
                .then_set(location, edge.target as i32),
        }
    }

    #[inline]
    pub(crate) fn fixed_channel(&self) -> Option<ChannelId> {
        match self.channel? {
            CompiledInteger::Constant(channel) => Some(ChannelId(channel as u32)),
            CompiledInteger::Variable(_) | CompiledInteger::Code(_) => None,
        }
    }
}

fn has_difference(condition: &Condition) -> bool {
    condition.atoms().any(|atom| atom.minus.is_some())
}
