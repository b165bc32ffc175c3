//! Finds zones that cover all reachable states, by a breadth-first search with subsumption.
//!
//! Threads expand a batch of states while the store is read-only. Their results are then inserted
//! in the order of the batch, so the certificate does not depend on the number of threads.

use std::collections::VecDeque;
use std::sync::Arc;

use smallvec::SmallVec;
use timedart_certify::{Flaw, Role, Rules, Successor, map_in_parallel};
use timedart_network::{Limits, Stopped, Word};

use crate::abstraction::{Abstraction, Expansion};
use crate::failure::AttemptError;
use crate::guesses::{CorrectionLog, GuessCorrection};
use crate::store::{DiscreteStateMap, ENTRY_BYTES, StateRef, StoredZone, ZoneTable};

/// The most states in a batch.
const BATCH: usize = 2048;

/// The passed-waiting list. No zone of a discrete state includes another.
#[derive(Default)]
pub(crate) struct ReachableStates {
    pub(crate) zones: DiscreteStateMap<SmallVec<[Arc<StoredZone>; 1]>>,
    table: ZoneTable,
    waiting: VecDeque<StateRef>,
    /// The expanded states in which the left side of `-->` can hold.
    triggers: Vec<StateRef>,
    pub(crate) count: usize,
    key_bytes: usize,
}

/// The result of expanding one state, before it is inserted into the store.
#[derive(Default)]
struct ExpandedState {
    uncovered: Vec<(Vec<Word>, StoredZone)>,
    has_trigger: bool,
    flaw: Option<Flaw>,
    corrections: Vec<GuessCorrection>,
}

impl ReachableStates {
    /// Searches from the initial state. Beyond `max_states` states, it fails as if memory had run
    /// out.
    pub(crate) fn search(
        abstraction: &Abstraction,
        log: &mut CorrectionLog,
        threads: usize,
        max_states: usize,
    ) -> Result<ReachableStates, AttemptError> {
        let limits = abstraction.limits;
        let mut states = ReachableStates::default();
        let mut rules = abstraction.rules(limits);
        let start = rules.start()?;
        for (discrete, zone) in states.uncovered(abstraction, &mut rules, start, limits)? {
            states.insert(discrete, zone);
        }
        let mut has_met_flaw = false;
        let mut batch_size = 1;
        while !states.waiting.is_empty() {
            limits.check(states.bytes())?;
            if states.count > max_states {
                return Err(Stopped::Memory.into());
            }
            let room = limits.memory.map(|all| all - states.bytes());
            let thread_limits =
                Limits { memory: room.map(|it| it / threads.max(1) / 4), ..limits.clone() };
            let batch = states.next_batch(batch_size);
            let expand = |rules: &mut Rules, state: &StateRef| {
                states.expand(abstraction, rules, state, &thread_limits)
            };
            let found =
                map_in_parallel(&batch, threads, || abstraction.rules(&thread_limits), expand)?;
            // The results of a batch must fit in memory too, so the largest result of this batch
            // limits the size of the next.
            let largest = found.iter().map(ExpandedState::bytes).max().unwrap_or_default();
            let fitting = room.map_or(BATCH, |room| room / 4 / (largest + 1));
            batch_size = (2 * batch_size).min(fitting).clamp(1, BATCH);
            for (state, found) in batch.into_iter().zip(found) {
                log.record(found.corrections);
                // With a wrong guess the flaw may be spurious, so go on gathering corrections.
                match found.flaw {
                    Some(flaw) if log.corrections.is_empty() => return Err(flaw.into()),
                    Some(_) => has_met_flaw = true,
                    None => {}
                }
                for (discrete, zone) in found.uncovered {
                    states.insert(discrete, zone);
                }
                match found.has_trigger {
                    true => states.triggers.push(state),
                    false => states.table.release(state.zone),
                }
            }
            if log.is_time_to_restart() {
                return Err(AttemptError::WrongGuess);
            }
        }
        if has_met_flaw { Err(AttemptError::WrongGuess) } else { Ok(states) }
    }

    /// The states in which the left side of `-->` can hold.
    pub(crate) fn triggers(&self) -> impl Iterator<Item = (&[Word], &StoredZone)> {
        let kept = self.triggers.iter().filter(|state| self.is_stored(state));
        kept.map(|state| (self.discrete(state), &*state.zone))
    }

    /// An estimate of its memory.
    pub(crate) fn bytes(&self) -> usize {
        let lists = self.count + self.waiting.capacity() + self.triggers.capacity();
        self.key_bytes + self.table.bytes + lists * size_of::<StateRef>()
    }

    fn next_batch(&mut self, size: usize) -> Vec<StateRef> {
        let mut batch = Vec::new();
        while batch.len() < size
            && let Some(state) = self.waiting.pop_front()
        {
            match self.is_stored(&state) {
                true => batch.push(state),
                false => self.table.release(state.zone),
            }
        }
        batch
    }

    fn expand(
        &self,
        abstraction: &Abstraction,
        rules: &mut Rules,
        state: &StateRef,
        limits: &Limits,
    ) -> Result<ExpandedState, Stopped> {
        limits.poll()?;
        let Expansion { successors, corrections } =
            abstraction.expand(rules, Role::Reachable, self.discrete(state), &state.zone);
        let has_trigger = successors.iter().flatten().any(|it| it.role == Role::Pending);
        match successors.and_then(|all| self.uncovered(abstraction, rules, all, limits)) {
            Ok(uncovered) => Ok(ExpandedState { uncovered, has_trigger, flaw: None, corrections }),
            Err(Flaw::Stopped(limit)) => Err(limit),
            Err(flaw) => {
                Ok(ExpandedState { flaw: Some(flaw), corrections, ..ExpandedState::default() })
            }
        }
    }

    /// Widened zones for the successors that no stored one covers.
    fn uncovered(
        &self,
        abstraction: &Abstraction,
        rules: &mut Rules,
        successors: Vec<Successor>,
        limits: &Limits,
    ) -> Result<Vec<(Vec<Word>, StoredZone)>, Flaw> {
        let mut uncovered = Vec::new();
        for successor in successors.iter().filter(|it| it.role == Role::Reachable) {
            let mut stored = self.zones.get(&*successor.discrete).into_iter().flatten();
            if !stored.any(|zone| zone.covers(&successor.zone)) {
                limits.poll()?;
                let zones = abstraction.widen(rules, successor)?;
                uncovered.extend(zones.into_iter().map(|zone| (successor.discrete.clone(), zone)));
            }
        }
        Ok(uncovered)
    }

    fn insert(&mut self, discrete: Vec<Word>, zone: StoredZone) {
        let key_bytes = size_of_val(&*discrete) + ENTRY_BYTES;
        let entry = self.zones.entry(discrete.into());
        let discrete = entry.index();
        let stored = entry.or_insert_with(|| {
            self.key_bytes += key_bytes;
            SmallVec::new()
        });
        if stored.iter().any(|old| old.includes(&zone)) {
            return;
        }
        for index in (0..stored.len()).rev() {
            if zone.includes(&stored[index]) {
                self.table.release(stored.swap_remove(index));
                self.count -= 1;
            }
        }
        let zone = self.table.intern(zone);
        stored.push(zone.clone());
        self.count += 1;
        self.waiting.push_back(StateRef { discrete, zone });
    }

    /// Whether a state is still in the store. A larger zone may have replaced it.
    fn is_stored(&self, state: &StateRef) -> bool {
        self.zones[state.discrete].iter().any(|zone| Arc::ptr_eq(zone, &state.zone))
    }

    fn discrete(&self, state: &StateRef) -> &[Word] {
        self.zones.get_index(state.discrete).expect("no discrete state is removed").0
    }
}

impl ExpandedState {
    fn bytes(&self) -> usize {
        self.uncovered.iter().map(|(discrete, zone)| size_of_val(&**discrete) + zone.bytes()).sum()
    }
}
