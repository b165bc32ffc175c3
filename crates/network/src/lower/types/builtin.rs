//! The built-in functions.

use crate::{BinaryOp, Distribution, MathFunction};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Builtin {
    Abs,
    /// `fint`
    Truncate,
    /// `ilogb`
    Exponent,
    /// `fpclassify`
    Classify,
    /// A function from two numbers to a double that is also an operator.
    Operator(BinaryOp),
    /// A mathematical function from numbers to a double.
    Real(MathFunction),
    /// From a number to a boolean.
    Test(MathFunction),
    Random(Distribution),
}

pub(crate) fn function(name: &str) -> Option<Builtin> {
    use MathFunction::{IsFinite, IsInf, IsNan, IsNormal, Log10, Signbit};
    Some(match name {
        "abs" => Builtin::Abs,
        "fint" => Builtin::Truncate,
        "ilogb" => Builtin::Exponent,
        "fpclassify" => Builtin::Classify,
        "fmax" => Builtin::Operator(BinaryOp::Max),
        "fmin" => Builtin::Operator(BinaryOp::Min),
        "pow" => Builtin::Operator(BinaryOp::Power),
        // Unlike C's, UPPAAL's `log` has the base 10.
        "log" => Builtin::Real(Log10),
        "isunordered" => Builtin::Test(IsNan),
        "normal" => Builtin::Random(Distribution::Normal),
        _ => match MathFunction::ALL.iter().find(|function| function.name() == name) {
            Some(&test @ (IsFinite | IsInf | IsNan | IsNormal | Signbit)) => Builtin::Test(test),
            Some(&function) => Builtin::Real(function),
            None => Builtin::Random(*Distribution::ALL.iter().find(|it| it.name() == name)?),
        },
    })
}

impl Builtin {
    pub(crate) fn arity(self) -> usize {
        match self {
            Builtin::Abs | Builtin::Truncate | Builtin::Exponent | Builtin::Classify => 1,
            Builtin::Operator(_) => 2,
            Builtin::Real(function) | Builtin::Test(function) => function.arity(),
            Builtin::Random(distribution) => distribution.arity(),
        }
    }
}
