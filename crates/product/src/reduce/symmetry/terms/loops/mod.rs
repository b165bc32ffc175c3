//! Decides whether the iterations of a loop over ids can run in any order.
//!
//! A loop visits the ids in increasing order, and a permutation of the ids changes that order. So the
//! loop keeps a symmetry only if the order decides neither its result nor whether it fails.
//!
//! Most loops pass a simple test: no iteration touches a cell that another iteration writes. The
//! others carry values from iteration to iteration in *accumulators*, as a maximum, a sum or a flag
//! does. For those, [`execution`] runs one iteration symbolically, which gives each accumulator's
//! new value as an expression over the old ones, and [`commutation`] proves that any two such
//! updates commute.
//!
//! An iteration may make a run-time error that no accumulator influences. Every iteration runs
//! unless an error ends the loop, so every order then makes some error, though not always the same
//! one.

mod commutation;
mod execution;
mod iteration;
mod values;

use std::collections::BTreeSet;

pub(super) use commutation::CommutationProver;
use iteration::{IterationAnalysisFailure, LoopVariable};
use timedart_parser::Span;

use super::access::{AccessKind, AccessedCells, MemoryAccess, TermBuilderBookmark};
use super::{TermBuilder, TermId, TypedTerm};
use crate::reduce::symmetry::types::AsymmetryCause;

impl TermBuilder<'_> {
    /// Checks that a loop's iterations give the same result in any order. If they may not, the type
    /// of the loop's counter is marked so that it is not permuted. `body` is the code that has been
    /// built since `start`.
    pub(super) fn check_iteration_order(
        &mut self,
        start: TermBuilderBookmark,
        counter: TypedTerm,
        body: TermId,
        span: Span,
    ) {
        if self.iterations_are_independent(start, counter.node) {
            return;
        }
        match self.accumulating_iterations_commute(start, counter.node, body) {
            Some(temporaries) => {
                for (depth, cell) in temporaries {
                    self.frames[depth as usize].order_dependent.push((cell, counter.ty, span));
                }
            }
            None => {
                self.terms.types.mark_numeric(counter.ty, Some((span, AsymmetryCause::OrderedLoop)))
            }
        }
    }

    /// The simple test of whether a loop's iterations can run in any order: nothing in the body can
    /// fail, and each of its writes commutes with each of its reads and writes.
    fn iterations_are_independent(&self, start: TermBuilderBookmark, counter: TermId) -> bool {
        let accesses = self.accesses_since(start);
        let declared: Vec<_> =
            accesses.iter().filter(|it| it.kind == AccessKind::Declare).collect();
        let is_shared =
            |access: &&MemoryAccess| declared.iter().all(|it| it.target != access.target);
        let shared: Vec<_> = accesses.iter().filter(is_shared).collect();
        let writes = || shared.iter().filter(|access| access.kind != AccessKind::Read);
        // A `return` skips the later iterations, so a loop that can return must write nothing else.
        !self.may_fail_since(start)
            && (writes().all(|it| it.is_return()) || !writes().any(|it| it.is_return()))
            && writes().all(|write| shared.iter().all(|other| self.commute(write, other, counter)))
    }

    /// Tests whether the iterations of a loop commute although they carry values from one to the
    /// next, as a sum or a maximum does. If so, it gives the local variables that are only
    /// temporaries, by call depth and cell. Those end with the last iteration's value, so nothing
    /// may read them after the loop.
    fn accumulating_iterations_commute(
        &mut self,
        start: TermBuilderBookmark,
        counter: TermId,
        body: TermId,
    ) -> Option<Vec<(u32, u32)>> {
        let mut accumulators = self.written_variables(start, counter)?;
        let accesses = self.accesses_since(start);
        let has_access = |variable: LoopVariable, kind: AccessKind| {
            accesses.iter().any(|it| it.kind == kind && self.variable_of(it) == Some(variable))
        };
        // A local variable that the loop's body reads is assumed to be a temporary. If symbolic
        // execution finds it read before it is written, it is reclassified as an accumulator.
        let may_be_temporary = |&variable: &LoopVariable| {
            matches!(variable, LoopVariable::Local(..))
                && (has_access(variable, AccessKind::Read)
                    || has_access(variable, AccessKind::Declare))
        };
        let mut temporaries: BTreeSet<_> = accumulators.extract_if(.., may_be_temporary).collect();
        let iteration = loop {
            match execution::run_iteration(self, body, &accumulators, &temporaries) {
                Ok(iteration) => break iteration,
                Err(IterationAnalysisFailure::Unassigned(variable))
                    if temporaries.remove(&variable) =>
                {
                    accumulators.insert(variable);
                }
                Err(_) => return None,
            }
        };
        temporaries.retain(|&variable| !has_access(variable, AccessKind::Declare));
        // If this loop is inside another, the code before it runs again afterwards, and may read
        // what this loop has left.
        let is_read_earlier = |access: &MemoryAccess| {
            access.kind.reads()
                && self.variable_of(access).is_some_and(|it| temporaries.contains(&it))
        };
        if self.accesses_before(start).iter().any(is_read_earlier)
            || !self.prover.commutes(&iteration)
        {
            return None;
        }
        let locals = temporaries.into_iter().filter_map(|variable| match variable {
            LoopVariable::Local(depth, cell) => Some((depth, cell)),
            LoopVariable::Global(_) => None,
        });
        Some(locals.collect())
    }

    /// The scalar variables that a loop's body writes. Returns `None` if the body has a `return`,
    /// or if its writes to array elements at varying indices may conflict between iterations.
    fn written_variables(
        &self,
        start: TermBuilderBookmark,
        counter: TermId,
    ) -> Option<BTreeSet<LoopVariable>> {
        let accesses = self.accesses_since(start);
        // With a range check that can fail, `+= 1` and `-= 1` do not commute.
        let may_fail = self.may_fail_since(start);
        let mut variables = BTreeSet::new();
        for write in accesses.iter().filter(|access| access.kind != AccessKind::Read) {
            let variable = self.variable_of(write);
            let is_safe = |other: &MemoryAccess| match (variable, self.variable_of(other)) {
                (Some(_), Some(_)) => true,
                (None, None) if !may_fail => self.commute(write, other, counter),
                (None, None) => {
                    write.kind.commutes_exactly(other.kind) || self.are_apart(write, other, counter)
                }
                _ => self.are_apart(write, other, counter),
            };
            // The temporaries of the label itself have other numbers in the syntax trees than in
            // the frame, so the analysis gives up on them.
            let is_in_label_frame = matches!(variable, Some(LoopVariable::Local(0, _)));
            if write.is_return() || is_in_label_frame || !accesses.iter().all(is_safe) {
                return None;
            }
            variables.extend(variable);
        }
        Some(variables)
    }

    /// The variable that an access touches, if it is always the same one.
    fn variable_of(&self, access: &MemoryAccess) -> Option<LoopVariable> {
        match access.target {
            AccessedCells::Global(table, _) => match self.terms.tables[table as usize].cells[..] {
                [address] => Some(LoopVariable::Global(address)),
                _ => None,
            },
            AccessedCells::Local(depth, cell) => Some(LoopVariable::Local(depth, cell)),
            AccessedCells::Result(_) => None,
        }
    }
}
