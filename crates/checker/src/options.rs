//! How to search.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use timedart_product::Closed;

use crate::Statistics;

/// Is told how far a long search has come, a few times a second.
pub type Progress = Arc<dyn Fn(&Statistics) + Send + Sync>;

/// How to search, and when to give up.
#[derive(Clone, Default)]
pub struct Options {
    /// How clock values are held.
    pub engine: Engine,
    /// Which waiting state is expanded next.
    pub order: Order,
    /// The threads that a large search may use. The default is one for each core.
    pub threads: Option<NonZeroUsize>,
    /// Which run to give with a verdict that has one.
    pub trace: Option<TraceKind>,
    /// The time that one query may take.
    pub timeout: Option<Duration>,
    /// The bytes that one query may take.
    pub memory: Option<usize>,
    /// Ends every search once it is set.
    pub interrupt: Arc<AtomicBool>,
    /// Where to report progress.
    pub progress: Option<Progress>,
}

/// How clock values are held. Integer time needs the proof that the model is closed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    /// Darts where they are exact and do well, and otherwise zones.
    #[default]
    Auto,
    /// Single integer points: the paper's Algorithm 1.
    Points(Closed, Reductions),
    /// Time-darts: the paper's Algorithm 2.
    Darts(Closed, Reductions),
    /// Zones, in dense time.
    Zones,
}

/// Whether an integer engine improves on the paper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reductions {
    /// Local bounds, and for darts covering and shortened reset loops.
    All,
    /// One global constant, and nothing else.
    None,
}

/// Which waiting state is expanded next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// The oldest.
    #[default]
    BreadthFirst,
    /// The newest.
    DepthFirst,
}

/// Which of the runs that show a verdict is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TraceKind {
    /// Any.
    Some,
    /// One with the fewest actions.
    Shortest,
    /// One that takes the least time.
    Fastest,
}
