//! The clock values of stored states: darts, zones and points.
//!
//! Each is a *record* of a few vector blocks, which never changes once it is written. Most models have
//! far fewer distinct records than discrete states, so a thread reuses an equal record if it remembers
//! one. Nothing depends on equal records having equal ids, so no shared hash table is needed.

mod sharing;

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU64, AtomicUsize};

use crossbeam_utils::CachePadded;
use sharing::{RecentRecords, RecordKey};

use super::array::{FIRST_SEGMENT_ROWS, GrowingArray, within_one_segment};
use super::hash::hash_row;
use crate::answer::Limit;
use crate::budget::SearchResult;
use crate::space::VectorBlock;

/// Record ids stay below this, so that one 32-bit value can hold either a record's id or a
/// bucket's. It allows 28 GiB of distinct darts and zones.
pub(super) const RECORD_ID_BOUND: u32 = 7 << 28;

/// A thread reserves this many vector blocks of the arena at a time, and writes its small records
/// there. A record of more than an eighth of that is reserved on its own.
const RESERVED_BLOCKS: usize = FIRST_SEGMENT_ROWS;

/// Marks the last block of a record.
const LAST: u8 = 1;
/// Marks the first block of a record that has been moved to another arena. It holds the new id.
const MOVED: u8 = 2;

/// A record, by the position of its first block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RecordId(pub(super) u32);

/// The records of one search, shared by its threads.
pub(super) struct RecordArena {
    blocks: GrowingArray<[AtomicU64; 2]>,
    /// For each block, [`LAST`], [`MOVED`] or 0.
    marks: GrowingArray<AtomicU8>,
    /// The blocks that threads have reserved.
    reserved: CachePadded<AtomicUsize>,
}

/// A reference to one stored dart or zone, as its vector blocks in the arena.
#[derive(Clone, Copy)]
pub(crate) struct StoredBlocks<'a>(&'a [[AtomicU64; 2]]);

/// Writes darts and zones to the shared arena for one thread, and reuses an equal record that it
/// has written lately.
#[derive(Default)]
pub(super) struct RecordWriter {
    unused: Range<usize>,
    recent: RecentRecords,
}

impl RecordArena {
    pub(super) fn new() -> Self {
        RecordArena {
            blocks: GrowingArray::new(1),
            marks: GrowingArray::new(1),
            reserved: CachePadded::default(),
        }
    }

    /// An empty arena for garbage collection. Its memory is allocated in advance, so that moving the
    /// records of `other` into it cannot fail halfway.
    pub(super) fn with_room_for(other: &RecordArena) -> SearchResult<Self> {
        // Records do not span segments, so in another order they may leave larger gaps. Twice the size
        // covers those, and memory that is never written costs nothing.
        let (arena, blocks) = (RecordArena::new(), 2 * other.blocks() + RESERVED_BLOCKS);
        if blocks > RECORD_ID_BOUND as usize {
            return Err(Limit::Memory.into());
        }
        for block in (0..blocks).step_by(FIRST_SEGMENT_ROWS) {
            arena.blocks.allocate(block)?;
            arena.marks.allocate(block)?;
        }
        Ok(arena)
    }

    pub(super) fn blocks(&self) -> usize {
        self.reserved.load(Relaxed)
    }

    pub(super) fn bytes(&self) -> usize {
        self.blocks() * (size_of::<VectorBlock>() + 1)
    }

    /// The stored dart or zone with this id, which the caller knows to have `width` vector blocks.
    #[inline(always)]
    pub(super) fn get(&self, id: RecordId, width: usize) -> StoredBlocks<'_> {
        StoredBlocks(&self.blocks.from(id.0 as usize)[..width])
    }

    /// The number of blocks in a record.
    #[inline]
    pub(super) fn width(&self, id: RecordId) -> usize {
        let mut marks = self.marks.from(id.0 as usize).iter();
        1 + marks.position(|mark| mark.load(Relaxed) == LAST).expect("a record has an end")
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, id: RecordId) {
        self.blocks.prefetch(id.0 as usize);
    }

    /// Moves a record to an arena [with room](Self::with_room_for) for it, unless it has been moved, and gives its id there. The record
    /// can no longer be read here.
    pub(super) fn move_record(
        &self,
        id: RecordId,
        to: &RecordArena,
        writer: &mut RecordWriter,
    ) -> RecordId {
        let (mark, first) = (self.marks.get(id.0 as usize), &self.blocks.get(id.0 as usize)[0]);
        if mark.load(Relaxed) != MOVED {
            let width = self.width(id);
            let moved = writer.append(to, width, self.get(id, width).iter());
            first.store(moved.expect("the arena has room").0.into(), Relaxed);
            mark.store(MOVED, Relaxed);
        }
        RecordId(first.load(Relaxed) as u32)
    }

    #[cold]
    fn reserve(&self, count: usize) -> SearchResult<Range<usize>> {
        let mut range = 0..0;
        let advance = |start| {
            range = within_one_segment(start, count);
            (range.end <= RECORD_ID_BOUND as usize).then_some(range.end)
        };
        self.reserved.fetch_update(Relaxed, Relaxed, advance).map_err(|_| Limit::Memory)?;
        self.blocks.allocate(range.start)?;
        self.marks.allocate(range.start)?;
        Ok(range)
    }
}

impl RecordWriter {
    /// The id of a record with these blocks: one that this thread has written lately, or a new one.
    #[inline(always)]
    pub(super) fn share(
        &mut self,
        arena: &RecordArena,
        blocks: &[VectorBlock],
    ) -> SearchResult<RecordId> {
        // Most records are a single block. This match makes the compiler inline a copy of the
        // lookup for that case, with its loops removed.
        match blocks {
            &[only] => self.find_or_append(arena, &[only]),
            _ => self.share_wide(arena, blocks),
        }
    }

    fn share_wide(
        &mut self,
        arena: &RecordArena,
        blocks: &[VectorBlock],
    ) -> SearchResult<RecordId> {
        self.find_or_append(arena, blocks)
    }

    #[inline(always)]
    fn find_or_append(
        &mut self,
        arena: &RecordArena,
        blocks: &[VectorBlock],
    ) -> SearchResult<RecordId> {
        let key = RecordKey::new(hash_row(blocks.as_flattened()), blocks.len());
        let is_equal = |id| arena.get(id, blocks.len()).equals(blocks);
        if let Some(id) = key.and_then(|key| self.recent.find(key, is_equal)) {
            return Ok(id);
        }
        let id = self.append(arena, blocks.len(), blocks.iter().copied())?;
        if let Some(key) = key {
            self.recent.insert(key, id);
        }
        Ok(id)
    }

    /// Writes a new record of `width` blocks.
    #[inline(never)]
    pub(super) fn append(
        &mut self,
        arena: &RecordArena,
        width: usize,
        blocks: impl Iterator<Item = VectorBlock>,
    ) -> SearchResult<RecordId> {
        let start = if width > RESERVED_BLOCKS / 8 {
            arena.reserve(width)?.start
        } else {
            if self.unused.len() < width {
                self.unused = arena.reserve(RESERVED_BLOCKS)?;
            }
            self.unused.start += width;
            self.unused.start - width
        };
        for ([low, high], block) in arena.blocks.from(start).iter().zip(blocks) {
            low.store(block[0], Relaxed);
            high.store(block[1], Relaxed);
        }
        arena.marks.from(start)[width - 1].store(LAST, Relaxed);
        Ok(RecordId(start as u32))
    }

    /// The memory of this thread's cache of recently written records.
    pub(super) fn bytes(&self) -> usize {
        self.recent.bytes()
    }
}

impl<'a> StoredBlocks<'a> {
    #[inline(always)]
    pub(super) fn at(self, position: usize) -> VectorBlock {
        let [low, high] = &self.0[position];
        [low.load(Relaxed), high.load(Relaxed)]
    }

    #[inline(always)]
    pub(super) fn iter(self) -> impl Iterator<Item = VectorBlock> + use<'a> {
        (0..self.0.len()).map(move |position| self.at(position))
    }

    /// Whether the stored record equals the given blocks. Both must be equally long.
    #[inline(always)]
    pub(super) fn equals(self, blocks: &[VectorBlock]) -> bool {
        self.iter().zip(blocks).all(|([a, b], [c, d])| (a ^ c) | (b ^ d) == 0)
    }
}
