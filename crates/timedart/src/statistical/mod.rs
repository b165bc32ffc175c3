//! Statistical queries: their settings and their checking.

mod check;
mod naming;
mod queries;
mod settings;

#[cfg(feature = "cli")]
pub(crate) use check::StatisticalCheck;
#[cfg(feature = "cli")]
pub(crate) use queries::CompiledStatistical;
pub(crate) use queries::{QuerySplit, Turn};
