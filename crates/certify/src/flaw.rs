//! What can be wrong with one symbolic state, whatever the other states are.

use timedart_network::{Dbm, Fault, Stopped};

/// Why a symbolic state cannot be part of a proof. A zone holds clock values that show it.
#[derive(Clone, Debug)]
pub enum Flaw {
    /// The initial state breaks an invariant, so the model has no runs to speak of.
    InitialInvariant,
    /// A label or the query makes a run-time error.
    Fault(Box<Fault>),
    /// The condition that is claimed to be unreachable holds.
    Counterexample(Dbm),
    /// The measured expression at this position has a value outside its intervals.
    Value(usize, Dbm),
    /// A path can end in a deadlock before it meets the goal.
    Deadlock(Dbm),
    /// A path can wait for ever without meeting the goal.
    EndlessDelay(Dbm),
    /// A delay can enable a synchronisation on an urgent channel, which UPPAAL does not allow.
    UrgentClockGuard(Dbm),
    /// The claim needs exact delays, which zones cannot give while a clock is stopped.
    Stopwatch,
    /// A limit has ended the work, so nothing is known of the state.
    Stopped(Stopped),
}

impl From<Box<Fault>> for Flaw {
    fn from(fault: Box<Fault>) -> Flaw {
        Flaw::Fault(fault)
    }
}

impl From<Stopped> for Flaw {
    fn from(limit: Stopped) -> Flaw {
        Flaw::Stopped(limit)
    }
}
