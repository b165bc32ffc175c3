//! `A<>`, `E[]` and `-->`.

use serde_json::json;
use timedart_certify::format::Scope;

use crate::case::{Case, FAULT, UNCOVERED};

const ENDLESS: &str = "a path can wait for ever";
const DEADLOCK: &str = "a path can end in a deadlock";

/// A process with the locations `a`, `b` and `c`. Only `a` has an invariant, and `b` is urgent.
fn model(invariant: &str, edges: &str) -> String {
    format!(
        "clock x; process P() {{ state a {{ {invariant} }}, b, c; urgent b; init a; trans {edges}; }}
        system P;"
    )
}

fn before_goal(invariant: &str, edges: &str, formula: &str) -> Case {
    Case::new(&model(invariant, edges), formula).with("scope", json!("before-goal"))
}

#[test]
fn every_action_lowers_the_rank() {
    for formula in ["A<> P.c", "E[] !P.c"] {
        before_goal("x <= 2", "a -> b { }, b -> c { }", formula)
            .needs(&["a | | | 9", "b | | | 4", "c | | | 0"])
            .rejects(
                &["a | | | 4", "b | | | 9", "c | | | 0"],
                "no state with a rank below 4 covers the target of a step",
            )
            .rejects(
                &["a | | | 9", "b", "c"],
                "no state with a rank below 9 covers the target of a step",
            )
            .rejects(&["a", "b", "c"], "no state with a rank covers the initial state");
    }
}

#[test]
fn a_loop_that_takes_no_time_is_a_maximal_path() {
    before_goal("x <= 2", "a -> a { }, a -> c { }", "A<> P.c").rejects(
        &["a | | | 1", "c | | | 0"],
        "no state with a rank below 1 covers the target of a step",
    );
}

#[test]
fn a_path_may_not_wait_for_ever() {
    let states = ["a | | x <= 0 | 1", "c | | | 0"];
    before_goal("true", "a -> c { }", "A<> P.c").rejects(&states, ENDLESS);
    before_goal("x >= 0", "a -> c { }", "A<> P.c").rejects(&states, ENDLESS);
    before_goal("true", "a -> c { }", "A<> P.c || x == 7").accepts(&states);
    // A later value has missed that goal for good.
    before_goal("true", "a -> c { }", "A<> P.c || x == 7")
        .rejects(&["a | | | 1", "c | | | 0"], ENDLESS);
}

#[test]
fn a_path_may_not_end_in_a_deadlock() {
    let states = ["a | | x <= 0 | 1", "c | | | 0"];
    before_goal("x <= 5", "a -> c { guard x == 5; }", "A<> P.c").accepts(&states);
    before_goal("x <= 5", "a -> c { guard x <= 4; }", "A<> P.c").rejects(&states, DEADLOCK);
    before_goal("x <= 5", "a -> b { }", "A<> P.c").rejects(&["a | | | 1", "b | | | 0"], DEADLOCK);
    // Time still passes in a deadlock, as far as the invariant lets it.
    before_goal("x <= 5", "a -> c { guard x <= 4; }", "A<> P.c || x >= 5").accepts(&states);
    before_goal("x < 5", "a -> c { guard x <= 4; }", "A<> P.c || x >= 5")
        .rejects(&states, DEADLOCK);
}

#[test]
fn a_path_is_followed_only_until_it_meets_the_goal() {
    let states = ["a | | x <= 0 | 0"];
    before_goal("x <= 5", "a -> a { guard x >= 2; }", "A<> x == 2").accepts(&states);
    before_goal("x <= 5", "a -> a { guard x > 1; }", "A<> x == 2")
        .rejects(&states, "no state with a rank below 0 covers the target of a step");
}

#[test]
fn the_scope_says_whether_errors_beyond_the_goal_are_ruled_out() {
    let faulty = "a -> c { }, c -> c { assign x = -1; }";
    let pending = ["a | | | 1", "c | | | 0"];
    let all = ["a | | | 1", "c | | | 0", "a", "c"];
    let scope = |case: Case, states| case.check(case.file(states).as_bytes()).unwrap().scope;
    assert_eq!(scope(before_goal("x <= 2", faulty, "A<> P.c"), &pending[..]), Scope::BeforeGoal);
    assert_eq!(scope(Case::new(&model("x <= 2", "a -> c { }"), "A<> P.c"), &all), Scope::Reachable);
    Case::new(&model("x <= 2", "a -> c { }"), "A<> P.c").needs(&all);
    Case::new(&model("x <= 2", faulty), "A<> P.c").rejects(&all, FAULT);
    // No other query has the narrower scope.
    assert_eq!(scope(before_goal("x <= 2", "a -> c { }", "A[] true"), &all), Scope::Reachable);
    before_goal("x <= 2", faulty, "P.a --> P.c")
        .rejects(&pending, "no state covers the initial state");
}

#[test]
fn every_reachable_trigger_is_pending() {
    let model = model("true", "a -> b { guard x >= 1; }, b -> c { guard x <= 3; }");
    Case::new(&model, "P.b && x <= 3 --> P.c")
        .needs(&["a", "b", "c", "b | | x <= 3 | 1", "c | | | 0"])
        .rejects(
            &["a", "b", "c", "b | | x < 3 | 1", "c | | | 0"],
            "no state with a rank covers the values at which the left side of `-->` holds",
        )
        .rejects(&["a", "c", "b | | x <= 3 | 1", "c | | | 0"], UNCOVERED);
    Case::new(&model, "P.b --> P.c").rejects(&["a", "b", "c", "b | | | 1", "c | | | 0"], DEADLOCK);
}

#[test]
fn the_goal_is_not_evaluated_outside_the_invariants() {
    let model = "clock x; int n; process P() { state a { x <= 2 }; init a; } system P;";
    Case::new(model, "A<> x <= 2 || 1 / n == 1").accepts(&["a | 0", "a | 0 | | 0"]);
}
