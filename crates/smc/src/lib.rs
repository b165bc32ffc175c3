//! Statistical model checking: answers `Pr`, `E` and `simulate` queries from random runs.
//!
//! Run number `i` draws from a random stream of its own, and a [`Check`] consumes the outcomes in
//! order of `i`. So one seed gives one answer, whichever [`RunSource`] computed each run.

mod answer;
mod check;
mod outcome;
mod settings;
mod statistics;
mod workers;

pub use answer::{Conclusion, Estimate, Histogram, Progress, StatisticalAnswer, Trajectory};
pub use check::{Check, Event};
pub use outcome::{Observation, RunOutcome, RunSource, Series};
pub use settings::{InvalidSetting, Setting, Settings};
