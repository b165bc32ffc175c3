//! Follows the values of expressions: their extremes for `E`, and their trajectories for `simulate`.
//!
//! A value that is linear in time is known from the ends of each delay. Any other is sampled.

use std::ops::ControlFlow::{self, Break, Continue};

use timedart_network::Extreme;

use super::observer::{NextObservation, ObservedState, Observer};
use super::polyline::{Point, Polyline};
use super::predicate::PredicateWatch;
use crate::compile::{ObservedExpression, RunLimit};
use crate::error::{RunError, RunResult};
use crate::signature::CellSignature;
use crate::{Observation, Series};

/// The least or greatest value of an expression.
pub(crate) struct ExtremeObserver<'p> {
    extreme: Extreme,
    quantity: &'p ObservedExpression,
    sampling_step: f64,
    /// The least or greatest value so far. It is NaN until the expression has had a value that is a
    /// number.
    so_far: f64,
}

/// The trajectories of some expressions, up to the moment when a filter holds.
pub(crate) struct SeriesObserver<'p> {
    quantities: &'p [ObservedExpression],
    filter: Option<PredicateWatch<'p>>,
    sampling_step: f64,
    is_bounded_by_steps: bool,
    lines: Vec<Polyline>,
    /// The time, or under a bound on steps their number, in the latest state.
    progress: f64,
}

impl ObservedExpression {
    fn may_have_changed(&self, observed: &ObservedState) -> bool {
        self.reads.meets(observed.changed) || !self.clocks.is_empty()
    }

    fn next_sample(&self, step: f64, observed: &ObservedState) -> f64 {
        let is_linear = self.is_linear && !self.clocks.meets(observed.state.integrated);
        if is_linear { f64::INFINITY } else { observed.state.now + step }
    }
}

impl<'p> ExtremeObserver<'p> {
    pub(crate) fn new(
        extreme: Extreme,
        quantity: &'p ObservedExpression,
        sampling_step: f64,
    ) -> Self {
        ExtremeObserver { extreme, quantity, sampling_step, so_far: f64::NAN }
    }
}

impl<'p> Observer<'p> for ExtremeObserver<'p> {
    fn observe(
        &mut self,
        observed: &mut ObservedState<'_, 'p>,
    ) -> RunResult<ControlFlow<Observation, NextObservation>> {
        if self.so_far.is_nan() || self.quantity.may_have_changed(observed) {
            // `min` and `max` ignore a NaN, such as that of an average `0.0 / 0` at the start of a
            // run.
            let value = self.quantity.term.value(observed.state)?;
            self.so_far = match self.extreme {
                Extreme::Min => self.so_far.min(value),
                Extreme::Max => self.so_far.max(value),
            };
        }
        let sample = self.quantity.next_sample(self.sampling_step, observed);
        let mut reads = self.quantity.reads;
        if !self.quantity.clocks.is_empty() {
            reads |= CellSignature::DELAY;
        }
        Ok(Continue(NextObservation { reads, at: f64::INFINITY, sample }))
    }

    fn finish(&mut self, _: f64) -> RunResult<Observation> {
        if !self.so_far.is_finite() {
            return Err(RunError::NotFinite(self.quantity.span, self.so_far).into());
        }
        Ok(Observation::Value(self.so_far))
    }
}

impl<'p> SeriesObserver<'p> {
    /// Each trajectory keeps enough points for a plot that is `columns` pixels wide.
    pub(crate) fn new(
        quantities: &'p [ObservedExpression],
        filter: Option<PredicateWatch<'p>>,
        limit: &RunLimit,
        sampling_step: f64,
        columns: usize,
    ) -> Self {
        SeriesObserver {
            quantities,
            filter,
            sampling_step,
            is_bounded_by_steps: matches!(limit, RunLimit::Steps(_)),
            lines: quantities.iter().map(|_| Polyline::new(columns)).collect(),
            progress: 0.0,
        }
    }

    fn series(&mut self, end: f64) -> Observation {
        let mut series = Vec::new();
        for (quantity, mut line) in self.quantities.iter().zip(self.lines.drain(..)) {
            line.close(self.progress, end);
            let (points, thinned) = line.finish();
            let instance =
                quantity.dynamic_process.as_ref().map(|dynamic_process| dynamic_process.number);
            if !points.is_empty() {
                series.push(Series { expression: quantity.position, instance, points, thinned });
            }
        }
        Observation::Series(series, end)
    }
}

impl<'p> Observer<'p> for SeriesObserver<'p> {
    fn observe(
        &mut self,
        observed: &mut ObservedState<'_, 'p>,
    ) -> RunResult<ControlFlow<Observation, NextObservation>> {
        self.progress =
            if self.is_bounded_by_steps { observed.position } else { observed.state.now };
        let mut next = NextObservation::after_any_step(f64::INFINITY);
        for (quantity, line) in self.quantities.iter().zip(&mut self.lines) {
            if quantity
                .dynamic_process
                .as_ref()
                .is_some_and(|it| it.is_absent.holds(&observed.state.words))
            {
                line.close(self.progress, observed.position);
                continue;
            }
            let last = line.last();
            if last.is_none() || quantity.may_have_changed(observed) {
                let y = quantity.term.value(observed.state)?;
                let point = Point { progress: self.progress, x: observed.position, y };
                if let Some(last) = last.filter(|_| quantity.clocks.is_empty()) {
                    line.push(Point { y: last.y, ..point });
                }
                line.push(point);
            }
            next.sample = next.sample.min(quantity.next_sample(self.sampling_step, observed));
        }
        if let Some(filter) = &mut self.filter {
            let truth = filter.update(observed)?;
            if truth.holds() {
                return Ok(Break(self.series(observed.position)));
            }
            next.at = truth.next_change();
        }
        Ok(Continue(next))
    }

    fn finish(&mut self, position: f64) -> RunResult<Observation> {
        Ok(if self.filter.is_some() { Observation::Violated } else { self.series(position) })
    }
}
