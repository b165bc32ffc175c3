//! Proves that no maximal path stays within a condition, which settles `E[]`, `A<>` and `-->`.
//!
//! A depth-first search follows the steps before and after which the condition holds. It *finishes* a
//! polyhedron if no maximal path can end in it and all of its successors are included in finished
//! ones. The order of finishing then decreases along every run, so no run stays for ever.
//!
//! The condition is not checked in the middle of a delay. That over-approximates the paths, so this
//! search only gives proofs, and leaves finding a path to the other strategies.

use std::collections::HashMap;

use timedart_network::Word;
use timedart_product::{
    BoundSide, ClockContext, ClockFormula, DifferenceConstraint, FinalOrAllDeadlocks, PredicateId,
};

use super::graph::{PolyhedronGraph, PolyhedronSuccessor};
use super::polyhedron::Polyhedron;
use super::reachability::visit_all;
use crate::answer::{Failure, StopwatchUncertainty};
use crate::budget::SearchResult;

struct PolyhedraCycleSearch {
    stays: PredicateId,
    visited: HashMap<Vec<Word>, VisitedPolyhedra>,
    tasks: Vec<DepthFirstTask>,
    bytes: usize,
}

/// The polyhedra of one discrete state.
#[derive(Default)]
struct VisitedPolyhedra {
    on_stack: Vec<Polyhedron>,
    finished: Vec<Polyhedron>,
}

/// A step of the search that is still to be done, in some discrete state.
enum DepthFirstTask {
    /// Keep the valuations that satisfy the condition which the path must stay within, and let time
    /// pass from them.
    Delay(Vec<Word>, Polyhedron),
    /// Push a polyhedron, which already includes its delays, on the stack, and search its
    /// successors.
    Visit(Vec<Word>, Polyhedron),
    /// All successors of the state's topmost polyhedron on the stack have been searched.
    Finish(Vec<Word>),
}

/// Succeeds only if no maximal path stays within a condition, from the initial state or else from any
/// reachable state in which `trigger` holds.
pub(super) fn refute(
    graph: &mut PolyhedronGraph,
    trigger: Option<PredicateId>,
    stays: PredicateId,
) -> SearchResult {
    let mut search =
        PolyhedraCycleSearch { stays, visited: HashMap::new(), tasks: Vec::new(), bytes: 0 };
    if let Some(trigger) = trigger {
        visit_all(graph, |graph, valuations| {
            for part in valuations.parts(&graph.formula(trigger)?, graph.operations)? {
                search.bytes += part.bytes();
                search.tasks.push(DepthFirstTask::Delay(graph.successors.state().to_vec(), part));
            }
            graph.operations.budget.check(search.bytes)
        })?;
    } else {
        let PolyhedronSuccessor { transition, valuations } = graph.initial()?;
        search.tasks.push(DepthFirstTask::Delay(transition.target, valuations));
    }
    while let Some(task) = search.tasks.pop() {
        match task {
            DepthFirstTask::Delay(state, valuations) => search.delay(graph, state, &valuations)?,
            DepthFirstTask::Visit(state, valuations) => search.visit(graph, state, valuations)?,
            DepthFirstTask::Finish(state) => {
                let visited = search.visited.entry(state).or_default();
                visited.finished.extend(visited.on_stack.pop());
            }
        }
    }
    Ok(())
}

impl PolyhedraCycleSearch {
    fn delay(
        &mut self,
        graph: &mut PolyhedronGraph,
        state: Vec<Word>,
        valuations: &Polyhedron,
    ) -> SearchResult {
        graph.enter(&state)?;
        let context = graph.successors.context().clone();
        let visits = self.visited.get(&state).map_or(0, |it| it.on_stack.len() + it.finished.len());
        for part in valuations.parts(&graph.formula(self.stays)?, graph.operations)? {
            for delayed in graph.delay(part, &context, visits)? {
                self.tasks.push(DepthFirstTask::Visit(state.clone(), delayed));
            }
        }
        Ok(())
    }

    fn visit(
        &mut self,
        graph: &mut PolyhedronGraph,
        state: Vec<Word>,
        valuations: Polyhedron,
    ) -> SearchResult {
        let visited = self.visited.entry(state.clone()).or_default();
        for finished in &visited.finished {
            if finished.includes(&valuations, graph.operations)? {
                return Ok(());
            }
        }
        // A polyhedron that includes one of its ancestors on the stack closes a cycle, since the
        // same steps can be taken from it again.
        for ancestor in &visited.on_stack {
            if valuations.includes(ancestor, graph.operations)? {
                return Err(Failure::from(StopwatchUncertainty::Path).into());
            }
        }
        graph.enter(&state)?;
        let stays = graph.formula(self.stays)?;
        let path_ends = if graph.successors.context().is_unbounded() {
            stays.map(&|atom| after_endless_delay(atom, graph.successors.context()))
        } else {
            stays.clone().and(graph.successors.deadlocks(FinalOrAllDeadlocks::Final, None)?)
        };
        if valuations.meets(&path_ends, graph.operations)? {
            return Err(Failure::from(StopwatchUncertainty::Path).into());
        }

        self.bytes += valuations.bytes() + size_of_val(&*state);
        self.tasks.push(DepthFirstTask::Finish(state));
        for part in valuations.parts(&stays, graph.operations)? {
            for PolyhedronSuccessor { transition, valuations } in
                graph.expand(&part)?.without_error()?
            {
                self.bytes += valuations.bytes() + size_of_val(&*transition.target);
                self.tasks.push(DepthFirstTask::Delay(transition.target, valuations));
            }
        }
        visited.on_stack.push(valuations);
        graph.operations.budget.check(self.bytes)
    }
}

/// Over-approximates the valuations from which a clock constraint holds after every long enough
/// delay. A running clock eventually meets every lower bound and no upper bound, and a stopped
/// clock keeps its value.
fn after_endless_delay(atom: DifferenceConstraint, context: &ClockContext) -> ClockFormula {
    let Some(constraint) = atom.single() else { return true.into() };
    match context.clock(constraint.clock) {
        Some(active) if active.stopped => constraint.into(),
        Some(_) => (constraint.side == BoundSide::Lower).into(),
        None => true.into(),
    }
}
