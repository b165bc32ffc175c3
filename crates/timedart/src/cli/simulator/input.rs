//! Where commands come from: a line editor on a terminal, and plain lines anywhere else.

use std::io::{self, BufRead, IsTerminal, Read};

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::DefaultHistory;
use rustyline::validate::Validator;
use rustyline::{CompletionType, Config, Context, Editor, Helper};
use timedart_network::Network;

use super::command::COMMANDS;

/// The most bytes in a line of a script.
const LONGEST_LINE: u64 = 1 << 20;

pub(super) enum Input {
    Editor(Box<Editor<TabCompleter, DefaultHistory>>),
    Lines,
}

/// Completes commands, the model's names, and paths.
pub(super) struct TabCompleter {
    /// Each process, location, variable and clock, as a query writes it. In order.
    names: Vec<String>,
    files: FilenameCompleter,
}

impl Input {
    pub(super) fn new(network: &Network) -> Input {
        if !io::stdin().is_terminal() || !io::stdout().is_terminal() {
            return Input::Lines;
        }
        let config = Config::builder().completion_type(CompletionType::List).auto_add_history(true);
        let Ok(mut editor) = Editor::with_config(config.build()) else { return Input::Lines };
        editor.set_helper(Some(TabCompleter::new(network)));
        Input::Editor(Box::new(editor))
    }

    /// The next line, or `None` at the end of the input. Ctrl-C discards the line being edited.
    pub(super) fn line(&mut self, prompt: &str) -> io::Result<Option<String>> {
        match self {
            Input::Editor(editor) => match editor.readline(prompt) {
                Ok(line) => Ok(Some(line)),
                Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
                Err(ReadlineError::Eof) => Ok(None),
                Err(other) => Err(io::Error::other(other)),
            },
            Input::Lines => {
                let mut line = String::new();
                match io::stdin().lock().take(LONGEST_LINE).read_line(&mut line)? as u64 {
                    0 => Ok(None),
                    LONGEST_LINE => Err(io::Error::other("a line is longer than 1 MiB")),
                    // Windows editors may start a script with a byte-order mark.
                    _ => Ok(Some(line.trim_start_matches('\u{feff}').to_owned())),
                }
            }
        }
    }
}

impl TabCompleter {
    fn new(network: &Network) -> TabCompleter {
        let mut names = Vec::new();
        for process in &network.processes {
            names.push(process.name.clone());
            names
                .extend(process.locations.iter().map(|it| format!("{}.{}", process.name, it.name)));
        }
        names.extend(network.variables.iter().map(|variable| variable.name.clone()));
        names.extend(network.clocks.iter().map(|clock| clock.name.clone()));
        // An unnamed location is called by its XML id, which may hold any character.
        names.retain(|name| name.chars().all(is_in_name));
        names.sort();
        TabCompleter { names, files: FilenameCompleter::new() }
    }

    /// The start of the longest end of `line` that begins some name, and those names.
    fn names(&self, line: &str) -> (usize, Vec<&str>) {
        let word = line.trim_end_matches(is_in_name).len();
        // A bracket is part of a name such as `P(1).x`, but may also open an expression.
        let inner = line[word..].match_indices(['(', '[', ',', '-']).map(|(at, _)| word + at + 1);
        let mut found = [word].into_iter().chain(inner).map(|start| {
            let matching = self.names.iter().filter(|name| name.starts_with(&line[start..]));
            (start, Vec::from_iter(matching.map(String::as_str)))
        });
        found.find(|(_, names)| !names.is_empty()).unwrap_or_default()
    }
}

impl Completer for TabCompleter {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..at];
        let pair =
            |name: &str, end| Pair { display: name.into(), replacement: format!("{name}{end}") };
        let typed = before.trim_start();
        match typed.split_once(' ') {
            None => {
                let commands = COMMANDS.iter().filter(|(name, ..)| name.starts_with(typed));
                Ok((at - typed.len(), commands.map(|(name, ..)| pair(name, " ")).collect()))
            }
            Some(("load" | "save", _)) => self.files.complete_path(line, at),
            Some(_) => {
                let (start, names) = self.names(before);
                Ok((start, names.into_iter().map(|name| pair(name, "")).collect()))
            }
        }
    }
}

impl Hinter for TabCompleter {
    type Hint = String;
}

impl Highlighter for TabCompleter {}

impl Validator for TabCompleter {}

impl Helper for TabCompleter {}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || "_.()[],-$#".contains(c)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_completed_inside_an_expression() {
        let names = ["P(1)", "P(1).idle", "P(1).x", "len", "q[0]"].map(str::to_owned).to_vec();
        let completion = TabCompleter { names, files: FilenameCompleter::new() };
        assert_eq!(completion.names("eval P(1)."), (5, vec!["P(1).idle", "P(1).x"]));
        assert_eq!(completion.names("eval !(P(1).i"), (7, vec!["P(1).idle"]));
        assert_eq!(completion.names("eval q[le"), (7, vec!["len"]));
        assert_eq!(completion.names("eval zzz").1, [""; 0]);
    }
}
