//! TChecker's guards and invariants, which are conjunctions, and unions of them.

use std::fmt::{self, Display, Formatter};

use timedart_network::BinaryOp;

use super::term::{Term, symbol};

/// A union of guards becomes one edge for each, so it may have no more than this.
const MOST_CASES: usize = 1024;

/// A conjunction that is read from the left. The default is `true`.
#[derive(Clone, Debug, Default)]
pub(super) struct Guard(Vec<Conjunct>);

#[derive(Clone, Debug)]
pub(super) enum Conjunct {
    Test(Term),
    Clock { clock: Term, relation: BinaryOp, bound: Term },
}

/// A disjunction of guards. The default is `false`.
#[derive(Clone, Debug, Default)]
pub(super) struct GuardDisjunction(Vec<Guard>);

impl Conjunct {
    fn negated(&self) -> Conjunct {
        match self.clone() {
            Conjunct::Test(test) => Conjunct::Test(test.negated()),
            Conjunct::Clock { clock, relation, bound } => {
                let relation = relation.negated().expect("a comparison has an opposite");
                Conjunct::Clock { clock, relation, bound }
            }
        }
    }
}

impl Guard {
    pub(super) fn and(mut self, conjunct: Conjunct) -> Guard {
        match (self.0.last_mut(), conjunct) {
            (_, Conjunct::Test(test)) if test.constant().is_some_and(|value| value != 0) => {}
            (Some(Conjunct::Test(last)), Conjunct::Test(test)) => {
                *last = Term::all([last.clone(), test]);
            }
            (_, conjunct) => self.0.push(conjunct),
        }
        self
    }

    pub(super) fn is_true(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns true only if the guard never holds, and evaluating it is never an error either.
    pub(super) fn is_false(&self) -> bool {
        self.tests().any(|test| test.is(0)) && !self.may_abort()
    }

    pub(super) fn may_abort(&self) -> bool {
        self.tests().any(Term::may_abort)
    }

    /// The number of nodes in its terms.
    pub(super) fn size(&self) -> u64 {
        let each = self.0.iter().map(|conjunct| match conjunct {
            Conjunct::Test(test) => test.size(),
            Conjunct::Clock { clock, bound, .. } => clock.size() + bound.size(),
        });
        each.sum()
    }

    fn tests(&self) -> impl Iterator<Item = &Term> {
        self.0.iter().filter_map(|conjunct| match conjunct {
            Conjunct::Test(test) => Some(test),
            Conjunct::Clock { .. } => None,
        })
    }

    /// The guard as one term, unless it mentions a clock.
    pub(super) fn clock_free(&self) -> Option<Term> {
        (self.tests().count() == self.0.len()).then(|| Term::all(self.tests().cloned()))
    }

    /// One case for each conjunct, in which it is the first that fails.
    fn negated(&self) -> GuardDisjunction {
        let cases = self
            .0
            .iter()
            .enumerate()
            .map(|(index, conjunct)| Guard(self.0[..index].to_vec()).and(conjunct.negated()));
        cases.collect()
    }
}

impl From<Term> for Guard {
    fn from(test: Term) -> Guard {
        Guard::default().and(Conjunct::Test(test))
    }
}

impl Display for Guard {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.0.iter().enumerate().try_for_each(|(index, conjunct)| {
            f.write_str(if index > 0 { " && " } else { "" })?;
            match conjunct {
                Conjunct::Test(test) => test.as_condition().fmt(f),
                Conjunct::Clock { clock, relation, bound } => {
                    write!(f, "{clock} {} {bound}", symbol(*relation))
                }
            }
        })
    }
}

impl GuardDisjunction {
    pub(super) fn guards(&self) -> &[Guard] {
        &self.0
    }

    /// The conjunction of two disjunctions of guards, unless it has too many cases.
    pub(super) fn and(&self, other: &GuardDisjunction) -> Option<GuardDisjunction> {
        let both = |first: &Guard, second: &Guard| {
            second.0.iter().cloned().fold(first.clone(), Guard::and)
        };
        let pairs = self.0.iter().flat_map(|a| other.0.iter().map(move |b| both(a, b)));
        (self.0.len() * other.0.len() <= MOST_CASES).then(|| pairs.collect())
    }

    /// The negation of this disjunction, unless it has too many cases.
    pub(super) fn negated(&self) -> Option<GuardDisjunction> {
        self.0.iter().try_fold(GuardDisjunction::from(Guard::default()), |rest, guard| {
            rest.and(&guard.negated())
        })
    }

    /// The union as one term, unless it mentions a clock.
    pub(super) fn clock_free(&self) -> Option<Term> {
        Some(Term::any(self.0.iter().map(Guard::clock_free).collect::<Option<Vec<_>>>()?))
    }
}

impl From<Guard> for GuardDisjunction {
    fn from(guard: Guard) -> GuardDisjunction {
        GuardDisjunction::from_iter([guard])
    }
}

impl From<Term> for GuardDisjunction {
    fn from(test: Term) -> GuardDisjunction {
        Guard::from(test).into()
    }
}

impl FromIterator<Guard> for GuardDisjunction {
    fn from_iter<I: IntoIterator<Item = Guard>>(guards: I) -> GuardDisjunction {
        GuardDisjunction(guards.into_iter().filter(|guard| !guard.is_false()).collect())
    }
}
