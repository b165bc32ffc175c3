//! Compiled guards and invariants. The parts that do not depend on the state are worked out here,
//! once.

use smallvec::SmallVec;
use timedart_code::{CodeId, CompiledInteger, Program, RangeTest};
use timedart_network::{Atom, Condition, Expr, Network, Relation, Word};
use timedart_parser::Span;

use crate::clocks::{Constraint, fixed_constraint};

/// A compiled [`Condition`].
#[derive(Debug)]
pub(crate) enum CompiledCondition {
    /// A comparison of one variable with a constant.
    Range(RangeTest),
    /// A condition without clocks that is more than one comparison with a constant, and so runs as
    /// compiled code.
    Code(CodeId),
    /// A clock constraint that is the same in every discrete state, such as `x <= 5`.
    Fixed(Constraint),
    /// A clock constraint that depends on the discrete state, such as `x <= n` or `x - y < 2`.
    Clock(Box<ClockComparison>),
    Rate(Box<CompiledClockRate>),
    /// A conjunction, evaluated from left to right.
    All(Vec<CompiledCondition>),
    /// A disjunction, evaluated from left to right.
    Any(Vec<CompiledCondition>),
    /// The `deadlock` of queries.
    Deadlock,
    /// `not deadlock`
    NoDeadlock,
}

/// A compiled [`Atom`]: `clock - minus relation bound`, or `clock relation bound`. The two clocks
/// are given by their indices.
#[derive(Debug)]
pub(crate) struct ClockComparison {
    pub(super) clock: CompiledInteger,
    pub(super) minus: Option<CompiledInteger>,
    pub(super) relation: Relation,
    pub(super) bound: CompiledInteger,
    /// The comparison's position in the model's text, if its bound is not a constant. Extrapolation
    /// then works with an assumed maximum of the bound, which is looked up by this span and checked
    /// on every evaluation.
    pub(super) guessed: Option<Span>,
}

/// A compiled [`Rate`](timedart_network::Rate): `clock' == rate` in an invariant.
#[derive(Debug)]
pub(crate) struct CompiledClockRate {
    pub(super) clock: CompiledInteger,
    pub(super) rate: CompiledInteger,
    pub(super) span: Span,
}

/// A guard or an invariant, as a conjunction whose cheapest leading conjuncts are kept apart.
#[derive(Debug, Default)]
pub(crate) struct CompiledGuard {
    /// The leading conjuncts that compare a variable with a constant.
    tests: SmallVec<[RangeTest; 1]>,
    /// The leading conjuncts that compare a clock with a constant.
    pub(crate) fixed: SmallVec<[Constraint; 1]>,
    /// The remaining conjuncts, from the first one on that is no comparison of a variable or clock
    /// with a constant. They are evaluated in order.
    pub(super) rest: Box<[CompiledCondition]>,
}

impl CompiledCondition {
    pub(super) fn new<'n>(
        network: &Network,
        condition: &'n Condition,
        program: &mut Program<'n>,
    ) -> CompiledCondition {
        let mut each = |members: &'n [Condition]| {
            members.iter().map(|member| CompiledCondition::new(network, member, program)).collect()
        };
        match condition {
            Condition::All(members) => CompiledCondition::All(each(members)),
            Condition::Any(members) => CompiledCondition::Any(each(members)),
            Condition::Test(test, _) => CompiledCondition::test(test, program),
            Condition::Clock(atom) => match fixed_constraint(network, condition) {
                Some(constraint) => CompiledCondition::Fixed(constraint),
                None => CompiledCondition::Clock(Box::new(ClockComparison::new(atom, program))),
            },
            Condition::Rate(rate) => CompiledCondition::Rate(Box::new(CompiledClockRate {
                clock: CompiledInteger::index_of(program, &rate.clock),
                rate: CompiledInteger::new(program, &rate.value),
                span: rate.span,
            })),
            Condition::Deadlock => CompiledCondition::Deadlock,
            Condition::NoDeadlock => CompiledCondition::NoDeadlock,
        }
    }

    fn test<'n>(test: &'n Expr, program: &mut Program<'n>) -> CompiledCondition {
        RangeTest::of(test).map_or_else(
            || CompiledCondition::Code(program.expression(test)),
            CompiledCondition::Range,
        )
    }
}

impl ClockComparison {
    fn new<'n>(atom: &'n Atom, program: &mut Program<'n>) -> ClockComparison {
        ClockComparison {
            clock: CompiledInteger::index_of(program, &atom.clock),
            minus: atom.minus.as_ref().map(|minus| CompiledInteger::index_of(program, minus)),
            relation: atom.relation,
            bound: CompiledInteger::new(program, &atom.bound),
            guessed: (!matches!(atom.bound, Expr::Constant(_))).then_some(atom.span),
        }
    }
}

impl CompiledGuard {
    pub(crate) fn new<'n>(
        network: &Network,
        condition: &'n Condition,
        program: &mut Program<'n>,
    ) -> CompiledGuard {
        let mut guard = CompiledGuard::default();
        let mut rest = Vec::new();
        let mut pending = vec![condition];
        while let Some(member) = pending.pop() {
            let conjuncts = match member {
                Condition::All(members) => {
                    pending.extend(members.iter().rev());
                    continue;
                }
                Condition::Test(Expr::And(tests), _) => {
                    tests.iter().map(|test| CompiledCondition::test(test, program)).collect()
                }
                _ => vec![CompiledCondition::new(network, member, program)],
            };
            // Conjuncts are moved to `tests` and `fixed` only until the first one that needs
            // evaluating. That one may be a run-time error, which testing a later conjunct first
            // would hide.
            for conjunct in conjuncts {
                match conjunct {
                    CompiledCondition::Range(test) if rest.is_empty() => guard.tests.push(test),
                    CompiledCondition::Fixed(fixed)
                        if rest.is_empty() && fixed.truth().is_none() =>
                    {
                        guard.fixed.push(fixed);
                    }
                    _ => rest.push(conjunct),
                }
            }
        }
        CompiledGuard { rest: rest.into(), ..guard }
    }

    /// Whether the guard only compares variables and clocks with constants, so that evaluating it
    /// cannot make a run-time error.
    pub(super) fn is_simple(&self) -> bool {
        self.rest.is_empty()
    }

    /// Whether `state` satisfies the guard's leading comparisons of variables with constants. If it
    /// does not, the guard is false.
    #[inline]
    pub(crate) fn may_hold(&self, state: &[Word]) -> bool {
        self.tests.iter().all(|test| test.holds(state))
    }

    /// The guard's leading comparisons of variables with constants. The guard can hold only where
    /// they all do.
    pub(super) fn tests(&self) -> &[RangeTest] {
        &self.tests
    }

    /// The guard's first comparison of a variable with a constant, or a test that always holds if
    /// there is none.
    pub(super) fn first_test(&self) -> RangeTest {
        self.tests.first().copied().unwrap_or_default()
    }
}
