//! Dead-variable reduction: a variable whose value can no longer matter is reset to 0.
//!
//! Two states that differ only in variables that are not [live](LiveVariables) have the same
//! guards, invariants, resets and run-time errors, and their successors again differ only in such
//! variables. So they are bisimilar and agree on the query, and the one whose dead variables are 0
//! can represent both.

use std::collections::{BTreeSet, HashMap};

use timedart_network::analysis::{CellSet, LiveVariables, Summary};
use timedart_network::{EdgeId, Field, Network, ProcessId, Word};

/// Tables for resetting dead variables. After a step, only the variables that the step may have
/// killed or written are examined.
#[derive(Debug, PartialEq)]
pub(crate) struct DeadVariables {
    groups: Vec<VariablesWithSameLiveness>,
    /// For each edge, the groups of variables that may have become dead by taking it, and so may
    /// need a reset.
    after: Vec<Vec<u32>>,
}

/// Variables that are live in exactly the same locations, and so are reset together.
#[derive(Debug, Default, PartialEq)]
struct VariablesWithSameLiveness {
    cells: CellSet,
    patches: Vec<MaskedWordReset>,
    readers: Vec<ProcessLiveness>,
}

/// The reset of some variables within one word of the state: the bits under `mask` become `bits`.
#[derive(Clone, Copy, Debug, PartialEq)]
struct MaskedWordReset {
    word: usize,
    mask: Word,
    bits: Word,
}

/// For one process that uses a group of variables, the locations in which those variables are live.
#[derive(Debug, PartialEq)]
struct ProcessLiveness {
    process: ProcessId,
    location: Field,
    live: Vec<bool>,
}

/// The pairs of a process and a location in which a variable is live, ordered by process.
type LiveLocations = Vec<(ProcessId, usize)>;

impl DeadVariables {
    /// Builds the tables for resetting a network's dead variables. Returns `None` if no variable is
    /// ever dead.
    pub(crate) fn new(network: &Network, summary: &Summary, live: &LiveVariables) -> Option<Self> {
        let groups = groups(network, summary, live);
        let mut group_of = vec![None; network.memory.end().index()];
        let mut read_by = vec![Vec::new(); network.processes.len()];
        for (number, group) in (0_u32..).zip(&groups) {
            for cell in group.cells.iter() {
                group_of[cell.index()] = Some(number);
            }
            for it in group.readers.iter() {
                read_by[it.process.index()].push((number, it));
            }
        }
        let all: CellSet = groups.iter().map(|group| &group.cells).collect();
        let after = network.edges.iter().zip(&summary.edges).map(|(edge, effects)| {
            let own = &read_by[edge.process.index()];
            let live_at =
                |at: u32| own.iter().filter(move |it| it.1.live[at as usize]).map(|it| it.0);
            let written = effects.update.writes.common(&all);
            let mut candidates: BTreeSet<_> = live_at(edge.source).collect();
            candidates.extend(written.iter().filter_map(|cell| group_of[cell.index()]));
            for group in live_at(edge.target) {
                candidates.remove(&group);
            }
            candidates.into_iter().collect()
        });
        let after = after.collect();
        (!groups.is_empty()).then_some(DeadVariables { groups, after })
    }

    /// The variables that are dead in some state.
    pub(crate) fn cells(&self) -> CellSet {
        self.groups.iter().map(|group| &group.cells).collect()
    }

    #[inline]
    pub(super) fn reset_after(&self, edges: &[EdgeId], state: &mut [Word]) {
        for &group in edges.iter().flat_map(|edge| &self.after[edge.index()]) {
            self.groups[group as usize].reset_if_dead(state);
        }
    }

    pub(super) fn reset_all(&self, state: &mut [Word]) {
        for group in self.groups.iter() {
            group.reset_if_dead(state);
        }
    }
}

impl VariablesWithSameLiveness {
    #[inline]
    fn reset_if_dead(&self, state: &mut [Word]) {
        if !self.readers.iter().any(|reader| reader.live[reader.location.get(state) as usize]) {
            for &MaskedWordReset { word, mask, bits } in &self.patches {
                state[word] = state[word] & !mask | bits;
            }
        }
    }

    fn add(&mut self, field: Field) {
        let range = field.range();
        let zero = 0.clamp(range.low, range.high).wrapping_sub(range.low) as u32;
        let mask = Word::from(field.mask()) << field.shift();
        let bits = Word::from(zero) << field.shift();
        match self.patches.last_mut().filter(|patch| patch.word == field.word()) {
            Some(patch) => (patch.mask, patch.bits) = (patch.mask | mask, patch.bits | bits),
            None => self.patches.push(MaskedWordReset { word: field.word(), mask, bits }),
        }
    }
}

fn groups(
    network: &Network,
    summary: &Summary,
    live: &LiveVariables,
) -> Vec<VariablesWithSameLiveness> {
    // A variable that is never written has the same value in all states, so resetting it gains
    // nothing.
    let written: CellSet = summary.edges.iter().map(|edge| &edge.update.writes).collect();
    let mut candidates = written.without(&live.always);
    for at in &live.at {
        let throughout = at.iter().cloned().reduce(|all, one| all.common(&one));
        candidates = candidates.without(&throughout.unwrap_or_default());
    }
    let mut liveness: HashMap<_, LiveLocations> = HashMap::new();
    for (process, at) in live.at.iter().enumerate() {
        for (location, cells) in at.iter().enumerate() {
            for cell in cells.common(&candidates).iter() {
                liveness.entry(cell).or_default().push((ProcessId::new(process), location));
            }
        }
    }
    let mut groups = indexmap::IndexMap::<LiveLocations, VariablesWithSameLiveness>::new();
    for variable in &network.variables {
        if candidates.contains(variable.address) && variable.field.mask() != 0 {
            let group = groups.entry(liveness.remove(&variable.address).unwrap_or_default());
            let group = group.or_default();
            group.cells.add(&variable.address.into());
            group.add(variable.field);
        }
    }
    let with_readers = |(liveness, group)| VariablesWithSameLiveness {
        readers: readers(network, liveness),
        ..group
    };
    groups.into_iter().map(with_readers).collect()
}

fn readers(network: &Network, liveness: LiveLocations) -> Vec<ProcessLiveness> {
    let each = liveness.chunk_by(|a, b| a.0 == b.0).map(|locations| {
        let process = network.process(locations[0].0);
        let mut live = vec![false; process.locations.len()];
        for &(_, location) in locations.iter() {
            live[location] = true;
        }
        ProcessLiveness { process: locations[0].0, location: process.location, live }
    });
    each.collect()
}
