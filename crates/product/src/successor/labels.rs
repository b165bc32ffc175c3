//! What every stage of the pipeline works with.

use std::sync::Arc;

use timedart_network::{ChannelId, Word};

use crate::clocks::{Constraint, LuBounds};
use crate::compile::{Guards, Move, Tables};
use crate::error::SuccessorResult;

/// The network's compiled labels, and one thread's means to evaluate them.
pub(super) struct LabelEvaluator<'a> {
    pub(super) tables: &'a Tables<'a>,
    pub(super) bounds: Arc<LuBounds>,
    pub(super) guards: Guards<'a>,
    /// Room for the constraints of the invariants that vary.
    pub(super) invariant: Vec<Constraint>,
}

impl LabelEvaluator<'_> {
    /// Whether an edge's guard can hold in a state. Its constraints join `conjunction`.
    #[inline]
    pub(super) fn guard(
        &mut self,
        edge: &Move,
        state: &[Word],
        conjunction: &mut Vec<Constraint>,
    ) -> SuccessorResult<bool> {
        self.guards.holds(&edge.guard, edge.process, state, conjunction)
    }

    /// The channel that an edge uses in a state.
    #[inline]
    pub(super) fn channel(&mut self, edge: &Move, state: &[Word]) -> SuccessorResult<ChannelId> {
        let operand = edge.channel.expect("only edges with a channel are asked for it");
        let channel =
            self.guards.value(operand, state).map_err(|halt| halt.within(edge.process))?;
        Ok(ChannelId(channel as u32))
    }
}
