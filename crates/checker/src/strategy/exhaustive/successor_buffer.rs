//! Collects one thread's successors, and stores them in the passed-waiting list in bulk.

use timedart_product::StatePacker;

use super::routing::{OutgoingStates, RoutedState};
use crate::budget::SearchResult;
use crate::counters::SearchCounters;
use crate::expander::Successor;
use crate::store::{
    CoveringTest, LinkId, PackedStateList, PackedStateView, ParentLink, PassedWaiting, shard_of,
};

/// How often a thread tries for a locked shard before it blocks. The lock is held so briefly that
/// sleeping and being woken would take longer.
const LOCK_ATTEMPTS: u32 = 1000;

/// The successors that one thread has computed and not yet stored, sorted by shard.
pub(super) struct SuccessorBuffer {
    pub(super) packer: StatePacker,
    covering: Box<dyn CoveringTest>,
    by_shard: Vec<PackedStateList>,
    /// The size of all the buffers in `by_shard` together, in words.
    words: usize,
    /// In a distributed search, this takes the successors that other processes own.
    pub(super) remote: Option<OutgoingStates>,
}

impl SuccessorBuffer {
    pub(super) fn new(packer: StatePacker, covering: Box<dyn CoveringTest>) -> Self {
        let by_shard = vec![PackedStateList::default()];
        SuccessorBuffer { packer, covering, by_shard, words: 0, remote: None }
    }

    /// Makes one buffer for each shard of the list.
    pub(super) fn connect(&mut self, list: &PassedWaiting) {
        self.by_shard.resize_with(list.shards(), PackedStateList::default);
    }

    /// The memory that has been filled since the last flush.
    pub(super) fn bytes(&self) -> usize {
        self.words * size_of::<u64>() + self.remote.as_ref().map_or(0, |it| it.unreported_bytes)
    }

    /// Whether so much has been sent to other processes that they should now get to store it.
    pub(super) fn has_filled_the_round(&self) -> bool {
        self.remote.as_ref().is_some_and(|remote| remote.router.is_full())
    }

    #[inline(always)]
    pub(super) fn add(&mut self, successor: &Successor, parent: Option<LinkId>) {
        let state = RoutedState {
            discrete: &successor.transition.target,
            symbolic: successor.symbolic,
            link: parent.map(|parent| ParentLink { parent, via: successor.via }),
        };
        if !self.remote.as_mut().is_some_and(|remote| remote.divert(state)) {
            self.add_own(state);
        }
    }

    /// Adds a state that this process owns.
    #[inline(always)]
    pub(super) fn add_own(&mut self, RoutedState { discrete, symbolic, link }: RoutedState) {
        let state = PackedStateView::new(self.packer.pack(discrete), symbolic, link);
        let shard = shard_of(state.hash, self.by_shard.len());
        let buffer = &mut self.by_shard[shard];
        let before = buffer.end();
        buffer.push(state);
        self.words += buffer.end() - before;
    }

    /// Stores all that it has collected. A shard that another thread has locked is left for last.
    pub(super) fn flush(&mut self, list: &PassedWaiting) -> SearchResult<SearchCounters> {
        let sent = self.remote.as_mut().map_or(0, OutgoingStates::report_bytes);
        let mut counters = SearchCounters { bytes: sent as i64, ..SearchCounters::default() };
        for attempt in 0..=LOCK_ATTEMPTS {
            let filled = self.by_shard.iter_mut().enumerate().filter(|(_, it)| it.end() > 0);
            for (number, buffer) in filled {
                let locked = match attempt {
                    LOCK_ATTEMPTS => Some(list.lock(number)),
                    _ => list.try_lock(number),
                };
                if let Some(mut shard) = locked {
                    shard.insert_all(buffer, &mut *self.covering, &mut counters)?;
                }
            }
            if self.by_shard.iter().all(|buffer| buffer.end() == 0) {
                break;
            }
            std::hint::spin_loop();
        }
        self.words = 0;
        Ok(counters)
    }
}
