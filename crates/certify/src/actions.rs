//! Action transitions from a zone: internal, binary and broadcast, under the committed rule and
//! priorities.
//!
//! The transitions must be exact: a missing one could hide a counterexample, and an extra one could
//! hide a deadlock. Labels are evaluated in the network's
//! [order](timedart_network::evaluation_order).

use std::cmp::Reverse;
use std::rc::Rc;

use smallvec::{SmallVec, smallvec};
use timedart_network::evaluation_order::{Commitment, may_use};
use timedart_network::{
    ChannelId, Direction, Edge, EdgeId, Fault, Location, LocationKind, Network, Reset, Stopped,
    Sync, Word,
};

use crate::Flaw;
use crate::conditions::ZoneSemantics;
use crate::zones::{Zone, Zones, difference, intersect, row_of, singleton};

/// The edges of an action: the sender or lone edge, and then the receivers in system order.
pub(crate) type ActionEdges = SmallVec<[EdgeId; 4]>;

/// Edges that are taken together, and the clock values at which all their guards hold.
struct Action {
    edges: ActionEdges,
    channel: Option<ChannelId>,
    zone: Zone,
}

/// An action that has been fired: its updates have run, and the invariants hold after it.
pub(crate) struct Transition {
    pub(crate) edges: ActionEdges,
    /// The clock values from which it can be taken.
    pub(crate) source: Zone,
    pub(crate) resets: Vec<Reset>,
    /// The locations and variables after it.
    pub(crate) discrete: Vec<Word>,
    /// The clock values after it.
    pub(crate) target: Zone,
}

/// A receiving edge that leaves a current location, and the channel that its label selects.
struct Receiver<'n> {
    id: EdgeId,
    edge: &'n Edge,
    sync: &'n Sync,
    channel: Result<ChannelId, Box<Fault>>,
}

impl<'n> ZoneSemantics<'n> {
    /// All transitions from a zone that lies within the invariants.
    pub(crate) fn transitions(
        &mut self,
        discrete: &[Word],
        zone: &Zone,
    ) -> Result<Vec<Transition>, Flaw> {
        let network = self.network;
        let mut actions = self.actions(discrete, zone)?;
        actions.sort_by_cached_key(|action| Reverse(action.priority(network)));
        let mut transitions: Vec<Transition> = Vec::new();
        for level in actions.chunk_by(|a, b| a.priority(network) == b.priority(network)) {
            // An action is blocked exactly where one of a higher priority can be taken.
            let blocked: Zones = transitions.iter().map(|it| it.source.clone()).collect();
            for action in level {
                for source in difference(&singleton(&action.zone), &blocked, &self.budget)? {
                    transitions.extend(self.fire(discrete, &action.edges, source)?);
                    self.check_transition_memory(transitions.len())?;
                }
            }
        }
        self.load(discrete);
        Ok(transitions)
    }

    /// The values in a zone at which the guards allow a synchronisation on an urgent channel.
    pub(crate) fn urgent_values(&mut self, discrete: &[Word], zone: &Zone) -> Result<Zones, Flaw> {
        let network = self.network;
        let mut urgent = Zones::new();
        for (id, edge) in edges(network, discrete) {
            let Some(sync) = sync_in_direction(edge, Direction::Send) else { continue };
            // An index that fails is an error only where the guard holds, and `actions` reports it.
            let Ok(channel) = self.machine.channel(&sync.channel) else { continue };
            if !network.channel(channel).urgent {
                continue;
            }
            for zone in self.satisfying(&edge.guard, singleton(zone))? {
                let receivers = self.receivers(discrete);
                self.budget.count_work(receivers.len())?;
                let actions = self.synchronisations(id, channel, zone, &receivers)?;
                urgent.extend(actions.into_iter().map(|action| action.zone));
                self.budget.check_zones(urgent.len())?;
            }
        }
        Ok(urgent)
    }

    /// Fails if a list of this many transitions or successors exceeds the memory limit. Each has up
    /// to two zones, a discrete state, a reset for each clock and an edge for each process.
    pub(crate) fn check_transition_memory(&self, count: usize) -> Result<(), Stopped> {
        let each = size_of_val(&*self.machine.state)
            + self.network.clocks.len() * size_of::<Reset>()
            + self.network.processes.len() * size_of::<EdgeId>();
        self.budget.check_list(2 * count, count.saturating_mul(each))
    }

    /// Fails if a list of this many actions exceeds the memory limit. Each has one zone, and up to
    /// one edge for each process.
    fn check_action_memory(&self, count: usize) -> Result<(), Stopped> {
        let each = self.network.processes.len() * size_of::<EdgeId>();
        self.budget.check_list(count, count.saturating_mul(each))
    }

    /// The actions that guards and committed locations allow.
    fn actions(&mut self, discrete: &[Word], zone: &Zone) -> Result<Vec<Action>, Flaw> {
        let network = self.network;
        let commitments =
            locations(network, discrete).map(|it| Commitment::of_location(network, it));
        let commitment = commitments.max().unwrap_or_default();
        let is_committed = |edge: &Edge| network.source(edge).kind == LocationKind::Committed;
        let receivers = self.receivers(discrete);
        let mut actions = Vec::new();
        for (id, edge) in edges(network, discrete) {
            let is_shut_out =
                !is_committed(edge) && !commitment.evaluates_uncommitted(edge.sync.is_some());
            if is_shut_out || sync_in_direction(edge, Direction::Receive).is_some() {
                continue;
            }
            for zone in self.satisfying(&edge.guard, singleton(zone))? {
                match &edge.sync {
                    None => actions.push(Action { edges: smallvec![id], channel: None, zone }),
                    Some(sync) => {
                        let channel = self.machine.channel(&sync.channel)?;
                        actions.extend(self.synchronisations(id, channel, zone, &receivers)?);
                    }
                }
                self.check_action_memory(actions.len())?;
            }
        }
        // While any process is in a committed location, one such process takes part in each action.
        if commitment != Commitment::None {
            actions.retain(|action| action.edges.iter().any(|&id| is_committed(network.edge(id))));
        }
        Ok(actions)
    }

    /// The receiving edges that leave the current locations, in system order.
    fn receivers(&mut self, discrete: &[Word]) -> Vec<Receiver<'n>> {
        let receivers = edges(self.network, discrete).filter_map(|(id, edge)| {
            let sync = sync_in_direction(edge, Direction::Receive)?;
            Some(Receiver { id, edge, sync, channel: self.machine.channel(&sync.channel) })
        });
        receivers.collect()
    }

    /// The actions of a sender, in a zone where its guard holds.
    fn synchronisations(
        &mut self,
        sender: EdgeId,
        channel: ChannelId,
        zone: Zone,
        receivers: &[Receiver<'n>],
    ) -> Result<Vec<Action>, Flaw> {
        let network = self.network;
        let sender_alone = Action { edges: smallvec![sender], channel: Some(channel), zone };
        let others = receivers
            .chunk_by(|a, b| a.edge.process == b.edge.process)
            .filter(|edges| edges[0].edge.process != network.edge(sender).process);
        let mut actions = Vec::new();
        if !network.channel(channel).broadcast {
            for receiver in others.flatten() {
                self.join(&sender_alone, channel, receiver, &mut actions)?;
            }
            return Ok(actions);
        }
        // In a broadcast, each other process in turn joins with any one of its enabled receiving
        // edges. At the clock values where it has none, the broadcast goes ahead without it.
        actions.push(sender_alone);
        for process_edges in others {
            for action in std::mem::take(&mut actions) {
                let first = actions.len();
                for receiver in process_edges {
                    self.join(&action, channel, receiver, &mut actions)?;
                }
                let joins: Zones = actions[first..].iter().map(|it| it.zone.clone()).collect();
                for zone in difference(&singleton(&action.zone), &joins, &self.budget)? {
                    actions.push(Action { edges: action.edges.clone(), zone, ..action });
                }
                self.check_action_memory(actions.len())?;
            }
        }
        Ok(actions)
    }

    /// Extends an action by a receiver and adds the result to `joined`, if the receiver listens on
    /// the channel and its guard holds.
    fn join(
        &mut self,
        action: &Action,
        channel: ChannelId,
        receiver: &Receiver<'n>,
        joined: &mut Vec<Action>,
    ) -> Result<(), Flaw> {
        let may_listen = match receiver.channel {
            Ok(selected) => selected == channel,
            Err(_) => may_use(self.network, receiver.sync, channel),
        };
        if may_listen {
            for zone in self.satisfying(&receiver.edge.guard, singleton(&action.zone))? {
                // The guard holds, so an error in the receiver's channel index counts.
                receiver.channel.clone()?;
                let edges = action.edges.iter().copied().chain([receiver.id]).collect();
                joined.push(Action { edges, channel: Some(channel), zone });
            }
        }
        Ok(self.check_action_memory(joined.len())?)
    }

    /// Runs an action's updates. Returns `None` if no value of the zone satisfies the invariants
    /// afterwards.
    fn fire(
        &mut self,
        discrete: &[Word],
        edges: &ActionEdges,
        zone: Zone,
    ) -> Result<Option<Transition>, Flaw> {
        let network = self.network;
        self.load(discrete);
        let updates = edges.iter().flat_map(|&id| &network.edge(id).update);
        for update in network.before_update.iter().chain(updates).chain(&network.after_update) {
            self.machine.evaluate(update)?;
        }
        for edge in edges.iter().map(|&id| network.edge(id)) {
            network.process(edge.process).location.set(&mut self.machine.state, edge.target as i32);
        }
        let resets = std::mem::take(&mut self.machine.resets);
        let mut after = zone.clone();
        for reset in &resets {
            Rc::make_mut(&mut after).reset(row_of(reset.clock), reset.value.into());
        }
        let Some(target) = self.within_invariants(&after)? else { return Ok(None) };
        let source = if Rc::ptr_eq(&target, &after) {
            zone
        } else {
            // The invariants have removed some target values, so find the source values that
            // remain. A reset clock has one value in the target, so only the constraints on the
            // other clocks restrict the source.
            let mut is_kept = vec![true; zone.size()];
            resets.iter().for_each(|reset| is_kept[row_of(reset.clock)] = false);
            let kept = target.constraints().filter(|it| is_kept[it.left] && is_kept[it.right]);
            let source = intersect(&zone, kept, &self.budget)?;
            source.expect("each value after the action comes from one before it")
        };
        let discrete = self.machine.state.clone();
        Ok(Some(Transition { edges: edges.clone(), source, resets, discrete, target }))
    }
}

impl Action {
    /// The action's priority, for lexicographic comparison: first that of its channel, and then the
    /// highest among its processes.
    fn priority(&self, network: &Network) -> (u32, Option<u32>) {
        let channel = self.channel.map(|channel| network.channel(channel).priority);
        let processes = self.edges.iter().map(|&id| network.process(network.edge(id).process));
        (channel.unwrap_or(network.default_priority), processes.map(|it| it.priority).max())
    }
}

/// Each process's location, in system order.
pub(crate) fn locations<'n>(
    network: &'n Network,
    discrete: &[Word],
) -> impl Iterator<Item = &'n Location> {
    network.processes.iter().map(|process| process.current(discrete))
}

/// The edges that leave the current locations, in system order.
fn edges<'n>(network: &'n Network, discrete: &[Word]) -> impl Iterator<Item = (EdgeId, &'n Edge)> {
    locations(network, discrete).flat_map(|it| &it.edges).map(|&id| (id, network.edge(id)))
}

fn sync_in_direction(edge: &Edge, direction: Direction) -> Option<&Sync> {
    edge.sync.as_ref().filter(|sync| sync.direction == direction)
}
