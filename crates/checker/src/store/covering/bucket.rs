//! The symbolic states of a discrete state that has several.

use hashbrown::HashTable;
use smallvec::{SmallVec, smallvec};

use crate::space::VectorBlock;
use crate::store::hash::hash_row;
use crate::store::records::RecordId;

/// About how many bytes the memory allocator adds to each allocation.
const OVERHEAD: usize = 16;

/// The stored states of one discrete state: first the passed ones, and then the waiting ones.
#[derive(Debug, Default)]
pub(crate) struct StateBucket {
    pub(in crate::store) records: SmallVec<[RecordId; 4]>,
    /// How many of the records are passed.
    passed: u32,
    /// An index that speeds up the covering test once the bucket is large. It refers to records by
    /// position, so while there is one, no record is moved.
    pub(super) index: Option<Box<BucketIndex>>,
}

/// Which of the stored states that a new state covers are removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CoveredStateRemoval {
    /// Every covered state is removed, so that only maximal states remain.
    All,
    /// Only covered states that have already been expanded are removed. A waiting one may be fewer
    /// steps from the start, which a shortest path needs.
    OnlyPassed,
}

/// The stored states that a new state has covered and replaced.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ReplacedStates {
    pub(in crate::store) count: u32,
    /// Whether one of the replaced states had been expanded already.
    pub(in crate::store) passed: bool,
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
    /// For zones: a summary of each in one vector block, the lane-wise sum of its blocks. Comparing
    /// summaries rules out most inclusions without reading the zones.
    pub(super) digests: Vec<VectorBlock>,
    /// For each record, whether a larger zone has replaced it. Such records stay until the tree is
    /// rebuilt.
    pub(super) retired: Vec<bool>,
    pub(super) retired_count: usize,
}

impl StateBucket {
    pub(in crate::store) fn of(record: RecordId, is_passed: bool) -> StateBucket {
        StateBucket { records: smallvec![record], passed: is_passed.into(), index: None }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.records.len()
    }

    #[inline]
    pub(in crate::store) fn has_waiting(&self) -> bool {
        (self.passed as usize) < self.len()
    }

    pub(in crate::store) fn has_passed(&self) -> bool {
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
    pub(in crate::store) fn take(&mut self, most: usize) -> impl Iterator<Item = RecordId> {
        // Waiting records that have been replaced are skipped first, so that at least one record is
        // returned. Otherwise the discrete state would have passed records, and so count as
        // visited, although no goal has been tested in it.
        let waiting = self.passed as usize..self.len();
        let start = waiting.clone().find(|&number| !self.is_retired(number)).unwrap_or(waiting.end);
        self.passed = self.len().min(start + most) as u32;
        let this = &*self;
        (start..this.passed as usize)
            .filter(|&number| !this.is_retired(number))
            .map(|number| this.records[number])
    }

    /// The memory that the bucket has allocated on the heap.
    #[inline]
    pub(in crate::store) fn bytes(&self) -> usize {
        let index = |index: &BucketIndex| {
            let hulls: usize =
                index.hulls.iter().map(|level| level.capacity() * size_of::<VectorBlock>()).sum();
            size_of::<BucketIndex>()
                + index.table.allocation_size()
                + hulls
                + index.digests.capacity() * size_of::<VectorBlock>()
                + index.retired.capacity()
                + 5 * OVERHEAD
        };
        let records = self.records.capacity() * size_of::<RecordId>() + OVERHEAD;
        usize::from(self.records.spilled()) * records + self.index.as_deref().map_or(0, index)
    }

    /// Whether some record passes a test. The newest are tried first, since they most often cover a
    /// new state.
    #[inline]
    pub(super) fn any(&self, scanned: &mut u64, test: impl Fn(RecordId) -> bool) -> bool {
        let found = self.records.iter().rev().position(|&record| test(record));
        *scanned += found.map_or(self.len(), |earlier| earlier + 1) as u64;
        found.is_some()
    }

    /// Removes the records that fail a test, which is also given their positions. The bucket must have
    /// no index.
    #[inline]
    pub(super) fn retain(&mut self, test: impl Fn(usize, RecordId) -> bool) -> ReplacedStates {
        let (records, passed) = (&mut self.records[..], self.passed as usize);
        let (mut kept, mut replaced) = (0, ReplacedStates::default());
        for number in 0..records.len() {
            if test(number, records[number]) {
                records[kept] = records[number];
                kept += 1;
            } else {
                replaced.count += 1;
                replaced.passed |= number < passed;
                self.passed -= u32::from(number < passed);
            }
        }
        self.records.truncate(kept);
        replaced
    }

    /// Adds a waiting record, and removes those for which `covers` is true. The bucket must have no
    /// index.
    #[inline]
    pub(super) fn replace(
        &mut self,
        record: RecordId,
        removal: CoveredStateRemoval,
        covers: impl Fn(RecordId) -> bool,
    ) -> ReplacedStates {
        let spared = match removal {
            CoveredStateRemoval::All => usize::MAX,
            CoveredStateRemoval::OnlyPassed => self.passed as usize,
        };
        let replaced = self.retain(|number, known| number >= spared || !covers(known));
        self.records.push(record);
        replaced
    }

    /// Looks in the hash table for a record with this hash that `matches`, and gives its position.
    #[inline]
    pub(super) fn find(&self, hash: u32, matches: impl Fn(RecordId) -> bool) -> Option<usize> {
        let is_match =
            |&(known, number): &(u32, u32)| known == hash && matches(self.records[number as usize]);
        self.index.as_ref()?.table.find(widened(hash), is_match).map(|&(_, number)| number as usize)
    }

    /// Enters a record in the hash table, replacing the entry of a `former` record if one is given.
    pub(super) fn enter_in_table(&mut self, hash: u32, number: usize, former: Option<usize>) {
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
    hash_row(key.as_flattened()) as u32
}

/// Copies a 32-bit hash into both halves of a word, since the table uses its lowest and its highest
/// bits.
#[inline]
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
