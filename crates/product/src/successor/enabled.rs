//! The first stage: which edges can be taken together, by their guards and channels.

use timedart_network::{ChannelId, EdgeId, LocationKind};

use super::broadcast::BroadcastBuilder;
use super::labels::LabelEvaluator;
use super::receivers::{ChannelListeners, ReceiverCache};
use super::source::SourceState;
use crate::clocks::Constraint;
use crate::compile::Tables;
use crate::error::SuccessorResult;
use crate::transition::{ActionList, GuardFilter};

/// The buffers that finding actions needs.
pub(super) struct ActionFinder {
    starters: Vec<EdgeId>,
    receivers: ReceiverCache,
    broadcast: BroadcastBuilder,
    /// The constraints of the guards that have been read for the action at hand.
    conjunction: Vec<Constraint>,
}

impl ActionFinder {
    pub(super) fn new(tables: &Tables) -> Self {
        let (starters, broadcast, conjunction) = Default::default();
        ActionFinder { starters, receivers: ReceiverCache::new(tables), broadcast, conjunction }
    }

    /// Lists the source's actions, before priorities. Returns how many edges it looked at.
    #[inline]
    pub(super) fn list(
        &mut self,
        labels: &mut LabelEvaluator,
        source: &SourceState,
        admits: Option<&GuardFilter>,
        actions: &mut ActionList,
    ) -> SuccessorResult<usize> {
        let tables = labels.tables;
        let sites = || source.sites.iter().map(|&site| tables.location(site));
        let is_committed = |kind| kind == LocationKind::Committed;
        // While a process is committed, the others move only by sending to it.
        let others_move =
            !source.committed || sites().any(|site| is_committed(site.kind) && site.listens);
        self.starters.clear();
        self.receivers.clear();
        actions.clear();
        for site in sites().filter(|site| others_move || is_committed(site.kind)) {
            site.starters.sift(&source.state, &mut self.starters);
        }
        for index in 0..self.starters.len() {
            self.conjunction.clear();
            if let Err(halt) = self.start(self.starters[index], labels, source, admits, actions) {
                actions.push_fault(&self.conjunction, halt.into_fault()?)?;
            }
        }
        Ok(self.starters.len())
    }

    /// Adds the actions that an edge starts.
    #[inline]
    fn start(
        &mut self,
        id: EdgeId,
        labels: &mut LabelEvaluator,
        source: &SourceState,
        admits: Option<&GuardFilter>,
        actions: &mut ActionList,
    ) -> SuccessorResult<()> {
        let (edge, state) = (labels.tables.edge(id), &source.state[..]);
        let needs_committed = source.committed && !edge.leaves_committed;
        if edge.channel.is_none() {
            if !needs_committed && labels.guard(edge, state, &mut self.conjunction)? {
                actions.push(&[id], &self.conjunction, None)?;
            }
            return Ok(());
        }
        // Looking for a partner is cheaper than most guards, but a guard may protect an index.
        let fixed = edge.fixed_channel();
        if !edge.guard.may_hold(state)
            || fixed.is_none() && !labels.guard(edge, state, &mut self.conjunction)?
        {
            return Ok(());
        }
        let channel = labels.channel(edge, state)?;
        let audience = self.receivers.audience(labels, channel, state)?;
        let is_broadcast = self.receivers.is_broadcast(channel);
        let is_heard = match needs_committed {
            true => audience.listens_committed,
            false => audience.listens || is_broadcast,
        };
        if !is_heard || fixed.is_some() && !labels.guard(edge, state, &mut self.conjunction)? {
            return Ok(());
        }
        if !is_broadcast {
            return self.pair(id, channel, &audience, labels, source, actions);
        }
        if admits.is_some_and(|admits| !admits(&self.conjunction)) {
            return Ok(());
        }
        self.broadcast.hear(
            edge.process,
            &self.receivers,
            &audience,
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

    /// Adds an action for each receiver of a sender whose guard holds.
    #[inline]
    fn pair(
        &mut self,
        sender: EdgeId,
        channel: ChannelId,
        audience: &ChannelListeners,
        labels: &LabelEvaluator,
        source: &SourceState,
        actions: &mut ActionList,
    ) -> SuccessorResult<()> {
        let (edge, sent) = (labels.tables.edge(sender), self.conjunction.len());
        let needs_committed = source.committed && !edge.leaves_committed;
        for receiver in self.receivers.ready(audience) {
            if receiver.process == edge.process || needs_committed && !receiver.leaves_committed {
                continue;
            }
            self.conjunction.truncate(sent);
            self.receivers.guard(receiver).iter().for_each(|&own| self.conjunction.push(own));
            match &receiver.fault {
                None => actions.push(&[sender, receiver.edge], &self.conjunction, Some(channel))?,
                Some(fault) => actions.push_fault(&self.conjunction, fault.clone())?,
            }
        }
        Ok(())
    }
}
