//! The symbolic states of a discrete state that has several.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::{CoveredStateRemoval, ReplacedStates};
use crate::space::{StateBatch, VectorBlock};

/// What the allocator adds to each allocation.
const OVERHEAD: usize = 16;

/// Up to this many bytes, a bucket grows by copying to a new allocation. Reallocating would lock the
/// allocator arena of the thread that first made the bucket, and threads would wait for each other.
const SMALL: usize = 1024;

/// The records of one discrete state, side by side: first the passed ones, and then the waiting ones.
#[derive(Debug, Default)]
pub(crate) struct StateBucket {
    records: Vec<VectorBlock>,
    stride: u32,
    /// How many of the records are passed.
    passed: u32,
    /// An index refers to records by position, so while there is one, no record is moved.
    pub(super) index: Option<Box<BucketIndex>>,
}

/// Speeds up the covering test in a bucket with many records. Darts and points use the hash table, and
/// zones use the tree of hulls.
#[derive(Debug, Default)]
pub(super) struct BucketIndex {
    /// Pairs of a 32-bit hash and the position of a record.
    table: HashTable<(u32, u32)>,
    /// For darts: how many more comparisons may be spent on scanning the whole bucket. Finding a cover
    /// adds to it.
    pub(super) credit: i64,
    /// The levels of a tree over the zones. Each node has the greatest and the least value of every
    /// entry among the zones below it.
    pub(super) hulls: Vec<Vec<VectorBlock>>,
    /// For each record, whether a larger zone has replaced it. Such records stay until the tree is
    /// rebuilt.
    pub(super) retired: Vec<bool>,
    pub(super) retired_count: usize,
}

impl StateBucket {
    pub(super) fn of(record: &[VectorBlock], is_passed: bool) -> StateBucket {
        let mut records = Vec::with_capacity(2 * record.len());
        records.extend_from_slice(record);
        StateBucket { records, stride: record.len() as u32, passed: is_passed.into(), index: None }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.records.len() / self.stride as usize
    }

    #[inline]
    pub(super) fn batch(&self) -> StateBatch<'_> {
        StateBatch { blocks: &self.records, stride: self.stride as usize }
    }

    #[inline]
    pub(super) fn has_waiting(&self) -> bool {
        (self.passed as usize * self.stride as usize) < self.records.len()
    }

    pub(super) fn has_passed(&self) -> bool {
        self.passed > 0
    }

    pub(super) fn is_passed(&self, number: usize) -> bool {
        number < self.passed as usize
    }

    pub(super) fn is_retired(&self, number: usize) -> bool {
        self.index.as_ref().is_some_and(|index| index.retired.get(number) == Some(&true))
    }

    /// Marks up to `most` waiting records as passed, oldest first, and gives those of them that have
    /// not been replaced.
    #[inline]
    pub(super) fn take(&mut self, most: usize) -> impl Iterator<Item = &[VectorBlock]> {
        let start = self.passed as usize;
        self.passed = self.len().min(start + most) as u32;
        let this = &*self;
        (start..this.passed as usize)
            .filter(|&number| !this.is_retired(number))
            .map(|number| this.batch().get(number))
    }

    /// The memory that it has on the heap.
    #[inline]
    pub(super) fn bytes(&self) -> usize {
        let index = |index: &BucketIndex| {
            let hulls: usize =
                index.hulls.iter().map(|level| level.capacity() * size_of::<VectorBlock>()).sum();
            size_of::<BucketIndex>()
                + index.table.allocation_size()
                + hulls
                + index.retired.capacity()
                + 4 * OVERHEAD
        };
        self.records.capacity() * size_of::<VectorBlock>()
            + OVERHEAD
            + self.index.as_deref().map_or(0, index)
    }

    /// Whether some record passes a test. The newest are tried first, since they most often cover a
    /// new state.
    #[inline]
    pub(super) fn any(
        &self,
        scanned: &mut u64,
        mut test: impl FnMut(&[VectorBlock]) -> bool,
    ) -> bool {
        let mut rest = &self.records[..];
        while let Some(start) = rest.len().checked_sub(self.stride as usize) {
            *scanned += 1;
            if test(&rest[start..]) {
                return true;
            }
            rest = &rest[..start];
        }
        false
    }

    /// Removes the records that fail a test, which is also given their positions. The bucket must have
    /// no index.
    #[inline]
    pub(super) fn retain(
        &mut self,
        mut test: impl FnMut(usize, &[VectorBlock]) -> bool,
    ) -> ReplacedStates {
        let (stride, passed, mut replaced) =
            (self.stride as usize, self.passed as usize, ReplacedStates::default());
        let (mut number, mut read, mut write) = (0, 0, 0);
        while read < self.records.len() {
            if test(number, &self.records[read..read + stride]) {
                if write < read {
                    self.records.copy_within(read..read + stride, write);
                }
                write += stride;
            } else {
                replaced.count += 1;
                replaced.passed |= number < passed;
                self.passed -= u32::from(number < passed);
            }
            (number, read) = (number + 1, read + stride);
        }
        self.records.truncate(write);
        replaced
    }

    /// Adds a waiting record, and removes those for which `covers` is true. The bucket must have no
    /// index.
    #[inline]
    pub(super) fn replace(
        &mut self,
        record: &[VectorBlock],
        keep: CoveredStateRemoval,
        covers: impl Fn(&[VectorBlock]) -> bool,
    ) -> ReplacedStates {
        let spared =
            if keep == CoveredStateRemoval::Waiting { self.passed as usize } else { usize::MAX };
        let replaced = self.retain(|number, known| number >= spared || !covers(known));
        self.push(record);
        replaced
    }

    #[inline]
    pub(super) fn push(&mut self, record: &[VectorBlock]) {
        if self.records.len() + record.len() > self.records.capacity() {
            // Most buckets stay small, so doubling the capacity would leave about a third of their
            // memory unused.
            let capacity = self.records.len() + record.len() + self.records.len() / 4;
            if capacity * size_of::<VectorBlock>() <= SMALL {
                let former = std::mem::replace(&mut self.records, Vec::with_capacity(capacity));
                self.records.extend_from_slice(&former);
            } else {
                self.records.reserve_exact(capacity - self.records.len());
            }
        }
        self.records.extend_from_slice(record);
    }

    /// Looks in the hash table for a record with this hash that `matches`, and gives its position.
    #[inline]
    pub(super) fn find(
        &self,
        hash: u32,
        matches: impl Fn(&[VectorBlock]) -> bool,
    ) -> Option<usize> {
        let is_match = |&(known, number): &(u32, u32)| {
            known == hash && matches(self.batch().get(number as usize))
        };
        self.index.as_ref()?.table.find(widened(hash), is_match).map(|&(_, number)| number as usize)
    }

    /// Enters a record in the hash table, replacing the entry of a `former` record if one is given.
    pub(super) fn list(&mut self, hash: u32, number: usize, former: Option<usize>) {
        let (table, entry) = (&mut self.index.get_or_insert_default().table, (hash, number as u32));
        match former.and_then(|former| {
            table.find_mut(widened(hash), |known| *known == (hash, former as u32))
        }) {
            Some(known) => *known = entry,
            None => _ = table.insert_unique(widened(hash), entry, |known| widened(known.0)),
        }
    }
}

#[inline]
pub(super) fn hash(key: &[VectorBlock]) -> u32 {
    FixedState::default().hash_one(key) as u32
}

/// Copies a 32-bit hash into both halves of a word, since the table uses its lowest and its highest
/// bits.
#[inline]
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
