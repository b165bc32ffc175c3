//! Evaluates the compiled guards and channel indices of edges.

use std::sync::Arc;

use timedart_code::CodeId;
use timedart_network::{ChannelId, Word};

use crate::clocks::{Constraint, LuBounds};
use crate::compile::{CompiledChannel, CompiledEdge, CompiledNetwork, GuardEvaluator};
use crate::error::{SuccessorError, SuccessorResult};

/// The network's compiled labels, with one thread's evaluator and scratch space.
pub(super) struct LabelEvaluator<'a> {
    pub(super) tables: &'a CompiledNetwork<'a>,
    pub(super) bounds: Arc<LuBounds>,
    pub(super) guards: GuardEvaluator<'a>,
    /// Scratch space for the constraints of invariants that depend on variables.
    pub(super) invariant: Vec<Constraint>,
}

/// The compiled expression for a channel index that was evaluated last in the current state, and
/// its value.
#[derive(Default)]
pub(super) struct LastChannelIndex(Option<(CodeId, i32)>);

impl LabelEvaluator<'_> {
    /// Evaluates an edge's guard in a discrete state. Returns `false` if it holds for no clock
    /// valuation, and otherwise appends its clock constraints to `conjunction`.
    #[inline(always)]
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
        self.channel_reusing(&mut LastChannelIndex::default(), edge, state)
    }

    /// Like [`Self::channel`], for a caller that asks about several edges in one state. The edges
    /// of one `select` can share the compiled expression for their channel index. While consecutive
    /// edges share it, it is evaluated only once.
    #[inline(always)]
    pub(super) fn channel_reusing(
        &mut self,
        LastChannelIndex(last): &mut LastChannelIndex,
        edge: &CompiledEdge,
        state: &[Word],
    ) -> SuccessorResult<ChannelId> {
        let (base, offset) = match edge.channel.expect("only edges with a channel are asked for it")
        {
            CompiledChannel::Fixed(channel) => return Ok(channel),
            CompiledChannel::Varying { base, offset } => (base, offset),
        };
        let value = match *last {
            Some((code, value)) if code == base => value,
            _ => (self.guards.evaluator.value(base, state))
                .map_err(|abort| Box::<SuccessorError>::from(abort).within(edge.process))?,
        };
        *last = Some((base, value));
        Ok(ChannelId((value + offset) as u32))
    }
}
