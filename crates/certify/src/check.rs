//! Checks a whole certificate: the rules on each state, and the covering of each successor.

use std::io::BufRead;

use timedart_network::{Limits, Network, Query, Word};

use crate::format::{Header, Scope};
use crate::lines::Lines;
use crate::states::{Listed, States};
use crate::zones::{implies, only, subtract, zone_of};
use crate::{Claim, Error, Flaw, Rejection, Rules, Successor, map_in_parallel};

/// The work on one state keeps about this many lists of zones at once.
const LISTS: usize = 4;

/// A certificate whose header has been read.
pub struct Certificate<'l, R> {
    header: Header,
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
        Ok(Certificate { header: lines.header()?, lines })
    }

    /// What it says that it proves.
    pub fn header(&self) -> &Header {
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
        let Header { verdict, values, scope, .. } = &self.header;
        let claim = Claim::new(query, *verdict, values, *scope).ok_or_else(|| {
            Rejection::because("no set of states can prove that answer to its query".to_owned())
        })?;
        let states = States::read(&mut self.lines, &self.header, network, threads)?;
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
        let initial = self.network.memory.initial();
        self.cover_all(initial, None, rules().start())?;
        let each = self.states.by_discrete.iter();
        let all: Vec<_> =
            each.flat_map(|(discrete, list)| list.iter().map(move |it| (discrete, it))).collect();
        map_in_parallel(&all, threads, rules, |rules, &(discrete, state)| {
            self.limits.poll()?;
            // A zone with no values covers nothing, and has no successors.
            let Some(zone) = zone_of(self.network.clocks.len() + 1, &state.zone) else {
                return Ok(());
            };
            self.cover_all(discrete, Some(state), rules.successors(state.role(), discrete, zone))
        })?;
        Ok(())
    }

    /// Demands that a listed state, or the start, has no flaw and no successor that is left out.
    fn cover_all(
        &self,
        discrete: &[Word],
        source: Option<&Listed>,
        successors: Result<Vec<Successor>, Flaw>,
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
            if let Some(rest) = self.uncovered(successor, rank)? {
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
    ) -> Result<Option<Successor>, Error> {
        let listed = self.states.by_discrete.get(&successor.discrete).into_iter().flatten();
        let candidates = listed
            .filter(|state| state.role() == successor.role)
            .filter(|state| rank.is_none() || state.rank < rank);
        let includes = |state: &Listed| state.zone.iter().all(|&it| implies(&successor.zone, it));
        if candidates.clone().any(includes) {
            return Ok(None);
        }
        let mut rest = only(&successor.zone);
        for state in candidates {
            self.limits.poll()?;
            rest = subtract(rest, &state.zone, self.limits)?;
        }
        Ok(rest.pop().map(|zone| Successor { zone, ..successor }))
    }
}
