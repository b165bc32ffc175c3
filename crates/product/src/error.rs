//! The ways in which computing successors can fail.

use timedart_code::{Abort, Cancellation};
use timedart_network::{Fault, ProcessId};
use timedart_parser::Span;

use crate::clocks::BrokenAssumption;

/// Why the successors of a state could not be computed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SuccessorError {
    /// The model made a run-time error.
    Fault(Box<Fault>),
    /// A clock bound or reset exceeded what the search had assumed. The caller must
    /// [refine](crate::BoundAssumptions::refine) the assumptions and restart the search.
    Refine(BrokenAssumption),
    /// This urgent synchronisation has a clock guard, whose meaning UPPAAL leaves open.
    UrgentClockGuard(Span),
    /// One discrete state has more transitions than this limit.
    TooManyTransitions(usize),
    /// The transitions of one discrete state take more memory than is allowed.
    OutOfMemory,
    /// The flag that cancels the search was raised during one long evaluation, which stopped here.
    Cancelled(Box<Cancellation>),
}

/// The result of computing successors. The error is boxed so that hot functions return in
/// registers.
pub(crate) type SuccessorResult<T> = Result<T, Box<SuccessorError>>;

impl From<Abort> for Box<SuccessorError> {
    #[cold]
    fn from(abort: Abort) -> Self {
        Box::new(match abort {
            Abort::Fault(fault) => SuccessorError::Fault(fault),
            Abort::Cancelled(cancellation) => SuccessorError::Cancelled(cancellation),
        })
    }
}

impl From<BrokenAssumption> for Box<SuccessorError> {
    #[cold]
    fn from(refinement: BrokenAssumption) -> Self {
        Box::new(SuccessorError::Refine(refinement))
    }
}

impl SuccessorError {
    /// If this is a run-time error, records the process whose label was being evaluated.
    #[cold]
    pub(crate) fn within(mut self: Box<Self>, process: ProcessId) -> Box<SuccessorError> {
        if let SuccessorError::Fault(fault) = &mut *self {
            fault.process = Some(process);
        }
        self
    }

    /// Extracts the model's run-time error. Any other error is returned as `Err`, for `?` to pass
    /// on.
    pub(crate) fn into_fault(self: Box<Self>) -> SuccessorResult<Box<Fault>> {
        match *self {
            SuccessorError::Fault(fault) => Ok(fault),
            _ => Err(self),
        }
    }
}
