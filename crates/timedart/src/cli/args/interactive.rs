//! The flags of `simulate --interactive`.

use std::path::PathBuf;

use clap::Args;

use super::TraceChoice;

#[derive(Debug, Args)]
#[command(next_help_heading = "Steering the run")]
pub(in crate::cli) struct InteractiveArgs {
    /// Choose each step yourself, by commands on standard input (`help` lists them)
    #[arg(long, short, conflicts_with_all = ["steps", "seed", "report"])]
    pub(in crate::cli) interactive: bool,
    /// Start from the witness or counterexample of this query
    #[arg(
        long,
        short,
        value_name = "FORMULA",
        allow_hyphen_values = true,
        requires = "interactive",
        group = "start"
    )]
    pub(in crate::cli) query: Option<String>,
    /// Start from this UPPAAL trace
    #[arg(long, value_name = "FILE.xtr", requires = "interactive", group = "start")]
    pub(in crate::cli) from: Option<PathBuf>,
    /// Start after this many of its steps [default: at its end]
    #[arg(long, value_name = "STEP", requires = "start")]
    pub(in crate::cli) at: Option<usize>,
    /// The kind of run that a query gives [default: some]
    #[arg(long, value_enum, value_name = "KIND", requires = "interactive")]
    pub(in crate::cli) trace: Option<TraceChoice>,
}
