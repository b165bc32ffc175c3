//! One tiny model for each rule by which a process joins a stubborn set.

use timedart_network::Expr;

use crate::testing::{compile, in_initial_state, targets};
use crate::{Automaton, ObservedByQueries, TimeDomain};

/// The actions that are kept in the initial state. `P` is in an urgent location and `Q` is not, and
/// each has one edge with these labels. The query reads the variable `seen`.
fn kept(own: &str, other: &str) -> Vec<String> {
    kept_in(&format!(
        "process P() {{ state a, b; urgent a; init a; trans a -> b {{ {own} }}; }}
         process Q() {{ state a, b; init a; trans a -> b {{ {other} }}; }}
         system P, Q;"
    ))
}

fn kept_in(processes: &str) -> Vec<String> {
    let model = compile(&format!("bool seen, u, v, row[2]; int[0, 2] k; chan c[2]; {processes}"));
    let network = model.network();
    let seen = Expr::Variable(network.variables[0].field);
    let observed = ObservedByQueries { integers: vec![&seen], ..ObservedByQueries::default() };
    let automaton = Automaton::new(network);
    let mut successors = in_initial_state(&automaton, &observed);
    let actions = successors.list().unwrap();
    successors.reduce(TimeDomain::Dense, &|_| true).unwrap();
    let kept = actions.filter(|&action| successors.is_kept(action));
    kept.map(|action| targets(network, successors.edges(action))).collect()
}

#[test]
fn an_independent_step_is_left_out() {
    assert_eq!(kept("assign u = true;", "assign v = true;"), ["P.b"]);
}

#[test]
fn nothing_is_left_out_while_time_can_pass() {
    let text = "process P() { state a, b; init a; trans a -> b { }; } Q = P(); system P, Q;";
    assert_eq!(kept_in(text), ["P.b", "Q.b"]);
}

#[test]
fn a_step_that_the_query_sees_is_kept() {
    assert_eq!(kept("", "assign seen = true;"), ["P.b", "Q.b"]);
}

#[test]
fn a_step_that_conflicts_with_a_member_is_kept() {
    assert_eq!(kept("guard !u;", "assign u = true;"), ["P.b", "Q.b"]);
    assert_eq!(kept("assign u = true;", "assign v = u;"), ["P.b", "Q.b"]);
    assert_eq!(kept("assign u = true;", "assign u = false;"), ["P.b", "Q.b"]);
}

#[test]
fn an_error_is_postponed_only_by_a_step_that_makes_progress() {
    assert_eq!(kept("", "assign k++;"), ["P.b"]);
    let looping = "process P() { state a; urgent a; init a; trans a -> a { }; }
        process Q() { state a, b; init a; trans a -> b { assign k++; }; } system P, Q;";
    assert_eq!(kept_in(looping), ["P.a", "Q.b"]);
}

#[test]
fn a_future_sender_is_kept_if_it_could_trigger_a_receivers_error() {
    let with_index = |index: &str| {
        kept_in(&format!(
            "process R() {{ state a, b; urgent a; init a; trans a -> b {{ }}, a -> b {{ sync c[{index}]?; }}; }}
             process S() {{ state a, b, e; init a; trans a -> b {{ }}, b -> e {{ sync c[0]!; }}; }}
             system R, S;"
        ))
    };
    assert_eq!(with_index("1"), ["R.b"]);
    assert_eq!(with_index("k + 1"), ["R.b", "S.b"]);
}
