//! Maximal paths along which a condition always holds: `E[]`, and so `A<>` and `-->`.

use super::dive::Dive;
use crate::budget::{Budget, Stop};
use crate::search::{Advice, Doubt, Job, Observer, Trail};
use crate::{Checker, Engine, Failure, Statistics, Witness};
use std::sync::OnceLock;
use timedart_network::{Claim, Condition};

/// What a search for a maximal path finds.
pub(crate) struct Lasso {
    /// Whether there is such a path.
    pub(crate) exists: Result<bool, Failure>,
    pub(crate) statistics: Statistics,
    pub(crate) witness: Option<Result<Witness, Failure>>,
}

impl Checker<'_> {
    /// Looks for a maximal path within `stays`, from the initial state or else from any reachable
    /// state where `trigger` holds.
    pub(crate) fn lasso(
        &mut self,
        trigger: Option<&Condition>,
        stays: &Condition,
        budget: &Budget,
    ) -> Lasso {
        let mut job = Job::new(&self.options, trigger.into_iter().chain([stays]).collect()).alone();
        job.trail = if self.options.trace.is_some() { Trail::Any } else { Trail::None };
        let doubt = Doubt::new();
        if job.conditions.iter().any(|condition| condition.atoms().next().is_some()) {
            if !matches!(job.engine, Engine::Auto | Engine::Zones) {
                let exists = Err(Failure::Inexact(
                    "a clock bound of the query may change between two whole times",
                ));
                return Lasso { exists, statistics: Statistics::default(), witness: None };
            }
            job = Job { engine: Engine::Zones, ..job.precise() };
        }
        let found = OnceLock::new();
        let watch = || -> Observer {
            let (mut dive, found) = (Dive::new(stays, &doubt), &found);
            Box::new(move |visit| {
                let path = match trigger {
                    Some(trigger) => dive.after_trigger(visit, trigger)?,
                    None => dive.at_start(visit)?,
                };
                dive.stepper.report(visit)?;
                match path {
                    None if trigger.is_some() => return Ok(Advice::Expand),
                    None => return Ok(Advice::Prune),
                    Some(path) => _ = found.set(path),
                }
                Err(Box::new(Stop::Done))
            })
        };
        let mut searched = self.search(job, budget, &watch);
        searched.statistics.complete &= trigger.is_some();
        let exists = match found.get() {
            Some(_) => Ok(true),
            None => searched.conclusive(&doubt).map(|()| false),
        };
        let claim = || match trigger {
            Some(trigger) => Claim::StaysAfter { trigger: trigger.clone(), stays: stays.clone() },
            None => Claim::Stays(stays.clone()),
        };
        let path = found.get().filter(|_| self.options.trace.is_some());
        Lasso {
            exists,
            statistics: searched.statistics,
            witness: path.map(|path| self.time(path, claim(), budget)),
        }
    }
}
