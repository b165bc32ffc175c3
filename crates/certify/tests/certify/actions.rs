//! Which actions there are, and the errors in their labels.

use timedart_certify::{Flaw, Role};
use timedart_network::Dbm;

use crate::case::{Case, FAULT, UNCOVERED};

/// Two processes with the locations `a`, `b` and `c`, and these edges.
fn pair(declarations: &str, first: &str, second: &str, system: &str) -> Case {
    let process =
        |name, edges| format!("process {name}() {{ state a, b, c; init a; trans {edges}; }}");
    let (first, second) = (process("P", first), process("Q", second));
    Case::new(&format!("{declarations} {first} {second} system {system};"), "A[] true")
}

#[test]
fn a_binary_channel_joins_two_processes() {
    let sender = "a -> b { sync go!; assign n = 1; }, a -> c { sync go?; }";
    let receiver = "a -> b { sync go?; assign n *= 2; }, a -> c { sync other?; }";
    pair("chan go, other; int n;", sender, receiver, "P, Q").needs(&["a a | 0", "b b | 2"]);
}

#[test]
fn both_guards_bound_a_synchronisation() {
    let (sender, receiver) =
        ("a -> b { guard x >= 2; sync go!; }", "a -> b { guard x < 3; sync go?; }");
    pair("chan go; clock x;", sender, receiver, "P, Q").needs(&["a a", "b b | | x >= 2, x < 3"]);
}

#[test]
fn a_broadcast_goes_ahead_exactly_where_a_receiver_cannot() {
    let receiver =
        "a -> b { guard x <= 2; sync go?; }, a -> c { guard x >= 1 && x <= 3; sync go?; }";
    pair("broadcast chan go; clock x;", "a -> b { sync go!; }", receiver, "P, Q").needs(&[
        "a a",
        "b b | | x <= 2",
        "b c | | x >= 1, x <= 3",
        "b a | | x > 3",
    ]);
}

#[test]
fn a_broadcast_takes_all_receivers_in_system_order() {
    let model = "broadcast chan go; int n;
        process S() { state a, b; init a; trans a -> b { sync go!; assign n = 9; }; }
        process R(const int[1,2] i) { state a, b; init a; trans a -> b { sync go?; assign n = 10 * n + i; }; }
        system R, S;";
    Case::new(model, "A[] true").needs(&["a a a | 0", "b b b | 912"]);
}

#[test]
fn hooks_run_around_the_updates() {
    let model = "int n; before_update { n = 1 } after_update { n = 10 * n + 3 }
        process P() { state a, b; init a; trans a -> b { assign n = 10 * n + 2; }; } system P;";
    Case::new(model, "A[] true").needs(&["a | 0", "b | 123"]);
}

#[test]
fn a_committed_process_takes_part_in_each_action() {
    let model = "chan go, other; int n;
        process P() { state a, b; commit a; init a; trans a -> b { sync go?; }; }
        process Q() { state a, b, c; init a; trans a -> b { sync go!; }, a -> c { sync other!; },
            a -> c { guard 1 / n == 0; }; }
        process R() { state a, b; init a; trans a -> b { sync other?; }; }
        system P, Q, R;";
    Case::new(model, "A[] true").needs(&["a a a | 0", "b b a | 0"]);
}

#[test]
fn a_higher_process_blocks_a_lower_one_exactly_where_it_can_move() {
    let (low, high) = ("a -> b { }", "a -> b { guard x <= 2; }");
    pair("clock x;", low, high, "P < Q")
        .needs(&["a a", "a b", "b b", "b a | | x > 2"])
        .rejects(&["a a", "a b", "b b", "b a | | x > 3"], UNCOVERED);
}

#[test]
fn the_priority_of_a_channel_counts_first() {
    let declarations = "broadcast chan go; chan priority default < go;";
    pair(declarations, "a -> b { sync go!; }", "a -> b { }", "P < Q").needs(&["a a", "b a", "b b"]);
}

#[test]
fn an_action_that_an_invariant_forbids_blocks_nothing() {
    let model = "clock x, y;
        process P() { state a, b; init a; trans a -> b { }; }
        process Q() { state a, b { x <= 2 && y <= 1 }; init a; trans a -> b { assign y = 0; }; }
        system P < Q;";
    Case::new(model, "A[] true").needs(&["a a", "a b", "b b", "b a | | x > 2"]);
}

#[test]
fn the_invariants_of_all_processes_hold_after_an_action() {
    let model = "int n;
        process P() { state a, b; init a; trans a -> b { assign n = 1; }; }
        process Q() { state a { n == 0 }; init a; }
        system P, Q;";
    Case::new(model, "A[] deadlock").needs(&["a a | 0"]);
}

#[test]
fn an_error_in_any_label_is_a_flaw() {
    let declarations = "chan go[2]; clock x, t[2]; int[0,2] n = 2;";
    let all = ["a a | 2", "b a | 2", "b b | 2"];
    let listening = "a -> b { sync go[0]?; }";
    for (first, second) in [
        ("a -> b { guard 1 / (n - 2) == 7; }", listening),
        ("a -> b { guard t[n] >= 1; }", listening),
        ("a -> b { guard x - t[n] >= 1; }", listening),
        ("a -> b { assign n++; }", listening),
        ("a -> b { sync go[n]!; }", listening),
        ("a -> b { sync go[0]!; }", "a -> b { sync go[n]?; }"),
        ("a -> b { sync go[0]!; }", "a -> b { guard 1 / (n - 2) == 7; sync go[0]?; }"),
    ] {
        pair(declarations, first, second, "P, Q").rejects(&all, FAULT);
    }
    let model = "int n = 1;
        process P() { state a, b { 1 / n == 1 }; init a; trans a -> b { assign n = 0; }; } system P;";
    Case::new(model, "A[] true").rejects(&["a | 1"], FAULT);
}

#[test]
fn a_label_that_is_not_evaluated_makes_no_error() {
    let declarations = "chan go[2], other[2]; clock x; int[0,2] n = 2;";
    let listening = "a -> b { sync go[0]?; }";
    for (first, second) in [
        ("a -> b { guard x < 0 && 1 / (n - 2) == 7; }", listening),
        ("a -> b { guard n < 2; sync go[n]!; }", listening),
        ("a -> b { sync go[0]!; }", "a -> b { guard n < 2; sync go[n]?; }"),
        ("a -> b { sync go[0]!; }", "a -> b { sync other[n]?; }"),
        ("a -> b { sync go[0]!; }", "a -> b { guard 1 / (n - 2) == 7; sync go[1]?; }"),
    ] {
        pair(declarations, first, second, "P, Q").accepts(&["a a | 2"]);
    }
}

#[test]
fn the_resets_of_an_update_that_fails_are_forgotten() {
    let model = "clock x; int n; process P() { state a; urgent a; init a;
        trans a -> a { guard x >= 1; assign x = 7, n = 1 / n; }, a -> a { guard x < 1; }; } system P;";
    Case::new(model, "A[] true").with_rules(|rules, network| {
        let mut from = |zone| rules.successors(Role::Reachable, network.memory.initial(), zone);
        let mut late = Dbm::origin(2);
        late.reset(1, 1);
        assert!(matches!(from(late), Err(Flaw::Fault(_))));
        assert_eq!(*from(Dbm::origin(2)).unwrap()[0].zone, Dbm::origin(2));
    });
}
