//! One thread's depth-first search for a cycle, an endless delay or a deadlock.

use fastrand::Rng;
use hashbrown::HashTable;
use timedart_network::{Ending, Word};
use timedart_product::{ClockFormula, StatePacker, StatePacking, hash_words};

use super::graph::{DeadEnd, LivenessGraph};
use super::parts::ConfinedState;
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::expander::StateExpander;
use crate::job::StrategySetup;
use crate::space::VectorBlock;
use crate::store::{BufferedState, CoveringTest, PassedWaiting, StateBuffer, shard_of};

pub(super) struct CycleSearch<'j> {
    pub(super) expander: StateExpander<'j>,
    /// The start that it is searching from, while it has one.
    pub(super) root: Option<usize>,
    graph: LivenessGraph<'j>,
    covering: Box<dyn CoveringTest>,
    nodes: StackNodes,
    frames: Vec<StackFrame>,
    /// The depths of the frames, by their nodes.
    on_stack: HashTable<usize>,
    /// Threads after the first take successors in random order, so that they finish different states.
    rng: Option<Rng>,
    state: Vec<VectorBlock>,
    /// What it has added to the finished states, and all that it has done.
    pub(super) counters: SearchCounters,
}

/// The nodes of the stack, and their successors that have not been tried.
struct StackNodes {
    packer: StatePacker,
    entries: StateBuffer,
    untried: Vec<StackNode>,
    /// Whether a row ends with the number of a part.
    has_parts: bool,
    row: Vec<Word>,
}

#[derive(Clone, Copy)]
struct StackNode {
    entry: usize,
    /// Its position among its parent's successors.
    ordinal: usize,
}

struct StackFrame {
    node: StackNode,
    hash: u64,
    /// The lengths of `entries` and `untried` before its successors.
    entries: usize,
    untried: usize,
}

/// How a search from one start has ended, or that it has not.
pub(super) enum SearchProgress {
    Paused,
    /// There is no maximal path from the start.
    Finished,
    /// There is one, through these successors.
    Found(Vec<usize>, PathEnd),
    Imprecise,
}

pub(super) enum PathEnd {
    /// The last node is the one after so many steps.
    Loop(usize),
    Dead(ClockFormula, Ending),
}

impl StackNodes {
    /// Gives a function that adds the successors of one node.
    fn collector(&mut self) -> impl FnMut(ConfinedState) -> SearchResult {
        let first = self.untried.len();
        move |ConfinedState { transition, part, symbolic, .. }| {
            self.untried
                .push(StackNode { entry: self.entries.end(), ordinal: self.untried.len() - first });
            let mut row = self.packer.pack(&transition.target);
            if self.has_parts {
                row.clone_into(&mut self.row);
                self.row.push(part as Word);
                row = &self.row;
            }
            self.entries.push(BufferedState::new(row, symbolic, None));
            Ok(())
        }
    }
}

impl<'j> CycleSearch<'j> {
    pub(super) fn new(
        setup: &StrategySetup<'j>,
        packing: &StatePacking,
        number: usize,
        budget: &Budget,
    ) -> Self {
        let graph = LivenessGraph::new(setup, budget);
        let (entries, untried, row) = Default::default();
        CycleSearch {
            expander: setup.expander(budget),
            root: None,
            nodes: StackNodes {
                packer: packing.packer(),
                entries,
                untried,
                has_parts: graph.is_timed,
                row,
            },
            graph,
            covering: setup.covering(),
            frames: Vec::new(),
            on_stack: HashTable::new(),
            rng: (number > 0).then(|| Rng::with_seed(number as u64)),
            state: Vec::new(),
            counters: SearchCounters::default(),
        }
    }

    /// The memory of its stack.
    pub(super) fn bytes(&self) -> usize {
        self.nodes.entries.bytes()
            + self.nodes.untried.capacity() * size_of::<StackNode>()
            + self.frames.capacity() * size_of::<StackFrame>()
            + self.on_stack.allocation_size()
    }

    /// Starts a search from a state with the trigger, or else from the initial state.
    pub(super) fn start(&mut self, root: usize, triggered: Option<BufferedState>) -> SearchResult {
        self.root = Some(root);
        self.nodes.entries.truncate(0);
        match triggered {
            None => self.graph.initial_nodes(&mut self.expander, &mut self.nodes.collector())?,
            Some(BufferedState { row, symbolic, .. }) => {
                self.expander.enter(row)?;
                self.graph.triggered_nodes(
                    &mut self.expander,
                    symbolic.state,
                    &mut self.nodes.collector(),
                )?;
            }
        }
        self.counters.effort += 4;
        self.order_from(0);
        Ok(())
    }

    /// Gives up a search that another thread has finished.
    pub(super) fn abandon(&mut self) {
        self.root = None;
        self.frames.clear();
        self.on_stack.clear();
        self.nodes.untried.clear();
    }

    /// The last in `untried` is tried first.
    fn order_from(&mut self, first: usize) {
        match &mut self.rng {
            None => self.nodes.untried[first..].reverse(),
            Some(rng) => rng.shuffle(&mut self.nodes.untried[first..]),
        }
    }

    /// Takes up to so many steps. `finished` has the states that are known to have no maximal path.
    pub(super) fn proceed(
        &mut self,
        steps: usize,
        finished: &PassedWaiting,
        budget: &Budget,
    ) -> SearchResult<SearchProgress> {
        for _ in 0..steps {
            budget.poll()?;
            if self.nodes.untried.len() == self.frames.last().map_or(0, |frame| frame.untried) {
                let Some(frame) = self.frames.pop() else {
                    self.root = None;
                    return Ok(SearchProgress::Finished);
                };
                self.retreat(&frame, finished)?;
            } else if let Some(node) = self.nodes.untried.pop()
                && let Some(progress) = self.descend(node, finished, budget)?
            {
                return Ok(progress);
            }
        }
        Ok(SearchProgress::Paused)
    }

    fn retreat(&mut self, frame: &StackFrame, finished: &PassedWaiting) -> SearchResult {
        if let Ok(entry) = self.on_stack.find_entry(frame.hash, |&depth| depth == self.frames.len())
        {
            entry.remove();
        }
        let (entry, _) = self.nodes.entries.get(frame.node.entry);
        let mut shard = finished.lock(shard_of(entry.hash, finished.shards()));
        let bytes = shard.bytes();
        shard.insert(&entry, &mut *self.covering, &mut self.counters)?;
        self.counters.bytes += shard.bytes() as i64 - bytes as i64;
        self.nodes.entries.truncate(frame.entries);
        Ok(())
    }

    /// Whether a finished state covers a node.
    fn is_finished(&mut self, node: StackNode, finished: &PassedWaiting) -> SearchResult<bool> {
        let (entry, _) = self.nodes.entries.get(node.entry);
        let mut shard = finished.lock(shard_of(entry.hash, finished.shards()));
        let bytes = shard.bytes();
        let is_covered = shard.covers(&entry, &mut *self.covering, &mut self.counters);
        self.counters.bytes += shard.bytes() as i64 - bytes as i64;
        is_covered
    }

    fn descend(
        &mut self,
        node: StackNode,
        finished: &PassedWaiting,
        budget: &Budget,
    ) -> SearchResult<Option<SearchProgress>> {
        if self.is_finished(node, finished)? {
            return Ok(None);
        }
        let StackNodes { entries, packer, has_parts, untried, .. } = &mut self.nodes;
        let (entry, _) = entries.get(node.entry);
        let hash = entry.hash ^ hash_words(entry.symbolic.state.as_flattened());
        let is_same = |&depth: &usize| {
            let (known, _) = entries.get(self.frames[depth].node.entry);
            known.row == entry.row && known.symbolic.state == entry.symbolic.state
        };
        if let Some(&depth) = self.on_stack.find(hash, is_same) {
            return Ok(Some(self.found(node, PathEnd::Loop(depth + 1))));
        }
        let (row, part) = entry.row.split_at(entry.row.len() - usize::from(*has_parts));
        let part = part.first().map_or(0, |&part| part as usize);
        let frame = StackFrame { node, hash, entries: entries.end(), untried: untried.len() };
        entry.symbolic.state.clone_into(&mut self.state);
        self.expander.enter(packer.unpack(row))?;
        // Successors come first, so that the look for a deadlock finds the transitions already fired.
        let expanded = self.graph.successors(
            &mut self.expander,
            (part, &self.state),
            &mut self.nodes.collector(),
        );
        let dead_end = self.graph.dead_end(&mut self.expander, (part, &self.state), budget)?;
        self.counters += self.expander.take_counters();
        match dead_end {
            DeadEnd::Yes(last, ending) => {
                return Ok(Some(self.found(node, PathEnd::Dead(last, ending))));
            }
            DeadEnd::Imprecise => return Ok(Some(SearchProgress::Imprecise)),
            DeadEnd::No => expanded?,
        }
        self.order_from(frame.untried);
        self.frames.push(frame);
        self.on_stack.insert_unique(hash, self.frames.len() - 1, |&depth| self.frames[depth].hash);
        Ok(None)
    }

    fn found(&self, last: StackNode, end: PathEnd) -> SearchProgress {
        let nodes = self.frames.iter().map(|frame| frame.node).chain([last]);
        SearchProgress::Found(nodes.map(|node| node.ordinal).collect(), end)
    }
}
