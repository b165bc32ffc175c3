//! Joins processes into a cluster that shares one search, or the runs of a statistical query.
//!
//! Rank 0 announces each [`Task`]. A [`Leader`] shares a checker's exhaustive searches with the ranks
//! that [`follow`] it, and [`RemoteRuns`] gets random runs from the ranks that [`serve_runs`]. They talk
//! through [`Peers`](timedart_checker::Peers), which carry messages in rounds. In a [`Cluster`]
//! a message is a record of a [timely] dataflow, its round is its timestamp, and a round is over when
//! timely's progress tracking says so. Timely gets a socket only once the other end has proved that it
//! knows the [`Secret`] and has the same [`SharedSettings`].
//!
//! ```
//! use std::{sync::Arc, thread, time::Duration};
//!
//! use timedart_checker::Peers;
//! use timedart_cluster::{Cluster, Ending, Invitation, Seat, Secret, Terms};
//!
//! let (secret, seats) = (Secret::random()?, Seat::on_loopback(2)?);
//! let ranks = seats.into_iter().map(|seat| {
//!     let patience = Duration::from_secs(60);
//!     let invitation = Invitation { secret: secret.clone(), terms: Terms::default(), patience };
//!     thread::spawn(move || {
//!         let cluster = Cluster::join(seat, invitation, Arc::default(), &|_| {}).expect("a member");
//!         if cluster.rank() == 0 {
//!             assert_eq!(cluster.end_round().expect("no loss")[1], [b"hello"]);
//!             cluster.finish(7);
//!         } else {
//!             cluster.send(0, b"hello".to_vec());
//!             cluster.end_round();
//!         }
//!         cluster.wait()
//!     })
//! });
//! for rank in ranks.collect::<Vec<_>>() {
//!     assert_eq!(rank.join().unwrap(), Ending::Finished(7));
//! }
//! # Ok::<(), std::io::Error>(())
//! ```

mod cluster;
mod connect;
mod dataflow;
mod ending;
mod handshake;
mod hosts;
mod launch;
mod link;
mod rounds;
mod sampling;
mod search;
mod settings;
mod silence;
mod stop;
mod task;

pub use cluster::Cluster;
pub use ending::{ClusterEnd, JoinError, Peer, PeerFailure};
pub use handshake::{JoinOptions, Secret};
pub use hosts::{Endpoint, Hosts, HostsError};
pub use launch::LocalRanks;
pub use sampling::{RemoteRuns, serve_runs};
pub use search::{Leader, follow};
pub use settings::SharedSettings;
pub use task::Task;

/// The name that [`ClusterEnd`] had in version 0.1.
pub type Ending = ClusterEnd;
/// The name that [`JoinOptions`] had in version 0.1.
pub type Invitation = JoinOptions;
/// The name that [`Endpoint`] had in version 0.1.
pub type Seat = Endpoint;
/// The name that [`SharedSettings`] had in version 0.1.
pub type Terms = SharedSettings;
