//! Guards and invariants, with what is the same in every state worked out once.

use smallvec::SmallVec;
use timedart_code::{CodeId, CompiledInteger, Program, RangeTest};
use timedart_network::{Atom, Condition, Expr, Network, Relation, Word};
use timedart_parser::Span;

use crate::clocks::{Constraint, fixed_constraint};

/// A compiled [`Condition`].
#[derive(Debug)]
pub(crate) enum Check {
    Range(RangeTest),
    Test(CodeId),
    Fixed(Constraint),
    Clock(Box<Comparison>),
    Rate(Box<Stopwatch>),
    All(Vec<Check>),
    Any(Vec<Check>),
    Deadlock,
    NoDeadlock,
}

/// A compiled [`Atom`].
#[derive(Debug)]
pub(crate) struct Comparison {
    pub(super) clock: CompiledInteger,
    pub(super) minus: Option<CompiledInteger>,
    pub(super) relation: Relation,
    pub(super) bound: CompiledInteger,
    /// Where it is written, if its bound is guessed.
    pub(super) guessed: Option<Span>,
}

/// A compiled [`Rate`](timedart_network::Rate).
#[derive(Debug)]
pub(crate) struct Stopwatch {
    pub(super) clock: CompiledInteger,
    pub(super) rate: CompiledInteger,
    pub(super) span: Span,
}

/// A conjunction: range tests and fixed constraints, and then whatever needs evaluating.
#[derive(Debug, Default)]
pub(crate) struct Guard {
    tests: SmallVec<[RangeTest; 1]>,
    pub(crate) fixed: SmallVec<[Constraint; 1]>,
    pub(super) rest: Box<[Check]>,
}

impl Check {
    pub(super) fn new<'n>(
        network: &Network,
        condition: &'n Condition,
        program: &mut Program<'n>,
    ) -> Check {
        let mut each = |members: &'n [Condition]| {
            members.iter().map(|member| Check::new(network, member, program)).collect()
        };
        match condition {
            Condition::All(members) => Check::All(each(members)),
            Condition::Any(members) => Check::Any(each(members)),
            Condition::Test(test, _) => Check::test(test, program),
            Condition::Clock(atom) => match fixed_constraint(network, condition) {
                Some(constraint) => Check::Fixed(constraint),
                None => Check::Clock(Box::new(Comparison::new(atom, program))),
            },
            Condition::Rate(rate) => Check::Rate(Box::new(Stopwatch {
                clock: CompiledInteger::index_of(program, &rate.clock),
                rate: CompiledInteger::new(program, &rate.value),
                span: rate.span,
            })),
            Condition::Deadlock => Check::Deadlock,
            Condition::NoDeadlock => Check::NoDeadlock,
        }
    }

    fn test<'n>(test: &'n Expr, program: &mut Program<'n>) -> Check {
        RangeTest::of(test).map_or_else(|| Check::Test(program.expression(test)), Check::Range)
    }
}

impl Comparison {
    fn new<'n>(atom: &'n Atom, program: &mut Program<'n>) -> Comparison {
        Comparison {
            clock: CompiledInteger::index_of(program, &atom.clock),
            minus: atom.minus.as_ref().map(|minus| CompiledInteger::index_of(program, minus)),
            relation: atom.relation,
            bound: CompiledInteger::new(program, &atom.bound),
            guessed: (!matches!(atom.bound, Expr::Constant(_))).then_some(atom.span),
        }
    }
}

impl Guard {
    pub(crate) fn new<'n>(
        network: &Network,
        condition: &'n Condition,
        program: &mut Program<'n>,
    ) -> Guard {
        let (mut guard, mut rest) = (Guard::default(), Vec::new());
        let mut pending = vec![condition];
        while let Some(member) = pending.pop() {
            let checks = match member {
                Condition::All(members) => {
                    pending.extend(members.iter().rev());
                    continue;
                }
                Condition::Test(Expr::And(tests), _) => {
                    tests.iter().map(|test| Check::test(test, program)).collect()
                }
                _ => vec![Check::new(network, member, program)],
            };
            // Only a prefix moves ahead, since an earlier member may fault or protect a later one.
            for check in checks {
                match check {
                    Check::Range(test) if rest.is_empty() => guard.tests.push(test),
                    Check::Fixed(fixed) if rest.is_empty() && fixed.truth().is_none() => {
                        guard.fixed.push(fixed);
                    }
                    _ => rest.push(check),
                }
            }
        }
        Guard { rest: rest.into(), ..guard }
    }

    /// Whether it is only range tests and fixed constraints, which cannot fail.
    pub(super) fn is_simple(&self) -> bool {
        self.rest.is_empty()
    }

    /// Whether `state` passes the range tests.
    #[inline]
    pub(crate) fn may_hold(&self, state: &[Word]) -> bool {
        self.tests.iter().all(|test| test.holds(state))
    }

    /// Tests that must all hold for it to.
    pub(super) fn tests(&self) -> &[RangeTest] {
        &self.tests
    }

    /// A test that must hold for it to.
    pub(super) fn first_test(&self) -> RangeTest {
        self.tests.first().copied().unwrap_or_default()
    }
}
