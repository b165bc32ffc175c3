//! Decides when a peer has been silent for too long.

use std::time::Duration;

/// How long a peer may be silent once the cluster must end soon. Heartbeats are then much quicker.
const HURRIED_TIMEOUT: Duration = Duration::from_secs(1);

/// The most time that one interval between two polls adds to a timeout.
const LONGEST_GAP: Duration = Duration::from_millis(250);

/// How much of the interval between two polls counts towards this timeout.
///
/// A long gap means that this process itself was suspended or starved, and could not have heard anyone.
pub(crate) fn time_awake(gap: Duration, timeout: Duration) -> Duration {
    gap.min(LONGEST_GAP).min(timeout / 2)
}

/// For each rank, how long nothing has come from it.
pub(crate) struct SilenceTimers {
    timeout: Duration,
    is_hurried: bool,
    peers: Vec<PeerSilence>,
}

#[derive(Clone, Default)]
struct PeerSilence {
    length: Duration,
    /// Whether the timeout does not apply to this peer, as while it is suspended. After
    /// [`SilenceTimers::hurry`] it applies to all.
    is_excused: bool,
}

impl SilenceTimers {
    pub(crate) fn new(ranks: usize, timeout: Duration) -> SilenceTimers {
        SilenceTimers { timeout, is_hurried: false, peers: vec![PeerSilence::default(); ranks] }
    }

    /// The silence after which a peer counts as lost.
    pub(crate) fn timeout(&self) -> Duration {
        if self.is_hurried { self.timeout.min(HURRIED_TIMEOUT) } else { self.timeout }
    }

    pub(crate) fn is_hurried(&self) -> bool {
        self.is_hurried
    }

    /// Shortens the timeout. It counts from now, since the peers' heartbeats have been slow so far.
    pub(crate) fn hurry(&mut self) {
        if !std::mem::replace(&mut self.is_hurried, true) {
            self.peers.iter_mut().for_each(|peer| peer.length = Duration::ZERO);
        }
    }

    pub(crate) fn set_excused(&mut self, rank: usize, is_excused: bool) {
        self.peers[rank].is_excused = is_excused;
    }

    /// Notes that time has passed, and whether a rank was heard in it. Tells whether the rank is lost.
    pub(crate) fn is_lost(&mut self, rank: usize, gap: Duration, was_heard: bool) -> bool {
        let timeout = self.timeout();
        let peer = &mut self.peers[rank];
        if was_heard || peer.is_excused && !self.is_hurried {
            peer.length = Duration::ZERO;
        } else {
            peer.length += time_awake(gap, timeout);
        }
        peer.length >= timeout
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many tenths of a second rank 0 may be silent, if fewer than a thousand.
    fn tenths(timers: &mut SilenceTimers) -> Option<usize> {
        (1..1000).find(|_| timers.is_lost(0, Duration::from_millis(100), false))
    }

    #[test]
    fn a_suspension_of_this_process_is_no_silence_of_another() {
        let mut timers = SilenceTimers::new(1, Duration::from_secs(6));
        assert!(!timers.is_lost(0, Duration::from_secs(3600), false));
        assert!(!timers.is_lost(0, Duration::ZERO, true));
        assert_eq!(tenths(&mut timers), Some(60));
    }

    #[test]
    fn an_excused_peer_is_awaited_until_there_is_a_hurry() {
        let mut timers = SilenceTimers::new(1, Duration::from_secs(6));
        timers.set_excused(0, true);
        assert_eq!(tenths(&mut timers), None);
        timers.hurry();
        assert_eq!(tenths(&mut timers), Some(10));
    }
}
