//! The depth-first search for a cycle, an endless delay or a deadlock.

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;
use smallvec::SmallVec;
use timedart_network::{Condition, Ending};
use timedart_product::{Constraint, Formula, LocationId, Shape, Side};

use super::inner::{Stepper, shape_of};
use super::pieces::{Arrival, Node};
use crate::budget::Flow;
use crate::search::{Doubt, Visit};
use crate::space::{Bucket, Jump, Keep};
use crate::trace::{Hop, Path};

/// About what a node costs while it is on the stack, or waits there.
const NODE_BYTES: i64 = 256;

struct Frame {
    hops: SmallVec<[Hop; 1]>,
    untried: Vec<Arrival>,
}

/// A search for a maximal path within `stays`.
pub(super) struct Dive<'q> {
    pub(super) stays: &'q Condition,
    pub(super) doubt: &'q Doubt,
    pub(super) stepper: Stepper,
    stack: IndexSet<Node, RandomState>,
    frames: Vec<Frame>,
    /// The states that have no such path, and so neither has any that they cover.
    hopeless: HashMap<(LocationId, usize), Bucket>,
    /// The locations of all nodes, if no outer search is there to count them.
    reached: Option<HashSet<LocationId>>,
}

impl<'q> Dive<'q> {
    pub(super) fn new(stays: &'q Condition, doubt: &'q Doubt) -> Self {
        Dive {
            stays,
            doubt,
            stepper: Stepper::default(),
            stack: IndexSet::default(),
            frames: Vec::new(),
            hopeless: HashMap::default(),
            reached: None,
        }
    }

    pub(super) fn at_start(&mut self, visit: &mut Visit) -> Flow<Option<Path>> {
        let (origin, resets) = (visit.space.origin(), visit.shared.automaton.initial_resets());
        let from = Shape { urgent: true, ..Shape::default() };
        self.reached = Some(HashSet::from_iter([visit.location]));
        let mut seeds = Vec::new();
        let jump = Jump { guard: &[], resets: &resets, to: visit.shape };
        self.arrive(visit, (&from, &origin), &[], jump, (None, visit.location), &mut seeds)?;
        // The first hop must come before any delay.
        seeds.iter_mut().for_each(|seed| _ = seed.hops.remove(0));
        self.run(visit, seeds)
    }

    pub(super) fn after_trigger(
        &mut self,
        visit: &mut Visit,
        trigger: &Condition,
    ) -> Flow<Option<Path>> {
        let (location, shape) = (visit.location, visit.shape);
        let triggers = self.pieces(visit, location, shape, trigger)?;
        for record in visit.states.iter() {
            let mut seeds = Vec::new();
            for trigger in &triggers {
                let jump = Jump { guard: &[], resets: &[], to: shape };
                self.arrive(visit, (shape, record), trigger, jump, (None, location), &mut seeds)?;
            }
            if let Some(mut path) = self.run(visit, seeds)? {
                let prefix = visit.hops(record).unwrap_or_default();
                if let Ending::Loop { start, .. } = &mut path.ending {
                    *start += prefix.len();
                }
                path.hops.splice(..0, prefix);
                return Ok(Some(path));
            }
        }
        visit.space.leave(shape);
        Ok(None)
    }

    fn run(&mut self, visit: &mut Visit, seeds: Vec<Arrival>) -> Flow<Option<Path>> {
        // A fault may have ended the last run halfway, and what it left is no path to these seeds.
        self.stack.clear();
        self.frames.clear();
        self.stepper.pending.bytes += NODE_BYTES * seeds.len() as i64;
        self.frames.push(Frame { hops: SmallVec::new(), untried: seeds });
        while let Some(frame) = self.frames.last_mut() {
            let Some(Arrival { node, hops }) = frame.untried.pop() else {
                self.retreat(visit)?;
                continue;
            };
            if let Some(depth) = self.stack.get_index_of(&node) {
                let start = self.frames[..depth + 2].iter().map(|frame| frame.hops.len()).sum();
                return Ok(Some(self.path(hops, true.into(), Ending::Loop { start, zeno: false })));
            }
            let shape = shape_of(visit, node.location)?;
            if let Some(bucket) = self.hopeless.get_mut(&(node.location, node.piece))
                && visit.store.covers(bucket, &shape, &node.state)
            {
                self.stepper.pending.bytes -= NODE_BYTES;
                continue;
            }
            let piece =
                self.pieces(visit, node.location, &shape, self.stays)?.swap_remove(node.piece);
            if let Some((last, ending)) = self.dead_end(visit, &node, &shape, &piece)? {
                return Ok(Some(self.path(hops, last, ending)));
            }
            let untried = self.successors(visit, &node, &shape, &piece)?;
            self.stepper.pending.bytes += NODE_BYTES * untried.len() as i64;
            let new = self.reached.as_mut().is_some_and(|reached| reached.insert(node.location));
            self.stepper.pending.locations += u64::from(new);
            self.stack.insert(node);
            self.frames.push(Frame { hops, untried });
            self.stepper.expanded(visit)?;
        }
        Ok(None)
    }

    fn retreat(&mut self, visit: &mut Visit) -> Flow {
        self.frames.pop();
        let Some(node) = self.stack.pop() else { return Ok(()) };
        let (shape, tally) = (shape_of(visit, node.location)?, &mut self.stepper.pending);
        let bucket = self.hopeless.entry((node.location, node.piece)).or_insert_with(|| {
            tally.bytes += 3 * size_of::<Bucket>() as i64;
            Bucket::default()
        });
        let bytes = bucket.bytes();
        let insertion =
            visit.store.insert(bucket, &shape, &node.state, node.state.len(), Keep::Maximal);
        tally.stored += i64::from(insertion.added) - i64::from(insertion.replaced);
        tally.bytes += bucket.bytes() as i64 - bytes as i64 - NODE_BYTES;
        Ok(())
    }

    fn path(&mut self, hops: SmallVec<[Hop; 1]>, last: Formula, ending: Ending) -> Path {
        Path {
            hops: self.frames.drain(..).flat_map(|frame| frame.hops).chain(hops).collect(),
            last,
            ending,
        }
    }

    /// Where in a node a path may end: no delay leaves its piece, and time never stops or nothing
    /// can move.
    fn dead_end(
        &self,
        visit: &mut Visit,
        node: &Node,
        shape: &Shape,
        piece: &[Constraint],
    ) -> Flow<Option<(Formula, Ending)>> {
        let within = |constraint: &Constraint| match constraint.side {
            Side::Lower => Formula::from(*constraint),
            Side::Upper => shape.eventually(constraint.negated()).negated(),
        };
        let confined = Formula::all(piece.iter().map(within));
        if confined.truth() == Some(false) {
            return Ok(None);
        }
        let (last, ending) = if shape.is_unbounded() {
            let stuck = visit
                .map
                .cursor
                .predicate(node.location, shape, &Condition::Deadlock)?
                .formula
                .truth();
            (confined, if stuck == Some(true) { Ending::Deadlock } else { Ending::EndlessWait })
        } else {
            (
                confined.and(visit.formula(
                    node.location,
                    shape,
                    &Condition::Deadlock,
                    self.doubt,
                )?),
                Ending::Deadlock,
            )
        };
        visit.space.leave(shape);
        Ok(visit.space.meets(&node.state, &last, visit.budget)?.then_some((last, ending)))
    }

    fn successors(
        &mut self,
        visit: &mut Visit,
        node: &Node,
        shape: &Shape,
        piece: &[Constraint],
    ) -> Flow<Vec<Arrival>> {
        visit.space.leave(shape);
        let mut moves = Vec::new();
        self.stepper.each_step(visit, node.location, &node.state, |_, _, step, target, to| {
            moves.push((step.number, step.guard.to_vec(), step.resets.to_vec(), target, to));
            Ok(())
        })?;
        let later = self.stepper.wait(visit, &node.state)?;
        let hops = SmallVec::new();
        let mut arrivals = Vec::from_iter(
            later.map(|state| Arrival { node: Node { state, ..node.clone() }, hops }),
        );
        for (number, guard, resets, target, to) in moves.iter().rev() {
            let jump = Jump { guard, resets, to };
            self.arrive(
                visit,
                (shape, &node.state),
                piece,
                jump,
                (Some(*number), *target),
                &mut arrivals,
            )?;
        }
        Ok(arrivals)
    }
}
