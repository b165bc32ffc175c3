//! The receivers that are ready on each channel, found once for all senders of a discrete state.

use std::ops::Range;

use timedart_network::evaluation_order::may_use;
use timedart_network::{ChannelId, EdgeId, Fault, ProcessId, Word};

use super::labels::LabelEvaluator;
use crate::clocks::Constraint;
use crate::compile::Tables;
use crate::error::SuccessorResult;

/// An edge that receives, and whose guard can hold or else faults.
pub(super) struct ReadyReceiver {
    pub(super) edge: EdgeId,
    pub(super) process: ProcessId,
    pub(super) leaves_committed: bool,
    guard: Range<usize>,
    pub(super) fault: Option<Box<Fault>>,
}

/// Who listens on a channel.
#[derive(Clone, Default)]
pub(super) struct ChannelListeners {
    /// Whether any process is where it receives on the channel, whatever its guard.
    pub(super) listens: bool,
    pub(super) listens_committed: bool,
    /// Whether the guard or index of one of the ready receivers is a run-time error.
    pub(super) has_fault: bool,
    ready: Range<usize>,
}

#[derive(Clone, Default)]
struct ChannelCache {
    /// Copies of what the tables say, which are asked for every sender.
    family: u32,
    is_broadcast: bool,
    has_fixed: bool,
    has_varying: bool,
    /// The states in which `audience`, `varying` and this family's varying receivers were last found.
    audience_in: u64,
    varying_in: u64,
    family_in: u64,
    audience: ChannelListeners,
    /// The last entry of `ReceiverCache::varying` that is for this channel.
    varying: usize,
}

#[derive(Default)]
pub(super) struct ReceiverCache {
    /// Counts the states, so that nothing needs clearing by channel.
    state: u64,
    channels: Vec<ChannelCache>,
    ready: Vec<ReadyReceiver>,
    constraints: Vec<Constraint>,
    /// Edges whose channel varies, each with the entry before it for the same channel.
    varying: Vec<(EdgeId, Option<usize>)>,
    /// Edges whose channel's index faults, each with its family.
    faulty: Vec<(ChannelId, EdgeId)>,
    listeners: Vec<EdgeId>,
}

impl ReceiverCache {
    pub(super) fn new(tables: &Tables) -> Self {
        let channels = tables.network.channels.iter().zip(&tables.fixed_receivers);
        let channels = channels.map(|(channel, fixed)| ChannelCache {
            family: channel.family.0,
            is_broadcast: channel.broadcast,
            has_fixed: !fixed.is_empty(),
            has_varying: !tables.varying_receivers[channel.family.index()].is_empty(),
            ..ChannelCache::default()
        });
        ReceiverCache { channels: channels.collect(), ..ReceiverCache::default() }
    }

    #[inline]
    pub(super) fn is_broadcast(&self, channel: ChannelId) -> bool {
        self.channels[channel.index()].is_broadcast
    }

    /// Forgets the last state.
    #[inline]
    pub(super) fn clear(&mut self) {
        self.state += 1;
        self.ready.clear();
        self.constraints.clear();
        self.varying.clear();
        self.faulty.clear();
    }

    #[inline]
    pub(super) fn audience(
        &mut self,
        labels: &mut LabelEvaluator,
        channel: ChannelId,
        state: &[Word],
    ) -> SuccessorResult<ChannelListeners> {
        let ChannelCache { family, has_varying, .. } = self.channels[channel.index()];
        if has_varying && self.channels[family as usize].family_in != self.state {
            self.sort_out(labels, ChannelId(family), state)?;
        }
        let known = &self.channels[channel.index()];
        if !known.has_fixed && known.varying_in != self.state && self.faulty.is_empty() {
            return Ok(ChannelListeners::default());
        }
        if known.audience_in != self.state {
            let audience = self.find(labels, channel, state)?;
            let known = &mut self.channels[channel.index()];
            (known.audience_in, known.audience) = (self.state, audience);
        }
        Ok(self.channels[channel.index()].audience.clone())
    }

    /// The receivers of an audience, in system order.
    #[inline]
    pub(super) fn ready(&self, audience: &ChannelListeners) -> &[ReadyReceiver] {
        &self.ready[audience.ready.clone()]
    }

    #[inline]
    pub(super) fn guard(&self, receiver: &ReadyReceiver) -> &[Constraint] {
        &self.constraints[receiver.guard.clone()]
    }

    fn find(
        &mut self,
        labels: &mut LabelEvaluator,
        channel: ChannelId,
        state: &[Word],
    ) -> SuccessorResult<ChannelListeners> {
        let tables = labels.tables;
        let known = &self.channels[channel.index()];
        let family = ChannelId(known.family);
        self.listeners.clear();
        tables.fixed_receivers[channel.index()].sift(state, &mut self.listeners);
        if known.has_varying {
            let last = (known.varying_in == self.state).then_some(known.varying);
            let entries = std::iter::successors(last, |&entry| self.varying[entry].1);
            self.listeners.extend(entries.map(|entry| self.varying[entry].0));
            let faulty = self.faulty.iter().filter(|(own, _)| *own == family);
            self.listeners.extend(faulty.map(|&(_, edge)| edge));
            self.listeners.sort_unstable();
        }
        let first = self.ready.len();
        let mut listens_committed = false;
        let mut has_fault = false;
        for &id in &self.listeners {
            let (edge, start) = (tables.edge(id), self.constraints.len());
            listens_committed |= edge.leaves_committed;
            let mut holds = labels.guard(edge, state, &mut self.constraints);
            if !matches!(holds, Ok(false)) && self.faulty.contains(&(family, id)) {
                // An index that fails matters only to senders on the channels that it may name.
                let sync = tables.network.edge(id).sync.as_ref();
                if !sync.is_some_and(|sync| may_use(tables.network, sync, channel)) {
                    continue;
                }
                holds = holds.and_then(|_| labels.channel(edge, state).map(|_| true));
            }
            let fault = match holds {
                Ok(false) => continue,
                Ok(true) => None,
                Err(halt) => Some(halt.into_fault()?),
            };
            has_fault |= fault.is_some();
            let (process, leaves_committed) = (edge.process, edge.leaves_committed);
            let guard = start..self.constraints.len();
            self.ready.push(ReadyReceiver { edge: id, process, leaves_committed, guard, fault });
        }
        let listens = !self.listeners.is_empty();
        Ok(ChannelListeners {
            listens,
            listens_committed,
            has_fault,
            ready: first..self.ready.len(),
        })
    }

    /// Files the receivers whose channel varies within a family under the channel that they use now.
    fn sort_out(
        &mut self,
        labels: &mut LabelEvaluator,
        family: ChannelId,
        state: &[Word],
    ) -> SuccessorResult<()> {
        let tables = labels.tables;
        self.channels[family.index()].family_in = self.state;
        self.listeners.clear();
        tables.varying_receivers[family.index()].sift(state, &mut self.listeners);
        for &id in self.listeners.iter().filter(|&&id| tables.edge(id).guard.may_hold(state)) {
            match labels.channel(tables.edge(id), state) {
                Ok(channel) if self.channels[channel.index()].family == family.0 => {
                    let known = &mut self.channels[channel.index()];
                    let before = (known.varying_in == self.state).then_some(known.varying);
                    (known.varying_in, known.varying) = (self.state, self.varying.len());
                    self.varying.push((id, before));
                }
                Ok(_) => {}
                // The guard may protect the index, so this is not yet an error.
                Err(halt) => halt.into_fault().map(|_| self.faulty.push((family, id)))?,
            }
        }
        Ok(())
    }
}
