//! Writes down a run, so that it can be shown.

use std::collections::VecDeque;

use timedart_network::{Address, Cell, ClockId, EdgeId, Network, RealId, Word};

use crate::error::RunError;
use crate::state::RunState;

/// A run, or the end of a long one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RecordedRun {
    /// The [concrete state](Network::concrete_initial) in which the run starts.
    pub initial: Vec<Word>,
    /// How many transitions at the run's start are left out.
    pub omitted: u64,
    /// The transitions after the omitted ones. If an update has failed, the last is the one that
    /// was under way.
    pub steps: Vec<RecordedStep>,
    /// The time at the run's end.
    pub duration: f64,
    /// The concrete state at the run's end. After a failed update, it is the state before that
    /// transition.
    pub last: Vec<Word>,
    /// The error that has ended the run, if one has.
    pub error: Option<RunError>,
}

/// A transition of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RecordedStep {
    /// When the transition is taken.
    pub time: f64,
    /// The edges in the order of their updates. Each edge into a branchpoint is followed by a branch.
    pub edges: Vec<EdgeId>,
    /// The values that the transition's updates have changed.
    pub changes: Vec<(StateVariable, f64)>,
}

/// Something in a concrete state that has a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StateVariable {
    /// An integer or a boolean, by its index in [`Network::variables`].
    Integer(usize),
    /// A double.
    Real(RealId),
    /// A clock.
    Clock(ClockId),
}

impl StateVariable {
    /// The variables that have names and exist in a state: the integers, the doubles, and then the
    /// clocks.
    pub fn all(network: &Network, state: &[Word]) -> Vec<StateVariable> {
        // The processes of pools come last, so their cells are in order.
        let absent = network.processes.iter().filter(|process| !process.exists(state));
        let absent: Vec<_> = absent.map(|process| &process.cells).collect();
        let exists = |address: Address| {
            let next = absent.partition_point(|cells| cells.end <= address);
            absent.get(next).is_none_or(|cells| !cells.contains(&address))
        };
        let integers = network.variables.iter().enumerate().filter(|(_, it)| exists(it.address));
        let reals = network
            .reals
            .iter()
            .enumerate()
            .filter(|(_, it)| !it.name.is_empty() && exists(it.address));
        let cells = (0..network.memory.end().0).map(Address).filter(|&address| exists(address));
        let clocks = cells.filter_map(|address| match network.memory.cell(address) {
            Cell::Clock(clock) => Some(StateVariable::Clock(clock)),
            _ => None,
        });
        let integers = integers.map(|(index, _)| StateVariable::Integer(index));
        integers
            .chain(reals.map(|(index, _)| StateVariable::Real(RealId::new(index))))
            .chain(clocks)
            .collect()
    }

    /// The variable's value in a concrete state.
    pub fn value(self, network: &Network, state: &[Word]) -> f64 {
        match self {
            StateVariable::Integer(index) => network.variables[index].field.get(state).into(),
            StateVariable::Real(real) => f64::from_bits(state[network.real_word(real)]),
            StateVariable::Clock(clock) => f64::from_bits(state[network.clock_word(clock)]),
        }
    }
}

/// Keeps the latest steps of a run.
pub(crate) struct Recorder<'n> {
    network: &'n Network,
    most_steps: usize,
    initial: Vec<Word>,
    omitted: u64,
    steps: VecDeque<RecordedStep>,
    /// The state before the transition that is under way, if one is.
    before: Option<Vec<Word>>,
}

impl<'n> Recorder<'n> {
    pub(crate) fn new(network: &'n Network, most_steps: usize) -> Self {
        let (initial, steps) = (network.concrete_initial(), VecDeque::new());
        Recorder {
            network,
            most_steps: most_steps.max(1),
            initial,
            omitted: 0,
            steps,
            before: None,
        }
    }

    pub(crate) fn start(&mut self, words: &[Word]) {
        self.initial = words.to_vec();
    }

    pub(crate) fn begin_step(&mut self, state: &RunState, edges: impl Iterator<Item = EdgeId>) {
        if self.steps.len() == self.most_steps {
            self.steps.pop_front();
            self.omitted += 1;
        }
        self.steps.push_back(RecordedStep {
            time: state.now,
            edges: edges.collect(),
            changes: Vec::new(),
        });
        self.before = Some(state.words.clone());
    }

    pub(crate) fn end_step(&mut self, words: &[Word]) {
        let (Some(before), Some(step)) = (self.before.take(), self.steps.back_mut()) else {
            return;
        };
        for variable in StateVariable::all(self.network, words) {
            let value = variable.value(self.network, words);
            if value.to_bits() != variable.value(self.network, &before).to_bits() {
                step.changes.push((variable, value));
            }
        }
    }

    pub(crate) fn finish(self, state: &RunState, error: Option<RunError>) -> RecordedRun {
        RecordedRun {
            initial: self.initial,
            omitted: self.omitted,
            steps: self.steps.into(),
            duration: state.now,
            last: self.before.unwrap_or_else(|| state.words.clone()),
            error,
        }
    }
}
