//! Times `Machine` and each tier on the code that a search would run along a random walk.
//!
//! `cargo bench -p timedart-code` takes the models beside this file. Others may follow a `--`.

#[path = "../tests/against_machine/workload.rs"]
mod workload;

use std::hint::black_box;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};
use std::{env, fs};

use fastrand::Rng;
use timedart_code::{CompiledInteger, CompiledUpdate, Program, RangeTest, Tier};
use timedart_network::{Expr, Machine, Network};

use crate::workload::{Label, WalkStep, labels};

const STEPS: usize = 300;

/// How long passes are repeated for. The quickest counts, since a busy machine only adds time.
const MEASURING_TIME: Duration = Duration::from_millis(200);

/// The labels that a walk runs: at each step the guards that leave it, and the updates it takes.
struct Workload<'n> {
    labels: Vec<Label<'n>>,
    /// Each step, with the positions of its labels.
    steps: Vec<(WalkStep, Vec<u32>)>,
}

/// A label in the form in which a search runs it.
enum CompiledLabel {
    Test(RangeTest),
    Integer(CompiledInteger),
    Update(CompiledUpdate),
}

fn main() {
    let mut paths: Vec<_> =
        env::args().skip(1).filter(|it| !it.starts_with("--")).map(PathBuf::from).collect();
    if paths.is_empty() {
        let models = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/models")).unwrap();
        paths.extend(models.map(|entry| entry.unwrap().path()));
        paths.sort();
    }
    println!("Nanoseconds for a label, then milliseconds for the first pass, which compiles.");
    println!("{:<32}  machine registers   native   gain | registers  native routines", "model");
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let text = fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        match workload::load(&name, &String::from_utf8_lossy(&text)).1 {
            Ok(model) => report(&name, model.network()),
            Err(errors) => println!("{name:<32.32} {}", errors[0].message),
        }
    }
}

fn report(name: &str, network: &Network) {
    let work = Workload::new(network);
    let runs: usize = work.steps.iter().map(|(_, labels)| labels.len()).sum();
    let mut machine = Machine::new(network);
    let (_, plain) = time(|| {
        for (step, labels) in &work.steps {
            machine.state.copy_from_slice(&step.state);
            machine.resets.clear();
            for &at in labels {
                black_box(work.labels[at as usize].run_on(&mut machine).is_ok());
            }
        }
    });
    let (lowering, registers, _) = work.time(network, Tier::Registers);
    let (compiling, native, routines) = work.time(network, Tier::Native);
    let [plain, registers, native] = [plain, registers, native].map(|it| it * 1e9 / runs as f64);
    let gain = plain / native;
    let lowering = lowering * 1e3;
    let compiling = compiling * 1e3;
    print!("{name:<32.32} {plain:8.1} {registers:9.1} {native:8.1} {gain:5.1}x");
    println!(" | {lowering:9.1} {compiling:7.1} {routines:8}");
}

impl<'n> Workload<'n> {
    fn new(network: &'n Network) -> Self {
        let mut all = Vec::new();
        let mut add = |labels: Vec<Label<'n>>| {
            // A search needs no code for what is known beforehand.
            let first = all.len() as u32;
            all.extend(labels.into_iter().filter(|label| match label {
                Label::Test(expr) | Label::Bound(expr) => !matches!(expr, Expr::Constant(_)),
                Label::Clock(place) | Label::Channel(place) => place.address().is_none(),
                Label::Updates(updates) => !updates.is_empty(),
                // A symbolic search evaluates the bound that this is part of.
                Label::Real(_) => false,
            }));
            first..all.len() as u32
        };
        let guards: Vec<_> = network.edges.iter().map(|edge| add(labels(&edge.guard))).collect();
        let updates: Vec<_> = network
            .edges
            .iter()
            .map(|edge| {
                let channel = edge.sync.iter().map(|sync| Label::Channel(&sync.channel));
                add(channel.chain([Label::Updates(&edge.update)]).collect())
            })
            .collect();
        let mut machine = Machine::new(network);
        let mut steps = Vec::new();
        for step in workload::walk(network, STEPS, &mut Rng::with_seed(1)) {
            machine.state.copy_from_slice(&step.state);
            let mut run = Vec::new();
            for edge in network.processes.iter().flat_map(|it| &it.current(&step.state).edges) {
                for at in guards[edge.index()].clone() {
                    run.push(at);
                    let label = all[at as usize];
                    if matches!(
                        (label, label.run_on(&mut machine)),
                        (Label::Test(_), Ok(0.0)) | (_, Err(_))
                    ) {
                        break;
                    }
                }
            }
            run.extend(step.edges.iter().flat_map(|edge| updates[edge.index()].clone()));
            steps.push((step, run));
        }
        Workload { labels: all, steps }
    }

    /// The seconds for the first pass and for the quickest, and the routines made native.
    fn time(&self, network: &'n Network, tier: Tier) -> (f64, f64, u64) {
        let mut program = Program::new(network);
        let cancel = AtomicBool::new(false);
        program.set_tier(tier);
        let codes: Vec<_> =
            self.labels.iter().map(|&label| CompiledLabel::new(&mut program, label)).collect();
        let mut evaluator = program.evaluator(&cancel);
        let mut state = network.memory.initial().to_vec();
        let mut resets = Vec::new();
        let (first, quickest) = time(|| {
            for (step, labels) in &self.steps {
                state.copy_from_slice(&step.state);
                resets.clear();
                for &at in labels {
                    black_box(match &codes[at as usize] {
                        CompiledLabel::Test(test) => test.holds(&state),
                        CompiledLabel::Integer(integer) => {
                            integer.value(&mut evaluator, &state).is_ok_and(|it| it != 0)
                        }
                        CompiledLabel::Update(update) => {
                            update.run(&mut evaluator, &mut state, &mut resets).is_ok()
                        }
                    });
                }
            }
        });
        (first, quickest, program.native_routines())
    }
}

impl CompiledLabel {
    fn new<'n>(program: &mut Program<'n>, label: Label<'n>) -> Self {
        match label {
            Label::Test(expr) if let Some(test) = RangeTest::of(expr) => CompiledLabel::Test(test),
            Label::Test(expr) | Label::Bound(expr) => {
                CompiledLabel::Integer(CompiledInteger::new(program, expr))
            }
            Label::Updates(updates) => CompiledLabel::Update(CompiledUpdate::new(program, updates)),
            _ => CompiledLabel::Integer(CompiledInteger::Code(label.add_to(program))),
        }
    }
}

/// The seconds that a pass takes the first time, and at its quickest.
fn time(mut pass: impl FnMut()) -> (f64, f64) {
    let mut timed = || {
        let start = Instant::now();
        pass();
        start.elapsed().as_secs_f64()
    };
    let first = timed();
    let start = Instant::now();
    let mut quickest = timed();
    while start.elapsed() < MEASURING_TIME {
        quickest = quickest.min(timed());
    }
    (first, quickest)
}
