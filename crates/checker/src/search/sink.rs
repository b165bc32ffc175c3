//! One thread's end of the passed-waiting list: it stores successors, queues them and keeps count.

use super::queue::Turn;
use super::visit::{Footprint, mark};
use super::{Shared, Trail, lock};
use crate::budget::{Budget, Flow, Stop};
use crate::space::{Batch, Block, Bucket, Insertion, Keep, Kind, Store};
use crate::{Order, Reductions};
use std::sync::MutexGuard;
use timedart_product::{LocationId, Shape, StepNumber};

/// The most states of one location that are expanded together.
const BATCH: usize = 32;

/// One step that fans out this wide settles it: zones will do better.
const HOPELESS_FAN: u64 = 1024;

/// Where successors go.
pub(super) struct Sink<'a> {
    pub(super) shared: &'a Shared<'a>,
    pub(super) store: Box<dyn Store>,
    pub(super) turn: Turn,
    pub(super) trail: Vec<Footprint>,
    record: Vec<Block>,
}

/// The successors of a batch by one step, on their way into the target's bucket.
pub(super) struct Delivery<'d> {
    target: LocationId,
    shape: &'d Shape,
    parents: Batch<'d>,
    step: Option<StepNumber>,
    /// Locked at the first successor.
    bucket: Option<MutexGuard<'d, Bucket>>,
    /// The last parent, and how many successors it has had after its first.
    fan: (usize, u64),
}

impl<'d> Delivery<'d> {
    #[inline]
    pub(super) fn new(
        target: LocationId,
        shape: &'d Shape,
        parents: Batch<'d>,
        step: Option<StepNumber>,
    ) -> Self {
        Delivery { target, shape, parents, step, bucket: None, fan: (usize::MAX, 0) }
    }
}

impl<'a> Sink<'a> {
    pub(super) fn new(shared: &'a Shared<'a>, store: Box<dyn Store>) -> Self {
        Sink { shared, store, turn: Turn::default(), trail: Vec::new(), record: Vec::new() }
    }

    pub(super) fn check(&self, budget: &Budget) -> Flow {
        budget.check(self.shared.bytes(&self.turn.total()))
    }

    /// The paper's engines and shortest paths need the order of states to be exactly first in,
    /// first out, so there the queue has an entry for each state.
    #[inline]
    fn one_by_one(&self) -> bool {
        self.shared.trail == Trail::Shortest
            || matches!(self.shared.kind, Kind::Darts(_, Reductions::None))
    }

    /// Copies a location's next waiting states. Returns whether it has had others before.
    #[inline]
    pub(super) fn take(
        &mut self,
        location: LocationId,
        stride: usize,
        batch: &mut Vec<Block>,
    ) -> bool {
        let mut bucket = lock(self.shared.bucket(location));
        let again = bucket.has_passed();
        batch.clear();
        batch.extend_from_slice(bucket.take(if self.one_by_one() {
            stride
        } else {
            BATCH * stride
        }));
        self.turn.tally.explored += Batch { blocks: batch, stride }.iter().count() as u64;
        if bucket.has_waiting() && !self.one_by_one() {
            self.enqueue(location);
        }
        again
    }

    #[inline]
    fn enqueue(&mut self, location: LocationId) {
        match self.shared.order {
            Order::BreadthFirst => self.turn.back.push(location),
            Order::DepthFirst => self.turn.front.push_front(location),
        }
    }

    /// The paper's `AddToPW`.
    #[inline]
    pub(super) fn deliver<'d>(
        &mut self,
        delivery: &mut Delivery<'d>,
        parent: usize,
        state: &[Block],
        budget: &Budget,
    ) -> Flow
    where
        'a: 'd,
    {
        let shared = self.shared;
        self.count_fan(delivery, parent, budget)?;
        let bucket = delivery.bucket.get_or_insert_with(|| lock(shared.bucket(delivery.target)));
        let (was_empty, was_waiting, bytes) =
            (bucket.is_empty(), bucket.has_waiting(), bucket.bytes());
        let insertion = if shared.trail == Trail::None {
            self.store.insert(bucket, delivery.shape, state, state.len(), Keep::Maximal)
        } else {
            let Batch { blocks, stride } = delivery.parents;
            let parent = mark(&blocks[parent * stride..][..stride]);
            self.insert_marked(bucket, delivery.shape, state, parent, delivery.step)
        };
        let tally = &mut self.turn.tally;
        tally.discovered += 1;
        tally.scanned += u64::from(insertion.scanned);
        if insertion.added {
            tally.locations += u64::from(was_empty);
            tally.stored += 1 - i64::from(insertion.replaced);
            tally.bytes += bucket.bytes() as i64 - bytes as i64;
            let large = insertion.overtakes || self.store.is_universal(delivery.shape, state);
            if large && !self.one_by_one() && shared.order == Order::BreadthFirst {
                // What it leads to will cover much of what waits, or of what that would lead to.
                self.turn.soon.push_back(delivery.target);
            } else if large || !was_waiting || self.one_by_one() {
                self.enqueue(delivery.target);
            }
        }
        Ok(())
    }

    #[inline]
    fn count_fan(&mut self, delivery: &mut Delivery, parent: usize, budget: &Budget) -> Flow {
        if delivery.fan.0 != parent {
            delivery.fan = (parent, 0);
            return Ok(());
        }
        delivery.fan.1 += 1;
        self.turn.tally.fanned += 1;
        match delivery.fan.1 % HOPELESS_FAN {
            0 if self.shared.replaceable => Err(Box::new(Stop::Unsuited)),
            0 => self.check(budget),
            _ => Ok(()),
        }
    }

    fn insert_marked(
        &mut self,
        bucket: &mut Bucket,
        shape: &Shape,
        state: &[Block],
        parent: usize,
        step: Option<StepNumber>,
    ) -> Insertion {
        let mark = if step.is_some() { self.trail.len() + 1 } else { parent };
        self.record.clear();
        self.record.extend_from_slice(state);
        self.record.push([mark as u64, 0]);
        let keep = if self.shared.trail == Trail::Shortest { Keep::Waiting } else { Keep::Maximal };
        let insertion = self.store.insert(bucket, shape, &self.record, state.len(), keep);
        if let Some(step) = step.filter(|_| insertion.added) {
            self.trail.push((parent, step));
            self.turn.tally.bytes += size_of::<Footprint>() as i64;
        }
        insertion
    }
}
