//! Why a search ends without a certificate.

use timedart_certify::Flaw;
use timedart_network::Stopped;

/// Why there is no certificate.
#[derive(Debug, thiserror::Error)]
pub enum NoProof {
    /// The answer is one that a single run shows, or does not fit its query.
    #[error("no set of states can prove that answer")]
    NoClaim,
    /// A state that the search has met cannot be part of a proof.
    #[error("{0}")]
    Flaw(Flaw),
    /// The states before the goal have a cycle, so they have no ranks.
    #[error("a path can loop for ever")]
    Cycle,
    /// The format has no room for this part of the certificate.
    #[error("{0} is too large for the format")]
    TooLarge(&'static str),
    /// Writing the certificate has failed.
    #[error(transparent)]
    Unwritable(#[from] std::io::Error),
    /// A limit has ended the work.
    #[error(transparent)]
    Stopped(#[from] Stopped),
}

/// Why one attempt, which is a search with fixed clock bounds, has ended without a certificate.
pub(crate) enum AttemptError {
    /// The attempt has found no proof. Another attempt with a finer abstraction may find one.
    NoProof(NoProof),
    /// The guessed clock bounds were too small. The search must start again with the corrections
    /// that it has logged.
    WrongGuess,
}

impl From<Flaw> for AttemptError {
    fn from(flaw: Flaw) -> AttemptError {
        match flaw {
            Flaw::Stopped(limit) => limit.into(),
            flaw => AttemptError::NoProof(NoProof::Flaw(flaw)),
        }
    }
}

impl From<Stopped> for AttemptError {
    fn from(limit: Stopped) -> AttemptError {
        AttemptError::NoProof(limit.into())
    }
}
