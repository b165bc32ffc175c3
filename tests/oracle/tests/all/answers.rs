//! The oracle against answers that were derived by reasoning.

use std::fs::read_to_string;
use std::path::Path;

use serde_json::{Value, json};
use timedart_network::Query;
use timedart_oracle::{Distance, Extremum, Loaded, Oracle};

use crate::replay::model;

const BUDGET: usize = 20_000;

/// How far a clock is followed where no bound is expected.
const CAP: u32 = 10;

/// Checks a folder's `expected.jsonl`, and gives the files that are over budget.
fn check_folder(folder: &str, budget: usize) -> Vec<String> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let mut skipped = Vec::new();
    for line in read_to_string(folder.join("expected.jsonl")).unwrap().lines() {
        let row: Value = serde_json::from_str(line).unwrap();
        let file = row["file"].as_str().unwrap();
        let runs = row["status"] == "closed" || row["status"] == "strict";
        let first_verdict = &row["queries"][0]["verdict"];
        let is_decided = first_verdict != "error" && first_verdict != "unsupported";
        if runs && row["slow"] != true && is_decided {
            let checked = check_model(&read_to_string(folder.join(file)).unwrap(), &row, budget);
            skipped.extend(checked.is_none().then(|| file.to_owned()));
        }
    }
    skipped
}

fn check_model(text: &str, row: &Value, budget: usize) -> Option<()> {
    let mut loaded = Loaded::new(text);
    let rows = row["queries"].as_array().unwrap();
    let queries: Vec<_> =
        rows.iter().map(|row| loaded.query(row["formula"].as_str().unwrap())).collect();
    // Regions do not exist for stopwatches.
    if loaded.network().has_stopwatches() {
        return Some(());
    }
    let oracle = Oracle::new(loaded.network(), budget)?;
    if let Some(locations) = row.get("locations") {
        assert_eq!(oracle.discrete_states().len(), *locations, "{}", row["file"]);
    }
    for (query, expected) in queries.iter().zip(rows) {
        let verdict = if oracle.satisfies(query)? { "satisfied" } else { "violated" };
        assert_eq!(verdict, expected["verdict"], "{}: {expected}", row["file"]);
        if let Some(bounds) = expected.get("bounds") {
            let Query::Measure(.., measured) = query else { panic!("{query:?}") };
            let offset = measured[0].offset;
            let cap = bounds[0].as_i64().map(|bound| bound - i64::from(offset));
            let cap = cap.and_then(|cap| cap.try_into().ok()).unwrap_or(CAP);
            let found = match extremum(&oracle, query, cap)? {
                Extremum::Bound { value, .. } => json!([value + offset]),
                Extremum::BeyondCap | Extremum::NoState => json!([null]),
            };
            assert_eq!(found, *bounds, "{}: {expected}", row["file"]);
        }
    }
    Some(())
}

fn extremum(oracle: &Oracle, query: &Query, cap: u32) -> Option<Extremum> {
    let Query::Measure(measure, predicate, measured) = query else { panic!("{query:?}") };
    oracle.extremum(*measure, predicate, &measured[0].quantity, cap)
}

/// Asks the oracle of a model with one process.
fn ask<T>(
    declarations: &str,
    body: &str,
    formula: &str,
    ask: fn(&Oracle, &Query) -> Option<T>,
) -> T {
    let mut loaded = Loaded::new(&model(declarations, &[body], ","));
    let query = loaded.query(formula);
    ask(&Oracle::new(loaded.network(), BUDGET).unwrap(), &query).unwrap()
}

#[test]
fn cases() {
    assert_eq!(check_folder("../cases", BUDGET), ["large-constants.xml"]);
}

#[test]
#[ignore = "slow: run it with `--profile profiling -- --ignored`"]
fn samples() {
    assert_eq!(check_folder("../../samples", 5_000_000), [""; 0]);
}

#[test]
fn extrema() {
    let body = "state a { x < 3 }, b, c; init a; trans a -> b { guard x > 1; assign v = -2; }";
    for (formula, expected) in [
        ("sup{P.a}: x", Extremum::Bound { value: 3, strict: true }),
        ("sup{P.a && x <= 2}: x", Extremum::Bound { value: 2, strict: false }),
        ("inf{P.b}: x", Extremum::Bound { value: 1, strict: true }),
        ("inf: v", Extremum::Bound { value: -2, strict: false }),
        ("sup: x", Extremum::BeyondCap),
        ("inf{x > 10}: x", Extremum::BeyondCap),
        ("sup{P.c}: v", Extremum::NoState),
    ] {
        let found = ask("clock x; int v;", body, formula, |o, q| extremum(o, q, CAP));
        assert_eq!(found, expected, "{formula}");
    }
}

#[test]
fn fewest_actions_count_no_delays() {
    let body = "a -> b { }, b -> c { }, a -> c { guard x >= 4; }";
    let fewest = |oracle: &Oracle, query: &Query| match query {
        Query::Possibly(target) => oracle.fewest_actions(target),
        _ => None,
    };
    for (target, expected) in [
        ("P.c", Distance::Actions(1)),
        ("P.c && x < 4", Distance::Actions(2)),
        ("x < 0", Distance::Unreachable),
    ] {
        assert_eq!(ask("clock x;", body, &format!("E<> {target}"), fewest), expected, "{target}");
    }
}

#[test]
fn differences_are_kept_beyond_the_largest_bound() {
    let satisfied = |body, formula| ask("clock x, y, z;", body, formula, |o, q| o.satisfies(q));
    let apart = "a -> b { guard x > 1 && x < 2; assign y = 0; }";
    assert!(satisfied(apart, "A[] P.b imply x - y > 1 && x - y < 2"));
    assert!(satisfied(apart, "E<> P.b && y > 5 && x < 7"));

    // Only `z` tells that `y` is exactly 6 when `x` becomes 5.
    let reset = "a -> b { guard z == 6; assign x = 5; }, b -> c { guard y - x == 1; }";
    assert!(satisfied(reset, "E<> P.c"));
    assert!(!satisfied(&reset.replace("z == 6", "z >= 7"), "E<> P.c"));
}

#[test]
fn a_path_is_not_maximal_just_because_its_delays_converge() {
    let satisfied = |body, formula| ask("clock x;", body, formula, |o, q| o.satisfies(q));
    assert!(satisfied("state a { x < 1 }, b; init a; trans a -> b { }", "A<> P.b"));
    let stuck = "state a { x < 2 }, b; init a; trans a -> b { guard x < 1; }";
    assert!(satisfied(stuck, "E[] P.a"));
    assert!(!satisfied(stuck, "E[] P.a && x <= 1"));
}

#[test]
fn a_fault_is_never_passed_over() {
    let body = "a -> a { assign v++; }";
    assert!(ask("int[0, 1] v;", body, "A[] true", |oracle, _| Some(oracle.reaches_fault())));
}
