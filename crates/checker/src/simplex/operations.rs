//! Limits the work of exact arithmetic, whose cost is hard to foresee.

use crate::answer::Limit;
use crate::budget::{Budget, SearchResult};

/// Counts the arithmetic operations of a computation on polyhedra, and stops it once it exceeds its
/// allowance or the search's time runs out.
pub(crate) struct OperationCounter<'b> {
    pub(crate) budget: &'b Budget,
    allowance: u64,
    spent: u64,
}

impl<'b> OperationCounter<'b> {
    pub(crate) fn new(allowance: u64, budget: &'b Budget) -> Self {
        OperationCounter { budget, allowance, spent: 0 }
    }

    pub(crate) fn spend(&mut self, operations: usize) -> SearchResult {
        self.spent += operations as u64;
        if self.spent > self.allowance {
            return Err(Limit::Size("operations on polyhedra", self.allowance as usize).into());
        }
        self.budget.poll()
    }
}
