//! Action transitions: internal, binary and broadcast, under the committed rule and priorities.

use super::refusal::Refusal;
use super::state::{Instant, any};
use super::{ConcreteState, Outcome, Semantics, Successor};
use crate::{Cell, ChannelId, Direction, EdgeId, Location, LocationKind, Network, ProcessId, Word};

/// Processes whose guards let them move together. Each of its actions picks one edge for each of
/// them, so one offer may stand for exponentially many.
pub(super) struct Offer {
    channel: Option<ChannelId>,
    /// The enabled edges of each participant: the sender or lone process, then the receivers.
    pub(super) choices: Vec<Vec<EdgeId>>,
}

impl Semantics<'_> {
    /// Every action from a point.
    pub fn successors(&mut self, point: &ConcreteState) -> Outcome<Vec<Successor>> {
        let (network, now) = (self.network, point.now());
        let mut found = Vec::new();
        for first in edges_from(network, &point.discrete) {
            for offer in self.permitted_offers(first, now)? {
                for edges in offer.actions() {
                    if self.fire(&edges, now)? {
                        found.push((offer.priority(network), self.successor(edges, point)));
                    }
                }
            }
        }
        let highest = found.iter().map(|(priority, _)| *priority).max();
        found.retain(|(priority, _)| Some(*priority) == highest);
        Ok(found.into_iter().map(|(_, successor)| successor).collect())
    }

    /// Checks all that an action needs before its updates run.
    pub(super) fn admit(&mut self, edges: &[EdgeId], point: &ConcreteState) -> Result<(), Refusal> {
        let network = self.network;
        self.check_guards(edges, point)?;
        let offers = self.offers(*edges.first().ok_or(Refusal::Partners)?, point.now())?;
        match offers.iter().find(|offer| offer.has_action(edges)) {
            None => Err(Refusal::Partners),
            Some(offer) if !offer.is_permitted(network, &point.discrete) => Err(Refusal::Committed),
            Some(offer) if self.is_blocked(offer, point.now())? => Err(Refusal::Blocked),
            Some(_) => Ok(()),
        }
    }

    /// Checks that each edge starts where its process is, and that its guard holds.
    pub(super) fn check_guards(
        &mut self,
        edges: &[EdgeId],
        point: &ConcreteState,
    ) -> Result<(), Refusal> {
        for edge in edges.iter().map(|&edge| self.network.edge(edge)) {
            let location = self.network.process(edge.process).location;
            if location.get(&point.discrete) != edge.source as i32 {
                return Err(Refusal::Source);
            }
            if !self.holds(&edge.guard, point)? {
                return Err(Refusal::Guard);
            }
        }
        Ok(())
    }

    /// Runs an action's updates, and leaves the state after them in the machine.
    pub(super) fn update(&mut self, edges: &[EdgeId], point: &ConcreteState) -> Outcome<()> {
        let network = self.network;
        self.load(point);
        let updates = edges.iter().flat_map(|&edge| &network.edge(edge).update);
        for update in network.before_update.iter().chain(updates).chain(&network.after_update) {
            self.machine.evaluate(update)?;
        }
        for edge in edges.iter().map(|&edge| network.edge(edge)) {
            network.process(edge.process).location.set(&mut self.machine.state, edge.target as i32);
        }
        Ok(())
    }

    /// Runs an action's updates, and tells whether the invariants hold after them.
    pub(super) fn fire(&mut self, edges: &[EdgeId], now: Instant) -> Outcome<bool> {
        self.update(edges, now.point)?;
        self.invariants_hold(now)
    }

    /// The action whose updates have just run.
    pub(super) fn successor(&self, edges: Vec<EdgeId>, from: &ConcreteState) -> Successor {
        let mut point =
            ConcreteState { discrete: self.machine.state.clone(), clocks: from.clocks.clone() };
        for reset in &self.machine.resets {
            point.clocks[reset.clock.index()] = self.ticks(reset.value);
        }
        Successor { edges, resets: self.machine.resets.clone(), point }
    }

    /// Whether there is an action. Priorities do not matter: the highest is never blocked.
    pub(super) fn can_act(&mut self, now: Instant) -> Outcome<bool> {
        self.has_action(now, |_| true)
    }

    /// Whether a location or an urgent channel keeps time from passing.
    pub(super) fn stops_time(&mut self, now: Instant) -> Outcome<bool> {
        let (network, state) = (self.network, &now.point.discrete);
        if locations(network, state).any(|location| location.kind != LocationKind::Normal) {
            return Ok(true);
        }
        any(edges_from(network, state), |edge| {
            let urgent = |channel| network.channel(channel).urgent;
            Ok(self.enabled_on(edge, Direction::Send, urgent, now)?.is_some()
                && !self.offers(edge, now)?.is_empty())
        })
    }

    /// The offers that start with this edge, as a lone edge or a sender.
    pub(super) fn offers(&mut self, first: EdgeId, now: Instant) -> Outcome<Vec<Offer>> {
        let edge = self.network.edge(first);
        if edge.sync.is_none() {
            let offer = || Offer { channel: None, choices: vec![vec![first]] };
            return Ok(self.holds_at(&edge.guard, now)?.then(offer).into_iter().collect());
        }
        let Some(channel) = self.enabled_on(first, Direction::Send, |_| true, now)? else {
            return Ok(Vec::new());
        };
        let offer = |receivers: Vec<Vec<EdgeId>>| Offer {
            channel: Some(channel),
            choices: std::iter::once(vec![first]).chain(receivers).collect(),
        };
        let receivers = self.receivers(channel, edge.process, now)?;
        Ok(if self.network.channel(channel).broadcast {
            vec![offer(receivers)]
        } else {
            receivers.into_iter().map(|receiver| offer(vec![receiver])).collect()
        })
    }

    fn permitted_offers(&mut self, first: EdgeId, now: Instant) -> Outcome<Vec<Offer>> {
        if is_shut_out(self.network, &now.point.discrete, first) {
            return Ok(Vec::new());
        }
        let mut offers = self.offers(first, now)?;
        offers.retain(|offer| offer.is_permitted(self.network, &now.point.discrete));
        Ok(offers)
    }

    /// The enabled receiving edges of each process that has any, in system order.
    fn receivers(
        &mut self,
        channel: ChannelId,
        sender: ProcessId,
        now: Instant,
    ) -> Outcome<Vec<Vec<EdgeId>>> {
        let mut receivers = Vec::new();
        let processes = locations(self.network, &now.point.discrete).enumerate();
        for (_, location) in processes.filter(|(process, _)| *process != sender.index()) {
            let mut edges = Vec::new();
            for &edge in &location.edges {
                if self.enabled_on(edge, Direction::Receive, |used| used == channel, now)?.is_some()
                {
                    edges.push(edge);
                }
            }
            receivers.extend((!edges.is_empty()).then_some(edges));
        }
        Ok(receivers)
    }

    /// The channel of an edge, if it uses this end of a wanted one and its guard holds. An edge
    /// that cannot matter must not fault, so the guard is read only if the channel may be wanted.
    fn enabled_on(
        &mut self,
        edge: EdgeId,
        direction: Direction,
        wanted: impl Fn(ChannelId) -> bool,
        now: Instant,
    ) -> Outcome<Option<ChannelId>> {
        let edge = self.network.edge(edge);
        let Some(sync) = edge.sync.as_ref().filter(|sync| sync.direction == direction) else {
            return Ok(None);
        };
        self.load(now.point);
        let channel = self.machine.channel(&sync.channel);
        let may_be_wanted = match &channel {
            Ok(channel) => wanted(*channel),
            Err(_) => sync.channel.addresses().into_iter().any(|address| {
                matches!(self.network.memory.cell(address), Cell::Channel(other) if wanted(other))
            }),
        };
        if may_be_wanted && self.holds_at(&edge.guard, now)? { channel.map(Some) } else { Ok(None) }
    }

    fn is_blocked(&mut self, offer: &Offer, now: Instant) -> Outcome<bool> {
        let network = self.network;
        let priority = offer.priority(network);
        let outranked = network.default_priority > priority.0
            || network.channels.iter().any(|channel| channel.priority > priority.0)
            || network.processes.iter().any(|process| process.priority > priority.1);
        Ok(outranked && self.has_action(now, |other| other.priority(network) > priority)?)
    }

    fn has_action(&mut self, now: Instant, counts: impl Fn(&Offer) -> bool) -> Outcome<bool> {
        let network = self.network;
        any(edges_from(network, &now.point.discrete), |first| {
            any(self.permitted_offers(first, now)?, |offer| {
                Ok(counts(&offer) && any(offer.actions(), |edges| self.fire(&edges, now))?)
            })
        })
    }
}

impl Offer {
    /// The committed rule: if any process is in a committed location, so is a participant.
    pub(super) fn is_permitted(&self, network: &Network, state: &[Word]) -> bool {
        let committed = |location: &Location| location.kind == LocationKind::Committed;
        self.choices.iter().any(|edges| committed(network.source(network.edge(edges[0]))))
            || !locations(network, state).any(committed)
    }

    /// The channel's priority, and then the highest of the participants'.
    fn priority(&self, network: &Network) -> (u32, u32) {
        let channel = self.channel.map(|channel| network.channel(channel).priority);
        let processes = self.choices.iter().map(|edges| network.edge(edges[0]).process);
        let process = processes.map(|process| network.process(process).priority).max();
        (channel.unwrap_or(network.default_priority), process.unwrap_or_default())
    }

    /// Its actions, one at a time.
    fn actions(&self) -> impl Iterator<Item = Vec<EdgeId>> {
        let mut pending = vec![Vec::new()];
        std::iter::from_fn(move || {
            loop {
                let begun = pending.pop()?;
                let Some(choices) = self.choices.get(begun.len()) else { return Some(begun) };
                pending.extend(choices.iter().rev().map(|&edge| [&begun[..], &[edge]].concat()));
            }
        })
    }

    fn has_action(&self, edges: &[EdgeId]) -> bool {
        edges.len() == self.choices.len()
            && edges.iter().zip(&self.choices).all(|(edge, choices)| choices.contains(edge))
    }
}

/// Whether the committed rule forbids an edge whatever its guard, which then must not fault.
fn is_shut_out(network: &Network, state: &[Word], first: EdgeId) -> bool {
    let edge = network.edge(first);
    let committed = || locations(network, state).filter(|it| it.kind == LocationKind::Committed);
    let receives = |&edge: &EdgeId| {
        network.edge(edge).sync.as_ref().is_some_and(|sync| sync.direction == Direction::Receive)
    };
    network.source(edge).kind != LocationKind::Committed
        && committed().next().is_some()
        && (edge.sync.is_none() || !committed().flat_map(|it| &it.edges).any(receives))
}

/// Each process's location, in system order.
pub(super) fn locations<'n>(
    network: &'n Network,
    state: &[Word],
) -> impl Iterator<Item = &'n Location> {
    network.processes.iter().map(|process| process.current(state))
}

/// The edges that leave those locations.
pub(super) fn edges_from(network: &Network, state: &[Word]) -> impl Iterator<Item = EdgeId> {
    locations(network, state).flat_map(|location| location.edges.iter().copied())
}
