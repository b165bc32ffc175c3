//! A network beside the text that it was compiled from.

use timedart_network::{Edge, LocationKind, Network, Process, Storage};
use timedart_parser::Sources;
use timedart_parser::document::{self, Document, Template};

/// The clocks that UPPAAL 5 puts before a model's own: one that is always 0, and the total time.
pub(super) const BUILT_IN_CLOCKS: [&str; 2] = ["#t(0)", "#time"];

/// A network, with the names and labels that its author wrote.
pub struct LabelledNetwork<'a> {
    pub(super) sources: &'a Sources,
    pub(super) network: &'a Network,
    templates: Vec<&'a Template>,
}

impl<'a> LabelledNetwork<'a> {
    /// The network must have been compiled from this document.
    pub fn new(sources: &'a Sources, document: &'a Document, network: &'a Network) -> Self {
        LabelledNetwork { sources, network, templates: document.templates().collect() }
    }

    pub(super) fn template(&self, process: &Process) -> &'a Template {
        self.templates[process.template]
    }

    /// The written edges that an edge is made from, each with its position in the template.
    pub(super) fn parts(&self, edge: &Edge) -> impl Iterator<Item = (usize, &'a document::Edge)> {
        let template = self.template(self.network.process(edge.process));
        edge.parts().map(|part| (part, &template.edges[part]))
    }

    /// The variables in the order in which UPPAAL numbers them: `meta` variables come last.
    pub(super) fn variable_order(&self) -> Vec<usize> {
        let variables = &self.network.variables;
        let mut order: Vec<_> = (0..variables.len()).collect();
        order.sort_by_key(|&index| variables[index].storage == Storage::Meta);
        order
    }

    /// The names of a zone's clocks, in its order.
    pub(super) fn clocks(&self) -> impl Iterator<Item = &'a str> {
        BUILT_IN_CLOCKS.into_iter().chain(self.network.clocks.iter().map(|clock| &*clock.name))
    }
}

/// The number of each location in an `.xtr` file. UPPAAL does not count branchpoints among locations.
pub(super) fn location_numbers(process: &Process) -> Vec<usize> {
    let number = |next: &mut usize, kind| {
        Some(std::mem::replace(next, *next + usize::from(kind != LocationKind::Branchpoint)))
    };
    process.locations.iter().map(|location| location.kind).scan(0, number).collect()
}
