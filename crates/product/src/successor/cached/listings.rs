//! The actions of discrete states, by their locations and the variables that are read there.
//!
//! The actions and the clock context of a state depend only on its locations, and on the variables
//! that the invariants and guards at those locations read. Most variables are read in only a few
//! locations, so many states agree on all of that, and the first one's actions serve the others.

use timedart_network::Word;

use super::steps::ClockContextId;
use crate::cache::WordMap;
use crate::compile::{CompiledNetwork, MaskList, MaskRange, ReadMasks};
use crate::transition::ActionList;

/// A cache of the actions and clock contexts of discrete states, keyed by their locations and the
/// variables that are read there.
#[derive(Default)]
pub(super) struct ActionListCache {
    /// Numbers the location vectors.
    vectors: WordMap,
    /// For each location vector, the bits of a state that its invariants and the guards of its
    /// edges read.
    read_at: Vec<MaskRange>,
    masks: MaskList,
    /// A key is the number of a location vector, followed by the bits that are read there. A value is
    /// the clock context and whether a strict bound is hidden, followed by the interned actions.
    listings: WordMap,
    /// The number that `vectors` has given to the location vector of the state that was looked up
    /// last.
    last_vector_index: usize,
}

impl ActionListCache {
    #[inline]
    pub(super) fn bytes(&self) -> usize {
        let by_vector = self.vectors.bytes() + size_of_val(&self.read_at[..]) + self.masks.bytes();
        by_vector + self.listings.bytes()
    }

    pub(super) fn clear(&mut self) {
        self.vectors.clear();
        self.read_at.clear();
        self.masks.clear();
        self.listings.clear();
    }

    /// If the actions of a state are remembered, makes them those of `actions`, and gives the state's
    /// clock context.
    #[inline(always)]
    pub(super) fn restore(
        &mut self,
        tables: &CompiledNetwork,
        reads: &ReadMasks,
        state: &[Word],
        actions: &mut ActionList,
    ) -> Option<ClockContextId> {
        self.last_vector_index =
            self.vectors.number(reads.locations.iter().map(|masked| masked.of(state)));
        if self.last_vector_index == self.read_at.len() {
            let current = tables.numbering.all_current(state);
            self.read_at.push(self.masks.add_union(current.map(|at| &reads.at(at).actions[..])));
        }
        let key =
            self.masks.key(self.last_vector_index, self.read_at[self.last_vector_index], state);
        let (&header, interned) = self.listings.get(key)?.split_first()?;
        actions.restore(interned.iter().map(|&position| position as u32), header & 1 == 1);
        Some(ClockContextId((header >> 1) as u32))
    }

    /// Remembers the actions of the state that was looked up last. They must all be interned.
    pub(super) fn remember(
        &mut self,
        state: &[Word],
        context: ClockContextId,
        actions: &ActionList,
    ) {
        let header = Word::from(context.0) << 1 | Word::from(actions.strict);
        let interned = actions.ids().map(|action| actions.position(action) as Word);
        let key =
            self.masks.key(self.last_vector_index, self.read_at[self.last_vector_index], state);
        self.listings.insert(key, [header].into_iter().chain(interned));
    }
}
