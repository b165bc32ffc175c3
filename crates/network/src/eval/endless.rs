//! Proves that a loop is endless, by seeing it come back to a state that it was in before.
//!
//! Code is deterministic, so a loop that reaches its head twice with the same memory repeats for
//! ever. This is Brent's cycle detection: take a snapshot whenever the count of rounds passes a
//! power of two, and compare later rounds with it. To keep ordinary loops fast, nothing is compared
//! before [`LoopDetector::FIRST_WINDOW`] rounds, and then only during a short *window* of rounds
//! after each power of two.
//!
//! Rounds are counted over the whole evaluation: one for each call and each iteration of any loop.

/// The window that opens at round `n` lasts for `n / WINDOW_DIVISOR` rounds.
const WINDOW_DIVISOR: u64 = 64;

/// Detects a repeating `while`, `for` or `do` loop. The reference evaluator and compiled code both
/// use it, so they name the same loop.
///
/// ```
/// use timedart_network::LoopDetector;
///
/// // A loop that began at round 0, and whose only variable counts modulo 5.
/// let mut detector = LoopDetector::default();
/// let found = (0..).find(|&round| detector.has_repeated(round, 0, 1, |_| round % 5));
/// assert_eq!(found, Some(LoopDetector::FIRST_WINDOW + 5));
/// ```
#[derive(Clone, Debug, Default)]
pub struct LoopDetector {
    /// The execution of a loop that `snapshot` was taken in, if one has been taken.
    watched: Option<WatchedLoop>,
    snapshot: Vec<u64>,
    /// Where the last comparison found a difference. The next one starts there, since a loop's
    /// counter differs on every round.
    last_difference: usize,
}

#[derive(Clone, Copy, Debug)]
struct WatchedLoop {
    /// The round at which the snapshot's window opened.
    window: u64,
    /// The round at which the loop was entered, which identifies one execution of it.
    entered: u64,
}

impl LoopDetector {
    /// The round at which the first window opens.
    pub const FIRST_WINDOW: u64 = 1 << 16;

    /// Forgets the snapshot. Call it between two evaluations.
    #[inline]
    pub fn restart(&mut self) {
        self.watched = None;
    }

    /// The first round, from `round` on, that lies in a window. Before it there is no need to call
    /// [`Self::has_repeated`].
    #[inline]
    pub fn next_watched_round(round: u64) -> u64 {
        if round < Self::FIRST_WINDOW {
            return Self::FIRST_WINDOW;
        }
        let window = 1 << round.ilog2();
        if round < window + window / WINDOW_DIVISOR { round } else { 2 * window }
    }

    /// Whether the loop that was entered at round `entered`, and is now at its head, has been there
    /// with the same memory before. `read(0..size)` must give all that the loop can change and
    /// read.
    ///
    /// `true` proves that the loop is endless. `false` proves nothing.
    pub fn has_repeated(
        &mut self,
        round: u64,
        entered: u64,
        size: usize,
        read: impl Fn(usize) -> u64,
    ) -> bool {
        // A loop that has not yet run a round may share `entered` with the loop that follows it.
        if round == entered || Self::next_watched_round(round) != round {
            return false;
        }
        let window = 1 << round.ilog2();
        match self.watched.filter(|watched| watched.window == window) {
            Some(watched) if watched.entered == entered => self.equals_snapshot(read),
            // A loop that started later is normally nested in the watched one, which may yet
            // repeat.
            Some(watched) if watched.entered < entered => false,
            // Either the window has just opened, or the watched loop has ended and this one is
            // around it.
            _ => {
                self.watched = Some(WatchedLoop { window, entered });
                self.snapshot.clear();
                self.snapshot.extend((0..size).map(read));
                self.last_difference = 0;
                false
            }
        }
    }

    fn equals_snapshot(&mut self, read: impl Fn(usize) -> u64) -> bool {
        let mut order = (self.last_difference..self.snapshot.len()).chain(0..self.last_difference);
        let Some(difference) = order.find(|&at| read(at) != self.snapshot[at]) else { return true };
        self.last_difference = difference;
        false
    }
}
