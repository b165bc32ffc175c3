//! Symbolic execution of the expressions in a loop's body, and the dispatch on each kind of syntax
//! tree node.

use timedart_network::{BinaryOp, Range};

use super::{LoopInputReadKey, SymbolicIterationExecutor, require};
use crate::reduce::symmetry::terms::loops::iteration::{
    IterationAnalysisFailure, IterationAnalysisResult, LoopVariable,
};
use crate::reduce::symmetry::terms::loops::values::SymbolicValueId;
use crate::reduce::symmetry::terms::{SyntaxConstruct, TermId, TermKind, TermNode, TermOperator};

/// An iteration whose tree has more nodes than this is not analysed.
const MOST_VISITS: usize = 1 << 12;

impl SymbolicIterationExecutor<'_> {
    /// Symbolically evaluates an operand of a larger expression. Meanwhile no inner loop may end
    /// the current segment, since the caller still holds the values of other operands.
    pub(super) fn evaluate(&mut self, term: TermId) -> IterationAnalysisResult<SymbolicValueId> {
        let outer = std::mem::replace(&mut self.in_expression, true);
        let value = self.execute(term);
        self.in_expression = outer;
        value
    }

    pub(super) fn evaluate_all(
        &mut self,
        terms: &[TermId],
    ) -> IterationAnalysisResult<Vec<SymbolicValueId>> {
        terms.iter().map(|&term| self.evaluate(term)).collect()
    }

    /// Symbolically executes a statement or expression, and gives its value. The value of a
    /// statement is meaningless.
    pub(super) fn execute(&mut self, term: TermId) -> IterationAnalysisResult<SymbolicValueId> {
        self.visits += 1;
        require(self.visits < MOST_VISITS)?;
        let children = &self.node(term).children[..];
        let operator = match self.node(term).label {
            TermKind::Constant(value, _) => return Ok(self.iteration.values.constant(value)),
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

    pub(super) fn construct(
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
                let zero = self.iteration.values.constant(0);
                Ok(self.iteration.values.binary(op, operand, zero))
            }
            SyntaxConstruct::And | SyntaxConstruct::Or => {
                self.short_circuit(&self.operands(term), construct == SyntaxConstruct::And)
            }
            SyntaxConstruct::Postfix => Ok(self.assign(Some(BinaryOp::Add), term)?.0),
            SyntaxConstruct::Call => self.call(term, children),
            SyntaxConstruct::Return => {
                let values = self.evaluate_all(children)?;
                self.check_failure(term, &values)?;
                self.state.returned = self.iteration.values.constant(1);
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

    /// Handles a construct that symbolic execution does not model, by giving it an unknown value.
    /// That is safe only if no accumulator influences it, and otherwise the analysis gives up.
    fn opaque(&mut self, term: TermId) -> IterationAnalysisResult<SymbolicValueId> {
        let operands = self.evaluate_all(&self.node(term).children)?;
        require(self.are_independent(&operands))?;
        self.check_failure(term, &[])?;
        // A range check on an array index has the index itself as its value.
        if let (TermKind::Range(..), &[index]) = (self.node(term).label, &operands[..]) {
            return Ok(index);
        }
        Ok(self.iteration.values.input(Range::ALL))
    }

    /// Symbolically evaluates a chain of `&&`, if `is_and`, or else of `||`. Each operand is
    /// evaluated only where the earlier ones have not decided the result.
    fn short_circuit(
        &mut self,
        operands: &[TermId],
        is_and: bool,
    ) -> IterationAnalysisResult<SymbolicValueId> {
        let Some((&first, rest)) = operands.split_first() else {
            return Ok(self.iteration.values.constant(is_and.into()));
        };
        let test = self.evaluate(first)?;
        let decided = self.iteration.values.constant((!is_and).into());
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

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        term: TermId,
    ) -> IterationAnalysisResult<SymbolicValueId> {
        let operands = self.evaluate_all(&self.operands(term))?;
        self.check_failure(term, &operands)?;
        let folded = operands
            .into_iter()
            .reduce(|left, right| self.iteration.values.binary(op, left, right));
        folded.ok_or(IterationAnalysisFailure::Unsupported)
    }
}
