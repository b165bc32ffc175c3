//! Urgent channels, which stop time while they can be used.

use crate::cursor::Outcome;
use crate::{Cursor, Halt};
use timedart_network::EdgeId;

impl Cursor<'_> {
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
