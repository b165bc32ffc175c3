//! Races TChecker on the classic families of models, and prints a table with the geometric mean.
//!
//! `TCK_REACH` names its `tck-reach`, by an absolute path or as a command on the `PATH`. Each file
//! in `models` is a family, whose size is its constant `N`. timedart searches that file, and
//! TChecker searches what `convert --to tchecker --network` makes of it.

mod process;
mod tools;
#[path = "../common/trial.rs"]
mod trial;

use std::path::Path;

use tools::Measurement;

/// A size of a model, and the number of reachable discrete states that timedart must find.
#[derive(Clone, Copy)]
struct Instance {
    size: u32,
    locations: u64,
}

struct Family {
    name: &'static str,
    /// A size at which TChecker takes a few seconds.
    full: Instance,
    trial: Instance,
}

const fn family(name: &'static str, size: u32, locations: u64, trial_locations: u64) -> Family {
    let trial = Instance { size: 2, locations: trial_locations };
    Family { name, full: Instance { size, locations }, trial }
}

const FAMILIES: [Family; 10] = [
    family("critical-region", 5, 48_728, 103),
    family("csma-cd", 10, 17_664, 9),
    family("fddi", 11, 66, 12),
    family("fire-alarm", 15, 32_798, 8),
    family("fischer", 9, 81_035, 18),
    family("lcm", 6, 2, 2),
    family("philosophers", 7, 2_627, 10),
    family("task-graph", 16, 11_762, 9),
    family("train-gate", 8, 726_857, 21),
    family("vikings", 11, 105_470, 24),
];

fn main() {
    let Some(program) = std::env::var_os("TCK_REACH") else {
        return println!("To race TChecker, set TCK_REACH to the path of its tck-reach.");
    };
    let folder = tempfile::tempdir().expect("a temporary folder");
    let models = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/race/models");
    println!(
        "| Model | N | Discrete states | Engine | Seconds | MiB | TChecker | Seconds | MiB | Times as fast |"
    );
    println!("|---|--:|--:|{}--:|", "---|--:|--:|".repeat(2));
    let mut ratios = Vec::new();
    for Family { name, full, trial } in FAMILIES {
        let Instance { size, locations } = if trial::is_trial() { trial } else { full };
        let model = models.join(format!("{name}.xta"));
        let export = folder.path().join(format!("{name}.tck"));
        tools::export(&model, size, &export);
        let ours = tools::timedart(&model, size, locations);
        let theirs = tools::tchecker(&program, &export);
        let ratio = theirs.process.time.div_duration_f64(ours.process.time);
        let (ours, theirs) = (cells(&ours), cells(&theirs));
        println!("| {name} | {size} | {locations} | {ours} | {theirs} | {ratio:.1} |");
        ratios.push(ratio);
    }
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    println!("| **Geometric mean** |{} **{mean:.1}** |", " |".repeat(8));
}

fn cells(Measurement { process, method }: &Measurement) -> String {
    let peak = process.peak_mib.map_or("?".to_owned(), |mib| format!("{mib:.0}"));
    format!("{method} | {:.3} | {peak}", process.time.as_secs_f64())
}
