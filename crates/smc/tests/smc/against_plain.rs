//! The engine against the plain simulator, on seeded random models.
//!
//! The two use their random numbers differently, so what is compared is the mean of each of several
//! values at the end of a run. `TIMEDART_SEEDS=0..500` runs more models.

use std::sync::atomic::AtomicBool;

use timedart_network::{Question, Random};
use timedart_smc::{Observation, RunSource, Settings};

use crate::load::Loaded;
use crate::plain::PlainRun;

const RUNS: u64 = 400;

/// The test compares a few hundred means, of which none should be this many standard errors apart.
const MOST_STANDARD_ERRORS: f64 = 4.5;

const QUERY: &str =
    "simulate [<=5] { a, b[0], b[1], g, cost, P0.n, P1.n, P2.n, P0.x, P1.l1, P2.l0 }";

struct Generator(Random);

impl Generator {
    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.0.below(choices.len())].to_owned()
    }

    fn model(&mut self) -> String {
        let processes: String = (0..3).map(|index| self.process(index)).collect();
        format!(
            "int[0,2] a; int[0,2] b[2]; double cost; clock g;
             broadcast chan c[2]; urgent broadcast chan u;
             void turn(int[0,2] &v) {{ v = (v + 1) % 3; }}
             bool is_low() {{ return b[a % 2] < 2; }}
             {processes} system P0, P1, P2;"
        )
    }

    /// Its counter `n` has a small range, so that a Zeno run soon fails.
    fn process(&mut self, index: usize) -> String {
        let mut location = || {
            let rates: &[&str] = match index {
                0 => &["g' == 0 &&", "g' == a &&", "g' == 2.5 &&", ""],
                _ => &["", "", "x' == 2 &&", "x' == 1 + b[0] &&"],
            };
            let delay =
                ["x <= 2", "x <= 3", "x <= 2.5 + a", "true; 1", "true; 1 + a : 2", "x <= 2"];
            format!("{{ {} {} }}", self.pick(rates), self.pick(&delay))
        };
        let locations = format!("l0 {}, l1 {}, hurry", location(), location());
        let mut edges = Vec::new();
        for source in ["l0", "l1"] {
            let guard = self.pick(&["x >= 1", "x >= 2", "x > 1", "x >= 0.5 * (1 + a)"]);
            edges.push(self.edge(source, &guard, ""));
            for _ in 0..2 {
                let guard = self.pick(&[
                    "x <= 1",
                    "x < 2 && a == 1",
                    "g >= 2",
                    "x == 2",
                    "is_low()",
                    "g - x > 1",
                    "b[1] != a",
                ]);
                let sync = self.pick(&["", "sync c[0]!;", "sync c[a % 2]!;"]);
                edges.push(self.edge(source, &guard, &sync));
            }
            match self.0.below(4) {
                0 => edges.push(self.edge(source, "x >= 2 && a > 0", "sync u!;")),
                _ => {
                    let guard = self.pick(&["true", "x >= 1", "a < 2"]);
                    let sync = self.pick(&[
                        "sync c[0]?;",
                        "sync c[1]?;",
                        "sync c[b[0] % 2]?;",
                        "sync u?;",
                    ]);
                    edges.push(self.edge(source, &guard, &sync));
                }
            }
        }
        let leave = self.pick(&["", "", "", "guard a != 1;", "sync c[0]?;", "sync c[1]!;"]);
        format!(
            "process P{index}() {{ clock x; int[0,60] n; state {locations}; branchpoint fork; {} hurry; init l0;
             trans {},
                 hurry -> l0 {{ {leave} assign {}; }},
                 hurry -> l1 {{ select i : int[0,2]; guard i < a; assign b[1] = i; }},
                 fork -> l0 {{ assign {}; probability 2; }}, fork -> l1 {{ probability a; }}; }}\n",
            self.pick(&["urgent", "commit"]),
            edges.join(",\n"),
            self.update(),
            self.update(),
        )
    }

    fn edge(&mut self, source: &str, guard: &str, sync: &str) -> String {
        let (target, update) =
            (self.pick(&["l0", "l1", "l0", "l1", "hurry", "fork"]), self.update());
        format!("{source} -> {target} {{ guard {guard}; {sync} assign {update}, n++, x = 0; }}")
    }

    fn update(&mut self) -> String {
        self.pick(&[
            "turn(a)",
            "turn(a)",
            "turn(b[a % 2])",
            "b[0] = a",
            "g = 0",
            "cost = cost + x",
            "cost = cost + random(2)",
        ])
    }
}

/// The mean of one column of the samples, and the square of its standard error.
fn summarise(samples: &[Vec<f64>], column: usize) -> (f64, f64) {
    let (values, count) = (samples.iter().map(|sample| sample[column]), samples.len() as f64);
    let mean = values.clone().sum::<f64>() / count;
    (mean, values.map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0) / count)
}

/// Compares one model, and returns the share of its runs that do not fail.
fn compare(seed: u64) -> f64 {
    let text = Generator(Random::seeded(seed)).model();
    let loaded = Loaded::new(&text, QUERY);
    let Question::Simulation(_, observed, _) = &loaded.query.question else { unreachable!() };
    // A sample says whether the run has ended well, and then has its last values.
    let sample = |values: Option<Vec<f64>>| match values {
        Some(values) => [vec![1.0], values].concat(),
        None => vec![0.0; 1 + observed.len()],
    };

    let simulator = loaded.simulator(&Settings::default());
    let compiled = (0..RUNS).map(|run| {
        match simulator.runs(run..run + 1, &AtomicBool::new(false)).remove(0).observation {
            Observation::Series(all, _) => {
                Some(all.iter().map(|it| it.points.last().unwrap()[1]).collect())
            }
            _ => None,
        }
    });
    let plain = (0..RUNS).map(|run| {
        let mut run = PlainRun::until(loaded.network(), 5.0, run).ok()?;
        Some(observed.iter().map(|it| run.machine.evaluate_real(&it.value).unwrap()).collect())
    });
    let (compiled, plain): (Vec<_>, Vec<_>) =
        (compiled.map(sample).collect(), plain.map(sample).collect());
    for column in 0..=observed.len() {
        let ((ours, our_error), (theirs, their_error)) =
            (summarise(&compiled, column), summarise(&plain, column));
        let allowed = MOST_STANDARD_ERRORS * (our_error + their_error).sqrt() + 1e-6;
        assert!(
            (ours - theirs).abs() <= allowed,
            "seed {seed}, value {column}: {ours} and {theirs}\n{text}"
        );
    }
    summarise(&plain, 0).0
}

#[test]
fn the_engine_agrees_with_the_plain_simulator() {
    let seeds = std::env::var("TIMEDART_SEEDS").unwrap_or("0..16".into());
    let (first, last) = seeds.split_once("..").unwrap();
    let completed: Vec<_> = (first.parse().unwrap()..last.parse().unwrap()).map(compare).collect();
    let share = completed.iter().sum::<f64>() / completed.len() as f64;
    assert!((0.5..1.0).contains(&share), "{share} of the runs end without an error");
}

#[test]
fn a_run_does_not_depend_on_the_runs_before_it() {
    for seed in 0..25 {
        let loaded = Loaded::new(&Generator(Random::seeded(seed)).model(), QUERY);
        let (simulator, cancel) = (loaded.simulator(&Settings::default()), AtomicBool::new(false));
        for (run, outcome) in (0..).zip(simulator.runs(0..30, &cancel)) {
            assert_eq!(simulator.runs(run..run + 1, &cancel), [outcome], "seed {seed}, run {run}");
        }
    }
}
