//! Compiles and evaluates the state predicates of queries, and the integer expressions that `sup`
//! and `inf` measure.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use timedart_code::{CompiledInteger, Program};
use timedart_network::{Condition, Expr, Network, Word, WrapLog};

use super::evaluate::{EvaluatedComparison, GuardEvaluator};
use super::guard::CompiledCondition;
use crate::clocks::{BoundAssumptions, ClockFormula};
use crate::error::{SuccessorError, SuccessorResult};

/// The compiled predicates and integer expressions of some queries. All threads share them.
#[derive(Debug)]
pub struct CompiledPredicates<'q> {
    network: &'q Network,
    program: Program<'q>,
    conditions: Vec<CompiledCondition>,
}

/// Identifies a predicate in a [`CompiledPredicates`].
#[derive(Clone, Copy, Debug)]
pub struct PredicateId(usize);

/// Identifies an integer expression in a [`CompiledPredicates`].
#[derive(Clone, Copy, Debug)]
pub struct IntegerExprId(CompiledInteger);

/// A predicate once its variables have been evaluated in a discrete state, so that only clocks
/// remain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EvaluatedPredicate {
    /// The clock values for which the predicate holds in this discrete state.
    pub formula: ClockFormula,
    /// Whether the predicate has a strict bound on a difference of clocks, such as `x - y < 2`. The
    /// discrete state decides such a bound, so it is not in `formula`. But a search in integer time
    /// must still know of it, since it may hold only at fractional clock values.
    pub hides_strictness: bool,
}

/// Evaluates [`CompiledPredicates`] on one thread.
pub struct PredicateEvaluator<'a> {
    conditions: &'a [CompiledCondition],
    guards: GuardEvaluator<'a>,
}

/// Computes the clock values at which the state is deadlocked. That is costly, so it is called only
/// if the evaluation of a predicate reaches `deadlock`.
type DeadlockedValuations<'d, E> = dyn FnMut() -> Result<ClockFormula, E> + 'd;

impl<'q> CompiledPredicates<'q> {
    /// An empty set, whose code records in `wraps` where its arithmetic wraps round.
    pub fn new(network: &'q Network, wraps: Arc<WrapLog>) -> Self {
        CompiledPredicates {
            network,
            program: Program::with_wrap_log(network, wraps),
            conditions: Vec::new(),
        }
    }

    /// Compiles a query's predicate into this set, and gives the id by which it is evaluated.
    pub fn condition(&mut self, condition: &'q Condition) -> PredicateId {
        self.conditions.push(CompiledCondition::new(self.network, condition, &mut self.program));
        PredicateId(self.conditions.len() - 1)
    }

    /// Compiles a query's integer expression into this set, and gives the id by which it is
    /// evaluated.
    pub fn integer(&mut self, expr: &'q Expr) -> IntegerExprId {
        IntegerExprId(CompiledInteger::new(&mut self.program, expr))
    }

    /// An evaluator for the states of a search that works with these assumptions.
    pub fn reader<'a>(
        &'a self,
        assumptions: &Arc<BoundAssumptions>,
        cancel: &'a AtomicBool,
    ) -> PredicateEvaluator<'a> {
        let guards = GuardEvaluator::new(self.program.evaluator(cancel), assumptions.clone());
        PredicateEvaluator { conditions: &self.conditions, guards }
    }
}

impl PredicateEvaluator<'_> {
    /// The value of an integer in a state.
    #[inline]
    pub fn integer(&mut self, integer: IntegerExprId, state: &[Word]) -> SuccessorResult<i32> {
        self.guards.value(integer.0, state)
    }

    /// The truth of a condition that mentions neither a clock nor `deadlock`.
    #[inline]
    pub fn holds(&mut self, condition: PredicateId, state: &[Word]) -> SuccessorResult<bool> {
        self.guards.conjoin(&self.conditions[condition.0], state, &mut Vec::new())
    }

    /// Evaluates a predicate in a discrete state, which leaves a formula over clocks.
    pub fn predicate<E: From<Box<SuccessorError>>>(
        &mut self,
        condition: PredicateId,
        state: &[Word],
        deadlock: &mut DeadlockedValuations<E>,
    ) -> Result<EvaluatedPredicate, E> {
        let mut hides_strictness = false;
        let formula =
            self.formula(&self.conditions[condition.0], state, deadlock, &mut hides_strictness)?;
        Ok(EvaluatedPredicate { formula, hides_strictness })
    }

    fn formula<E: From<Box<SuccessorError>>>(
        &mut self,
        condition: &CompiledCondition,
        state: &[Word],
        deadlock: &mut DeadlockedValuations<E>,
        hides_strictness: &mut bool,
    ) -> Result<ClockFormula, E> {
        let (members, is_conjunction) = match condition {
            CompiledCondition::All(members) => (members, true),
            CompiledCondition::Any(members) => (members, false),
            CompiledCondition::Range(_)
            | CompiledCondition::Code(_)
            | CompiledCondition::Rate(_) => {
                return Ok(self.guards.conjoin(condition, state, &mut Vec::new())?.into());
            }
            CompiledCondition::Fixed(constraint) => return Ok((*constraint).into()),
            CompiledCondition::Clock(comparison) => {
                return Ok(match self.guards.resolve(comparison, state)? {
                    EvaluatedComparison::Constraint(constraint) => constraint.into(),
                    EvaluatedComparison::Truth(truth) => {
                        *hides_strictness |= comparison.relation.is_strict();
                        truth.into()
                    }
                });
            }
            CompiledCondition::Deadlock => return deadlock(),
            CompiledCondition::NoDeadlock => return Ok(deadlock()?.negated()),
        };
        // Operands are evaluated from left to right, and only until the result is known, since a
        // later one may be a run-time error.
        let mut joined = ClockFormula::from(is_conjunction);
        for member in members {
            let formula = self.formula(member, state, deadlock, hides_strictness)?;
            joined = if is_conjunction { joined.and(formula) } else { joined.or(formula) };
            if joined.truth() == Some(!is_conjunction) {
                break;
            }
        }
        Ok(joined)
    }
}
