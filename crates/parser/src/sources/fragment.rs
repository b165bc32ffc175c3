//! A stretch of the offset space, with its side tables.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::FileId;
use crate::Span;

/// The text of a file, or of one of its XML elements.
#[derive(Clone, Debug)]
pub(super) struct Fragment {
    /// The offset of its first byte.
    pub(super) start: u32,
    pub(super) file: FileId,
    pub(super) text: Arc<str>,
    /// Empty for a whole file. Otherwise in order, with the first at 0.
    runs: Vec<Run>,
    index: OnceLock<Box<LineIndex>>,
}

/// The text of an XML element, as it is being put together.
#[derive(Debug)]
pub(crate) struct Unescaped {
    text: String,
    runs: Vec<Run>,
}

/// How text is written in its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Spelling {
    /// As it is, outside XML.
    Plain,
    /// As it is, in an XML element.
    Text,
    /// As it is, in a CDATA section.
    CData,
    /// One character, as a reference of this many bytes.
    Reference(u32),
}

/// Text that is spelt one way, up to the next run.
#[derive(Clone, Copy, Debug)]
struct Run {
    local: u32,
    in_file: u32,
    spelling: Spelling,
}

/// Finds lines and columns without a scan, however long the lines are.
#[derive(Clone, Debug)]
struct LineIndex {
    starts: Vec<u32>,
    /// The number of characters before each block of bytes.
    chars_before: Vec<u32>,
}

const BLOCK: usize = 256;

impl Unescaped {
    /// No text yet, at this offset of the file.
    pub(crate) fn at(in_file: usize) -> Self {
        let empty = Run { local: 0, in_file: in_file as u32, spelling: Spelling::Text };
        Unescaped { text: String::new(), runs: vec![empty] }
    }

    pub(crate) fn push(&mut self, text: &str, in_file: usize, spelling: Spelling) {
        if text.is_empty() {
            return;
        }
        if self.text.is_empty() {
            self.runs.clear();
        }
        self.runs.push(Run { local: self.text.len() as u32, in_file: in_file as u32, spelling });
        self.text.push_str(text);
    }
}

impl Fragment {
    pub(super) fn of_file(start: u32, file: FileId, text: Arc<str>) -> Self {
        Fragment { start, file, text, runs: Vec::new(), index: OnceLock::new() }
    }

    pub(super) fn of_element(start: u32, file: FileId, content: Unescaped) -> Self {
        Fragment { runs: content.runs, ..Fragment::of_file(start, file, content.text.into()) }
    }

    pub(super) fn is_whole_file(&self) -> bool {
        self.runs.is_empty()
    }

    pub(super) fn span(&self) -> Span {
        Span { start: self.start, end: self.start + self.text.len() as u32 }
    }

    /// The nearest offset at or before `local` at which the text can be cut.
    pub(super) fn boundary(&self, local: usize) -> usize {
        (0..=local.min(self.text.len())).rfind(|&at| self.text.is_char_boundary(at)).unwrap_or(0)
    }

    /// Where the character at `local` starts in the file's text.
    pub(super) fn to_file(&self, local: usize) -> usize {
        self.run_at(local).to_file(local)
    }

    /// Markup just before or after the range is left out.
    pub(super) fn range_to_file(&self, range: Range<usize>) -> Range<usize> {
        let start = self.to_file(range.start);
        if range.is_empty() {
            return start..start;
        }
        start..self.run_at(range.end - 1).to_file(range.end)
    }

    /// The first character that lies at or after an offset of the file's text.
    pub(super) fn to_local(&self, in_file: usize) -> usize {
        if self.is_whole_file() {
            return in_file;
        }
        let next = self.runs.partition_point(|run| run.in_file as usize <= in_file);
        let end = self.runs.get(next).map_or(self.text.len(), |run| run.local as usize);
        let Some(run) = self.runs[..next].last() else { return 0 };
        match (run.spelling, in_file - run.in_file as usize) {
            (Spelling::Reference(_), 1..) => end,
            (_, distance) => end.min(run.local as usize + distance),
        }
    }

    pub(super) fn spelling_at(&self, local: usize) -> Spelling {
        self.run_at(local).spelling
    }

    /// From 0.
    pub(super) fn line_of(&self, local: usize) -> usize {
        self.index().starts.partition_point(|&start| start as usize <= local) - 1
    }

    /// From 0, in characters.
    pub(super) fn column_of(&self, local: usize) -> usize {
        self.chars_before(local) - self.chars_before(self.line(self.line_of(local)).start)
    }

    /// A line without its end.
    pub(super) fn line(&self, line: usize) -> Range<usize> {
        let starts = &self.index().starts;
        let end = starts.get(line + 1).map_or(self.text.len(), |&next| next as usize - 1);
        starts[line] as usize..end
    }

    fn chars_before(&self, local: usize) -> usize {
        let block = local / BLOCK;
        let rest = &self.text.as_bytes()[block * BLOCK..local];
        (self.index().chars_before[block] + count_chars(rest)) as usize
    }

    fn run_at(&self, local: usize) -> Run {
        let next = self.runs.partition_point(|run| run.local as usize <= local);
        let whole = Run { local: 0, in_file: 0, spelling: Spelling::Plain };
        self.runs[..next].last().copied().unwrap_or(whole)
    }

    fn index(&self) -> &LineIndex {
        self.index.get_or_init(|| {
            let bytes = self.text.as_bytes();
            let starts = memchr::memchr_iter(b'\n', bytes).map(|end| end as u32 + 1);
            let counts = bytes.chunks(BLOCK).scan(0, |count, block| {
                *count += count_chars(block);
                Some(*count)
            });
            Box::new(LineIndex {
                starts: [0].into_iter().chain(starts).collect(),
                chars_before: [0].into_iter().chain(counts).collect(),
            })
        })
    }
}

impl Run {
    fn to_file(self, local: usize) -> usize {
        let distance = match (self.spelling, local - self.local as usize) {
            (Spelling::Reference(length), 1..) => length as usize,
            (_, distance) => distance,
        };
        self.in_file as usize + distance
    }
}

/// Counts the bytes that start a character in UTF-8.
fn count_chars(bytes: &[u8]) -> u32 {
    bytes.iter().filter(|&&byte| byte & 0xc0 != 0x80).count() as u32
}
