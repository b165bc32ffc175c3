//! Symbolic execution of one iteration of a loop.
//!
//! It follows both sides of every branch and joins them, so its result describes every way through
//! the body. It gives up if an accumulator could influence anything but accumulators and local
//! temporaries: an index, a write to an array, or a run-time error other than the range check of an
//! accumulator.

mod control;
mod expression;
mod memory;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use timedart_network::{Cell, Range};

use super::iteration::{
    AccumulatorAssignment, IterationAnalysisFailure, IterationAnalysisResult, LoopFreeSegment,
    LoopVariable, SymbolicIteration,
};
use super::values::{SymbolicValueId, SymbolicValueTable};
use crate::reduce::symmetry::terms::{TermBuilder, TermId, TermNode};

/// The symbolic values of the variables at one point in the execution of a loop's body.
#[derive(Clone)]
struct SymbolicVariableValues {
    /// Every variable that the iteration may write. `None` is a temporary that may be unassigned.
    variables: BTreeMap<LoopVariable, Option<SymbolicValueId>>,
    /// Whether the running function has returned, and with which value.
    returned: SymbolicValueId,
    result: SymbolicValueId,
}

/// Identifies a read of something that is neither an accumulator nor a temporary, so that two reads of
/// it can get the same symbolic value.
#[derive(PartialEq, Eq, Hash)]
enum LoopInputReadKey {
    Counter(TermId),
    Local(LoopVariable),
    /// An element of a global array: the cells that the access may select, and its indices.
    Global(u32, Vec<SymbolicValueId>),
}

struct SymbolicIterationExecutor<'a> {
    builder: &'a TermBuilder<'a>,
    accumulators: Vec<LoopVariable>,
    iteration: SymbolicIteration,
    state: SymbolicVariableValues,
    /// The condition under which the current point is reached.
    path: SymbolicValueId,
    /// The assignments to accumulators since the last segment ended.
    stores: Vec<AccumulatorAssignment>,
    /// The symbolic values of the variables and array elements that the loop's body has read so
    /// far, other than accumulators and temporaries. Reading one of them again gives the same
    /// value, unless it may have been written in between.
    inputs: HashMap<LoopInputReadKey, SymbolicValueId>,
    call_depth: u32,
    /// Whether the code is inside an expression that still needs operands computed earlier in this
    /// segment. An inner loop cannot then end the segment.
    in_expression: bool,
    visits: usize,
}

/// Executes a loop's body once symbolically, and describes what that does to the accumulators.
/// `builder` has just built the tree of the body.
pub(super) fn run_iteration(
    builder: &TermBuilder,
    body: TermId,
    accumulators: &BTreeSet<LoopVariable>,
    temporaries: &BTreeSet<LoopVariable>,
) -> IterationAnalysisResult<SymbolicIteration> {
    let ranges = accumulators.iter().map(|&variable| match variable {
        LoopVariable::Local(depth, cell) => {
            Ok(builder.frames[depth as usize].locals[cell as usize].range)
        }
        LoopVariable::Global(address) => match builder.network.memory.cell(address) {
            Cell::Variable(field) => Ok(field.range()),
            // A clock cannot be read in an update, and can be set to any natural number, so a write
            // to one cannot affect an accumulator.
            Cell::Clock(_) => Ok(Range { low: 0, high: i32::MAX }),
            _ => Err(IterationAnalysisFailure::Unsupported),
        },
    });
    let ranges = ranges.collect::<IterationAnalysisResult<_>>()?;
    let mut values = SymbolicValueTable::default();
    let [no, yes] = [0, 1].map(|truth| values.constant(truth));
    let variables = temporaries.iter().map(|&variable| (variable, None)).collect();
    let mut executor = SymbolicIterationExecutor {
        builder,
        accumulators: accumulators.iter().copied().collect(),
        iteration: SymbolicIteration { values, ranges, segments: Vec::new() },
        state: SymbolicVariableValues { variables, returned: no, result: no },
        path: yes,
        stores: Vec::new(),
        inputs: HashMap::new(),
        call_depth: builder.frames.len() as u32 - 1,
        in_expression: false,
        visits: 0,
    };
    executor.start_segment();
    executor.execute(body)?;
    executor.end_segment();
    Ok(executor.iteration)
}

fn require(condition: bool) -> IterationAnalysisResult<()> {
    if condition { Ok(()) } else { Err(IterationAnalysisFailure::Unsupported) }
}

impl<'a> SymbolicIterationExecutor<'a> {
    fn node(&self, term: TermId) -> &'a TermNode {
        self.builder.terms.node(term)
    }

    fn may_fail(&self, term: TermId) -> bool {
        self.node(term).span.is_some_and(|span| self.builder.faulty.contains(&span))
    }

    fn are_independent(&self, values: &[SymbolicValueId]) -> bool {
        values.iter().all(|&value| !self.iteration.values.is_dependent(value))
    }

    /// Gives up the analysis if `term` may make a run-time error and an accumulator could decide
    /// whether it does. The error might then depend on the order of the iterations.
    fn check_failure(
        &self,
        term: TermId,
        operands: &[SymbolicValueId],
    ) -> IterationAnalysisResult<()> {
        require(
            !self.may_fail(term)
                || self.are_independent(operands) && self.are_independent(&[self.path]),
        )
    }

    fn start_segment(&mut self) {
        for (number, &variable) in self.accumulators.iter().enumerate() {
            let start = self.iteration.values.accumulator(number, self.iteration.ranges[number]);
            self.state.variables.insert(variable, Some(start));
        }
    }

    fn end_segment(&mut self) {
        let results =
            self.accumulators.iter().filter_map(|variable| self.state.variables[variable]);
        let stores = std::mem::take(&mut self.stores);
        self.iteration.segments.push(LoopFreeSegment { results: results.collect(), stores });
        self.start_segment();
    }
}
