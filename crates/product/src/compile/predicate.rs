//! The conditions and integers of queries, compiled.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use timedart_code::{CompiledInteger, Program};
use timedart_network::{Condition, Expr, Network, Word, WrapLog};

use super::evaluate::{Guards, Resolved};
use super::guard::Check;
use crate::clocks::{BoundAssumptions, ClockFormula};
use crate::error::{SuccessorError, SuccessorResult};

/// The parts of some queries, ready to be evaluated by any thread.
#[derive(Debug)]
pub struct Predicates<'q> {
    network: &'q Network,
    program: Program<'q>,
    checks: Vec<Check>,
}

/// A condition in [`Predicates`].
#[derive(Clone, Copy, Debug)]
pub struct PredicateId(usize);

/// An integer expression in [`Predicates`].
#[derive(Clone, Copy, Debug)]
pub struct IntegerId(CompiledInteger);

/// What a condition comes to in one discrete state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Predicate {
    /// The clock values for which it holds.
    pub formula: ClockFormula,
    /// Whether a strict bound was settled by a hidden field, and so is missing from the formula.
    pub hides_strictness: bool,
}

/// One thread's means to evaluate [`Predicates`].
pub struct PredicateReader<'a> {
    checks: &'a [Check],
    guards: Guards<'a>,
}

/// Gives the clock values that are deadlocked, when a condition comes to ask.
type Deadlock<'d, E> = dyn FnMut() -> Result<ClockFormula, E> + 'd;

impl<'q> Predicates<'q> {
    /// An empty set, whose code records in `wraps` where its arithmetic wraps round.
    pub(crate) fn new(network: &'q Network, wraps: Arc<WrapLog>) -> Self {
        Predicates { network, program: Program::with_wrap_log(network, wraps), checks: Vec::new() }
    }

    /// Adds a condition.
    pub fn condition(&mut self, condition: &'q Condition) -> PredicateId {
        self.checks.push(Check::new(self.network, condition, &mut self.program));
        PredicateId(self.checks.len() - 1)
    }

    /// Adds an integer expression.
    pub fn integer(&mut self, expr: &'q Expr) -> IntegerId {
        IntegerId(CompiledInteger::new(&mut self.program, expr))
    }

    /// A reader for states that were built under these assumptions.
    pub fn reader<'a>(
        &'a self,
        assumptions: &Arc<BoundAssumptions>,
        cancel: &'a AtomicBool,
    ) -> PredicateReader<'a> {
        let guards = Guards::new(self.program.evaluator(cancel), assumptions.clone());
        PredicateReader { checks: &self.checks, guards }
    }
}

impl PredicateReader<'_> {
    /// The value of an integer in a state.
    #[inline]
    pub fn integer(&mut self, integer: IntegerId, state: &[Word]) -> SuccessorResult<i32> {
        self.guards.value(integer.0, state)
    }

    /// The truth of a condition that mentions neither a clock nor `deadlock`.
    #[inline]
    pub fn holds(&mut self, condition: PredicateId, state: &[Word]) -> SuccessorResult<bool> {
        self.guards.conjoin(&self.checks[condition.0], state, &mut Vec::new())
    }

    /// Evaluates all of a condition but its clocks.
    pub fn predicate<E: From<Box<SuccessorError>>>(
        &mut self,
        condition: PredicateId,
        state: &[Word],
        deadlock: &mut Deadlock<E>,
    ) -> Result<Predicate, E> {
        let mut hides_strictness = false;
        let formula =
            self.formula(&self.checks[condition.0], state, deadlock, &mut hides_strictness)?;
        Ok(Predicate { formula, hides_strictness })
    }

    fn formula<E: From<Box<SuccessorError>>>(
        &mut self,
        check: &Check,
        state: &[Word],
        deadlock: &mut Deadlock<E>,
        hides_strictness: &mut bool,
    ) -> Result<ClockFormula, E> {
        let (members, unit) = match check {
            Check::All(members) => (members, true),
            Check::Any(members) => (members, false),
            Check::Range(_) | Check::Test(_) | Check::Rate(_) => {
                return Ok(self.guards.conjoin(check, state, &mut Vec::new())?.into());
            }
            Check::Fixed(constraint) => return Ok((*constraint).into()),
            Check::Clock(comparison) => {
                return Ok(match self.guards.resolve(comparison, state)? {
                    Resolved::Constraint(constraint) => constraint.into(),
                    Resolved::Truth(truth) => {
                        *hides_strictness |= comparison.relation.is_strict();
                        truth.into()
                    }
                });
            }
            Check::Deadlock => return deadlock(),
            Check::NoDeadlock => return Ok(deadlock()?.negated()),
        };
        // Members are read from the left, as far as the first that settles the whole.
        let mut joined = ClockFormula::from(unit);
        for member in members {
            let formula = self.formula(member, state, deadlock, hides_strictness)?;
            joined = if unit { joined.and(formula) } else { joined.or(formula) };
            if joined.truth() == Some(!unit) {
                break;
            }
        }
        Ok(joined)
    }
}
