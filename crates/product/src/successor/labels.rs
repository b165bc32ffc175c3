//! Evaluates the compiled guards and channel indices of edges.

use std::sync::Arc;

use timedart_network::{ChannelId, Word};

use crate::clocks::{Constraint, LuBounds};
use crate::compile::{CompiledEdge, CompiledNetwork, GuardEvaluator};
use crate::error::SuccessorResult;

/// The network's compiled labels, with one thread's evaluator and scratch space.
pub(super) struct LabelEvaluator<'a> {
    pub(super) tables: &'a CompiledNetwork<'a>,
    pub(super) bounds: Arc<LuBounds>,
    pub(super) guards: GuardEvaluator<'a>,
    /// Scratch space for the constraints of invariants that depend on variables.
    pub(super) invariant: Vec<Constraint>,
}

impl LabelEvaluator<'_> {
    /// Evaluates an edge's guard in a discrete state. Returns `false` if it holds for no clock
    /// valuation, and otherwise appends its clock constraints to `conjunction`.
    #[inline]
    pub(super) fn guard(
        &mut self,
        edge: &CompiledEdge,
        state: &[Word],
        conjunction: &mut Vec<Constraint>,
    ) -> SuccessorResult<bool> {
        self.guards.holds(&edge.guard, edge.process, state, conjunction)
    }

    /// The channel that an edge uses in a state.
    #[inline]
    pub(super) fn channel(
        &mut self,
        edge: &CompiledEdge,
        state: &[Word],
    ) -> SuccessorResult<ChannelId> {
        let operand = edge.channel.expect("only edges with a channel are asked for it");
        let channel =
            self.guards.value(operand, state).map_err(|error| error.within(edge.process))?;
        Ok(ChannelId(channel as u32))
    }
}
