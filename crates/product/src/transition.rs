//! The two stages of a step.
//!
//! An *action* is an edge without a channel, or a sender with its receivers, whose guards can hold
//! together. The tests on variables have been decided, and a conjunction of clock constraints is
//! left. *Firing* an action runs its updates and gives *transitions*, which are the edges of the
//! flat automaton.

use std::ops::Range;

use timedart_network::{ChannelId, EdgeId, Fault, Reset, Word};

use crate::clocks::{ClockContext, Constraint};
use crate::error::{SuccessorError, SuccessorResult};

/// The most actions that one discrete state may have. A broadcast has one action for each
/// combination of its receivers' edges, and this limit stops those before they fill the memory.
pub(crate) const MOST_ACTIONS: usize = 1 << 20;

/// The actions of a discrete state are kept in the cache, for other states to reuse, only if there
/// are at most this many.
const MOST_INTERNED: usize = 1 << 10;

/// Tells whether any clock valuation of the symbolic states that are being expanded satisfies a
/// conjunction of constraints. The search supplies it, as the argument `admits`.
pub(crate) type GuardSatisfiabilityTest<'a> = dyn Fn(&[Constraint]) -> bool + 'a;

/// An action, by its position among those of its discrete state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct ActionId(pub u32);

/// Identifies all that a transition does to the clocks: the clock context of its source, its guard, its
/// resets and the clock context of its target. Two transitions that one
/// [`Successors`](crate::Successors) gives with the same id are equal in all of those.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ClockStepId(pub u64);

/// An edge of the flat automaton.
#[derive(Clone, Debug, Default)]
pub struct Transition {
    /// The network's edges that the transition is made of: the sender or the internal edge, and
    /// then the receivers.
    pub edges: Vec<EdgeId>,
    /// The clock constraints under which the transition can be taken, given the source's invariant.
    /// They include the target's invariant on the clocks that are not reset.
    pub guard: Vec<Constraint>,
    /// The clocks that the transition resets, with their new values.
    pub resets: Vec<Reset>,
    /// The discrete state that the transition leads to.
    pub target: Vec<Word>,
    /// The target's active clocks, bounds and invariant. If symmetry has permuted the target, the
    /// clocks are listed in their new order but keep the ids that they had in the source.
    pub context: ClockContext,
    /// The permutation that symmetry reduction has applied to the target.
    pub renaming: SymmetryRenaming,
    /// An id for the transition's whole effect on clock values, under which successor darts and
    /// zones are cached. It is `None` if the transition has bypassed the cache, or symmetry
    /// reduction is in use.
    pub clock_step: Option<ClockStepId>,
}

/// The permutation that brought a state to its representative under symmetry. It sorts the members
/// of each scalarset by their locations and variables. Members that are equal in those are listed
/// in `ties`, so that the search can go on to sort them by their clock values.
#[derive(Clone, Debug, Default)]
pub struct SymmetryRenaming {
    /// For each position of each scalarset, the member that sorting has moved there. The lists of
    /// all scalarsets are concatenated.
    pub order: Vec<u32>,
    /// The groups of neighbouring members in `order` that can be exchanged without changing the
    /// discrete state. Only their clocks may tell them apart.
    pub ties: Vec<TiedMembers>,
    /// Positions in the target's list of active clocks. Each of the `ties` owns a range of these.
    pub clocks: Vec<u32>,
}

/// Members of a scalarset that differ in nothing but their clocks.
#[derive(Clone, Debug)]
pub struct TiedMembers {
    /// The positions of the tied members in [`SymmetryRenaming::order`].
    pub members: Range<usize>,
    /// The range of [`SymmetryRenaming::clocks`] that lists their active clocks, member by member.
    /// All members have equally many.
    pub clocks: Range<usize>,
}

/// The actions of one discrete state. The buffers are reused for the next state, except for their
/// first part. That holds the [interned](Self::intern_all) actions, which the cache keeps so that
/// later states can reuse them.
#[derive(Debug)]
pub(crate) struct ActionList {
    list: Vec<Action>,
    /// The positions in `list` of the current state's actions.
    current: Vec<u32>,
    /// How many leading entries of `list`, `constraints` and `edges` belong to interned actions,
    /// and so are kept when the list is cleared for the next state.
    interned: [usize; 3],
    constraints: Vec<Constraint>,
    edges: Vec<EdgeId>,
    /// Whether some action is enabled by the failure of a clock guard, and so has a strict bound.
    pub(crate) strict: bool,
    /// The number of bytes that the list may take.
    pub(crate) allowance: usize,
}

/// One action. Its guard and its edges are ranges of the buffers of its [`ActionList`].
#[derive(Clone, Debug)]
pub(crate) struct Action {
    guard: Range<u32>,
    edges: Range<u32>,
    pub(crate) channel: Option<ChannelId>,
    /// If this is set, the action stands for a run-time error in a guard or channel index. Its
    /// guard is then the clock constraints that were evaluated before the error.
    pub(crate) fault: Option<Box<Fault>>,
}

impl ActionList {
    pub(crate) fn new() -> ActionList {
        ActionList {
            list: Vec::new(),
            current: Vec::new(),
            interned: [0; 3],
            constraints: Vec::new(),
            edges: Vec::new(),
            strict: false,
            allowance: usize::MAX,
        }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        let [actions, constraints, edges] = self.interned;
        self.list.truncate(actions);
        self.constraints.truncate(constraints);
        self.edges.truncate(edges);
        self.current.clear();
        self.strict = false;
    }

    /// Whether the current state's actions can be kept in the cache for later states. They must be
    /// few, and none may be a run-time error.
    #[inline]
    pub(crate) fn can_be_interned(&self) -> bool {
        self.len() <= MOST_INTERNED
            && self.list[self.interned[0]..].iter().all(|it| it.fault.is_none())
    }

    /// Marks all actions in the buffers as interned, so that they are kept for later states.
    /// Returns their number.
    pub(crate) fn intern_all(&mut self) -> usize {
        self.interned = [self.list.len(), self.constraints.len(), self.edges.len()];
        self.list.len()
    }

    /// The position in `list` of one of the current state's actions. The list also has the interned
    /// actions of earlier states.
    #[inline]
    pub(crate) fn position(&self, action: ActionId) -> usize {
        self.current[action.0 as usize] as usize
    }

    /// Makes one of the current state's actions refer to an equal, interned action at a position of
    /// `list`.
    #[inline]
    pub(crate) fn replace(&mut self, action: ActionId, position: u32) {
        self.current[action.0 as usize] = position;
    }

    /// Sets the current state's actions to some interned ones that the cache has remembered, given
    /// by their positions in `list`.
    #[inline]
    pub(crate) fn restore(&mut self, positions: impl Iterator<Item = u32>, strict: bool) {
        self.current.clear();
        positions.for_each(|position| self.current.push(position));
        self.strict = strict;
    }

    pub(crate) fn forget_interned(&mut self) {
        self.interned = [0; 3];
        self.clear();
    }

    #[inline]
    pub(crate) fn interned_bytes(&self) -> usize {
        bytes_of(self.interned)
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.current.len()
    }

    #[inline]
    pub(crate) fn ids(&self) -> impl Iterator<Item = ActionId> + use<> {
        (0..self.len() as u32).map(ActionId)
    }

    #[inline]
    pub(crate) fn get(&self, action: ActionId) -> &Action {
        &self.list[self.position(action)]
    }

    #[inline]
    pub(crate) fn guard(&self, action: ActionId) -> &[Constraint] {
        let guard = &self.get(action).guard;
        &self.constraints[guard.start as usize..guard.end as usize]
    }

    #[inline]
    pub(crate) fn edges(&self, action: ActionId) -> &[EdgeId] {
        let edges = &self.get(action).edges;
        &self.edges[edges.start as usize..edges.end as usize]
    }

    #[inline]
    pub(crate) fn push(
        &mut self,
        edges: &[EdgeId],
        guard: &[Constraint],
        channel: Option<ChannelId>,
    ) -> SuccessorResult<()> {
        let guard = append(&mut self.constraints, guard);
        let edges = append(&mut self.edges, edges);
        self.current.push(self.list.len() as u32);
        self.list.push(Action { guard, edges, channel, fault: None });
        if self.len().is_multiple_of(64) { self.check_size() } else { Ok(()) }
    }

    /// Adds a run-time error in a guard or index as an action of its own. The error is real only if
    /// the clocks can satisfy the constraints that were evaluated before it, and the search decides
    /// that.
    #[cold]
    pub(crate) fn push_fault(
        &mut self,
        guard: &[Constraint],
        fault: Box<Fault>,
    ) -> SuccessorResult<()> {
        self.push(&[], guard, None)?;
        self.list.last_mut().expect("it was just pushed").fault = Some(fault);
        Ok(())
    }

    #[cold]
    fn check_size(&self) -> SuccessorResult<()> {
        let all = bytes_of([self.list.len(), self.constraints.len(), self.edges.len()]);
        let bytes = all - self.interned_bytes();
        match self.len() {
            MOST_ACTIONS.. => Err(Box::new(SuccessorError::TooManyTransitions(MOST_ACTIONS))),
            _ if bytes > self.allowance.min(u32::MAX as usize) => {
                Err(Box::new(SuccessorError::OutOfMemory))
            }
            _ => Ok(()),
        }
    }
}

/// The memory that so many actions, constraints and edges take.
#[inline]
fn bytes_of([actions, constraints, edges]: [usize; 3]) -> usize {
    actions * size_of::<Action>()
        + constraints * size_of::<Constraint>()
        + edges * size_of::<EdgeId>()
}

/// Appends items and returns their positions. There are usually at most two, and pushing those is
/// faster than a call to `memcpy`.
#[inline]
pub(crate) fn append<T: Copy>(buffer: &mut Vec<T>, items: &[T]) -> Range<u32> {
    let start = buffer.len() as u32;
    match *items {
        [] => {}
        [only] => buffer.push(only),
        [first, second] => buffer.extend([first, second]),
        _ => buffer.extend_from_slice(items),
    }
    start..buffer.len() as u32
}

/// Makes `buffer` a copy of `items`.
#[inline(always)]
pub(crate) fn refill<T: Copy>(buffer: &mut Vec<T>, items: &[T]) {
    // The slices are usually one or two items long, and the buffer usually has the right length
    // already. Those cases are copied directly, which is faster than `memcpy`.
    match (&mut buffer[..], items) {
        ([], []) => {}
        ([a], &[x]) => *a = x,
        ([a, b], &[x, y]) => (*a, *b) = (x, y),
        ([a, b, c], &[x, y, z]) => (*a, *b, *c) = (x, y, z),
        ([a, b, c, d], &[x, y, z, w]) => (*a, *b, *c, *d) = (x, y, z, w),
        _ => {
            buffer.clear();
            append(buffer, items);
        }
    }
}
