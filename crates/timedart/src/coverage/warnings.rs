//! Points at the parts of a template that none of its instances ever uses.

use std::collections::HashSet;

use timedart_parser::{Class, Diagnostic};

use super::parts::{Cause, EdgeCoverage, Occurrence, TemplateCoverage};
use crate::codes;

/// A warning for each edge and location that no instance uses. Edges come first, since they are the
/// reason why locations are not reached. An edge whose source is never reached gets no warning. Nor
/// does a place that already has one in `reported`, the diagnostics from loading.
pub(crate) fn warnings(templates: &[TemplateCoverage], reported: &[Diagnostic]) -> Vec<Diagnostic> {
    let (mut edges, mut locations) = (Vec::new(), Vec::new());
    for template in templates {
        let dead =
            template.edges.iter().filter(|edge| Occurrence::is_never_for_all(&edge.instances));
        edges.extend(dead.filter_map(|edge| unfired(template, edge)));
        for location in
            template.locations.iter().filter(|it| Occurrence::is_never_for_all(&it.instances))
        {
            let name = &location.name;
            let is_entry = |edge: &EdgeCoverage| edge.target == *name && edge.source != *name;
            let remark = match template.edges.iter().any(is_entry) {
                true => "no edge into it ever fires",
                false => "no edge leads to it",
            };
            let message = format!("location `{name}` of `{}` is never reached", template.name);
            let warning = Diagnostic::new(codes::UNREACHED_LOCATION, message);
            locations.push(warning.label(location.span, remark));
        }
    }
    let place = |diagnostic: &Diagnostic| diagnostic.labels.first().map(|(span, _)| *span);
    let warned = reported.iter().filter(|it| it.code.class == Class::Warning);
    let warned: HashSet<_> = warned.map(place).collect();
    edges.into_iter().chain(locations).filter(|it| !warned.contains(&place(it))).collect()
}

fn unfired(template: &TemplateCoverage, edge: &EdgeCoverage) -> Option<Diagnostic> {
    let mut causes = edge.causes.iter().filter(|it| !matches!(it, Some(Cause::SourceUnreached(_))));
    let first = causes.next()?;
    let common = first.as_ref().filter(|_| causes.all(|other| other == first));
    let (source, target) = (&edge.source, &edge.target);
    let message = format!("edge `{source} -> {target}` of `{}` never fires", template.name);
    let warning = Diagnostic::new(codes::UNFIRED_EDGE, message);
    Some(match common.and_then(|cause| Some((cause, cause.culprit()?))) {
        Some((cause, culprit)) => warning.label(culprit.span, cause.to_string()),
        None => warning.label(edge.span, "no run takes this edge"),
    })
}
