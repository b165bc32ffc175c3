//! One thread of a search: takes waiting states, shows them to its observer, and expands them.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use prefetch_index::prefetch_index;
use timedart_network::{EdgeId, Ending};
use timedart_product::{Constraint, Formula, LocationId, Shape, Step};

use super::map::Loan;
use super::sink::{Delivery, Sink};
use super::visit::hops;
use super::{Advice, Map, Observer, Shared, Trail, Visit};
use crate::Failure;
use crate::budget::{Budget, Flow, Stop};
use crate::space::{Batch, Block, Jump, Kind, Space};
use crate::trace::Path;

/// The work after which a thread reports back, and the budget is checked.
const TURN_WORK: u64 = 2048;

/// What is done with waiting states.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Expand,
    Observe,
}

pub(super) struct Worker<'a> {
    observer: Observer<'a>,
    map: Map<'a>,
    space: Box<dyn Space>,
    sink: Sink<'a>,
    /// The shape of the location being expanded.
    source: Shape,
    batch: Vec<Block>,
}

impl<'a> Worker<'a> {
    pub(super) fn new(shared: &'a Shared<'a>, observer: Observer<'a>) -> Self {
        let (space, store) =
            shared.kind.build(shared.automaton.clocks(), shared.bounds.largest_constant());
        Worker {
            observer,
            map: Map::new(shared.automaton, shared.bounds),
            space,
            sink: Sink::new(shared, store),
            source: Shape::default(),
            batch: Vec::new(),
        }
    }

    /// Stores the initial state.
    pub(super) fn start(&mut self, budget: &Budget) -> Flow {
        let shared = self.sink.shared;
        let initial = self.map.cursor.initial();
        let resets = shared.automaton.initial_resets();
        let to = self.map.shape(initial)?.ok_or(Failure::InitialInvariant)?;
        if Constraint::pull_back(&to.entry, &resets, &mut Vec::new()) {
            let mut origin = self.space.origin();
            origin.push(Block::default());
            self.space.leave(&Shape { urgent: true, ..Shape::default() });
            let mut delivery = Delivery::new(initial, to, Batch::of(&origin), None);
            let mut emit =
                |parent, state: &[Block]| self.sink.deliver(&mut delivery, parent, state, budget);
            self.space.post(
                Batch::of(&origin),
                Jump { guard: &[], resets: &resets, to },
                &mut emit,
            )?;
        }
        let started = self.sink.turn.tally.locations > 0;
        shared.queue.add(&mut self.sink.turn);
        if started { Ok(()) } else { Err(Failure::InitialInvariant.into()) }
    }

    /// Takes turns until the search ends or pauses.
    pub(super) fn run(&mut self, phase: Phase, budget: &Budget) {
        let queue = &self.sink.shared.queue;
        self.map.cursor.allow(budget.scratch());
        while queue.begin(&mut self.sink.turn) {
            match catch_unwind(AssertUnwindSafe(|| self.turn(phase, budget))) {
                Ok(flow) => queue.end(&mut self.sink.turn, flow.err()),
                Err(panic) => {
                    // The other threads would wait for this turn for ever.
                    queue.end(&mut self.sink.turn, Some(Box::new(Stop::Done)));
                    resume_unwind(panic);
                }
            }
        }
    }

    fn turn(&mut self, phase: Phase, budget: &Budget) -> Flow {
        // Darts on trial report back sooner, since they may be losing fast.
        let work = if self.sink.shared.replaceable {
            TURN_WORK.min(128 + self.sink.turn.before.work())
        } else {
            TURN_WORK
        };
        let mut expansions = 0;
        while self.sink.turn.tally.work() < work {
            if expansions % 32 == 0 {
                self.sink.check(budget)?;
            }
            let Some(location) = self.sink.turn.next() else { break };
            if let Some(upcoming) = self.sink.turn.upcoming() {
                prefetch_index(self.sink.shared.buckets.row(upcoming), 0);
                self.sink.shared.automaton.prefetch(upcoming);
            }
            self.visit(location, phase, budget)?;
            expansions += 1;
        }
        Ok(())
    }

    fn visit(&mut self, location: LocationId, phase: Phase, budget: &Budget) -> Flow {
        let shared = self.sink.shared;
        let Some(shape) = self.map.shape(location)? else { return Ok(()) };
        self.source.copy_from(shape);
        let stride = self.space.width(shape) + usize::from(shared.trail != Trail::None);
        let mut batch = std::mem::take(&mut self.batch);
        let again = self.sink.take(location, stride, &mut batch);
        let states = Batch { blocks: &batch, stride };
        if !batch.is_empty()
            && self.observe(location, states, again, budget)? == Advice::Expand
            && phase == Phase::Expand
        {
            self.expand(location, states, budget)?;
        }
        self.batch = batch;
        Ok(())
    }

    fn observe(
        &mut self,
        location: LocationId,
        states: Batch,
        again: bool,
        budget: &Budget,
    ) -> Flow<Advice> {
        let Sink { shared, store, turn, trail, .. } = &mut self.sink;
        self.space.leave(&self.source);
        let mut visit = Visit {
            location,
            shape: &self.source,
            states,
            again,
            shared,
            map: &mut self.map,
            space: &mut *self.space,
            store: &mut **store,
            budget,
            turn,
            trail: (shared.trail != Trail::None).then_some(trail),
        };
        (self.observer)(&mut visit).map_err(|stop| self.trace_fault(stop, states, &[], &[]))
    }

    fn expand(&mut self, location: LocationId, states: Batch, budget: &Budget) -> Flow {
        let space = &*self.space;
        let loan = self
            .map
            .steps(location, |guard| states.iter().any(|state| space.admits(state, guard)))?;
        let Loan { steps, whole } = &loan;
        self.sink.shared.vet(steps)?;
        for &target in steps.targets() {
            prefetch_index(self.sink.shared.buckets.row(target), 0);
        }
        for step in steps.iter() {
            if !*whole || self.admits(states, step.guard) {
                self.follow(step, states, budget)?;
            }
        }
        self.map.give_back(location, loan);
        if let Kind::Points(_) = self.sink.shared.kind {
            let mut delivery = Delivery::new(location, &self.source, states, None);
            self.space.wait(states, &mut |parent, state| {
                self.sink.deliver(&mut delivery, parent, state, budget)
            })?;
        }
        Ok(())
    }

    #[inline]
    fn admits(&self, states: Batch, guard: &[Constraint]) -> bool {
        guard.is_empty() || states.iter().any(|state| self.space.admits(state, guard))
    }

    #[inline]
    fn follow(&mut self, step: Step, states: Batch, budget: &Budget) -> Flow {
        let stop = match step.target.map(|target| (target, self.map.jump(step, target))) {
            Ok((_, Ok(None))) => return Ok(()),
            Ok((target, Ok(Some(jump)))) => {
                let mut delivery = Delivery::new(target, jump.to, states, Some(step.number));
                return self.space.post(states, jump, &mut |parent, state| {
                    self.sink.deliver(&mut delivery, parent, state, budget)
                });
            }
            Ok((_, Err(stop))) => stop,
            Err(fault) => Failure::Fault(Box::new(fault.clone())).into(),
        };
        if self.admits(states, step.guard) {
            Err(self.trace_fault(stop, states, step.guard, step.edges))
        } else {
            Ok(())
        }
    }

    /// Gives a fault the path that leads to it, if there is a trail.
    #[cold]
    fn trace_fault(
        &self,
        mut stop: Box<Stop>,
        states: Batch,
        guard: &[Constraint],
        edges: &[EdgeId],
    ) -> Box<Stop> {
        if let Stop::Failed(Failure::Fault(_), path @ None) = &mut *stop
            && self.sink.shared.trail != Trail::None
        {
            let record =
                states.iter().find(|state| guard.is_empty() || self.space.admits(state, guard));
            let last = Formula::all(guard.iter().copied());
            *path = record.map(|record| Path {
                hops: hops(&self.sink.trail, record),
                last,
                ending: Ending::Fault(edges.to_vec()),
            });
        }
        stop
    }
}
