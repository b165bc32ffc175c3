//! A trace in the forms that UPPAAL 5.0 writes, and the compiled model that `.xtr` readers need.

mod format;
mod intermediate;
mod labels;
mod model;
mod released;
mod run;
mod text;
mod xml;
mod xtr;
mod xtr_reader;

pub use format::TraceFormat;
pub use model::LabelledNetwork;
pub use released::Witness;
pub use xtr_reader::XtrError;
