//! Coordinates the threads of an exhaustive search during one slice of work.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use crossbeam_utils::CachePadded;

use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::store::{PassedWaiting, StoreAccess, TakenStates};
use crate::strategy::WorkSlice;
use crate::threads::lock;

/// How often an idle thread looks for waiting states before it starts to sleep between attempts.
const SPINS: u32 = 200;
const NAP: Duration = Duration::from_micros(100);

/// What the threads of a search share during one slice of work.
pub(super) struct SharedSliceState<'p> {
    pub(super) list: &'p PassedWaiting,
    pub(super) budget: &'p Budget,
    counters: CachePadded<Mutex<SearchCounters>>,
    /// The work at which the slice ends.
    end: u64,
    is_over: AtomicBool,
    /// The number of threads that are expanding states, and so may still add new ones.
    busy: CachePadded<AtomicUsize>,
    /// Whether states are expanded, or only visited.
    pub(super) expands: bool,
}

/// Counts a thread as busy until it is dropped. A panic drops it too, so the other threads do not wait
/// for ever.
pub(super) struct BusyWorkerToken<'t>(&'t AtomicUsize);

impl Drop for BusyWorkerToken<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, SeqCst);
    }
}

impl<'p> SharedSliceState<'p> {
    pub(super) fn new(
        list: &'p PassedWaiting,
        counters: SearchCounters,
        slice: &'p WorkSlice,
        expands: bool,
    ) -> Self {
        let (end, budget) = (counters.work().saturating_add(slice.work), &slice.budget);
        SharedSliceState {
            list,
            budget,
            counters: Mutex::new(counters).into(),
            end,
            is_over: false.into(),
            busy: CachePadded::default(),
            expands,
        }
    }

    pub(super) fn counters(&self) -> SearchCounters {
        *lock(&self.counters)
    }

    /// Ends the slice as soon as each thread has finished the states that it has taken.
    pub(super) fn close(&self) {
        self.is_over.store(true, SeqCst);
    }

    /// Takes the next waiting states. Gives `None` once the slice is over, or there is nothing left to
    /// do.
    pub(super) fn take_waiting(
        &self,
        access: &mut StoreAccess,
        taken: &mut TakenStates,
    ) -> Option<BusyWorkerToken<'_>> {
        for spins in 0_u32.. {
            if self.is_over.load(SeqCst) {
                break;
            }
            let others = self.busy.load(SeqCst);
            if spins == 0 || !self.list.is_idle() {
                self.busy.fetch_add(1, SeqCst);
                let token = BusyWorkerToken(&self.busy);
                if access.take(self.list, taken) {
                    return Some(token);
                }
            }
            // This test can race with other threads and leave too early. That is harmless, since
            // whether the search is complete is decided after the slice, on one thread.
            if others == 0 && self.busy.load(SeqCst) == 0 && self.list.is_idle() {
                break;
            }
            if spins < SPINS { std::thread::yield_now() } else { std::thread::sleep(NAP) }
        }
        None
    }

    /// Adds a thread's counters to the search's, ends the slice if its work is done, and checks the
    /// limits of time and memory.
    pub(super) fn report(&self, done: SearchCounters) -> SearchResult {
        let total = {
            let mut total = lock(&self.counters);
            *total += done;
            *total
        };
        // Garbage collection runs only between slices, so the slice also ends once there is much
        // garbage.
        if total.work() >= self.end || self.list.has_much_garbage() {
            self.close();
        }
        self.budget.check(total.memory() + self.list.bytes())
    }
}
