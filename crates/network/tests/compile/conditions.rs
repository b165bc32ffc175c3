//! The form that guards take, and the edits that close strict bounds.

use timedart_network::{Condition, Expr, Machine, Network, Relation};

use crate::{Loaded, one_edge};

const DECLARATIONS: &str = "clock x, y, t[2]; int n = 3; bool p, q; const int K = 4;";

fn with_guard(guard: &str) -> Loaded {
    Loaded::new(&one_edge(DECLARATIONS, &format!("guard {guard};")))
}

/// A condition in words, with each bound at its initial value.
fn show(network: &Network, condition: &Condition) -> String {
    let list = |members: &[Condition]| {
        members.iter().map(|member| show(network, member)).collect::<Vec<_>>().join(", ")
    };
    let mut machine = Machine::new(network);
    match condition {
        Condition::Test(..) => "test".into(),
        Condition::All(members) => format!("all({})", list(members)),
        Condition::Any(members) => format!("any({})", list(members)),
        Condition::Rate(_) => "rate".into(),
        Condition::Deadlock => "deadlock".into(),
        Condition::NoDeadlock => "!deadlock".into(),
        Condition::Clock(atom) => {
            let places = [&atom.clock].into_iter().chain(&atom.minus);
            let names: Vec<_> =
                places.map(|it| network.clock(machine.clock(it).unwrap()).name.clone()).collect();
            let relation = match atom.relation {
                Relation::Less => "<",
                Relation::LessEqual => "<=",
                Relation::GreaterEqual => ">=",
                Relation::Greater => ">",
            };
            format!("{} {relation} {}", names.join(" - "), machine.evaluate(&atom.bound).unwrap())
        }
    }
}

#[test]
fn guards_are_normalised() {
    for (guard, expected) in [
        ("K >= x", "x <= 4"),
        ("n < x", "x > 3"),
        ("x == n", "all(x >= 3, x <= 3)"),
        ("x <= y", "x - y <= 0"),
        ("x + 1 <= y", "x - y <= -1"),
        ("x - 1 <= y + n", "x - y <= 4"),
        ("2 + x - y >= K", "x - y >= 2"),
        ("K - (x - y + 1) < n", "y - x < 0"),
        ("x <= 5.0", "x <= 5"),
        ("p && (x <= 1 && (q && n > 0)) && K > 0", "all(test, x <= 1, test, test)"),
        ("x <= 1 || p", "any(test, x <= 1)"),
        ("(p || x == 1) || q", "any(test, test, all(x >= 1, x <= 1))"),
        ("p imply q && x >= 2", "any(test, all(test, x >= 2))"),
        ("K == 0 || x >= 2", "x >= 2"),
        ("K == 4 || x >= 2", "all()"),
        ("forall (i : int[0,1]) t[i] <= i", "all(t[0] <= 0, t[1] <= 1)"),
        ("forall (i : int[0,99]) i > 1 || t[i] <= i", "all(t[0] <= 0, t[1] <= 1)"),
        ("(p ? x : y) <= 1", "y <= 1"),
        ("x - x <= 0", "all()"),
    ] {
        let loaded = with_guard(guard);
        assert_eq!(show(loaded.network(), &loaded.network().edges[0].guard), expected, "{guard}");
    }
}

#[test]
fn negations_in_queries_reach_the_leaves() {
    for (predicate, expected) in [
        ("!(x <= 1 && P.here)", "any(x > 1, test)"),
        ("x != 2", "any(x < 2, x > 2)"),
        ("not (x != y)", "all(x - y >= 0, x - y <= 0)"),
        ("deadlock imply x < 1 || y > 2", "any(!deadlock, x < 1, y > 2)"),
        ("!exists (i : int[0,1]) t[i] > K", "all(t[0] <= 4, t[1] <= 4)"),
    ] {
        let mut loaded = with_guard("true");
        let condition = loaded.predicate(predicate);
        assert_eq!(show(loaded.network(), &condition), expected, "{predicate}");
        assert_eq!(loaded.network().strict_bounds, []);
    }
}

#[test]
fn what_is_no_conjunction_of_bounds_is_refused() {
    for (guard, code) in [
        ("x != 1", "clock_constraint"),
        ("!(x <= 1)", "clock_constraint"),
        ("x <= 1 imply p", "clock_constraint"),
        ("x <= 1 || y >= 2", "clock_constraint"),
        ("exists (i : int[0,1]) t[i] <= 1", "clock_constraint"),
        ("x' == 1", "clock_constraint"),
        ("x + y <= 5", "clock_expression"),
        ("2 * x <= 5", "clock_expression"),
        ("5 - x <= 3", "clock_expression"),
        ("-x <= 3", "clock_expression"),
        ("x - y <= t[0]", "clock_expression"),
        ("x != y", "clock_expression"),
        ("(x <= 1 ? p : q)", "clock_expression"),
        ("(p ? x : 1) <= 2", "clock_expression"),
        ("x <= 2.5", "floating_point"),
        ("x", "type_mismatch"),
        ("x % 2 == 0", "type_mismatch"),
    ] {
        assert_eq!(with_guard(guard).codes(), [code], "{guard}");
    }
}

#[test]
fn strict_bounds_are_closed_by_small_edits() {
    for (guard, tightened, relaxed) in [
        ("x > 5", "x >= 6", "x >= 5"),
        ("x<0", "x<=-1", "x<=0"),
        ("x>K", "x>=K + 1", "x>=K"),
        ("K<x", "K + 1<=x", "K<=x"),
        ("n * 2 > x", "n * 2 - 1 >= x", "n * 2 >= x"),
        ("x < y", "x <= y - 1", "x <= y"),
        ("x - y > -n", "x - y >= -n + 1", "x - y >= -n"),
        ("x<n<<1", "x<=(n<<1) - 1", "x<=n<<1"),
        ("x < (n <? K)", "x <= (n <? K) - 1", "x <= (n <? K)"),
        ("(n) >? (K) < x", "((n) >? (K)) + 1 <= x", "(n) >? (K) <= x"),
        (
            "x > 2 * sum (i : int[0,1]) n",
            "x >= (2 * sum (i : int[0,1]) n) + 1",
            "x >= 2 * sum (i : int[0,1]) n",
        ),
    ] {
        let loaded = with_guard(guard);
        let [bound] = &loaded.network().strict_bounds[..] else { panic!("{guard}") };
        assert_eq!(bound.tightened, tightened);
        for (edits, closed) in [(&bound.tighten, tightened), (&bound.relax, relaxed)] {
            let text = String::from_utf8(loaded.sources.rewrite(loaded.file, edits)).unwrap();
            assert_eq!(text, one_edge(DECLARATIONS, &format!("guard {closed};")));
            assert_eq!(Loaded::new(&text).network().strict_bounds, []);
        }
    }
}

#[test]
fn a_strict_bound_is_listed_once_and_only_for_processes() {
    let loaded = Loaded::new(
        "clock x;
        process Unused() { state a { x < 9 }; init a; }
        process P(const int[0,2] id) {
            state a { x < 2 }; init a;
            trans a -> a { select i : int[0,2]; guard x > i && i < id; };
        }
        system P;",
    );
    let bounds = loaded.network().strict_bounds.iter();
    assert_eq!(
        bounds.map(|it| loaded.sources.text(it.span)).collect::<Vec<_>>(),
        ["x < 2", "x > i"]
    );
}

#[test]
fn constants_are_folded_into_bounds() {
    let loaded = Loaded::new(
        "const int delays[2][2] = {{1, 2}, {3, 4}};
        int twice(int n) { return 2 * n; }
        process P(const int[1,1] id) {
            clock x; state a; init a;
            trans a -> a { select i : int[0,1]; guard x >= twice(delays[id][i]) + abs(-id); };
        }
        system P;",
    );
    let atoms = loaded.network().edges.iter().flat_map(|edge| edge.guard.atoms());
    let bounds: Vec<_> = atoms.map(|atom| atom.bound.clone()).collect();
    assert_eq!(bounds, [Expr::Constant(7), Expr::Constant(9)]);
}

#[test]
fn a_bound_that_is_moved_past_32_bits_fails_and_does_not_wrap() {
    let declarations = "clock x; int32_t top = INT32_MAX, list[1] = {INT32_MIN}, one = 1;";
    let mut loaded = Loaded::new(&one_edge(declarations, ""));
    let rows = [
        ("x - 1 <= top", None),
        ("x - 1 <= INT32_MAX", None),
        ("x + one <= list[one - 1]", None),
        ("x + one <= top", Some(i32::MAX - 1)),
        ("x - 1 <= list[one - 1]", Some(i32::MIN + 1)),
    ];
    for (text, expected) in rows {
        let condition = loaded.predicate(text);
        let bound = &condition.atoms().next().unwrap().bound;
        let mut machine = timedart_network::Machine::new(loaded.network());
        assert_eq!(machine.evaluate(bound).ok(), expected, "{text}");
    }
}

#[test]
fn each_part_of_a_condition_knows_its_text() {
    fn texts(loaded: &Loaded, condition: &Condition) -> String {
        let list = |members: &[Condition]| {
            members.iter().map(|member| texts(loaded, member)).collect::<Vec<_>>().join(", ")
        };
        match condition {
            Condition::All(members) => format!("all({})", list(members)),
            Condition::Any(members) => format!("any({})", list(members)),
            leaf => loaded.sources.text(leaf.span().unwrap()).into(),
        }
    }
    for (formula, expected) in [
        ("p && !q && n == 0", "all(p, !q, n == 0)"),
        ("K == 4 && p || (q || n > 1 && x < 2)", "any(p, q, all(n > 1, x < 2))"),
        ("p && q imply n > 1 || P.here", "any(any(p, q), n > 1, P.here)"),
        ("not (p || q && n > 1)", "all(p, any(q, n > 1))"),
        ("p && K < 0", "K < 0"),
        ("exists (i : int[0,1]) p && n > i", "any(all(p, n > i), all(p, n > i))"),
    ] {
        let mut loaded = with_guard("true");
        let condition = loaded.predicate(formula).split();
        assert_eq!(texts(&loaded, &condition), expected, "{formula}");
    }
}
