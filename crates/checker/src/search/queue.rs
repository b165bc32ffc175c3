//! The waiting locations, handed to threads a turn at a time.

use std::collections::VecDeque;
use std::ops::AddAssign;
use std::sync::{Condvar, Mutex, PoisonError};

use timedart_product::LocationId;

use super::lock;
use crate::budget::{Flow, Stop};

/// The most locations that a thread takes at once.
const TURN: usize = 256;

/// So that a witness near the start is found, however many large states there are.
const FAIRNESS: usize = 16;

/// A stored state is nearly always ruled out by its first block, which costs this much less.
const COMPARISONS_PER_SUCCESSOR: u64 = 128;

/// What a search has done so far.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) locations: u64,
    /// Signed, as is `bytes`: one thread may remove what another has added.
    pub(crate) stored: i64,
    pub(crate) bytes: i64,
    pub(crate) discovered: u64,
    pub(crate) explored: u64,
    /// The successors beyond the first of one state by one step.
    pub(crate) fanned: u64,
    /// The comparisons made for covering.
    pub(crate) scanned: u64,
}

#[derive(Default)]
pub(super) struct Queue {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    waiting: VecDeque<LocationId>,
    /// Locations with a large state. They go first, but for one turn in `FAIRNESS`.
    soon: VecDeque<LocationId>,
    turns: usize,
    tally: Tally,
    /// The work at which to pause.
    pause: u64,
    threads: usize,
    /// The threads that are in a turn, and those that wait for one.
    busy: usize,
    idle: usize,
    stop: Option<Box<Stop>>,
}

/// One thread's part of the queue.
#[derive(Default)]
pub(super) struct Turn {
    /// What the thread has taken. Any that is left goes back to the front of its queue.
    pub(super) front: VecDeque<LocationId>,
    /// What will join the back of the ordinary queue.
    pub(super) back: Vec<LocationId>,
    /// What will join the back of the queue of large states.
    pub(super) soon: VecDeque<LocationId>,
    /// Whether `front` came from that queue, and whether that queue was left empty.
    took_soon: bool,
    soon_is_all: bool,
    /// The search's tally when the turn began.
    pub(super) before: Tally,
    pub(super) tally: Tally,
}

impl Tally {
    /// A measure of time that does not depend on the machine, in units of one successor.
    pub(super) fn work(&self) -> u64 {
        self.discovered + self.explored + self.scanned / COMPARISONS_PER_SUCCESSOR
    }

    /// Whether resets have made clearly more darts than zones would need.
    pub(crate) fn fans_out(&self) -> bool {
        // A few fans are enough, if each dart of them has successors of its own.
        self.fanned > 64
            && (self.fanned > self.discovered / 16 || self.stored > 2 * self.locations as i64)
    }

    /// Whether comparing has come to cost several times as much as all else.
    pub(super) fn piles_up(&self) -> bool {
        self.scanned > 3 * COMPARISONS_PER_SUCCESSOR * self.discovered
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Tally) {
        self.locations += other.locations;
        self.stored += other.stored;
        self.bytes += other.bytes;
        self.discovered += other.discovered;
        self.explored += other.explored;
        self.fanned += other.fanned;
        self.scanned += other.scanned;
    }
}

impl Turn {
    /// The next location to expand.
    #[inline]
    pub(super) fn next(&mut self) -> Option<LocationId> {
        let soon_is_next = self.soon_is_all && (self.front.is_empty() || !self.took_soon);
        soon_is_next.then(|| self.soon.pop_front()).flatten().or_else(|| self.front.pop_front())
    }

    /// A location that will be expanded shortly.
    #[inline]
    pub(super) fn upcoming(&self) -> Option<LocationId> {
        self.front.get(1).or(self.soon.front()).copied()
    }

    /// The search's tally, as far as this thread knows.
    pub(super) fn total(&self) -> Tally {
        let mut total = self.before;
        total += self.tally;
        total
    }
}

impl Queue {
    pub(super) fn tally(&self) -> Tally {
        lock(&self.state).tally
    }

    /// Lets some threads do about this much work.
    pub(super) fn open(&self, work: u64, threads: usize) {
        let mut state = lock(&self.state);
        (state.pause, state.threads) = (state.tally.work().saturating_add(work), threads);
    }

    /// Once the threads are back: whether nothing waits, unless one of them stopped the search.
    pub(super) fn close(&self) -> Flow<bool> {
        let mut state = lock(&self.state);
        state.stop.take().map_or(Ok(state.is_empty()), Err)
    }

    /// Starts a turn, unless the search is over or paused.
    pub(super) fn begin(&self, turn: &mut Turn) -> bool {
        let mut state = lock(&self.state);
        loop {
            if state.stop.is_some()
                || state.tally.work() >= state.pause
                || state.is_empty() && state.busy == 0
            {
                return false;
            }
            if !state.is_empty() {
                break;
            }
            state.idle += 1;
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.idle -= 1;
        }
        state.turns += 1;
        let (threads, fair) =
            (state.threads, state.turns.is_multiple_of(FAIRNESS) && !state.waiting.is_empty());
        turn.took_soon = !state.soon.is_empty() && !fair;
        let source = state.queue(turn.took_soon);
        let share = source.len().div_ceil(threads).min(TURN);
        turn.front.extend(source.drain(..share));
        turn.soon_is_all = state.soon.is_empty();
        turn.before = state.tally;
        state.busy += 1;
        true
    }

    /// Ends a turn that `begin` started.
    pub(super) fn end(&self, turn: &mut Turn, stop: Option<Box<Stop>>) {
        let mut state = lock(&self.state);
        state.busy -= 1;
        state.stop = state.stop.take().or(stop);
        state.absorb(turn);
        if state.idle > 0 {
            self.changed.notify_all();
        }
    }

    /// Adds what was found outside any turn.
    pub(super) fn add(&self, turn: &mut Turn) {
        lock(&self.state).absorb(turn);
    }
}

impl State {
    fn is_empty(&self) -> bool {
        self.waiting.is_empty() && self.soon.is_empty()
    }

    fn queue(&mut self, soon: bool) -> &mut VecDeque<LocationId> {
        if soon { &mut self.soon } else { &mut self.waiting }
    }

    fn bytes(&self) -> i64 {
        ((self.waiting.capacity() + self.soon.capacity()) * size_of::<LocationId>()) as i64
    }

    fn absorb(&mut self, turn: &mut Turn) {
        let bytes = self.bytes();
        let source = self.queue(turn.took_soon);
        turn.front.drain(..).rev().for_each(|location| source.push_front(location));
        self.soon.append(&mut turn.soon);
        self.waiting.extend(turn.back.drain(..));
        self.tally += std::mem::take(&mut turn.tally);
        self.tally.bytes += self.bytes() - bytes;
    }
}
