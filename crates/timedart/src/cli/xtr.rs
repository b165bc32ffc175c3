//! `verify --xtr`: each query's trace in a file for UPPAAL's simulator.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use timedart_export::TraceFormat;
use timedart_parser::Diagnostic;

use super::output::{Output, Outputs};
use super::trace_file;
use crate::{Answer, Model, Options};

/// A place for each query that is asked, in their order.
pub(super) struct XtrFiles(Vec<(PathBuf, Output)>);

impl XtrFiles {
    /// Claims `PREFIX-N.xtr` for each of these numbers.
    pub(super) fn claim(
        outputs: &mut Outputs,
        prefix: &OsStr,
        numbers: &[usize],
    ) -> Result<XtrFiles, Diagnostic> {
        let files = numbers.iter().map(|number| {
            let path = trace_file::with_suffix(prefix, &format!("-{number}.xtr"));
            outputs.claim(&path).map(|output| (path, output))
        });
        files.collect::<Result<_, _>>().map(XtrFiles)
    }

    /// Writes the run of the query at this position, if its answer has one, and gives the path.
    pub(super) fn write(
        &self,
        index: usize,
        model: &Model,
        answer: &Answer,
        options: &Options,
    ) -> Option<Result<&Path, Diagnostic>> {
        let (path, output) = answer.recording.as_ref().map(|_| &self.0[index])?;
        let written =
            output.write(|out| trace_file::write(model, answer, options, TraceFormat::Xtr, out));
        Some(written.map(|()| path.as_path()))
    }
}
