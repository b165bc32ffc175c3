//! What the threads of a search share during one slice.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use timedart_product::StatePacking;

use crate::budget::{Budget, SearchResult, lock};
use crate::counters::SearchCounters;
use crate::store::{PassedWaiting, TakenStates};
use crate::strategy::WorkSlice;

/// How often an idle thread looks for work before it sleeps between looks.
const SPINS: u32 = 200;
const NAP: Duration = Duration::from_micros(100);

pub(super) struct SharedSlice<'p> {
    pub(super) list: &'p PassedWaiting,
    pub(super) budget: &'p Budget,
    packing: &'p StatePacking,
    counters: Mutex<SearchCounters>,
    /// The work at which the slice ends.
    end: u64,
    is_over: AtomicBool,
    /// The threads that hold states, and so may yet add more.
    busy: AtomicUsize,
    /// Whether states are expanded, or only visited.
    pub(super) expands: bool,
}

/// A thread's hold on some waiting states. It is given up even by a panic, or the others would wait.
pub(super) struct BusyGuard<'t>(&'t AtomicUsize);

impl Drop for BusyGuard<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, SeqCst);
    }
}

impl<'p> SharedSlice<'p> {
    pub(super) fn new(
        list: &'p PassedWaiting,
        packing: &'p StatePacking,
        counters: SearchCounters,
        slice: &'p WorkSlice,
        expands: bool,
    ) -> Self {
        let (end, budget) = (counters.work().saturating_add(slice.work), &slice.budget);
        SharedSlice {
            list,
            budget,
            packing,
            counters: Mutex::new(counters),
            end,
            is_over: false.into(),
            busy: 0.into(),
            expands,
        }
    }

    pub(super) fn counters(&self) -> SearchCounters {
        *lock(&self.counters)
    }

    /// Ends the slice once the turns under way are done.
    pub(super) fn close(&self) {
        self.is_over.store(true, SeqCst);
    }

    /// Takes the next waiting states, from the shard after `last` if it can, unless the slice is over.
    pub(super) fn next_turn(
        &self,
        last: &mut usize,
        taken: &mut TakenStates,
    ) -> Option<BusyGuard<'_>> {
        for spins in 0_u32.. {
            if self.is_over.load(SeqCst) {
                break;
            }
            let (others, mut is_contended) = (self.busy.load(SeqCst), false);
            for _ in 0..self.list.shards() {
                *last = (*last + 1) % self.list.shards();
                match self.list.try_lock(*last) {
                    Some(mut shard) if !shard.is_idle() => {
                        self.busy.fetch_add(1, SeqCst);
                        shard.take(taken);
                        return Some(BusyGuard(&self.busy));
                    }
                    Some(_) => {}
                    None => is_contended = true,
                }
            }
            // To leave too early costs only time: whether the search is over is settled after the slice.
            if others == 0 && self.busy.load(SeqCst) == 0 && (!is_contended || spins > SPINS) {
                break;
            }
            if spins < SPINS { std::thread::yield_now() } else { std::thread::sleep(NAP) }
        }
        None
    }

    /// Adds what a thread has done, and checks the budget.
    pub(super) fn report(&self, done: SearchCounters) -> SearchResult {
        let total = {
            let mut total = lock(&self.counters);
            *total += done;
            *total
        };
        if total.work() >= self.end {
            self.close();
        }
        self.budget.check(total.bytes.max(0) as usize + self.packing.bytes())
    }
}
