//! How to search.

use std::fmt;
use std::num::{NonZeroU64, NonZeroUsize};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use timedart_network::Limits;
use timedart_product::ClosednessProof;

/// How to search, and when to give up.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The representation of clock values: integer points, darts or zones.
    pub engine: Engine,
    /// Which waiting state is expanded next.
    pub order: Order,
    /// Which strategies run.
    pub search: Search,
    /// The seed for the random choices of walks and guided search.
    pub seed: u64,
    /// The most steps of one random walk. By default ever longer ones are tried.
    pub depth: Option<NonZeroU64>,
    /// Which reductions run. The default is `Auto` for queries, and none for exploring.
    pub reduce: Option<Reduce>,
    /// The threads that a large search may use. The default is one for each core.
    pub threads: Option<NonZeroUsize>,
    /// The kind of trace to give with a verdict that has a witness or a counterexample. With
    /// `None`, no trace is built.
    pub trace: Option<TraceKind>,
    /// The time that one query may take.
    pub timeout: Option<Duration>,
    /// The time that the queries of one call may take together.
    pub total_timeout: Option<Duration>,
    /// The bytes that one query may take.
    pub memory: Option<usize>,
    /// A flag that ends every search once it is set, as by Ctrl-C.
    pub interrupt: Arc<AtomicBool>,
    /// When the strategies for large searches start and end. Tests lower these to run them on small
    /// models.
    pub thresholds: Thresholds,
}

/// The amounts of work at which a search changes its strategies, in units of about one transition.
/// `None` selects the default.
#[derive(Clone, Copy, Debug, Default)]
pub struct Thresholds {
    /// The work after which a search counts as large, and starts threads, reductions, walks and
    /// guided search. With 0, the queries that share a search are also tried one by one from the
    /// start, and even the smallest search uses all mechanisms of the store.
    pub large: Option<u64>,
    /// The work after which random walks and guided search give up, if no exhaustive search runs
    /// beside them.
    pub seeking: Option<u64>,
}

/// The representation of clock values. Points and darts work in integer time, so they need the
/// proof that the model is closed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    /// Darts where they are exact and do well, and otherwise zones.
    #[default]
    Auto,
    /// Single integer points, with local bounds.
    Points(ClosednessProof),
    /// Time-darts, with local bounds, covering and shortened reset loops.
    Darts(ClosednessProof),
    /// Zones, in dense time.
    Zones,
    /// The paper's Algorithm 1.
    PaperPoints(ClosednessProof),
    /// The paper's Algorithm 2.
    PaperDarts(ClosednessProof),
}

/// Which waiting state is expanded next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Order {
    /// The oldest waiting state is expanded first.
    #[default]
    BreadthFirst,
    /// The newest waiting state is expanded first.
    DepthFirst,
}

/// A way to look for an answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// Exhaustive search, joined by random walks and guided search once it has proved large. If the
    /// user has named an engine or depth-first order, it is exhaustive search alone.
    #[default]
    Auto,
    /// Search through all reachable states. Only this can prove that something never happens.
    Exhaustive,
    /// Random walks over concrete states.
    Random,
    /// Best-first search, ordered by an estimate of the distance to the goal.
    Guided,
}

/// Which reductions a search uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reduce {
    /// Every reduction that is sound for the model and the queries, starting once the search has
    /// become large.
    Auto,
    /// Only these reductions, where they apply, from the first state on.
    Only(Reductions),
}

/// A choice among the reductions. It displays as `dead, symmetry`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reductions {
    /// Dead-variable reduction: a variable is reset wherever its value cannot be read before it is
    /// overwritten.
    pub dead: bool,
    /// Symmetry reduction: states that differ only by a permutation of a template's instances count
    /// as one.
    pub symmetry: bool,
    /// Partial-order reduction by stubborn sets: while no time can pass, independent steps are
    /// taken in one order only.
    pub stubborn: bool,
}

/// Which of the runs that show a verdict is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TraceKind {
    /// Any run that shows the verdict.
    Some,
    /// A run with the fewest actions.
    Shortest,
    /// A run that takes the least time.
    Fastest,
}

impl Options {
    /// The limits of a call that starts now and has only one search.
    pub(crate) fn limits_of_one_search(&self) -> Limits {
        self.limits_within(self.timeout.into_iter().chain(self.total_timeout).min())
    }

    /// The user's memory limit and interrupt flag, with a deadline that is `time` from now.
    pub(crate) fn limits_within(&self, time: Option<Duration>) -> Limits {
        Limits {
            deadline: time.and_then(|time| Instant::now().checked_add(time)),
            interrupt: Some(self.interrupt.clone()),
            memory: self.memory,
        }
    }
}

impl Thresholds {
    /// Whether threads, reductions and side strategies are to run from the first state, as tests
    /// ask, and not only once a search is large.
    pub(crate) fn are_forced(self) -> bool {
        self.large == Some(0)
    }
}

impl Engine {
    /// Whether the engine is Algorithm 1 or 2 of the time-darts paper, with none of timedart's
    /// optimisations.
    pub(crate) fn is_paper_algorithm(self) -> bool {
        matches!(self, Engine::PaperPoints(_) | Engine::PaperDarts(_))
    }

    /// Whether the user's choice of engine lets a search use zones, and so dense time.
    pub(crate) fn allows_zones(self) -> bool {
        matches!(self, Engine::Auto | Engine::Zones)
    }
}

impl Reductions {
    /// No reduction.
    pub const NONE: Reductions = Reductions { dead: false, symmetry: false, stubborn: false };
    /// All three reductions.
    pub const ALL: Reductions = Reductions { dead: true, symmetry: true, stubborn: true };

    /// The names of the reductions in the set.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let all = [(self.dead, "dead"), (self.symmetry, "symmetry"), (self.stubborn, "stubborn")];
        all.into_iter().filter_map(|(is_chosen, name)| is_chosen.then_some(name))
    }
}

impl fmt::Display for Reductions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.names().collect();
        f.pad(&if names.is_empty() { "none".to_owned() } else { names.join(", ") })
    }
}

impl fmt::Display for Search {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Search::Auto => "auto",
            Search::Exhaustive => "exhaustive",
            Search::Random => "random",
            Search::Guided => "guided",
        })
    }
}
