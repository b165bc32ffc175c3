//! Runs the real binary on the models and transcripts at the repository's root.

mod answers;
mod certificates;
#[cfg(all(unix, feature = "cluster"))]
mod cluster;
#[cfg(unix)]
mod files;
mod library;
#[cfg(unix)]
mod limits;
#[cfg(unix)]
mod loading;
#[cfg(unix)]
mod regression;
#[cfg(unix)]
mod scale;
#[cfg(unix)]
mod scratch;
#[cfg(unix)]
mod statistical;
mod stopwatches;
#[cfg(unix)]
mod sweeps;
#[cfg(unix)]
mod transcripts;
mod verifyta;

use std::path::{Path, PathBuf};

const BINARY: &str = env!("CARGO_BIN_EXE_timedart");

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}
