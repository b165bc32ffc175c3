//! What one label may do.

use timedart_parser::Span;

use super::CellSet;

/// What a label or a query may do. Clocks count as cells, and so do the locations of processes.
#[derive(Clone, Debug, Default)]
pub struct LabelEffects {
    /// The cells that it may read.
    pub reads: CellSet,
    /// The cells that it may write.
    pub writes: CellSet,
    /// The cells that it surely writes, with a value that does not depend on their own.
    pub overwrites: CellSet,
    /// The clocks that it may set to something other than 0.
    pub nonzero_resets: CellSet,
    /// The cells that may decide its truth, what it does to a clock, or whether it fails.
    pub decisive: CellSet,
    /// The cells that may decide whether it puts a `meta` variable out of range.
    pub decisive_for_meta: CellSet,
    /// Cells that it may write, each with the cells that their new values may depend on.
    pub flows: Vec<(CellSet, CellSet)>,
    /// The places at which it may make a run-time error.
    pub faults: Vec<Span>,
}
