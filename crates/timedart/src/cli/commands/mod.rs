//! The commands that load a model and report on it: `verify`, `check`, `explore` and `simulate`.

mod check;
mod explore;
mod inputs;
mod simulate;
mod sweep;
mod verify;

pub(super) use check::{check, unchecked};
pub(super) use explore::explore;
pub(super) use simulate::simulate;
pub(super) use verify::verify;
