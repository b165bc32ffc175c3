//! The side of every rank but the first: it makes the runs that rank 0 orders.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, ScopedJoinHandle};
use std::time::Instant;

use timedart_checker::{Failure, Peers};
use timedart_network::WrapLog;
use timedart_smc::{RunSource, Simulator};

use super::message::{Command, FinishedRunOrder, Reply, RunOrder};
use crate::rounds::{LEADER, MessageRounds};

/// The stack of a thread that makes runs. It is large, since a model's calls and expressions may
/// nest deeply.
const STACK_BYTES: usize = 64 << 20;

/// A thread that makes runs. It ends when this is dropped.
struct Worker<'scope> {
    orders: Sender<RunOrder>,
    thread: ScopedJoinHandle<'scope, ()>,
}

/// Makes runs for rank 0 on up to `threads` threads, until its [`RemoteRuns`](super::RemoteRuns) is
/// dropped. The simulator must have the same model, query and settings as rank 0's. A rank without
/// one only keeps in step, and the others make its runs.
///
/// # Errors
///
/// A rank is gone, or rank 0 has sent an order that does not fit.
pub fn serve_runs(
    peers: Arc<dyn Peers>,
    simulator: Option<&Simulator>,
    threads: usize,
) -> Result<(), Failure> {
    let rounds = MessageRounds::new(peers);
    let cancel = &AtomicBool::new(false);
    let (results, batches) = mpsc::channel();
    thread::scope(|scope| {
        let start = |simulator| {
            let (orders, inbox) = mpsc::channel();
            let results = results.clone();
            let builder = thread::Builder::new().stack_size(STACK_BYTES);
            let thread =
                builder.spawn_scoped(scope, move || work(simulator, inbox, &results, cancel));
            Some(Worker { orders, thread: thread.ok()? })
        };
        let workers: Vec<_> = (0..threads).map_while(|_| start(simulator?)).collect();
        let ending = exchange(&rounds, &workers, &batches, simulator.map(|it| &**it.wrap_log()));
        cancel.store(true, Relaxed);
        ending
    })
}

fn work(
    simulator: &Simulator,
    orders: Receiver<RunOrder>,
    results: &Sender<FinishedRunOrder>,
    cancel: &AtomicBool,
) {
    for RunOrder { id, numbers, .. } in orders {
        let start = Instant::now();
        let outcomes = simulator.runs(numbers, cancel);
        _ = results.send(FinishedRunOrder { id, outcomes, time: start.elapsed() });
    }
}

fn exchange(
    rounds: &MessageRounds,
    workers: &[Worker],
    batches: &Receiver<FinishedRunOrder>,
    wrap_log: Option<&WrapLog>,
) -> Result<(), Failure> {
    rounds.reply(&workers.len())?;
    let rank = rounds.peers.rank();
    let mut sent_wraps = 0;
    while let Command::Run(orders) = rounds.next_command()? {
        // Only a panic ends a thread this early, and rank 0 would wait for its runs for ever.
        if workers.iter().any(|worker| worker.thread.is_finished()) {
            return Err(Failure::OutOfStep(rank));
        }
        for order in orders.into_iter().filter(|order| order.rank == rank) {
            let worker = workers.get(order.thread).ok_or(Failure::OutOfStep(LEADER))?;
            _ = worker.orders.send(order);
        }
        // The batches are collected before the log of overflows is read. So rank 0 never gets a
        // run's outcome before the overflows that happened in that run.
        let batches = batches.try_iter().collect();
        let wraps = wrap_log.map(|log| log.since(sent_wraps)).unwrap_or_default();
        sent_wraps += wraps.len();
        rounds.reply(&Reply { batches, wraps })?;
    }
    Ok(())
}
