//! The waiting states of a shard, and the order in which it hands them out.

use prefetch_index::prefetch_index;
use timedart_network::Word;

use super::{NodeContent, NodeHeader, NodeId, StoreShard, WaitingOrder};
use crate::options::Order;
use crate::policy::{BATCH, BUFFER_BYTES, FAIRNESS, TURN};
use crate::space::{StateBatch, VectorBlock};

/// Copies of the waiting states that a thread has taken.
#[derive(Default)]
pub(crate) struct TakenStates {
    words: Vec<Word>,
    items: Vec<TakenGroup>,
}

struct TakenGroup {
    start: usize,
    records: usize,
    end: usize,
    stride: usize,
    again: bool,
}

impl TakenStates {
    /// Each row with its states, and whether the row is known to have been taken before.
    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&[Word], StateBatch<'_>, bool)> {
        self.items.iter().map(|&TakenGroup { start, records, end, stride, again }| {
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
    /// A large state goes ahead, since its successors are likely to cover those of the others.
    #[inline]
    pub(super) fn enqueue(&mut self, id: NodeId, is_large: bool, is_queued: bool) {
        match self.order {
            WaitingOrder::Passed => {}
            WaitingOrder::Levels => self.queue.push_back(id),
            WaitingOrder::Queued(Order::BreadthFirst) if is_large => self.soon.push_back(id),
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
        let is_soon = !self.soon.is_empty()
            && (self.queue.is_empty() || !self.turns.is_multiple_of(FAIRNESS));
        let waiting = if is_soon { self.soon.len() } else { self.queue.len() };
        let depth_first = self.order == WaitingOrder::Queued(Order::DepthFirst);
        for _ in 0..if depth_first { waiting.min(1) } else { waiting.div_ceil(4).min(TURN) } {
            let queue = if is_soon { &mut self.soon } else { &mut self.queue };
            let Some(id) = queue.pop_front() else { break };
            queue.get(8).inspect(|later| prefetch_index(&self.nodes, 2 * later.0 as usize));
            self.take_from(id, taken);
            if taken.words.len() * size_of::<Word>() > BUFFER_BYTES {
                break;
            }
        }
    }

    #[inline]
    fn take_from(&mut self, id: NodeId, taken: &mut TakenStates) {
        let (NodeHeader { stride, content }, start) = (self.header(id), taken.words.len());
        self.row(id).iter().for_each(|&word| taken.words.push(word));
        let (records, mut again) = (taken.words.len(), false);
        match content {
            NodeContent::Nothing | NodeContent::Passed => {}
            NodeContent::Waiting => {
                taken.words.extend_from_slice(self.inline(id, stride).as_flattened());
                self.hold(id, NodeContent::Passed);
            }
            NodeContent::Bucket(number) => {
                let (bucket, by_levels) =
                    (&mut self.buckets[number], self.order == WaitingOrder::Levels);
                let most = if by_levels {
                    1
                } else {
                    (BUFFER_BYTES / (stride * size_of::<VectorBlock>())).clamp(1, BATCH)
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
        taken.items.extend((records < end).then_some(TakenGroup {
            start,
            records,
            end,
            stride,
            again,
        }));
    }
}
