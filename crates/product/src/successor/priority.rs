//! Priorities: an action is taken only where no higher one can be.

use std::cmp::Reverse;

use timedart_network::Network;

use super::fire::TransitionBuffer;
use super::labels::LabelEvaluator;
use super::source::SourceState;
use crate::clocks::{Constraint, MOST_PARTS, satisfiable, subtract};
use crate::error::{SuccessorError, SuccessorResult};
use crate::transition::{ActionId, ActionList};

/// The buffers that applying priorities needs.
pub(super) struct PriorityFilter {
    ranked: Vec<(Reverse<(u32, u32)>, u32)>,
    confined: ActionList,
}

impl PriorityFilter {
    pub(super) fn new() -> Self {
        PriorityFilter { ranked: Vec::new(), confined: ActionList::new() }
    }

    /// Confines each action to where the higher ones leave room.
    pub(super) fn apply(
        &mut self,
        labels: &mut LabelEvaluator,
        source: &SourceState,
        fired: &mut TransitionBuffer,
        actions: &mut ActionList,
    ) -> SuccessorResult<()> {
        let rank = |id| (Reverse(priority(labels.tables.network, actions, id)), id.0);
        self.ranked.clear();
        self.ranked.extend(actions.ids().map(rank));
        if self.ranked.iter().all(|ranked| ranked.0 == self.ranked[0].0) {
            return Ok(());
        }
        self.ranked.sort_unstable();
        self.confined.clear();
        (self.confined.strict, self.confined.allowance) = (actions.strict, actions.allowance);
        let invariant: Vec<_> = source.context.invariant().collect();
        let possible = |guard: &[Constraint]| satisfiable(guard, &invariant);
        let mut room = vec![Vec::new()];
        let mut levels = self.ranked.chunk_by(|a, b| a.0 == b.0).peekable();
        while let Some(level) = levels.next().filter(|_| !room.is_empty()) {
            let level = || level.iter().map(|&(_, id)| ActionId(id));
            level().try_for_each(|id| confine(actions, id, &room, &mut self.confined))?;
            for id in level().filter(|&id| levels.peek().is_some() && possible(actions.guard(id))) {
                // An action that faults counts as taken.
                let taken: Vec<_> = match fired.fire(labels, source, actions, id, &possible) {
                    Ok(()) => fired.transitions().iter().map(|it| &it.guard[..]).collect(),
                    Err(halt) => halt.into_fault().map(|_| vec![fired.fault_guard()])?,
                };
                let left =
                    taken.iter().try_fold(room, |room, hole| subtract(room, hole, &invariant));
                room = left.ok_or(SuccessorError::TooManyTransitions(MOST_PARTS))?;
                if room.is_empty() {
                    break;
                }
            }
        }
        std::mem::swap(actions, &mut self.confined);
        Ok(())
    }
}

/// The channel's priority first, and then the highest of the processes'. Faults outrank all.
fn priority(network: &Network, actions: &ActionList, id: ActionId) -> (u32, u32) {
    let channel = actions.get(id).channel.map(|channel| network.channel(channel).priority);
    let processes = actions.edges(id).iter().map(|&edge| network.edge(edge).process);
    let highest = processes.map(|process| network.process(process).priority).max();
    highest.map_or((u32::MAX, u32::MAX), |own| (channel.unwrap_or(network.default_priority), own))
}

/// Adds a copy of an action for each convex part of `room` that its guard meets.
fn confine(
    actions: &ActionList,
    id: ActionId,
    room: &[Vec<Constraint>],
    out: &mut ActionList,
) -> SuccessorResult<()> {
    for part in room.iter().filter(|part| part.iter().all(|wall| wall.meets(actions.guard(id)))) {
        let mut guard = actions.guard(id).to_vec();
        for &wall in part {
            if !wall.follows_from(&guard) {
                out.strict |= wall.bound.is_strict();
                guard.push(wall);
            }
        }
        match &actions.get(id).fault {
            None => out.push(actions.edges(id), &guard, actions.get(id).channel)?,
            Some(fault) => out.push_fault(&guard, fault.clone())?,
        }
    }
    Ok(())
}
