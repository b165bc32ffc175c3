//! The simplex method on small systems, and against Fourier-Motzkin elimination.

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
    let is_feasible = simplex.solve(system.iter(), &mut OperationCounter::new(u64::MAX, &budget));
    is_feasible.unwrap().then(|| simplex.solution(system.iter()))
}

fn fraction(numerator: i64, denominator: i64) -> Option<RationalSolution> {
    Some(RationalSolution { numerators: vec![numerator.into()], denominator: denominator.into() })
}

/// Decides a system by Fourier-Motzkin elimination, which shares nothing with the simplex method.
fn is_feasible_by_elimination(mut system: Vec<Row>) -> bool {
    let variables = system[0].0.len();
    for variable in 0..variables {
        let sign = (0..variables).map(|it| -i64::from(it == variable)).collect();
        system.push(Row(sign, Bound::ZERO));
        let mut rest: Vec<_> = system.iter().filter(|it| it.0[variable] == 0).cloned().collect();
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
        assert_eq!(solution.is_some(), is_feasible_by_elimination(system.clone()), "{system:?}");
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
