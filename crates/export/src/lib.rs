//! Writes timed automata as UPPAAL XML, TChecker, DOT and HTML.

mod diagram;
mod dot;
mod html;
mod layout;
mod uppaal;

pub use dot::dot;
pub use html::{Page, PageQuery, html};
pub use uppaal::uppaal;
