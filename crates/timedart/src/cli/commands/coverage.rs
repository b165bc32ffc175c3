//! `coverage`: the parts of a model that no run uses.

use super::whole_model;
use crate::cli::args::CoverageArgs;
use crate::cli::reporter::Subject;
use crate::cli::text::coverage::ListLength;
use crate::cli::{Console, Exit, json, text};
use crate::coverage::warnings;

pub(in crate::cli) fn coverage(args: &CoverageArgs, console: &mut Console) -> Exit {
    let page = args.report.as_deref();
    whole_model::run(args, &args.model, page, args.options(), console, |session, reporter| {
        let model = reporter.model;
        let coverage = model.coverage_in_session(&session.without_traces(), |progress| {
            reporter.console.progress(&[], &progress.statistics, progress.time_left);
        });
        reporter.diagnostics(warnings(&coverage.templates, &model.diagnostics));
        if reporter.is_text() {
            let length = if args.all { ListLength::Full } else { ListLength::Abridged };
            reporter.console.out(&text::coverage::report(&coverage, length));
        } else {
            reporter.extra.insert("coverage".to_owned(), json::coverage(&coverage));
        }
        reporter.coverage = coverage.templates;
        reporter.answer_without_query(Subject::StateSpace, coverage.answer);
    })
}
