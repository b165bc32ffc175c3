//! Valid certificates whose check takes much memory or time, although their files are small.

use std::sync::Arc;

use serde_json::{Value, json};
use timedart_certify::{Error, Flaw};
use timedart_network::Stopped;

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
    case.first_successors().unwrap();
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
