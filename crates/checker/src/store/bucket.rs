//! The symbolic states of a discrete state that has several.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::{ReplacedStates, Replacement};
use crate::space::{StateBatch, VectorBlock};

/// What the allocator adds to each allocation.
const OVERHEAD: usize = 16;

/// Up to this many bytes, a bucket grows by moving. Growing in place takes the allocator's lock of
/// whichever thread made the bucket.
const SMALL: usize = 1024;

/// Records of one size, side by side: first the passed, and then the waiting.
#[derive(Debug, Default)]
pub(crate) struct StateBucket {
    records: Vec<VectorBlock>,
    stride: u32,
    /// The records that are passed.
    passed: u32,
    /// Once there is an index, records stay where they are.
    pub(super) index: Option<Box<BucketIndex>>,
}

/// What makes a long list quick to search. Each kind of state uses the parts that suit it.
#[derive(Debug, Default)]
pub(super) struct BucketIndex {
    /// Half a hash, and a record's number.
    table: HashTable<(u32, u32)>,
    /// The comparisons that scans for a covering dart have earned.
    pub(super) credit: i64,
    /// For groups of zones, groups of those, and so on: the greatest and the least of each entry.
    pub(super) hulls: Vec<Vec<VectorBlock>>,
    /// By record, whether it has been replaced.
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

    /// Passes up to `most` waiting records, oldest first, and gives those that have not been replaced.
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

    /// Whether a record passes a test. The newest are tried first, being the likeliest.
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

    /// Drops the records that fail a test, which is told their numbers. There must be no index.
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

    /// Adds a waiting record in place of those that it `covers`. There must be no index.
    #[inline]
    pub(super) fn replace(
        &mut self,
        record: &[VectorBlock],
        keep: Replacement,
        covers: impl Fn(&[VectorBlock]) -> bool,
    ) -> ReplacedStates {
        let spared = if keep == Replacement::Waiting { self.passed as usize } else { usize::MAX };
        let replaced = self.retain(|number, known| number >= spared || !covers(known));
        self.push(record);
        replaced
    }

    #[inline]
    pub(super) fn push(&mut self, record: &[VectorBlock]) {
        if self.records.len() + record.len() > self.records.capacity() {
            // Doubling would waste a third of the memory, since most buckets stay small.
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

    /// The number of the listed record with this hash that `matches`.
    #[inline]
    pub(super) fn find(
        &self,
        hash: u32,
        matches: impl Fn(&[VectorBlock]) -> bool,
    ) -> Option<usize> {
        let is_match = |&(known, number): &(u32, u32)| {
            known == hash && matches(self.batch().get(number as usize))
        };
        self.index.as_ref()?.table.find(spread(hash), is_match).map(|&(_, number)| number as usize)
    }

    /// Lists a record under a hash, in place of a `former` one.
    pub(super) fn list(&mut self, hash: u32, number: usize, former: Option<usize>) {
        let (table, entry) = (&mut self.index.get_or_insert_default().table, (hash, number as u32));
        match former.and_then(|former| {
            table.find_mut(spread(hash), |known| *known == (hash, former as u32))
        }) {
            Some(known) => *known = entry,
            None => _ = table.insert_unique(spread(hash), entry, |known| spread(known.0)),
        }
    }
}

#[inline]
pub(super) fn hash(key: &[VectorBlock]) -> u32 {
    FixedState::default().hash_one(key) as u32
}

/// The table reads both ends of a hash.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
