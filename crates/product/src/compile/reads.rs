//! For each location, the bits of a state that its invariant and the guards of its edges may read.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use timedart_network::analysis::{CellSet, ConditionReads};
use timedart_network::{Cell, Field, Network, Word};

use crate::numbering::{LocationNumbering, ProcessLocationId};
use crate::places::possible_channels;

/// Some bits of one word of a state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MaskedWord {
    pub(crate) word: usize,
    pub(crate) mask: Word,
}

/// Which bits decide the actions and the clock context of a discrete state.
#[derive(Debug)]
pub(crate) struct ReadMasks {
    /// The bits that hold the locations of all processes.
    pub(crate) locations: Vec<MaskedWord>,
    by_location: Vec<LocationReads>,
}

/// The bits that are read because some process is in one location.
#[derive(Debug)]
pub(crate) struct LocationReads {
    /// To list the actions: by the invariant, and by the guards and channel indices of all edges.
    pub(crate) actions: Vec<MaskedWord>,
    /// To find the clock context: by the invariant, and by the edges that may use an urgent channel.
    pub(crate) context: Vec<MaskedWord>,
    /// Whether an edge from it may send or receive on an urgent channel.
    pub(crate) has_urgent_channel: bool,
}

/// Holds sets of bits that were computed during a search.
#[derive(Default)]
pub(crate) struct MaskList {
    masks: Vec<MaskedWord>,
    /// For each word of a state, the bits of the union that is being built. It is all zeros otherwise.
    union: Vec<Word>,
}

/// One set of bits in a [`MaskList`].
#[derive(Clone, Copy)]
pub(crate) struct MaskRange {
    start: u32,
    end: u32,
}

impl MaskRange {
    pub(crate) fn is_empty(self) -> bool {
        self.start == self.end
    }
}

impl MaskList {
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.masks[..])
    }

    pub(crate) fn clear(&mut self) {
        self.masks.clear();
    }

    /// Adds the union of some sets of bits.
    #[inline(never)]
    pub(crate) fn add_union<'m>(
        &mut self,
        sets: impl Iterator<Item = &'m [MaskedWord]>,
    ) -> MaskRange {
        let start = self.masks.len();
        for masked in sets.flatten() {
            self.union.resize(self.union.len().max(masked.word + 1), 0);
            if self.union[masked.word] == 0 {
                self.masks.push(*masked);
            }
            self.union[masked.word] |= masked.mask;
        }
        for masked in &mut self.masks[start..] {
            masked.mask = std::mem::take(&mut self.union[masked.word]);
        }
        MaskRange { start: start as u32, end: self.masks.len() as u32 }
    }

    /// A key for a cache: a number, followed by the values that a set of bits has in a state.
    #[inline(always)]
    pub(crate) fn key(
        &self,
        number: usize,
        MaskRange { start, end }: MaskRange,
        state: &[Word],
    ) -> impl Iterator<Item = Word> + Clone {
        let values = self.masks[start as usize..end as usize].iter().map(|masked| masked.of(state));
        std::iter::once(number as Word).chain(values)
    }
}

impl MaskedWord {
    #[inline(always)]
    pub(crate) fn of(self, state: &[Word]) -> Word {
        state[self.word] & self.mask
    }
}

impl ReadMasks {
    /// Analyses a network, unless its code is too large for that or `cancel` is raised.
    pub(crate) fn new(
        network: &Network,
        numbering: &LocationNumbering,
        cancel: &AtomicBool,
    ) -> Option<ReadMasks> {
        let ConditionReads { guards, invariants } = ConditionReads::new(network, cancel)?;
        let mut for_context: Vec<CellSet> = invariants.into_iter().flatten().collect();
        let mut for_actions = for_context.clone();
        let mut has_urgent_channel = vec![false; numbering.len()];
        for (edge, reads) in network.edges.iter().zip(&guards) {
            let source = numbering.id(edge.process, edge.source).index();
            for_actions[source].add(reads);
            let channels = edge.sync.iter().flat_map(|it| possible_channels(network, &it.channel));
            if channels.into_iter().any(|channel| network.channel(channel).urgent) {
                for_context[source].add(reads);
                has_urgent_channel[source] = true;
            }
        }
        let masks = |cells: &CellSet| {
            masks_of(cells.iter().filter_map(|address| match network.memory.cell(address) {
                Cell::Variable(field) => Some(field),
                _ => None,
            }))
        };
        let by_location = (0..numbering.len()).map(|at| LocationReads {
            actions: masks(&for_actions[at]),
            context: masks(&for_context[at]),
            has_urgent_channel: has_urgent_channel[at],
        });
        Some(ReadMasks {
            locations: masks_of(network.processes.iter().map(|process| process.location)),
            by_location: by_location.collect(),
        })
    }

    pub(crate) fn at(&self, location: ProcessLocationId) -> &LocationReads {
        &self.by_location[location.index()]
    }
}

/// The bits of some fields, word by word.
fn masks_of(fields: impl Iterator<Item = Field>) -> Vec<MaskedWord> {
    let mut masks = BTreeMap::<usize, Word>::new();
    for field in fields.filter(|field| field.mask() != 0) {
        *masks.entry(field.word()).or_default() |= Word::from(field.mask()) << field.shift();
    }
    masks.into_iter().map(|(word, mask)| MaskedWord { word, mask }).collect()
}
