//! A set of equally long rows of words, which gives each row a small id.
//!
//! The rows lie in an array in the order of their ids, and a hash table with linear probing holds the
//! ids. A thread adds a row by writing it at an id of its own and then claiming a free slot with one
//! compare-and-swap, so threads wait for each other only while the hash table is being enlarged.

use std::ops::Range;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};

use crossbeam_utils::CachePadded;
use crossbeam_utils::sync::ShardedLock;
use prefetch_index::prefetch_index;
use timedart_network::Word;

use crate::answer::Limit;
use crate::budget::SearchResult;
use crate::store::array::{FIRST_SEGMENT_ROWS, GrowingArray, zeroed};
use crate::store::hash::hash_row;
use crate::threads::in_parallel;

/// A thread reserves this many consecutive ids at a time, which are called a page.
const PAGE_ROWS: usize = FIRST_SEGMENT_ROWS;

/// How many rows are looked up together, so that their cache misses overlap.
const WINDOW: usize = 96;

/// A hash table with fewer slots than this stays in the processor's cache. It is neither prefetched
/// nor rebuilt on several threads.
const SMALL_TABLE: usize = 1 << 15;

/// Each page of ids has a count of the rows in use. Neighbouring counts are this many values apart,
/// so that threads which update them share no cache line.
const COUNT_STRIDE: usize = 16;

/// The rows of one width, shared by all threads.
pub(super) struct RowSet {
    width: usize,
    rows: GrowingArray<AtomicU64>,
    /// For each page, how many of its ids are in use.
    counts: GrowingArray<AtomicU32>,
    /// The pages that threads have reserved.
    pages: CachePadded<AtomicUsize>,
    table: ShardedLock<Box<[AtomicU32]>>,
    /// The length of `table`, which can be read without its lock.
    slots: AtomicUsize,
    /// How many threads have added rows.
    writers: AtomicUsize,
}

/// The hash table, whose length is a power of two. A slot is 0 if it is free. Otherwise its low bits
/// are an id plus one, and the bits that no id needs yet hold a part of the row's hash, called the tag.
#[derive(Clone, Copy)]
struct IdTable<'t> {
    slots: &'t [AtomicU32],
}

/// The ids that one thread has reserved in a [`RowSet`] and not yet used.
#[derive(Default)]
pub(super) struct UnusedIds(Range<usize>);

/// A search of the hash table for one row, which can be paused.
#[derive(Clone, Copy, Default)]
struct HashProbe {
    position: u32,
    tag: u32,
}

/// What a lookup has found.
enum RowLookup {
    Known(u32),
    Added(u32),
    /// The row is new, and the hash table must grow before it can be added.
    TableFull,
}

impl RowSet {
    /// An empty set for rows of 1, 2, 3, 4 or 8 words.
    pub(super) fn new(width: usize) -> RowSet {
        RowSet {
            width,
            rows: GrowingArray::new(width),
            counts: GrowingArray::new(COUNT_STRIDE),
            pages: CachePadded::default(),
            table: ShardedLock::new(Box::new([AtomicU32::new(0)])),
            slots: AtomicUsize::new(1),
            writers: AtomicUsize::new(0),
        }
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    /// A number that is greater than the id of every stored row.
    pub(super) fn id_bound(&self) -> usize {
        self.pages.load(Relaxed) * PAGE_ROWS
    }

    /// Whether looking at a row is likely to miss the processor's cache.
    pub(super) fn is_large(&self) -> bool {
        self.slots.load(Relaxed) * self.width >= SMALL_TABLE
    }

    /// The memory that the set takes. A hash table that is about to be doubled already counts
    /// twice, so that a search stops before the doubling exceeds its limit.
    pub(super) fn bytes(&self) -> usize {
        let (rows, slots) = (self.id_bound(), self.slots.load(Relaxed));
        let tables = if rows + rows / 32 > capacity(slots) { 2 } else { 1 };
        rows * self.width * size_of::<Word>() + tables * slots * size_of::<u32>()
    }

    /// The ids of all rows. No other thread may be adding any.
    pub(super) fn ids(&self) -> impl Iterator<Item = u32> {
        (0..self.pages.load(Relaxed)).flat_map(|page| self.ids_in(page)).map(|id| id as u32)
    }

    #[inline(always)]
    pub(super) fn row(&self, id: u32) -> &[AtomicU64] {
        &self.rows.from(id as usize)[..self.width]
    }

    /// The ids of a row's children in the compression tree, two to a word. The row must be above
    /// the first level.
    #[inline(always)]
    pub(super) fn children(&self, id: u32) -> impl Iterator<Item = u32> {
        let pairs = self.row(id).iter().map(|word| word.load(Relaxed));
        pairs.flat_map(|pair| [pair as u32, (pair >> 32) as u32])
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, id: u32) {
        self.rows.prefetch(id as usize);
    }

    /// Looks up rows that lie side by side, adds those that are new, and calls `found` with the
    /// position and the id of each. Returns how many were new.
    #[inline]
    pub(super) fn intern_all(
        &self,
        rows: &[Word],
        unused: &mut UnusedIds,
        found: impl FnMut(usize, u32),
    ) -> SearchResult<usize> {
        match self.width {
            1 => self.intern_rows::<1>(rows.as_chunks().0, unused, found),
            2 => self.intern_rows::<2>(rows.as_chunks().0, unused, found),
            3 => self.intern_rows::<3>(rows.as_chunks().0, unused, found),
            4 => self.intern_rows::<4>(rows.as_chunks().0, unused, found),
            8 => self.intern_rows::<8>(rows.as_chunks().0, unused, found),
            other => unreachable!("no tree has rows of {other} words"),
        }
    }

    fn intern_rows<const WIDTH: usize>(
        &self,
        rows: &[[Word; WIDTH]],
        unused: &mut UnusedIds,
        mut found: impl FnMut(usize, u32),
    ) -> SearchResult<usize> {
        let (mut next, mut added) = (0, 0);
        let mut probes = [HashProbe::default(); WINDOW];
        while next < rows.len() {
            let locked = self.table.read().unwrap_or_else(PoisonError::into_inner);
            let table = IdTable { slots: &locked };
            let mut is_full = false;
            while next < rows.len() && !is_full {
                let window = &rows[next..rows.len().min(next + WINDOW)];
                let probes = &mut probes[..window.len()];
                self.start_probes(table, window, probes);
                for (row, &probe) in window.iter().zip(&*probes) {
                    match self.look_up(table, row, probe, unused)? {
                        RowLookup::Known(id) => found(next, id),
                        RowLookup::Added(id) => {
                            added += 1;
                            found(next, id);
                        }
                        RowLookup::TableFull => {
                            is_full = true;
                            break;
                        }
                    }
                    next += 1;
                }
            }
            self.publish_count(unused);
            let slots = table.slots.len();
            drop(locked);
            if is_full {
                self.grow(slots)?;
            }
        }
        Ok(added)
    }

    /// Hashes some rows, and prefetches first their slots and then the rows that those refer to.
    #[inline(always)]
    fn start_probes<const WIDTH: usize>(
        &self,
        table: IdTable,
        rows: &[[Word; WIDTH]],
        probes: &mut [HashProbe],
    ) {
        for (row, probe) in rows.iter().zip(&mut *probes) {
            *probe = table.probe(hash_row(row));
            prefetch_index(table.slots, probe.position as usize);
        }
        if table.slots.len() * WIDTH >= SMALL_TABLE {
            for probe in probes {
                if let Some(id) = table.next_candidate(probe) {
                    self.prefetch(id);
                }
            }
        }
    }

    #[inline(always)]
    fn look_up<const WIDTH: usize>(
        &self,
        table: IdTable,
        row: &[Word; WIDTH],
        mut probe: HashProbe,
        unused: &mut UnusedIds,
    ) -> SearchResult<RowLookup> {
        loop {
            if let Some(id) = table.next_candidate(&mut probe) {
                let stored = self.rows.from(id as usize)[..WIDTH].iter().zip(row);
                if stored.fold(0, |bits, (stored, word)| bits | stored.load(Relaxed) ^ word) == 0 {
                    return Ok(RowLookup::Known(id));
                }
                probe.position = probe.position.wrapping_add(1);
                continue;
            }
            if unused.0.is_empty() && !self.reserve_page(table, unused)? {
                return Ok(RowLookup::TableFull);
            }
            let id = unused.0.start;
            for (stored, &word) in self.rows.from(id)[..WIDTH].iter().zip(row) {
                stored.store(word, Relaxed);
            }
            // If another thread has taken the slot meanwhile, the next round compares with its row.
            if table.claim(probe, id) {
                unused.0.start += 1;
                return Ok(RowLookup::Added(id as u32));
            }
        }
    }

    /// Gives a thread new ids, unless the hash table has no room for them.
    #[cold]
    fn reserve_page(&self, table: IdTable, unused: &mut UnusedIds) -> SearchResult<bool> {
        self.publish_count(unused);
        let mut page = self.pages.load(Relaxed);
        loop {
            if (page + 1) * PAGE_ROWS > capacity(table.slots.len()) {
                return Ok(false);
            }
            self.rows.allocate(page * PAGE_ROWS)?;
            self.counts.allocate(page)?;
            match self.pages.compare_exchange(page, page + 1, Relaxed, Relaxed) {
                Ok(_) => break,
                Err(current) => page = current,
            }
        }
        self.writers.fetch_add(usize::from(unused.0.end == 0), Relaxed);
        unused.0 = page * PAGE_ROWS..(page + 1) * PAGE_ROWS;
        Ok(true)
    }

    /// Records how much of its page a thread has used. This must come before it releases the hash
    /// table, since the table is rebuilt from these counts.
    #[inline]
    fn publish_count(&self, UnusedIds(unused): &UnusedIds) {
        if let Some(page) = (unused.end / PAGE_ROWS).checked_sub(1) {
            self.counts.get(page).store((PAGE_ROWS - unused.len()) as u32, Relaxed);
        }
    }

    fn ids_in(&self, page: usize) -> Range<usize> {
        page * PAGE_ROWS..page * PAGE_ROWS + self.counts.get(page).load(Relaxed) as usize
    }

    /// Doubles the hash table, unless another thread has done so since it had this many slots. The new
    /// table is filled from the rows, so the old one is freed before the new one takes any memory.
    #[cold]
    fn grow(&self, slots: usize) -> SearchResult {
        let mut table = self.table.write().unwrap_or_else(PoisonError::into_inner);
        if table.len() > slots {
            return Ok(());
        }
        let slots = (2 * slots).max(2 * PAGE_ROWS);
        u32::try_from(slots - 1).map_err(|_| Limit::Memory)?;
        *table = zeroed(slots)?;
        self.slots.store(slots, Relaxed);

        // The other threads are waiting for the lock by now, so their cores are free to help.
        let threads = if slots < 4 * SMALL_TABLE { 1 } else { self.writers.load(Relaxed) };
        let (table, pages, next) =
            (IdTable { slots: &table }, self.pages.load(Relaxed), AtomicUsize::new(0));
        in_parallel(&mut vec![(); threads], |()| {
            let taken = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
            for page in taken.take_while(|&page| page < pages) {
                self.enter_page(table, page);
            }
        });
        Ok(())
    }

    /// Enters the rows of a page in a new hash table. They are known to differ from all others.
    fn enter_page(&self, table: IdTable, page: usize) {
        let mut probes = [HashProbe::default(); PAGE_ROWS];
        let mut words = [0; 8];
        let rows = self.rows.from(page * PAGE_ROWS).chunks_exact(self.width);
        for (probe, row) in probes[..self.ids_in(page).len()].iter_mut().zip(rows) {
            for (word, stored) in words.iter_mut().zip(row) {
                *word = stored.load(Relaxed);
            }
            *probe = table.probe(hash_row(&words[..self.width]));
            prefetch_index(table.slots, probe.position as usize);
        }
        for (id, mut probe) in self.ids_in(page).zip(probes) {
            while !table.claim(probe, id) {
                probe.position = probe.position.wrapping_add(1) & table.id_mask();
            }
        }
    }
}

impl IdTable<'_> {
    /// The bits of a slot that hold the id.
    #[inline(always)]
    fn id_mask(self) -> u32 {
        (self.slots.len() - 1) as u32
    }

    #[inline(always)]
    fn probe(self, hash: u64) -> HashProbe {
        let tag = (hash >> 32) as u32 & !self.id_mask();
        HashProbe { position: hash as u32 & self.id_mask(), tag }
    }

    /// Moves a probe on to the first slot that has its tag, and gives that slot's id, or to the first
    /// free slot.
    #[inline(always)]
    fn next_candidate(self, probe: &mut HashProbe) -> Option<u32> {
        loop {
            probe.position &= self.id_mask();
            let slot = self.slots[probe.position as usize].load(Acquire);
            if slot == 0 {
                return None;
            }
            if slot & !self.id_mask() == probe.tag {
                return Some((slot & self.id_mask()) - 1);
            }
            probe.position = probe.position.wrapping_add(1);
        }
    }

    /// Puts an id in the probe's slot if that is free, and returns whether it was.
    #[inline(always)]
    fn claim(self, probe: HashProbe, id: usize) -> bool {
        let entry = probe.tag | (id as u32 + 1);
        self.slots[probe.position as usize].compare_exchange(0, entry, Release, Relaxed).is_ok()
    }
}

/// The most rows that a hash table with this many slots may hold. Linear probing becomes slow in
/// one that is fuller.
fn capacity(slots: usize) -> usize {
    slots / 4 * 3
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_agree_on_ids_while_the_table_grows() {
        let set = RowSet::new(2);
        let rows: Vec<Word> = (0..150_000).flat_map(|word| [word, !word]).collect();
        let results = in_parallel(&mut [(); 3], |()| {
            let (mut unused, mut ids, mut added) = (UnusedIds::default(), Vec::new(), 0);
            for batch in rows.chunks(100) {
                added += set.intern_all(batch, &mut unused, |_, id| ids.push(id)).unwrap();
            }
            (ids, added)
        });
        assert!(results.iter().all(|(ids, _)| *ids == results[0].0));
        assert_eq!(results.iter().map(|(_, added)| added).sum::<usize>(), 150_000);
        assert_eq!(set.ids().count(), 150_000);
        let stored = set.row(results[0].0[77]).iter().map(|word| word.load(Relaxed));
        assert_eq!(Vec::from_iter(stored), [77, !77]);
    }
}
