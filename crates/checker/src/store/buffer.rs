//! Successors that wait to be stored, packed into a vector of words.

use timedart_network::Word;
use timedart_product::hash_words;

use super::link::ParentLink;
use crate::space::{SymbolicState, VectorBlock};

/// A sequence of states. Each is written as its hash, a header, its parent link if it has one, its
/// packed discrete state, its clock values and, for a dart, its bounds.
#[derive(Clone, Default)]
pub(crate) struct PackedStateList {
    words: Vec<Word>,
}

/// A view of one state in a [`PackedStateList`].
#[derive(Clone, Copy)]
pub(crate) struct PackedStateView<'a> {
    pub(crate) hash: u64,
    pub(crate) row: &'a [Word],
    pub(crate) symbolic: SymbolicState<'a>,
    pub(crate) link: Option<ParentLink>,
}

const FROZEN: Word = 1 << 60;
const UNIVERSAL: Word = 1 << 61;
const BOUNDED: Word = 1 << 62;
const LINKED: Word = 1 << 63;

impl<'a> PackedStateView<'a> {
    #[inline]
    pub(crate) fn new(
        row: &'a [Word],
        symbolic: SymbolicState<'a>,
        link: Option<ParentLink>,
    ) -> Self {
        PackedStateView { hash: hash_words(row), row, symbolic, link }
    }
}

impl PackedStateList {
    /// The position at which the next state will start, which is also the size of the buffer in words.
    #[inline]
    pub(crate) fn end(&self) -> usize {
        self.words.len()
    }

    /// Removes the states from this position on.
    #[inline]
    pub(crate) fn truncate(&mut self, start: usize) {
        self.words.truncate(start);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.words.capacity() * size_of::<Word>()
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, PackedStateView { hash, row, symbolic, link }: PackedStateView) {
        let flag = |flag: Word, is_set: bool| if is_set { flag } else { 0 };
        let flags = flag(FROZEN, symbolic.frozen)
            | flag(UNIVERSAL, symbolic.universal)
            | flag(BOUNDED, !symbolic.bounds.is_empty())
            | flag(LINKED, link.is_some());
        self.words.extend([hash, flags | (row.len() as Word) << 32 | symbolic.state.len() as Word]);
        if let Some(link) = link {
            self.words.extend(link.to_words());
        }
        match *row {
            [only] => self.words.push(only),
            _ => self.words.extend_from_slice(row),
        }
        self.push_blocks(symbolic.state);
        self.push_blocks(symbolic.bounds);
    }

    /// Most states are a block or two, for which a call to `memcpy` would cost more than the copy.
    #[inline(always)]
    fn push_blocks(&mut self, blocks: &[VectorBlock]) {
        match *blocks {
            [] => {}
            [only] => self.words.extend(only),
            [[a, b], [c, d]] => self.words.extend([a, b, c, d]),
            _ => self.words.extend_from_slice(blocks.as_flattened()),
        }
    }

    /// The state at this position, and the position of the next.
    #[inline(always)]
    pub(crate) fn get(&self, start: usize) -> (PackedStateView<'_>, usize) {
        let (hash, header) = (self.words[start], self.words[start + 1]);
        let link = (header & LINKED != 0)
            .then(|| ParentLink::from_words([self.words[start + 2], self.words[start + 3]]));
        let (row, rest) = self.words[start + 2 + 2 * usize::from(link.is_some())..]
            .split_at((header << 4 >> 36) as usize);
        let width = header as u32 as usize;
        let (state, rest) = rest.split_at(2 * width);
        let (bounds, rest) = rest.split_at(if header & BOUNDED != 0 { 4 * width } else { 0 });
        let symbolic = SymbolicState {
            state: state.as_chunks().0,
            bounds: bounds.as_chunks().0,
            frozen: header & FROZEN != 0,
            universal: header & UNIVERSAL != 0,
        };
        (PackedStateView { hash, row, symbolic, link }, self.words.len() - rest.len())
    }

    /// The states from this position on, each with its position.
    #[inline]
    pub(crate) fn from(
        &self,
        mut start: usize,
    ) -> impl Iterator<Item = (usize, PackedStateView<'_>)> + Clone {
        std::iter::from_fn(move || {
            let (entry, next) = (start < self.end()).then(|| self.get(start))?;
            Some((std::mem::replace(&mut start, next), entry))
        })
    }
}
