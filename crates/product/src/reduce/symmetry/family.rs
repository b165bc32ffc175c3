//! How a permutation of ids acts on processes and cells.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use timedart_network::analysis::CellSet;
use timedart_network::{Actual, Address, Network, ProcessId};

use super::terms::ModelTerms;
use super::types::InferredType;

/// A group of processes that may be interchangeable, with the ids that tell them apart.
#[derive(Clone, Debug)]
pub(super) struct ProcessFamily {
    /// The inferred type of the ids. It is `None` for instances with equal arguments, which have no
    /// ids in the model and are given their positions in the system as ids.
    pub(super) ty: Option<InferredType>,
    /// The ids, in increasing order.
    pub(super) values: Vec<i32>,
    members: BTreeMap<ProcessId, ProcessKeyInFamily>,
    by_key: HashMap<ProcessKeyInFamily, ProcessId>,
    /// The ranges of cells that move with a process when instances are permuted, keyed by their
    /// first address. They are its own variables, and those that are passed by reference to it
    /// alone.
    blocks: BTreeMap<Address, ProcessOwnedCells>,
    blocks_of: HashMap<ProcessId, Vec<Range<Address>>>,
}

/// What identifies a process within its family. A permutation maps a process to the one whose key
/// has the permuted ids and is otherwise the same.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct ProcessKeyInFamily {
    template: usize,
    ids: Vec<i32>,
    other_arguments: Vec<i32>,
}

/// A range of consecutive cells, such as the local variables of a process, that moves with that
/// process when instances are permuted.
#[derive(Clone, Debug)]
struct ProcessOwnedCells {
    end: Address,
    owner: ProcessId,
    /// The position of this range among the cell ranges of its process. A permutation maps it to
    /// the range at the same position of another process.
    number: usize,
}

/// A permutation of ids. An id that it does not list is mapped to itself.
pub(super) type IdPermutation = HashMap<i32, i32>;

/// A permutation of ids, with the permutations of processes and cells that it induces.
#[derive(Debug)]
pub(super) struct NetworkPermutation {
    pub(super) ty: Option<InferredType>,
    pub(super) ids: IdPermutation,
    pub(super) processes: Vec<ProcessId>,
    pub(super) cells: Vec<Address>,
}

impl ProcessFamily {
    /// The family of the processes that have an argument of this type. `is_id` tells, for a
    /// template and a parameter's position, whether that parameter has the type.
    pub(super) fn numbered(
        network: &Network,
        terms: &ModelTerms,
        ty: InferredType,
        is_id: impl Fn(usize, usize) -> bool,
    ) -> Option<ProcessFamily> {
        let members = network.processes.iter().enumerate().filter_map(|(index, process)| {
            let mut key = ProcessKeyInFamily {
                template: process.template,
                ids: Vec::new(),
                other_arguments: Vec::new(),
            };
            for (position, argument) in process.arguments.iter().enumerate() {
                match *argument {
                    Actual::Value(value) if is_id(process.template, position) => {
                        key.ids.push(value)
                    }
                    Actual::Value(value) => key.other_arguments.push(value),
                    Actual::Cells(_) => {}
                }
            }
            (!key.ids.is_empty()).then_some((ProcessId::new(index), key))
        });
        ProcessFamily::new(network, terms, Some(ty), members.collect())
    }

    /// The groups of instances that have no id parameter, and are alike because they have the same
    /// template and equal value arguments.
    pub(super) fn unnumbered(network: &Network, terms: &ModelTerms) -> Vec<ProcessFamily> {
        let mut groups = BTreeMap::<_, BTreeMap<_, _>>::new();
        for (index, process) in network.processes.iter().enumerate() {
            let values = process.arguments.iter().filter_map(|argument| match *argument {
                Actual::Value(value) => Some(value),
                Actual::Cells(_) => None,
            });
            let key = ProcessKeyInFamily {
                template: process.template,
                ids: vec![index as i32],
                other_arguments: Vec::new(),
            };
            groups
                .entry((process.template, Vec::from_iter(values)))
                .or_default()
                .insert(ProcessId::new(index), key);
        }
        groups
            .into_values()
            .filter_map(|members| ProcessFamily::new(network, terms, None, members))
            .collect()
    }

    fn new(
        network: &Network,
        terms: &ModelTerms,
        ty: Option<InferredType>,
        members: BTreeMap<ProcessId, ProcessKeyInFamily>,
    ) -> Option<ProcessFamily> {
        let values: BTreeSet<_> =
            members.values().flat_map(|key| key.ids.iter().copied()).collect();
        let by_key: HashMap<_, _> =
            members.iter().map(|(&process, key)| (key.clone(), process)).collect();
        if values.len() < 2 || by_key.len() < members.len() {
            return None;
        }
        let values = values.into_iter().collect();
        let blocks = BTreeMap::new();
        let blocks_of = HashMap::new();
        let mut family = ProcessFamily { ty, values, members, by_key, blocks, blocks_of };
        family.assign_blocks(network, terms);
        Some(family)
    }

    /// Decides which cells move with which process. The cells passed for a reference parameter do
    /// if no two instances share them. An element of an array that is indexed by ids does not,
    /// because it already moves with its index.
    fn assign_blocks(&mut self, network: &Network, terms: &ModelTerms) {
        let mut candidates = BTreeMap::<_, Vec<_>>::new();
        for &id in self.members.keys() {
            let process = network.process(id);
            candidates
                .entry((None, process.template))
                .or_default()
                .push((id, process.cells.clone()));
            for (position, argument) in process.arguments.iter().enumerate() {
                if let Actual::Cells(cells) = argument {
                    candidates
                        .entry((Some(position), process.template))
                        .or_default()
                        .push((id, cells.clone()));
                }
            }
        }
        let mut taken = CellSet::default();
        for blocks in candidates.into_values() {
            let mut with_these = taken.clone();
            let is_free = blocks.iter().all(|(_, block)| {
                let cells = CellSet::run(block.start.0..block.end.0);
                let is_element = terms.layout.subscripts(block.start).any(|it| {
                    self.is_id(terms, it.ty) && it.array.cells() > block.end.0 - block.start.0
                });
                !is_element && !with_these.meets(&cells) && with_these.add(&cells)
            });
            if is_free {
                taken = with_these;
                for (owner, block) in blocks {
                    let own = self.blocks_of.entry(owner).or_default();
                    self.blocks.insert(
                        block.start,
                        ProcessOwnedCells { end: block.end, owner, number: own.len() },
                    );
                    own.push(block);
                }
            }
        }
    }

    pub(super) fn first_process(&self) -> ProcessId {
        *self.members.keys().next().expect("a family has members")
    }

    pub(super) fn is_id(&self, terms: &ModelTerms, ty: InferredType) -> bool {
        self.ty == Some(terms.types.find(ty))
    }

    fn block(&self, cell: Address) -> Option<(Address, &ProcessOwnedCells)> {
        let (&start, block) = self.blocks.range(..=cell).next_back()?;
        (cell < block.end).then_some((start, block))
    }

    /// The ids that determine a cell's position: those of the process that owns it, and its array
    /// indices that are ids.
    pub(super) fn coordinates(
        &self,
        terms: &ModelTerms,
        cell: Address,
    ) -> impl Iterator<Item = i32> {
        let own =
            self.block(cell).into_iter().flat_map(|(_, block)| &self.members[&block.owner].ids);
        let indices = terms.layout.subscripts(cell).filter(|it| self.is_id(terms, it.ty));
        own.copied().chain(indices.map(|it| it.value))
    }

    fn process_image(&self, process: ProcessId, map: &impl Fn(i32) -> i32) -> Option<ProcessId> {
        let Some(key) = self.members.get(&process) else { return Some(process) };
        self.by_key
            .get(&ProcessKeyInFamily {
                ids: key.ids.iter().copied().map(map).collect(),
                ..key.clone()
            })
            .copied()
    }

    /// The cell to which a permutation of ids maps a cell, if the network has one there.
    pub(super) fn cell_image(
        &self,
        terms: &ModelTerms,
        cell: Address,
        map: &impl Fn(i32) -> i32,
    ) -> Option<Address> {
        let mut image = i64::from(cell.0);
        for index in terms.layout.subscripts(cell).filter(|it| self.is_id(terms, it.ty)) {
            let moved =
                Some(map(index.value)).filter(|&value| index.array.range.contains(value))?;
            image += (i64::from(moved) - i64::from(index.value)) * i64::from(index.array.stride);
        }
        if let Some((start, block)) = self.block(cell) {
            let twin =
                self.blocks_of.get(&self.process_image(block.owner, map)?)?.get(block.number)?;
            if twin.end.0 - twin.start.0 != block.end.0 - start.0 {
                return None;
            }
            image += i64::from(twin.start.0) - i64::from(start.0);
        }
        u32::try_from(image).ok().map(Address)
    }

    /// Extends a permutation of ids to processes and cells. Returns `None` if the result is no
    /// bijection.
    pub(super) fn permutation(
        &self,
        network: &Network,
        terms: &ModelTerms,
        ids: IdPermutation,
    ) -> Option<NetworkPermutation> {
        let map = |id| ids.get(&id).copied().unwrap_or(id);
        let processes =
            (0..network.processes.len()).map(|it| self.process_image(ProcessId::new(it), &map));
        let processes = processes.collect::<Option<_>>()?;
        let mut is_taken = vec![false; network.memory.end().index()];
        let cells = (0..network.memory.end().0).map(|cell| {
            let image = self.cell_image(terms, Address(cell), &map)?;
            (!std::mem::replace(is_taken.get_mut(image.index())?, true)).then_some(image)
        });
        let cells = cells.collect::<Option<_>>()?;
        Some(NetworkPermutation { ty: self.ty, ids, processes, cells })
    }

    /// The two permutations that generate all permutations of some ids: a swap of the first two,
    /// and a cycle through all. If both are automorphisms of the model, every permutation is.
    pub(super) fn generators(
        &self,
        network: &Network,
        terms: &ModelTerms,
        values: &[i32],
    ) -> Option<Vec<NetworkPermutation>> {
        let cycle = |values: &[i32]| {
            values.iter().copied().zip(values.iter().copied().cycle().skip(1)).collect()
        };
        let lengths = BTreeSet::from([2, values.len()]);
        lengths
            .into_iter()
            .map(|length| self.permutation(network, terms, cycle(&values[..length])))
            .collect()
    }
}

impl NetworkPermutation {
    /// Applies the permutation to a value of some inferred type. Only values whose type is that of
    /// the ids change.
    pub(super) fn value(&self, terms: &ModelTerms, ty: InferredType, value: i32) -> i32 {
        let image = self.ids.get(&value).filter(|_| self.ty == Some(terms.types.find(ty)));
        image.copied().unwrap_or(value)
    }

    pub(super) fn commutes_with(&self, other: &NetworkPermutation) -> bool {
        let mut both = self.cells.iter().zip(&other.cells);
        both.all(|(one, two)| other.cells[one.index()] == self.cells[two.index()])
    }
}
