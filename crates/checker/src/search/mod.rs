//! The one search loop, over any [`Space`](crate::space::Space), on any number of threads.
//!
//! The queue holds locations, and a location's waiting states are expanded together, so that its
//! steps are built once for all of them.

mod map;
mod queue;
mod schedule;
mod sink;
mod visit;
mod worker;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use map::Map;
use queue::Queue;
pub(crate) use queue::Tally;
pub(crate) use schedule::{Job, Searched, search};
use timedart_product::{Automaton, Bounds, LocationId, PerLocation};
pub(crate) use visit::{Advice, Doubt, Observer, Visit, Watch};
use worker::{Phase, Worker};

use crate::budget::{Budget, Flow, Stop};
use crate::space::{Bucket, Kind};
use crate::{Order, Statistics};

/// Models nest calls and expressions deeply. Only the pages that are touched cost anything.
const STACK_BYTES: usize = 64 << 20;

/// What a search remembers of how it came to each state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trail {
    /// Nothing.
    None,
    /// Some path.
    Any,
    /// A path with the fewest steps.
    Shortest,
}

/// What the threads of one search share.
pub(crate) struct Shared<'a> {
    pub(crate) automaton: &'a Automaton<'a>,
    bounds: &'a Bounds,
    pub(crate) kind: Kind,
    /// Whether zones can take over from this engine.
    pub(crate) replaceable: bool,
    order: Order,
    trail: Trail,
    buckets: PerLocation<Mutex<Bucket>>,
    queue: Queue,
    /// Why this engine's finding nothing proves nothing, whatever the query.
    doubt: Doubt,
}

/// A search that can be paused.
struct Search<'s, 'a> {
    shared: &'s Shared<'a>,
    watch: &'s Watch<'s>,
    workers: Vec<Worker<'s>>,
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    // A panic in one thread ends the whole search, so nothing half-done is ever trusted.
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shared<'_> {
    #[inline]
    fn bucket(&self, location: LocationId) -> &Mutex<Bucket> {
        &self.buckets.row(location)[0]
    }

    /// The memory in use, given what a tally has counted.
    fn bytes(&self, tally: &Tally) -> usize {
        self.automaton.bytes() + self.buckets.bytes() + tally.bytes.max(0) as usize
    }

    fn statistics(&self, tally: &Tally, budget: &Budget) -> Statistics {
        Statistics {
            method: self.kind.method(),
            complete: false,
            locations: tally.locations,
            stored: tally.stored.max(0) as u64,
            discovered: tally.discovered,
            explored: tally.explored,
            bytes: self.bytes(tally) as u64,
            elapsed: budget.elapsed(),
        }
    }

    fn reached(&self) -> impl Iterator<Item = LocationId> {
        self.automaton.locations().filter(|&location| !lock(self.bucket(location)).is_empty())
    }
}

impl<'s, 'a> Search<'s, 'a> {
    fn new(shared: &'s Shared<'a>, watch: &'s Watch<'s>) -> Self {
        Search { shared, watch, workers: Vec::new() }
    }

    /// Does about this much more work. Returns whether the state space is exhausted.
    fn advance(&mut self, work: u64, threads: usize, budget: &Budget) -> Flow<bool> {
        if self.workers.is_empty() {
            self.workers.push(Worker::new(self.shared, (self.watch)()));
            self.workers[0].start(budget)?;
        }
        while self.workers.len() < threads {
            self.workers.push(Worker::new(self.shared, (self.watch)()));
        }
        let queue = &self.shared.queue;
        queue.open(work, threads);
        let (first, others) =
            self.workers[..threads].split_first_mut().expect("at least one thread");
        std::thread::scope(|scope| {
            for worker in others {
                let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
                // If the system has no thread to give, the others do this one's share.
                _ = thread.spawn_scoped(scope, || worker.run(Phase::Expand, budget));
            }
            first.run(Phase::Expand, budget);
        });
        queue.close()
    }

    /// Shows the observer the states that still wait, as a fault leaves them. UPPAAL tests a state
    /// when it is made, so it would have seen those before the fault.
    fn observe_waiting(&mut self, budget: &Budget) -> Option<Box<Stop>> {
        self.shared.queue.open(u64::MAX, 1);
        self.workers.first_mut()?.run(Phase::Observe, budget);
        self.shared.queue.close().err()
    }
}
