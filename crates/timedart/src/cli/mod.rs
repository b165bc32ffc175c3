//! The command line: arguments in, text or JSON out. Not part of the library's API.

mod advice;
mod args;
mod certificates;
mod cluster;
mod commands;
mod console;
mod convert;
mod data;
mod environment;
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
mod trace_file;
mod verifyta;
mod xtr;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use console::Console;
use exit::Exit;

use crate::stack::with_stack;

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    // Windows gives the main thread a stack of only 1 MiB, where Linux and macOS give it 8 MiB.
    if cfg!(windows) { with_stack(run) } else { run() }
}

fn run() -> ExitCode {
    let mut console = Console::new();
    let tier = match environment::code_tier() {
        Ok(tier) => tier,
        Err(message) => {
            console.err(&text::error(&message));
            return Exit::Failure.into();
        }
    };
    if let Some(tier) = tier {
        tier.make_default();
    }
    let arguments: Vec<_> = std::env::args_os().collect();
    if is_called_verifyta(&arguments) {
        return verifyta::main(&arguments[1..]);
    }
    let exit = match Cli::parse_from(arguments).command {
        Command::Verify(args) => {
            commands::verify(&args, &mut console).unwrap_or_else(|error| error.report(&console))
        }
        Command::Certify(args) => commands::certify(&args, &mut console),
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
    if tier.is_some() {
        let count = timedart_code::native_entry_points();
        console.err(&format!("labels and expressions that ran as machine code: {count}\n"));
    }
    if console.finish() { exit.into() } else { Exit::Failure.into() }
}

/// Whether the program was started by the name `verifyta` or `verifyta.exe`. Windows and macOS find
/// a program whatever the case of its name.
fn is_called_verifyta(arguments: &[OsString]) -> bool {
    let name = arguments.first().and_then(|program| Path::new(program).file_stem());
    name.is_some_and(|name| name.eq_ignore_ascii_case("verifyta"))
}
