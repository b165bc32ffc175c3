//! Reads UPPAAL models and queries into syntax trees with spans.
//!
//! [`Sources`] holds the files and maps every [`Span`] back to its place. Parsing always gives a
//! tree, with error nodes where the text made no sense, beside a list of [`Diagnostic`]s.
//!
//! ```
//! use timedart_parser::{Sources, parse_model};
//!
//! let model = "process P() {
//!     clock x;
//!     state a, b; init a;
//!     trans a -> b { guard x <> 2; };
//! }
//! system P;";
//! let mut sources = Sources::new();
//! let file = sources.add("model.xta", model.into())?;
//! let (document, diagnostics) = parse_model(&mut sources, file);
//!
//! let (span, _) = diagnostics[0].labels[0];
//! assert_eq!(sources.text(span), "<>");
//! assert_eq!(sources.locate(span).line, 4);
//! assert_eq!(sources.locate(span).breadcrumb, "template P, edge a -> b, guard");
//! # Ok::<(), timedart_parser::Diagnostic>(())
//! ```

pub mod ast;
mod cancellation;
pub mod codes;
mod deep;
mod diagnostic;
mod dialect;
pub mod document;
mod expectation;
pub mod limits;
mod meter;
mod model;
mod notes;
mod queries;
mod sources;
mod span;
mod syntax;
mod xml;

pub use cancellation::{Limits, Stopped};
pub use diagnostic::{Class, Code, Diagnostic};
pub use dialect::Syntax;
pub use expectation::{Expectation, ExpectationSource, Expected, ExpectedValue};
pub use model::{ParsedModel, parse_model, parse_model_in, parse_model_within};
pub use queries::{parse_query, parse_query_file};
pub use sources::{FileId, Position, Report, Sources, is_hazard, printable};
pub use span::Span;
