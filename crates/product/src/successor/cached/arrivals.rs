//! The clock steps that actions lead to.
//!
//! Two locations of a process are in the same *class* if they give the clocks the same bounds and the
//! same constant invariant, and neither has anything else that bears on a clock context. The clock step
//! of a transition then depends only on:
//!
//! - its action's edges and guard, and its source's classes, clock context and urgent locations, which
//!   together are numbered as an *interned action*;
//! - the resets that its updates make;
//! - the variables of its target that invariants and the guards on urgent channels read there.

use indexmap::IndexSet;
use timedart_network::{EdgeId, Reset, Word};

use super::steps::{
    ClockContextId, ClockStepIndex, constraint_words, push_constraints, reset_word,
};
use crate::cache::WordMap;
use crate::clocks::LuBounds;
use crate::compile::{CompiledNetwork, MaskList, MaskRange, ReadMasks};
use crate::successor::source::SourceState;
use crate::transition::{ActionId, ActionList};

/// A cache from an action and its resets to its clock step: the transition's guard, its resets and
/// its target's clock context.
pub(super) struct ClockStepCache {
    /// For each location, the number of its class times a weight for its process. Locations are in
    /// one class if they have the same clock bounds and invariant. The sum over a state's locations
    /// is a mixed-radix number that identifies the classes of all its processes.
    class_weights: Vec<u64>,
    /// From the description of an action to its position among the interned ones.
    interned: WordMap,
    /// For each interned action that has been fired, what is known of its target.
    targets: Vec<Option<ActionTargetReads>>,
    masks: MaskList,
    /// The cached clock steps. A key is the position of an interned action, the bits that decide
    /// its target's clock context, and the resets. The value is the number of the clock step, or is
    /// empty if the target's invariant cannot hold.
    arrivals: WordMap,
    key: Vec<Word>,
}

/// What is known of the target of an interned action.
#[derive(Clone, Copy)]
struct ActionTargetReads {
    /// The bits of the target state that its invariants and the guards on its urgent channels read,
    /// and that so decide its clock context.
    masks: MaskRange,
    /// A shortcut for a target whose clock context reads no variable: the reset of the action's
    /// first firing, if it had at most one, and the outcome. Most actions always reset the same, so
    /// this saves a hash lookup.
    first_outcome: Option<(Option<Reset>, CachedClockStep)>,
}

/// The cached outcome of firing an action: its clock step, or that it has no transition.
#[derive(Clone, Copy)]
pub(super) enum CachedClockStep {
    /// The target's invariant cannot hold, so there is no transition.
    Blocked,
    Step(ClockStepIndex),
}

impl ClockStepCache {
    /// An empty cache, unless the combinations of classes are too many to number in one word.
    pub(super) fn new(
        tables: &CompiledNetwork,
        bounds: &LuBounds,
        reads: &ReadMasks,
    ) -> Option<Self> {
        let (mut class_weights, mut unit) = (Vec::new(), 1_u64);
        let locations = Vec::from_iter(tables.numbering.ids());
        for own in
            locations.chunk_by(|&a, &b| tables.numbering.process(a) == tables.numbering.process(b))
        {
            let mut classes = IndexSet::new();
            for &id in own {
                let is_special =
                    tables.location(id).invariant.is_some() || reads.at(id).has_urgent_channel;
                let (class, _) = classes.insert_full((bounds.at(id), is_special.then_some(id)));
                class_weights.push(unit.checked_mul(class as u64)?);
            }
            unit = unit.checked_mul(classes.len() as u64)?;
        }
        Some(ClockStepCache {
            class_weights,
            interned: WordMap::default(),
            targets: Vec::new(),
            masks: MaskList::default(),
            arrivals: WordMap::default(),
            key: Vec::new(),
        })
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        let by_action = self.interned.bytes() + size_of_val(&self.targets[..]) + self.masks.bytes();
        by_action + self.arrivals.bytes()
    }

    pub(super) fn clear(&mut self) {
        self.interned.clear();
        self.targets.clear();
        self.masks.clear();
        self.arrivals.clear();
    }

    /// Replaces each action of the source, none of which may be a run-time error, with an equal interned
    /// one, and interns those that are new.
    #[inline]
    pub(super) fn intern_actions(
        &mut self,
        source: &SourceState,
        context: ClockContextId,
        actions: &mut ActionList,
    ) {
        let classes = source.locations.iter().map(|at| self.class_weights[at.index()]).sum();
        let situation = Word::from(context.0) << 32 | source.urgent_processes as Word;
        for action in actions.ids() {
            let (edges, guard) = (actions.edges(action), actions.guard(action));
            let channel = actions.get(action).channel.map_or(0, |channel| channel.0);
            let shape = Word::from(channel) << 32 | edges.len() as Word;
            let ends =
                |first: &EdgeId, last: &EdgeId| Word::from(first.0) << 32 | Word::from(last.0);
            // Most keys are short, and a lookup is much quicker if their length is a constant.
            match (edges, guard) {
                ([first @ last] | [first, last], []) => {
                    self.intern([classes, situation, shape, ends(first, last)], action, actions);
                }
                ([first @ last] | [first, last], &[only]) => {
                    let [clock, bound] = constraint_words(only);
                    let key = [classes, situation, shape, ends(first, last), clock, bound];
                    self.intern(key, action, actions);
                }
                _ => {
                    let mut key = std::mem::take(&mut self.key);
                    key.clear();
                    key.extend([classes, situation, shape]);
                    key.extend(edges.iter().map(|edge| Word::from(edge.0)));
                    push_constraints(&mut key, guard);
                    self.intern(key.iter().copied(), action, actions);
                    self.key = key;
                }
            }
        }
    }

    #[inline(always)]
    fn intern(
        &mut self,
        key: impl IntoIterator<Item = Word> + Clone,
        action: ActionId,
        actions: &mut ActionList,
    ) {
        match self.interned.get(key.clone()) {
            Some(position) => actions.replace(action, position[0] as u32),
            None => {
                self.interned.insert(key, [actions.position(action) as Word]);
                self.targets.resize(actions.intern_all(), None);
            }
        }
    }

    /// Looks up the outcome of an interned action, from an earlier firing that made the same resets
    /// and gave the same values to the variables that decide the target's clock context.
    #[inline(always)]
    pub(super) fn get(
        &self,
        position: usize,
        target: &[Word],
        resets: &[Reset],
    ) -> Option<CachedClockStep> {
        let ActionTargetReads { masks, first_outcome } = self.targets[position].as_ref()?;
        if let Some((reset, arrival)) = first_outcome
            && resets.len() <= 1
            && resets.first() == reset.as_ref()
        {
            return Some(*arrival);
        }
        let key = self.masks.key(position, *masks, target);
        Some(match *self.arrivals.get(key.chain(resets.iter().copied().map(reset_word)))? {
            [step] => CachedClockStep::Step(ClockStepIndex(step as u32)),
            _ => CachedClockStep::Blocked,
        })
    }

    /// Adds the outcome of firing an interned action to the cache.
    pub(super) fn remember(
        &mut self,
        (tables, reads): (&CompiledNetwork, &ReadMasks),
        (actions, action): (&ActionList, ActionId),
        target: &[Word],
        resets: &[Reset],
        arrival: CachedClockStep,
    ) {
        // A location whose invariant or urgent edges read variables is in a class of its own. The
        // interned action fixes the classes of its target's locations, so the bits that are read
        // there are the same at every firing.
        let position = actions.position(action);
        let ActionTargetReads { masks, .. } = *self.targets[position].get_or_insert_with(|| {
            let current = tables.numbering.all_current(target);
            let masks = self.masks.add_union(current.map(|at| &reads.at(at).context[..]));
            let is_simple = masks.is_empty() && resets.len() <= 1;
            ActionTargetReads {
                masks,
                first_outcome: is_simple.then_some((resets.first().copied(), arrival)),
            }
        });
        let key = self.masks.key(position, masks, target);
        let step = match arrival {
            CachedClockStep::Step(step) => Some(step.0.into()),
            CachedClockStep::Blocked => None,
        };
        self.arrivals.insert(key.chain(resets.iter().copied().map(reset_word)), step);
    }
}
