//! Makes the processes of the system line, with their locations and edges.

mod document;
mod dynamic;
mod edge;
mod instance;
pub(super) mod lint;
pub(super) mod priority;
pub(super) mod process;
mod start;
mod stochastic;
