//! The two stages of a step. An *action* is some edges whose guards hold together, as far as
//! variables decide that. Firing it gives *transitions*, which are edges of the flat automaton.

use std::ops::Range;

use timedart_network::{ChannelId, EdgeId, Fault, Reset, Word};

use crate::clocks::{ClockContext, Constraint};
use crate::error::{SuccessorError, SuccessorResult};

/// A broadcast's choices multiply, and this stops them before they fill the memory.
pub(crate) const MOST_ACTIONS: usize = 1 << 20;

/// Tells whether some of the clock values at hand satisfy a conjunction.
pub type GuardFilter<'a> = dyn Fn(&[Constraint]) -> bool + 'a;

/// An action, by its position among those of its discrete state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct ActionId(pub u32);

/// An edge of the flat automaton.
#[derive(Clone, Debug, Default)]
pub struct Transition {
    /// The network's edges that it is made of: the sender or lone edge, and then the receivers.
    pub edges: Vec<EdgeId>,
    /// Where within its source's invariant it can be taken. The target's invariant is included.
    pub guard: Vec<Constraint>,
    /// The clocks that it sets.
    pub resets: Vec<Reset>,
    /// The discrete state that it leads to.
    pub target: Vec<Word>,
    /// That state's clock context. Each clock has the name that it had in the source.
    pub context: ClockContext,
    /// How symmetry has renamed the target.
    pub renaming: SymmetryRenaming,
}

/// A permutation of the members of each scalarset, and the choices that clocks may still settle.
#[derive(Clone, Debug, Default)]
pub struct SymmetryRenaming {
    /// For one scalarset after the other: which member has come to each place.
    pub order: Vec<u32>,
    /// Neighbours in `order` that can change places with no change to the discrete state.
    pub ties: Vec<TiedMembers>,
    /// Positions among the context's clocks, which `ties` point into.
    pub clocks: Vec<u32>,
}

/// Members of a scalarset that differ in nothing but their clocks.
#[derive(Clone, Debug)]
pub struct TiedMembers {
    /// Their places in [`SymmetryRenaming::order`].
    pub members: Range<usize>,
    /// Their active clocks in [`SymmetryRenaming::clocks`], equally many for each, member by member.
    pub clocks: Range<usize>,
}

/// The actions of one discrete state. The buffers are reused for the next.
#[derive(Debug)]
pub(crate) struct ActionList {
    pub(crate) list: Vec<Action>,
    constraints: Vec<Constraint>,
    edges: Vec<EdgeId>,
    /// Whether one of them depends on a clock guard failing.
    pub(crate) strict: bool,
    /// The memory that they may take.
    pub(crate) allowance: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Action {
    guard: Range<u32>,
    edges: Range<u32>,
    pub(crate) channel: Option<ChannelId>,
    /// The error in a guard or channel index, for when the constraints read before it can hold.
    pub(crate) fault: Option<Box<Fault>>,
}

impl ActionList {
    pub(crate) fn new() -> ActionList {
        let (list, constraints, edges) = Default::default();
        ActionList { list, constraints, edges, strict: false, allowance: usize::MAX }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.list.clear();
        self.constraints.clear();
        self.edges.clear();
        self.strict = false;
    }

    #[inline]
    pub(crate) fn ids(&self) -> impl Iterator<Item = ActionId> + use<> {
        (0..self.list.len() as u32).map(ActionId)
    }

    #[inline]
    pub(crate) fn get(&self, action: ActionId) -> &Action {
        &self.list[action.0 as usize]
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
        let (guard, edges) = (append(&mut self.constraints, guard), append(&mut self.edges, edges));
        self.list.push(Action { guard, edges, channel, fault: None });
        if self.list.len().is_multiple_of(64) { self.check_size() } else { Ok(()) }
    }

    /// A fault counts only if time lets it happen, so it becomes an action for the search to try.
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
        let bytes =
            size_of_val(&*self.list) + size_of_val(&*self.constraints) + size_of_val(&*self.edges);
        match self.list.len() {
            MOST_ACTIONS.. => Err(Box::new(SuccessorError::TooManyTransitions(MOST_ACTIONS))),
            _ if bytes > self.allowance.min(u32::MAX as usize) => {
                Err(Box::new(SuccessorError::OutOfMemory))
            }
            _ => Ok(()),
        }
    }
}

/// Appends items, and says where they went. For the usual few, a loop beats a call to `memcpy`.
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
#[inline]
pub(crate) fn refill<T: Copy>(buffer: &mut Vec<T>, items: &[T]) {
    buffer.clear();
    append(buffer, items);
}
