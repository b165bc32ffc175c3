//! Connects every two ranks.
//!
//! A rank first connects to each lower rank in order, and only then accepts connections from higher
//! ranks. So a rank whose secret or settings differ from rank 0's is refused before it can refuse
//! anyone else.

use std::io::ErrorKind;
use std::net::{SocketAddr, TcpStream};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::handshake::{Handshake, HandshakeError};
use crate::silence::time_awake;
use crate::stop::StopRequest;
use crate::{Endpoint, JoinError, JoinOptions, PeerFailure};

/// How often pending handshakes and new connections are polled.
const POLL: Duration = Duration::from_millis(2);

/// The pause before connecting again to a rank that is not listening yet.
const REDIAL: Duration = Duration::from_millis(50);

/// An incoming connection is dropped if its handshake takes longer than this.
const CALLER_PATIENCE: Duration = Duration::from_secs(5);

/// The most incoming handshakes that run at once. Further connections are dropped.
const MOST_CALLERS: usize = 128;

/// By rank, the connection to it. A rank has none to itself.
pub(crate) type Sockets = Vec<Option<TcpStream>>;

pub(crate) enum ConnectError {
    Refused(JoinError),
    Lost(PeerFailure),
}

/// A handshake that runs on its own thread until its deadline at the latest. It gives the peer's
/// rank and the connection.
type HandshakeThread = JoinHandle<Result<(usize, TcpStream), HandshakeError>>;

struct PeerConnector<'m> {
    endpoint: &'m Endpoint,
    options: Arc<JoinOptions>,
    /// How long this rank has waited, not counting any time for which the process was suspended.
    waited: Duration,
    last_look: Instant,
    stop: &'m StopRequest,
    sockets: Sockets,
}

impl<E: Into<JoinError>> From<E> for ConnectError {
    fn from(error: E) -> Self {
        ConnectError::Refused(error.into())
    }
}

/// Connects this rank to all others. `warn` is called for each caller that speaks our protocol but
/// is refused for its secret or its settings.
pub(crate) fn connect(
    endpoint: &Endpoint,
    mut options: JoinOptions,
    stop: &StopRequest,
    warn: &dyn Fn(&str),
) -> Result<Sockets, ConnectError> {
    options.terms.add("the list of hosts", &endpoint.hosts.to_string());
    let sockets = (0..endpoint.hosts.ranks()).map(|_| None).collect();
    let options = Arc::new(options);
    let mut connector = PeerConnector {
        endpoint,
        options,
        waited: Duration::ZERO,
        last_look: Instant::now(),
        stop,
        sockets,
    };
    (0..endpoint.rank).try_for_each(|rank| connector.call(rank))?;
    connector.answer(warn)?;
    Ok(connector.sockets)
}

impl PeerConnector<'_> {
    fn call(&mut self, rank: usize) -> Result<(), ConnectError> {
        let addresses = self.endpoint.hosts.resolve(rank)?;
        let peer = self.endpoint.hosts.peer(rank);
        loop {
            let addresses = addresses.clone();
            let options = self.options.clone();
            let own = self.endpoint.rank;
            let deadline = Instant::now() + options.patience;
            let attempt: HandshakeThread = thread::Builder::new().spawn(move || {
                let stream = dial(&addresses).ok_or(HandshakeError::NotARank)?;
                Handshake { stream: &stream, options: &options, deadline }.call(own, rank)?;
                Ok((rank, stream))
            })?;
            while !attempt.is_finished() {
                self.wait_for(rank, POLL)?;
            }
            match attempt.join().unwrap_or(Err(HandshakeError::NotARank)) {
                Ok((_, stream)) => return self.admit(rank, stream),
                Err(HandshakeError::NotARank) => self.wait_for(rank, REDIAL)?,
                Err(HandshakeError::Secret) => return Err(JoinError::Secret(peer).into()),
                Err(HandshakeError::Settings(_, how)) => {
                    return Err(JoinError::Settings(peer, how).into());
                }
            }
        }
    }

    fn answer(&mut self, warn: &dyn Fn(&str)) -> Result<(), ConnectError> {
        let Endpoint { rank: own, listener, .. } = self.endpoint;
        let ranks = self.sockets.len();
        listener.set_nonblocking(true)?;
        let mut attempts = Vec::new();
        while let Some(missing) = (own + 1..ranks).find(|&rank| self.sockets[rank].is_none()) {
            self.wait_for(missing, POLL)?;
            // `accept` fails if nobody is waiting, or if the caller has already hung up. Neither
            // matters.
            for (stream, from) in std::iter::from_fn(|| listener.accept().ok()).take(MOST_CALLERS) {
                if attempts.len() < MOST_CALLERS {
                    attempts.extend(self.greet(stream).map(|attempt| (attempt, from)));
                }
            }
            for (attempt, from) in attempts.extract_if(.., |it| it.0.is_finished()) {
                match attempt.join().unwrap_or(Err(HandshakeError::NotARank)) {
                    Ok((rank, stream)) if rank > *own && rank < ranks => {
                        self.admit(rank, stream)?
                    }
                    Ok(_) | Err(HandshakeError::NotARank) => {}
                    Err(HandshakeError::Secret) => {
                        warn(&format!("turned away a caller at {from}: it has another secret"));
                    }
                    Err(HandshakeError::Settings(rank, how)) => {
                        warn(&format!("turned away rank {rank} at {}: {how}", from.ip()));
                    }
                }
            }
        }
        Ok(())
    }

    fn greet(&self, stream: TcpStream) -> Option<HandshakeThread> {
        let own = self.endpoint.rank;
        let options = self.options.clone();
        let deadline = Instant::now() + CALLER_PATIENCE;
        let attempt = thread::Builder::new().spawn(move || {
            stream.set_nonblocking(false)?;
            let mut handshake = Handshake { stream: &stream, options: &options, deadline };
            Ok((handshake.answer(own)?, stream))
        });
        attempt.ok()
    }

    /// Keeps the connection to a rank. It stays non-blocking until all ranks have joined, so that
    /// [`is_closed`] can poll it.
    fn admit(&mut self, rank: usize, stream: TcpStream) -> Result<(), ConnectError> {
        stream.set_nonblocking(true)?;
        self.sockets[rank].get_or_insert(stream);
        Ok(())
    }

    /// Sleeps for `pause` while the rank `missing` is awaited. Fails on a signal or a timeout, or
    /// if a rank that had joined has left.
    fn wait_for(&mut self, missing: usize, pause: Duration) -> Result<(), ConnectError> {
        let gap = std::mem::replace(&mut self.last_look, Instant::now()).elapsed();
        self.waited += time_awake(gap, self.options.patience);
        let peer = |rank| self.endpoint.hosts.peer(rank);
        let failure = if self.stop.is_signalled() {
            PeerFailure::Interrupted(peer(self.endpoint.rank))
        } else if self.stop.is_late() {
            PeerFailure::TooLate(peer(missing))
        } else if self.waited >= self.options.patience && !self.endpoint.is_child {
            PeerFailure::Absent(peer(missing), self.options.patience)
        } else if let Some(gone) =
            self.sockets.iter().position(|it| it.as_ref().is_some_and(is_closed))
        {
            PeerFailure::LeftEarly(peer(gone), peer(missing))
        } else {
            thread::sleep(pause);
            return Ok(());
        };
        Err(ConnectError::Lost(failure))
    }
}

fn dial(addresses: &[SocketAddr]) -> Option<TcpStream> {
    addresses.iter().find_map(|address| TcpStream::connect_timeout(address, CALLER_PATIENCE).ok())
}

fn is_closed(stream: &TcpStream) -> bool {
    match stream.peek(&mut [0]) {
        Ok(waiting) => waiting == 0,
        Err(error) => !matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted),
    }
}
