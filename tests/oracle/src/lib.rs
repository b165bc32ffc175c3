//! Random networks, and exact but slow answers to hold the engines against.

mod graph;
mod oracle;
mod random;
mod region;

pub use oracle::{Extremum, Oracle};
pub use random::{Atoms, Flavour, RandomNetwork};
