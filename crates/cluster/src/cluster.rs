//! One rank's membership of a cluster.

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use timedart_checker::Peers;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{Allocator, Hooks};

use crate::connect::{self, ConnectError};
use crate::dataflow::{LoopRequest, MessageLoop, RoundMessages, SharedStatus};
use crate::link::{Connection, Link};
use crate::stop::StopRequest;
use crate::{ClusterEnd, Endpoint, Hosts, JoinError, JoinOptions, PeerFailure};

/// Timely's buffers for one peer: in each direction the one that it fills, and the one before.
const LINK_BYTES: usize = 4 << 20;

/// The bounds on how long a rank waits for another. Sockets and clocks take no more.
const LEAST_PATIENCE: Duration = Duration::from_millis(1);
const MOST_PATIENCE: Duration = Duration::from_secs(1 << 24);

/// After a signal, a deadline or a failure, a rank waits at most this long for its last message to
/// be sent and for its peers to close their connections.
const SHUTDOWN_WAIT: Duration = Duration::from_millis(300);

/// Before a rank is suspended, it waits this long for the message that tells its peers to be sent.
const SUSPENSION_NOTICE_WAIT: Duration = Duration::from_millis(100);

/// A rank's connection to all others. Dropping it before the cluster has ended counts as a failure of this rank.
#[derive(Debug)]
pub struct Cluster {
    hosts: Hosts,
    rank: usize,
    requests: Sender<LoopRequest>,
    rounds: Mutex<Receiver<RoundMessages>>,
    status: Arc<SharedStatus>,
    stop: StopRequest,
    patience: Duration,
    connections: Vec<Arc<Connection>>,
    /// Missing if the cluster has never been complete.
    worker: Option<JoinHandle<()>>,
}

impl Cluster {
    /// Waits for all ranks. If one does not come, the cluster that it gives has lost that rank.
    ///
    /// Setting `signalled` interrupts the searches of all ranks. `warn` is told of each caller that is
    /// turned away for its secret or its settings.
    pub fn join(
        endpoint: Endpoint,
        options: JoinOptions,
        signalled: Arc<AtomicBool>,
        warn: &dyn Fn(&str),
    ) -> Result<Cluster, JoinError> {
        Cluster::join_until(endpoint, options, signalled, None, warn)
    }

    /// Like [`Cluster::join`], for a run that must be over by a deadline. After the deadline, as
    /// after a signal, this rank stops waiting for ranks that have not joined, and counts a peer as
    /// lost once it has been silent for a second.
    pub fn join_until(
        endpoint: Endpoint,
        options: JoinOptions,
        signalled: Arc<AtomicBool>,
        deadline: Option<Instant>,
        warn: &dyn Fn(&str),
    ) -> Result<Cluster, JoinError> {
        let patience = options.patience.clamp(LEAST_PATIENCE, MOST_PATIENCE);
        let stop = StopRequest { signalled, deadline };
        let sockets = connect::connect(&endpoint, JoinOptions { patience, ..options }, &stop, warn);
        let Endpoint { hosts, rank, is_child, .. } = endpoint;
        let (requests, requested) = mpsc::channel();
        let (delivered, rounds) = mpsc::channel();
        let mut cluster = Cluster {
            hosts,
            rank,
            requests,
            rounds: Mutex::new(rounds),
            status: Arc::default(),
            stop,
            patience,
            connections: Vec::new(),
            worker: None,
        };
        let sockets = match sockets {
            Ok(sockets) => sockets,
            Err(ConnectError::Refused(error)) => return Err(error),
            Err(ConnectError::Lost(failure)) => {
                cluster.status.end(ClusterEnd::Lost(failure));
                return Ok(cluster);
            }
        };
        let broken_link = Arc::new(OnceLock::new());
        for (other, socket) in sockets.into_iter().enumerate() {
            if let Some(socket) = socket {
                let peer = cluster.hosts.peer(other);
                cluster.connections.push(Connection::new(socket, rank, peer, broken_link.clone())?);
            }
        }
        let message_loop = MessageLoop {
            hosts: cluster.hosts.clone(),
            patience,
            requests: requested,
            rounds: delivered,
            status: cluster.status.clone(),
            stop: cluster.stop.clone(),
            is_child,
            connections: cluster.connections.clone(),
            broken_link,
        };
        cluster.worker = Some(start(message_loop, rank)?);
        Ok(cluster)
    }

    /// Tells the other ranks to wait for this one, for as long as `suspend` stops its process.
    pub fn while_suspended(&self, suspend: impl FnOnce()) {
        self.request(LoopRequest::SetSuspended(true));
        thread::sleep(SUSPENSION_NOTICE_WAIT);
        suspend();
        self.request(LoopRequest::SetSuspended(false));
    }

    /// The flag that is set when any rank is interrupted or lost. The searches must watch it.
    pub fn interrupt(&self) -> Arc<AtomicBool> {
        self.status.interrupt.clone()
    }

    /// Ends the cluster, with the exit code for all ranks.
    pub fn finish(&self, code: u8) {
        self.request(LoopRequest::Leave(ClusterEnd::Finished(code)));
    }

    /// Ends the cluster, as a rank that cannot go on.
    pub fn abandon(&self) {
        self.request(LoopRequest::Leave(self.own_failure()));
    }

    /// Waits until the cluster has ended.
    pub fn wait(&self) -> ClusterEnd {
        self.rounds.lock().unwrap_or_else(PoisonError::into_inner).iter().for_each(drop);
        self.status.end(self.own_failure()).clone()
    }

    fn own_failure(&self) -> ClusterEnd {
        ClusterEnd::Lost(PeerFailure::Gone(self.hosts.peer(self.rank)))
    }

    /// Once the cluster has ended, nobody listens.
    fn request(&self, request: LoopRequest) {
        _ = self.requests.send(request);
        if let Some(worker) = &self.worker {
            worker.thread().unpark();
        }
    }
}

/// Hands the sockets to timely, and starts its worker.
fn start(message_loop: MessageLoop, own: usize) -> io::Result<JoinHandle<()>> {
    let links = message_loop.connections.iter().map(|it| Some(Link::new(it.clone())));
    let mut links: Vec<_> = links.collect();
    links.insert(own, None);
    let mut hooks = Hooks::default();
    hooks.refill.limit = Some(1);
    let within = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), None);
    let (mut builders, threads) = initialize_networking_from_sockets(within, links, own, 1, hooks)?;
    let builder = builders.remove(0);
    thread::Builder::new().name("cluster".to_owned()).spawn(move || {
        message_loop.run(Allocator::Tcp(builder.build()));
        // This waits until the last message has been sent, and each peer has closed its end or is lost.
        drop(threads);
    })
}

impl Peers for Cluster {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.hosts.ranks()
    }

    fn send(&self, to: usize, message: Vec<u8>) {
        self.request(LoopRequest::Send(to, message));
    }

    fn end_round(&self) -> Option<RoundMessages> {
        self.request(LoopRequest::EndRound);
        let messages = self.rounds.lock().unwrap_or_else(PoisonError::into_inner).recv();
        messages.inspect_err(|_| _ = self.status.end(self.own_failure())).ok()
    }

    fn bytes(&self) -> usize {
        LINK_BYTES * (self.ranks() - 1)
    }

    fn failure(&self) -> Option<String> {
        self.status.failure.get().map(PeerFailure::to_string)
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.abandon();
        // The worker ends once every peer has closed its connection, which a stalled peer never does.
        let started = Instant::now();
        while self.worker.as_ref().is_some_and(|worker| !worker.is_finished()) {
            let is_hurried = self.stop.is_signalled()
                || self.stop.is_late()
                || self.status.failure.get().is_some();
            if started.elapsed() >= if is_hurried { SHUTDOWN_WAIT } else { self.patience } {
                break;
            }
            thread::sleep(Duration::from_millis(1));
        }
        self.connections.iter().for_each(|connection| connection.close());
        // On Windows, closing a connection does not wake a thread that is reading it. So a worker that
        // still waits for a stalled peer is left to end with the process.
        if let Some(worker) = self.worker.take().filter(|it| !cfg!(windows) || it.is_finished()) {
            _ = worker.join();
        }
    }
}
