//! Writes JSON as it is made, so that no report is ever in memory whole.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use timedart_parser::is_hazard;

/// An array of what the function yields.
pub(super) struct Array<F>(pub(super) F);

/// An object of the names and values that the function yields.
pub(super) struct Object<F>(pub(super) F);

impl<F: Fn() -> I, I: IntoIterator<Item: Serialize>> Serialize for Array<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

impl<F: Fn() -> I, I: IntoIterator<Item = (K, V)>, K: Serialize, V: Serialize> Serialize
    for Object<F>
{
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0())
    }
}

/// Writes a document with `\u` escapes for whatever a terminal would obey.
pub(in crate::cli) fn write(document: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    serde_json::to_writer_pretty(EscapingWriter(&mut *out), document)?;
    writeln!(out)
}

/// Writes a value that stands so many levels deep in a document, with no line break after it.
pub(in crate::cli) fn write_nested(
    value: &impl Serialize,
    depth: usize,
    out: &mut dyn Write,
) -> io::Result<()> {
    Ok(serde_json::to_writer_pretty(EscapingWriter(&mut IndentingWriter { out, depth }), value)?)
}

/// Indents each line that is written through it. That cannot change a string, since JSON has line
/// breaks only between tokens.
struct IndentingWriter<'w> {
    out: &'w mut dyn Write,
    depth: usize,
}

impl Write for IndentingWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for line in bytes.split_inclusive(|&byte| byte == b'\n') {
            self.out.write_all(line)?;
            if line.ends_with(b"\n") {
                write!(self.out, "{:1$}", "", 2 * self.depth)?;
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Replaces the characters that a terminal would obey by `\u` escapes. That keeps the JSON valid,
/// since they occur only inside strings. serde_json never splits a character between two writes.
struct EscapingWriter<'w>(&'w mut dyn Write);

impl Write for EscapingWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.iter().all(|&byte| byte < 0x7f) {
            return self.0.write_all(bytes).map(|()| bytes.len());
        }
        for c in str::from_utf8(bytes).map_err(io::Error::other)?.chars() {
            match is_hazard(c) {
                true => write!(self.0, "\\u{:04x}", u32::from(c))?,
                false => write!(self.0, "{c}")?,
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
