//! Changes a few spans of a file and leaves every other byte as it is.

use std::ops::Range;

use quick_xml::escape::partial_escape;

use super::fragment::{Fragment, Spelling};
use super::{FileId, Sources};
use crate::Span;

impl Sources {
    /// The file's own bytes with only these spans replaced, escaped and encoded as each place needs.
    ///
    /// Spans of other files are ignored. Of two that overlap, the one that starts first counts.
    pub fn rewrite(&self, file: FileId, edits: &[(Span, String)]) -> Vec<u8> {
        let mut edits: Vec<_> = edits
            .iter()
            .map(|(span, text)| (self.resolve(*span), text))
            .filter(|((fragment, _), _)| fragment.file == file)
            .map(|((fragment, range), text)| {
                (fragment.range_to_file(range.clone()), spell(fragment, range, text))
            })
            .collect();
        edits.sort_by_key(|(range, _)| (range.start, range.end));

        let file = &self.files[file.0];
        let offsets = file.encoding.byte_offsets(&file.bytes);
        let line_end = file.encoding.line_end(&file.bytes);
        let mut output = Vec::with_capacity(file.bytes.len());
        let mut copied = 0;
        for (range, text) in edits {
            let start = offsets[range.start] as usize;
            if start >= copied {
                output.extend(&file.bytes[copied..start]);
                output.extend(file.encoding.encode(&text.replace('\n', line_end)));
                copied = offsets[range.end] as usize;
            }
        }
        output.extend(&file.bytes[copied..]);
        output
    }
}

/// What to write in place of `range`, which may begin or end inside a CDATA section.
fn spell(fragment: &Fragment, range: Range<usize>, text: &str) -> String {
    let first = fragment.spelling_at(range.start);
    let last = fragment.spelling_at(range.end.saturating_sub(1).max(range.start));
    let escaped = partial_escape(text);
    match (first, last) {
        (Spelling::Plain, _) => text.to_owned(),
        (Spelling::CData, Spelling::CData) if fits_cdata(fragment, range, text) => text.to_owned(),
        (Spelling::CData, Spelling::CData) => format!("]]>{escaped}<![CDATA["),
        (Spelling::CData, _) => format!("]]>{escaped}"),
        (_, Spelling::CData) => format!("{escaped}<![CDATA["),
        _ => escaped.into_owned(),
    }
}

/// Whether the text needs no character reference, and makes no `]]>` with its neighbours.
fn fits_cdata(fragment: &Fragment, range: Range<usize>, text: &str) -> bool {
    let before = &fragment.text[fragment.boundary(range.start.saturating_sub(2))..range.start];
    let after = &fragment.text[range.end..fragment.boundary(range.end + 2)];
    text.is_ascii() && !format!("{before}{text}{after}").contains("]]>")
}
