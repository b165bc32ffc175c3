//! Which edges can be taken together from a location: guards and channels, before any update.

mod broadcast;
mod urgency;

use std::ops::Range;

use timedart_network::{ChannelId, EdgeId, Fault, LocationKind, ProcessId};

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
        let bytes = size_of_val(&*actions.list)
            + size_of_val(&*actions.constraints)
            + size_of_val(&*actions.edges);
        self.afford(bytes)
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
