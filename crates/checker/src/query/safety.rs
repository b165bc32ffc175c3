//! Queries that a test of each reachable state settles: `E<>`, `A[]`, and the values of integers. Any
//! number of them share one search, provided that they need the same clock bounds.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use indexmap::IndexMap;
use timedart_network::{Condition, Expr, Measured, Quantity, Query};
use timedart_product::ReductionTables;

use super::extremum::integer_extent;
use super::{
    OpenQueries, ProcedureStep, QueryContext, QueryEnd, QueryProcedure, SearchRunner, verdict,
};
use crate::answer::{Answer, Extent, Failure, Limit, Outcome};
use crate::budget::Budget;
use crate::goal::{Goal, GoalId, Objective};
use crate::job::{SearchJob, SearchSettings};
use crate::options::{Reduce, Reductions};
use crate::property::Property;
use crate::reduction::{ReductionInputs, affordable};
use crate::search::{GoalEnd, GoalResult};
use crate::strategy::Finding;

/// The result of one goal of a shared search, from which the answer to its query is still to be made.
#[derive(Clone)]
pub(crate) struct SettledGoal {
    /// The position of this goal among the goals of its query. `sup: a, b` has two.
    position: usize,
    result: GoalResult,
    settings: SearchSettings,
}

/// What decides whether two queries can share a search.
#[derive(PartialEq, Eq, Hash)]
enum SearchSharingKey {
    /// Queries share a search if they need the same clock bounds, since a query with larger
    /// constants would make the search larger for the rest. This is a hash of those bounds, or
    /// `None` if they are known to be the same for all queries.
    ClockBounds(Option<u64>),
    /// The query at this position compares a clock with a variable or with another clock, so its
    /// bounds are known only after the search. It shares with none.
    UnknownBounds(usize),
    /// The query at this position is no safety query, and so gets searches of its own.
    NotSafety(usize),
}

/// Divides the queries among procedures, in the order of each one's first query.
pub(crate) fn groups(context: &QueryContext) -> Vec<(QueryProcedure, BTreeSet<usize>)> {
    let settings = SearchSettings::new(context.options);
    let assumptions = std::cell::LazyCell::new(|| context.assumptions());
    let fingerprint = |conditions: &[&Condition]| {
        context.automaton.bounds(&assumptions, settings.precision, conditions, &[]).fingerprint()
    };
    let without_clocks = std::cell::LazyCell::new(|| fingerprint(&[]));
    let targets: Vec<_> = context.queries.iter().map(|it| target(context, &it.query)).collect();
    let is_timed = |target: &Condition| target.atoms().next().is_some();
    let bounds_may_differ =
        targets.iter().flatten().count() > 1 && targets.iter().flatten().any(|it| is_timed(it));

    let mut groups = IndexMap::<_, BTreeSet<_>>::new();
    for (position, target) in targets.iter().enumerate() {
        let key = match target.as_deref() {
            None => SearchSharingKey::NotSafety(position),
            Some(_) if !bounds_may_differ => SearchSharingKey::ClockBounds(None),
            Some(target) if !is_timed(target) => {
                SearchSharingKey::ClockBounds(Some(*without_clocks))
            }
            Some(target) if has_constant_bounds(target) => {
                SearchSharingKey::ClockBounds(Some(fingerprint(&[target])))
            }
            Some(_) => SearchSharingKey::UnknownBounds(position),
        };
        groups.entry(key).or_default().insert(position);
    }
    let with_procedure = |(key, queries)| match key {
        SearchSharingKey::NotSafety(_) => (QueryProcedure::OwnSearches, queries),
        _ => (QueryProcedure::Safety { settings, unless_reduced_like: None }, queries),
    };
    groups.into_iter().map(with_procedure).collect()
}

impl SearchRunner<'_> {
    /// Runs one search for some queries, and yields each as soon as it is settled.
    pub(super) async fn search_together(
        &self,
        open: OpenQueries,
        settings: SearchSettings,
        unless_reduced_like: Option<Arc<ReductionTables>>,
    ) {
        let all = &self.context.queries;
        let with_target = |&query: &usize| Some((query, target(&self.context, &all[query].query)?));
        let targets: Vec<_> = open.borrow().iter().filter_map(with_target).collect();
        // For each goal, the query that it belongs to and its position among that query's goals.
        let mut owners = Vec::new();
        let mut goals = Vec::new();
        for (query, target) in &targets {
            let Property { query: asked, premises } = &all[*query];
            for (position, goal) in goals_of(asked, target).into_iter().enumerate() {
                owners.push((*query, position));
                goals.push(Goal { premises, ..goal });
            }
        }
        let job = self.job(&goals, settings);
        // A query is searched again alone only if it then has more reductions. With stopwatches it
        // always is, since only a query that is alone goes on to polyhedra and random runs once
        // zones run out of memory.
        if let Some(shared) = unless_reduced_like.filter(|_| !self.has_stopwatches())
            && !is_reduced_further(&job, &shared, &self.budget())
        {
            return;
        }

        let mut search = self.start_search(&job);
        let mut extents = BTreeMap::new();
        while !search.is_done() {
            let mut ends = Vec::new();
            let mut separated = BTreeSet::new();
            for (GoalId(goal), end) in self.advance(&mut search).await {
                let (query, position) = owners[goal];
                match end {
                    GoalEnd::NeedsFinerBounds => _ = separated.insert(query),
                    GoalEnd::Settled(result) => {
                        let settled = SettledGoal { position, result: *result, settings };
                        ends.extend(self.query_end(
                            query,
                            settled,
                            targets.len() > 1,
                            &mut extents,
                        ));
                    }
                }
            }
            if !separated.is_empty() {
                let settings = settings.preserving_deadlocks();
                let finer = QueryProcedure::Safety { settings, unless_reduced_like: None };
                ends.push(QueryEnd::HandedOver(separated, finer));
            }
            if !ends.is_empty() {
                self.steps.emit(ProcedureStep::Finished(ends)).await;
            }
            for goal in job.goals.open_ids() {
                if !open.borrow().contains(&owners[goal.0].0) {
                    job.goals.close(goal);
                }
            }
        }
    }

    /// Turns a settled goal into its query's answer, or hands the query to the procedure that finds
    /// its trace. Returns `None` while the query has other open goals, as `sup: a, b` may.
    /// `extents` collects the results of such goals, by query and position.
    fn query_end(
        &self,
        query: usize,
        settled: SettledGoal,
        is_shared: bool,
        extents: &mut BTreeMap<usize, BTreeMap<usize, Extent>>,
    ) -> Option<QueryEnd> {
        let conclusion = |settled| {
            QueryEnd::HandedOver(
                BTreeSet::from([query]),
                QueryProcedure::Conclude(Box::new(settled)),
            )
        };
        let asked = &self.context.queries[query].query;
        let outcome = match (&settled.result.result, asked) {
            (Ok(Finding::Recorded(observed, _)), Query::Measure(measure, _, list)) => {
                let known = extents.entry(query).or_default();
                known.insert(settled.position, integer_extent(*measure, &observed.values));
                if known.len() < list.len() {
                    return None;
                }
                Ok(Outcome::Measured(std::mem::take(known).into_values().collect()))
            }
            // A shared search has run out of time or memory. That is reported at once, so that the
            // agenda can try the query again in a search of its own.
            (Err(Failure::Limit(limit @ (Limit::Time | Limit::Memory))), _) if is_shared => {
                Err(Failure::Limit(*limit))
            }
            _ if self.has_stopwatches() => {
                return Some(conclusion(settled));
            }
            (Ok(Finding::Recorded(..)), _) => Ok(verdict(asked, false)),
            (Ok(Finding::Reached(_)), _) if self.options.trace.is_none() => {
                Ok(verdict(asked, true))
            }
            (Err(failure), _) if !matches!(failure, Failure::Fault(_)) => Err(failure.clone()),
            _ => return Some(conclusion(settled)),
        };
        Some(QueryEnd::Answered(query, Box::new(settled.result.answer(outcome))))
    }

    /// Finds the run that an answer needs: its trace, or the run to a run-time error.
    pub(super) async fn conclude(&self, query: usize, settled: SettledGoal) -> Answer {
        let SettledGoal { position, mut result, settings } = settled;
        let asked = &self.context.queries[query].query;
        let target = target(&self.context, asked).expect("the query has had a safety search");
        let goal = goals_of(asked, &target)[position];
        if self.has_stopwatches() {
            result = self.settle_beyond_zones(goal, result, settings).await;
        }
        match (&result.result, self.options.trace) {
            (Ok(Finding::Recorded(..)), _) => result.answer(Ok(verdict(asked, false))),
            (Ok(Finding::Reached(_)), None) => result.answer(Ok(verdict(asked, true))),
            (Ok(Finding::Reached(kept)), Some(kind)) => {
                let witness = Some(self.run_to(goal, kind, kept.clone(), settings).await);
                Answer { witness, ..result.answer(Ok(verdict(asked, true))) }
            }
            _ => self.failed(result, goal).await,
        }
    }
}

/// The condition on the states that a safety query looks for: `p` for `E<> p`, and `not p` for
/// `A[] p`. Returns `None` for a query that cannot share a search.
fn target<'q>(context: &QueryContext, query: &'q Query) -> Option<Cow<'q, Condition>> {
    match query {
        Query::Possibly(target) => Some(Cow::Borrowed(target)),
        Query::Invariantly(safe) => Some(Cow::Owned(safe.negated())),
        // With stopwatches, each value that zones reach must also be attained by a run.
        Query::Measure(..) if context.automaton.network().has_stopwatches() => None,
        Query::Measure(_, when, list) if list.iter().all(|it| integer(it).is_some()) => {
            Some(Cow::Borrowed(when))
        }
        _ => None,
    }
}

fn goals_of<'q>(query: &'q Query, target: &'q Condition) -> Vec<Goal<'q>> {
    match query {
        Query::Measure(_, _, list) => {
            let integers = list.iter().filter_map(integer);
            integers.map(|integer| Goal::new(target, Objective::Values(integer))).collect()
        }
        _ => vec![Goal::new(target, Objective::Reach)],
    }
}

fn integer(measured: &Measured) -> Option<&Expr> {
    match &measured.quantity {
        Quantity::Integer(integer) => Some(integer),
        Quantity::Clock(_) => None,
    }
}

fn has_constant_bounds(condition: &Condition) -> bool {
    condition.atoms().all(|atom| atom.minus.is_none() && matches!(atom.bound, Expr::Constant(_)))
}

/// Whether the goals of a job allow other reductions than those of a search that they have shared.
/// Fewer goals never allow fewer reductions, so a difference is a gain.
fn is_reduced_further(job: &SearchJob, shared: &ReductionTables, budget: &Budget) -> bool {
    let asked = match job.settings.reduce {
        Reduce::Auto => Reductions::ALL,
        Reduce::Only(asked) => asked,
    };
    let asked = affordable(job, asked, budget);
    let reduction_inputs =
        ReductionInputs { asked, goals: job.goals.open_ids(), keeps_meta_counters: false };
    !reduction_inputs.derive(job).tables.reduces_like(shared)
}
