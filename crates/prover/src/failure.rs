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
    /// Writing it has failed.
    #[error(transparent)]
    Unwritable(#[from] std::io::Error),
    /// A limit has ended the work.
    #[error(transparent)]
    Stopped(#[from] Stopped),
}

/// Why one attempt has ended early.
pub(crate) enum Setback {
    /// The attempt has found no proof. Another attempt with a finer abstraction may find one.
    Failed(NoProof),
    /// The attempt has run for long enough with guesses that are known to be too small.
    WrongGuess,
}

impl From<Flaw> for Setback {
    fn from(flaw: Flaw) -> Setback {
        match flaw {
            Flaw::Stopped(limit) => limit.into(),
            flaw => Setback::Failed(NoProof::Flaw(flaw)),
        }
    }
}

impl From<Stopped> for Setback {
    fn from(limit: Stopped) -> Setback {
        Setback::Failed(limit.into())
    }
}
