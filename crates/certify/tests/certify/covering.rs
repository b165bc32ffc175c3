//! The initial state, the predicate, and what covers a successor.

use serde_json::json;
use timedart_certify::Error;

use crate::case::{CONTRADICTED, Case, FAULT, UNCOVERED};

const STEP: &str = "clock x, y; int[0,3] n;
    process P() { state a { x <= 4 }, b; init a; trans a -> b { guard x >= 2; assign y = 0, n = 1; }; }
    system P;";

#[test]
fn the_initial_state_and_each_successor_must_be_covered() {
    Case::new(STEP, "A[] true")
        .needs(&["a | 0", "b | 1"])
        .rejects(&[], "no state covers the initial state")
        .rejects(&["a | 0 | x > 0", "b | 1"], "no state covers the initial state")
        .rejects(&["a | 0", "b | 0"], UNCOVERED)
        .rejects(&["a | 0", "a | 1"], UNCOVERED);
}

#[test]
fn a_cover_must_have_every_value() {
    Case::new(STEP, "A[] true")
        .accepts(&["a | 0", "b | 1 | x >= 2, x <= 4, y <= 0"])
        .rejects(&["a | 0", "b | 1 | x > 2"], UNCOVERED)
        .rejects(&["a | 0", "b | 1 | x <= 9, x < 4, x <= 5"], UNCOVERED)
        .rejects(&["a | 0", "b | 1 | x - y <= 3"], UNCOVERED)
        .rejects(&["a | 0", "b | 1 | x < 1, x > 1"], UNCOVERED);
}

#[test]
fn several_states_may_cover_together() {
    Case::new(STEP, "A[] true")
        .needs(&["a | 0", "b | 1 | x <= 3", "b | 1 | x > 3"])
        .rejects(&["a | 0", "b | 1 | x < 3", "b | 1 | x > 3"], UNCOVERED);
}

#[test]
fn a_state_with_a_rank_covers_no_reachable_state() {
    Case::new(STEP, "A[] not P.b").rejects(&["a | 0", "b | 1 | | 0"], UNCOVERED);
}

#[test]
fn the_predicate_holds_after_every_delay() {
    let states = ["a | 0 | x <= 0", "b | 1 | x - y <= 4, y - x <= -2"];
    Case::new(STEP, "A[] P.a imply x <= 4").accepts(&states);
    Case::new(STEP, "A[] P.a imply x < 4").rejects(&states, CONTRADICTED);
    Case::new(STEP, "E<> P.b && (x - y > 4 || x - y < 2 || n == 0)").accepts(&states);
    Case::new(STEP, "E<> P.b && (x - y > 4 || x - y <= 2)").rejects(&states, CONTRADICTED);
    Case::new(STEP, "E<> P.b && y > 1000").rejects(&states, CONTRADICTED);
}

#[test]
fn no_clock_is_negative() {
    Case::new(STEP, "E<> x < 0").accepts(&["a | 0", "b | 1"]);
}

#[test]
fn a_state_that_is_not_needed_is_checked_too() {
    Case::new(STEP, "A[] n < 2")
        .accepts(&["a | 0", "b | 1", "b | 2 | x < 0", "a | 2 | x > 4"])
        .rejects(&["a | 0", "b | 1", "b | 2"], CONTRADICTED);
}

#[test]
fn clocks_start_at_their_initial_values() {
    let model = "clock x = 3; process P() { state a; init a; } system P;";
    Case::new(model, "A[] x >= 3").needs(&["a | | x >= 3"]);
}

#[test]
fn the_initial_state_must_satisfy_the_invariants() {
    let model = "clock x = 3; process P() { state a { x <= 2 }; init a; } system P;";
    Case::new(model, "A[] false").rejects(&["a"], "the initial state breaks an invariant");
}

#[test]
fn the_verdict_must_be_one_that_states_can_prove() {
    for (formula, verdict) in [
        ("A[] true", "violated"),
        ("E<> false", "satisfied"),
        ("A<> true", "violated"),
        ("E[] false", "satisfied"),
        ("false --> true", "violated"),
    ] {
        Case::new(STEP, formula).with("verdict", json!(verdict)).rejects(
            &["a | 0", "b | 1", "a | 0 | | 0"],
            "no set of states can prove that answer to its query",
        );
    }
}

#[test]
fn the_query_makes_no_error_where_it_is_read() {
    let states = ["a | 0", "b | 1"];
    Case::new(STEP, "E<> 1 / n == 5").rejects(&states, FAULT);
    Case::new(STEP, "E<> x < 0 / n").rejects(&states, FAULT);
    Case::new(STEP, "E<> x > 4 && 1 / n == 5").accepts(&states);
    Case::new(STEP, "A[] x <= 4 || 1 / n == 1").accepts(&states);
    Case::new(STEP, "E<> (x <= 4 || 1 / n == 1) && n == 3").accepts(&states);
}

#[test]
fn a_meta_variable_is_part_of_the_state() {
    let model = "meta int[0,1] m;
        process P() { state a, b; init a; trans a -> a { assign m = 1; }, a -> b { guard m == 1; }; }
        system P;";
    Case::new(model, "A[] true").needs(&["a | 0", "a | 1", "b | 1"]);
}

#[test]
fn a_rejection_names_the_state_and_the_step() {
    let case = Case::new(STEP, "A[] true").with("states", json!(3));
    let file = case.file(&["b | 1 | x < 3", "a | 0 | x <= 0, y <= 0"]);
    let Err(Error::Rejected(it)) = case.check(file.as_bytes()) else { panic!() };
    assert_eq!((it.line, it.missing_states), (Some(3), 1));
    assert_eq!(it.state.unwrap(), "P.a; n = 0; x <= 0, y <= 0");
    assert_eq!(it.step.unwrap(), "P: a -> b (edge 1)");
    assert_eq!(it.witness.unwrap(), "P.b; n = 1; x >= 3, x <= 4, y <= 0");
}

#[test]
fn threads_check_every_state_and_report_the_first() {
    let model = "int[0,999] n;
        process P() { state a; init a; trans a -> a { guard n < 999; assign n++; }; } system P;";
    let states: Vec<_> = (0..1000).map(|n| format!("a | {n}")).collect();
    let states: Vec<_> = states.iter().map(String::as_str).collect();
    for threads in [1, 4] {
        for first in [0, 63, 64, 500, 999, 1000] {
            let mut case = Case::new(model, &format!("A[] n < {first}"));
            case.threads = threads;
            match case.check(case.file(&states).as_bytes()) {
                Err(Error::Rejected(rejection)) => assert_eq!(rejection.line, Some(first + 2)),
                other => assert_eq!((first, other.unwrap().states), (1000, 1000)),
            }
        }
    }
}
