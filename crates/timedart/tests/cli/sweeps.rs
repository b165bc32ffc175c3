//! `--set N=2..6` as a program reads it. The tables are in `tests/commands/sweeps.md`.

use serde_json::json;

use crate::regression::elements;
use crate::scratch::Scratch;

const COUNTER: &str = "const int N = 1; int[0,N] n; int a[N];
    process P() { state s; init s; trans s -> s { guard n < N; assign n++; }; } system P;";

#[test]
fn json_has_a_whole_report_for_each_value_even_if_the_inputs_are_pipes() {
    let scratch = Scratch::with_model(COUNTER);
    let done = scratch.run(
        "echo 'A[] n < 2' | timedart verify m.xta - --set N=0..2 --trace some --format json --junit j.xml",
    );
    let report = done.json();
    assert_eq!((&report["version"], &report["varied"]), (&json!(1), &json!(["N"])));
    let runs = report["runs"].as_array().unwrap();
    let rows: Vec<_> = runs
        .iter()
        .map(|run| json!([run["set"]["N"], run["status"], run["queries"][0]["verdict"]]))
        .collect();
    let expected = [
        json!([0, "invalid", null]),
        json!([1, "closed", "satisfied"]),
        json!([2, "closed", "violated"]),
    ];
    assert_eq!((done.code, rows), (Some(2), expected.to_vec()));
    assert_eq!(runs[2]["queries"][0]["trace"]["final"]["variables"]["n"], 2);

    let all = elements(&scratch.read("j.xml"));
    assert_eq!(["tests", "failures", "errors"].map(|name| &all[0].1[name]), ["3", "1", "1"]);
    let suites = all.iter().filter(|it| it.0 == "testsuite").map(|it| it.1["name"].as_str());
    assert_eq!(suites.collect::<Vec<_>>(), ["m.xta N=0", "m.xta N=1", "m.xta N=2"]);
}

#[test]
fn values_that_there_was_no_time_for_are_no_pass() {
    let scratch = Scratch::with_model(COUNTER);
    let done = scratch
        .run("timedart verify m.xta -q 'A[] true' --set N=1,2,3 --total-timeout 0 --format json --junit j.xml");
    assert_eq!((done.code, &done.json()["not_run"]), (Some(3), &json!([{ "N": 2 }, { "N": 3 }])));
    assert!(scratch.read("j.xml").contains("2 rows were not run, from N=2 on"));
}
