//! The clock values of a concrete state, and the delays from it.

use timedart_network::{ClockId, Reset};
use timedart_product::{
    Bound, BoundSide, ClockContext, ClockFormula, Constraint, DifferenceConstraint,
};

use crate::budget::{Budget, SearchResult};
use crate::solver::{ConvexSet, satisfy};
use crate::space::ValuationSets;

/// The exact clock values of a concrete state. They are counted in ticks, which are a fixed
/// fraction of a time unit.
pub(super) struct ClockValuation {
    pub(super) ticks_per_unit: i64,
    /// The time since the start.
    pub(super) now: i64,
    /// For each clock, the time at which it would have been 0. Its value is `now` minus that, so a
    /// delay only has to update the stopped clocks.
    origins: Vec<i64>,
    stopped: Vec<ClockId>,
    /// The longest delay that the invariant allows.
    limit: Bound,
    /// A delay after which all clocks are beyond their largest constants, so that waiting longer
    /// changes no guard.
    pub(super) horizon: i64,
}

/// An interval of delays from a clock valuation.
#[derive(Clone, Copy)]
pub(super) struct DelayWindow<'v> {
    valuation: &'v ClockValuation,
    /// The interval's lower end, as a bound on the negated delay. `latest` is its upper end.
    earliest: Bound,
    latest: Bound,
}

impl ClockValuation {
    pub(super) fn new(clocks: usize) -> Self {
        ClockValuation {
            ticks_per_unit: 1,
            now: 0,
            origins: vec![0; clocks],
            stopped: Vec::new(),
            limit: Bound::ZERO,
            horizon: 0,
        }
    }

    #[inline]
    pub(super) fn value(&self, clock: ClockId) -> i64 {
        self.now - self.origins[clock.index()]
    }

    /// Reads the invariant and the stopped clocks of the discrete state that the run has entered.
    #[inline]
    pub(super) fn enter(&mut self, context: &ClockContext) {
        self.stopped.clear();
        (self.limit, self.horizon) =
            (if context.urgent { Bound::ZERO } else { Bound::INFINITY }, 0);
        for active in &context.clocks {
            let value = self.value(active.clock);
            if active.stopped {
                self.stopped.push(active.clock);
                continue;
            }
            self.horizon = self.horizon.max(active.ceiling() * self.ticks_per_unit - value);
            if active.limits_delay() {
                self.limit =
                    self.limit.min(self.in_ticks(active.invariant) + Bound::at_most(-value));
            }
        }
    }

    #[inline]
    fn in_ticks(&self, bound: Bound) -> Bound {
        bound.scaled(self.ticks_per_unit)
    }

    #[inline]
    pub(super) fn step(&mut self, delay: i64, resets: &[Reset]) {
        self.now += delay;
        self.stopped.iter().for_each(|clock| self.origins[clock.index()] += delay);
        for reset in resets {
            self.origins[reset.clock.index()] =
                self.now - i64::from(reset.value) * self.ticks_per_unit;
        }
    }

    /// All delays that the invariant allows.
    #[inline]
    pub(super) fn delays(&self) -> DelayWindow<'_> {
        DelayWindow { valuation: self, earliest: Bound::ZERO, latest: self.limit }
    }

    /// The delays after which a guard holds, if there are any.
    #[inline]
    pub(super) fn window(&self, guard: &[Constraint]) -> Option<DelayWindow<'_>> {
        let mut window = self.delays();
        guard.iter().all(|&constraint| window.restrict(constraint.into())).then_some(window)
    }
}

impl DelayWindow<'_> {
    /// The first whole tick in the window, and the last unless the window is unbounded. If it lies
    /// strictly between two ticks, the first is after the last.
    #[inline]
    pub(super) fn ticks(&self) -> (i64, Option<i64>) {
        (-self.earliest.floor(), (self.latest < Bound::INFINITY).then(|| self.latest.floor()))
    }

    /// A delay at the start of the window, in half ticks. Bounds are whole ticks, so even an open
    /// window between two neighbouring ticks contains one.
    pub(super) fn first_half_tick(&self) -> i64 {
        -2 * self.earliest.value() + i64::from(self.earliest.is_strict())
    }
}

impl ConvexSet for DelayWindow<'_> {
    fn allows(&self, atom: DifferenceConstraint) -> bool {
        { *self }.restrict(atom)
    }

    #[inline]
    fn restrict(&mut self, atom: DifferenceConstraint) -> bool {
        let valuation = self.valuation;
        let read = |clock: Option<ClockId>| {
            clock.map_or((0, 0), |clock| {
                (valuation.value(clock), i64::from(!valuation.stopped.contains(&clock)))
            })
        };
        let ((plus, rising), (minus, falling)) = (read(atom.plus), read(atom.minus));
        let slack = valuation.in_ticks(atom.bound) + Bound::at_most(minus - plus);
        match [Some(BoundSide::Lower), None, Some(BoundSide::Upper)]
            [(1 + rising - falling) as usize]
        {
            Some(BoundSide::Lower) => self.earliest = self.earliest.min(slack),
            Some(BoundSide::Upper) => self.latest = self.latest.min(slack),
            None if slack < Bound::ZERO => return false,
            None => {}
        }
        self.earliest + self.latest >= Bound::ZERO
    }
}

impl ValuationSets for ClockValuation {
    fn count(&self) -> usize {
        1
    }

    fn admits(&self, _: usize, guard: &[Constraint]) -> bool {
        self.window(guard).is_some()
    }

    fn meets(&self, _: usize, formula: &ClockFormula, budget: &Budget) -> SearchResult<bool> {
        Ok(satisfy(self.delays(), formula, budget)?.is_some())
    }
}
