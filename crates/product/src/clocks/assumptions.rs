//! Assumptions about clock bounds that depend on variables.
//!
//! Extrapolation needs the largest constant that each clock is compared with. For a guard such as
//! `x <= n`, the declared range of `n` is usually far too large. So a search starts from a guess,
//! checks it whenever the bound is evaluated, and restarts with a larger guess if it is exceeded. A
//! search that ends without a restart has thereby verified the guess in every state that it met.

use foldhash::fast::FixedState;
use indexmap::IndexMap;
use timedart_network::{Atom, Cell, Condition, Expr, Network};
use timedart_parser::Span;

use super::differences::{DiagonalConstraint, TrackedDifferences};
use crate::equality;
use crate::network_facts::{conditions, fixed_clock};

/// Comparisons of the same clock with the same expression share one guess at their bound. To keep
/// the work linear, a comparison is matched against at most this many earlier ones.
const MOST_EARLIER_COMPARISONS: usize = 256;

/// A value that the search met and that its assumptions did not allow for. Pass it to
/// [`BoundAssumptions::refine`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BrokenAssumption(pub(crate) ValueBeyondAssumption);

/// Which assumption was broken, and by which value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ValueBeyondAssumption {
    /// The clock comparison at this span had a larger bound than was assumed.
    Bound(Span, i32),
    /// A clock that occurs in a difference was reset to a larger value than was assumed.
    Reset(i32),
    /// A clock difference was compared with a threshold that is not tracked yet.
    Diagonal(DiagonalConstraint),
}

/// The largest values that a search assumes for clock bounds and resets that depend on variables,
/// and the thresholds that it assumes clock differences to be compared with.
#[derive(Clone, Debug)]
pub struct BoundAssumptions {
    /// For the span of each comparison, the position of its guess in `bounds`. All instances of a
    /// template share a guess, and so do all comparisons of one clock with the same expression, so
    /// that one restart corrects them all.
    places: IndexMap<Span, usize, FixedState>,
    bounds: Vec<GuessedConstant>,
    reset: GuessedConstant,
    pub(crate) differences: TrackedDifferences,
}

/// The values in some [`BoundAssumptions`], without the tables that are derived from them.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct BoundGuesses {
    bounds: Vec<(Span, i32)>,
    reset: i32,
    diagonals: Vec<DiagonalConstraint>,
}

/// The largest value that a search assumes for one clock bound or reset, and how often the search
/// has had to raise it.
#[derive(Clone, Copy, Debug, Default)]
struct GuessedConstant {
    value: i32,
    misses: u32,
}

impl BoundAssumptions {
    /// Makes the first guesses. A bound that is an array element gets the array's largest initial
    /// value, and any other gets its value in the initial state, which `initially` computes.
    pub(crate) fn new<'n>(
        network: &'n Network,
        mut initially: impl FnMut(&'n Expr) -> i32,
    ) -> Self {
        let atoms = || conditions(network).flat_map(Condition::atoms);
        let mut places = IndexMap::default();
        let mut bounds = Vec::new();
        let mut firsts = Vec::<&Atom>::new();
        for atom in atoms().filter(|atom| atom.minus.is_none()) {
            let first = match &atom.bound {
                Expr::Constant(_) => continue,
                Expr::Load(place) => largest_element(network, place),
                bound => initially(bound),
            };
            let number = *places.entry(atom.span).or_insert_with(|| {
                let is_alike = |other: &&Atom| {
                    equality::places(&atom.clock, &other.clock)
                        && equality::expressions(&atom.bound, &other.bound)
                };
                let recent = firsts.len().saturating_sub(MOST_EARLIER_COMPARISONS);
                firsts[recent..].iter().position(is_alike).map(|it| recent + it).unwrap_or_else(
                    || {
                        firsts.push(atom);
                        firsts.len() - 1
                    },
                )
            });
            bounds.resize(firsts.len(), GuessedConstant::default());
            let guess = &mut bounds[number];
            guess.value = guess.value.max(first);
        }
        let known = atoms().filter_map(|atom| fixed_diagonal(network, atom));
        let differences = TrackedDifferences::new(network.memory.initial().len(), known);
        BoundAssumptions { places, bounds, reset: GuessedConstant::default(), differences }
    }

    /// Widens the assumptions so that they allow for the value, if they do not already. Searches
    /// that used the old assumptions must start again.
    pub fn refine(&mut self, refinement: BrokenAssumption) {
        match refinement.0 {
            ValueBeyondAssumption::Bound(span, value) => {
                let number = *self.places.entry(span).or_insert(self.bounds.len());
                self.bounds.resize(self.bounds.len().max(number + 1), GuessedConstant::default());
                self.bounds[number].raise(value);
            }
            ValueBeyondAssumption::Reset(value) => self.reset.raise(value),
            ValueBeyondAssumption::Diagonal(diagonal) => self.differences.add(diagonal),
        }
    }

    /// The guessed values without the tables that are derived from them, in a form that can be sent
    /// to another process of a cluster.
    pub fn guesses(&self) -> BoundGuesses {
        let pairs = self.differences.pairs.iter();
        let diagonals = pairs.flat_map(|(&(clock, minus), pair)| {
            pair.thresholds.iter().map(move |&bound| DiagonalConstraint { clock, minus, bound })
        });
        BoundGuesses {
            bounds: self.places.keys().map(|&span| (span, self.guess(span))).collect(),
            reset: self.reset.value,
            diagonals: diagonals.collect(),
        }
    }

    /// Rebuilds the assumptions that another process of a cluster has made for the same network.
    pub fn from_guesses(network: &Network, guesses: &BoundGuesses) -> Self {
        let guessed = |value| GuessedConstant { value, misses: 0 };
        let diagonals = guesses.diagonals.iter().copied();
        BoundAssumptions {
            places: guesses.bounds.iter().map(|&(span, _)| span).zip(0..).collect(),
            bounds: guesses.bounds.iter().map(|&(_, value)| guessed(value)).collect(),
            reset: guessed(guesses.reset),
            differences: TrackedDifferences::new(network.memory.initial().len(), diagonals),
        }
    }

    /// The number of words in a discrete state: the network's own, followed by those that track
    /// clock differences.
    pub fn words(&self) -> usize {
        self.differences.words
    }

    /// The number of thresholds that clock differences are compared with.
    pub fn thresholds(&self) -> usize {
        self.differences.pairs.values().map(|pair| pair.thresholds.len()).sum()
    }

    /// The largest value that the bound of a clock comparison is assumed to have.
    pub(crate) fn bound(&self, atom: &Atom) -> i32 {
        match atom.bound {
            Expr::Constant(value) => value,
            _ => self.guess(atom.span),
        }
    }

    /// The assumed maximum for the comparison at this span, whose bound is not a constant.
    #[inline]
    pub(crate) fn guess(&self, span: Span) -> i32 {
        self.places.get(&span).map_or(0, |&number| self.bounds[number].value)
    }

    /// The largest value that a clock in a difference is assumed to be reset to.
    pub(crate) fn reset(&self) -> i32 {
        self.reset.value
    }
}

impl GuessedConstant {
    /// Raises the guess to at least `value`. From the third time on it at least doubles, so that a
    /// bound that counts upwards causes only logarithmically many restarts.
    fn raise(&mut self, value: i32) {
        if value > self.value {
            self.misses += 1;
            let doubled = if self.misses > 2 { self.value.saturating_mul(2) } else { 0 };
            self.value = value.max(doubled);
        }
    }
}

fn fixed_diagonal(network: &Network, atom: &Atom) -> Option<DiagonalConstraint> {
    let Expr::Constant(value) = atom.bound else { return None };
    let clock = fixed_clock(network, &atom.clock)?;
    let minus = fixed_clock(network, atom.minus.as_ref()?)?;
    (clock != minus).then(|| DiagonalConstraint::deciding(clock, minus, atom.relation, value).0)
}

fn largest_element(network: &Network, place: &timedart_network::Place) -> i32 {
    let values = place.addresses().into_iter().map(|address| match network.memory.cell(address) {
        Cell::Variable(field) => field.get(network.memory.initial()),
        Cell::Constant(value) => value,
        Cell::Clock(_) | Cell::Channel(_) | Cell::Real(_) => 0,
    });
    values.max().unwrap_or(0)
}
