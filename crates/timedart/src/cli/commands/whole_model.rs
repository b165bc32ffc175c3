//! The frame of a command that takes no queries, and runs one search on one model.

use std::path::Path;

use super::inputs::CommandInputs;
use crate::Options;
use crate::cli::args::ModelArgs;
use crate::cli::reporter::Reporter;
use crate::cli::reports::Reports;
use crate::cli::{Console, Exit, advice, limits};
use crate::session::Session;

/// Loads the model, calls `search` unless the model or an output file is refused, and writes the
/// reports. `arguments` are all of the command's, and `page` is where its HTML report goes.
pub(super) fn run(
    arguments: &impl serde::Serialize,
    model: &ModelArgs,
    page: Option<&Path>,
    options: Options,
    console: &mut Console,
    search: impl FnOnce(Session, &mut Reporter),
) -> Exit {
    let constants = model.constants();
    let reports = Reports::claim(model, None, page, None);
    let inputs = CommandInputs::read(model, None, options);
    let request = inputs.request(arguments, constants);
    let model = inputs.load(&request, console.started);
    let options = limits::fit_to_machine(&request.options, &model, console.started);
    console.prepare_for_search(&options.interrupt);
    let mut reporter = Reporter::new(&model, &request, console);
    reporter.diagnostics([reports.refusals.clone(), advice::objections(&model, &options)].concat());
    if !reporter.is_refused()
        && let Ok(session) = model.session(&options)
    {
        search(session, &mut reporter);
    }
    reports.finish(reporter)
}
