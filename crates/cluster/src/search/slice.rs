//! The rounds of one slice of work, which every rank runs alike.

use std::sync::Arc;

use timedart_checker::Failure;
use timedart_checker::distributed::Partition;

use super::parcel::ParcelReader;
use super::router::SharedRouterState;
use crate::rounds::ReceivedParcel;

/// The least work of a rank in one round, and the most for each of its threads.
const SHORTEST_ROUND: u64 = 256;
const LONGEST_ROUND: u64 = 1 << 16;

/// Between its least and its greatest length, a round is this fraction of the work so far. A long
/// round hides the network's delay. But it must be short beside one level of the search, or states
/// are expanded while larger ones that cover them are still on their way.
const ROUND_FRACTION: u64 = 128;

/// One rank's traffic in one search.
pub(super) struct StateExchange {
    pub(super) outbound: Arc<SharedRouterState>,
    /// The parcels of the last round, which are stored at the start of the next.
    inbox: Vec<ReceivedParcel>,
}

impl StateExchange {
    pub(super) fn new(outbound: Arc<SharedRouterState>) -> Self {
        StateExchange { outbound, inbox: Vec::new() }
    }

    /// The memory that the connections, the routers and the unread parcels take.
    pub(super) fn bytes(&self) -> usize {
        self.outbound.bytes() + self.inbox.iter().map(|parcel| parcel.bytes.len()).sum::<usize>()
    }

    /// Runs rounds until this much work is done, or some rank has a result for the leader. All
    /// ranks see the same statuses, and so end the slice together. Returns whether the search is
    /// complete.
    pub(super) fn run_slice(
        &mut self,
        partition: &mut Partition,
        work: u64,
    ) -> Result<bool, Failure> {
        let mut left = work;
        loop {
            let longest = LONGEST_ROUND * partition.threads() as u64;
            let round = (partition.work() / ROUND_FRACTION).clamp(SHORTEST_ROUND, longest);
            let buffers = self.bytes();
            let inbox = self.inbox.drain(..).map(ParcelReader::new).collect();
            let own = partition.round(inbox, round.min(left), buffers);
            self.outbound.start_round();

            let (all, inbox) = self.outbound.rounds.end_search_round(own)?;
            self.inbox = inbox;
            left = left.saturating_sub(all.work.max(1));
            if all.has_news || !all.is_busy || left == 0 {
                return Ok(!all.is_busy);
            }
        }
    }
}
