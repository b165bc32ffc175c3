//! A timed run of a network, as a search proposes it and before anything has checked it.

use crate::EdgeId;

/// A time or a clock's value, in ticks of its [`Run`].
pub type Time = i128;

/// Delays and actions from the initial state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    /// The ticks in one unit of time. It is 1 unless a delay is a fraction.
    pub ticks_per_unit: Time,
    /// The actions.
    pub steps: Vec<RunStep>,
    /// The time that passes after the last action.
    pub final_delay: Time,
    /// What happens then.
    pub ending: Ending,
}

impl Run {
    /// The edges of an [`Ending::Fault`]. Otherwise none.
    pub fn faulty_edges(&self) -> &[EdgeId] {
        match &self.ending {
            Ending::Fault(edges) => edges,
            _ => &[],
        }
    }
}

/// A delay, and then an action.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RunStep {
    /// The time that passes first.
    pub delay: Time,
    /// The edges in the order that their updates run: the sender or lone edge, and then the
    /// receivers in system order.
    pub edges: Vec<EdgeId>,
}

/// How a [`Run`] ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// In the state that was looked for.
    Reached,
    /// In a state with no action, now or after any delay.
    Deadlock,
    /// In a state where time can pass for ever.
    EndlessWait,
    /// With a round of a loop that can be repeated for ever, perhaps with other delays.
    Loop {
        /// The index of the loop's first step.
        start: usize,
        /// Whether every round can be taken with no time passing.
        zeno: bool,
    },
    /// With a run-time error: in the updates of these edges or, if there are none, in the last state.
    Fault(Vec<EdgeId>),
}
