//! Remembers the successors of darts and zones.
//!
//! The successors of some clock values depend only on what a transition does to the clocks, which its
//! [`ClockStepId`] identifies. In most models the same few clock values meet the same few steps in
//! millions of discrete states.

use timedart_network::Word;
use timedart_product::{CacheGovernor, CachePolicy, ClockStepId, WordMap};

use crate::space::{SymbolicState, VectorBlock};
use crate::store::{RecordKind, SymbolicStateList};

/// The cache of successor darts and zones is worth using only if at most this percentage of the
/// lookups miss.
const MOST_MISSES: u32 = 35;

/// One thread's cache from a clock step and some clock values to their successors.
pub(super) struct ClockSuccessorCache {
    governor: CacheGovernor,
    /// The number of vector blocks at the end of each expanded state that hold its parent link, and
    /// so are left out of the cache's key.
    link_blocks: usize,
    /// The cached successors. A key is a [`ClockStepId`] followed by a dart or zone, and its value
    /// is the successor darts or zones, packed as a [`SymbolicStateList`].
    successors: WordMap,
    collected: SymbolicStateList,
}

impl ClockSuccessorCache {
    /// A cache for expanding states of this kind, which takes up to `allowance` bytes.
    pub(super) fn new(policy: CachePolicy, kind: RecordKind, allowance: usize) -> Self {
        ClockSuccessorCache {
            governor: CacheGovernor::new(policy, MOST_MISSES, allowance),
            link_blocks: usize::from(kind == RecordKind::Links),
            successors: WordMap::default(),
            collected: SymbolicStateList::default(),
        }
    }

    /// Whether the cache should be used for the next transition. It is paused while it misses too
    /// often.
    #[inline(always)]
    pub(super) fn allows_use(&mut self) -> bool {
        self.governor.allows_use()
    }

    /// The cached successors of a dart or zone by a transition with this effect on the clocks, if
    /// the cache has them.
    #[inline(always)]
    pub(super) fn get(
        &mut self,
        step: ClockStepId,
        state: &[VectorBlock],
    ) -> Option<impl Iterator<Item = SymbolicState<'_>> + use<'_>> {
        // Most states are one block, and a lookup is much quicker if the key's length is a constant.
        let found = match state[..state.len() - self.link_blocks] {
            [[low, high]] => self.successors.get([step.0, low, high]),
            _ => self.successors.get(key(step, state, self.link_blocks)),
        };
        self.governor.count(found.is_some());
        Some(SymbolicStateList::read(found?.as_chunks().0).map(|state| state.symbolic))
    }

    /// Calls `compute`, and remembers the successors that it passes to its argument, unless it fails or
    /// they are too many.
    #[inline(never)]
    pub(super) fn remember<E>(
        &mut self,
        step: ClockStepId,
        state: &[VectorBlock],
        compute: impl FnOnce(&mut dyn FnMut(SymbolicState)) -> Result<(), E>,
    ) -> Result<(), E> {
        let ClockSuccessorCache { governor, successors, collected, .. } = self;
        let are_too_many = |list: &SymbolicStateList| governor.is_full(8 * list.used_bytes());
        collected.truncate(0);
        compute(&mut |successor| {
            if !are_too_many(collected) {
                collected.push(successor.into());
            }
        })?;
        if !are_too_many(collected) {
            if governor.is_full(successors.bytes()) {
                successors.clear();
            }
            let value = collected.blocks().as_flattened().iter().copied();
            successors.insert(key(step, state, self.link_blocks), value);
        }
        Ok(())
    }
}

#[inline(always)]
fn key(
    step: ClockStepId,
    state: &[VectorBlock],
    link_blocks: usize,
) -> impl Iterator<Item = Word> + Clone {
    let clock_values = state[..state.len() - link_blocks].as_flattened();
    std::iter::once(step.0).chain(clock_values.iter().copied())
}
