//! Reading inputs, and writing outputs whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use timedart_parser::document::QueryText;
use timedart_parser::{Diagnostic, parse_query_file};

use crate::model::{read_all, read_file};
use crate::{Model, codes};

/// A file's contents, or standard input's for `-`.
pub(super) fn read(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    if path != "-" {
        return read_file(path);
    }
    read_all(io::stdin().lock()).map_err(|error| {
        Diagnostic::new(codes::FILE, format!("cannot read standard input: {error}"))
    })
}

pub(super) fn load(path: &Path, constants: &[(String, i32)]) -> Model {
    Model::read(&path.display().to_string(), read(path), constants)
}

/// The queries of the given file; else the model's own; else those of the `.q` file beside it.
pub(super) fn queries(
    model: &mut Model,
    path: &Path,
    given: Option<&Path>,
) -> (Vec<QueryText>, Vec<Diagnostic>) {
    let beside = path.with_extension("q");
    let file = match given {
        Some(given) => given,
        None if model.document.queries.is_empty() && path != "-" && beside.is_file() => &beside,
        None => return (model.document.queries.clone(), Vec::new()),
    };
    match read(file).and_then(|bytes| model.sources.add(&file.display().to_string(), bytes)) {
        Ok(file) => parse_query_file(&mut model.sources, file),
        Err(unreadable) => (Vec::new(), vec![unreadable]),
    }
}

/// Refuses an output that is, under any name, the model or a query file of it.
pub(super) fn spare_inputs(
    output: &Path,
    model: &Path,
    queries: Option<&Path>,
) -> Result<(), Diagnostic> {
    let beside = model.with_extension("q");
    // Comparing opens both, which would block on a named pipe.
    let same = |input: &Path| {
        input.is_file()
            && output.is_file()
            && same_file::is_same_file(input, output).unwrap_or(false)
    };
    match [model, queries.unwrap_or(&beside)].into_iter().any(same) {
        true => Err(Diagnostic::new(
            codes::FILE,
            format!("will not overwrite the input {}", output.display()),
        )),
        false => Ok(()),
    }
}

/// Writes a file so that it is either whole or as it was.
pub(super) fn write(path: &Path, contents: &[u8]) -> Result<(), Diagnostic> {
    replace(path, contents).map_err(|error| {
        let cause = match error.kind() {
            io::ErrorKind::NotFound => "its folder does not exist".to_owned(),
            kind => kind.to_string(),
        };
        Diagnostic::new(codes::FILE, format!("cannot write {}: {cause}", path.display()))
    })
}

fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        // A device or a pipe must be written to, not replaced.
        return fs::write(path, contents);
    }
    let path =
        if existing.is_some() { fs::canonicalize(path)? } else { std::path::absolute(path)? };
    let create = |path: &Path| fs::File::create_new(path);
    let mut draft = tempfile::Builder::new()
        .prefix(".timedart")
        .make_in(path.parent().unwrap_or(&path), create)?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    draft.write_all(contents)?;
    draft.as_file().sync_all()?;
    draft.persist(path).map(drop).map_err(|failure| failure.error)
}

/// The memory that a search can take without the system ending it, where the system says.
pub(super) fn spare_memory() -> Option<usize> {
    let meminfo = fs::read_to_string("/proc/meminfo").ok()?;
    let available = meminfo
        .lines()
        .find_map(|line| line.strip_prefix("MemAvailable:")?.trim().strip_suffix(" kB"))?;
    let container = fs::read_to_string("/sys/fs/cgroup/memory.max")
        .ok()
        .and_then(|limit| limit.trim().parse().ok());
    Some(
        available.parse::<usize>().ok()?.saturating_mul(1024).min(container.unwrap_or(usize::MAX))
            / 5
            * 4,
    )
}
