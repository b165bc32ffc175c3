//! A list of symbolic states, packed into one vector.

use timedart_network::Word;

use super::link::ParentLink;
use crate::space::{SymbolicState, VectorBlock};

/// A sequence of symbolic states, without their discrete states. Each is written as a header, its
/// parent link if it has one, its clock values and, for a dart, its bounds.
#[derive(Clone, Default)]
pub(crate) struct SymbolicStateList {
    blocks: Vec<VectorBlock>,
}

/// A view of one state in a [`SymbolicStateList`].
#[derive(Clone, Copy)]
pub(crate) struct LinkedState<'a> {
    pub(crate) symbolic: SymbolicState<'a>,
    pub(crate) link: Option<ParentLink>,
}

const FROZEN: Word = 1;
const UNIVERSAL: Word = 2;
const BOUNDED: Word = 4;
const LINKED: Word = 8;

impl<'a> From<SymbolicState<'a>> for LinkedState<'a> {
    fn from(symbolic: SymbolicState<'a>) -> Self {
        LinkedState { symbolic, link: None }
    }
}

impl SymbolicStateList {
    /// The position at which the next state will start, which is also the size of the list in blocks.
    #[inline]
    pub(crate) fn end(&self) -> usize {
        self.blocks.len()
    }

    /// Removes the states from this position on.
    #[inline]
    pub(crate) fn truncate(&mut self, start: usize) {
        self.blocks.truncate(start);
    }

    /// The memory that the states in the list take, without spare capacity.
    #[inline]
    pub(crate) fn used_bytes(&self) -> usize {
        size_of_val(&self.blocks[..])
    }

    /// The memory that the list has allocated, including spare capacity.
    pub(crate) fn bytes(&self) -> usize {
        self.blocks.capacity() * size_of::<VectorBlock>()
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, LinkedState { symbolic, link }: LinkedState) {
        let flag = |flag: Word, is_set: bool| if is_set { flag } else { 0 };
        let flags = Word::from(symbolic.breadth) << 32
            | flag(FROZEN, symbolic.frozen)
            | flag(UNIVERSAL, symbolic.universal)
            | flag(BOUNDED, !symbolic.bounds.is_empty())
            | flag(LINKED, link.is_some());
        let header = [symbolic.state.len() as Word, flags];
        // Most states are a single block, and are written with one test of the capacity.
        match (link, symbolic.state, symbolic.bounds) {
            (None, &[state], []) => self.blocks.extend([header, state]),
            (None, &[state], &[lower, upper]) => self.blocks.extend([header, state, lower, upper]),
            (_, state, bounds) => self.push_parts(header, link, state, bounds),
        }
    }

    fn push_parts(
        &mut self,
        header: VectorBlock,
        link: Option<ParentLink>,
        state: &[VectorBlock],
        bounds: &[VectorBlock],
    ) {
        self.blocks.push(header);
        if let Some(link) = link {
            self.blocks.push(link.to_words());
        }
        self.blocks.extend_from_slice(state);
        if !bounds.is_empty() {
            self.blocks.extend_from_slice(bounds);
        }
    }

    /// The state at a position.
    #[inline(always)]
    pub(crate) fn get(&self, start: usize) -> LinkedState<'_> {
        Self::read(&self.blocks[start..]).next().expect("a state starts there")
    }

    #[inline(always)]
    pub(crate) fn iter(&self) -> impl Iterator<Item = LinkedState<'_>> {
        Self::read(&self.blocks)
    }

    /// The list as plain vector blocks, which [`Self::read`] can decode.
    pub(crate) fn blocks(&self) -> &[VectorBlock] {
        &self.blocks
    }

    /// The states in the packed form of a list.
    #[inline(always)]
    pub(crate) fn read(mut blocks: &[VectorBlock]) -> impl Iterator<Item = LinkedState<'_>> {
        std::iter::from_fn(move || {
            let &[width, flags] = blocks.split_off_first()?;
            let link = match flags & LINKED {
                0 => None,
                _ => Some(ParentLink::from_words(*blocks.split_off_first()?)),
            };
            let state = blocks.split_off(..width as usize)?;
            let bounds =
                blocks.split_off(..if flags & BOUNDED != 0 { 2 * state.len() } else { 0 })?;
            let (frozen, universal) = (flags & FROZEN != 0, flags & UNIVERSAL != 0);
            Some(LinkedState {
                symbolic: SymbolicState {
                    state,
                    bounds,
                    breadth: (flags >> 32) as u32,
                    frozen,
                    universal,
                },
                link,
            })
        })
    }
}
