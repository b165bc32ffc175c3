//! Writes traces in UPPAAL's formats, for both `verify --xtr` and `verifyta`.

use std::ffi::OsStr;
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;

use timedart_export::{LabelledNetwork, TraceFormat};

use crate::stack::with_stack;
use crate::{Answer, Model, Options};

/// Writes an answer's trace in one of UPPAAL's forms. Without a trace, it writes nothing.
///
/// It fails with [`ErrorKind::OutOfMemory`], before writing anything, if the trace is too large.
pub(super) fn write(
    model: &Model,
    answer: &Answer,
    options: &Options,
    format: TraceFormat,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (Some(network), Some(recording)) = (model.network(), &answer.recording) else {
        return Ok(());
    };
    // The other forms are written a step at a time, but XML lists all values before the steps.
    let is_too_large = options.memory.is_some_and(|memory| recording.trace_bytes > memory);
    if format == TraceFormat::Xml && is_too_large {
        let why = format!("its {} steps need more than `--memory` allows", recording.length());
        return Err(io::Error::new(ErrorKind::OutOfMemory, why));
    }
    let model = LabelledNetwork::new(&model.sources, &model.document, network);
    with_stack(|| model.write_trace(&recording.run, format, out))
}

/// The path that is a user's prefix followed by a suffix such as `-1.xtr`.
pub(super) fn with_suffix(prefix: &OsStr, suffix: &str) -> PathBuf {
    [prefix, OsStr::new(suffix)].join(OsStr::new("")).into()
}
