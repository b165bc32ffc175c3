//! `verify`, `check`, `explore` and `simulate`.

use std::path::Path;

use serde_json::json;
use timedart_parser::document::QueryText;
use timedart_parser::{Class, Code, Diagnostic};

use super::args::{CommonArgs, ExploreArgs, ModelArgs, SimulateArgs, VerifyArgs, misuse};
use super::cluster::{Part, Unfit, Work};
use super::output::Outputs;
use super::provenance::Provenance;
use super::reporter::{Reporter, Subject, expected};
use super::reports::Reports;
use super::xtr::XtrFiles;
use super::{Console, Exit, files, limits, selection, signals, text};
use crate::session::{Compiled, Uncompiled};
use crate::{Answer, Model, Options, Status, codes};

/// The runs that wait to be written may take this fraction of a search's memory, on top of it.
const SHARE_OF_RUNS: usize = 4;

pub(super) fn verify(args: &VerifyArgs, console: &mut Console) -> Result<Exit, Unfit> {
    let (path, options) = (&args.common.model.model, args.options());
    if path == Path::new("-") && args.queries.as_deref() == Some(path) {
        misuse("the model and the queries cannot both come from standard input");
    }
    let inputs: Vec<_> = [&**path].into_iter().chain(args.queries.as_deref()).collect();
    let part = Part::of(&args.cluster, &inputs, &options)?;
    if part.follows() {
        let mut model = load(&args.common.model, args.queries.as_deref(), &options, console);
        let (_, texts, _) = posed(args, &mut model);
        let queries = model.compile_queries(&texts);
        let options = limits::within_means(options, &model, console.started);
        return part.follow(&work(&model, &queries, &args.common, args), options, console);
    }
    let mut outputs = Outputs::sparing(path, args.queries.as_deref());
    let (reports, mut unwritable) =
        Reports::claim(&mut outputs, args.common.report.as_deref(), args.junit.as_deref());
    let mut model = load(&args.common.model, args.queries.as_deref(), &options, console);
    let (numbers, texts, unreadable) = posed(args, &mut model);
    let is_readable = is_readable(&model, &unreadable);
    if args.list {
        let reporter = Reporter::new(&model, &args.common.model, args, console);
        return Ok(list(reporter, numbers.into_iter().zip(&texts), unreadable));
    }
    let xtr = args.xtr.as_deref().map(|prefix| XtrFiles::claim(&mut outputs, prefix, &numbers));
    let xtr = xtr.and_then(|claimed| claimed.map_err(|why| unwritable.push(why)).ok());
    let queries = model.compile_queries(&texts);

    let mut options = limits::within_means(options, &model, console.started);
    let progress = console.attend(&options.interrupt);
    let member = part.join(&work(&model, &queries, &args.common, args), &mut options, console)?;
    let mut reporter = reporter(&model, &args.common, args, console);
    reporter.expects = args.expect;
    reporter.detail.numbers = args.expect || !args.only.is_empty();
    reporter.room_for_runs = (!reporter.is_text() || !reports.is_empty())
        .then(|| options.memory.map_or(usize::MAX, |memory| memory / SHARE_OF_RUNS));
    let may_search = unwritable.is_empty();
    reporter.diagnostics([unwritable, model.objections(&options), unreadable].concat());
    if may_search && let Ok(session) = model.session(&options, progress) {
        if texts.is_empty() && is_readable {
            nothing_to_verify(&mut reporter);
        }
        session.folding().leading(member.peers()).verify(&queries, |index, answer| {
            let written = xtr.as_ref().and_then(|xtr| xtr.write(index, &model, &answer, &options));
            reporter.answer(numbers[index], &texts[index], answer);
            written.into_iter().for_each(|written| reporter.trace_file(written));
        });
    }
    for (&number, text) in numbers.iter().zip(&texts).filter(|_| may_search) {
        let answer = model.unloaded(model.sources.text(text.span));
        answer.into_iter().for_each(|answer| reporter.answer(number, text, answer));
    }
    Ok(member.finish(finish(reporter, reports, &options)))
}

pub(super) fn check(args: &CommonArgs, console: &mut Console) -> Exit {
    let (path, options) = (&args.model.model, args.options());
    let (reports, unwritable) =
        Reports::claim(&mut Outputs::sparing(path, None), args.report.as_deref(), None);
    let mut model = load(&args.model, None, &options, console);
    let (texts, unreadable) = files::queries(&mut model, path, None);
    let queries = model.compile_queries(&texts);
    let mut reporter = reporter(&model, args, args, console);
    let mut of_queries = faulty_queries(&queries);
    of_queries.extend(queries.iter().flat_map(|query| query.warnings.clone()));
    reporter.diagnostics([unwritable, model.objections(&options), unreadable, of_queries].concat());
    if let Some(unchecked) = unchecked(&model, &queries) {
        reporter.searched(Subject::Model, unchecked);
    } else if let Some(network) =
        model.network().filter(|_| reporter.is_text() && reporter.errors() == 0)
    {
        reporter.console.out(&text::checked(&model, network, texts.len()));
    }
    finish(reporter, reports, &options)
}

pub(super) fn explore(
    ExploreArgs { common: args, cluster }: &ExploreArgs,
    console: &mut Console,
) -> Result<Exit, Unfit> {
    args.search.insist_on_all_states("explore");
    let (path, options) = (&args.model.model, args.options());
    let part = Part::of(cluster, &[path], &options)?;
    if part.follows() {
        let model = load(&args.model, None, &options, console);
        let options = limits::within_means(options, &model, console.started);
        return part.follow(&work(&model, &[], args, args), options, console);
    }
    let (reports, unwritable) =
        Reports::claim(&mut Outputs::sparing(path, None), args.report.as_deref(), None);
    let model = load(&args.model, None, &options, console);
    let mut options = limits::within_means(options, &model, console.started);
    let progress = console.attend(&options.interrupt);
    let member = part.join(&work(&model, &[], args, args), &mut options, console)?;
    let mut reporter = reporter(&model, args, args, console);
    let may_search = unwritable.is_empty();
    reporter.diagnostics([unwritable, model.objections(&options)].concat());
    if may_search && let Ok(session) = model.session(&options, progress) {
        reporter.searched(Subject::StateSpace, session.folding().leading(member.peers()).explore());
    }
    Ok(member.finish(finish(reporter, reports, &options)))
}

pub(super) fn simulate(args: &SimulateArgs, console: &mut Console) -> Exit {
    let (path, options) = (&args.model.model, args.options());
    let (reports, unwritable) =
        Reports::claim(&mut Outputs::sparing(path, None), args.report.as_deref(), None);
    let model = load(&args.model, None, &options, console);
    let options = limits::within_means(options, &model, console.started);
    console.attend(&options.interrupt);
    let mut reporter = Reporter::new(&model, &args.model, args, console);
    let may_search = unwritable.is_empty();
    reporter.diagnostics([unwritable, model.objections(&options)].concat());
    if may_search && let Ok(session) = model.session(&options, None) {
        let run = session.folding().simulate(args.steps);
        reporter.searched(Subject::Run { seed: args.seed }, run);
    }
    finish(reporter, reports, &options)
}

fn load(args: &ModelArgs, queries: Option<&Path>, options: &Options, console: &Console) -> Model {
    signals::listen_while_loading(&args.model, queries, &options.interrupt);
    files::load(&args.model, &args.set, limits::loading(options, console.started))
}

fn reporter<'r>(
    model: &'r Model,
    args: &CommonArgs,
    arguments: &impl serde::Serialize,
    console: &'r mut Console,
) -> Reporter<'r> {
    let mut reporter = Reporter::new(model, &args.model, arguments, console);
    (reporter.detail.statistics, reporter.detail.witnesses) = (args.stats, args.trace.is_some());
    reporter
}

fn finish(mut reporter: Reporter, reports: Reports, options: &Options) -> Exit {
    reporter.note_unloaded();
    reporter.sort();
    reports.write(&mut reporter, options);
    reporter.finish()
}

/// The queries to answer, with their numbers, and what kept any from being read.
fn posed(args: &VerifyArgs, model: &mut Model) -> (Vec<usize>, Vec<QueryText>, Vec<Diagnostic>) {
    let (texts, unreadable) = match args.query.is_empty() {
        true => files::queries(model, &args.common.model.model, args.queries.as_deref()),
        false => (model.add_formulas(&args.query), Vec::new()),
    };
    let numbers = picked(args, texts.len(), is_readable(model, &unreadable));
    let texts: Vec<_> = numbers.iter().map(|number| texts[number - 1].clone()).collect();
    (numbers, texts, unreadable)
}

fn is_readable(model: &Model, unreadable: &[Diagnostic]) -> bool {
    unreadable.is_empty() && model.status() <= Status::Strict && model.stopped.is_none()
}

fn work<'w>(
    model: &'w Model,
    queries: &'w [Compiled],
    args: &CommonArgs,
    arguments: &impl serde::Serialize,
) -> Work<'w> {
    Work { model, queries, provenance: Provenance::of(model, &args.model.set, arguments) }
}

/// The numbers of the queries to answer. Where the files are at fault, that is the thing to report.
fn picked(args: &VerifyArgs, count: usize, is_readable: bool) -> Vec<usize> {
    selection::numbers(&args.only, count).unwrap_or_else(|number| match is_readable {
        true => misuse(&format!(
            "--only names query {number}, but `--list` shows {}",
            text::counted(count, "query", "queries")
        )),
        false => Vec::new(),
    })
}

fn list<'q>(
    mut reporter: Reporter,
    queries: impl Iterator<Item = (usize, &'q QueryText)>,
    unreadable: Vec<Diagnostic>,
) -> Exit {
    let model = reporter.model;
    let errors = model.diagnostics.iter().filter(|error| error.code.class > Class::Strict);
    reporter.diagnostics(errors.cloned().chain(unreadable));
    let mut listed = Vec::new();
    for (number, query) in queries {
        let (formula, expected) = (model.sources.text(query.span), expected(query));
        if reporter.is_text() {
            reporter.console.out(&text::listed(number, formula, query.expected.map(|_| expected)));
        }
        listed.push(
            json!({ "number": number, "formula": formula, "expected": expected.to_string() }),
        );
    }
    reporter.extra.insert("listed".to_owned(), listed.into());
    reporter.note_unloaded();
    reporter.finish()
}

fn nothing_to_verify(reporter: &mut Reporter) {
    // A regression run that tests nothing must not pass.
    let class = if reporter.expects { Class::Invalid } else { Class::Warning };
    let help =
        "pass one with `--query 'A[] not deadlock'`, name a .q file, or save some in the model";
    let code = Code { class, ..codes::NO_QUERIES };
    reporter.diagnostics([Diagnostic::new(code, "there are no queries to verify").help(help)]);
    if reporter.is_text() {
        reporter.console.out("nothing was verified\n");
    }
}

/// An unsupported query is nothing to object to until it is asked.
fn faulty_queries(queries: &[Compiled]) -> Vec<Diagnostic> {
    let diagnostics = queries.iter().flat_map(Compiled::errors);
    diagnostics.filter(|diagnostic| diagnostic.code.class == Class::Invalid).cloned().collect()
}

/// The answer of a command that needs all its queries compiled, if one of them has met a limit.
pub(super) fn unchecked(model: &Model, queries: &[Compiled]) -> Option<Answer> {
    queries.iter().zip(1..).find_map(|(compiled, number)| match compiled.query {
        Err(Uncompiled::Stopped(limit)) => {
            Some(model.loading.answer("", &format!("formula of query {number}"), limit))
        }
        _ => None,
    })
}
