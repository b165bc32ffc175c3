//! The locations met so far.
//!
//! A step changes little of a wide state, so such a state is cut into chunks that are each stored
//! once, and its location is the row of their ids.

use std::ops::Range;

use timedart_network::{Memory, Word};

use crate::LocationId;
use crate::intern::{Interner, Rows};

const CHUNK: usize = 16;

/// A state of fewer words than this is stored as it is.
const WIDE: usize = 2 * CHUNK;

#[derive(Debug)]
pub(crate) struct Locations {
    rows: Rows,
    chunked: Option<Chunked>,
}

/// A row is the chunks' ids, two to a word, and then the loose words.
#[derive(Debug)]
struct Chunked {
    chunks: Rows,
    /// Where each chunk starts in a state.
    starts: Vec<usize>,
    /// The words at the end, and those beside meta variables, which must be compared in part.
    loose: Vec<usize>,
}

/// One thread's way into [`Locations`].
#[derive(Debug)]
pub(crate) struct Namer<'a> {
    rows: Interner<'a>,
    chunked: Option<(&'a Chunked, Interner<'a>)>,
    /// The last wide state that was named, and its row.
    state: Vec<Word>,
    row: Vec<Word>,
}

impl Locations {
    /// For the states of `memory`, with some more words after them.
    pub(crate) fn new(memory: &Memory, hidden_words: usize) -> Self {
        let significant = [memory.significant(), &vec![Word::MAX; hidden_words]].concat();
        if significant.len() < WIDE {
            return Locations { rows: Rows::new(significant), chunked: None };
        }
        let mut chunked = Chunked {
            chunks: Rows::new(vec![Word::MAX; CHUNK]),
            starts: Vec::new(),
            loose: Vec::new(),
        };
        for start in (0..significant.len()).step_by(CHUNK) {
            let words = start..significant.len().min(start + CHUNK);
            if words.len() == CHUNK && !words.clone().any(|word| memory.has_meta(word)) {
                chunked.starts.push(start);
            } else {
                chunked.loose.extend(words);
            }
        }
        let ids = std::iter::repeat_n(Word::MAX, chunked.id_words());
        let rows =
            Rows::new(ids.chain(chunked.loose.iter().map(|&word| significant[word])).collect());
        Locations { rows, chunked: Some(chunked) }
    }

    pub(crate) fn ids(&self) -> impl ExactSizeIterator<Item = LocationId> + use<> {
        self.rows.ids()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.rows.bytes() + self.chunked.as_ref().map_or(0, |chunked| chunked.chunks.bytes())
    }

    #[inline]
    pub(crate) fn prefetch(&self, location: LocationId) {
        self.rows.prefetch(location);
    }

    #[inline]
    pub(crate) fn read(&self, location: LocationId, state: &mut [Word]) {
        let Some(chunked) = &self.chunked else { return self.rows.read(location, state) };
        let mut row = self.rows.words(location);
        for (starts, ids) in chunked.starts.chunks(2).zip(&mut row) {
            for (&start, id) in starts.iter().zip([ids as u32, (ids >> 32) as u32]) {
                chunked.chunks.read(LocationId(id), &mut state[chunk(start)]);
            }
        }
        chunked.loose.iter().zip(row).for_each(|(&word, value)| state[word] = value);
    }

    pub(crate) fn namer(&self) -> Namer<'_> {
        let chunked = self.chunked.as_ref().map(|chunked| (chunked, chunked.chunks.interner()));
        Namer { rows: self.rows.interner(), chunked, state: Vec::new(), row: Vec::new() }
    }
}

impl Chunked {
    fn id_words(&self) -> usize {
        self.starts.len().div_ceil(2)
    }
}

impl Namer<'_> {
    /// Starts to look a state up, so that several cache misses can overlap. Gives what `name` needs.
    #[inline]
    pub(crate) fn announce(&self, state: &[Word]) -> u64 {
        if self.chunked.is_some() {
            return 0;
        }
        let hash = self.rows.hash(state);
        self.rows.prefetch(hash);
        hash
    }

    #[inline]
    pub(crate) fn name(&mut self, state: &[Word], announced: u64) -> LocationId {
        let Some((chunked, chunks)) = &mut self.chunked else {
            return self.rows.intern(state, announced);
        };
        self.row.resize(chunked.id_words(), 0);
        for (number, &start) in chunked.starts.iter().enumerate() {
            let words = &state[chunk(start)];
            if self.state.get(chunk(start)) != Some(words) {
                let (ids, shift) = (&mut self.row[number / 2], 32 * (number % 2));
                let id = chunks.intern(words, chunks.hash(words));
                *ids = *ids & !(Word::from(u32::MAX) << shift) | Word::from(id.0) << shift;
            }
        }
        self.row.extend(chunked.loose.iter().map(|&word| state[word]));
        state.clone_into(&mut self.state);
        self.rows.intern(&self.row, self.rows.hash(&self.row))
    }
}

fn chunk(start: usize) -> Range<usize> {
    start..start + CHUNK
}
