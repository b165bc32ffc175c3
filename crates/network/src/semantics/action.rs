//! Action transitions: internal, binary and broadcast, under the committed rule and priorities.
//!
//! A run-time error belongs to the action whose labels make it. The other actions of the state
//! remain possible. Labels are evaluated in the [order](crate::evaluation_order) that the engines
//! follow too.

use std::cmp::Reverse;

use super::EvalResult;
use super::replay_error::Mismatch;
use super::state::{ConcreteState, DelayedState, Semantics};
use crate::evaluation_order::{is_shut_out, may_use};
use crate::{ChannelId, Direction, EdgeId, Fault, Location, LocationKind, Network, Reset};

/// All that can happen in a state with no delay.
#[derive(Clone, Debug, Default)]
pub struct Actions {
    /// The actions that can be taken.
    pub successors: Vec<Successor>,
    /// The actions that make a run-time error.
    pub faults: Vec<FaultyAction>,
}

/// An action, and where it leads.
#[derive(Clone, Debug)]
pub struct Successor {
    /// Its edges, in the order of [`RunStep::edges`](crate::RunStep::edges).
    pub edges: Vec<EdgeId>,
    /// The clocks that it assigns.
    pub resets: Vec<Reset>,
    /// The state after it.
    pub point: ConcreteState,
}

/// An action that makes a run-time error in a guard, a channel's index, an update or an invariant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FaultyAction {
    /// The action's edges, as far as they were known when the error was made.
    pub edges: Vec<EdgeId>,
    /// The run-time error that the action makes.
    pub fault: Box<Fault>,
}

/// Processes whose guards let them move together. An action picks one enabled edge of each, so
/// the participants of one broadcast may have exponentially many actions.
pub(super) struct SynchronisingProcesses {
    pub(super) channel: Option<ChannelId>,
    /// The enabled edges of each participant: the sender or lone process, then the receivers.
    pub(super) choices: Vec<Vec<EdgeId>>,
}

/// An action's priority. That of its channel counts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Priority {
    channel: u32,
    /// The highest priority among the action's processes.
    process: u32,
}

/// The channels on which an edge is of interest.
#[derive(Clone, Copy)]
enum WantedChannel {
    Any,
    Urgent,
    One(ChannelId),
}

impl Semantics<'_> {
    /// Every action from a state.
    pub fn actions(&mut self, state: &ConcreteState) -> Actions {
        let mut successors = Vec::new();
        let faults = self.each_action(state.now(), usize::MAX, |this, edges| {
            successors.push(this.successor(edges, state));
        });
        Actions { successors, faults }
    }

    /// Every action from a state, unless one of them makes a run-time error.
    pub fn successors(&mut self, state: &ConcreteState) -> EvalResult<Vec<Successor>> {
        let Actions { successors, faults } = self.actions(state);
        first_fault(faults).map(|()| successors)
    }

    /// Calls `take` with each action that is enabled, right after its updates have run, and returns
    /// those that make a run-time error. It stops once it has found `most` of both kinds together.
    pub(super) fn each_action(
        &mut self,
        now: DelayedState,
        most: usize,
        mut take: impl FnMut(&Self, Vec<EdgeId>),
    ) -> Vec<FaultyAction> {
        let (network, mut faults) = (self.network, Vec::new());
        let mut groups = Vec::new();
        for first in now.state.edges(network) {
            groups.extend(self.permitted_participants(first, now, &mut faults));
        }
        groups.sort_by_key(|group| Reverse(group.priority(network)));
        let mut found = 0;
        for level in groups.chunk_by(|a, b| a.priority(network) == b.priority(network)) {
            for edges in level.iter().flat_map(SynchronisingProcesses::actions) {
                match self.fire(&edges, now) {
                    Ok(false) => continue,
                    Ok(true) => take(self, edges),
                    Err(fault) => faults.push(FaultyAction { edges, fault }),
                }
                found += 1;
                if found >= most {
                    break;
                }
            }
            // An action blocks those of lower priority even if its updates make an error.
            if found > 0 {
                break;
            }
        }
        faults
    }

    /// Checks all that an action needs before its updates run.
    pub(super) fn admit(
        &mut self,
        edges: &[EdgeId],
        state: &ConcreteState,
    ) -> Result<(), Mismatch> {
        self.check_guards(edges, state)?;
        let (first, mut faults) = (*edges.first().ok_or(Mismatch::Partners)?, Vec::new());
        let groups = self.participants(first, state.now(), &mut faults);
        let Some(group) = groups.iter().find(|group| group.has_action(edges)) else {
            first_fault(faults)?;
            return Err(Mismatch::Partners);
        };
        if !group.is_permitted(self.network, state) {
            return Err(Mismatch::Committed);
        }
        match self.blocking_action(group.priority(self.network), state.now()) {
            Some(_) => Err(Mismatch::Blocked),
            None => Ok(()),
        }
    }

    /// Checks that each edge starts where its process is, and that its guard holds.
    pub(super) fn check_guards(
        &mut self,
        edges: &[EdgeId],
        state: &ConcreteState,
    ) -> Result<(), Mismatch> {
        for edge in edges.iter().map(|&edge| self.network.edge(edge)) {
            let location = self.network.process(edge.process).location;
            if location.get(&state.discrete) != edge.source as i32 {
                return Err(Mismatch::Source);
            }
            if !self.holds(&edge.guard, state)? {
                return Err(Mismatch::Guard);
            }
        }
        Ok(())
    }

    /// Runs an action's updates, and leaves the state after them in the machine.
    pub(super) fn update(&mut self, edges: &[EdgeId], state: &ConcreteState) -> EvalResult<()> {
        let network = self.network;
        self.load(state);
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
    pub(super) fn fire(&mut self, edges: &[EdgeId], now: DelayedState) -> EvalResult<bool> {
        self.update(edges, now.state)?;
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

    /// Takes an action that is known to be enabled, as one of a checked run is.
    pub(super) fn retake(&mut self, edges: &[EdgeId], from: &ConcreteState) -> Successor {
        self.update(edges, from).expect("these updates have run before in this state");
        self.successor(edges.to_vec(), from)
    }

    /// Whether there is an action. Priorities do not matter, since the highest is never blocked. It
    /// is an error if there is none but those that make one.
    pub(super) fn can_act(&mut self, now: DelayedState) -> EvalResult<bool> {
        let mut faults = Vec::new();
        for first in now.state.edges(self.network) {
            let groups = self.permitted_participants(first, now, &mut faults);
            for edges in groups.iter().flat_map(SynchronisingProcesses::actions) {
                match self.fire(&edges, now) {
                    Ok(true) => return Ok(true),
                    Ok(false) => {}
                    Err(fault) => {
                        faults.push(FaultyAction { edges, fault });
                        faults.truncate(1);
                    }
                }
            }
        }
        first_fault(faults).map(|()| false)
    }

    /// Whether a location or an urgent channel keeps time from passing.
    pub(super) fn stops_time(&mut self, now: DelayedState) -> EvalResult<bool> {
        let mut locations = now.state.locations(self.network);
        if locations.any(|location| location.kind != LocationKind::Normal) {
            return Ok(true);
        }
        Ok(self.urgent_sender(now)?.is_some())
    }

    /// An edge that can send on an urgent channel, which needs a receiver unless it broadcasts.
    fn urgent_sender(&mut self, now: DelayedState) -> EvalResult<Option<EdgeId>> {
        let (network, mut faults) = (self.network, Vec::new());
        for edge in now.state.edges(network) {
            match self.enabled_on(edge, Direction::Send, WantedChannel::Urgent, now) {
                Ok(None) => {}
                Ok(Some(_)) if self.participants(edge, now, &mut faults).is_empty() => {}
                Ok(Some(_)) => return Ok(Some(edge)),
                Err(fault) => faults.push(FaultyAction { edges: vec![edge], fault }),
            }
        }
        first_fault(faults).map(|()| None)
    }

    /// The groups of processes that can move with this edge as a lone edge or as their sender.
    pub(super) fn participants(
        &mut self,
        first: EdgeId,
        now: DelayedState,
        faults: &mut Vec<FaultyAction>,
    ) -> Vec<SynchronisingProcesses> {
        let edge = self.network.edge(first);
        let groups = if edge.sync.is_none() {
            let alone = SynchronisingProcesses { channel: None, choices: vec![vec![first]] };
            self.holds_at(&edge.guard, now)
                .map(|holds| if holds { vec![alone] } else { Vec::new() })
        } else {
            self.enabled_on(first, Direction::Send, WantedChannel::Any, now).map(|channel| {
                match channel {
                    Some(channel) => self.synchronisations(first, channel, now, faults),
                    None => Vec::new(),
                }
            })
        };
        groups.unwrap_or_else(|fault| {
            faults.push(FaultyAction { edges: vec![first], fault });
            Vec::new()
        })
    }

    /// An action of a higher priority than this, which is enabled or makes an error in its updates.
    pub(super) fn blocking_action(
        &mut self,
        priority: Priority,
        now: DelayedState,
    ) -> Option<Vec<EdgeId>> {
        let network = self.network;
        if !priority.can_be_exceeded(network) {
            return None;
        }
        now.state.edges(network).find_map(|first| {
            let groups = self.permitted_participants(first, now, &mut Vec::new());
            let higher = groups.iter().filter(|group| group.priority(network) > priority);
            higher
                .flat_map(SynchronisingProcesses::actions)
                .find(|edges| self.fire(edges, now) != Ok(false))
        })
    }

    fn permitted_participants(
        &mut self,
        first: EdgeId,
        now: DelayedState,
        faults: &mut Vec<FaultyAction>,
    ) -> Vec<SynchronisingProcesses> {
        if is_shut_out(self.network, &now.state.discrete, first) {
            return Vec::new();
        }
        let mut groups = self.participants(first, now, faults);
        groups.retain(|group| group.is_permitted(self.network, now.state));
        groups
    }

    /// The groups that an enabled sender forms: one for each receiving process, or one with all of
    /// them if the channel broadcasts.
    fn synchronisations(
        &mut self,
        sender: EdgeId,
        channel: ChannelId,
        now: DelayedState,
        faults: &mut Vec<FaultyAction>,
    ) -> Vec<SynchronisingProcesses> {
        let network = self.network;
        let mut receivers = Vec::new();
        // A broadcast cannot go ahead without a process that may or may not have to receive it.
        let mut all_decided = true;
        for (process, location) in now.state.locations(network).enumerate() {
            if process == network.edge(sender).process.index() {
                continue;
            }
            let (mut edges, known_faults) = (Vec::new(), faults.len());
            for &edge in &location.edges {
                match self.enabled_on(edge, Direction::Receive, WantedChannel::One(channel), now) {
                    Ok(Some(_)) => edges.push(edge),
                    Ok(None) => {}
                    Err(fault) => faults.push(FaultyAction { edges: vec![sender, edge], fault }),
                }
            }
            if edges.is_empty() {
                all_decided &= faults.len() == known_faults;
            } else {
                receivers.push(edges);
            }
        }
        let group = |receivers: Vec<Vec<EdgeId>>| SynchronisingProcesses {
            channel: Some(channel),
            choices: std::iter::once(vec![sender]).chain(receivers).collect(),
        };
        match network.channel(channel).broadcast {
            true if all_decided => vec![group(receivers)],
            true => Vec::new(),
            false => receivers.into_iter().map(|receiver| group(vec![receiver])).collect(),
        }
    }

    /// The channel of an edge, if it uses this end of a wanted channel and its guard holds. An edge
    /// that cannot matter must make no error, so the guard is read only if the channel may be wanted.
    fn enabled_on(
        &mut self,
        edge: EdgeId,
        direction: Direction,
        wanted: WantedChannel,
        now: DelayedState,
    ) -> EvalResult<Option<ChannelId>> {
        let edge = self.network.edge(edge);
        let Some(sync) = edge.sync.as_ref().filter(|sync| sync.direction == direction) else {
            return Ok(None);
        };
        self.load(now.state);
        let channel = self.machine.channel(&sync.channel);
        let network = self.network;
        let may_be_wanted = match (wanted, &channel) {
            (WantedChannel::Any, _) => true,
            (WantedChannel::One(one), Ok(channel)) => *channel == one,
            (WantedChannel::One(one), Err(_)) => may_use(network, sync, one),
            (WantedChannel::Urgent, Ok(channel)) => network.channel(*channel).urgent,
            (WantedChannel::Urgent, Err(_)) => (0..network.channels.len()).any(|it| {
                network.channels[it].urgent && may_use(network, sync, ChannelId::new(it))
            }),
        };
        if may_be_wanted && self.holds_at(&edge.guard, now)? { channel.map(Some) } else { Ok(None) }
    }
}

impl SynchronisingProcesses {
    /// The committed rule: if any process is in a committed location, so is a participant.
    pub(super) fn is_permitted(&self, network: &Network, state: &ConcreteState) -> bool {
        let committed = |location: &Location| location.kind == LocationKind::Committed;
        self.choices.iter().any(|edges| committed(network.source(network.edge(edges[0]))))
            || !state.locations(network).any(committed)
    }

    pub(super) fn priority(&self, network: &Network) -> Priority {
        let channel = self.channel.map(|channel| network.channel(channel).priority);
        let processes = self.choices.iter().map(|edges| network.edge(edges[0]).process);
        let process = processes.map(|process| network.process(process).priority).max();
        Priority {
            channel: channel.unwrap_or(network.default_priority),
            process: process.unwrap_or_default(),
        }
    }

    /// Its actions, one at a time.
    pub(super) fn actions(&self) -> impl Iterator<Item = Vec<EdgeId>> {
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

impl Priority {
    /// Whether the network declares any channel or process of a higher priority.
    pub(super) fn can_be_exceeded(self, network: &Network) -> bool {
        network.default_priority > self.channel
            || network.channels.iter().any(|channel| channel.priority > self.channel)
            || network.processes.iter().any(|process| process.priority > self.process)
    }
}

fn first_fault(faults: Vec<FaultyAction>) -> EvalResult<()> {
    faults.into_iter().next().map_or(Ok(()), |action| Err(action.fault))
}
