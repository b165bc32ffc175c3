//! What running code is given and gives back, whether it is interpreted or machine code.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use timedart_network::{Distribution, LoopDetector, Random, Word, WrapLog};

use crate::address_space::{AddressSpace, LOOP_VARIABLES, NEXT_CHECKPOINT, STOP_REASON};

/// The rounds of loops and calls that one expression may take, as in `Machine`. Code counts them
/// down, and what is left is its *fuel*.
pub(crate) const FUEL: i32 = 100_000_000;

/// The fuel that is left when an evaluation reaches its first checkpoint. Shorter evaluations
/// always run to their end, even if the evaluator has been cancelled.
pub(crate) const FIRST_CHECKPOINT: i32 = FUEL - 1_000;

/// The most rounds between two later checkpoints, which bounds the delay of a cancellation.
const CHECKPOINT_INTERVAL: u64 = 4_096;

/// The services that one thread's running code can call on.
pub(crate) struct EvaluationServices<'p> {
    pub(crate) space: &'p AddressSpace<'p>,
    pub(crate) wraps: &'p WrapLog,
    cancel: &'p AtomicBool,
    loops: LoopDetector,
    pub(crate) random: Random,
    /// How many random numbers code has drawn. A loop that draws some is never in the same state
    /// twice.
    draws: u64,
    /// Whether the last draw had invalid parameters. Machine code reads this.
    #[allow(dead_code, reason = "nothing reads it where there is no machine code")]
    pub(crate) has_draw_failed: bool,
}

/// What a checkpoint decides. It is left in the scratch cell [`STOP_REASON`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LoopCheckpointDecision {
    Continue = 0,
    Cancelled,
    RepeatingLoop,
}

/// The state that a routine runs on. A routine that writes needs exclusive access.
pub(crate) enum SharedOrExclusiveState<'s> {
    Shared(&'s [Word]),
    Exclusive(&'s mut [Word]),
}

/// How a routine ended, packed so that machine code can return it in one register.
///
/// On success the high half is 0 and the low half is the value. On failure the high half is one
/// more than the index of the failure site.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub(crate) struct RoutineResult(u64);

impl<'p> EvaluationServices<'p> {
    pub(crate) fn new(
        space: &'p AddressSpace<'p>,
        wraps: &'p WrapLog,
        cancel: &'p AtomicBool,
    ) -> Self {
        EvaluationServices {
            space,
            wraps,
            cancel,
            loops: LoopDetector::default(),
            random: Random::seeded(0),
            draws: 0,
            has_draw_failed: false,
        }
    }

    /// Draws a random number, unless the parameters describe no distribution.
    #[inline]
    pub(crate) fn draw(&mut self, distribution: Distribution, parameters: [f64; 3]) -> Option<f64> {
        self.draws += 1;
        distribution.sample(&parameters, &mut self.random)
    }

    /// Decides whether a long evaluation must stop, and schedules its next checkpoint.
    ///
    /// At the head of a `while` or `do` loop, `fuel_at_entry` is the fuel that was left when that
    /// loop was entered. The registers that the loop assigns have been copied to the first
    /// `variables` of the cells [`LOOP_VARIABLES`]. Anywhere else `fuel_at_entry` equals `fuel`.
    #[cold]
    pub(crate) fn checkpoint(
        &mut self,
        state: &[Word],
        scratch: &mut [i32],
        [fuel, fuel_at_entry, variables]: [i32; 3],
    ) -> LoopCheckpointDecision {
        if scratch[NEXT_CHECKPOINT as usize] == FIRST_CHECKPOINT {
            self.loops.restart();
        }
        let round = rounds_taken(fuel);
        let next = LoopDetector::next_watched_round(round).min(round + CHECKPOINT_INTERVAL);
        scratch[NEXT_CHECKPOINT as usize] = FUEL - next as i32;

        let variables = &scratch[LOOP_VARIABLES.start as usize..][..variables as usize];
        let frames = &scratch[self.space.first_frame_cell()..];
        let cells = variables.len() + frames.len();
        let state = &state[..self.space.state_words()];
        let read = |at: usize| match at {
            _ if at < variables.len() => variables[at] as u64,
            _ if at < cells => frames[at - variables.len()] as u64,
            _ => state.get(at - cells).copied().unwrap_or(self.draws),
        };
        let size = cells + state.len() + 1;
        let decision = if self.loops.has_repeated(round, rounds_taken(fuel_at_entry), size, read) {
            LoopCheckpointDecision::RepeatingLoop
        } else if self.cancel.load(Relaxed) {
            LoopCheckpointDecision::Cancelled
        } else {
            LoopCheckpointDecision::Continue
        };
        scratch[STOP_REASON as usize] = decision as i32;
        decision
    }
}

/// The rounds of loops and calls that an evaluation has taken, when it has this much fuel left.
pub(crate) fn rounds_taken(fuel: i32) -> u64 {
    (FUEL - fuel) as u64
}

impl RoutineResult {
    #[inline]
    pub(crate) fn success(value: i32) -> RoutineResult {
        RoutineResult(u64::from(value as u32))
    }

    pub(crate) fn failure(site: u32) -> RoutineResult {
        RoutineResult(u64::from(site + 1) << 32)
    }

    /// The value, or the index of the failure site.
    #[inline]
    pub(crate) fn unpack(self) -> Result<i32, u32> {
        match (self.0 >> 32) as u32 {
            0 => Ok(self.0 as i32),
            site => Err(site - 1),
        }
    }
}

impl SharedOrExclusiveState<'_> {
    /// The words of a state that the running routine may write.
    #[inline]
    pub(crate) fn words_mut(&mut self) -> &mut [Word] {
        match self {
            SharedOrExclusiveState::Exclusive(words) => words,
            SharedOrExclusiveState::Shared(_) => {
                unreachable!("a routine that writes has exclusive access")
            }
        }
    }

    #[inline]
    pub(crate) fn words(&self) -> &[Word] {
        match self {
            SharedOrExclusiveState::Shared(words) => words,
            SharedOrExclusiveState::Exclusive(words) => words,
        }
    }
}
