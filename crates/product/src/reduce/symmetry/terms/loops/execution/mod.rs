//! Symbolic execution of one round of a loop.
//!
//! It follows both sides of every branch and joins them, so its result describes every way through
//! the body. It gives up if an accumulator could influence anything but accumulators and local
//! temporaries: an index, a write to an array, or a run-time error other than the range check of an
//! accumulator.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use timedart_network::{Address, BinaryOp, Cell, Range};

use super::values::{BOOLEAN, SymbolicOperation, SymbolicValueId, SymbolicValueTable, hull};
use crate::reduce::symmetry::terms::{
    SyntaxConstruct, TermBuilder, TermId, TermKind, TermNode, TermOperator,
};

/// A round whose tree has more nodes than this is not analysed.
const MOST_VISITS: usize = 1 << 12;

/// A single integer variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum LoopVariable {
    Global(Address),
    /// A cell of the frame at this depth of calls.
    Local(u32, u32),
}

/// Why one iteration of a loop could not be executed symbolically.
pub(super) enum IterationAnalysisFailure {
    /// This temporary may be read before the round has assigned it, so it is an accumulator.
    Unassigned(LoopVariable),
    /// An accumulator affects the code in a way that the symbolic execution does not model, or the
    /// loop's body is too large.
    Unsupported,
}

type IterationAnalysisResult<T> = Result<T, IterationAnalysisFailure>;

/// What one round does to the accumulators.
pub(super) struct SymbolicIteration {
    pub(super) values: SymbolicValueTable,
    /// By accumulator, its declared range.
    pub(super) ranges: Vec<Range>,
    /// The loop-free pieces that one iteration is some sequence of. There is just one, unless inner
    /// loops assign accumulators: then their bodies, and the code between them, are separate
    /// pieces.
    pub(super) segments: Vec<LoopFreeSegment>,
}

/// A loop-free part of a round.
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
    /// Whether the interval analysis found that its range check may fail.
    pub(super) may_fail: bool,
}

/// The symbolic values at one point of the code.
#[derive(Clone)]
struct SymbolicVariableValues {
    /// Every variable that the round may write. `None` is a temporary that may be unassigned.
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
    round: SymbolicIteration,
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

/// Describes one execution of the body of the loop that `builder` is building.
pub(super) fn run_round(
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
        round: SymbolicIteration { values, ranges, segments: Vec::new() },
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
    Ok(executor.round)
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
        values.iter().all(|&value| !self.round.values.is_dependent(value))
    }

    /// Refuses a term that may fail, if an accumulator could decide whether it does.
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
            let start = self.round.values.accumulator(number, self.round.ranges[number]);
            self.state.variables.insert(variable, Some(start));
        }
    }

    fn end_segment(&mut self) {
        let results =
            self.accumulators.iter().filter_map(|variable| self.state.variables[variable]);
        let stores = std::mem::take(&mut self.stores);
        self.round.segments.push(LoopFreeSegment { results: results.collect(), stores });
        self.start_segment();
    }

    /// Evaluates an operand, whose value the caller keeps while it evaluates others.
    fn evaluate(&mut self, term: TermId) -> IterationAnalysisResult<SymbolicValueId> {
        let outer = std::mem::replace(&mut self.in_expression, true);
        let value = self.execute(term);
        self.in_expression = outer;
        value
    }

    fn evaluate_all(&mut self, terms: &[TermId]) -> IterationAnalysisResult<Vec<SymbolicValueId>> {
        terms.iter().map(|&term| self.evaluate(term)).collect()
    }

    /// Runs a statement or expression, and gives its value. That of a statement means nothing.
    fn execute(&mut self, term: TermId) -> IterationAnalysisResult<SymbolicValueId> {
        self.visits += 1;
        require(self.visits < MOST_VISITS)?;
        let children = &self.node(term).children[..];
        let operator = match self.node(term).label {
            TermKind::Constant(value, _) => return Ok(self.round.values.constant(value)),
            TermKind::Cells(_) => return self.read(term),
            TermKind::Range(..) => return self.opaque(term),
            TermKind::Ordered(operator) | TermKind::Unordered(operator) => operator,
        };
        match operator {
            TermOperator::Binder(_) => Ok(self.input(LoopInputReadKey::Counter(term), Range::ALL)),
            // A reference parameter refers to the same place throughout its call, so there is
            // nothing to evaluate.
            TermOperator::Local(depth, cell) => {
                Ok(self
                    .input(LoopInputReadKey::Local(LoopVariable::Local(depth, cell)), Range::ALL))
            }
            TermOperator::Binary(op) => self.binary(op, term),
            TermOperator::Assign(op) => Ok(self.assign(op, term)?.1),
            TermOperator::Quantified(_) => self.inner_loop(term),
            TermOperator::Syntax(construct) => self.construct(construct, term, children),
            _ => self.opaque(term),
        }
    }

    fn construct(
        &mut self,
        construct: SyntaxConstruct,
        term: TermId,
        children: &[TermId],
    ) -> IterationAnalysisResult<SymbolicValueId> {
        match construct {
            SyntaxConstruct::Indexed | SyntaxConstruct::Locals => self.read(term),
            SyntaxConstruct::Block | SyntaxConstruct::Comma => self.block(children),
            SyntaxConstruct::If | SyntaxConstruct::Conditional => {
                let test = self.evaluate(children[0])?;
                self.branch(test, |it| it.execute(children[1]), |it| it.execute(children[2]))
            }
            SyntaxConstruct::Truth | SyntaxConstruct::Not => {
                let operand = self.evaluate(children[0])?;
                let op = if construct == SyntaxConstruct::Not {
                    BinaryOp::Equal
                } else {
                    BinaryOp::NotEqual
                };
                let zero = self.round.values.constant(0);
                Ok(self.round.values.binary(op, operand, zero))
            }
            SyntaxConstruct::And | SyntaxConstruct::Or => {
                self.short_circuit(&self.operands(term), construct == SyntaxConstruct::And)
            }
            SyntaxConstruct::Postfix => Ok(self.assign(Some(BinaryOp::Add), term)?.0),
            SyntaxConstruct::Call => self.call(term, children),
            SyntaxConstruct::Return => {
                let values = self.evaluate_all(children)?;
                self.check_failure(term, &values)?;
                self.state.returned = self.round.values.constant(1);
                self.state.result = values.first().copied().unwrap_or(self.state.result);
                Ok(self.state.result)
            }
            SyntaxConstruct::For | SyntaxConstruct::While | SyntaxConstruct::DoWhile => {
                self.inner_loop(term)
            }
            SyntaxConstruct::Real(_) => Err(IterationAnalysisFailure::Unsupported),
            SyntaxConstruct::Copy => {
                for (target, value) in self.copied_values(term)? {
                    self.write(term, target, value)?;
                }
                Ok(self.path)
            }
            _ => self.opaque(term),
        }
    }

    /// A term that is not modelled. That is safe if no accumulator influences it.
    fn opaque(&mut self, term: TermId) -> IterationAnalysisResult<SymbolicValueId> {
        let operands = self.evaluate_all(&self.node(term).children)?;
        require(self.are_independent(&operands))?;
        self.check_failure(term, &[])?;
        // A range check on an array index has the index itself as its value.
        if let (TermKind::Range(..), &[index]) = (self.node(term).label, &operands[..]) {
            return Ok(index);
        }
        Ok(self.round.values.input(Range::ALL))
    }

    fn input(&mut self, key: LoopInputReadKey, range: Range) -> SymbolicValueId {
        *self.inputs.entry(key).or_insert_with(|| self.round.values.input(range))
    }

    fn block(&mut self, statements: &[TermId]) -> IterationAnalysisResult<SymbolicValueId> {
        let no = self.round.values.constant(0);
        let mut last = no;
        for (position, &statement) in statements.iter().enumerate() {
            last = self.execute(statement)?;
            let returned = self.state.returned;
            if returned != no {
                let rest = |it: &mut Self| {
                    it.state.returned = no;
                    it.block(&statements[position + 1..])
                };
                return self.branch(returned, |_| Ok(no), rest);
            }
        }
        Ok(last)
    }

    /// Follows both outcomes of a test, and joins the states and the values that they give.
    fn branch(
        &mut self,
        test: SymbolicValueId,
        then: impl FnOnce(&mut Self) -> IterationAnalysisResult<SymbolicValueId>,
        otherwise: impl FnOnce(&mut Self) -> IterationAnalysisResult<SymbolicValueId>,
    ) -> IterationAnalysisResult<SymbolicValueId> {
        let outer = self.path;
        let no = self.round.values.constant(0);
        let before = self.state.clone();
        self.path = self.round.values.if_else(test, outer, no);
        let then_value = then(self)?;
        let after_then = std::mem::replace(&mut self.state, before);
        self.path = self.round.values.if_else(test, no, outer);
        let else_value = otherwise(self)?;
        self.path = outer;
        let values = &mut self.round.values;
        for (variable, value) in &mut self.state.variables {
            let both = after_then.variables.get(variable).copied().flatten().zip(*value);
            *value = both.map(|(then, otherwise)| values.if_else(test, then, otherwise));
        }
        self.state.returned = values.if_else(test, after_then.returned, self.state.returned);
        self.state.result = values.if_else(test, after_then.result, self.state.result);
        Ok(values.if_else(test, then_value, else_value))
    }

    /// `&&` if `is_and`, and otherwise `||`.
    fn short_circuit(
        &mut self,
        operands: &[TermId],
        is_and: bool,
    ) -> IterationAnalysisResult<SymbolicValueId> {
        let Some((&first, rest)) = operands.split_first() else {
            return Ok(self.round.values.constant(is_and.into()));
        };
        let test = self.evaluate(first)?;
        let decided = self.round.values.constant((!is_and).into());
        let go_on = |it: &mut Self| it.short_circuit(rest, is_and);
        if is_and {
            self.branch(test, go_on, |_| Ok(decided))
        } else {
            self.branch(test, |_| Ok(decided), go_on)
        }
    }

    /// The operands of an operator, without the groups that [`TermBuilder::commutative`] adds.
    fn operands(&self, term: TermId) -> Vec<TermId> {
        let TermNode { label, children, .. } = self.node(term);
        // The children of a node with grouped operands alternate between groups of operands that
        // commute and single operands that do not. The last child is a group.
        if matches!(label, TermKind::Unordered(_)) || children.len() % 2 == 0 {
            return children.to_vec();
        }
        let each = children.iter().enumerate().flat_map(|(position, child)| match position % 2 {
            0 => &self.node(*child).children[..],
            _ => std::slice::from_ref(child),
        });
        each.copied().collect()
    }

    fn binary(&mut self, op: BinaryOp, term: TermId) -> IterationAnalysisResult<SymbolicValueId> {
        let operands = self.evaluate_all(&self.operands(term))?;
        self.check_failure(term, &operands)?;
        let folded =
            operands.into_iter().reduce(|left, right| self.round.values.binary(op, left, right));
        folded.ok_or(IterationAnalysisFailure::Unsupported)
    }

    /// Runs an assignment or an increment, and gives the target's old and new value. The old value
    /// of a plain assignment's target is not read.
    fn assign(
        &mut self,
        op: Option<BinaryOp>,
        term: TermId,
    ) -> IterationAnalysisResult<(SymbolicValueId, SymbolicValueId)> {
        let children = &self.node(term).children;
        let (cells, indices) = self.place(children[0])?;
        let operand = self.evaluate(children[1])?;
        let Some(op) = op else {
            self.write(term, cells, operand)?;
            return Ok((operand, operand));
        };
        let old = self.load(cells, indices)?;
        if matches!(
            op,
            BinaryOp::Divide
                | BinaryOp::Remainder
                | BinaryOp::Power
                | BinaryOp::ShiftLeft
                | BinaryOp::ShiftRight
        ) {
            self.check_failure(term, &[old, operand])?;
        }
        let new = self.round.values.binary(op, old, operand);
        self.write(term, cells, new)?;
        Ok((old, new))
    }

    /// Evaluates the array indices of a place. Returns them with the syntax tree node that lists
    /// the cells which the place may be.
    fn place(&mut self, term: TermId) -> IterationAnalysisResult<(TermId, Vec<SymbolicValueId>)> {
        let (path, cells) = self.split_place(term);
        let indices = self.evaluate_all(path)?;
        require(self.are_independent(&indices))?;
        Ok((cells, indices))
    }

    fn split_place(&self, term: TermId) -> (&'a [TermId], TermId) {
        match (self.node(term).construct(), self.node(term).children.split_last()) {
            (Some(SyntaxConstruct::Indexed), Some((&cells, path))) => (path, cells),
            _ => (&[], term),
        }
    }

    /// The variables that a syntax tree node for a set of cells may refer to.
    fn variables(&self, cells: TermId) -> Vec<LoopVariable> {
        let node = self.node(cells);
        if let TermKind::Cells(table) = node.label {
            let addresses = &self.builder.terms.tables[table as usize].cells;
            return addresses.iter().copied().map(LoopVariable::Global).collect();
        }
        let locals = node.children.iter().filter_map(|&local| match self.node(local).label {
            TermKind::Ordered(TermOperator::Local(depth, cell)) => {
                Some(LoopVariable::Local(depth, cell))
            }
            _ => None,
        });
        locals.collect()
    }

    fn read(&mut self, term: TermId) -> IterationAnalysisResult<SymbolicValueId> {
        let (cells, indices) = self.place(term)?;
        self.load(cells, indices)
    }

    fn load(
        &mut self,
        cells: TermId,
        indices: Vec<SymbolicValueId>,
    ) -> IterationAnalysisResult<SymbolicValueId> {
        let variables = self.variables(cells);
        let mut tracked = Vec::new();
        for variable in &variables {
            if let Some(value) = self.state.variables.get(variable) {
                tracked.push(value.ok_or(IterationAnalysisFailure::Unassigned(*variable))?);
            }
        }
        if let ([_], &[value]) = (&variables[..], &tracked[..]) {
            return Ok(value);
        }
        require(self.are_independent(&tracked))?;
        let range = self.declared_range(cells);
        Ok(match (self.node(cells).label, &variables[..]) {
            (TermKind::Cells(table), _) => {
                self.input(LoopInputReadKey::Global(table, indices), range)
            }
            (_, &[local]) => self.input(LoopInputReadKey::Local(local), range),
            // The cell is a loop's counter, which has been passed by reference.
            (_, []) => self.input(LoopInputReadKey::Counter(cells), range),
            _ => self.round.values.input(range),
        })
    }

    fn declared_range(&self, cells: TermId) -> Range {
        let range = match self.node(cells).label {
            TermKind::Cells(table) => {
                let addresses = self.builder.terms.tables[table as usize].cells.iter();
                let ranges =
                    addresses.map(|&address| match self.builder.network.memory.cell(address) {
                        Cell::Variable(field) => field.range(),
                        Cell::Constant(value) => Range { low: value, high: value },
                        _ => Range::ALL,
                    });
                ranges.reduce(hull)
            }
            _ => {
                let ranges =
                    self.builder.terms.descendants(cells).filter_map(|node| match node.label {
                        TermKind::Range(range, _) => Some(range),
                        _ => None,
                    });
                ranges.reduce(hull)
            }
        };
        range.unwrap_or(Range::ALL)
    }

    /// Symbolically stores a value in one of some cells. `term` is the assignment, to which the
    /// range check of the store belongs.
    fn write(
        &mut self,
        term: TermId,
        cells: TermId,
        value: SymbolicValueId,
    ) -> IterationAnalysisResult<()> {
        let variables = self.variables(cells);
        if let [variable] = variables[..] {
            let previous = self.state.variables.insert(variable, Some(value)).flatten();
            let Some((accumulator, previous)) =
                self.accumulators.binary_search(&variable).ok().zip(previous)
            else {
                return self.check_failure(term, &[value]);
            };
            let may_fail = self.may_fail(term);
            self.stores.push(AccumulatorAssignment {
                accumulator,
                path: self.path,
                previous,
                value,
                may_fail,
            });
            return Ok(());
        }
        // The analysis gives up if the body assigns a loop's counter, since the loop then no longer
        // visits each value once.
        require(!variables.is_empty() && self.are_independent(&[value, self.path]))?;
        self.inputs.retain(|key, _| !matches!(key, LoopInputReadKey::Global(..)));
        require(variables.iter().all(|variable| !self.accumulators.contains(variable)))?;
        self.forget(&variables)
    }

    /// Marks the values of some variables as unknown. That applies only to temporaries that have
    /// been assigned.
    fn forget(&mut self, variables: &[LoopVariable]) -> IterationAnalysisResult<()> {
        for variable in variables.iter().filter(|variable| !self.accumulators.contains(variable)) {
            if let Some(Some(value)) = self.state.variables.get_mut(variable) {
                require(!self.round.values.is_dependent(*value))?;
                *value = self.round.values.input(Range::ALL);
            }
        }
        Ok(())
    }

    /// For a copy of an array or struct, each target with the value that it gets.
    fn copied_values(
        &mut self,
        copy: TermId,
    ) -> IterationAnalysisResult<Vec<(TermId, SymbolicValueId)>> {
        let children = &self.node(copy).children;
        self.evaluate_all(&children[..2])?;
        let mut copied = Vec::new();
        for &pair in &self.node(children[2]).children {
            let pair = &self.node(pair).children;
            // The copied pairs of cells do not come with their array indices, so each source gets a
            // fresh unknown value.
            let anywhere = vec![self.round.values.input(Range::ALL)];
            copied.push((pair[0], self.load(pair[1], anywhere)?));
        }
        Ok(copied)
    }

    fn call(
        &mut self,
        term: TermId,
        children: &[TermId],
    ) -> IterationAnalysisResult<SymbolicValueId> {
        let (&body, arguments) =
            children.split_last().ok_or(IterationAnalysisFailure::Unsupported)?;
        let mut parameters = Vec::new();
        for &argument in arguments {
            let parts = &self.node(argument).children;
            match self.node(argument).construct() {
                Some(SyntaxConstruct::Pass) => {
                    parameters.push((parts[0], self.evaluate(parts[1])?))
                }
                Some(SyntaxConstruct::Copy) => parameters.extend(self.copied_values(argument)?),
                _ => _ = self.evaluate(argument)?,
            }
        }
        self.check_failure(term, &[])?;
        self.call_depth += 1;
        self.declare_locals(body);
        for (parameter, value) in parameters {
            self.write(term, parameter, value)?;
        }
        let no = self.round.values.constant(0);
        let callers_returned = std::mem::replace(&mut self.state.returned, no);
        let callers_result = std::mem::replace(&mut self.state.result, no);
        self.execute(body)?;
        // A function that ends without a `return` makes a run-time error, which is checked like any
        // other failure in the loop's body.
        self.check_failure(body, &[self.state.returned])?;
        let depth = self.call_depth;
        let is_own = |variable: &LoopVariable| matches!(variable, LoopVariable::Local(at, _) if *at == depth);
        self.state.variables.retain(|variable, _| !is_own(variable));
        self.inputs
            .retain(|key, _| !matches!(key, LoopInputReadKey::Local(variable) if is_own(variable)));
        self.call_depth -= 1;
        self.state.returned = callers_returned;
        Ok(std::mem::replace(&mut self.state.result, callers_result))
    }

    /// Gives the local variables of the function that is being called their initial values.
    fn declare_locals(&mut self, body: TermId) {
        for node in self.builder.terms.descendants(body) {
            if let TermKind::Ordered(TermOperator::Local(depth, cell)) = node.label
                && depth == self.call_depth
                && let [_, initial] = node.children[..]
                && let TermKind::Constant(initial, _) = self.node(initial).label
            {
                let initial = self.round.values.constant(initial);
                self.state.variables.insert(LoopVariable::Local(depth, cell), Some(initial));
            }
        }
    }

    /// An inner loop or quantifier. One execution of its body, from unknown values of the
    /// temporaries that it writes, stands for all.
    fn inner_loop(&mut self, term: TermId) -> IterationAnalysisResult<SymbolicValueId> {
        let written = self.written_variables(term);
        let accumulates = written.iter().any(|variable| self.accumulators.contains(variable));
        if accumulates {
            self.split_segment()?;
        }
        self.forget(&written)?;
        self.inputs.clear();
        let node = self.node(term);
        let (test, body) = match (node.construct(), &node.children[..]) {
            (Some(SyntaxConstruct::DoWhile), &[body, test]) | (_, &[test, body]) => (test, body),
            _ => return Err(IterationAnalysisFailure::Unsupported),
        };
        // The test is executed here only once, before the body. It really runs after the body too, so it
        // must assign nothing but the locals of the functions that it calls.
        let is_callees = |variable: &LoopVariable| matches!(*variable, LoopVariable::Local(depth, _) if depth > self.call_depth);
        require(self.written_variables(test).iter().all(is_callees))?;
        let is_quantifier = node.construct().is_none();
        let no = self.round.values.constant(0);
        let runs = self.round.values.input(BOOLEAN);
        let round = |it: &mut Self| {
            if accumulates {
                // The inner loop's body becomes a segment of its own, which either runs or is
                // skipped.
                it.path = it.round.values.constant(1);
            }
            let goes_on = it.evaluate(test)?;
            let value = it.execute(body)?;
            require(it.are_independent(&[goes_on, it.state.returned, it.state.result]))?;
            require(!is_quantifier || it.are_independent(&[value]))?;
            if accumulates {
                it.end_segment();
            }
            Ok(no)
        };
        self.branch(runs, round, |_| Ok(no))?;
        self.check_failure(term, &[])?;
        self.forget(&written)?;
        self.inputs.clear();
        if self.state.returned != no {
            self.state.returned = self.round.values.input(BOOLEAN);
            self.state.result = self.round.values.input(Range::ALL);
        }
        Ok(self.round.values.input(Range::ALL))
    }

    /// Ends the current segment before an inner loop, unless a value from it is still needed.
    fn split_segment(&mut self) -> IterationAnalysisResult<()> {
        let is_unconditional =
            self.round.values.operation(self.path) == SymbolicOperation::Constant(1);
        require(!self.in_expression && (is_unconditional || self.stores.is_empty()))?;
        self.end_segment();
        let temporaries =
            self.state.variables.iter().filter(|(it, _)| !self.accumulators.contains(it));
        let mut kept: Vec<_> = temporaries.filter_map(|(_, value)| *value).collect();
        kept.extend([self.path, self.state.result]);
        require(self.are_independent(&kept))
    }

    /// The variables that the code in a term may assign.
    fn written_variables(&self, term: TermId) -> Vec<LoopVariable> {
        let assignments = self.builder.terms.descendants(term).filter(|node| {
            matches!(node.label, TermKind::Ordered(TermOperator::Assign(_)))
                || matches!(
                    node.construct(),
                    Some(SyntaxConstruct::Postfix | SyntaxConstruct::CopyCell)
                )
        });
        assignments.flat_map(|node| self.variables(self.split_place(node.children[0]).1)).collect()
    }
}
