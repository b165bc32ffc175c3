//! The JSON that the page's scripts read.

use std::path::Path;

use serde_json::{Value, json};
use timedart_network::{Network, Process};

use super::diagnostic::diagnostics;
use super::page::{Page, PageQuery};
use super::statistics::PageStatistics;
use crate::diagram::Diagram;

/// `lengths` has the number of steps in each query's trace, if it has one.
pub(super) fn report(page: &Page, record: &[(&str, String)], lengths: &[Option<usize>]) -> Value {
    let templates =
        Diagram::all(page.sources, page.document).into_iter().map(Diagram::arranged_for_reading);
    let nothing = Network::default();
    let Network { processes, clocks, variables, dynamic, .. } = page.network.unwrap_or(&nothing);
    let pools = dynamic.iter().filter_map(|template| template.instances.first());
    let spawned = pools.map(|instance| processes[instance.process.index()].template);
    let queries = page.queries.iter().zip(lengths).map(|(each, &steps)| query(page, each, steps));
    json!({
        "model": page.model,
        "name": Path::new(page.model).file_name().map_or(page.model.into(), |it| it.to_string_lossy()),
        "record": record,
        "status": page.status,
        "diagnostics": diagnostics(page.sources, page.diagnostics),
        "templates": templates.collect::<Vec<_>>(),
        "compiled": page.network.is_some(),
        "processes": Value::from_iter(processes.iter().map(process)),
        "spawned_templates": Value::from_iter(spawned),
        "clocks": Value::from_iter(clocks.iter().map(|clock| clock.name.as_str())),
        "variables": Value::from_iter(variables.iter().map(|variable| variable.name.as_str())),
        "queries": Value::from_iter(queries),
    })
}

fn process(process: &Process) -> Value {
    json!({ "name": process.name, "template": process.template })
}

fn query(page: &Page, query: &PageQuery, steps: Option<usize>) -> Value {
    json!({
        "number": query.number,
        "formula": query.formula,
        "comment": query.comment.trim(),
        "verdict": query.verdict,
        "expected": query.expected,
        "mismatch": query.mismatch,
        "vacuous": query.vacuous,
        "reason": query.reason,
        "reasons": query.reasons,
        "why_unreachable": query.why_unreachable,
        "marked": marked_formula(query),
        "statistics": query.statistics.as_ref().map(statistics),
        "unused": query.unused,
        "values": query.values,
        "search": query.search,
        "diagnostics": diagnostics(page.sources, query.diagnostics),
        "steps": steps,
    })
}

/// The formula before, in and after its deciding part.
fn marked_formula<'a>(query: &PageQuery<'a>) -> Option<[&'a str; 3]> {
    let (formula, part) = (query.formula, query.deciding_part.clone()?);
    Some([formula.get(..part.start)?, formula.get(part.clone())?, formula.get(part.end..)?])
}

fn statistics(statistics: &PageStatistics) -> Value {
    json!({
        "outcome": statistics.outcome,
        "estimates": statistics.estimates,
        "has_plots": !statistics.samples.is_empty(),
        "run": statistics.run,
    })
}
