//! The `coverage` field of the JSON report.

use std::ops::RangeInclusive;

use serde_json::{Value, json};

use crate::Verdict;
use crate::coverage::{Cause, Coverage, Occurrence, TemplateCoverage, VariableCoverage};

pub(in crate::cli) fn coverage(coverage: &Coverage) -> Value {
    let Coverage { answer, templates, variables, .. } = coverage;
    json!({
        "complete": answer.verdict == Verdict::Satisfied,
        "unreached": locations(coverage, Occurrence::Never),
        "unfired": edges(coverage, Occurrence::Never),
        "unsynchronised": channels(coverage, Occurrence::Never),
        "not_seen": {
            "locations": locations(coverage, Occurrence::NotSeen),
            "edges": edges(coverage, Occurrence::NotSeen),
            "channels": channels(coverage, Occurrence::NotSeen),
        },
        "templates": Vec::from_iter(templates.iter().map(template)),
        "variables": Vec::from_iter(variables.iter().map(variable)),
    })
}

/// The edge with this position in a template, of the instance with this position.
fn edge(template: &TemplateCoverage, edge: usize, instance: usize) -> Value {
    let written = &template.edges[edge];
    let mut value = json!({
        "process": template.processes[instance],
        "source": written.source,
        "target": written.target,
        "template": template.name,
        "edge": edge + 1,
        "line": written.line,
    });
    if let Some(it) = &written.causes[instance] {
        value["cause"] = cause(it);
    }
    value
}

fn locations(coverage: &Coverage, wanted: Occurrence) -> Vec<String> {
    let mut names = Vec::new();
    for template in &coverage.templates {
        for (instance, process) in template.processes.iter().enumerate() {
            let found = template.locations.iter().filter(|it| it.instances[instance] == wanted);
            names.extend(found.map(|location| format!("{process}.{}", location.name)));
        }
    }
    names
}

fn edges(coverage: &Coverage, wanted: Occurrence) -> Vec<Value> {
    let mut edges = Vec::new();
    for template in &coverage.templates {
        for instance in 0..template.processes.len() {
            let found = template.edges.iter().enumerate();
            let found = found.filter(|(_, it)| it.instances[instance] == wanted);
            edges.extend(found.map(|(index, _)| edge(template, index, instance)));
        }
    }
    edges
}

fn channels(coverage: &Coverage, wanted: Occurrence) -> Vec<&str> {
    let found = coverage.channels.iter().filter(|channel| channel.synchronises == wanted);
    found.map(|channel| channel.name.as_str()).collect()
}

pub(super) fn cause(cause: &Cause) -> Value {
    let kind = match cause {
        Cause::SourceUnreached(_) => "source_unreached",
        Cause::RuledOut(_) => "ruled_out",
        Cause::FalseConjunct(_) => "false_conjunct",
        Cause::ConflictingConjunct(_) => "conflicting_conjunct",
        Cause::NoPartner(..) => "no_partner",
    };
    let mut value = json!({ "kind": kind, "message": cause.to_string() });
    if let Some(culprit) = cause.culprit() {
        value["text"] = culprit.text.as_str().into();
        value["line"] = culprit.line.into();
    }
    value
}

/// The summary of a template, with the locations and edges that none of its instances uses.
fn template(
    TemplateCoverage { name, processes, locations, edges, .. }: &TemplateCoverage,
) -> Value {
    let unreached = locations
        .iter()
        .filter(|it| Occurrence::is_never_for_all(&it.instances))
        .map(|it| &it.name);
    let unfired =
        edges.iter().zip(1..).filter(|(it, _)| Occurrence::is_never_for_all(&it.instances));
    json!({
        "name": name,
        "processes": processes,
        "locations": locations.len(),
        "edges": edges.len(),
        "unreached": Vec::from_iter(unreached),
        "unfired": Vec::from_iter(unfired.map(|(_, number): (_, usize)| number)),
    })
}

pub(super) fn variable(variable: &VariableCoverage) -> Value {
    let ends = |range: &RangeInclusive<i32>| [*range.start(), *range.end()];
    json!({
        "name": variable.name,
        "declared": ends(&variable.declared),
        "values": Vec::from_iter(variable.values.iter().map(ends)),
        "complete": variable.is_complete,
    })
}
