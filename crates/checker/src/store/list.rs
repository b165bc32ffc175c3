//! The tables of a passed-waiting list, which all threads of a search share.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicUsize};

use crossbeam_utils::CachePadded;

use super::contents::{StoredStates, StoredStatesTable};
use super::discrete::{DiscreteStates, StateId, TreeShape};
use super::link::{LinkId, PathSegment, RecordKind, SuccessorId};
use super::records::{RecordArena, RecordWriter};
use super::waiting::{WaitingOrder, WaitingQueue};
use crate::budget::{Budget, SearchResult};
use crate::policy::StoreTuning;
use crate::threads::lock;

/// Garbage collection does not run while the stored darts and zones take fewer vector blocks than
/// this.
const LEAST_COLLECTED_BLOCKS: usize = 1 << 16;

/// If the records and buckets take more than this, they are unlikely to stay in the processor's
/// cache, and so are prefetched.
const CACHED_BYTES: usize = 256 << 10;

/// The passed and the waiting states of one search. A thread works on it through a
/// [`StoreAccess`](super::StoreAccess).
pub(crate) struct PassedWaiting {
    pub(crate) discrete: DiscreteStates,
    pub(super) contents: StoredStatesTable,
    pub(super) records: RecordArena,
    pub(crate) kind: RecordKind,
    pub(crate) order: WaitingOrder,
    pub(super) queue: CachePadded<Mutex<WaitingQueue>>,
    /// The memory of the queue, of the buckets' own allocations, and of the threads' caches. Threads
    /// report their changes with some delay, so it can be negative for a moment.
    pub(super) other_bytes: CachePadded<AtomicIsize>,
    /// The blocks of the states that have been replaced since the last garbage collection. Those are
    /// garbage, unless other states share their records.
    pub(super) replaced_blocks: CachePadded<AtomicUsize>,
    /// The number of garbage collections so far. Each makes all record ids invalid.
    pub(super) collections: usize,
    /// The number of blocks that the arena of records must reach before the next garbage
    /// collection.
    collection_threshold: usize,
    tuning: StoreTuning,
}

impl PassedWaiting {
    /// An empty list, for discrete states of the given number of words.
    pub(crate) fn new(
        words: usize,
        order: WaitingOrder,
        kind: RecordKind,
        tuning: StoreTuning,
    ) -> Self {
        let shape = match tuning {
            StoreTuning::ForSpeed => TreeShape::Fast,
            StoreTuning::EverythingOn => TreeShape::Deep,
        };
        PassedWaiting {
            discrete: DiscreteStates::new(words, shape),
            contents: StoredStatesTable::new(),
            records: RecordArena::new(),
            kind,
            order,
            queue: CachePadded::default(),
            other_bytes: CachePadded::default(),
            replaced_blocks: CachePadded::default(),
            collections: 0,
            collection_threshold: LEAST_COLLECTED_BLOCKS,
            tuning,
        }
    }

    /// The memory that the whole passed-waiting list takes.
    pub(crate) fn bytes(&self) -> usize {
        let tables = self.discrete.bytes() + self.contents.bytes() + self.records.bytes();
        tables.saturating_add_signed(self.other_bytes.load(Relaxed))
    }

    /// Whether no state is waiting.
    pub(crate) fn is_idle(&self) -> bool {
        lock(&self.queue).is_empty()
    }

    /// Whether the records and buckets are too many to stay in the processor's cache.
    #[inline]
    pub(super) fn has_many_records(&self) -> bool {
        self.records.bytes() + self.contents.bucket_bytes() > CACHED_BYTES
    }

    /// Asks the processor to load the record or the bucket of a discrete state into its cache.
    #[inline(always)]
    pub(super) fn prefetch_contents(&self, id: StateId) {
        match self.contents.of(id).get() {
            StoredStates::Nothing => {}
            StoredStates::Waiting(record) | StoredStates::Passed(record) => {
                self.records.prefetch(record)
            }
            StoredStates::Several(bucket) => self.contents.prefetch_bucket(bucket),
        }
    }

    /// The steps from the initial state to a state with a parent link.
    pub(crate) fn path_to(&self, last: LinkId) -> Vec<SuccessorId> {
        let mut steps = self.path_segment(last).steps;
        // The oldest parent link only creates the initial state, so it is not a step of the run.
        steps.pop();
        steps.reverse();
        steps
    }

    /// Follows the parent links back from one of its states, until they lead to another rank or to
    /// the start.
    pub(crate) fn path_segment(&self, last: LinkId) -> PathSegment {
        PathSegment::ending_in(last, &self.records)
    }

    /// Whether enough records may be garbage to pay for a pass over all discrete states. With parent
    /// links nothing is collected, since a state that has been replaced may still be a parent.
    pub(crate) fn has_much_garbage(&self) -> bool {
        let (blocks, replaced) = (self.records.blocks(), self.replaced_blocks.load(Relaxed));
        self.kind == RecordKind::ClockValues
            && blocks >= self.collection_threshold.max(self.discrete.id_bound())
            && replaced > blocks / 3
    }

    /// If there is much garbage, copies the records that are still in use to a new arena.
    pub(crate) fn collect_garbage(&mut self, budget: &Budget) -> SearchResult {
        let is_forced =
            self.tuning == StoreTuning::EverythingOn && self.kind == RecordKind::ClockValues;
        if !self.has_much_garbage() && !is_forced {
            return Ok(());
        }
        self.collection_threshold = 2 * self.records.blocks();
        // Both arenas exist during the copy, and all records may turn out to be in use.
        if self.bytes() + self.records.bytes() > budget.memory() {
            return Ok(());
        }
        self.contents.make_places(self.discrete.id_bound())?;
        let Ok(arena) = RecordArena::with_room_for(&self.records) else { return Ok(()) };
        let mut writer = RecordWriter::default();
        let mut moved = |record| self.records.move_record(record, &arena, &mut writer);
        for cell in self.discrete.ids().map(|id| self.contents.of(id)) {
            match cell.get() {
                StoredStates::Nothing => {}
                StoredStates::Waiting(record) => cell.set(StoredStates::Waiting(moved(record))),
                StoredStates::Passed(record) => cell.set(StoredStates::Passed(moved(record))),
                StoredStates::Several(bucket) => {
                    for record in &mut self.contents.lock(bucket).records {
                        *record = moved(*record);
                    }
                }
            }
        }
        self.collection_threshold = LEAST_COLLECTED_BLOCKS.max(arena.blocks() * 3 / 2);
        self.records = arena;
        self.replaced_blocks = CachePadded::default();
        self.collections += 1;
        Ok(())
    }
}
