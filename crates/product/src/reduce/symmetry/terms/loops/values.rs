//! Symbolic integers: expressions over the values that the accumulators have when an iteration starts.

use indexmap::IndexSet;
use timedart_network::{BinaryOp, Interval, Range};

pub(super) const BOOLEAN: Range = Range { low: 0, high: 1 };

/// A value in a [`SymbolicValueTable`]. Equal expressions have equal ids, and operands have smaller
/// ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct SymbolicValueId(pub(super) usize);

/// How a symbolic value is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum SymbolicOperation {
    Constant(i32),
    /// The value that the accumulator with this number has before the loop's body runs.
    Accumulator(usize),
    /// An integer that no accumulator influences, such as `load[i]`. Only its range is known.
    Input(usize),
    Binary(BinaryOp, SymbolicValueId, SymbolicValueId),
    /// The conditional `test ? then : otherwise`, with its three operands in that order.
    IfElse(SymbolicValueId, SymbolicValueId, SymbolicValueId),
}

/// All the symbolic values of one iteration.
#[derive(Default)]
pub(super) struct SymbolicValueTable {
    operations: IndexSet<SymbolicOperation>,
    /// For each symbolic value, a range that contains every integer that it can stand for.
    ranges: Vec<Range>,
    /// For each symbolic value, whether it depends on an accumulator.
    dependent: Vec<bool>,
}

impl SymbolicOperation {
    pub(super) fn operands(self) -> impl Iterator<Item = SymbolicValueId> {
        let operands = match self {
            SymbolicOperation::Constant(_)
            | SymbolicOperation::Accumulator(_)
            | SymbolicOperation::Input(_) => [None; 3],
            SymbolicOperation::Binary(_, left, right) => [Some(left), Some(right), None],
            SymbolicOperation::IfElse(test, then, otherwise) => [test, then, otherwise].map(Some),
        };
        operands.into_iter().flatten()
    }
}

impl SymbolicValueTable {
    pub(super) fn len(&self) -> usize {
        self.operations.len()
    }

    pub(super) fn operation(&self, value: SymbolicValueId) -> SymbolicOperation {
        self.operations[value.0]
    }

    pub(super) fn range(&self, value: SymbolicValueId) -> Range {
        self.ranges[value.0]
    }

    /// Whether a value depends on an accumulator.
    pub(super) fn is_dependent(&self, value: SymbolicValueId) -> bool {
        self.dependent[value.0]
    }

    pub(super) fn constant(&mut self, value: i32) -> SymbolicValueId {
        self.add(SymbolicOperation::Constant(value), Range { low: value, high: value })
    }

    pub(super) fn accumulator(&mut self, number: usize, range: Range) -> SymbolicValueId {
        self.add(SymbolicOperation::Accumulator(number), range)
    }

    /// A new symbolic value for an unknown integer in a range, which is not known to equal any
    /// other value.
    pub(super) fn input(&mut self, range: Range) -> SymbolicValueId {
        self.add(SymbolicOperation::Input(self.len()), range)
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        left: SymbolicValueId,
        right: SymbolicValueId,
    ) -> SymbolicValueId {
        let range = result_range(op, self.range(left), self.range(right));
        self.add(SymbolicOperation::Binary(op, left, right), range)
    }

    pub(super) fn if_else(
        &mut self,
        test: SymbolicValueId,
        then: SymbolicValueId,
        otherwise: SymbolicValueId,
    ) -> SymbolicValueId {
        match self.operation(test) {
            SymbolicOperation::Constant(0) => otherwise,
            SymbolicOperation::Constant(_) => then,
            _ if then == otherwise => then,
            _ => {
                let range = hull(self.range(then), self.range(otherwise));
                self.add(SymbolicOperation::IfElse(test, then, otherwise), range)
            }
        }
    }

    fn add(&mut self, operation: SymbolicOperation, range: Range) -> SymbolicValueId {
        let (index, is_new) = self.operations.insert_full(operation);
        if is_new {
            let is_dependent = matches!(operation, SymbolicOperation::Accumulator(_))
                || operation.operands().any(|operand| self.is_dependent(operand));
            self.ranges.push(range);
            self.dependent.push(is_dependent);
        }
        SymbolicValueId(index)
    }
}

pub(super) fn hull(one: Range, other: Range) -> Range {
    Range { low: one.low.min(other.low), high: one.high.max(other.high) }
}

/// A range that contains every result of an operator on operands from these ranges.
pub(super) fn result_range(op: BinaryOp, left: Range, right: Range) -> Range {
    let result = Interval::from(left).apply(op, right.into());
    result.map_or(Range::ALL, |it| Range { low: it.low, high: it.high })
}
