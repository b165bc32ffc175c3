//! Jobs and searches in terms that another process can build them from.
//!
//! The ranks have compiled the same model and queries, so a plan names the parts of those by number,
//! and says what the reductions were derived from.

use std::sync::Arc;

use timedart_network::analysis::MetaRangeChecks;
use timedart_network::{ClockId, Condition, Expr, Quantity, Query};
use timedart_product::{
    BoundAssumptions, BoundSide, BoundsPrecision, Constraint, ReductionRequest, ReductionTables,
    SearchAbstraction, Symmetry, hash_words,
};

use super::wire::wire;
use crate::answer::Method;
use crate::expander::IntegerFallback;
use crate::goal::{Goal, GoalId, MeasuredClock, Objective, observed};
use crate::job::{ParentLinks, SearchJob, SearchSettings, StrategySetup};
use crate::options::Order;
use crate::space::Representation;
use crate::store::ZoneMerging;

/// The conditions and integers that the goals of some queries can have.
pub(super) struct Catalogue {
    conditions: Vec<Condition>,
    integers: Vec<Expr>,
}

#[derive(Clone)]
pub(crate) struct JobPlan {
    goals: Vec<GoalPlan>,
    order: Order,
    precision: BoundsPrecision,
    links: ParentLinks,
}

#[derive(Clone, Copy)]
struct GoalPlan {
    condition: usize,
    within: Option<Constraint>,
    objective: AimPlan,
}

/// The aims that a look at each state serves.
#[derive(Clone, Copy)]
enum AimPlan {
    Reach,
    Values(usize),
    Extreme(MeasuredClock, BoundSide),
    Intervals(MeasuredClock),
    Fault,
}

pub(crate) struct SearchPlan {
    pub(super) open: Vec<GoalId>,
    pub(super) basis: Basis,
    assumptions: Vec<i64>,
    method: Method,
    fallback: IntegerFallback,
    /// Of the abstraction that all this must lead to.
    fingerprint: u64,
}

/// What the reductions of a search were derived from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Basis {
    /// The goals that the symmetry keeps, if there is one.
    symmetric: Option<Vec<GoalId>>,
    /// The goals that the others keep.
    observed: Vec<GoalId>,
    dead_variables: bool,
    stubborn_sets: bool,
    checks_meta: bool,
}

impl Catalogue {
    pub(super) fn new(queries: &[Query]) -> Self {
        // Exploring looks for nothing.
        let (mut conditions, mut integers) = (vec![Condition::TRUE.negated()], Vec::new());
        for query in queries {
            match query {
                Query::Possibly(target) => conditions.push(target.clone()),
                Query::Invariantly(safe) => conditions.push(safe.negated()),
                Query::Measure(_, when, list) => {
                    conditions.push(when.clone());
                    integers.extend(list.iter().filter_map(|measured| match &measured.quantity {
                        Quantity::Integer(integer) => Some(integer.clone()),
                        Quantity::Clock(_) => None,
                    }));
                }
                Query::PotentiallyAlways(_) | Query::Eventually(_) | Query::LeadsTo(..) => {}
            }
        }
        Catalogue { conditions, integers }
    }

    /// The plan of a job, unless its search cannot be shared.
    pub(super) fn plan(&self, job: &SearchJob) -> Option<JobPlan> {
        let SearchSettings { engine, order, precision, links, .. } = job.settings;
        // The paper's algorithms and a shortest path need one queue, and stopwatches a trail at hand.
        let has_stopwatches = job.automaton.network().has_stopwatches();
        if engine.is_papers() || links == ParentLinks::Shortest || has_stopwatches {
            return None;
        }
        let goals = job.goals.open().map(|(_, Goal { condition, within, objective })| {
            let objective = match objective {
                Objective::Reach => AimPlan::Reach,
                Objective::Values(integer) => {
                    AimPlan::Values(self.integers.iter().position(|it| it == integer)?)
                }
                Objective::Extreme(probe, side) => AimPlan::Extreme(probe, side),
                Objective::Intervals(probe) => AimPlan::Intervals(probe),
                Objective::Fault => AimPlan::Fault,
                Objective::States(..) | Objective::MaximalPath(_) | Objective::Growth(..) => {
                    return None;
                }
            };
            let condition = self.conditions.iter().position(|it| it == condition)?;
            Some(GoalPlan { condition, within, objective })
        });
        Some(JobPlan { goals: goals.collect::<Option<_>>()?, order, precision, links })
    }

    pub(super) fn goals(&self, plan: &JobPlan) -> Option<Vec<Goal<'_>>> {
        let goals = plan.goals.iter().map(|&GoalPlan { condition, within, objective }| {
            let objective = match objective {
                AimPlan::Reach => Objective::Reach,
                AimPlan::Values(integer) => Objective::Values(self.integers.get(integer)?),
                AimPlan::Extreme(probe, side) => Objective::Extreme(probe, side),
                AimPlan::Intervals(probe) => Objective::Intervals(probe),
                AimPlan::Fault => Objective::Fault,
            };
            Some(Goal { condition: self.conditions.get(condition)?, within, objective })
        });
        goals.collect()
    }
}

impl JobPlan {
    /// A rank's own settings, with those that all must share.
    pub(super) fn settings(&self, own: SearchSettings) -> SearchSettings {
        SearchSettings { order: self.order, precision: self.precision, links: self.links, ..own }
    }
}

impl SearchPlan {
    pub(super) fn of(setup: &StrategySetup, basis: &Basis) -> SearchPlan {
        SearchPlan {
            open: setup.job.goals.open_ids(),
            basis: basis.clone(),
            assumptions: setup.abstraction.assumptions.to_numbers(),
            method: setup.kind.method(),
            fallback: setup.fallback,
            fingerprint: fingerprint(&setup.abstraction),
        }
    }

    /// The leader's setup, unless this rank comes to another.
    pub(super) fn setup<'j>(
        &self,
        job: &'j SearchJob<'j>,
        reductions: Arc<ReductionTables>,
    ) -> Option<StrategySetup<'j>> {
        let assumptions =
            BoundAssumptions::from_numbers(job.automaton.network(), &self.assumptions)?;
        let abstraction = job.abstraction(&assumptions, job.settings.precision, reductions);
        let kind = match self.method {
            Method::Points => Representation::Points(job.automaton.closed()?),
            Method::Darts => Representation::Darts(job.automaton.closed()?),
            Method::Zones => Representation::Zones,
        };
        let is_same = fingerprint(&abstraction) == self.fingerprint;
        is_same.then_some(StrategySetup {
            job,
            abstraction,
            kind,
            fallback: self.fallback,
            merging: ZoneMerging::Exact,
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

impl Basis {
    /// That of reductions for the open goals of a job, whose symmetry was found for `symmetric`.
    pub(crate) fn of(job: &SearchJob, wanted: &ReductionRequest, symmetric: &[GoalId]) -> Basis {
        Basis {
            symmetric: wanted.symmetry.as_ref().map(|_| symmetric.to_vec()),
            observed: job.goals.open_ids(),
            dead_variables: wanted.dead_variables,
            stubborn_sets: wanted.stubborn_sets,
            checks_meta: wanted.meta_ranges == MetaRangeChecks::Checked,
        }
    }

    /// Derives the reductions again.
    pub(super) fn reductions(&self, job: &SearchJob) -> ReductionTables {
        let observed = |goals: &[GoalId]| observed(goals.iter().map(|&id| job.goals.get(id).goal));
        let symmetry = |goals| job.automaton.symmetry(&observed(goals), job.cancel).0;
        let wanted = ReductionRequest {
            dead_variables: self.dead_variables,
            meta_ranges: if self.checks_meta {
                MetaRangeChecks::Checked
            } else {
                MetaRangeChecks::Ignored
            },
            symmetry: self.symmetric.as_deref().and_then(symmetry).map(Arc::new),
            stubborn_sets: self.stubborn_sets,
        };
        job.automaton.reductions(&observed(&self.observed), wanted, job.cancel)
    }
}

wire!(struct JobPlan { goals, order, precision, links });
wire!(struct GoalPlan { condition, within, objective });
wire!(enum AimPlan {
    0 => Reach,
    1 => Values(integer),
    2 => Extreme(probe, side),
    3 => Intervals(probe),
    4 => Fault,
});
wire!(struct SearchPlan { open, basis, assumptions, method, fallback, fingerprint });
wire!(struct Basis { symmetric, observed, dead_variables, stubborn_sets, checks_meta });
wire!(struct MeasuredClock { clock, horizon, spare });
wire!(struct Constraint { clock, side, bound });
wire!(struct ClockId(number));
wire!(enum BoundSide { 0 => Lower, 1 => Upper });
wire!(enum Order { 0 => BreadthFirst, 1 => DepthFirst });
wire!(enum BoundsPrecision { 0 => Reachability, 1 => Bisimulation, 2 => Global });
wire!(enum ParentLinks { 0 => None, 1 => Any, 2 => Shortest });
wire!(enum Method { 0 => Points, 1 => Darts, 2 => Zones });
wire!(enum IntegerFallback { 0 => Zones, 1 => None });
