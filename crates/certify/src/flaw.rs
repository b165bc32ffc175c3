//! What can be wrong with one symbolic state, whatever the other states are.

use std::fmt;

use timedart_network::{Dbm, Fault, Stopped};

/// Why a symbolic state cannot be part of a proof. A variant's zone holds clock values at which the
/// flaw occurs.
#[derive(Clone, Debug)]
pub enum Flaw {
    /// The initial state violates an invariant, so the model has no runs.
    InitialInvariant,
    /// A label or the query makes a run-time error.
    Fault(Box<Fault>),
    /// The condition that is claimed to be unreachable holds.
    Counterexample(Dbm),
    /// The measured expression at this position has a value outside its intervals.
    OutOfBounds(usize, Dbm),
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

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Flaw::InitialInvariant => "the initial state breaks an invariant",
            Flaw::Fault(_) => "a run-time error is possible",
            Flaw::Counterexample(_) => "a state contradicts the verdict",
            Flaw::OutOfBounds(position, _) => {
                return write!(f, "expression {} can be outside its bounds", position + 1);
            }
            Flaw::Deadlock(_) => "a path can end in a deadlock",
            Flaw::EndlessDelay(_) => "a path can wait for ever",
            Flaw::UrgentClockGuard(_) => "an edge on an urgent channel waits for a clock",
            Flaw::Stopwatch => "zones cannot decide deadlock or liveness while a clock is stopped",
            Flaw::Stopped(limit) => return limit.fmt(f),
        })
    }
}
