//! One thread's depth-first search for a cycle, an endless delay or a deadlock.

use fastrand::Rng;
use hashbrown::HashTable;
use timedart_network::{Ending, Word};
use timedart_product::{ClockFormula, hash_words};

use super::graph::{LivenessGraph, PathEndCheck};
use super::parts::StateInConvexPart;
use super::triggers::TriggeredState;
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::expander::StateExpander;
use crate::job::StrategySetup;
use crate::space::VectorBlock;
use crate::store::{PassedWaiting, StateId, StoreAccess, SymbolicStateList};

/// One thread's depth-first search for a maximal path. It is aligned so that two share no cache line.
#[repr(align(128))]
pub(super) struct CycleSearch<'j> {
    pub(super) expander: StateExpander<'j>,
    /// The position of the start state that this thread is searching from, or `None` if it is idle.
    pub(super) root: Option<usize>,
    graph: LivenessGraph<'j>,
    nodes: DepthFirstNodeStore,
    frames: Vec<DepthFirstFrame>,
    /// A hash set of the nodes on the stack, each given by its depth, to detect cycles.
    on_stack: HashTable<usize>,
    /// Threads after the first take successors in random order, so that they finish different states.
    rng: Option<Rng>,
    state: Vec<VectorBlock>,
    /// This thread's work, and the states that it has added to the shared set of finished states.
    pub(super) counters: SearchCounters,
}

/// Stores the nodes that are on the stack, and their successors that are still to be tried.
struct DepthFirstNodeStore {
    access: StoreAccess,
    /// The clock values of the nodes.
    entries: SymbolicStateList,
    untried: Vec<DepthFirstNode>,
    /// Whether each stored discrete state is followed by the number of its convex part.
    has_parts: bool,
    with_part: Vec<Word>,
}

/// A node of the liveness graph that is on the depth-first stack, or is still to be tried.
#[derive(Clone, Copy)]
struct DepthFirstNode {
    discrete: StateId,
    /// The position of the node's dart or zone in `entries`.
    entry: usize,
    /// The node's position among the successors of its parent, from which the path is rebuilt for
    /// the trace.
    ordinal: usize,
}

/// A node on the depth-first stack.
struct DepthFirstFrame {
    node: DepthFirstNode,
    hash: u64,
    /// The lengths of `entries` and `untried` before the node's successors were added. Backtracking
    /// truncates them to these lengths.
    entries: usize,
    untried: usize,
}

/// The result so far of the depth-first search from one start state.
pub(super) enum CycleSearchOutcome {
    Paused,
    /// No maximal path from the start state stays within the condition.
    Finished,
    /// A maximal path has been found. Each of its steps is given by its position among the
    /// successors of the node before.
    Found(Vec<usize>, MaximalPathEnd),
    /// A state may be deadlocked, and the L and U bounds are too coarse to tell.
    Imprecise,
}

/// What makes a path maximal.
pub(super) enum MaximalPathEnd {
    /// The path closes a loop: its last node equals the one that it had reached after the given
    /// number of steps.
    Loop(usize),
    /// The path ends in a deadlock or an endless delay, at clock values that satisfy the formula.
    Dead(ClockFormula, Ending),
}

impl DepthFirstNodeStore {
    /// Gives a function that adds each successor of one node to the untried ones.
    fn collector(
        &mut self,
        finished: &PassedWaiting,
        counters: &mut SearchCounters,
    ) -> impl FnMut(StateInConvexPart) -> SearchResult {
        let first = self.untried.len();
        move |StateInConvexPart { transition, part, symbolic, .. }| {
            let mut discrete = &transition.target;
            if self.has_parts {
                discrete.clone_into(&mut self.with_part);
                self.with_part.push(part as Word);
                discrete = &self.with_part;
            }
            self.untried.push(DepthFirstNode {
                discrete: self.access.intern(finished, discrete, counters)?,
                entry: self.entries.end(),
                ordinal: self.untried.len() - first,
            });
            self.entries.push(symbolic.into());
            Ok(())
        }
    }
}

impl<'j> CycleSearch<'j> {
    pub(super) fn new(
        setup: &StrategySetup<'j>,
        finished: &PassedWaiting,
        number: usize,
        budget: &Budget,
    ) -> Self {
        let graph = LivenessGraph::new(setup, budget);
        CycleSearch {
            expander: setup.caching_expander(finished, budget),
            root: None,
            nodes: DepthFirstNodeStore {
                access: setup.access(finished),
                entries: SymbolicStateList::default(),
                untried: Vec::new(),
                has_parts: graph.is_timed,
                with_part: Vec::new(),
            },
            graph,
            frames: Vec::new(),
            on_stack: HashTable::new(),
            rng: (number > 0).then(|| Rng::with_seed(number as u64)),
            state: Vec::new(),
            counters: SearchCounters::default(),
        }
    }

    /// The memory that this thread's depth-first stack takes.
    pub(super) fn bytes(&self) -> usize {
        self.nodes.entries.bytes()
            + self.nodes.untried.capacity() * size_of::<DepthFirstNode>()
            + self.frames.capacity() * size_of::<DepthFirstFrame>()
            + self.on_stack.allocation_size()
    }

    /// Starts a depth-first search. For `p --> q` it starts from a reachable state that satisfies
    /// `p`, and otherwise from the initial state.
    pub(super) fn start(
        &mut self,
        root: usize,
        triggered: Option<TriggeredState>,
        finished: &PassedWaiting,
    ) -> SearchResult {
        self.root = Some(root);
        self.nodes.entries.truncate(0);
        let mut collector = self.nodes.collector(finished, &mut self.counters);
        match triggered {
            None => self.graph.initial_nodes(&mut self.expander, &mut collector)?,
            Some(TriggeredState { discrete, clock_values, .. }) => {
                self.expander.enter(discrete)?;
                self.graph.triggered_nodes(&mut self.expander, clock_values, &mut collector)?;
            }
        }
        drop(collector);
        self.counters.effort += 4;
        self.order_from(0);
        Ok(())
    }

    /// Drops this thread's depth-first stack, once another thread has finished the search from the
    /// same start state.
    pub(super) fn abandon(&mut self) {
        self.root = None;
        self.frames.clear();
        self.on_stack.clear();
        self.nodes.untried.clear();
    }

    /// Puts the successors from position `first` on in the order in which they will be tried, which
    /// is from the end. The first thread reverses them to keep the model's order, and the others
    /// shuffle them.
    fn order_from(&mut self, first: usize) {
        match &mut self.rng {
            None => self.nodes.untried[first..].reverse(),
            Some(rng) => rng.shuffle(&mut self.nodes.untried[first..]),
        }
    }

    /// Takes up to the given number of steps. `finished` holds the states from which no maximal
    /// path starts.
    pub(super) fn proceed(
        &mut self,
        steps: usize,
        finished: &PassedWaiting,
        budget: &Budget,
    ) -> SearchResult<CycleSearchOutcome> {
        for _ in 0..steps {
            budget.poll()?;
            if self.nodes.untried.len() == self.frames.last().map_or(0, |frame| frame.untried) {
                let Some(frame) = self.frames.pop() else {
                    self.root = None;
                    return Ok(CycleSearchOutcome::Finished);
                };
                self.retreat(&frame, finished)?;
            } else if let Some(node) = self.nodes.untried.pop()
                && let Some(progress) = self.descend(node, finished, budget)?
            {
                return Ok(progress);
            }
        }
        Ok(CycleSearchOutcome::Paused)
    }

    fn retreat(&mut self, frame: &DepthFirstFrame, finished: &PassedWaiting) -> SearchResult {
        if let Ok(entry) = self.on_stack.find_entry(frame.hash, |&depth| depth == self.frames.len())
        {
            entry.remove();
        }
        let DepthFirstNodeStore { access, entries, .. } = &mut self.nodes;
        let symbolic = entries.get(frame.node.entry).symbolic;
        access.insert(finished, frame.node.discrete, symbolic, &mut self.counters)?;
        entries.truncate(frame.entries);
        Ok(())
    }

    fn descend(
        &mut self,
        node: DepthFirstNode,
        finished: &PassedWaiting,
        budget: &Budget,
    ) -> SearchResult<Option<CycleSearchOutcome>> {
        let DepthFirstNodeStore { entries, access, has_parts, untried, .. } = &mut self.nodes;
        let symbolic = entries.get(node.entry).symbolic;
        if access.is_covered(finished, node.discrete, &symbolic, &mut self.counters) {
            return Ok(None);
        }
        let hash = hash_words(&[node.discrete.number(), hash_words(symbolic.state.as_flattened())]);
        let is_same = |&depth: &usize| {
            let known = self.frames[depth].node;
            known.discrete == node.discrete
                && entries.get(known.entry).symbolic.state == symbolic.state
        };
        if let Some(&depth) = self.on_stack.find(hash, is_same) {
            return Ok(Some(self.found(node, MaximalPathEnd::Loop(depth + 1))));
        }
        let stored = access.decode(finished, node.discrete);
        let (discrete, part) = stored.split_at(stored.len() - usize::from(*has_parts));
        let part = part.first().map_or(0, |&part| part as usize);
        let frame = DepthFirstFrame { node, hash, entries: entries.end(), untried: untried.len() };
        symbolic.state.clone_into(&mut self.state);
        self.expander.enter(discrete)?;
        // The successors are computed before the test for deadlock, so that the test can reuse the
        // transitions that have been fired.
        let expanded = self.graph.successors(
            &mut self.expander,
            (part, &self.state),
            &mut self.nodes.collector(finished, &mut self.counters),
        );
        let path_end = self.graph.path_end(&mut self.expander, (part, &self.state), budget)?;
        self.counters += self.expander.take_counters();
        match path_end {
            PathEndCheck::Yes(last, ending) => {
                return Ok(Some(self.found(node, MaximalPathEnd::Dead(last, ending))));
            }
            PathEndCheck::Imprecise => return Ok(Some(CycleSearchOutcome::Imprecise)),
            PathEndCheck::No => expanded?,
        }
        self.order_from(frame.untried);
        self.frames.push(frame);
        self.on_stack.insert_unique(hash, self.frames.len() - 1, |&depth| self.frames[depth].hash);
        Ok(None)
    }

    fn found(&self, last: DepthFirstNode, end: MaximalPathEnd) -> CycleSearchOutcome {
        let nodes = self.frames.iter().map(|frame| frame.node).chain([last]);
        CycleSearchOutcome::Found(nodes.map(|node| node.ordinal).collect(), end)
    }
}
