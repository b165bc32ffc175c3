//! What the end of a slice leads to: settled goals, a restart, or a strategy that drops out.

use timedart_network::analysis::MetaRangeChecks;

use super::{Entrant, GoalResult, Scheduler};
use crate::answer::{Distribution, Failure, Limit, Method, Remarks, Statistics};
use crate::budget::SearchStop;
use crate::counters::SearchCounters;
use crate::goal::GoalId;
use crate::options::{Reductions, Search};
use crate::policy;
use crate::space::Representation;
use crate::strategy::{Finding, Role, StatesSeen};

impl Scheduler<'_> {
    pub(super) fn accept(&mut self, index: usize, findings: Vec<(GoalId, Finding)>) {
        let role = self.entrants[index].role;
        for (goal, finding) in findings {
            let mut statistics = self.statistics(&self.entrants[index]);
            let result = match finding {
                Finding::Fault(..) if role == Role::Prover && self.distrusts_faults() => return,
                // Given a little time, the exhaustive search gives the answer that it would give alone.
                Finding::Fault(..)
                    if role != Role::Prover && self.job.settings.search == Search::Auto =>
                {
                    let settled =
                        GoalResult { result: Ok(finding), statistics, remarks: Remarks::default() };
                    self.last_resort.get_or_insert((settled, policy::PATIENCE_WITH_ERRORS));
                    return;
                }
                Finding::Recorded(record, coverage) => {
                    if let StatesSeen::Whole(locations) = coverage {
                        statistics.locations = locations;
                        statistics.complete =
                            record.inexact.is_none() && statistics.reductions == Reductions::NONE;
                    }
                    record.inexact.map_or(Ok(Finding::Recorded(record, coverage)), |why| {
                        Err(Failure::Inexact(why))
                    })
                }
                other => Ok(other),
            };
            self.settle(goal, GoalResult { result, statistics, remarks: self.remarks.clone() });
        }
        let goals = &self.job.goals;
        self.entrants.retain(|entrant| goals.open().any(|(_, goal)| entrant.role.serves(&goal)));
    }

    /// Whether an error may be due to a `meta` counter having been reset. If so, none is from now on.
    fn distrusts_faults(&mut self) -> bool {
        let distrusts = self.reductions.resets_counters();
        if distrusts {
            self.wanted.meta_ranges = MetaRangeChecks::Checked;
            self.apply_reductions();
        }
        distrusts
    }

    pub(super) fn recover(&mut self, index: usize, stop: SearchStop) {
        let Entrant { role, kind, counters, .. } = self.entrants[index];
        match stop {
            // The state that wants more may be none of the model's. If it is, the prover will meet it.
            SearchStop::Refine(_) if role == Role::Hulls => _ = self.entrants.remove(index),
            SearchStop::Refine(_) if self.assumptions.thresholds() >= policy::MOST_THRESHOLDS => {
                self.fail(
                    index,
                    Failure::Limit(Limit::Size("clock differences", policy::MOST_THRESHOLDS)),
                );
            }
            SearchStop::Refine(refinement) => {
                self.assumptions.refine(refinement);
                self.entrants[index].reset();
                if self.entrants.iter().all(|entrant| entrant.role != Role::Hulls) {
                    self.hulls_tried = None;
                }
            }
            SearchStop::Unsuited => self.leave_to_zones(role),
            SearchStop::Failed(Failure::Fault(_))
                if role == Role::Prover && self.distrusts_faults() => {}
            // Zones may yet fit, in the memory that darts take.
            SearchStop::Failed(Failure::Limit(Limit::Memory))
                if role == Role::Prover && self.darts_hog(kind, &counters) =>
            {
                self.leave_to_zones(role);
            }
            SearchStop::Failed(failure) => self.fail(index, self.budget.explain(failure)),
        }
    }

    fn darts_hog(&self, kind: Representation, counters: &SearchCounters) -> bool {
        let mut provers = self.entrants.iter().filter(|entrant| entrant.role == Role::Prover);
        let (Some(darts), Some(_)) = (provers.next(), provers.next()) else { return false };
        if kind == Representation::Zones {
            darts.counters.bytes > counters.bytes / 4
        } else {
            policy::holds_many(counters)
        }
    }

    /// Replaces the integer engine of a role by zones, which start afresh.
    fn leave_to_zones(&mut self, role: Role) {
        let work = self
            .entrants
            .iter()
            .filter(|entrant| entrant.role == role)
            .map(|entrant| entrant.work)
            .sum();
        self.entrants.retain(|entrant| entrant.role != role);
        self.entrants.push(Entrant {
            role,
            kind: Representation::Zones,
            strategy: None,
            counters: SearchCounters::default(),
            work,
            starts: 1,
        });
    }

    /// Ends an entrant. Unless the time is up, the other roles may go on for a while.
    fn fail(&mut self, index: usize, failure: Failure) {
        let role = self.entrants[index].role;
        let is_final = matches!(
            failure,
            Failure::Limit(Limit::Time | Limit::Interrupt) | Failure::InitialInvariant
        );
        if role != Role::Prover && self.job.settings.search == Search::Auto && !is_final {
            return drop(self.entrants.remove(index));
        }
        let provers = self.entrants.iter().filter(|entrant| entrant.role == Role::Prover);
        let shown = provers
            .rev()
            .max_by_key(|entrant| entrant.counters.work())
            .unwrap_or(&self.entrants[index]);
        let mut remarks = self.remarks.clone();
        if let (Failure::Limit(Limit::Time | Limit::Memory), Some(strategy)) =
            (&failure, &shown.strategy)
        {
            remarks.spread = strategy.spread();
        }
        // With no initial state there are no states, so all of them have been searched.
        let statistics =
            Statistics { complete: failure == Failure::InitialInvariant, ..self.statistics(shown) };
        let patience = if failure == Failure::Limit(Limit::Memory) { 2 * self.proving } else { 0 };
        let settled = GoalResult { result: Err(failure), statistics, remarks };
        // An error that a walk has met says more than a limit does.
        match &mut self.last_resort {
            Some((known, due)) if known.result.is_ok() || !is_final => *due = 0,
            unset => *unset = Some((settled, patience)),
        }
        self.entrants.retain(|entrant| entrant.role != role);
    }

    pub(super) fn give_up(&mut self) {
        let settled =
            self.last_resort.take().map(|(settled, _)| settled).unwrap_or_else(|| GoalResult {
                result: Err(Failure::NotFound(self.job.settings.search)),
                statistics: self
                    .entrants
                    .first()
                    .map(|entrant| self.statistics(entrant))
                    .unwrap_or_default(),
                remarks: Remarks::default(),
            });
        let statistics = Statistics { elapsed: self.budget.elapsed(), ..settled.statistics };
        self.job
            .goals
            .open_ids()
            .into_iter()
            .for_each(|goal| self.settle(goal, GoalResult { statistics, ..settled.clone() }));
    }

    pub(super) fn settle(&mut self, goal: GoalId, settled: GoalResult) {
        if self.job.goals.close(goal) {
            self.open -= 1;
            self.settled.push((goal, settled));
        }
    }

    pub(super) fn statistics(&self, entrant: &Entrant) -> Statistics {
        let Entrant { role, kind, counters, .. } = *entrant;
        let in_cluster = entrant.strategy.as_ref().filter(|_| self.job.commission.is_some());
        let cluster =
            in_cluster.map(|it| it.distribution().unwrap_or(Distribution::alone(&counters)));
        let (dead, symmetry) =
            (self.reductions.has_dead_variables(), self.reductions.symmetry().is_some());
        let (strategy, method, reductions) = match role {
            Role::Prover | Role::Hulls => (
                Search::Exhaustive,
                kind.method(),
                Reductions { dead, symmetry, stubborn: counters.reduced > 0 },
            ),
            Role::Walks => (Search::Random, Method::Points, Reductions::NONE),
            Role::Guided => (Search::Guided, kind.method(), Reductions::NONE),
        };
        Statistics {
            method,
            strategy,
            reductions,
            complete: false,
            locations: counters.discrete,
            stored: counters.stored.max(0) as u64,
            discovered: counters.discovered,
            explored: counters.explored,
            bytes: cluster.map_or(counters.bytes.max(0) as u64, |cluster| cluster.bytes),
            elapsed: self.budget.elapsed(),
            cluster,
        }
    }
}
