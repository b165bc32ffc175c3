//! Computes the delays for a path on which some clocks are stopped.
//!
//! A stopwatch's value is the sum of the delays during which it has run, so each bound on it is a
//! linear inequality over the delays. Zones over-approximate stopwatches, so a path of zones may be
//! spurious, and its inequalities then have no solution.

use std::collections::BTreeSet;
use std::ops::Range;

use dashu_int::IBig;
use timedart_network::{ClockId, Ending, Reset, Run, Time};
use timedart_product::{Bound, BoundSide, Constraint, DifferenceConstraint};

use super::{PathStep, SymbolicPath, slice};
use crate::answer::{Failure, StopwatchUncertainty};
use crate::budget::{Budget, SearchResult};
use crate::simplex::{Inequality, OperationCounter, RationalSolution, Simplex};
use crate::trace::timing::ConcreteTimes;

/// A run counts time in ticks, as 128-bit integers. With no more ticks than this in one unit, there is
/// room for the sum of 2^30 delays that are each as long as the largest clock bound.
const MOST_TICKS_PER_UNIT: Time = 1 << 64;

/// The inequalities of a prefix of a path. Its variables are the delays, numbered from 0.
struct DelayInequalities {
    delays: usize,
    clocks: Vec<ClockSinceReset>,
    inequalities: Vec<DelaySumBound>,
    bytes: usize,
}

/// A clock since its last reset. Its value never decreases in that time, so a lower bound implies
/// all later ones that are weaker, and an upper bound all earlier ones that are weaker.
#[derive(Clone)]
struct ClockSinceReset {
    value: DelaySum,
    /// The tightest lower bound so far.
    lower: Bound,
    /// The upper bounds on the clock that no later one implies, each with the sum of delays that
    /// was the clock's value at that point.
    uppers: Vec<(Bound, DelaySum)>,
}

/// A clock's value: a constant plus some ranges of delays.
#[derive(Clone, Default)]
struct DelaySum {
    constant: i64,
    delays: Vec<Range<usize>>,
}

/// A bound on the difference of two sums of delays.
#[derive(Clone)]
struct DelaySumBound {
    added: Vec<Range<usize>>,
    subtracted: Vec<Range<usize>>,
    bound: Bound,
}

impl SymbolicPath {
    /// Computes a concrete run along a path on which some clocks are stopped. A loop is taken
    /// twice, and the clocks must have the same values before and after its second iteration, so
    /// that it can repeat for ever.
    pub(super) fn run_with_stopwatches(&self, budget: &Budget) -> SearchResult<Run> {
        let (last, before) = self.steps.split_last().ok_or(Failure::Untimeable)?;
        let iteration = self.loop_steps();
        let mut system = DelayInequalities::new(&self.initial);
        let mut instants = self.constrain(before, &mut system, budget)?;
        let at_loop_start: Vec<_> =
            self.periodic_clocks(iteration).map(|it| (it, system.value(Some(it)))).collect();
        instants.extend(self.constrain(iteration, &mut system, budget)?);
        for (clock, then) in at_loop_start {
            let now = system.value(Some(clock));
            system.add(now.minus_within(&then, Bound::ZERO));
            system.add(then.minus_within(&now, Bound::ZERO));
        }
        self.constrain(std::slice::from_ref(last), &mut system, budget)?;
        let Some(times) = self.schedule(system, budget)? else {
            return Err(Failure::from(StopwatchUncertainty::Path).into());
        };

        let run = self.timed_run(before.iter().chain(iteration).zip(instants), &times);
        Ok(match iteration.iter().filter(|it| !it.edges.is_empty()).count() {
            0 => run,
            length => {
                let start = run.steps.len() - length;
                let zeno = run.steps[start..].iter().all(|it| it.delay == 0);
                Run { final_delay: 0, ending: Ending::Loop { start, zeno }, ..run }
            }
        })
    }

    /// Adds the constraints of some steps to a system. Returns the number of delays before each action.
    fn constrain(
        &self,
        steps: &[PathStep],
        system: &mut DelayInequalities,
        budget: &Budget,
    ) -> SearchResult<Vec<usize>> {
        let mut instants = Vec::new();
        for step in steps {
            budget.check(system.bytes)?;
            if !step.urgent {
                system.delay(slice(&self.stopped, &step.stopped));
            }
            for &constraint in slice(&self.constraints, &step.constraints) {
                system.require(constraint);
            }
            for &reset in slice(&self.resets, &step.resets) {
                system.reset(reset);
            }
            instants.push(system.delays);
        }
        Ok(instants)
    }

    /// The clocks that must have the same value before and after an iteration of a loop for the
    /// loop to repeat for ever. Each other clock is either not read in the loop, or is never reset
    /// in it and has only lower bounds.
    fn periodic_clocks(&self, iteration: &[PathStep]) -> impl Iterator<Item = ClockId> {
        let resets = iteration.iter().flat_map(|it| slice(&self.resets, &it.resets));
        let reset: BTreeSet<_> = resets.map(|it| it.clock).collect();
        let read = iteration.iter().flat_map(|it| slice(&self.constraints, &it.constraints));
        let periodic = read.filter(|it| it.side == BoundSide::Upper || reset.contains(&it.clock));
        periodic.map(|it| it.clock).collect::<BTreeSet<_>>().into_iter()
    }

    /// Solves the system of the whole path, together with the formula that must hold at its end.
    fn schedule(
        &self,
        mut system: DelayInequalities,
        budget: &Budget,
    ) -> SearchResult<Option<ConcreteTimes>> {
        for clock in 0..system.clocks.len() {
            system.add_upper_bounds(clock);
        }
        budget.check(system.bytes)?;
        let budget = budget.less(system.bytes);
        let operations = &mut OperationCounter::new(u64::MAX, &budget);
        let mut simplex = Simplex::new(system.delays);
        if !simplex.solve(system.inequalities.iter(), operations)? {
            return Ok(None);
        }
        let at_end = |atom| system.inequality(atom);
        let solution =
            simplex.solve_formula(&system.inequalities, &self.last, &at_end, operations)?;
        Ok(solution.and_then(ConcreteTimes::from_delays))
    }
}

impl ConcreteTimes {
    /// Converts the rational delays that the simplex method has found to times in whole ticks.
    /// Returns `None` if their denominator is too large for a [`Run`].
    fn from_delays(
        RationalSolution { numerators, denominator }: RationalSolution,
    ) -> Option<ConcreteTimes> {
        let ticks_per_unit =
            Time::try_from(denominator).ok().filter(|&it| it <= MOST_TICKS_PER_UNIT)?;
        let mut times: Vec<Time> = vec![0];
        for delay in numerators {
            times.push(times[times.len() - 1].checked_add(delay.try_into().ok()?)?);
        }
        Some(ConcreteTimes { ticks_per_unit, times })
    }
}

impl DelayInequalities {
    fn new(initial: &[Reset]) -> DelayInequalities {
        let clocks = initial.iter().map(|reset| ClockSinceReset::new(reset.value)).collect();
        DelayInequalities { delays: 0, clocks, inequalities: Vec::new(), bytes: 0 }
    }

    fn add(&mut self, inequality: DelaySumBound) {
        self.bytes += size_of::<DelaySumBound>()
            + size_of_val(&*inequality.added)
            + size_of_val(&*inequality.subtracted);
        self.inequalities.push(inequality);
    }

    /// Adds a delay, during which all clocks but the `stopped` ones run.
    fn delay(&mut self, stopped: &[ClockId]) {
        let delay = self.delays;
        self.delays += 1;
        for (clock, history) in self.clocks.iter_mut().enumerate() {
            match history.value.delays.last_mut() {
                _ if stopped.contains(&ClockId::new(clock)) => {}
                Some(latest) if latest.end == delay => latest.end += 1,
                _ => history.value.delays.push(delay..delay + 1),
            }
        }
    }

    /// Requires a constraint to hold after the delays so far.
    fn require(&mut self, constraint: Constraint) {
        let ClockSinceReset { value, lower, uppers } = &mut self.clocks[constraint.clock.index()];
        match constraint.side {
            BoundSide::Lower if constraint.bound >= *lower => {}
            BoundSide::Lower => {
                *lower = constraint.bound;
                self.add(self.inequality(constraint.into()));
            }
            BoundSide::Upper => {
                uppers.truncate(uppers.partition_point(|earlier| earlier.0 < constraint.bound));
                uppers.push((constraint.bound, value.clone()));
            }
        }
    }

    fn reset(&mut self, Reset { clock, value }: Reset) {
        self.add_upper_bounds(clock.index());
        self.clocks[clock.index()] = ClockSinceReset::new(value);
    }

    /// Adds the upper bounds on a clock, once no later one can make them redundant.
    fn add_upper_bounds(&mut self, clock: usize) {
        for (bound, value) in std::mem::take(&mut self.clocks[clock].uppers) {
            self.add(value.minus_within(&DelaySum::default(), bound));
        }
    }

    /// A clock's current value, as a sum of delays. `None` stands for the reference clock, which is
    /// always 0.
    fn value(&self, clock: Option<ClockId>) -> DelaySum {
        clock.map(|clock| self.clocks[clock.index()].value.clone()).unwrap_or_default()
    }

    /// The inequality that says that an atom holds after the delays so far.
    fn inequality(&self, atom: DifferenceConstraint) -> DelaySumBound {
        self.value(atom.plus).minus_within(&self.value(atom.minus), atom.bound)
    }
}

impl ClockSinceReset {
    fn new(value: i32) -> ClockSinceReset {
        let value = DelaySum { constant: value.into(), delays: Vec::new() };
        ClockSinceReset { value, lower: Bound::ZERO, uppers: Vec::new() }
    }
}

impl DelaySum {
    /// The inequality that says that `self - other` is within a bound.
    fn minus_within(&self, other: &DelaySum, bound: Bound) -> DelaySumBound {
        DelaySumBound {
            added: self.delays.clone(),
            subtracted: other.delays.clone(),
            bound: bound + Bound::at_most(other.constant - self.constant),
        }
    }
}

impl Inequality for DelaySumBound {
    fn terms(&self) -> impl Iterator<Item = (usize, IBig)> {
        let added = self.added.iter().cloned().flatten().map(|delay| (delay, IBig::ONE));
        let subtracted = self.subtracted.iter().cloned().flatten();
        added.chain(subtracted.map(|delay| (delay, IBig::NEG_ONE)))
    }

    fn bound(&self) -> IBig {
        self.bound.value().into()
    }

    fn is_strict(&self) -> bool {
        self.bound.is_strict()
    }
}
