//! Describes a search in terms from which another process can build the same one.
//!
//! All ranks have compiled the same model and queries, so a description names the conditions of the
//! queries by number, and says what the reductions were derived from.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use timedart_network::{Condition, Expr, Quantity, Query};
use timedart_product::{
    BoundAssumptions, BoundGuesses, BoundSide, BoundsPrecision, Constraint, ReductionTables,
    SearchAbstraction, Symmetry, hash_words,
};

use crate::answer::Method;
use crate::expander::IntegerFallback;
use crate::goal::{Goal, GoalId, MeasuredClock, Objective};
use crate::job::{ParentLinks, SearchJob, SearchSettings, StrategySetup};
use crate::options::Order;
use crate::property::Property;
use crate::reduction::ReductionInputs;
use crate::space::Representation;
use crate::store::ZoneMerging;

/// The conditions, integer expressions and premises of the queries, numbered alike on every rank,
/// so that a message can name one by its number.
pub(crate) struct NumberedQueryParts {
    conditions: Vec<Condition>,
    integers: Vec<Expr>,
    premises: Vec<Vec<Condition>>,
}

/// All that a rank needs to build its partition of an exhaustive search.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SearchDescription {
    pub(super) job: JobDescription,
    pub(super) open_goals: Vec<GoalId>,
    pub(super) reduction_inputs: ReductionInputs,
    guesses: BoundGuesses,
    precision: BoundsPrecision,
    method: Method,
    fallback: IntegerFallback,
    /// A hash of the clock bounds and reductions, to check that the rank has arrived at the same.
    fingerprint: u64,
}

/// The part of a description that stays the same when a search restarts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct JobDescription {
    goals: Vec<GoalDescription>,
    order: Order,
    links: ParentLinks,
}

/// A [`Goal`], with its condition given by its number among the [`NumberedQueryParts`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct GoalDescription {
    condition: usize,
    within: Option<Constraint>,
    objective: ObjectiveDescription,
    /// Which of the queries' lists of premises the goal has, and the length of that list, by which
    /// a rank checks that it has the same.
    premises: (usize, usize),
}

/// An [`Objective`] in a form that can be sent to another rank. Only objectives that are decided by
/// testing each state on its own can be distributed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum ObjectiveDescription {
    Reach,
    Values(usize),
    Extreme(MeasuredClock, BoundSide),
    Intervals(MeasuredClock),
    Fault,
}

impl NumberedQueryParts {
    pub(crate) fn new(queries: &[Property]) -> Self {
        // An exploration has no query. Its goal has the condition `false` and no premises, so those
        // are always listed.
        let mut parts = NumberedQueryParts {
            conditions: vec![Condition::TRUE.negated()],
            integers: vec![],
            premises: vec![Vec::new()],
        };
        for Property { query, premises } in queries {
            parts.premises.push(premises.clone());
            match query {
                Query::Possibly(target) => parts.conditions.push(target.clone()),
                Query::Invariantly(safe) => parts.conditions.push(safe.negated()),
                Query::Measure(_, when, list) => {
                    parts.conditions.push(when.clone());
                    for measured in list {
                        if let Quantity::Integer(integer) = &measured.quantity {
                            parts.integers.push(integer.clone());
                        }
                    }
                }
                Query::PotentiallyAlways(_) | Query::Eventually(_) | Query::LeadsTo(..) => {}
            }
        }
        parts
    }

    /// Describes a search for the other ranks. Returns `None` for a search that must run in one
    /// process.
    pub(super) fn describe(
        &self,
        setup: &StrategySetup,
        reduction_inputs: &ReductionInputs,
    ) -> Option<SearchDescription> {
        let job = setup.job;
        let SearchSettings { order, links, .. } = job.settings;
        // Two kinds of search are not distributed. One for a shortest path needs a single queue.
        // One with stopwatches must go on after a spurious path to a goal, but a rank reports each
        // goal only once.
        if links == ParentLinks::Shortest || job.automaton.network().has_stopwatches() {
            return None;
        }
        let goals =
            (0..job.goals.len()).map(|id| self.describe_goal(job.goals.get(GoalId(id)).goal));
        Some(SearchDescription {
            job: JobDescription { goals: goals.collect::<Option<_>>()?, order, links },
            open_goals: job.goals.open_ids(),
            reduction_inputs: reduction_inputs.clone(),
            guesses: setup.abstraction.assumptions.guesses(),
            precision: setup.abstraction.bounds.precision(),
            method: setup.representation.method(),
            fallback: setup.fallback,
            fingerprint: fingerprint(&setup.abstraction),
        })
    }

    fn describe_goal(
        &self,
        Goal { condition, within, objective, premises }: Goal,
    ) -> Option<GoalDescription> {
        let objective = match objective {
            Objective::Reach => ObjectiveDescription::Reach,
            Objective::Values(integer) => {
                ObjectiveDescription::Values(self.integers.iter().position(|it| it == integer)?)
            }
            Objective::Extreme(clock, side) => ObjectiveDescription::Extreme(clock, side),
            Objective::Intervals(clock) => ObjectiveDescription::Intervals(clock),
            Objective::Fault => ObjectiveDescription::Fault,
            Objective::Flatten(..)
            | Objective::Cover(_)
            | Objective::MaximalPath(_)
            | Objective::Growth(..)
            | Objective::Simulate(_) => return None,
        };
        let condition = self.conditions.iter().position(|it| it == condition)?;
        let premises = (self.premises.iter().position(|it| it == premises)?, premises.len());
        Some(GoalDescription { condition, within, objective, premises })
    }

    /// Rebuilds the goals that rank 0 has described. Returns `None` if the description names a
    /// condition or expression that this rank's queries do not have.
    pub(super) fn goals(&self, job: &JobDescription) -> Option<Vec<Goal<'_>>> {
        let goals =
            job.goals.iter().map(|&GoalDescription { condition, within, objective, premises }| {
                let objective = match objective {
                    ObjectiveDescription::Reach => Objective::Reach,
                    ObjectiveDescription::Values(number) => {
                        Objective::Values(self.integers.get(number)?)
                    }
                    ObjectiveDescription::Extreme(clock, side) => Objective::Extreme(clock, side),
                    ObjectiveDescription::Intervals(clock) => Objective::Intervals(clock),
                    ObjectiveDescription::Fault => Objective::Fault,
                };
                let (number, length) = premises;
                let premises = self.premises.get(number).filter(|list| list.len() == length)?;
                Some(Goal {
                    condition: self.conditions.get(condition)?,
                    within,
                    objective,
                    premises,
                })
            });
        goals.collect()
    }
}

impl JobDescription {
    /// A rank's own settings, with those that all ranks must share taken from the description.
    pub(super) fn settings(&self, own: SearchSettings) -> SearchSettings {
        SearchSettings { order: self.order, links: self.links, ..own }
    }
}

impl SearchDescription {
    /// Rebuilds rank 0's setup of the search on this rank. Returns `None` if this rank computes
    /// different clock bounds or reductions.
    pub(super) fn setup<'j>(
        &self,
        job: &'j SearchJob<'j>,
        reductions: Arc<ReductionTables>,
    ) -> Option<StrategySetup<'j>> {
        let assumptions = BoundAssumptions::from_guesses(job.automaton.network(), &self.guesses);
        let abstraction = job.abstraction(&assumptions, self.precision, reductions);
        let representation = match self.method {
            Method::Points => Representation::Points(job.automaton.closed()?),
            Method::Darts => Representation::Darts(job.automaton.closed()?),
            Method::Zones => Representation::Zones,
        };
        (fingerprint(&abstraction) == self.fingerprint).then_some(StrategySetup {
            job,
            abstraction,
            representation,
            fallback: self.fallback,
            merging: ZoneMerging::Unions,
        })
    }
}

fn fingerprint(SearchAbstraction { assumptions, bounds, reductions }: &SearchAbstraction) -> u64 {
    let mut words = vec![
        assumptions.words() as u64,
        bounds.fingerprint(),
        reductions.has_dead_variables().into(),
        reductions.resets_counters().into(),
        reductions.has_stubborn_sets().into(),
    ];
    words.extend(reductions.symmetry().into_iter().flat_map(Symmetry::sizes).map(|it| it as u64));
    hash_words(&words)
}
