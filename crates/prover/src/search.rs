//! Tries ever more precise abstractions until one gives a certificate.

use std::time::Instant;

use timedart_certify::Claim;
use timedart_certify::format::Scope;
use timedart_network::{Condition, Limits, Network, Query, Stopped};

use crate::abstraction::Abstraction;
use crate::bounds::{DefiniteResets, LocalBounds, Precision};
use crate::comparisons::comparisons;
use crate::failure::{AttemptError, NoProof};
use crate::guesses::{BoundGuesses, CorrectionLog};
use crate::proof::{Proof, Statement};
use crate::ranking::RankedStates;
use crate::reachable::ReachableStates;

/// The states that the search for run-time errors beyond the goal of an `A<>` may always store.
const EXTRA_STATES: usize = 100_000;

/// That search may store this many more for each state before the goal.
const EXTRA_STATES_FACTOR: usize = 10;

struct Prover<'p> {
    network: &'p Network,
    resets: DefiniteResets,
    threads: usize,
}

/// Searches for a certificate of `statement`, whose formula compiles to `query`.
///
/// An `A<>` or `E[]` can be decided without seeing the states beyond its goal. Its certificate
/// covers those too, unless they make a run-time error or are too many: see [`Proof::scope`].
pub fn prove<'p>(
    network: &'p Network,
    query: &Query,
    statement: Statement,
    limits: &'p Limits,
    threads: usize,
) -> Result<Proof<'p>, NoProof> {
    let claim = Claim::new(query, statement.verdict, &statement.values, Scope::BeforeGoal);
    let claim = claim.ok_or(NoProof::NoClaim)?;
    let prover = Prover { network, resets: DefiniteResets::of(network, limits), threads };
    let (mut reachable, ranking) = prover.search(&claim, limits, usize::MAX)?;
    let mut scope = claim.scope();
    if scope == Scope::BeforeGoal {
        let now = Instant::now();
        let extra_limits = Limits {
            deadline: limits.deadline.map(|end| now + end.saturating_duration_since(now) / 2),
            memory: limits.memory.map(|all| all.saturating_sub(ranking.bytes())),
            ..limits.clone()
        };
        let no_error = Claim::Never(Condition::TRUE.negated());
        match prover.search(
            &no_error,
            &extra_limits,
            EXTRA_STATES + EXTRA_STATES_FACTOR * ranking.count,
        ) {
            Ok((all, _)) => (reachable, scope) = (all, Scope::Reachable),
            Err(NoProof::Stopped(Stopped::Interrupt)) => return Err(Stopped::Interrupt.into()),
            Err(_) => {}
        }
    }
    Ok(Proof { network, limits, threads, statement, scope, reachable, ranking })
}

impl Prover<'_> {
    /// Makes attempts until one succeeds. After a failure it corrects the guesses, or else raises
    /// the precision, or else gives up. `max_states` bounds the number of reachable states.
    fn search(
        &self,
        claim: &Claim,
        limits: &Limits,
        max_states: usize,
    ) -> Result<(ReachableStates, RankedStates), NoProof> {
        let Prover { network, resets, threads } = self;
        let comparisons = comparisons(network, claim);
        let mut guesses = BoundGuesses::default();
        let mut precision = Precision::Simulation;
        loop {
            let bounds =
                LocalBounds::new(network, &comparisons, resets, &guesses, precision, limits)?;
            let abstraction = Abstraction { network, claim, limits, guesses: &guesses, bounds };
            let mut log = CorrectionLog::default();
            let outcome = attempt(&abstraction, &mut log, *threads, max_states);
            // The evaluator reports code that a limit has stopped as an endless loop, so the
            // outcome means nothing once a limit is reached.
            limits.poll()?;
            match outcome {
                Ok(states) => return Ok(states),
                Err(AttemptError::NoProof(stopped @ NoProof::Stopped(_))) => return Err(stopped),
                Err(AttemptError::NoProof(why)) if log.corrections.is_empty() => match precision {
                    Precision::Simulation => precision = Precision::Bisimulation,
                    Precision::Bisimulation => return Err(why),
                },
                Err(_) => guesses.apply(log.corrections),
            }
        }
    }
}

fn attempt(
    abstraction: &Abstraction,
    log: &mut CorrectionLog,
    threads: usize,
    max_states: usize,
) -> Result<(ReachableStates, RankedStates), AttemptError> {
    let reachable = match abstraction.claim.scope() {
        Scope::BeforeGoal => ReachableStates::default(),
        _ => ReachableStates::search(abstraction, log, threads, max_states)?,
    };
    let ranking = RankedStates::search(abstraction, log, &reachable)?;
    Ok((reachable, ranking))
}
