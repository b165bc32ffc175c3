//! Keeps the work on one state within the limits. A fault here cannot make a false claim pass.
//!
//! Splitting can multiply zones without end, so every list that grows calls [`Budget::afford`].
//! Every loop that repeats work on zones, or scans a list of the certificate, calls that or
//! [`Budget::spend`].

use std::cell::Cell;

use timedart_network::{Bound, Limits, Stopped};

/// The work between two polls of the limits, in matrix entries. Reading the time at each step would
/// cost more than small zones do.
const POLL_WORK: usize = 1 << 16;

/// The least work that a step counts as.
const STEP_WORK: usize = 64;

/// A list of fewer bytes than this is always allowed.
const SMALL_BYTES: usize = 1 << 15;

/// What a zone takes besides its matrix: its allocations, and its place in a list.
const ZONE_OVERHEAD: usize = 256;

/// The limits of one thread. Their memory bounds each list of zones.
pub(crate) struct Budget<'l> {
    limits: &'l Limits,
    /// The entries in the matrix of a zone.
    entries: usize,
    /// The work since the last poll.
    work: Cell<usize>,
    /// The zones that the enclosing levels of a condition hold. They count towards each list.
    pub(crate) held: usize,
}

impl<'l> Budget<'l> {
    /// For zones with `size` rows.
    pub(crate) fn new(size: usize, limits: &'l Limits) -> Self {
        Budget { limits, entries: size * size, work: Cell::new(0), held: 0 }
    }

    /// Counts a step that reads about this many entries, and polls the limits if that is due.
    pub(crate) fn spend(&self, work: usize) -> Result<(), Stopped> {
        self.work.set(self.work.get().saturating_add(work.max(STEP_WORK)));
        if self.work.get() < POLL_WORK {
            return Ok(());
        }
        self.work.set(0);
        self.limits.poll()
    }

    /// Counts a step that reads or writes a whole matrix.
    pub(crate) fn spend_matrix(&self) -> Result<(), Stopped> {
        self.spend(self.entries)
    }

    /// Fails if a list of this many zones passes a limit.
    pub(crate) fn afford(&self, zones: usize) -> Result<(), Stopped> {
        self.afford_with(zones, 0)
    }

    /// The same for a list that has `other_bytes` besides its zones.
    pub(crate) fn afford_with(&self, zones: usize, other_bytes: usize) -> Result<(), Stopped> {
        let each = self.entries * size_of::<Bound>() + ZONE_OVERHEAD;
        let bytes = (zones + self.held).saturating_mul(each).saturating_add(other_bytes);
        if bytes < SMALL_BYTES { self.spend(0) } else { self.limits.check(bytes) }
    }
}
