//! What can be wrong with a run.

use std::fmt;

use crate::{Fault, Stopped};

/// A run is not one of the network's, or does not show what it is claimed to. That is a bug in
/// whatever proposed it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the run does not replay: {part}, {mismatch}")]
pub struct ReplayError {
    pub(super) part: RunPart,
    pub(super) mismatch: Mismatch,
}

/// Why a run has not been accepted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ReplayFailure {
    /// The run is wrong.
    Mismatch(ReplayError),
    /// A limit has ended the replay.
    Stopped {
        /// The limit that has ended the replay.
        limit: Stopped,
        /// How many steps had been checked by then.
        steps: usize,
    },
}

/// A part of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RunPart {
    Whole,
    Step(usize),
    End,
}

/// How a run differs from what the network allows, or from its claim.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Mismatch {
    #[error("a time is negative or too large")]
    Time,
    #[error("it names an edge that the network does not have")]
    UnknownEdge,
    #[error("its ending does not suit the claim")]
    Unsuited,
    #[error("an invariant does not allow the delay")]
    Invariant,
    #[error("time passes in an urgent state")]
    Urgent,
    #[error("an edge does not leave its process's location")]
    Source,
    #[error("a guard does not hold")]
    Guard,
    #[error("the edges are not a whole internal step or synchronisation, in order")]
    Partners,
    #[error("no edge leaves a committed location, although a process is in one")]
    Committed,
    #[error("an action of higher priority blocks this one")]
    Blocked,
    #[error("an invariant does not hold after the action")]
    TargetInvariant,
    #[error("the model has a run-time error: {:?}", .0.kind)]
    Fault(Box<Fault>),
    #[error("the state is not the one claimed")]
    NotReached,
    #[error("the condition that should stay true fails")]
    NotKept,
    #[error("no instant has the trigger with the other condition true from then on")]
    NotTriggered,
    #[error("the state is not a deadlock")]
    NoDeadlock,
    #[error("time cannot pass for ever")]
    NoEndlessWait,
    #[error("the loop does not return to where it starts")]
    OpenLoop,
    #[error("the loop cannot be repeated with no time passing")]
    NotZeno,
    #[error("the edges have no run-time error")]
    NoFault,
}

impl ReplayError {
    /// The index of the step that is wrong, if it is a step.
    pub(super) fn step(&self) -> Option<usize> {
        if let RunPart::Step(index) = self.part { Some(index) } else { None }
    }
}

impl Mismatch {
    pub(super) fn at(self, part: RunPart) -> ReplayError {
        ReplayError { part, mismatch: self }
    }
}

impl From<Box<Fault>> for Mismatch {
    fn from(fault: Box<Fault>) -> Mismatch {
        Mismatch::Fault(fault)
    }
}

impl fmt::Display for RunPart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            RunPart::Whole => write!(f, "as a whole"),
            RunPart::Step(index) => write!(f, "at step {}", index + 1),
            RunPart::End => write!(f, "at its end"),
        }
    }
}
