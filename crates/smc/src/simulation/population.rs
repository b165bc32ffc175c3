//! Carries out the `spawn` and `exit` requests that a transition has left in the state.

use crate::compile::{CompiledEdge, ProcessPool};
use crate::error::{RunError, RunResult};
use crate::signature::CellSignature;
use crate::state::RunState;

/// Starts and ends dynamic processes, each in a slot of the pool of its template.
pub(crate) struct DynamicProcessPools<'p> {
    pools: &'p [ProcessPool],
    /// Whether a new process may take the place of one that has ended. It may not if the query
    /// follows single processes through time, since it would take the two for one.
    reuses_slots: bool,
    /// For each pool, how many of its slots have been used in this run.
    used: Vec<usize>,
}

impl<'p> DynamicProcessPools<'p> {
    pub(crate) fn new(pools: &'p [ProcessPool], reuses_slots: bool) -> Self {
        DynamicProcessPools { pools, reuses_slots, used: vec![0; pools.len()] }
    }

    pub(super) fn restart(&mut self) {
        self.used.fill(0);
    }

    /// Whether the model has dynamic processes.
    #[inline]
    pub(super) fn has_pools(&self) -> bool {
        !self.pools.is_empty()
    }

    /// Ends and starts processes after a transition with these edges. Adds the cells that this
    /// writes to `written`.
    pub(super) fn update(
        &mut self,
        edges: &[&CompiledEdge],
        written: &mut CellSignature,
        state: &mut RunState,
    ) -> RunResult<()> {
        for pool in self.pools {
            for edge in edges {
                let slot = edge
                    .process
                    .index()
                    .checked_sub(pool.first_process)
                    .and_then(|it| pool.slots.get(it));
                if let Some(slot) = slot.filter(|slot| slot.exits.get(&state.words) == 1) {
                    slot.exits.set(&mut state.words, 0);
                    slot.location.set(&mut state.words, pool.absent);
                    let existing = pool.existing.get(&state.words);
                    pool.existing.set(&mut state.words, existing - 1);
                    *written |= slot.writes;
                }
            }
            for request in 0..pool.requested.get(&state.words) {
                pool.requested.set(&mut state.words, request);
                *written |= self.spawn(pool, state)?;
            }
            pool.requested.set(&mut state.words, 0);
        }
        Ok(())
    }

    fn spawn(&mut self, pool: &ProcessPool, state: &mut RunState) -> RunResult<CellSignature> {
        let used = &mut self.used[pool.template];
        let first = if self.reuses_slots { 0 } else { *used };
        let is_free = |&index: &usize| pool.slots[index].location.get(&state.words) == pool.absent;
        let Some(index) = (first..pool.slots.len()).find(is_free) else {
            return Err(RunError::TooManyProcesses(pool.template).into());
        };
        let slot = &pool.slots[index];
        if index == *used {
            *used += 1;
            state.add_process(pool.first_process + index, slot.clocks.clone());
        }
        for &(word, mask) in &slot.bits {
            state.restore(word, mask);
        }
        state.update(&slot.setup)?;
        slot.location.set(&mut state.words, pool.initial);
        let existing = pool.existing.get(&state.words);
        pool.existing.set(&mut state.words, existing + 1);
        Ok(slot.writes)
    }
}
