//! The limits hold while a model and its queries are compiled.

use crate::scratch::{Scratch, TINY};

const WIDE: &str = "int n; process P() { state a, b; init a;
    trans a -> b { select i : int[0,9000000]; assign n = i % 2; }; } system P;";

/// Its constant takes seconds to compute, and no memory.
const SLOW: &str =
    "int f() { int s; for (i : int[0,9000]) for (j : int[0,9000]) s = (s + i + j) % 7; return s; }
    const int K = f(); process P() { state a; init a; } system P;";

#[test]
fn every_command_ends_in_unknown() {
    let commands = ["verify", "check", "explore", "simulate", "convert --flatten", "convert"];
    for (model, limit, reason) in [
        (WIDE, "--memory 5", "the memory ran out while the model was being compiled"),
        (SLOW, "--timeout 0", "the time ran out while the model was being compiled"),
    ] {
        let scratch = Scratch::with_model(model);
        for command in commands {
            let done = scratch.run(&format!("timedart {command} m.xta {limit} --format json"));
            let report = done.json();
            assert_eq!((done.code, &report["status"]), (Some(3), &"unknown".into()), "{done:?}");
            assert!(report["reason"].as_str().unwrap().starts_with(reason), "{done:?}");
        }
    }
}

#[test]
fn each_query_gets_its_verdict_in_every_report() {
    let scratch = Scratch::with_model(SLOW);
    let done = scratch.run(
        "timedart verify m.xta -q 'E<> P.a' -q 'A[] true' --total-timeout 0 --report r.html --junit j.xml",
    );
    assert!(done.code == Some(3) && done.out.ends_with("2 unknown\n"), "{done:?}");
    assert!(done.out.contains("raise `--total-timeout`"), "{done:?}");
    assert!(scratch.read("r.html").contains("being compiled"));
    assert!(scratch.read("j.xml").contains(r#"errors="2""#));
}

#[test]
#[cfg(target_os = "linux")]
fn a_limit_on_addresses_holds_too() {
    let scratch = Scratch::with_model(WIDE);
    for (kib, command, code) in
        [(300_000, "check m.xta", 3), (300_000, "verifyta m.xta", 1), (80_000, "check m.xta", 3)]
    {
        let done = scratch.run(&format!("ulimit -v {kib}; timedart {command} 2>&1"));
        assert!(done.code == Some(code) && done.out.contains("the memory ran out"), "{done:?}");
    }
}

#[test]
fn a_query_that_is_too_large_leaves_the_others_their_answers() {
    let scratch = Scratch::with_model(&format!("clock x; {TINY}"));
    scratch.write("m.q", "E<> exists (i : int[0,5000000]) x == i\nE<> P.b\n");
    let report = scratch.run("timedart verify m.xta --memory 5 --format json").json();
    let [large, small] = [0, 1].map(|index| &report["queries"][index]);
    assert!(large["reason"].as_str().unwrap().contains("while the query was being compiled"));
    assert_eq!([&large["verdict"], &small["verdict"]], ["unknown", "satisfied"]);
    assert_eq!(scratch.run("timedart check m.xta --memory 5").code, Some(3));
}

#[test]
fn a_syntax_error_says_more_than_a_limit() {
    let done = Scratch::with_model(&format!("{WIDE} }}")).run("timedart check m.xta --memory 5");
    assert_eq!(done.code, Some(2), "{done:?}");
}

#[test]
fn a_long_text_is_not_parsed_to_its_end() {
    let scratch = Scratch::with_model(&format!("{} }}", "typedef int t;\n".repeat(20000)));
    let done = scratch.run("timedart verify m.xta --only 3 --memory 1");
    assert!(done.code == Some(3) && done.out.contains("the memory ran out"), "{done:?}");
}
