//! Which edges can be taken together from a location: guards and channels, before any update.

use std::ops::Range;

use timedart_network::{ChannelId, EdgeId, Fault, LocationKind, ProcessId};

use crate::constraint::{satisfiable, subtract};
use crate::cursor::Outcome;
use crate::tables::{ChannelUse, sift};
use crate::{Constraint, Cursor, Halt};

/// A broadcast's choices multiply, and this stops them before they fill the memory.
const MOST_ACTIONS: usize = 1 << 20;

/// The actions of one location. The buffers are reused for the next.
#[derive(Debug, Default)]
pub(crate) struct Actions {
    pub(crate) list: Vec<Action>,
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) edges: Vec<EdgeId>,
    /// Whether one of them depends on a clock guard failing.
    pub(crate) strict: bool,
    committed: bool,
    active: Vec<EdgeId>,
    listeners: Vec<EdgeId>,
    /// The channel that `listeners` is for, in the machine's state.
    listened: Option<ChannelId>,
    /// The edges of the action being put together.
    chosen: Vec<EdgeId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Action {
    pub(crate) guard: Range<usize>,
    pub(crate) edges: Range<usize>,
    pub(crate) channel: Option<ChannelId>,
    /// The error in a guard or channel index, for when the constraints read before it can hold.
    pub(crate) fault: Option<Box<Fault>>,
}

/// One thing that a process may do about a broadcast.
struct Reply {
    /// `None` stays behind.
    edge: Option<EdgeId>,
    guard: Vec<Constraint>,
}

impl Cursor<'_> {
    /// Fills `actions` for the machine's state.
    pub(crate) fn gather_actions(&mut self) -> Outcome<()> {
        let tables = &self.automaton.tables;
        let actions = &mut self.actions;
        actions.list.clear();
        actions.constraints.clear();
        actions.edges.clear();
        actions.active.clear();
        (actions.strict, actions.committed, actions.listened) = (false, false, None);
        for site in tables.current_sites(&self.machine.state) {
            let site = &tables.sites[site];
            actions.committed |= site.kind == LocationKind::Committed;
            sift(&site.active, &self.machine.state, &mut actions.active);
        }
        for index in 0..self.actions.active.len() {
            self.conjunction.clear();
            let started = self.start(self.actions.active[index]);
            self.defer_fault(started)?;
        }
        Ok(())
    }

    /// A fault counts only if time lets it happen, so it becomes an action for the search to try.
    #[inline]
    fn defer_fault(&mut self, outcome: Outcome<()>) -> Outcome<()> {
        let Err(halt) = outcome else { return Ok(()) };
        let Halt::Fault(fault) = *halt else { return Err(halt) };
        self.actions.chosen.clear();
        self.push_action(None, Some(fault))
    }

    #[inline]
    fn start(&mut self, edge: EdgeId) -> Outcome<()> {
        let sender = self.automaton.tables.edge(edge);
        let held = self.actions.committed && !sender.leaves_committed;
        let Some(channel) = sender.channel else {
            if !held && self.guard(&sender.guard, sender.process)? {
                self.choose(&[edge]);
                self.push_action(None, None)?;
            }
            return Ok(());
        };
        if let ChannelUse::Fixed(channel) = channel {
            // Looking for a partner is cheaper than most guards.
            if !self.may_have_partner(channel, held)
                || !self.guard(&sender.guard, sender.process)?
            {
                return Ok(());
            }
            return self.send(edge, channel, held);
        }
        if self.guard(&sender.guard, sender.process)? {
            let channel = self.channel(channel, sender.process)?;
            if self.may_have_partner(channel, held) {
                return self.send(edge, channel, held);
            }
        }
        Ok(())
    }

    /// Fills `listeners`. A sender that is `held` by a committed process needs one that is committed.
    #[inline]
    fn may_have_partner(&mut self, channel: ChannelId, held: bool) -> bool {
        let (tables, about) = (&self.automaton.tables, self.automaton.network.channel(channel));
        let listeners = &mut self.actions.listeners;
        if self.actions.listened.replace(channel) != Some(channel) {
            tables.listeners(channel, about.family, &self.machine.state, listeners);
        }
        if held {
            return listeners.iter().any(|&edge| tables.edge(edge).leaves_committed);
        }
        about.broadcast || !listeners.is_empty()
    }

    #[inline]
    fn channel(&mut self, channel: ChannelUse, process: ProcessId) -> Outcome<ChannelId> {
        match channel {
            ChannelUse::Fixed(channel) => Ok(channel),
            ChannelUse::Varying(place) => {
                Ok(self.machine.channel(place).map_err(|fault| fault.within(process))?)
            }
        }
    }

    /// Whether an edge of another process than the sender's can receive on a channel.
    #[inline]
    fn receives(&mut self, edge: EdgeId, channel: ChannelId, sender: EdgeId) -> Outcome<bool> {
        let tables = &self.automaton.tables;
        let receiver = tables.edge(edge);
        let Some(own) = receiver.channel else { return Ok(false) };
        Ok(receiver.process != tables.edge(sender).process
            && self.guard(&receiver.guard, receiver.process)?
            && self.channel(own, receiver.process)? == channel)
    }

    fn send(&mut self, sender: EdgeId, channel: ChannelId, held: bool) -> Outcome<()> {
        if self.automaton.network.channel(channel).broadcast {
            return self.broadcast(sender, channel, held);
        }
        let sent = self.conjunction.len();
        for index in 0..self.actions.listeners.len() {
            let receiver = self.actions.listeners[index];
            if held && !self.automaton.tables.edge(receiver).leaves_committed {
                continue;
            }
            self.conjunction.truncate(sent);
            match self.receives(receiver, channel, sender) {
                Ok(false) => {}
                Ok(true) => {
                    self.choose(&[sender, receiver]);
                    self.push_action(Some(channel), None)?;
                }
                Err(halt) => self.defer_fault(Err(halt))?,
            }
        }
        Ok(())
    }

    fn broadcast(&mut self, sender: EdgeId, channel: ChannelId, held: bool) -> Outcome<()> {
        let tables = &self.automaton.tables;
        let sent = self.conjunction.len();
        let mut replies: Vec<(ProcessId, Reply)> = Vec::new();
        for index in 0..self.actions.listeners.len() {
            let edge = self.actions.listeners[index];
            match self.receives(edge, channel, sender) {
                Ok(false) => {}
                Ok(true) => {
                    let guard = self.conjunction[sent..].to_vec();
                    replies.push((tables.edge(edge).process, Reply { edge: Some(edge), guard }));
                }
                Err(halt) => self.defer_fault(Err(halt))?,
            }
            self.conjunction.truncate(sent);
        }
        let mut invariant = Vec::new();
        if replies.iter().any(|(_, reply)| !reply.guard.is_empty()) {
            invariant = self.invariant()?.unwrap_or_default();
            self.add_absences(&mut replies, &invariant);
        }
        self.combine(sender, channel, held, &replies, &invariant)
    }

    /// Lets each process stay behind where none of its clock guards holds.
    fn add_absences(&mut self, replies: &mut Vec<(ProcessId, Reply)>, invariant: &[Constraint]) {
        let within = [invariant, &self.conjunction].concat();
        let mut absences = Vec::new();
        for group in replies.chunk_by(|a, b| a.0 == b.0) {
            let gaps = group
                .iter()
                .fold(vec![Vec::new()], |gaps, (_, reply)| subtract(gaps, &reply.guard, &within));
            absences
                .extend(gaps.into_iter().map(|guard| (group[0].0, Reply { edge: None, guard })));
        }
        self.actions.strict |= !absences.is_empty();
        replies.append(&mut absences);
        replies.sort_by_key(|(process, _)| *process);
    }

    /// Pushes an action for each way to pick one reply of every process, depth first.
    fn combine(
        &mut self,
        sender: EdgeId,
        channel: ChannelId,
        held: bool,
        replies: &[(ProcessId, Reply)],
        invariant: &[Constraint],
    ) -> Outcome<()> {
        let tables = &self.automaton.tables;
        self.choose(&[sender]);
        // Replies still to try: the reply's index, and the lengths to cut the buffers back to.
        let mut untried = Vec::new();
        let mut next = Some(0);
        loop {
            let index = match next.take() {
                Some(index) => index,
                None => {
                    let Some((index, constraints, edges)) = untried.pop() else { return Ok(()) };
                    self.conjunction.truncate(constraints);
                    self.actions.chosen.truncate(edges);
                    index
                }
            };
            let Some((process, reply)) = replies.get(index) else {
                if !held
                    || self.actions.chosen.iter().any(|&edge| tables.edge(edge).leaves_committed)
                {
                    self.push_action(Some(channel), None)?;
                }
                continue;
            };
            let siblings =
                replies[index..].iter().take_while(|(other, _)| other == process).count();
            if siblings > 1 {
                untried.push((index + 1, self.conjunction.len(), self.actions.chosen.len()));
            }
            if satisfiable(&reply.guard, &self.conjunction) && satisfiable(&reply.guard, invariant)
            {
                self.conjunction.extend_from_slice(&reply.guard);
                self.actions.chosen.extend(reply.edge);
                next = Some(index + siblings);
            }
        }
    }

    #[inline]
    fn choose(&mut self, edges: &[EdgeId]) {
        self.actions.chosen.clear();
        self.actions.chosen.extend_from_slice(edges);
    }

    /// Makes an action of the chosen edges and the current conjunction.
    #[inline]
    fn push_action(
        &mut self,
        channel: Option<ChannelId>,
        fault: Option<Box<Fault>>,
    ) -> Outcome<()> {
        let actions = &mut self.actions;
        if actions.list.len() == MOST_ACTIONS {
            return Err(Box::new(Halt::TooManySteps(MOST_ACTIONS)));
        }
        let guard = append(&mut actions.constraints, &self.conjunction);
        let edges = append(&mut actions.edges, &actions.chosen);
        actions.list.push(Action { guard, edges, channel, fault });
        Ok(())
    }

    /// Whether an urgent synchronisation is enabled in the machine's state.
    pub(crate) fn can_synchronise_urgently(&mut self) -> Outcome<bool> {
        let tables = &self.automaton.tables;
        self.actions.active.clear();
        self.actions.listened = None;
        let sites = tables.current_sites(&self.machine.state);
        self.actions.active.extend(sites.flat_map(|site| &tables.sites[site].urgent));
        let mut doubtful = None;
        for index in 0..self.actions.active.len() {
            match self.sends_urgently(self.actions.active[index], &mut doubtful) {
                Ok(false) => {}
                // Time stops at a fault too, and the location's steps will report it.
                Err(halt) if !matches!(*halt, Halt::Fault(_)) => return Err(halt),
                _ => return Ok(true),
            }
        }
        let sync = doubtful.and_then(|edge| self.automaton.network.edge(edge).sync.as_ref());
        sync.map_or(Ok(false), |sync| Err(Box::new(Halt::UrgentClockGuard(sync.span))))
    }

    /// An edge whose clock guard would decide the answer is noted as `doubtful`.
    fn sends_urgently(&mut self, edge: EdgeId, doubtful: &mut Option<EdgeId>) -> Outcome<bool> {
        let sender = self.automaton.tables.edge(edge);
        self.conjunction.clear();
        let (Some(channel), true) = (sender.channel, self.guard(&sender.guard, sender.process)?)
        else {
            return Ok(false);
        };
        let channel = self.channel(channel, sender.process)?;
        let about = self.automaton.network.channel(channel);
        if !about.urgent {
            return Ok(false);
        }
        let sent = self.conjunction.len();
        if about.broadcast {
            *doubtful = doubtful.or((sent > 0).then_some(edge));
            return Ok(sent == 0);
        }
        self.may_have_partner(channel, false);
        for index in 0..self.actions.listeners.len() {
            let receiver = self.actions.listeners[index];
            self.conjunction.truncate(sent);
            if self.receives(receiver, channel, edge)? {
                if self.conjunction.is_empty() {
                    return Ok(true);
                }
                *doubtful = Some(if sent > 0 { edge } else { receiver });
            }
        }
        Ok(false)
    }
}

/// Appends items, and says where they went. For the usual few, a loop beats a call to `memcpy`.
#[inline]
pub(crate) fn append<T: Copy>(buffer: &mut Vec<T>, items: &[T]) -> Range<usize> {
    let start = buffer.len();
    if items.len() > 4 {
        buffer.extend_from_slice(items);
    } else {
        items.iter().for_each(|&item| buffer.push(item));
    }
    start..buffer.len()
}
