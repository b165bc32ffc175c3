//! Sends each successor to the rank that owns its discrete state.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use serde::{Deserialize, Serialize};
use timedart_checker::distributed::StateRouter;
use timedart_network::{Network, Word};
use timedart_product::hash_words;

use super::parcel::ParcelWriter;
use crate::rounds::MessageRounds;

/// The most that a rank sends in one round, and so about the most that it must queue.
const ROUND_BYTES: usize = 8 << 20;

/// The states that a thread collects for one rank before it sends them.
const PARCEL_BYTES: usize = 64 << 10;

/// A thread remembers this much of what it has sent, so as not to send it again.
const RECENT_BYTES: usize = 256 << 10;

/// What the routers of one rank's threads share in one search.
pub(super) struct SharedRouterState {
    pub(super) rounds: Arc<MessageRounds>,
    /// The bits of a discrete state that decide its owner. `meta` variables and clock differences are
    /// not among them, so that each of the network's discrete states is counted by one rank.
    significant: Vec<Word>,
    /// By rank, the bytes sent to it in this round.
    sent_in_round: Vec<AtomicUsize>,
    /// The round ends once this many bytes have been sent to one rank. That bounds the memory that
    /// a receiver needs for its queue.
    quota: usize,
    is_full: AtomicBool,
    sent_states: AtomicU64,
    sent_bytes: AtomicU64,
    /// The memory that the routers' buffers may take.
    router_bytes: AtomicUsize,
}

/// What a rank has sent in a search.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Traffic {
    pub(super) states: u64,
    pub(super) bytes: u64,
}

/// One thread's router, which picks a state's owner by a hash of its discrete part.
struct HashRouter {
    outbound: Arc<SharedRouterState>,
    /// By rank.
    parcels: Vec<ParcelWriter>,
    recent: RecentStates,
    /// The states that this router has queued since it last added them to the traffic.
    queued_states: u64,
}

/// A cache of the states that were sent recently. It compares whole states and not only hashes,
/// since a collision would drop a state.
struct RecentStates {
    /// A direct-mapped table. A slot has the high half of a state's hash, and below that the state's
    /// position in `words`.
    slots: Vec<u64>,
    words: Vec<Word>,
}

impl SharedRouterState {
    /// For rounds in which this rank sends, and so receives, no more than about `allowance` bytes.
    pub(super) fn new(
        rounds: Arc<MessageRounds>,
        network: &Network,
        allowance: usize,
    ) -> Arc<Self> {
        let ranks = rounds.peers.ranks();
        Arc::new(SharedRouterState {
            rounds,
            significant: network.memory.significant().to_vec(),
            sent_in_round: (0..ranks).map(|_| AtomicUsize::new(0)).collect(),
            quota: ROUND_BYTES.min(allowance) / (ranks - 1),
            is_full: AtomicBool::new(false),
            sent_states: AtomicU64::new(0),
            sent_bytes: AtomicU64::new(0),
            router_bytes: AtomicUsize::new(0),
        })
    }

    /// A router for one thread, which may take `allowance` bytes to remember what it has sent.
    pub(super) fn router(self: &Arc<Self>, allowance: usize) -> Box<dyn StateRouter> {
        let recent = RecentStates::new(RECENT_BYTES.min(allowance));
        let parcels = 2 * self.parcel_bytes() * (self.sent_in_round.len() - 1);
        self.router_bytes.fetch_add(parcels + recent.bytes(), Relaxed);
        Box::new(HashRouter {
            outbound: self.clone(),
            parcels: self.sent_in_round.iter().map(|_| ParcelWriter::default()).collect(),
            recent,
            queued_states: 0,
        })
    }

    pub(super) fn start_round(&self) {
        self.is_full.store(false, Relaxed);
        for sent in &self.sent_in_round {
            sent.store(0, Relaxed);
        }
    }

    pub(super) fn traffic(&self) -> Traffic {
        Traffic { states: self.sent_states.load(Relaxed), bytes: self.sent_bytes.load(Relaxed) }
    }

    /// The memory that the connections and the routers take.
    pub(super) fn bytes(&self) -> usize {
        self.rounds.peers.bytes() + self.router_bytes.load(Relaxed)
    }

    fn parcel_bytes(&self) -> usize {
        PARCEL_BYTES.min(self.quota)
    }
}

impl HashRouter {
    fn send_parcel(&mut self, owner: usize) {
        let outbound = &*self.outbound;
        let parcel = self.parcels[owner].finish();
        outbound.sent_states.fetch_add(std::mem::take(&mut self.queued_states), Relaxed);
        outbound.sent_bytes.fetch_add(parcel.len() as u64, Relaxed);
        let earlier = outbound.sent_in_round[owner].fetch_add(parcel.len(), Relaxed);
        if earlier + parcel.len() >= outbound.quota {
            outbound.is_full.store(true, Relaxed);
        }
        outbound.rounds.send_parcel(owner, parcel);
    }
}

impl StateRouter for HashRouter {
    fn rank(&self) -> usize {
        self.outbound.rounds.peers.rank()
    }

    fn owner(&self, discrete: &[Word]) -> usize {
        // This must differ from the hash of the passed-waiting list. Otherwise all states of one rank
        // would agree in some bits of that hash, and crowd into a part of its tables.
        let mix = |hash: u64, word: Word| {
            let product = u128::from(hash ^ word) * 0xd6e8_feb8_6659_fd93;
            product as u64 ^ (product >> 64) as u64
        };
        let words = discrete.iter().zip(&self.outbound.significant).map(|(word, mask)| word & mask);
        let hash = mix(words.fold(0x4528_21e6_38d0_1377, mix), 0);
        (((hash >> 32) * self.parcels.len() as u64) >> 32) as usize
    }

    fn send(&mut self, owner: usize, state: &[Word], key_words: usize) -> usize {
        if !self.recent.insert(&state[..key_words]) {
            return 0;
        }
        let before = self.parcels[owner].len();
        self.parcels[owner].push(state);
        self.queued_states += 1;
        let after = self.parcels[owner].len();
        if after >= self.outbound.parcel_bytes() {
            self.send_parcel(owner);
        }
        after - before
    }

    fn is_full(&self) -> bool {
        self.outbound.is_full.load(Relaxed)
    }

    fn flush(&mut self) {
        for owner in 0..self.parcels.len() {
            if self.parcels[owner].len() > 0 {
                self.send_parcel(owner);
            }
        }
    }

    fn fork(&self, allowance: usize) -> Box<dyn StateRouter> {
        self.outbound.router(allowance)
    }
}

impl RecentStates {
    fn new(bytes: usize) -> Self {
        let slots = 1 << (bytes / size_of::<Word>() / 4).max(1).ilog2();
        RecentStates { slots: vec![0; slots], words: Vec::with_capacity(3 * slots) }
    }

    fn bytes(&self) -> usize {
        (self.slots.len() + self.words.capacity()) * size_of::<Word>()
    }

    /// Returns whether the state is new. Its first word must tell its length.
    #[inline]
    fn insert(&mut self, state: &[Word]) -> bool {
        // The top bit is set so that no hash matches an empty slot, which is 0.
        let hash = hash_words(state) | 1 << 63;
        let index = hash as usize & (self.slots.len() - 1);
        let slot = self.slots[index];
        if slot >> 32 == hash >> 32 && self.words[slot as u32 as usize..].starts_with(state) {
            return false;
        }
        if self.words.len() + state.len() > self.words.capacity() {
            self.words.clear();
            self.slots.fill(0);
        }
        self.slots[index] = hash >> 32 << 32 | self.words.len() as u64;
        self.words.extend_from_slice(state);
        true
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn only_a_state_that_was_sent_is_dropped() {
        let (mut recent, mut sent) = (RecentStates::new(1 << 10), HashSet::new());
        let (mut random, mut dropped) = (fastrand::Rng::with_seed(2), 0);
        for _ in 0..5_000 {
            let length = random.u64(1..4);
            let state: Vec<_> =
                (0..=length).map(|at| if at == 0 { length } else { random.u64(..4) }).collect();
            if recent.insert(&state) {
                sent.insert(state);
            } else {
                assert!(sent.contains(&state));
                dropped += 1;
            }
        }
        assert!(dropped > 500, "only {dropped} were dropped");
    }
}
