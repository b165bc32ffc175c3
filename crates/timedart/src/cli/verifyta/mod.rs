//! Stands in for UPPAAL's `verifyta`: its flags, verdict lines, traces and exit codes.
//!
//! Wrappers take any text on standard error for a failure, so warnings are never written.

mod args;
mod ignored;
mod lines;
mod statistical;
mod traces;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use args::Verifyta;
use clap::Parser;
use timedart_export::LabelledNetwork;
use timedart_parser::document::QueryText;
use timedart_parser::{Class, Diagnostic};
use traces::Traces;

use super::files::InputFile;
use super::output::Outputs;
use super::{Console, files, limits, signals};
use crate::answer_order::{AnswerOrder, SessionEvent};
use crate::compiled_query::CompiledSymbolicQuery;
use crate::loading::LoadOptions;
use crate::statistical::CompiledStatisticalQuery;
use crate::{Answer, Model, Options};

/// Clients look for the word UPPAAL, and choose their dialect by the number after it.
const VERSION: &str = concat!(
    "timedart ",
    env!("CARGO_PKG_VERSION"),
    ", an independent verifier with the command line of UPPAAL 5.0.0\n"
);

/// The queries that are to be answered.
struct AskedQueries {
    /// All queries, in the order of their file.
    all: Vec<AskedQuery>,
    symbolic: Vec<CompiledSymbolicQuery>,
    /// The number of each query in `symbolic`.
    symbolic_numbers: Vec<usize>,
}

struct AskedQuery {
    /// The query's position in its file, from 1.
    number: usize,
    text: QueryText,
    /// The compiled statistical query, or `None` if the query is symbolic.
    statistical: Option<CompiledStatisticalQuery>,
}

impl AskedQueries {
    fn has_statistical(&self) -> bool {
        self.symbolic.len() < self.all.len()
    }
}

pub(super) fn main(arguments: &[OsString]) -> ExitCode {
    let mut console = Console::new();
    let succeeded =
        match Verifyta::try_parse_from([OsString::from("verifyta")].iter().chain(arguments)) {
            Ok(args) => run(&args, &mut console),
            Err(usage) => {
                _ = usage.print();
                !usage.use_stderr()
            }
        };
    if console.finish() && succeeded { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Runs the command, and returns whether it has succeeded. A violated query does not make it fail.
fn run(args: &Verifyta, console: &mut Console) -> bool {
    if args.asks_for_version() {
        console.out(VERSION);
        return true;
    }
    let Some(path) = args.model.as_deref() else {
        console.out("timedart needs no licence.\n");
        return true;
    };
    let refusals = args.refusals();
    for (name, why) in &refusals {
        console.err(&format!("verifyta: [error] {name} is not supported: {why}.\n"));
    }
    match refusals.is_empty() {
        true if args::compiles_only() => compile(path, console),
        true => verify(args, path, console),
        false => false,
    }
}

/// Prints the `.if` form. Nothing is searched, so strict bounds and queries do not matter.
fn compile(path: &Path, console: &mut Console) -> bool {
    let options = Options { allow_strict: true, ..Options::default() };
    let Some(model) = load(path, &options, console) else { return false };
    let Some(network) = model.network() else {
        print_errors(&model, &model.objections(&options), console);
        return false;
    };
    let labelled = LabelledNetwork::new(&model.sources, &model.document, network);
    console.bytes(labelled.intermediate().as_bytes());
    true
}

/// The model, unless loading it meets a limit.
fn load(path: &Path, options: &Options, console: &Console) -> Option<Model> {
    // verifyta's only timeout, `--rtimeout`, is for random walks and not for loading.
    let loading = LoadOptions {
        syntax: args::syntax(),
        timeout: None,
        ..limits::loading(options, console.started)
    };
    let model = InputFile::read(path).load(&[], loading);
    let Some(reason) = model.answer_if_stopped("").and_then(|answer| answer.reason) else {
        return Some(model);
    };
    console.err(&lines::error(&model, None, &reason));
    None
}

fn verify(args: &Verifyta, path: &Path, console: &mut Console) -> bool {
    let options = args.options();
    signals::listen_while_loading(path, args.query.as_deref(), &options.interrupt);
    let Some(mut model) = load(path, &options, console) else { return false };
    let Some(queries) = prepare(args, path, &mut model, &options, console) else { return false };
    let options = limits::fit_to_machine(&options, &model, console.started);
    let mut traces = Traces::new(args, path, &model, &options);
    console.prepare_for_search(&options.interrupt);
    let sampling = args.statistical_options(&options);
    if !args.nosummary {
        console.out(&lines::banner(&options, queries.has_statistical().then_some(sampling.seed)));
    }
    let session = (!queries.symbolic.is_empty()).then(|| model.session(&options));
    // The searches advance only while an answer is asked of them, so all answers come in order.
    let mut events = session
        .iter()
        .flatten()
        .flat_map(|session| session.verify(&queries.symbolic, AnswerOrder::Strict));
    let mut succeeded = true;
    for query in &queries.all {
        let number = query.number;
        let answer = match (&query.statistical, &session) {
            (Some(statistical), _) => statistical.answer(&model, &sampling, |so_far| {
                if !args.silence_progress {
                    console.sampling_progress(number, so_far);
                }
            }),
            (None, Some(Err(refusal))) => model.refused_symbolic(&query.text, refusal),
            (None, _) => next_answer(&mut events, args, &model, &queries, console),
        };
        let heading = lines::heading(&model, &query.text, number);
        console.out(&(heading + &lines::verdict(&answer, args.summary)));
        let is_maybe = lines::tentative_verdict(&answer).is_some();
        if let Some(reason) = answer.reason.as_ref().filter(|_| !is_maybe) {
            succeeded = false;
            let place = answer.diagnostics.first().and_then(|diagnostic| diagnostic.labels.first());
            let span = place.map_or(query.text.span, |label| label.0);
            console.err(&lines::error(&model, Some(span), reason));
        }
        if answer.trace.is_some() && options.trace.is_some() {
            succeeded &= !print_errors(&model, &traces.give(&answer, number, console), console);
        }
    }
    succeeded
}

/// Searches until the next symbolic query is answered.
fn next_answer(
    events: impl Iterator<Item = SessionEvent>,
    args: &Verifyta,
    model: &Model,
    queries: &AskedQueries,
    console: &Console,
) -> Answer {
    for event in events {
        match event {
            SessionEvent::Answer(_, answer) => return *answer,
            SessionEvent::Progress(_) if args.silence_progress => {}
            SessionEvent::Progress(progress) => {
                let named = |&index: &usize| {
                    let formula = model.sources.text(queries.symbolic[index].text.span);
                    (queries.symbolic_numbers[index], formula)
                };
                let named: Vec<_> = progress.queries.iter().map(named).collect();
                console.progress(&named, &progress.statistics, progress.time_left);
            }
        }
    }
    unreachable!("a session answers each of its queries")
}

/// Compiles the queries, and returns those that are asked for. If the model or any query has an
/// error, this prints the errors and returns `None`.
fn prepare(
    args: &Verifyta,
    path: &Path,
    model: &mut Model,
    options: &Options,
    console: &Console,
) -> Option<AskedQueries> {
    let query_file = args.query.as_deref().map(InputFile::read);
    let (texts, unreadable) = files::queries(model, path, query_file.as_ref());
    let split = model.split_queries(&texts);
    let symbolic = model.compile_queries(&split.symbolic_part(&texts));
    let is_asked = |index: usize| args.query_index.is_none_or(|only| only == index);
    // What rules out symbolic queries aborts only those, if a statistical one is asked.
    let samples = split.statistical.iter().any(|query| is_asked(query.index));
    let mut errors = if samples { Vec::new() } else { model.objections(options) };
    errors.extend(unreadable);
    let faulty = symbolic.iter().flat_map(CompiledSymbolicQuery::errors);
    let faulty = faulty.chain(split.statistical.iter().flat_map(CompiledStatisticalQuery::errors));
    errors.extend(faulty.filter(|diagnostic| diagnostic.code.class == Class::Invalid).cloned());
    errors.extend(Traces::new(args, path, model, options).probe());
    if print_errors(model, &errors, console) {
        return None;
    }
    let count = texts.len();
    if let Some(index) = args.query_index.filter(|&index| index >= count) {
        let message =
            format!("--query-index {index} is past the last of {count} queries, counting from 0");
        console.err(&lines::error(model, None, &message));
        return None;
    }
    // This comes last, so that a refused command writes no file.
    if let Some(output) = &args.save_document {
        let xml = timedart_export::uppaal(&model.sources, &model.document, &texts);
        let saved = Outputs::protecting_inputs(path, args.query.as_deref())
            .claim_for_model(output)
            .and_then(|output| output.write(|out| out.write_all(xml.as_bytes())));
        if print_errors(model, saved.err().as_slice(), console) {
            return None;
        }
    }
    let mut all = Vec::new();
    let mut statistical = split.statistical.into_iter().peekable();
    for (index, text) in texts.into_iter().enumerate() {
        let statistical = statistical.next_if(|query| query.index == index);
        all.extend(is_asked(index).then_some(AskedQuery { number: index + 1, text, statistical }));
    }
    let asked = split.symbolic.into_iter().zip(symbolic).filter(|&(index, _)| is_asked(index));
    let (symbolic_numbers, symbolic) = asked.map(|(index, query)| (index + 1, query)).unzip();
    Some(AskedQueries { all, symbolic, symbolic_numbers })
}

/// Prints the errors among some diagnostics, and tells whether there are any.
fn print_errors(model: &Model, diagnostics: &[Diagnostic], console: &Console) -> bool {
    let mut errors = diagnostics.iter().filter(|it| it.code.class != Class::Warning).peekable();
    let any = errors.peek().is_some();
    for Diagnostic { code, message, labels, .. } in errors {
        let advice = match code.class {
            Class::Strict => "; set TIMEDART_ALLOW_STRICT=1 to verify it in dense time",
            _ => "",
        };
        let span = labels.first().map(|label| label.0);
        console.err(&lines::error(model, span, &format!("{message}{advice}")));
    }
    any
}
