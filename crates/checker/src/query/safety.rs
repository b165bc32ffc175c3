//! Queries that a look at each reachable state settles: `E<>`, `A[]`, and the values of integers. Any
//! number of them share one search, if they need the same clock bounds.

use std::borrow::Cow;
use std::time::Duration;

use indexmap::IndexMap;
use timedart_network::{Condition, Expr, Network, Quantity, Query};

use super::extremum::integer_extent;
use super::{Searcher, verdict};
use crate::answer::{Answer, Extent, Outcome};
use crate::budget::Budget;
use crate::goal::{Goal, Objective};
use crate::job::SearchSettings;
use crate::scheduler::GoalResult;
use crate::strategy::Finding;

/// The goals of all such queries of one call.
pub(super) struct Safety<'q> {
    searcher: &'q Searcher<'q>,
    queries: &'q [Query],
    goals: Vec<Part<'q>>,
    /// By query: the values of its integers so far. Empty once it is answered, or if it has no goals.
    extents: Vec<Vec<Option<Extent>>>,
}

/// A goal, and which part of which query it is.
struct Part<'q> {
    goal: Goal<'q>,
    query: usize,
    position: usize,
}

/// Goals that share a search.
#[derive(Clone)]
pub(super) struct Group {
    goals: Vec<usize>,
    settings: SearchSettings,
    /// The time that has gone to them already.
    spent: Duration,
}

/// What decides whether two goals can share a search.
#[derive(PartialEq, Eq, Hash)]
enum Needs {
    /// Clock bounds with this fingerprint. A goal with larger constants could make the search too
    /// large for the others.
    Bounds(u64),
    /// Bounds that only the search can tell, for this query.
    Unforeseen(usize),
}

impl<'q> Safety<'q> {
    /// By query, the states that it looks for, if it is of this kind.
    pub(super) fn targets<'t>(
        network: &Network,
        queries: &'t [Query],
    ) -> Vec<Option<Cow<'t, Condition>>> {
        let targets = queries.iter().map(|query| match query {
            Query::Possibly(target) => Some(Cow::Borrowed(target)),
            Query::Invariantly(safe) => Some(Cow::Owned(safe.negated())),
            // With stopwatches each value needs a run as well.
            Query::Measure(..) if network.has_stopwatches() => None,
            Query::Measure(_, when, list)
                if list.iter().all(|it| matches!(it.quantity, Quantity::Integer(_))) =>
            {
                Some(Cow::Borrowed(when))
            }
            _ => None,
        });
        targets.collect()
    }

    pub(super) fn new(
        searcher: &'q Searcher<'q>,
        queries: &'q [Query],
        targets: &'q [Option<Cow<Condition>>],
    ) -> Self {
        let (mut goals, mut extents) = (Vec::new(), Vec::new());
        for (index, (query, target)) in queries.iter().zip(targets).enumerate() {
            let aims = match query {
                Query::Measure(_, _, list) => {
                    list.iter().filter_map(integer).map(Objective::Values).collect()
                }
                _ => vec![Objective::Reach],
            };
            let own = target
                .iter()
                .flat_map(|target| aims.iter().map(move |&objective| Goal::new(target, objective)));
            let first = goals.len();
            goals.extend(own.enumerate().map(|(position, goal)| Part {
                goal,
                query: index,
                position,
            }));
            extents.push(vec![None; goals.len() - first]);
        }
        Safety { searcher, queries, goals, extents }
    }

    pub(super) fn has(&self, query: usize) -> bool {
        !self.extents[query].is_empty()
    }

    pub(super) fn first_query(&self, group: &Group) -> usize {
        self.goals[group.goals[0]].query
    }

    pub(super) fn groups(&self) -> Vec<Group> {
        let (searcher, settings) = (self.searcher, SearchSettings::new(self.searcher.options));
        let assumptions =
            std::cell::LazyCell::new(|| searcher.assumptions(&searcher.whole_budget()));
        let fingerprint = |conditions: &[&Condition]| {
            searcher
                .automaton
                .bounds(&assumptions, settings.precision, conditions, &[])
                .fingerprint()
        };
        let plain = std::cell::LazyCell::new(|| fingerprint(&[]));
        let has_clocks = self.goals.len() > 1 && self.goals.iter().any(|part| part.goal.is_timed());
        let mut groups = IndexMap::<_, Vec<_>>::new();
        for (index, Part { goal, query, .. }) in self.goals.iter().enumerate() {
            let is_foreseen = goal
                .condition
                .atoms()
                .all(|it| it.minus.is_none() && matches!(it.bound, Expr::Constant(_)));
            let needs = match goal.is_timed() {
                _ if !has_clocks => Needs::Bounds(0),
                false => Needs::Bounds(*plain),
                true if is_foreseen => Needs::Bounds(fingerprint(&[goal.condition])),
                true => Needs::Unforeseen(*query),
            };
            groups.entry(needs).or_default().push(index);
        }
        groups.into_values().map(|goals| Group { goals, settings, spent: Duration::ZERO }).collect()
    }

    /// Runs the search of a group, and gives the groups of those goals that need another.
    pub(super) fn search(
        &mut self,
        group: &Group,
        budget: &Budget,
        give: &mut dyn FnMut(usize, Answer),
    ) -> Vec<Group> {
        let members: Vec<_> =
            group.goals.iter().copied().filter(|&it| self.has(self.goals[it].query)).collect();
        let goals: Vec<_> = members.iter().map(|&member| self.goals[member].goal).collect();
        let mut imprecise =
            Group { goals: Vec::new(), settings: group.settings.precise(), spent: Duration::ZERO };
        let mut deferred = Group { goals: Vec::new(), ..group.clone() };
        self.searcher.run(
            &goals,
            group.settings,
            &budget.after(group.spent),
            &mut |id, settled, budget| match settled.result {
                Ok(Finding::Imprecise) => {
                    imprecise.goals.push(members[id.0]);
                    imprecise.spent = imprecise.spent.max(settled.statistics.elapsed);
                }
                Ok(Finding::Deferred) => deferred.goals.push(members[id.0]),
                _ => {
                    let query = self.goals[members[id.0]].query;
                    if let Some(answer) =
                        self.answer(members[id.0], settled, group.settings, budget)
                    {
                        self.extents[query].clear();
                        give(query, answer);
                    }
                }
            },
        );
        [imprecise, deferred].into_iter().filter(|group| !group.goals.is_empty()).collect()
    }

    /// The group that searches for some of a group's queries again.
    pub(super) fn retry(&mut self, group: &Group, queries: &[usize]) -> Option<Group> {
        let own = |query| {
            self.goals.partition_point(|it| it.query < query)
                ..self.goals.partition_point(|it| it.query <= query)
        };
        let goals: Vec<_> = queries.iter().map(|&query| (query, own(query))).collect();
        goals.iter().for_each(|(query, own)| self.extents[*query] = vec![None; own.len()]);
        let goals: Vec<_> = goals.into_iter().flat_map(|(_, own)| own).collect();
        (!goals.is_empty()).then_some(Group {
            goals,
            settings: group.settings,
            spent: Duration::ZERO,
        })
    }

    /// The answer to a goal's query, if this was the last that it needed.
    fn answer(
        &mut self,
        member: usize,
        settled: GoalResult,
        settings: SearchSettings,
        budget: &Budget,
    ) -> Option<Answer> {
        let Part { goal, query, position } = self.goals[member];
        let is_existential = matches!(self.queries[query], Query::Possibly(_));
        match (&settled.result, &self.queries[query]) {
            _ if !self.has(query) => None,
            (Ok(Finding::Recorded(record, _)), Query::Measure(measure, ..)) => {
                self.extents[query][position] = Some(integer_extent(*measure, &record.values));
                let all = self.extents[query].iter().cloned().collect::<Option<_>>()?;
                Some(settled.answer(Ok(Outcome::Measured(all))))
            }
            (Ok(Finding::Recorded(..)), _) => Some(settled.answer(Ok(verdict(!is_existential)))),
            (Ok(Finding::Reached(evidence)), _) => {
                let trace = self.searcher.options.trace;
                let witness = trace.map(|kind| {
                    self.searcher.run_to(goal, kind, evidence.clone(), settings, budget)
                });
                Some(Answer { witness, ..settled.answer(Ok(verdict(is_existential))) })
            }
            _ => Some(self.searcher.failed(settled, &[goal], budget)),
        }
    }
}

pub(super) fn integer(measured: &timedart_network::Measured) -> Option<&Expr> {
    match &measured.quantity {
        Quantity::Integer(integer) => Some(integer),
        Quantity::Clock(_) => None,
    }
}
