//! When the labels of a network are evaluated.
//!
//! Evaluating a label can be a run-time error, so this order decides which errors a model has. The
//! reference semantics and the product both follow it, and take the two conditions that are not
//! obvious from here. `docs/guide/language.md` gives the same rule to users. In each state:
//!
//! 1. The guard of every internal or sending edge that leaves a current location is evaluated,
//!    whether or not any process could receive. The exception is an edge that committed locations
//!    rule out whatever its guard is: see [`Commitment`].
//! 2. A sender's channel index is evaluated where its guard holds.
//! 3. For each sender whose guard holds, the receiving edges of the other processes are examined.
//!    A receiver's guard is evaluated if its index selects the sender's channel. If the index fails
//!    and the label [may name](may_use) that channel, the guard is evaluated too, and the failure
//!    counts only where the guard holds. So a guard can protect an index.
//! 4. An action that committed locations allow runs `before_update`, the sender's update, the
//!    receivers' updates in system order, and `after_update`. Then the invariants of all processes
//!    are evaluated in system order, up to the first that is false. An error here counts only if no
//!    action of higher priority is enabled.
//!
//! Each guard and invariant is evaluated from the left, clock bounds included, and no further than
//! is needed to know its truth. An implementation may skip a label that provably cannot fail.

use crate::{Cell, ChannelId, Direction, EdgeId, Location, LocationKind, Network, Sync, Word};

/// What the committed locations of a state allow the other processes to do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Commitment {
    /// No process is in a committed location, so all may move.
    #[default]
    None,
    /// Some process is in a committed location, but no such location has a receiving edge. Only
    /// the committed processes can start an action.
    NoReceiver,
    /// Some process is in a committed location that has a receiving edge, on whichever channel.
    /// Any process may then try to send.
    Receiver,
}

impl Commitment {
    /// What one process in this location contributes. That of a state is the greatest of these.
    pub fn of_location(network: &Network, location: &Location) -> Commitment {
        let receives = |&edge: &EdgeId| {
            let sync = network.edge(edge).sync.as_ref();
            sync.is_some_and(|sync| sync.direction == Direction::Receive)
        };
        match location.kind {
            LocationKind::Committed if location.edges.iter().any(receives) => Commitment::Receiver,
            LocationKind::Committed => Commitment::NoReceiver,
            _ => Commitment::None,
        }
    }

    /// Whether the guard of an internal or sending edge is evaluated, if its source is not
    /// committed. The guard of an edge that leaves a committed location always is.
    #[inline]
    pub fn evaluates_uncommitted(self, is_sender: bool) -> bool {
        match self {
            Commitment::None => true,
            Commitment::NoReceiver => false,
            Commitment::Receiver => is_sender,
        }
    }
}

/// Whether committed locations rule an internal or sending edge out before its guard is evaluated.
pub fn is_shut_out(network: &Network, state: &[Word], edge: EdgeId) -> bool {
    let edge = network.edge(edge);
    let current = network.processes.iter().map(|process| process.current(state));
    let commitment = current.map(|location| Commitment::of_location(network, location)).max();
    network.source(edge).kind != LocationKind::Committed
        && !commitment.unwrap_or_default().evaluates_uncommitted(edge.sync.is_some())
}

/// Whether some values of its indices make a synchronisation label name this channel.
pub fn may_use(network: &Network, sync: &Sync, channel: ChannelId) -> bool {
    let addresses = sync.channel.addresses();
    addresses.into_iter().any(|address| network.memory.cell(address) == Cell::Channel(channel))
}
