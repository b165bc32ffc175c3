//! Keeps the comments of a process block, by giving each to a location or an edge.

use std::ops::Range;

use timedart_parser::document::{Edge, Location, LocationKind, Template};
use timedart_parser::{Sources, Span};

use crate::diagram::Diagram;

pub(super) struct Comment {
    pub range: Range<usize>,
    /// Whether only blanks stand before it on its line.
    pub starts_line: bool,
}

/// Gives the diagram the comments that none of its texts holds. One that follows code on its line,
/// or stands among an element's labels, goes to that element; any other goes to the next.
pub(super) fn attach(sources: &Sources, template: &Template, diagram: &mut Diagram) {
    let Some(block) = template.text.block else { return };
    let locations = (template.locations.iter().zip(&mut diagram.nodes))
        // XML gives a branchpoint no labels.
        .filter(|(location, _)| location.kind != LocationKind::Branchpoint)
        .map(|(it, node)| (location_labels(it).fold(it.name.span, Span::to), &mut node.comment));
    let edges = (template.edges.iter().zip(&mut diagram.arrows))
        .map(|(edge, arrow)| (edge_labels(edge).fold(edge.span, Span::to), &mut arrow.comment));
    let mut owners: Vec<_> = locations.chain(edges).collect();
    owners.sort_by_key(|(span, _)| *span);

    let written = written(template);
    let text = sources.text(block);
    for Comment { range, starts_line } in find(text) {
        let at = block.start + range.start as u32;
        let around = written[..written.partition_point(|span| span.start <= at)].last();
        if around.is_some_and(|span| at < span.end) {
            continue;
        }
        let next = owners.partition_point(|(span, _)| span.start <= at);
        let follows =
            |&before: &usize| !starts_line || at < owners[before].0.end || next == owners.len();
        let owner = next.checked_sub(1).filter(follows).unwrap_or(next);
        if let Some((_, comment)) = owners.get_mut(owner) {
            let separator = if comment.is_empty() { "" } else { "\n" };
            comment.extend([separator, prose(&text[range])]);
        }
    }
}

/// The comments in a stretch of code that has parsed.
pub(super) fn find(text: &str) -> Vec<Comment> {
    let mut comments = Vec::new();
    let mut at = 0;
    while let Some(start) = text[at..].find(['/', '"']).map(|offset| at + offset) {
        let until = |opening: usize, closing: &str| {
            text[start + opening..].find(closing).map(|offset| start + opening + offset)
        };
        at = match text.as_bytes()[start..] {
            [b'/', b'/', ..] => until(2, "\n").unwrap_or(text.len()),
            [b'/', b'*', ..] => until(2, "*/").map_or(text.len(), |end| end + 2),
            [b'"', ..] => until(1, "\"").unwrap_or(start) + 1,
            _ => start + 1,
        };
        if text[start..].starts_with('/') && at > start + 1 {
            let before = text[..start].trim_end_matches([' ', '\t']);
            let starts_line = before.is_empty() || before.ends_with('\n');
            comments.push(Comment { range: start..at, starts_line });
        }
    }
    comments
}

/// The stretches of a template that are written out as they are, in order.
fn written(template: &Template) -> Vec<Span> {
    let mut spans = template.text.declarations.clone();
    spans.extend(template.text.parameters);
    spans.extend(template.locations.iter().flat_map(location_labels));
    spans.extend(template.edges.iter().flat_map(edge_labels));
    spans.sort_unstable();
    spans
}

fn location_labels(location: &Location) -> impl Iterator<Item = Span> {
    let invariant = location.invariant.iter().map(|label| label.span);
    invariant.chain(location.rate.iter().map(|label| label.span))
}

fn edge_labels(edge: &Edge) -> impl Iterator<Item = Span> {
    [
        edge.select.as_ref().map(|label| label.span),
        edge.guard.as_ref().map(|label| label.span),
        edge.synchronisation.as_ref().map(|label| label.span),
        edge.update.as_ref().map(|label| label.span),
        edge.probability.as_ref().map(|label| label.span),
    ]
    .into_iter()
    .flatten()
}

/// A comment without its marks.
fn prose(comment: &str) -> &str {
    let block = || comment.strip_prefix("/*")?.strip_suffix("*/");
    comment.strip_prefix("//").or_else(block).unwrap_or(comment).trim()
}
