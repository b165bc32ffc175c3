//! Models with stopwatches: response times, and what is said where neither side settles a query.

use serde_json::json;

use crate::root;
use crate::scratch::Scratch;

/// The job always ends at 4, but a zone forgets that `t` is the sum of `used` and `h`.
const HELD: &str = "clock t; process Job() { clock used, h;
    state run { used <= 2 }, held { used' == 0 && h <= 2 }, again { h' == 0 && used <= 3 }, done;
    urgent done; init run;
    trans run -> held { guard used >= 1; assign h = 0; }, held -> again { guard h >= 1; },
        again -> done { guard used >= 3 && h <= 1; }; } system Job;";

/// Each round halves the delays, so no run of 128-bit times reaches `n == 70`. The first two stays
/// last half a unit each, which is no whole bound.
const HALVING: &str = "int[0,70] n; clock x, y, t; process P() {
    state a { t <= 1 }, b { x' == 0 && t <= 1 }, c { x <= 1 }; init a;
    trans a -> b { guard n < 70; assign y = 0; }, b -> c { guard t == 1; assign t = 0; },
        c -> a { guard x == 1 && y == 1; assign x = 0, n++; }; } system P;";

/// The least fixed point of `R = C + sum of ceil(R / T) * C` over the tasks of higher priority.
fn response_time(periods: &[u64], costs: &[u64], task: usize) -> u64 {
    let mut response = costs[task];
    loop {
        let interference: u64 =
            (0..task).map(|it| response.div_ceil(periods[it]) * costs[it]).sum();
        if std::mem::replace(&mut response, costs[task] + interference) == response {
            return response;
        }
    }
}

#[test]
fn response_times_are_those_of_the_recurrence() {
    let sample = std::fs::read_to_string(root().join("samples/preemption.xml")).unwrap();
    let table = |name: &str| -> Vec<u64> {
        let (_, rest) = sample.split_once(&format!("{name}[5] = {{")).unwrap();
        rest.split_once('}').unwrap().0.split(", ").map(|it| it.parse().unwrap()).collect()
    };
    let (periods, costs, scratch) = (table("PERIOD"), table("COST"), Scratch::with_model(""));
    scratch.write("m.xml", &sample);
    for task in 0..periods.len() {
        let query = format!("sup{{Task({task}).pending}}: Task({task}).t");
        let report = scratch
            .run(&format!("timedart verify m.xml --set N=5 --query '{query}' --format json"))
            .json();
        assert_eq!(
            report["queries"][0]["values"][0]["bound"],
            response_time(&periods, &costs, task),
            "{report}"
        );
    }
}

#[test]
fn a_spurious_path_is_refuted() {
    let script = "timedart verify m.xta --query 'E<> Job.done && t >= 5' --query 'sup{Job.done}: t' --format json";
    let report = Scratch::with_model(HELD).run(script).json();
    assert_eq!(report["queries"][0]["verdict"], "violated");
    assert_eq!(report["queries"][1]["values"][0]["bound"], 4);
}

#[test]
fn a_large_supremum_is_found_where_zones_have_none() {
    let model = std::fs::read_to_string(root().join("tests/cases/stopwatch-cyclic.xta")).unwrap();
    let scratch = Scratch::with_model(&model.replace("= 2", "= 500").replace("= 10", "= 2000"));
    let report = scratch.run("timedart verify m.xta --query 'sup: now' --format json").json();
    assert_eq!(report["queries"][0]["values"][0]["bound"], 2500);
}

#[test]
fn values_that_only_zones_reach_are_left_out_of_bounds() {
    let scratch = Scratch::with_model("");
    let model = root().join("tests/cases/stopwatch-spurious-branch.xta");
    scratch.write("m.xta", &std::fs::read_to_string(model).unwrap());
    let done = scratch.run("timedart verify m.xta --query 'bounds: n' --allow-strict");
    assert!(done.out.contains("[0, 1]"), "{done:?}");
}

#[test]
fn a_refuted_fastest_run_is_not_called_a_bug() {
    let scratch = Scratch::with_model("");
    let model = root().join("tests/cases/stopwatch-one-path.xta");
    scratch.write("m.xta", &std::fs::read_to_string(model).unwrap());
    let done = scratch.run("timedart verify m.xta --query 'E<> Job.over' --trace fastest");
    assert!(done.out.starts_with("satisfied"), "{done:?}");
    assert!(!format!("{done:?}").contains("bug"), "{done:?}");
}

#[test]
fn what_neither_side_settles_is_unknown() {
    let script = "timedart verify m.xta --query 'E<> n == 70' --query 'inf{P.a && n == 1}: t' --search exhaustive --format json";
    let report = Scratch::with_model(HALVING).run(script).json();
    let (reach, infimum) = (&report["queries"][0], &report["queries"][1]);
    assert_eq!([&reach["verdict"], &infimum["verdict"]], ["unknown"; 2]);
    assert_eq!(
        reach["reason"],
        "with stopwatches, an approximate path exists but no real run was found"
    );
    assert_eq!(
        infimum["reason"],
        "with stopwatches, `t > 0` is proved, and the best run found reaches 1"
    );
    let value = &infimum["approximation"]["values"][0];
    assert_eq!([&value["bound"], &value["attained"]], [0, 1]);
}

#[test]
fn verifyta_says_may() {
    let scratch = Scratch::with_model(HALVING);
    scratch.write("m.q", "E<> n == 70\nA[] n < 70\n");
    let done = scratch.run("timedart verifyta -s -q m.xta m.q");
    let verdicts: Vec<_> = done.out.lines().filter(|line| line.starts_with(" --")).collect();
    assert_eq!(verdicts, [" -- Formula MAY be satisfied.", " -- Formula MAY NOT be satisfied."]);
    assert_eq!((done.code, &*done.err), (Some(0), ""));
}

#[test]
fn traces_tell_which_clocks_stand_still() {
    let (scratch, verify) = (
        Scratch::with_model(HELD),
        "timedart verify m.xta --query 'E<> Job.held && Job.h == 2' --trace some",
    );
    let text = scratch.run(&format!("{verify} --report r.html")).out;
    assert!(text.contains("2  stopped: Job.used"), "{text}");
    assert!(scratch.read("r.html").contains(r#""stopped":[1]"#));
    let trace = &scratch.run(&format!("{verify} --format json")).json()["queries"][0]["trace"];
    assert_eq!(trace["stopped"], json!([[], ["Job.used"]]));
    assert_eq!(trace["final"]["clocks"], json!({ "t": 3, "Job.used": 1, "Job.h": 2 }));
}

#[test]
fn flattening_is_refused() {
    let done = Scratch::with_model(HELD).run("timedart convert m.xta --flatten");
    assert!(done.code != Some(0) && done.err.contains("stopwatches"), "{done:?}");
}
