//! Evaluates compiled guards and invariants in a discrete state. The result is either false, or a
//! conjunction of clock constraints with constant bounds.

use std::sync::Arc;

use timedart_code::{CompiledInteger, Evaluator};
use timedart_network::{ClockId, ProcessId, Rate, Word};

use timedart_parser::Span;

use super::guard::{ClockComparison, CompiledClockRate, CompiledCondition, CompiledGuard};
use crate::clocks::{
    Bound, BoundAssumptions, BrokenAssumption, Constraint, DiagonalConstraint,
    ValueBeyondAssumption,
};
use crate::error::{SuccessorError, SuccessorResult};

/// Evaluates guards and invariants on one thread.
pub(crate) struct GuardEvaluator<'a> {
    pub(crate) evaluator: Evaluator<'a>,
    pub(crate) assumptions: Arc<BoundAssumptions>,
    /// A direct-mapped cache of [`BoundAssumptions::guess`], keyed by the span of the clock
    /// constraint.
    guesses: Box<[Option<(Span, i32)>; 64]>,
    /// The clocks that have rate 0 in the invariants that were evaluated since the caller last
    /// cleared this.
    pub(crate) stopped: Vec<ClockId>,
}

/// A clock constraint, once its clocks and its bound have been evaluated in a discrete state.
pub(super) enum EvaluatedComparison {
    /// A bound on one clock.
    Constraint(Constraint),
    /// The truth of a constraint on the difference of two clocks. Discrete states record in hidden
    /// fields which of these hold, so no clock values are needed.
    Truth(bool),
}

impl<'a> GuardEvaluator<'a> {
    pub(crate) fn new(evaluator: Evaluator<'a>, assumptions: Arc<BoundAssumptions>) -> Self {
        GuardEvaluator {
            evaluator,
            assumptions,
            stopped: Vec::new(),
            guesses: Box::new([None; 64]),
        }
    }

    /// Whether a guard or invariant of `process` can hold in a discrete state, for some clock
    /// values. The clock constraints that it then requires are appended to `conjunction`.
    #[inline(always)]
    pub(crate) fn holds(
        &mut self,
        guard: &CompiledGuard,
        process: ProcessId,
        state: &[Word],
        conjunction: &mut Vec<Constraint>,
    ) -> SuccessorResult<bool> {
        if !guard.may_hold(state) {
            return Ok(false);
        }
        for &constraint in &guard.fixed {
            conjunction.push(constraint);
        }
        if guard.rest.is_empty() {
            return Ok(true);
        }
        self.all(&guard.rest, state, conjunction).map_err(|error| error.within(process))
    }

    #[inline]
    pub(crate) fn value(
        &mut self,
        operand: CompiledInteger,
        state: &[Word],
    ) -> SuccessorResult<i32> {
        Ok(operand.value(&mut self.evaluator, state)?)
    }

    fn all(
        &mut self,
        members: &[CompiledCondition],
        state: &[Word],
        conjunction: &mut Vec<Constraint>,
    ) -> SuccessorResult<bool> {
        for member in members {
            // The two commonest kinds of conjunct are evaluated here, which saves the calls.
            let holds = match member {
                CompiledCondition::Code(code) => self.evaluator.value(*code, state)? != 0,
                CompiledCondition::Clock(comparison) if comparison.minus.is_none() => {
                    self.bound_on_one_clock(comparison, state)?.add_to(conjunction)
                }
                _ => self.conjoin(member, state, conjunction)?,
            };
            if !holds {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Evaluates a disjunction in a guard. Only its last alternative may constrain clocks, so the
    /// first alternative that can hold describes the whole disjunction.
    fn any(
        &mut self,
        alternatives: &[CompiledCondition],
        state: &[Word],
        conjunction: &mut Vec<Constraint>,
    ) -> SuccessorResult<bool> {
        for alternative in alternatives {
            if self.conjoin(alternative, state, conjunction)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether one part of a guard can hold in a discrete state, for some clock values. The clock
    /// constraints that it then requires are appended to `conjunction`.
    #[inline(never)]
    pub(super) fn conjoin(
        &mut self,
        condition: &CompiledCondition,
        state: &[Word],
        conjunction: &mut Vec<Constraint>,
    ) -> SuccessorResult<bool> {
        Ok(match condition {
            CompiledCondition::Range(test) => test.holds(state),
            CompiledCondition::Code(code) => self.evaluator.value(*code, state)? != 0,
            CompiledCondition::Fixed(constraint) => constraint.add_to(conjunction),
            CompiledCondition::Clock(comparison) => match self.resolve(comparison, state)? {
                EvaluatedComparison::Constraint(constraint) => constraint.add_to(conjunction),
                EvaluatedComparison::Truth(truth) => truth,
            },
            CompiledCondition::Rate(stopwatch) => self.set_rate(stopwatch, state).map(|()| true)?,
            CompiledCondition::All(members) => self.all(members, state, conjunction)?,
            CompiledCondition::Any(alternatives) => self.any(alternatives, state, conjunction)?,
            CompiledCondition::Deadlock | CompiledCondition::NoDeadlock => {
                unreachable!("only queries mention deadlock")
            }
        })
    }

    /// The largest bound that the search assumes for the clock constraint at `span`.
    #[inline]
    fn guess(&mut self, span: Span) -> i32 {
        match &mut self.guesses[(span.start.wrapping_mul(0x9e37_79b9) >> 26) as usize] {
            Some((known, guess)) if *known == span => *guess,
            other => other.insert((span, self.assumptions.guess(span))).1,
        }
    }

    fn set_rate(&mut self, stopwatch: &CompiledClockRate, state: &[Word]) -> SuccessorResult<()> {
        let clock = ClockId(self.value(stopwatch.clock, state)? as u32);
        if Rate::stops(self.value(stopwatch.rate, state)?, stopwatch.span)
            .map_err(SuccessorError::Fault)?
        {
            self.stopped.push(clock);
        }
        Ok(())
    }

    /// Evaluates the clocks and the bound of a constraint. Fails with a [`BrokenAssumption`] if the
    /// bound is one that the search has not allowed for.
    pub(super) fn resolve(
        &mut self,
        comparison: &ClockComparison,
        state: &[Word],
    ) -> SuccessorResult<EvaluatedComparison> {
        let Some(minus) = comparison.minus else {
            return self.bound_on_one_clock(comparison, state).map(EvaluatedComparison::Constraint);
        };
        let clock = ClockId(self.value(comparison.clock, state)? as u32);
        let value = self.value(comparison.bound, state)?;
        let minus = ClockId(self.value(minus, state)? as u32);
        let (diagonal, wanted) =
            DiagonalConstraint::deciding(clock, minus, comparison.relation, value);
        let holds = match clock == minus {
            true => Some(Bound::ZERO <= diagonal.bound),
            false => self.assumptions.differences.holds(diagonal, state),
        };
        Ok(EvaluatedComparison::Truth(
            holds.ok_or(BrokenAssumption(ValueBeyondAssumption::Diagonal(diagonal)))? == wanted,
        ))
    }

    /// Like [`Self::resolve`], for a constraint that is not on a difference of clocks.
    #[inline(always)]
    fn bound_on_one_clock(
        &mut self,
        comparison: &ClockComparison,
        state: &[Word],
    ) -> SuccessorResult<Constraint> {
        let clock = ClockId(self.value(comparison.clock, state)? as u32);
        let value = self.value(comparison.bound, state)?;
        if let Some(span) = comparison.guessed
            && value > self.guess(span)
        {
            return Err(BrokenAssumption(ValueBeyondAssumption::Bound(span, value)).into());
        }
        Ok(Constraint::new(clock, comparison.relation, value.into()))
    }
}
