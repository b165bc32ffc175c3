//! Finds the run behind a verdict or a fault.
//!
//! This is a search of its own, on one thread, so the search for the verdict keeps no trail and a
//! trace never depends on the number of threads.

use std::sync::Mutex;

use timedart_network::{Claim, Condition, Ending, Expr};
use timedart_product::{Bound, Constraint, Side};

use super::extremum::Gauge;
use crate::budget::{Budget, Flow, Stop};
use crate::search::{Advice, Doubt, Job, Observer, Trail, Visit, lock};
use crate::space::Batch;
use crate::trace::Path;
use crate::{Checker, Failure, TraceKind, Witness};

impl Checker<'_> {
    /// A run to a target that is known to be reachable.
    pub(crate) fn reach(
        &mut self,
        target: &Condition,
        kind: TraceKind,
        budget: &Budget,
    ) -> Result<Witness, Failure> {
        let (found, doubt) = (Mutex::new(None), Doubt::new());
        let watch = || -> Observer {
            Box::new(|visit| {
                let last = visit.here(target, &doubt)?;
                let Some(record) = visit.find(visit.states, &last)? else {
                    return Ok(Advice::Expand);
                };
                *lock(&found) =
                    visit.hops(record).map(|hops| Path { hops, last, ending: Ending::Reached });
                Err(Box::new(Stop::Done))
            })
        };
        let trail = if kind == TraceKind::Shortest { Trail::Shortest } else { Trail::Any };
        let failure = self
            .search(Job::new(&self.options, vec![target]).tracing(trail), budget, &watch)
            .failure;
        let path = lock(&found).take().ok_or(failure.unwrap_or(Failure::Untimeable))?;
        let witness = self.time(&path, Claim::Reaches(target.clone()), budget)?;
        if kind != TraceKind::Fastest {
            return Ok(witness);
        }
        let run = &witness.run;
        let ticks = run.steps.iter().map(|step| step.delay).sum::<i128>() + run.final_delay;
        match (ticks + run.ticks_per_unit - 1) / run.ticks_per_unit {
            0 => Ok(witness),
            horizon => self.hurry(target, horizon as i64, budget),
        }
    }

    /// The fastest run to a target that can be reached within the horizon.
    fn hurry(
        &mut self,
        target: &Condition,
        horizon: i64,
        budget: &Budget,
    ) -> Result<Witness, Failure> {
        let gauge = Gauge { clock: self.automaton.spare_clock(), when: target, horizon };
        let (best, doubt) = (Mutex::new(None), Doubt::new());
        let watch = || -> Observer {
            // Each attempt finds its own best, since a restart may renumber the steps.
            let (mut own, best, doubt) = (None, &best, &doubt);
            Box::new(move |visit| gauge.race(visit, doubt, &mut own, best))
        };
        let mut job = Job::new(&self.options, vec![target]).tracing(Trail::Any);
        job.constraints.push(gauge.within());
        self.search(job, budget, &watch).failure.map_or(Ok(()), Err)?;
        let (_, path) = lock(&best).take().ok_or(Failure::Untimeable)?;
        self.time(&path, Claim::Reaches(target.clone()), budget)
    }

    /// The first fault that a search meets in the model or in a query's parts, and the run to it.
    pub(crate) fn reach_fault(
        &mut self,
        conditions: Vec<&Condition>,
        integers: &[&Expr],
        budget: &Budget,
    ) -> Option<(Failure, Result<Witness, Failure>)> {
        let (doubt, tested) = (Doubt::new(), conditions.clone());
        let watch = || -> Observer {
            Box::new(|visit| {
                for condition in &tested {
                    let formula = visit.here(condition, &doubt)?;
                    if !integers.is_empty() && visit.find(visit.states, &formula)?.is_some() {
                        integers.iter().try_for_each(|integer| {
                            visit.map.cursor.integer(visit.location, integer).map(drop)
                        })?;
                    }
                }
                Ok(Advice::Expand)
            })
        };
        let searched =
            self.search(Job::new(&self.options, conditions).tracing(Trail::Any), budget, &watch);
        Some((searched.failure?, self.time(&searched.path?, Claim::Faults, budget)))
    }

    pub(super) fn time(
        &self,
        path: &Path,
        claim: Claim,
        budget: &Budget,
    ) -> Result<Witness, Failure> {
        let bounds = Job::new(&self.options, Vec::new()).bounds(&self.automaton);
        match path.time(&self.automaton, &bounds, budget).map_err(|stop| *stop) {
            Ok(run) => Ok(Witness { run, claim }),
            Err(Stop::Failed(limit @ Failure::Limit(_), _)) => Err(limit),
            Err(_) => Err(Failure::Untimeable),
        }
    }
}

impl Gauge<'_> {
    /// Keeps the path that is earliest at the target, and prunes states that are already later.
    fn race(
        &self,
        visit: &mut Visit,
        doubt: &Doubt,
        own: &mut Option<Bound>,
        best: &Mutex<Option<(Bound, Path)>>,
    ) -> Flow<Advice> {
        let sooner = own.map_or(self.within(), |bound| {
            Constraint { clock: self.clock, side: Side::Lower, bound }.negated()
        });
        if visit.find(visit.states, &sooner.into())?.is_none() {
            return Ok(Advice::Prune);
        }
        let Some(last) = self.formula(visit, doubt)? else { return Ok(Advice::Expand) };
        for record in visit.states.iter() {
            let state = Batch::of(record);
            if visit.find(state, &last.clone().and(self.within().into()))?.is_some()
                && let Some(bound) = self.improve(visit, state, &last, Side::Lower, *own)?
                && let Some(hops) = visit.hops(record)
            {
                // As soon as can be: at the infimum, or within one unit of it if that is never reached.
                let soon =
                    Constraint { clock: self.clock, side: Side::Lower, bound: Bound(bound.0 - 1) }
                        .negated();
                *own = Some(bound);
                let mut best = lock(best);
                if best.as_ref().is_none_or(|(known, _)| bound >= *known) {
                    *best = Some((
                        bound,
                        Path { hops, last: last.clone().and(soon.into()), ending: Ending::Reached },
                    ));
                }
            }
        }
        Ok(Advice::Expand)
    }
}
