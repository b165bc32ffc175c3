//! Guards and invariants, with what is the same in every state worked out once.

use timedart_network::{
    Atom, BinaryOp, Cell, ClockId, Condition, Expr, Field, Network, Place, Word,
};

use crate::Constraint;

/// Whether a variable is in a range. The default always holds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Test {
    field: Field,
    low: i32,
    /// How far above `low` the range goes.
    span: u32,
}

impl Test {
    pub(crate) fn equals(field: Field, value: i32) -> Test {
        Test { field, low: value, span: 0 }
    }

    #[inline]
    pub(crate) fn holds(&self, state: &[Word]) -> bool {
        self.field.get(state).wrapping_sub(self.low) as u32 <= self.span
    }
}

/// A conjunction: range tests and fixed constraints, and then whatever needs evaluating.
#[derive(Debug, Default)]
pub(crate) struct Guard<'n> {
    tests: Vec<Test>,
    pub(crate) fixed: Vec<Constraint>,
    pub(crate) rest: &'n [Condition],
}

impl<'n> Guard<'n> {
    pub(crate) fn new(network: &Network, condition: &'n Condition) -> Self {
        let mut guard = Guard { rest: conjuncts(condition), ..Guard::default() };
        // Only a prefix is taken, since an earlier member may fault or may protect a later one.
        while let Some((first, rest)) = guard.rest.split_first() {
            if let Some(test) = range_test(first) {
                guard.tests.push(test);
            } else if !fixed_constraint(network, first)
                .is_some_and(|fixed| fixed.add_to(&mut guard.fixed))
            {
                break;
            }
            guard.rest = rest;
        }
        guard
    }

    /// Whether `state` passes the range tests.
    #[inline]
    pub(crate) fn may_hold(&self, state: &[Word]) -> bool {
        self.tests.iter().all(|test| test.holds(state))
    }

    /// A test that must hold for it to.
    pub(crate) fn first_test(&self) -> Test {
        self.tests.first().copied().unwrap_or_default()
    }

    /// Whether it is just its `fixed` constraints, in every state.
    pub(crate) fn is_fixed(&self) -> bool {
        self.tests.is_empty() && self.rest.is_empty()
    }
}

/// The members of a condition, read as a conjunction.
pub(crate) fn conjuncts(condition: &Condition) -> &[Condition] {
    match condition {
        Condition::All(members) => members,
        single => std::slice::from_ref(single),
    }
}

/// The constraint that a condition is, if its clock and bound are known before run time.
pub(crate) fn fixed_constraint(network: &Network, condition: &Condition) -> Option<Constraint> {
    let Condition::Clock(atom) = condition else { return None };
    let Atom { clock, minus: None, relation, bound: Expr::Constant(value), .. } = &**atom else {
        return None;
    };
    Some(Constraint::new(fixed_clock(network, clock)?, *relation, (*value).into()))
}

/// The clock at a place, if that is known before run time.
pub(crate) fn fixed_clock(network: &Network, place: &Place) -> Option<ClockId> {
    match network.memory.cell(place.address()?) {
        Cell::Clock(clock) => Some(clock),
        _ => None,
    }
}

/// Every clock that a place may hold.
pub(crate) fn possible_clocks(network: &Network, place: &Place) -> impl Iterator<Item = ClockId> {
    place.addresses().into_iter().filter_map(|address| fixed_clock(network, &Place::at(address)))
}

fn range_test(condition: &Condition) -> Option<Test> {
    let Condition::Test(test) = condition else { return None };
    let (field, op, value) = match test {
        Expr::Variable(field) if field.range().low >= 0 => (field, BinaryOp::Greater, 0),
        Expr::Not(operand) => match &**operand {
            Expr::Variable(field) => (field, BinaryOp::Equal, 0),
            _ => return None,
        },
        Expr::Binary(op, operands, _) => match &**operands {
            [Expr::Variable(field), Expr::Constant(value)] => (field, *op, *value),
            _ => return None,
        },
        _ => return None,
    };
    let (low, high) = match op {
        BinaryOp::Less => (i32::MIN, value.checked_sub(1)?),
        BinaryOp::LessEqual => (i32::MIN, value),
        BinaryOp::Equal => (value, value),
        BinaryOp::GreaterEqual => (value, i32::MAX),
        BinaryOp::Greater => (value.checked_add(1)?, i32::MAX),
        _ => return None,
    };
    Some(Test { field: *field, low, span: high.abs_diff(low) })
}
