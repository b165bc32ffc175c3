//! The reasons why an evaluation can end without a result.

use timedart_network::{Fault, FunctionId};
use timedart_parser::Span;

/// Why code did not run to its end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Abort {
    /// The model made a run-time error.
    Fault(Box<Fault>),
    /// The evaluator's cancellation flag was raised during a long evaluation.
    Cancelled(Box<Cancellation>),
}

/// Where an evaluation was when it was cancelled, so that a report can name the slow function.
///
/// An evaluation can be cancelled only after 1,000 rounds of loops and calls.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cancellation {
    /// The loop or quantifier that was running, or the name of a function that was just entered.
    pub span: Span,
    /// The calls that were under way, innermost first. There are none if a quantifier in the label
    /// itself was running.
    pub calls: Vec<ActiveCall>,
    /// How many rounds of loops and calls the cancelled evaluation had taken.
    pub rounds: u64,
}

/// A call of a function that has not yet returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ActiveCall {
    /// The function that was called.
    pub function: FunctionId,
    /// Where the call is written.
    pub span: Span,
}

impl Abort {
    /// Records further calls that were under way, outside those that it already lists.
    pub(crate) fn during(mut self, calls: &[ActiveCall]) -> Abort {
        match &mut self {
            Abort::Fault(fault) => fault.calls.extend(calls.iter().map(|call| call.span)),
            Abort::Cancelled(cancellation) => cancellation.calls.extend_from_slice(calls),
        }
        self
    }
}
