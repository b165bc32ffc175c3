//! Draws one random run of a network, by UPPAAL's stochastic semantics.

mod flow;
mod integrator;
mod min_tree;
mod population;
mod process;
mod race;
mod runner;
mod transition;

pub(crate) use population::DynamicProcessPools;
pub(crate) use runner::RunGenerator;
