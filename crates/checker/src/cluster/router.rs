//! Sends each successor to the rank that owns its discrete state.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use timedart_network::{Network, Word};
use timedart_product::hash_words;

use super::Group;
use super::message::Traffic;
use super::parcel::{Packet, RoutedState};
use crate::policy::{PARCEL_BYTES, RECENT_BYTES};
use crate::store::ParentLink;

/// What the routers of one rank share.
pub(crate) struct Post {
    pub(crate) group: Arc<Group>,
    /// By rank, the bytes sent to it in this round.
    sent: Vec<AtomicUsize>,
    /// The round ends once one rank has been sent this much, which bounds what any must queue.
    quota: usize,
    is_full: AtomicBool,
}

/// One thread's way to the other ranks.
pub(crate) struct Router {
    post: Arc<Post>,
    rank: usize,
    /// The bits of a discrete state that decide its owner. `meta` variables and clock differences are
    /// not among them, so that each of the network's discrete states is counted by one rank.
    significant: Vec<Word>,
    /// By rank.
    packets: Vec<Packet>,
    recent: Recent,
    words: Vec<Word>,
    traffic: Traffic,
    /// The bytes that have been added to parcels since they were last asked for.
    pub(crate) unreported: usize,
}

/// The states that were sent last. It keeps them whole, since a state that was wrongly taken for
/// another would be lost.
struct Recent {
    /// Half a hash above where the state starts.
    slots: Vec<u64>,
    words: Vec<Word>,
}

impl Post {
    /// For rounds in which a rank sends, and receives, about so many bytes.
    pub(crate) fn new(group: Arc<Group>, round_bytes: usize) -> Self {
        let (sent, quota) =
            ((0..group.ranks()).map(|_| 0.into()), round_bytes / (group.ranks() - 1));
        Post { sent: sent.collect(), quota, is_full: false.into(), group }
    }

    /// Gives the bytes that were sent in the round, and starts the next.
    pub(crate) fn reset(&self) -> usize {
        self.is_full.store(false, Relaxed);
        self.sent.iter().map(|sent| sent.swap(0, Relaxed)).sum()
    }
}

impl Router {
    /// Its buffers take about `allowance` bytes at most.
    pub(crate) fn new(post: Arc<Post>, network: &Network, allowance: usize) -> Self {
        Router {
            rank: post.group.rank(),
            significant: network.memory.significant().to_vec(),
            packets: post.sent.iter().map(|_| Packet::default()).collect(),
            recent: Recent::new(RECENT_BYTES.min(allowance)),
            words: Vec::new(),
            traffic: Traffic::default(),
            unreported: 0,
            post,
        }
    }

    /// The rank that owns a discrete state.
    #[inline]
    pub(crate) fn owner(&self, discrete: &[Word]) -> usize {
        // The owner's tables use another hash, and so find none of its bits all alike.
        let mix = |hash: u64, word: Word| {
            let product = u128::from(hash ^ word) * 0xd6e8_feb8_6659_fd93;
            product as u64 ^ (product >> 64) as u64
        };
        let words = discrete.iter().zip(&self.significant).map(|(word, mask)| word & mask);
        let hash = mix(words.fold(0x4528_21e6_38d0_1377, mix), 0);
        (((hash >> 32) * self.packets.len() as u64) >> 32) as usize
    }

    /// Takes a successor that another rank owns. Returns whether it has.
    #[inline]
    pub(crate) fn divert(&mut self, successor: RoutedState) -> bool {
        let owner = self.owner(successor.discrete);
        if owner != self.rank {
            self.send(owner, successor);
        }
        owner != self.rank
    }

    fn send(&mut self, owner: usize, successor: RoutedState) {
        let link =
            successor.link.map(|it| ParentLink { parent: it.parent.held_by(self.rank), ..it });
        RoutedState { link, ..successor }.write(&mut self.words);
        if !self.recent.insert(&self.words[..successor.key_words()]) {
            return;
        }
        let packet = &mut self.packets[owner];
        let before = packet.len();
        packet.push(&self.words);
        self.unreported += packet.len() - before;
        self.traffic.states += 1;
        if packet.len() >= PARCEL_BYTES.min(self.post.quota) {
            self.dispatch(owner);
        }
    }

    fn dispatch(&mut self, owner: usize) {
        let parcel = self.packets[owner].seal();
        self.traffic.bytes += parcel.len() as u64;
        if self.post.sent[owner].fetch_add(parcel.len(), Relaxed) + parcel.len() >= self.post.quota
        {
            self.post.is_full.store(true, Relaxed);
        }
        self.post.group.send_parcel(owner, parcel);
    }

    /// Sends the parcels that are not full, at the end of a round.
    pub(crate) fn flush(&mut self) {
        for owner in 0..self.packets.len() {
            if self.packets[owner].len() > 0 {
                self.dispatch(owner);
            }
        }
    }

    /// Whether the round should end, since it has sent enough.
    pub(crate) fn is_full(&self) -> bool {
        self.post.is_full.load(Relaxed)
    }

    pub(crate) fn traffic(&self) -> Traffic {
        self.traffic
    }

    /// The memory that its buffers may take.
    pub(crate) fn bytes(&self) -> usize {
        let packets = 2 * PARCEL_BYTES.min(self.post.quota) * (self.packets.len() - 1);
        packets + (self.recent.slots.len() + self.recent.words.capacity()) * size_of::<Word>()
    }
}

impl Recent {
    fn new(bytes: usize) -> Self {
        let slots = 1 << (bytes / size_of::<Word>() / 4).max(1).ilog2();
        Recent { slots: vec![0; slots], words: Vec::with_capacity(3 * slots) }
    }

    /// Returns whether the state is new. Its first word must tell its length.
    #[inline]
    fn insert(&mut self, state: &[Word]) -> bool {
        // No tag is 0, as a free slot's is.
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
        let (mut recent, mut sent) = (Recent::new(1 << 10), HashSet::new());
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
