//! Where a trace goes: to standard error, or to files under verifyta's names.

use std::io::{self, BufWriter, ErrorKind};
use std::path::Path;

use timedart_export::{TraceFormat, escaped};
use timedart_parser::Diagnostic;

use super::args::Verifyta;
use crate::cli::Console;
use crate::cli::output::{Output, Outputs};
use crate::cli::trace_file::{with_suffix, write};
use crate::{Answer, Model, Options, codes};

/// The traces of one run of verifyta.
pub(super) struct Traces<'a> {
    args: &'a Verifyta,
    model: &'a Model,
    options: &'a Options,
    outputs: Outputs,
    /// The number of traces that have been written so far.
    count: usize,
}

impl<'a> Traces<'a> {
    pub(super) fn new(
        args: &'a Verifyta,
        path: &Path,
        model: &'a Model,
        options: &'a Options,
    ) -> Self {
        let outputs = Outputs::protecting_inputs(path, args.query.as_deref());
        Traces { args, model, options, outputs, count: 0 }
    }

    /// What will keep any trace file from being written, such as a missing folder.
    pub(super) fn probe(&self) -> Vec<Diagnostic> {
        let Verifyta { prefix, save_trace, query_index, .. } = self.args;
        let first =
            [(prefix, format!("-{}", query_index.unwrap_or(0) + 1)), (save_trace, "1.xml".into())];
        let wanted = first.into_iter().filter(|_| self.options.trace.is_some());
        wanted
            .filter_map(|(prefix, end)| Output::probe(&with_suffix(prefix.as_ref()?, &end)).err())
            .collect()
    }

    /// Writes the trace of the query with this number wherever the flags ask, and returns any
    /// errors.
    pub(super) fn give(
        &mut self,
        answer: &Answer,
        query: usize,
        console: &mut Console,
    ) -> Vec<Diagnostic> {
        self.count += 1;
        let Traces { args, model, options, count, .. } = *self;
        // verifyta 5.0 gives an `.xtr` file no extension, and numbers XML files by their traces.
        let files = [
            (&args.prefix, format!("-{query}"), TraceFormat::Xtr, " -- Writing witness trace to"),
            (&args.save_trace, format!("{count}.xml"), TraceFormat::Xml, "XMLTrace outputted to:"),
        ];
        let mut errors = Vec::new();
        for (prefix, suffix, format, announcement) in files {
            let Some(prefix) = prefix else { continue };
            let path = with_suffix(prefix, &suffix);
            let output = self.outputs.claim(&path);
            match output.and_then(|it| it.write(|out| write(model, answer, options, format, out))) {
                Ok(()) => {
                    console.out(&format!("{announcement} {}\n", escaped(&path.to_string_lossy())))
                }
                Err(error) => errors.push(error),
            }
        }
        if let Some(format) = args.text_format() {
            console.out(" -- Showing witness trace:\n");
            let shown =
                write(model, answer, options, format, &mut BufWriter::new(io::stderr().lock()));
            // There is nowhere to report any other failure of standard error.
            let too_large = shown.err().filter(|error| error.kind() == ErrorKind::OutOfMemory);
            let message = too_large.map(|why| format!("cannot show the trace: {why}"));
            errors.extend(message.map(|message| Diagnostic::new(codes::FILE, message)));
        }
        errors
    }
}
