//! Signals and limits end a run with its verdicts, and never with an abort.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};

use timedart::{Model, Options, TraceKind, Verdict};

use crate::scratch::{Scratch, ctrl_c};

/// Each step is slow, so a search of it neither ends nor fills the memory.
const ENDLESS: &str = "int[0,2000000000] n;
    bool slow() { int[0,9] s; for (i : int[0,30000]) s = (s + n + i) % 7; return s < 9; }
    process P() { state a; urgent a; init a; trans a -> a { guard slow(); assign n++; }; } system P;";

const CHAIN: &str = "const int N = 30000; int[0,N] n; clock x;
    process P() { state a { x <= 1 }; init a; trans a -> a { guard x >= 1 && n < N; assign n++, x = 0; }; }
    system P;";

fn signal(child: &Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

/// Sends signals once the first verdict is out, and gives the rest of the output.
fn interrupted(scratch: &Scratch, prelude: &str, signals: &[&str]) -> (Option<i32>, String) {
    let script = format!(
        "{prelude} exec timedart verify m.xta -q 'E<> n == 1' -q 'A<> n < 0' \
         --report r.html --junit j.xml --timeout 60 --memory 200"
    );
    let mut child = scratch.shell(&script).stdout(Stdio::piped()).spawn().unwrap();
    let (mut out, mut text) = (BufReader::new(child.stdout.take().unwrap()), String::new());
    out.read_line(&mut text).unwrap();
    assert!(text.starts_with("satisfied"), "{text}");
    signals.iter().for_each(|name| signal(&child, name));
    out.read_to_string(&mut text).unwrap();
    (child.wait().unwrap().code(), text)
}

#[test]
fn a_request_to_end_keeps_the_verdicts_and_writes_the_reports() {
    for signals in [&[ctrl_c()][..], &["TERM"], &["TERM", "TERM", "HUP"]] {
        let scratch = Scratch::with_model(ENDLESS);
        let (code, text) = interrupted(&scratch, "", signals);
        assert!(code == Some(3) && text.contains("interrupted"), "{signals:?}: {code:?} {text}");
        assert!(scratch.read("r.html").contains("interrupted"));
        assert!(scratch.read("j.xml").contains("interrupted"));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_is_caught_unless_it_was_ignored() {
    use crate::scratch::has_signal;

    let scratch = Scratch::with_model(ENDLESS);
    for (name, number) in [("HUP", 1), ("INT", 2)] {
        // The tests may themselves run under `nohup`, or in the background.
        let is_inherited = has_signal("self", "SigIgn", number);
        for (prelude, caught) in [("", !is_inherited), (&format!("trap '' {name};"), false)] {
            let script = format!(
                "{prelude} exec timedart verify m.xta -q 'E<> n == 1' -q 'A<> n < 0' --timeout 60"
            );
            let mut child = scratch.shell(&script).stdout(Stdio::piped()).spawn().unwrap();
            BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
            let found = has_signal(&child.id().to_string(), "SigCgt", number);
            signal(&child, if found { name } else { "TERM" });
            assert_eq!((found, child.wait().unwrap().code()), (caught, Some(3)), "{name}");
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_limit_on_addresses_ends_in_unknown() {
    let scratch = Scratch::with_model(
        "int[0,2000000000] n, wide[40]; process P() { state a; init a;
         trans a -> a { assign wide[n % 40] = n++; }; } system P;",
    );
    for flags in ["", "--memory 4000 --threads 8"] {
        let script =
            format!("ulimit -v 200000; timedart explore m.xta --format json --timeout 60 {flags}");
        let done = scratch.run(&script);
        assert_eq!(done.code, Some(3), "{done:?}");
        assert!(done.json()["reason"].as_str().unwrap().starts_with("the memory ran out"));
        assert!(done.out.contains("raise `ulimit -v`"), "{done:?}");
    }
}

#[test]
fn advice_is_given_once_and_names_only_constants_that_the_model_has() {
    let sized = ENDLESS.replace("int[0,2000000000] n", "const int M = 2000000000; int[0,M] n");
    for (model, constants) in [(ENDLESS, 0), (&sized, 1)] {
        let script = "timedart verify m.xta -q 'A<> n < 0' -q 'A<> n < -1' --timeout 0.1";
        let done = Scratch::with_model(model).run(script);
        let words = ["the time ran out", "`--timeout`", "raise", "--set", "`--set` for `M`"];
        let counts = words.map(|words| done.out.matches(words).count());
        assert_eq!(counts, [2, 2, 1, constants, constants], "{done:?}");
    }
}

#[test]
fn json_names_the_limit() {
    let scratch = Scratch::with_model(ENDLESS);
    for (flags, limit) in [
        ("--timeout 0.1 --total-timeout 600", "timeout"),
        ("--timeout 600 --total-timeout 0.5", "total_timeout"),
    ] {
        let done =
            scratch.run(&format!("timedart verify m.xta -q 'A<> n < 0' --format json {flags}"));
        assert_eq!(done.json()["queries"][0]["limit"], limit);
    }
}

#[test]
fn a_trace_that_would_not_fit_in_memory_is_written_whole_as_json_and_in_the_page() {
    let scratch = Scratch::with_model(CHAIN);
    let done = scratch
        .run("timedart verify m.xta -q 'E<> n == N' --memory 20 --report r.html --format json");
    let report = done.json();
    let trace = &report["queries"][0]["trace"];
    assert_eq!(trace["steps"].as_array().unwrap().len(), 30000);
    assert_eq!(
        (&trace["duration"], &trace["final"]["variables"]["n"]),
        (&30000.into(), &30000.into())
    );
    assert!(done.code == Some(0) && scratch.read("r.html").contains(r#""steps":30000"#));
}

#[test]
fn traces_that_wait_to_be_written_share_the_memory() {
    let scratch = Scratch::with_model(CHAIN);
    scratch.write("m.q", &"E<> n == N\n".repeat(8));
    let report = scratch
        .run("timedart verify m.xta --set N=5000 --memory 4 --trace some --format json")
        .json();
    let queries = report["queries"].as_array().unwrap();
    assert!(queries.iter().all(|query| query["verdict"] == "satisfied"));
    assert!(queries[0]["trace"].is_object() && queries[7]["trace"].is_null());
}

#[test]
fn the_library_leaves_out_a_trace_that_would_pass_the_memory_limit() {
    let mut model = Model::parse("m.xta", CHAIN, &[]).unwrap();
    let mut options = Options::default();
    options.trace = Some(TraceKind::Some);
    for (mib, steps) in [(20, None), (100, Some(30000))] {
        options.memory = Some(mib << 20);
        let answer = model.verify("E<> n == N", &options).unwrap();
        assert_eq!(answer.warnings().len(), usize::from(steps.is_none()));
        assert_eq!(
            (answer.verdict, answer.trace.map(|it| it.steps.len())),
            (Verdict::Satisfied, steps)
        );
        assert_eq!(answer.missing_trace.is_some(), steps.is_none());
    }
}

#[test]
fn the_total_timeout_ends_a_search() {
    let done =
        Scratch::with_model(ENDLESS).run("timedart verify m.xta -q 'A<> n < 0' --total-timeout 0");
    assert!(done.code == Some(3) && done.out.contains("the time ran out"), "{done:?}");
}

#[test]
fn a_faulty_query_is_not_held_back_by_an_endless_one() {
    let scratch = Scratch::with_model(ENDLESS);
    let script =
        "exec timedart verify m.xta -q 'A<> n < 0' -q 'E<> lost' --timeout 60 2> /dev/null";
    let mut child = scratch.shell(script).stdout(Stdio::piped()).spawn().unwrap();
    let mut first = String::new();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut first).unwrap();
    signal(&child, "TERM");
    assert!(child.wait().unwrap().code() == Some(2) && first.starts_with("error"), "{first}");
}

#[test]
fn a_hard_query_leaves_time_for_the_others() {
    let done = Scratch::with_model(ENDLESS)
        .run("timedart verify m.xta -q 'A<> n < 0' -q 'A<> n == 0' --total-timeout 1.5");
    assert!(done.out.ends_with("1 satisfied, 1 unknown\n"), "{done:?}");
}

#[test]
fn one_zone_may_be_too_large() {
    let scratch = Scratch::with_model(
        "clock x[4000]; process P() { state a, b; init a;
         trans a -> b { guard forall (i : int[0,3999]) x[i] >= 1 && x[i] <= 3; }; } system P;",
    );
    let done = scratch.run("timedart verify m.xta -q 'E<> P.b' --engine zones --memory 40");
    assert!(done.code == Some(3) && done.out.contains("the memory ran out: one zone"), "{done:?}");
}

#[test]
fn a_limit_inside_one_long_call_names_the_function() {
    let scratch = Scratch::with_model(
        "int[0,1] n; int[0,6] count(int k) { int[0,6] s;
           for (i : int[0,9000]) for (j : int[0,9000]) s = (s + i + j + k + n) % 7; return s; }
         process P() { state a; init a;
           trans a -> a { select k : int[0,29]; guard count(k) == 6 + n; assign n = 0; }; } system P;",
    );
    let done = scratch.run("timedart verify m.xta -q 'A[] n == 0' --timeout 2");
    assert!(done.code == Some(3) && done.out.contains("still in `count`, on line 2"), "{done:?}");
}

#[test]
fn a_simulation_that_meets_a_limit_shows_its_start() {
    let scratch =
        Scratch::with_model("process P() { state a; init a; trans a -> a { }; } system P;");
    for (limit, resource) in [("--memory 1", "memory"), ("--timeout 0.1", "time")] {
        let done = scratch.run(&format!("timedart simulate m.xta --steps 99999999999 {limit}"));
        let reason = format!("the {resource} ran out before the last step");
        assert!(done.code == Some(3) && done.err.is_empty(), "{:?} {}", done.code, done.err);
        assert!(done.out.starts_with("      start  P.a") && done.out.contains(&reason));
    }
}

#[test]
fn reductions_give_way_where_their_analysis_would_not_fit() {
    let scratch = Scratch::with_model(
        "int[0,1] n; process P() { state a; init a;
         trans a -> a { select i : int[0,5999]; assign n = i % 2; }; } system P;",
    );
    for (mib, is_reduced) in [(12, false), (80, true)] {
        let script =
            format!("timedart verify m.xta -q 'A[] P.a' --reduce dead --memory {mib} --stats");
        let done = scratch.run(&script);
        assert_eq!((done.code, done.out.contains("reduced by")), (Some(0), is_reduced), "{done:?}");
    }
}
