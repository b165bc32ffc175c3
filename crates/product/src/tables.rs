//! The network, indexed so that the work of a step follows the processes that can move.

use timedart_network::{
    BinaryOp, Cell, ChannelId, Condition, Direction, Edge, EdgeId, Expr, Field, LocationKind,
    Network, Place, ProcessId, Reset, Sync, Word,
};

use crate::guard::{Guard, Test};

#[derive(Debug)]
pub(crate) struct Tables<'n> {
    /// For each process: the field of its location, and where its locations start in `sites`.
    processes: Vec<(Field, usize)>,
    pub(crate) sites: Vec<Site<'n>>,
    moves: Vec<Move<'n>>,
    /// By channel, the edges that always receive on it.
    fixed_receivers: Vec<Vec<Candidate>>,
    /// By the first channel of a family, the edges that receive on a member that varies.
    varying_receivers: Vec<Vec<Candidate>>,
    pub(crate) has_branchpoints: bool,
    pub(crate) has_urgent_channels: bool,
    pub(crate) has_priorities: bool,
    pub(crate) has_differences: bool,
    /// Whether a difference that fails can let something happen. It may fail only between whole times.
    pub(crate) negates_differences: bool,
}

/// A location of one process.
#[derive(Debug)]
pub(crate) struct Site<'n> {
    pub(crate) kind: LocationKind,
    /// The edges that start a step: those that send, and those with no channel.
    pub(crate) active: Vec<Candidate>,
    /// Those of them that send on an urgent channel.
    pub(crate) urgent: Vec<EdgeId>,
    pub(crate) invariant: Guard<'n>,
}

/// An edge of one process.
#[derive(Debug)]
pub(crate) struct Move<'n> {
    pub(crate) process: ProcessId,
    pub(crate) leaves_committed: bool,
    pub(crate) guard: Guard<'n>,
    pub(crate) channel: Option<ChannelUse<'n>>,
    /// The update, and the move to the target location.
    pub(crate) effects: Vec<Effect<'n>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum ChannelUse<'n> {
    Fixed(ChannelId),
    Varying(&'n Place),
}

#[derive(Debug)]
pub(crate) enum Effect<'n> {
    Set(Field, i32),
    Reset(Reset),
    /// `v++` and its like. The expression is run instead where it would fail.
    Add(Field, i32, &'n Expr),
    Run(&'n Expr),
}

/// An edge, and a test that rules it out most of the time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    test: Test,
    edge: EdgeId,
}

impl<'n> Tables<'n> {
    pub(crate) fn new(network: &'n Network) -> Self {
        let locations = || network.processes.iter().flat_map(|process| &process.locations);
        let has = |kind| locations().any(|location| location.kind == kind);
        let has_differences = locations()
            .map(|location| &location.invariant)
            .chain(network.edges.iter().map(|edge| &edge.guard))
            .any(has_difference);
        let is_urgent = |sync: &Sync| {
            possible_channels(network, &sync.channel)
                .iter()
                .any(|&channel| network.channel(channel).urgent)
        };
        let decides_urgency =
            |edge: &Edge| has_difference(&edge.guard) && edge.sync.as_ref().is_some_and(is_urgent);
        let mut tables = Tables {
            has_differences,
            negates_differences: has_differences
                && (has_priorities(network) || network.edges.iter().any(decides_urgency)),
            processes: Vec::new(),
            sites: Vec::new(),
            moves: network.edges.iter().map(|edge| Move::new(network, edge)).collect(),
            fixed_receivers: vec![Vec::new(); network.channels.len()],
            varying_receivers: vec![Vec::new(); network.channels.len()],
            has_branchpoints: has(LocationKind::Branchpoint),
            has_urgent_channels: network.channels.iter().any(|channel| channel.urgent),
            has_priorities: has_priorities(network),
        };
        for process in &network.processes {
            tables.processes.push((process.location, tables.sites.len()));
            tables.sites.extend(process.locations.iter().map(|location| Site {
                kind: location.kind,
                active: Vec::new(),
                urgent: Vec::new(),
                invariant: Guard::new(network, &location.invariant),
            }));
        }
        for (index, edge) in network.edges.iter().enumerate() {
            tables.index(network, EdgeId::new(index), edge);
        }
        tables.test_lone_partners(network);
        tables
    }

    /// A sender with just one edge to meet is best ruled out by where that edge's process is.
    fn test_lone_partners(&mut self, network: &Network) {
        for sender in self.sites.iter_mut().flat_map(|site| &mut site.active) {
            if let Some(ChannelUse::Fixed(channel)) = self.moves[sender.edge.index()].channel
                && let [partner] = self.fixed_receivers[channel.index()][..]
                && self.varying_receivers[network.channel(channel).family.index()].is_empty()
                && !network.channel(channel).broadcast
            {
                sender.test = partner.test;
            }
        }
    }

    fn index(&mut self, network: &Network, id: EdgeId, edge: &Edge) {
        let site = self.site_index(edge.process, edge.source);
        let active = Candidate { test: self.edge(id).guard.first_test(), edge: id };
        let Some(sync) = &edge.sync else { return self.sites[site].active.push(active) };
        let channels = possible_channels(network, &sync.channel);
        if sync.direction == Direction::Send {
            self.sites[site].active.push(active);
            if channels.iter().any(|&channel| network.channel(channel).urgent) {
                self.sites[site].urgent.push(id);
            }
            return;
        }
        let location = network.process(edge.process).location;
        let receiver = Candidate { test: Test::equals(location, edge.source as i32), edge: id };
        if let Some(ChannelUse::Fixed(channel)) = self.edge(id).channel {
            return self.fixed_receivers[channel.index()].push(receiver);
        }
        for channel in channels {
            let listed = &mut self.varying_receivers[network.channel(channel).family.index()];
            if listed.last().is_none_or(|last| last.edge != id) {
                listed.push(receiver);
            }
        }
    }

    #[inline]
    pub(crate) fn edge(&self, edge: EdgeId) -> &Move<'n> {
        &self.moves[edge.index()]
    }

    pub(crate) fn site_index(&self, process: ProcessId, location: u32) -> usize {
        self.processes[process.index()].1 + location as usize
    }

    /// Where a process is in `state`, as an index into `sites`.
    #[inline]
    pub(crate) fn current_site(&self, process: ProcessId, state: &[Word]) -> usize {
        let (location, first) = self.processes[process.index()];
        first + location.get(state) as usize
    }

    /// Where each process is in `state`, as indices into `sites`.
    #[inline]
    pub(crate) fn current_sites(&self, state: &[Word]) -> impl Iterator<Item = usize> {
        self.processes.iter().map(|(location, first)| first + location.get(state) as usize)
    }

    /// The edges out of the current locations that may receive on a channel, in system order.
    #[inline]
    pub(crate) fn listeners(
        &self,
        channel: ChannelId,
        family: ChannelId,
        state: &[Word],
        out: &mut Vec<EdgeId>,
    ) {
        let varying = &self.varying_receivers[family.index()];
        out.clear();
        sift(&self.fixed_receivers[channel.index()], state, out);
        if !varying.is_empty() {
            sift(varying, state, out);
            out.sort_unstable();
        }
    }
}

impl<'n> Move<'n> {
    fn new(network: &'n Network, edge: &'n Edge) -> Self {
        let channel = edge.sync.as_ref().map(|sync| {
            match sync.channel.address().map(|address| network.memory.cell(address)) {
                Some(Cell::Channel(channel)) => ChannelUse::Fixed(channel),
                _ => ChannelUse::Varying(&sync.channel),
            }
        });
        let arrive = Effect::Set(network.process(edge.process).location, edge.target as i32);
        Move {
            process: edge.process,
            leaves_committed: network.source(edge).kind == LocationKind::Committed,
            guard: Guard::new(network, &edge.guard),
            channel,
            effects: edge
                .update
                .iter()
                .map(|update| Effect::new(network, update))
                .chain([arrive])
                .collect(),
        }
    }
}

impl<'n> Effect<'n> {
    fn new(network: &Network, update: &'n Expr) -> Self {
        if let Expr::Assign(None, parts, _) = update
            && let (Some(address), &Expr::Constant(value)) = (parts.0.address(), &parts.1)
        {
            match network.memory.cell(address) {
                Cell::Variable(field) if field.range().contains(value) => {
                    return Effect::Set(field, value);
                }
                Cell::Clock(clock) if value >= 0 => return Effect::Reset(Reset { clock, value }),
                _ => {}
            }
        }
        increment(network, update)
            .map_or(Effect::Run(update), |(field, step)| Effect::Add(field, step, update))
    }
}

/// The variable that an update adds a constant to, if that is all that it does.
fn increment(network: &Network, update: &Expr) -> Option<(Field, i32)> {
    let variable = |place: &Place| match network.memory.cell(place.address()?) {
        Cell::Variable(field) => Some(field),
        _ => None,
    };
    let (field, op, amount) = match update {
        Expr::Postfix(step, place, _) => return Some((variable(place)?, *step)),
        Expr::Assign(Some(op), parts, _) => (variable(&parts.0)?, op, &parts.1),
        Expr::Assign(None, parts, _) => match (variable(&parts.0)?, &parts.1) {
            (field, Expr::Binary(op, operands, _)) if operands[0] == Expr::Variable(field) => {
                (field, op, &operands[1])
            }
            _ => return None,
        },
        _ => return None,
    };
    match (op, amount) {
        (BinaryOp::Add, Expr::Constant(step)) => Some((field, *step)),
        (BinaryOp::Subtract, Expr::Constant(step)) => Some((field, step.checked_neg()?)),
        _ => None,
    }
}

/// Every channel that a place may hold.
pub(crate) fn possible_channels(network: &Network, place: &Place) -> Vec<ChannelId> {
    let cells = place.addresses().into_iter().map(|address| network.memory.cell(address));
    cells
        .filter_map(|cell| if let Cell::Channel(channel) = cell { Some(channel) } else { None })
        .collect()
}

fn has_difference(condition: &Condition) -> bool {
    condition.atoms().any(|atom| atom.minus.is_some())
}

pub(crate) fn has_priorities(network: &Network) -> bool {
    network.channels.iter().any(|channel| channel.priority != network.default_priority)
        || network.processes.windows(2).any(|pair| pair[0].priority != pair[1].priority)
}

/// Whether an edge may receive a broadcast. Its guard is then tested for failing too.
pub(crate) fn receives_broadcast(network: &Network, edge: &Edge) -> bool {
    let channels = |sync: &Sync| possible_channels(network, &sync.channel);
    let receiving = edge.sync.iter().filter(|sync| sync.direction == Direction::Receive);
    receiving.flat_map(channels).any(|channel| network.channel(channel).broadcast)
}

/// Adds the edges whose tests hold. Those are hard to predict, so there is no branch on them.
#[inline]
pub(crate) fn sift(candidates: &[Candidate], state: &[Word], out: &mut Vec<EdgeId>) {
    for candidate in candidates {
        out.push(candidate.edge);
        out.truncate(out.len() - usize::from(!candidate.test.holds(state)));
    }
}
