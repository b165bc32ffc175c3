//! Exact solutions of linear inequalities over the instants of a path.
//!
//! A simplex solver works in floating point. Its answer is a vertex, whose coordinates are fractions
//! with a small denominator, so it is rounded to those and then checked in integers.

use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, Problem, Solution, SolveOutcome, Variable};
use num_integer::Integer;
use timedart_network::Time;
use timedart_product::Bound;

use crate::budget::{Budget, SearchResult};

/// The finest division of a unit of time that is tried.
const MOST_TICKS: Time = 1 << 24;
/// The largest denominator that is guessed for one time.
const LARGEST_DENOMINATOR: Time = 1 << 12;
/// How far the solver's values are taken to be from the true ones.
const TOLERANCE: f64 = 1e-5;
/// How long the solver runs between two looks at the budget.
const SLICE: Duration = Duration::from_millis(100);

/// A sum of the times of some instants, each with its factor. Instant 0 is at time 0.
pub(super) type Terms = Vec<(usize, i64)>;

/// That a sum is within a bound.
#[derive(Clone, Debug)]
pub(super) struct Inequality {
    terms: Terms,
    bound: Bound,
}

/// Times for some instants.
pub(super) struct Schedule {
    pub(super) ticks_per_unit: Time,
    pub(super) times: Vec<Time>,
}

/// What is asked of the solver.
#[derive(Clone, Copy)]
enum Objective {
    /// The most room, up to one unit, that all strict bounds can have at once.
    Room,
    /// The earliest times that leave them so much room.
    Earliest(f64),
}

impl Inequality {
    pub(super) fn new(mut terms: Terms, bound: Bound) -> Inequality {
        terms.sort_unstable();
        let sums = terms
            .chunk_by(|a, b| a.0 == b.0)
            .map(|like| (like[0].0, like.iter().map(|it| it.1).sum()));
        Inequality {
            terms: sums.filter(|&(instant, factor)| instant > 0 && factor != 0).collect(),
            bound,
        }
    }

    /// About the memory that it takes, with the solver's copies.
    pub(super) fn bytes(&self) -> usize {
        256 + 96 * self.terms.len()
    }

    fn holds(&self, Schedule { ticks_per_unit, times }: &Schedule) -> bool {
        let sum: Time = self.terms.iter().map(|&(at, factor)| times[at] * Time::from(factor)).sum();
        sum + Time::from(self.bound.is_strict()) <= Time::from(self.bound.value()) * ticks_per_unit
    }
}

/// Early times for so many instants that meet all inequalities, unless none are found.
pub(super) fn solve(
    instants: usize,
    system: &[Inequality],
    budget: &Budget,
) -> SearchResult<Option<Schedule>> {
    let mut room = 1.0;
    if system.iter().any(|it| it.bound.is_strict()) {
        let most = optimise(instants, system, Objective::Room, budget)?.map_or(0.0, |it| it.0);
        if most < 1.0 / LARGEST_DENOMINATOR as f64 {
            return Ok(None);
        }
        // A power of two keeps the denominators small.
        room = (most + TOLERANCE).log2().floor().exp2();
    }
    let solved = optimise(instants, system, Objective::Earliest(room), budget)?;
    let schedule = solved.and_then(|(_, times)| rounded(&times));
    Ok(schedule.filter(|schedule| system.iter().all(|it| it.holds(schedule))))
}

/// The room of the strict bounds, and the times.
fn optimise(
    instants: usize,
    system: &[Inequality],
    objective: Objective,
    budget: &Budget,
) -> SearchResult<Option<(f64, Vec<f64>)>> {
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let (room, cost) = match objective {
        Objective::Room => (problem.add_var(-1.0, (0.0, 1.0)), 0.0),
        Objective::Earliest(room) => (problem.add_var(0.0, (room, room)), 1.0),
    };
    let latest = |instant| if instant == 0 { 0.0 } else { f64::INFINITY };
    let times: Vec<Variable> =
        (0..instants).map(|instant| problem.add_var(cost, (0.0, latest(instant)))).collect();
    for Inequality { terms, bound } in system {
        if terms.is_empty() && *bound < Bound::ZERO {
            return Ok(None);
        }
        let sum = terms.iter().map(|&(instant, factor)| (times[instant], factor as f64));
        let sum = sum.chain(bound.is_strict().then_some((room, 1.0)));
        problem.add_constraint(sum, ComparisonOp::Le, bound.value() as f64);
    }
    let values =
        |it: Solution| (it.var_value(room), times.iter().map(|&time| it.var_value(time)).collect());
    Ok(run(problem, budget)?.map(values))
}

/// A problem on which the solver fails counts as having no solution, which never makes a verdict.
fn run(mut problem: Problem, budget: &Budget) -> SearchResult<Option<Solution>> {
    problem.set_time_limit(SLICE);
    let mut outcome = problem.solve();
    loop {
        budget.check(0)?;
        outcome = match outcome {
            Ok(SolveOutcome::Solution(solution)) => return Ok(Some(solution)),
            Ok(paused) => paused.resume(),
            Err(_) => return Ok(None),
        };
    }
}

/// The nearest fractions, over one denominator.
fn rounded(times: &[f64]) -> Option<Schedule> {
    let ticks_per_unit = times.iter().try_fold(1, |ticks: Time, time| {
        let fits = |&parts: &Time| {
            let scaled = time.fract() * parts as f64;
            (scaled - scaled.round()).abs() < TOLERANCE * parts as f64
        };
        Some(ticks.lcm(&(1..=LARGEST_DENOMINATOR).find(fits)?)).filter(|&it| it <= MOST_TICKS)
    })?;
    let times = times.iter().map(|time| (time * ticks_per_unit as f64).round() as Time).collect();
    Some(Schedule { ticks_per_unit, times })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Watchdog;

    fn times(system: &[(&[(usize, i64)], Bound)]) -> Option<(Time, Vec<Time>)> {
        let system: Vec<_> = system.iter().map(|it| Inequality::new(it.0.to_vec(), it.1)).collect();
        let budget = Watchdog::new(Default::default()).budget(None, None);
        solve(2, &system, &budget).unwrap().map(|it| (it.ticks_per_unit, it.times))
    }

    #[test]
    fn a_third_is_found_exactly() {
        assert_eq!(times(&[(&[(1, -3)], Bound::at_most(-1))]), Some((3, vec![0, 1])));
    }

    #[test]
    fn strict_bounds_need_room_between_them() {
        let after = (&[(1, -1)][..], Bound::below(-1));
        assert_eq!(times(&[after, (&[(1, 1)], Bound::below(2))]), Some((2, vec![0, 3])));
        assert_eq!(times(&[after, (&[(1, 1)], Bound::at_most(1))]), None);
    }
}
