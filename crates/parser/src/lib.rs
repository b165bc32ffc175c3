//! Reads UPPAAL models and queries into syntax trees with spans.

pub mod ast;
mod diagnostic;
pub mod document;
mod span;

pub use diagnostic::{Class, Code, Diagnostic};
pub use span::Span;
