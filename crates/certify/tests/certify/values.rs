//! `sup`, `inf` and `bounds`.

use serde_json::{Value, json};

use crate::case::{Case, FAULT};

/// In `b`, the clock is in (2, 5] and `n` is -3 or 7.
const MODEL: &str = "clock x; int n;
    process P() { state a { x <= 5 }, b; urgent b; init a;
    trans a -> b { guard x > 2; assign n = 7; }, a -> b { guard x > 2; assign n = -3; }; } system P;";

const STATES: [&str; 3] = ["a | 0", "b | 7 | x > 2, x <= 5", "b | -3 | x > 2, x <= 5"];

/// The intervals of each expression are written as in `(2,5] [7,)`.
fn claim(formula: &str, values: &[&str]) -> Case {
    let end = |text: &str| {
        let bound = text.trim_matches(['(', '[', ']', ')']).parse::<i64>().ok();
        bound.map(|bound| json!({ "bound": bound, "strict": text.contains(['(', ')']) }))
    };
    let interval = |text: &str| {
        let (low, high) = text.split_once(',').unwrap();
        json!({ "low": end(low), "high": end(high) })
    };
    let each = values.iter().map(|list| list.split_whitespace().map(interval).collect::<Value>());
    Case::new(MODEL, formula).with("values", each.collect())
}

#[test]
fn true_bounds_are_accepted() {
    for (formula, values) in [
        ("sup: x, n", &["(,5]", "(,7]"][..]),
        ("sup{P.a}: n", &["(,0]"]),
        ("sup: x + 1", &["(,6]"]),
        ("inf{P.b}: x, n", &["(2,)", "[-3,)"]),
        ("inf{P.b}: x + 1", &["(3,)"]),
        ("bounds: n", &["[-3,-3] [0,0] [7,7]"]),
        ("sup{x > 5}: x", &[""]),
        ("sup: n", &["(,)"]),
    ] {
        claim(formula, values).accepts(&STATES);
    }
}

#[test]
fn false_bounds_are_rejected() {
    for (formula, values) in [
        ("sup: x", "(,5)"),
        ("sup: n", "(,6]"),
        ("sup: n", "(,7)"),
        ("sup: x + 1", "(,5]"),
        ("inf{P.b}: x", "[3,)"),
        ("inf: x", "(0,)"),
        ("inf: n", "[-2,)"),
        ("bounds: n", "[-3,-1] [1,7]"),
        ("sup{x >= 5}: x", ""),
    ] {
        claim(formula, &[values]).rejects(&STATES, "expression 1 can be outside its bounds");
    }
    claim("sup: x, n", &["(,5]", "(,6]"])
        .rejects(&STATES, "expression 2 can be outside its bounds");
    claim("sup: 1 / n", &["(,)"]).rejects(&STATES, FAULT);
}

#[test]
fn each_expression_has_its_intervals() {
    let reason = "no set of states can prove that answer to its query";
    claim("sup: x, n", &["(,5]"]).rejects(&STATES, reason);
    claim("A[] true", &["(,5]"]).rejects(&STATES, reason);
    claim("sup: x", &["(,5]"]).with("verdict", json!("violated")).rejects(&STATES, reason);
}

#[test]
fn an_error_in_the_index_of_a_measured_clock_is_a_flaw() {
    let model = "clock t[2]; int n = 2; process P() { state a; init a; } system P;";
    let any_value = json!([[{ "low": null, "high": null }]]);
    Case::new(model, "sup: t[n]").with("values", any_value).rejects(&["a | 2"], FAULT);
}
