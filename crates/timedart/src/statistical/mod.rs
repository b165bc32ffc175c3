//! Statistical queries: their settings, their checking, and their answers.

mod check;
mod queries;
mod result;
mod run;
mod settings;

pub(crate) use check::as_warning;
pub(crate) use queries::{QueryMix, Turn};
pub use result::{QuestionKind, StatisticalResult};
pub use run::{SampledEdge, SampledRun, SampledState, SampledStep, SampledValue, ValueKind};
