//! A diagnostic with its source, ready for miette to render.

use std::fmt::Display;

use miette::{
    LabeledSpan, MietteError, MietteSpanContents, Severity, SourceCode, SourceSpan, SpanContents,
};

use super::Sources;
use super::excerpt::{Excerpt, printable};
use crate::{Class, Code, Diagnostic};

/// A [`Diagnostic`] that owns the lines that it points at, and implements [`miette::Diagnostic`].
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Report {
    code: Code,
    message: String,
    help: Option<String>,
    labels: Vec<LabeledSpan>,
    excerpts: Excerpts,
}

/// Excerpts laid end to end, each with its offset: miette knows one source for each report.
#[derive(Clone, Debug)]
struct Excerpts(Vec<(usize, Excerpt)>);

impl Sources {
    /// Joins a diagnostic with the text that it is about. Long lines are cut to the part that
    /// matters, and control characters are made visible.
    pub fn report(&self, diagnostic: &Diagnostic) -> Report {
        let mut labels = Vec::new();
        let mut excerpts = Vec::new();
        let mut offset = 0;
        for excerpt in self.excerpts(diagnostic.labels.iter().map(|(span, _)| *span)) {
            for mark in &excerpt.marks {
                let remark = &diagnostic.labels[mark.label].1;
                let remark = (!remark.is_empty()).then(|| prose(remark));
                let span = offset + mark.range.start..offset + mark.range.end;
                labels.push(match mark.label {
                    0 => LabeledSpan::new_primary_with_span(remark, span),
                    _ => LabeledSpan::new_with_span(remark, span),
                });
            }
            let next = offset + excerpt.text.len() + 1;
            excerpts.push((offset, excerpt));
            offset = next;
        }
        Report {
            code: diagnostic.code,
            message: prose(&diagnostic.message),
            help: diagnostic.help.as_deref().map(prose),
            labels,
            excerpts: Excerpts(excerpts),
        }
    }
}

impl miette::Diagnostic for Report {
    fn code(&self) -> Option<Box<dyn Display + '_>> {
        Some(Box::new(format!("timedart::{}", self.code.name)))
    }

    fn severity(&self) -> Option<Severity> {
        Some(if self.code.class == Class::Warning { Severity::Warning } else { Severity::Error })
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        Some(Box::new(self.help.as_ref()?))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.excerpts)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        if self.labels.is_empty() { None } else { Some(Box::new(self.labels.iter().cloned())) }
    }
}

impl SourceCode for Excerpts {
    /// Refusing a span across two excerpts is what keeps miette from merging them.
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        before: usize,
        after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let found = self.0.iter().rfind(|(offset, _)| *offset <= span.offset());
        let (offset, excerpt) = found.ok_or(MietteError::OutOfBounds)?;
        let start = span.offset() - offset;
        let text = excerpt.text.as_bytes();
        let line_of = |at: usize| {
            let preceding = text.get(..at).filter(|_| at < text.len());
            preceding.map(|text| memchr::memchr_iter(b'\n', text).count())
        };
        let lines = line_of(start).zip(line_of(start + span.len()));
        let (first, last) = lines.ok_or(MietteError::OutOfBounds)?;
        let first = first.saturating_sub(before);
        let count = (last - first + 1).saturating_add(after);

        let mut lengths = excerpt.text.split_inclusive('\n').map(str::len);
        let from: usize = lengths.by_ref().take(first).sum();
        let length: usize = lengths.take(count).sum();
        let mark = excerpt.marks.iter().find(|mark| mark.range.start == start && before == 0);
        Ok(Box::new(MietteSpanContents::new_named(
            excerpt.title.clone(),
            &text[from..from + length],
            (offset + from, length).into(),
            excerpt.first_line + first,
            mark.map_or(0, |mark| mark.column),
            count,
        )))
    }
}

/// A message that is safe to print, whatever it quotes.
fn prose(text: &str) -> String {
    const LONGEST: usize = 2_000;
    let (text, tail) = match text.char_indices().nth(LONGEST) {
        Some((end, _)) => (&text[..end], "…"),
        None => (text, ""),
    };
    text.lines().map(printable).collect::<Vec<_>>().join("\n") + tail
}
