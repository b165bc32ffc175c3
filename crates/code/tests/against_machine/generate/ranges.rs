//! Random functions that compare a few small locals again and again, so that a range that is
//! wrong by one decides a later test wrongly.

use fastrand::Rng;

const LOCALS: [&str; 3] = ["a", "b", "c"];
const TESTS: [&str; 6] = ["<", "<=", "==", "!=", ">=", ">"];

/// A model whose edges each store a digest of the tests that one function makes.
pub(crate) fn model(rng: &mut Rng) -> String {
    let mut text = "typedef int[-2,5] t; t x, y, z; int[0,3] k; int digest;\n".to_string();
    let mut edges = Vec::new();
    for number in 0..6 {
        let body = block(rng, 3);
        text += &format!("int f{number}(t a, t b, t c) {{ int h, n; t v[4];\n{body}return h; }}\n");
        let first = ["x", "k", "1"][number % 3];
        edges.push(format!("s -> s {{ assign digest = f{number}({first}, y, z); }}"));
    }
    text + &format!("process P() {{ state s; init s; trans {}; }} system P;", edges.join(", "))
}

fn block(rng: &mut Rng, depth: u32) -> String {
    (0..rng.u8(1..4)).map(|_| statement(rng, depth)).collect()
}

fn statement(rng: &mut Rng, depth: u32) -> String {
    let local = LOCALS[rng.usize(..3)];
    let test = test(rng);
    let kind = rng.u8(..if depth == 0 { 7 } else { 13 });
    let (first, second) = match kind {
        7.. => (block(rng, depth - 1), block(rng, depth - 1)),
        _ => (operand(rng), operand(rng)),
    };
    match kind {
        0..4 => format!("h = (h * 3 + {test}) % 9973;\n"),
        4 => format!("{local} = {first} <? {second};\n"),
        5 if rng.bool() => format!("if ({local} < 5) {local}++;\n"),
        5 => format!("if ({local} > -1) {local} -= 2;\n"),
        6 => format!("if ({local} >= 0 && {local} < 4) v[{local}] = v[{first} & 3] >? {second};\n"),
        7..11 => format!("if ({test}) {{\n{first}}} else {{\n{second}}}\n"),
        11 => format!("while ({test} && n++ < 6) {{\n{first}}}\n"),
        _ => format!("for (i : int[1,{}]) {{\n{first}}}\n", rng.u8(1..9)),
    }
}

fn test(rng: &mut Rng) -> String {
    let local = LOCALS[rng.usize(..3)];
    let op = TESTS[rng.usize(..6)];
    let other = operand(rng);
    match rng.u8(..10) {
        0 => format!("({} {} {})", test(rng), ["&&", "||"][rng.usize(..2)], test(rng)),
        1 => format!("({other} {op} {local})"),
        2 => format!("({local} {op} ({local} = {other}))"),
        3 => format!("(!{local})"),
        _ => format!("({local} {op} {other})"),
    }
}

fn operand(rng: &mut Rng) -> String {
    if rng.u8(..3) == 0 { LOCALS[rng.usize(..3)].into() } else { format!("({})", rng.i32(-2..=5)) }
}
