//! The operators and built-in functions on doubles.

use timedart_parser::ast::BinaryOp;

macro_rules! functions {
    ($($variant:ident, $name:literal, |$($argument:ident),+| $result:expr;)*) => {
        /// A built-in function from doubles to a double. Each follows C, unless it says otherwise.
        /// A test such as `isnan` gives 0 or 1.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum MathFunction {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl MathFunction {
            /// All mathematical functions, in the order of their discriminants.
            pub const ALL: &[MathFunction] = &[$(MathFunction::$variant),*];

            /// How a model writes the function.
            pub fn name(self) -> &'static str {
                match self {
                    $(MathFunction::$variant => $name,)*
                }
            }

            /// How many arguments the function takes, from one to three.
            pub fn arity(self) -> usize {
                match self {
                    $(MathFunction::$variant => [$(stringify!($argument)),+].len(),)*
                }
            }

            /// The function's result. Arguments beyond its arity are ignored.
            ///
            /// ```
            /// assert_eq!(timedart_network::MathFunction::Hypot.apply(&[3.0, 4.0]), 5.0);
            /// ```
            ///
            /// # Panics
            ///
            /// If there are too few arguments.
            #[inline]
            pub fn apply(self, arguments: &[f64]) -> f64 {
                match (self, arguments) {
                    $((MathFunction::$variant, &[$($argument),+, ..]) => $result,)*
                    _ => panic!("too few arguments for `{}`", self.name()),
                }
            }
        }
    };
}

functions! {
    Negate, "-", |a| -a;
    Fabs, "fabs", |a| a.abs();
    Ceil, "ceil", |a| a.ceil();
    Floor, "floor", |a| a.floor();
    Trunc, "trunc", |a| a.trunc();
    Round, "round", |a| a.round();
    Sqrt, "sqrt", |a| a.sqrt();
    Cbrt, "cbrt", |a| a.cbrt();
    Exp, "exp", |a| a.exp();
    Exp2, "exp2", |a| a.exp2();
    Expm1, "expm1", |a| a.exp_m1();
    Ln, "ln", |a| a.ln();
    Log10, "log10", |a| a.log10();
    Log2, "log2", |a| a.log2();
    Log1p, "log1p", |a| a.ln_1p();
    Logb, "logb", |a| exponent(a);
    Sin, "sin", |a| a.sin();
    Cos, "cos", |a| a.cos();
    Tan, "tan", |a| a.tan();
    Asin, "asin", |a| a.asin();
    Acos, "acos", |a| a.acos();
    Atan, "atan", |a| a.atan();
    Sinh, "sinh", |a| a.sinh();
    Cosh, "cosh", |a| a.cosh();
    Tanh, "tanh", |a| a.tanh();
    Asinh, "asinh", |a| libm::asinh(a);
    Acosh, "acosh", |a| libm::acosh(a);
    Atanh, "atanh", |a| libm::atanh(a);
    Erf, "erf", |a| libm::erf(a);
    Erfc, "erfc", |a| libm::erfc(a);
    Tgamma, "tgamma", |a| libm::tgamma(a);
    Lgamma, "lgamma", |a| libm::lgamma(a);
    Fmod, "fmod", |a, b| a % b;
    Fdim, "fdim", |a, b| libm::fdim(a, b);
    Hypot, "hypot", |a, b| a.hypot(b);
    Atan2, "atan2", |a, b| a.atan2(b);
    Ldexp, "ldexp", |a, b| libm::ldexp(a, b as i32);
    Nextafter, "nextafter", |a, b| libm::nextafter(a, b);
    Copysign, "copysign", |a, b| if is_negative(b) { -a.abs() } else { a.abs() };
    Fma, "fma", |a, b, c| a.mul_add(b, c);
    IsFinite, "isfinite", |a| a.is_finite().into();
    IsInf, "isinf", |a| a.is_infinite().into();
    IsNan, "isnan", |a| a.is_nan().into();
    IsNormal, "isnormal", |a| a.is_normal().into();
    Signbit, "signbit", |a| is_negative(a).into();
}

/// The sign bit, except that a NaN has none. The sign of a computed NaN depends on how the code was
/// compiled, so no result may depend on it.
fn is_negative(value: f64) -> bool {
    value.is_sign_negative() && !value.is_nan()
}

/// C's `logb`.
fn exponent(value: f64) -> f64 {
    if value == 0.0 || !value.is_finite() { value.abs().log2() } else { libm::ilogb(value).into() }
}

/// The result of an operator, if it is one that doubles have. A comparison gives 0 or 1.
#[inline]
pub fn operate(op: BinaryOp, left: f64, right: f64) -> Option<f64> {
    Some(match op {
        BinaryOp::Add => left + right,
        BinaryOp::Subtract => left - right,
        BinaryOp::Multiply => left * right,
        BinaryOp::Divide => left / right,
        BinaryOp::Power => left.powf(right),
        // Unlike `f64::min` and `f64::max`, these always choose the same one of 0.0 and -0.0.
        BinaryOp::Min if right < left || left.is_nan() => right,
        BinaryOp::Max if right > left || left.is_nan() => right,
        BinaryOp::Min | BinaryOp::Max => left,
        BinaryOp::Less => (left < right).into(),
        BinaryOp::LessEqual => (left <= right).into(),
        BinaryOp::Equal => (left == right).into(),
        BinaryOp::NotEqual => (left != right).into(),
        BinaryOp::GreaterEqual => (left >= right).into(),
        BinaryOp::Greater => (left > right).into(),
        _ => return None,
    })
}

/// A double as a 32-bit integer, if it is exactly one.
#[inline]
pub fn whole(value: f64) -> Option<i32> {
    Some(value as i32).filter(|&whole| f64::from(whole) == value)
}
