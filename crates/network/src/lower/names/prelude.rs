//! The constants, types and functions that every model has, unless it declares their names itself.

use std::f64::consts;

use super::symbol::Symbol;
use crate::lower::types::builtin::function;
use crate::lower::types::ty::Type;
use crate::lower::types::value::Value;
use crate::{Expr, Range, RealExpr};

pub(crate) fn symbol(name: &str) -> Option<Symbol> {
    let ranged = |low, high| Some(Symbol::Type(Type::Int(Some(Range { low, high })).into()));
    match name {
        "int8_t" => ranged(i8::MIN.into(), i8::MAX.into()),
        "uint8_t" => ranged(0, u8::MAX.into()),
        "int16_t" => ranged(i16::MIN.into(), i16::MAX.into()),
        "uint16_t" => ranged(0, u16::MAX.into()),
        "int32_t" => ranged(i32::MIN, i32::MAX),
        _ => integer(name)
            .map(|value| Value::int(Expr::Constant(value)))
            .or_else(|| double(name).map(|value| Value::Real(RealExpr::Constant(value))))
            .or_else(|| function(name).map(Value::Builtin))
            .map(Symbol::Value),
    }
}

fn integer(name: &str) -> Option<i32> {
    Some(match name {
        "INT8_MIN" => i8::MIN.into(),
        "INT8_MAX" => i8::MAX.into(),
        "UINT8_MAX" => u8::MAX.into(),
        "INT16_MIN" => i16::MIN.into(),
        "INT16_MAX" => i16::MAX.into(),
        "UINT16_MAX" => u16::MAX.into(),
        "INT32_MIN" => i32::MIN,
        "INT32_MAX" => i32::MAX,
        _ => return None,
    })
}

fn double(name: &str) -> Option<f64> {
    Some(match name {
        "FLT_MIN" => f32::MIN_POSITIVE.into(),
        "FLT_MAX" => f32::MAX.into(),
        "DBL_MIN" => f64::MIN_POSITIVE,
        "DBL_MAX" => f64::MAX,
        "M_PI" => consts::PI,
        "M_PI_2" => consts::FRAC_PI_2,
        "M_PI_4" => consts::FRAC_PI_4,
        "M_E" => consts::E,
        "M_LOG2E" => consts::LOG2_E,
        "M_LOG10E" => consts::LOG10_E,
        "M_LN2" => consts::LN_2,
        "M_LN10" => consts::LN_10,
        "M_1_PI" => consts::FRAC_1_PI,
        "M_2_PI" => consts::FRAC_2_PI,
        "M_2_SQRTPI" => consts::FRAC_2_SQRT_PI,
        "M_SQRT2" => consts::SQRT_2,
        "M_SQRT1_2" => consts::FRAC_1_SQRT_2,
        _ => return None,
    })
}
