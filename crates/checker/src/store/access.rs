//! One thread's access to a passed-waiting list.

use timedart_network::Word;

use super::buffer::{LinkedState, SymbolicStateList};
use super::covering::CoveringTest;
use super::discrete::{StateCodec, StateId};
use super::insert::StateInserter;
use super::list::PassedWaiting;
use super::take::TakenStates;
use crate::budget::SearchResult;
use crate::counters::SearchCounters;
use crate::space::SymbolicState;

/// How many bytes of successors a thread collects before it stores them. They should fit in the
/// processor's cache.
pub(crate) const BUFFER_BYTES: usize = 96 << 10;

/// How many states are prefetched together, so that their cache misses overlap.
const WINDOW: usize = 64;

/// All that one thread keeps to work on a [`PassedWaiting`]. Every call must be given the same list.
///
/// An exhaustive search collects successors with [`push`](Self::push) and stores many at once with
/// [`flush`](Self::flush). A search that needs the answer for each state at once uses
/// [`intern`](Self::intern) and [`insert`](Self::insert), and must not mix the two ways.
pub(crate) struct StoreAccess {
    codec: StateCodec,
    /// The clock values of the states that are queued in `codec`.
    pending: SymbolicStateList,
    inserter: StateInserter,
}

impl StoreAccess {
    pub(crate) fn new(list: &PassedWaiting, covering: Box<dyn CoveringTest>) -> Self {
        StoreAccess {
            codec: list.discrete.codec(),
            pending: SymbolicStateList::default(),
            inserter: StateInserter::new(covering),
        }
    }

    /// Decompresses the discrete state with this id. The states that are stored next are compressed
    /// relative to it, which is fastest if they are its successors.
    #[inline]
    pub(crate) fn decode(&mut self, list: &PassedWaiting, id: StateId) -> &[Word] {
        self.codec.decode(&list.discrete, id)
    }

    /// Takes the next waiting states, and marks them as passed. Returns `false` if none is waiting.
    /// A [`flush`](Self::flush) must follow, since that queues again each discrete state that still
    /// has waiting symbolic states.
    pub(crate) fn take(&mut self, list: &PassedWaiting, taken: &mut TakenStates) -> bool {
        taken.refill(list, &mut self.inserter.to_queue)
    }

    /// Collects a state for the next [`flush`](Self::flush).
    #[inline(always)]
    pub(crate) fn push(&mut self, discrete: &[Word], state: LinkedState) {
        self.codec.push(discrete);
        self.pending.push(state);
    }

    /// The memory that the collected states take.
    #[inline]
    pub(crate) fn pending_bytes(&self) -> usize {
        self.codec.pending_bytes() + self.pending.used_bytes()
    }

    /// Stores the collected states, except those that are covered.
    pub(crate) fn flush(
        &mut self,
        list: &PassedWaiting,
        counters: &mut SearchCounters,
    ) -> SearchResult {
        self.inserter.catch_up(list);
        let outcome = self.insert_pending(list, counters);
        self.pending.truncate(0);
        self.inserter.publish(list);
        outcome
    }

    fn insert_pending(
        &mut self,
        list: &PassedWaiting,
        counters: &mut SearchCounters,
    ) -> SearchResult {
        let (mut states, prefetches_records) = (self.pending.iter(), list.has_many_records());
        for window in intern_pending(&mut self.codec, list, counters)?.chunks(WINDOW) {
            window.iter().for_each(|&id| list.contents.prefetch(id));
            if prefetches_records {
                window.iter().for_each(|&id| list.prefetch_contents(id));
            }
            for (&id, state) in window.iter().zip(&mut states) {
                self.inserter.insert(list, id, &state, counters)?;
            }
        }
        Ok(())
    }

    /// Adds a discrete state to the list if it is new, and gives its id. It counts as reached from
    /// now on.
    pub(crate) fn intern(
        &mut self,
        list: &PassedWaiting,
        discrete: &[Word],
        counters: &mut SearchCounters,
    ) -> SearchResult<StateId> {
        self.codec.push(discrete);
        let id = intern_pending(&mut self.codec, list, counters)?[0];
        list.contents.prefetch(id);
        Ok(id)
    }

    /// Whether a stored state covers the given one.
    pub(crate) fn is_covered(
        &mut self,
        list: &PassedWaiting,
        id: StateId,
        state: &SymbolicState,
        counters: &mut SearchCounters,
    ) -> bool {
        self.inserter.is_covered(list, id, state, &mut counters.scanned)
    }

    /// Stores one state, unless it is covered. Returns whether it has stored it.
    pub(crate) fn insert(
        &mut self,
        list: &PassedWaiting,
        id: StateId,
        state: SymbolicState,
        counters: &mut SearchCounters,
    ) -> SearchResult<bool> {
        self.inserter.catch_up(list);
        let is_added = self.inserter.insert(list, id, &state.into(), counters);
        self.inserter.publish(list);
        is_added
    }
}

/// Adds the discrete states that are queued in a codec to a list, and gives their ids.
#[inline]
fn intern_pending<'c>(
    codec: &'c mut StateCodec,
    list: &PassedWaiting,
    counters: &mut SearchCounters,
) -> SearchResult<&'c [StateId]> {
    let (ids, added) = codec.intern_pending(&list.discrete)?;
    counters.discrete += added as u64;
    list.contents.make_places(list.discrete.id_bound())?;
    Ok(ids)
}
