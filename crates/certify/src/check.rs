//! Checks a whole certificate: the rules on each state, and the covering of each successor.

use std::io::BufRead;
use std::rc::Rc;
use std::sync::Arc;

use timedart_network::{Limits, Network, Query, Word};

use crate::budget::{Budget, query_bytes};
use crate::format::{Header, Scope};
use crate::lines::NumberedLineReader;
use crate::states::{ListedState, ListedStates};
use crate::zones::{implies, row_count, singleton, subtract, zone_of};
use crate::{Claim, Error, Flaw, Rejection, Rules, Successor, map_in_parallel};

/// Checking one state keeps about this many lists of zones at once. Each gets an equal share of the
/// thread's memory.
const ZONE_LISTS_PER_STATE: usize = 4;

/// A certificate whose header has been read.
pub struct Certificate<'l, R> {
    header: Arc<Header>,
    lines: NumberedLineReader<'l, R>,
}

/// The summary of a certificate that proves its query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Accepted {
    /// The number of states that the certificate lists.
    pub states: usize,
    /// The states in which the certificate rules run-time errors out.
    pub scope: Scope,
}

/// Checks the states of a certificate once they have all been read.
struct Checker<'c> {
    network: &'c Network,
    states: &'c ListedStates,
    limits: &'c Limits,
}

impl<'l, R: BufRead> Certificate<'l, R> {
    /// Reads the header, which is the first line. The limits apply to this and to [`Self::check`].
    pub fn open(input: R, limits: &'l Limits) -> Result<Self, Error> {
        let mut lines = NumberedLineReader::new(input, limits);
        let header = lines.header()?;
        limits.check(header.bytes())?;
        Ok(Certificate { header: Arc::new(header), lines })
    }

    /// The header, which states the query and its answer. It may be large, so it is shared and not
    /// copied.
    pub fn header(&self) -> &Arc<Header> {
        &self.header
    }

    /// Succeeds only if `query` has the header's verdict and values on the network. The caller must
    /// pass the header's formula as `query`, compiled for that network.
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
        let states = ListedStates::read(&mut self.lines, &self.header, network, used, threads)?;
        let share =
            |all: usize| all.saturating_sub(states.bytes) / threads.max(1) / ZONE_LISTS_PER_STATE;
        let limits =
            Limits { memory: self.lines.limits.memory.map(share), ..self.lines.limits.clone() };
        match (Checker { network, states: &states, limits: &limits }).check(&claim, threads) {
            Ok(()) => Ok(Accepted { states: states.count, scope: claim.scope() }),
            Err(Error::Rejected(mut rejection)) => {
                // The evaluator reports code that a limit has stopped as an endless loop, which is
                // a run-time error. So if a limit is reached, report that and not the rejection.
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
        let size = row_count(self.network);
        let initial = self.network.memory.initial();
        self.require_covered(initial, None, rules().start(), &Budget::new(size, self.limits))?;
        let each = self.states.by_discrete.iter();
        let all: Vec<_> =
            each.flat_map(|(discrete, list)| list.iter().map(move |it| (discrete, it))).collect();
        map_in_parallel(&all, threads, rules, |rules, &(discrete, state)| {
            self.limits.poll()?;
            let budget = Budget::new(size, self.limits);
            // An empty zone covers nothing and has no successors, so there is nothing to check.
            let Some(zone) = zone_of(size, &state.zone, &budget)? else {
                return Ok(());
            };
            let successors = rules.successors(state.role(), discrete, Rc::unwrap_or_clone(zone));
            self.require_covered(discrete, Some(state), successors, &budget)
        })?;
        Ok(())
    }

    /// Rejects the certificate if the rules have found a flaw, or if a successor is not covered.
    /// `source` is the listed state that the successors come from, or `None` for the initial state.
    fn require_covered(
        &self,
        discrete: &[Word],
        source: Option<&ListedState>,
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
            if let Some(rest) = uncovered(self.states, successor, rank, budget)? {
                return Err(reject(Rejection::of_uncovered(self.network, discrete, &rest, rank)));
            }
        }
        Ok(())
    }
}

/// Returns a part of the successor that no listed state covers, if there is one. A covering
/// state must have the successor's locations, variables and role. If the source has a `rank`,
/// the covering state must have a lower one.
fn uncovered(
    states: &ListedStates,
    successor: Successor,
    rank: Option<u64>,
    budget: &Budget,
) -> Result<Option<Successor>, Error> {
    let listed = states.by_discrete.get(&successor.discrete).map_or(&[][..], Vec::as_slice);
    budget.count_work(listed.len())?;
    let candidates = listed
        .iter()
        .filter(|state| state.role() == successor.role)
        .filter(|state| rank.is_none() || state.rank < rank);
    // Usually one state includes the whole successor, which is cheaper to test than a union.
    // Neither test needs the implicit `x >= 0` of a listed zone, since no initial value or reset
    // makes a clock negative.
    for state in candidates.clone() {
        budget.count_work(state.zone.len())?;
        if state.zone.iter().all(|&it| implies(&successor.zone, it)) {
            return Ok(None);
        }
    }
    let mut rest = singleton(&successor.zone);
    for state in candidates {
        rest = subtract(rest, &state.zone, budget)?;
    }
    Ok(rest.pop().map(|zone| Successor { zone, ..successor }))
}

#[cfg(test)]
mod tests {
    use timedart_network::{Bound, Dbm, DbmConstraint, Stopped};

    use super::*;
    use crate::{Role, Step};

    #[test]
    fn an_interrupt_ends_the_scan_of_many_states_or_many_constraints() {
        let limits = Limits { interrupt: Some(Arc::new(true.into())), ..Limits::default() };
        let constraint = DbmConstraint { left: 1, right: 0, bound: Bound::ZERO };
        for (count, constraints) in [(70_000, 0), (1, 70_000)] {
            let listed =
                |line| ListedState { line, zone: vec![constraint; constraints].into(), rank: None };
            let mut states = ListedStates::default();
            states.by_discrete.insert(Vec::new(), (0..count).map(listed).collect());
            let zone = Rc::new(Dbm::origin(2));
            let successor =
                Successor { step: Step::Start, role: Role::Reachable, discrete: Vec::new(), zone };
            let outcome = uncovered(&states, successor, None, &Budget::new(2, &limits));
            assert!(matches!(outcome, Err(Error::Stopped(Stopped::Interrupt))), "{outcome:?}");
        }
    }
}
