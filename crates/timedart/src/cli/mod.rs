//! The command line: arguments in, text or JSON out. Not part of the library's API.

mod advice;
mod args;
mod cluster;
mod commands;
mod console;
mod convert;
mod data;
mod exit;
mod files;
mod json;
mod junit;
mod limits;
mod numbers;
mod output;
mod page;
mod progress;
mod provenance;
mod reporter;
mod reports;
mod request;
mod results;
mod selection;
mod signals;
mod simulator;
mod text;
mod verifyta;
mod xtr;

use std::path::Path;
use std::process::ExitCode;

use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use console::Console;
use exit::Exit;

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().collect();
    if arguments
        .first()
        .and_then(|name| Path::new(name).file_stem())
        .is_some_and(|name| name == "verifyta")
    {
        return verifyta::main(&arguments[1..]);
    }
    let mut console = Console::new();
    let exit = match Cli::parse_from(arguments).command {
        Command::Verify(args) => {
            commands::verify(&args, &mut console).unwrap_or_else(|error| error.report(&console))
        }
        Command::Check(args) => commands::check(&args, &mut console),
        Command::Explore(args) => {
            commands::explore(&args, &mut console).unwrap_or_else(|error| error.report(&console))
        }
        Command::Coverage(args) => commands::coverage(&args, &mut console),
        Command::Simulate(args) if args.steering.interactive => {
            simulator::simulate(&args, &mut console)
        }
        Command::Simulate(args) => commands::simulate(&args, &mut console),
        Command::Convert(args) => convert::convert(&args, &mut console),
        Command::Verifyta { arguments } => return verifyta::main(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "timedart", &mut script);
            console.bytes(&script);
            Exit::Success
        }
        Command::Man => {
            console.bytes(&args::manual());
            Exit::Success
        }
    };
    if console.finish() { exit.into() } else { Exit::Failure.into() }
}
