//! Gives the states and steps of a recorded run the names that they have in the model.

use timedart_network::{EdgeId, Network, Word};
use timedart_smc::{RecordedRun, RecordedStep, StateVariable};

use crate::{Model, SampledEdge, SampledRun, SampledState, SampledStep, SampledValue, ValueKind};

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
