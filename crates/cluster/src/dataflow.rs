//! A rank's timely worker. It has a thread of its own, so it is heard from while the rank searches.
//!
//! The dataflow is an input, an exchange by addressee, and a sink. A rank ends a round by moving its
//! capability on, and the round is over once the sink's frontier has passed it. A rank that leaves never
//! gives its capability up, so no round can seem complete without it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use timely::WorkerConfig;
use timely::communication::Allocator;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::core::UnorderedInput;
use timely::dataflow::operators::core::unordered_input::UnorderedHandle;
use timely::dataflow::operators::{ActivateCapability, Operator};
use timely::worker::Worker;

use crate::link::Connection;
use crate::silence::SilenceTimers;
use crate::stop::StopRequest;
use crate::{ClusterEnd, Hosts, PeerFailure};

/// How soon the message loop notices a signal, or that a link has ended.
const TICK: Duration = Duration::from_millis(20);

/// The time between two heartbeats, unless a quarter of the peers' timeout is less.
const HEARTBEAT: Duration = Duration::from_secs(1);

/// The time between two heartbeats after a signal or the deadline.
const HURRIED_HEARTBEAT: Duration = Duration::from_millis(100);

/// The messages of one round, by sender.
pub(crate) type RoundMessages = Vec<Vec<Vec<u8>>>;

/// What a rank's other threads want of its worker.
pub(crate) enum LoopRequest {
    Send(usize, Vec<u8>),
    EndRound,
    /// Tell the other ranks whether this process is about to be suspended, or has been resumed.
    SetSuspended(bool),
    Leave(ClusterEnd),
}

/// What the worker lets a rank's other threads see.
#[derive(Debug, Default)]
pub(crate) struct SharedStatus {
    /// Set once the searches must end.
    pub(crate) interrupt: Arc<AtomicBool>,
    /// The first failure that has set `interrupt`.
    pub(crate) failure: OnceLock<PeerFailure>,
    pub(crate) ending: OnceLock<ClusterEnd>,
}

/// All that the worker's thread is given.
pub(crate) struct MessageLoop {
    pub(crate) hosts: Hosts,
    pub(crate) patience: Duration,
    pub(crate) requests: Receiver<LoopRequest>,
    pub(crate) rounds: Sender<RoundMessages>,
    pub(crate) status: Arc<SharedStatus>,
    pub(crate) stop: StopRequest,
    /// Whether rank 0 has started this process. Rank 0 then detects silent peers and ends this
    /// process, so it needs no timeouts of its own.
    pub(crate) is_child: bool,
    pub(crate) connections: Vec<Arc<Connection>>,
    pub(crate) broken_link: Arc<OnceLock<PeerFailure>>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Envelope {
    from: usize,
    to: usize,
    payload: MessagePayload,
}

#[derive(Clone, Serialize, Deserialize)]
enum MessagePayload {
    Message(ByteBuf),
    Heartbeat,
    /// The sender has been asked to end. The rounds go on, so that rank 0 can report.
    Interrupt,
    /// The sender's deadline has passed. The rounds go on, but every rank shortens its timeout for
    /// silent peers.
    Hurry,
    /// Whether the sender is suspended, as by Ctrl-Z, so that its silence is no failure.
    Suspended(bool),
    /// The sender's last.
    Leaving(ClusterEnd),
}

/// The two ends of the dataflow.
struct DataflowPorts {
    rank: usize,
    ranks: usize,
    input: UnorderedHandle<u64, CapacityContainerBuilder<Vec<Envelope>>>,
    round: ActivateCapability<u64>,
    sink: Rc<RefCell<RoundInbox>>,
}

#[derive(Default)]
struct RoundInbox {
    /// The messages that have arrived, each with its round.
    arrivals: Vec<(u64, Envelope)>,
    /// The first round that is not over.
    frontier: u64,
}

impl SharedStatus {
    pub(crate) fn fail(&self, failure: PeerFailure) {
        _ = self.failure.set(failure);
        self.interrupt.store(true, Relaxed);
    }

    /// Unless it has ended already.
    pub(crate) fn end(&self, ending: ClusterEnd) -> &ClusterEnd {
        let ending = self.ending.get_or_init(|| ending);
        if let ClusterEnd::Lost(failure) = ending {
            self.fail(failure.clone());
        }
        ending
    }
}

impl DataflowPorts {
    fn new(worker: &mut Worker) -> DataflowPorts {
        let sink = Rc::new(RefCell::new(RoundInbox::default()));
        let shared = sink.clone();
        let (input, round) = worker.dataflow::<u64, _, _>(|scope| {
            let (ends, stream) =
                scope.new_unordered_input::<CapacityContainerBuilder<Vec<Envelope>>>();
            let by_addressee = Exchange::new(|envelope: &Envelope| envelope.to as u64);
            stream.sink(by_addressee, "Rounds", move |(input, frontier)| {
                let sink = &mut *shared.borrow_mut();
                input.for_each(|time, envelopes| {
                    let round = *time.least().expect("an envelope is sent in some round");
                    sink.arrivals.extend(envelopes.drain(..).map(|envelope| (round, envelope)));
                });
                sink.frontier = frontier.frontier().first().copied().unwrap_or(sink.frontier);
            });
            ends
        });
        DataflowPorts { rank: worker.index(), ranks: worker.peers(), input, round, sink }
    }

    fn send(&mut self, to: usize, payload: MessagePayload) {
        self.input.activate().session(&self.round).give(Envelope { from: self.rank, to, payload });
    }

    fn broadcast(&mut self, payload: &MessagePayload) {
        let own = self.rank;
        (0..self.ranks).filter(|&to| to != own).for_each(|to| self.send(to, payload.clone()));
    }
}

impl MessageLoop {
    /// Carries messages until the cluster ends, and then tells the other ranks how it has.
    pub(crate) fn run(self, allocator: Allocator) {
        // The worker must park rather than spin, to leave the cores to the search. It needs a timer for that.
        let config = WorkerConfig::default().idle_spin(Duration::ZERO);
        let mut worker = Worker::new(config, allocator, Some(Instant::now()));
        let mut ports = DataflowPorts::new(&mut worker);
        let ending = self.carry(&mut worker, &mut ports);
        ports.broadcast(&MessagePayload::Leaving(self.status.end(ending).clone()));
        worker.step();
    }

    fn carry(&self, worker: &mut Worker, ports: &mut DataflowPorts) -> ClusterEnd {
        let empty = || vec![Vec::new(); self.hosts.ranks()];
        let mut messages = BTreeMap::<u64, RoundMessages>::new();
        let mut next_round = 0;
        let mut silences = SilenceTimers::new(self.hosts.ranks(), self.patience);
        (0..self.hosts.ranks()).for_each(|rank| silences.set_excused(rank, self.is_child));
        let mut last_beat = Instant::now();
        let mut last_look = Instant::now();
        loop {
            for request in self.requests.try_iter() {
                match request {
                    LoopRequest::Send(to, message) => {
                        ports.send(to, MessagePayload::Message(message.into()))
                    }
                    LoopRequest::EndRound => ports.round.downgrade(&(ports.round.time() + 1)),
                    LoopRequest::SetSuspended(is) => {
                        ports.broadcast(&MessagePayload::Suspended(is))
                    }
                    LoopRequest::Leave(ending) => return ending,
                }
            }
            if self.stop.is_signalled() && self.status.failure.get().is_none() {
                self.status.fail(PeerFailure::Interrupted(self.hosts.peer(ports.rank)));
                ports.broadcast(&MessagePayload::Interrupt);
                silences.hurry();
            } else if self.stop.is_late() && !silences.is_hurried() {
                ports.broadcast(&MessagePayload::Hurry);
                silences.hurry();
            }
            let pause = if silences.is_hurried() { HURRIED_HEARTBEAT } else { HEARTBEAT };
            if last_beat.elapsed() >= pause.min(self.patience / 4) {
                last_beat = Instant::now();
                ports.broadcast(&MessagePayload::Heartbeat);
            }

            // A peer's last message says why its connection then ends. So an ended connection is
            // noted before the step that delivers that message, and reported only after it.
            let broken_link = self.broken_link.get();
            worker.step_or_park(Some(if broken_link.is_some() { Duration::ZERO } else { TICK }));
            let sink = &mut *ports.sink.borrow_mut();
            for (round, Envelope { from, payload, .. }) in sink.arrivals.drain(..) {
                match payload {
                    MessagePayload::Message(message) => {
                        messages.entry(round).or_insert_with(empty)[from].push(message.into_vec());
                    }
                    MessagePayload::Heartbeat => {}
                    MessagePayload::Interrupt => {
                        self.status.fail(PeerFailure::Interrupted(self.hosts.peer(from)));
                        silences.hurry();
                    }
                    MessagePayload::Hurry => silences.hurry(),
                    MessagePayload::Suspended(is) => silences.set_excused(from, is),
                    MessagePayload::Leaving(ending) => return ending,
                }
            }
            if let Some(failure) = broken_link {
                return ClusterEnd::Lost(failure.clone());
            }
            for round in std::mem::replace(&mut next_round, sink.frontier)..sink.frontier {
                _ = self.rounds.send(messages.remove(&round).unwrap_or_else(empty));
            }
            if last_look.elapsed() >= TICK {
                let gap = std::mem::replace(&mut last_look, Instant::now()).elapsed();
                if let Some(failure) = self.close_silent(&mut silences, gap) {
                    return ClusterEnd::Lost(failure);
                }
            }
        }
    }

    /// Closes the connections that have been silent for too long, and reports the first of them.
    fn close_silent(&self, silences: &mut SilenceTimers, gap: Duration) -> Option<PeerFailure> {
        let mut first = None;
        for connection in &self.connections {
            if silences.is_lost(connection.peer.rank, gap, connection.take_was_heard()) {
                connection.close();
                first.get_or_insert(PeerFailure::Silent(
                    connection.peer.clone(),
                    silences.timeout(),
                ));
            }
        }
        first
    }
}
