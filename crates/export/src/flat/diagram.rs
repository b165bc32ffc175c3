//! The flat automaton as a diagram.

use timedart_network::{EdgeId, LocationKind, Network};
use timedart_product::{FlatAutomaton, FlatLocation};

use super::{Names, PROCESS};
use crate::diagram::{Arrow, Diagram, Node, Role, Text};

/// With what each location and edge stands for as its comment.
pub(super) fn plain(network: &Network, flat: &FlatAutomaton, names: &Names) -> Diagram {
    let nodes = flat.locations.iter().zip(&names.locations).map(|(location, name)| Node {
        name: name.clone(),
        kind: if location.urgent { LocationKind::Urgent } else { LocationKind::Normal },
        centre: None,
        texts: texts([
            (Role::Name, name.clone()),
            (Role::Invariant, names.conjunction(&location.invariant)),
        ]),
        comment: state(network, location),
    });
    let edges = flat
        .locations
        .iter()
        .enumerate()
        .flat_map(|(source, location)| location.edges.iter().map(move |edge| (source, edge)));
    let arrows = edges.map(|(source, edge)| {
        let labels = [
            (Role::Guard, names.conjunction(&edge.guard)),
            (Role::Update, names.resets(&edge.resets, ", ")),
        ];
        Arrow {
            comment: parts(network, &edge.parts),
            ..Arrow::new(source, edge.target, texts(labels))
        }
    });
    Diagram {
        name: PROCESS.to_owned(),
        nodes: nodes.collect(),
        initial: Some(0),
        arrows: arrows.collect(),
        ..Diagram::default()
    }
}

/// With each edge's comment drawn too, for a picture that is only looked at.
pub(super) fn with_edges_named(network: &Network, flat: &FlatAutomaton, names: &Names) -> Diagram {
    let mut diagram = plain(network, flat, names);
    for arrow in &mut diagram.arrows {
        arrow.texts.insert(0, Text::new(Role::Name, &arrow.comment));
    }
    diagram
}

fn texts(labels: [(Role, String); 2]) -> Vec<Text> {
    labels
        .into_iter()
        .filter(|(_, content)| !content.is_empty())
        .map(|(role, content)| Text::new(role, content))
        .collect()
}

fn state(network: &Network, FlatLocation { state, .. }: &FlatLocation) -> String {
    let places = network
        .processes
        .iter()
        .map(|process| format!("{}.{}", process.name, process.current(state).name));
    let values = network
        .variables
        .iter()
        .map(|variable| format!("{} = {}", variable.name, variable.field.get(state)));
    places.chain(values).collect::<Vec<_>>().join(", ")
}

fn parts(network: &Network, parts: &[EdgeId]) -> String {
    let each = parts.iter().map(|&part| network.edge(part)).map(|edge| {
        format!(
            "{}: {} -> {}",
            network.process(edge.process).name,
            network.source(edge).name,
            network.target(edge).name
        )
    });
    each.collect::<Vec<_>>().join("\n")
}
