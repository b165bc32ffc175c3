//! Writes timed automata as UPPAAL XML, TChecker, DOT and HTML.

mod diagram;
mod dot;
mod flat;
mod html;
mod layout;
mod uppaal;

pub use dot::dot;
pub use flat::{FlatFormat, FlatQuery, Flattened, Flattening};
pub use html::{Page, PageQuery, html};
pub use uppaal::uppaal;
