//! Broadcasts: every process that can receive does, and the others stay behind.

use std::ops::Range;

use timedart_network::{ChannelId, EdgeId, ProcessId};

use super::receivers::{ChannelListeners, ReceiverCache};
use super::source::SourceState;
use crate::clocks::{Constraint, MOST_PARTS, satisfiable, subtract};
use crate::error::{SuccessorError, SuccessorResult};
use crate::transition::{ActionList, GuardFilter, MOST_ACTIONS, append};

/// One thing that a process may do about a broadcast.
#[derive(Clone)]
struct ReceiverChoice {
    process: ProcessId,
    response: Response,
    leaves_committed: bool,
    guard: Range<u32>,
}

/// What a process does about a broadcast, where the guard of a [`ReceiverChoice`] holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Response {
    /// It takes this receiving edge.
    Receives(EdgeId),
    /// None of its receiving edges is enabled, so it keeps its location.
    StaysBehind,
    /// Its guard or index is a run-time error. That gives no action, but it must still be a choice,
    /// or the broadcast would go ahead as if the process could not receive.
    Fails,
}

/// A reply that is still to be tried, and how far the action had come before it.
struct PendingChoice {
    reply: usize,
    constraints: usize,
    edges: usize,
    is_permitted: bool,
}

/// The replies to one broadcast. The buffers are reused for the next.
#[derive(Default)]
pub(super) struct BroadcastBuilder {
    replies: Vec<ReceiverChoice>,
    constraints: Vec<Constraint>,
    invariant: Vec<Constraint>,
    chosen: Vec<EdgeId>,
    untried: Vec<PendingChoice>,
}

impl BroadcastBuilder {
    /// Collects the receivers of a sender whose guard came to `sent`.
    pub(super) fn hear(
        &mut self,
        sender: ProcessId,
        receivers: &ReceiverCache,
        audience: &ChannelListeners,
        sent: &[Constraint],
        actions: &mut ActionList,
    ) -> SuccessorResult<()> {
        self.replies.clear();
        self.constraints.clear();
        for receiver in receivers.ready(audience).iter().filter(|it| it.process != sender) {
            let guard = receivers.guard(receiver);
            let response = match &receiver.fault {
                Some(fault) => {
                    actions.push_fault(&[sent, guard].concat(), fault.clone())?;
                    Response::Fails
                }
                None => Response::Receives(receiver.edge),
            };
            self.replies.push(ReceiverChoice {
                process: receiver.process,
                response,
                leaves_committed: receiver.leaves_committed,
                guard: append(&mut self.constraints, guard),
            });
        }
        Ok(())
    }

    /// Adds an action for each way to pick one reply of every process, depth first.
    pub(super) fn combine(
        &mut self,
        (sender, channel): (EdgeId, ChannelId),
        needs_committed: bool,
        source: &SourceState,
        admits: Option<&GuardFilter>,
        conjunction: &mut Vec<Constraint>,
        actions: &mut ActionList,
    ) -> SuccessorResult<()> {
        if needs_committed && !self.replies.iter().any(|reply| reply.leaves_committed) {
            return Ok(());
        }
        if !self.constraints.is_empty() {
            self.invariant.clear();
            self.invariant.extend(source.context.invariant());
            actions.strict |= self.add_absences(conjunction)?;
        }
        self.chosen.clear();
        self.chosen.push(sender);
        self.untried.clear();
        let (constraints, is_permitted) = (conjunction.len(), !needs_committed);
        self.untried.push(PendingChoice { reply: 0, constraints, edges: 1, is_permitted });
        for _ in 0..MOST_ACTIONS {
            let Some(untried) = self.untried.pop() else { return Ok(()) };
            if self.complete(untried, admits, conjunction) {
                actions.push(&self.chosen, conjunction, Some(channel))?;
            }
        }
        Err(Box::new(SuccessorError::TooManyTransitions(MOST_ACTIONS)))
    }

    /// Goes on from one reply with the first of each later process. Returns whether that is an action.
    fn complete(
        &mut self,
        from: PendingChoice,
        admits: Option<&GuardFilter>,
        conjunction: &mut Vec<Constraint>,
    ) -> bool {
        let PendingChoice { reply: mut next, mut is_permitted, .. } = from;
        conjunction.truncate(from.constraints);
        self.chosen.truncate(from.edges);
        while let Some(reply) = self.replies.get(next) {
            let own = self.replies[next..].iter().take_while(|it| it.process == reply.process);
            let choices = own.count();
            if choices > 1 {
                let (constraints, edges) = (conjunction.len(), self.chosen.len());
                self.untried.push(PendingChoice {
                    reply: next + 1,
                    constraints,
                    edges,
                    is_permitted,
                });
            }
            let guard = self.guard(reply);
            if !satisfiable(guard, conjunction) || !satisfiable(guard, &self.invariant) {
                return false;
            }
            append(conjunction, guard);
            if !guard.is_empty() && admits.is_some_and(|admits| !admits(conjunction)) {
                return false;
            }
            match reply.response {
                Response::Receives(edge) => self.chosen.push(edge),
                Response::StaysBehind => {}
                Response::Fails => return false,
            }
            is_permitted |= reply.leaves_committed;
            next += choices;
        }
        is_permitted
    }

    fn guard(&self, reply: &ReceiverChoice) -> &[Constraint] {
        &self.constraints[reply.guard.start as usize..reply.guard.end as usize]
    }

    /// Lets each process stay behind where none of its clock guards holds. Returns whether any can.
    fn add_absences(&mut self, sent: &[Constraint]) -> SuccessorResult<bool> {
        let within = [&self.invariant, sent].concat();
        let mut absences = Vec::new();
        for own in self.replies.chunk_by(|a, b| a.process == b.process) {
            let subtract = |gaps, reply| subtract(gaps, self.guard(reply), &within);
            let gaps = own.iter().try_fold(vec![Vec::new()], subtract);
            let gaps = gaps.ok_or(SuccessorError::TooManyTransitions(MOST_PARTS))?;
            absences.extend(gaps.into_iter().map(|gap| (own[0].process, gap)));
        }
        for (process, gap) in &absences {
            let guard = append(&mut self.constraints, gap);
            self.replies.push(ReceiverChoice {
                process: *process,
                response: Response::StaysBehind,
                leaves_committed: false,
                guard,
            });
        }
        self.replies.sort_by_key(|reply| reply.process);
        Ok(!absences.is_empty())
    }
}
