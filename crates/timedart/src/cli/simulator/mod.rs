//! `simulate --interactive`: a run that the user steers, by hand or by a script.

mod command;
mod files;
mod input;
mod session;
mod view;

use std::io::{self, IsTerminal};

use command::Command;
use input::Input;
use session::{CommandError, InteractiveSession};
use timedart_parser::{Sources, printable};

use super::args::{Format, InteractiveArgs, SimulateArgs, misuse};
use super::console::Console;
use super::exit::Exit;
use super::files::InputFile;
use super::reporter::Reporter;
use super::request::Request;
use super::{advice, limits, text};
use crate::stack::with_stack;
use crate::{Options, TraceKind};

/// Runs the interactive simulator. It installs no signal handler, because it mostly waits for
/// input, and a signal should then simply end it.
pub(super) fn simulate(args: &SimulateArgs, console: &mut Console) -> Exit {
    let path = &args.model.model;
    if path == "-" {
        misuse("with --interactive the commands come from standard input, so the model cannot");
    }
    if args.model.format != Format::Text {
        misuse("--interactive writes only text");
    }
    // The simulator is exact in dense time, so strict bounds need no flag.
    let trace = Some(args.steering.trace.map_or(TraceKind::Some, TraceKind::from));
    let options = Options { allow_strict: true, trace, ..args.options() };
    let file = InputFile::read(path);
    let request = Request::new(&args.model, args, &file, args.model.constants(), options);
    let mut model =
        file.load(&request.constants, limits::loading(&request.options, console.started));
    let options = limits::fit_to_machine(&request.options, &model, console.started);
    let mut reporter = Reporter::new(&model, &request, console);
    reporter.diagnostics(advice::objections(&model, &options));
    if model.network().is_none() {
        reporter.close();
        return reporter.finish();
    }
    let failure = match model.simulator() {
        Ok(simulator) => {
            let mut session = InteractiveSession::new(simulator, console, path, options);
            return with_stack(|| command_loop(&mut session, &args.steering));
        }
        Err(failure) => failure,
    };
    report(failure.into(), &model.sources, console)
}

/// Reads commands and carries them out. On a terminal, a failed command is only reported. In a
/// script it ends the run, because the later commands assume a state that was not reached.
fn command_loop(session: &mut InteractiveSession, args: &InteractiveArgs) -> Exit {
    if let Err(error) = start(session, args) {
        return report(error, &session.simulator.model.sources, session.console);
    }
    let is_script = !io::stdin().is_terminal();
    if !is_script {
        session
            .console
            .out("Type an action's number to take it, or `help`. Tab completes names.\n");
    }
    session.show_position();
    let mut input = Input::new(session.simulator.network());
    for number in 1u64.. {
        let line = match input.line("> ") {
            Ok(Some(line)) if !session.console.is_closed() => line,
            Ok(_) => break,
            Err(error) => {
                let error = format!("cannot read standard input: {error}").into();
                return report(error, &session.simulator.model.sources, session.console);
            }
        };
        let line = line.trim_start_matches('\u{feff}').trim();
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        if is_script {
            session.console.out(&format!("> {}\n", printable(line)));
        }
        let outcome = match Command::parse(line) {
            Ok(Command::Quit) => break,
            Ok(command) => session.execute(command),
            Err(mistake) => Err(mistake.into()),
        };
        if let Err(error) = outcome {
            let exit = report(error, &session.simulator.model.sources, session.console);
            if is_script {
                session.console.err(&format!("the script stops at line {number}\n"));
                return exit;
            }
        }
    }
    Exit::Success
}

fn start(session: &mut InteractiveSession, args: &InteractiveArgs) -> Result<(), CommandError> {
    if let Some(formula) = &args.query {
        session.verify(formula)?;
    }
    if let Some(path) = &args.from {
        session.load(path)?;
    }
    args.at.map_or(Ok(()), |step| session.go_to(step))
}

fn report(error: CommandError, sources: &Sources, console: &Console) -> Exit {
    console.err(&match error {
        CommandError::Message(message) => text::error(&message),
        CommandError::Diagnostics(all) => text::DiagnosticAbridger::new(true).batch(sources, &all),
    });
    Exit::Failure
}
