//! Keeps the work on one state within the limits. A bug here cannot make a false claim pass.
//!
//! Disjunctions, priorities and broadcasts split zones, so one state can need exponentially many.
//! Code that grows a list of zones therefore calls [`Budget::check_zones`]. A loop that repeats
//! work on zones, or scans a list of the certificate, calls that or [`Budget::count_work`].

use std::cell::Cell;

use timedart_network::{Bound, Limits, Node, Quantity, Query, Stopped};

/// The work between two polls of the limits, in matrix entries. Reading the system clock at each
/// step would cost more than an operation on a small zone does.
const POLL_WORK: usize = 1 << 16;

/// The least work that a step counts as.
const STEP_WORK: usize = 64;

/// A list of fewer bytes than this is always allowed.
const SMALL_BYTES: usize = 1 << 15;

/// What a zone takes besides its matrix: its allocations, and its place in a list.
const ZONE_OVERHEAD: usize = 256;

/// Tracks one thread's work against its limits. The memory limit applies to each list of zones
/// separately.
pub(crate) struct Budget<'l> {
    limits: &'l Limits,
    /// The entries in the matrix of a zone.
    entries: usize,
    /// The work since the last poll.
    work: Cell<usize>,
    /// The number of zones that the enclosing disjunctions keep while one of their members is
    /// evaluated. They count towards the memory of each list.
    pub(crate) enclosing_zones: usize,
}

impl<'l> Budget<'l> {
    /// A budget for work on zones with `size` rows.
    pub(crate) fn new(size: usize, limits: &'l Limits) -> Self {
        Budget { limits, entries: size * size, work: Cell::new(0), enclosing_zones: 0 }
    }

    /// Counts a step that reads about this many entries, and polls the limits if that is due.
    pub(crate) fn count_work(&self, work: usize) -> Result<(), Stopped> {
        self.work.set(self.work.get().saturating_add(work.max(STEP_WORK)));
        if self.work.get() < POLL_WORK {
            return Ok(());
        }
        self.work.set(0);
        self.limits.poll()
    }

    /// Counts a step that reads or writes a whole matrix.
    pub(crate) fn count_matrix_work(&self) -> Result<(), Stopped> {
        self.count_work(self.entries)
    }

    /// Fails if a list of this many zones exceeds the memory limit, or another limit is reached.
    pub(crate) fn check_zones(&self, zones: usize) -> Result<(), Stopped> {
        self.check_list(zones, 0)
    }

    /// Like [`Self::check_zones`], for a list that takes `other_bytes` besides its zones.
    pub(crate) fn check_list(&self, zones: usize, other_bytes: usize) -> Result<(), Stopped> {
        let each = self.entries * size_of::<Bound>() + ZONE_OVERHEAD;
        let bytes = (zones + self.enclosing_zones).saturating_mul(each).saturating_add(other_bytes);
        if bytes < SMALL_BYTES { self.count_work(0) } else { self.limits.check(bytes) }
    }
}

/// An estimate of the memory that a compiled query takes. Its claim takes as much again.
pub(crate) fn query_bytes(query: &Query) -> usize {
    const NODE_BYTES: usize = 128;
    let roots = match query {
        Query::Possibly(condition)
        | Query::Invariantly(condition)
        | Query::PotentiallyAlways(condition)
        | Query::Eventually(condition) => vec![Node::Condition(condition)],
        Query::LeadsTo(trigger, goal) => vec![Node::Condition(trigger), Node::Condition(goal)],
        Query::Measure(_, when, list) => {
            let measured = list.iter().map(|measured| match &measured.quantity {
                Quantity::Integer(expr) => Node::Expr(expr),
                Quantity::Clock(place) => Node::Place(place),
            });
            measured.chain([Node::Condition(when)]).collect()
        }
    };
    Node::walk(roots).count() * NODE_BYTES
}
