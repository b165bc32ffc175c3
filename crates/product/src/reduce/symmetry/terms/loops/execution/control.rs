//! Symbolic execution of the control flow in a loop's body: blocks, branches, calls and inner
//! loops.

use timedart_network::Range;

use super::{LoopInputReadKey, SymbolicIterationExecutor, require};
use crate::reduce::symmetry::terms::loops::iteration::{
    IterationAnalysisFailure, IterationAnalysisResult, LoopVariable,
};
use crate::reduce::symmetry::terms::loops::values::{BOOLEAN, SymbolicOperation, SymbolicValueId};
use crate::reduce::symmetry::terms::{SyntaxConstruct, TermId, TermKind, TermOperator};

impl SymbolicIterationExecutor<'_> {
    pub(super) fn block(
        &mut self,
        statements: &[TermId],
    ) -> IterationAnalysisResult<SymbolicValueId> {
        let no = self.iteration.values.constant(0);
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

    /// Symbolically executes both branches of a test, and merges their variables and results into
    /// conditional values.
    pub(super) fn branch(
        &mut self,
        test: SymbolicValueId,
        then: impl FnOnce(&mut Self) -> IterationAnalysisResult<SymbolicValueId>,
        otherwise: impl FnOnce(&mut Self) -> IterationAnalysisResult<SymbolicValueId>,
    ) -> IterationAnalysisResult<SymbolicValueId> {
        let outer = self.path;
        let no = self.iteration.values.constant(0);
        let before = self.state.clone();
        self.path = self.iteration.values.if_else(test, outer, no);
        let then_value = then(self)?;
        let after_then = std::mem::replace(&mut self.state, before);
        self.path = self.iteration.values.if_else(test, no, outer);
        let else_value = otherwise(self)?;
        self.path = outer;
        let values = &mut self.iteration.values;
        for (variable, value) in &mut self.state.variables {
            let both = after_then.variables.get(variable).copied().flatten().zip(*value);
            *value = both.map(|(then, otherwise)| values.if_else(test, then, otherwise));
        }
        self.state.returned = values.if_else(test, after_then.returned, self.state.returned);
        self.state.result = values.if_else(test, after_then.result, self.state.result);
        Ok(values.if_else(test, then_value, else_value))
    }

    pub(super) fn call(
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
        let no = self.iteration.values.constant(0);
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
                let initial = self.iteration.values.constant(initial);
                self.state.variables.insert(LoopVariable::Local(depth, cell), Some(initial));
            }
        }
    }

    /// Symbolically executes an inner loop or quantifier. Its body is executed once, from unknown
    /// values of the temporaries that it writes, and that stands for all its iterations.
    pub(super) fn inner_loop(&mut self, term: TermId) -> IterationAnalysisResult<SymbolicValueId> {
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
        // The inner loop's condition is executed symbolically only once, before the body. A real
        // run evaluates it after the body too, so it must assign nothing but the locals of the
        // functions that it calls.
        let is_callees = |variable: &LoopVariable| matches!(*variable, LoopVariable::Local(depth, _) if depth > self.call_depth);
        require(self.written_variables(test).iter().all(is_callees))?;
        let is_quantifier = node.construct().is_none();
        let no = self.iteration.values.constant(0);
        let runs = self.iteration.values.input(BOOLEAN);
        let iteration = |it: &mut Self| {
            if accumulates {
                // The inner loop's body becomes a segment of its own, which either runs or is
                // skipped.
                it.path = it.iteration.values.constant(1);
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
        self.branch(runs, iteration, |_| Ok(no))?;
        self.check_failure(term, &[])?;
        self.forget(&written)?;
        self.inputs.clear();
        if self.state.returned != no {
            self.state.returned = self.iteration.values.input(BOOLEAN);
            self.state.result = self.iteration.values.input(Range::ALL);
        }
        Ok(self.iteration.values.input(Range::ALL))
    }

    /// Ends the current loop-free segment before an inner loop. The analysis gives up if a value
    /// that depends on an accumulator is still needed after that.
    fn split_segment(&mut self) -> IterationAnalysisResult<()> {
        let is_unconditional =
            self.iteration.values.operation(self.path) == SymbolicOperation::Constant(1);
        require(!self.in_expression && (is_unconditional || self.stores.is_empty()))?;
        self.end_segment();
        let temporaries =
            self.state.variables.iter().filter(|(it, _)| !self.accumulators.contains(it));
        let mut kept: Vec<_> = temporaries.filter_map(|(_, value)| *value).collect();
        kept.extend([self.path, self.state.result]);
        require(self.are_independent(&kept))
    }
}
