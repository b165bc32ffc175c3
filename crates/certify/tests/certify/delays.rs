//! When time passes, and what is a deadlock.

use crate::case::{CONTRADICTED, Case, FAULT};

const ZONES_CANNOT: &str = "zones cannot decide deadlock or liveness while a clock is stopped";

#[test]
fn no_time_passes_in_an_urgent_or_committed_location() {
    for kind in ["urgent", "commit"] {
        let model = format!("clock x; process P() {{ state a; {kind} a; init a; }} system P;");
        Case::new(&model, "A[] x == 0").accepts(&["a | | x <= 0"]).rejects(&["a"], CONTRADICTED);
    }
}

fn channel(kind: &str, sender: &str, receiver: &str, formula: &str) -> Case {
    let model = format!(
        "{kind} chan go; clock x, y; int n;
        process P() {{ state a, b; init a; trans a -> b {{ guard {sender}; sync go!; }}; }}
        process Q() {{ state a, b; init a; trans a -> b {{ guard {receiver}; sync go?; }}; }}
        system P, Q;"
    );
    Case::new(&model, formula)
}

#[test]
fn no_time_passes_while_an_urgent_channel_can_be_used() {
    let states = ["a a | 0 | x <= 0", "b a | 0", "b b | 0"];
    let at_once = "A[] P.a imply x == 0";
    channel("urgent", "true", "true", at_once).accepts(&states);
    channel("urgent broadcast", "true", "n == 1", at_once).accepts(&states);
    channel("urgent", "true", "n == 1", at_once).rejects(&states, CONTRADICTED);
    channel("urgent", "n == 1", "true", at_once).rejects(&states, CONTRADICTED);
    channel("", "true", "true", at_once).rejects(&states, CONTRADICTED);
    channel("urgent", "true", "true", "A[] not P.a").rejects(&states, CONTRADICTED);
}

#[test]
fn a_clock_difference_may_decide_urgency() {
    let states = ["a a | 0 | x <= 5", "b b | 0"];
    channel("urgent", "x - y <= 2", "true", "E<> P.a && x > 5 && x - y <= 2").accepts(&states);
    channel("urgent", "x - y <= 2", "true", "E<> P.a && x > 5").rejects(&states, CONTRADICTED);
}

#[test]
fn no_delay_may_enable_an_urgent_channel() {
    channel("urgent", "x >= 2", "true", "E<> P.b")
        .rejects(&["a a | 0 | x <= 0"], "an edge on an urgent channel waits for a clock");
}

fn exit(location: &str, guard: &str, target: &str, formula: &str) -> Case {
    let model = format!(
        "clock x; process P() {{ state b {{ {target} }}, a {location}; init a;
        trans a -> b {{ guard {guard}; }}, b -> b {{ }}; }} system P;"
    );
    Case::new(&model, formula)
}

#[test]
fn a_deadlock_has_no_action_now_or_later() {
    let (states, live) = (["a", "b"], "A[] not deadlock");
    exit("{ x <= 5 }", "x >= 5", "true", live).accepts(&states);
    exit("{ x < 5 }", "x >= 5", "true", live).rejects(&states, CONTRADICTED);
    exit("{ x <= 5 }", "x < 5", "true", live).rejects(&states, CONTRADICTED);
    exit("{ x <= 5 }", "true", "x <= 4", live).rejects(&states, CONTRADICTED);
    exit("; urgent a", "x >= 5", "true", live).rejects(&states, CONTRADICTED);
}

#[test]
fn deadlock_may_stand_anywhere_in_a_predicate() {
    let case = |formula| exit("", "x <= 3", "true", formula);
    case("E<> deadlock && x <= 3").accepts(&["a", "b"]);
    case("E<> deadlock && x < 4").rejects(&["a", "b"], CONTRADICTED);
    case("E<> P.a && !deadlock && x > 3").accepts(&["a", "b"]);
    case("E<> P.a && !deadlock && x >= 3").rejects(&["a", "b"], CONTRADICTED);
}

fn stopwatch(rate: i32, formula: &str) -> Case {
    let model = format!(
        "clock x, w; int r = {rate};
        process P() {{ state a {{ x <= 5 && w' == r }}, b; init a; trans a -> b {{ guard x >= 5; }}, b -> b {{ }}; }}
        system P;"
    );
    Case::new(&model, formula)
}

#[test]
fn a_stopped_clock_keeps_its_value() {
    let formula = "A[] P.a imply w == 0";
    stopwatch(0, formula).needs(&["a | 0 | w <= 0", "b | 0"]);
    stopwatch(1, formula).rejects(&["a | 1 | w <= 0", "b | 1"], CONTRADICTED);
    stopwatch(2, formula).rejects(&["a | 2 | w <= 0", "b | 2"], FAULT);
    // The clock runs again once no location stops it.
    stopwatch(0, "A[] w == 0").rejects(&["a | 0 | w <= 0", "b | 0 | w <= 0"], CONTRADICTED);
}

#[test]
fn deadlock_and_liveness_are_not_decided_while_a_clock_is_stopped() {
    stopwatch(0, "A[] not deadlock").rejects(&["a | 0", "b | 0"], ZONES_CANNOT);
    stopwatch(0, "A<> P.b")
        .rejects(&["a | 0", "b | 0", "a | 0 | | 1", "b | 0 | | 0"], ZONES_CANNOT);
    stopwatch(1, "A[] not deadlock").accepts(&["a | 1", "b | 1"]);
}

#[test]
fn an_error_in_a_rate_is_a_flaw() {
    for rate in ["t[n]' == 0", "t[0]' == 1 / (n - 2)"] {
        let model = format!(
            "clock t[2]; int n = 2; process P() {{ state a {{ {rate} }}; init a; }} system P;"
        );
        Case::new(&model, "A[] true").rejects(&["a | 2"], FAULT);
    }
}

#[test]
fn a_bound_on_a_stopped_clock_may_decide_urgency() {
    let model = "urgent broadcast chan go; clock w;
        process P() { state a { w' == 0 }, b; init a; trans a -> b { guard w >= 2; sync go!; }; }
        system P;";
    Case::new(model, "A[] true").accepts(&["a", "b"]);
}

#[test]
fn time_passes_where_a_clock_difference_disables_an_urgent_channel() {
    channel("urgent", "x - y <= 2", "true", "E<> P.a && x > 5 && x - y > 2")
        .rejects(&["a a | 0 | x <= 5", "b b | 0"], CONTRADICTED);
}
