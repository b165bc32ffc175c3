//! Puts the library's explanations into sentences.

use timedart_network::Obstacle;

use super::{clipped, counted};
use crate::explain::{
    BlockedGroup, BlockedProcess, DecidingPart, DisabledEdge, DisabledReason, MissingPartner,
    NamedValue, PartnerProblem, Quote, RootCause, TimeLimit, Wait, WaitReason,
};

/// The most names in a list.
const MOST_NAMES: usize = 3;

/// The most edges, or links of a cycle, that a root cause shows.
const MOST_LINES: usize = 6;

/// A sentence, and the lines that are indented under it.
pub(in crate::cli) struct Paragraph {
    pub(in crate::cli) heading: String,
    pub(in crate::cli) details: Vec<String>,
}

/// A deciding part as text, such as `` `n[i] < 3` is false for i = 1 (n[i] = 3) ``, and then the
/// functions that it calls.
pub(in crate::cli) fn deciding_part(part: &DecidingPart) -> Paragraph {
    Paragraph { heading: truth(part), details: calls(part) }
}

pub(in crate::cli) fn root_cause(cause: &RootCause) -> Paragraph {
    match cause {
        RootCause::Process { blocked, waiting } => {
            let others = match &waiting[..] {
                [] => String::new(),
                [one] => format!(", and {one} waits for it"),
                many => format!(", and {} wait for it", listing(many, ", ")),
            };
            // A guard that fails is what the user can change, so those edges come first.
            let mut edges = relevant_edges(blocked);
            edges.sort_by_key(|edge| matches!(edge.reason, DisabledReason::NoPartner { .. }));
            let more = edges.split_off(edges.len().min(MOST_LINES)).len();
            let mut details: Vec<_> = edges.into_iter().flat_map(edge_in_depth).collect();
            details.extend(
                (more > 0).then(|| format!("and {}", counted(more, "more edge", "more edges"))),
            );
            details.extend(location_reasons(blocked));
            Paragraph { heading: format!("{} cannot move{others}", blocked.at), details }
        }
        RootCause::Cycle(waits) => {
            let names: Vec<_> = waits.iter().map(|wait| &wait.at.process_name).collect();
            let next = names.iter().cycle().skip(1);
            let mut details: Vec<_> =
                waits.iter().zip(next).map(|(it, next)| wait(it, next)).collect();
            if details.len() > MOST_LINES {
                details.splice(MOST_LINES - 2..details.len() - 1, ["and so on, until".to_owned()]);
            }
            Paragraph { heading: format!("{} wait for each other", listing(&names, ", ")), details }
        }
    }
}

/// Such as `P(0).idle, and likewise P(1), P(2), P(3) and 6 more`.
pub(in crate::cli) fn group_heading(BlockedGroup { first, others, .. }: &BlockedGroup) -> String {
    match &others[..] {
        [] => first.at.to_string(),
        others => format!("{}, and likewise {}", first.at, listing(others, ", ")),
    }
}

/// Why a process is blocked: a line for each of its edges, and then the lines for its location.
pub(in crate::cli) fn all_reasons(blocked: &BlockedProcess) -> Vec<String> {
    blocked.edges.iter().map(edge).chain(location_reasons(blocked)).collect()
}

/// Like [`all_reasons`], but only for the [relevant edges](relevant_edges).
pub(in crate::cli) fn reasons(blocked: &BlockedProcess) -> Vec<String> {
    relevant_edges(blocked).into_iter().map(edge).chain(location_reasons(blocked)).collect()
}

/// Like [`reasons`], with further lines on the quantifier instance and the function calls that make
/// each guard false.
pub(in crate::cli) fn reasons_in_depth(blocked: &BlockedProcess) -> Vec<String> {
    let edges = relevant_edges(blocked).into_iter().flat_map(edge_in_depth);
    edges.chain(location_reasons(blocked)).collect()
}

/// The line for a disabled edge. If a quantifier instance or a function call makes its guard false,
/// indented lines on those follow.
pub(in crate::cli) fn edge_in_depth(disabled: &DisabledEdge) -> Vec<String> {
    let mut lines = vec![edge(disabled)];
    if let DisabledReason::GuardFalse { part, .. } = &disabled.reason {
        let instance = (!part.instance.is_empty()).then(|| truth(part));
        lines.extend(instance.into_iter().chain(calls(part)).map(|line| format!("  {line}")));
    }
    lines
}

/// How a location limits the delay.
pub(in crate::cli) fn time_limit(limit: &TimeLimit) -> String {
    match limit {
        TimeLimit::Invariant(conjunct) => {
            format!("{} ({})", Obstacle::InvariantStopsTime, quote(conjunct))
        }
        TimeLimit::Location => Obstacle::LocationStopsTime.to_string(),
    }
}

/// The edges worth showing for a blocked process. An edge whose guard the process's parameters make
/// false in every state explains nothing, so it is left out, unless all the edges are of that kind.
pub(in crate::cli) fn relevant_edges(blocked: &BlockedProcess) -> Vec<&DisabledEdge> {
    let all_ruled_out = blocked.edges.iter().all(|edge| edge.is_ruled_out);
    blocked.edges.iter().filter(|edge| all_ruled_out || !edge.is_ruled_out).collect()
}

fn location_reasons(blocked: &BlockedProcess) -> impl Iterator<Item = String> {
    let no_edge = blocked.edges.is_empty().then(|| Obstacle::NoEdge.to_string());
    no_edge.into_iter().chain(blocked.time_limit.as_ref().map(time_limit))
}

/// Such as ``a -> b: its guard is false (`len < N`: len = 4, N = 4)``.
fn edge(DisabledEdge { edge, other_choices, reason, .. }: &DisabledEdge) -> String {
    let sync = edge.sync.as_ref().map_or(String::new(), |sync| format!(" ({sync})"));
    let likewise = match *other_choices {
        0 => String::new(),
        more => format!(", and likewise for {}", counted(more, "other choice", "other choices")),
    };
    format!("{} -> {}{sync}: {}{likewise}", edge.source, edge.target, because(reason))
}

fn because(reason: &DisabledReason) -> String {
    match reason {
        DisabledReason::GuardFalse { conjunct, .. } => {
            format!("{} ({})", Obstacle::GuardFalse, quote(conjunct))
        }
        DisabledReason::ClockGuard(bounds) => {
            format!("{} ({})", Obstacle::ClockGuard, quote(bounds))
        }
        DisabledReason::NoPartner { wanted, partners, .. } if partners.is_empty() => {
            format!("{} (no other process has `{wanted}`)", Obstacle::NoPartner)
        }
        DisabledReason::NoPartner { wanted, partners, more } => {
            let listed = Vec::from_iter(partners.iter().map(partner)).join("; ");
            format!("{} (it needs `{wanted}`: {})", Obstacle::NoPartner, and_more(listed, *more))
        }
        DisabledReason::Committed(committed) => {
            format!("{} ({})", Obstacle::Committed, listing(committed, ", "))
        }
        DisabledReason::TargetInvariant { at, conjunct } => {
            format!("{} (in {at}, {})", Obstacle::TargetInvariant, quote(conjunct))
        }
        DisabledReason::Priority(edges) => {
            format!("an action of higher priority blocks it ({})", listing(edges, ", "))
        }
        DisabledReason::DeadEnd => Obstacle::DeadEnd.to_string(),
        DisabledReason::Error(message) => format!("it makes a run-time error ({message})"),
        _ => "it is disabled".to_owned(),
    }
}

fn partner(MissingPartner { at, problem, .. }: &MissingPartner) -> String {
    let (name, here) = (&at.process_name, &at.location_name);
    match problem {
        PartnerProblem::Elsewhere(sources) => {
            format!("{name} is in {here}, and has that only in {}", listing(sources, ", "))
        }
        PartnerProblem::OtherChannel(sync) => format!("{name} has `{sync}` instead"),
        PartnerProblem::GuardFails => {
            format!("{name} is in {here}, where its guard for that fails")
        }
        PartnerProblem::OtherTimes => format!("{name} is ready only at other times"),
    }
}

fn wait(Wait { at, reason, .. }: &Wait, next: &str) -> String {
    match reason {
        WaitReason::Channel(end) => format!("{at} needs `{end}` from {next}"),
        WaitReason::Variable(value) => {
            format!("{at} is held back by {value}, which {next} has set")
        }
        WaitReason::Committed => format!("{at} must wait for {next}, which is committed"),
        WaitReason::Time => format!("{at} needs time, which {next} does not let pass"),
    }
}

fn truth(DecidingPart { quote, holds, instance, .. }: &DecidingPart) -> String {
    let mut sentence = format!("`{}` is {holds}", clipped(&quote.text));
    if !instance.is_empty() {
        sentence += &format!(" for {}", values(instance));
    }
    // A lone boolean's value would only repeat that it is true or false.
    let is_news = |it: &&NamedValue| it.name != quote.text || it.value != holds.to_string();
    let operands: Vec<_> = quote.values.iter().filter(is_news).cloned().collect();
    if !operands.is_empty() {
        sentence += &format!(" ({})", values(&operands));
    }
    sentence
}

/// If a function call decides a part of a formula, a line on what it returns and why, and likewise
/// for each call that decides that one.
fn calls(part: &DecidingPart) -> Vec<String> {
    let results =
        std::iter::successors(part.call.as_deref(), |it| it.cause.as_ref()?.call.as_deref());
    let lines = results.map(|result| {
        let cause =
            result.cause.as_ref().map_or(String::new(), |it| format!(", since {}", truth(it)));
        let NamedValue { name, value, .. } = &result.call;
        format!("`{}` returns {value} on line {}{cause}", clipped(name), result.line)
    });
    lines.collect()
}

/// A quoted expression as text, such as `` `len < N`: len = 4, N = 4 ``.
pub(in crate::cli) fn quote(quote: &Quote) -> String {
    match &quote.values[..] {
        [] => format!("`{}`", clipped(&quote.text)),
        operands => format!("`{}`: {}", clipped(&quote.text), values(operands)),
    }
}

fn values(values: &[NamedValue]) -> String {
    let each = values.iter().map(|it| format!("{} = {}", clipped(&it.name), it.value));
    Vec::from_iter(each).join(", ")
}

/// The first few items, and a count of the rest.
pub(super) fn listing(items: &[impl ToString], separator: &str) -> String {
    let first = Vec::from_iter(items.iter().take(MOST_NAMES).map(ToString::to_string));
    and_more(first.join(separator), items.len() - first.len())
}

fn and_more(listed: String, more: usize) -> String {
    if more == 0 { listed } else { format!("{listed} and {more} more") }
}
