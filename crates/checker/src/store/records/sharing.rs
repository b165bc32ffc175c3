//! The records that one thread has written lately, by their hashes.

use super::RecordId;

/// The associativity of the cache of recent records: the number of entries in each set. A new entry
/// replaces the oldest in its set.
const WAYS: usize = 4;

/// The cache grows to this many sets even if nothing is found in it. Beyond that it grows only while
/// records are being reused, since looking in a large cache is slow.
const MOST_SETS_WITHOUT_HITS: usize = 1 << 12;
const MOST_SETS: usize = 1 << 16;

/// The bits of a key that hold the width of the record.
const WIDTH_BITS: u32 = 9;

/// A set-associative cache from the hash of a record to its id.
#[derive(Default)]
pub(super) struct RecentRecords {
    /// The sets of the cache, whose number is 0 or a power of two. The newest entry of a set comes
    /// first.
    sets: Vec<[RecentRecordEntry; WAYS]>,
    /// The records that were found, and those that were inserted, since it last considered growing.
    hits: usize,
    misses: usize,
}

/// The key of a record in the cache: some bits of its hash, with its exact number of blocks in the
/// low bits. The default key marks an empty entry.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct RecordKey(u32);

#[derive(Clone, Copy, Default)]
struct RecentRecordEntry {
    key: RecordKey,
    id: u32,
}

impl RecordKey {
    /// The key of a record with so many blocks, unless it is too large to be shared.
    #[inline(always)]
    pub(super) fn new(hash: u64, width: usize) -> Option<RecordKey> {
        (width < 1 << WIDTH_BITS).then_some(RecordKey((hash as u32) << WIDTH_BITS | width as u32))
    }
}

impl RecentRecords {
    /// A record with this key that passes a test.
    #[inline(always)]
    pub(super) fn find(
        &mut self,
        key: RecordKey,
        test: impl Fn(RecordId) -> bool,
    ) -> Option<RecordId> {
        let set = self.sets.get(self.position(key))?;
        let entry = set.iter().find(|entry| entry.key == key).filter(|it| test(RecordId(it.id)))?;
        self.hits += 1;
        Some(RecordId(entry.id))
    }

    #[inline(never)]
    pub(super) fn insert(&mut self, key: RecordKey, id: RecordId) {
        if self.misses >= self.sets.len() {
            self.consider_growing();
        }
        self.misses += 1;
        self.put(RecentRecordEntry { key, id: id.0 });
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.sets[..])
    }

    #[inline(always)]
    fn position(&self, key: RecordKey) -> usize {
        (key.0 >> WIDTH_BITS) as usize & self.sets.len().wrapping_sub(1)
    }

    #[inline]
    fn put(&mut self, entry: RecentRecordEntry) {
        let position = self.position(entry.key);
        let set = &mut self.sets[position];
        set.copy_within(..WAYS - 1, 1);
        set[0] = entry;
    }

    #[cold]
    fn consider_growing(&mut self) {
        let most = if 2 * self.hits >= self.misses { MOST_SETS } else { MOST_SETS_WITHOUT_HITS };
        (self.hits, self.misses) = (0, 0);
        if self.sets.len() < most {
            let larger = vec![[RecentRecordEntry::default(); WAYS]; (2 * self.sets.len()).max(16)];
            let former = std::mem::replace(&mut self.sets, larger);
            for &entry in former.as_flattened().iter().rev().filter(|entry| entry.key.0 != 0) {
                self.put(entry);
            }
        }
    }
}
