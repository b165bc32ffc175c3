//! The paper's `AddToPW`, with covering: stores a symbolic state unless a stored one covers it.

use std::sync::atomic::Ordering::Relaxed;

use super::buffer::LinkedState;
use super::contents::{BucketId, StoredStates, StoredStatesCell};
use super::covering::{CoveredStateRemoval, CoveringTest, ReplacedStates, StateBucket};
use super::discrete::StateId;
use super::link::StoredStateReader;
use super::list::PassedWaiting;
use super::records::{RecordId, RecordWriter};
use super::waiting::{StatesToQueue, WaitingOrder};
use crate::budget::SearchResult;
use crate::counters::SearchCounters;
use crate::space::{SymbolicState, VectorBlock};
use crate::threads::lock;

/// Adds symbolic states to the passed-waiting list for one thread, unless stored ones cover them.
pub(super) struct StateInserter {
    covering: Box<dyn CoveringTest>,
    writer: RecordWriter,
    /// The list's count of garbage collections when `writer` was made.
    collections: usize,
    /// Empty buckets that no discrete state has.
    spare_buckets: Vec<BucketId>,
    merged: Vec<VectorBlock>,
    pub(super) to_queue: StatesToQueue,
    /// The change in the buckets' memory that [`Self::publish`] has yet to add to the shared list's
    /// total. `replaced_blocks` is the same for the size of replaced records.
    bucket_bytes: isize,
    replaced_blocks: usize,
    /// The memory of `writer` as it was last added to the shared list's total.
    writer_bytes: usize,
}

/// How an attempt to add a state has ended.
enum InsertOutcome {
    Covered,
    Added {
        replaced: ReplacedStates,
        /// Whether the discrete state already had a waiting state, and so is in the queue.
        was_waiting: bool,
    },
    /// Another thread has changed the contents of the discrete state meanwhile.
    Overtaken,
}

impl StateInserter {
    pub(super) fn new(covering: Box<dyn CoveringTest>) -> Self {
        StateInserter {
            covering,
            writer: RecordWriter::default(),
            collections: 0,
            spare_buckets: Vec::new(),
            merged: Vec::new(),
            to_queue: StatesToQueue::default(),
            bucket_bytes: 0,
            replaced_blocks: 0,
            writer_bytes: 0,
        }
    }

    /// Clears this thread's cache of record ids if a garbage collection has run since it was
    /// filled, since that has moved the records.
    #[inline]
    pub(super) fn catch_up(&mut self, list: &PassedWaiting) {
        if self.collections != list.collections {
            (self.writer, self.collections) = (RecordWriter::default(), list.collections);
        }
    }

    /// Puts the states that this thread has added into the shared waiting queue, and updates the
    /// list's count of memory.
    #[inline]
    pub(super) fn publish(&mut self, list: &PassedWaiting) {
        let former = std::mem::replace(&mut self.writer_bytes, self.writer.bytes());
        let mut bytes =
            std::mem::take(&mut self.bucket_bytes) + self.writer_bytes as isize - former as isize;
        if !self.to_queue.is_empty() {
            let mut queue = lock(&list.queue);
            bytes -= queue.bytes() as isize;
            queue.admit(&mut self.to_queue);
            bytes += queue.bytes() as isize;
        }
        if bytes != 0 {
            list.other_bytes.fetch_add(bytes, Relaxed);
        }
        if self.replaced_blocks > 0 {
            list.replaced_blocks.fetch_add(std::mem::take(&mut self.replaced_blocks), Relaxed);
        }
    }

    /// Whether a stored state covers the given one.
    pub(super) fn is_covered(
        &mut self,
        list: &PassedWaiting,
        id: StateId,
        new: &SymbolicState,
        scanned: &mut u64,
    ) -> bool {
        let (cell, reader) = (list.contents.of(id), reader(list, new));
        loop {
            match cell.get() {
                StoredStates::Nothing => return false,
                StoredStates::Waiting(known) | StoredStates::Passed(known) => {
                    return self.covering.is_covered_by(new, reader.of(known));
                }
                contents @ StoredStates::Several(bucket) => {
                    let mut bucket = list.contents.lock(bucket);
                    if cell.get() == contents {
                        return self.covering.is_covered_in(new, &mut bucket, reader, scanned);
                    }
                }
            }
        }
    }

    /// Adds a state as waiting, unless it is covered. Returns whether it has added it.
    #[inline(always)]
    pub(super) fn insert(
        &mut self,
        list: &PassedWaiting,
        id: StateId,
        new: &LinkedState,
        counters: &mut SearchCounters,
    ) -> SearchResult<bool> {
        let (cell, symbolic) = (list.contents.of(id), &new.symbolic);
        loop {
            let attempt = match cell.get() {
                StoredStates::Nothing => {
                    let record = write(&mut self.writer, list, new)?;
                    match cell.replace(StoredStates::Nothing, StoredStates::Waiting(record)) {
                        true => InsertOutcome::Added {
                            replaced: Default::default(),
                            was_waiting: false,
                        },
                        false => InsertOutcome::Overtaken,
                    }
                }
                contents @ (StoredStates::Waiting(record) | StoredStates::Passed(record)) => {
                    let known = reader(list, symbolic).of(record);
                    if known.equals(symbolic.state) || self.covering.is_covered_by(symbolic, known)
                    {
                        return Ok(false);
                    }
                    self.add_second(list, cell, contents, record, new)?
                }
                StoredStates::Several(bucket) => {
                    self.add_to_bucket(list, cell, bucket, new, &mut counters.scanned)?
                }
            };
            match attempt {
                InsertOutcome::Covered => return Ok(false),
                InsertOutcome::Added { replaced, was_waiting } => {
                    counters.stored += 1 - i64::from(replaced.count);
                    self.replaced_blocks += replaced.count as usize * symbolic.state.len();
                    let is_large = symbolic.universal || replaced.passed;
                    self.to_queue.add(list.order, id, is_large, was_waiting);
                    return Ok(true);
                }
                InsertOutcome::Overtaken => {}
            }
        }
    }

    /// Adds a symbolic state to a discrete state that so far has only `record`, which does not
    /// cover it. The new state replaces that one if it covers it, and otherwise both go into a new
    /// bucket.
    fn add_second(
        &mut self,
        list: &PassedWaiting,
        cell: StoredStatesCell,
        contents: StoredStates,
        record: RecordId,
        new: &LinkedState,
    ) -> SearchResult<InsertOutcome> {
        let (reader, is_passed) =
            (reader(list, &new.symbolic), contents == StoredStates::Passed(record));
        let may_replace = is_passed || removal(list) == CoveredStateRemoval::All;
        let new = &merged(&mut *self.covering, new, &[record], reader, &mut self.merged);
        let added = write(&mut self.writer, list, new)?;
        if may_replace && self.covering.covers(&new.symbolic, reader.of(record)) {
            let replaced = ReplacedStates { count: 1, passed: is_passed };
            return Ok(match cell.replace(contents, StoredStates::Waiting(added)) {
                true => InsertOutcome::Added { replaced, was_waiting: !is_passed },
                false => InsertOutcome::Overtaken,
            });
        }
        let spare = self.spare_buckets.pop().map_or_else(|| list.contents.new_bucket(), Ok)?;
        let mut bucket = list.contents.lock(spare);
        if !cell.replace(contents, StoredStates::Several(spare)) {
            self.spare_buckets.push(spare);
            return Ok(InsertOutcome::Overtaken);
        }
        *bucket = StateBucket::of(record, is_passed);
        let replaced = self.covering.add(&new.symbolic, added, &mut bucket, reader, removal(list));
        self.bucket_bytes += bucket.bytes() as isize;
        Ok(InsertOutcome::Added { replaced, was_waiting: !is_passed })
    }

    fn add_to_bucket(
        &mut self,
        list: &PassedWaiting,
        cell: StoredStatesCell,
        id: BucketId,
        new: &LinkedState,
        scanned: &mut u64,
    ) -> SearchResult<InsertOutcome> {
        let (mut bucket, reader) = (list.contents.lock(id), reader(list, &new.symbolic));
        if cell.get() != StoredStates::Several(id) {
            return Ok(InsertOutcome::Overtaken);
        }
        if self.covering.is_covered_in(&new.symbolic, &mut bucket, reader, scanned) {
            return Ok(InsertOutcome::Covered);
        }
        let new = &merged(&mut *self.covering, new, &bucket.records, reader, &mut self.merged);
        let (record, was_waiting) = (write(&mut self.writer, list, new)?, bucket.has_waiting());
        self.bucket_bytes -= bucket.bytes() as isize;
        let replaced = self.covering.add(&new.symbolic, record, &mut bucket, reader, removal(list));
        // If the new state has replaced all others, the bucket can serve another discrete state.
        if bucket.records.len() == 1 {
            *bucket = StateBucket::default();
            cell.set(StoredStates::Waiting(record));
            self.spare_buckets.push(id);
        }
        self.bucket_bytes += bucket.bytes() as isize;
        Ok(InsertOutcome::Added { replaced, was_waiting })
    }
}

/// Writes a symbolic state's clock values, and its parent link if it has one, to the list's arena.
/// Gives the id by which the list refers to it.
#[inline(always)]
fn write(
    writer: &mut RecordWriter,
    list: &PassedWaiting,
    new: &LinkedState,
) -> SearchResult<RecordId> {
    let clock_values = writer.share(&list.records, new.symbolic.state)?;
    match new.link {
        None => Ok(clock_values),
        Some(link) => link.write(clock_values, &list.records, writer),
    }
}

/// Merges a new zone with some `stored` ones, if the covering test makes unions or hulls. A state
/// with a parent link is left as it is, since no single step would lead to the merged zone.
#[inline]
fn merged<'s>(
    covering: &mut dyn CoveringTest,
    new: &LinkedState<'s>,
    stored: &[RecordId],
    reader: StoredStateReader,
    buffer: &'s mut Vec<VectorBlock>,
) -> LinkedState<'s> {
    match new.link.is_none() && covering.merge(&new.symbolic, stored, reader, buffer) {
        true => SymbolicState { state: buffer, ..new.symbolic }.into(),
        false => *new,
    }
}

/// A reader for the stored states of the same discrete state as `new_state`.
#[inline(always)]
fn reader<'a>(list: &'a PassedWaiting, new_state: &SymbolicState) -> StoredStateReader<'a> {
    StoredStateReader { arena: &list.records, kind: list.kind, width: new_state.state.len() }
}

fn removal(list: &PassedWaiting) -> CoveredStateRemoval {
    match list.order {
        WaitingOrder::Levels => CoveredStateRemoval::OnlyPassed,
        WaitingOrder::Queued(_) | WaitingOrder::Passed => CoveredStateRemoval::All,
    }
}
