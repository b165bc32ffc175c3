//! What the flat automaton takes for granted about values that only a search can find.
//!
//! A variable's type is far too coarse a bound on the constants that a clock is compared with. So
//! the automaton starts from a guess, checks it at every evaluation, and asks for a restart with a
//! better one when it fails. A search that ends without that has proved the guess for all it met.

use foldhash::fast::FixedState;
use indexmap::{IndexMap, IndexSet};
use timedart_network::{Atom, Cell, ClockId, Condition, Expr, Machine, Network, Relation};
use timedart_parser::Span;

use crate::guard::fixed_clock;
use crate::{Bound, Constraint, Side};

/// A guess that proved too low. [`Automaton::refine`](crate::Automaton::refine) corrects it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refinement(pub(crate) Finding);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Finding {
    /// The comparison written here had a larger bound.
    Bound(Span, i32),
    /// A clock in a difference was reset to a larger value.
    Reset(i32),
    /// A difference was tested that has no bit yet.
    Diagonal(Diagonal),
}

/// `clock - minus` within a bound. Its truth changes only at resets, and is kept as a hidden bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Diagonal {
    pub(crate) clock: ClockId,
    pub(crate) minus: ClockId,
    pub(crate) bound: Bound,
}

#[derive(Debug, Default)]
pub(crate) struct Assumptions {
    /// By comparison, shared by all processes of a template so that one restart serves them all.
    bounds: IndexMap<Span, Guess, FixedState>,
    reset: Guess,
    pub(crate) diagonals: IndexSet<Diagonal, FixedState>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Guess {
    value: i32,
    misses: u32,
}

impl Diagonal {
    /// The diagonal that decides a comparison, and the truth it has where the comparison holds.
    pub(crate) fn deciding(
        clock: ClockId,
        minus: ClockId,
        relation: Relation,
        value: i32,
    ) -> (Self, bool) {
        let Constraint { side, bound, .. } = Constraint::new(clock, relation, value.into());
        let (clock, minus) = if side == Side::Upper { (clock, minus) } else { (minus, clock) };
        if clock <= minus {
            (Diagonal { clock, minus, bound }, true)
        } else {
            (Diagonal { clock: minus, minus: clock, bound: bound.negated() }, false)
        }
    }

    pub(crate) fn holds_at(self, clock: i32, minus: i32) -> bool {
        Bound::at_most(i64::from(clock) - i64::from(minus)) <= self.bound
    }
}

impl Assumptions {
    /// Guesses from the initial state and from constant tables.
    pub(crate) fn new(network: &Network) -> Self {
        let mut assumptions = Assumptions::default();
        let mut machine = Machine::new(network);
        let locations = network.processes.iter().flat_map(|process| &process.locations);
        let invariants = locations.map(|location| &location.invariant);
        let guards = network.edges.iter().map(|edge| &edge.guard);
        for atom in invariants.chain(guards).flat_map(Condition::atoms) {
            match (&atom.minus, &atom.bound) {
                (None, Expr::Constant(_)) => {}
                (None, bound) => {
                    let guess = assumptions.bounds.entry(atom.span).or_default();
                    guess.value = guess.value.max(first_guess(network, &mut machine, bound));
                }
                (Some(minus), &Expr::Constant(value)) => {
                    if let Some((clock, minus)) =
                        fixed_clock(network, &atom.clock).zip(fixed_clock(network, minus))
                        && clock != minus
                    {
                        assumptions
                            .diagonals
                            .insert(Diagonal::deciding(clock, minus, atom.relation, value).0);
                    }
                }
                (Some(_), _) => {}
            }
        }
        assumptions
    }

    /// The largest value that an atom's bound is taken to have.
    #[inline]
    pub(crate) fn bound(&self, atom: &Atom) -> i32 {
        match atom.bound {
            Expr::Constant(value) => value,
            _ => self.bounds.get(&atom.span).map_or(0, |guess| guess.value),
        }
    }

    /// The largest value that a clock in a difference is taken to be reset to.
    pub(crate) fn reset(&self) -> i32 {
        self.reset.value
    }

    pub(crate) fn correct(&mut self, finding: Finding) {
        match finding {
            Finding::Bound(span, value) => self.bounds.entry(span).or_default().raise(value),
            Finding::Reset(value) => self.reset.raise(value),
            Finding::Diagonal(diagonal) => _ = self.diagonals.insert(diagonal),
        }
    }
}

impl Guess {
    /// Exact at first, then doubling, so that a counter costs few restarts.
    fn raise(&mut self, value: i32) {
        self.misses += 1;
        self.value = if self.misses <= 2 { value } else { value.max(self.value.saturating_mul(2)) };
    }
}

fn first_guess(network: &Network, machine: &mut Machine, bound: &Expr) -> i32 {
    let Expr::Load(place) = bound else { return machine.evaluate(bound).unwrap_or(0) };
    let values = place.addresses().into_iter().map(|address| match network.memory.cell(address) {
        Cell::Variable(field) => field.get(network.memory.initial()),
        Cell::Constant(value) => value,
        Cell::Clock(_) | Cell::Channel(_) => 0,
    });
    values.max().unwrap_or(0)
}
