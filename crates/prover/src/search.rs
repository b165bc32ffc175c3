//! Tries ever more precise abstractions until one gives a certificate.

use std::time::Instant;

use timedart_certify::Claim;
use timedart_certify::format::Scope;
use timedart_network::{Condition, Limits, Network, Query, Stopped};

use crate::abstraction::Abstraction;
use crate::bounds::{LocalBounds, Precision, SureResets};
use crate::failure::{NoProof, Setback};
use crate::guesses::{Guesses, SurpriseLog};
use crate::proof::{Proof, Statement};
use crate::ranking::Ranking;
use crate::reachable::Reachable;
use crate::sites::sites;

/// To rule out run-time errors beyond the goal of an `A<>`, a search may store this many states,
const SPARE_STATES: usize = 100_000;
/// and this many more for each state before the goal.
const SPARE_FACTOR: usize = 10;

struct Prover<'p> {
    network: &'p Network,
    resets: SureResets,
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
    let prover = Prover { network, resets: SureResets::of(network, limits), threads };
    let (mut reachable, ranking) = prover.search(&claim, limits, usize::MAX)?;
    let mut scope = claim.scope();
    if scope == Scope::BeforeGoal {
        let now = Instant::now();
        let spare = Limits {
            deadline: limits.deadline.map(|end| now + end.saturating_duration_since(now) / 2),
            memory: limits.memory.map(|all| all.saturating_sub(ranking.bytes())),
            ..limits.clone()
        };
        let no_error = Claim::Never(Condition::TRUE.negated());
        match prover.search(&no_error, &spare, SPARE_STATES + SPARE_FACTOR * ranking.count) {
            Ok((all, _)) => (reachable, scope) = (all, Scope::Reachable),
            Err(NoProof::Stopped(Stopped::Interrupt)) => return Err(Stopped::Interrupt.into()),
            Err(_) => {}
        }
    }
    Ok(Proof { network, limits, threads, statement, scope, reachable, ranking })
}

impl Prover<'_> {
    /// `most` bounds the number of reachable states.
    fn search(
        &self,
        claim: &Claim,
        limits: &Limits,
        most: usize,
    ) -> Result<(Reachable, Ranking), NoProof> {
        let Prover { network, resets, threads } = self;
        let sites = sites(network, claim);
        let mut guesses = Guesses::default();
        let mut precision = Precision::Simulation;
        loop {
            let bounds = LocalBounds::new(network, &sites, resets, &guesses, precision, limits)?;
            let abstraction = Abstraction { network, claim, limits, guesses: &guesses, bounds };
            let mut log = SurpriseLog::default();
            let outcome = attempt(&abstraction, &mut log, *threads, most);
            // Code that a limit has stopped looks like an endless loop, so its results mean nothing.
            limits.poll()?;
            match outcome {
                Ok(states) => return Ok(states),
                Err(Setback::Failed(stopped @ NoProof::Stopped(_))) => return Err(stopped),
                Err(Setback::Failed(why)) if log.surprises.is_empty() => match precision {
                    Precision::Simulation => precision = Precision::Bisimulation,
                    Precision::Bisimulation => return Err(why),
                },
                Err(_) => guesses.learn(log.surprises),
            }
        }
    }
}

fn attempt(
    abstraction: &Abstraction,
    log: &mut SurpriseLog,
    threads: usize,
    most: usize,
) -> Result<(Reachable, Ranking), Setback> {
    let reachable = match abstraction.claim.scope() {
        Scope::BeforeGoal => Reachable::default(),
        _ => Reachable::search(abstraction, log, threads, most)?,
    };
    let ranking = Ranking::search(abstraction, log, &reachable)?;
    Ok((reachable, ranking))
}
