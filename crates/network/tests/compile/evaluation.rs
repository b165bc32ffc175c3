//! What compiled code computes: the cases of `evaluation.txt`.

use timedart_network::Machine;

use crate::{Loaded, holds, one_edge};

/// Runs the updates of every edge in turn, and checks each claim and its negation.
fn check(case: &str) {
    let lines = |prefix| case.lines().filter_map(move |line| line.strip_prefix(prefix));
    let is_model = |line: &&str| !line.starts_with("do ") && !line.starts_with("then ");
    let mut text = case.lines().filter(is_model).collect::<Vec<_>>().join("\n");
    if !text.contains("system ") {
        let updates: Vec<_> = lines("do ").chain(["1"]).collect();
        text = one_edge(&text, &format!("assign {};", updates.join(", ")));
    }
    let mut loaded = Loaded::new(&text);
    let claims: Vec<_> = lines("then ")
        .map(|claim| (claim, loaded.predicate(claim), loaded.predicate(&format!("!({claim})"))))
        .collect();
    assert!(!claims.is_empty(), "no claim in:\n{case}");
    let mut machine = Machine::new(loaded.network());
    for update in loaded.network().edges.iter().flat_map(|edge| &edge.update) {
        machine.evaluate(update).unwrap_or_else(|fault| panic!("{fault:?} in:\n{case}"));
    }
    for (claim, condition, negation) in claims {
        assert!(holds(&mut machine, &condition), "`{claim}` fails after:\n{case}");
        assert!(!holds(&mut machine, &negation), "`!({claim})` holds after:\n{case}");
    }
}

#[test]
fn claims_hold_after_the_updates() {
    include_str!("evaluation.txt").split("\n\n").skip(1).for_each(check);
}
