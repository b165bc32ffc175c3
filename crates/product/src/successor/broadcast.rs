//! Broadcasts: every process that has an enabled receiving edge takes one, and the others stay
//! behind.

use std::ops::Range;

use timedart_network::{ChannelId, EdgeId, ProcessId};

use super::receivers::{ChannelListeners, ReceiverCache};
use super::source::SourceState;
use crate::clocks::{Constraint, MOST_PARTS, satisfiable, subtract};
use crate::error::{SuccessorError, SuccessorResult};
use crate::transition::{ActionList, GuardSatisfiabilityTest, MOST_ACTIONS, append};

/// One way in which a process may respond to a broadcast, with the clock guard under which it does.
#[derive(Clone)]
struct ReceiverChoice {
    process: ProcessId,
    response: BroadcastResponse,
    leaves_committed: bool,
    guard: Range<u32>,
}

/// What a process does about a broadcast, where the guard of a [`ReceiverChoice`] holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum BroadcastResponse {
    /// The process receives the broadcast by taking this edge.
    Receives(EdgeId),
    /// None of the process's receiving edges is enabled, so it keeps its location.
    StaysBehind,
    /// Evaluating the guard or channel index of the process's receiving edge makes a run-time
    /// error. That gives no action, but it must still be a choice, or the broadcast would go ahead
    /// as if the process could not receive.
    Fails,
}

/// A point for the depth-first enumeration to come back to: a choice that has not been tried, and
/// the lengths of the action's guard and edge list before it.
struct BacktrackPoint {
    choice: usize,
    constraints: usize,
    edges: usize,
    /// Whether the edges chosen so far satisfy the rule for committed locations.
    is_permitted: bool,
}

/// Enumerates the actions of one broadcast. The buffers are reused for the next.
#[derive(Default)]
pub(super) struct BroadcastBuilder {
    choices: Vec<ReceiverChoice>,
    constraints: Vec<Constraint>,
    invariant: Vec<Constraint>,
    chosen: Vec<EdgeId>,
    pending: Vec<BacktrackPoint>,
}

impl BroadcastBuilder {
    /// Collects the choices of the processes other than the sender. `sent` is the sender's clock
    /// guard.
    pub(super) fn collect_choices(
        &mut self,
        sender: ProcessId,
        receivers: &ReceiverCache,
        listeners: &ChannelListeners,
        sent: &[Constraint],
        actions: &mut ActionList,
    ) -> SuccessorResult<()> {
        self.choices.clear();
        self.constraints.clear();
        for receiver in receivers.ready(listeners).iter().filter(|it| it.process != sender) {
            let guard = receivers.guard(receiver);
            let response = match &receiver.fault {
                Some(fault) => {
                    actions.push_fault(&[sent, guard].concat(), fault.clone())?;
                    BroadcastResponse::Fails
                }
                None => BroadcastResponse::Receives(receiver.edge),
            };
            self.choices.push(ReceiverChoice {
                process: receiver.process,
                response,
                leaves_committed: receiver.leaves_committed,
                guard: append(&mut self.constraints, guard),
            });
        }
        Ok(())
    }

    /// Adds an action for each way to pick one choice for every process. If `needs_committed`, some
    /// receiver must leave a committed location.
    pub(super) fn combine(
        &mut self,
        (sender, channel): (EdgeId, ChannelId),
        needs_committed: bool,
        source: &SourceState,
        admits: Option<&GuardSatisfiabilityTest>,
        conjunction: &mut Vec<Constraint>,
        actions: &mut ActionList,
    ) -> SuccessorResult<()> {
        if needs_committed && !self.choices.iter().any(|choice| choice.leaves_committed) {
            return Ok(());
        }
        if !self.constraints.is_empty() {
            self.invariant.clear();
            self.invariant.extend(source.context.invariant());
            actions.strict |= self.add_choices_to_stay(conjunction)?;
        }
        self.chosen.clear();
        self.chosen.push(sender);
        self.pending.clear();
        let constraints = conjunction.len();
        let is_permitted = !needs_committed;
        self.pending.push(BacktrackPoint { choice: 0, constraints, edges: 1, is_permitted });
        for _ in 0..MOST_ACTIONS {
            let Some(pending) = self.pending.pop() else { return Ok(()) };
            if self.complete(pending, admits, conjunction) {
                actions.push(&self.chosen, conjunction, Some(channel))?;
            }
        }
        Err(Box::new(SuccessorError::TooManyTransitions(MOST_ACTIONS)))
    }

    /// Extends a partial action from a pending choice, by the first choice of each later process,
    /// and records the alternatives as pending. Returns whether the result is an action.
    fn complete(
        &mut self,
        from: BacktrackPoint,
        admits: Option<&GuardSatisfiabilityTest>,
        conjunction: &mut Vec<Constraint>,
    ) -> bool {
        let BacktrackPoint { choice: mut next, mut is_permitted, .. } = from;
        conjunction.truncate(from.constraints);
        self.chosen.truncate(from.edges);
        while let Some(choice) = self.choices.get(next) {
            let own = self.choices[next..].iter().take_while(|it| it.process == choice.process);
            let alternatives = own.count();
            if alternatives > 1 {
                let constraints = conjunction.len();
                let edges = self.chosen.len();
                self.pending.push(BacktrackPoint {
                    choice: next + 1,
                    constraints,
                    edges,
                    is_permitted,
                });
            }
            let guard = self.guard(choice);
            if !satisfiable(guard, conjunction) || !satisfiable(guard, &self.invariant) {
                return false;
            }
            append(conjunction, guard);
            if !guard.is_empty() && admits.is_some_and(|admits| !admits(conjunction)) {
                return false;
            }
            match choice.response {
                BroadcastResponse::Receives(edge) => self.chosen.push(edge),
                BroadcastResponse::StaysBehind => {}
                BroadcastResponse::Fails => return false,
            }
            is_permitted |= choice.leaves_committed;
            next += alternatives;
        }
        is_permitted
    }

    fn guard(&self, choice: &ReceiverChoice) -> &[Constraint] {
        &self.constraints[choice.guard.start as usize..choice.guard.end as usize]
    }

    /// Adds, for each process, choices to stay behind where none of its clock guards holds. Returns
    /// whether there is any such choice, in which case the broadcast has a strict bound.
    fn add_choices_to_stay(&mut self, sent: &[Constraint]) -> SuccessorResult<bool> {
        let within = [&self.invariant, sent].concat();
        let mut absences = Vec::new();
        for own in self.choices.chunk_by(|a, b| a.process == b.process) {
            let subtract = |gaps, choice| subtract(gaps, self.guard(choice), &within);
            let gaps = own.iter().try_fold(vec![Vec::new()], subtract);
            let gaps = gaps.ok_or(SuccessorError::TooManyTransitions(MOST_PARTS))?;
            absences.extend(gaps.into_iter().map(|gap| (own[0].process, gap)));
        }
        for (process, gap) in &absences {
            let guard = append(&mut self.constraints, gap);
            self.choices.push(ReceiverChoice {
                process: *process,
                response: BroadcastResponse::StaysBehind,
                leaves_committed: false,
                guard,
            });
        }
        self.choices.sort_by_key(|choice| choice.process);
        Ok(!absences.is_empty())
    }
}
