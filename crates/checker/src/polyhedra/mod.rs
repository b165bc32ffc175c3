//! Exact search over convex polyhedra, for the goals that zones leave open in a model with stopwatches.
//!
//! A zone cannot say that one clock is the sum of two others, so with stopwatches zones have spurious
//! paths. Polyhedra have none, but each step costs far more, and the search need not terminate. It
//! therefore runs only after zones, with a bounded amount of work. `docs/stopwatches.md` argues that its
//! answers are sound.

mod extremum;
mod graph;
mod liveness;
mod polyhedron;
mod reachability;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub(crate) use extremum::{Effort, narrow_extremum, taken_values};
use graph::PolyhedronGraph;
use reachability::Reachability;
use timedart_network::Claim;
use timedart_network::analysis::MetaRangeChecks;
use timedart_product::{
    Automaton, BoundAssumptions, BoundsPrecision, ReductionRequest, SearchAbstraction,
};

use crate::answer::{Failure, Limit, Unsettled};
use crate::budget::{Budget, SearchResult, SearchStop};
use crate::goal::{Goal, Objective, ObservedValues, observed};
use crate::simplex::WorkMeter;
use crate::strategy::{Finding, StatesSeen};
use crate::trace::{Path, confirm};

/// The most arithmetic operations that one search gets, however large the model is.
const MOST_WORK: u64 = 1 << 27;

/// One goal, and what the search for it runs on.
pub(crate) struct ExactSearch<'s> {
    pub(crate) automaton: &'s Automaton<'s>,
    pub(crate) goal: Goal<'s>,
    pub(crate) assumptions: BoundAssumptions,
    /// The work that walks and guided search get for the goal. This search's own is in proportion.
    pub(crate) seeking_work: u64,
    pub(crate) cancel: &'s AtomicBool,
    pub(crate) budget: &'s Budget,
}

impl ExactSearch<'_> {
    /// Proves that no run reaches the goal, or finds a run to it or to a run-time error. Returns `None`
    /// if it does neither within its work and the budget, and an error only if it is interrupted.
    pub(crate) fn run(mut self) -> Result<Option<Finding>, Failure> {
        self.budget.arm();
        let allowance = self.seeking_work.saturating_mul(4).min(MOST_WORK);
        let mut meter = WorkMeter::new(allowance, self.budget);
        loop {
            match self.attempt(&mut meter).map_err(|stop| *stop) {
                Ok(finding) => return Ok(Some(finding)),
                Err(SearchStop::Refine(refinement)) => self.assumptions.refine(refinement),
                Err(SearchStop::Failed(failure)) => {
                    return match self.budget.explain(failure) {
                        interrupt @ Failure::Limit(Limit::Interrupt) => Err(interrupt),
                        _ => Ok(None),
                    };
                }
                Err(SearchStop::Unsuited) => return Ok(None),
            }
        }
    }

    /// Searches under the present assumptions about variable clock bounds.
    fn attempt(&self, meter: &mut WorkMeter) -> SearchResult<Finding> {
        let ExactSearch { automaton, goal, cancel, .. } = *self;
        let mut predicates = automaton.predicates();
        let condition = predicates.condition(goal.condition);
        let trigger = match goal.objective {
            Objective::MaximalPath(trigger) => trigger.map(|trigger| predicates.condition(trigger)),
            Objective::Reach => None,
            _ => return Err(Failure::from(Unsettled::Path).into()),
        };
        meter.spend(automaton.network().edges.len())?;
        let abstraction = self.abstraction();
        let mut graph = PolyhedronGraph {
            successors: automaton.successors(&abstraction, cancel),
            reader: predicates.reader(&abstraction.assumptions, cancel),
            clocks: automaton.clocks(),
            meter,
        };
        graph.successors.allow(self.budget.scratch());

        let absent = Finding::Recorded(ObservedValues::default(), StatesSeen::Part);
        if let Objective::MaximalPath(_) = goal.objective {
            liveness::refute(&mut graph, trigger, condition)?;
            return Ok(absent);
        }
        let replayed = |path: Path, claim| {
            let witness = path.witness(claim, self.budget)?;
            confirm(automaton.network(), &witness, self.budget)?;
            SearchResult::Ok(Some(Ok(witness)))
        };
        Ok(match reachability::search(&mut graph, condition, goal.within)? {
            Reachability::Unreachable => absent,
            Reachability::Reached(path) => {
                Finding::Reached(replayed(path, Claim::Reaches(goal.condition.clone()))?)
            }
            Reachability::RuntimeError(fault, path) => {
                Finding::Fault(fault, replayed(path, Claim::Faults)?)
            }
        })
    }

    /// The clock bounds that keep the goal's truth. The only reduction is the one that `meta`
    /// variables always get.
    fn abstraction(&self) -> SearchAbstraction {
        let ExactSearch { automaton, goal, cancel, .. } = *self;
        let precision = match goal.objective {
            Objective::Reach if !goal.condition.mentions_deadlock() => {
                BoundsPrecision::Reachability
            }
            _ => BoundsPrecision::Bisimulation,
        };
        let conditions: Vec<_> = goal.conditions().collect();
        let bounds =
            automaton.bounds(&self.assumptions, precision, &conditions, goal.within.as_slice());
        let wanted = ReductionRequest {
            dead_variables: false,
            meta_ranges: MetaRangeChecks::Ignored,
            symmetry: None,
            stubborn_sets: false,
        };
        SearchAbstraction {
            assumptions: Arc::new(self.assumptions.clone()),
            bounds: Arc::new(bounds),
            reductions: Arc::new(automaton.reductions(&observed([goal]), wanted, cancel)),
        }
    }
}
