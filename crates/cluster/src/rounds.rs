//! The three kinds of round: a command from rank 0, the replies to it, and a round of a search.

use std::sync::{Arc, OnceLock};

use serde::Serialize;
use serde::de::DeserializeOwned;
use timedart_checker::distributed::RoundStatus;
use timedart_checker::{Failure, Limit, Peers};

/// The rank that answers the queries.
pub(crate) const LEADER: usize = 0;

/// The last byte of a message tells whether it is a parcel of states or a serialised value.
const PARCEL: u8 = 0;
const VALUE: u8 = 1;

/// One rank's side of the rounds. All ranks must hold the same kind of round at the same time.
#[derive(Debug)]
pub(crate) struct MessageRounds {
    pub(crate) peers: Arc<dyn Peers>,
    /// Once a round has failed the ranks are out of step, and no further round is held.
    failure: OnceLock<Failure>,
}

/// Some encoded states, and the rank that has sent them.
pub(crate) struct ReceivedParcel {
    pub(crate) sender: usize,
    pub(crate) bytes: Vec<u8>,
}

impl MessageRounds {
    pub(crate) fn new(peers: Arc<dyn Peers>) -> Self {
        MessageRounds { peers, failure: OnceLock::new() }
    }

    /// The leader's side of a command.
    pub(crate) fn command(&self, command: &impl Serialize) -> Result<(), Failure> {
        self.send_value(self.others(), command);
        self.end_round::<()>([]).map(drop)
    }

    /// A follower's side of a command.
    pub(crate) fn next_command<T: DeserializeOwned>(&self) -> Result<T, Failure> {
        Ok(self.end_round([LEADER])?.0.remove(0))
    }

    /// The leader's side of the replies to a command: one from each follower, with its rank.
    pub(crate) fn replies<T: DeserializeOwned>(&self) -> Result<Vec<(usize, T)>, Failure> {
        Ok(self.others().zip(self.end_round(self.others())?.0).collect())
    }

    /// A follower's side of the replies.
    pub(crate) fn reply(&self, reply: &impl Serialize) -> Result<(), Failure> {
        self.send_value([LEADER], reply);
        self.end_round::<()>([]).map(drop)
    }

    /// Sends some states during a round of a search.
    pub(crate) fn send_parcel(&self, to: usize, mut parcel: Vec<u8>) {
        parcel.push(PARCEL);
        self.peers.send(to, parcel);
    }

    /// Ends a round of a search. Gives the status of all ranks together, and the parcels for this one.
    pub(crate) fn end_search_round(
        &self,
        own: RoundStatus,
    ) -> Result<(RoundStatus, Vec<ReceivedParcel>), Failure> {
        self.send_value(self.others(), &own);
        let (statuses, parcels) = self.end_round(self.others())?;
        Ok((statuses.into_iter().fold(own, RoundStatus::and), parcels))
    }

    fn others(&self) -> impl Iterator<Item = usize> + use<> {
        let own = self.peers.rank();
        (0..self.peers.ranks()).filter(move |&rank| rank != own)
    }

    fn send_value(&self, to: impl IntoIterator<Item = usize>, value: &impl Serialize) {
        let mut message = postcard::to_extend(value, Vec::new()).expect("all lengths are known");
        message.push(VALUE);
        for rank in to {
            self.peers.send(rank, message.clone());
        }
    }

    /// Gives one value from each of the `senders`, and all parcels. A rank sends its value after its
    /// parcels, so if the value has arrived, no parcel is missing.
    fn end_round<T: DeserializeOwned>(
        &self,
        senders: impl IntoIterator<Item = usize>,
    ) -> Result<(Vec<T>, Vec<ReceivedParcel>), Failure> {
        if let Some(failure) = self.failure.get() {
            return Err(failure.clone());
        }
        let fail = |failure| self.failure.get_or_init(|| failure).clone();
        let mut by_sender =
            self.peers.end_round().ok_or_else(|| fail(Failure::Limit(Limit::Interrupt)))?;

        let mut values = Vec::new();
        for sender in senders {
            let value = by_sender.get_mut(sender).and_then(Vec::pop).and_then(|it| decode(&it));
            values.push(value.ok_or_else(|| fail(Failure::OutOfStep(sender)))?);
        }
        let mut parcels = Vec::new();
        for (sender, messages) in by_sender.into_iter().enumerate() {
            for mut bytes in messages {
                if bytes.pop() != Some(PARCEL) {
                    return Err(fail(Failure::OutOfStep(sender)));
                }
                parcels.push(ReceivedParcel { sender, bytes });
            }
        }
        Ok((values, parcels))
    }
}

/// The value in a message, unless the message is anything but exactly one such value.
fn decode<T: DeserializeOwned>(message: &[u8]) -> Option<T> {
    let (value, rest) = postcard::take_from_bytes(message.strip_suffix(&[VALUE])?).ok()?;
    rest.is_empty().then_some(value)
}
