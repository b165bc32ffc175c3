//! Finds the convex parts of a formula, whatever holds the clock values.

use timedart_product::{ClockFormula, Constraint, DifferenceConstraint};

use crate::budget::{Budget, SearchResult};

/// A convex set of clock values that atoms can cut down.
pub(crate) trait ConvexSet: Clone {
    /// Whether the atom may hold somewhere in the set. A doubt is a yes.
    fn allows(&self, atom: DifferenceConstraint) -> bool;

    /// Keeps the part where the atom holds. Returns `false` if there is none.
    fn restrict(&mut self, atom: DifferenceConstraint) -> bool;

    /// Whether the atom holds all over the set. A doubt is a no.
    fn entails(&self, atom: DifferenceConstraint) -> bool {
        !self.allows(atom.negated())
    }

    /// May drop the part where the atom holds. Returns `false` if nothing is left.
    fn exclude(&mut self, atom: DifferenceConstraint) -> bool {
        self.restrict(atom.negated())
    }
}

/// A part of `set` where a formula holds, if there is any.
pub(crate) fn satisfy<C: ConvexSet>(
    set: C,
    formula: &ClockFormula,
    budget: &Budget,
) -> SearchResult<Option<C>> {
    if refuted(&set, formula, true) {
        return Ok(None);
    }
    ConvexParts::new(set, formula).next(budget)
}

/// The convex parts of a set that together are all of it where a formula holds.
pub(crate) struct ConvexParts<'f, C> {
    untried: Vec<SearchBranch<'f, C>>,
}

struct SearchBranch<'f, C> {
    set: C,
    next: &'f ClockFormula,
    /// Disjunctions, put off until no atom is left to narrow them.
    choices: Vec<&'f [ClockFormula]>,
}

impl<'f, C: ConvexSet> ConvexParts<'f, C> {
    pub(crate) fn new(set: C, formula: &'f ClockFormula) -> Self {
        ConvexParts { untried: vec![SearchBranch { set, next: formula, choices: Vec::new() }] }
    }

    pub(crate) fn next(&mut self, budget: &Budget) -> SearchResult<Option<C>> {
        while let Some(SearchBranch { mut set, next, mut choices }) = self.untried.pop() {
            if !assume(&mut set, next, &mut choices) {
                continue;
            }
            choices.retain(|choice| {
                !choice.iter().any(|alternative| refuted(&set, alternative, false))
            });
            let open = |choice: &[ClockFormula]| {
                choice.iter().filter(|alternative| !refuted(&set, alternative, true)).count()
            };
            let Some(narrowest) = (0..choices.len()).min_by_key(|&index| open(choices[index]))
            else {
                return Ok(Some(set));
            };
            budget.poll()?;
            self.split(set, choices.swap_remove(narrowest), &choices);
        }
        Ok(None)
    }

    /// Each alternative is tried only where the atoms before it fail, so nothing is searched twice.
    fn split(
        &mut self,
        mut rest: C,
        alternatives: &'f [ClockFormula],
        choices: &[&'f [ClockFormula]],
    ) {
        for next in alternatives {
            if refuted(&rest, next, true) {
                continue;
            }
            self.untried.push(SearchBranch { set: rest.clone(), next, choices: choices.to_vec() });
            if matches!(next, ClockFormula::Atom(atom) if !rest.exclude(*atom)) {
                break;
            }
        }
    }
}

fn assume<'f>(
    set: &mut impl ConvexSet,
    formula: &'f ClockFormula,
    choices: &mut Vec<&'f [ClockFormula]>,
) -> bool {
    match formula {
        ClockFormula::Atom(atom) => set.restrict(*atom),
        ClockFormula::All(members) => members.iter().all(|member| assume(set, member, choices)),
        ClockFormula::Any(alternatives) => {
            choices.push(alternatives);
            true
        }
    }
}

/// Whether a look at each atom alone shows that the formula nowhere has this truth.
fn refuted(set: &impl ConvexSet, formula: &ClockFormula, truth: bool) -> bool {
    match (formula, truth) {
        (ClockFormula::Atom(atom), true) => !set.allows(*atom),
        (ClockFormula::Atom(atom), false) => set.entails(*atom),
        (ClockFormula::All(members), true) | (ClockFormula::Any(members), false) => {
            members.iter().any(|member| refuted(set, member, truth))
        }
        (ClockFormula::Any(members), true) | (ClockFormula::All(members), false) => {
            members.iter().all(|member| refuted(set, member, truth))
        }
    }
}

/// Bounds on single clocks, within some set that `admits` knows.
///
/// A zone with separate L and U knows the formula's own atoms but not their negations, so it is
/// never asked about those.
#[derive(Clone)]
pub(crate) struct ConstraintSet<F> {
    pub(crate) constraints: Vec<Constraint>,
    admits: F,
}

impl<F: Fn(&[Constraint]) -> bool + Clone> ConstraintSet<F> {
    pub(crate) fn within(admits: F) -> Self {
        ConstraintSet { constraints: Vec::new(), admits }
    }
}

impl<F: Fn(&[Constraint]) -> bool + Clone> ConvexSet for ConstraintSet<F> {
    fn allows(&self, atom: DifferenceConstraint) -> bool {
        atom.single().is_none_or(|constraint| {
            constraint.meets(&self.constraints) && (self.admits)(&[constraint])
        })
    }

    fn restrict(&mut self, atom: DifferenceConstraint) -> bool {
        let constraint = atom.single().expect("formulas with differences are solved on matrices");
        let meets = constraint.meets(&self.constraints);
        self.constraints.push(constraint);
        meets && (self.admits)(&self.constraints)
    }

    fn entails(&self, atom: DifferenceConstraint) -> bool {
        atom.single().is_some_and(|constraint| !constraint.negated().meets(&self.constraints))
    }

    fn exclude(&mut self, _: DifferenceConstraint) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use timedart_network::{ClockId, Relation};

    use super::*;
    use crate::budget::Watchdog;

    fn random(rng: &mut fastrand::Rng, depth: u32) -> ClockFormula {
        let relations =
            [Relation::Less, Relation::LessEqual, Relation::GreaterEqual, Relation::Greater];
        match (depth, rng.bool()) {
            (0, _) => {
                Constraint::new(ClockId(rng.u32(..2)), relations[rng.usize(..4)], 2 * rng.i64(1..4))
                    .into()
            }
            (_, true) => random(rng, depth - 1).and(random(rng, depth - 1)),
            (_, false) => random(rng, depth - 1).or(random(rng, depth - 1)),
        }
    }

    #[test]
    fn the_parts_of_a_formula_are_exactly_where_it_holds() {
        let (budget, mut rng) =
            (Watchdog::new(Default::default()).budget(None, None), fastrand::Rng::with_seed(1));
        for _ in 0..300 {
            let formula = random(&mut rng, 3);
            let mut parts = ConvexParts::new(ConstraintSet::within(|_| true), &formula);
            let parts: Vec<_> = std::iter::from_fn(|| parts.next(&budget).unwrap()).collect();
            // The constants are even, so odd values stand for the open intervals between them.
            for point in (0..8).flat_map(|x| (0..8).map(move |y| [x, y])) {
                let holds = |own: Constraint| own.holds_at(point[own.clock.index()]);
                let truth = formula.map(&|atom| holds(atom.single().unwrap()).into()).truth();
                let is_within =
                    parts.iter().any(|part| part.constraints.iter().copied().all(holds));
                assert_eq!(Some(is_within), truth, "{formula:?} at {point:?}");
            }
        }
    }
}
