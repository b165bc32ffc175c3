//! Statistical runs a second on one thread, beside the rates in UPPAAL's published logs.

use std::time::Instant;

use crate::list::Row;

pub(crate) const LIST: &str = include_str!("statistical.tsv");

pub(crate) fn run(rows: &[Row]) {
    println!("| Model | Query | timedart | UPPAAL's log | Ratio |\n|---|---|--:|--:|--:|");
    let mut logarithms = 0.0;
    for row in rows {
        let number = |column| row.cell(column).parse::<f64>().expect("a number");
        let start = Instant::now();
        let answer = row.answer(row.cell("query"), &["--threads", "1", "--runs", row.cell("runs")]);
        let runs = answer["estimate"]["runs"].as_f64().unwrap_or_else(|| panic!("{answer}"));
        let ours = runs / start.elapsed().as_secs_f64();
        let logged = number("logged_runs") / number("logged_seconds");
        let (name, query) = (row.name(), row.cell("query"));
        println!("| {name} | `{query}` | {ours:.0} | {logged:.0} | {:.1} |", ours / logged);
        logarithms += (ours / logged).ln();
    }
    println!("| **Geometric mean** | | | | **{:.1}** |", (logarithms / rows.len() as f64).exp());
}
