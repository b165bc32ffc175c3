//! Statistical model checking: answers `Pr`, `E` and `simulate` queries from random runs.
//!
//! A [`Simulator`] draws runs of a network, and a [`Check`] turns their outcomes into an answer. Run
//! number `i` has a random stream of its own, and outcomes are consumed in order of `i`. So one seed
//! gives one answer, whichever thread or machine has computed each run.
//!
//! ```
//! use std::sync::Arc;
//! use timedart_network::{Limits, compile};
//! use timedart_parser::{Sources, ast, parse_model, parse_query};
//! use timedart_smc::{Check, Settings, Simulator};
//!
//! let text = "process P() { state wait { ; 2 }, done; init wait; trans wait -> done { }; } system P;";
//! let mut sources = Sources::new();
//! let file = sources.add("model.xta", text.into())?;
//! let (document, _) = parse_model(&mut sources, file);
//! let mut model = compile(&sources, &document, &[]).0.unwrap();
//!
//! let formula = sources.add_formula("query", "Pr[<=1](<> P.done)").unwrap();
//! let Ok(ast::Query::Statistical(query, _)) = parse_query(&sources, formula.span) else { panic!() };
//! let (settings, limits) = (Settings::default(), Limits::default());
//! let query = model.faithful_mut().statistical_query(&sources, &query, &limits).unwrap().0.unwrap();
//!
//! let simulator = Simulator::new(model.faithful().network(), &query, &settings).unwrap();
//! let answer = Check::new(&query, &settings, vec![Arc::new(simulator)], limits).answer().unwrap();
//! let estimate = answer.estimate.unwrap();
//! assert!((estimate.low..estimate.high).contains(&(1.0 - f64::exp(-2.0))));
//! # Ok::<(), timedart_parser::Diagnostic>(())
//! ```

mod answer;
mod check;
pub mod codes;
mod compile;
mod condition;
mod error;
mod objections;
mod observe;
mod outcome;
mod record;
mod settings;
mod signature;
mod simulation;
mod simulator;
mod state;
mod statistics;
mod term;
mod time;
mod workers;

pub use answer::{Conclusion, Estimate, Histogram, Progress, StatisticalAnswer, Trajectory};
pub use check::{Check, Event};
pub use error::{ProcessLocation, RunError};
pub use objections::objections;
pub use outcome::{Observation, RunOutcome, RunSource, Series};
pub use record::{RecordedRun, RecordedStep, StateVariable};
pub use settings::{InvalidSetting, Setting, Settings};
pub use simulator::Simulator;
