//! Statistical queries: their settings, their checking, and their answers.

mod check;
mod queries;
mod result;
mod run;
mod settings;

#[cfg(feature = "cli")]
pub(crate) use check::StatisticalCheck;
pub(crate) use check::as_warning;
#[cfg(feature = "cli")]
pub(crate) use queries::CompiledStatistical;
pub(crate) use queries::{QueryMix, Turn};
pub use result::{QuestionKind, RunSharing, StatisticalResult};
pub use run::{SampledEdge, SampledRun, SampledState, SampledStep, SampledValue, ValueKind};
