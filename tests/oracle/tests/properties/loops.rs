//! Loops over ids keep the symmetry exactly if the order of their rounds cannot matter.
//!
//! Whenever a symmetry is found, the reference evaluator confirms it: running the function and then
//! permuting the ids must give the same as permuting first, and must fail in the same states.

use fastrand::Rng;
use timedart_network::{Machine, Network, Word};
use timedart_oracle::Loaded;
use timedart_product::{Automaton, ObservedByQueries};

use crate::seeds;

const IDS: usize = 3;

fn model(ids: &str, body: &str) -> Loaded {
    Loaded::new(&format!(
        "typedef {ids} id_t;
         int[0, 3] a[id_t], m, k; bool on[id_t], flag; int[-6, 6] s; int wide; id_t who;
         int larger(int x, int y) {{ return x > y ? x : y; }}
         int smaller(int x, int y) {{ if (x < y) return x; return y; }}
         void raise(int[0, 3] &to, const int[0, 3] &by) {{ if (by > to) to = by; }}
         void f() {{ {body} }}
         process P(const id_t id) {{ state l; init l; trans
           l -> l {{ assign f(); }},
           l -> l {{ select v : int[0, 3]; assign a[id] = v, on[id] = !on[id], who = id; }}; }}
         system P;"
    ))
}

fn is_found_symmetric(network: &Network) -> bool {
    let automaton = Automaton::new(network);
    automaton.symmetry(&ObservedByQueries::default(), &false.into()).0.is_some()
}

/// The state with id `i` renamed to `image[i]`.
fn permuted(network: &Network, state: &[Word], image: [usize; IDS]) -> Vec<Word> {
    let field = |name: &str| network.variables.iter().find(|it| it.name == name).unwrap().field;
    let mut result = state.to_vec();
    for array in ["a", "on"] {
        for (from, to) in image.into_iter().enumerate() {
            let value = field(&format!("{array}[{from}]")).get(state);
            field(&format!("{array}[{to}]")).set(&mut result, value);
        }
    }
    field("who").set(&mut result, image[field("who").get(state) as usize] as i32);
    result
}

/// Whether `f` commutes with a swap and a cycle of the ids, on a sample of states.
fn is_really_symmetric(network: &Network) -> bool {
    let run = |state: &[Word]| {
        let mut machine = Machine::new(network);
        machine.state = state.to_vec();
        for update in &network.edges[0].update {
            machine.evaluate(update).ok()?;
        }
        Some(machine.state)
    };
    let mut rng = Rng::with_seed(1);
    (0..300).all(|_| {
        let mut state = network.memory.initial().to_vec();
        for variable in &network.variables {
            let range = variable.field.range();
            variable.field.set(&mut state, rng.i32(range.low.max(-6)..=range.high.min(6)));
        }
        let after = run(&state);
        [[1, 0, 2], [1, 2, 0]].into_iter().all(|image| {
            run(&permuted(network, &state, image))
                == after.as_ref().map(|it| permuted(network, it, image))
        })
    })
}

const UNORDERED: &[&str] = &[
    // Maxima and minima.
    "for (i : id_t) m = m >? a[i];",
    "for (i : id_t) m = a[i] <? m;",
    "for (i : id_t) if (a[i] > m) m = a[i];",
    "for (i : id_t) m = m <= a[i] ? a[i] : m;",
    "for (i : id_t) if (on[i] && a[i] < m) m = a[i];",
    "for (i : id_t) if (a[i] >= m && on[i]) m = a[i];",
    "for (i : id_t) if (on[i]) m = m >? a[i] + 1;",
    "int x = 0; for (i : id_t) x = larger(x, a[i]); m = x;",
    "int x = 9; for (i : id_t) x = smaller(a[i], x); wide = x;",
    "for (i : id_t) raise(m, a[i]);",
    "for (i : id_t) { int x = a[i] * 2; if (x > wide) wide = x; }",
    "int x; for (i : id_t) { x = a[i]; if (x > m) m = x; }",
    "int x = -1; for (i : id_t) if (a[i] != 0 && (x == -1 || a[i] < x)) x = a[i]; wide = x;",
    "bool first = true; for (i : id_t) if (first || a[i] < m) { m = a[i]; first = false; }",
    "for (i : id_t) if (a[i] > m) { m = a[i]; flag = true; }",
    "for (i : id_t) if (a[i] > m) { k = m; m = a[i]; } else if (a[i] > k) k = a[i];",
    // Sums and counts, also where they may overflow.
    "int x = 0; for (i : id_t) x = x + a[i]; wide = x;",
    "int x = 0; for (i : id_t) x = on[i] ? x - a[i] : 1 + x; wide = x;",
    "for (i : id_t) s += a[i];",
    "for (i : id_t) if (on[i]) k++;",
    "for (i : id_t) if (on[i] && k < 2) k = k + 1;",
    "for (i : id_t) k = (k + a[i]) % 4;",
    "int x = 1; for (i : id_t) x *= a[i]; wide = x;",
    "int x = 0; for (i : id_t) x |= 1 << a[i]; wide = x;",
    "wide = sum (i : id_t) 6 / a[i];",
    // Flags.
    "for (i : id_t) flag = flag || on[i];",
    "for (i : id_t) flag = flag && a[i] > 0;",
    "for (i : id_t) flag &= on[i];",
    "for (i : id_t) flag ^= on[i];",
    "for (i : id_t) if (!flag && on[i]) flag = true;",
    "for (i : id_t) if (on[i]) flag = !flag;",
    // Several at once, and nested.
    "for (i : id_t) { m = m >? a[i]; wide += a[i]; flag |= on[i]; a[i] = 0; }",
    "for (i : id_t) for (j : id_t) if (i != j) wide = wide >? a[i] - a[j];",
    "int x; for (i : id_t) { x = 0; for (j : id_t) x += a[j] == a[i]; m = m >? x; }",
    // An error that every order meets.
    "for (i : id_t) a[i]++;",
];

/// These need ids that are integers.
const UNORDERED_COUNTING: &[&str] = &[
    "int i; for (i = 0; i < 3; i++) if (a[i] > m) m = a[i];",
    "int i; for (i = 2; i >= 0; i--) s += on[i];",
    "int i, j; for (i = 0; i <= 2; ++i) for (j = 0; j < 3; j = j + 1) flag |= i != j && a[i] == a[j];",
];

const ORDERED: &[&str] = &[
    "for (i : id_t) m = a[i];",
    "for (i : id_t) if (a[i] > m) { m = a[i]; who = i; }",
    "for (i : id_t) if (a[i] > m) { m = a[i]; k++; }",
    "for (i : id_t) if (a[i] > m) { m = a[i]; on[i] = true; }",
    "for (i : id_t) m = on[i] ? m >? a[i] : m <? a[i];",
    "for (i : id_t) if (m == 0) m = a[i];",
    "for (i : id_t) { m = m >? a[i]; wide += m; }",
    "for (i : id_t) wide = 2 * wide + a[i];",
    "for (i : id_t) s += a[i] - 2;",
    "for (i : id_t) if (on[i]) k++; else k--;",
    "for (i : id_t) flag = flag || 6 / a[i] > 2;",
    "for (i : id_t) { m = m >? a[i]; if (m == 2) return; }",
    "int x; for (i : id_t) { x = a[i]; m = m >? x; } k = x;",
    "int x = 0; for (i : id_t) { if (on[i]) x = a[i]; wide += x; }",
    "int i; for (i = 0; i < 3; i++) { s += on[i]; if (a[i] == 0) i = 2; }",
    "int i; for (i = 1; i < 3; i++) if (on[i]) m = a[i];",
];

#[test]
fn loops_whose_order_cannot_matter_keep_the_symmetry() {
    let over_scalars = UNORDERED.iter().map(|body| ("scalar[3]", body));
    let over_ranges = UNORDERED.iter().chain(UNORDERED_COUNTING).map(|body| ("int[0, 2]", body));
    let is_missed = |(ids, body): &(&str, &&str)| {
        let loaded = model(ids, body);
        assert!(is_really_symmetric(loaded.network()), "{body}");
        !is_found_symmetric(loaded.network())
    };
    let missed: Vec<_> = over_scalars.chain(over_ranges).filter(is_missed).collect();
    assert!(missed.is_empty(), "{missed:#?}");
}

#[test]
fn loops_whose_order_matters_break_the_symmetry() {
    for body in ORDERED {
        let loaded = model("int[0, 2]", body);
        assert!(!is_really_symmetric(loaded.network()), "{body}");
        assert!(!is_found_symmetric(loaded.network()), "{body}");
    }
}

fn random_statement(rng: &mut Rng, depth: u32) -> String {
    let mut pick = |choices: &[&'static str]| choices[rng.usize(..choices.len())];
    let target = pick(&["m", "m", "m", "k", "s", "wide", "flag", "x"]);
    let value =
        pick(&["a[i]", "a[i]", "a[i]", "on[i]", "1", "0", "a[i] - 1", "x", "m", "3 / a[i]"]);
    let op = pick(&[">?", ">?", "<?", "+", "+", "-", "*", "|", "&", "^", "&&", "||"]);
    let relation = pick(&[">", "<", ">=", "==", "!="]);
    let test = pick(&["on[i]", "on[i]", "a[i] > 1", "flag", "!flag", "m == 0", "k < 2"]);
    let other =
        pick(&["a[i] = 0;", "on[i] = flag;", "raise(m, a[i]);", "return;", "assert(m < 3);"]);
    match rng.u8(..if depth == 0 { 7 } else { 12 }) {
        0..=2 => format!("{target} = {target} {op} ({value});"),
        3 => format!("if ({value} {relation} {target}) {target} = {value};"),
        4 => format!("{target} = {}({target}, {value});", ["larger", "smaller"][rng.usize(..2)]),
        5 => format!("{target} = {value};"),
        6 => other.to_owned(),
        shape => {
            let [first, second] = [0, 1].map(|_| random_statement(rng, depth - 1));
            match shape {
                7 => format!("if ({test}) {{ {first} }}"),
                8 => format!("if ({test}) {{ {first} }} else {{ {second} }}"),
                9 => format!("{first} for (j : id_t) {{ {} }}", second.replace("a[i]", "a[j]")),
                _ => format!("{first} {second}"),
            }
        }
    }
}

#[test]
fn no_random_loop_is_wrongly_found_symmetric() {
    // How many loops are found asymmetric and symmetric.
    let mut counts = [0, 0];
    for seed in seeds(300) {
        let mut rng = Rng::with_seed(seed);
        let after = if rng.bool() { "wide = x;" } else { "" };
        let body =
            format!("int x = 0; for (i : id_t) {{ {} }} {after}", random_statement(&mut rng, 2));
        let loaded = model("int[0, 2]", &body);
        let is_found = is_found_symmetric(loaded.network());
        assert!(!is_found || is_really_symmetric(loaded.network()), "seed {seed}: {body}");
        counts[usize::from(is_found)] += 1;
    }
    println!("{counts:?}");
    assert!(counts.iter().all(|&count| 5 * count > seeds(300).count()), "{counts:?}");
}
