//! Why successors could not be computed.

use timedart_code::{Abort, Cancellation};
use timedart_network::{Fault, ProcessId};
use timedart_parser::Span;

use crate::clocks::BrokenAssumption;

/// Why a part of the flat automaton could not be built.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SuccessorError {
    /// The model made a run-time error.
    Fault(Box<Fault>),
    /// The assumptions must be refined, and the search restarted.
    Refine(BrokenAssumption),
    /// This urgent synchronisation has a clock guard, whose meaning UPPAAL leaves open.
    UrgentClockGuard(Span),
    /// One discrete state has more transitions than this.
    TooManyTransitions(usize),
    /// The transitions of one discrete state take more memory than is allowed.
    OutOfMemory,
    /// The flag that cancels the search was raised during one long evaluation, which stopped here.
    Cancelled(Box<Cancellation>),
}

/// A result, unless the search must halt. Boxed, so that hot functions return in registers.
pub type SuccessorResult<T> = Result<T, Box<SuccessorError>>;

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
    /// Records whose label was being evaluated.
    #[cold]
    pub(crate) fn within(mut self: Box<Self>, process: ProcessId) -> Box<SuccessorError> {
        if let SuccessorError::Fault(fault) = &mut *self {
            fault.process = Some(process);
        }
        self
    }

    /// The run-time error that it is. Any other reason to halt is passed on.
    pub(crate) fn into_fault(self: Box<Self>) -> SuccessorResult<Box<Fault>> {
        match *self {
            SuccessorError::Fault(fault) => Ok(fault),
            _ => Err(self),
        }
    }
}
