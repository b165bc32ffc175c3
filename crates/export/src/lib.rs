//! Writes timed automata as UPPAAL XML, TChecker, DOT and HTML, and traces as UPPAAL does.

mod conversion;
mod diagram;
mod dot;
mod escape;
mod flat;
mod html;
mod identifiers;
mod layout;
mod tchecker;
mod uppaal;
mod witness;
mod xml;

pub use conversion::{Converted, NumberedQuery};
pub use dot::dot;
pub use escape::escaped;
pub use flat::{FlatFormat, Flattening};
pub use html::{
    AffectedInstances, Page, PageDistribution, PageEstimate, PageHoldup, PageQuery, PageReason,
    PageSamples, PageStatistics, PageTrace, PageTrajectory, TemplatePart, UnusedLocationOrEdge,
    html, write_html,
};
pub use tchecker::{Caveat, Inexpressible, TcheckerNetwork, tchecker};
pub use uppaal::uppaal;
pub use witness::{LabelledNetwork, TraceFormat, Witness, XtrError};
