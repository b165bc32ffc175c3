//! Output files. Each is *claimed* before the work starts: its path is checked to be writable, and
//! not to be that of an input or another output. It is later written whole or not at all.

mod destination;
mod sniff;

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use destination::{OutputDestination, handle};
use same_file::Handle;
use timedart_parser::Diagnostic;

use crate::codes;

/// The files that one command reads and writes, so that none takes the place of another.
pub(super) struct Outputs {
    inputs: Vec<Handle>,
    claimed: HashSet<PathBuf>,
    /// What has standard output to itself, if anything does.
    stdout_owner: Option<&'static str>,
}

/// A place that could be written when it was claimed.
pub(super) struct Output {
    /// As the user named it.
    path: PathBuf,
    destination: OutputDestination,
}

impl Outputs {
    /// Starts with no outputs. None will be allowed to replace the model, the `.q` file beside it,
    /// or the query file `queries`.
    pub(super) fn protecting_inputs(model: &Path, queries: Option<&Path>) -> Outputs {
        let beside = model.with_extension("q");
        let inputs = [model, &beside].into_iter().chain(queries);
        let inputs = inputs
            .filter_map(|input| if input == "-" { Handle::stdin().ok() } else { handle(input) });
        Outputs { inputs: inputs.collect(), claimed: HashSet::new(), stdout_owner: None }
    }

    /// Keeps all other outputs off standard output, so that it is one JSON document.
    pub(super) fn reserve_stdout_for_json(&mut self) {
        self.stdout_owner = Some("the JSON report");
    }

    /// Whether a path leads to an input, by any name or link.
    pub(super) fn is_input(&self, path: &Path) -> bool {
        path != "-" && handle(path).is_some_and(|output| self.inputs.contains(&output))
    }

    /// Claims a place for a model, which may replace any file but an input. `-` is standard output.
    pub(super) fn claim_for_model(&mut self, path: &Path) -> Result<Output, Diagnostic> {
        if self.is_input(path) {
            return Err(refusal(format!("will not overwrite the input {}", path.display())));
        }
        let output = Output::new(path, OutputDestination::of(path))?;
        if let OutputDestination::File(file) = &output.destination
            && !self.claimed.insert(folded(file))
        {
            return Err(refusal(format!("two outputs would be written to {}", path.display())));
        }
        if output.is_stdout()
            && let Some(owner) = self.stdout_owner.replace("another output")
        {
            let message = format!("{} is standard output, which has {owner}", path.display());
            return Err(refusal(message).help("name a file"));
        }
        Ok(output)
    }

    /// Claims a place for a report or a trace, which never replaces a model or a query file.
    pub(super) fn claim(&mut self, path: &Path) -> Result<Output, Diagnostic> {
        let output = self.claim_for_model(path)?;
        let OutputDestination::File(file) = &output.destination else { return Ok(output) };
        match sniff::source_kind(path, file) {
            None => Ok(output),
            Some(kind) => Err(refusal(format!("will not overwrite the {kind} {}", path.display()))
                .help(
                    "the flag takes the name of the file to write; name another, or delete this",
                )),
        }
    }
}

impl Output {
    /// The place of an input that is to be replaced on purpose.
    pub(super) fn in_place(path: &Path) -> Result<Output, Diagnostic> {
        Output::new(path, OutputDestination::existing_file(path))
    }

    /// Finds out whether a place can be written, without claiming it.
    pub(super) fn probe(path: &Path) -> Result<(), Diagnostic> {
        Output::new(path, OutputDestination::of(path)).map(drop)
    }

    fn new(path: &Path, destination: io::Result<OutputDestination>) -> Result<Output, Diagnostic> {
        let destination =
            destination.and_then(|destination| destination.probe().map(|()| destination));
        Ok(Output {
            path: path.to_owned(),
            destination: destination.map_err(|error| unwritable(path, &error))?,
        })
    }

    pub(super) fn is_stdout(&self) -> bool {
        matches!(self.destination, OutputDestination::Stdout)
    }

    /// Writes a file so that it is either whole or as it was, or adds to a stream.
    pub(super) fn write(
        &self,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Diagnostic> {
        match self.destination.write(contents) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(unwritable(&self.path, &error))
            }
            _ => Ok(()),
        }
    }
}

/// The same path for all spellings that name one file. The usual file systems of Windows and macOS
/// ignore case.
fn folded(path: &Path) -> PathBuf {
    if cfg!(any(windows, target_os = "macos")) {
        path.to_string_lossy().to_lowercase().into()
    } else {
        path.to_owned()
    }
}

fn unwritable(path: &Path, error: &io::Error) -> Diagnostic {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "its folder does not exist".to_owned(),
        io::ErrorKind::IsADirectory => "it is a folder, not a file".to_owned(),
        _ => error.to_string(),
    };
    // A draft's own name means nothing to the user.
    let cause = cause.split(" at path ").next().unwrap_or_default();
    refusal(format!("cannot write {}: {cause}", path.display()))
}

fn refusal(message: String) -> Diagnostic {
    Diagnostic::new(codes::FILE, message)
}
