//! Maximal paths along which a condition always holds: `E[]`, and so `A<>` and `-->`.
//!
//! A depth-first search looks for a cycle, an endless delay or a deadlock. Where the condition has
//! clocks it is cut into convex pieces, and a node is a state that waits within one piece.

use std::sync::OnceLock;

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;
use smallvec::SmallVec;
use timedart_network::{Claim, Condition, Ending};
use timedart_product::{Constraint, Formula, LocationId, Shape, Side, StepNumber};

use super::inner::{State, Stepper, shape_of};
use crate::budget::{Budget, Flow, Stop};
use crate::search::{Doubt, Job, Observer, Trail, Verdict, Visit};
use crate::solver::{Conjunction, Parts};
use crate::space::{Block, Bucket, Jump, Keep};
use crate::trace::{Hop, Path};
use crate::{Checker, Engine, Failure, Limit, Statistics, Witness};

const MOST_PIECES: usize = 1024;

/// About what a node costs while it is on the stack, or waits there.
const NODE_BYTES: i64 = 256;

/// A conjunction of constraints.
type Piece = Vec<Constraint>;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Node {
    location: LocationId,
    /// The state has been within the closure of this piece since it entered it.
    piece: usize,
    state: State,
}

/// A node, and the way to it from its parent.
struct Arrival {
    node: Node,
    hops: SmallVec<[Hop; 1]>,
}

struct Frame {
    hops: SmallVec<[Hop; 1]>,
    untried: Vec<Arrival>,
}

/// The depth-first search.
struct Dive<'q> {
    stays: &'q Condition,
    doubt: &'q Doubt,
    stepper: Stepper,
    stack: IndexSet<Node, RandomState>,
    frames: Vec<Frame>,
    /// The states that have no such path, and so neither has any that they cover.
    hopeless: HashMap<(LocationId, usize), Bucket>,
    /// The locations of all nodes, if no outer search is there to count them.
    reached: Option<HashSet<LocationId>>,
}

/// What a search for a maximal path finds.
pub(crate) struct Lasso {
    /// Whether there is such a path.
    pub(crate) exists: Result<bool, Failure>,
    pub(crate) statistics: Statistics,
    pub(crate) witness: Option<Result<Witness, Failure>>,
}

impl Checker<'_> {
    /// Looks for a maximal path within `stays`, from the initial state or else from any reachable
    /// state where `trigger` holds.
    pub(crate) fn lasso(
        &mut self,
        trigger: Option<&Condition>,
        stays: &Condition,
        budget: &Budget,
    ) -> Lasso {
        let mut job = Job::new(&self.options, trigger.into_iter().chain([stays]).collect()).alone();
        job.trail = if self.options.trace.is_some() { Trail::Any } else { Trail::None };
        let doubt = Doubt::new();
        if job.conditions.iter().any(|condition| condition.atoms().next().is_some()) {
            if !matches!(job.engine, Engine::Auto | Engine::Zones) {
                let exists = Err(Failure::Inexact(
                    "a clock bound of the query may change between two whole times",
                ));
                return Lasso { exists, statistics: Statistics::default(), witness: None };
            }
            job = Job { engine: Engine::Zones, ..job.precise() };
        }
        let found = OnceLock::new();
        let watch = || -> Observer {
            let (mut dive, found) = (Dive::new(stays, &doubt), &found);
            Box::new(move |visit| {
                let path = match trigger {
                    Some(trigger) => dive.after_trigger(visit, trigger)?,
                    None => dive.at_start(visit)?,
                };
                dive.stepper.report(visit)?;
                match path {
                    None if trigger.is_some() => return Ok(Verdict::Expand),
                    None => return Ok(Verdict::Prune),
                    Some(path) => _ = found.set(path),
                }
                Err(Box::new(Stop::Done))
            })
        };
        let mut searched = self.search(job, budget, &watch);
        searched.statistics.complete &= trigger.is_some();
        let failure = searched.failure.or(doubt.get().map(|reason| Failure::Inexact(reason)));
        let exists =
            failure.filter(|_| found.get().is_none()).map_or(Ok(found.get().is_some()), Err);
        let claim = || match trigger {
            Some(trigger) => Claim::StaysAfter { trigger: trigger.clone(), stays: stays.clone() },
            None => Claim::Stays(stays.clone()),
        };
        let path = found.get().filter(|_| self.options.trace.is_some());
        Lasso {
            exists,
            statistics: searched.statistics,
            witness: path.map(|path| self.time(path, claim(), budget)),
        }
    }
}

impl<'q> Dive<'q> {
    fn new(stays: &'q Condition, doubt: &'q Doubt) -> Self {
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

    fn at_start(&mut self, visit: &mut Visit) -> Flow<Option<Path>> {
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

    fn after_trigger(&mut self, visit: &mut Visit, trigger: &Condition) -> Flow<Option<Path>> {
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
        let confined = piece.iter().map(within).fold(true.into(), Formula::and);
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

    /// Takes a jump where `condition` holds, into each piece of its target, and on from there by
    /// delay into other pieces. Those crossings are no actions, so they must not close cycles.
    fn arrive(
        &mut self,
        visit: &mut Visit,
        (from, state): (&Shape, &[Block]),
        condition: &[Constraint],
        jump: Jump,
        (step, location): (Option<StepNumber>, LocationId),
        arrivals: &mut Vec<Arrival>,
    ) -> Flow {
        let pieces = self.pieces(visit, location, jump.to, self.stays)?;
        let first = arrivals.len();
        visit.space.leave(from);
        for (index, piece) in pieces.iter().enumerate() {
            let mut condition = condition.to_vec();
            if Constraint::pull_back(piece, jump.resets, &mut condition) {
                for state in self.enter(visit, state, &condition, jump, piece)? {
                    let hops = SmallVec::from([Hop { condition: condition.clone(), step }]);
                    arrivals.push(Arrival { node: Node { location, piece: index, state }, hops });
                }
            }
        }
        if pieces.len() > 1 && !jump.to.urgent {
            self.cross(visit, jump.to, &pieces, first, arrivals)?;
        }
        Ok(())
    }

    /// Adds all that the arrivals from `first` on lead to by crossing into other pieces. The instant
    /// of a crossing is in one of the two pieces, and on the border of the other.
    fn cross(
        &mut self,
        visit: &mut Visit,
        shape: &Shape,
        pieces: &[Piece],
        first: usize,
        arrivals: &mut Vec<Arrival>,
    ) -> Flow {
        visit.space.leave(shape);
        let mut next = first;
        while let Some(Arrival { node, hops }) = arrivals.get(next) {
            let (node, hops, own) = (node.clone(), hops.clone(), &pieces[node.piece]);
            for (index, other) in
                pieces.iter().enumerate().filter(|&(index, _)| index != node.piece)
            {
                for (inside, beside) in [(own, other), (other, own)] {
                    let condition: Vec<_> = inside.iter().copied().chain(closure(beside)).collect();
                    for state in self.enter(
                        visit,
                        &node.state,
                        &condition,
                        Jump { guard: &[], resets: &[], to: shape },
                        other,
                    )? {
                        let node = Node { piece: index, state, location: node.location };
                        if arrivals[first..].iter().all(|known| known.node != node) {
                            let hops = hops
                                .iter()
                                .cloned()
                                .chain([Hop { condition: condition.clone(), step: None }]);
                            arrivals.push(Arrival { node, hops: hops.collect() });
                        }
                    }
                }
            }
            visit.budget.check(0)?;
            next += 1;
        }
        Ok(())
    }

    /// Takes a jump where `condition` holds, and waits no further than the border of a piece.
    fn enter(
        &mut self,
        visit: &mut Visit,
        state: &[Block],
        condition: &[Constraint],
        jump: Jump,
        piece: &[Constraint],
    ) -> Flow<Vec<State>> {
        if condition.is_empty() && piece.is_empty() {
            return self.stepper.post(visit, state, jump);
        }
        let mut to = jump.to.clone();
        closure(piece)
            .filter(|constraint| constraint.side == Side::Upper)
            .for_each(|upper| to.restrict(upper));
        let guard: Vec<_> = jump
            .guard
            .iter()
            .chain(condition)
            .copied()
            .filter(|constraint| constraint.truth() != Some(true))
            .collect();
        self.stepper.post(visit, state, Jump { guard: &guard, to: &to, ..jump })
    }

    /// Convex sets that together are where a condition holds at a location.
    fn pieces(
        &self,
        visit: &mut Visit,
        location: LocationId,
        shape: &Shape,
        condition: &Condition,
    ) -> Flow<Vec<Piece>> {
        let formula = visit.formula(location, shape, condition, self.doubt)?;
        if let Some(truth) = formula.truth() {
            return Ok(Vec::from_iter(truth.then(Piece::new)));
        }
        let mut parts = Parts::new(Conjunction::within(|_| true), &formula);
        let mut pieces = Vec::new();
        while let Some(part) = parts.next(visit.budget)? {
            pieces.push(part.constraints);
            if pieces.len() > MOST_PIECES {
                return Err(
                    Failure::Limit(Limit::Size("convex pieces of the query", MOST_PIECES)).into()
                );
            }
        }
        Ok(pieces)
    }
}

fn closure(piece: &[Constraint]) -> impl Iterator<Item = Constraint> {
    piece.iter().map(|constraint| Constraint { bound: constraint.bound.closure(), ..*constraint })
}
