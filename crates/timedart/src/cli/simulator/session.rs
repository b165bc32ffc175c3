//! Carries out the simulator's commands.

use std::path::Path;

use timedart_network::{Simulation, TraceState};
use timedart_parser::Diagnostic;

use super::command::{COMMANDS, Command};
use super::{files, view};
use crate::cli::console::Console;
use crate::cli::text::{self, LineResult, TraceLines, counted, explanation};
use crate::simulator::{Action, MadeMove, Simulator, SimulatorError};
use crate::{Fraction, Options, Verdict};

/// Why a command has failed. It has changed nothing.
pub(super) enum CommandError {
    Message(String),
    Diagnostics(Vec<Diagnostic>),
}

/// An interactive simulation: the simulator, and the numbered list of actions that the user last
/// saw.
pub(super) struct InteractiveSession<'a> {
    pub(super) simulator: Simulator<'a>,
    pub(super) console: &'a mut Console,
    model_path: &'a Path,
    /// The options for the command `verify`.
    options: Options,
    initial: TraceState,
    /// The actions of the present state, as they are numbered.
    actions: Vec<Action>,
}

impl<'a> InteractiveSession<'a> {
    pub(super) fn new(
        simulator: Simulator<'a>,
        console: &'a mut Console,
        model_path: &'a Path,
        options: Options,
    ) -> Self {
        let initial = simulator.state();
        InteractiveSession { simulator, console, model_path, options, initial, actions: Vec::new() }
    }

    /// Carries out a command. If the command can change the state, this then shows the new state.
    pub(super) fn execute(&mut self, command: Command) -> Result<(), CommandError> {
        match command {
            Command::Take { number, delay } => self.take(number, delay)?,
            Command::Wait(delay) => {
                let made = self.simulator.wait(delay)?;
                self.show_move(&made);
            }
            Command::Back(count) => {
                if self.simulator.back(count) == 0 && count > 0 {
                    return Err("this is the initial state, so there is nothing to undo".into());
                }
            }
            Command::Next(count) => self.next(count)?,
            Command::Goto(step) => self.go_to(step)?,
            Command::Verify(formula) => self.verify(formula)?,
            Command::Load(path) => self.load(path)?,
            question => return self.answer(question),
        }
        self.show_position();
        Ok(())
    }

    pub(super) fn show_position(&mut self) {
        self.actions = self.simulator.actions();
        let InteractiveSession { simulator, console, initial, actions, .. } = self;
        print(simulator, console, |lines| view::position(lines, simulator, initial, actions));
    }

    pub(super) fn go_to(&mut self, step: usize) -> Result<(), CommandError> {
        if self.simulator.go_to(step) {
            return Ok(());
        }
        let length = self.simulator.steps_taken() + self.simulator.steps_ahead();
        Err(format!(
            "there is no step {step}, since the run has {}",
            counted(length, "step", "steps")
        )
        .into())
    }

    pub(super) fn verify(&mut self, formula: &str) -> Result<(), CommandError> {
        let answer =
            self.simulator.model.verify(formula, &self.options).map_err(|it| it.to_string())?;
        let InteractiveSession { simulator, console, .. } = self;
        if answer.verdict == Verdict::Error
            && answer.recording.is_none()
            && !answer.diagnostics.is_empty()
        {
            return Err(CommandError::Diagnostics(answer.diagnostics));
        }
        console.err(
            &text::DiagnosticAbridger::new(true)
                .batch(&simulator.model.sources, &answer.diagnostics),
        );
        console.out(&text::answer(&answer, text::Detail::default(), None));
        let recording = answer.recording.ok_or("this answer has no run to load")?;
        if let Some(violation) = simulator.model.explain_run(&recording.run, formula).violation {
            let paragraph = explanation::deciding_part(&violation.part);
            print(simulator, console, |lines| lines.paragraph("because", &paragraph));
        }
        simulator.simulation = Simulation::of_run(&recording.run);
        Ok(())
    }

    pub(super) fn load(&mut self, path: &Path) -> Result<(), CommandError> {
        self.simulator.simulation = Simulation::of_run(&files::load(&self.simulator, path)?);
        Ok(())
    }

    fn take(&mut self, number: usize, delay: Option<Fraction>) -> Result<(), CommandError> {
        let Some(action) = number.checked_sub(1).and_then(|index| self.actions.get(index)) else {
            return Err(match self.actions.len() {
                0 => "no action is possible; `back` undoes the last".into(),
                1 => format!("there is no action {number}, but only action 1").into(),
                count => format!("there is no action {number}; they are 1 to {count}").into(),
            });
        };
        let delay = delay.unwrap_or_else(|| action.window.earliest());
        if !action.window.contains(delay) {
            return Err(format!("action {number} needs a delay in {}", action.window).into());
        }
        let made = self.simulator.take_after(action, delay)?;
        self.show_move(&made);
        Ok(())
    }

    fn next(&mut self, count: usize) -> Result<(), CommandError> {
        for made_so_far in 0..count {
            match self.simulator.forward() {
                Some(made) => self.show_move(&made),
                None if made_so_far == 0 => return Err("this is the end of the run".into()),
                None => break,
            }
        }
        Ok(())
    }

    /// Carries out a command that leaves the state as it is.
    fn answer(&mut self, question: Command) -> Result<(), CommandError> {
        let InteractiveSession { simulator, console, actions, .. } = self;
        match question {
            Command::Why(subject) => self.why(subject)?,
            Command::Eval(expression) => {
                let mut values = view::members(&simulator.state(), expression);
                if values.is_empty() {
                    values.push(simulator.evaluate(expression)?);
                }
                print(simulator, console, |lines| lines.list("value", values));
            }
            Command::Actions => print(simulator, console, |lines| {
                view::action_list(lines, simulator, actions, usize::MAX)
            }),
            Command::State => {
                print(simulator, console, |lines| view::whole_state(lines, &simulator.state()))
            }
            Command::Trace => {
                print(simulator, console, |lines| lines.run(&simulator.checked_run(), ""))
            }
            Command::Save(path) => {
                files::save(simulator, self.model_path, path)?;
                let steps = counted(simulator.steps_taken(), "step", "steps");
                print(simulator, console, |lines| {
                    lines.line("saved", &format!("{steps} in {}", path.display()))
                });
            }
            Command::Help => {
                for (name, arguments, meaning) in COMMANDS {
                    console.out(&format!("  {:<24}{meaning}\n", format!("{name} {arguments}")));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn why(&mut self, subject: &str) -> Result<(), CommandError> {
        let InteractiveSession { simulator, console, actions, .. } = self;
        if subject.is_empty() {
            print(simulator, console, |lines| {
                view::all_disabled(lines, &simulator.disabled_edges())
            });
            return Ok(());
        }
        let (name, between) = edge_of(subject);
        let paragraph = match simulator.network().processes.iter().position(|it| it.name == name) {
            Some(process) => view::process_edges(
                simulator,
                &simulator.disabled_edges()[process],
                between,
                actions,
            ),
            None if between.is_some() => return Err(format!("there is no process `{name}`").into()),
            None => match simulator.why_false(subject)? {
                Some(part) => explanation::deciding_part(&part),
                None => {
                    explanation::Paragraph { heading: "it is true".to_owned(), details: Vec::new() }
                }
            },
        };
        print(simulator, console, |lines| lines.paragraph("why", &paragraph));
        Ok(())
    }

    fn show_move(&mut self, made: &MadeMove) {
        print(&self.simulator, self.console, |lines| view::made_move(lines, made));
    }
}

/// Reads `P a -> b`, `P: a -> b` or `P.a -> b` as a process and two locations.
fn edge_of(subject: &str) -> (&str, Option<(&str, &str)>) {
    let edge = subject.split_once("->").and_then(|(start, target)| {
        let (process, source) = start.trim_end().rsplit_once([' ', ':', '.'])?;
        Some((process.trim_end_matches([' ', ':']), Some((source, target.trim()))))
    });
    edge.unwrap_or((subject, None))
}

fn print(
    simulator: &Simulator,
    console: &mut Console,
    write: impl FnOnce(&mut TraceLines) -> LineResult,
) {
    console.out_lines(|take| write(&mut TraceLines::new(simulator.model, take)));
}

impl From<String> for CommandError {
    fn from(message: String) -> Self {
        CommandError::Message(message)
    }
}

impl From<&str> for CommandError {
    fn from(message: &str) -> Self {
        CommandError::Message(message.to_owned())
    }
}

impl From<Diagnostic> for CommandError {
    fn from(diagnostic: Diagnostic) -> Self {
        CommandError::Diagnostics(vec![diagnostic])
    }
}

impl From<SimulatorError> for CommandError {
    fn from(error: SimulatorError) -> Self {
        match error {
            SimulatorError::Faulty(problems) => CommandError::Diagnostics(problems.diagnostics),
            other => CommandError::Message(other.to_string()),
        }
    }
}
