//! Model-checks a flat timed automaton with time-darts and zones.
//!
//! One search loop runs over any of three ways to hold clock values: points, darts or zones. Each
//! kind of query watches that loop, and a verdict is given only where it holds in dense time.
//!
//! ```
//! use timedart_checker::{Checker, Options};
//!
//! let text = "process P() { clock x; state a { x <= 3 }, b, c; init a;
//!                           trans a -> b { guard x >= 2; }, a -> c { guard x >= 4; }; }
//!             system P;";
//! let mut sources = timedart_parser::Sources::new();
//! let file = sources.add("model.xta", text.into())?;
//! let (document, _) = timedart_parser::parse_model(&mut sources, file);
//! let model = timedart_network::compile(&sources, &document, &[]).0.expect("a valid model");
//!
//! let automaton = timedart_product::Automaton::new(model.network());
//! let exploration = Checker::new(automaton, Options::default()).explore();
//! assert_eq!(exploration.statistics.locations, 2);
//! # Ok::<(), timedart_parser::Diagnostic>(())
//! ```

mod answer;
mod budget;
mod checker;
mod options;
mod query;
mod search;
mod solver;
mod space;
mod trace;

pub use answer::{
    Answer, End, Extent, Failure, Interval, Limit, Method, Outcome, Statistics, Witness,
};
pub use checker::Checker;
pub use options::{Engine, Options, Order, Progress, Reductions, TraceKind};
