//! The edges of the flat automaton.

use std::ops::Range;

use timedart_network::{EdgeId, Fault, Reset, Word};

use crate::cursor::Outcome;
use crate::{Constraint, Cursor, LocationId};

/// An edge of the flat automaton.
#[derive(Clone, Copy, Debug)]
pub struct Step<'s> {
    /// Tells it from its location's other steps.
    pub number: StepNumber,
    /// What the clocks must satisfy. The invariants of its source and target come on top.
    pub guard: &'s [Constraint],
    /// The clocks that it sets.
    pub resets: &'s [Reset],
    /// Where it leads, or the error that taking it would be.
    pub target: Result<LocationId, &'s Fault>,
    /// The network's edges that it is made of. None, if the error is in a guard.
    pub edges: &'s [EdgeId],
}

/// Names one of a location's steps, the same however many of the others were left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StepNumber {
    pub(crate) action: u32,
    pub(crate) outcome: u32,
}

/// The steps from one location. The buffers are reused for the next.
#[derive(Debug, Default)]
pub struct Steps {
    pub(crate) fired: Vec<Fired>,
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) resets: Vec<Reset>,
    pub(crate) edges: Vec<EdgeId>,
    pub(crate) states: Vec<Word>,
    pub(crate) strict: bool,
    targets: Vec<LocationId>,
}

/// A step whose target has no id yet.
#[derive(Clone, Debug)]
pub(crate) struct Fired {
    pub(crate) number: StepNumber,
    pub(crate) guard: Range<usize>,
    pub(crate) resets: Range<usize>,
    pub(crate) edges: Range<usize>,
    pub(crate) state: Range<usize>,
    pub(crate) announced: u64,
    pub(crate) fault: Option<Box<Fault>>,
}

impl Steps {
    /// The steps, always in the same order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Step<'_>> {
        self.fired.iter().zip(&self.targets).map(|(fired, &target)| Step {
            number: fired.number,
            guard: &self.constraints[fired.guard.clone()],
            resets: &self.resets[fired.resets.clone()],
            target: fired.fault.as_deref().map_or(Ok(target), Err),
            edges: &self.edges[fired.edges.clone()],
        })
    }

    /// Where they lead. For a step that faults, this is its source.
    #[inline]
    pub fn targets(&self) -> &[LocationId] {
        &self.targets
    }

    /// Whether a guard is the complement of another, so that integer time may miss a step.
    pub fn hide_strictness(&self) -> bool {
        self.strict
    }

    /// The memory that the buffers take.
    pub fn bytes(&self) -> usize {
        self.fired.capacity() * (size_of::<Fired>() + size_of::<LocationId>())
            + self.constraints.capacity() * size_of::<Constraint>()
            + self.resets.capacity() * size_of::<Reset>()
            + self.edges.capacity() * size_of::<EdgeId>()
            + self.states.capacity() * size_of::<Word>()
    }

    pub(crate) fn clear(&mut self) {
        self.fired.clear();
        self.constraints.clear();
        self.resets.clear();
        self.edges.clear();
        self.states.clear();
        self.targets.clear();
        self.strict = false;
    }
}

impl Cursor<'_> {
    /// Builds the steps from a location. Updates are run only behind guards that are `wanted`,
    /// though steps with other guards may be listed too.
    pub fn steps(
        &mut self,
        location: LocationId,
        wanted: &mut impl FnMut(&[Constraint]) -> bool,
        steps: &mut Steps,
    ) -> Outcome<()> {
        self.build(location, |_, guard| guard.is_empty() || wanted(guard), steps)
    }

    /// Builds one step from a location, and perhaps others.
    pub fn step(
        &mut self,
        location: LocationId,
        number: StepNumber,
        steps: &mut Steps,
    ) -> Outcome<()> {
        self.build(location, |action, _| action == number.action as usize, steps)
    }

    #[inline]
    fn build(
        &mut self,
        location: LocationId,
        mut wanted: impl FnMut(usize, &[Constraint]) -> bool,
        steps: &mut Steps,
    ) -> Outcome<()> {
        self.leave(location)?;
        steps.clear();
        steps.strict = self.actions.strict || self.automaton.tables.negates_differences;
        if self.automaton.tables.has_priorities {
            self.fire_by_priority(steps)?;
        } else {
            for action in 0..self.actions.list.len() {
                let guard = &self.actions.constraints[self.actions.list[action].guard.clone()];
                if wanted(action, guard) {
                    self.fire(action, steps)?;
                }
            }
        }

        for fired in &steps.fired {
            let target = match fired.fault {
                None => self.namer.name(&steps.states[fired.state.clone()], fired.announced),
                Some(_) => location,
            };
            steps.targets.push(target);
        }
        Ok(())
    }

    /// Makes a location the source, and gathers its actions.
    pub(crate) fn leave(&mut self, location: LocationId) -> Outcome<()> {
        self.enter(location);
        self.source.copy_from_slice(&self.machine.state);
        self.gather_actions()
    }
}
