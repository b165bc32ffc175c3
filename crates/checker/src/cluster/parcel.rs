//! Successors as bytes, many to a parcel.
//!
//! A successor is first written out as words: a header, the discrete state, the symbolic state, its
//! bounds and its link. None of those holds an id that only one process knows. Neighbours in a parcel
//! mostly have a parent in common, so only the words that differ from the last successor's are sent,
//! with a byte before each eight that says which.

use timedart_network::Word;
use timedart_product::ActionId;

use crate::space::SymbolicState;
use crate::store::{LinkId, ParentLink, SuccessorId};

const GROUP: usize = 8;
const WORD: usize = size_of::<Word>();

/// The low half of a header counts the blocks of the symbolic state, and these are above it.
const FROZEN: Word = 1 << 32;
const UNIVERSAL: Word = 1 << 33;
const BOUNDED: Word = 1 << 34;
const LINKED: Word = 1 << 35;

/// A successor on its way to its owner.
#[derive(Clone, Copy)]
pub(crate) struct RoutedState<'s> {
    pub(crate) discrete: &'s [Word],
    pub(crate) symbolic: SymbolicState<'s>,
    pub(crate) link: Option<ParentLink>,
}

/// A parcel that is being filled.
#[derive(Default)]
pub(super) struct Packet {
    bytes: Vec<u8>,
    /// The words as the reader will have them.
    last: Vec<Word>,
}

/// Reads the successors of a parcel.
pub(crate) struct Reader<'p> {
    bytes: &'p [u8],
    discrete_words: usize,
    last: Vec<Word>,
}

impl RoutedState<'_> {
    /// Replaces `words` by its own.
    #[inline]
    pub(super) fn write(&self, words: &mut Vec<Word>) {
        let SymbolicState { state, bounds, frozen, universal } = self.symbolic;
        let flag = |flag: Word, is_set: bool| if is_set { flag } else { 0 };
        let flags = flag(FROZEN, frozen)
            | flag(UNIVERSAL, universal)
            | flag(BOUNDED, !bounds.is_empty())
            | flag(LINKED, self.link.is_some());
        words.clear();
        words.push(flags | state.len() as Word);
        words.extend_from_slice(self.discrete);
        words.extend_from_slice(state.as_flattened());
        words.extend_from_slice(bounds.as_flattened());
        if let Some(ParentLink { parent, via }) = self.link {
            words.extend([parent.0, Word::from(via.action.0) << 32 | Word::from(via.ordinal)]);
        }
    }

    /// How many of its words, from the first on, tell it from every other state.
    #[inline]
    pub(super) fn key_words(&self) -> usize {
        1 + self.discrete.len() + 2 * self.symbolic.state.len()
    }
}

impl Packet {
    pub(super) fn len(&self) -> usize {
        self.bytes.len()
    }

    /// Adds the words of a successor.
    #[inline]
    pub(super) fn push(&mut self, words: &[Word]) {
        if self.last.len() < words.len() {
            self.last.resize(words.len(), 0);
        }
        for (words, last) in words.chunks(GROUP).zip(self.last.chunks_mut(GROUP)) {
            // Every word is written and only a changed one is kept, since a branch would be a guess.
            let (mut group, mut end, mut changed) = ([0; 1 + GROUP * WORD], 1, 0);
            for (position, (&word, last)) in words.iter().zip(last).enumerate() {
                let differs = std::mem::replace(last, word) != word;
                group[end..end + WORD].copy_from_slice(&word.to_le_bytes());
                end += WORD * usize::from(differs);
                changed |= u8::from(differs) << position;
            }
            group[0] = changed;
            let length = self.bytes.len() + end;
            self.bytes.extend_from_slice(&group);
            self.bytes.truncate(length);
        }
    }

    /// The parcel. The next starts afresh.
    pub(super) fn seal(&mut self) -> Vec<u8> {
        self.last.clear();
        // With room for the byte that marks it as a parcel.
        let mut parcel = Vec::with_capacity(self.bytes.len() + 1);
        parcel.append(&mut self.bytes);
        parcel
    }
}

impl<'p> Reader<'p> {
    pub(crate) fn new(parcel: &'p [u8], discrete_words: usize) -> Self {
        Reader { bytes: parcel, discrete_words, last: vec![0; GROUP] }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// The next successor, unless the parcel breaks off.
    #[inline]
    pub(crate) fn read(&mut self) -> Option<RoutedState<'_>> {
        self.read_group(0)?;
        let header = self.last[0];
        let has = |flag: Word| header & flag != 0;
        let state_words = 2 * (header as u32 as usize);
        let bounds_words = if has(BOUNDED) { 2 * state_words } else { 0 };
        let length =
            1 + self.discrete_words + state_words + bounds_words + 2 * usize::from(has(LINKED));
        for start in (GROUP..length).step_by(GROUP) {
            if self.last.len() == start {
                self.last.extend([0; GROUP]);
            }
            self.read_group(start)?;
        }
        let (discrete, rest) = self.last[1..length].split_at(self.discrete_words);
        let (state, rest) = rest.split_at(state_words);
        let (bounds, rest) = rest.split_at(bounds_words);
        let link = rest.first_chunk().map(|&[parent, via]| ParentLink {
            parent: LinkId(parent),
            via: SuccessorId { action: ActionId((via >> 32) as u32), ordinal: via as u32 },
        });
        let symbolic = SymbolicState {
            state: state.as_chunks().0,
            bounds: bounds.as_chunks().0,
            frozen: has(FROZEN),
            universal: has(UNIVERSAL),
        };
        Some(RoutedState { discrete, symbolic, link })
    }

    #[inline]
    fn read_group(&mut self, start: usize) -> Option<()> {
        let mut changed = *self.bytes.split_off_first()?;
        let words = self.bytes.split_off(..changed.count_ones() as usize * WORD)?;
        for &word in words.as_chunks().0 {
            self.last[start + changed.trailing_zeros() as usize] = Word::from_le_bytes(word);
            changed &= changed - 1;
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn successors_of_any_width_come_back_and_a_cut_is_noticed() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut packet, mut sent, mut ends) = (Packet::default(), Vec::new(), vec![0]);
        for _ in 0..40 {
            let discrete = [(); 5].map(|()| random.u64(..3));
            let width = random.usize(1..6);
            let blocks: Vec<_> =
                (0..3 * width).map(|_| [random.u64(..2), random.u64(..)]).collect();
            let (state, bounds) = blocks.split_at(width);
            let bounds = if random.bool() { bounds } else { &[] };
            let symbolic =
                SymbolicState { state, bounds, frozen: random.bool(), universal: random.bool() };
            let link = random
                .bool()
                .then(|| ParentLink { parent: LinkId(random.u64(..)), via: SuccessorId::DELAY });
            let mut words = Vec::new();
            RoutedState { discrete: &discrete, symbolic, link }.write(&mut words);
            packet.push(&words);
            sent.push(words);
            ends.push(packet.len());
        }
        let parcel = packet.seal();
        let read_all = |parcel| {
            let (mut reader, mut all) = (Reader::new(parcel, 5), Vec::new());
            while !reader.is_empty() {
                let mut words = Vec::new();
                reader.read()?.write(&mut words);
                all.push(words);
            }
            Some(all)
        };
        assert_eq!(read_all(&parcel), Some(sent));
        assert!((0..600).all(|end| read_all(&parcel[..end]).is_some() == ends.contains(&end)));
    }
}
