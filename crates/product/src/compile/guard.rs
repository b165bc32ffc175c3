//! Guards and invariants, with what is the same in every state worked out once.

use smallvec::SmallVec;
use timedart_code::{CodeId, Program};
use timedart_network::{
    Atom, BinaryOp, Cell, Condition, Expr, Field, Network, Place, Relation, Word,
};
use timedart_parser::Span;

use crate::clocks::{Constraint, fixed_constraint};

/// Whether a variable is in a range, which may wrap round. The default always holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Test {
    word: u32,
    shift: u32,
    mask: u32,
    /// The bits of the range's first value, and how far above that it goes.
    first: u32,
    span: u32,
}

/// An integer, or the number of a clock or channel.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Operand {
    Constant(i32),
    Variable(Field),
    Code(CodeId),
}

/// A compiled [`Condition`].
#[derive(Debug)]
pub(crate) enum Check {
    Range(Test),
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
    pub(super) clock: Operand,
    pub(super) minus: Option<Operand>,
    pub(super) relation: Relation,
    pub(super) bound: Operand,
    /// Where it is written, if its bound is guessed.
    pub(super) guessed: Option<Span>,
}

/// A compiled [`Rate`](timedart_network::Rate).
#[derive(Debug)]
pub(crate) struct Stopwatch {
    pub(super) clock: Operand,
    pub(super) rate: Operand,
    pub(super) span: Span,
}

/// A conjunction: range tests and fixed constraints, and then whatever needs evaluating.
#[derive(Debug, Default)]
pub(crate) struct Guard {
    tests: SmallVec<[Test; 1]>,
    pub(crate) fixed: SmallVec<[Constraint; 1]>,
    pub(super) rest: Box<[Check]>,
}

impl Test {
    fn between(field: Field, low: i32, high: i32) -> Test {
        Test {
            word: field.word() as u32,
            shift: field.shift(),
            mask: field.mask(),
            first: low.wrapping_sub(field.range().low) as u32,
            span: high.wrapping_sub(low) as u32,
        }
    }

    pub(crate) fn equals(field: Field, value: i32) -> Test {
        Test::between(field, value, value)
    }

    #[inline]
    pub(crate) fn holds(&self, state: &[Word]) -> bool {
        let bits = (state[self.word as usize] >> self.shift) as u32 & self.mask;
        bits.wrapping_sub(self.first) <= self.span
    }

    fn of(test: &Expr) -> Option<Test> {
        let (field, op, value) = match test {
            Expr::Variable(field) => (field, BinaryOp::NotEqual, 0),
            Expr::At(_, field, location) => (field, BinaryOp::Equal, *location as i32),
            Expr::Not(operand) => match &**operand {
                Expr::Variable(field) => (field, BinaryOp::Equal, 0),
                Expr::At(_, field, location) => (field, BinaryOp::NotEqual, *location as i32),
                _ => return None,
            },
            Expr::Binary(op, operands, _) => match (&**operands, op) {
                ([Expr::Variable(field), Expr::Constant(value)], _) => (field, *op, *value),
                ([Expr::Constant(value), Expr::Variable(field)], _) => {
                    (field, op.mirrored(), *value)
                }
                _ => return None,
            },
            _ => return None,
        };
        let (low, high) = match op {
            BinaryOp::Less => (i32::MIN, value.checked_sub(1)?),
            BinaryOp::LessEqual => (i32::MIN, value),
            BinaryOp::Equal => (value, value),
            BinaryOp::NotEqual => (value.wrapping_add(1), value.wrapping_sub(1)),
            BinaryOp::GreaterEqual => (value, i32::MAX),
            BinaryOp::Greater => (value.checked_add(1)?, i32::MAX),
            _ => return None,
        };
        Some(Test::between(*field, low, high))
    }
}

impl Operand {
    pub(crate) fn integer<'n>(expr: &'n Expr, program: &mut Program<'n>) -> Operand {
        match *expr {
            Expr::Constant(value) => Operand::Constant(value),
            Expr::Variable(field) => Operand::Variable(field),
            _ => Operand::Code(program.expression(expr)),
        }
    }

    /// The clock or channel at a place.
    pub(crate) fn place<'n>(
        network: &Network,
        place: &'n Place,
        program: &mut Program<'n>,
    ) -> Self {
        match place.address().map(|address| network.memory.cell(address)) {
            Some(Cell::Clock(clock)) => Operand::Constant(clock.0 as i32),
            Some(Cell::Channel(channel)) => Operand::Constant(channel.0 as i32),
            _ => Operand::Code(program.place(place)),
        }
    }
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
                None => Check::Clock(Box::new(Comparison::new(network, atom, program))),
            },
            Condition::Rate(rate) => Check::Rate(Box::new(Stopwatch {
                clock: Operand::place(network, &rate.clock, program),
                rate: Operand::integer(&rate.value, program),
                span: rate.span,
            })),
            Condition::Deadlock => Check::Deadlock,
            Condition::NoDeadlock => Check::NoDeadlock,
        }
    }

    fn test<'n>(test: &'n Expr, program: &mut Program<'n>) -> Check {
        Test::of(test).map_or_else(|| Check::Test(program.expression(test)), Check::Range)
    }
}

impl Comparison {
    fn new<'n>(network: &Network, atom: &'n Atom, program: &mut Program<'n>) -> Comparison {
        Comparison {
            clock: Operand::place(network, &atom.clock, program),
            minus: atom.minus.as_ref().map(|minus| Operand::place(network, minus, program)),
            relation: atom.relation,
            bound: Operand::integer(&atom.bound, program),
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
    pub(super) fn tests(&self) -> &[Test] {
        &self.tests
    }

    /// A test that must hold for it to.
    pub(super) fn first_test(&self) -> Test {
        self.tests.first().copied().unwrap_or_default()
    }
}
