//! The result of analysing one label.

use timedart_parser::Span;

use super::CellSet;

/// What a label or a query may read, write and fail on, in any state. Clocks and the locations of
/// processes count as cells, like variables.
#[derive(Clone, Debug, Default)]
pub struct LabelEffects {
    /// The cells that it may read.
    pub reads: CellSet,
    /// The cells that it may write.
    pub writes: CellSet,
    /// The cells that the label writes on every path, with a value that does not depend on their
    /// old one.
    pub overwrites: CellSet,
    /// The clocks that it may set to something other than 0.
    pub nonzero_resets: CellSet,
    /// The cells whose values may decide the label's truth value, which clocks it resets and to
    /// what, or whether it makes a run-time error.
    pub decisive: CellSet,
    /// The cells whose values may decide whether the label puts a `meta` variable out of range.
    /// These are kept apart from `decisive`, because such errors may be ignored.
    pub decisive_for_meta: CellSet,
    /// The data flow: sets of cells that the label may write, each with the cells that their new
    /// values may depend on.
    pub flows: Vec<(CellSet, CellSet)>,
    /// The spans of the code that may make a run-time error.
    pub faults: Vec<Span>,
}
