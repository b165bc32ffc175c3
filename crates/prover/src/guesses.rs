//! What only a search can tell about clock bounds: their values where they are not constant, the
//! differences that are compared, and the values that the clocks in those are reset to.

use std::collections::BTreeSet;

use foldhash::HashMap;
use timedart_certify::{Step, Successor};
use timedart_network::{Atom, DbmConstraint, Expr};

/// A guess is raised to just the value that was seen this many times. After that it at least
/// doubles, so that a bound which keeps growing does not restart the search at each value.
const EXACT_RAISES: u32 = 4;

/// An atom, known by its place in memory.
type AtomId = usize;

/// What extrapolation is based on.
#[derive(Default)]
pub(crate) struct Guesses {
    bounds: HashMap<AtomId, Guess>,
    /// Each with its lower row on the left.
    pub(crate) differences: BTreeSet<DbmConstraint>,
    /// The largest value that a clock in a difference is reset to.
    reset: Guess,
}

#[derive(Clone, Copy, Default)]
struct Guess {
    value: i64,
    raises: u32,
}

/// A sign that the guesses are too small.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Surprise {
    Bound(AtomId, i64),
    Difference(DbmConstraint),
    Reset(i64),
}

impl Guesses {
    /// The largest constant that an atom may compare one of its clocks with.
    pub(crate) fn constant(&self, atom: &Atom) -> i64 {
        let bound = match atom.bound {
            Expr::Constant(value) if atom.minus.is_some() => i64::from(value).abs(),
            Expr::Constant(value) => value.into(),
            _ => self.bound(atom),
        };
        // After `x = r`, the bound `x - y <= c` compares `y` with `r - c`.
        if atom.minus.is_some() { bound + self.reset.value } else { bound }
    }

    /// What is unexpected in the bounds that were read for a state, and in its successors.
    pub(crate) fn surprises(
        &self,
        read: Vec<(&Atom, DbmConstraint)>,
        successors: &[Successor],
    ) -> Vec<Surprise> {
        let mut surprises = Vec::new();
        for (atom, constraint) in read {
            let ordered =
                if constraint.left < constraint.right { constraint } else { constraint.negated() };
            let mut value = -ordered.bound.value();
            if atom.minus.is_some() && ordered.left != ordered.right {
                value = value.abs();
                if !self.differences.contains(&ordered) {
                    surprises.push(Surprise::Difference(ordered));
                }
            }
            if !matches!(atom.bound, Expr::Constant(_)) && value > self.bound(atom) {
                surprises.push(Surprise::Bound(id(atom), value));
            }
        }
        for successor in successors {
            let Step::Action(_, resets) = &successor.step else { continue };
            for reset in resets.iter().filter(|reset| i64::from(reset.value) > self.reset.value) {
                let row = reset.clock.index() + 1;
                if self.differences.iter().any(|it| it.left == row || it.right == row) {
                    surprises.push(Surprise::Reset(reset.value.into()));
                }
            }
        }
        surprises
    }

    pub(crate) fn learn(&mut self, surprises: BTreeSet<Surprise>) {
        // The largest value comes first, so that each guess is raised once.
        for surprise in surprises.into_iter().rev() {
            match surprise {
                Surprise::Bound(atom, value) => self.bounds.entry(atom).or_default().raise(value),
                Surprise::Difference(constraint) => _ = self.differences.insert(constraint),
                Surprise::Reset(value) => self.reset.raise(value),
            }
        }
    }

    fn bound(&self, atom: &Atom) -> i64 {
        self.bounds.get(&id(atom)).map_or(0, |guess| guess.value)
    }
}

impl Guess {
    fn raise(&mut self, seen: i64) {
        if seen > self.value {
            self.value = if self.raises < EXACT_RAISES { seen } else { seen.max(2 * self.value) };
            self.raises += 1;
        }
    }
}

fn id(atom: &Atom) -> AtomId {
    std::ptr::from_ref(atom).addr()
}

/// The surprises of one attempt. It goes on for a while after the first, to gather more of them.
#[derive(Default)]
pub(crate) struct SurpriseLog {
    pub(crate) surprises: BTreeSet<Surprise>,
    expanded: usize,
    /// How many states had been expanded at the first surprise.
    first: Option<usize>,
}

impl SurpriseLog {
    /// Takes in those of one more expanded state.
    pub(crate) fn record(&mut self, surprises: Vec<Surprise>) {
        self.expanded += 1;
        if !surprises.is_empty() {
            self.first.get_or_insert(self.expanded);
            self.surprises.extend(surprises);
        }
    }

    /// Whether to start again. Doubling the work first keeps the number of restarts small.
    pub(crate) fn is_time_to_restart(&self) -> bool {
        self.first.is_some_and(|first| self.expanded > 2 * first + 256)
    }
}
