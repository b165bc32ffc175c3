//! Shares run numbers among sources, one thread for each, and puts the outcomes back in order.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use timedart_network::{Limits, Stopped};

use crate::{Conclusion, RunOutcome, RunSource};

/// A batch should take about this long: enough to hide the cost of handing it out, and little
/// enough that not much is computed past the last run that counts.
const BATCH_TIME: Duration = Duration::from_millis(10);

/// The batches of a remote source take this many times its latency on top of that.
const LATENCIES_IN_A_BATCH: u32 = 8;

const MOST_RUNS_IN_A_BATCH: u64 = 1 << 14;

/// The finished batches, for each source, that may wait for an earlier one. This bounds memory.
const MOST_WAITING_BATCHES: usize = 16;

/// How often the limits are looked at.
pub(crate) const POLL_TIME: Duration = Duration::from_millis(10);

/// Models nest calls and expressions deeply.
pub(crate) const STACK_BYTES: usize = 64 << 20;

/// The sources of runs, and how far each has come.
pub(crate) struct RunWorkers<'s> {
    workers: Vec<Worker<'s>>,
    /// The run numbers that have not been handed out.
    fresh: Range<u64>,
    /// The run numbers that were handed to a source which was then lost.
    returned: Vec<Range<u64>>,
    /// Finished batches by their first number, until all earlier runs are finished too.
    waiting: BTreeMap<u64, Vec<RunOutcome>>,
    /// The number of the next run to be consumed.
    next: u64,
    /// The time that the latest batch took.
    latest_batch: Duration,
}

struct Worker<'s> {
    source: Arc<dyn RunSource + 's>,
    batch_size: u64,
    activity: WorkerActivity,
}

#[derive(Clone, Copy, PartialEq)]
enum WorkerActivity {
    Idle,
    Busy,
    Lost,
}

/// What a worker's thread sends back.
struct Batch {
    worker: usize,
    numbers: Range<u64>,
    /// A panic is passed on to the caller's thread, which would otherwise wait for ever.
    outcomes: thread::Result<Vec<RunOutcome>>,
    time: Duration,
}

impl<'s> RunWorkers<'s> {
    pub(crate) fn new(sources: Vec<Arc<dyn RunSource + 's>>, planned: Option<u64>) -> Self {
        let worker = |source| Worker { source, batch_size: 1, activity: WorkerActivity::Idle };
        RunWorkers {
            workers: sources.into_iter().map(worker).collect(),
            fresh: 0..planned.unwrap_or(u64::MAX),
            returned: Vec::new(),
            waiting: BTreeMap::new(),
            next: 0,
            latest_batch: Duration::ZERO,
        }
    }

    /// Gives `consume` the outcomes of the next runs, for about `slice`, or until it or a limit
    /// ends the check. No thread outlives the call.
    pub(crate) fn work(
        &mut self,
        slice: Duration,
        limits: &Limits,
        mut consume: impl FnMut(RunOutcome) -> Option<Conclusion>,
    ) -> ControlFlow<Conclusion> {
        let cancel = &AtomicBool::new(false);
        thread::scope(|scope| {
            let (results, batches) = mpsc::channel();
            let mut orders = Vec::new();
            for (index, worker) in self.workers.iter_mut().enumerate() {
                let (order, inbox) = mpsc::channel();
                let (source, results) = (worker.source.clone(), results.clone());
                let serve = move || serve(index, &*source, &inbox, &results, cancel);
                if thread::Builder::new()
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, serve)
                    .is_err()
                {
                    worker.activity = WorkerActivity::Lost;
                }
                orders.push(order);
            }
            let flow = self.coordinate(slice, limits, &orders, &batches, &mut consume);
            cancel.store(true, Relaxed);
            flow
        })
    }

    fn coordinate(
        &mut self,
        slice: Duration,
        limits: &Limits,
        orders: &[Sender<Range<u64>>],
        batches: &Receiver<Batch>,
        consume: &mut impl FnMut(RunOutcome) -> Option<Conclusion>,
    ) -> ControlFlow<Conclusion> {
        let start = Instant::now();
        loop {
            if let Err(limit) = limits.poll() {
                return ControlFlow::Break(Conclusion::Stopped(limit));
            }
            // At the end of a slice all sources wait for the last batch. If single runs are slow,
            // a longer slice keeps that wait a small share of the time.
            let waits_for_others = self.workers.len() > 1;
            let length = if waits_for_others { slice.max(10 * self.latest_batch) } else { slice };
            if start.elapsed() < length {
                self.hand_out(orders);
            }
            if self.workers.iter().all(|worker| worker.activity == WorkerActivity::Lost) {
                // A local source is lost only if there is no memory for its thread.
                return ControlFlow::Break(Conclusion::Stopped(Stopped::Memory));
            }
            if self.workers.iter().all(|worker| worker.activity != WorkerActivity::Busy) {
                return ControlFlow::Continue(());
            }
            let Ok(batch) = batches.recv_timeout(POLL_TIME) else { continue };
            self.receive(batch);
            while let Some(outcomes) = self.waiting.remove(&self.next) {
                self.next += outcomes.len() as u64;
                if let Some(conclusion) = outcomes.into_iter().find_map(&mut *consume) {
                    return ControlFlow::Break(conclusion);
                }
            }
        }
    }

    fn hand_out(&mut self, orders: &[Sender<Range<u64>>]) {
        let has_room = self.waiting.len() < MOST_WAITING_BATCHES * self.workers.len();
        for (worker, order) in self.workers.iter_mut().zip(orders) {
            if worker.activity != WorkerActivity::Idle {
                continue;
            }
            let numbers = self.returned.pop().unwrap_or_else(|| {
                let (start, left) = (self.fresh.start, self.fresh.end - self.fresh.start);
                self.fresh.start += if has_room { worker.batch_size.min(left) } else { 0 };
                start..self.fresh.start
            });
            if !numbers.is_empty() {
                order.send(numbers).expect("a worker's thread waits for orders");
                worker.activity = WorkerActivity::Busy;
            }
        }
    }

    fn receive(&mut self, Batch { worker, numbers, outcomes, time }: Batch) {
        let outcomes = outcomes.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        let worker = &mut self.workers[worker];
        worker.activity = WorkerActivity::Idle;
        let target = BATCH_TIME + LATENCIES_IN_A_BATCH * worker.source.latency();
        worker.batch_size = match time {
            _ if time < target => (worker.batch_size * 2).min(MOST_RUNS_IN_A_BATCH),
            _ if time > 4 * target => worker.batch_size.div_ceil(2),
            _ => worker.batch_size,
        };
        self.latest_batch = time;
        let missing = numbers.start + outcomes.len() as u64..numbers.end;
        if !missing.is_empty() && !outcomes.last().is_some_and(|it| it.observation.is_fatal()) {
            worker.activity = WorkerActivity::Lost;
            self.returned.push(missing);
        }
        if !outcomes.is_empty() {
            self.waiting.insert(numbers.start, outcomes);
        }
    }
}

fn serve(
    worker: usize,
    source: &dyn RunSource,
    orders: &Receiver<Range<u64>>,
    results: &Sender<Batch>,
    cancel: &AtomicBool,
) {
    for numbers in orders {
        let start = Instant::now();
        let run = std::panic::AssertUnwindSafe(|| source.runs(numbers.clone(), cancel));
        let outcomes = std::panic::catch_unwind(run);
        if results.send(Batch { worker, numbers, outcomes, time: start.elapsed() }).is_err() {
            return;
        }
    }
}
