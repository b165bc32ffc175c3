//! Turns the outcomes of runs into intervals and decisions. Nothing here knows of automata.

mod histogram;
mod mean;
mod procedure;
mod proportion;
mod quantile;
mod sequential;

pub(crate) use procedure::StatisticalProcedure;
