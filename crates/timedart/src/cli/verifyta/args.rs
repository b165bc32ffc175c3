//! The flags of UPPAAL's `verifyta`.

use std::ffi::OsString;
use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, value_parser};
use timedart_export::TraceFormat;
use timedart_parser::Syntax;

use super::ignored::Ignored;
use super::statistical::StatisticalOptions;
use crate::cli::environment::{is_on, is_set};
use crate::{Options, Order, Search, TraceKind};

const NOTES: &str = "\
Strict clock bounds are refused unless TIMEDART_ALLOW_STRICT=1 is set.
With UPPAAL_COMPILE_ONLY=1, the model is printed in the .if form and not verified.
With UPPAAL_OLD_SYNTAX=1, it is read in the syntax of UPPAAL 3.
Refused: -A -G -M -Z --state-representation 2|3, and --test-alpha other than 0.
--exploration 1 takes random walks alone, with --seed, --rdepth and --rtimeout.
Statistical queries take --seed, -a -B -E -p -P -i -j -D -w -R, and --histogram-bar-count.
All other options of verifyta 5.0, and -U, are accepted and change no answer.

Example:
  timedart verifyta -q -s -t1 model.xml queries.q";

/// Verify an UPPAAL model with timedart, taking verifyta's command line
#[derive(Debug, Parser)]
#[command(name = "verifyta", args_override_self = true, infer_long_args = true, after_help = NOTES)]
pub(super) struct Verifyta {
    /// The model
    #[arg(required_unless_present_any = ["version", "stdc_version", "Licence"])]
    pub(super) model: Option<PathBuf>,
    /// The query file, or - for standard input [default: the model's own queries]
    pub(super) query: Option<PathBuf>,
    /// Write a trace to standard error: 0 some, 1 shortest, 2 fastest
    #[arg(short = 't', long, value_name = "0|1|2", value_parser = value_parser!(u8).range(0..=2))]
    diagnostic: Option<u8>,
    /// Show that trace with the clock values that its steps can lead to
    #[arg(short = 'y', long, overrides_with = "pre_symbolic")]
    post_symbolic: bool,
    /// Show it with those of them from which it can also go on
    #[arg(short = 'Y', long)]
    pre_symbolic: bool,
    /// Write the trace of query N to the .xtr file PREFIX-N instead
    #[arg(short = 'f', long, value_name = "PREFIX")]
    pub(super) prefix: Option<OsString>,
    /// Write the Nth trace to PREFIXN.xml instead
    #[arg(short = 'X', long, value_name = "PREFIX")]
    pub(super) save_trace: Option<OsString>,
    /// Save the model and its queries as XML
    #[arg(short = 'x', long, value_name = "FILE")]
    pub(super) save_document: Option<PathBuf>,
    /// 1 and 2 search depth first; 0, 3 and 4 breadth first
    #[arg(short = 'o', long, value_name = "0..4", value_parser = value_parser!(u8).range(0..=4), overrides_with_all = ["breadth", "depth"])]
    search_order: Option<u8>,
    /// Search breadth first
    #[arg(short = 'b', overrides_with = "depth")]
    breadth: bool,
    /// Search depth first
    #[arg(short = 'd')]
    depth: bool,
    /// Do not list the options first
    #[arg(short = 'q', long)]
    pub(super) nosummary: bool,
    /// Do not show progress
    #[arg(short = 's', long)]
    pub(super) silence_progress: bool,
    /// Show statistics after each verdict
    #[arg(short = 'u', long)]
    pub(super) summary: bool,
    /// Verify only this query, counting from 0
    #[arg(long, value_name = "N")]
    pub(super) query_index: Option<usize>,
    /// Show the version
    #[arg(short = 'v', long)]
    version: bool,
    #[arg(long, hide = true)]
    stdc_version: bool,
    #[command(flatten)]
    exploration: Exploration,
    #[command(flatten)]
    statistical: StatisticalOptions,
    #[command(flatten)]
    licence: Licence,
    #[command(flatten)]
    ignored: Ignored,
    #[command(flatten)]
    refused: Refused,
}

/// The choice between an exhaustive search and random walks, and the settings of the walks.
#[derive(Debug, Args)]
struct Exploration {
    /// 0 is exhaustive, and 1 is random.
    #[arg(long, hide = true, default_value_t = 0, value_parser = value_parser!(u8).range(0..=1))]
    exploration: u8,
    /// Ignored, since timedart's random walks cycle through heuristics of their own.
    #[arg(long, hide = true, value_parser = value_parser!(u8).range(0..=4))]
    rand_heur: Option<u8>,
    /// The most steps of one walk.
    #[arg(long, hide = true)]
    rdepth: Option<u64>,
    /// The seconds for all walks. verifyta's default is 300.
    #[arg(long, hide = true)]
    rtimeout: Option<u64>,
    #[arg(short = 'r', long, hide = true, allow_negative_numbers = true, value_parser = seed)]
    seed: Option<u64>,
}

/// Setup scripts pass these with no model, and expect success.
#[derive(Debug, Args)]
struct Licence {
    #[arg(short = 'k', long, hide = true)]
    key: Option<OsString>,
    #[arg(short = 'l', long, hide = true)]
    lease: Option<OsString>,
    #[arg(long, hide = true)]
    lease_request: bool,
    #[arg(long, hide = true)]
    lease_install: bool,
}

#[derive(Debug, Args)]
struct Refused {
    #[arg(short = 'Z', hide = true)]
    bit_state: bool,
    #[arg(short = 'A', hide = true)]
    convex_hull: bool,
    #[arg(long, hide = true)]
    state_representation: Option<u8>,
    #[arg(short = 'M', long, hide = true)]
    modest: bool,
    #[arg(long, hide = true)]
    test_alpha: Option<f64>,
    #[arg(short = 'G', long, hide = true)]
    fmu: Option<OsString>,
}

impl Verifyta {
    pub(super) fn options(&self) -> Options {
        let depth_first = self.depth || matches!(self.search_order, Some(1 | 2));
        let skips_trace = self.has_trace_files() && is_on("TIMEDART_SKIP_TRACE_FILES");
        let Exploration { exploration, rdepth, rtimeout, seed, .. } = self.exploration;
        let walks = exploration == 1;
        Options {
            allow_strict: is_on("TIMEDART_ALLOW_STRICT"),
            order: if depth_first { Order::DepthFirst } else { Order::BreadthFirst },
            trace: self.diagnostic.filter(|_| !skips_trace).map(|kind| {
                [TraceKind::Some, TraceKind::Shortest, TraceKind::Fastest][usize::from(kind)]
            }),
            search: if walks { Search::Random } else { Search::Auto },
            seed: seed.unwrap_or_default(),
            timeout: walks.then(|| Duration::from_secs(rtimeout.unwrap_or(300))),
            depth: rdepth.filter(|_| walks).and_then(NonZeroU64::new),
            ..Options::default()
        }
    }

    /// The options for statistical queries, within the limits of `symbolic`.
    ///
    /// Without `--seed` each call gives another seed, since scripts start verifyta again to get more runs.
    pub(super) fn statistical_options(&self, symbolic: &Options) -> Options {
        let fresh = || u64::from(RandomState::new().hash_one(()) as u32);
        Options {
            seed: self.exploration.seed.unwrap_or_else(fresh),
            statistical: self.statistical.0.clone(),
            trace: None,
            timeout: None,
            ..symbolic.clone()
        }
    }

    pub(super) fn asks_for_version(&self) -> bool {
        self.version || self.stdc_version
    }

    /// The form of a trace on standard error, unless traces go to files.
    pub(super) fn text_format(&self) -> Option<TraceFormat> {
        match (self.post_symbolic, self.pre_symbolic) {
            _ if self.has_trace_files() => None,
            (_, true) => Some(TraceFormat::Stable),
            (true, _) => Some(TraceFormat::PostStable),
            _ => Some(TraceFormat::Concrete),
        }
    }

    fn has_trace_files(&self) -> bool {
        self.prefix.is_some() || self.save_trace.is_some()
    }

    /// Each flag that is given but cannot be honoured, with the reason.
    pub(super) fn refusals(&self) -> Vec<(&'static str, &'static str)> {
        let flags = &self.refused;
        let approximate = "it asks for an approximation, and timedart's answers are exact";
        let all = [
            (flags.bit_state, "-Z", approximate),
            (flags.convex_hull, "-A", approximate),
            (flags.state_representation > Some(1), "--state-representation", approximate),
            (flags.modest, "-M (--modest)", "it changes the meaning of updates"),
            (
                flags.test_alpha.is_some_and(|alpha| alpha != 0.0),
                "--test-alpha",
                "timedart has no statistical test mode",
            ),
            (flags.fmu.is_some(), "-G (--fmu)", "timedart makes no functional mock-up units"),
        ];
        all.into_iter().filter(|&(given, ..)| given).map(|(_, name, why)| (name, why)).collect()
    }
}

/// Whether only the `.if` form is wanted.
pub(super) fn compiles_only() -> bool {
    is_set("UPPAAL_COMPILE_ONLY")
}

pub(super) fn syntax() -> Syntax {
    if is_set("UPPAAL_OLD_SYNTAX") { Syntax::Version3 } else { Syntax::Detect }
}

/// Scripts pass any integer, so one outside 64 bits is cut to them.
fn seed(text: &str) -> Result<u64, std::num::ParseIntError> {
    text.parse::<i128>().map(|seed| seed as u64)
}
