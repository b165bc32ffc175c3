//! Interns rows of words as small ids.
//!
//! Lookups take no lock. Each thread reads its own snapshot of a shard's hash table, which can only
//! be wrong by missing a new entry, and a miss is settled under the shard's lock.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use prefetch_index::prefetch_index;
use timedart_network::Word;

use crate::PerLocation;

const SHARD_BITS: u32 = 6;

/// A location of the flat automaton.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocationId(pub(crate) u32);

impl LocationId {
    /// Rows are numbered from 0, as they are met.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Open addressing. An entry is half a hash above an id plus one, or 0 if it is free.
type Table = Arc<[AtomicU64]>;

/// Keeps what threads write to off the cache lines that they only read.
#[derive(Debug)]
#[repr(align(64))]
struct OwnLine<T>(T);

#[derive(Debug)]
struct Shard {
    table: Table,
    len: usize,
}

/// All rows met so far. Their ids are dense, like those of locations, and are typed as such.
#[derive(Debug)]
pub(crate) struct Rows {
    significant: Vec<Word>,
    states: PerLocation<AtomicU64>,
    shards: Vec<OwnLine<Mutex<Shard>>>,
    len: OwnLine<AtomicU32>,
    entries: AtomicUsize,
}

/// One thread's way into [`Rows`].
#[derive(Debug)]
pub(crate) struct Interner<'a> {
    rows: &'a Rows,
    snapshots: Vec<Table>,
}

impl Rows {
    /// Rows are the same if they agree on the `significant` bits.
    pub(crate) fn new(significant: Vec<Word>) -> Self {
        let shard = || OwnLine(Mutex::new(Shard { table: empty_table(8), len: 0 }));
        Rows {
            states: PerLocation::new(significant.len()),
            significant,
            shards: std::iter::repeat_with(shard).take(1 << SHARD_BITS).collect(),
            len: OwnLine(AtomicU32::new(0)),
            entries: AtomicUsize::new(0),
        }
    }

    pub(crate) fn ids(&self) -> impl ExactSizeIterator<Item = LocationId> + use<> {
        (0..self.len.0.load(Relaxed)).map(LocationId)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.states.bytes() + self.entries.load(Relaxed) * size_of::<AtomicU64>()
    }

    #[inline]
    pub(crate) fn words(&self, location: LocationId) -> impl Iterator<Item = Word> {
        self.states.row(location).iter().map(|word| word.load(Relaxed))
    }

    #[inline]
    pub(crate) fn read(&self, location: LocationId, state: &mut [Word]) {
        state.iter_mut().zip(self.words(location)).for_each(|(word, stored)| *word = stored);
    }

    #[inline]
    pub(crate) fn prefetch(&self, location: LocationId) {
        prefetch_index(self.states.row(location), 0);
    }

    pub(crate) fn interner(&self) -> Interner<'_> {
        let snapshots =
            (0..self.shards.len()).map(|shard| self.lock(shard).table.clone()).collect();
        Interner { rows: self, snapshots }
    }

    fn lock(&self, shard: usize) -> MutexGuard<'_, Shard> {
        self.shards[shard].0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The state's id, or else the free entry where it belongs.
    #[inline]
    fn probe(&self, table: &[AtomicU64], state: &[Word], hash: u64) -> Result<LocationId, usize> {
        let mut index = hash as u32 as usize;
        loop {
            index &= table.len() - 1;
            let entry = table[index].load(Acquire);
            if entry == 0 {
                return Err(index);
            }
            let location = LocationId((entry as u32).wrapping_sub(1));
            if (entry >> 32) as u32 == hash as u32 && self.is(location, state) {
                return Ok(location);
            }
            index += 1;
        }
    }

    #[inline]
    fn is(&self, location: LocationId, state: &[Word]) -> bool {
        let mut words = self.states.row(location).iter().zip(state).zip(&self.significant);
        words.all(|((stored, word), significant)| (stored.load(Relaxed) ^ word) & significant == 0)
    }

    fn grow(&self, shard: &mut Shard) {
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

impl Interner<'_> {
    #[inline]
    pub(crate) fn hash(&self, state: &[Word]) -> u64 {
        let words = state.iter().zip(&self.rows.significant);
        words.fold(0x243f_6a88_85a3_08d3, |hash, (word, significant)| {
            let product = u128::from(hash ^ (word & significant)) * 0x9e37_79b9_7f4a_7c15;
            product as u64 ^ (product >> 64) as u64
        })
    }

    /// Fetches the entry that a lookup will start at, so that several cache misses can overlap.
    #[inline]
    pub(crate) fn prefetch(&self, hash: u64) {
        let table = &self.snapshots[shard_of(hash)];
        prefetch_index(table, hash as u32 as usize & (table.len() - 1));
    }

    #[inline]
    pub(crate) fn intern(&mut self, state: &[Word], hash: u64) -> LocationId {
        let found = self.rows.probe(&self.snapshots[shard_of(hash)], state, hash);
        found.unwrap_or_else(|_| self.insert(state, hash))
    }

    fn insert(&mut self, state: &[Word], hash: u64) -> LocationId {
        let rows = self.rows;
        let mut shard = rows.lock(shard_of(hash));
        if 4 * shard.len >= 3 * shard.table.len() {
            rows.grow(&mut shard);
        }
        let snapshot = &mut self.snapshots[shard_of(hash)];
        if !Arc::ptr_eq(snapshot, &shard.table) {
            *snapshot = shard.table.clone();
        }
        rows.probe(snapshot, state, hash).unwrap_or_else(|free| {
            let location = LocationId(rows.len.0.fetch_add(1, Relaxed));
            for (stored, &word) in rows.states.row(location).iter().zip(state) {
                stored.store(word, Relaxed);
            }
            snapshot[free].store(hash << 32 | u64::from(location.0 + 1), Release);
            shard.len += 1;
            location
        })
    }
}

#[inline]
fn shard_of(hash: u64) -> usize {
    (hash >> (u64::BITS - SHARD_BITS)) as usize
}

fn empty_table(len: usize) -> Table {
    (0..len).map(|_| AtomicU64::new(0)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_agree_on_ids_and_ignore_insignificant_bits() {
        let rows = Rows::new(vec![Word::MAX, 0]);
        let intern_all = |meta| {
            let mut interner = rows.interner();
            let ids = (0..20_000)
                .map(|word| interner.intern(&[word, meta], interner.hash(&[word, meta])));
            ids.collect::<Vec<_>>()
        };
        let (ours, theirs) = std::thread::scope(|scope| {
            let theirs = scope.spawn(|| intern_all(1));
            (intern_all(2), theirs.join().unwrap())
        });
        assert_eq!(ours, theirs);
        assert_eq!(rows.ids().len(), 20_000);
    }
}
