//! What is legal, what is unsupported and what is invalid: the rows of `classes.txt`.

use timedart_network::{FaultKind, Machine};

use crate::{Loaded, one_edge};

const DECLARATIONS: &str = "clock x, y; hybrid clock h; double d; int n; bool b;";

#[test]
fn each_model_gets_its_codes() {
    let rows = include_str!("classes.txt").lines().skip(2);
    for row in rows.filter(|row| !row.is_empty() && !row.starts_with('#')) {
        let (expected, rest) = row.split_once(" |").unwrap();
        let (declarations, labels) =
            rest.split_once(" | ").unwrap_or((rest.trim_end_matches('|'), ""));
        let mut codes =
            Loaded::new(&one_edge(&format!("{DECLARATIONS}{declarations}"), labels)).codes();
        codes.dedup();
        let expected: Vec<_> = expected.split(' ').filter(|&code| code != "-").collect();
        assert_eq!(codes, expected, "{row}");
    }
}

fn fault(declarations: &str, update: &str) -> FaultKind {
    let loaded = Loaded::new(&one_edge(declarations, &format!("assign {update};")));
    let network = loaded.network();
    Machine::new(network).evaluate(&network.edges[0].update[0]).unwrap_err().kind
}

#[test]
fn a_result_that_is_missing_fails_where_it_is_used() {
    assert_eq!(fault("int n; int f() {}", "n = f()"), FaultKind::NoReturn);
    assert_eq!(fault("typedef struct { int k; } t; t s; t f() {}", "s = f()"), FaultKind::NoReturn);
}

#[test]
fn a_double_with_no_integer_fails_when_it_is_converted() {
    for update in ["m = fint(sqrt(n - 41))", "m = fint(pow(2, n))", "m = fint(1.0 / (n - 40))"] {
        let kind = fault("int[0,50] n = 40; int32_t m;", update);
        assert!(matches!(kind, FaultKind::NoInteger(_)), "{update}");
    }
    let kind = fault("const double D[2] = {1.5, 2.5}; int n = 2;", "n = fint(D[n])");
    assert!(matches!(kind, FaultKind::Index { value: 2, .. }));
}

#[test]
fn a_clock_cannot_be_set_to_a_fraction() {
    assert_eq!(fault("clock x; int n = 3;", "x = n / 2.0"), FaultKind::Fraction(1.5.into()));
}

#[test]
fn a_hybrid_clock_stays_hybrid_as_an_argument() {
    let text = "hybrid clock h; clock x;
        process T(clock &c, hybrid clock &e) { state a { c' == 3 && e <= 4 }; init a; }
        P = T(h, x); system P;";
    let loaded = Loaded::new(text);
    assert_eq!(loaded.network().processes[0].locations[0].invariant.atoms().count(), 1);
}

#[test]
fn a_name_that_is_selected_too_late_is_pointed_at() {
    let text = r#"<nta><template><name>P</name><location id="a"/><init ref="a"/>
        <transition><source ref="a"/><target ref="a"/>
        <label kind="guard">i == 0</label><label kind="select">i : int[0,1]</label></transition>
        </template><system>system P;</system></nta>"#;
    let messages: Vec<_> = Loaded::new(text).diagnostics.into_iter().map(|it| it.message).collect();
    assert_eq!(messages, ["`i` is used before it is selected"]);
}
