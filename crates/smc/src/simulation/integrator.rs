//! Lets time pass in small steps, where clocks follow differential equations or a condition is not
//! linear in time.
//!
//! The method is Bogacki and Shampine's Runge-Kutta pair of orders 3 and 2, with control of the step
//! size. If a watched condition changes within a step, bisection finds the moment, and the step ends there.

use std::cmp::Ordering;

use timedart_network::{ClockId, Word};

use super::flow::ActiveRateEquation;
use crate::condition::TimedCondition;
use crate::error::{RunError, RunResult};
use crate::state::RunState;
use crate::time::{round_step, tolerance};

/// The error that one step may add to a clock, relative to its value.
const RELATIVE_ERROR: f64 = 1e-6;

/// The error that one step may add to a clock near 0.
const ABSOLUTE_ERROR: f64 = 1e-9;

/// The smallest step, as a share of the discretisation step. At a discontinuity no step is small
/// enough for the error estimate, so one of this size is taken anyway.
const SMALLEST_STEP: f64 = 1e-3;

pub(super) struct Integrator {
    discretization: f64,
    /// The longest step while a condition is watched.
    watching_step: f64,
    /// The step size that the error estimate suggests.
    step: f64,
    /// The time and the clocks at the start of the step.
    start: f64,
    start_clocks: Vec<Word>,
    /// For each equation, its rate at each of the method's four stages.
    stages: Vec<[f64; 4]>,
    /// For each watched condition, the side of its bound that it was on at the start.
    sides: Vec<Option<Ordering>>,
}

impl Integrator {
    pub(super) fn new(discretization: f64) -> Self {
        Integrator {
            discretization,
            watching_step: discretization,
            step: discretization,
            start: 0.0,
            start_clocks: Vec::new(),
            stages: Vec::new(),
            sides: Vec::new(),
        }
    }

    pub(super) fn restart(&mut self, watching_step: f64) {
        self.watching_step = watching_step;
        self.step = self.discretization;
    }

    /// Takes one step towards `target`.
    pub(super) fn advance(
        &mut self,
        target: f64,
        flows: &[ActiveRateEquation],
        watched: &[&TimedCondition],
        state: &mut RunState,
    ) -> RunResult<()> {
        self.start = state.now;
        self.start_clocks.clear();
        self.start_clocks.extend_from_slice(state.clocks());
        self.stages.clear();
        self.stages.extend(flows.iter().map(|flow| [state.rates[flow.clock]; 4]));
        self.sides.clear();
        for condition in watched {
            self.sides.push(condition.side(state)?);
        }
        // A condition that changed twice within one step would be missed.
        let longest = if watched.is_empty() { f64::INFINITY } else { self.watching_step };
        self.take_accurate_step(target.min(self.after(longest)), flows, state)?;
        if self.has_crossed(watched, state)? {
            self.bisect(flows, watched, state)?;
        }
        for (flow, stages) in flows.iter().zip(&self.stages) {
            if !(stages[3].is_finite() && state.clock(flow.clock).is_finite()) {
                return Err(
                    RunError::Divergence(ClockId::new(flow.clock), flow.equation.span).into()
                );
            }
            state.rates[flow.clock] = stages[3];
        }
        Ok(())
    }

    /// The time after a step, which is long enough not to be lost in rounding.
    fn after(&self, step: f64) -> f64 {
        self.start + round_step(step).max(4.0 * tolerance(self.start))
    }

    fn take_accurate_step(
        &mut self,
        latest: f64,
        flows: &[ActiveRateEquation],
        state: &mut RunState,
    ) -> RunResult<()> {
        if flows.is_empty() {
            return self.integrate(latest, flows, state).map(drop);
        }
        let smallest = SMALLEST_STEP * self.discretization;
        loop {
            let (planned, end) = (self.step, latest.min(self.after(self.step)));
            let error = self.integrate(end, flows, state)?;
            let growth = if error.is_nan() { 0.2 } else { (0.9 / error.cbrt()).clamp(0.2, 5.0) };
            let suggested = ((end - self.start).min(planned) * growth).max(smallest);
            if error <= 1.0 || planned <= smallest {
                // A step that was cut short says nothing against the planned size.
                self.step = if end == latest { suggested.max(planned) } else { suggested };
                return Ok(());
            }
            self.step = suggested;
        }
    }

    /// Moves the state to the first moment at which a watched condition has changed.
    fn bisect(
        &mut self,
        flows: &[ActiveRateEquation],
        watched: &[&TimedCondition],
        state: &mut RunState,
    ) -> RunResult<()> {
        let (mut before, mut after) = (self.start, state.now);
        while after - before > tolerance(after) / 2.0 {
            let middle = f64::midpoint(before, after);
            self.integrate(middle, flows, state)?;
            if self.has_crossed(watched, state)? {
                after = middle;
            } else {
                before = middle;
            }
        }
        self.integrate(after, flows, state).map(drop)
    }

    /// A condition that starts exactly at its bound is not watched: its windows already say how it leaves.
    fn has_crossed(&self, watched: &[&TimedCondition], state: &mut RunState) -> RunResult<bool> {
        for (condition, &side) in watched.iter().zip(&self.sides) {
            if side != Some(Ordering::Equal) && condition.side(state)? != side {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Puts the state at `end` by a single step from the start. Returns the estimated error, as a
    /// multiple of what is allowed.
    fn integrate(
        &mut self,
        end: f64,
        flows: &[ActiveRateEquation],
        state: &mut RunState,
    ) -> RunResult<f64> {
        /// For each stage after the first: its share of the step, and the weights of the earlier stages.
        const TABLEAU: [(f64, [f64; 3]); 3] = [
            (0.5, [0.5, 0.0, 0.0]),
            (0.75, [0.0, 0.75, 0.0]),
            (1.0, [2.0 / 9.0, 1.0 / 3.0, 4.0 / 9.0]),
        ];
        /// The difference between the weights of the two orders.
        const ERROR: [f64; 4] = [-5.0 / 72.0, 1.0 / 12.0, 1.0 / 9.0, -1.0 / 8.0];
        let weighted = |weights: &[f64], rates: &[f64]| {
            weights.iter().zip(rates).map(|(w, r)| w * r).sum::<f64>()
        };

        let step = end - self.start;
        for (stage, (share, weights)) in (1..).zip(TABLEAU) {
            if flows.is_empty() && share < 1.0 {
                continue;
            }
            state.now = self.start;
            state.clocks().copy_from_slice(&self.start_clocks);
            state.move_to(if share < 1.0 { self.start + share * step } else { end });
            for (flow, rates) in flows.iter().zip(&self.stages) {
                let start = f64::from_bits(self.start_clocks[flow.clock]);
                state.set_clock(flow.clock, start + step * weighted(&weights[..stage], rates));
            }
            for (flow, rates) in flows.iter().zip(&mut self.stages) {
                rates[stage] = state.real(flow.equation.rate)?;
            }
        }
        let mut worst = 0.0;
        for (flow, rates) in flows.iter().zip(&self.stages) {
            let allowed = ABSOLUTE_ERROR + RELATIVE_ERROR * state.clock(flow.clock).abs();
            let error = (step * weighted(&ERROR, rates)).abs() / allowed;
            if error > worst || error.is_nan() {
                worst = error;
            }
        }
        Ok(worst)
    }
}
