//! Writes timed automata as UPPAAL XML, TChecker, DOT and HTML, and traces as UPPAAL does.

mod diagram;
mod dot;
mod escape;
mod flat;
mod html;
mod layout;
mod uppaal;
mod witness;
mod xml;

pub use dot::dot;
pub use escape::escaped;
pub use flat::{FlatFormat, FlatQuery, Flattened, Flattening};
pub use html::{
    Instances, Page, PageDistribution, PageEstimate, PageHoldup, PageQuery, PageReason,
    PageSamples, PageStatistics, PageTrace, PageTrajectory, PageUnused, TemplatePart, html,
    write_html,
};
pub use uppaal::uppaal;
pub use witness::{LabelledNetwork, TraceFormat, Witness, XtrError};
