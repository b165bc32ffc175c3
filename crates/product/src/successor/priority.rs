//! Priorities: an action can be taken only where no action of higher priority is enabled.

use std::cmp::Reverse;

use timedart_network::Network;

use super::fire::TransitionBuffer;
use super::labels::LabelEvaluator;
use super::source::SourceState;
use crate::clocks::{Constraint, MOST_PARTS, satisfiable, subtract};
use crate::error::{SuccessorError, SuccessorResult};
use crate::transition::{ActionId, ActionList};

/// Applies priorities to the actions of one discrete state after another, and reuses its buffers.
pub(super) struct PriorityResolver {
    /// The actions' ids with their priorities, highest first.
    ranked: Vec<(Reverse<(u32, u32)>, u32)>,
    /// The list that is being built, which then replaces the original.
    confined: ActionList,
}

impl PriorityResolver {
    pub(super) fn new() -> Self {
        PriorityResolver { ranked: Vec::new(), confined: ActionList::new() }
    }

    /// Restricts the guard of each action to the clock valuations in which no action of higher
    /// priority is enabled. That set need not be convex, so an action may become several.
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
        self.confined.strict = actions.strict;
        self.confined.allowance = actions.allowance;
        let invariant: Vec<_> = source.context.invariant().collect();
        let possible = |guard: &[Constraint]| satisfiable(guard, &invariant);
        let mut unblocked = vec![Vec::new()];
        let mut levels = self.ranked.chunk_by(|a, b| a.0 == b.0).peekable();
        while let Some(level) = levels.next().filter(|_| !unblocked.is_empty()) {
            let level = || level.iter().map(|&(_, id)| ActionId(id));
            level().try_for_each(|id| confine(actions, id, &unblocked, &mut self.confined))?;
            for id in level().filter(|&id| levels.peek().is_some() && possible(actions.guard(id))) {
                // An action that makes a run-time error blocks lower ones as an enabled action
                // does.
                let taken: Vec<_> = match fired.fire(labels, source, actions, id, &possible) {
                    Ok(()) => fired.transitions().iter().map(|it| &it.guard[..]).collect(),
                    Err(error) => error.into_fault().map(|_| vec![fired.fault_guard()])?,
                };
                let left = taken.iter().try_fold(unblocked, |unblocked, enabled| {
                    subtract(unblocked, enabled, &invariant)
                });
                unblocked = left.ok_or(SuccessorError::TooManyTransitions(MOST_PARTS))?;
                if unblocked.is_empty() {
                    break;
                }
            }
        }
        std::mem::swap(actions, &mut self.confined);
        Ok(())
    }
}

/// An action's priority: that of its channel, and then the highest among its processes. An error in
/// a guard has the highest priority, so that nothing can block it.
fn priority(network: &Network, actions: &ActionList, id: ActionId) -> (u32, u32) {
    let channel = actions.get(id).channel.map(|channel| network.channel(channel).priority);
    let processes = actions.edges(id).iter().map(|&edge| network.edge(edge).process);
    let highest = processes.map(|process| network.process(process).priority).max();
    highest.map_or((u32::MAX, u32::MAX), |own| (channel.unwrap_or(network.default_priority), own))
}

/// Adds a copy of an action for each convex part of `unblocked` that intersects its guard.
fn confine(
    actions: &ActionList,
    id: ActionId,
    unblocked: &[Vec<Constraint>],
    out: &mut ActionList,
) -> SuccessorResult<()> {
    for part in
        unblocked.iter().filter(|part| part.iter().all(|bound| bound.meets(actions.guard(id))))
    {
        let mut guard = actions.guard(id).to_vec();
        for &bound in part {
            if !bound.follows_from(&guard) {
                out.strict |= bound.bound.is_strict();
                guard.push(bound);
            }
        }
        match &actions.get(id).fault {
            None => out.push(actions.edges(id), &guard, actions.get(id).channel)?,
            Some(fault) => out.push_fault(&guard, fault.clone())?,
        }
    }
    Ok(())
}
