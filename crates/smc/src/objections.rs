//! Finds the constructs that statistical checking gives no meaning to.

use std::collections::HashSet;

use timedart_network::{Cell, Channel, Direction, Edge, LocationKind, Network, Sync};
use timedart_parser::Diagnostic;

use crate::codes::NOT_STOCHASTIC;

/// Why statistical queries cannot be answered on this network. It is empty if they can.
pub fn objections(network: &Network) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    let (mut written_edges, mut binary_channels) = (HashSet::new(), HashSet::new());
    let mut has_priorities = false;
    for edge in network.edges.iter().filter(|edge| written_edges.insert(edge.span)) {
        let Some(sync) = &edge.sync else { continue };
        let Some(channel) = declared_channel(network, sync) else { continue };
        let name = channel.name.split('[').next().unwrap_or_default();
        if !channel.broadcast && binary_channels.insert(channel.family) {
            let message =
                format!("statistical queries need broadcast channels, and `{name}` is binary");
            found.push(Diagnostic::new(NOT_STOCHASTIC, message).label(sync.span, "used here").help(
                "declare it `broadcast chan`; where the sender must wait for a receiver, give it a guard",
            ));
        }
        if channel.priority != network.default_priority && !has_priorities {
            has_priorities = true;
            let remark = format!("`{name}` has a priority");
            found.push(priorities().label(sync.span, remark));
        }
        if sync.direction == Direction::Receive && is_branch(network, edge) {
            let message = "statistical queries cannot take a branch that receives";
            found.push(
                Diagnostic::new(NOT_STOCHASTIC, message)
                    .label(sync.span, "this follows a branchpoint")
                    .help("move it to the edge that enters the branchpoint"),
            );
        }
    }
    let lowest = network.processes.iter().map(|process| process.priority).min();
    if let Some(process) = network.processes.iter().find(|it| Some(it.priority) != lowest) {
        let location = process.current(network.memory.initial());
        found.push(priorities().label(location.span, format!("`{}` has a priority", process.name)));
    }
    found
}

fn priorities() -> Diagnostic {
    Diagnostic::new(NOT_STOCHASTIC, "statistical queries cannot take priorities")
        .help("remove `chan priority`, and write `,` for `<` on the system line; order steps with guards or committed locations")
}

fn is_branch(network: &Network, edge: &Edge) -> bool {
    network.source(edge).kind == LocationKind::Branchpoint
}

/// One of the channels that a label may use. They are all declared alike.
pub(crate) fn declared_channel<'n>(network: &'n Network, sync: &Sync) -> Option<&'n Channel> {
    match network.memory.cell(*sync.channel.addresses().first()?) {
        Cell::Channel(channel) => Some(network.channel(channel)),
        _ => None,
    }
}
