//! Repeats the figures on public models, from a folder of downloaded models.
//!
//! `README.md` beside this file has the commands, and says what the lists hold.

mod agreement;
mod hard;
mod list;
mod statistical;

use std::collections::BTreeSet;
use std::path::PathBuf;

use list::Row;

const USAGE: &str = "\
Set MODELS to the absolute path of a folder, and name one of `downloads`, `hard`, `agreement` and
`statistical`. A further argument keeps only the models whose repository or path contains it.";

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|it| it != "--bench").collect();
    let (Some(folder), Some(command)) = (std::env::var_os("MODELS"), arguments.first()) else {
        return println!("{USAGE}");
    };
    let (folder, filter) = (PathBuf::from(folder), arguments.get(1).map_or("", String::as_str));
    let rows = |list| list::rows(list, &folder, filter);
    match command.as_str() {
        "downloads" => {
            downloads(&[hard::LIST, agreement::LIST, statistical::LIST].map(rows).concat())
        }
        "hard" => hard::run(&rows(hard::LIST)),
        "agreement" => agreement::run(&rows(agreement::LIST)),
        "statistical" => statistical::run(&rows(statistical::LIST)),
        _ => panic!("{USAGE}"),
    }
}

/// Prints a configuration for curl that fetches the models which the folder does not have yet.
fn downloads(rows: &[Row]) {
    let missing = rows.iter().filter(|row| !row.file.exists());
    for (source, file) in missing.map(|row| (row.source(), &row.file)).collect::<BTreeSet<_>>() {
        let escaped = source.bytes().map(|byte| match byte {
            b'/' | b'.' | b'-' | b'_' => char::from(byte).to_string(),
            _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        });
        println!("url = \"https://raw.githubusercontent.com/{}\"", escaped.collect::<String>());
        let file = file.display().to_string().replace('\\', "\\\\").replace('"', "\\\"");
        println!("output = \"{file}\"");
    }
}
