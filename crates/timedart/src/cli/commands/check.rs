//! `check`: everything short of a search.

use timedart_network::FaithfulModel;
use timedart_parser::{Class, Diagnostic};

use super::inputs::CommandInputs;
use crate::cli::args::CheckArgs;
use crate::cli::reporter::{Reporter, Subject};
use crate::cli::reports::Reports;
use crate::cli::{Console, Exit, advice, text};
use crate::codes::as_warning;
use crate::compiled_query::{CompileFailure, CompiledSymbolicQuery};
use crate::statistical::QuerySplit;
use crate::{Answer, LimitReached, Stage};

pub(in crate::cli) fn check(args: &CheckArgs, console: &mut Console) -> Exit {
    let constants = args.model.constants();
    let query_file = args.queries.file.as_deref();
    let reports = Reports::claim(&args.model, query_file, args.report.as_deref(), None);
    let inputs = CommandInputs::read(&args.model, Some(&args.queries), args.options());
    let request = inputs.request(args, constants);
    let mut model = inputs.load(&request, console.started);
    let queries = inputs.queries(&mut model, &[]);
    let split = model.split_queries(&queries.texts);
    let compiled = model.compile_queries(&split.symbolic_part(&queries.texts));

    let mut objections = advice::objections(&model, &request.options);
    let unfit =
        if split.statistical.is_empty() { Vec::new() } else { model.statistical_objections() };
    if split.is_all_statistical() && unfit.is_empty() {
        objections = objections.iter().map(as_warning).collect();
    }
    let mut reporter = Reporter::new(&model, &request, console);
    if objections.iter().any(|objection| objection.code.class != Class::Warning) {
        queries.list_in_json(&mut reporter);
    }
    // `check` reports only invalid queries. An unsupported one is legal, and `verify` reports it.
    let faulty = compiled.iter().flat_map(CompiledSymbolicQuery::errors);
    let faulty = faulty.filter(|error| error.code.class == Class::Invalid).cloned().collect();
    let warnings = compiled.iter().flat_map(|query| query.warnings.clone()).collect();
    let statistical = statistical_findings(&split, &unfit);
    let all = [reports.refusals.clone(), objections, queries.errors, faulty, warnings, statistical];
    reporter.diagnostics(all.concat());
    if let Some(unchecked) = answer_if_any_stopped(&compiled, &split) {
        reporter.answer_without_query(Subject::Model, unchecked);
    } else if let Some(network) = model.network().or(model.faithful().map(FaithfulModel::network))
        && reporter.is_text()
        && reporter.errors() == 0
    {
        reporter.console.out(&text::checked(&model, network, queries.texts.len()));
    }
    reports.finish(reporter)
}

/// What is wrong with the statistical queries, and with the model for their purposes.
fn statistical_findings(split: &QuerySplit, unfit: &[Diagnostic]) -> Vec<Diagnostic> {
    let softened = |it: &Diagnostic| {
        if it.code.class == Class::Unsupported { as_warning(it) } else { it.clone() }
    };
    let mut findings: Vec<_> = unfit.iter().map(softened).collect();
    for query in &split.statistical {
        let invalid = query.errors().iter().filter(|error| error.code.class == Class::Invalid);
        findings.extend(invalid.cloned());
        findings.extend_from_slice(&query.warnings);
    }
    findings
}

/// Like [`answer_if_query_stopped`], for a list that has statistical queries too. `symbolic` are the compiled
/// forms of its symbolic queries.
fn answer_if_any_stopped(symbolic: &[CompiledSymbolicQuery], split: &QuerySplit) -> Option<Answer> {
    let symbolic =
        split.symbolic.iter().zip(symbolic).map(|(&index, it)| (index, it.query.as_ref().err()));
    let statistical = split.statistical.iter().map(|it| (it.index, it.query.as_ref().err()));
    symbolic.chain(statistical).find_map(|(index, why)| stopped(index, why?))
}

/// If a limit has stopped the compilation of one of these queries, the `unknown` answer that the
/// whole command then has.
pub(in crate::cli) fn answer_if_query_stopped(queries: &[CompiledSymbolicQuery]) -> Option<Answer> {
    queries.iter().enumerate().find_map(|(index, it)| stopped(index, it.query.as_ref().err()?))
}

fn stopped(index: usize, why: &CompileFailure) -> Option<Answer> {
    let CompileFailure::Stopped(limit) = *why else { return None };
    Some(Answer::because("", LimitReached::new(limit, Stage::CompilingQuery(Some(index + 1)))))
}
