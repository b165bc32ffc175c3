//! Small seeded networks as XTA text, and predicates over them.

mod draft;
mod kinds;
mod plain;
mod vocabulary;

use fastrand::Rng;

use draft::{Draft, Strictness, render};
use vocabulary::Vocabulary;

/// A random network of a few processes and clocks, with constants up to 4 unless it is scaled.
#[derive(Clone, Debug)]
pub struct RandomNetwork {
    draft: Draft,
    scale: u32,
    text: String,
    rng: Rng,
}

/// What a network is made to test. Each says whether it can make a run-time error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// One to three unrelated processes, with all the features of clocks and channels. No errors.
    Plain,
    /// Instances of one template with unequal arguments of every sort, and scalars. No errors.
    Parameters,
    /// Guards, updates, invariants and functions that can fail. About half reach an error.
    Faulty,
    /// Two to four interchangeable instances, though some start from unequal values. No errors.
    Symmetric,
    /// The same with one breach: see [`RandomNetwork::symmetric_twin`]. A few reach an error.
    NearlySymmetric,
    /// Three or four processes that take many steps at one instant. Some reach an error.
    Urgent,
    /// Variables that are often written before they are next read. Some reach an error, and some
    /// read a meta variable in a later step than wrote it.
    DeadVariables,
}

impl Kind {
    /// Every kind.
    pub const ALL: [Kind; 7] = [
        Kind::Plain,
        Kind::Parameters,
        Kind::Faulty,
        Kind::Symmetric,
        Kind::NearlySymmetric,
        Kind::Urgent,
        Kind::DeadVariables,
    ];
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
    /// The [`Kind::Plain`] network for a seed.
    pub fn new(seed: u64, flavour: Flavour) -> RandomNetwork {
        RandomNetwork::of(Kind::Plain, seed, flavour)
    }

    /// The network of a kind for a seed.
    pub fn of(kind: Kind, seed: u64, flavour: Flavour) -> RandomNetwork {
        let mut rng = Rng::with_seed(seed);
        let draft = kinds::draft(kind, &mut rng, flavour);
        RandomNetwork::from_draft(draft, 1, rng)
    }

    /// Its XTA text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The same with `x <= c - 1` for `x < c`, and `x >= c + 1` for `x > c`.
    pub fn tightened(&self) -> String {
        render(&self.draft.text, Strictness::Tightened, self.scale)
    }

    /// The same with `<=` for `<`, and `>=` for `>`.
    pub fn relaxed(&self) -> String {
        render(&self.draft.text, Strictness::Relaxed, self.scale)
    }

    /// The same with every time multiplied. From here on it gives the same predicates, integers and
    /// clocks as this one, with their times multiplied too, so the two have the same verdicts.
    pub fn scaled(&self, factor: u32) -> RandomNetwork {
        RandomNetwork::from_draft(self.draft.clone(), self.scale * factor, self.rng.clone())
    }

    /// A [`Kind::NearlySymmetric`] network without its breach, and with the same variables and
    /// locations. Any other kind is its own twin.
    pub fn symmetric_twin(&self) -> RandomNetwork {
        RandomNetwork::from_draft(self.draft.mended(), self.scale, self.rng.clone())
    }

    /// Another state predicate, in parentheses. Half are mostly conjunctions that seldom hold, and
    /// half are their duals, so that `E<>` and `A[]` both get both verdicts.
    ///
    /// Most predicates on the symmetric kinds treat all instances alike, and the rest name some.
    pub fn predicate(&mut self, atoms: Atoms) -> String {
        let (vocabulary, rng) = self.vocabulary();
        render(&vocabulary.predicate(rng, atoms), Strictness::Kept, self.scale)
    }

    /// Another integer expression, for a `sup` or `inf`.
    pub fn integer(&mut self) -> String {
        let (vocabulary, rng) = self.vocabulary();
        pick(rng, &vocabulary.integers)
    }

    /// One of its clocks, as a query names it.
    pub fn clock(&mut self) -> String {
        let (vocabulary, rng) = self.vocabulary();
        pick(rng, &vocabulary.clocks)
    }

    fn from_draft(draft: Draft, scale: u32, rng: Rng) -> RandomNetwork {
        RandomNetwork { text: render(&draft.text, Strictness::Kept, scale), draft, scale, rng }
    }

    fn vocabulary(&mut self) -> (&Vocabulary, &mut Rng) {
        let vocabulary = match &self.draft.vocabularies[..] {
            [only] => only,
            several => &several[self.rng.usize(..several.len())],
        };
        (vocabulary, &mut self.rng)
    }
}

pub(crate) fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

pub(crate) fn chance(rng: &mut Rng, percent: u8) -> bool {
    rng.u8(..100) < percent
}

fn owned(texts: &[&str]) -> Vec<String> {
    texts.iter().map(|&text| text.to_owned()).collect()
}
