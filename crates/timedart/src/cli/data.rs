//! `--data`: the trajectories and distributions of statistical queries, as one table in CSV.

use std::io::{self, Write};

use super::results::QueryResult;
use super::text::one_line;
use crate::{Histogram, QuestionKind, StatisticalResult};

const HEADER: &str = "query,kind,expression,run,instance,axis,x,y,width";

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// Writes a row for each point and each bar. Doubles have all their digits.
pub(super) fn write(results: &[QueryResult], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{HEADER}")?;
    for QueryResult { number, answer, .. } in results {
        let Some(result) = &answer.statistical else { continue };
        trajectories(*number, result, out)?;
        let Some(histogram) = &result.answer.histogram else { continue };
        let (subject, axis) = match result.kind {
            QuestionKind::Minimum | QuestionKind::Maximum => (&result.expressions[0], "value"),
            _ => (&answer.formula, &*result.axis),
        };
        distribution(*number, &text_cell(subject), &text_cell(axis), histogram, out)?;
    }
    Ok(())
}

fn trajectories(query: usize, result: &StatisticalResult, out: &mut dyn Write) -> io::Result<()> {
    let expressions: Vec<_> = result.expressions.iter().map(|it| text_cell(it)).collect();
    let axis = text_cell(&result.axis);
    for trajectory in &result.answer.trajectories {
        let (expression, run) = (&expressions[trajectory.expression], trajectory.run);
        let instance = trajectory.instance.map_or(String::new(), |it| it.to_string());
        for [x, y] in &trajectory.points {
            let y = number_cell(*y);
            writeln!(out, "{query},trajectory,{expression},{run},{instance},{axis},{x:?},{y},")?;
        }
    }
    Ok(())
}

fn distribution(
    query: usize,
    subject: &str,
    axis: &str,
    histogram: &Histogram,
    out: &mut dyn Write,
) -> io::Result<()> {
    let width = histogram.bar_width;
    for (index, count) in histogram.counts.iter().enumerate() {
        let start = histogram.low + index as f64 * width;
        writeln!(out, "{query},histogram,{subject},,,{axis},{start:?},{count},{width:?}")?;
    }
    for [value, share] in &histogram.cumulative {
        writeln!(out, "{query},cumulative,{subject},,,{axis},{value:?},{share:?},")?;
    }
    Ok(())
}

/// A spreadsheet would take `-inf` for a formula, so that is written as a number that overflows.
fn number_cell(value: f64) -> String {
    if value == f64::NEG_INFINITY { "-1e999".to_owned() } else { format!("{value:?}") }
}

/// A user's text on one line, quoted, and with an apostrophe wherever a formula could start. That is
/// after a semicolon too, where spreadsheets in many locales begin a new cell.
fn text_cell(text: &str) -> String {
    let escaped = |part: &str| {
        let is_formula = part.trim_start_matches([' ', '"']).starts_with(FORMULA_STARTS);
        format!("{}{}", if is_formula { "'" } else { "" }, part.replace('"', "\"\""))
    };
    let parts: Vec<_> = one_line(text).split(';').map(escaped).collect();
    format!("\"{}\"", parts.join(";"))
}

#[cfg(test)]
mod tests {
    use super::text_cell;

    #[test]
    fn text_stays_text() {
        for (text, cell) in [
            ("f(a,\n\tb)", r#""f(a, b)""#),
            ("\t-x", r#""'-x""#),
            ("+x", r#""'+x""#),
            (r#"a /* "b";=1; "@c */ + 1"#, r#""a /* ""b"";'=1;' ""@c */ + 1""#),
            ("Pr[<=1; 5](<> a)", r#""Pr[<=1; 5](<> a)""#),
        ] {
            assert_eq!(text_cell(text), cell);
        }
    }
}
