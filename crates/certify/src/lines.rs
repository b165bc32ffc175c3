//! Reads a file line by line, within the limits, whatever is in it.

use std::io::{BufRead, Read};

use serde::Deserialize;
use timedart_network::{Limits, Stopped};

use crate::Error;
use crate::format::{FORMAT, Header, LONGEST_LINE, LONGEST_QUERY, VERSION};

/// Parsing a line may take this many times its length in memory.
const PARSED_SIZE: usize = 32;

/// A line's text, and its number counting from 1.
pub(crate) struct Line {
    pub(crate) number: usize,
    pub(crate) text: Vec<u8>,
}

/// A reader that numbers the lines, and refuses one that is too long for the format or for the
/// memory limit.
pub(crate) struct NumberedLineReader<'l, R> {
    input: R,
    pub(crate) limits: &'l Limits,
    count: usize,
}

impl<'l, R: BufRead> NumberedLineReader<'l, R> {
    pub(crate) fn new(input: R, limits: &'l Limits) -> Self {
        NumberedLineReader { input, limits, count: 0 }
    }

    pub(crate) fn header(&mut self) -> Result<Header, Error> {
        /// The fields that the header has in every version of the format.
        #[derive(Deserialize)]
        struct Signature {
            format: String,
            version: u64,
        }
        let malformed = |why| Error::Malformed { line: 1, why };
        let line = self.next(0)?.ok_or_else(|| malformed("the file is empty".to_owned()))?;
        let Signature { format, version } = line.parse()?;
        if format != FORMAT {
            return Err(malformed(format!("its `format` is not `{FORMAT}`")));
        }
        if version != VERSION {
            let why = format!("it has version {version}, and this release reads version {VERSION}");
            return Err(malformed(why));
        }
        let header: Header = line.parse()?;
        if header.query.len() > LONGEST_QUERY {
            return Err(malformed("its query is longer than 1 MiB".to_owned()));
        }
        Ok(header)
    }

    /// Reads the next line. Fails if parsing it would exceed the memory limit, given that `used`
    /// bytes are already taken.
    pub(crate) fn next(&mut self, used: usize) -> Result<Option<Line>, Error> {
        self.count += 1;
        let malformed = |why: &str| Error::Malformed { line: self.count, why: why.to_owned() };
        match self.input.fill_buf()?.first() {
            None => return Ok(None),
            Some(b'{') => {}
            Some(_) => return Err(malformed("it does not start with `{`")),
        }
        let room =
            self.limits.memory.map_or(usize::MAX, |all| all.saturating_sub(used) / PARSED_SIZE);
        let mut text = Vec::new();
        self.input.by_ref().take(LONGEST_LINE.min(room) as u64 + 1).read_until(b'\n', &mut text)?;
        match text.len() {
            length if length > LONGEST_LINE => Err(malformed("it is longer than 64 MiB")),
            length if length > room => Err(Stopped::Memory.into()),
            _ => Ok(Some(Line { number: self.count, text })),
        }
    }
}

impl Line {
    pub(crate) fn parse<'t, T: Deserialize<'t>>(&'t self) -> Result<T, Error> {
        serde_json::from_slice(self.text.trim_ascii_end()).map_err(|error| {
            let why = match error.is_eof() {
                true => "it ends too early, so the file may be truncated".to_owned(),
                false => error.to_string().replace(" at line 1 column ", ", at column "),
            };
            Error::Malformed { line: self.number, why }
        })
    }
}
