//! What an expression compiles to.

use std::sync::Arc;

use super::builtin::Builtin;
use super::signature::Signature;
use super::ty::Type;
use crate::lower::fold;
use crate::{Address, BinaryOp, Condition, Expr, Place, Range, RealExpr};

#[derive(Clone, Debug)]
pub(crate) enum Value {
    /// An integer, boolean, scalar or string. A boolean is always 0 or 1.
    Discrete(Expr, Type),
    /// A boolean made by a logical operator. Only conditions keep it in this form, for its spans:
    /// everywhere else it becomes `Discrete`.
    Test(fold::Test),
    /// Something with cells.
    Object(Object),
    Real(RealExpr),
    Clocks(Box<ClockSum>),
    /// A condition that mentions clocks or `deadlock`.
    Constraint(Condition),
    /// `x'`, for this clock.
    Rate(Object),
    /// Code that has only effects.
    Void(Expr),
    Function(Arc<Signature>),
    Builtin(Builtin),
    /// A function from a library.
    External,
    /// The process with this number, which is in this range.
    Process(Expr, Range),
    /// The processes that a template expands to: an array of their numbers, which have this range.
    Family(Object, Range),
    /// A function of each process in a range, and the number of the one that is meant.
    Methods(Expr, Range, Vec<Arc<Signature>>),
}

#[derive(Clone, Debug)]
pub(crate) struct Object {
    pub(crate) place: Place,
    pub(crate) ty: Type,
    pub(crate) access: Access,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    /// Its cells are known now.
    Constant,
    /// A constant with a random initialiser. It is part of the state, and is drawn anew for each run.
    Drawn,
    ReadOnly,
    Mutable(Owner),
}

/// Who sees an assignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    State,
    /// Only the running function.
    Frame,
    /// Whoever owns the argument of the reference parameter in this cell.
    Reference(u32),
}

impl Object {
    pub(crate) fn at(address: Address, ty: Type, access: Access) -> Object {
        Object { place: Place::at(address), ty, access }
    }
}

impl Value {
    pub(crate) fn int(expr: Expr) -> Value {
        Value::Discrete(expr, Type::INT)
    }

    pub(crate) fn bool(expr: Expr) -> Value {
        Value::Discrete(expr, Type::Bool)
    }

    /// How a message names it.
    pub(crate) fn noun(&self) -> String {
        match self {
            Value::Discrete(_, ty) | Value::Object(Object { ty, .. }) => return ty.noun(),
            Value::Real(real) if fold::real::reads_clock(real) => "an expression over clocks",
            Value::Real(_) => "a double",
            Value::Test(_) => "a boolean",
            Value::Clocks(sum) if sum.minus.is_some() => "a difference of clocks",
            Value::Clocks(_) => "a clock",
            Value::Constraint(condition) if condition.mentions_deadlock() => "`deadlock`",
            Value::Constraint(_) => "a clock constraint",
            Value::Rate(_) => "a clock rate",
            Value::Void(_) => "no value",
            Value::Function(_) | Value::Builtin(_) | Value::External | Value::Methods(..) => {
                "a function"
            }
            Value::Process(..) => "a process",
            Value::Family(..) => "a set of processes",
        }
        .into()
    }

    /// The code that must run although the value is not needed.
    pub(crate) fn into_effects(self) -> Vec<Expr> {
        match self {
            Value::Discrete(expr, _) | Value::Void(expr) => fold::effects(expr),
            Value::Object(object) => fold::visit(object.place),
            Value::Real(real) => fold::real::effects(real),
            Value::Clocks(sum) => fold::real::effects(sum.into_real()),
            _ => Vec::new(),
        }
    }
}

/// `plus - minus + offset`
#[derive(Clone, Debug)]
pub(crate) struct ClockSum {
    pub(crate) plus: Place,
    pub(crate) minus: Option<Place>,
    pub(crate) offset: Expr,
}

impl ClockSum {
    pub(crate) fn into_real(self) -> RealExpr {
        let clock = |place| RealExpr::Clock(Box::new(place));
        let mut real = clock(self.plus);
        if let Some(minus) = self.minus {
            real = RealExpr::Binary(BinaryOp::Subtract, Box::new([real, clock(minus)]));
        }
        if self.offset != Expr::Constant(0) {
            real = RealExpr::Binary(BinaryOp::Add, Box::new([real, self.offset.into()]));
        }
        real
    }
}

impl Value {
    pub(crate) fn is_number(&self) -> bool {
        match self {
            Value::Discrete(_, ty) => ty.is_integral(),
            other => matches!(other, Value::Real(_) | Value::Clocks(_)),
        }
    }

    /// Its code, if it is an integer, also in the guise of a double.
    pub(crate) fn whole_number(&self) -> Option<Expr> {
        match self {
            Value::Discrete(code, ty) if ty.is_integral() => Some(code.clone()),
            Value::Real(real) => fold::real::as_integer(real),
            _ => None,
        }
    }
}
