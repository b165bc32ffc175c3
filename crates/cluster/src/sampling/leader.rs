//! Rank 0's side: it makes the followers' threads look like local sources of runs.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use timedart_checker::Failure;
use timedart_network::WrapLog;
use timedart_smc::{RunOutcome, RunSource};

use super::message::{Command, FinishedRunOrder, OrderId, Reply, RunOrder};
use crate::Cluster;
use crate::rounds::MessageRounds;

/// The longest pause between two exchanges, which is how long a finished batch may wait to be fetched.
const PAUSE: Duration = Duration::from_millis(2);

/// How soon a source notices that its runs are no longer wanted.
const POLL_TIME: Duration = Duration::from_millis(10);

/// Rank 0 needs one thread of its own to wait for each of the followers' threads, so it uses at
/// most this many of them.
const MOST_THREADS: usize = 4096;

/// The followers' threads, for the runs of one query. Each follower must call
/// [`serve_runs`](super::serve_runs) once, which returns when this is dropped.
///
/// If a rank is lost, all of these sources are lost, and the cluster's [interrupt](Cluster::interrupt)
/// is set.
#[derive(Debug)]
pub struct RemoteRuns {
    sources: Vec<Arc<RemoteThread>>,
    requests: Sender<Request>,
    exchange_thread: Option<JoinHandle<()>>,
}

/// One thread of a follower.
#[derive(Debug)]
struct RemoteThread {
    rank: usize,
    thread: usize,
    requests: Sender<Request>,
    /// How many outcomes the remote thread has delivered.
    delivered: AtomicU64,
    /// The microseconds that the remote thread's latest batch spent on the way there and back.
    latency: AtomicU64,
}

/// A request to the thread of rank 0 that exchanges messages with the followers.
enum Request {
    Runs { rank: usize, thread: usize, numbers: Range<u64>, result: Sender<FinishedRunOrder> },
    Finish,
}

impl RemoteRuns {
    /// Waits until the followers are ready. This process must be rank 0. The places where their
    /// arithmetic wraps round are added to `wrap_log`.
    pub fn start(cluster: Arc<Cluster>, wrap_log: Arc<WrapLog>) -> Self {
        let rounds = MessageRounds::new(cluster.clone());
        let (requests, requested) = mpsc::channel();
        let mut remote = RemoteRuns { sources: Vec::new(), requests, exchange_thread: None };
        // After a failure the ranks are out of step, so no later task may be tried.
        let Ok(offers) = rounds.replies::<usize>() else {
            cluster.abandon();
            return remote;
        };
        let most_for_each = MOST_THREADS / offers.len().max(1);
        for (rank, threads) in offers {
            remote.sources.extend((0..threads.min(most_for_each)).map(|thread| {
                let requests = remote.requests.clone();
                let delivered = AtomicU64::new(0);
                let latency = AtomicU64::new(0);
                Arc::new(RemoteThread { rank, thread, requests, delivered, latency })
            }));
        }
        let for_thread = cluster.clone();
        let exchange_thread = thread::Builder::new().name("runs".to_owned()).spawn(move || {
            if exchange_batches(&rounds, &requested, &wrap_log).is_err() {
                for_thread.abandon();
            }
        });
        remote.exchange_thread = exchange_thread.inspect_err(|_| cluster.abandon()).ok();
        remote
    }

    /// One source for each thread of each follower.
    pub fn sources(&self) -> Vec<Arc<dyn RunSource>> {
        self.sources.iter().map(|source| source.clone() as Arc<dyn RunSource>).collect()
    }

    /// How many runs the followers have delivered. The last few may not have been needed.
    pub fn delivered(&self) -> u64 {
        self.sources.iter().map(|source| source.delivered.load(Relaxed)).sum()
    }
}

impl Drop for RemoteRuns {
    fn drop(&mut self) {
        _ = self.requests.send(Request::Finish);
        if let Some(exchange_thread) = self.exchange_thread.take() {
            _ = exchange_thread.join();
        }
    }
}

/// Holds rounds that take orders to the followers and bring their batches back.
fn exchange_batches(
    rounds: &MessageRounds,
    requests: &Receiver<Request>,
    wrap_log: &WrapLog,
) -> Result<(), Failure> {
    let mut awaited = HashMap::new();
    let mut next_id = 0;
    loop {
        let mut orders = Vec::new();
        for request in requests.recv_timeout(PAUSE).into_iter().chain(requests.try_iter()) {
            let Request::Runs { rank, thread, numbers, result } = request else {
                return rounds.command(&Command::Finish);
            };
            let id = OrderId(next_id);
            next_id += 1;
            awaited.insert(id, result);
            orders.push(RunOrder { id, rank, thread, numbers });
        }
        rounds.command(&Command::Run(orders))?;
        for (rank, Reply { batches, wraps }) in rounds.replies()? {
            wraps.into_iter().for_each(|wrap| wrap_log.record(wrap));
            for batch in batches {
                let result = awaited.remove(&batch.id).ok_or(Failure::OutOfStep(rank))?;
                // A source that was cancelled no longer listens.
                _ = result.send(batch);
            }
        }
    }
}

impl RunSource for RemoteThread {
    fn runs(&self, numbers: Range<u64>, cancel: &AtomicBool) -> Vec<RunOutcome> {
        let start = Instant::now();
        let (result, answer) = mpsc::channel();
        // If the rounds have ended, the request is dropped, and with it the sender of the answer.
        _ = self.requests.send(Request::Runs {
            rank: self.rank,
            thread: self.thread,
            numbers,
            result,
        });
        loop {
            match answer.recv_timeout(POLL_TIME) {
                Ok(FinishedRunOrder { outcomes, time, .. }) => {
                    let latency = start.elapsed().saturating_sub(time);
                    self.latency.store(latency.as_micros() as u64, Relaxed);
                    self.delivered.fetch_add(outcomes.len() as u64, Relaxed);
                    return outcomes;
                }
                Err(RecvTimeoutError::Timeout) if !cancel.load(Relaxed) => {}
                Err(_) => return Vec::new(),
            }
        }
    }

    fn latency(&self) -> Duration {
        Duration::from_micros(self.latency.load(Relaxed))
    }
}
