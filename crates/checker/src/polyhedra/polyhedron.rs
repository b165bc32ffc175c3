//! Convex sets of clock valuations, as conjunctions of linear inequalities with integer factors.
//!
//! Unlike a zone, a polyhedron can relate any number of clocks, as in `now == work + pause`. Every
//! operation is exact. Clocks are projected away by Fourier-Motzkin elimination, and the simplex
//! method decides emptiness, inclusion and redundancy.

use dashu_int::IBig;
use timedart_network::{ClockId, Reset};
use timedart_product::{Bound, BoundSide, ClockFormula, Constraint, DifferenceConstraint};

use crate::budget::SearchResult;
use crate::simplex::{Inequality, OperationCounter, Simplex, SparseVector, common_divisor};

/// The index of the extra variable that stands for the length of a delay in [`Polyhedron::extend`].
/// It sorts after every clock.
const DISTANCE: usize = usize::MAX;

/// A non-empty convex set of valuations. A clock that it does not mention has any non-negative value.
#[derive(Clone, Debug)]
pub(super) struct Polyhedron {
    half_spaces: Vec<HalfSpace>,
    /// The solved simplex for `half_spaces`. Its vertex is a point of the polyhedron, so many tests
    /// of emptiness and inclusion need no further simplex step.
    simplex: Simplex,
}

/// The valuations in which a weighted sum of clocks is within a bound.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct HalfSpace {
    factors: SparseVector,
    bound: IBig,
    is_strict: bool,
}

impl Polyhedron {
    /// All valuations of the given number of clocks.
    pub(super) fn universe(clocks: usize) -> Polyhedron {
        Polyhedron { half_spaces: Vec::new(), simplex: Simplex::new(clocks) }
    }

    /// An estimate of the memory that the polyhedron takes.
    pub(super) fn bytes(&self) -> usize {
        let terms: usize = self.half_spaces.iter().map(|it| size_of_val(&*it.factors.0)).sum();
        size_of_val(&*self.half_spaces) + terms + self.simplex.bytes()
    }

    /// The intersection of the polyhedron with some clock constraints, or `None` if that is empty.
    pub(super) fn intersect(
        &self,
        atoms: impl IntoIterator<Item = impl Into<DifferenceConstraint>>,
        operations: &mut OperationCounter,
    ) -> SearchResult<Option<Polyhedron>> {
        let added: Vec<_> = atoms.into_iter().map(|atom| HalfSpace::new(atom.into())).collect();
        operations.spend(4 * (self.simplex.variables() + self.half_spaces.len()))?;
        let mut simplex = self.simplex.clone();
        if !simplex.solve(added.iter().chain(&self.half_spaces), operations)? {
            return Ok(None);
        }
        Ok(Some(Polyhedron { half_spaces: [&self.half_spaces[..], &added].concat(), simplex }))
    }

    /// Whether some valuation of the polyhedron satisfies a formula.
    pub(super) fn meets(
        &self,
        formula: &ClockFormula,
        operations: &mut OperationCounter,
    ) -> SearchResult<bool> {
        if let Some(truth) = formula.truth() {
            return Ok(truth);
        }
        let point =
            self.simplex.solve_formula(&self.half_spaces, formula, &HalfSpace::new, operations)?;
        Ok(point.is_some())
    }

    /// Polyhedra whose union is the part in which a formula holds. They may overlap.
    pub(super) fn parts(
        &self,
        formula: &ClockFormula,
        operations: &mut OperationCounter,
    ) -> SearchResult<Vec<Polyhedron>> {
        let mut parts = Vec::new();
        match formula {
            ClockFormula::Atom(atom) => parts.extend(self.intersect([*atom], operations)?),
            ClockFormula::Any(alternatives) => {
                for alternative in alternatives {
                    parts.extend(self.parts(alternative, operations)?);
                }
            }
            ClockFormula::All(members) => {
                parts.push(self.clone());
                for member in members {
                    for part in std::mem::take(&mut parts) {
                        parts.extend(part.parts(member, operations)?);
                        operations.budget.check(parts.len() * self.bytes())?;
                    }
                }
            }
        }
        Ok(parts)
    }

    /// Whether this polyhedron contains every valuation of another.
    pub(super) fn includes(
        &self,
        other: &Polyhedron,
        operations: &mut OperationCounter,
    ) -> SearchResult<bool> {
        operations.spend(self.half_spaces.len())?;
        if !self.half_spaces.iter().all(|it| other.simplex.satisfies(it)) {
            return Ok(false);
        }
        for half_space in self.half_spaces.iter().filter(|it| !other.half_spaces.contains(it)) {
            if !implies(other.simplex.clone(), &other.half_spaces, half_space, operations)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Applies some clock resets to the polyhedron, and removes all constraints on the clocks that
    /// `is_active` rejects.
    pub(super) fn reset(
        mut self,
        resets: &[Reset],
        is_active: impl Fn(ClockId) -> bool,
        operations: &mut OperationCounter,
    ) -> SearchResult<Polyhedron> {
        for clock in (0..self.simplex.variables()).map(ClockId::new) {
            let reset = resets.iter().rfind(|reset| reset.clock == clock);
            if reset.is_some() || !is_active(clock) {
                self.eliminate(clock.index(), operations)?;
            }
            if let Some(reset) = reset.filter(|_| is_active(clock)) {
                let value = i64::from(reset.value);
                self.add(Constraint {
                    clock,
                    side: BoundSide::Upper,
                    bound: Bound::at_most(value),
                });
                self.add(Constraint {
                    clock,
                    side: BoundSide::Lower,
                    bound: Bound::at_most(-value),
                });
            }
        }
        self.solved(operations)
    }

    /// Removes all constraints on one clock from the polyhedron, and adds the constraint `kept` on
    /// that clock instead.
    pub(super) fn relax(
        mut self,
        kept: Constraint,
        operations: &mut OperationCounter,
    ) -> SearchResult<Polyhedron> {
        self.eliminate(kept.clock.index(), operations)?;
        self.add(kept);
        self.solved(operations)
    }

    /// Adds the valuations that are reached when some clocks all move by the same distance, towards
    /// one side. A delay moves the running clocks towards [`BoundSide::Upper`].
    pub(super) fn extend(
        mut self,
        clocks: &[ClockId],
        towards: BoundSide,
        operations: &mut OperationCounter,
    ) -> SearchResult<Polyhedron> {
        // A point is in the result if moving it back by some distance leads to an old point, in
        // which no clock was negative either.
        self.half_spaces.extend(clocks.iter().map(|clock| HalfSpace::non_negative(clock.index())));
        for HalfSpace { factors, .. } in &mut self.half_spaces {
            let slope: IBig = clocks.iter().filter_map(|clock| factors.get(clock.index())).sum();
            if !slope.is_zero() {
                factors
                    .0
                    .push((DISTANCE, if towards == BoundSide::Upper { -slope } else { slope }));
            }
        }
        self.eliminate(DISTANCE, operations)?;
        self.solved(operations)
    }

    /// Removes every half-space that the others imply.
    pub(super) fn minimise(&mut self, operations: &mut OperationCounter) -> SearchResult {
        // The half-spaces with the fewest clocks are tested for redundancy last, so of two
        // equivalent ones the simpler is kept.
        self.half_spaces.sort_by_key(|it| it.factors.0.len());
        for index in (0..self.half_spaces.len()).rev() {
            let candidate = self.half_spaces.swap_remove(index);
            let origin = Simplex::new(self.simplex.variables());
            if !implies(origin, &self.half_spaces, &candidate, operations)? {
                self.half_spaces.push(candidate);
            }
        }
        Ok(())
    }

    fn add(&mut self, constraint: Constraint) {
        self.half_spaces.push(HalfSpace::new(constraint.into()));
    }

    /// Runs the simplex from the start, to find a point of the polyhedron after a change that may
    /// have added valuations.
    fn solved(mut self, operations: &mut OperationCounter) -> SearchResult<Polyhedron> {
        operations.spend(4 * self.simplex.variables())?;
        self.simplex = Simplex::new(self.simplex.variables());
        let has_point = self.simplex.solve(self.half_spaces.iter(), operations)?;
        assert!(has_point, "projecting or extending a polyhedron does not make it empty");
        Ok(self)
    }

    /// Projects a variable away. The simplex is out of date afterwards.
    fn eliminate(&mut self, variable: usize, operations: &mut OperationCounter) -> SearchResult {
        let before = self.half_spaces.len();
        let bounding = self.half_spaces.extract_if(.., |it| it.factors.get(variable).is_some());
        let (uppers, mut lowers): (Vec<_>, Vec<_>) =
            bounding.partition(|it| it.factors.get(variable) > Some(&IBig::ZERO));
        if uppers.is_empty() {
            return Ok(());
        }
        lowers.push(HalfSpace::non_negative(variable));
        operations.spend(uppers.len() * lowers.len())?;

        // If an equation fixes the variable, substituting it in the other bounds is enough.
        let is_equation = |upper: &&HalfSpace| lowers.iter().any(|it| it.is_opposite_of(upper));
        let equation = uppers.iter().find(is_equation);
        for upper in &uppers {
            let is_needed = |lower: &&HalfSpace| {
                equation.is_none_or(|half| half == upper || lower.is_opposite_of(half))
            };
            for lower in lowers.iter().filter(is_needed) {
                operations.spend(8 * (upper.factors.0.len() + lower.factors.0.len()))?;
                self.half_spaces.push(upper.cancel(lower, variable));
            }
            operations.budget.check(self.bytes())?;
        }
        self.half_spaces.retain(|it| !it.is_trivial());
        self.half_spaces.sort_unstable();
        self.half_spaces.dedup();
        // Redundant half-spaces are removed once their number has grown by half. Without that, each
        // of a series of eliminations could square their number.
        if self.half_spaces.len() > before + before / 2 {
            self.minimise(operations)?;
        }
        Ok(())
    }
}

/// Whether all `premises` together imply a conclusion. The simplex's cone must contain their solutions.
fn implies(
    mut simplex: Simplex,
    premises: &[HalfSpace],
    conclusion: &HalfSpace,
    operations: &mut OperationCounter,
) -> SearchResult<bool> {
    operations.spend(4 * simplex.variables())?;
    let complement = conclusion.complement();
    Ok(!simplex.solve(std::iter::once(&complement).chain(premises), operations)?)
}

impl HalfSpace {
    fn new(DifferenceConstraint { plus, minus, bound }: DifferenceConstraint) -> HalfSpace {
        let unit = |clock: Option<ClockId>| {
            SparseVector(clock.map_or(Vec::new(), |clock| vec![(clock.index(), IBig::ONE)]))
        };
        HalfSpace {
            factors: unit(plus).combine(&IBig::ONE, &unit(minus), &IBig::NEG_ONE),
            bound: bound.value().into(),
            is_strict: bound.is_strict(),
        }
    }

    fn non_negative(variable: usize) -> HalfSpace {
        let factors = SparseVector(vec![(variable, IBig::NEG_ONE)]);
        HalfSpace { factors, bound: IBig::ZERO, is_strict: false }
    }

    fn complement(&self) -> HalfSpace {
        let factors = self.terms().map(|(variable, factor)| (variable, -factor));
        HalfSpace {
            factors: SparseVector(factors.collect()),
            bound: -&self.bound,
            is_strict: !self.is_strict,
        }
    }

    /// Whether the two half-spaces are the two sides of one equation.
    fn is_opposite_of(&self, other: &HalfSpace) -> bool {
        !self.is_strict
            && !other.is_strict
            && self.bound == -&other.bound
            && self.terms().eq(other.terms().map(|(variable, factor)| (variable, -factor)))
    }

    /// Whether the inequality holds for all non-negative values of the clocks.
    fn is_trivial(&self) -> bool {
        self.factors.values().all(|factor| *factor < IBig::ZERO)
            && self.bound >= IBig::from(self.is_strict)
    }

    /// One step of Fourier-Motzkin elimination: adds multiples of this upper bound on a variable
    /// and of a lower bound on it, so that the variable cancels out.
    fn cancel(&self, lower: &HalfSpace, variable: usize) -> HalfSpace {
        let [up, down] = [self, lower].map(|it| it.factors.get(variable).expect("it is a bound"));
        let mut factors = self.factors.combine(&-down, &lower.factors, up);
        let bound = &lower.bound * up - &self.bound * down;
        let common = common_divisor(factors.values().chain([&bound]));
        factors.divide(&common);
        HalfSpace { factors, bound: bound / common, is_strict: self.is_strict || lower.is_strict }
    }
}

impl Inequality for HalfSpace {
    fn terms(&self) -> impl Iterator<Item = (usize, IBig)> {
        self.factors.0.iter().cloned()
    }

    fn bound(&self) -> IBig {
        self.bound.clone()
    }

    fn is_strict(&self) -> bool {
        self.is_strict
    }
}
