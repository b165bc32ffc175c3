//! The flat automaton: what all searches of one network share.

use std::collections::HashSet;

use timedart_network::{ClockId, Network, Reset, Word};

use crate::assumptions::{Assumptions, Finding};
use crate::locations::Locations;
use crate::tables::Tables;
use crate::{Closed, Cursor, LocationId, Refinement};

/// The product of a network's processes, as far as searches have asked for it.
#[derive(Debug)]
pub struct Automaton<'n> {
    pub(crate) network: &'n Network,
    pub(crate) tables: Tables<'n>,
    pub(crate) assumptions: Assumptions,
    pub(crate) locations: Locations,
    closed: Option<Closed>,
}

impl<'n> Automaton<'n> {
    /// An automaton with no location built yet.
    pub fn new(network: &'n Network) -> Self {
        let assumptions = Assumptions::new(network);
        Automaton {
            network,
            tables: Tables::new(network),
            locations: no_locations(network, &assumptions),
            assumptions,
            closed: Closed::prove(network),
        }
    }

    /// The network that it flattens.
    pub fn network(&self) -> &'n Network {
        self.network
    }

    /// The proof that it has no strict bound, if it has none.
    pub fn closed(&self) -> Option<Closed> {
        self.closed
    }

    /// A way to read and extend it. Each thread needs its own.
    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::new(self)
    }

    /// A clock that starts at 0 and that the model never mentions, for a search to measure with.
    pub fn spare_clock(&self) -> ClockId {
        ClockId::new(self.network.clocks.len())
    }

    /// The number of clocks, the spare one included.
    pub fn clocks(&self) -> usize {
        self.network.clocks.len() + 1
    }

    /// The first value of every clock, the spare one included.
    pub fn initial_resets(&self) -> Vec<Reset> {
        let values = self.network.clocks.iter().map(|clock| clock.initial).chain([0]);
        values
            .enumerate()
            .map(|(index, value)| Reset { clock: ClockId::new(index), value })
            .collect()
    }

    /// The number of clock differences that its locations keep a hidden bit for.
    pub fn hidden_bits(&self) -> usize {
        self.assumptions.diagonals.len()
    }

    /// The locations built so far. A search may not have reached them all.
    pub fn locations(&self) -> impl ExactSizeIterator<Item = LocationId> + use<> {
        self.locations.ids()
    }

    /// The network's discrete state at a location.
    pub fn state(&self, location: LocationId) -> Vec<Word> {
        let mut state = vec![0; self.words()];
        self.locations.read(location, &mut state);
        state.truncate(self.network.memory.initial().len());
        state
    }

    /// Says that a location will be read soon.
    #[inline]
    pub fn prefetch(&self, location: LocationId) {
        self.locations.prefetch(location);
    }

    /// How many of the network's discrete states these locations are, hidden bits aside.
    pub fn count_states(&self, locations: impl Iterator<Item = LocationId>) -> usize {
        let significant = self.network.memory.significant();
        let visible = |location| -> Vec<Word> {
            self.state(location).iter().zip(significant).map(|(word, mask)| word & mask).collect()
        };
        locations.map(visible).collect::<HashSet<_>>().len()
    }

    /// The memory that its locations take.
    pub fn bytes(&self) -> usize {
        self.locations.bytes()
    }

    /// Corrects a guess. Any search, and any [`Bounds`](crate::Bounds), must then start afresh.
    pub fn refine(&mut self, refinement: Refinement) {
        self.assumptions.correct(refinement.0);
        if let Finding::Diagonal(_) = refinement.0 {
            self.forget_locations();
        }
    }

    /// Goes back to the first guesses, so that one query's clock differences burden no other.
    pub fn forget_refinements(&mut self) {
        self.assumptions = Assumptions::new(self.network);
        self.forget_locations();
    }

    /// Frees the locations built so far.
    pub fn forget_locations(&mut self) {
        self.locations = no_locations(self.network, &self.assumptions);
    }

    /// The word and the mask of a diagonal's hidden bit.
    pub(crate) fn hidden_bit(&self, diagonal: usize) -> (usize, Word) {
        let bits = Word::BITS as usize;
        (self.network.memory.initial().len() + diagonal / bits, 1 << (diagonal % bits))
    }

    /// The words in a location: the network's state, and then the hidden bits.
    pub(crate) fn words(&self) -> usize {
        self.network.memory.initial().len() + hidden_words(&self.assumptions)
    }
}

fn hidden_words(assumptions: &Assumptions) -> usize {
    assumptions.diagonals.len().div_ceil(Word::BITS as usize)
}

fn no_locations(network: &Network, assumptions: &Assumptions) -> Locations {
    Locations::new(&network.memory, hidden_words(assumptions))
}
