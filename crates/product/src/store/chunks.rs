//! The compressed form in which discrete states are stored.
//!
//! A step changes only a small part of a large state. So such a state is cut into chunks of a few
//! words, each distinct chunk is stored once, and the state is represented by a *row* of chunk ids.
//! A small state is its own row.

use std::sync::Arc;

use timedart_network::Word;

use super::rows::{InternedRows, RowId, RowInterner};

const CHUNK: usize = 8;

/// A state with fewer words than this is stored uncompressed.
const WIDE: usize = 3 * CHUNK;

/// The table of chunks by which one search compresses its discrete states. Its threads share it.
#[derive(Clone, Debug)]
pub struct StatePacking {
    words: usize,
    chunks: Option<Arc<InternedRows>>,
}

/// Converts between discrete states and their compressed rows. Each thread has its own.
#[derive(Debug)]
pub struct StatePacker {
    chunks: Option<(Arc<InternedRows>, RowInterner)>,
    /// The state that was unpacked last, and its row. Its successors share most of its chunks, so
    /// only the chunks that differ from it are looked up.
    base: Vec<Word>,
    base_row: Vec<Word>,
    row: Vec<Word>,
    words: usize,
}

impl StatePacking {
    /// An empty table for states of this many words.
    pub fn new(words: usize) -> StatePacking {
        StatePacking { words, chunks: (words >= WIDE).then(|| Arc::new(InternedRows::new(CHUNK))) }
    }

    /// The number of words in an uncompressed state.
    pub fn words(&self) -> usize {
        self.words
    }

    /// The number of words in a compressed state.
    pub fn row_words(&self) -> usize {
        if self.chunks.is_some() { self.words.div_ceil(2 * CHUNK) } else { self.words }
    }

    /// The memory that the chunks take.
    pub fn bytes(&self) -> usize {
        self.chunks.as_ref().map_or(0, |chunks| chunks.bytes())
    }

    /// A packer for one thread.
    pub fn packer(&self) -> StatePacker {
        let mut chunks = self.chunks.as_ref().map(|chunks| (chunks.clone(), chunks.interner()));
        let zeros = chunks.as_mut().map(|(_, interner)| interner.intern(&[0; CHUNK]));
        let row =
            vec![zeros.map_or(0, |id| Word::from(id.0) << 32 | Word::from(id.0)); self.row_words()];
        let base = vec![0; self.words.next_multiple_of(CHUNK)];
        StatePacker { chunks, base, base_row: row.clone(), row, words: self.words }
    }
}

impl StatePacker {
    /// Compresses a state to its row, and stores any chunks that are new.
    #[inline]
    pub fn pack<'a>(&'a mut self, state: &'a [Word]) -> &'a [Word] {
        let Some((_, interner)) = &mut self.chunks else { return state };
        self.row.copy_from_slice(&self.base_row);
        let mut replace = |number: usize, chunk: &[Word]| {
            let word = &mut self.row[number / 2];
            let shift = 32 * (number % 2);
            *word = *word & !(Word::from(u32::MAX) << shift)
                | Word::from(interner.intern(chunk).0) << shift;
        };
        let (whole, rest) = state.as_chunks::<CHUNK>();
        let (bases, _) = self.base.as_chunks::<CHUNK>();
        for (number, (chunk, base)) in whole.iter().zip(bases).enumerate() {
            if chunk.iter().zip(base).fold(0, |bits, (a, b)| bits | a ^ b) != 0 {
                replace(number, chunk);
            }
        }
        if rest.iter().zip(&self.base[whole.len() * CHUNK..]).any(|(a, b)| a != b) {
            let mut last = [0; CHUNK];
            last[..rest.len()].copy_from_slice(rest);
            replace(whole.len(), &last);
        }
        &self.row
    }

    /// Expands a row to its state.
    #[inline]
    pub fn unpack<'a>(&'a mut self, row: &'a [Word]) -> &'a [Word] {
        let Some((chunks, _)) = &self.chunks else { return row };
        let known = self.base.chunks_mut(2 * CHUNK).zip(&mut self.base_row);
        for ((pair, known), &ids) in known.zip(row) {
            let changed = std::mem::replace(known, ids) ^ ids;
            if changed == 0 {
                continue;
            }
            for (base, shift) in pair.chunks_mut(CHUNK).zip([0, 32]) {
                if (changed >> shift) as u32 != 0 {
                    chunks.read(RowId((ids >> shift) as u32), base);
                }
            }
        }
        &self.base[..self.words]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_is_one_to_one_at_every_width() {
        for words in [1, WIDE - 1, WIDE, WIDE + 1, 5 * CHUNK, 100] {
            let packing = StatePacking::new(words);
            let (mut packer, mut other) = (packing.packer(), packing.packer());
            let mut state = vec![0; words];
            for step in 1..200 {
                state[step * 7 % words] = step as Word;
                let row = packer.pack(&state).to_vec();
                assert_eq!(row.len(), packing.row_words());
                assert_eq!(other.pack(&state), row);
                assert_eq!(packer.unpack(&row), state);
            }
        }
    }
}
