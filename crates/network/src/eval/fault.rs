//! Errors that a model makes while it runs.

use timedart_parser::{Diagnostic, Sources, Span};

use crate::quote::quoted;
use crate::{Address, BinaryOp, Distribution, Network, ProcessId, Range, Rate, codes};

/// How many of the calls under way a report points at.
const CALLS_SHOWN: usize = 8;

/// A run-time error. It ends the query that meets it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// What went wrong, with the values involved.
    pub kind: FaultKind,
    /// The expression that failed.
    pub span: Span,
    /// The calls that were under way, innermost first.
    pub calls: Vec<Span>,
    /// The process whose label was running, if it was a label.
    pub process: Option<ProcessId>,
}

/// The kinds of run-time error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// A variable, parameter or result was given a value outside its range.
    OutOfRange {
        /// The value.
        value: i32,
        /// What was allowed.
        range: Range,
        /// The variable, unless it is local to a function.
        target: Option<Address>,
    },
    /// An array was indexed outside its bounds.
    Index {
        /// The index.
        value: i32,
        /// The bounds.
        range: Range,
    },
    /// An operator has no result on these operands: division by zero, a bad shift or exponent, or a
    /// power or quotient beyond 32 bits.
    Arithmetic(BinaryOp, i32, i32),
    /// A clock was set to this negative value.
    NegativeClock(i32),
    /// A clock was given this rate, which is neither 0 nor 1.
    Rate(i32),
    /// A double that must become an integer is not a number, or is beyond 32 bits.
    NoInteger(Double),
    /// A clock's bound or new value has a fraction, which timed automata do not allow.
    Fraction(Double),
    /// A random function was given parameters that describe no distribution.
    Distribution(Distribution),
    /// An `assert` failed.
    Assertion,
    /// A function with a result reached its end.
    NoReturn,
    /// Loops and calls went on for more than this many rounds.
    Endless(u64),
    /// A loop came back to its head with every variable as it was before, so it never ends.
    RepeatingLoop,
}

/// A double that is compared by its bits, so that a fault with a NaN equals itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Double(u64);

impl Fault {
    /// The report for a user: the expression, the values, the calls and the process.
    pub fn diagnostic(&self, network: &Network, sources: &Sources) -> Diagnostic {
        let mut diagnostic = self.kind.diagnostic(self.span, network, sources);
        if let Some(process) = self.process {
            diagnostic.message += &format!(", in process {}", network.process(process).name);
        }
        // The outermost call is the one in the label, so it is always among those shown.
        let Some((outermost, inner)) = self.calls.split_last() else { return diagnostic };
        let shown = inner.iter().take(CALLS_SHOWN - 1).chain([outermost]);
        shown.fold(diagnostic, |diagnostic, &call| diagnostic.label(call, "during this call"))
    }

    #[cold]
    pub(crate) fn new(kind: FaultKind, span: Span) -> Box<Fault> {
        Box::new(Fault { kind, span, calls: Vec::new(), process: None })
    }

    /// Records whose label was running.
    #[cold]
    pub fn within(mut self: Box<Self>, process: ProcessId) -> Box<Fault> {
        self.process = Some(process);
        self
    }
}

impl Rate {
    /// Whether the clock stands still when the rate has this value.
    ///
    /// # Errors
    ///
    /// Any value but 0 and 1 is a fault of the equation at `span`.
    #[inline]
    pub fn stops(value: i32, span: Span) -> Result<bool, Box<Fault>> {
        match value {
            0 | 1 => Ok(value == 0),
            _ => Err(Fault::new(FaultKind::Rate(value), span)),
        }
    }
}

impl From<f64> for Double {
    fn from(value: f64) -> Self {
        Double(value.to_bits())
    }
}

impl From<Double> for f64 {
    fn from(value: Double) -> Self {
        f64::from_bits(value.0)
    }
}

impl FaultKind {
    /// The fault of a double that is needed as a 32-bit integer, and is none.
    pub fn of_conversion(value: Double) -> FaultKind {
        match crate::math::whole(f64::from(value).trunc()) {
            Some(_) => FaultKind::Fraction(value),
            None => FaultKind::NoInteger(value),
        }
    }

    fn diagnostic(self, span: Span, network: &Network, sources: &Sources) -> Diagnostic {
        let text = quoted(sources.text(span));
        let (code, message, remark) = match self {
            FaultKind::OutOfRange { value, range: Range { low, high }, target } => {
                let variables = &network.variables;
                let found =
                    target.and_then(|at| variables.binary_search_by_key(&at, |it| it.address).ok());
                let message = match found {
                    Some(index) => format!("{text} sets `{}` to {value}", variables[index].name),
                    None => format!("{text} passes on the value {value}"),
                };
                let remark = format!("{value} is not from {low} to {high}");
                (codes::OUT_OF_RANGE, format!("{message}, which is out of range"), remark)
            }
            FaultKind::Index { value, range: Range { low, high } } => (
                codes::INDEX_OUT_OF_BOUNDS,
                format!("the index in {text} is {value}, which is out of bounds"),
                format!("the index must be from {low} to {high}"),
            ),
            FaultKind::Arithmetic(BinaryOp::Divide, i32::MIN, -1) => (
                codes::ARITHMETIC,
                format!("{text} overflows 32 bits"),
                "the result does not fit".into(),
            ),
            FaultKind::Arithmetic(op, left, right) => {
                let (problem, symbol) = arithmetic(op, right);
                (
                    codes::ARITHMETIC,
                    format!("{text} {problem}"),
                    format!("this is {left} {symbol} {right}"),
                )
            }
            FaultKind::NegativeClock(value) => (
                codes::NEGATIVE_CLOCK,
                format!("{text} sets a clock to {value}"),
                "a clock cannot be negative".into(),
            ),
            FaultKind::Rate(value) => (
                codes::CLOCK_RATE,
                format!("{text} sets a clock's rate to {value}"),
                "only 0 and 1 are supported".into(),
            ),
            FaultKind::NoInteger(value) => (
                codes::ARITHMETIC,
                format!("{text} has no value as a 32-bit integer"),
                format!("the double is {:?}", f64::from(value)),
            ),
            FaultKind::Fraction(value) => (
                codes::FLOATING_POINT,
                format!("{text} needs the fraction {:?}", f64::from(value)),
                "a symbolic query can compare a clock with, or set it to, only a whole number"
                    .into(),
            ),
            FaultKind::Distribution(distribution) => (
                codes::ARITHMETIC,
                format!("{text} has parameters that `{}` does not allow", distribution.name()),
                distribution.requirement().into(),
            ),
            FaultKind::Assertion => (
                codes::ASSERTION_FAILED,
                format!("the assertion {text} fails"),
                "this is false".into(),
            ),
            FaultKind::NoReturn => (
                codes::MISSING_RETURN,
                format!("{text} ends without returning a value"),
                "this needs a result".into(),
            ),
            FaultKind::Endless(rounds) => (
                codes::ENDLESS_LOOP,
                format!("the loop or call at {text} never seems to finish"),
                format!("still running after {rounds} rounds of loops and calls"),
            ),
            FaultKind::RepeatingLoop => (
                codes::ENDLESS_LOOP,
                format!("the loop at {text} never ends"),
                "it comes back here with every variable as it was before".into(),
            ),
        };
        Diagnostic::new(code, message).label(span, remark)
    }
}

/// Why an operator has failed on this right operand, and how it is written.
fn arithmetic(op: BinaryOp, right: i32) -> (&'static str, &'static str) {
    let problem = match op {
        BinaryOp::Divide | BinaryOp::Remainder if right == 0 => "divides by zero",
        BinaryOp::Power if right < 0 => "has a negative exponent",
        BinaryOp::ShiftLeft | BinaryOp::ShiftRight => "shifts by less than 0 or more than 31 bits",
        _ => "overflows 32 bits",
    };
    let symbol = match op {
        BinaryOp::Divide => "/",
        BinaryOp::Remainder => "%",
        BinaryOp::Power => "**",
        BinaryOp::ShiftLeft => "<<",
        BinaryOp::ShiftRight => ">>",
        _ => "with",
    };
    (problem, symbol)
}
