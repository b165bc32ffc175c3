//! One thread's end of the passed-waiting list.

use timedart_product::StatePacker;

use crate::budget::SearchResult;
use crate::cluster::Router;
use crate::cluster::parcel::RoutedState;
use crate::counters::SearchCounters;
use crate::expander::Successor;
use crate::store::{
    BufferedState, CoveringTest, LinkId, ParentLink, PassedWaiting, StateBuffer, shard_of,
};

/// How often a shard that another thread has is tried again before waiting for it. It is soon free,
/// and to sleep and be woken takes longer.
const PASSES: u32 = 1000;

/// Collects successors by shard, and stores them in bulk.
pub(super) struct SuccessorBuffer {
    pub(super) packer: StatePacker,
    covering: Box<dyn CoveringTest>,
    buffers: Vec<StateBuffer>,
    /// The words in all of them.
    words: usize,
    /// On a cluster, it takes the successors that other ranks own.
    pub(super) router: Option<Router>,
}

impl SuccessorBuffer {
    pub(super) fn new(packer: StatePacker, covering: Box<dyn CoveringTest>) -> Self {
        SuccessorBuffer {
            packer,
            covering,
            buffers: vec![StateBuffer::default()],
            words: 0,
            router: None,
        }
    }

    pub(super) fn connect(&mut self, list: &PassedWaiting) {
        self.buffers.resize_with(list.shards(), StateBuffer::default);
    }

    pub(super) fn bytes(&self) -> usize {
        self.words * size_of::<u64>() + self.router.as_ref().map_or(0, |router| router.unreported)
    }

    #[inline(always)]
    pub(super) fn add(&mut self, successor: &Successor, parent: Option<LinkId>) {
        let link = parent.map(|parent| ParentLink { parent, via: successor.via });
        let successor = RoutedState {
            discrete: &successor.transition.target,
            symbolic: successor.symbolic,
            link,
        };
        if !self.router.as_mut().is_some_and(|router| router.divert(successor)) {
            self.keep(successor);
        }
    }

    /// Collects a successor that this process owns.
    #[inline(always)]
    pub(super) fn keep(&mut self, RoutedState { discrete, symbolic, link }: RoutedState) {
        let entry = BufferedState::new(self.packer.pack(discrete), symbolic, link);
        let shard = shard_of(entry.hash, self.buffers.len());
        let before = self.buffers[shard].end();
        self.buffers[shard].push(entry);
        self.words += self.buffers[shard].end() - before;
    }

    /// Stores all that it has collected. A shard that another thread has is left for last.
    pub(super) fn flush(&mut self, list: &PassedWaiting) -> SearchResult<SearchCounters> {
        let diverted = self.router.as_mut().map_or(0, |it| std::mem::take(&mut it.unreported));
        let mut counters = SearchCounters { bytes: diverted as i64, ..SearchCounters::default() };
        for pass in 0..=PASSES {
            let waits = pass == PASSES;
            for (number, buffer) in self.buffers.iter_mut().enumerate().filter(|it| it.1.end() > 0)
            {
                if let Some(mut shard) =
                    if waits { Some(list.lock(number)) } else { list.try_lock(number) }
                {
                    shard.insert_all(buffer, &mut *self.covering, &mut counters)?;
                }
            }
            if self.buffers.iter().all(|buffer| buffer.end() == 0) {
                break;
            }
            std::hint::spin_loop();
        }
        self.words = 0;
        Ok(counters)
    }
}
