//! Numbers clock contexts, and the parts of transitions that concern the clocks.

use timedart_network::{Reset, Word};

use crate::cache::WordMap;
use crate::clocks::{ActiveClock, ClockContext, Constraint};
use crate::transition::{ClockStepId, Transition};

/// About what the allocator adds to the vectors of one context or transition.
const ALLOCATION_OVERHEAD: usize = 64;

/// The distinct clock contexts and clock steps that one thread has met since the table was cleared.
#[derive(Default)]
pub(super) struct ClockStepTable {
    context_numbers: WordMap,
    contexts: Vec<ClockContext>,
    step_numbers: WordMap,
    /// For each step, a transition with its guard, resets and target context.
    transitions: Vec<Transition>,
    /// The number of clock steps that the table had before it was last cleared. It is added to new
    /// ids, so that no [`ClockStepId`] is ever reused.
    forgotten_steps: u64,
    key: Vec<Word>,
}

/// A clock context in a [`ClockStepTable`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ClockContextId(pub(super) u32);

/// A clock step in a [`ClockStepTable`].
#[derive(Clone, Copy)]
pub(super) struct ClockStepIndex(pub(super) u32);

impl ClockStepTable {
    /// An estimate of the table's memory. Each context or transition is assumed to hold as many
    /// bytes as its key.
    #[inline]
    pub(super) fn bytes(&self) -> usize {
        2 * (self.context_numbers.bytes() + self.step_numbers.bytes())
            + self.contexts.len() * (size_of::<ClockContext>() + ALLOCATION_OVERHEAD)
            + self.transitions.len() * (size_of::<Transition>() + ALLOCATION_OVERHEAD)
    }

    pub(super) fn clear(&mut self) {
        self.forgotten_steps += self.transitions.len() as u64;
        self.context_numbers.clear();
        self.contexts.clear();
        self.step_numbers.clear();
        self.transitions.clear();
    }

    #[inline]
    pub(super) fn context_id(&mut self, context: &ClockContext) -> ClockContextId {
        self.key.clear();
        push_context(&mut self.key, context);
        let number = self.context_numbers.number(self.key.iter().copied());
        if number == self.contexts.len() {
            self.contexts.push(context.clone());
        }
        ClockContextId(number as u32)
    }

    #[inline]
    pub(super) fn context(&self, id: ClockContextId) -> &ClockContext {
        &self.contexts[id.0 as usize]
    }

    /// Numbers the clock step of a transition from a source with this context, and writes its id into
    /// the transition.
    pub(super) fn identify(
        &mut self,
        source: ClockContextId,
        transition: &mut Transition,
    ) -> ClockStepIndex {
        let Transition { guard, resets, context, clock_step, .. } = transition;
        let key = &mut self.key;
        key.clear();
        key.extend([Word::from(source.0) << 32 | guard.len() as Word, resets.len() as Word]);
        push_constraints(key, guard);
        key.extend(resets.iter().copied().map(reset_word));
        push_context(key, context);
        let number = self.step_numbers.number(key.iter().copied());
        *clock_step = Some(ClockStepId(self.forgotten_steps + number as u64));
        if number == self.transitions.len() {
            self.transitions.push(Transition {
                guard: guard.clone(),
                resets: resets.clone(),
                context: context.clone(),
                clock_step: *clock_step,
                ..Transition::default()
            });
        }
        ClockStepIndex(number as u32)
    }

    #[inline]
    pub(super) fn transition(&self, step: ClockStepIndex) -> &Transition {
        &self.transitions[step.0 as usize]
    }

    /// The transition of a step. Its edges and its target are the caller's to fill in.
    #[inline]
    pub(super) fn transition_mut(&mut self, step: ClockStepIndex) -> &mut Transition {
        &mut self.transitions[step.0 as usize]
    }
}

#[inline(always)]
pub(super) fn reset_word(reset: Reset) -> Word {
    Word::from(reset.clock.0) << 32 | Word::from(reset.value as u32)
}

/// Appends some constraints to a key.
#[inline(always)]
pub(super) fn push_constraints(key: &mut Vec<Word>, constraints: &[Constraint]) {
    for &constraint in constraints {
        key.extend(constraint_words(constraint));
    }
}

#[inline(always)]
pub(super) fn constraint_words(Constraint { clock, side, bound }: Constraint) -> [Word; 2] {
    [Word::from(clock.0) << 1 | side as Word, bound.to_bits() as Word]
}

#[inline(always)]
fn push_context(key: &mut Vec<Word>, ClockContext { clocks, entry, urgent }: &ClockContext) {
    key.push((clocks.len() as Word) << 1 | Word::from(*urgent));
    for &ActiveClock { clock, stopped, lower, upper, invariant } in clocks {
        let [lower, upper, invariant] = [lower, upper, invariant].map(|it| it.to_bits() as Word);
        key.extend([Word::from(clock.0) << 1 | Word::from(stopped), lower, upper, invariant]);
    }
    push_constraints(key, entry);
}
