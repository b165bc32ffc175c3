//! Finds the actions of a discrete state, by evaluating guards and matching senders with receivers.
//!
//! Labels are evaluated as [`timedart_network::evaluation_order`] prescribes, because that decides
//! which run-time errors a model has.

use timedart_network::{ChannelId, EdgeId, LocationKind};

use super::broadcast::BroadcastBuilder;
use super::labels::LabelEvaluator;
use super::receivers::{ChannelListeners, ReceiverCache};
use super::source::SourceState;
use crate::clocks::Constraint;
use crate::compile::CompiledNetwork;
use crate::error::SuccessorResult;
use crate::transition::{ActionList, GuardSatisfiabilityTest};

/// Finds the actions of one discrete state after another, and reuses its buffers.
pub(super) struct ActionFinder {
    /// The internal and sending edges that have passed the quick tests.
    starters: Vec<EdgeId>,
    receivers: ReceiverCache,
    broadcast: BroadcastBuilder,
    /// The clock constraints of the guards that have been evaluated for the current action.
    conjunction: Vec<Constraint>,
}

impl ActionFinder {
    pub(super) fn new(tables: &CompiledNetwork) -> Self {
        ActionFinder {
            starters: Vec::new(),
            receivers: ReceiverCache::new(tables),
            broadcast: BroadcastBuilder::default(),
            conjunction: Vec::new(),
        }
    }

    /// Lists the source's actions, without regard to priorities. Returns the number of edges that
    /// it examined, as a measure of work.
    #[inline]
    pub(super) fn list(
        &mut self,
        labels: &mut LabelEvaluator,
        source: &SourceState,
        admits: Option<&GuardSatisfiabilityTest>,
        actions: &mut ActionList,
    ) -> SuccessorResult<usize> {
        let tables = labels.tables;
        // If uncommitted processes may send, all their edges are collected here, and `start` drops
        // the internal ones.
        let others_may_send = source.commitment.evaluates_uncommitted(true);
        self.starters.clear();
        self.receivers.clear();
        actions.clear();
        for location in source.locations.iter().map(|&location| tables.location(location)) {
            if others_may_send || location.kind == LocationKind::Committed {
                location.starters.append_possible(&source.state, source.heard, &mut self.starters);
            }
        }
        for index in 0..self.starters.len() {
            self.conjunction.clear();
            if let Err(error) = self.start(self.starters[index], labels, source, admits, actions) {
                actions.push_fault(&self.conjunction, error.into_fault()?)?;
            }
        }
        Ok(self.starters.len())
    }

    /// Adds the actions that start with an internal or sending edge.
    #[inline]
    fn start(
        &mut self,
        id: EdgeId,
        labels: &mut LabelEvaluator,
        source: &SourceState,
        admits: Option<&GuardSatisfiabilityTest>,
        actions: &mut ActionList,
    ) -> SuccessorResult<()> {
        let edge = labels.tables.edge(id);
        let state = &source.state[..];
        let needs_committed = source.is_committed() && !edge.leaves_committed;
        if edge.channel.is_none() {
            let is_evaluated =
                edge.leaves_committed || source.commitment.evaluates_uncommitted(false);
            if is_evaluated && labels.guard(edge, state, &mut self.conjunction)? {
                actions.push(&[id], &self.conjunction, None)?;
            }
            return Ok(());
        }
        // Looking for a receiver is cheaper than most guards, so a guard that cannot fail is put off
        // until there is one.
        if !edge.guard.may_hold(state)
            || edge.guard_comes_first && !labels.guard(edge, state, &mut self.conjunction)?
        {
            return Ok(());
        }
        let channel = labels.channel(edge, state)?;
        let listeners = self.receivers.listeners(labels, channel, state)?;
        let is_broadcast = self.receivers.is_broadcast(channel);
        let is_heard = match needs_committed {
            true => listeners.listens_committed || listeners.has_fault,
            false => listeners.listens || is_broadcast,
        };
        if !is_heard
            || !edge.guard_comes_first && !labels.guard(edge, state, &mut self.conjunction)?
        {
            return Ok(());
        }
        if !is_broadcast {
            return self.pair(id, channel, &listeners, labels, source, actions);
        }
        if admits.is_some_and(|admits| !admits(&self.conjunction)) {
            return Ok(());
        }
        self.broadcast.collect_choices(
            edge.process,
            &self.receivers,
            &listeners,
            &self.conjunction,
            actions,
        )?;
        self.broadcast.combine(
            (id, channel),
            needs_committed,
            source,
            admits,
            &mut self.conjunction,
            actions,
        )
    }

    /// Adds a binary synchronisation for each receiver of a sender whose guard holds.
    #[inline]
    fn pair(
        &mut self,
        sender: EdgeId,
        channel: ChannelId,
        listeners: &ChannelListeners,
        labels: &LabelEvaluator,
        source: &SourceState,
        actions: &mut ActionList,
    ) -> SuccessorResult<()> {
        let edge = labels.tables.edge(sender);
        let sent = self.conjunction.len();
        let needs_committed = source.is_committed() && !edge.leaves_committed;
        for receiver in self.receivers.ready(listeners) {
            // A receiver's guard is evaluated, and can fail, before the committed rule is applied.
            let is_allowed =
                !needs_committed || receiver.leaves_committed || receiver.fault.is_some();
            if receiver.process == edge.process || !is_allowed {
                continue;
            }
            self.conjunction.truncate(sent);
            for &own in self.receivers.guard(receiver).iter() {
                self.conjunction.push(own);
            }
            match &receiver.fault {
                None => actions.push(&[sender, receiver.edge], &self.conjunction, Some(channel))?,
                Some(fault) => actions.push_fault(&self.conjunction, fault.clone())?,
            }
        }
        Ok(())
    }
}
