//! Small seeded networks as XTA text, and predicates over them. None has a run-time error.

mod plan;
mod writer;

use fastrand::Rng;

use plan::Plan;
use writer::{Twin, write};

/// A random network of one to three processes and clocks, with constants up to 4.
#[derive(Clone, Debug)]
pub struct RandomNetwork {
    plan: Plan,
    /// The generator as it was before the text was written, so that twins make the same choices.
    text_rng: Rng,
    text: String,
    rng: Rng,
}

/// What a network may have that integer time cannot follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    /// Nothing: it is closed.
    Closed,
    /// Strict bounds. Its twins are closed, and reach no more and no less than it does.
    Strict,
    /// Those, priorities and broadcast receivers with clock guards. Its twins promise nothing.
    HiddenStrict,
}

/// The clock atoms that a predicate may have. They are never negated inside it, but `A[]`, `A<>`
/// and the right of `-->` negate the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Atoms {
    /// None.
    None,
    /// At least one, all with `<=`, `>=` or `==`.
    Closed,
    /// At least one with `<`, `>` or `!=`, and perhaps closed ones.
    Strict,
}

impl RandomNetwork {
    /// The network for a seed.
    pub fn new(seed: u64, flavour: Flavour) -> RandomNetwork {
        let mut rng = Rng::with_seed(seed);
        let plan = Plan::new(&mut rng, flavour);
        let text_rng = rng.fork();
        let text = write(&plan, text_rng.clone(), Twin::Original);
        RandomNetwork { plan, text_rng, text, rng }
    }

    /// Its XTA text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The same with `x <= c - 1` for `x < c`, and `x >= c + 1` for `x > c`.
    pub fn tightened(&self) -> String {
        write(&self.plan, self.text_rng.clone(), Twin::Tightened)
    }

    /// The same with `<=` for `<`, and `>=` for `>`.
    pub fn relaxed(&self) -> String {
        write(&self.plan, self.text_rng.clone(), Twin::Relaxed)
    }

    /// Another state predicate, in parentheses. Half are mostly conjunctions that seldom hold, and
    /// half are their duals, so that `E<>` and `A[]` both get both verdicts.
    pub fn predicate(&mut self, atoms: Atoms) -> String {
        let (operators, signs) = match self.rng.bool() {
            true => (["&&", "&&", "&&", "||"], ["", "", "", "!"]),
            false => (["||", "||", "||", "&&"], ["!", "!", "!", ""]),
        };
        let mut predicate = self.leaf(atoms, &signs);
        for _ in 0..self.rng.usize(1..=3) {
            let atoms = match self.rng.u8(..6) {
                0 => atoms,
                1 if atoms != Atoms::None => Atoms::Closed,
                _ => Atoms::None,
            };
            let (leaf, operator) = (self.leaf(atoms, &signs), pick(&mut self.rng, &operators));
            predicate = format!("({leaf} {operator} {predicate})");
        }
        predicate
    }

    /// Another integer expression, for a `sup` or `inf`.
    pub fn integer(&mut self) -> String {
        pick(&mut self.rng, &["n", "n + b", "b - n", "2 * n - b"]).to_owned()
    }

    /// One of its clocks, as a query names it.
    pub fn clock(&mut self) -> String {
        let clock = self.rng.usize(..self.plan.clocks.len());
        self.plan.clocks[clock].in_query()
    }

    fn leaf(&mut self, atoms: Atoms, signs: &[&str]) -> String {
        let relations: &[_] = match atoms {
            Atoms::None => return self.discrete_leaf(signs),
            Atoms::Closed => &["<=", ">=", "<=", ">=", "=="],
            Atoms::Strict => &["<", ">", "<", ">", "!="],
        };
        let (relation, clock, other) = (pick(&mut self.rng, relations), self.clock(), self.clock());
        if clock != other && self.rng.u8(..8) == 0 {
            format!("{clock} - {other} {relation} {}", self.rng.i32(-1..=2))
        } else {
            format!("{clock} {relation} {}", self.rng.i32(1..=5))
        }
    }

    fn discrete_leaf(&mut self, signs: &[&str]) -> String {
        if self.rng.u8(..3) == 0 {
            return pick(&mut self.rng, writer::TESTS).to_owned();
        }
        let process = self.rng.usize(..self.plan.locations.len());
        let location = self.rng.usize(..self.plan.locations[process]);
        format!("{}P{process}.l{location}", pick(&mut self.rng, signs))
    }
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}
