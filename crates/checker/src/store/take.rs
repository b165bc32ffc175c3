//! Takes waiting states out of a list, and marks them as passed.

use super::contents::StoredStates;
use super::discrete::StateId;
use super::link::{LinkId, RecordKind};
use super::list::PassedWaiting;
use super::records::RecordId;
use super::waiting::{StatesToQueue, WaitingOrder};
use crate::space::{StateBatch, VectorBlock};
use crate::threads::lock;

/// The most symbolic states of one discrete state that are expanded together.
const MOST_SYMBOLIC_STATES: usize = 32;

/// About the most vector blocks of waiting darts or zones that a thread takes at once. They should
/// fit in the processor's cache.
const MOST_BLOCKS: usize = 6 << 10;

/// Copies of the waiting states that a thread has taken.
#[derive(Default)]
pub(crate) struct TakenStates {
    ids: Vec<StateId>,
    blocks: Vec<VectorBlock>,
    groups: Vec<TakenGroup>,
    /// The average number of vector blocks for each discrete state in the last batch, from which
    /// the size of the next batch is chosen.
    usual_blocks: usize,
}

/// The waiting symbolic states of one discrete state that a thread has taken for expansion.
struct TakenGroup {
    id: StateId,
    /// The range of [`TakenStates::blocks`] that holds the copies of these symbolic states.
    blocks: std::ops::Range<usize>,
    stride: usize,
    again: bool,
}

impl TakenStates {
    /// Each discrete state with its symbolic states, and whether it is known to have been taken before.
    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = (StateId, StateBatch<'_>, bool)> {
        self.groups.iter().map(|group| {
            let blocks = &self.blocks[group.blocks.clone()];
            (group.id, StateBatch { blocks, stride: group.stride }, group.again)
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// Replaces this batch with the next waiting states of the list. Returns `false` if the queue
    /// is empty. A discrete state that has more waiting states than are taken is added to
    /// `to_queue`.
    pub(super) fn refill(&mut self, list: &PassedWaiting, to_queue: &mut StatesToQueue) -> bool {
        self.blocks.clear();
        self.groups.clear();
        let mut ids = std::mem::take(&mut self.ids);
        ids.clear();
        let most = MOST_BLOCKS.div_ceil(self.usual_blocks.max(1));
        lock(&list.queue).take(list.order, most, &mut ids);
        for &id in &ids {
            list.contents.prefetch(id);
            list.discrete.prefetch_root(id);
        }
        if list.has_many_records() {
            ids.iter().for_each(|&id| list.prefetch_contents(id));
        }
        for &id in &ids {
            self.take_from(list, id, to_queue);
        }
        list.discrete.prefetch_below_roots(&ids);
        self.usual_blocks = self.blocks.len().checked_div(ids.len()).unwrap_or(self.usual_blocks);
        self.ids = ids;
        !self.ids.is_empty()
    }

    #[inline]
    fn take_from(&mut self, list: &PassedWaiting, id: StateId, to_queue: &mut StatesToQueue) {
        let (cell, start) = (list.contents.of(id), self.blocks.len());
        let (mut stride, mut again) = (0, false);
        loop {
            match cell.get() {
                StoredStates::Nothing | StoredStates::Passed(_) => {}
                contents @ StoredStates::Waiting(record) => {
                    if !cell.replace(contents, StoredStates::Passed(record)) {
                        continue;
                    }
                    stride = self.copy(list, record, clock_blocks(list, record));
                }
                contents @ StoredStates::Several(bucket) => {
                    let mut bucket = list.contents.lock(bucket);
                    if cell.get() != contents {
                        continue;
                    }
                    let width = clock_blocks(list, bucket.records[0]);
                    let most = match list.order {
                        WaitingOrder::Levels => 1,
                        _ => (MOST_BLOCKS / width).clamp(1, MOST_SYMBOLIC_STATES),
                    };
                    again = bucket.has_passed();
                    for record in bucket.take(most) {
                        stride = self.copy(list, record, width);
                    }
                    if bucket.has_waiting() && list.order != WaitingOrder::Levels {
                        to_queue.add(list.order, id, false, false);
                    }
                }
            }
            break;
        }
        if start < self.blocks.len() {
            self.groups.push(TakenGroup { id, blocks: start..self.blocks.len(), stride, again });
        }
    }

    /// Copies the clock values of a stored state, followed by its [`LinkId`] if links are kept. Returns
    /// the number of blocks.
    #[inline(always)]
    fn copy(&mut self, list: &PassedWaiting, stored: RecordId, width: usize) -> usize {
        let clock_values = list.kind.clock_values(stored, &list.records);
        list.records.get(clock_values, width).iter().for_each(|block| self.blocks.push(block));
        if list.kind == RecordKind::Links {
            self.blocks.push(LinkId::block(stored));
        }
        width + usize::from(list.kind == RecordKind::Links)
    }
}

/// The blocks that the clock values of a stored state take.
#[inline(always)]
fn clock_blocks(list: &PassedWaiting, stored: RecordId) -> usize {
    list.records.width(list.kind.clock_values(stored, &list.records))
}
