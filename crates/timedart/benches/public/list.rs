//! The lists of public models, and running timedart on one of their rows.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// The limits of each search on these models.
pub(crate) const LIMITS: [&str; 5] = ["--allow-strict", "--timeout", "10", "--memory", "8192"];

#[derive(Clone)]
pub(crate) struct Row {
    cells: HashMap<&'static str, &'static str>,
    /// Where the downloaded model is.
    pub(crate) file: PathBuf,
}

/// The rows of a tab-separated list whose first line names its columns.
pub(crate) fn rows(list: &'static str, folder: &Path, filter: &str) -> Vec<Row> {
    let mut lines = list.lines().map(|line| line.split('\t'));
    let columns = lines.next().expect("a header");
    let rows = lines.map(|cells| {
        let row = Row { cells: columns.clone().zip(cells).collect(), file: PathBuf::new() };
        Row { file: folder.join(row.source()), ..row }
    });
    rows.filter(|row| row.name().contains(filter)).collect()
}

impl Row {
    pub(crate) fn cell(&self, column: &str) -> &'static str {
        self.cells[column]
    }

    /// The words of a cell. A dash stands for none.
    pub(crate) fn words(&self, column: &str) -> impl Iterator<Item = &'static str> {
        self.cell(column).split(' ').filter(|word| *word != "-")
    }

    /// `owner/repository/commit/path`, which is both its address and its place in the folder.
    pub(crate) fn source(&self) -> String {
        ["repository", "commit", "path"].map(|column| self.cell(column)).join("/")
    }

    pub(crate) fn name(&self) -> String {
        format!("{}: {}", self.cell("repository"), self.cell("path"))
    }

    /// The JSON report of a command on the model.
    pub(crate) fn report(&self, verb: &str, arguments: &[&str]) -> Value {
        assert!(self.file.is_file(), "{} has not been downloaded", self.file.display());
        let mut command = Command::new(env!("CARGO_BIN_EXE_timedart"));
        command.arg(verb).arg(&self.file).args(["--format", "json"]).args(arguments);
        let output = command.output().expect("timedart starts");
        serde_json::from_slice(&output.stdout)
            .unwrap_or_else(|_| panic!("no report from {command:?}"))
    }

    /// The answer to a query, which is given by its number in the model's file or as a formula.
    pub(crate) fn answer(&self, query: &str, arguments: &[&str]) -> Value {
        let flag = if query.parse::<usize>().is_ok() { "--only" } else { "--query" };
        self.report("verify", &[&[flag, query], arguments].concat())["queries"][0].take()
    }
}
