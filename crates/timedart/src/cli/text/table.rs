//! The table of `--set N=2..6`, with a row for each combination of values.
//!
//! Each row is printed as soon as it is known, so the widths of the columns are fixed beforehand.

use anstyle::Style;
use indicatif::{HumanBytes, HumanCount};

use super::{DIM, Detail, colour, one_line, remarks, statistical};
use crate::cli::results::QueryResult;
use crate::{Answer, Model, Verdict};

/// The width of a column of results. A wider result moves the rest of its row.
const RESULT_WIDTH: usize = 12;

/// The width of a column of estimates, which fits `[0.9303, 0.9976] at 95%`.
const ESTIMATE_WIDTH: usize = 24;

const SIZE_HEADINGS: [&str; 5] = ["locations", "stored", "discovered", "time", "memory"];

/// The layout of the table. Its first columns hold the values of the constants, and the others the
/// results.
pub(in crate::cli) struct Table {
    /// Each constant's name, and the width of its column.
    columns: Vec<(String, usize)>,
    /// The numbers of the queries whose columns are wide enough for an estimate.
    estimates: Vec<usize>,
}

impl Table {
    /// `rows` holds the constants of each row. Those that `varied` names get a column.
    pub(in crate::cli) fn new(varied: &[&str], rows: &[Vec<(String, i32)>]) -> Table {
        let column = |&name: &&str| {
            let values = rows.iter().flatten().filter(|(other, _)| other == name);
            let widths = values.map(|(_, value)| value.to_string().len());
            (name.to_owned(), widths.fold(name.chars().count(), usize::max))
        };
        Table { columns: varied.iter().map(column).collect(), estimates: Vec::new() }
    }

    /// The queries with their numbers, and the headings of their columns. The results of the first
    /// row decide how wide those are.
    pub(in crate::cli) fn query_heading(
        &mut self,
        queries: &[(usize, &str)],
        first_row: &[QueryResult],
    ) -> String {
        let estimates = first_row.iter().filter(|result| interval(&result.answer).is_some());
        self.estimates = estimates.map(|result| result.number).collect();
        let name = |number| format!("query {number}");
        let legend = queries.iter().map(|(number, formula)| {
            format!("{:RESULT_WIDTH$} {}\n", name(number), one_line(formula))
        });
        let headings = queries
            .iter()
            .map(|(number, _)| padded(&name(number), Style::new(), self.width(*number)));
        format!("{}\n{}", legend.collect::<String>(), self.heading(headings))
    }

    /// The headings for the sizes of state spaces.
    pub(in crate::cli) fn size_heading(&self) -> String {
        self.heading(SIZE_HEADINGS.iter().map(|heading| figure(heading)))
    }

    /// The verdict, or the values, of each query.
    pub(in crate::cli) fn query_row(&self, set: &[(String, i32)], all: &[QueryResult]) -> String {
        let cells = all.iter().map(|QueryResult { number, answer, .. }| {
            let mut values: Vec<_> = answer.values.iter().map(ToString::to_string).collect();
            values.extend(interval(answer));
            let width = self.width(*number);
            match values.is_empty() {
                true => padded(&answer.verdict.to_string(), colour(answer.verdict), width),
                false => padded(&one_line(&values.join(", ")), Style::new(), width),
            }
        });
        self.row(set, cells)
    }

    /// The size of a state space, or the verdict if it was not searched to its end.
    pub(in crate::cli) fn size_row(&self, set: &[(String, i32)], answer: &Answer) -> String {
        let Some(search) = answer.search.filter(|_| answer.verdict == Verdict::Satisfied) else {
            return self.row(set, [cell(&answer.verdict.to_string(), colour(answer.verdict))]);
        };
        let figures = [
            HumanCount(search.locations).to_string(),
            HumanCount(search.stored).to_string(),
            HumanCount(search.discovered).to_string(),
            format!("{:.3} s", search.elapsed.as_secs_f64()),
            HumanBytes(search.bytes).to_string(),
        ];
        self.row(set, figures.iter().map(|text| figure(text)))
    }

    /// The row of a model that was refused with these values.
    pub(in crate::cli) fn refused_row(&self, set: &[(String, i32)], model: &Model) -> String {
        self.row(set, [cell(&format!("the model is {}", model.status()), colour(Verdict::Error))])
    }

    /// The lines under a row that say what its cell cannot, such as the reason for `unknown`.
    pub(in crate::cli) fn notes(&self, result: &QueryResult, detail: Detail) -> String {
        let answer = &result.answer;
        // A statistical answer is never shown without its confidence.
        let sampled = answer.statistical.as_deref().filter(|_| interval(answer).is_none());
        let sampled = sampled.map(statistical::lines).unwrap_or_default();
        let notes = result.mismatch().into_iter().chain(sampled).chain(remarks(answer, detail));
        notes.map(|note| self.note(&format!("query {}: {note}", result.number))).collect()
    }

    pub(in crate::cli) fn note(&self, text: &str) -> String {
        let indent: usize = self.columns.iter().map(|(_, width)| width + 2).sum();
        format!("{:indent$}{DIM}{}{DIM:#}\n", "", one_line(text))
    }

    fn width(&self, query: usize) -> usize {
        if self.estimates.contains(&query) { ESTIMATE_WIDTH } else { RESULT_WIDTH }
    }

    fn heading(&self, cells: impl IntoIterator<Item = String>) -> String {
        let names = self.columns.iter().map(|(name, width)| format!("{:>width$}", one_line(name)));
        line(names.chain(cells))
    }

    fn row(&self, set: &[(String, i32)], cells: impl IntoIterator<Item = String>) -> String {
        let values = self.columns.iter().filter_map(|(name, width)| {
            let (_, value) = set.iter().find(|(other, _)| other == name)?;
            Some(format!("{value:>width$}"))
        });
        line(values.chain(cells))
    }
}

/// The interval of a complete estimate.
fn interval(answer: &Answer) -> Option<String> {
    answer.statistical.as_deref().and_then(statistical::brief)
}

fn cell(text: &str, style: Style) -> String {
    padded(text, style, RESULT_WIDTH)
}

fn padded(text: &str, style: Style, width: usize) -> String {
    let padding = width.saturating_sub(text.chars().count());
    format!("{style}{text}{style:#}{:padding$}", "")
}

fn figure(text: &str) -> String {
    format!("{text:>RESULT_WIDTH$}")
}

fn line(cells: impl Iterator<Item = String>) -> String {
    cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
}
