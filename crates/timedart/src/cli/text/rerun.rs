//! The command to run next, after more diagnostics than were shown.

use timedart_parser::printable;

use super::counted;

/// The last lines of a run that has not shown `abridged` diagnostics in full.
pub(in crate::cli) fn rerun(abridged: usize, refused_as_strict: bool) -> String {
    let own: Vec<_> =
        std::env::args_os().skip(1).map(|it| it.to_string_lossy().into_owned()).collect();
    let more = counted(abridged, "more diagnostic", "more diagnostics");
    match refused_as_strict {
        true => format!(
            "`--all-errors` shows {more} in full. To take the model as it is written, in dense time:\n  {}\n",
            command(in_dense_time(own), "--allow-strict")
        ),
        false => format!("To see {more} in full:\n  {}\n", command(own, "--all-errors")),
    }
}

/// The arguments without those that ask for integer time.
fn in_dense_time(arguments: Vec<String>) -> Vec<String> {
    let mut arguments = arguments.into_iter();
    let mut kept = Vec::new();
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--engine" => _ = arguments.next(),
            "--no-reductions" | "--allow-strict" => {}
            other if other.starts_with("--engine=") => {}
            _ => kept.push(argument),
        }
    }
    kept
}

fn command(mut arguments: Vec<String>, flag: &str) -> String {
    let end = arguments.iter().position(|argument| argument == "--").unwrap_or(arguments.len());
    arguments.insert(end, flag.to_owned());
    let words: Vec<_> = arguments.iter().map(|argument| quoted(argument)).collect();
    printable(&format!("timedart {}", words.join(" ")))
}

/// A word as a shell needs it.
pub(in crate::cli) fn quoted(word: &str) -> String {
    let plain =
        !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "/._-+=,".contains(c));
    if plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
