//! Helpers for unit tests on tiny models.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use timedart_network::analysis::MetaRangeChecks;
use timedart_network::{EdgeId, Model, Network};
use timedart_parser::{Sources, parse_model};

use crate::{
    Automaton, BoundsPrecision, ObservedByQueries, ReductionRequest, SearchAbstraction, Successors,
};

static NEVER_CANCELLED: AtomicBool = AtomicBool::new(false);

pub(crate) fn compile(text: &str) -> Model {
    let mut sources = Sources::new();
    let file = sources.add("model.xta", text.into()).unwrap();
    let (document, _) = parse_model(&mut sources, file);
    let (model, diagnostics) = timedart_network::compile(&sources, &document, &[]);
    model.unwrap_or_else(|| panic!("{diagnostics:?}"))
}

/// A successor generator that has entered the initial state, and may use stubborn sets.
pub(crate) fn in_initial_state<'a>(
    automaton: &'a Automaton,
    observed: &ObservedByQueries,
) -> Successors<'a> {
    let assumptions = Arc::new(automaton.assumptions(&NEVER_CANCELLED));
    let bounds = automaton.bounds(&assumptions, BoundsPrecision::Bisimulation, &[], &[]);
    let request = ReductionRequest {
        dead_variables: false,
        meta_ranges: MetaRangeChecks::Checked,
        symmetry: None,
        stubborn_sets: true,
    };
    let reductions = Arc::new(automaton.reductions(observed, request, &NEVER_CANCELLED));
    let abstraction = SearchAbstraction { assumptions, bounds: Arc::new(bounds), reductions };
    let mut successors = automaton.successors(&abstraction, &NEVER_CANCELLED);
    assert!(successors.enter(&successors.initial_state()).unwrap());
    successors
}

/// The targets of some edges, such as `S.b R.c`.
pub(crate) fn targets(network: &Network, edges: &[EdgeId]) -> String {
    let names = edges.iter().map(|&edge| {
        let edge = network.edge(edge);
        format!("{}.{}", network.process(edge.process).name, network.target(edge).name)
    });
    names.collect::<Vec<_>>().join(" ")
}
