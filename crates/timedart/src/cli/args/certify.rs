//! The arguments of `certify`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::ModelArgs;
use super::search::LimitArgs;
use crate::Options;

#[derive(Debug, Args, Serialize)]
pub(in crate::cli) struct CertifyArgs {
    #[command(flatten)]
    #[serde(flatten)]
    pub(in crate::cli) model: ModelArgs,
    /// A certificate, as `verify --certificate` writes it, or - for standard input
    #[serde(skip)]
    pub(in crate::cli) file: PathBuf,
    /// Workers for the check [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(flatten)]
    #[serde(flatten)]
    limits: LimitArgs,
}

impl CertifyArgs {
    /// The check is in dense time, so strict bounds need no flag.
    pub(in crate::cli) fn options(&self) -> Options {
        let threads = self.threads.and_then(|threads| NonZeroUsize::new(threads.into()));
        Options { allow_strict: true, threads, ..self.limits.options() }
    }
}
