//! Certificates whose check takes much memory or time, although their files are small.

use std::sync::Arc;

use serde_json::{Value, json};
use timedart_certify::{Certificate, Error, Flaw};
use timedart_network::{Limits, Stopped};

use crate::case::Case;

const CLOCKS: &str = "clock y, c[6]; process P() { state a; init a; } system P;";

/// Holds everywhere, and splits a zone into 64.
const SPLIT: &str = "(forall (i : int[0,5]) (c[i] < 1 || c[i] >= 1))";

/// The state is a certificate that is refused within this much memory, and accepted within 64 times
/// as much.
#[track_caller]
fn assert_needs_more(mut case: Case, state: &str, bytes: usize) {
    case.limits.memory = Some(bytes);
    let outcome = case.check(case.file(&[state]).as_bytes());
    assert!(matches!(outcome, Err(Error::Stopped(Stopped::Memory))), "{outcome:?}");
    case.limits.memory = Some(64 * bytes);
    case.accepts(&[state]);
}

#[track_caller]
fn assert_interruptible(mut case: Case) {
    assert!(!matches!(case.first_successors(), Err(Flaw::Stopped(_))));
    case.limits.interrupt = Some(Arc::new(true.into()));
    let outcome = case.first_successors();
    assert!(matches!(outcome, Err(Flaw::Stopped(Stopped::Interrupt))), "{outcome:?}");
}

fn with_intervals(count: usize) -> Case {
    let intervals: Value = vec![json!({ "low": null, "high": null }); count].into();
    Case::new(CLOCKS, "sup: y").with("values", json!([intervals]))
}

#[test]
fn the_zones_of_nested_disjunctions_add_up() {
    let nest = |inner, bound| format!("(y >= {bound} && {inner} || y < 0)");
    let nested = (1..=20).rev().fold("y < 0".to_owned(), nest);
    assert_needs_more(Case::new(CLOCKS, &format!("E<> {SPLIT} && {nested}")), "a", 1 << 20);
}

#[test]
fn the_header_counts_as_memory() {
    assert_needs_more(with_intervals(1_000), "a", 1 << 20);
}

#[test]
fn the_compiled_query_counts_as_memory() {
    let case = Case::new(CLOCKS, "E<> y < 0 && forall (j : int[0,3000]) y >= -j");
    assert_needs_more(case, "a", 1 << 20);
}

#[test]
fn the_variables_of_each_successor_count_as_memory() {
    let model = "int v[2000];
        process P() { state a; init a; trans a -> a { select i : int[0,300]; }; } system P;";
    assert_needs_more(Case::new(model, "A[] true"), &format!("a | {}", "0 ".repeat(2000)), 1 << 20);
}

#[test]
fn an_interrupt_ends_a_long_condition() {
    assert_interruptible(Case::new(CLOCKS, "E<> (forall (j : int[0,3000]) y >= -j) && y < 0"));
}

#[test]
fn an_interrupt_ends_the_scan_of_intervals() {
    assert_interruptible(with_intervals(70_000));
}

#[test]
fn an_interrupt_ends_the_search_for_receivers() {
    let model = "chan sent, heard;
        process P() { state a; init a; trans a -> a { select i : int[0,60]; sync sent!; }; }
        process Q() { state a; init a; trans a -> a { select i : int[0,60]; sync heard?; }; }
        system P, Q;";
    assert_interruptible(Case::new(model, "A[] true"));
}

#[test]
fn an_interrupt_ends_a_long_disjunction_that_is_already_decided() {
    let members: Vec<_> = (0..2_000).map(|bound| format!("y >= {bound}")).collect();
    assert_interruptible(Case::new(CLOCKS, &format!("E<> {}", members.join(" || "))));
}

#[test]
fn an_interrupt_ends_the_listing_of_receivers_for_urgent_channels() {
    let model = "urgent chan go; process P() { state a; init a;
        trans a -> a { select i : int[1,70]; sync go!; }, a -> a { select i : int[1,1000]; sync go?; }; }
        system P;";
    assert_interruptible(Case::new(model, "A[] true"));
}

#[test]
fn a_large_header_is_refused_when_it_is_opened() {
    let limits = Limits { memory: Some(1 << 20), ..Limits::default() };
    let long_query = Case::new(CLOCKS, "A[] true").with("query", json!(" ".repeat(10_000)));
    let many_names = Case::new(CLOCKS, "A[] true")
        .with("query", json!(" ".repeat(5_000)))
        .with("variables", json!(vec!["v"; 5_000]));
    for case in [long_query, many_names, with_intervals(1_000)] {
        let file = case.file(&[]);
        let error = Certificate::open(file.as_bytes(), &limits).err();
        assert!(matches!(error, Some(Error::Stopped(Stopped::Memory))), "{error:?}");
    }
}

#[test]
fn a_large_query_is_refused_before_its_claim_is_made() {
    let mut case = Case::new(CLOCKS, "E<> forall (j : int[0,3000]) y >= -j")
        .with("verdict", json!("satisfied"));
    case.rejects(&[], "no set of states can prove that answer to its query");
    case.limits.memory = Some(1 << 20);
    let outcome = case.check(case.file(&[]).as_bytes());
    assert!(matches!(outcome, Err(Error::Stopped(Stopped::Memory))), "{outcome:?}");
}

/// Three processes with one location each, and these labels on their edges.
fn loops(labels: [&[&str]; 3], formula: &str) -> Case {
    let mut model =
        "clock y, c[6]; int n; chan one; broadcast chan all; urgent broadcast chan now;".to_owned();
    for (name, labels) in ["P", "Q", "R"].into_iter().zip(labels) {
        let edges: Vec<_> = labels.iter().map(|label| format!("a -> a {{ {label} }}")).collect();
        let trans =
            if edges.is_empty() { String::new() } else { format!("trans {};", edges.join(", ")) };
        model += &format!("process {name}() {{ state a; init a; {trans} }}");
    }
    Case::new(&(model + "system P, Q, R;"), formula)
}

/// The memory has room for about 40 zones or actions, or 20 transitions.
#[track_caller]
fn assert_out_of_memory(mut case: Case) {
    case.limits.memory = Some(1 << 15);
    let outcome = case.first_successors();
    assert!(matches!(outcome, Err(Flaw::Stopped(Stopped::Memory))), "{outcome:?}");
}

/// In each case a run-time error follows the list, so only a check while it grows reports memory.
#[test]
fn each_list_meets_the_memory_limit_while_it_grows() {
    let no_query = "A[] true";
    for case in [
        // Actions, and transitions.
        loops([&["select i : int[1,50];", "guard 1 / n == 1;"], &[], &[]], no_query),
        loops([&["select i : int[1,30];", "assign n = 1 / n;"], &[], &[]], no_query),
        // The receivers of a binary channel.
        loops(
            [
                &["sync one!;"],
                &["select i : int[1,50]; sync one?;"],
                &["guard 1 / n == 1; sync one?;"],
            ],
            no_query,
        ),
        // The zones in which a broadcast goes ahead without a receiver.
        loops(
            [
                &["sync all!;"],
                &["select i : int[1,30]; guard y == i; sync all?;"],
                &["guard 1 / n == 1; sync all?;"],
            ],
            no_query,
        ),
        // The zones in which time is blocked.
        loops(
            [&["select i : int[1,50]; sync now!;", "guard 1 / n == 1; sync now!;"], &[], &[]],
            no_query,
        ),
        // The transitions from the two zones in which time is not blocked.
        loops(
            [&["guard c[0] - c[1] == 0; sync now!;", "select i : int[1,15];"], &[], &[]],
            "E<> c[0] - c[1] > 0 && 1 / n == 1",
        ),
    ] {
        assert!(matches!(case.first_successors(), Err(Flaw::Fault(_))));
        assert_out_of_memory(case);
    }
}

#[test]
fn the_successors_with_and_without_a_delay_add_up() {
    let case = loops(
        [&["guard c[0] - c[1] <= 0; sync now!;", "select i : int[1,15];"], &[], &[]],
        "A[] true",
    );
    assert_eq!(case.first_successors().unwrap().len(), 31);
    assert_out_of_memory(case);
}

#[test]
fn the_start_needs_room_for_several_zones() {
    // One zone over these clocks takes 0.7 MiB.
    let mut case =
        Case::new("clock x[300]; process P() { state a; init a; } system P;", "A[] true");
    case.limits.memory = Some(1 << 20);
    let outcome = case.with_rules(|rules, _| rules.start().map(drop));
    assert!(matches!(outcome, Err(Flaw::Stopped(Stopped::Memory))), "{outcome:?}");
}

#[test]
fn an_interrupt_ends_a_loop_in_a_function() {
    let model = "int n; bool slow() { for (i : int[0,9999]) { } return n == 0; }
        process P() { state a { slow() }; init a; } system P;";
    let mut case = Case::new(model, "A[] true");
    case.first_successors().unwrap();
    case.limits.interrupt = Some(Arc::new(true.into()));
    assert!(matches!(case.first_successors(), Err(Flaw::Fault(_))));
}
