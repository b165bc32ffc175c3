//! Breadth-first search of the reachable polyhedra, with inclusion checking.

use std::collections::HashMap;
use std::rc::Rc;

use timedart_network::{Ending, Fault, Word};
use timedart_product::{ClockFormula, Constraint, PredicateId, Transition};

use super::graph::{PolyhedronExpansion, PolyhedronGraph, PolyhedronSuccessor};
use super::polyhedron::Polyhedron;
use crate::answer::Failure;
use crate::budget::{SearchResult, SearchStop};
use crate::trace::SymbolicPath;

/// About the memory of a stored state, without its polyhedron and its discrete state.
const STATE_BYTES: usize = 512;

/// What the search for a target has found.
pub(super) enum ReachabilityResult {
    Unreachable,
    /// A path to the target with the fewest steps.
    Reached(SymbolicPath),
    /// A path to a run-time error in the model or in the target.
    RuntimeError(Box<Fault>, SymbolicPath),
}

/// The states found so far, in the order in which they are expanded.
#[derive(Default)]
struct PolyhedraReachabilitySearch {
    states: Vec<StoredPolyhedron>,
    passed: HashMap<Vec<Word>, PassedPolyhedra>,
    expanded: usize,
    bytes: usize,
}

/// The polyhedra of one discrete state.
#[derive(Default)]
struct PassedPolyhedra {
    /// The states that no later one includes, as positions in [`PolyhedraReachabilitySearch::states`].
    maximal: Vec<usize>,
    /// How many polyhedra have ever been stored for the discrete state, including those that a
    /// later one has replaced.
    visits: usize,
}

struct StoredPolyhedron {
    parent: Option<usize>,
    depth: usize,
    /// The transition from the parent, which holds the discrete state and its clock context.
    arrival: Rc<Transition>,
    valuations: Polyhedron,
    /// Whether another state at the same breadth-first depth includes this one, so that this one
    /// need not be expanded.
    is_covered: bool,
}

/// Searches for a state in which a condition holds, together with a bound on one clock.
pub(super) fn search(
    graph: &mut PolyhedronGraph,
    target: PredicateId,
    within: Option<Constraint>,
) -> SearchResult<ReachabilityResult> {
    let mut search = PolyhedraReachabilitySearch::new(graph)?;
    while let Some(state) = search.enter_next(graph)? {
        let formula = match graph.formula(target).map_err(|stop| *stop) {
            Ok(formula) => formula.and(ClockFormula::all(within)),
            Err(SearchStop::Failed(Failure::Fault(fault))) => {
                let path = search.path_to(state).end(true.into(), Ending::Fault(Vec::new()));
                return Ok(ReachabilityResult::RuntimeError(fault, path));
            }
            Err(stop) => return Err(Box::new(stop)),
        };
        let valuations = &search.states[state].valuations;
        if valuations.meets(&formula, graph.operations)? {
            return Ok(ReachabilityResult::Reached(
                search.path_to(state).end(formula, Ending::Reached),
            ));
        }
        match graph.expand(valuations)? {
            PolyhedronExpansion::Successors(successors) => {
                search.add_all(graph, Some(state), successors)?
            }
            PolyhedronExpansion::RuntimeError { edges, guard, fault } => {
                let path = search.path_to(state).end(guard, Ending::Fault(edges));
                return Ok(ReachabilityResult::RuntimeError(fault, path));
            }
        }
    }
    Ok(ReachabilityResult::Unreachable)
}

/// Calls `visit` with polyhedra that cover all reachable states, each after its discrete state has
/// been entered. A run-time error ends the search.
pub(super) fn visit_all(
    graph: &mut PolyhedronGraph,
    mut visit: impl FnMut(&mut PolyhedronGraph, &Polyhedron) -> SearchResult,
) -> SearchResult {
    let mut search = PolyhedraReachabilitySearch::new(graph)?;
    while let Some(state) = search.enter_next(graph)? {
        let valuations = &search.states[state].valuations;
        visit(graph, valuations)?;
        let successors = graph.expand(valuations)?.without_error()?;
        search.add_all(graph, Some(state), successors)?;
    }
    Ok(())
}

impl PolyhedraReachabilitySearch {
    fn new(graph: &mut PolyhedronGraph) -> SearchResult<PolyhedraReachabilitySearch> {
        let mut search = PolyhedraReachabilitySearch::default();
        let initial = graph.initial()?;
        search.add_all(graph, None, vec![initial])?;
        Ok(search)
    }

    /// Takes the next waiting state, and makes its discrete state the one whose successors are
    /// computed next.
    fn enter_next(&mut self, graph: &mut PolyhedronGraph) -> SearchResult<Option<usize>> {
        let mut waiting = self.expanded..self.states.len();
        let Some(next) = waiting.find(|&it| !self.states[it].is_covered) else { return Ok(None) };
        self.expanded = next + 1;
        graph.enter(&self.states[next].arrival.target)?;
        Ok(Some(next))
    }

    /// Lets time pass in each successor of a state, and stores the polyhedra that no stored one
    /// includes.
    fn add_all(
        &mut self,
        graph: &mut PolyhedronGraph,
        parent: Option<usize>,
        successors: Vec<PolyhedronSuccessor>,
    ) -> SearchResult {
        let depth = parent.map_or(0, |parent| self.states[parent].depth + 1);
        for PolyhedronSuccessor { transition, valuations } in successors {
            let visits = self.passed.get(&transition.target).map_or(0, |list| list.visits);
            let arrival = Rc::new(transition);
            for valuations in graph.delay(valuations, &arrival.context, visits)? {
                let arrival = arrival.clone();
                let state =
                    StoredPolyhedron { parent, depth, arrival, valuations, is_covered: false };
                self.add(graph, state)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, graph: &mut PolyhedronGraph, state: StoredPolyhedron) -> SearchResult {
        let list = self.passed.entry(state.arrival.target.clone()).or_default();
        for &known in &list.maximal {
            if self.states[known].valuations.includes(&state.valuations, graph.operations)? {
                return Ok(());
            }
        }
        for position in std::mem::take(&mut list.maximal) {
            let known = &mut self.states[position];
            if state.valuations.includes(&known.valuations, graph.operations)? {
                // A waiting state that is nearer to the start is still expanded, to keep paths
                // shortest.
                known.is_covered = known.depth == state.depth;
            } else {
                list.maximal.push(position);
            }
        }
        list.maximal.push(self.states.len());
        list.visits += 1;
        self.bytes +=
            STATE_BYTES + state.valuations.bytes() + 2 * size_of_val(&*state.arrival.target);
        self.states.push(state);
        graph.operations.budget.check(self.bytes)
    }

    /// The symbolic path from the initial state to a stored state. It ends with a delay in that
    /// state.
    fn path_to(&self, state: usize) -> SymbolicPath {
        let ancestors = std::iter::successors(Some(state), |&it| self.states[it].parent);
        let mut arrivals: Vec<_> = ancestors.map(|it| &*self.states[it].arrival).collect();
        arrivals.reverse();
        let mut path = SymbolicPath::new(arrivals[0].resets.clone());
        for (source, next) in arrivals.iter().zip(&arrivals[1..]) {
            path.push(&source.context, (&next.guard, &next.resets, &next.edges), |clock| clock);
        }
        path.push(&self.states[state].arrival.context, (&[], &[], &[]), |clock| clock);
        path
    }
}
