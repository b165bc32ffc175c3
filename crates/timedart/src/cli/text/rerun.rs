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

/// A word as this system's shell needs it.
pub(in crate::cli) fn quoted(word: &str) -> String {
    if cfg!(windows) { quoted_for_windows(word) } else { quoted_for_sh(word) }
}

fn quoted_for_sh(word: &str) -> String {
    if is_plain(word, "/._-+=,") {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

/// Double quotes are the only ones that both `cmd` and PowerShell know. Between them a quote is
/// doubled, and so are the backslashes that come just before a quote.
fn quoted_for_windows(word: &str) -> String {
    if is_plain(word, r"\/:._-+=") {
        return word.to_owned();
    }
    let pieces = word.split('"').map(|piece| {
        let final_backslashes = &piece[piece.trim_end_matches('\\').len()..];
        format!("\"{piece}{final_backslashes}\"")
    });
    pieces.collect()
}

/// Whether a word has only letters, digits and this punctuation, and so needs no quotes.
fn is_plain(word: &str, punctuation: &str) -> bool {
    !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || punctuation.contains(c))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_shell_gets_its_own_quotes() {
        for (word, sh, windows) in [
            ("", "''", r#""""#),
            (r"C:\m.xml", r"'C:\m.xml'", r"C:\m.xml"),
            (r"My Models\", r"'My Models\'", r#""My Models\\""#),
            ("E<> x' == 0", r"'E<> x'\'' == 0'", r#""E<> x' == 0""#),
            (r#"a"b"#, r#"'a"b'"#, r#""a""b""#),
        ] {
            assert_eq!([quoted_for_sh(word), quoted_for_windows(word)], [sh, windows]);
        }
    }
}
