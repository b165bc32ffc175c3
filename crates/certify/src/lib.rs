//! Checks that a certificate proves a query on a network of timed automata.
//!
//! A certificate lists symbolic states. It is a proof if the listed states cover the initial state,
//! none of them contains a counterexample, and they cover all their own successors. Covering is
//! plain inclusion of sets of clock values, so the check needs no clock bounds, no extrapolation
//! and no search order.
//!
//! To audit it, read the modules in this order:
//!
//! | Module | Job |
//! |---|---|
//! | `zones` | Intersection and difference of zones |
//! | `conditions` | Where in a zone a guard, an invariant or a predicate holds |
//! | `actions`, `delays` | The network's transitions, on zones |
//! | `claim` | What a query and its answer say about the network |
//! | `rules` | What that demands of one listed state, and why that is enough |
//! | `check` | Applies the rules to every state, and tests the covering |
//! | `format` | The header's fields, from which the claim is made |
//! | `parallel` | Shares the states among threads, and must skip none |
//!
//! A bug in `lines`, `names` or `states` while they read the states cannot make a false claim pass,
//! because the rules are applied to whatever states they produce. `budget` can only stop the work,
//! and `flaw` and `rejection` only describe the result.
//!
//! ```
//! use timedart_certify::Certificate;
//! use timedart_network::Limits;
//! use timedart_parser::{Sources, parse_model, parse_query};
//!
//! let text = "clock x; process P() { state a { x <= 2 }, b; init a;
//!             trans a -> b { guard x >= 3; }; } system P;";
//! let file = concat!(
//!     r#"{"format":"timedart-certificate","version":1,"query":"E<> P.b","verdict":"violated","#,
//!     r#""processes":["P"],"variables":[],"states":1}"#,
//!     "\n",
//!     r#"{"locations":["a"],"values":[],"zone":[]}"#,
//! );
//! let mut sources = Sources::new();
//! let model = sources.add("model.xta", text.into())?;
//! let (document, _) = parse_model(&mut sources, model);
//! let mut model = timedart_network::compile(&sources, &document, &[]).0.unwrap();
//!
//! let limits = Limits::default();
//! let certificate = Certificate::open(file.as_bytes(), &limits).unwrap();
//! let formula = sources.add_formula("query", &certificate.header().query).unwrap();
//! let query = model.query(&sources, &parse_query(&sources, formula.span).unwrap()).unwrap();
//! assert_eq!(certificate.check(model.network(), &query, 1).unwrap().states, 1);
//! # Ok::<(), timedart_parser::Diagnostic>(())
//! ```

mod actions;
mod budget;
mod check;
mod claim;
mod conditions;
mod delays;
mod flaw;
pub mod format;
mod lines;
mod names;
mod parallel;
mod rejection;
mod rules;
mod states;
mod zones;

pub use check::{Accepted, Certificate};
pub use claim::Claim;
pub use flaw::Flaw;
pub use names::Names;
pub use parallel::map_in_parallel;
pub use rejection::{Error, Rejection};
pub use rules::{Role, Rules, Step, Successor};
pub use zones::{row_count, row_of};
