//! Statistical queries: their settings and their checking.

mod check;
mod naming;
mod queries;
mod settings;

#[cfg(feature = "cli")]
pub(crate) use check::StatisticalCheck;
pub(crate) use queries::Turn;
#[cfg(feature = "cli")]
pub(crate) use queries::{CompiledStatisticalQuery, QuerySplit};
