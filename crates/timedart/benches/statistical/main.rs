//! Runs and transitions a second, on models that each stress one part of the statistical engine.
//!
//! Each model's query has a known answer. A row whose interval misses it fails the benchmark, so a
//! change cannot gain speed by drawing the wrong runs.

#[path = "../common/mod.rs"]
mod common;

use std::num::NonZeroU64;

use common::{Constants, describe, on_threads, root, sample};
use timedart::{Model, Setting};

/// A model, whose first query is asked.
struct Row {
    name: &'static str,
    constants: Constants<'static>,
    runs: u64,
    /// The true probability or expected value, as derived in the model's comment.
    exact: f64,
}

const ROWS: &[Row] = &[
    Row { name: "retransmission", constants: &[], runs: 2_000_000, exact: 0.936 },
    Row { name: "machines", constants: &[("N", 10)], runs: 20_000, exact: 1.0 / 3.0 },
    Row { name: "machines", constants: &[("N", 100)], runs: 2_000, exact: 1.0 / 3.0 },
    Row { name: "beacon", constants: &[("N", 20)], runs: 10_000, exact: 0.5 },
    Row { name: "sorting", constants: &[("N", 32)], runs: 20_000, exact: 2480.0 },
    Row { name: "oscillator", constants: &[], runs: 2_000, exact: 1.5 },
    Row { name: "jobs", constants: &[], runs: 20_000, exact: 0.135_335 },
];

/// Small enough that no row misses its answer by chance.
const ALPHA: f64 = 1e-6;

fn main() {
    println!("| Model | Size | Threads | Runs | Seconds | Runs a second | ns per transition |");
    println!("|---|---|{}", "--:|".repeat(5));
    for row in ROWS {
        for threads in [1, 2] {
            measure(row, threads);
        }
    }
}

fn load(&Row { name, constants, .. }: &Row) -> Model {
    let own = root().join(format!("crates/timedart/benches/statistical/models/{name}.xta"));
    if !own.exists() {
        return sample(name, constants);
    }
    Model::parse(name, std::fs::read(own).expect("a model"), constants).expect("a valid model")
}

fn measure(row: &Row, threads: usize) {
    let mut options = on_threads(threads);
    options.runs = NonZeroU64::new(row.runs);
    options.statistical = vec![(Setting::Alpha, ALPHA)];
    let mut model = load(row);
    let formula = model.queries().remove(0);
    let answer = model.verify(&formula, &options).expect("an answer");
    let answer = answer.statistical.expect("a statistical query").answer;
    let estimate = answer.estimate.expect("an estimate");
    assert!((estimate.low..=estimate.high).contains(&row.exact), "{}: {estimate:?}", row.name);
    let seconds = answer.elapsed.as_secs_f64();
    println!(
        "| {} | {} | {threads} | {} | {seconds:.3} | {:.0} | {:.0} |",
        row.name,
        describe(row.constants),
        answer.runs,
        answer.runs as f64 / seconds,
        seconds * 1e9 / answer.transitions as f64,
    );
}
