//! Errors that a model makes while it runs.

use timedart_parser::Span;

use crate::{Address, BinaryOp, ProcessId, Range};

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
    /// An operator has no 32-bit result on these operands: overflow, division by zero, a bad shift.
    Arithmetic(BinaryOp, i32, i32),
    /// A clock was set to this negative value.
    NegativeClock(i32),
    /// An `assert` failed.
    Assertion,
    /// A function with a result reached its end.
    NoReturn,
    /// Loops and calls went on for more than this many rounds.
    Endless(u64),
}

impl Fault {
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
