//! The models in `tests/statistical` have exact answers, which are derived in their comments.

use std::process::Command;

use serde_json::Value;
use timedart::{Model, Options, Setting, Status, Verdict};

use crate::{BINARY, root};

/// The answer to one query, without the time that it took.
fn ask(file: &str, formula: &str, flags: &[&str]) -> Value {
    let mut command = Command::new(BINARY);
    command.arg("verify").arg(root().join(file)).args(["--format=json", "--query", formula]);
    let mut report: Value =
        serde_json::from_slice(&command.args(flags).output().unwrap().stdout).unwrap();
    report["queries"][0]["sampling"]["seconds"].take();
    report["queries"][0].take()
}

#[test]
fn intervals_hold_the_exact_values() {
    let expected =
        std::fs::read_to_string(root().join("tests/statistical/expected.jsonl")).unwrap();
    for row in expected.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let file = format!("tests/statistical/{}", row["file"].as_str().unwrap());
        for query in row["queries"].as_array().unwrap() {
            let formula = query["formula"].as_str().unwrap();
            let answer = ask(&file, formula, &["--alpha=0.001", "--beta=0.001", "--epsilon=0.025"]);
            assert_eq!(
                answer["verdict"],
                query["verdict"].as_str().unwrap_or("satisfied"),
                "{file}: {answer}"
            );
            if let Some(value) = query["value"].as_f64() {
                let [low, high] =
                    ["low", "high"].map(|end| answer["estimate"][end].as_f64().unwrap());
                assert!(
                    (low..=high).contains(&value),
                    "{file}: {formula} is {value}, not {low} to {high}"
                );
                assert!(
                    high - low <= 0.05 * value.max(1.0),
                    "{file}: {formula} is {low} to {high}"
                );
            }
        }
    }
}

#[test]
fn one_seed_gives_one_answer_on_any_number_of_threads() {
    for formula in [
        "Pr[<=5](<> Radio.delivered)",
        "E[<=9; 3000](max: energy)",
        "simulate [<=9; 40] { energy } : 5 : lost > 0",
    ] {
        let answer = |seed, threads| {
            ask("samples/retransmission.xml", formula, &[seed, threads, "--trace=some"])
        };
        assert_eq!(
            answer("--seed=1", "--threads=1"),
            answer("--seed=1", "--threads=5"),
            "{formula}"
        );
        assert_ne!(
            answer("--seed=1", "--threads=1"),
            answer("--seed=2", "--threads=1"),
            "{formula}"
        );
    }
}

#[test]
fn a_limit_gives_the_estimate_so_far() {
    let flags = ["--timeout=1", "--epsilon=1e-7"];
    let answer = ask("tests/statistical/window.xta", "Pr[<=7](<> P.Done)", &flags);
    assert_eq!((&answer["verdict"], &answer["limit"]), (&"unknown".into(), &"timeout".into()));
    assert_eq!(answer["estimate"]["runs"], answer["sampling"]["runs"]);
}

#[test]
fn the_library_answers_on_a_model_that_symbolic_queries_cannot_take() {
    let mut model = Model::load(root().join("tests/statistical/ode.xta")).unwrap();
    assert_eq!(model.status(), Status::Unsupported);
    let mut options = Options::default();
    assert!(model.verify("E<> P.Hold", &options).is_err());

    options.statistical.push((Setting::Alpha, 0.01));
    let formulas =
        ["Pr[<=3](<> P.Hold)", "E<> P.Hold", "Pr[<=3](<> P.Lost)", "simulate [<=1] { y }"];
    let answers = model.verify_all(&formulas, &options).unwrap();
    let verdicts: Vec<_> = answers.iter().map(|answer| answer.verdict).collect();
    assert_eq!(
        verdicts,
        [Verdict::Satisfied, Verdict::Unsupported, Verdict::Error, Verdict::Satisfied]
    );
    let estimate = answers[0].statistical.as_ref().unwrap().answer.estimate.unwrap();
    assert_eq!((estimate.mean, estimate.confidence), (1.0, 0.99));
}

#[test]
fn the_models_of_the_benchmark_have_their_exact_answers() {
    let models = root().join("crates/timedart/benches/statistical/models");
    for model in std::fs::read_dir(models).unwrap() {
        let mut command = Command::new(BINARY);
        command.arg("verify").arg(model.unwrap().path());
        let done = command.args(["--expect", "--runs=100", "--alpha=0.001"]).output().unwrap();
        assert!(done.status.success(), "{done:?}");
    }
}

#[test]
fn verifyta_draws_other_runs_each_time_unless_it_has_a_seed() {
    let scratch = crate::scratch::Scratch::with_model(
        "process P() { state a { ; 1 }, b; init a; trans a -> b { }; } system P;
         query { simulate [<=100] { P.b } }",
    );
    let [first, second] = [(); 2].map(|()| scratch.run("timedart verifyta m.xta").out);
    assert_ne!(first.lines().last(), second.lines().last());
    let seed = first.lines().find_map(|line| line.strip_prefix("  Seed is ")).unwrap();
    assert_eq!(scratch.run(&format!("timedart verifyta --seed {seed} m.xta")).out, first);
}
