//! An array of atomic values that grows while threads share it.

use std::ops::Range;
use std::sync::OnceLock;

use bytemuck::Zeroable;

use crate::answer::Limit;
use crate::budget::SearchResult;

/// The rows in the first segment. A range of this many rows that starts at a multiple of it never
/// spans two segments.
pub(super) const FIRST_SEGMENT_ROWS: usize = 256;

/// With this many segments, every row number below 2^32 has a place.
const SEGMENTS: usize = 25;

/// An array of equally long rows, which start as zeros.
///
/// It consists of segments, each twice as long as the one before, so rows never move and growing needs
/// no lock. The system gives a segment real memory only as it is written.
pub(super) struct GrowingArray<T> {
    segments: [OnceLock<Box<[T]>>; SEGMENTS],
    width: usize,
}

impl<T: Zeroable> GrowingArray<T> {
    /// An array with `width` values in each row.
    pub(super) fn new(width: usize) -> Self {
        GrowingArray { segments: [const { OnceLock::new() }; SEGMENTS], width }
    }

    /// Makes sure that the segment with this row exists.
    pub(super) fn allocate(&self, row: usize) -> SearchResult {
        let (number, _) = locate(row);
        let segment = self.segments.get(number).ok_or(Limit::Memory)?;
        if segment.get().is_none() {
            // If another thread sets the segment first, this one is dropped unused.
            _ = segment.set(zeroed((FIRST_SEGMENT_ROWS << number) * self.width)?);
        }
        Ok(())
    }

    /// The values from the start of an allocated row to the end of its segment.
    #[inline(always)]
    pub(super) fn from(&self, row: usize) -> &[T] {
        let (number, offset) = locate(row);
        &self.segments[number].get().expect("the row has been allocated")[offset * self.width..]
    }

    /// The first value of an allocated row.
    #[inline(always)]
    pub(super) fn get(&self, row: usize) -> &T {
        &self.from(row)[0]
    }

    /// Asks the processor to load a row into its cache, if the row has been allocated.
    #[inline(always)]
    pub(super) fn prefetch(&self, row: usize) {
        let (number, offset) = locate(row);
        if let Some(segment) = self.segments.get(number).and_then(OnceLock::get) {
            prefetch_index::prefetch_index(segment, offset * self.width);
        }
    }
}

/// Finds the first range of `count` consecutive rows, at or after `start`, that does not cross from
/// one segment of a [`GrowingArray`] to the next.
pub(super) fn within_one_segment(mut start: usize, count: usize) -> Range<usize> {
    loop {
        let (number, offset) = locate(start);
        let room = (FIRST_SEGMENT_ROWS << number) - offset;
        if count <= room {
            return start..start + count;
        }
        start += room;
    }
}

/// A slice of zeros, unless the system has no memory for it.
pub(super) fn zeroed<T: Zeroable>(length: usize) -> SearchResult<Box<[T]>> {
    Ok(bytemuck::try_zeroed_slice_box(length).map_err(|()| Limit::Memory)?)
}

/// The segment that holds a row, and the row's position in it.
#[inline(always)]
fn locate(row: usize) -> (usize, usize) {
    let shifted = row + FIRST_SEGMENT_ROWS;
    let bits = (shifted | 1).ilog2();
    ((bits - FIRST_SEGMENT_ROWS.ilog2()) as usize, shifted ^ (1 << bits))
}
