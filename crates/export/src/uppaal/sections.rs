//! Shares the text between templates out to the global and the system declarations.
//!
//! XTA mixes declarations, processes and instantiations; XML wants them in that order. So what
//! stands before the last process becomes global, but for the instantiations, which join the rest
//! in the system declarations. Nothing can name an instantiation except a later one or the system
//! line, so every name is still declared before its use.

use timedart_parser::document::{Document, Item};
use timedart_parser::{Sources, Span};

use super::comments::{self, Comment};

pub(super) struct Sections<'a> {
    pub declarations: String,
    /// For each template, the comments right above it.
    pub introductions: Vec<&'a str>,
    pub system: String,
}

/// A stretch that does not simply stay where it is.
enum Cut {
    /// A process block, by its position among the templates.
    Template(usize),
    Instantiation,
    Query,
}

impl<'a> Sections<'a> {
    pub(super) fn of(sources: &'a Sources, document: &Document) -> Self {
        let last_template = document.templates().last().map_or(0, |last| last.name.span.start);
        let mut cuts = cuts(document, last_template).into_iter().peekable();
        let mut introductions = vec![""; document.templates().count()];
        let (mut global, mut system) = (Vec::new(), Vec::new());
        for section in &document.sections {
            let mut start = section.start;
            loop {
                let cut = cuts.next_if(|(span, _)| span.end <= section.end);
                let end = cut.as_ref().map_or(section.end, |(span, _)| span.start);
                let mut text = sources.text(Span { start, end });
                if let Some((_, Cut::Template(index))) = cut {
                    (text, introductions[index]) = text.split_at(introduction(text));
                }
                if start < last_template { &mut global } else { &mut system }.push(text);
                let Some((span, kind)) = cut else { break };
                if let Cut::Instantiation = kind {
                    system.push(sources.text(span));
                }
                start = span.end;
            }
        }
        Sections { declarations: join(global), introductions, system: join(system) }
    }
}

/// The texts that are not blank, with an empty line between them.
pub(super) fn join<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    let filled = texts.into_iter().map(str::trim).filter(|text| !text.is_empty());
    filled.collect::<Vec<_>>().join("\n\n")
}

/// In the order of the text.
fn cuts(document: &Document, last_template: u32) -> Vec<(Span, Cut)> {
    let blocks = (document.templates().enumerate())
        .filter_map(|(index, template)| Some((template.text.block?, Cut::Template(index))));
    let instantiations = document.items.iter().filter_map(|item| match item {
        Item::Instantiation(it) if it.span.start < last_template => {
            Some((it.span, Cut::Instantiation))
        }
        _ => None,
    });
    let queries = document.query_blocks.iter().map(|&block| (block, Cut::Query));
    let mut cuts: Vec<_> = blocks.chain(instantiations).chain(queries).collect();
    cuts.sort_by_key(|(span, _)| *span);
    cuts
}

/// Where the last paragraph of `text` starts if it is all comments, or else its end.
fn introduction(text: &str) -> usize {
    let mut start = text.trim_end().len();
    for Comment { range, starts_line } in comments::find(text).into_iter().rev() {
        let between = text.get(range.end..start).unwrap_or_default();
        if !starts_line || !between.trim().is_empty() || between.matches('\n').count() > 1 {
            break;
        }
        start = range.start;
    }
    start
}
