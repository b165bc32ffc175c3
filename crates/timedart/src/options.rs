//! How to verify.

use std::num::{NonZeroU64, NonZeroUsize};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::{Order, Reduce, Search, Setting, TraceKind};

/// How to search, and when to give up. Start from the default and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// How clock values are held.
    pub engine: Engine,
    /// Whether to verify a model with strict clock bounds, exactly and on zones, or to refuse it.
    pub allow_strict: bool,
    /// Which waiting state is expanded next.
    pub order: Order,
    /// Whether to search exhaustively, by random walks, best first, or all three at once.
    pub search: Search,
    /// Where random choices start. With one thread, equal seeds give equal runs.
    pub seed: u64,
    /// The number of runs of a statistical query, in place of the query's own.
    pub runs: Option<NonZeroU64>,
    /// Settings of statistical queries, in place of those that the model has saved.
    pub statistical: Vec<(Setting, f64)>,
    /// The most steps of one random walk. By default ever longer ones are tried.
    pub depth: Option<NonZeroU64>,
    /// Which reductions run. The default is `Auto` for queries, and none for exploring.
    pub reduce: Option<Reduce>,
    /// The threads that a large search may use. The default is one for each core.
    pub threads: Option<NonZeroUsize>,
    /// Which run to give with a verdict that has one. A run-time error always comes with its run.
    pub trace: Option<TraceKind>,
    /// The time that one query may take.
    pub timeout: Option<Duration>,
    /// The time that all the queries of one call may take together. It is shared among them, so that
    /// a hard one does not starve the rest.
    pub total_timeout: Option<Duration>,
    /// The bytes that one query may take. A trace that would not fit in them is left out.
    pub memory: Option<usize>,
    /// Set this from another thread to end all searches with [`Verdict::Unknown`](crate::Verdict).
    pub interrupt: Arc<AtomicBool>,
}

impl Options {
    /// The threads that are asked for, or else one for each core.
    pub(crate) fn thread_count(&self) -> usize {
        let threads = self.threads.or_else(|| std::thread::available_parallelism().ok());
        threads.map_or(1, NonZeroUsize::get)
    }
}

/// How clock values are held. All but `Auto` and `Zones` refuse a strict model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Darts where they are exact and do well, and otherwise zones.
    #[default]
    Auto,
    /// Time-darts, with local bounds and covering.
    Darts,
    /// Single integer points, with local bounds.
    Points,
    /// Zones, in dense time.
    Zones,
    /// Time-darts exactly as the paper has them.
    PaperDarts,
    /// Points exactly as the paper has them.
    PaperPoints,
}

impl Engine {
    /// Whether the engine may use zones, which alone take a strict model.
    pub(crate) fn allows_dense_time(self) -> bool {
        matches!(self, Engine::Auto | Engine::Zones)
    }
}
