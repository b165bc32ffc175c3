//! The JSON report. Programs rely on its shape: fields may be added, and never changed.

use serde_json::{Value, json};
use timedart_network::{Holdup, TraceEdge, TraceState, TraceStep, VariableValue};
use timedart_parser::{Class, Diagnostic, Span};

use super::reporter::Reporter;
use super::text::selections;
use crate::{Answer, End, Ending, Extent, Fraction, Measurement, Model, Statistics, Trace};

const VERSION: u32 = 1;

pub(super) fn report(reporter: &Reporter) -> Value {
    let model = reporter.model;
    let mut report = json!({
        "version": VERSION,
        "model": model.name,
        "status": model.status().to_string(),
        "diagnostics": list(&reporter.diagnostics, |each| diagnostic(model, each)),
        "queries": list(&reporter.answers, |(_, answer)| query(model, answer)),
    });
    if let Some(answer) = &reporter.exploration {
        add_findings(model, answer, &mut report);
    }
    merge(&mut report, reporter.extra.clone().into());
    report
}

/// The file, line and column of a span.
pub(super) fn place(model: &Model, span: Span) -> Value {
    let position = model.sources.locate(span);
    json!({ "file": position.file, "line": position.line, "column": position.column })
}

pub(super) fn merge(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}

fn list<T>(items: &[T], each: impl FnMut(&T) -> Value) -> Value {
    items.iter().map(each).collect()
}

fn diagnostic(model: &Model, diagnostic: &Diagnostic) -> Value {
    let mut value = json!({
        "severity": if diagnostic.code.class == Class::Warning { "warning" } else { "error" },
        "code": format!("timedart::{}", diagnostic.code.name),
        "message": diagnostic.message,
        "file": model.name,
        "line": null,
        "column": null,
    });
    if let Some(&(span, _)) = diagnostic.labels.first() {
        merge(&mut value, place(model, span));
        value["context"] = model.sources.locate(span).breadcrumb.into();
    }
    value["labels"] = list(&diagnostic.labels, |(span, remark)| {
        let mut label = json!({ "message": remark, "text": model.sources.text(*span) });
        merge(&mut label, place(model, *span));
        label
    });
    value["help"] = diagnostic.help.clone().into();
    value
}

fn query(model: &Model, answer: &Answer) -> Value {
    let mut value = json!({ "formula": answer.formula, "verdict": answer.verdict.to_string() });
    add_findings(model, answer, &mut value);
    value
}

fn add_findings(model: &Model, answer: &Answer, value: &mut Value) {
    let findings = [
        ("reason", answer.reason.clone().map(Value::from)),
        ("values", (!answer.values.is_empty()).then(|| list(&answer.values, measurement))),
        ("search", answer.search.as_ref().map(search)),
        ("trace", answer.trace.as_ref().map(|found| trace(model, found))),
    ];
    merge(value, findings.into_iter().filter_map(|(key, finding)| Some((key, finding?))).collect());
}

fn measurement(Measurement { expression, extent, .. }: &Measurement) -> Value {
    let end = |end: Option<End>| json!({ "bound": end.map(|end| end.value), "strict": end.is_some_and(|end| end.strict) });
    let mut value = json!({ "expression": expression });
    merge(&mut value, end(if let Extent::Bound(bound) = extent { Some(*bound) } else { None }));
    value["empty"] = (*extent == Extent::Empty).into();
    if let Extent::Intervals(intervals) = extent {
        value["intervals"] = list(
            intervals,
            |interval| json!({ "low": end(Some(interval.low)), "high": end(interval.high) }),
        );
    }
    value
}

fn search(statistics: &Statistics) -> Value {
    json!({
        "engine": statistics.method.to_string(),
        "complete": statistics.complete,
        "locations": statistics.locations,
        "stored": statistics.stored,
        "discovered": statistics.discovered,
        "explored": statistics.explored,
        "bytes": statistics.bytes,
        "seconds": statistics.elapsed.as_micros() as f64 / 1e6,
    })
}

fn trace(model: &Model, trace: &Trace) -> Value {
    let ending = match trace.ending {
        Ending::Reached => json!({ "kind": "reached" }),
        Ending::Deadlock => json!({ "kind": "deadlock" }),
        Ending::EndlessWait => json!({ "kind": "endless_wait" }),
        Ending::Loop { start, zeno } => json!({ "kind": "loop", "start": start, "zeno": zeno }),
        Ending::Fault(_) => {
            json!({ "kind": "error", "edges": list(&trace.faulty_edges, |each| edge(model, each)) })
        }
    };
    json!({
        "duration": time(trace.duration()),
        "initial": state(&trace.initial),
        "steps": list(&trace.steps, |each| step(model, each)),
        "final_delay": time(trace.final_delay),
        "final": state(&trace.last_state()),
        "ending": ending,
        "blocked": list(&trace.holdups, holdup),
    })
}

/// A whole time is a number. A fraction is a string such as "7/2", since a float would round it.
fn time(time: Fraction) -> Value {
    match i64::try_from(time.numerator()) {
        Ok(whole) if time.denominator() == 1 => whole.into(),
        _ => time.to_string().into(),
    }
}

fn variables(variables: &[VariableValue]) -> Value {
    let value = |variable: &VariableValue| match variable.value {
        timedart_network::Value::Integer(integer) => Value::from(integer),
        timedart_network::Value::Boolean(boolean) => Value::from(boolean),
    };
    variables.iter().map(|variable| (&variable.name, value(variable))).collect()
}

fn state(state: &TraceState) -> Value {
    json!({
        "locations": state.locations.iter().map(|at| (&at.process_name, &*at.location_name)).collect::<Value>(),
        "variables": variables(&state.variables),
        "clocks": state.clocks.iter().map(|clock| (&clock.name, time(clock.value))).collect::<Value>(),
    })
}

fn step(model: &Model, step: &TraceStep) -> Value {
    json!({
        "delay": time(step.delay),
        "time": time(step.time),
        "edges": list(&step.edges, |each| edge(model, each)),
        "variables": variables(&step.variables),
        "resets": step.resets.iter().map(|clock| (&clock.name, time(clock.value))).collect::<Value>(),
    })
}

fn edge(model: &Model, edge: &TraceEdge) -> Value {
    json!({
        "process": edge.process_name,
        "source": edge.source,
        "target": edge.target,
        "sync": edge.sync.as_ref().map(ToString::to_string),
        "select": selections(model, edge).collect::<Value>(),
    })
}

fn holdup(holdup: &Holdup) -> Value {
    let reasons = list(&holdup.reasons, |reason| reason.to_string().into());
    json!({ "process": holdup.at.process_name, "location": holdup.at.location_name, "reasons": reasons })
}
