//! One tiny model for each rule about the steps from a state.

use crate::testing::{compile, in_initial_state, targets};
use crate::{
    Automaton, BoundSide, Constraint, FinalOrAllDeadlocks, ObservedByQueries, SuccessorError,
};

fn show(guard: &[Constraint]) -> String {
    let each = guard.iter().map(|constraint| {
        let equal = if constraint.bound.is_strict() { "" } else { "=" };
        match constraint.side {
            BoundSide::Lower => format!(" x>{equal}{}", -constraint.bound.value()),
            BoundSide::Upper => format!(" x<{equal}{}", constraint.bound.value()),
        }
    });
    each.collect()
}

/// The transitions and errors from the initial state of a model with one clock, with their guards.
fn steps(text: &str) -> Vec<String> {
    let model = compile(&format!("clock x; int[0, 2] k = 2; bool row[2]; {text}"));
    let automaton = Automaton::new(model.network());
    let mut successors = in_initial_state(&automaton, &ObservedByQueries::default());
    let mut steps = Vec::new();
    let admits = |_: &Vec<String>, guard: &[Constraint]| crate::satisfiable(guard, &[]);
    let done = successors.for_each_action(&mut steps, admits, |steps, action| {
        let targets = targets(model.network(), action.edges);
        match action.outcome {
            Ok(all) => steps.extend(all.iter().map(|it| format!("{targets}{}", show(&it.guard)))),
            Err(_) => steps.push(format!("error{}", show(action.guard))),
        }
        Ok::<_, Box<SuccessorError>>(())
    });
    done.unwrap();
    steps
}

/// A process with one edge from `a` to `b`.
fn process(name: &str, labels: &str) -> String {
    format!("process {name}() {{ state a, b; init a; trans a -> b {{ {labels} }}; }}")
}

fn sender_and_receivers(channel: &str, sender: &str, first: &str, second: &str) -> Vec<String> {
    let processes = [process("S", sender), process("Q", first), process("R", second)].concat();
    steps(&format!("{channel} {processes} system S, Q, R;"))
}

#[test]
fn a_binary_sender_meets_one_receiver_at_a_time() {
    let found = sender_and_receivers("chan c;", "sync c!;", "sync c?;", "guard x >= 1; sync c?;");
    assert_eq!(found, ["S.b Q.b", "S.b R.b x>=1"]);
}

#[test]
fn a_broadcast_receiver_stays_behind_exactly_where_its_guard_fails() {
    let found =
        sender_and_receivers("broadcast chan c;", "sync c!;", "sync c?;", "guard x >= 1; sync c?;");
    assert_eq!(found, ["S.b Q.b R.b x>=1", "S.b Q.b x<1"]);
}

#[test]
fn a_broadcast_goes_ahead_only_where_no_receiver_fails() {
    let receiver = "guard x >= 1 && row[k]; sync c?;";
    let found = sender_and_receivers("broadcast chan c;", "sync c!;", "sync c?;", receiver);
    assert_eq!(found, ["error x>=1", "S.b Q.b x<1"]);
}

#[test]
fn a_senders_guard_is_evaluated_without_a_receiver() {
    let sender = process("S", "guard x >= 1 && row[k]; sync c!;");
    assert_eq!(steps(&format!("chan c; {sender} system S;")), ["error x>=1"]);
}

#[test]
fn a_receivers_guard_is_not_evaluated_without_a_sender() {
    let receiver = process("R", "guard row[k]; sync c?;");
    assert!(steps(&format!("chan c; {receiver} system R;")).is_empty());
}

#[test]
fn a_guard_protects_an_index() {
    let found = sender_and_receivers(
        "chan c[2];",
        "sync c[0]!;",
        "guard k + k < 4; sync c[k]?;",
        "sync c[k]?;",
    );
    assert_eq!(found, ["error"]);
}

#[test]
fn a_committed_location_shuts_the_other_processes_out() {
    let committed = "process C() { state a, b; commit a; init a; trans a -> b { }; }";
    let other = process("P", "guard row[k];");
    assert_eq!(steps(&format!("{committed} {other} system C, P;")), ["C.b"]);
}

#[test]
fn a_lower_priority_gets_the_values_that_a_higher_leaves() {
    let processes = [process("Low", ""), process("High", "guard x >= 2;")].concat();
    assert_eq!(steps(&format!("{processes} system Low < High;")), ["High.b x>=2", "Low.b x<2"]);
}

#[test]
fn the_targets_invariant_joins_the_guard_unless_the_clock_is_reset() {
    let text = "process P() { state a, b { x <= 3 }; init a;
        trans a -> b { }, a -> b { assign x = 0; }, a -> b { assign x = 4; }; } system P;";
    assert_eq!(steps(text), ["P.b x<=3", "P.b"]);
}

#[test]
fn an_error_in_an_invariant_needs_the_bounds_before_it() {
    let text = "process P() { state a, b { x <= 1 && row[k] }; init a;
        trans a -> b { }, a -> b { guard x >= 2; }; } system P;";
    assert_eq!(steps(text), ["error x<=1"]);
}

#[test]
fn an_urgent_channel_stops_time_only_with_both_ends() {
    let is_urgent = |receiver: &str| {
        let processes = [process("S", "sync u!;"), process("R", receiver)].concat();
        let model = compile(&format!("urgent chan u; bool ready; {processes} system S, R;"));
        let automaton = Automaton::new(model.network());
        in_initial_state(&automaton, &ObservedByQueries::default()).context().urgent
    };
    assert!(is_urgent("sync u?;"));
    assert!(!is_urgent("guard ready; sync u?;"));
}

#[test]
fn a_state_is_deadlocked_once_its_last_guard_has_expired() {
    let model = compile(&format!("clock x; {} system P;", process("P", "guard x >= 1 && x <= 2;")));
    let automaton = Automaton::new(model.network());
    let mut successors = in_initial_state(&automaton, &ObservedByQueries::default());
    let mut atoms = Vec::new();
    successors.deadlocks(FinalOrAllDeadlocks::All, None).unwrap().any_atom(&mut |atom| {
        atoms.extend(atom.single());
        false
    });
    assert_eq!(show(&atoms), " x>2");
}
