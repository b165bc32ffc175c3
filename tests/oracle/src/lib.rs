//! Random networks, and exact but slow answers to hold the engines against.
//!
//! ```
//! use timedart_oracle::{Atoms, Flavour, Loaded, Oracle, RandomNetwork};
//!
//! let mut random = RandomNetwork::new(7, Flavour::Closed);
//! let mut loaded = Loaded::new(random.text());
//! let formula = format!("A<> {}", random.predicate(Atoms::Closed));
//! let query = loaded.query(&formula);
//! if let Some(oracle) = Oracle::new(loaded.network(), 5_000) {
//!     println!("{formula}: {:?}", oracle.satisfies(&query));
//! }
//! ```

mod faults;
mod graph;
mod grid;
mod load;
mod oracle;
mod random;
mod region;
mod stopwatches;

pub use faults::FaultyLabel;
pub use grid::Grid;
pub use load::Loaded;
pub use oracle::{Distance, Extremum, Oracle};
pub use random::{Atoms, Flavour, Kind, RandomNetwork};
pub use stopwatches::RandomStopwatches;
