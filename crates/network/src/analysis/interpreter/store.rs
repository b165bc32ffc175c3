//! The abstract state: what is known about all cells at one point of the code.

use std::collections::BTreeMap;

use super::Interval;
use crate::analysis::CellSet;
use crate::{Address, Cell, Memory};

/// What is known about an integer: its possible values, and what they depend on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::analysis) struct AbstractValue {
    pub(super) interval: Interval,
    /// The cells on whose values at the start of the label this integer may depend.
    pub(super) inputs: CellSet,
}

/// What is known about all cells at one point of the code.
#[derive(Clone)]
pub(super) struct AbstractState<'a> {
    memory: &'a Memory,
    /// Whether execution can reach this point at all.
    pub(super) reachable: bool,
    /// The cells of the label's frame and of the running calls.
    pub(super) stack: Vec<AbstractValue>,
    /// The global cells that have been narrowed or written individually. Any other may hold all of
    /// its declared range.
    pub(super) globals: BTreeMap<Address, AbstractValue>,
    /// The large sets of cells that were written at an unknown index, each with the cells that
    /// those writes depend on.
    pub(super) scattered: Vec<(CellSet, CellSet)>,
    /// The control dependencies: the cells whose values decide whether this point is reached.
    pub(super) control: CellSet,
}

impl AbstractValue {
    pub(super) fn within(interval: Interval) -> AbstractValue {
        AbstractValue { interval, inputs: CellSet::default() }
    }

    /// Widens this value to cover the other as well. Returns whether it changed.
    pub(super) fn join(&mut self, other: &AbstractValue) -> bool {
        let wider = !other.interval.is_within(self.interval);
        self.interval = self.interval.hull(other.interval);
        self.inputs.add(&other.inputs) || wider
    }
}

impl<'a> AbstractState<'a> {
    pub(super) fn new(memory: &'a Memory) -> Self {
        AbstractState {
            memory,
            reachable: true,
            stack: Vec::new(),
            globals: BTreeMap::new(),
            scattered: Vec::new(),
            control: CellSet::default(),
        }
    }

    pub(super) fn size(&self) -> usize {
        self.stack.len() + self.globals.len() + self.scattered.len()
    }

    /// The declared range of a cell.
    pub(super) fn declared(&self, address: Address) -> Interval {
        match self.memory.cell(address) {
            Cell::Variable(field) => field.range().into(),
            Cell::Constant(value) => Interval::just(value),
            Cell::Real(_) => Interval::ALL,
            Cell::Clock(_) | Cell::Channel(_) => Interval { low: 0, ..Interval::ALL },
        }
    }

    pub(super) fn global(&self, address: Address) -> AbstractValue {
        self.globals.get(&address).cloned().unwrap_or_else(|| AbstractValue {
            interval: self.declared(address),
            inputs: self.scattered_inputs(address.into()),
        })
    }

    /// The cells on whose initial values the current values of these cells may depend.
    pub(super) fn inputs(&self, cells: &CellSet) -> CellSet {
        let mut inputs = self.scattered_inputs(cells.clone());
        for run in cells.runs() {
            for (_, value) in self.globals.range(Address(run.start)..Address(run.end)) {
                inputs.add(&value.inputs);
            }
        }
        inputs
    }

    fn scattered_inputs(&self, cells: CellSet) -> CellSet {
        let writes = self.scattered.iter().filter(|(written, _)| written.meets(&cells));
        writes.map(|(_, inputs)| inputs).chain([&cells]).collect()
    }

    /// Records a write to one of many cells, where it is not known to which.
    pub(super) fn scatter(&mut self, cells: &CellSet, inputs: &CellSet) {
        let known = self.globals.keys().filter(|&&address| cells.contains(address));
        for address in known.copied().collect::<Vec<_>>() {
            let written =
                AbstractValue { interval: self.declared(address), inputs: inputs.clone() };
            self.globals.entry(address).and_modify(|value| _ = value.join(&written));
        }
        self.note_scattered(cells, inputs);
    }

    fn note_scattered(&mut self, cells: &CellSet, inputs: &CellSet) -> bool {
        match self.scattered.iter_mut().find(|(written, _)| written == cells) {
            Some((_, known)) => known.add(inputs),
            None => {
                self.scattered.push((cells.clone(), inputs.clone()));
                true
            }
        }
    }

    /// Joins the state of another path that reaches this point. Returns whether this state changed.
    pub(super) fn join(&mut self, other: &AbstractState<'a>) -> bool {
        if !other.reachable {
            return false;
        }
        if !self.reachable {
            self.clone_from(other);
            return true;
        }
        let mut grew = self.control.add(&other.control);
        for (own, other) in self.stack.iter_mut().zip(&other.stack) {
            grew |= own.join(other);
        }
        for &address in other.globals.keys() {
            if !self.globals.contains_key(&address) {
                self.globals.insert(address, self.global(address));
            }
        }
        for (&address, own) in &mut self.globals {
            grew |= own.join(&other.global(address));
        }
        for (cells, inputs) in &other.scattered {
            grew |= self.note_scattered(cells, inputs);
        }
        grew
    }
}
