//! What a path leads to, and how that is written without harm.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Component, Path, PathBuf, Prefix, is_separator};

use same_file::Handle;
use tempfile::NamedTempFile;

/// The most links that are followed, as on Linux.
const MOST_LINKS: usize = 40;

pub(super) enum OutputDestination {
    /// A plain file, or none yet, with all links resolved. A finished draft is renamed over it.
    File(PathBuf),
    /// A device, a pipe, or whatever another descriptor has open. It is added to.
    Stream(PathBuf),
    Stdout,
    Stderr,
}

impl OutputDestination {
    pub(super) fn of(path: &Path) -> io::Result<OutputDestination> {
        if path == "-" {
            return Ok(OutputDestination::Stdout);
        }
        if is_windows_device(path) {
            return Ok(OutputDestination::Stream(path.to_owned()));
        }
        let existing = match fs::metadata(path) {
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            found => found.ok(),
        };
        if path.is_dir() || path.to_string_lossy().ends_with(is_separator) {
            return Err(ErrorKind::IsADirectory.into());
        }
        // Renaming over a file that the shell has redirected into would lose what went there.
        let own = handle(path);
        Ok(match follow(path)? {
            _ if own.is_some() && own == Handle::stdout().ok() => OutputDestination::Stdout,
            _ if own.is_some() && own == Handle::stderr().ok() => OutputDestination::Stderr,
            _ if existing.as_ref().is_some_and(is_pipe_of_stdout) => OutputDestination::Stdout,
            OutputDestination::File(file) if existing.is_some_and(|it| !it.is_file()) => {
                OutputDestination::Stream(file)
            }
            destination => destination,
        })
    }

    pub(super) fn existing_file(path: &Path) -> io::Result<OutputDestination> {
        match path.is_file() {
            true => canonical(path).map(OutputDestination::File),
            false => Err(io::Error::other("it is not a plain file")),
        }
    }

    /// Tries what writing will need, and leaves nothing behind.
    pub(super) fn probe(&self) -> io::Result<()> {
        match self {
            OutputDestination::File(path) if path.exists() => {
                append(path).and_then(|_| draft(path)).map(drop)
            }
            OutputDestination::File(path) => draft(path).map(drop),
            OutputDestination::Stream(path) if !is_pipe(path) => append(path).map(drop),
            OutputDestination::Stream(_)
            | OutputDestination::Stdout
            | OutputDestination::Stderr => Ok(()),
        }
    }

    pub(super) fn write(
        &self,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let fill = |destination: &mut dyn Write| {
            let mut buffered = BufWriter::new(destination);
            contents(&mut buffered).and_then(|()| buffered.flush())
        };
        match self {
            OutputDestination::File(path) => {
                let mut draft = draft(path)?;
                if let Ok(existing) = fs::metadata(path) {
                    draft.as_file().set_permissions(existing.permissions())?;
                }
                fill(draft.as_file_mut())?;
                draft.as_file().sync_all()?;
                // Unlike `NamedTempFile::persist`, this can replace a file that another program has
                // open on Windows, as a virus scanner or a browser may.
                let mut draft = draft.into_temp_path();
                fs::rename(&draft, path)?;
                draft.disable_cleanup(true);
                Ok(())
            }
            OutputDestination::Stream(path) => fill(&mut append(path)?),
            OutputDestination::Stdout => fill(&mut io::stdout().lock()),
            OutputDestination::Stderr => fill(&mut io::stderr().lock()),
        }
    }
}

/// What identifies a plain file. Nothing else is opened, since that could block on a named pipe.
pub(super) fn handle(path: &Path) -> Option<Handle> {
    (!is_windows_device(path) && path.is_file()).then(|| Handle::from_path(path).ok())?
}

/// Whether Windows takes the path for a device or a pipe, such as `NUL`, `CON` or `\\.\pipe\log`.
/// Asking for its metadata would fail, or use up the pipe's connection.
fn is_windows_device(path: &Path) -> bool {
    let path = std::path::absolute(path).unwrap_or_default();
    let Some(Component::Prefix(prefix)) = path.components().next() else { return false };
    // `\\.\C:\report.html` is an ordinary file.
    matches!(prefix.kind(), Prefix::DeviceNS(name) if !name.as_encoded_bytes().ends_with(b":"))
}

/// The path with all links resolved. Windows cannot tell that on some RAM disks and shared folders,
/// and there the absolute path has to do.
fn canonical(path: &Path) -> io::Result<PathBuf> {
    match fs::canonicalize(path) {
        Err(_) if cfg!(windows) && path.exists() => std::path::absolute(path),
        found => found,
    }
}

/// Follows links to a file's own name, but not through a descriptor such as `/dev/fd/3`.
fn follow(path: &Path) -> io::Result<OutputDestination> {
    let own_descriptors = fs::canonicalize("/dev/fd").ok();
    let mut path = std::path::absolute(path)?;
    for _ in 0..=MOST_LINKS {
        let (folder, name) = path.parent().zip(path.file_name()).ok_or(ErrorKind::IsADirectory)?;
        let folder = canonical(folder)?;
        let is_own = Some(&folder) == own_descriptors.as_ref();
        let here = folder.join(name);
        if is_own || folder.starts_with("/proc") && folder.ends_with("fd") {
            return match name.to_str() {
                Some("1") if is_own => Ok(OutputDestination::Stdout),
                Some("2") if is_own => Ok(OutputDestination::Stderr),
                _ if here.exists() => Ok(OutputDestination::Stream(here)),
                _ => Err(io::Error::other("that descriptor is not open")),
            };
        }
        match fs::read_link(&here) {
            Ok(target) => path = folder.join(target),
            Err(_) => return Ok(OutputDestination::File(here)),
        }
    }
    Err(io::Error::other("it leads through too many links"))
}

fn append(path: &Path) -> io::Result<File> {
    // A Windows device has no end to append to, and refuses to be opened for that.
    File::options().write(true).append(!is_windows_device(path)).open(path)
}

/// A new file beside `path`, with the permissions that any new file gets.
fn draft(path: &Path) -> io::Result<NamedTempFile> {
    let create = |path: &Path| File::create_new(path);
    tempfile::Builder::new().prefix(".timedart").make_in(path.parent().unwrap_or(path), create)
}

/// A named pipe cannot be probed: opening it blocks until it has a reader, and closing it again would
/// give that reader an end of file.
#[cfg(unix)]
fn is_pipe(path: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;
    fs::metadata(path).is_ok_and(|found| found.file_type().is_fifo())
}

#[cfg(not(unix))]
fn is_pipe(_: &Path) -> bool {
    true
}

/// Whether the file is the pipe that standard output writes to, under another name.
#[cfg(unix)]
fn is_pipe_of_stdout(file: &fs::Metadata) -> bool {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let is_same = |own: fs::Metadata| own.dev() == file.dev() && own.ino() == file.ino();
    file.file_type().is_fifo() && fs::metadata("/dev/stdout").is_ok_and(is_same)
}

#[cfg(not(unix))]
fn is_pipe_of_stdout(_: &fs::Metadata) -> bool {
    false
}
