//! The JSON report. Programs rely on its shape: fields may be added, and never changed.

pub(super) mod certificate;
mod coverage;
mod statistical;
mod stream;
mod trace;
mod unreachable;

pub(super) use coverage::coverage;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};
use stream::Array;
pub(super) use stream::{write, write_nested};
use timedart_parser::document::QueryText;
use timedart_parser::{Class, Diagnostic, Span};
use trace::WithModel;
use unreachable::UnreachabilityJson;

use super::provenance::Provenance;
use super::results::{QueryResult, expected_values, expected_verdict};
use crate::{
    Answer, Approximation, End, Extent, Limit, Measurement, Model, ProvedBound, Reason, Statistics,
};

pub(super) const VERSION: u32 = 1;

/// All that a command has found.
pub(super) struct Report<'a> {
    pub(super) model: &'a Model,
    pub(super) provenance: &'a Provenance,
    pub(super) diagnostics: &'a [Diagnostic],
    pub(super) results: &'a [QueryResult],
    pub(super) exploration: Option<&'a Answer>,
    pub(super) extra: &'a Map<String, Value>,
}

struct Query<'a>(&'a Model, &'a QueryResult);

impl Serialize for Report<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let model = self.model;
        let diagnostics = || self.diagnostics.iter().map(|each| diagnostic(model, each));
        let queries = || self.results.iter().map(|result| Query(model, result));
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("version", &VERSION)?;
        object.serialize_entry("model", &model.name)?;
        object.serialize_entry("status", &model.status_name())?;
        object.serialize_entry("diagnostics", &Array(diagnostics))?;
        object.serialize_entry("queries", &Array(queries))?;
        self.exploration.map_or(Ok(()), |answer| add_findings(model, answer, &mut object))?;
        self.extra.iter().try_for_each(|(name, value)| object.serialize_entry(name, value))?;
        object.serialize_entry("provenance", self.provenance)?;
        object.end()
    }
}

impl Serialize for Query<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let &Query(model, result) = self;
        let QueryResult { number, query, answer, trace_file, .. } = result;
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("number", number)?;
        object.serialize_entry("formula", &answer.formula)?;
        object.serialize_entry("verdict", &answer.verdict.to_string())?;
        if let Some(expected) = result.expected() {
            object.serialize_entry("expected", &expected.to_string())?;
            if let Some(values) = value_texts(query) {
                object.serialize_entry("expected_values", &values)?;
            }
        }
        if let Some(mismatch) = result.mismatch() {
            object.serialize_entry("unexpected", &mismatch)?;
        }
        add_findings(model, answer, &mut object)?;
        if let Some(why) = &result.unreachability {
            object.serialize_entry("unreachable", &UnreachabilityJson(model, why))?;
        }
        match &result.certificate {
            Some(Ok(it)) => object.serialize_entry("certificate", &certificate::written(it))?,
            Some(Err(reason)) => object.serialize_entry("no_certificate", reason)?,
            None => {}
        }
        trace_file.as_ref().map_or(Ok(()), |path| object.serialize_entry("xtr", path))?;
        object.end()
    }
}

fn add_findings<M: SerializeMap>(
    model: &Model,
    answer: &Answer,
    object: &mut M,
) -> Result<(), M::Error> {
    if let Some(reason) = &answer.reason {
        object.serialize_entry("reason", reason)?;
    }
    if let Some(Reason::Limit(reached)) = &answer.cause {
        object.serialize_entry("limit", limit_name(reached.limit))?;
    }
    if let Some(vacuity) = answer.vacuous {
        object.serialize_entry("vacuous", &json!({ "reason": vacuity.to_string() }))?;
    }
    if !answer.values.is_empty() {
        object.serialize_entry("values", &Array(|| answer.values.iter().map(measurement)))?;
    }
    if let Some(result) = &answer.statistical {
        statistical::add(result, object)?;
    }
    if let Some(it) = &answer.approximation {
        object.serialize_entry("approximation", &approximation(it))?;
    }
    if let Some(statistics) = &answer.search {
        object.serialize_entry("search", &search(statistics))?;
    }
    if let Some(recording) = answer.recording.as_deref() {
        object.serialize_entry("trace", &WithModel(model, recording))?;
    }
    Ok(())
}

fn limit_name(limit: Limit) -> &'static str {
    match limit {
        Limit::Timeout => "timeout",
        Limit::TotalTimeout => "total_timeout",
        Limit::Memory => "memory",
        Limit::ActionsOfOneState | Limit::OneZone => "state_size",
        Limit::Interrupt => "interrupt",
        Limit::Count { .. } => "size",
    }
}

/// A query as `listed` has it.
pub(super) fn listed(model: &Model, number: usize, query: &QueryText) -> Value {
    let expected = expected_verdict(query).map_or("unclear".to_owned(), |it| it.to_string());
    let formula = model.sources.text(query.span);
    let mut value = json!({ "number": number, "formula": formula, "expected": expected });
    if let Some(values) = value_texts(query) {
        value["expected_values"] = values;
    }
    value
}

fn value_texts(query: &QueryText) -> Option<Value> {
    let values = expected_values(query);
    (!values.is_empty()).then(|| list(values, |value| value.text.as_str().into()))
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

pub(super) fn diagnostic(model: &Model, diagnostic: &Diagnostic) -> Value {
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

fn approximation(Approximation { verdict, bounds }: &Approximation) -> Value {
    let values = list(bounds, |ProvedBound { proved, attained }| {
        let mut value = measurement(proved);
        value["attained"] = (*attained).into();
        value
    });
    json!({ "verdict": verdict.to_string(), "values": values })
}

fn search(statistics: &Statistics) -> Value {
    let mut value = json!({
        "engine": statistics.method.to_string(),
        "strategy": statistics.strategy.to_string(),
        "reductions": Vec::from_iter(statistics.reductions.names()),
        "complete": statistics.complete,
        "locations": statistics.locations,
        "stored": statistics.stored,
        "discovered": statistics.discovered,
        "explored": statistics.explored,
        "bytes": statistics.bytes,
        "seconds": statistics.elapsed.as_micros() as f64 / 1e6,
    });
    if let Some(cluster) = statistics.cluster {
        value["cluster"] = json!({
            "processes": cluster.processes,
            "largest_share": cluster.largest_share,
            "sent_states": cluster.sent_states,
            "sent_bytes": cluster.sent_bytes,
        });
    }
    value
}
