//! The queue of discrete states that have waiting symbolic states.

use std::collections::VecDeque;

use super::discrete::StateId;
use crate::options::Order;

/// How many discrete states a thread takes at once: usually the first number, and up to the second
/// from a very long queue. Larger batches need fewer locks and overlap more cache misses. But they
/// follow the queue's priorities less closely, so more states are expanded that would later have
/// been covered.
const USUALLY_TAKEN: usize = 64;
const MOST_TAKEN: usize = 256;

/// The priority queue goes first, except one time in this many, so that it cannot hold back a witness
/// that lies near the start.
const FAIRNESS: usize = 16;

/// The order in which waiting states are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WaitingOrder {
    /// The queue holds discrete states, each with all its waiting symbolic states. In breadth-first
    /// order, those with a state that is likely to cover others go ahead.
    Queued(Order),
    /// Strictly first in, first out, one symbolic state at a time, as a shortest path needs.
    Levels,
    /// No state is ever queued or taken. The list is only a set of states, which stay marked as waiting.
    Passed,
}

/// The queue that all threads share. They add and take many states under one lock.
#[derive(Default)]
pub(super) struct WaitingQueue {
    ordinary: VecDeque<StateId>,
    /// Discrete states with a waiting state that covers everything, or that has replaced a passed one.
    priority: VecDeque<StateId>,
    turns: usize,
}

/// The discrete states that one thread has yet to add to the [`WaitingQueue`].
#[derive(Default)]
pub(super) struct StatesToQueue {
    ordinary: Vec<StateId>,
    priority: Vec<StateId>,
}

impl StatesToQueue {
    /// Notes that a discrete state has a new waiting state. If that state is large, meaning that it
    /// covers everything or has replaced a passed state, it goes ahead: its successors are likely to
    /// cover those of the others.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        order: WaitingOrder,
        id: StateId,
        is_large: bool,
        was_waiting: bool,
    ) {
        match order {
            WaitingOrder::Passed => {}
            WaitingOrder::Queued(Order::BreadthFirst) if is_large => self.priority.push(id),
            WaitingOrder::Queued(_) if was_waiting && !is_large => {}
            WaitingOrder::Queued(_) | WaitingOrder::Levels => self.ordinary.push(id),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.ordinary.is_empty() && self.priority.is_empty()
    }
}

impl WaitingQueue {
    pub(super) fn is_empty(&self) -> bool {
        self.ordinary.is_empty() && self.priority.is_empty()
    }

    pub(super) fn bytes(&self) -> usize {
        (self.ordinary.capacity() + self.priority.capacity()) * size_of::<StateId>()
    }

    /// Moves a thread's new states to the queue.
    pub(super) fn admit(&mut self, to_queue: &mut StatesToQueue) {
        let lists = [
            (&mut self.ordinary, &mut to_queue.ordinary),
            (&mut self.priority, &mut to_queue.priority),
        ];
        for (queue, new) in lists {
            // Doubling the capacity would leave much of a memory limit unused.
            if queue.capacity() - queue.len() < new.len() {
                queue.reserve_exact(new.len() + queue.len() / 4);
            }
            queue.extend(&new[..]);
            new.clear();
        }
    }

    /// Moves the next discrete states to `taken`, at most `most` of them.
    pub(super) fn take(&mut self, order: WaitingOrder, most: usize, taken: &mut Vec<StateId>) {
        if order == WaitingOrder::Queued(Order::DepthFirst) {
            return taken.extend(self.ordinary.pop_back());
        }
        self.turns += 1;
        let by_priority = !self.priority.is_empty()
            && (self.ordinary.is_empty() || !self.turns.is_multiple_of(FAIRNESS));
        let queue = if by_priority { &mut self.priority } else { &mut self.ordinary };
        let count =
            queue.len().div_ceil(4).min(USUALLY_TAKEN).max(queue.len() / 64).min(MOST_TAKEN);
        taken.extend(queue.drain(..count.min(most)));
    }
}
