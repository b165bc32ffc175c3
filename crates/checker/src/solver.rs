//! Decides whether a formula over clocks holds somewhere in a convex set of valuations, by splitting
//! its disjunctions into cases. It works for any representation of the set.

use timedart_product::{ClockFormula, Constraint, DifferenceConstraint};

use crate::budget::{Budget, SearchResult};

/// A convex set of clock valuations that can be intersected with constraints.
pub(crate) trait ConvexSet: Clone {
    /// Returns false only if no valuation in the set satisfies the constraint. This over-approximates,
    /// so true is always safe.
    fn allows(&self, atom: DifferenceConstraint) -> bool;

    /// Intersects the set with the constraint. Returns false if the result is empty.
    fn restrict(&mut self, atom: DifferenceConstraint) -> bool;

    /// Returns true only if every valuation in the set satisfies the constraint. This under-
    /// approximates, so false is always safe.
    fn entails(&self, atom: DifferenceConstraint) -> bool {
        !self.allows(atom.negated())
    }

    /// Removes the valuations that satisfy the constraint, if the representation can. Returns false if
    /// the result is empty.
    fn exclude(&mut self, atom: DifferenceConstraint) -> bool {
        self.restrict(atom.negated())
    }
}

/// A convex subset of `set` in which the formula holds, unless it holds nowhere in `set`.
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

/// Enumerates convex subsets of a set, whose union is exactly where a formula holds in it.
pub(crate) struct ConvexParts<'f, C> {
    untried: Vec<DisjunctionBranch<'f, C>>,
}

/// One case of the enumeration of convex parts. Its `set` has yet to be intersected with the
/// subformula `next`.
struct DisjunctionBranch<'f, C> {
    set: C,
    next: &'f ClockFormula,
    /// The disjunctions that remain to be split. They wait until all plain constraints have been
    /// applied, which may rule some of their alternatives out.
    choices: Vec<&'f [ClockFormula]>,
}

impl<'f, C: ConvexSet> ConvexParts<'f, C> {
    pub(crate) fn new(set: C, formula: &'f ClockFormula) -> Self {
        ConvexParts { untried: vec![DisjunctionBranch { set, next: formula, choices: Vec::new() }] }
    }

    pub(crate) fn next(&mut self, budget: &Budget) -> SearchResult<Option<C>> {
        while let Some(DisjunctionBranch { mut set, next, mut choices }) = self.untried.pop() {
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

    /// Splits a disjunction into one case for each alternative. Where the set can represent that, a
    /// case excludes the valuations of the earlier alternatives, so that no valuation is searched
    /// twice.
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
            self.untried.push(DisjunctionBranch {
                set: rest.clone(),
                next,
                choices: choices.to_vec(),
            });
            if matches!(next, ClockFormula::Atom(atom) if !rest.exclude(*atom)) {
                break;
            }
        }
    }
}

/// Intersects a set with the constraints of a formula, and sets its disjunctions aside. Returns false
/// if the set becomes empty.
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

/// A quick test that looks at each constraint on its own. It returns true only if the formula has the
/// value `truth` nowhere in the set.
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

/// A list of bounds on single clocks. `admits` tells whether such a list can be satisfied in the
/// symbolic state that is being asked about.
///
/// A zone with separate L and U bounds is exact for the formula's own constraints but not for their
/// negations, so `admits` is never asked about those.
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
        let (budget, mut rng) = (
            Watchdog::new().watch(Default::default(), Default::default()),
            fastrand::Rng::with_seed(1),
        );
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
