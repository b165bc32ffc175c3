//! A random run of a statistical query as text, in the layout of a trace.

use indicatif::HumanCount;

use super::one_line;
use super::trace::{StopWriting, TraceLines};
use crate::cli::numbers::number;
use crate::{Model, SampledEdge, SampledRun, SampledState, SampledValue, ValueKind};

/// A state with more values than this shows only those that are not 0, and no more than this.
const MOST_VALUES: usize = 40;

/// Formats a random run, and passes each line to `take`, with its line break.
pub(in crate::cli) fn sampled_run(
    model: &Model,
    run: &SampledRun,
    take: &mut dyn FnMut(&str) -> Result<(), StopWriting>,
) -> Result<(), StopWriting> {
    let mut lines = TraceLines::new(model, take);
    state(&mut lines, "start", &run.initial)?;
    if run.omitted > 0 {
        lines.line(
            "...",
            &format!("{} earlier transitions are not shown", HumanCount(run.omitted)),
        )?;
    }
    for step in &run.steps {
        let mut margin = format!("at {}", number(step.time));
        for edge in &step.edges {
            lines.line(&std::mem::take(&mut margin), &edge_line(edge))?;
        }
        lines.list("", step.changes.iter().map(assignment))?;
    }
    lines.line("end", &format!("at time {}", number(run.last.time)))?;
    state(&mut lines, "", &run.last)?;
    take("\n")
}

fn state(lines: &mut TraceLines, margin: &str, state: &SampledState) -> Result<(), StopWriting> {
    lines.list(
        margin,
        state.locations.iter().map(|[process, location]| format!("{process}.{location}")),
    )?;
    let is_short = state.values.len() <= MOST_VALUES;
    let mut values = state.values.iter().filter(|it| is_short || it.value != 0.0);
    let mut items: Vec<_> = values.by_ref().take(MOST_VALUES).map(assignment).collect();
    match values.count() {
        0 if is_short => {}
        0 => items.push("all else 0".to_owned()),
        more => items.push(format!("and {more} more that are not 0")),
    }
    lines.list("", items)
}

fn edge_line(SampledEdge { process, source, target, sync, selected }: &SampledEdge) -> String {
    let sync = sync.iter().map(|sync| format!("  {}", one_line(sync)));
    let selected = selected.iter().map(|(name, value)| format!("  [{name} = {value}]"));
    format!("{process}: {source} -> {target}{}", String::from_iter(sync.chain(selected)))
}

fn assignment(SampledValue { name, kind, value }: &SampledValue) -> String {
    match kind {
        ValueKind::Boolean => format!("{name} = {}", *value != 0.0),
        _ => format!("{name} = {}", number(*value)),
    }
}
