//! One location's share of the passed-waiting list.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use smallvec::SmallVec;

use super::{Batch, Block};

/// What the allocator adds to each allocation.
const OVERHEAD: usize = 16;

/// Records of one size, side by side: first the passed, and then the waiting.
#[derive(Debug, Default)]
pub(crate) struct Bucket {
    /// Most locations have one small state, which then needs no allocation.
    pub(super) records: SmallVec<[Block; 2]>,
    /// The blocks that passed records take.
    pub(super) passed: usize,
    /// Once there is an index, records no longer move.
    pub(super) index: Option<Box<Index>>,
}

/// Finds records by a key.
#[derive(Debug, Default)]
pub(super) struct Index {
    /// Half a hash, and a record's number.
    table: HashTable<(u32, u32)>,
    /// The comparisons that scans for a covering record have earned.
    pub(super) credit: i64,
}

/// Whether a new state may push out waiting ones that it covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keep {
    /// It may.
    Maximal,
    /// It may not, since they are fewer steps from the start.
    Waiting,
}

/// What became of a state that was offered to a bucket.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Insertion {
    /// Whether it now waits.
    pub(crate) added: bool,
    /// Whether it covers a state that has been expanded.
    pub(crate) overtakes: bool,

    /// The states that it replaces.
    pub(crate) replaced: u32,
    /// The states that it was compared with.
    pub(crate) scanned: u32,
}

impl Bucket {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    #[inline]
    pub(crate) fn has_waiting(&self) -> bool {
        self.passed < self.records.len()
    }

    #[inline]
    pub(crate) fn has_passed(&self) -> bool {
        self.passed > 0
    }

    /// Passes up to `most` blocks of waiting records, oldest first, and gives them.
    #[inline]
    pub(crate) fn take(&mut self, most: usize) -> &[Block] {
        let start = self.passed;
        self.passed = self.records.len().min(start + most);
        &self.records[start..self.passed]
    }

    /// The memory that it has on the heap.
    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        let records = if self.records.spilled() {
            self.records.capacity() * size_of::<Block>() + OVERHEAD
        } else {
            0
        };
        let index =
            |index: &Index| size_of::<Index>() + index.table.allocation_size() + 2 * OVERHEAD;
        records + self.index.as_deref().map_or(0, index)
    }

    #[inline]
    pub(super) fn iter(&self, stride: usize) -> impl Iterator<Item = &[Block]> {
        Batch { blocks: &self.records, stride }.iter()
    }

    /// Whether a record passes a test. The newest are tried first, being the likeliest.
    #[inline]
    pub(super) fn any(
        &self,
        stride: usize,
        scanned: &mut u32,
        mut test: impl FnMut(&[Block]) -> bool,
    ) -> bool {
        let mut rest = &self.records[..];
        while let Some(start) = rest.len().checked_sub(stride) {
            *scanned += 1;
            if test(&rest[start..]) {
                return true;
            }
            rest = &rest[..start];
        }
        false
    }

    /// Adds a waiting record in place of those that it `covers`.
    #[inline]
    pub(super) fn replace(
        &mut self,
        record: &[Block],
        keep: Keep,
        insertion: &mut Insertion,
        covers: impl Fn(&[Block]) -> bool,
    ) {
        let (stride, passed) = (record.len(), self.passed);
        let records = &mut self.records[..];
        let (mut read, mut write) = (0, 0);
        while read < records.len() {
            if (read < passed || keep == Keep::Maximal) && covers(&records[read..read + stride]) {
                insertion.replaced += 1;
                if read < passed {
                    insertion.overtakes = true;
                    self.passed -= stride;
                }
            } else {
                if write < read {
                    records.copy_within(read..read + stride, write);
                }
                write += stride;
            }
            read += stride;
        }
        self.records.truncate(write);
        self.push(record);
        insertion.added = true;
    }

    #[inline]
    pub(super) fn push(&mut self, record: &[Block]) {
        let needed = self.records.len() + record.len();
        if needed > self.records.capacity() {
            // Doubling would waste a third of the memory, since most buckets stay small.
            self.records.grow(needed + self.records.len() / 4);
        }
        self.records.extend_from_slice(record);
    }

    /// The indexed record with this hash that `matches`, as the offset of its first block.
    #[inline]
    pub(super) fn find(
        &self,
        hash: u32,
        stride: usize,
        matches: impl Fn(&[Block]) -> bool,
    ) -> Option<usize> {
        let start = |number: u32| number as usize * stride;
        let is_match = |&(known, number): &(u32, u32)| {
            known == hash && matches(&self.records[start(number)..][..stride])
        };
        self.index.as_ref()?.table.find(spread(hash), is_match).map(|&(_, number)| start(number))
    }

    /// Lists the record at `offset` under a hash, in place of the one at `former`.
    pub(super) fn list(&mut self, hash: u32, stride: usize, offset: usize, former: Option<usize>) {
        let table = &mut self.index.get_or_insert_default().table;
        let entry = |offset: usize| (hash, (offset / stride) as u32);
        match former
            .and_then(|former| table.find_mut(spread(hash), |known| *known == entry(former)))
        {
            Some(known) => *known = entry(offset),
            None => _ = table.insert_unique(spread(hash), entry(offset), |known| spread(known.0)),
        }
    }

    /// Adds a waiting record and lists it, in place of the one at `former`.
    pub(super) fn push_listed(
        &mut self,
        hash: u32,
        record: &[Block],
        former: Option<usize>,
    ) -> Insertion {
        self.list(hash, record.len(), self.records.len(), former);
        self.push(record);
        Insertion { added: true, replaced: former.is_some().into(), ..Insertion::default() }
    }
}

#[inline]
pub(super) fn hash(key: &[Block]) -> u32 {
    FixedState::default().hash_one(key) as u32
}

/// The table reads both ends of a hash.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
