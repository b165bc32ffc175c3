//! Broadcasts: every process that can receive does, and the others stay behind.

use super::MOST_ACTIONS;
use crate::constraint::{satisfiable, subtract};
use crate::cursor::Outcome;
use crate::{Constraint, Cursor, Halt};
use timedart_network::{ChannelId, EdgeId, ProcessId};

/// One thing that a process may do about a broadcast.
struct Reply {
    /// `None` stays behind.
    edge: Option<EdgeId>,
    guard: Vec<Constraint>,
}

impl Cursor<'_> {
    pub(super) fn broadcast(
        &mut self,
        sender: EdgeId,
        channel: ChannelId,
        held: bool,
    ) -> Outcome<()> {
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
        if held
            && !replies
                .iter()
                .filter_map(|(_, reply)| reply.edge)
                .any(|edge| tables.edge(edge).leaves_committed)
        {
            return Ok(());
        }
        let mut invariant = Vec::new();
        if replies.iter().any(|(_, reply)| !reply.guard.is_empty()) {
            invariant = self.invariant()?.unwrap_or_default();
            self.add_absences(&mut replies, &invariant)?;
        }
        self.combine(sender, channel, held, &replies, &invariant)
    }

    /// Lets each process stay behind where none of its clock guards holds.
    fn add_absences(
        &mut self,
        replies: &mut Vec<(ProcessId, Reply)>,
        invariant: &[Constraint],
    ) -> Outcome<()> {
        let within = [invariant, &self.conjunction].concat();
        let mut absences = Vec::new();
        for group in replies.chunk_by(|a, b| a.0 == b.0) {
            let gaps = group.iter().try_fold(vec![Vec::new()], |gaps, (_, reply)| {
                subtract(gaps, &reply.guard, &within)
            })?;
            absences
                .extend(gaps.into_iter().map(|guard| (group[0].0, Reply { edge: None, guard })));
        }
        self.actions.strict |= !absences.is_empty();
        replies.append(&mut absences);
        replies.sort_by_key(|(process, _)| *process);
        Ok(())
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
        let mut retreats = 0;
        loop {
            let index = match next.take() {
                Some(index) => index,
                None => {
                    let Some((index, constraints, edges)) = untried.pop() else { return Ok(()) };
                    retreats += 1;
                    if retreats > MOST_ACTIONS {
                        return Err(Box::new(Halt::TooManySteps(MOST_ACTIONS)));
                    }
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
}
