//! The waiting states of a shard, and the order in which it hands them out.

use prefetch_index::prefetch_index;
use timedart_network::Word;

use super::{
    DiscreteStateHeader, StoreShard, StoredDiscreteStateId, StoredSymbolicStates, WaitingOrder,
};
use crate::options::Order;
use crate::space::{StateBatch, VectorBlock};
use crate::store::BUFFER_BYTES;

/// The most discrete states that a thread takes at once. More mean fewer locks and more overlapping of
/// cache misses, but stray further from the order in which large states come before those they cover.
const MOST_DISCRETE_STATES: usize = 64;

/// The most symbolic states of one discrete state that are expanded together.
const MOST_SYMBOLIC_STATES: usize = 32;

/// The priority queue goes first, except one time in this many, so that it cannot hold back a witness
/// that lies near the start.
const FAIRNESS: usize = 16;

/// Copies of the waiting states that a thread has taken.
#[derive(Default)]
pub(crate) struct TakenStates {
    words: Vec<Word>,
    items: Vec<TakenStateOffsets>,
}

/// Where one discrete state and its records lie among the copied words.
struct TakenStateOffsets {
    start: usize,
    records: usize,
    end: usize,
    stride: usize,
    again: bool,
}

impl TakenStates {
    /// Each packed discrete state with its symbolic states, and whether it is known to have been taken
    /// before.
    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&[Word], StateBatch<'_>, bool)> {
        self.items.iter().map(|&TakenStateOffsets { start, records, end, stride, again }| {
            (
                &self.words[start..records],
                StateBatch { blocks: self.words[records..end].as_chunks().0, stride },
                again,
            )
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.items.is_empty()
    }
}

impl StoreShard {
    /// Queues a node that has a new waiting state. If that state is large, meaning that it covers
    /// everything or has replaced a passed state, the node goes ahead: its successors are likely to
    /// cover those of the others.
    #[inline]
    pub(super) fn enqueue(&mut self, id: StoredDiscreteStateId, is_large: bool, is_queued: bool) {
        match self.order {
            WaitingOrder::Passed => {}
            WaitingOrder::Levels => self.queue.push_back(id),
            WaitingOrder::Queued(Order::BreadthFirst) if is_large => {
                self.priority_queue.push_back(id)
            }
            WaitingOrder::Queued(_) if is_queued && !is_large => {}
            WaitingOrder::Queued(Order::BreadthFirst) => self.queue.push_back(id),
            WaitingOrder::Queued(Order::DepthFirst) => self.queue.push_front(id),
        }
    }

    /// Copies the next waiting states out, and marks them as passed.
    pub(crate) fn take(&mut self, taken: &mut TakenStates) {
        taken.words.clear();
        taken.items.clear();
        self.turns += 1;
        let by_priority = !self.priority_queue.is_empty()
            && (self.queue.is_empty() || !self.turns.is_multiple_of(FAIRNESS));
        let waiting = if by_priority { self.priority_queue.len() } else { self.queue.len() };
        let depth_first = self.order == WaitingOrder::Queued(Order::DepthFirst);
        for _ in 0..if depth_first {
            waiting.min(1)
        } else {
            waiting.div_ceil(4).min(MOST_DISCRETE_STATES)
        } {
            let queue = if by_priority { &mut self.priority_queue } else { &mut self.queue };
            let Some(id) = queue.pop_front() else { break };
            if let Some(later) = queue.get(8) {
                prefetch_index(&self.nodes, 2 * later.0 as usize);
            }
            self.take_from(id, taken);
            if taken.words.len() * size_of::<Word>() > BUFFER_BYTES {
                break;
            }
        }
    }

    #[inline]
    fn take_from(&mut self, id: StoredDiscreteStateId, taken: &mut TakenStates) {
        let (DiscreteStateHeader { stride, content }, start) = (self.header(id), taken.words.len());
        self.row(id).iter().for_each(|&word| taken.words.push(word));
        let (records, mut again) = (taken.words.len(), false);
        match content {
            StoredSymbolicStates::Nothing | StoredSymbolicStates::Passed => {}
            StoredSymbolicStates::Waiting => {
                taken.words.extend_from_slice(self.inline(id, stride).as_flattened());
                self.hold(id, StoredSymbolicStates::Passed);
            }
            StoredSymbolicStates::Bucket(number) => {
                let (bucket, by_levels) =
                    (&mut self.buckets[number], self.order == WaitingOrder::Levels);
                let most = if by_levels {
                    1
                } else {
                    (BUFFER_BYTES / (stride * size_of::<VectorBlock>()))
                        .clamp(1, MOST_SYMBOLIC_STATES)
                };
                again = bucket.has_passed();
                bucket
                    .take(most)
                    .for_each(|record| taken.words.extend_from_slice(record.as_flattened()));
                if bucket.has_waiting() && !by_levels {
                    self.enqueue(id, false, false);
                }
            }
        }
        let end = taken.words.len();
        taken.items.extend((records < end).then_some(TakenStateOffsets {
            start,
            records,
            end,
            stride,
            again,
        }));
    }
}
