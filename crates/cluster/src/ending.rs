//! How a cluster ends, or fails to begin.

use std::time::Duration;
use std::{fmt, io};

use serde::{Deserialize, Serialize};

/// A rank, with the address that the hosts file gives it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Peer {
    pub(crate) rank: usize,
    pub(crate) address: String,
}

/// How a cluster has ended. The first rank to know tells the others.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ClusterEnd {
    /// Rank 0 has finished, with this exit code.
    Finished(u8),
    /// A rank is missing.
    Lost(PeerFailure),
}

/// What has become of a rank.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum PeerFailure {
    /// It never came.
    #[error("{0} did not join within {seconds} s", seconds = .1.as_secs_f64())]
    Absent(Peer, Duration),
    /// The rank had not joined by the deadline of the whole run.
    #[error("the time ran out before {0} had joined")]
    TooLate(Peer),
    /// The first went away while the second was still awaited.
    #[error("{0} left before {1} had joined")]
    LeftEarly(Peer, Peer),
    /// Its process has ended, or its connection has broken.
    #[error("{0} is gone")]
    Gone(Peer),
    /// Nothing has come from it for so long.
    #[error("{0} has been silent for {seconds} s", seconds = .1.as_secs_f64())]
    Silent(Peer, Duration),
    /// It has sent what no rank would.
    #[error("{0} has sent a garbled message")]
    Garbled(Peer),
    /// It was asked to end, as by Ctrl-C.
    #[error("{0} was interrupted")]
    Interrupted(Peer),
}

/// Why a process cannot be a member. Trying again would not help.
#[derive(Debug, thiserror::Error)]
pub enum JoinError {
    /// Its own line's address is not one that it can listen on.
    #[error("{0} cannot listen on its address: {1}")]
    Listen(Peer, #[source] io::Error),
    /// The name of a rank's host means nothing here.
    #[error("cannot find the host of {0}: {1}")]
    Resolve(Peer, #[source] io::Error),
    /// A rank has another secret.
    #[error("{0} does not have the same secret")]
    Secret(Peer),
    /// A rank has other settings. The text says which.
    #[error("{0} is not running the same search: {1}")]
    Settings(Peer, String),
    /// The system has no thread, process or random bytes to give.
    #[error("cannot set up the cluster: {0}")]
    System(#[from] io::Error),
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} ({})", self.rank, self.address)
    }
}
