//! Evaluates compiled guards in a discrete state, which leaves only bounds on clocks.

use std::sync::Arc;

use timedart_code::{CompiledInteger, Evaluator};
use timedart_network::{ClockId, ProcessId, Rate, Word};

use timedart_parser::Span;

use super::guard::{Check, Comparison, Guard, Stopwatch};
use crate::clocks::{
    Bound, BoundAssumptions, BrokenAssumption, Constraint, DiagonalConstraint, UnexpectedConstant,
};
use crate::error::{SuccessorError, SuccessorResult};

/// One thread's means to evaluate guards.
pub(crate) struct Guards<'a> {
    pub(crate) evaluator: Evaluator<'a>,
    pub(crate) assumptions: Arc<BoundAssumptions>,
    /// The guesses that were looked up last, each in a place that its comparison decides.
    guesses: Box<[Option<(Span, i32)>; 64]>,
    /// The clocks that the invariants read so far have stopped.
    pub(crate) stopped: Vec<ClockId>,
}

/// What a comparison comes to in one discrete state.
pub(super) enum Resolved {
    Constraint(Constraint),
    /// A clock difference, which the state's hidden fields decide.
    Truth(bool),
}

impl<'a> Guards<'a> {
    pub(crate) fn new(evaluator: Evaluator<'a>, assumptions: Arc<BoundAssumptions>) -> Self {
        Guards { evaluator, assumptions, stopped: Vec::new(), guesses: Box::new([None; 64]) }
    }

    /// Whether a process's guard can hold in a state. Its constraints join `conjunction`.
    #[inline]
    pub(crate) fn holds(
        &mut self,
        guard: &Guard,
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
        self.all(&guard.rest, state, conjunction).map_err(|halt| halt.within(process))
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
        members: &[Check],
        state: &[Word],
        conjunction: &mut Vec<Constraint>,
    ) -> SuccessorResult<bool> {
        for member in members {
            if !self.conjoin(member, state, conjunction)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Only the last alternative has clocks, so the first that can hold is the whole answer.
    fn any(
        &mut self,
        alternatives: &[Check],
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

    #[inline]
    pub(super) fn conjoin(
        &mut self,
        check: &Check,
        state: &[Word],
        conjunction: &mut Vec<Constraint>,
    ) -> SuccessorResult<bool> {
        Ok(match check {
            Check::Range(test) => test.holds(state),
            Check::Test(code) => self.evaluator.value(*code, state)? != 0,
            Check::Fixed(constraint) => constraint.add_to(conjunction),
            Check::Clock(comparison) => match self.resolve(comparison, state)? {
                Resolved::Constraint(constraint) => constraint.add_to(conjunction),
                Resolved::Truth(truth) => truth,
            },
            Check::Rate(stopwatch) => self.set_rate(stopwatch, state).map(|()| true)?,
            Check::All(members) => self.all(members, state, conjunction)?,
            Check::Any(alternatives) => self.any(alternatives, state, conjunction)?,
            Check::Deadlock | Check::NoDeadlock => unreachable!("only queries mention deadlock"),
        })
    }

    #[inline]
    fn guess(&mut self, span: Span) -> i32 {
        match &mut self.guesses[(span.start.wrapping_mul(0x9e37_79b9) >> 26) as usize] {
            Some((known, guess)) if *known == span => *guess,
            other => other.insert((span, self.assumptions.guess(span))).1,
        }
    }

    fn set_rate(&mut self, stopwatch: &Stopwatch, state: &[Word]) -> SuccessorResult<()> {
        let clock = ClockId(self.value(stopwatch.clock, state)? as u32);
        if Rate::stops(self.value(stopwatch.rate, state)?, stopwatch.span)
            .map_err(SuccessorError::Fault)?
        {
            self.stopped.push(clock);
        }
        Ok(())
    }

    pub(super) fn resolve(
        &mut self,
        comparison: &Comparison,
        state: &[Word],
    ) -> SuccessorResult<Resolved> {
        let clock = ClockId(self.value(comparison.clock, state)? as u32);
        let value = self.value(comparison.bound, state)?;
        let Some(minus) = comparison.minus else {
            if let Some(span) = comparison.guessed
                && value > self.guess(span)
            {
                return Err(BrokenAssumption(UnexpectedConstant::Bound(span, value)).into());
            }
            let constraint = Constraint::new(clock, comparison.relation, value.into());
            return Ok(Resolved::Constraint(constraint));
        };
        let minus = ClockId(self.value(minus, state)? as u32);
        let (diagonal, wanted) =
            DiagonalConstraint::deciding(clock, minus, comparison.relation, value);
        let holds = match clock == minus {
            true => Some(Bound::ZERO <= diagonal.bound),
            false => self.assumptions.differences.holds(diagonal, state),
        };
        Ok(Resolved::Truth(
            holds.ok_or(BrokenAssumption(UnexpectedConstant::Diagonal(diagonal)))? == wanted,
        ))
    }
}
