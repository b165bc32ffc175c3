//! A table with a row for each location, which grows while threads share it.

use std::sync::{Mutex, PoisonError};

use crate::LocationId;

const CHUNK_BYTES: usize = 32 << 10;

/// Some values of `T` for each location, made on first use and never moved.
#[derive(Debug)]
pub struct PerLocation<T> {
    chunks: boxcar::Vec<Box<[T]>>,
    growing: Mutex<()>,
    width: usize,
    /// A chunk has `1 << shift` rows.
    shift: u32,
}

impl<T: Default> PerLocation<T> {
    /// A table with `width` values in each row.
    pub fn new(width: usize) -> Self {
        let shift = (CHUNK_BYTES / (width * size_of::<T>()).max(1)).max(1).ilog2();
        PerLocation { chunks: boxcar::Vec::new(), growing: Mutex::new(()), width, shift }
    }

    /// The row of a location.
    #[inline(always)]
    pub fn row(&self, location: LocationId) -> &[T] {
        let number = location.index() >> self.shift;
        let chunk = self.chunks.get(number).map_or_else(|| self.grow(number), Box::as_ref);
        let row = location.index() & ((1 << self.shift) - 1);
        &chunk[row * self.width..][..self.width]
    }

    /// The memory that the rows take.
    pub fn bytes(&self) -> usize {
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
