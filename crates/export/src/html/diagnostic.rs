//! A diagnostic with the lines that it points at.

use miette::{Diagnostic as _, LabeledSpan};
use serde_json::{Value, json};
use timedart_parser::{Class, Diagnostic, Position, Report, Sources, Span};

pub(super) fn diagnostics(sources: &Sources, all: &[Diagnostic]) -> Value {
    all.iter().map(|each| diagnostic(sources, each)).collect()
}

fn diagnostic(sources: &Sources, diagnostic: &Diagnostic) -> Value {
    let snippets = diagnostic.labels.iter().filter_map(|(span, remark)| {
        let alone = Diagnostic::new(diagnostic.code, "").label(*span, remark);
        snippet(&sources.report(&alone), &place(sources, *span))
    });
    json!({
        "severity": if diagnostic.code.class == Class::Warning { "warning" } else { "error" },
        "code": format!("timedart::{}", diagnostic.code.name),
        "message": diagnostic.message,
        "snippets": Value::from_iter(snippets),
        "help": diagnostic.help,
    })
}

/// The lines of a report's only label, cut where the label starts and ends.
fn snippet(report: &Report, place: &str) -> Option<Value> {
    let label: LabeledSpan = report.labels()?.next()?;
    let lines = report.source_code()?.read_span(label.inner(), 1, 1).ok()?;
    let text = std::str::from_utf8(lines.data()).ok()?;
    let (before, rest) = text.split_at_checked(label.offset() - lines.span().offset())?;
    let (marked, after) = rest.split_at_checked(label.len())?;
    Some(json!({
        "place": place,
        "before": before.trim_start_matches('\n'),
        "marked": marked,
        "after": after.trim_end(),
        "remark": label.label(),
    }))
}

fn place(sources: &Sources, span: Span) -> String {
    let Position { file, line, column, breadcrumb, .. } = sources.locate(span);
    let separator = if breadcrumb.is_empty() { "" } else { " at " };
    format!("{breadcrumb}{separator}{file}:{line}:{column}")
}
