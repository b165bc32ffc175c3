//! A random run, with the names that its model gives to things.

use timedart_network::{EdgeId, Network, Word};
use timedart_smc::{RecordedRun, RecordedStep, StateVariable};

use crate::Model;

/// One of the random runs of a statistical query. Its times and values are doubles.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SampledRun {
    /// Its position among the query's runs, from 0.
    pub number: u64,
    /// Where it starts.
    pub initial: SampledState,
    /// How many transitions at its start are left out, since it is very long.
    pub omitted: u64,
    /// The other transitions.
    pub steps: Vec<SampledStep>,
    /// Where it ends. If an update has failed, this is the state before the last step.
    pub last: SampledState,
}

/// A state of a [`SampledRun`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SampledState {
    /// The time since the start of the run.
    pub time: f64,
    /// The name of each process, with that of its location.
    pub locations: Vec<[String; 2]>,
    /// The variables, and then the clocks.
    pub values: Vec<SampledValue>,
}

/// A transition of a [`SampledRun`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SampledStep {
    /// When it is taken.
    pub time: f64,
    /// Its edges, in the order of their updates. A branch follows the edge into its branchpoint.
    pub edges: Vec<SampledEdge>,
    /// What its updates have changed.
    pub changes: Vec<SampledValue>,
}

/// An edge in a [`SampledStep`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SampledEdge {
    /// The name of its process.
    pub process: String,
    /// The location or branchpoint that it leaves.
    pub source: String,
    /// The location or branchpoint that it enters.
    pub target: String,
    /// Its synchronisation label, as it is written.
    pub sync: Option<String>,
    /// The names in its `select` label, with their values.
    pub selected: Vec<(String, i32)>,
}

/// A variable or a clock, with its value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SampledValue {
    /// Its name as a query writes it.
    pub name: String,
    /// How it is declared.
    pub kind: ValueKind,
    /// Its value. A boolean is 0 or 1.
    pub value: f64,
}

/// The type of a [`SampledValue`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ValueKind {
    /// An integer or a scalar.
    Integer,
    /// A boolean.
    Boolean,
    /// A double.
    Double,
    /// A clock.
    Clock,
}

impl SampledRun {
    pub(super) fn new(number: u64, run: &RecordedRun, model: &Model, network: &Network) -> Self {
        let step = |step: &RecordedStep| SampledStep {
            time: step.time,
            edges: step.edges.iter().map(|&edge| SampledEdge::new(edge, model, network)).collect(),
            changes: step
                .changes
                .iter()
                .map(|&(it, value)| SampledValue::new(it, value, network))
                .collect(),
        };
        SampledRun {
            number,
            initial: SampledState::new(0.0, &run.initial, network),
            omitted: run.omitted,
            steps: run.steps.iter().map(step).collect(),
            last: SampledState::new(run.duration, &run.last, network),
        }
    }
}

impl SampledState {
    fn new(time: f64, state: &[Word], network: &Network) -> Self {
        let locations = network
            .processes
            .iter()
            .filter(|it| it.exists(state))
            .map(|it| [it.name.clone(), it.current(state).name.clone()]);
        let values = StateVariable::all(network, state)
            .into_iter()
            .map(|it| SampledValue::new(it, it.value(network, state), network));
        SampledState { time, locations: locations.collect(), values: values.collect() }
    }
}

impl SampledEdge {
    fn new(id: EdgeId, model: &Model, network: &Network) -> Self {
        let edge = network.edge(id);
        let process = network.process(edge.process);
        let written = model.template(process).and_then(|template| template.edges.get(edge.origin));
        let selects =
            written.into_iter().flat_map(|written| &written.select).flat_map(|label| &label.value);
        SampledEdge {
            process: process.name.clone(),
            source: network.source(edge).name.clone(),
            target: network.target(edge).name.clone(),
            sync: edge.sync.as_ref().map(|sync| model.sources.text(sync.span).to_owned()),
            selected: selects
                .map(|it| it.name.text.clone())
                .zip(edge.selected.iter().copied())
                .collect(),
        }
    }
}

impl SampledValue {
    fn new(variable: StateVariable, value: f64, network: &Network) -> Self {
        let (name, kind) = match variable {
            StateVariable::Integer(index) => {
                let variable = &network.variables[index];
                (
                    &variable.name,
                    if variable.boolean { ValueKind::Boolean } else { ValueKind::Integer },
                )
            }
            StateVariable::Real(real) => (&network.reals[real.index()].name, ValueKind::Double),
            StateVariable::Clock(clock) => (&network.clock(clock).name, ValueKind::Clock),
        };
        SampledValue { name: name.clone(), kind, value }
    }
}
