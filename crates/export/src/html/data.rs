//! The JSON that the page's scripts read.

use serde_json::{Value, json};
use timedart_network::{Network, Process};

use super::diagnostic::diagnostics;
use super::trace::trace;
use super::{Page, PageQuery};
use crate::diagram::Diagram;

pub(super) fn report(page: &Page) -> Value {
    let templates = Diagram::all(page.sources, page.document).into_iter().map(Diagram::arranged);
    let nothing = Network::default();
    let Network { processes, clocks, variables, .. } = page.network.unwrap_or(&nothing);
    json!({
        "model": page.model,
        "status": page.status,
        "diagnostics": diagnostics(page.sources, page.diagnostics),
        "templates": templates.collect::<Vec<_>>(),
        "compiled": page.network.is_some(),
        "processes": Value::from_iter(processes.iter().map(process)),
        "clocks": Value::from_iter(clocks.iter().map(|clock| clock.name.as_str())),
        "variables": Value::from_iter(variables.iter().map(|variable| variable.name.as_str())),
        "queries": Value::from_iter(page.queries.iter().map(|each| query(page, each))),
    })
}

fn process(process: &Process) -> Value {
    json!({ "name": process.name, "template": process.template })
}

fn query(page: &Page, query: &PageQuery) -> Value {
    let traced = page.network.zip(query.trace);
    json!({
        "formula": query.formula,
        "comment": query.comment.trim(),
        "verdict": query.verdict,
        "reason": query.reason,
        "values": query.values,
        "search": query.search,
        "diagnostics": diagnostics(page.sources, query.diagnostics),
        "trace": traced.map(|(network, run)| trace(page.document, network, run)),
    })
}
