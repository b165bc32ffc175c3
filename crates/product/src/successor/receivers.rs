//! Finds the receiving edges that are ready on a channel. The result is cached for the current
//! discrete state, because several senders may use one channel.

use std::ops::Range;

use timedart_network::evaluation_order::may_use;
use timedart_network::{ChannelId, EdgeId, Fault, ProcessId, Word};

use super::labels::{LabelEvaluator, LastChannelIndex};
use crate::clocks::Constraint;
use crate::compile::{ChannelFilter, CompiledNetwork};
use crate::error::SuccessorResult;

/// A receiving edge whose guard can hold, or whose guard or index is a run-time error.
pub(super) struct ReadyReceiver {
    pub(super) edge: EdgeId,
    pub(super) process: ProcessId,
    pub(super) leaves_committed: bool,
    guard: Range<usize>,
    pub(super) fault: Option<Box<Fault>>,
}

/// The receiving edges on one channel that leave the current locations.
#[derive(Clone, Default)]
pub(super) struct ChannelListeners {
    /// Whether some process has a receiving edge on the channel in its current location, whatever
    /// the edge's guard.
    pub(super) listens: bool,
    /// Whether some process in a committed location has a receiving edge on the channel.
    pub(super) listens_committed: bool,
    /// Whether the guard or index of one of the ready receivers is a run-time error.
    pub(super) has_fault: bool,
    /// The receiving edges whose guards can hold, as a range of [`ReceiverCache::ready`].
    ready: Range<usize>,
}

/// What is known about one channel. A *fixed* receiver always uses the same channel, and a
/// *varying* one has an index that depends on the state.
#[derive(Clone, Default)]
struct ChannelReceiverCache {
    /// The first channel of the array or struct that declares this one. This field and the next
    /// three are copied from the tables, because they are read for every sender.
    family: u32,
    is_broadcast: bool,
    has_fixed: bool,
    has_varying: bool,
    /// Three version stamps, for `listeners`, for `varying`, and for the varying receivers of this
    /// array of channels. Each is the value of [`ReceiverCache::state`] for which that data was
    /// computed, and the data is stale unless it is the current one.
    listeners_in: u64,
    varying_in: u64,
    family_in: u64,
    listeners: ChannelListeners,
    /// The head of this channel's linked list in [`ReceiverCache::varying`].
    varying: usize,
}

/// The receivers of the channels that senders have asked about in the current discrete state.
#[derive(Default)]
pub(super) struct ReceiverCache {
    /// A number for the current state. Increasing it invalidates all the per-channel entries at
    /// once.
    state: u64,
    channels: Vec<ChannelReceiverCache>,
    ready: Vec<ReadyReceiver>,
    constraints: Vec<Constraint>,
    /// The varying receivers as linked lists, one for each channel: an edge, and the position of
    /// the previous edge on the same channel.
    varying: Vec<(EdgeId, Option<usize>)>,
    /// The receiving edges whose channel index is a run-time error in this state, each with the
    /// array of channels that it indexes.
    faulty: Vec<(ChannelId, EdgeId)>,
    /// Scratch space for the edges that are being examined.
    edges: Vec<EdgeId>,
}

impl ReceiverCache {
    pub(super) fn new(tables: &CompiledNetwork) -> Self {
        let channels = tables.network.channels.iter().zip(&tables.fixed_receivers);
        let channels = channels.map(|(channel, fixed)| ChannelReceiverCache {
            family: channel.family.0,
            is_broadcast: channel.broadcast,
            has_fixed: !fixed.is_empty(),
            has_varying: !tables.varying_receivers[channel.family.index()].is_empty(),
            ..ChannelReceiverCache::default()
        });
        ReceiverCache { channels: channels.collect(), ..ReceiverCache::default() }
    }

    #[inline]
    pub(super) fn is_broadcast(&self, channel: ChannelId) -> bool {
        self.channels[channel.index()].is_broadcast
    }

    /// Invalidates the cache, before it is used for another state.
    #[inline]
    pub(super) fn clear(&mut self) {
        self.state += 1;
        self.ready.clear();
        self.constraints.clear();
        self.varying.clear();
        self.faulty.clear();
    }

    #[inline(always)]
    pub(super) fn listeners(
        &mut self,
        labels: &mut LabelEvaluator,
        channel: ChannelId,
        state: &[Word],
    ) -> SuccessorResult<ChannelListeners> {
        let ChannelReceiverCache { family, has_varying, .. } = self.channels[channel.index()];
        if has_varying && self.channels[family as usize].family_in != self.state {
            self.index_varying(labels, ChannelId(family), state)?;
        }
        let known = &self.channels[channel.index()];
        if !known.has_fixed && known.varying_in != self.state && self.faulty.is_empty() {
            return Ok(ChannelListeners::default());
        }
        if known.listeners_in != self.state {
            let listeners = self.find(labels, channel, state)?;
            let known = &mut self.channels[channel.index()];
            known.listeners_in = self.state;
            known.listeners = listeners;
        }
        Ok(self.channels[channel.index()].listeners.clone())
    }

    /// The ready receivers among some listeners, in system order.
    #[inline]
    pub(super) fn ready(&self, listeners: &ChannelListeners) -> &[ReadyReceiver] {
        &self.ready[listeners.ready.clone()]
    }

    #[inline]
    pub(super) fn guard(&self, receiver: &ReadyReceiver) -> &[Constraint] {
        &self.constraints[receiver.guard.clone()]
    }

    /// Evaluates the guards of the edges that receive on a channel.
    #[inline(never)]
    fn find(
        &mut self,
        labels: &mut LabelEvaluator,
        channel: ChannelId,
        state: &[Word],
    ) -> SuccessorResult<ChannelListeners> {
        let tables = labels.tables;
        let known = &self.channels[channel.index()];
        let family = ChannelId(known.family);
        self.edges.clear();
        tables.fixed_receivers[channel.index()].append_possible(
            state,
            ChannelFilter::ALL,
            &mut self.edges,
        );
        if known.has_varying {
            let last = (known.varying_in == self.state).then_some(known.varying);
            let entries = std::iter::successors(last, |&entry| self.varying[entry].1);
            self.edges.extend(entries.map(|entry| self.varying[entry].0));
            let faulty = self.faulty.iter().filter(|(own, _)| *own == family);
            self.edges.extend(faulty.map(|&(_, edge)| edge));
            self.edges.sort_unstable();
        }
        let first = self.ready.len();
        let mut listens_committed = false;
        let mut has_fault = false;
        for &id in &self.edges {
            let edge = tables.edge(id);
            let start = self.constraints.len();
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
                Err(error) => Some(error.into_fault()?),
            };
            has_fault |= fault.is_some();
            let process = edge.process;
            let leaves_committed = edge.leaves_committed;
            let guard = start..self.constraints.len();
            self.ready.push(ReadyReceiver { edge: id, process, leaves_committed, guard, fault });
        }
        let listens = !self.edges.is_empty();
        Ok(ChannelListeners {
            listens,
            listens_committed,
            has_fault,
            ready: first..self.ready.len(),
        })
    }

    /// Evaluates the indices of the varying receivers on a family of channels, and adds each to the
    /// list of the channel that it selects.
    #[inline(never)]
    fn index_varying(
        &mut self,
        labels: &mut LabelEvaluator,
        family: ChannelId,
        state: &[Word],
    ) -> SuccessorResult<()> {
        let tables = labels.tables;
        self.channels[family.index()].family_in = self.state;
        self.edges.clear();
        tables.varying_receivers[family.index()].append_possible(
            state,
            ChannelFilter::ALL,
            &mut self.edges,
        );
        let mut last = LastChannelIndex::default();
        for &id in self.edges.iter().filter(|&&id| tables.edge(id).guard.may_hold(state)) {
            match labels.channel_reusing(&mut last, tables.edge(id), state) {
                Ok(channel) if self.channels[channel.index()].family == family.0 => {
                    let known = &mut self.channels[channel.index()];
                    let before = (known.varying_in == self.state).then_some(known.varying);
                    known.varying_in = self.state;
                    known.varying = self.varying.len();
                    self.varying.push((id, before));
                }
                Ok(_) => {}
                // The guard may be false and so protect the index. `find` decides whether this is
                // an error.
                Err(error) => error.into_fault().map(|_| self.faulty.push((family, id)))?,
            }
        }
        Ok(())
    }
}
