//! Random models that use all of the language's code, and random states for them.

mod expression;
pub(crate) mod ranges;
mod real;

use fastrand::Rng;
use timedart_network::{Network, Word};

pub(crate) use self::real::{Doubles, concrete_state};

const DECLARATIONS: &str = "
typedef int[0,5] small;
typedef int[-3,12] mid;
typedef int[-2147483647 - 1, 2147483647] wide;
typedef struct { small a; wide w; mid b[3]; bool f; } rec;
typedef mid row[20];
typedef rec recs[4];
typedef small grid[3][int[2,5]];
const row TABLE = { 3, -1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, -3, 3, 2, 12, 8, 0 };
small s0, s1; mid m0, m1; int i0; meta int i1; wide w0, w1; bool b0, b1;
rec r0, r1; row a0, a1; recs q0, q1; grid g0;
clock x, y, z[4]; chan c[4];
";

const GLOBALS: [(&str, &[&str]); 9] = [
    ("small", &["s0", "s1"]),
    ("mid", &["m0", "m1"]),
    ("int", &["i0", "i1"]),
    ("wide", &["w0", "w1"]),
    ("bool", &["b0", "b1"]),
    ("rec", &["r0", "r1"]),
    ("row", &["a0", "a1"]),
    ("recs", &["q0", "q1"]),
    ("grid", &["g0"]),
];

const SCALARS: [&str; 5] = ["small", "mid", "int", "wide", "bool"];
const AGGREGATES: [&str; 4] = ["rec", "row", "recs", "grid"];

/// The most rounds of loops and calls that one function may take.
const COST: u64 = 2_000;

type Type = &'static str;

#[derive(Clone)]
struct Variable {
    name: String,
    ty: Type,
    /// Whether the code being written may assign it.
    mutable: bool,
}

#[derive(Clone)]
struct Function {
    name: String,
    result: Type,
    /// Each one's type, and what is written around that.
    parameters: Vec<(&'static str, Type, &'static str)>,
    pure: bool,
    cost: u64,
}

struct ModelWriter<'r> {
    rng: &'r mut Rng,
    doubles: Doubles,
    variables: Vec<Variable>,
    functions: Vec<Function>,
    /// Whether the code being written must leave the state alone.
    pure: bool,
    result: Type,
    /// How often the loops around this point run it, and the rounds that are spent so far.
    rounds: u64,
    cost: u64,
    names: u32,
}

/// A model with one location, whose edges have random labels.
pub(crate) fn model(rng: &mut Rng, doubles: Doubles) -> String {
    let mut writer = ModelWriter {
        rng,
        doubles,
        variables: Vec::new(),
        functions: Vec::new(),
        pure: true,
        result: "void",
        rounds: 1,
        cost: 0,
        names: 0,
    };
    let functions: String = (0..7).map(|_| writer.function()).collect();
    let edges: Vec<_> = (0..8).map(|_| writer.edge()).collect();
    let reals = doubles.declarations();
    let edges = edges.join(",\n");
    format!(
        "{DECLARATIONS}{reals}{functions}process P() {{ state a; init a; trans\n{edges};\n}}\nsystem P;"
    )
}

/// Mostly small values, with some at the ends of their ranges, and now and then any bits at all.
pub(crate) fn state(network: &Network, rng: &mut Rng) -> Vec<Word> {
    let mut state = network.memory.initial().to_vec();
    if rng.u8(..12) == 0 {
        state.fill_with(|| rng.u64(..));
        return state;
    }
    let spread = rng.i32(1..8);
    for field in network.variables.iter().map(|variable| variable.field) {
        let (low, high) = (field.range().low, field.range().high);
        let value = match rng.u8(..12) {
            0 => low,
            1 => high,
            2 => rng.i32(low..=high),
            _ => rng.i32(-spread / 2..=spread).clamp(low, high),
        };
        field.set(&mut state, value);
    }
    state
}

impl ModelWriter<'_> {
    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.rng.u32(..odds) == 0
    }

    fn any_type(&mut self) -> Type {
        if self.wants_real() {
            return self.pick(&real::TYPES);
        }
        if self.one_in(3) { self.pick(&AGGREGATES) } else { self.pick(&SCALARS) }
    }

    fn declare(&mut self, ty: Type, mutable: bool) -> String {
        self.names += 1;
        let name = format!("v{}", self.names);
        self.variables.push(Variable { name: name.clone(), ty, mutable });
        name
    }

    fn begin(&mut self, pure: bool) {
        let global = |ty, name: &&str| Variable { name: name.to_string(), ty, mutable: !pure };
        let each =
            |&(ty, names): &(Type, &'static [&str])| names.iter().map(move |it| global(ty, it));
        self.variables = GLOBALS.iter().flat_map(each).collect();
        self.variables.push(Variable { name: "TABLE".into(), ty: "row", mutable: false });
        self.declare_global_reals(pure);
        self.pure = pure;
        self.cost = 1;
    }

    fn edge(&mut self) -> String {
        self.begin(true);
        let guard = self.integer(3);
        let clock = self.index(4);
        let bound = match self.doubles {
            Doubles::InState => self.real(2),
            _ => format!("({}) % 100", self.integer(1)),
        };
        let channel = self.index(4);
        self.begin(false);
        let updates: Vec<_> = (0..self.rng.u8(1..4)).map(|_| self.effect(3)).collect();
        let guard = format!("({guard}) && z[{clock}] <= {bound}");
        format!("a -> a {{ guard {guard}; sync c[{channel}]!; assign {}; }}", updates.join(", "))
    }

    fn function(&mut self) -> String {
        let pure = self.rng.bool();
        self.begin(pure);
        self.result = self.pick(&["void", "wide", "wide", "int", "bool", "small", "rec"]);
        if self.wants_real() {
            self.result = self.pick(&["double", "double", "drec"]);
        }
        let mut parameters = Vec::new();
        let mut written = Vec::new();
        for _ in 0..self.rng.u8(..4) {
            let ty = self.any_type();
            let (before, after) = self.pick(&[("", ""), ("", ""), ("", "&"), ("const ", "&")]);
            let before = if pure && after == "&" { "const " } else { before };
            parameters.push((before, ty, after));
            written.push(format!("{before}{ty} {after}{}", self.declare(ty, before.is_empty())));
        }
        let depth = self.rng.u32(..4);
        let name = format!("f{}", self.functions.len());
        let body = self.block(depth);
        let end = self.leave();
        let ModelWriter { result, cost, .. } = *self;
        self.functions.push(Function { name: name.clone(), result, parameters, pure, cost });
        format!("{result} {name}({}) {{\n{body}{end}\n}}\n", written.join(", "))
    }

    fn leave(&mut self) -> String {
        match self.result {
            "void" => "return;".into(),
            ty => format!("return {};", self.value(ty, 2)),
        }
    }

    /// Declarations and statements. The caller closes their scope.
    fn block(&mut self, depth: u32) -> String {
        let mut text = String::new();
        for _ in 0..self.rng.u32(..=depth + 1) {
            let ty = self.any_type();
            let value =
                if self.rng.bool() { format!(" = {}", self.value(ty, 1)) } else { "".into() };
            text += &format!("{ty} {}{value};\n", self.declare(ty, true));
        }
        for _ in 0..self.rng.u32(..=depth + 2) {
            text += &self.statement(depth);
        }
        text
    }

    /// A block in braces that runs up to this often, and ends with `last`.
    fn braced(&mut self, depth: u32, rounds: u64, last: &str) -> String {
        let scope = self.variables.len();
        let outer = self.rounds;
        self.rounds *= rounds.max(1);
        self.cost += self.rounds;
        let block = self.block(depth - 1);
        self.variables.truncate(scope);
        self.rounds = outer;
        format!("{{\n{block}{last}}}\n")
    }

    fn statement(&mut self, depth: u32) -> String {
        let scope = self.variables.len();
        let text = match self.rng.u8(..if depth == 0 { 5 } else { 12 }) {
            0 if self.one_in(8) => format!("assert({});\n", self.integer(2)),
            0 => format!("if ({}) {}\n", self.test(2), self.leave()),
            1..5 => format!("{};\n", self.effect(2)),
            5 | 6 => format!("if ({}) {}", self.test(2), self.braced(depth, 1, "")),
            7 => {
                let test = self.test(2);
                format!(
                    "if ({test}) {}else {}",
                    self.braced(depth, 1, ""),
                    self.braced(depth, 1, "")
                )
            }
            _ => self.repetition(depth),
        };
        self.variables.truncate(scope);
        text
    }

    fn repetition(&mut self, depth: u32) -> String {
        let rounds = if self.rounds > 20 { 2 } else { self.pick(&[1, 2, 3, 4, 20]) };
        let bound = if self.one_in(3) { self.index(rounds as i32) } else { rounds.to_string() };
        let also = self.test(1);
        let i = self.declare("int", false);
        let (head, last, tail) = match self.rng.u8(..6) {
            0 => (format!("for ({i} : int[0,{}])", rounds - 1), "".into(), "".into()),
            1 => (format!("for ({i} = 0; {i} < {bound}; {i}++)"), "".into(), "".into()),
            2 => (format!("for ({i} = {bound}; {i} > 0; {i} -= 1)"), "".into(), "".into()),
            3 => (format!("while ({i} < {bound} && {also})"), format!("{i} = {i} + 1;"), "".into()),
            4 => (format!("while ({i}++ < {bound})"), format!("if ({also}) {i} += 2;"), "".into()),
            _ => ("do".into(), "".to_string(), format!("while (++{i} < {bound});")),
        };
        format!("{{ int {i}; {head} {}{tail} }}\n", self.braced(depth, rounds, &last))
    }
}
