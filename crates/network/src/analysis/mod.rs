//! Static analysis of a network's code: what each label may read, write and fail on, in any state.
//!
//! Every result is conservative. A label may do less than is reported, but never more.
//!
//! ```
//! use std::sync::atomic::AtomicBool;
//! use timedart_network::analysis::Summary;
//!
//! let text = "int[0,3] n; process P() { state a; init a;
//!             trans a -> a { guard n < 3; assign n++; }, a -> a { assign n--; }; } system P;";
//! let mut sources = timedart_parser::Sources::new();
//! let file = sources.add("model.xta", text.into())?;
//! let (document, _) = timedart_parser::parse_model(&mut sources, file);
//! let model = timedart_network::compile(&sources, &document, &[]).0.expect("a valid model");
//!
//! let summary = Summary::new(model.network(), &AtomicBool::new(false)).expect("a small model");
//! assert!(summary.edges[0].update.faults.is_empty());
//! assert_eq!(summary.edges[1].update.faults.len(), 1);
//! # Ok::<(), timedart_parser::Diagnostic>(())
//! ```

mod cells;
mod effects;
mod interpreter;
mod live;
mod summary;

pub use cells::CellSet;
pub use effects::LabelEffects;
pub use live::{LiveVariables, MetaRangeChecks};
pub use summary::{ConditionReads, EdgeEffects, Summary, guards_may_fail};
