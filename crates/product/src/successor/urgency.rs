//! Urgent channels: no time may pass while a synchronisation on one of them is enabled.

use timedart_network::{EdgeId, Word};

use super::labels::LabelEvaluator;
use super::receivers::ReceiverCache;
use crate::clocks::Constraint;
use crate::error::{SuccessorError, SuccessorResult};

/// Looks for an enabled urgent synchronisation in one state after another, and reuses its buffers.
pub(super) struct UrgentSyncFinder {
    receivers: ReceiverCache,
    conjunction: Vec<Constraint>,
}

/// Whether an edge starts an enabled synchronisation on an urgent channel.
enum UrgentSendStatus {
    Yes,
    No,
    /// Whether the urgent synchronisation is enabled depends on the clock guard of this edge, which
    /// is the sender or a receiver.
    ByClocks(EdgeId),
}

impl UrgentSyncFinder {
    pub(super) fn new(labels: &LabelEvaluator) -> Self {
        let tables = labels.tables;
        let is_needed = !tables.urgent_senders.is_empty();
        let receivers =
            if is_needed { ReceiverCache::new(tables) } else { ReceiverCache::default() };
        UrgentSyncFinder { receivers, conjunction: Vec::new() }
    }

    /// Whether an urgent synchronisation is enabled in a state.
    #[inline]
    pub(super) fn stops_time(
        &mut self,
        labels: &mut LabelEvaluator,
        state: &[Word],
    ) -> SuccessorResult<bool> {
        if labels.tables.urgent_senders.is_empty() { Ok(false) } else { self.look(labels, state) }
    }

    fn look(&mut self, labels: &mut LabelEvaluator, state: &[Word]) -> SuccessorResult<bool> {
        let tables = labels.tables;
        let mut undecided = None;
        self.receivers.clear();
        for &process in &tables.urgent_senders {
            for &edge in &tables.location(tables.numbering.current(process, state)).urgent {
                match self.sends(edge, labels, state) {
                    Ok(UrgentSendStatus::Yes) => return Ok(true),
                    Ok(UrgentSendStatus::No) => {}
                    Ok(UrgentSendStatus::ByClocks(edge)) => undecided = Some(edge),
                    Err(error) => {
                        error.into_fault()?;
                        // A run-time error in an urgent synchronisation stops time too, and is
                        // reported when the state's actions are listed. But an error that comes
                        // after a clock bound in the guard would stop time only once that bound
                        // holds, which is refused like any clock guard on an urgent channel.
                        if self.conjunction.is_empty() {
                            return Ok(true);
                        }
                        undecided = Some(edge);
                    }
                }
            }
        }
        let sync = undecided.and_then(|edge| tables.network.edge(edge).sync.as_ref());
        match sync {
            Some(sync) => Err(Box::new(SuccessorError::UrgentClockGuard(sync.span))),
            None => Ok(false),
        }
    }

    fn sends(
        &mut self,
        id: EdgeId,
        labels: &mut LabelEvaluator,
        state: &[Word],
    ) -> SuccessorResult<UrgentSendStatus> {
        let sender = labels.tables.edge(id);
        self.conjunction.clear();
        if !labels.guard(sender, state, &mut self.conjunction)? {
            return Ok(UrgentSendStatus::No);
        }
        let channel = labels.channel(sender, state)?;
        let about = labels.tables.network.channel(channel);
        let timed = (!self.conjunction.is_empty()).then_some(id);
        if !about.urgent {
            return Ok(UrgentSendStatus::No);
        }
        if about.broadcast {
            return Ok(timed.map_or(UrgentSendStatus::Yes, UrgentSendStatus::ByClocks));
        }
        let listeners = self.receivers.listeners(labels, channel, state)?;
        let mut sends = UrgentSendStatus::No;
        for receiver in
            self.receivers.ready(&listeners).iter().filter(|it| it.process != sender.process)
        {
            let own = (!self.receivers.guard(receiver).is_empty()).then_some(receiver.edge);
            match timed.or(own) {
                Some(edge) => sends = UrgentSendStatus::ByClocks(edge),
                None => return Ok(UrgentSendStatus::Yes),
            }
        }
        Ok(sends)
    }
}
