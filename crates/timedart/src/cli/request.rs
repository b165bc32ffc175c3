//! What a command was asked to do with one model.

use super::args::{Format, ModelArgs};
use super::files::InputFile;
use super::provenance::Provenance;
use crate::Options;

pub(super) struct Request {
    /// The values that `--set` gives to constants.
    pub(super) constants: Vec<(String, i32)>,
    /// The options as the user gave them, before they are fitted to the machine.
    pub(super) options: Options,
    pub(super) provenance: Provenance,
    pub(super) format: Format,
    pub(super) all_errors: bool,
}

impl Request {
    /// `arguments` are all of the command's arguments, which are recorded in the provenance.
    pub(super) fn new(
        args: &ModelArgs,
        arguments: &impl serde::Serialize,
        model: &InputFile,
        constants: Vec<(String, i32)>,
        options: Options,
    ) -> Request {
        let provenance = Provenance::new(model.sha256(), &constants, arguments);
        Request { constants, options, provenance, format: args.format, all_errors: args.all_errors }
    }
}
