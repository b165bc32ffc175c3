//! The compiled form of a model: what the rest of the workspace reads.

pub(crate) mod code;
pub(crate) mod condition;
pub(crate) mod dynamic;
pub(crate) mod footprint;
pub(crate) mod id;
pub mod math;
pub(crate) mod memory;
pub(crate) mod network;
pub(crate) mod random;
pub(crate) mod run;
pub(crate) mod statistical;
pub(crate) mod visit;
