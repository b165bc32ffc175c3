//! Whether a clock grows beyond every bound.
//!
//! The spare clock ticks whenever a period has passed. A clock is unbounded exactly if the graph of
//! symbolic states has a cycle with a tick from which its predicate can be reached, with no reset of
//! the clock on either.

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, EdgeRef, Reversed};
use timedart_network::{Reset, Word};

use super::{Finding, Strategy, WorkSlice};
use crate::answer::Failure;
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::expander::{IntegerFallback, StateExpander};
use crate::goal::{CompiledCondition, ConditionEvaluator, ConditionValue, GoalId, MeasuredClock};
use crate::job::StrategySetup;
use crate::space::{ClockSets, ClockTransition, SourceStates, StateBatch, VectorBlock};

/// About what a node costs besides its words, with its edges.
const NODE_BYTES: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClockGrowth {
    /// On the way it takes every value from this one on.
    Unbounded {
        from: i64,
    },
    Bounded,
    /// The graph is larger than was allowed.
    Unsettled,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum EdgeKind {
    Tick,
    Other,
}

pub(super) struct ClockGrowthSearch<'j> {
    expander: StateExpander<'j>,
    evaluator: ConditionEvaluator<'j>,
    fallback: IntegerFallback,
    condition: CompiledCondition,
    probe: MeasuredClock,
    graph: TickGraph,
    /// The nodes that have been expanded, and how many may be.
    expanded: usize,
    allowance: usize,
    largest_reset: i64,
}

#[derive(Default)]
struct TickGraph {
    nodes: IndexSet<(Vec<Word>, Vec<VectorBlock>), RandomState>,
    /// Only the edges that do not reset the clock.
    links: DiGraph<(), EdgeKind>,
    /// The nodes in which the predicate holds somewhere.
    targets: Vec<NodeIndex>,
    counters: SearchCounters,
}

impl<'j> ClockGrowthSearch<'j> {
    pub(super) fn new(
        setup: &StrategySetup<'j>,
        probe: MeasuredClock,
        allowance: usize,
        budget: &Budget,
    ) -> SearchResult<Self> {
        let (mut expander, mut graph) = (setup.expander(budget), TickGraph::default());
        expander.initial(|successor| {
            graph.add(None, &successor.transition.target, successor.symbolic.state, budget)
        })?;
        Ok(ClockGrowthSearch {
            expander,
            evaluator: setup.evaluator(),
            fallback: setup.fallback,
            condition: setup.job.goals.get(GoalId(0)).condition,
            probe,
            graph,
            expanded: 0,
            allowance,
            largest_reset: setup.job.automaton.network().clock(probe.clock).initial.into(),
        })
    }

    fn expand(&mut self, from: NodeIndex, budget: &Budget) -> SearchResult {
        let (discrete, state) = self.graph.nodes[from.index()].clone();
        self.expander.enter(&discrete)?;
        let (StateExpander { successors, space, inexact, .. }, states) =
            (&mut self.expander, StateBatch::of(&state));
        let held = SourceStates(&**space, states);
        if let ConditionValue::Holds(formula, doubt) =
            self.evaluator.read(self.condition, successors, &held, budget)?
        {
            doubt.map_or(Ok(()), |reason| self.fallback.note_inexact(inexact, reason))?;
            self.graph.targets.extend(held.find(&formula, budget)?.map(|_| from));
        }
        let (guard, resets) =
            (&[self.probe.tick()], &[Reset { clock: self.probe.spare, value: 0 }]);
        let mut ticks = 0;
        space.post(
            states,
            ClockTransition { guard, resets, to: successors.context() },
            &mut |_, symbolic| {
                ticks += 1;
                self.graph.add(Some((from, EdgeKind::Tick)), &discrete, symbolic.state, budget)
            },
        )?;
        self.graph.counters.fanned += u64::saturating_sub(ticks, 1);
        let failing = self.expander.expand(states, |successor| {
            let reset =
                successor.transition.resets.iter().find(|reset| reset.clock == self.probe.clock);
            self.largest_reset =
                self.largest_reset.max(reset.map_or(0, |reset| reset.value.into()));
            let link = reset.is_none().then_some((from, EdgeKind::Other));
            self.graph.add(link, &successor.transition.target, successor.symbolic.state, budget)
        })?;
        self.graph.counters += self.expander.take_counters();
        failing.map_or(Ok(()), |failing| Err(Failure::Fault(failing.fault).into()))
    }
}

impl Strategy for ClockGrowthSearch<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Vec<(GoalId, Finding)>> {
        let until = self.graph.counters.work() + slice.work;
        while self.expanded < self.graph.nodes.len().min(self.allowance) {
            if self.graph.counters.work() >= until {
                return Ok(Vec::new());
            }
            self.expand(NodeIndex::new(self.expanded), &slice.budget)?;
            self.expanded += 1;
        }
        let growth = match (self.graph.pumps(), self.expander.inexact) {
            (true, _) => ClockGrowth::Unbounded { from: self.largest_reset },
            (false, _) if self.expanded < self.graph.nodes.len() => ClockGrowth::Unsettled,
            (false, Some(reason)) => return Err(Failure::Inexact(reason).into()),
            (false, None) => ClockGrowth::Bounded,
        };
        Ok(vec![(GoalId(0), Finding::Growth(growth))])
    }

    fn counters(&self) -> SearchCounters {
        self.graph.counters
    }
}

impl TickGraph {
    fn add(
        &mut self,
        link: Option<(NodeIndex, EdgeKind)>,
        discrete: &[Word],
        state: &[VectorBlock],
        budget: &Budget,
    ) -> SearchResult {
        let (index, is_new) = self.nodes.insert_full((discrete.to_vec(), state.to_vec()));
        if is_new {
            self.links.add_node(());
            self.counters.bytes += (NODE_BYTES + size_of_val(discrete) + size_of_val(state)) as i64;
            budget.check(self.counters.bytes as usize)?;
        }
        link.inspect(|&(from, link)| _ = self.links.add_edge(from, NodeIndex::new(index), link));
        Ok(())
    }

    /// Whether a tick lies on a cycle that leads to a target.
    fn pumps(&self) -> bool {
        let mut component = vec![0; self.links.node_count()];
        for (number, members) in kosaraju_scc(&self.links).into_iter().enumerate() {
            members.into_iter().for_each(|member| component[member.index()] = number);
        }
        let backwards = Reversed(&self.links);
        let mut walk = Dfs::empty(backwards);
        walk.stack.extend(&self.targets);
        std::iter::from_fn(|| walk.next(backwards)).any(|node| {
            let mut ticks = self.links.edges(node).filter(|edge| *edge.weight() == EdgeKind::Tick);
            ticks.any(|tick| component[tick.target().index()] == component[node.index()])
        })
    }
}
