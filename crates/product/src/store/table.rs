//! A table of rows that grows while threads share it.

use std::sync::{Mutex, PoisonError};

const CHUNK_BYTES: usize = 32 << 10;

/// A two-dimensional array whose rows are allocated on first use and never move, so that threads
/// can read it while it grows.
#[derive(Debug)]
pub(super) struct ConcurrentRowArray<T> {
    chunks: boxcar::Vec<Box<[T]>>,
    growing: Mutex<()>,
    width: usize,
    /// A chunk has `1 << shift` rows.
    shift: u32,
}

impl<T: Default> ConcurrentRowArray<T> {
    /// A table with `width` values in each row.
    pub(super) fn new(width: usize) -> Self {
        let shift = (CHUNK_BYTES / (width * size_of::<T>()).max(1)).max(1).ilog2();
        ConcurrentRowArray { chunks: boxcar::Vec::new(), growing: Mutex::new(()), width, shift }
    }

    /// The row with this number.
    #[inline(always)]
    pub(super) fn row(&self, index: usize) -> &[T] {
        let number = index >> self.shift;
        let chunk = self.chunks.get(number).map_or_else(|| self.grow(number), Box::as_ref);
        let row = index & ((1 << self.shift) - 1);
        &chunk[row * self.width..][..self.width]
    }

    /// The memory that the rows take.
    pub(super) fn bytes(&self) -> usize {
        (self.chunks.count() << self.shift) * self.width * size_of::<T>()
    }

    #[cold]
    fn grow(&self, number: usize) -> &[T] {
        let _growing = self.growing.lock().unwrap_or_else(PoisonError::into_inner);
        while self.chunks.count() <= number {
            self.chunks
                .push(std::iter::repeat_with(T::default).take(self.width << self.shift).collect());
        }
        &self.chunks[number]
    }
}
