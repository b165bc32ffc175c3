//! Whether a clock grows beyond every bound.
//!
//! The spare clock ticks whenever a period has passed. A clock is unbounded exactly if the graph of
//! symbolic states has a cycle with a tick from which its predicate can be reached, with no reset of
//! the clock on either.

use std::sync::OnceLock;

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, EdgeRef, Reversed};
use timedart_network::{Relation, Reset};
use timedart_product::{Constraint, LocationId};

use super::extremum::Gauge;
use super::inner::{State, Stepper, shape_of};
use crate::budget::{Budget, Flow};
use crate::search::{Advice, Doubt, Job, Observer, Visit};
use crate::space::Jump;
use crate::{Checker, Failure};

/// About what a node costs, with its edges.
const NODE_BYTES: i64 = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Growth {
    /// On the way it takes every value from this one on.
    Unbounded {
        from: i64,
    },
    Bounded,
    /// The graph is larger than was allowed.
    Unsettled,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Link {
    Tick,
    Other,
}

struct Graph<'q> {
    gauge: Gauge<'q>,
    tick: Constraint,
    nodes: IndexSet<(LocationId, State), RandomState>,
    /// Only the edges that do not reset the clock.
    links: DiGraph<(), Link>,
    /// The nodes in which the predicate holds somewhere.
    targets: Vec<NodeIndex>,
    largest_reset: i64,
}

impl Checker<'_> {
    /// Builds no more than `allowance` nodes to tell.
    pub(super) fn growth(
        &mut self,
        gauge: Gauge,
        allowance: usize,
        budget: &Budget,
    ) -> Result<Growth, Failure> {
        let mut job = Job::new(&self.options, vec![gauge.when]).alone();
        // Any period will do, and a long one splits the fewest states.
        let period = job.bounds(&self.automaton).largest_constant().max(1);
        let tick = Constraint::new(self.automaton.spare_clock(), Relation::GreaterEqual, period);
        job.constraints.push(tick);
        let largest_reset = self.automaton.network().clock(gauge.clock).initial.into();
        let (growth, doubt) = (OnceLock::new(), Doubt::new());
        let watch = || -> Observer {
            Box::new(|visit| {
                let nodes = IndexSet::default();
                let graph = Graph {
                    gauge,
                    tick,
                    nodes,
                    links: DiGraph::new(),
                    targets: Vec::new(),
                    largest_reset,
                };
                _ = growth.set(graph.build(visit, allowance, &doubt)?);
                Ok(Advice::Prune)
            })
        };
        self.search(job, budget, &watch).conclusive(&doubt)?;
        Ok(growth.get().copied().unwrap_or(Growth::Unsettled))
    }
}

impl Graph<'_> {
    fn build(mut self, visit: &mut Visit, allowance: usize, doubt: &Doubt) -> Flow<Growth> {
        let mut stepper = Stepper::default();
        self.node(visit.location, visit.states.blocks.into());
        let mut next = 0;
        while let Some((location, state)) =
            self.nodes.get_index(next).filter(|_| next < allowance).cloned()
        {
            let known = self.nodes.len();
            self.expand(visit, &mut stepper, NodeIndex::new(next), location, &state, doubt)?;
            stepper.pending.bytes +=
                (NODE_BYTES + size_of_val(&*state) as i64) * (self.nodes.len() - known) as i64;
            stepper.expanded(visit)?;
            next += 1;
        }
        let complete = next == self.nodes.len();
        Ok(match self.pumps() {
            true => Growth::Unbounded { from: self.largest_reset },
            false if complete => Growth::Bounded,
            false => Growth::Unsettled,
        })
    }

    fn node(&mut self, location: LocationId, state: State) -> NodeIndex {
        let (index, new) = self.nodes.insert_full((location, state));
        if new { self.links.add_node(()) } else { NodeIndex::new(index) }
    }

    fn link(
        &mut self,
        from: NodeIndex,
        location: LocationId,
        states: impl IntoIterator<Item = State>,
        link: Option<Link>,
    ) {
        for state in states {
            let to = self.node(location, state);
            link.map(|link| self.links.add_edge(from, to, link));
        }
    }

    fn expand(
        &mut self,
        visit: &mut Visit,
        stepper: &mut Stepper,
        from: NodeIndex,
        location: LocationId,
        state: &State,
        doubt: &Doubt,
    ) -> Flow {
        let shape = shape_of(visit, location)?;
        let formula = visit.formula(location, &shape, self.gauge.when, doubt)?;
        visit.space.leave(&shape);
        if visit.space.meets(state, &formula, visit.budget)? {
            self.targets.push(from);
        }
        let tick = Jump {
            guard: &[self.tick],
            resets: &[Reset { clock: self.tick.clock, value: 0 }],
            to: &shape,
        };
        self.link(from, location, stepper.post(visit, state, tick)?, Some(Link::Tick));
        self.link(from, location, stepper.wait(visit, state)?, Some(Link::Other));
        stepper.each_step(visit, location, state, |stepper, visit, step, target, to| {
            let reset = step.resets.iter().find(|reset| reset.clock == self.gauge.clock);
            self.largest_reset =
                self.largest_reset.max(reset.map_or(0, |reset| reset.value.into()));
            let states = stepper.post(
                visit,
                state,
                Jump { guard: step.guard, resets: step.resets, to: &to },
            )?;
            self.link(from, target, states, reset.is_none().then_some(Link::Other));
            Ok(())
        })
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
            let mut ticks = self.links.edges(node).filter(|edge| *edge.weight() == Link::Tick);
            ticks.any(|tick| component[tick.target().index()] == component[node.index()])
        })
    }
}
