//! What the simulator shows: a state with its actions, and the answers to `why`.

use std::collections::HashSet;

use timedart_network::TraceState;

use crate::cli::text::explanation::{self, Paragraph};
use crate::cli::text::{LineResult, TraceLines, counted, edge_line, edge_note};
use crate::explain::{BlockedProcess, TimeLimit};
use crate::simulator::{Action, MOST_ACTIONS, MadeMove, Simulator};

/// The most actions that are shown after a move. `actions` shows all.
pub(super) const SHORT_LIST: usize = 30;

pub(super) fn made_move(lines: &mut TraceLines, made: &MadeMove) -> LineResult {
    match made {
        MadeMove::Wait(delay) => lines.wait(delay),
        MadeMove::Step(step) => lines.step(step),
    }
}

/// The present state, and what can happen next.
pub(super) fn position(
    lines: &mut TraceLines,
    simulator: &Simulator,
    initial: &TraceState,
    actions: &[Action],
) -> LineResult {
    let (state, taken) = (simulator.state(), simulator.steps_taken());
    let total = match simulator.steps_ahead() {
        0 => String::new(),
        ahead => format!(" of {}", taken + ahead),
    };
    let allowed = simulator.allowed_delays();
    let delays = match allowed.high {
        Some(high) if high.value.is_zero() => "no time may pass".to_owned(),
        _ => format!("the delay may be in {allowed}"),
    };
    lines.line("now", &format!("step {taken}{total}, time {}; {delays}", state.time))?;
    lines.state("", &state, initial)?;
    action_list(lines, simulator, actions, SHORT_LIST)
}

/// Lists up to `most` actions, each with its number and its window of delays. If there are no
/// actions, it explains the deadlock.
pub(super) fn action_list(
    lines: &mut TraceLines,
    simulator: &Simulator,
    actions: &[Action],
    most: usize,
) -> LineResult {
    if actions.is_empty() {
        return match simulator.deadlock() {
            Some(deadlock) => lines.deadlock(&deadlock),
            None => lines.line("fails", "an invariant makes a run-time error in this state"),
        };
    }
    let (shown, rest) = actions.split_at(actions.len().min(most));
    let windows: Vec<_> = shown.iter().map(|action| action.window.to_string()).collect();
    let width = windows.iter().map(|window| window.chars().count()).max().unwrap_or(0);
    for ((number, action), mut window) in (1..).zip(shown).zip(windows) {
        let mut margin = number.to_string();
        let edges = action.edges.iter().flat_map(|edge| {
            let note = edge_note(simulator.model, edge).map(|note| format!("  {note}"));
            [edge_line(simulator.model, edge)].into_iter().chain(note)
        });
        let error = action.error.iter().map(|error| format!("  fails: {error}"));
        for text in edges.chain(error) {
            let window = std::mem::take(&mut window);
            lines.line(&std::mem::take(&mut margin), &format!("{window:width$}  {text}"))?;
        }
    }
    if !rest.is_empty() {
        lines.line(
            "",
            &format!("and {}, which `actions` lists", counted(rest.len(), "more", "more")),
        )
    } else if actions.len() == MOST_ACTIONS {
        lines.line("", &format!("no more than {MOST_ACTIONS} actions are listed"))
    } else {
        Ok(())
    }
}

/// Every location, variable and clock, with nothing folded.
pub(super) fn whole_state(lines: &mut TraceLines, state: &TraceState) -> LineResult {
    lines.line("time", &state.time.to_string())?;
    lines.list("locations", state.locations.iter().map(ToString::to_string))?;
    lines.list("variables", state.variables.iter().map(ToString::to_string))?;
    lines.list("clocks", state.clocks.iter().map(ToString::to_string))
}

/// The location, variables and clocks of the array, struct or process of this name.
pub(super) fn members(state: &TraceState, name: &str) -> Vec<String> {
    let locations = state.locations.iter().map(ToString::to_string);
    let variables = state.variables.iter().map(ToString::to_string);
    let all = locations.chain(variables).chain(state.clocks.iter().map(ToString::to_string));
    all.filter(|it| it.strip_prefix(name).is_some_and(|rest| rest.starts_with(['.', '['])))
        .collect()
}

/// The disabled edges of every process that has any, or limits the delay.
pub(super) fn all_disabled(lines: &mut TraceLines, processes: &[BlockedProcess]) -> LineResult {
    let mut margin = "why";
    for blocked in processes {
        let edges = explanation::relevant_edges(blocked).into_iter();
        let limit = blocked.time_limit.as_ref().map(time_limit);
        let details: Vec<_> = edges.flat_map(explanation::edge_in_depth).chain(limit).collect();
        if !details.is_empty() {
            let heading = blocked.at.to_string();
            lines.paragraph(std::mem::take(&mut margin), &Paragraph { heading, details })?;
        }
    }
    if margin.is_empty() { Ok(()) } else { lines.line(margin, "no edge is disabled") }
}

/// Says for each edge of one process whether it is enabled, or why not. `between` restricts that to
/// the edges from one location to another.
pub(super) fn process_edges(
    simulator: &Simulator,
    blocked: &BlockedProcess,
    between: Option<(&str, &str)>,
    actions: &[Action],
) -> Paragraph {
    let is_meant = |source: &str, target: &str| between.is_none_or(|it| it == (source, target));
    let mut details = Vec::new();
    let disabled = blocked.edges.iter().filter(|it| is_meant(&it.edge.source, &it.edge.target));
    details.extend(disabled.flat_map(explanation::edge_in_depth));
    let mut listed = HashSet::new();
    for (number, action) in (1..).zip(actions).filter(|(_, action)| action.error.is_none()) {
        for edge in action.edges.iter().filter(|edge| edge.process == blocked.at.process) {
            let origin = simulator.network().edge(edge.id).origin;
            if is_meant(&edge.source, &edge.target) && listed.insert(origin) {
                details.push(format!(
                    "{} -> {}: it is enabled, in action {number}",
                    edge.source, edge.target
                ));
            }
        }
    }
    match between {
        Some((source, _)) if source != blocked.at.location_name => {
            details.push(format!("the process is not in {source}"))
        }
        Some((_, target)) if details.is_empty() => details
            .push(format!("it has no edge from here to {target} whose guard constants allow")),
        Some(_) => {}
        None => {
            details.extend(details.is_empty().then(|| "no edge leaves this location".to_owned()));
            details.extend(blocked.time_limit.as_ref().map(time_limit));
        }
    }
    Paragraph { heading: blocked.at.to_string(), details }
}

/// Outside a deadlock, an invariant that will end the delay need not have stopped time yet.
fn time_limit(limit: &TimeLimit) -> String {
    match limit {
        TimeLimit::Invariant(conjunct) => {
            format!("this location's invariant limits the delay ({})", explanation::quote(conjunct))
        }
        TimeLimit::Location => explanation::time_limit(limit),
    }
}
