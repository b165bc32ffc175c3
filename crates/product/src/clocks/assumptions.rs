//! What the flat automaton takes for granted about values that only a search can find.
//!
//! A variable's type is far too coarse a bound on the constants that a clock is compared with. So
//! a search starts from a guess, checks it at every evaluation, and restarts with a better one when
//! it fails. A search that ends without that has proved the guess for all it met.

use foldhash::fast::FixedState;
use indexmap::IndexMap;
use timedart_network::{Atom, Cell, ClockId, Condition, Expr, Network};
use timedart_parser::Span;

use super::constraint::Bound;
use super::differences::{DiagonalConstraint, TrackedDifferences};
use crate::equality;
use crate::places::{conditions, fixed_clock};

/// The earlier comparisons that a new one is held against, which keeps that work linear.
const MOST_COMPARED: usize = 256;

/// A guess that proved too low. [`BoundAssumptions::refine`] corrects it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BrokenAssumption(pub(crate) UnexpectedConstant);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum UnexpectedConstant {
    /// The comparison written here had a larger bound.
    Bound(Span, i32),
    /// A clock in a difference was reset to a larger value.
    Reset(i32),
    /// A difference was tested against a new threshold.
    Diagonal(DiagonalConstraint),
}

/// The guesses that a search works with.
#[derive(Clone, Debug)]
pub struct BoundAssumptions {
    /// By comparison, its guess. That is shared by all processes of a template, and by all comparisons
    /// of one clock with one expression, so that one restart serves them all.
    places: IndexMap<Span, usize, FixedState>,
    bounds: Vec<GuessedConstant>,
    reset: GuessedConstant,
    pub(crate) differences: TrackedDifferences,
}

#[derive(Clone, Copy, Debug, Default)]
struct GuessedConstant {
    value: i32,
    misses: u32,
}

impl BoundAssumptions {
    /// Guesses from the initial state, where `initially` evaluates a bound, and from constant tables.
    pub(crate) fn new<'n>(
        network: &'n Network,
        mut initially: impl FnMut(&'n Expr) -> i32,
    ) -> Self {
        let atoms = || conditions(network).flat_map(Condition::atoms);
        let (mut places, mut bounds) = (IndexMap::default(), Vec::new());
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
                let recent = firsts.len().saturating_sub(MOST_COMPARED);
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

    /// Corrects a guess, unless that has been done. Any search must then start afresh.
    pub fn refine(&mut self, refinement: BrokenAssumption) {
        match refinement.0 {
            UnexpectedConstant::Bound(span, value) => {
                let number = *self.places.entry(span).or_insert(self.bounds.len());
                self.bounds.resize(self.bounds.len().max(number + 1), GuessedConstant::default());
                self.bounds[number].raise(value);
            }
            UnexpectedConstant::Reset(value) => self.reset.raise(value),
            UnexpectedConstant::Diagonal(diagonal) => self.differences.add(diagonal),
        }
    }

    /// Its guesses, in a form that another process can be sent.
    pub fn to_numbers(&self) -> Vec<i64> {
        let mut numbers = vec![self.reset.value.into(), self.places.len() as i64];
        for &span in self.places.keys() {
            numbers.extend([span.start.into(), span.end.into(), i64::from(self.guess(span))]);
        }
        for (&(clock, minus), pair) in &self.differences.pairs {
            let each = pair.thresholds.iter();
            numbers
                .extend(each.flat_map(|bound| [clock.0.into(), minus.0.into(), bound.to_bits()]));
        }
        numbers
    }

    /// The same guesses again, from [their numbers](Self::to_numbers).
    pub fn from_numbers(network: &Network, numbers: &[i64]) -> Option<Self> {
        let (&[reset, count], rest) = numbers.split_first_chunk()?;
        let (bounds, diagonals) = rest.as_chunks().0.split_at_checked(count.try_into().ok()?)?;
        let guess = |value: i64| Some(GuessedConstant { value: value.try_into().ok()?, misses: 0 });
        let bounds = bounds.iter().map(|&[start, end, value]| {
            Some((Span { start: start.try_into().ok()?, end: end.try_into().ok()? }, guess(value)?))
        });
        let diagonals = diagonals.iter().map(|&[clock, minus, bound]| {
            let [clock, minus] = [clock, minus].map(|id| id.try_into().ok().map(ClockId));
            Some(DiagonalConstraint {
                clock: clock?,
                minus: minus?,
                bound: Bound::from_bits(bound),
            })
        });
        let diagonals = diagonals.collect::<Option<Vec<_>>>()?.into_iter();
        let (spans, bounds): (Vec<_>, _) = bounds.collect::<Option<_>>()?;
        Some(BoundAssumptions {
            places: spans.into_iter().zip(0..).collect(),
            bounds,
            reset: guess(reset)?,
            differences: TrackedDifferences::new(network.memory.initial().len(), diagonals),
        })
    }

    /// The words in a discrete state: the network's, and then those that hold clock differences.
    pub fn words(&self) -> usize {
        self.differences.words
    }

    /// The number of thresholds that clock differences are compared with.
    pub fn thresholds(&self) -> usize {
        self.differences.pairs.values().map(|pair| pair.thresholds.len()).sum()
    }

    /// The largest value that an atom's bound is taken to have.
    pub(crate) fn bound(&self, atom: &Atom) -> i32 {
        match atom.bound {
            Expr::Constant(value) => value,
            _ => self.guess(atom.span),
        }
    }

    /// The same for the comparison written here, whose bound is no constant.
    #[inline]
    pub(crate) fn guess(&self, span: Span) -> i32 {
        self.places.get(&span).map_or(0, |&number| self.bounds[number].value)
    }

    /// The largest value that a clock in a difference is taken to be reset to.
    pub(crate) fn reset(&self) -> i32 {
        self.reset.value
    }
}

impl GuessedConstant {
    /// Exact at first, then doubling, so that a counter costs few restarts.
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
    let (clock, minus) =
        (fixed_clock(network, &atom.clock)?, fixed_clock(network, atom.minus.as_ref()?)?);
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
