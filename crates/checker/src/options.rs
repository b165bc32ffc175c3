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
    /// How clock values are held.
    pub engine: Engine,
    /// Which waiting state is expanded next.
    pub order: Order,
    /// Which strategies run.
    pub search: Search,
    /// Where the random choices of walks and guided search start.
    pub seed: u64,
    /// The most steps of one random walk. By default ever longer ones are tried.
    pub depth: Option<NonZeroU64>,
    /// Which reductions run. The default is `Auto` for queries, and none for exploring.
    pub reduce: Option<Reduce>,
    /// The threads that a large search may use. The default is one for each core.
    pub threads: Option<NonZeroUsize>,
    /// Which run to give with a verdict that has one.
    pub trace: Option<TraceKind>,
    /// The time that one query may take.
    pub timeout: Option<Duration>,
    /// The time that the queries of one call may take together.
    pub total_timeout: Option<Duration>,
    /// The bytes that one query may take.
    pub memory: Option<usize>,
    /// Ends every search once it is set.
    pub interrupt: Arc<AtomicBool>,
    /// When the strategies for large searches start and end. Tests lower these to run them on small models.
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
    /// After this much, walks and guided search give up if they run alone.
    pub seeking: Option<u64>,
}

/// How clock values are held. Integer time needs the proof that the model is closed.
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
    /// The oldest.
    #[default]
    BreadthFirst,
    /// The newest.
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
    /// Through all states. Only this can prove that something never happens.
    Exhaustive,
    /// Random walks over concrete states.
    Random,
    /// Best first, by an estimate of the distance to the goal.
    Guided,
}

/// Which reductions a search uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reduce {
    /// All that apply, once the search proves large.
    Auto,
    /// Only these reductions, where they apply, from the first state on.
    Only(Reductions),
}

/// A choice among the reductions. It displays as `dead, symmetry`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reductions {
    /// Variables are reset where nothing can read their value any more.
    pub dead: bool,
    /// States that differ only in which instance is which count as one.
    pub symmetry: bool,
    /// Independent steps at one instant are taken in one order only.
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
        let time = self.timeout.into_iter().chain(self.total_timeout).min();
        Limits {
            deadline: time.and_then(|time| Instant::now().checked_add(time)),
            interrupt: Some(self.interrupt.clone()),
            memory: self.memory,
        }
    }
}

impl Thresholds {
    /// Whether all that is meant for large searches is to run from the first state on.
    pub(crate) fn are_forced(self) -> bool {
        self.large == Some(0)
    }
}

impl Engine {
    /// Whether it is one of the paper's two algorithms, to the letter.
    pub(crate) fn is_papers(self) -> bool {
        matches!(self, Engine::PaperPoints(_) | Engine::PaperDarts(_))
    }

    /// Whether it may work in dense time.
    pub(crate) fn allows_zones(self) -> bool {
        matches!(self, Engine::Auto | Engine::Zones)
    }
}

impl Reductions {
    /// No reduction.
    pub const NONE: Reductions = Reductions { dead: false, symmetry: false, stubborn: false };
    /// All three reductions.
    pub const ALL: Reductions = Reductions { dead: true, symmetry: true, stubborn: true };

    /// The names of those that are chosen.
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
