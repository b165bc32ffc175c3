//! The line on the terminal that shows how far a search has come.

use std::cell::Cell;
use std::time::Duration;

use ::console::Term;
use indicatif::{HumanBytes, HumanCount};

use super::numbers::{interval, percent};
use super::text::one_line;
use crate::{Estimate, Statistics};

/// A search that ends sooner than this shows no progress.
const QUIET_TIME: Duration = Duration::from_millis(300);

/// The columns that stay free for the echo of Ctrl-C. A line that wraps cannot be cleared.
const MARGIN: usize = 5;

pub(super) struct ProgressLine {
    terminal: Term,
    drawn: Cell<bool>,
    row: Option<String>,
}

impl ProgressLine {
    /// The line, if standard error is a terminal that can clear one.
    pub(super) fn on_terminal() -> Option<ProgressLine> {
        let terminal = Term::stderr();
        let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        (terminal.is_term() && !is_dumb).then(|| ProgressLine {
            terminal,
            drawn: Cell::new(false),
            row: None,
        })
    }

    /// Names the row of a table that the searches from now on are for, as in `N=3`.
    pub(super) fn set_row(&mut self, row: String) {
        self.row = Some(row);
    }

    pub(super) fn show(
        &self,
        queries: &[(usize, &str)],
        size: &Statistics,
        time_left: Option<Duration>,
    ) {
        if size.elapsed >= QUIET_TIME {
            let text = line(self.row.as_deref(), queries, size, time_left);
            self.draw(fitted(&text, usize::from(self.terminal.size().1).saturating_sub(MARGIN)));
        }
    }

    pub(super) fn show_sampling(&self, query: usize, so_far: &timedart_smc::Progress) {
        let text =
            sampling_line(self.row.as_deref(), query, so_far.runs, so_far.planned, so_far.estimate);
        self.draw(fitted(&text, usize::from(self.terminal.size().1).saturating_sub(MARGIN)));
    }

    pub(super) fn clear(&self) {
        self.draw("");
    }

    fn draw(&self, text: &str) {
        // The terminal may have hung up, and the search goes on without it.
        if self.drawn.replace(!text.is_empty()) {
            _ = self.terminal.clear_line();
        }
        if !text.is_empty() {
            _ = self.terminal.write_str(text);
        }
    }
}

/// `queries` has the number and the formula of each query that shares the search. The first formula
/// comes last in the line, where a narrow terminal cuts it off.
fn line(
    row: Option<&str>,
    queries: &[(usize, &str)],
    size: &Statistics,
    time_left: Option<Duration>,
) -> String {
    let row = row.map_or(String::new(), |row| format!("{}, ", one_line(row)));
    let subject = match queries {
        [] => String::new(),
        [(only, _)] => format!("query {only}, "),
        [(first, _), others @ ..] => format!("query {first} and {} more, ", others.len()),
    };
    let left = time_left.map_or(String::new(), |left| format!(" ({} s left)", left.as_secs()));
    let formula = queries.first().map_or(String::new(), |(_, it)| format!("; {}", one_line(it)));
    format!(
        "{row}{subject}{} s{left}: {} locations, {} {}, {}{formula}",
        size.elapsed.as_secs(),
        HumanCount(size.locations),
        HumanCount(size.stored),
        size.method,
        HumanBytes(size.bytes)
    )
}

fn sampling_line(
    row: Option<&str>,
    query: usize,
    runs: u64,
    planned: Option<u64>,
    estimate: Option<Estimate>,
) -> String {
    let row = row.map_or(String::new(), |row| format!("{}, ", one_line(row)));
    let planned = planned.map_or(String::new(), |all| format!(" of {}", HumanCount(all)));
    let estimate = estimate
        .map_or(String::new(), |it| format!(": {} at {}", interval(&it), percent(it.confidence)));
    format!("{row}query {query}, {}{planned} runs{estimate}", HumanCount(runs))
}

/// A prefix of `text` that is sure to fit in this many columns. It counts bytes, which is safe
/// because no character takes more columns than bytes.
fn fitted(text: &str, columns: usize) -> &str {
    &text[..text.floor_char_boundary(columns)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_names_the_query_and_the_time_left() {
        let mut size = Statistics::default();
        size.elapsed = Duration::from_secs(3);
        size.locations = 1200;
        let queries = [(2, "A[] not\n deadlock"), (5, "E<> P.b")];
        assert_eq!(
            line(Some("N=4"), &queries, &size, Some(Duration::from_secs(7))),
            "N=4, query 2 and 1 more, 3 s (7 s left): 1,200 locations, 0 darts, 0 B; A[] not deadlock"
        );
        assert_eq!(line(None, &[], &size, None), "3 s: 1,200 locations, 0 darts, 0 B");
        assert_eq!(fitted("x ≤ 5", 3), "x ");
    }

    #[test]
    fn the_line_of_a_statistical_query_has_the_interval_so_far() {
        let text = "process P() { state a; init a; } system P;";
        let mut model = crate::Model::parse("m.xta", text, &[]).unwrap();
        let answer = model.verify("Pr[<=1](<> P.a)", &crate::Options::default()).unwrap();
        assert_eq!(
            sampling_line(
                Some("N=4"),
                2,
                72,
                Some(5000),
                answer.statistical.unwrap().answer.estimate
            ),
            "N=4, query 2, 72 of 5,000 runs: [0.9501, 1] at 95%"
        );
    }
}
