//! Positions in the text that a user wrote.

use std::ops::Range;

/// A stretch of text, as offsets that the `Sources` which made it can map back to a file.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Span {
    /// The first byte.
    pub start: u32,
    /// One past the last byte.
    pub end: u32,
}

impl Span {
    /// The smallest span that holds both.
    pub fn to(self, other: Span) -> Span {
        Span { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    /// Whether all of `other` lies within this span.
    pub fn contains(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    /// The part of this span at these offsets from its start.
    pub(crate) fn slice(self, range: Range<usize>) -> Span {
        Span { start: self.start + range.start as u32, end: self.start + range.end as u32 }
    }

    /// The first line that is not blank, given this span's text.
    pub(crate) fn first_line_of(self, text: &str) -> Span {
        let line = text.trim_start().lines().next().unwrap_or_default().trim_end();
        let start = if line.is_empty() { 0 } else { text.len() - text.trim_start().len() };
        self.slice(start..start + line.len())
    }

    /// The last line that is not blank, given this span's text.
    pub(crate) fn last_line_of(self, text: &str) -> Span {
        let end = text.trim_end().len();
        let line = text[..end].lines().next_back().unwrap_or_default().trim_start();
        self.slice(end - line.len()..end)
    }
}
