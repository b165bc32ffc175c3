//! The coverage of a model as text: what is not used, by template, and the values of the variables.

use std::ops::RangeInclusive;

use timedart_parser::printable;

use super::{clipped, counted};
use crate::coverage::{
    Cause, ChannelCoverage, Coverage, EdgeCoverage, LocationCoverage, Occurrence, TemplateCoverage,
    VariableCoverage,
};

/// The most names or intervals on one line of an abridged report.
const MOST_ITEMS: usize = 6;

/// The most lines for the variables in an abridged report.
const MOST_VARIABLES: usize = 40;

/// Whether long lists are cut short.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::cli) enum ListLength {
    Abridged,
    Full,
}

/// A location or an edge that some instances of its template do not use, all for the same cause.
struct UnusedPart<'a> {
    margin: &'static str,
    subject: String,
    cause: Option<&'a Cause>,
    processes: Vec<&'a str>,
}

pub(in crate::cli) fn report(coverage: &Coverage, length: ListLength) -> String {
    let mut lines = Vec::new();
    for it in &coverage.templates {
        lines.extend(template(it, length));
    }
    lines.extend(channels(&coverage.channels, length));
    lines.extend(variables(&coverage.variables, length));
    lines.iter().map(|line| printable(line) + "\n").collect::<String>() + "\n"
}

/// The values of a variable as text, such as `0..3, 7`, or `false, true`.
pub(in crate::cli) fn values(variable: &VariableCoverage, length: ListLength) -> String {
    if variable.is_boolean {
        let all = variable.values.iter().cloned().flatten();
        return Vec::from_iter(all.map(|value| (value != 0).to_string())).join(", ");
    }
    listing(&Vec::from_iter(variable.values.iter().map(interval)), length)
}

/// The tooltip for a location in the HTML report, unless every instance reaches it.
pub(in crate::cli) fn location_note(
    template: &TemplateCoverage,
    location: &LocationCoverage,
) -> Option<String> {
    note(template, &location_findings(template, location))
}

/// The tooltip for an edge in the HTML report, unless every instance takes it.
pub(in crate::cli) fn edge_note(
    template: &TemplateCoverage,
    edge: &EdgeCoverage,
) -> Option<String> {
    note(template, &edge_findings(template, edge))
}

fn note(template: &TemplateCoverage, findings: &[UnusedPart]) -> Option<String> {
    let each = findings
        .iter()
        .map(|it| it.margin.to_owned() + &it.details(template, ListLength::Abridged));
    each.reduce(|note, next| format!("{note}; {next}"))
}

fn template(template: &TemplateCoverage, length: ListLength) -> Vec<String> {
    let TemplateCoverage { name, processes, locations, edges, .. } = template;
    let mut findings =
        Vec::from_iter(locations.iter().flat_map(|it| location_findings(template, it)));
    findings.extend(edges.iter().flat_map(|edge| edge_findings(template, edge)));
    // A part that no instance uses is more likely to be a mistake, so those come first.
    findings.sort_by_key(|finding| finding.processes.len() < processes.len());

    let reached = locations.iter().filter(|it| it.instances.contains(&Occurrence::Seen)).count();
    let fired = edges.iter().filter(|it| it.instances.contains(&Occurrence::Seen)).count();
    let heading = format!(
        "template {name} ({}): {reached} of {}, {fired} of {}",
        counted(processes.len(), "instance", "instances"),
        counted(locations.len(), "location", "locations"),
        counted(edges.len(), "edge", "edges"),
    );
    let lines = findings
        .iter()
        .map(|it| line(it.margin, &(it.subject.clone() + &it.details(template, length))));
    std::iter::once(heading).chain(lines).collect()
}

fn location_findings<'a>(
    template: &'a TemplateCoverage,
    location: &LocationCoverage,
) -> Vec<UnusedPart<'a>> {
    let subject = format!("{} (line {})", location.name, location.line);
    group(template, "never reached", &subject, location.instances.iter().map(|&it| (it, None)))
}

fn edge_findings<'a>(
    template: &'a TemplateCoverage,
    edge: &'a EdgeCoverage,
) -> Vec<UnusedPart<'a>> {
    let subject = format!("{} -> {} (line {})", edge.source, edge.target, edge.line);
    let instances = edge.instances.iter().copied().zip(edge.causes.iter().map(Option::as_ref));
    group(template, "never fires", &subject, instances)
}

impl UnusedPart<'_> {
    /// The text after the subject: the instances concerned, unless that is all of them, and the
    /// cause.
    fn details(&self, template: &TemplateCoverage, length: ListLength) -> String {
        let mut text = String::new();
        if self.processes.len() < template.processes.len() {
            text += &format!(" in {}", listing(&self.processes, length));
        }
        if let Some(cause) = self.cause {
            text += &format!(": {}", clipped(&cause.to_string()));
        }
        text
    }
}

/// Groups the instances that do not use a location or an edge by their cause. `never` is the
/// wording for a part that is proved to be unused.
fn group<'a>(
    template: &'a TemplateCoverage,
    never: &'static str,
    subject: &str,
    instances: impl Iterator<Item = (Occurrence, Option<&'a Cause>)>,
) -> Vec<UnusedPart<'a>> {
    let mut findings: Vec<UnusedPart> = Vec::new();
    for ((occurrence, cause), process) in instances.zip(&template.processes) {
        let margin = match occurrence {
            Occurrence::Seen => continue,
            Occurrence::Never => never,
            Occurrence::NotSeen => "not seen",
        };
        match findings.iter_mut().find(|it| it.margin == margin && it.cause == cause) {
            Some(alike) => alike.processes.push(process),
            None => {
                let (subject, processes) = (subject.to_owned(), vec![process.as_str()]);
                findings.push(UnusedPart { margin, subject, cause, processes });
            }
        }
    }
    findings
}

fn channels(channels: &[ChannelCoverage], length: ListLength) -> Vec<String> {
    if channels.is_empty() {
        return Vec::new();
    }
    let margin = |channel: &ChannelCoverage| match (channel.synchronises, channel.is_sent) {
        (Occurrence::Seen, _) => None,
        (Occurrence::Never, Occurrence::Seen) => Some("never received"),
        (Occurrence::Never, _) => Some("never in sync"),
        (Occurrence::NotSeen, _) => Some("not seen"),
    };
    let used = channels.iter().filter(|channel| margin(channel).is_none()).count();
    let mut lines = vec![format!("channels: {used} of {}", channels.len())];
    for wanted in ["never in sync", "never received", "not seen"] {
        let found = channels.iter().filter(|channel| margin(channel) == Some(wanted));
        let names = Vec::from_iter(found.map(|channel| &channel.name));
        if !names.is_empty() {
            lines.push(line(wanted, &listing(&names, length)));
        }
    }
    lines
}

/// Neighbours with the same type and values, such as the elements of an array, share a line.
fn variables(variables: &[VariableCoverage], length: ListLength) -> Vec<String> {
    if variables.is_empty() {
        return Vec::new();
    }
    let is_complete = variables.iter().all(|variable| variable.is_complete);
    let mut lines = vec![if is_complete { "values" } else { "values seen" }.to_owned()];
    let mut groups = variables.chunk_by(|a, b| {
        (a.is_boolean, &a.declared, &a.values) == (b.is_boolean, &b.declared, &b.values)
    });
    let most = if length == ListLength::Full { usize::MAX } else { MOST_VARIABLES };
    for alike in groups.by_ref().take(most) {
        let names = listing(&Vec::from_iter(alike.iter().map(|it| &it.name)), length);
        let first = &alike[0];
        let taken = if first.values.is_empty() { "none".to_owned() } else { values(first, length) };
        let declared = match first.is_boolean || first.values == [first.declared.clone()] {
            true => String::new(),
            false => format!(" (declared {})", interval(&first.declared)),
        };
        lines.push(format!("  {names}: {taken}{declared}"));
    }
    let more = groups.flatten().count();
    if more > 0 {
        let rest = counted(more, "more variable", "more variables");
        lines.push(format!("  and {rest}, which `--all` shows"));
    }
    lines
}

fn interval(range: &RangeInclusive<i32>) -> String {
    match (range.start(), range.end()) {
        (low, high) if low == high => low.to_string(),
        (low, high) => format!("{low}..{high}"),
    }
}

/// An abridged list keeps its last item, which tells how far an array or a set of values goes.
fn listing(items: &[impl AsRef<str>], length: ListLength) -> String {
    let mut shown = Vec::from_iter(items.iter().map(AsRef::as_ref));
    let more = format!("… {} more …", items.len().saturating_sub(MOST_ITEMS - 1));
    if length == ListLength::Abridged && items.len() > MOST_ITEMS {
        shown.splice(MOST_ITEMS - 2..items.len() - 1, [more.as_str()]);
    }
    shown.join(", ")
}

fn line(margin: &str, text: &str) -> String {
    format!("  {margin:<16}{text}")
}
