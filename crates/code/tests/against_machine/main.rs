//! Holds every tier against `Machine`: values, states, resets, faults and reports of wrapping.

mod compare;
mod corners;
mod doubles;
mod generate;
mod models;
mod workload;

use std::path::Path;

use fastrand::Rng;

use crate::compare::{RunCounts, StateKind, compare, compare_on};
use crate::generate::Doubles;

fn seeds() -> u64 {
    std::env::var("TIMEDART_SEEDS").map_or(24, |seeds| seeds.parse().unwrap())
}

/// Compares random models on this many random states each. `TIMEDART_SEEDS` says how many models.
fn compare_random(write: fn(&mut Rng) -> String, states: usize) -> RunCounts {
    let mut total = RunCounts::default();
    for seed in 0..seeds() {
        let mut rng = Rng::with_seed(seed);
        let text = write(&mut rng);
        let (sources, model) = workload::load("random.xta", &text);
        let model = model.unwrap_or_else(|errors| panic!("seed {seed}: {errors:?}\n{text}"));
        let network = model.network();
        let states: Vec<_> = (0..states).map(|_| generate::state(network, &mut rng)).collect();
        let counts = compare(&format!("seed {seed}:\n{text}"), &sources, network, &states);
        total = RunCounts { runs: total.runs + counts.runs, faults: total.faults + counts.faults };
    }
    total
}

#[test]
fn random_programs() {
    let RunCounts { runs, faults } = compare_random(|rng| generate::model(rng, Doubles::None), 24);
    assert!(faults * 20 > runs && faults * 2 < runs, "{faults} of {runs} runs fault");
}

#[test]
fn random_programs_with_temporary_doubles() {
    let RunCounts { runs, faults } =
        compare_random(|rng| generate::model(rng, Doubles::Temporary), 16);
    assert!(faults * 20 > runs && faults * 2 < runs, "{faults} of {runs} runs fault");
}

#[test]
fn random_programs_on_concrete_states() {
    let mut total = RunCounts::default();
    for seed in 0..seeds() {
        let mut rng = Rng::with_seed(seed);
        let text = generate::model(&mut rng, Doubles::InState);
        let (sources, network) = workload::load_faithful("random.xta", &text);
        let network = network.unwrap_or_else(|errors| panic!("seed {seed}: {errors:?}\n{text}"));
        let states: Vec<_> =
            (0..16).map(|_| generate::concrete_state(&network, &mut rng)).collect();
        let name = format!("seed {seed}:\n{text}");
        let counts = compare_on(StateKind::Concrete, &name, &sources, &network, &states);
        total.runs += counts.runs;
        total.faults += counts.faults;
    }
    let RunCounts { runs, faults } = total;
    assert!(faults * 20 > runs && faults * 2 < runs, "{faults} of {runs} runs fault");
}

#[test]
fn random_comparisons_of_locals() {
    let RunCounts { runs, faults } = compare_random(generate::ranges::model, 150);
    assert!(faults * 10 < runs, "{faults} of {runs} runs fault");
}

#[test]
fn models_of_the_repository() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folders = ["../../tests/cases", "../../tests/regressions", "../../samples", "benches"];
    let compared: usize = folders.iter().map(|it| models::compare_all(&root.join(it))).sum();
    assert!(compared > 30, "only {compared} models were found");
}
