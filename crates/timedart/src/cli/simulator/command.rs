//! The simulator's commands, and how they are written.

use std::path::Path;

use crate::Fraction;

/// Each command's name, its arguments, and what it does.
pub(super) const COMMANDS: [(&str, &str, &str); 15] = [
    ("take", "N [after DELAY]", "take action N, by default as early as can be; `N` alone does too"),
    ("wait", "DELAY", "let time pass: 3, 7/2 or 0.25"),
    ("back", "[COUNT]", "undo the last action or wait"),
    ("next", "[COUNT]", "redo one, or follow the trace that was loaded"),
    ("goto", "STEP", "go to the state after this many actions"),
    ("why", "[PROCESS [A -> B]]", "say why edges are disabled; `why PREDICATE`, why that is false"),
    ("eval", "EXPRESSION", "give its value, or those in an array, a struct or a process"),
    ("actions", "", "list all actions, with their windows of delay"),
    ("state", "", "show every location, variable and clock"),
    ("trace", "", "show the run so far"),
    ("verify", "QUERY", "answer a query, and load its witness or counterexample"),
    ("load", "FILE.xtr", "load a UPPAAL trace"),
    ("save", "FILE", "save the run: .xtr for UPPAAL, .html to play it, .txt as these commands"),
    ("help", "", "show this list"),
    ("quit", "", "end the simulation"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Command<'l> {
    Take { number: usize, delay: Option<Fraction> },
    Wait(Fraction),
    Back(usize),
    Next(usize),
    Goto(usize),
    Why(&'l str),
    Eval(&'l str),
    Actions,
    State,
    Trace,
    Verify(&'l str),
    Load(&'l Path),
    Save(&'l Path),
    Help,
    Quit,
}

impl Command<'_> {
    /// The command on a line that is not blank. Any start of a name will do if it is unique.
    pub(super) fn parse(line: &str) -> Result<Command<'_>, String> {
        let (word, rest) = match line.starts_with(|c: char| c.is_ascii_digit()) {
            true => ("take", line),
            false => line.split_once(char::is_whitespace).unwrap_or((line, "")),
        };
        let word = match word {
            "exit" => "quit",
            "?" => "help",
            other => other,
        };
        let matching: Vec<_> =
            COMMANDS.iter().filter(|(name, ..)| name.starts_with(word)).collect();
        match matching[..] {
            [&(name, arguments, _)] => {
                Command::with_arguments(name, rest.trim()).ok_or_else(|| {
                    format!("write this as `{}`", format!("{name} {arguments}").trim_end())
                })
            }
            [] => Err(format!("there is no command `{word}`; `help` lists them")),
            _ => {
                let names = Vec::from_iter(matching.iter().map(|(name, ..)| format!("`{name}`")));
                Err(format!("`{word}` could be {}", names.join(" or ")))
            }
        }
    }

    fn with_arguments<'l>(name: &str, rest: &'l str) -> Option<Command<'l>> {
        let words: Vec<_> = rest.split_whitespace().collect();
        Some(match (name, &words[..]) {
            ("take", [number]) => Command::Take { number: number.parse().ok()?, delay: None },
            ("take", [number, "after", time]) => {
                Command::Take { number: number.parse().ok()?, delay: Some(delay(time)?) }
            }
            ("wait", [time]) => Command::Wait(delay(time)?),
            ("back", []) => Command::Back(1),
            ("back", [count]) => Command::Back(count.parse().ok()?),
            ("next", []) => Command::Next(1),
            ("next", [count]) => Command::Next(count.parse().ok()?),
            ("goto", [step]) => Command::Goto(step.parse().ok()?),
            ("why", _) => Command::Why(rest),
            ("eval", [_, ..]) => Command::Eval(rest),
            ("actions", []) => Command::Actions,
            ("state", []) => Command::State,
            ("trace", []) => Command::Trace,
            ("verify", [_, ..]) => Command::Verify(rest),
            ("load", [_, ..]) => Command::Load(path(rest)),
            ("save", [_, ..]) => Command::Save(path(rest)),
            ("help", _) => Command::Help,
            ("quit", []) => Command::Quit,
            _ => return None,
        })
    }
}

/// A path, without the double quotes that Windows puts round one when it is copied or completed.
fn path(text: &str) -> &Path {
    Path::new(text.strip_prefix('"').map_or(text, |rest| rest.strip_suffix('"').unwrap_or(rest)))
}

/// `3`, `7/2` or `0.25`, exactly.
fn delay(text: &str) -> Option<Fraction> {
    let natural = |digits: &str| {
        digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse::<i128>().ok())?
    };
    let (numerator, denominator) = match (text.split_once('/'), text.split_once('.')) {
        (Some((above, below)), _) => (natural(above)?, natural(below)?),
        (_, Some((whole, places))) => {
            (natural(&format!("{whole}{places}"))?, 10i128.checked_pow(places.len() as u32)?)
        }
        _ => (natural(text)?, 1),
    };
    (denominator > 0).then(|| Fraction::new(numerator, denominator))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_delay_is_read_exactly_or_not_at_all() {
        let read = |text| delay(text).map(|delay| delay.to_string());
        for (text, value) in
            [("3", "3"), ("14/4", "7/2"), ("0.25", "1/4"), (".5", "1/2"), ("2.", "2")]
        {
            assert_eq!(read(text).as_deref(), Some(value));
        }
        let huge = "9".repeat(40);
        for text in ["-1", "1/0", "1/-2", "+1", ".", "1.2.3", "1e3", "1.5/2", "x", &huge] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
