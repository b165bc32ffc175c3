//! The runs of one statistical query over all ranks.
//!
//! Rank 0 decides which runs are needed and counts their outcomes, as it would alone. Each thread of a
//! follower is one more source of runs to it. A run depends only on its number, so it does not matter
//! to the answer where a run is made.
//!
//! Orders and outcomes travel in short rounds that go on while the threads compute. So no round waits
//! for a run, and a slow rank simply gets fewer runs.

mod follower;
mod leader;
mod message;

pub use follower::serve_runs;
pub use leader::RemoteRuns;
