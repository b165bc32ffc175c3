//! For each location, the bits of a state that its invariant and the guards of its edges may read.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use timedart_network::analysis::{CellSet, ConditionReads};
use timedart_network::{Cell, Field, Network, Word};

use crate::network_facts::possible_channels;
use crate::numbering::{LocationNumbering, ProcessLocationId};

/// Some bits of one word of a state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MaskedWord {
    pub(crate) word: usize,
    pub(crate) mask: Word,
}

/// For each location, the bits of a packed state that its guards and invariants read. The caches
/// use them as keys, since states that agree in those bits have the same actions and clock context.
#[derive(Debug)]
pub(crate) struct ReadMasks {
    /// The bits that hold the locations of all processes.
    pub(crate) locations: Vec<MaskedWord>,
    by_location: Vec<LocationReads>,
}

/// The bits of a packed state that the invariant of one location and the labels of its outgoing
/// edges read.
#[derive(Debug)]
pub(crate) struct LocationReads {
    /// The bits that decide which actions a state has: those that the invariant reads, and those
    /// that the guards and channel indices of the outgoing edges read.
    pub(crate) actions: Vec<MaskedWord>,
    /// The bits that decide a state's clock context: those that the invariant reads, and those that
    /// the outgoing edges on urgent channels read.
    pub(crate) context: Vec<MaskedWord>,
    /// Whether an outgoing edge of the location may send or receive on an urgent channel.
    pub(crate) has_urgent_channel: bool,
}

/// A buffer of bit masks over packed states. Each mask is the union of what several locations read,
/// and is computed when a search first needs it.
#[derive(Default)]
pub(crate) struct MaskList {
    masks: Vec<MaskedWord>,
    /// For each word of a state, the bits of the union that is being built. It is all zeros otherwise.
    union: Vec<Word>,
}

/// The position in a [`MaskList`] of one mask over a packed state.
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

    /// Appends the union of some masks to the list, and gives its position.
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

    /// Builds the key for a cache lookup: `number`, followed by the bits of `state` that one of the
    /// list's masks selects.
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

/// The mask that selects some fields of a packed state, with one entry for each word that it
/// touches.
fn masks_of(fields: impl Iterator<Item = Field>) -> Vec<MaskedWord> {
    let mut masks = BTreeMap::<usize, Word>::new();
    for field in fields.filter(|field| field.mask() != 0) {
        *masks.entry(field.word()).or_default() |= Word::from(field.mask()) << field.shift();
    }
    masks.into_iter().map(|(word, mask)| MaskedWord { word, mask }).collect()
}
