//! One part of the passed-waiting list, with its own hash table and queue.
//!
//! Each discrete state is a node in one array: a header, its packed row, and its first symbolic state.
//! Most never get a second symbolic state, so a lookup costs only two cache misses. A node that does
//! moves its states to a bucket.

mod waiting;

use std::collections::VecDeque;

use prefetch_index::prefetch_index;
use timedart_network::Word;
use timedart_product::hash_words;
pub(crate) use waiting::TakenStates;

use super::bucket::StateBucket;
use super::buffer::{PackedStateList, PackedStateView};
use super::link::ParentLink;
use super::{CoveredStateRemoval, CoveringTest, ReplacedStates, shard_of};
use crate::answer::Limit;
use crate::budget::SearchResult;
use crate::counters::SearchCounters;
use crate::options::Order;
use crate::space::{SymbolicState, VectorBlock};

/// How many states are prefetched together, so that their cache misses overlap.
const WINDOW: usize = 24;

/// Identifies a discrete state of a shard by the position of its node, counted in pairs of words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct StoredDiscreteStateId(u32);

/// The order in which waiting states are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WaitingOrder {
    /// The queue holds discrete states, each with all its waiting symbolic states. In breadth-first
    /// order, those with a state that is likely to cover others go ahead.
    Queued(Order),
    /// Strictly first in, first out, one symbolic state at a time, as a shortest path needs.
    Levels,
    /// No state ever waits. The list is only a set of passed states.
    Passed,
}

/// The discrete states whose hashes fall in one range, with their symbolic states.
pub(crate) struct StoreShard {
    /// Its position among the shards.
    number: usize,
    row_words: usize,
    order: WaitingOrder,
    nodes: Vec<Word>,
    /// A hash table with linear probing. A slot has 32 bits of the hash in its high half and a node id
    /// plus one in its low half, or is 0 if it is free.
    slots: Vec<u64>,
    count: usize,
    buckets: Vec<StateBucket>,
    bucket_bytes: usize,
    queue: VecDeque<StoredDiscreteStateId>,
    /// The priority queue: discrete states with a waiting state that covers everything, or that has
    /// replaced a passed one.
    priority_queue: VecDeque<StoredDiscreteStateId>,
    turns: usize,
    links: Vec<ParentLink>,
    record: Vec<VectorBlock>,
}

/// The first word of a node: the number of blocks in each of its records, and where the records are.
#[derive(Clone, Copy)]
struct DiscreteStateHeader {
    stride: usize,
    content: StoredSymbolicStates,
}

/// Which symbolic states a node has: none, one that is stored in the node itself and is waiting or
/// passed, or several in a bucket.
#[derive(Clone, Copy, PartialEq, Eq)]
enum StoredSymbolicStates {
    /// The discrete state has been reached, but no symbolic state of it is stored.
    Nothing,
    Waiting,
    Passed,
    Bucket(usize),
}

impl DiscreteStateHeader {
    #[inline]
    fn read(word: Word) -> DiscreteStateHeader {
        let content = match word >> 32 {
            0 => StoredSymbolicStates::Waiting,
            1 => StoredSymbolicStates::Passed,
            2 => StoredSymbolicStates::Nothing,
            number => StoredSymbolicStates::Bucket(number as usize - 3),
        };
        DiscreteStateHeader { stride: word as u32 as usize, content }
    }

    #[inline]
    fn word(self) -> Word {
        let number = match self.content {
            StoredSymbolicStates::Waiting => 0,
            StoredSymbolicStates::Passed => 1,
            StoredSymbolicStates::Nothing => 2,
            StoredSymbolicStates::Bucket(number) => number as Word + 3,
        };
        number << 32 | self.stride as Word
    }
}

impl StoreShard {
    pub(crate) fn new(row_words: usize, order: WaitingOrder) -> StoreShard {
        let slots = vec![0; 16];
        StoreShard {
            number: 0,
            row_words,
            order,
            nodes: Vec::new(),
            slots,
            count: 0,
            buckets: Vec::new(),
            bucket_bytes: 0,
            queue: VecDeque::new(),
            priority_queue: VecDeque::new(),
            turns: 0,
            links: Vec::new(),
            record: Vec::new(),
        }
    }

    /// The memory that it takes. A nearly full hash table counts three times, since during its
    /// doubling the old and the new table both exist.
    pub(crate) fn bytes(&self) -> usize {
        let tables = if 10 * self.count > 7 * self.slots.len() { 3 } else { 1 };
        (self.nodes.capacity() + tables * self.slots.len()) * size_of::<Word>()
            + self.buckets.capacity() * size_of::<StateBucket>()
            + self.bucket_bytes
            + (self.queue.capacity() + self.priority_queue.capacity())
                * size_of::<StoredDiscreteStateId>()
            + self.links.capacity() * size_of::<ParentLink>()
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.queue.is_empty() && self.priority_queue.is_empty()
    }

    pub(super) fn link(&self, index: usize) -> ParentLink {
        self.links[index]
    }

    /// The rows of its discrete states, in the order that they were reached.
    pub(crate) fn rows(&self) -> impl Iterator<Item = &[Word]> {
        self.ids().map(|id| self.row(id))
    }

    fn ids(&self) -> impl Iterator<Item = StoredDiscreteStateId> {
        let next = |&id: &StoredDiscreteStateId| {
            Some(StoredDiscreteStateId(id.0 + (self.node(id).len() / 2) as u32))
        };
        std::iter::successors(Some(StoredDiscreteStateId(0)), move |id| {
            (2 * (id.0 as usize) < self.nodes.len()).then(|| next(id)).flatten()
        })
        .take(self.count)
    }

    fn node(&self, id: StoredDiscreteStateId) -> &[Word] {
        &self.nodes[2 * id.0 as usize..self.first_record(id) + 2 * self.header(id).stride]
    }

    #[inline]
    fn header(&self, id: StoredDiscreteStateId) -> DiscreteStateHeader {
        DiscreteStateHeader::read(self.nodes[2 * id.0 as usize])
    }

    #[inline]
    fn hold(&mut self, id: StoredDiscreteStateId, content: StoredSymbolicStates) {
        self.nodes[2 * id.0 as usize] = DiscreteStateHeader { content, ..self.header(id) }.word();
    }

    #[inline]
    fn row(&self, id: StoredDiscreteStateId) -> &[Word] {
        &self.nodes[2 * id.0 as usize + 1..][..self.row_words]
    }

    #[inline]
    fn first_record(&self, id: StoredDiscreteStateId) -> usize {
        2 * id.0 as usize + (self.row_words | 1) + 1
    }

    #[inline]
    fn inline(&self, id: StoredDiscreteStateId, stride: usize) -> &[VectorBlock] {
        self.nodes[self.first_record(id)..][..2 * stride].as_chunks().0
    }

    /// The node of a packed discrete state or, if it has none, the free slot of the hash table where
    /// it belongs.
    #[inline(always)]
    fn find(&self, hash: u64, row: &[Word]) -> Result<StoredDiscreteStateId, usize> {
        let mut index = hash as u32 as usize;
        loop {
            index &= self.slots.len() - 1;
            let slot = self.slots[index];
            let Some(id) = (slot as u32).checked_sub(1).map(StoredDiscreteStateId) else {
                return Err(index);
            };
            if (slot >> 32) as u32 == hash as u32
                && self.row(id).iter().zip(row).all(|(a, b)| a == b)
            {
                return Ok(id);
            }
            index += 1;
        }
    }

    /// Stores all states of a buffer, and empties it.
    pub(crate) fn insert_all(
        &mut self,
        buffer: &mut PackedStateList,
        covering: &mut dyn CoveringTest,
        counters: &mut SearchCounters,
    ) -> SearchResult {
        let (bytes, mut start) = (self.bytes(), 0);
        while start < buffer.end() {
            let (mut hashes, mut count, mut end) = ([0; WINDOW], 0, start);
            while count < WINDOW && end < buffer.end() {
                let (entry, next) = buffer.get(end);
                hashes[count] = entry.hash as u32 as usize & (self.slots.len() - 1);
                prefetch_index(&self.slots, hashes[count]);
                (count, end) = (count + 1, next);
            }
            for &index in &hashes[..count] {
                let node = 2 * (self.slots[index] as u32).saturating_sub(1) as usize;
                prefetch_index(&self.nodes, node);
                // The node's first symbolic state is often on the next cache line.
                prefetch_index(&self.nodes, node + self.row_words + 4);
            }
            while start < end {
                let (entry, next) = buffer.get(start);
                self.insert(&entry, covering, counters)?;
                start = next;
            }
        }
        buffer.truncate(0);
        counters.bytes += self.bytes() as i64 - bytes as i64;
        Ok(())
    }

    /// Whether a stored state covers the given one. Either way, its discrete state counts as reached
    /// from now on.
    pub(crate) fn covers(
        &mut self,
        entry: &PackedStateView,
        covering: &mut dyn CoveringTest,
        counters: &mut SearchCounters,
    ) -> SearchResult<bool> {
        match self.find(entry.hash, entry.row) {
            Ok(id) => Ok(self.is_covered(id, &entry.symbolic, covering, counters)),
            Err(free) => {
                let id = self.add_node(free, entry)?;
                self.hold(id, StoredSymbolicStates::Nothing);
                counters.discrete += 1;
                Ok(false)
            }
        }
    }

    #[inline]
    fn is_covered(
        &mut self,
        id: StoredDiscreteStateId,
        new: &SymbolicState,
        covering: &mut dyn CoveringTest,
        counters: &mut SearchCounters,
    ) -> bool {
        let DiscreteStateHeader { stride, content } = self.header(id);
        match content {
            StoredSymbolicStates::Nothing => false,
            StoredSymbolicStates::Bucket(number) => {
                covering.is_covered(&mut self.buckets[number], new, &mut counters.scanned)
            }
            StoredSymbolicStates::Waiting | StoredSymbolicStates::Passed => {
                covering.covers(self.inline(id, stride), new.state, new)
            }
        }
    }

    /// The paper's `AddToPW`, with covering. Returns whether the state was added.
    #[inline(always)]
    pub(crate) fn insert(
        &mut self,
        entry: &PackedStateView,
        covering: &mut dyn CoveringTest,
        counters: &mut SearchCounters,
    ) -> SearchResult<bool> {
        let new = &entry.symbolic;
        let id = match self.find(entry.hash, entry.row) {
            Ok(id) => id,
            Err(free) => {
                let id = self.add_node(free, entry)?;
                (counters.discrete, counters.stored) = (counters.discrete + 1, counters.stored + 1);
                self.enqueue(id, new.universal, false);
                return Ok(true);
            }
        };
        let is_covered = self.is_covered(id, new, covering, counters);
        if !is_covered {
            let (was_waiting, replaced) = self.add_state(id, entry, covering);
            counters.stored += 1 - i64::from(replaced.count);
            self.enqueue(id, new.universal || replaced.passed, was_waiting);
        }
        Ok(!is_covered)
    }

    /// Builds the record of a state in `self.record`. If the state has a parent link, that is stored,
    /// and its id ends the record.
    #[inline]
    fn make_record(&mut self, entry: &PackedStateView) {
        self.record.clear();
        self.record.extend_from_slice(entry.symbolic.state);
        if let Some(link) = entry.link {
            if self.links.len() == self.links.capacity() {
                self.links.reserve_exact(64 + self.links.len() / 4);
            }
            self.links.push(link);
            self.record.push([(self.number as u64) << 48 | self.links.len() as u64, 0]);
        }
    }

    #[inline]
    fn add_node(
        &mut self,
        free: usize,
        entry: &PackedStateView,
    ) -> SearchResult<StoredDiscreteStateId> {
        let stride = entry.symbolic.state.len() + usize::from(entry.link.is_some());
        let id = self.make_room(2 + self.row_words + 2 * stride)?;
        self.nodes
            .push(DiscreteStateHeader { stride, content: StoredSymbolicStates::Waiting }.word());
        entry.row.iter().for_each(|&word| self.nodes.push(word));
        self.nodes.extend(self.row_words.is_multiple_of(2).then_some(0));
        if entry.link.is_some() {
            self.make_record(entry);
        }
        let record = if entry.link.is_some() { &self.record[..] } else { entry.symbolic.state };
        self.nodes.extend_from_slice(record.as_flattened());
        self.list(free, entry.hash, id).map(|()| id)
    }

    /// Makes room for a node, and gives its id. The array grows by only a quarter at a time, so that
    /// little of a memory limit is lost to unused capacity.
    #[inline]
    fn make_room(&mut self, words: usize) -> SearchResult<StoredDiscreteStateId> {
        if self.nodes.capacity() - self.nodes.len() < words {
            self.nodes
                .try_reserve_exact(words + 256 + self.nodes.len() / 4)
                .map_err(|_| Limit::Memory)?;
        }
        let id = u32::try_from(self.nodes.len() / 2).ok().filter(|&id| id < u32::MAX);
        Ok(StoredDiscreteStateId(id.ok_or(Limit::Memory)?))
    }

    #[inline]
    fn list(&mut self, free: usize, hash: u64, id: StoredDiscreteStateId) -> SearchResult {
        self.slots[free] = hash << 32 | u64::from(id.0 + 1);
        self.count += 1;
        if 4 * self.count > 3 * self.slots.len() { self.grow() } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self) -> SearchResult {
        let (mut larger, size) = (Vec::new(), 2 * self.slots.len());
        larger.try_reserve_exact(size).map_err(|_| Limit::Memory)?;
        larger.resize(size, 0);
        for &slot in self.slots.iter().filter(|&&slot| slot != 0) {
            let mut index = (slot >> 32) as usize & (size - 1);
            while larger[index] != 0 {
                index = (index + 1) & (size - 1);
            }
            larger[index] = slot;
        }
        self.slots = larger;
        Ok(())
    }

    /// Adds a state that no stored one covers. Returns whether the node already had a waiting state,
    /// and which states the new one has replaced.
    fn add_state(
        &mut self,
        id: StoredDiscreteStateId,
        entry: &PackedStateView,
        covering: &mut dyn CoveringTest,
    ) -> (bool, ReplacedStates) {
        self.make_record(entry);
        let (DiscreteStateHeader { stride, content }, new) = (self.header(id), &entry.symbolic);
        let keep = if self.order == WaitingOrder::Levels {
            CoveredStateRemoval::Waiting
        } else {
            CoveredStateRemoval::Maximal
        };
        let start = self.first_record(id);
        let number = match content {
            StoredSymbolicStates::Bucket(number) => number,
            _ if content == StoredSymbolicStates::Nothing
                || covering
                    .absorb(self.nodes[start..][..2 * stride].as_chunks().0, &mut self.record)
                || (content == StoredSymbolicStates::Passed
                    || keep == CoveredStateRemoval::Maximal)
                    && covering.covers(new.state, self.inline(id, stride), new) =>
            {
                self.nodes[start..][..2 * stride].copy_from_slice(self.record.as_flattened());
                self.hold(id, StoredSymbolicStates::Waiting);
                return (
                    content == StoredSymbolicStates::Waiting,
                    ReplacedStates {
                        count: (content != StoredSymbolicStates::Nothing).into(),
                        passed: content == StoredSymbolicStates::Passed,
                    },
                );
            }
            _ => {
                let bucket = StateBucket::of(
                    self.inline(id, stride),
                    content == StoredSymbolicStates::Passed,
                );
                self.bucket_bytes += bucket.bytes();
                if self.buckets.len() == self.buckets.capacity() {
                    self.buckets.reserve_exact(16 + self.buckets.len() / 4);
                }
                self.buckets.push(bucket);
                self.hold(id, StoredSymbolicStates::Bucket(self.buckets.len() - 1));
                self.buckets.len() - 1
            }
        };
        let bucket = &mut self.buckets[number];
        let (was_waiting, bytes) = (bucket.has_waiting(), bucket.bytes());
        let replaced = covering.add(bucket, new, &self.record, keep);
        self.bucket_bytes = self.bucket_bytes + bucket.bytes() - bytes;
        (was_waiting, replaced)
    }

    /// Distributes its nodes over several shards by their hashes. The first shard keeps all existing
    /// parent links, so that their ids stay valid.
    pub(super) fn split(mut self, count: usize) -> Vec<StoreShard> {
        let mut shards: Vec<_> = (0..count)
            .map(|number| StoreShard { number, ..StoreShard::new(self.row_words, self.order) })
            .collect();
        let mut moved = std::collections::HashMap::new();
        for id in self.ids().collect::<Vec<_>>() {
            let hash = hash_words(self.row(id));
            let shard = &mut shards[shard_of(hash, count)];
            let new = StoredDiscreteStateId((shard.nodes.len() / 2) as u32);
            let free = shard.find(hash, self.row(id)).expect_err("rows differ");
            shard.nodes.extend_from_slice(self.node(id));
            shard.list(free, hash, new).expect("a search that has just become large is small");
            if let StoredSymbolicStates::Bucket(number) = self.header(id).content {
                shard.bucket_bytes += self.buckets[number].bytes();
                shard.hold(new, StoredSymbolicStates::Bucket(shard.buckets.len()));
                shard.buckets.push(std::mem::take(&mut self.buckets[number]));
            }
            moved.insert(id.0, (shard.number, new));
        }
        for (shard, id) in self.queue.iter().map(|id| moved[&id.0]) {
            shards[shard].queue.push_back(id);
        }
        for (shard, id) in self.priority_queue.iter().map(|id| moved[&id.0]) {
            shards[shard].priority_queue.push_back(id);
        }
        shards[0].links = self.links;
        shards
    }
}
