//! `convert`.

use super::args::ConvertArgs;
use super::{Console, Exit};

pub(super) fn convert(_: &ConvertArgs, _: &mut Console) -> Exit {
    Exit::Failure
}
