//! Why `E<> p` is violated, as text. The cause comes first, and the run to the nearest miss last.

use super::coverage::{ListLength, values};
use super::explanation::{self, Paragraph, listing};
use super::trace::{StopWriting, TraceLines, trace};
use super::{clipped, counted};
use crate::Model;
use crate::coverage::Occurrence;
use crate::explain::{DeadEdge, DeadLocation, GoalPart, NearestMiss, UnreachableGoalExplanation};

/// The most conjuncts that are explained, and the most edges that are shown for one location.
const MOST_SHOWN: usize = 3;

/// Formats the explanation, and passes each line to `take`. `heading` names the query, and is not
/// needed if its verdict is printed just above.
pub(in crate::cli) fn unreachable(
    model: &Model,
    heading: Option<&str>,
    UnreachableGoalExplanation { parts, nearest_miss }: &UnreachableGoalExplanation,
    take: &mut dyn FnMut(&str) -> Result<(), StopWriting>,
) -> Result<(), StopWriting> {
    let mut lines = TraceLines::new(model, take);
    heading.map_or(Ok(()), |heading| lines.line("why not", heading))?;
    let with = |wanted| Vec::from_iter(parts.iter().filter(|part| part.alone == wanted));
    let (never, seen) = (with(Occurrence::Never), with(Occurrence::Seen));
    let mut margin = "because";
    for part in never.iter().take(MOST_SHOWN) {
        lines.paragraph(std::mem::take(&mut margin), &never_true(part))?;
    }
    if let Some(rest) = never.get(MOST_SHOWN..).filter(|rest| !rest.is_empty()) {
        lines.line("", &format!("{} never true", subject(rest)))?;
    }
    if seen.len() == parts.len() {
        let all = if seen.len() > 2 { "all at once" } else { "together" };
        lines.line(margin, &format!("{} reachable alone, but never {all}", subject(&seen)))?;
    } else if !seen.is_empty() {
        lines.line("parts", &format!("{} reachable alone", subject(&seen)))?;
    }
    let undecided = with(Occurrence::NotSeen);
    if !undecided.is_empty() {
        let margin = if seen.is_empty() { "parts" } else { "" };
        lines.line(margin, &format!("{} undecided alone", subject(&undecided)))?;
    }
    let Some(miss) = nearest_miss else { return Ok(()) };
    lines.paragraph("nearest", &nearest(miss, parts))?;
    trace(model, &miss.recording, take)
}

fn never_true(part: &GoalPart) -> Paragraph {
    let mut details = Vec::new();
    for dead in &part.dead_locations {
        let DeadLocation { process, location, entries } = dead;
        let name = format!("{process}.{location}");
        if entries.is_empty() {
            details.push(format!("no path of edges leads to {name}"));
        } else if name != part.text {
            details.push(format!("{name} is never reached"));
        }
        details.extend(entries.iter().take(MOST_SHOWN).map(|edge| dead_edge(dead, edge)));
        if entries.len() > MOST_SHOWN {
            details.push(format!(
                "and {}",
                counted(entries.len() - MOST_SHOWN, "more edge", "more edges")
            ));
        }
    }
    for variable in &part.variables {
        details.push(format!(
            "{} is only ever {}",
            variable.name,
            values(variable, ListLength::Abridged)
        ));
    }
    Paragraph { heading: format!("`{}` is never true", clipped(&part.text)), details }
}

fn dead_edge(dead: &DeadLocation, DeadEdge { source, target, line, cause }: &DeadEdge) -> String {
    let way = match *target == dead.location {
        true => String::new(),
        false => format!(", on the way to {},", dead.location),
    };
    let cause =
        cause.as_ref().map_or(String::new(), |it| format!(": {}", clipped(&it.to_string())));
    format!("{}: {source} -> {target} (line {line}){way} never fires{cause}", dead.process)
}

pub(in crate::cli) fn nearest(miss: &NearestMiss, parts: &[GoalPart]) -> Paragraph {
    let Paragraph { heading, details } = explanation::deciding_part(&miss.false_part);
    let true_parts = Vec::from_iter(miss.true_parts.iter().map(|&position| &parts[position]));
    let heading = match true_parts.is_empty() {
        true => format!("after this run {heading}"),
        false => format!("after this run {} true, but {heading}", subject(&true_parts)),
    };
    Paragraph { heading, details }
}

/// The subject and verb of a sentence about conjuncts, such as "`a` is" or "`a`, `b` are".
fn subject(parts: &[&GoalPart]) -> String {
    let quoted = Vec::from_iter(parts.iter().map(|part| format!("`{}`", clipped(&part.text))));
    match &quoted[..] {
        [only] => format!("{only} is"),
        [first, second] => format!("{first} and {second} are"),
        many => format!("{} are", listing(many, ", ")),
    }
}
