//! Maps the coverage of the network, whose edges are unrolled, back to the templates as written.

use timedart_checker::{self as checker, ChannelUse, CoverageApproximations};
use timedart_network::explain::Conjunct;
use timedart_network::{EdgeId, LocationKind, Network};
use timedart_parser::document::Template;

use super::causes::CauseFinder;
use super::parts::{
    Cause, ChannelCoverage, EdgeCoverage, LocationCoverage, Occurrence, TemplateCoverage,
    VariableCoverage,
};
use crate::Model;

/// Builds the library's coverage from the checker's, which is about the unrolled edges of the
/// network.
pub(super) struct CoverageCollector<'a> {
    model: &'a Model,
    network: &'a Network,
    bounds: &'a CoverageApproximations,
    /// For each process and each edge of its template, the edges of the network that were made from
    /// it.
    unrolled: Vec<Vec<Vec<EdgeId>>>,
    /// Finds why edges never fire. It is missing unless all states were searched, since only then
    /// is a cause proved.
    causes: Option<CauseFinder<'a>>,
}

impl<'a> CoverageCollector<'a> {
    pub(super) fn new(
        model: &'a Model,
        network: &'a Network,
        guards: &'a [Vec<Conjunct>],
        bounds: &'a CoverageApproximations,
    ) -> Self {
        let templates: Vec<_> = model.document.templates().collect();
        let written = network.processes.iter().map(|it| templates[it.template].edges.len());
        let mut unrolled: Vec<_> = written.map(|count| vec![Vec::new(); count]).collect();
        for (index, edge) in network.edges.iter().enumerate() {
            for part in edge.parts() {
                unrolled[edge.process.index()][part].push(EdgeId::new(index));
            }
        }
        let finder = |possible| CauseFinder::new(&model.sources, network, guards, possible);
        CoverageCollector {
            model,
            network,
            bounds,
            unrolled,
            causes: bounds.possible.as_ref().map(finder),
        }
    }

    pub(super) fn templates(&self) -> Vec<TemplateCoverage> {
        let mut instances = vec![Vec::new(); self.model.document.templates().count()];
        for (index, process) in self.network.processes.iter().enumerate() {
            instances[process.template].push(index);
        }
        let templates = self.model.document.templates().zip(&instances);
        let used = templates.filter(|(_, processes)| !processes.is_empty());
        used.map(|(template, processes)| self.template(template, processes)).collect()
    }

    pub(super) fn channels(&self) -> Vec<ChannelCoverage> {
        let channels = self.network.channels.iter().enumerate().map(|(index, channel)| {
            let is_at_least = |least| self.occurrence(|found| found.channels[index] >= least);
            ChannelCoverage {
                name: channel.name.clone(),
                synchronises: is_at_least(ChannelUse::Synchronised),
                is_sent: is_at_least(ChannelUse::Unheard),
            }
        });
        channels.collect()
    }

    pub(super) fn variables(&self) -> Vec<VariableCoverage> {
        let CoverageApproximations { seen, possible } = self.bounds;
        let variables = self.network.variables.iter().zip(&seen.values).enumerate();
        let variables = variables.map(|(index, (variable, values))| VariableCoverage {
            name: variable.name.clone(),
            is_boolean: variable.boolean,
            declared: variable.field.range().low..=variable.field.range().high,
            values: values.intervals().collect(),
            is_complete: possible.as_ref().is_some_and(|all| all.values[index] == *values),
        });
        variables.collect()
    }

    fn template(&self, template: &Template, processes: &[usize]) -> TemplateCoverage {
        let line = |span| self.model.sources.locate(span).line;
        let names = &self.network.processes[processes[0]].locations;
        let locations = names.iter().enumerate();
        let locations = locations.filter(|(_, it)| it.kind != LocationKind::Branchpoint);
        let locations = locations.map(|(index, location)| {
            let reaches = |&process: &usize| self.occurrence(|it| it.locations[process][index]);
            LocationCoverage {
                name: location.name.clone(),
                line: line(location.span),
                instances: processes.iter().map(reaches).collect(),
                position: index,
                span: location.span,
            }
        });
        let edges = template.edges.iter().enumerate().map(|(index, edge)| EdgeCoverage {
            source: names[edge.source].name.clone(),
            target: names[edge.target].name.clone(),
            line: line(edge.span),
            instances: processes.iter().map(|&process| self.fires(process, index)).collect(),
            causes: processes.iter().map(|&process| self.cause(template, process, index)).collect(),
            span: edge.span,
        });
        TemplateCoverage {
            name: template.name.text.clone(),
            processes: processes
                .iter()
                .map(|&it| self.network.processes[it].name.clone())
                .collect(),
            locations: locations.collect(),
            edges: edges.collect(),
            position: self.network.processes[processes[0]].template,
        }
    }

    fn fires(&self, process: usize, edge: usize) -> Occurrence {
        self.occurrence(|it| self.unrolled[process][edge].iter().any(|id| it.edges[id.index()]))
    }

    fn cause(&self, template: &Template, process: usize, edge: usize) -> Option<Cause> {
        let causes =
            self.causes.as_ref().filter(|_| self.fires(process, edge) == Occurrence::Never)?;
        let written = &template.edges[edge];
        let source = &self.network.processes[process].locations[written.source];
        let is_unreached = match source.kind {
            // No state is in a branchpoint, so it counts as reached if an edge into it fires.
            LocationKind::Branchpoint => {
                let edges = template.edges.iter().enumerate();
                let mut entries = edges.filter(|(_, entry)| entry.target == written.source);
                entries.all(|(entry, _)| self.fires(process, entry) == Occurrence::Never)
            }
            _ => self.occurrence(|it| it.locations[process][written.source]) == Occurrence::Never,
        };
        if is_unreached {
            return Some(Cause::SourceUnreached(source.name.clone()));
        }
        causes.cause(written, &source.name, &self.unrolled[process][edge])
    }

    fn occurrence(&self, occurs: impl Fn(&checker::Coverage) -> bool) -> Occurrence {
        match &self.bounds.possible {
            _ if occurs(&self.bounds.seen) => Occurrence::Seen,
            Some(possible) if !occurs(possible) => Occurrence::Never,
            _ => Occurrence::NotSeen,
        }
    }
}
