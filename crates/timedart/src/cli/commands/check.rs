//! `check`: everything short of a search.

use timedart_parser::Class;

use super::inputs::Inputs;
use crate::cli::args::CheckArgs;
use crate::cli::reporter::{Reporter, Subject};
use crate::cli::reports::Reports;
use crate::cli::{Console, Exit, advice, text};
use crate::session::{Compiled, Uncompiled};
use crate::{Answer, LimitReached, Stage};

pub(in crate::cli) fn check(args: &CheckArgs, console: &mut Console) -> Exit {
    let constants = args.model.constants();
    let query_file = args.queries.file.as_deref();
    let reports = Reports::claim(&args.model, query_file, args.report.as_deref(), None);
    let inputs = Inputs::read(&args.model, Some(&args.queries), args.options());
    let request = inputs.request(args, constants);
    let mut model = inputs.load(&request, console.started);
    let queries = inputs.queries(&mut model, &[]);
    let compiled = model.compile_queries(&queries.texts);

    let objections = advice::objections(&model, &request.options);
    let mut reporter = Reporter::new(&model, &request, console);
    if objections.iter().any(|objection| objection.code.class != Class::Warning) {
        queries.list_in_json(&mut reporter);
    }
    // An unsupported query is nothing to object to until it is asked.
    let faulty = compiled.iter().flat_map(Compiled::errors);
    let faulty = faulty.filter(|error| error.code.class == Class::Invalid).cloned().collect();
    let warnings = compiled.iter().flat_map(|query| query.warnings.clone()).collect();
    let all = [reports.refusals.clone(), objections, queries.errors, faulty, warnings];
    reporter.diagnostics(all.concat());
    if let Some(unchecked) = unchecked(&compiled) {
        reporter.searched(Subject::Model, unchecked);
    } else if let Some(network) = model.network()
        && reporter.is_text()
        && reporter.errors() == 0
    {
        reporter.console.out(&text::checked(&model, network, queries.texts.len()));
    }
    reports.finish(reporter)
}

/// The answer of a command that needs all its queries compiled, if one of them has met a limit.
pub(in crate::cli) fn unchecked(queries: &[Compiled]) -> Option<Answer> {
    queries.iter().zip(1..).find_map(|(compiled, number)| match compiled.query {
        Err(Uncompiled::Stopped(limit)) => {
            Some(Answer::because("", LimitReached::new(limit, Stage::CompilingQuery(Some(number)))))
        }
        _ => None,
    })
}
