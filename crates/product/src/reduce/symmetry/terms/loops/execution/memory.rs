//! Symbolic execution of the reads and assignments of variables in a loop's body.

use timedart_network::{BinaryOp, Cell, Range};

use super::{LoopInputReadKey, SymbolicIterationExecutor, require};
use crate::reduce::symmetry::terms::loops::iteration::{
    AccumulatorAssignment, IterationAnalysisFailure, IterationAnalysisResult, LoopVariable,
};
use crate::reduce::symmetry::terms::loops::values::{SymbolicValueId, hull};
use crate::reduce::symmetry::terms::{SyntaxConstruct, TermId, TermKind, TermOperator};

impl<'a> SymbolicIterationExecutor<'a> {
    pub(super) fn input(&mut self, key: LoopInputReadKey, range: Range) -> SymbolicValueId {
        *self.inputs.entry(key).or_insert_with(|| self.iteration.values.input(range))
    }

    /// Runs an assignment or an increment, and gives the target's old and new value. The old value
    /// of a plain assignment's target is not read.
    pub(super) fn assign(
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
        let new = self.iteration.values.binary(op, old, operand);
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

    pub(super) fn read(&mut self, term: TermId) -> IterationAnalysisResult<SymbolicValueId> {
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
            _ => self.iteration.values.input(range),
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
    pub(super) fn write(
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
    pub(super) fn forget(&mut self, variables: &[LoopVariable]) -> IterationAnalysisResult<()> {
        for variable in variables.iter().filter(|variable| !self.accumulators.contains(variable)) {
            if let Some(Some(value)) = self.state.variables.get_mut(variable) {
                require(!self.iteration.values.is_dependent(*value))?;
                *value = self.iteration.values.input(Range::ALL);
            }
        }
        Ok(())
    }

    /// For an assignment of a whole array or struct, each target cell with the symbolic value that
    /// it gets.
    pub(super) fn copied_values(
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
            let anywhere = vec![self.iteration.values.input(Range::ALL)];
            copied.push((pair[0], self.load(pair[1], anywhere)?));
        }
        Ok(copied)
    }

    /// The variables that the code in a term may assign.
    pub(super) fn written_variables(&self, term: TermId) -> Vec<LoopVariable> {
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
