//! Exact search over convex polyhedra, for the goals that zones leave open in a model with stopwatches.
//!
//! A zone cannot say that one clock is the sum of two others, so with stopwatches zones have spurious
//! paths. Polyhedra have none, but each step costs far more, and the search need not terminate. It
//! therefore runs only after zones, with a bounded amount of work. `docs/internals/stopwatches.md`
//! argues that its answers are sound.

mod graph;
mod liveness;
mod polyhedron;
mod reachability;

use std::sync::Arc;

use graph::PolyhedronGraph;
use reachability::ReachabilityResult;
use timedart_network::Claim;
use timedart_network::analysis::MetaRangeChecks;
use timedart_product::{BoundsPrecision, ReductionRequest, SearchAbstraction};

use crate::answer::{Failure, Statistics, StopwatchUncertainty};
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::goal::{GoalId, Objective, ObservedValues, observed};
use crate::job::{SearchJob, StrategySetup};
use crate::simplex::OperationCounter;
use crate::strategy::{Finding, Findings, StateSpaceSeen, Strategy, WorkSlice};
use crate::trace::{SymbolicPath, confirm};

/// The most arithmetic operations that one search gets, however large the model is.
const MOST_WORK: u64 = 1 << 27;

/// The strategy that searches over polyhedra. It has one goal, and does all its work in its first
/// slice.
pub(crate) struct PolyhedraSearch<'j> {
    setup: StrategySetup<'j>,
}

impl Strategy for PolyhedraSearch<'_> {
    /// Proves that no run reaches the goal, or finds a run to the goal or to a run-time error. It
    /// fails if neither succeeds within its allowance of arithmetic operations, which is
    /// proportional to the work that random walks would get.
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Findings> {
        let falsifier_work = self.setup.job.settings.thresholds.seeking.unwrap_or(MOST_WORK);
        let allowance = falsifier_work.saturating_mul(4).min(MOST_WORK);
        let finding =
            self.search(&mut OperationCounter::new(allowance, &slice.budget), &slice.budget)?;
        Ok(vec![(GoalId(0), finding)])
    }

    fn counters(&self) -> SearchCounters {
        SearchCounters::default()
    }

    fn statistics(&self) -> Statistics {
        self.setup.statistics(&self.counters())
    }
}

impl<'j> PolyhedraSearch<'j> {
    pub(crate) fn new(setup: StrategySetup<'j>) -> Self {
        PolyhedraSearch { setup }
    }

    fn search(&self, operations: &mut OperationCounter, budget: &Budget) -> SearchResult<Finding> {
        let SearchJob { automaton, cancel, ref goals, .. } = *self.setup.job;
        let goal = goals.only().goal;
        let mut predicates = automaton.predicates();
        let condition = predicates.condition(goal.condition);
        let trigger = match goal.objective {
            Objective::MaximalPath(trigger) => trigger.map(|trigger| predicates.condition(trigger)),
            Objective::Reach => None,
            _ => return Err(Failure::from(StopwatchUncertainty::Path).into()),
        };
        operations.spend(automaton.network().edges.len())?;
        let abstraction = self.abstraction();
        let mut graph = PolyhedronGraph {
            successors: automaton.successors(&abstraction, cancel),
            reader: predicates.reader(&abstraction.assumptions, cancel),
            clocks: automaton.clocks(),
            operations,
        };
        graph.successors.allow(budget.scratch());

        let absent = Finding::Recorded(ObservedValues::default(), StateSpaceSeen::Part);
        if let Objective::MaximalPath(_) = goal.objective {
            liveness::refute(&mut graph, trigger, condition)?;
            return Ok(absent);
        }
        let replayed = |path: SymbolicPath, claim| {
            let witness = path.witness(claim, budget)?;
            confirm(automaton.network(), &witness, budget)?;
            SearchResult::Ok(Some(Ok(witness)))
        };
        Ok(match reachability::search(&mut graph, condition, goal.within)? {
            ReachabilityResult::Unreachable => absent,
            ReachabilityResult::Reached(path) => Finding::Reached(replayed(path, goal.claim())?),
            ReachabilityResult::RuntimeError(fault, path) => {
                Finding::Fault(fault, replayed(path, Claim::Faults)?)
            }
        })
    }

    /// The L and U bounds that preserve the truth of the goal. The only reduction is that dead
    /// `meta` variables are reset.
    fn abstraction(&self) -> SearchAbstraction {
        let SearchJob { automaton, cancel, ref goals, .. } = *self.setup.job;
        let goal = goals.only().goal;
        let assumptions = &self.setup.abstraction.assumptions;
        let precision = match goal.objective {
            Objective::Reach if !goal.condition.mentions_deadlock() => {
                BoundsPrecision::Reachability
            }
            _ => BoundsPrecision::Bisimulation,
        };
        let wanted = ReductionRequest {
            dead_variables: false,
            meta_ranges: MetaRangeChecks::Ignored,
            symmetry: None,
            stubborn_sets: false,
        };
        let reductions = Arc::new(automaton.reductions(&observed([goal]), wanted, cancel));
        self.setup.job.abstraction(assumptions, precision, reductions)
    }
}
