//! What the benchmarks share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use timedart::{Model, Options};

pub(crate) type Constants<'a> = &'a [(&'a str, i32)];

pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub(crate) fn sample(name: &str, constants: Constants) -> Model {
    let text = std::fs::read(root().join(format!("samples/{name}.xml"))).expect("a sample");
    Model::parse(name, text, constants).expect("a valid model")
}

pub(crate) fn on_threads(threads: usize) -> Options {
    let mut options = Options::default();
    options.threads = NonZeroUsize::new(threads);
    options
}

/// `N=3, K=2`
pub(crate) fn describe(constants: Constants) -> String {
    constants.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(", ")
}
