//! A concurrent hash set that gives each distinct row of words a small id.
//!
//! Lookups take no lock. Each thread reads its own reference to a shard's hash table, which may be
//! outdated after the table has grown. An outdated table can only lack entries, and a row that is
//! not found is looked up again under the shard's lock.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use timedart_network::Word;

use super::table::ConcurrentRowArray;

const SHARD_BITS: u32 = 6;

/// The id of a row in [`InternedRows`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RowId(pub u32);

impl RowId {
    /// The id as an index. Rows are numbered from 0 in the order of their insertion.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A hash table with linear probing. A slot holds 32 bits of the row's hash in its upper half and
/// the row's id plus one in its lower half, or 0 if it is free.
type HashSlots = Arc<[AtomicU64]>;

/// Gives a value a cache line of its own, so that writing it does not slow down threads that read
/// its neighbours.
#[derive(Debug)]
#[repr(align(64))]
struct CachePadded<T>(T);

/// The part of the hash table for the rows whose hashes start with the same bits.
#[derive(Debug)]
struct RowHashShard {
    table: HashSlots,
    len: usize,
}

/// A set of equally long rows of words, each with an id. Threads share it.
#[derive(Debug)]
pub struct InternedRows {
    states: ConcurrentRowArray<AtomicU64>,
    shards: Vec<CachePadded<Mutex<RowHashShard>>>,
    len: CachePadded<AtomicU32>,
    entries: AtomicUsize,
}

/// One thread's handle for looking rows up in [`InternedRows`] and adding them.
#[derive(Debug)]
pub struct RowInterner {
    rows: Arc<InternedRows>,
    snapshots: Vec<HashSlots>,
}

impl InternedRows {
    /// An empty set for rows of this many words.
    pub fn new(words: usize) -> Self {
        let shard = || CachePadded(Mutex::new(RowHashShard { table: empty_table(8), len: 0 }));
        InternedRows {
            states: ConcurrentRowArray::new(words),
            shards: std::iter::repeat_with(shard).take(1 << SHARD_BITS).collect(),
            len: CachePadded(AtomicU32::new(0)),
            entries: AtomicUsize::new(0),
        }
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.len.0.load(Relaxed) as usize
    }

    /// The number of bytes that the rows and the hash table take.
    pub fn bytes(&self) -> usize {
        self.states.bytes() + self.entries.load(Relaxed) * size_of::<AtomicU64>()
    }

    /// Copies the row with this id into `words`.
    #[inline]
    pub fn read(&self, row: RowId, words: &mut [Word]) {
        let stored = self.states.row(row.index());
        for (word, stored) in words.iter_mut().zip(stored) {
            *word = stored.load(Relaxed);
        }
    }

    /// A handle for one thread.
    pub fn interner(self: &Arc<Self>) -> RowInterner {
        let snapshots =
            (0..self.shards.len()).map(|shard| self.lock(shard).table.clone()).collect();
        RowInterner { rows: self.clone(), snapshots }
    }

    fn lock(&self, shard: usize) -> MutexGuard<'_, RowHashShard> {
        self.shards[shard].0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The id of a row, or else the free slot in which it belongs.
    #[inline]
    fn probe(&self, table: &[AtomicU64], state: &[Word], hash: u64) -> Result<RowId, usize> {
        let mut index = hash as u32 as usize;
        loop {
            index &= table.len() - 1;
            let entry = table[index].load(Acquire);
            if entry == 0 {
                return Err(index);
            }
            let row = RowId((entry as u32).wrapping_sub(1));
            if (entry >> 32) as u32 == hash as u32 && self.is(row, state) {
                return Ok(row);
            }
            index += 1;
        }
    }

    #[inline]
    fn is(&self, row: RowId, state: &[Word]) -> bool {
        let mut words = self.states.row(row.index()).iter().zip(state);
        words.all(|(stored, &word)| stored.load(Relaxed) == word)
    }

    fn grow(&self, shard: &mut RowHashShard) {
        let larger = empty_table(2 * shard.table.len());
        for entry in shard.table.iter().map(|entry| entry.load(Relaxed)).filter(|&entry| entry != 0)
        {
            let mut index = (entry >> 32) as usize & (larger.len() - 1);
            while larger[index].load(Relaxed) != 0 {
                index = (index + 1) & (larger.len() - 1);
            }
            larger[index].store(entry, Relaxed);
        }
        self.entries.fetch_add(shard.table.len(), Relaxed);
        shard.table = larger;
    }
}

impl RowInterner {
    /// The id of a row, which is the next free one if the row is new.
    #[inline]
    pub fn intern(&mut self, state: &[Word]) -> RowId {
        let hash = hash_words(state);
        let found = self.rows.probe(&self.snapshots[shard_of(hash)], state, hash);
        found.unwrap_or_else(|_| self.insert(state, hash))
    }

    fn insert(&mut self, state: &[Word], hash: u64) -> RowId {
        let rows = &*self.rows;
        let mut shard = rows.lock(shard_of(hash));
        if 4 * shard.len >= 3 * shard.table.len() {
            rows.grow(&mut shard);
        }
        let snapshot = &mut self.snapshots[shard_of(hash)];
        if !Arc::ptr_eq(snapshot, &shard.table) {
            *snapshot = shard.table.clone();
        }
        rows.probe(snapshot, state, hash).unwrap_or_else(|free| {
            let row = RowId(rows.len.0.fetch_add(1, Relaxed));
            for (stored, &word) in rows.states.row(row.index()).iter().zip(state) {
                stored.store(word, Relaxed);
            }
            snapshot[free].store(hash << 32 | u64::from(row.0 + 1), Release);
            shard.len += 1;
            row
        })
    }
}

/// The hash of a packed state, which is the same on every machine.
#[inline]
pub fn hash_words(words: &[Word]) -> u64 {
    let fold = |hash: u64, word: &Word| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    fold(words.iter().fold(0x243f_6a88_85a3_08d3, fold), &0x1319_8a2e_0370_7344)
}

#[inline]
fn shard_of(hash: u64) -> usize {
    (hash >> (u64::BITS - SHARD_BITS)) as usize
}

fn empty_table(len: usize) -> HashSlots {
    (0..len).map(|_| AtomicU64::new(0)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_agree_on_ids() {
        let rows = Arc::new(InternedRows::new(2));
        let intern_all = || {
            let mut interner = rows.interner();
            (0..20_000).map(|word| interner.intern(&[word, !word])).collect::<Vec<_>>()
        };
        let (ours, theirs) = std::thread::scope(|scope| {
            let theirs = scope.spawn(intern_all);
            (intern_all(), theirs.join().unwrap())
        });
        assert_eq!(ours, theirs);
        assert_eq!(rows.count(), 20_000);
        let mut words = [0; 2];
        rows.read(ours[77], &mut words);
        assert_eq!(words, [77, !77]);
    }
}
