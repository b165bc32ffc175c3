//! What one iteration of a loop does to its accumulators, as symbolic execution describes it.

use timedart_network::{Address, Range};

use super::values::{SymbolicValueId, SymbolicValueTable};

/// A scalar integer variable that a loop's body reads or writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum LoopVariable {
    Global(Address),
    /// A cell of the frame at this depth of calls.
    Local(u32, u32),
}

/// Why one iteration of a loop could not be executed symbolically.
pub(super) enum IterationAnalysisFailure {
    /// This temporary may be read before the iteration has assigned it, so it is an accumulator.
    Unassigned(LoopVariable),
    /// An accumulator affects the code in a way that the symbolic execution does not model, or the
    /// loop's body is too large.
    Unsupported,
}

pub(super) type IterationAnalysisResult<T> = Result<T, IterationAnalysisFailure>;

/// What one iteration does to the accumulators.
pub(super) struct SymbolicIteration {
    pub(super) values: SymbolicValueTable,
    /// For each accumulator, its declared range.
    pub(super) ranges: Vec<Range>,
    /// The loop-free pieces that one iteration is some sequence of. There is just one, unless inner
    /// loops assign accumulators: then their bodies, and the code between them, are separate
    /// pieces.
    pub(super) segments: Vec<LoopFreeSegment>,
}

/// A loop-free part of an iteration.
pub(super) struct LoopFreeSegment {
    /// For each accumulator, its symbolic value at the end of this segment.
    pub(super) results: Vec<SymbolicValueId>,
    pub(super) stores: Vec<AccumulatorAssignment>,
}

/// One assignment to an accumulator.
pub(super) struct AccumulatorAssignment {
    pub(super) accumulator: usize,
    /// The condition under which the assignment is executed.
    pub(super) path: SymbolicValueId,
    pub(super) previous: SymbolicValueId,
    pub(super) value: SymbolicValueId,
    /// Whether the interval analysis has found that the assigned value may be outside the
    /// accumulator's range.
    pub(super) may_fail: bool,
}
