//! The error for a model whose initial state breaks an invariant, and which so has no states.

use timedart_network::Network;
use timedart_parser::Diagnostic;
use timedart_product::Automaton;

use crate::{Model, codes};

/// The error, which points at the invariant of the first process that breaks its own.
pub(crate) fn broken_invariant(model: &Model, network: &Network) -> Diagnostic {
    let error = Diagnostic::new(codes::INITIAL_INVARIANT, "the initial state breaks an invariant");
    let broken = Automaton::new(network).cursor().initial_offender().and_then(|process| {
        let process = network.process(process);
        let template = model.template(process)?;
        Some((template.locations[template.initial?].invariant.as_ref()?.span, &process.name))
    });
    match broken {
        Some((span, name)) => error.label(span, format!("false for {name} at time 0")),
        None => error,
    }
}
