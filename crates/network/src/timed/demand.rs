//! The backward analysis of [slicing](super::slice): which doubles in a frame, or behind a
//! reference parameter, can influence a comparison, an integer or a clock. Such a cell is
//! *demanded*.

use std::ops::Range;

use super::support::UnknownValue;
use crate::{Address, Cell, Memory, Place, RealCell, Root};

/// What a run of cells is counted from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum CellBase {
    /// The start of the frame.
    Frame,
    /// What the reference parameter in this cell refers to.
    Reference(u32),
}

/// Consecutive cells that a piece of code can name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct CellRun {
    pub(super) base: CellBase,
    pub(super) cells: Range<u32>,
}

/// The cells whose doubles one label or function must compute. It ignores the order of statements,
/// and takes an array with a variable index as a whole, so it holds too many cells and never too few.
#[derive(Debug, Default)]
pub(super) struct NeededDoubleCells {
    /// The cells behind the function's reference parameters that its caller demands after the call.
    wanted: Vec<CellRun>,
    /// The cells that the code itself reads to compute a decision or a wanted cell.
    pub(super) needed: Vec<CellRun>,
}

/// The addresses at which the cells of an expression such as `a[i].x` may start, over all values of
/// its indices.
enum PossibleStartAddresses {
    /// A global place, by its first possible address. The elements of an array have one type, so
    /// the first stands for them all.
    Global(Address),
    Local(CellBase, std::ops::RangeInclusive<u32>),
}

impl NeededDoubleCells {
    pub(super) fn wanting(wanted: Vec<CellRun>) -> NeededDoubleCells {
        NeededDoubleCells { wanted, needed: Vec::new() }
    }

    /// Whether an assignment to this many cells at a place must be kept.
    pub(super) fn covers(&self, place: &Place, cells: u32) -> bool {
        self.seen_from(place).any(|demanded| demanded.start < cells)
    }

    /// The demanded cells that may lie at or after a place, counted from that place.
    pub(super) fn seen_from(&self, place: &Place) -> impl Iterator<Item = Range<u32>> {
        let locals = starts(place).into_iter().filter_map(|start| match start {
            PossibleStartAddresses::Local(base, offsets) => {
                Some((base, *offsets.start(), *offsets.end()))
            }
            PossibleStartAddresses::Global(_) => None,
        });
        locals.flat_map(|(base, least, greatest)| {
            let runs = self.wanted.iter().chain(&self.needed);
            runs.filter(move |run| run.base == base && run.cells.end > least)
                .map(move |run| run.cells.start.saturating_sub(greatest)..run.cells.end - least)
        })
    }

    /// Demands these cells, counted from a place. If they may hold a clock, or a double in the
    /// state, the result says which: a symbolic search knows neither value.
    pub(super) fn add(
        &mut self,
        place: &Place,
        cells: Range<u32>,
        memory: &Memory,
    ) -> Option<UnknownValue> {
        let mut unknown = None;
        for start in starts(place) {
            match start {
                PossibleStartAddresses::Global(address) => {
                    let end = (address.0 + cells.end).min(memory.end().0);
                    let each =
                        (address.0 + cells.start..end).map(|at| match memory.cell(Address(at)) {
                            Cell::Clock(_) => Some(UnknownValue::Clock),
                            Cell::Real(RealCell::Sliced | RealCell::Variable(_)) => {
                                Some(UnknownValue::Double)
                            }
                            _ => None,
                        });
                    unknown = each.fold(unknown, Ord::max);
                }
                PossibleStartAddresses::Local(base, offsets) => {
                    let cells = offsets.start() + cells.start..offsets.end() + cells.end;
                    let holds = |run: &CellRun| {
                        run.base == base
                            && run.cells.start <= cells.start
                            && cells.end <= run.cells.end
                    };
                    if !self.needed.iter().any(holds) {
                        self.needed.push(CellRun { base, cells });
                    }
                }
            }
        }
        unknown
    }
}

fn starts(place: &Place) -> Vec<PossibleStartAddresses> {
    let roots = match &place.root {
        Root::Global(address) => vec![PossibleStartAddresses::Global(*address)],
        Root::Local(cell) => vec![PossibleStartAddresses::Local(CellBase::Frame, *cell..=*cell)],
        Root::Reference(cell) => {
            vec![PossibleStartAddresses::Local(CellBase::Reference(*cell), 0..=0)]
        }
        Root::Choice(_, places) => places.iter().flat_map(starts).collect(),
        Root::After(after) => starts(&after.1),
    };
    let (least, greatest) = (place.offset, place.offset + place.max_index_offset());
    let moved = roots.into_iter().map(|root| match root {
        PossibleStartAddresses::Global(address) => {
            PossibleStartAddresses::Global(Address(address.0 + least))
        }
        PossibleStartAddresses::Local(base, at) => {
            PossibleStartAddresses::Local(base, at.start() + least..=at.end() + greatest)
        }
    });
    moved.collect()
}
