//! Finds zones that cover all reachable states, by a breadth-first search with subsumption.
//!
//! Threads expand a batch of states against the stored ones, which are then updated in order. So
//! the result does not depend on the number of threads.

use std::collections::VecDeque;
use std::sync::Arc;

use indexmap::IndexMap;
use smallvec::SmallVec;
use timedart_certify::{Flaw, Role, Rules, Successor, map_in_parallel};
use timedart_network::{Limits, Stopped, Word};

use crate::abstraction::{Abstraction, Expansion};
use crate::failure::Setback;
use crate::guesses::{Surprise, SurpriseLog};
use crate::zone::{Zone, ZoneTable};

/// The most states in a batch.
const BATCH: usize = 2048;

/// The memory of a discrete state in the table, besides its words.
pub(crate) const ENTRY_BYTES: usize = 128;

/// A table of discrete states, in the order in which they were found.
pub(crate) type ByDiscrete<T> = IndexMap<Box<[Word]>, T, foldhash::fast::RandomState>;

/// The zones of each discrete state. None includes another.
#[derive(Default)]
pub(crate) struct Reachable {
    pub(crate) zones: ByDiscrete<SmallVec<[Arc<Zone>; 1]>>,
    table: ZoneTable,
    waiting: VecDeque<Stored>,
    /// The expanded states in which the left side of `-->` can hold.
    triggers: Vec<Stored>,
    pub(crate) count: usize,
    key_bytes: usize,
}

/// A zone of the discrete state at this position. A larger one may have replaced it since.
struct Stored {
    discrete: usize,
    zone: Arc<Zone>,
}

/// What a thread has found out about one state.
#[derive(Default)]
struct Findings {
    uncovered: Vec<(Vec<Word>, Zone)>,
    has_trigger: bool,
    flaw: Option<Flaw>,
    surprises: Vec<Surprise>,
}

impl Reachable {
    /// Gives up as if memory had run out once it has `most` states.
    pub(crate) fn search(
        abstraction: &Abstraction,
        log: &mut SurpriseLog,
        threads: usize,
        most: usize,
    ) -> Result<Reachable, Setback> {
        let limits = abstraction.limits;
        let mut states = Reachable::default();
        let mut rules = abstraction.rules(limits);
        let start = rules.start()?;
        for (discrete, zone) in states.uncovered(abstraction, &mut rules, start, limits)? {
            states.insert(discrete, zone);
        }
        let mut has_failed = false;
        let mut batch_size = 1;
        while !states.waiting.is_empty() {
            limits.check(states.bytes())?;
            if states.count > most {
                return Err(Stopped::Memory.into());
            }
            let room = limits.memory.map(|all| all - states.bytes());
            let own = Limits { memory: room.map(|it| it / threads.max(1) / 4), ..limits.clone() };
            let batch = states.next_batch(batch_size);
            let expand =
                |rules: &mut Rules, state: &Stored| states.expand(abstraction, rules, state, &own);
            let found = map_in_parallel(&batch, threads, || abstraction.rules(&own), expand)?;
            // The findings of a batch must fit in memory too, so its size follows theirs.
            let largest = found.iter().map(Findings::bytes).max().unwrap_or_default();
            let fitting = room.map_or(BATCH, |room| room / 4 / (largest + 1));
            batch_size = (2 * batch_size).min(fitting).clamp(1, BATCH);
            for (state, found) in batch.into_iter().zip(found) {
                log.record(found.surprises);
                match found.flaw {
                    Some(flaw) if log.surprises.is_empty() => return Err(flaw.into()),
                    Some(_) => has_failed = true,
                    None => {}
                }
                found
                    .uncovered
                    .into_iter()
                    .for_each(|(discrete, zone)| states.insert(discrete, zone));
                match found.has_trigger {
                    true => states.triggers.push(state),
                    false => states.table.release(state.zone),
                }
            }
            if log.is_time_to_restart() {
                return Err(Setback::WrongGuess);
            }
        }
        if has_failed { Err(Setback::WrongGuess) } else { Ok(states) }
    }

    /// The states in which the left side of `-->` can hold.
    pub(crate) fn triggers(&self) -> impl Iterator<Item = (&[Word], &Zone)> {
        let kept = self.triggers.iter().filter(|state| self.has(state));
        kept.map(|state| (self.discrete(state), &*state.zone))
    }

    /// An estimate of its memory.
    pub(crate) fn bytes(&self) -> usize {
        let lists = self.count + self.waiting.capacity() + self.triggers.capacity();
        self.key_bytes + self.table.bytes + lists * size_of::<Stored>()
    }

    fn next_batch(&mut self, size: usize) -> Vec<Stored> {
        let mut batch = Vec::new();
        while batch.len() < size
            && let Some(state) = self.waiting.pop_front()
        {
            match self.has(&state) {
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
        state: &Stored,
        limits: &Limits,
    ) -> Result<Findings, Stopped> {
        limits.poll()?;
        let Expansion { successors, surprises } =
            abstraction.expand(rules, Role::Reachable, self.discrete(state), &state.zone);
        let has_trigger = successors.iter().flatten().any(|it| it.role == Role::Pending);
        match successors.and_then(|all| self.uncovered(abstraction, rules, all, limits)) {
            Ok(uncovered) => Ok(Findings { uncovered, has_trigger, flaw: None, surprises }),
            Err(Flaw::Stopped(limit)) => Err(limit),
            Err(flaw) => Ok(Findings { flaw: Some(flaw), surprises, ..Findings::default() }),
        }
    }

    /// Widened zones for the successors that no stored one covers.
    fn uncovered(
        &self,
        abstraction: &Abstraction,
        rules: &mut Rules,
        successors: Vec<Successor>,
        limits: &Limits,
    ) -> Result<Vec<(Vec<Word>, Zone)>, Flaw> {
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

    fn insert(&mut self, discrete: Vec<Word>, zone: Zone) {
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
        let zone = self.table.share(zone);
        stored.push(zone.clone());
        self.count += 1;
        self.waiting.push_back(Stored { discrete, zone });
    }

    fn has(&self, state: &Stored) -> bool {
        self.zones[state.discrete].iter().any(|zone| Arc::ptr_eq(zone, &state.zone))
    }

    fn discrete(&self, state: &Stored) -> &[Word] {
        self.zones.get_index(state.discrete).expect("no discrete state is removed").0
    }
}

impl Findings {
    fn bytes(&self) -> usize {
        self.uncovered.iter().map(|(discrete, zone)| size_of_val(&**discrete) + zone.bytes()).sum()
    }
}
