//! Guesses at what extrapolation needs and only a search can tell: the values of clock bounds that
//! depend on variables, the constraints on clock differences, and the values that the clocks in
//! those differences are reset to. A search that finds a guess too small corrects it and starts
//! again.

use std::collections::BTreeSet;

use foldhash::HashMap;
use timedart_certify::{Step, Successor, row_of};
use timedart_network::{Atom, DbmConstraint, Expr};

/// The first few times, a guess is raised to exactly the value that was seen. After this many, it
/// at least doubles, so that a bound which keeps growing does not restart the search at each value.
const EXACT_RAISES: u32 = 4;

/// Identifies an atom by its address, which is stable while the network and the claim are borrowed.
type AtomId = usize;

/// The current guesses.
#[derive(Default)]
pub(crate) struct BoundGuesses {
    /// The largest value of each bound that is not a constant.
    bounds: HashMap<AtomId, Guess>,
    /// The constraints on clock differences that have been evaluated. A constraint and its negation
    /// split a zone alike, so only the one with the lower row on the left is kept.
    pub(crate) differences: BTreeSet<DbmConstraint>,
    /// The largest value that a clock in a difference is reset to.
    reset: Guess,
}

#[derive(Clone, Copy, Default)]
struct Guess {
    value: i64,
    raises: u32,
}

/// Something that a search has met and the guesses do not allow for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum GuessCorrection {
    /// The bound of this atom had a larger value than was guessed.
    Bound(AtomId, i64),
    /// This constraint on a clock difference is new.
    Difference(DbmConstraint),
    /// A clock in a difference was reset to a larger value than was guessed.
    Reset(i64),
}

impl BoundGuesses {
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

    /// The corrections that one expanded state calls for, given the clock constraints that were
    /// evaluated for it and the resets that lead to its successors.
    pub(crate) fn corrections(
        &self,
        read: Vec<(&Atom, DbmConstraint)>,
        successors: &[Successor],
    ) -> Vec<GuessCorrection> {
        let mut corrections = Vec::new();
        for (atom, constraint) in read {
            let ordered =
                if constraint.left < constraint.right { constraint } else { constraint.negated() };
            let mut value = -ordered.bound.value();
            if atom.minus.is_some() && ordered.left != ordered.right {
                value = value.abs();
                if !self.differences.contains(&ordered) {
                    corrections.push(GuessCorrection::Difference(ordered));
                }
            }
            if !matches!(atom.bound, Expr::Constant(_)) && value > self.bound(atom) {
                corrections.push(GuessCorrection::Bound(id(atom), value));
            }
        }
        for successor in successors {
            let Step::Action(_, resets) = &successor.step else { continue };
            for reset in resets.iter().filter(|reset| i64::from(reset.value) > self.reset.value) {
                let row = row_of(reset.clock);
                if self.differences.iter().any(|it| it.left == row || it.right == row) {
                    corrections.push(GuessCorrection::Reset(reset.value.into()));
                }
            }
        }
        corrections
    }

    pub(crate) fn apply(&mut self, corrections: BTreeSet<GuessCorrection>) {
        // The largest value comes first, so that each guess is raised once.
        for correction in corrections.into_iter().rev() {
            match correction {
                GuessCorrection::Bound(atom, value) => {
                    self.bounds.entry(atom).or_default().raise(value)
                }
                GuessCorrection::Difference(constraint) => _ = self.differences.insert(constraint),
                GuessCorrection::Reset(value) => self.reset.raise(value),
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

/// The corrections that one attempt has found. The attempt continues for a while after the first,
/// so that one restart can apply many.
#[derive(Default)]
pub(crate) struct CorrectionLog {
    pub(crate) corrections: BTreeSet<GuessCorrection>,
    expanded: usize,
    /// How many states had been expanded when the first correction was found.
    first: Option<usize>,
}

impl CorrectionLog {
    /// Counts one more expanded state, and records its corrections.
    pub(crate) fn record(&mut self, corrections: Vec<GuessCorrection>) {
        self.expanded += 1;
        if !corrections.is_empty() {
            self.first.get_or_insert(self.expanded);
            self.corrections.extend(corrections);
        }
    }

    /// Whether to start again. The attempt first expands as many states again as it had at the
    /// first correction, which keeps the number of restarts small.
    pub(crate) fn is_time_to_restart(&self) -> bool {
        self.first.is_some_and(|first| self.expanded > 2 * first + 256)
    }
}
