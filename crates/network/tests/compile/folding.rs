//! Folding never changes a value: random expressions against their meaning worked out here.

use fastrand::Rng;
use timedart_network::Machine;

use crate::{Loaded, one_edge};

const DECLARATIONS: &str = "int32_t result; int zero, two = 2, minus = -3; int[0,1] bit = 1;
    bool yes = true, flags[2] = {false, true}; const int K = 5, table[3] = {0, 1, 7};
    int same(int n) { return n; } bool truth(bool b) { return b; }";

const LEAVES: [(&str, i32); 13] = [
    ("0", 0),
    ("1", 1),
    ("true", 1),
    ("false", 0),
    ("K", 5),
    ("table[2]", 7),
    ("zero", 0),
    ("two", 2),
    ("minus", -3),
    ("bit", 1),
    ("yes", 1),
    ("flags[bit]", 1),
    ("flags[zero]", 0),
];

/// An expression and its value, which is `None` if it fails. Depth 3 keeps that within an `int`.
fn expression(rng: &mut Rng, depth: u32) -> (String, Option<i32>) {
    if depth == 0 {
        let (text, value) = LEAVES[rng.usize(..LEAVES.len())];
        return (text.into(), Some(value));
    }
    let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| {
        let depth = rng.u32(depth / 2..depth);
        expression(rng, depth)
    });
    let both = |op: fn(i32, i32) -> Option<i32>| op(x?, y?);
    let truth = |value: Option<i32>| value.map(|value| i32::from(value != 0));
    let choose = |then, otherwise| if x? != 0 { then } else { otherwise };
    let (text, value) = match rng.u8(..18) {
        0 => (format!("{a} + {b}"), both(i32::checked_add)),
        1 => (format!("{a} - {b}"), both(i32::checked_sub)),
        2 => (format!("{a} * {b} % 9"), both(|x, y| Some(x * y % 9))),
        3 => (format!("{a} / {b}"), both(i32::checked_div)),
        4 => (format!("{a} == {b}"), both(|x, y| Some((x == y).into()))),
        5 => (format!("{a} != {b}"), both(|x, y| Some((x != y).into()))),
        6 => (format!("{a} < {b}"), both(|x, y| Some((x < y).into()))),
        7 => (format!("{a} xor {b}"), both(|x, y| Some(((x != 0) != (y != 0)).into()))),
        8 => (format!("{a} && {b}"), choose(truth(y), Some(0))),
        9 => (format!("{a} || {b}"), choose(Some(1), truth(y))),
        10 => (format!("{a} imply {b}"), choose(truth(y), Some(1))),
        11 => (format!("{a} ? {b} : {c}"), choose(y, z)),
        12 => (format!("!{a}"), choose(Some(0), Some(1))),
        13 => (format!("abs({a})"), x.map(i32::abs)),
        14 => (format!("same({a})"), x),
        15 => (format!("truth({a})"), truth(x)),
        16 => (format!("exists (i : int[1,20]) {a}"), truth(x)),
        _ => (
            format!("table[{a}]"),
            x.and_then(|x| [0, 1, 7].get(usize::try_from(x).ok()?).copied()),
        ),
    };
    (format!("({text})"), value)
}

#[test]
fn random_expressions_keep_their_values_and_their_faults() {
    let mut rng = Rng::with_seed(1);
    let cases: Vec<_> = (0..2000).map(|_| expression(&mut rng, 3)).collect();
    let updates: Vec<_> = cases.iter().map(|(text, _)| format!("result = {text}")).collect();
    let loaded = Loaded::new(&one_edge(DECLARATIONS, &format!("assign {};", updates.join(", "))));
    let compiled = &loaded.network().edges[0].update;
    assert_eq!(compiled.len(), cases.len());
    for ((text, value), update) in cases.iter().zip(compiled) {
        assert_eq!(Machine::new(loaded.network()).evaluate(update).ok(), *value, "{text}");
    }
}
