//! Runs the `console` blocks of the manual and of `tests/commands`, and compares what they print.
//!
//! Each file's commands share a scratch folder with a copy of the samples, and with each block
//! whose fence ends in `file=NAME`. To accept new output, run with `TIMEDART_BLESS=1` and read the
//! diff.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{BINARY, root};

fn pages(folder: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

fn manual() -> impl Iterator<Item = PathBuf> {
    [".", "docs", "docs/guide", "docs/internals", "samples"].into_iter().flat_map(pages)
}

#[test]
fn the_manual_is_true() {
    manual().for_each(|page| check(&page));
}

#[test]
fn the_manuals_links_lead_somewhere() {
    let mut broken = Vec::new();
    for page in manual() {
        let text = fs::read_to_string(&page).unwrap();
        // Formulas such as `Pr[<=1](<> p)` look like links, but always stand between backticks.
        let prose: String = text.split('`').step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in
            links.filter(|link| !link.starts_with("https://") && !leads_somewhere(&page, link))
        {
            broken.push(format!("{}: {link}", page.display()));
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}

/// Whether a link on a page names a file that exists, and a heading that the file has.
fn leads_somewhere(page: &Path, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
    if anchor.is_empty() {
        return target.exists();
    }
    let text = fs::read_to_string(target).unwrap_or_default();
    let mut headings = text.lines().filter(|line| line.starts_with('#'));
    headings.any(|heading| {
        let words = heading.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "");
        words.trim().to_lowercase().replace(' ', "-") == anchor
    })
}

#[test]
fn commands_print_what_they_did() {
    pages("tests/commands").iter().for_each(|page| check(page));
}

#[test]
fn every_code_is_listed_and_has_a_transcript() {
    let listed = fs::read_to_string(root().join("docs/guide/diagnostics.md")).unwrap();
    let shown: String =
        pages("tests/commands").iter().map(|page| fs::read_to_string(page).unwrap()).collect();
    for code in timedart_product::codes::ALL.iter().chain(timedart::codes::ALL) {
        assert!(listed.contains(&format!("| `{}` |", code.name)), "{} is not listed", code.name);
        assert!(
            shown.contains(&format!("timedart::{}\n", code.name)),
            "{} is not shown",
            code.name
        );
    }
}

fn check(page: &Path) {
    let scratch = tempfile::tempdir().unwrap();
    shell(
        scratch.path(),
        "cp -R \"$ROOT/samples\" \"$ROOT/tests/cases\" \"$ROOT/tests/regressions\" .",
    );
    let written = fs::read_to_string(page).unwrap();
    for block in written.split("\n```").skip(1).step_by(2) {
        let (fence, text) = block.split_once('\n').unwrap_or((block, ""));
        if let Some((_, name)) = fence.split_once(" file=") {
            fs::write(scratch.path().join(name), format!("{text}\n")).unwrap();
        }
    }
    let (mut rerun, mut in_console) = (String::new(), false);
    for line in written.lines() {
        let command = line.strip_prefix("$ ").filter(|_| in_console);
        if line.starts_with("```") {
            in_console = line == "```console";
        } else if in_console && command.is_none() {
            continue;
        }
        rerun += &format!(
            "{line}\n{}",
            command.map_or(String::new(), |command| shell(scratch.path(), command))
        );
    }
    if masked(&rerun) != masked(&written) && std::env::var_os("TIMEDART_BLESS").is_some() {
        return fs::write(page, rerun).unwrap();
    }
    for (number, (found, expected)) in (1..).zip(masked(&rerun).into_iter().zip(masked(&written))) {
        assert_eq!(found, expected, "{}:{number}", page.display());
    }
    assert_eq!(rerun.lines().count(), written.lines().count(), "{}", page.display());
}

/// Both streams of a command, as a terminal would mix them.
fn shell(folder: &Path, command: &str) -> String {
    let path = format!(
        "{}:{}",
        Path::new(BINARY).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("exec 2>&1; {command}")]).current_dir(folder).env_clear();
    let output = shell.env("PATH", path).env("ROOT", root()).output().unwrap();
    let lines = String::from_utf8_lossy(&output.stdout)
        .lines()
        .map(|line| line.trim_end().to_owned() + "\n")
        .collect::<String>();
    if lines.trim().is_empty() { String::new() } else { lines.trim_end().to_owned() + "\n" }
}

/// The lines without the figures that depend on the machine or the build.
fn masked(text: &str) -> Vec<String> {
    let mask = |line: &str| match line.split_once(" discovered; ") {
        Some((counts, _)) => counts.to_owned(),
        None if line.contains("\"build\": ") => "build".to_owned(),
        None if ["\"seconds\"", "\"bytes\"", " used : "].iter().any(|key| line.contains(key)) => {
            line.replace(|c: char| c.is_ascii_digit() || ".e-".contains(c), "")
        }
        None => line.to_owned(),
    };
    text.lines().map(mask).collect()
}
