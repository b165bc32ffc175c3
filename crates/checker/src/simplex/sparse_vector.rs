//! Sparse vectors of integers of any size, for the rays of the simplex method and the factors of
//! linear inequalities.

use std::cmp::Ordering;

use dashu_int::IBig;
use dashu_int::ops::Gcd;

/// The non-zero entries of an integer vector, in the order of their variables.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SparseVector(pub(crate) Vec<(usize, IBig)>);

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
    pub(super) fn compare_scaled(
        &self,
        own_factor: &IBig,
        other: &Self,
        other_factor: &IBig,
    ) -> Ordering {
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
