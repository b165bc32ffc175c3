//! What each edge and location reads and writes, as bit sets, so that one bitwise `and` tells
//! whether two processes interfere.
//!
//! Cells that no label tells apart form a *class*. Each class that several processes use has two
//! bits, one for reading it and one for writing it. A channel counts as a cell that senders write
//! and receivers read. A few more bits record other facts that stubborn sets need, such as whether a
//! step can change what the query reads: see [`StepOrLocationFlag`].

mod builder;

use timedart_network::{ClockId, EdgeId, Word};

use crate::clocks::{BoundSide, Constraint};
use crate::numbering::ProcessLocationId;

/// Operations on bit sets that are slices of words. The sets of all processes lie in one flat
/// buffer that is refilled for each state, which an owning bit set type would not allow.
pub(super) trait BitSlice {
    fn add(&mut self, other: &[Word]);
    fn meets(&self, other: &[Word]) -> bool;
    fn mark(&mut self, what: StepOrLocationFlag);
}

/// A property of a step or location that matters for stubborn sets, besides the cells that it uses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum StepOrLocationFlag {
    /// The step may change a variable, clock or location that the query reads.
    Visible,
    /// The step, or a label of the location, may make a run-time error.
    Faults,
    /// The step enters a committed location.
    Commits,
    /// The location is committed and has a receiving edge. That matters because, in a committed
    /// state, the guards of uncommitted senders are evaluated only if some process is in such a
    /// location.
    ListensCommitted,
    /// The location is not committed, and has a sending edge whose evaluation can cause a run-time
    /// error, in its own labels or in a receiver's.
    SendsAtRisk,
}

/// Whether the state stays committed during the steps that are considered, which restricts the
/// edges that can be taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CommittedOrFreeState {
    Free,
    /// Some process stays in a committed location, so every action must involve a committed
    /// process.
    Committed,
}

/// A bit set of the classes of variables that something reads and writes, and of its
/// [`StepOrLocationFlag`] values.
type ReadWriteBits = Box<[Word]>;

/// For every location and edge, what it reads and writes, as bit sets.
#[derive(Debug, PartialEq)]
pub(super) struct DependencySets {
    /// The number of words in each bit set of reads and writes.
    width: usize,
    by_location: Vec<LocationDependencies>,
    edges: Vec<EdgeDependencies>,
    /// For each clock, whether all its resets are to 0.
    only_zeroed: Vec<bool>,
}

/// What a process reads and writes in one location, and may go on to from there, as bit sets.
#[derive(Debug, PartialEq)]
struct LocationDependencies {
    /// What a process accesses merely by being in the location: its invariant and its guards are
    /// evaluated, and it may receive broadcasts.
    while_here: ReadWriteBits,
    /// The accesses by other processes that could change the location's invariant or guards, send
    /// it a broadcast, or cause a run-time error in a receiver's labels.
    disturbing: ReadWriteBits,
    /// A further flag that counts as `disturbing` only in a committed state. There, an uncommitted
    /// sender's labels are evaluated only if a committed process has a receiving edge. So if this
    /// location has one of those two roles, a process that takes on the other could cause a
    /// run-time error.
    disturbing_if_committed: Option<StepOrLocationFlag>,
    /// The clocks in the location's invariant.
    clocks: Vec<ClockId>,
}

/// What one edge reads and writes, and what it conflicts with, as bit sets.
#[derive(Debug, PartialEq)]
struct EdgeDependencies {
    /// All reads and writes of this edge and of the edges that its process can take after it
    /// without a delay. There is one set for each [`CommittedOrFreeState`].
    future: [ReadWriteBits; 2],
    /// The accesses by other processes that do not commute with this edge's update or with entering
    /// its target.
    disturbing: ReadWriteBits,
    /// The accesses of the edges that could synchronise with this one.
    partners: ReadWriteBits,
    /// Whether the edge can be taken only together with another: it synchronises, and does not send
    /// a broadcast.
    needs_partner: bool,
    /// Whether the edge may be taken in a committed state: it leaves a committed location, or may
    /// synchronise with an edge that does.
    under_commitment: bool,
}

impl BitSlice for [Word] {
    #[inline]
    fn add(&mut self, other: &[Word]) {
        for (own, other) in self.iter_mut().zip(other) {
            *own |= other;
        }
    }

    #[inline]
    fn meets(&self, other: &[Word]) -> bool {
        self.iter().zip(other).any(|(own, other)| own & other != 0)
    }

    fn mark(&mut self, what: StepOrLocationFlag) {
        self[0] |= 1 << what as u32;
    }
}

impl DependencySets {
    pub(super) fn width(&self) -> usize {
        self.width
    }

    /// Whether only a delay can make a constraint true once it is false: it is a lower bound on a
    /// clock that is never reset to a positive value.
    pub(super) fn needs_delay(&self, constraint: Constraint) -> bool {
        constraint.side == BoundSide::Lower && self.only_zeroed[constraint.clock.index()]
    }

    /// The clocks in the invariant of a location.
    pub(super) fn bounded(&self, location: ProcessLocationId) -> &[ClockId] {
        &self.by_location[location.index()].clocks
    }

    pub(super) fn is_allowed(&self, edge: EdgeId, mode: CommittedOrFreeState) -> bool {
        mode == CommittedOrFreeState::Free || self.edges[edge.index()].under_commitment
    }

    /// Whether some process might supply the other end of an edge's synchronisation. `anyone` is
    /// the union of the channel ends, reads and writes that all processes may use before time
    /// passes.
    pub(super) fn may_find_partner(&self, edge: EdgeId, anyone: &[Word]) -> bool {
        let sets = &self.edges[edge.index()];
        !sets.needs_partner || sets.partners.meets(anyone)
    }

    pub(super) fn while_here(&self, location: ProcessLocationId) -> &[Word] {
        &self.by_location[location.index()].while_here
    }

    /// Adds to `forbidden` the accesses that would interfere with a process of the stubborn set
    /// while it stays in this location. Any process that may make one must join the set.
    pub(super) fn forbid_disturbing(
        &self,
        location: ProcessLocationId,
        mode: CommittedOrFreeState,
        forbidden: &mut [Word],
    ) {
        let location = &self.by_location[location.index()];
        forbidden.add(&location.disturbing);
        if mode == CommittedOrFreeState::Committed
            && let Some(flag) = location.disturbing_if_committed
        {
            forbidden.mark(flag);
        }
    }

    pub(super) fn future(&self, edge: EdgeId, mode: CommittedOrFreeState) -> &[Word] {
        &self.edges[edge.index()].future[mode as usize]
    }

    pub(super) fn disturbing_update(&self, edge: EdgeId) -> &[Word] {
        &self.edges[edge.index()].disturbing
    }

    pub(super) fn partners(&self, edge: EdgeId) -> &[Word] {
        &self.edges[edge.index()].partners
    }
}
