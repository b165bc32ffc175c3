//! The commands that load a model and report on it.

mod certify;
mod check;
mod coverage;
mod explore;
mod inputs;
mod simulate;
mod sweep;
mod verify;
mod whole_model;

pub(super) use certify::certify;
pub(super) use check::{answer_if_query_stopped, check};
pub(super) use coverage::coverage;
pub(super) use explore::explore;
pub(super) use simulate::simulate;
pub(super) use verify::verify;
