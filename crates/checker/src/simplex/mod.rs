//! Decides systems of linear inequalities over non-negative rational variables, with no rounding.
//!
//! This is the lexicographic dual simplex method. It keeps a cone that contains every solution, and
//! whose vertex is the cone's lexicographically least point. An inequality that the vertex violates
//! replaces one face of the cone. That moves the vertex up in the lexicographic order, so no cone
//! occurs twice, and the method ends at the least solution or with a proof that there is none.
//!
//! A strict inequality `a < b` is met as `a + ε <= b`, for a positive infinitesimal ε that stays
//! symbolic until [`Simplex::solution`] gives it a value.

mod formula;
mod operations;
mod sparse_vector;

use std::cmp::Ordering;

use dashu_int::IBig;
pub(crate) use operations::OperationCounter;
pub(crate) use sparse_vector::{SparseVector, common_divisor};

use crate::budget::SearchResult;

/// An upper bound on a weighted sum of variables.
pub(crate) trait Inequality: Clone {
    /// The variables with their factors. The factors of a variable that occurs twice add up.
    fn terms(&self) -> impl Iterator<Item = (usize, IBig)>;

    /// The constant that bounds the sum.
    fn bound(&self) -> IBig;

    /// Whether the sum must be less than the bound.
    fn is_strict(&self) -> bool;
}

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
        operations: &mut OperationCounter,
    ) -> SearchResult<bool> {
        loop {
            let mut has_moved = false;
            for inequality in system.clone() {
                operations.spend(1 + inequality.terms().size_hint().0)?;
                if !self.satisfies(inequality) {
                    if !self.pivot(inequality, operations)? {
                        return Ok(false);
                    }
                    has_moved = true;
                }
            }
            for variable in 0..self.variables() {
                if self.vertex[variable] < NumberPlusEpsilon::default() {
                    if !self.pivot(&NonNegativeVariable(variable), operations)? {
                        return Ok(false);
                    }
                    has_moved = true;
                }
            }
            if !has_moved {
                return Ok(true);
            }
            operations.budget.check(self.bytes())?;
        }
    }

    /// Whether the vertex satisfies an inequality, for every small enough ε.
    pub(crate) fn satisfies(&self, inequality: &impl Inequality) -> bool {
        match self.excess(inequality).cmp(&NumberPlusEpsilon::default()) {
            Ordering::Less => true,
            Ordering::Equal => !inequality.is_strict(),
            Ordering::Greater => false,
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
        operations: &mut OperationCounter,
    ) -> SearchResult<bool> {
        let slopes = self.slopes(inequality);
        operations.spend(2 * self.variables() + 8 * slopes.len())?;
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
            operations.spend(4 * along_face.0.len())?;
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
mod tests;
