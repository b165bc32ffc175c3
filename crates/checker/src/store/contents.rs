//! Which symbolic states each discrete state has.
//!
//! Most discrete states have one, whose record id is kept in a single atomic value and changed by
//! compare-and-swap. A discrete state with several has a bucket, with a lock of its own.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::sync::{Mutex, MutexGuard};

use crossbeam_utils::CachePadded;

use super::array::{FIRST_SEGMENT_ROWS, GrowingArray};
use super::covering::StateBucket;
use super::discrete::StateId;
use super::records::{RECORD_ID_BOUND, RecordId};
use crate::answer::Limit;
use crate::budget::SearchResult;
use crate::threads::lock;

/// The [`StoredStates`] of a discrete state are encoded in 32 bits. The codes from this one on stand
/// for buckets, and those below it for single records.
const FIRST_BUCKET: u32 = 2 * RECORD_ID_BOUND + 1;

/// The symbolic states of one discrete state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StoredStates {
    /// The discrete state has been reached, but no symbolic state of it is stored.
    Nothing,
    Waiting(RecordId),
    Passed(RecordId),
    Several(BucketId),
}

/// A bucket, by its position among those of a [`StoredStatesTable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BucketId(u32);

/// The [`StoredStates`] of all discrete states, shared by the threads of a search.
pub(super) struct StoredStatesTable {
    encoded: GrowingArray<AtomicU32>,
    /// Memory in `encoded` has been allocated for the discrete states with ids below this.
    placed_ids: CachePadded<AtomicUsize>,
    buckets: boxcar::Vec<Mutex<StateBucket>>,
}

impl StoredStates {
    #[inline(always)]
    fn encode(self) -> u32 {
        match self {
            StoredStates::Nothing => 0,
            StoredStates::Waiting(record) => 2 * record.0 + 1,
            StoredStates::Passed(record) => 2 * record.0 + 2,
            StoredStates::Several(bucket) => FIRST_BUCKET + bucket.0,
        }
    }

    #[inline(always)]
    fn decode(bits: u32) -> StoredStates {
        match bits {
            0 => StoredStates::Nothing,
            FIRST_BUCKET.. => StoredStates::Several(BucketId(bits - FIRST_BUCKET)),
            _ if bits % 2 == 1 => StoredStates::Waiting(RecordId(bits / 2)),
            _ => StoredStates::Passed(RecordId(bits / 2 - 1)),
        }
    }
}

impl StoredStatesTable {
    pub(super) fn new() -> Self {
        let (encoded, buckets) = (GrowingArray::new(1), boxcar::Vec::new());
        StoredStatesTable { encoded, placed_ids: CachePadded::default(), buckets }
    }

    /// The memory that the table takes, without the heap allocations of its buckets.
    pub(super) fn bytes(&self) -> usize {
        self.placed_ids.load(Relaxed) * size_of::<u32>() + self.bucket_bytes()
    }

    /// The memory of the vector of buckets. That vector stores a flag of its own beside each
    /// element.
    pub(super) fn bucket_bytes(&self) -> usize {
        self.buckets.count() * size_of::<(Mutex<StateBucket>, bool)>()
    }

    /// Allocates the table's entries for all discrete states with ids below this bound.
    #[inline]
    pub(super) fn make_places(&self, id_bound: usize) -> SearchResult {
        let placed = self.placed_ids.load(Acquire);
        if placed < id_bound {
            for id in (placed..id_bound).step_by(FIRST_SEGMENT_ROWS) {
                self.encoded.allocate(id)?;
                // This write adds 0, and only makes the operating system map the page as writable.
                // If a fresh page is read first, it takes two page faults, and the second
                // interrupts the other cores as well.
                self.encoded.get(id).fetch_add(std::hint::black_box(0), Relaxed);
            }
            self.placed_ids.fetch_max(id_bound, Release);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn of(&self, id: StateId) -> StoredStatesCell<'_> {
        StoredStatesCell(self.encoded.get(id.0 as usize))
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, id: StateId) {
        self.encoded.prefetch(id.0 as usize);
    }

    /// Adds an empty bucket, which no discrete state has yet.
    pub(super) fn new_bucket(&self) -> SearchResult<BucketId> {
        let number = u32::try_from(self.buckets.push(Mutex::default())).ok();
        Ok(BucketId(number.filter(|&it| it <= u32::MAX - FIRST_BUCKET).ok_or(Limit::Memory)?))
    }

    /// Locks a bucket. By then it may have passed to another discrete state, so the caller must read
    /// the contents again. A state's contents cease to be a bucket only under that bucket's lock.
    #[inline]
    pub(super) fn lock(&self, bucket: BucketId) -> MutexGuard<'_, StateBucket> {
        lock(&self.buckets[bucket.0 as usize])
    }

    #[inline]
    pub(super) fn prefetch_bucket(&self, bucket: BucketId) {
        let bucket = std::slice::from_ref(&self.buckets[bucket.0 as usize]);
        prefetch_index::prefetch_index(bucket, 0);
    }
}

/// The place where the [`StoredStates`] of one discrete state are kept.
#[derive(Clone, Copy)]
pub(super) struct StoredStatesCell<'a>(&'a AtomicU32);

impl StoredStatesCell<'_> {
    #[inline(always)]
    pub(super) fn get(self) -> StoredStates {
        StoredStates::decode(self.0.load(Acquire))
    }

    /// Replaces the contents by an atomic compare-and-swap. Returns `false` if they are no longer
    /// `former`, because another thread has changed them.
    #[inline(always)]
    pub(super) fn replace(self, former: StoredStates, new: StoredStates) -> bool {
        self.0.compare_exchange(former.encode(), new.encode(), AcqRel, Acquire).is_ok()
    }

    /// Sets contents that no other thread can be changing.
    #[inline]
    pub(super) fn set(self, new: StoredStates) {
        self.0.store(new.encode(), Release);
    }
}
