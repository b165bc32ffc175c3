//! Solves a system of linear inequalities together with a formula that has disjunctions, by splitting
//! those into cases.

use timedart_product::{ClockFormula, DifferenceConstraint};

use super::{Inequality, OperationCounter, RationalSolution, Simplex};
use crate::budget::SearchResult;

/// One case of the search for a point that satisfies a formula: a choice of one alternative for
/// each disjunction that has been split so far.
#[derive(Clone)]
struct FormulaCase<'f, I> {
    simplex: Simplex,
    /// The atoms that this case has chosen to satisfy.
    chosen: Vec<I>,
    /// The subformulas that must hold too, and that this case has not yet split into atoms.
    pending: Vec<&'f ClockFormula>,
}

impl Simplex {
    /// Finds a point that satisfies both a formula and `system`, which must have been solved.
    /// `translate` gives the inequality that an atom stands for.
    ///
    /// A disjunction is split into cases only if the vertex violates it.
    pub(crate) fn solve_formula<I: Inequality>(
        &self,
        system: &[I],
        formula: &ClockFormula,
        translate: &impl Fn(DifferenceConstraint) -> I,
        operations: &mut OperationCounter,
    ) -> SearchResult<Option<RationalSolution>> {
        let first =
            FormulaCase { simplex: self.clone(), chosen: Vec::new(), pending: vec![formula] };
        let mut branches = vec![first];
        while let Some(mut branch) = branches.pop() {
            operations.spend(self.variables() + 4 * branch.pending.len())?;
            let violated = (0..branch.pending.len()).filter(|&index| {
                !branch.simplex.satisfies_formula(branch.pending[index], translate)
            });
            let Some(next) = violated.min_by_key(|&index| cases(branch.pending[index])) else {
                // A formula has no negations, so it holds wherever the atoms that hold here do.
                formula.any_atom(&mut |atom| {
                    branch.chosen.push(translate(atom));
                    false
                });
                branch.chosen.retain(|atom| branch.simplex.satisfies(atom));
                return Ok(Some(branch.simplex.solution(system.iter().chain(&branch.chosen))));
            };
            match branch.pending.swap_remove(next) {
                ClockFormula::Atom(atom) => {
                    branch.chosen.push(translate(*atom));
                    if branch.simplex.solve(branch.chosen.iter().chain(system), operations)? {
                        branches.push(branch);
                    }
                }
                ClockFormula::All(members) => {
                    branch.pending.extend(members);
                    branches.push(branch);
                }
                ClockFormula::Any(alternatives) => {
                    operations
                        .budget
                        .check((branches.len() + alternatives.len()) * self.bytes())?;
                    for alternative in alternatives.iter().rev() {
                        let mut case = branch.clone();
                        case.pending.push(alternative);
                        branches.push(case);
                    }
                }
            }
        }
        Ok(None)
    }

    fn satisfies_formula<I: Inequality>(
        &self,
        formula: &ClockFormula,
        translate: &impl Fn(DifferenceConstraint) -> I,
    ) -> bool {
        let holds = |member| self.satisfies_formula(member, translate);
        match formula {
            ClockFormula::Atom(atom) => self.satisfies(&translate(*atom)),
            ClockFormula::All(members) => members.iter().all(holds),
            ClockFormula::Any(members) => members.iter().any(holds),
        }
    }
}

/// The number of branches that it takes to satisfy the outermost operator of a formula.
fn cases(formula: &ClockFormula) -> usize {
    match formula {
        ClockFormula::Atom(_) | ClockFormula::All(_) => 1,
        ClockFormula::Any(alternatives) => alternatives.len(),
    }
}
