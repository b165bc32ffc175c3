//! Checks a whole certificate: the rules on each state, and the covering of each successor.

use std::io::BufRead;
use std::rc::Rc;
use std::sync::Arc;

use timedart_network::{Limits, Network, Query, Word};

use crate::budget::Budget;
use crate::claim::query_bytes;
use crate::format::{Header, Scope};
use crate::lines::Lines;
use crate::states::{Listed, States};
use crate::zones::{implies, only, subtract, zone_of};
use crate::{Claim, Error, Flaw, Rejection, Rules, Successor, map_in_parallel};

/// The work on one state keeps about this many lists of zones at once.
const LISTS: usize = 4;

/// A certificate whose header has been read.
pub struct Certificate<'l, R> {
    header: Arc<Header>,
    lines: Lines<'l, R>,
}

/// What is known of a certificate that proves its query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Accepted {
    /// How many states it lists.
    pub states: usize,
    /// Where it rules run-time errors out.
    pub scope: Scope,
}

struct Checker<'c> {
    network: &'c Network,
    states: &'c States,
    limits: &'c Limits,
}

impl<'l, R: BufRead> Certificate<'l, R> {
    /// Reads the first line. The limits hold for this and for the check.
    pub fn open(input: R, limits: &'l Limits) -> Result<Self, Error> {
        let mut lines = Lines::new(input, limits);
        let header = lines.header()?;
        limits.check(header.bytes())?;
        Ok(Certificate { header: Arc::new(header), lines })
    }

    /// What it says that it proves. The header may be large, so it is shared and not copied.
    pub fn header(&self) -> &Arc<Header> {
        &self.header
    }

    /// Succeeds only if `query` has the header's verdict and values on the network. It must be the
    /// header's formula, compiled for that network.
    pub fn check(
        mut self,
        network: &Network,
        query: &Query,
        threads: usize,
    ) -> Result<Accepted, Error> {
        let used = self.header.bytes().saturating_add(2 * query_bytes(query));
        self.lines.limits.check(used)?;
        let Header { verdict, values, scope, .. } = &*self.header;
        let claim = Claim::new(query, *verdict, values, *scope).ok_or_else(|| {
            Rejection::because("no set of states can prove that answer to its query".to_owned())
        })?;
        let states = States::read(&mut self.lines, &self.header, network, used, threads)?;
        let share = |all: usize| all.saturating_sub(states.bytes) / threads.max(1) / LISTS;
        let limits =
            Limits { memory: self.lines.limits.memory.map(share), ..self.lines.limits.clone() };
        match (Checker { network, states: &states, limits: &limits }).check(&claim, threads) {
            Ok(()) => Ok(Accepted { states: states.count, scope: claim.scope() }),
            Err(Error::Rejected(mut rejection)) => {
                // Code that a limit has stopped looks like an endless loop, which is a run-time error.
                limits.poll()?;
                rejection.missing_states = self.header.states.saturating_sub(states.count);
                Err(Error::Rejected(rejection))
            }
            Err(other) => Err(other),
        }
    }
}

impl Checker<'_> {
    fn check(&self, claim: &Claim, threads: usize) -> Result<(), Error> {
        let rules = || Rules::new(self.network, claim, self.limits);
        let size = self.network.clocks.len() + 1;
        let initial = self.network.memory.initial();
        self.cover_all(initial, None, rules().start(), &Budget::new(size, self.limits))?;
        let each = self.states.by_discrete.iter();
        let all: Vec<_> =
            each.flat_map(|(discrete, list)| list.iter().map(move |it| (discrete, it))).collect();
        map_in_parallel(&all, threads, rules, |rules, &(discrete, state)| {
            self.limits.poll()?;
            let budget = Budget::new(size, self.limits);
            // A zone with no values covers nothing, and has no successors.
            let Some(zone) = zone_of(size, &state.zone, &budget)? else {
                return Ok(());
            };
            let successors = rules.successors(state.role(), discrete, Rc::unwrap_or_clone(zone));
            self.cover_all(discrete, Some(state), successors, &budget)
        })?;
        Ok(())
    }

    /// Demands that a listed state, or the start, has no flaw and no successor that is left out.
    fn cover_all(
        &self,
        discrete: &[Word],
        source: Option<&Listed>,
        successors: Result<Vec<Successor>, Flaw>,
        budget: &Budget,
    ) -> Result<(), Error> {
        let reject = |rejection: Rejection| match source {
            Some(state) => rejection.at(self.network, state.line, discrete, &state.zone).into(),
            None => rejection.into(),
        };
        let successors = successors.map_err(|flaw| match flaw {
            Flaw::Stopped(limit) => Error::Stopped(limit),
            flaw => reject(Rejection::of_flaw(self.network, flaw)),
        })?;
        let rank = source.and_then(|state| state.rank);
        for successor in successors {
            if let Some(rest) = self.uncovered(successor, rank, budget)? {
                return Err(reject(Rejection::of_uncovered(self.network, discrete, &rest, rank)));
            }
        }
        Ok(())
    }

    /// A part of a successor that lies in no state which may cover it. Such a state has the same
    /// locations and variables, the successor's role and, if the source has a rank, a lower rank.
    fn uncovered(
        &self,
        successor: Successor,
        rank: Option<u64>,
        budget: &Budget,
    ) -> Result<Option<Successor>, Error> {
        let listed =
            self.states.by_discrete.get(&successor.discrete).map_or(&[][..], Vec::as_slice);
        budget.spend(listed.len())?;
        let candidates = listed
            .iter()
            .filter(|state| state.role() == successor.role)
            .filter(|state| rank.is_none() || state.rank < rank);
        for state in candidates.clone() {
            budget.spend(state.zone.len())?;
            if state.zone.iter().all(|&it| implies(&successor.zone, it)) {
                return Ok(None);
            }
        }
        let mut rest = only(&successor.zone);
        for state in candidates {
            rest = subtract(rest, &state.zone, budget)?;
        }
        Ok(rest.pop().map(|zone| Successor { zone, ..successor }))
    }
}
