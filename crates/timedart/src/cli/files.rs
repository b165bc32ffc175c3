//! Reading the model and its queries.

use std::io;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};
use timedart_parser::document::QueryText;
use timedart_parser::{Diagnostic, limits, parse_query_file};

use crate::loading::LoadOptions;
use crate::model::{read_all, read_file};
use crate::{Model, codes};

/// An input as it was read. It is read only once, since it may be a pipe.
pub(super) struct InputFile {
    pub(super) path: PathBuf,
    pub(super) contents: Result<Vec<u8>, Diagnostic>,
}

impl InputFile {
    /// Reads a file, or standard input for `-`.
    pub(super) fn read(path: &Path) -> InputFile {
        let contents = match path == "-" {
            false => read_file(path),
            true => read_all(io::stdin().lock()).map_err(|error| {
                Diagnostic::new(codes::FILE, format!("cannot read standard input: {error}"))
            }),
        };
        InputFile { path: path.to_owned(), contents }
    }

    /// Loads the file as a model, as far as it can be loaded.
    pub(super) fn load(&self, constants: &[(String, i32)], loading: LoadOptions) -> Model {
        Model::read(&self.path.display().to_string(), self.contents.clone(), constants, loading)
    }

    /// The file's SHA-256 as `sha256sum` prints it, unless it is unreadable or too large to be read
    /// whole.
    pub(super) fn sha256(&self) -> Option<String> {
        let whole = self.contents.as_ref().ok().filter(|bytes| bytes.len() <= limits::FILE_SIZE)?;
        Some(Sha256::digest(whole).iter().map(|byte| format!("{byte:02x}")).collect())
    }
}

/// The queries of the given file; else the model's own; else those of the `.q` file beside it.
pub(super) fn queries(
    model: &mut Model,
    path: &Path,
    given: Option<&InputFile>,
) -> (Vec<QueryText>, Vec<Diagnostic>) {
    let beside = path.with_extension("q");
    let file = match given {
        Some(given) => given,
        None if model.document.queries.is_empty() && path != "-" && beside.is_file() => {
            &InputFile::read(&beside)
        }
        None => return (model.document.queries.clone(), Vec::new()),
    };
    let name = file.path.display().to_string();
    match file.contents.clone().and_then(|bytes| model.sources.add(&name, bytes)) {
        Ok(file) => parse_query_file(&mut model.sources, file),
        Err(unreadable) => (Vec::new(), vec![unreadable]),
    }
}
