//! The arguments, as clap reads them.
//!
//! A field that serialises is recorded as an option in JSON and the reports. Those that cannot
//! change an answer are skipped.

mod certify;
mod cluster;
mod constants;
mod interactive;
mod search;
mod statistical;

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

pub(super) use certify::CertifyArgs;
use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
pub(super) use cluster::ClusterArgs;
use constants::SetConstant;
pub(super) use interactive::InteractiveArgs;
use search::{EngineArgs, FullSearchArgs, LimitArgs, SearchArgs};
use serde::{Serialize, Serializer};

use super::selection::QueryRange;
use crate::{Options, TraceKind};

const EXAMPLES: &str = "\
Examples:
  timedart verify samples/vikings.xml
  timedart verify samples/vikings.xml --query 'E<> Viking(3).safe' --trace fastest
  timedart verify samples/fischer-strict.xml --allow-strict --report fischer.html
  timedart simulate samples/vikings.xml --steps 10
  timedart explore samples/fischer.xml --set N=8
  timedart convert samples/fischer-strict.xml --close tighten -o closed.xml

Exit codes:
  0  every query is satisfied, or there is nothing to object to
  1  a query is violated, or fails under --expect or --deny-vacuous
  2  bad usage, a refused model, a faulty query, or a run-time error in the model
  3  undecided: a limit was reached, or a query is unsupported
  2 outranks 1, which outranks 3.";

const REGRESSION: &str = "Regression runs";

/// An open verifier for UPPAAL models
#[derive(Debug, Parser)]
#[command(name = "timedart", version, after_help = EXAMPLES, max_term_width = 100)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub(super) command: Command,
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Answer a model's queries
    #[command(
        after_help = "Examples:\n  timedart verify model.xml\n  timedart verify model.xta queries.q --trace shortest\n  timedart verify model.xml --query 'A[] not deadlock' --format json\n  timedart verify model.xml --set N=2..6\n  timedart verify model.xml --expect --junit results.xml --total-timeout 600"
    )]
    Verify(Box<VerifyArgs>),
    /// Check that a certificate proves its query, trusting no search
    #[command(
        after_help = "Examples:\n  timedart verify model.xml --certificate proof\n  timedart certify model.xml proof-1.jsonl\n\nExit codes:\n  0  the file proves its query for this model\n  1  it does not\n  2  it is no certificate, or the model is refused\n  3  a limit was reached"
    )]
    Certify(CertifyArgs),
    /// Parse, type-check and test for closedness, with no search
    #[command(
        after_help = "Examples:\n  timedart check model.xml\n  timedart check model.xta queries.q"
    )]
    Check(CheckArgs),
    /// Search the whole state space and report its size
    #[command(
        after_help = "Examples:\n  timedart explore model.xml --engine paper-darts\n  timedart explore model.xml --set N=2..8"
    )]
    Explore(ExploreArgs),
    /// Find the locations, edges and channels that no run uses, and the values of each variable
    #[command(
        after_help = "Examples:\n  timedart coverage model.xml\n  timedart coverage model.xml --timeout 60 --report coverage.html"
    )]
    Coverage(CoverageArgs),
    /// Show one random run, to see that a model does what was meant
    #[command(
        after_help = "Examples:\n  timedart simulate model.xml --steps 50 --seed 7 --report run.html\n  timedart simulate model.xml --interactive\n  timedart simulate model.xml -i --query 'A[] not deadlock' --at 3"
    )]
    Simulate(SimulateArgs),
    /// Close, flatten or translate a model
    #[command(
        after_help = "Examples:\n  timedart convert model.xml --close tighten -o closed.xml\n  timedart convert model.xta --to uppaal -o model.xml\n  timedart convert model.xml --flatten --to dot | dot -Tsvg > flat.svg"
    )]
    Convert(ConvertArgs),
    /// Take the command line of UPPAAL's verifyta, for existing scripts
    #[command(disable_help_flag = true)]
    Verifyta {
        /// See `timedart verifyta --help`
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    Man,
}

#[derive(Debug, Args, Serialize)]
pub(super) struct VerifyArgs {
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) common: CommonArgs,
    #[command(flatten)]
    #[serde(skip)]
    pub(super) queries: QueryArgs,
    #[command(flatten)]
    #[serde(flatten)]
    statistical: statistical::StatisticalArgs,
    /// Write the trajectories, histograms and cumulative distributions as CSV
    #[arg(long, value_name = "FILE.csv", help_heading = "Statistical queries")]
    #[serde(skip)]
    pub(super) data: Option<PathBuf>,
    /// Write the trace of query N to PREFIX-N.xtr, for UPPAAL's simulator
    #[arg(long, value_name = "PREFIX", help_heading = None::<&str>)]
    #[serde(skip)]
    pub(super) xtr: Option<OsString>,
    /// Write a proof of the answer to query N to PREFIX-N.jsonl, for `timedart certify`
    #[arg(long, value_name = "PREFIX", help_heading = None::<&str>)]
    #[serde(skip)]
    pub(super) certificate: Option<OsString>,
    /// Answer only these queries, counting from 1, as in 2,4-6
    #[arg(long, value_name = "NUMBERS", value_delimiter = ',', value_parser = QueryRange::parse, help_heading = REGRESSION)]
    pub(super) only: Vec<QueryRange>,
    /// Show the queries with their numbers, and answer none
    #[arg(long, conflicts_with_all = ["hosts", "processes", "report", "junit", "expect", "xtr", "certificate", "data"], help_heading = REGRESSION)]
    #[serde(skip)]
    pub(super) list: bool,
    /// Succeed if each answer is the one that an expect element, a comment such as EXPECT:F or EXPECT:<=60, or UPPAAL's saved result gives
    #[arg(long, help_heading = REGRESSION)]
    pub(super) expect: bool,
    /// Fail if a query is satisfied vacuously, as where the antecedent of an implication is never true
    #[arg(long, help_heading = REGRESSION)]
    pub(super) deny_vacuous: bool,
    /// Write JUnit XML, with a test case for each query
    #[arg(long, value_name = "FILE.xml", help_heading = REGRESSION)]
    #[serde(skip)]
    pub(super) junit: Option<PathBuf>,
    #[command(flatten)]
    #[serde(skip)]
    pub(super) cluster: ClusterArgs,
}

#[derive(Debug, Args)]
pub(super) struct QueryArgs {
    /// A query file [default: the model's own queries, or else the .q file beside it]
    #[arg(value_name = "QUERIES", help_heading = None::<&str>)]
    pub(super) file: Option<PathBuf>,
    /// A formula to take in place of those (repeatable)
    #[arg(long = "query", short = 'q', value_name = "FORMULA", allow_hyphen_values = true, help_heading = None::<&str>)]
    pub(super) formulas: Vec<String>,
}

// Nothing is searched, so of a search's flags it has only those that decide what is accepted.
#[derive(Debug, Args, Serialize)]
pub(super) struct CheckArgs {
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) model: ModelArgs,
    #[command(flatten)]
    #[serde(skip)]
    pub(super) queries: QueryArgs,
    /// Write a self-contained page with the processes and the diagnostics
    #[arg(long, value_name = "FILE.html")]
    #[serde(skip)]
    pub(super) report: Option<PathBuf>,
    #[command(flatten)]
    #[serde(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    #[serde(flatten)]
    limits: LimitArgs,
}

#[derive(Debug, Args)]
pub(super) struct ExploreArgs {
    #[command(flatten)]
    pub(super) common: CommonArgs,
    #[command(flatten)]
    pub(super) cluster: ClusterArgs,
}

#[derive(Debug, Args, Serialize)]
pub(super) struct CoverageArgs {
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) model: ModelArgs,
    /// List every instance and every variable, however many there are
    #[arg(long)]
    #[serde(skip)]
    pub(super) all: bool,
    /// Write a self-contained page in which the parts that no run uses are grey
    #[arg(long, value_name = "FILE.html")]
    #[serde(skip)]
    pub(super) report: Option<PathBuf>,
    #[command(flatten)]
    #[serde(flatten)]
    search: FullSearchArgs,
}

#[derive(Debug, Args, Serialize)]
pub(super) struct SimulateArgs {
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) model: ModelArgs,
    /// The most steps to take
    #[arg(long, value_name = "N", default_value_t = 20)]
    pub(super) steps: usize,
    /// Where random choices start: each seed gives a run of its own
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(super) seed: u64,
    /// Write a self-contained page that plays the run
    #[arg(long, value_name = "FILE.html")]
    #[serde(skip)]
    pub(super) report: Option<PathBuf>,
    /// Stop the run after this long
    #[arg(long, value_name = "SECONDS", value_parser = search::seconds)]
    #[serde(serialize_with = "search::as_seconds")]
    timeout: Option<Duration>,
    /// Stop the run if it needs more than this [default: 80% of what is available]
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u32).range(1..))]
    memory: Option<u32>,
    #[command(flatten)]
    #[serde(skip)]
    pub(super) steering: InteractiveArgs,
}

#[derive(Debug, Args, Serialize)]
pub(super) struct ModelArgs {
    /// An UPPAAL model, .xml or .xta, or - for standard input
    #[serde(skip)]
    pub(super) model: PathBuf,
    /// Give a global integer constant another value; verify and explore also try each of N=2..6 or N=2,4,8 (repeatable)
    #[arg(long, value_name = "NAME=VALUE", value_parser = SetConstant::parse)]
    #[serde(skip)]
    set: Vec<SetConstant>,
    /// Accept strict clock bounds, and answer exactly with zones [or set TIMEDART_ALLOW_STRICT=1]
    #[arg(long)]
    #[serde(serialize_with = "serialize_allow_strict")]
    allow_strict: bool,
    /// Show every diagnostic with its source, however many there are
    #[arg(long)]
    #[serde(skip)]
    pub(super) all_errors: bool,
    /// With json, standard output is one report whatever the exit code
    #[arg(long, value_enum, default_value_t)]
    #[serde(skip)]
    pub(super) format: Format,
}

#[derive(Debug, Args, Serialize)]
pub(super) struct CommonArgs {
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) model: ModelArgs,
    /// Show a witness or counterexample
    #[arg(long, value_enum, value_name = "KIND")]
    pub(super) trace: Option<TraceChoice>,
    /// Show the size of each search
    #[arg(long)]
    #[serde(skip)]
    pub(super) stats: bool,
    /// Write a self-contained page with the verdicts, the processes and the traces
    #[arg(long, value_name = "FILE.html")]
    #[serde(skip)]
    pub(super) report: Option<PathBuf>,
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) search: SearchArgs,
}

#[derive(Debug, Args, Serialize)]
pub(super) struct ConvertArgs {
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) model: ModelArgs,
    /// Replace each strict clock bound by a closed one, and change nothing else
    #[arg(long, value_enum, value_name = "HOW")]
    pub(super) close: Option<Closing>,
    /// Write the single automaton that the checker sees
    #[arg(long)]
    pub(super) flatten: bool,
    /// Write TChecker's format as a network of processes, and not as the flat automaton
    #[arg(long, conflicts_with = "flatten")]
    pub(super) network: bool,
    /// The format to write [default: by the extension of -o, or else uppaal, or with --close alone the input's own]
    #[arg(long, value_enum, value_name = "FORMAT")]
    pub(super) to: Option<TargetFormat>,
    /// Where to write [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    #[serde(skip)]
    pub(super) output: Option<PathBuf>,
    /// Overwrite the model itself
    #[arg(long, conflicts_with = "output")]
    #[serde(skip)]
    pub(super) in_place: bool,
    /// Refuse to flatten to more locations than this
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    pub(super) max_locations: usize,
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) search: SearchArgs,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Copy, Debug, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum TraceChoice {
    Some,
    Shortest,
    Fastest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Closing {
    /// `x > c` becomes `x >= c + 1`, which only removes behaviour
    Tighten,
    /// `x > c` becomes `x >= c`, which only adds behaviour
    Relax,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum TargetFormat {
    /// UPPAAL XML
    Uppaal,
    /// TChecker's format: the flat automaton, or with --network the processes
    Tchecker,
    /// Graphviz
    Dot,
}

impl ModelArgs {
    /// The names of the constants that take several values.
    pub(super) fn varied(&self) -> Vec<&str> {
        self.effective_sets().iter().filter(|set| set.is_varied).map(|set| &*set.name).collect()
    }

    /// Each combination of the values of `--set`.
    pub(super) fn combinations(&self) -> Vec<Vec<(String, i32)>> {
        constants::combinations(&self.effective_sets()).unwrap_or_else(|why| misuse(&why))
    }

    /// The values of `--set`, for a command that takes just one for each constant.
    pub(super) fn constants(&self) -> Vec<(String, i32)> {
        if let Some(name) = self.varied().first() {
            misuse(&format!("only verify and explore take several values for --set {name}"));
        }
        self.combinations().remove(0)
    }

    /// Of two for the same name the later counts.
    fn effective_sets(&self) -> Vec<&SetConstant> {
        let mut sets: Vec<&SetConstant> = Vec::new();
        for set in &self.set {
            match sets.iter_mut().find(|earlier| earlier.name == set.name) {
                Some(earlier) => *earlier = set,
                None => sets.push(set),
            }
        }
        sets
    }

    pub(super) fn allows_strict(&self) -> bool {
        self.allow_strict || environment_allows_strict()
    }
}

impl CommonArgs {
    pub(super) fn options(&self) -> Options {
        let trace =
            self.trace.or(self.report.as_ref().map(|_| TraceChoice::Some)).map(TraceKind::from);
        Options { trace, ..self.search.options(self.model.allows_strict()) }
    }
}

impl VerifyArgs {
    pub(super) fn options(&self) -> Options {
        let options = self.statistical.add_to(self.common.options());
        Options { trace: options.trace.or(self.xtr.as_ref().map(|_| TraceKind::Some)), ..options }
    }
}

impl CheckArgs {
    pub(super) fn options(&self) -> Options {
        let allow_strict = self.model.allows_strict();
        Options { engine: self.engine.engine(), allow_strict, ..self.limits.options() }
    }
}

impl From<TraceChoice> for TraceKind {
    fn from(choice: TraceChoice) -> TraceKind {
        match choice {
            TraceChoice::Some => TraceKind::Some,
            TraceChoice::Shortest => TraceKind::Shortest,
            TraceChoice::Fastest => TraceKind::Fastest,
        }
    }
}

impl CoverageArgs {
    pub(super) fn options(&self) -> Options {
        self.search.options(self.model.allows_strict())
    }
}

impl SimulateArgs {
    pub(super) fn options(&self) -> Options {
        let SimulateArgs { seed, timeout, .. } = *self;
        let allow_strict = self.model.allows_strict();
        let memory = self.memory.map(search::bytes);
        Options { allow_strict, seed, timeout, memory, ..Options::default() }
    }
}

/// Ends the process as clap does for arguments that do not go together.
pub(super) fn misuse(message: &str) -> ! {
    Cli::command().error(ErrorKind::ArgumentConflict, message).exit()
}

/// One page, with a section for each command.
pub(super) fn manual() -> Vec<u8> {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    let mut page = Vec::new();
    let rendered = clap_mangen::Man::new(cli.clone()).render(&mut page).and_then(|()| {
        cli.get_subcommands().filter(|command| command.get_opts().next().is_some()).try_for_each(
            |command| {
                let mut options = Vec::new();
                clap_mangen::Man::new(command.clone()).render_options_section(&mut options)?;
                let heading = format!(".SH {} ", command.get_name().to_uppercase());
                page.extend(String::from_utf8_lossy(&options).replace(".SH ", &heading).bytes());
                Ok(())
            },
        )
    });
    rendered.expect("writing to memory cannot fail");
    page
}

fn environment_allows_strict() -> bool {
    super::environment::is_on("TIMEDART_ALLOW_STRICT")
}

fn serialize_allow_strict<S: Serializer>(flag: &bool, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bool(*flag || environment_allows_strict())
}
