//! `coverage`: the parts of a model that no run uses.

use super::inputs::Inputs;
use crate::cli::args::CoverageArgs;
use crate::cli::reporter::{Reporter, Subject};
use crate::cli::reports::Reports;
use crate::cli::text::coverage::Length;
use crate::cli::{Console, Exit, advice, json, limits, text};
use crate::coverage::warnings;

pub(in crate::cli) fn coverage(args: &CoverageArgs, console: &mut Console) -> Exit {
    let constants = args.model.constants();
    let reports = Reports::claim(&args.model, None, args.report.as_deref(), None);
    let inputs = Inputs::read(&args.model, None, args.options());
    let request = inputs.request(args, constants);
    let model = inputs.load(&request, console.started);
    let options = limits::within_means(&request.options, &model, console.started);
    console.attend(&options.interrupt);
    let mut reporter = Reporter::new(&model, &request, console);
    reporter.diagnostics([reports.refusals.clone(), advice::objections(&model, &options)].concat());
    if !reporter.is_refused()
        && let Ok(session) = model.session(&options)
    {
        let coverage = model.cover(&session.folding(), |progress| {
            reporter.console.progress(&[], &progress.statistics, progress.time_left);
        });
        reporter.diagnostics(warnings(&coverage.templates, &model.diagnostics));
        if reporter.is_text() {
            let length = if args.all { Length::Full } else { Length::Abridged };
            reporter.console.out(&text::coverage::report(&coverage, length));
        } else {
            reporter.extra.insert("coverage".to_owned(), json::coverage(&coverage));
        }
        reporter.coverage = coverage.templates;
        reporter.searched(Subject::StateSpace, coverage.answer);
    }
    reports.finish(reporter)
}
