//! Decides systems of linear inequalities over non-negative rational variables, with no rounding.
//!
//! This is the lexicographic dual simplex method. It keeps a cone that contains every solution, and
//! whose vertex is the cone's lexicographically least point. An inequality that the vertex violates
//! replaces one face of the cone. That moves the vertex up in the lexicographic order, so no cone
//! occurs twice, and the method ends at the least solution or with a proof that there is none.
//!
//! A strict inequality `a < b` is met as `a + ε <= b`, for a positive infinitesimal ε that stays
//! symbolic until [`Simplex::solution`] gives it a value.

use std::cmp::Ordering;

use dashu_int::IBig;
use dashu_int::ops::Gcd;
use timedart_product::{ClockFormula, DifferenceConstraint};

use crate::answer::Limit;
use crate::budget::{Budget, SearchResult};

/// An upper bound on a weighted sum of variables.
pub(crate) trait Inequality: Clone {
    /// The variables with their factors. The factors of a variable that occurs twice add up.
    fn terms(&self) -> impl Iterator<Item = (usize, IBig)>;

    /// The constant that bounds the sum.
    fn bound(&self) -> IBig;

    /// Whether the sum must be less than the bound.
    fn is_strict(&self) -> bool;
}

/// The non-zero entries of an integer vector, in the order of their variables.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SparseVector(pub(crate) Vec<(usize, IBig)>);

/// The state of the simplex method: a point, the *vertex*, and some directions from it, the *rays*.
/// The cone that they span contains every solution of the inequalities that have been given so far.
#[derive(Clone, Debug)]
pub(crate) struct Simplex {
    /// The numerators of the vertex's coordinates.
    vertex: Vec<NumberPlusEpsilon>,
    /// The common denominator of the vertex's coordinates, which is positive.
    denominator: IBig,
    /// The directions of the cone's edges. The first entry of each is positive.
    rays: Vec<SparseVector>,
}

/// Rational values for all variables, over a common denominator.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct RationalSolution {
    pub(crate) numerators: Vec<IBig>,
    pub(crate) denominator: IBig,
}

/// Counts the arithmetic operations of a computation on polyhedra, and stops it once it exceeds its
/// allowance or the search's time runs out.
pub(crate) struct OperationCounter<'b> {
    pub(crate) budget: &'b Budget,
    allowance: u64,
    spent: u64,
}

/// The number `constant + epsilons * ε`. The derived order is the numeric one.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct NumberPlusEpsilon {
    constant: IBig,
    epsilons: IBig,
}

/// The inequality `-variable <= 0`, which says that a variable is not negative. It is part of every
/// system.
#[derive(Clone)]
struct NonNegativeVariable(usize);

/// One case of the search for a point that satisfies a formula: a choice of one alternative for
/// each disjunction that has been split so far.
#[derive(Clone)]
struct SolverBranch<'f, I> {
    simplex: Simplex,
    /// The atoms that this case has chosen to satisfy.
    chosen: Vec<I>,
    /// The subformulas that must hold too, and that this case has not yet split into atoms.
    pending: Vec<&'f ClockFormula>,
}

impl Simplex {
    /// The cone of all non-negative points, whose vertex is the origin.
    pub(crate) fn new(variables: usize) -> Simplex {
        Simplex {
            vertex: vec![NumberPlusEpsilon::default(); variables],
            denominator: IBig::ONE,
            rays: (0..variables).map(|it| SparseVector(vec![(it, IBig::ONE)])).collect(),
        }
    }

    pub(crate) fn variables(&self) -> usize {
        self.vertex.len()
    }

    /// An estimate of the memory that the vertex and the rays take.
    pub(crate) fn bytes(&self) -> usize {
        let entries: usize = self.rays.iter().map(|ray| ray.0.len()).sum();
        self.variables() * (size_of::<NumberPlusEpsilon>() + size_of::<SparseVector>())
            + entries * size_of::<(usize, IBig)>()
    }

    /// Runs the simplex method until its vertex satisfies all inequalities of `system`, and returns
    /// false if they have no solution. They must imply those of all earlier calls, since points
    /// that have been ruled out are never considered again.
    pub(crate) fn solve<'i, I: Inequality + 'i>(
        &mut self,
        system: impl Iterator<Item = &'i I> + Clone,
        meter: &mut OperationCounter,
    ) -> SearchResult<bool> {
        loop {
            let mut has_moved = false;
            for inequality in system.clone() {
                meter.spend(1 + inequality.terms().size_hint().0)?;
                if !self.satisfies(inequality) {
                    if !self.pivot(inequality, meter)? {
                        return Ok(false);
                    }
                    has_moved = true;
                }
            }
            for variable in 0..self.variables() {
                if self.vertex[variable] < NumberPlusEpsilon::default() {
                    if !self.pivot(&NonNegativeVariable(variable), meter)? {
                        return Ok(false);
                    }
                    has_moved = true;
                }
            }
            if !has_moved {
                return Ok(true);
            }
            meter.budget.check(self.bytes())?;
        }
    }

    /// Finds a point that satisfies both a formula and `system`, which must have been solved.
    /// `translate` gives the inequality that an atom stands for.
    ///
    /// A disjunction is split into cases only if the vertex violates it.
    pub(crate) fn solve_formula<I: Inequality>(
        &self,
        system: &[I],
        formula: &ClockFormula,
        translate: &impl Fn(DifferenceConstraint) -> I,
        meter: &mut OperationCounter,
    ) -> SearchResult<Option<RationalSolution>> {
        let first =
            SolverBranch { simplex: self.clone(), chosen: Vec::new(), pending: vec![formula] };
        let mut branches = vec![first];
        while let Some(mut branch) = branches.pop() {
            meter.spend(self.variables() + 4 * branch.pending.len())?;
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
                    if branch.simplex.solve(branch.chosen.iter().chain(system), meter)? {
                        branches.push(branch);
                    }
                }
                ClockFormula::All(members) => {
                    branch.pending.extend(members);
                    branches.push(branch);
                }
                ClockFormula::Any(alternatives) => {
                    meter.budget.check((branches.len() + alternatives.len()) * self.bytes())?;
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

    /// Whether the vertex satisfies an inequality, for every small enough ε.
    pub(crate) fn satisfies(&self, inequality: &impl Inequality) -> bool {
        match self.excess(inequality).cmp(&NumberPlusEpsilon::default()) {
            Ordering::Less => true,
            Ordering::Equal => !inequality.is_strict(),
            Ordering::Greater => false,
        }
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

    /// The vertex, with ε replaced by the largest fraction `1/k` that keeps it a solution of `system`.
    fn solution<'i, I: Inequality + 'i>(
        &self,
        system: impl Iterator<Item = &'i I>,
    ) -> RationalSolution {
        let for_signs =
            (0..self.variables()).map(|it| self.least_divisor(&NonNegativeVariable(it)));
        let divisors = system.map(|it| self.least_divisor(it)).chain(for_signs);
        let divisor = divisors.fold(IBig::ONE, IBig::max);
        let numerators: Vec<_> =
            self.vertex.iter().map(|it| &it.constant * &divisor + &it.epsilons).collect();
        let denominator = &self.denominator * divisor;
        let common = common_divisor(numerators.iter().chain([&denominator]));
        RationalSolution {
            numerators: numerators.iter().map(|it| it / &common).collect(),
            denominator: denominator / common,
        }
    }

    /// For an inequality that the vertex satisfies with an infinitesimal ε: the least `k` such that
    /// it still holds with `ε = 1/k`, and with every smaller ε.
    fn least_divisor(&self, inequality: &impl Inequality) -> IBig {
        let NumberPlusEpsilon { constant, epsilons } = self.excess(inequality);
        if epsilons <= IBig::ZERO {
            return IBig::ONE;
        }
        let may_equal = IBig::from(!inequality.is_strict());
        (epsilons - may_equal) / -constant + IBig::ONE
    }

    /// The amount by which an inequality's sum exceeds its bound at the vertex, times the denominator.
    fn excess(&self, inequality: &impl Inequality) -> NumberPlusEpsilon {
        let constant = -inequality.bound() * &self.denominator;
        let mut excess = NumberPlusEpsilon { constant, epsilons: IBig::ZERO };
        for (variable, factor) in inequality.terms() {
            excess.add_multiple(&self.vertex[variable], &factor);
        }
        excess
    }

    /// One step of the simplex method: moves the vertex along one of the directions in `rays` until
    /// it satisfies an inequality that it violates. Returns false if none of those directions
    /// lowers the inequality's left side, in which case the system has no solution.
    fn pivot(
        &mut self,
        inequality: &impl Inequality,
        meter: &mut OperationCounter,
    ) -> SearchResult<bool> {
        let slopes = self.slopes(inequality);
        meter.spend(2 * self.variables() + 8 * slopes.len())?;
        let descending = slopes.iter().filter(|(_, slope)| *slope < IBig::ZERO);
        // The vertex moves along a ray until it satisfies the violated inequality. Of the rays that
        // lead there, the one that changes the vertex least in lexicographic order is taken, so the
        // vertex stays the least solution.
        let least = descending.min_by(|(a, a_slope), (b, b_slope)| {
            self.rays[*a].compare_scaled(&-b_slope, &self.rays[*b], &-a_slope)
        });
        let Some((chosen, slope)) = least else { return Ok(false) };
        let (direction, descent) = (self.rays[*chosen].clone(), -slope);

        let mut excess = self.excess(inequality);
        if inequality.is_strict() {
            excess.epsilons += &self.denominator;
        }
        self.move_vertex(&direction, excess, &descent);
        for (ray, slope) in slopes.iter().filter(|(ray, _)| ray != chosen) {
            let mut along_face = self.rays[*ray].combine(&descent, &direction, slope);
            meter.spend(4 * along_face.0.len())?;
            along_face.divide(&common_divisor(along_face.values()));
            self.rays[*ray] = along_face;
        }
        Ok(true)
    }

    /// The rays along which an inequality's sum changes, each with the rate of that change.
    fn slopes(&self, inequality: &impl Inequality) -> Vec<(usize, IBig)> {
        let variables = || inequality.terms().map(|(variable, _)| variable);
        let (Some(first), Some(last)) = (variables().min(), variables().max()) else {
            return Vec::new();
        };
        let mut factors = vec![IBig::ZERO; last - first + 1];
        for (variable, factor) in inequality.terms() {
            factors[variable - first] += factor;
        }
        let mut slopes = Vec::new();
        for (ray, SparseVector(entries)) in self.rays.iter().enumerate() {
            if entries[0].0 > last || entries[entries.len() - 1].0 < first {
                continue;
            }
            let shared = entries.iter().filter(|(variable, _)| (first..=last).contains(variable));
            let slope: IBig = shared.map(|(variable, it)| it * &factors[variable - first]).sum();
            if !slope.is_zero() {
                slopes.push((ray, slope));
            }
        }
        slopes
    }

    /// Adds `direction * excess / descent` to the numerators of the vertex.
    fn move_vertex(&mut self, direction: &SparseVector, excess: NumberPlusEpsilon, descent: &IBig) {
        let common = common_divisor([descent, &excess.constant, &excess.epsilons]);
        let distance = NumberPlusEpsilon {
            constant: excess.constant / &common,
            epsilons: excess.epsilons / &common,
        };
        let scale = descent / common;
        if !scale.is_one() {
            self.numbers().for_each(|number| *number *= &scale);
        }
        for (variable, entry) in &direction.0 {
            self.vertex[*variable].add_multiple(&distance, entry);
        }
        if !scale.is_one() {
            let common = common_divisor(self.numbers().map(|number| &*number));
            self.numbers().for_each(|number| *number /= &common);
        }
    }

    /// The denominator and all numerators of the vertex.
    fn numbers(&mut self) -> impl Iterator<Item = &mut IBig> {
        let numerators = self.vertex.iter_mut().flat_map(|it| [&mut it.constant, &mut it.epsilons]);
        std::iter::once(&mut self.denominator).chain(numerators)
    }
}

/// The number of branches that it takes to satisfy the outermost operator of a formula.
fn cases(formula: &ClockFormula) -> usize {
    match formula {
        ClockFormula::Atom(_) | ClockFormula::All(_) => 1,
        ClockFormula::Any(alternatives) => alternatives.len(),
    }
}

/// The greatest common divisor of some numbers, or 1 if they are all zero.
pub(crate) fn common_divisor<'n>(numbers: impl IntoIterator<Item = &'n IBig>) -> IBig {
    let mut divisor = IBig::ZERO;
    for number in numbers.into_iter().filter(|number| !number.is_zero()) {
        divisor = (&divisor).gcd(number).into();
        if divisor.is_one() {
            break;
        }
    }
    divisor.max(IBig::ONE)
}

impl SparseVector {
    pub(crate) fn get(&self, variable: usize) -> Option<&IBig> {
        let position = self.0.binary_search_by_key(&variable, |entry| entry.0).ok()?;
        Some(&self.0[position].1)
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &IBig> {
        self.0.iter().map(|(_, value)| value)
    }

    /// The vector `self * own_factor + other * other_factor`.
    pub(crate) fn combine(&self, own_factor: &IBig, other: &Self, other_factor: &IBig) -> Self {
        let sums =
            self.zip(other).map(|(variable, a, b)| (variable, a * own_factor + b * other_factor));
        SparseVector(sums.filter(|(_, sum)| !sum.is_zero()).collect())
    }

    /// Divides every entry by a common divisor.
    pub(crate) fn divide(&mut self, divisor: &IBig) {
        if !divisor.is_one() {
            self.0.iter_mut().for_each(|(_, value)| *value /= divisor);
        }
    }

    /// Compares `self * own_factor` with `other * other_factor` lexicographically.
    fn compare_scaled(&self, own_factor: &IBig, other: &Self, other_factor: &IBig) -> Ordering {
        let mut orders = self.zip(other).map(|(_, a, b)| (a * own_factor).cmp(&(b * other_factor)));
        orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }

    /// Each variable that occurs in either vector, with its entry in both.
    fn zip<'v>(&'v self, other: &'v Self) -> impl Iterator<Item = (usize, &'v IBig, &'v IBig)> {
        static ZERO: IBig = IBig::ZERO;
        let mut sides = [self.0.iter().peekable(), other.0.iter().peekable()];
        std::iter::from_fn(move || {
            let variable = sides.iter_mut().filter_map(|side| Some(side.peek()?.0)).min()?;
            let [a, b] = sides
                .each_mut()
                .map(|side| side.next_if(|it| it.0 == variable).map_or(&ZERO, |it| &it.1));
            Some((variable, a, b))
        })
    }
}

impl<'b> OperationCounter<'b> {
    pub(crate) fn new(allowance: u64, budget: &'b Budget) -> Self {
        OperationCounter { budget, allowance, spent: 0 }
    }

    pub(crate) fn spend(&mut self, operations: usize) -> SearchResult {
        self.spent += operations as u64;
        if self.spent > self.allowance {
            return Err(Limit::Size("operations on polyhedra", self.allowance as usize).into());
        }
        self.budget.poll()
    }
}

impl NumberPlusEpsilon {
    fn add_multiple(&mut self, other: &NumberPlusEpsilon, factor: &IBig) {
        if !other.constant.is_zero() {
            self.constant += &other.constant * factor;
        }
        if !other.epsilons.is_zero() {
            self.epsilons += &other.epsilons * factor;
        }
    }
}

impl Inequality for NonNegativeVariable {
    fn terms(&self) -> impl Iterator<Item = (usize, IBig)> {
        std::iter::once((self.0, IBig::NEG_ONE))
    }

    fn bound(&self) -> IBig {
        IBig::ZERO
    }

    fn is_strict(&self) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use timedart_product::Bound;

    use super::*;
    use crate::budget::Watchdog;

    /// The factor of each variable, and the bound.
    #[derive(Clone, Debug)]
    struct Row(Vec<i64>, Bound);

    impl Inequality for Row {
        fn terms(&self) -> impl Iterator<Item = (usize, IBig)> {
            self.0.iter().map(|&factor| IBig::from(factor)).enumerate()
        }

        fn bound(&self) -> IBig {
            self.1.value().into()
        }

        fn is_strict(&self) -> bool {
            self.1.is_strict()
        }
    }

    fn solve(system: &[Row]) -> Option<RationalSolution> {
        let budget = Watchdog::new().watch(Default::default(), Default::default());
        let mut simplex = Simplex::new(system[0].0.len());
        let is_feasible =
            simplex.solve(system.iter(), &mut OperationCounter::new(u64::MAX, &budget));
        is_feasible.unwrap().then(|| simplex.solution(system.iter()))
    }

    fn fraction(numerator: i64, denominator: i64) -> Option<RationalSolution> {
        Some(RationalSolution {
            numerators: vec![numerator.into()],
            denominator: denominator.into(),
        })
    }

    /// Decides a system by Fourier-Motzkin elimination, which shares nothing with the simplex method.
    fn is_feasible_by_elimination(mut system: Vec<Row>) -> bool {
        let variables = system[0].0.len();
        for variable in 0..variables {
            let sign = (0..variables).map(|it| -i64::from(it == variable)).collect();
            system.push(Row(sign, Bound::ZERO));
            let mut rest: Vec<_> =
                system.iter().filter(|it| it.0[variable] == 0).cloned().collect();
            for upper in system.iter().filter(|it| it.0[variable] > 0) {
                for lower in system.iter().filter(|it| it.0[variable] < 0) {
                    let mix = |a: i64, b: i64| b * upper.0[variable] - a * lower.0[variable];
                    let factors = upper.0.iter().zip(&lower.0).map(|(&a, &b)| mix(a, b)).collect();
                    let is_strict = upper.is_strict() || lower.is_strict();
                    let bound = if is_strict { Bound::below } else { Bound::at_most };
                    rest.push(Row(factors, bound(mix(upper.1.value(), lower.1.value()))));
                }
            }
            system = rest;
        }
        system.iter().all(|it| it.1 >= Bound::ZERO)
    }

    #[test]
    fn a_third_is_found_exactly() {
        assert_eq!(solve(&[Row(vec![-3], Bound::at_most(-1))]), fraction(1, 3));
    }

    #[test]
    fn strict_bounds_need_room_between_them() {
        let after = || Row(vec![-1], Bound::below(-1));
        assert_eq!(solve(&[after(), Row(vec![1], Bound::below(2))]), fraction(3, 2));
        assert_eq!(solve(&[after(), Row(vec![1], Bound::at_most(1))]), None);
    }

    #[test]
    fn a_gap_that_floating_point_cannot_see_has_a_solution() {
        let large = 1 << 58;
        let system = [Row(vec![-1], Bound::below(0)), Row(vec![large], Bound::at_most(1))];
        assert_eq!(solve(&system), fraction(1, large));
    }

    #[test]
    fn random_systems_agree_with_elimination() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut feasible = 0;
        for _ in 0..2000 {
            let mut row =
                || Row((0..3).map(|_| rng.i64(-2..=2)).collect(), Bound::from_bits(rng.i64(-4..8)));
            let system: Vec<_> = (0..5).map(|_| row()).collect();
            let solution = solve(&system);
            assert_eq!(
                solution.is_some(),
                is_feasible_by_elimination(system.clone()),
                "{system:?}"
            );
            let Some(RationalSolution { numerators, denominator }) = solution else { continue };
            feasible += 1;
            assert!(numerators.iter().all(|it| *it >= IBig::ZERO), "{system:?}");
            for row in &system {
                let sum: IBig = row.terms().map(|(at, factor)| factor * &numerators[at]).sum();
                let least_gap = IBig::from(row.is_strict());
                assert!(sum + least_gap <= row.bound() * &denominator, "{system:?}");
            }
        }
        assert!((500..1500).contains(&feasible), "{feasible} systems are feasible");
    }
}
