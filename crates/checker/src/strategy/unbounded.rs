//! Decides whether a clock is unbounded, for `sup` and `bounds` queries.
//!
//! An extra clock adds a "tick" edge to the graph of symbolic states whenever a fixed period has
//! passed, and is then reset. The measured clock is unbounded exactly if the graph has a cycle with a
//! tick from which the query's predicate can be reached, and neither the cycle nor that path resets
//! the clock.

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, EdgeRef, Reversed};
use timedart_network::{Reset, Word};

use super::{Finding, Strategy, WorkSlice};
use crate::answer::{Failure, Statistics};
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::expander::{IntegerFallback, StateExpander};
use crate::goal::Objective;
use crate::goal::{CompiledCondition, ConditionEvaluator, ConditionValue, GoalId, MeasuredClock};
use crate::job::StrategySetup;
use crate::space::{ClockTransition, ExpandedStates, StateBatch, ValuationSets, VectorBlock};

/// About the bytes that a node and its edges take, besides the state itself.
const NODE_BYTES: usize = 256;

/// Whether a clock can grow beyond every bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClockGrowth {
    /// The clock is unbounded, and takes every value from this one on.
    Unbounded {
        from: i64,
    },
    Bounded,
    /// The search has reached its limit of nodes without finding out whether the clock is bounded.
    Unsettled,
}

/// Whether an edge of the graph stands for a period of time having passed, or for an action.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TickOrAction {
    Tick,
    Action,
}

/// Looks for a cycle in which time passes and the measured clock is not reset. It builds the graph
/// of symbolic states breadth first and without covering, with a tick edge wherever a fixed period
/// has passed.
pub(crate) struct ClockGrowthSearch<'j> {
    setup: StrategySetup<'j>,
    expander: StateExpander<'j>,
    evaluator: ConditionEvaluator<'j>,
    fallback: IntegerFallback,
    condition: CompiledCondition,
    measured: MeasuredClock,
    graph: TickGraph,
    /// How many nodes have been expanded. `allowance` is the most that may be.
    expanded: usize,
    allowance: usize,
    largest_reset: i64,
}

/// The symbolic states reached so far, and the edges between them. An edge is an action, or a
/// *tick*, which marks that a fixed period of time has passed.
#[derive(Default)]
struct TickGraph {
    nodes: IndexSet<(Vec<Word>, Vec<VectorBlock>), RandomState>,
    /// The edges between the nodes, without those that reset the measured clock.
    links: DiGraph<(), TickOrAction>,
    /// The nodes that have a clock valuation which satisfies the query's predicate.
    targets: Vec<NodeIndex>,
    counters: SearchCounters,
}

impl<'j> ClockGrowthSearch<'j> {
    pub(crate) fn new(setup: StrategySetup<'j>, budget: &Budget) -> SearchResult<Self> {
        let Objective::Growth(measured, allowance) = setup.job.goals.only().goal.objective else {
            unreachable!("the plan has this search only for such a goal")
        };
        let (mut expander, mut graph) = (setup.expander(budget), TickGraph::default());
        expander.initial(|successor| {
            graph.add(None, &successor.transition.target, successor.symbolic.state, budget)
        })?;
        Ok(ClockGrowthSearch {
            expander,
            evaluator: setup.evaluator(),
            fallback: setup.fallback,
            condition: setup.job.goals.only().condition,
            measured,
            graph,
            expanded: 0,
            allowance,
            largest_reset: setup.job.automaton.network().clock(measured.clock).initial.into(),
            setup,
        })
    }

    fn expand(&mut self, from: NodeIndex, budget: &Budget) -> SearchResult {
        let (discrete, state) = self.graph.nodes[from.index()].clone();
        self.expander.enter(&discrete)?;
        let (StateExpander { successors, space, inexact, .. }, states) =
            (&mut self.expander, StateBatch::of(&state));
        let held = ExpandedStates(&**space, states);
        if let ConditionValue::Holds(formula, inexact_reason) =
            self.evaluator.read(self.condition, successors, &held, budget)?
        {
            if let Some(reason) = inexact_reason {
                self.fallback.note_inexact(inexact, reason)?;
            }
            self.graph.targets.extend(held.find(&formula, budget)?.map(|_| from));
        }
        let (guard, resets) =
            (&[self.measured.tick()], &[Reset { clock: self.measured.spare, value: 0 }]);
        let mut ticks = 0;
        space.post(
            states,
            ClockTransition { guard, resets, to: successors.context() },
            &mut |_, symbolic| {
                ticks += 1;
                self.graph.add(Some((from, TickOrAction::Tick)), &discrete, symbolic.state, budget)
            },
        )?;
        self.graph.counters.fanned += u64::saturating_sub(ticks, 1);
        let failing = self.expander.expand(states, |successor| {
            let reset =
                successor.transition.resets.iter().find(|reset| reset.clock == self.measured.clock);
            self.largest_reset =
                self.largest_reset.max(reset.map_or(0, |reset| reset.value.into()));
            let link = reset.is_none().then_some((from, TickOrAction::Action));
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
        let growth = match (self.graph.has_growing_cycle(), self.expander.inexact) {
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

    fn statistics(&self) -> Statistics {
        self.setup.statistics(&self.counters())
    }
}

impl TickGraph {
    fn add(
        &mut self,
        link: Option<(NodeIndex, TickOrAction)>,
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
        if let Some((from, kind)) = link {
            self.links.add_edge(from, NodeIndex::new(index), kind);
        }
        Ok(())
    }

    /// Whether the graph has a cycle with a tick edge from which a node that satisfies the query's
    /// predicate can be reached. The measured clock is then unbounded.
    fn has_growing_cycle(&self) -> bool {
        let mut component = vec![0; self.links.node_count()];
        for (number, members) in kosaraju_scc(&self.links).into_iter().enumerate() {
            members.into_iter().for_each(|member| component[member.index()] = number);
        }
        let backwards = Reversed(&self.links);
        let mut walk = Dfs::empty(backwards);
        walk.stack.extend(&self.targets);
        std::iter::from_fn(|| walk.next(backwards)).any(|node| {
            let mut ticks =
                self.links.edges(node).filter(|edge| *edge.weight() == TickOrAction::Tick);
            ticks.any(|tick| component[tick.target().index()] == component[node.index()])
        })
    }
}
