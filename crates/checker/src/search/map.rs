//! One thread's memory of the flat automaton: the shapes and steps that it has used lately.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use timedart_product::{
    Automaton, Bounds, Constraint, Cursor, Live, LocationId, Shape, ShapeKey, Step, Steps,
};

use crate::budget::Flow;
use crate::space::Jump;

/// Both caches are direct-mapped, and small enough to stay near the processor.
const SHAPE_BYTES: usize = 256 << 10;
const STEP_ENTRIES: usize = 4096;
const STEP_BYTES: usize = 4 << 20;

pub(crate) struct Map<'a> {
    pub(crate) cursor: Cursor<'a>,
    pub(crate) bounds: &'a Bounds,
    shapes: Vec<KnownShape>,
    steps: Vec<KnownSteps>,
    step_bytes: usize,
    scratch: Option<Box<Steps>>,
    guard: Vec<Constraint>,
}

#[derive(Clone, Default)]
struct KnownShape {
    key: Option<ShapeKey>,
    possible: bool,
    shape: Shape,
}

#[derive(Default)]
struct KnownSteps {
    /// The location that was last expanded here. Its steps are kept from the second time on.
    location: Option<LocationId>,
    steps: Option<Box<Steps>>,
}

/// A location's steps, on loan from a [`Map`].
pub(crate) struct Loan {
    pub(crate) steps: Box<Steps>,
    /// Whether these are all its steps, and not just the wanted.
    pub(crate) whole: bool,
}

impl<'a> Map<'a> {
    pub(super) fn new(automaton: &'a Automaton<'a>, bounds: &'a Bounds) -> Self {
        let shape_bytes = size_of::<KnownShape>() + automaton.clocks() * size_of::<Live>();
        Map {
            cursor: automaton.cursor(),
            bounds,
            shapes: vec![KnownShape::default(); (SHAPE_BYTES / shape_bytes).next_power_of_two()],
            steps: std::iter::repeat_with(KnownSteps::default).take(STEP_ENTRIES).collect(),
            step_bytes: 0,
            scratch: None,
            guard: Vec::new(),
        }
    }

    /// Makes a location's shape known, and says where it is, unless its invariant cannot hold.
    #[inline]
    fn learn(&mut self, location: LocationId) -> Flow<Option<usize>> {
        let key = self.cursor.shape_key(location, self.bounds);
        let index = FixedState::default().hash_one(key) as usize & (self.shapes.len() - 1);
        let known = &mut self.shapes[index];
        if known.key != Some(key) {
            known.key = None;
            known.possible = self.cursor.shape(location, self.bounds, &mut known.shape)?;
            known.key = Some(key);
        }
        Ok(known.possible.then_some(index))
    }

    /// A location's shape, unless its invariant cannot hold.
    #[inline]
    pub(crate) fn shape(&mut self, location: LocationId) -> Flow<Option<&Shape>> {
        Ok(self.learn(location)?.map(|index| &self.shapes[index].shape))
    }

    /// What a step to `target` means for the clocks, unless it cannot be taken at all.
    #[inline]
    pub(crate) fn jump<'j>(
        &'j mut self,
        step: Step<'j>,
        target: LocationId,
    ) -> Flow<Option<Jump<'j>>> {
        let Some(index) = self.learn(target)? else { return Ok(None) };
        let jump = Jump { guard: step.guard, resets: step.resets, to: &self.shapes[index].shape };
        if jump.to.entry.is_empty() {
            return Ok(Some(jump));
        }
        self.guard.clear();
        self.guard.extend_from_slice(step.guard);
        let possible = Constraint::pull_back(&jump.to.entry, step.resets, &mut self.guard);
        Ok(possible.then_some(Jump { guard: &self.guard, ..jump }))
    }

    /// Lends a location's steps: at least those whose guards are `wanted`.
    #[inline]
    pub(crate) fn steps(
        &mut self,
        location: LocationId,
        mut wanted: impl FnMut(&[Constraint]) -> bool,
    ) -> Flow<Loan> {
        let known = &mut self.steps[location.index() % STEP_ENTRIES];
        let again = known.location.replace(location) == Some(location);
        if let Some(steps) = known.steps.take() {
            self.step_bytes -= steps.bytes();
            if again {
                return Ok(Loan { steps, whole: true });
            }
        }
        let whole = again && self.step_bytes < STEP_BYTES;
        let mut steps =
            if whole { Box::default() } else { self.scratch.take().unwrap_or_default() };
        self.cursor.steps(location, &mut |guard| whole || wanted(guard), &mut steps)?;
        Ok(Loan { steps, whole })
    }

    #[inline]
    pub(crate) fn give_back(&mut self, location: LocationId, Loan { steps, whole }: Loan) {
        if whole {
            self.step_bytes += steps.bytes();
            self.steps[location.index() % STEP_ENTRIES] =
                KnownSteps { location: Some(location), steps: Some(steps) };
        } else {
            self.scratch = Some(steps);
        }
    }
}
