//! Reruns the paper's experiments on the samples, prints a table, and redraws `docs/images/fischer.svg`.

#[path = "../common/mod.rs"]
mod common;
mod plot;
#[path = "../common/trial.rs"]
mod trial;

use std::time::Duration;

use common::{Constants, describe, on_threads, root, sample};
use timedart::{Engine, Statistics};
use trial::is_trial;

const ENGINES: [Engine; 3] = [Engine::PaperPoints, Engine::PaperDarts, Engine::Auto];

/// An engine that passes these is not run on that model's larger sizes. The memory is the paper's.
const TIMEOUT: Duration = Duration::from_secs(5);
const MEMORY: usize = 2 << 30;

type Row = [Option<Statistics>; 3];

fn main() {
    println!(
        "| Model | Size | Points: s | discovered | stored | Darts: s | discovered | stored | Default: s | discovered | stored | Points / darts |"
    );
    println!("|---|---|{}", "--:|".repeat(10));
    let by_n = |sizes: std::ops::RangeInclusive<i32>| sizes.map(|n| vec![("N", n)]);
    series("vikings", by_n(2..=8));
    let constants = [3, 4, 5, 9, 15, 18, 19, 25, 38, 50, 66];
    let fischer = series("fischer", constants.map(|largest| vec![("N", 3), ("K", largest - 1)]));
    series("train-crossing", by_n(1..=5));
    series("task-graph", by_n(4..=16).step_by(3));
    // The paper gives its largest constants for Fischer only. These scales take the trains and the
    // tasks as far: to 15 and 65, and to at most 18 and 66.
    let scaled = |scale| move |size: Vec<_>| [size, vec![("SCALE", scale)]].concat();
    for scale in [3, 13] {
        series("train-crossing", by_n(1..=3).map(scaled(scale)));
    }
    for scale in [3, 11] {
        series("task-graph", by_n(4..=16).step_by(3).map(scaled(scale)));
    }
    series("lcm", by_n(4..=9));
    let stored = |engine: usize| {
        constants
            .iter()
            .zip(&fischer)
            .filter_map(|(&x, row)| Some((x, row[engine]?.stored)))
            .collect()
    };
    let lines = [("points", stored(0)), ("darts", stored(1)), ("default", stored(2))];
    let plot = plot::svg(&lines);
    if !is_trial() {
        std::fs::write(root().join("docs/images/fischer.svg"), plot).expect("a docs folder");
    }
}

fn series(name: &str, sizes: impl IntoIterator<Item = Vec<(&'static str, i32)>>) -> Vec<Row> {
    let mut rows: Vec<Row> = Vec::new();
    for constants in sizes.into_iter().take(if is_trial() { 1 } else { usize::MAX }) {
        let alive = |engine: usize| rows.last().is_none_or(|row| row[engine].is_some());
        let row = [0, 1, 2].map(|engine| {
            alive(engine).then(|| measure(name, &constants, ENGINES[engine])).flatten()
        });
        let cell = |size: Statistics| {
            format!("{:.3} | {} | {}", size.elapsed.as_secs_f64(), size.discovered, size.stored)
        };
        let cells = row.map(|size| size.map_or("- | - | -".to_owned(), cell)).join(" | ");
        let ratio = row[0]
            .zip(row[1])
            .map(|(points, darts)| format!("{:.1}", points.stored as f64 / darts.stored as f64));
        println!(
            "| {name} | {} | {cells} | {} |",
            describe(&constants),
            ratio.as_deref().unwrap_or("-")
        );
        rows.push(row);
    }
    rows
}

fn measure(name: &str, constants: Constants, engine: Engine) -> Option<Statistics> {
    let mut options = on_threads(1);
    (options.engine, options.timeout, options.memory) = (engine, Some(TIMEOUT), Some(MEMORY));
    sample(name, constants)
        .explore(&options)
        .expect("a closed model")
        .search
        .filter(|size| size.complete)
}
