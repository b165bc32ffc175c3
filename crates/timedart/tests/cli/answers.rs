//! Each folder's `expected.jsonl` has the status, size and verdicts of its models.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::{BINARY, root};

const EXACT_ENGINES: &[&[&str]] =
    &[&["--trace=shortest"], &["--engine=zones", "--order=dfs", "--trace=fastest"]];
const INTEGER_ENGINES: &[&[&str]] =
    &[&["--engine=darts"], &["--engine=points"], &["--no-reductions"]];

/// Integer time would take minutes on these constants.
const TOO_LARGE_FOR_INTEGERS: &[&str] =
    &["large-constants.xml", "extreme-constants.xta", "greedy-query.xta"];

#[test]
fn cases() {
    check_folder("tests/cases");
}

#[test]
fn regressions() {
    check_folder("tests/regressions");
}

#[test]
fn samples() {
    check_folder("samples");
}

#[test]
fn threads_change_no_count_and_no_verdict() {
    let fischer = root().join("samples/fischer.xml");
    let exclusion = "A[] (sum (i : id_t) P(i).critical) <= 1";
    for (engine, size, locations) in [("zones", "N=8", 25_080), ("darts", "N=7", 7_737)] {
        for threads in ["1", "2", "5"] {
            let flags = [
                "--engine",
                engine,
                "--set",
                size,
                "--threads",
                threads,
                "--reduce",
                "none",
                "--query",
                exclusion,
            ];
            let answer = &run("verify", &fischer, &flags)["queries"][0];
            assert_eq!(
                (&answer["verdict"], &answer["search"]["locations"]),
                (&json!("satisfied"), &json!(locations))
            );
        }
    }
}

#[test]
#[cfg(all(feature = "native", any(target_arch = "x86_64", target_arch = "aarch64")))]
fn machine_code_can_be_forced_or_forbidden() {
    let [always, never, misspelt] = ["always", "never", "yes"].map(|choice| {
        let mut command = Command::new(BINARY);
        command.arg("verify").arg(root().join("samples/vikings.xml"));
        let output = command.env("TIMEDART_MACHINE_CODE", choice).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        let count = stderr.split_once("ran as machine code: ").map(|(_, count)| count.trim());
        (output.status.code(), count.map(|count| count.parse::<u64>().unwrap()))
    });
    assert!(matches!(always, (Some(0), Some(1..))), "{always:?}");
    assert_eq!([never, misspelt], [(Some(0), Some(0)), (Some(2), None)]);
}

fn run(command: &str, model: &Path, flags: &[&str]) -> Value {
    let output = Command::new(BINARY)
        .args([command, "--format=json"])
        .arg(model)
        .args(flags)
        .output()
        .unwrap();
    serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{model:?} {flags:?}: {output:?}"))
}

fn check_folder(folder: &str) {
    let folder = root().join(folder);
    for line in std::fs::read_to_string(folder.join("expected.jsonl")).unwrap().lines() {
        let expected: Value = serde_json::from_str(line).unwrap();
        let file = expected["file"].as_str().unwrap();
        let model = folder.join(file);
        let report = run("check", &model, &[]);
        assert_eq!(report["status"], expected["status"], "{file}");
        if let Some(line) = expected.get("line") {
            assert!(
                report["diagnostics"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .any(|found| found["line"] == *line),
                "{file}"
            );
        }
        if let Some(flags) = expected["flags"].as_array() {
            let flags: Vec<_> = flags.iter().filter_map(Value::as_str).collect();
            check_answers(&model, &expected, &flags, &[]);
        }
        if expected["slow"] == true {
            continue;
        }
        for flags in EXACT_ENGINES {
            check_answers(&model, &expected, &[flags, &["--allow-strict"][..]].concat(), &[]);
        }
        if expected["status"] == "closed"
            && !TOO_LARGE_FOR_INTEGERS.contains(&file)
            && !folder.ends_with("samples")
        {
            INTEGER_ENGINES.iter().for_each(|flags| {
                check_answers(&model, &expected, flags, &["integer time cannot be sure"])
            });
        }
    }
}

/// An answer may be missing only for one of the `excuses`.
fn check_answers(model: &Path, expected: &Value, flags: &[&str], excuses: &[&str]) {
    let excused = |answer: &Value| {
        excuses.iter().any(|excuse| {
            answer["reason"].as_str().is_some_and(|reason| reason.starts_with(excuse))
        })
    };
    if let Some(locations) = expected.get("locations") {
        let report = run("explore", model, flags);
        let counted =
            report["search"]["complete"] == true && report["search"]["locations"] == *locations;
        assert!(counted || excused(&report), "{model:?} {flags:?}: {report}");
    }
    let queries = expected["queries"].as_array().unwrap();
    let formulas = queries.iter().flat_map(|query| ["--query", query["formula"].as_str().unwrap()]);
    let report = run("verify", model, &flags.iter().copied().chain(formulas).collect::<Vec<_>>());
    for (index, query) in queries.iter().enumerate() {
        let answer = &report["queries"][index];
        let bounds = answer["values"]
            .as_array()
            .map(|values| values.iter().map(|value| value["bound"].clone()).collect::<Value>());
        let right = answer["verdict"] == query["verdict"]
            && query["vacuous"].as_bool().is_none_or(|it| it == answer.get("vacuous").is_some())
            && query.get("bounds").is_none_or(|_| bounds.as_ref() == query.get("bounds"));
        assert!(right || excused(answer), "{model:?} {flags:?}: {answer}, expected {query}");
    }
}
