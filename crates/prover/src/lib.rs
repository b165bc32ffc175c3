//! Searches for the certificate of an answer.
//!
//! The engines store darts and compressed zones under reductions, which no small checker could
//! follow. So this is a second, plain search. It applies the checker's own [rules] to zones, and
//! widens each new zone by extrapolation until all successors are covered.
//!
//! Nothing here is trusted. If a zone is widened too far, the search fails and is repeated with a
//! more precise extrapolation.
//!
//! [rules]: timedart_certify::Rules
//!
//! ```
//! use timedart_certify::Certificate;
//! use timedart_certify::format::Verdict;
//! use timedart_network::Limits;
//! use timedart_parser::{Sources, parse_model, parse_query};
//! use timedart_prover::{Statement, prove};
//!
//! let text = "clock x; process P() { state a { x <= 2 }, b; init a;
//!             trans a -> b { guard x >= 1; }; } system P;";
//! let mut sources = Sources::new();
//! let model = sources.add("model.xta", text.into())?;
//! let (document, _) = parse_model(&mut sources, model);
//! let mut model = timedart_network::compile(&sources, &document, &[]).0.unwrap();
//! let formula = sources.add_formula("query", "A<> P.b").unwrap();
//! let query = model.query(&sources, &parse_query(&sources, formula.span).unwrap()).unwrap();
//!
//! let limits = Limits::default();
//! let statement = Statement::new("A<> P.b", Verdict::Satisfied);
//! let mut file = Vec::new();
//! prove(model.network(), &query, statement, &limits, 1).unwrap().write(&mut file).unwrap();
//! let certificate = Certificate::open(&file[..], &limits).unwrap();
//! assert!(certificate.check(model.network(), &query, 1).is_ok());
//! # Ok::<(), timedart_parser::Diagnostic>(())
//! ```

mod abstraction;
mod bounds;
mod comparisons;
mod failure;
mod guesses;
mod proof;
mod ranking;
mod reachable;
mod search;
mod store;

pub use failure::NoProof;
pub use proof::{Proof, Statement};
pub use search::prove;
