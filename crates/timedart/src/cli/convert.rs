//! `convert`: closes, flattens and translates a model.

use std::collections::HashMap;
use std::path::Path;

use serde_json::{Value, json};
use timedart_export::{Converted, FlatFormat, Flattening, NumberedQuery};
use timedart_network::StrictBound;
use timedart_parser::document::{Item, QueryText};
use timedart_parser::limits::FILE_SIZE;
use timedart_parser::{Class, Code, Diagnostic, Span};

use super::args::{Closing, ConvertArgs, TargetFormat, misuse};
use super::files::InputFile;
use super::output::{Output, Outputs};
use super::reporter::{Reporter, Subject};
use super::request::Request;
use super::text::{counted, one_line};
use super::{Console, Exit, advice, commands, files, json, limits, signals, text};
use crate::compiled_query::CompiledSymbolicQuery;
use crate::stack::with_stack;
use crate::{Limit, Model, Reason, Status, codes};

/// The errors that keep a model from being converted.
type ConversionErrors = Vec<Diagnostic>;

pub(super) fn convert(args: &ConvertArgs, console: &mut Console) -> Exit {
    let path = &args.model.model;
    let to = args.to.or_else(|| target(&extension(args)));
    let for_tchecker = to == Some(TargetFormat::Tchecker);
    if args.network && !for_tchecker {
        misuse("--network needs --to tchecker: every other format keeps the network by default");
    }
    let flatten = args.flatten || for_tchecker && !args.network;
    // These conversions write the compiled model, and the others its declarations.
    let is_compiled = flatten || args.network;
    let constants = args.model.constants();
    if !is_compiled && !constants.is_empty() {
        misuse(
            "--set needs --flatten or --to tchecker: every other conversion keeps the model's declarations as they are",
        );
    }
    if args.in_place && (path == Path::new("-") || to.is_some_and(|to| to != TargetFormat::Uppaal))
    {
        misuse("--in-place needs a model file, and must leave an UPPAAL model in it");
    }
    let options = args.search.options(args.model.allows_strict());
    if flatten {
        args.search.insist_on_all_states("flattening");
        signals::listen_while_loading(path, None, &options.interrupt);
    } else {
        for flag in args.search.strategy_flags() {
            console.err(&text::warning(&format!("{flag} has no effect without --flatten")));
        }
    }
    let input = InputFile::read(path);
    let request = Request::new(&args.model, args, &input, constants, options);
    let loading = limits::loading(&request.options, console.started);
    let mut model = input.load(&request.constants, loading.clone());
    let mut bytes = input.contents.unwrap_or_default();
    let mut changes = None;
    if let Some((made, closed)) = args.close.and_then(|how| close(&model, how)) {
        model = Model::read(&model.name, Ok(closed.clone()), &request.constants, loading);
        changes = Some(made);
        bytes = closed;
    }
    let wants_xta = to.is_none() && extension(args) == "xta";
    let keeps_format = !is_compiled
        && match to {
            Some(to) => to == TargetFormat::Uppaal && is_xml(&model),
            None => wants_xta || args.close.is_some() || is_xml(&model),
        };
    let (texts, unreadable) = match keeps_format || to == Some(TargetFormat::Dot) {
        true => Default::default(),
        false => files::queries(&mut model, path, None),
    };
    let queries = if is_compiled { model.compile_queries(&texts) } else { Vec::new() };

    let mut reporter = Reporter::new(&model, &request, console);
    reporter.diagnostics(unreadable);
    if let Some(answer) =
        model.answer_if_stopped("").or_else(|| commands::answer_if_query_stopped(&queries))
    {
        reporter.answer_without_query(Subject::Conversion, answer);
        return reporter.finish();
    }
    // A model that cannot be read is refused below, and has no place to claim.
    let claimed =
        if args.in_place && model.file.is_none() { Ok(None) } else { claim(args).map(Some) };
    let converted = claimed.map_err(|refusal| vec![refusal]).and_then(|place| {
        let result = if flatten {
            flattened(args, to, &queries, &mut reporter)?
        } else if args.network {
            tchecker_network(&queries, &mut reporter)?
        } else {
            translated(args, to, &model, keeps_format.then_some(bytes), &texts)?
        };
        Ok(place.map(|place| (place, result)))
    });
    match converted {
        Ok(Some((place, result))) if reporter.errors() == 0 => {
            if wants_xta && (flatten || is_xml(&model)) {
                let code = Code { class: Class::Warning, ..codes::NOT_CONVERTED };
                let message = "the result is XML although its name ends in .xta";
                reporter.diagnostics([Diagnostic::new(code, message).help("name it .xml")]);
            }
            deliver(&place, &result, changes, &mut reporter)
        }
        Ok(_) => {}
        Err(refusal) => reporter.diagnostics(refusal),
    }
    reporter.finish()
}

/// That of `-o`, in lower case.
fn extension(args: &ConvertArgs) -> String {
    let extension = args.output.as_deref().and_then(Path::extension).unwrap_or_default();
    extension.to_string_lossy().to_lowercase()
}

fn target(extension: &str) -> Option<TargetFormat> {
    match extension {
        "xml" => Some(TargetFormat::Uppaal),
        "dot" | "gv" => Some(TargetFormat::Dot),
        "tck" => Some(TargetFormat::Tchecker),
        _ => None,
    }
}

fn claim(args: &ConvertArgs) -> Result<Output, Diagnostic> {
    if args.in_place {
        return Output::in_place(&args.model.model);
    }
    let path = args.output.as_deref().unwrap_or(Path::new("-"));
    let mut outputs = Outputs::protecting_inputs(&args.model.model, None);
    outputs.claim_for_model(path).map_err(|refusal| match outputs.is_input(path) {
        true => refusal.help("pass `--in-place` instead of `-o` if you mean to"),
        false => refusal,
    })
}

fn deliver(
    place: &Output,
    result: &[u8],
    changes: Option<ClosingChanges>,
    reporter: &mut Reporter,
) {
    reporter.console.clear_progress();
    let written = match place.is_stdout() {
        true => reporter.output(result),
        false => place.write(|out| out.write_all(result)),
    };
    match (written, changes) {
        (Err(failure), _) => reporter.diagnostics([failure]),
        (Ok(()), Some(changes)) => changes.report(reporter),
        (Ok(()), None) => {}
    }
}

fn is_xml(model: &Model) -> bool {
    let in_element = |item: &Item| matches!(item, Item::System(system) if !model.sources.locate(system.span).xpath.is_empty());
    model.document.items.iter().any(in_element)
}

/// The model as a network still. This needs no more of it than that it is legal.
/// `kept` is its own file, if that is already in the format that is wanted.
fn translated(
    args: &ConvertArgs,
    to: Option<TargetFormat>,
    model: &Model,
    kept: Option<Vec<u8>>,
    queries: &[QueryText],
) -> Result<Vec<u8>, ConversionErrors> {
    if model.status() == Status::Invalid
        || args.close.is_some() && model.status() == Status::Unsupported
    {
        return Err(errors_of(model));
    }
    Ok(match kept {
        Some(bytes) => bytes,
        None if to == Some(TargetFormat::Dot) => {
            timedart_export::dot(&model.sources, &model.document).into()
        }
        None => timedart_export::uppaal(&model.sources, &model.document, queries).into(),
    })
}

/// What makes a model invalid or unsupported. Strict bounds matter only to a search.
fn errors_of(model: &Model) -> ConversionErrors {
    model.diagnostics.iter().filter(|it| it.code.class > Class::Strict).cloned().collect()
}

fn tchecker_network(
    queries: &[CompiledSymbolicQuery],
    reporter: &mut Reporter,
) -> Result<Vec<u8>, ConversionErrors> {
    let model = reporter.model;
    let network = model.network().ok_or_else(|| errors_of(model))?;
    let numbered = numbered(model, queries);
    let written =
        with_stack(|| timedart_export::tchecker(network, &numbered)).map_err(|refusal| {
            let message = "cannot write this model as a network for TChecker";
            let help =
                "without `--network`, a model with few states may convert as one flat automaton";
            vec![
                Diagnostic::new(codes::NOT_CONVERTED, message)
                    .label(refusal.span, refusal.reason)
                    .help(help),
            ]
        })?;
    reporter.diagnostics(queries.iter().flat_map(|query| query.warnings.clone()));
    reporter.diagnostics(written.caveats.iter().map(|caveat| {
        Diagnostic::new(codes::TCHECKER_DIFFERS, caveat.message).label(caveat.span, caveat.remark)
    }));
    reporter.diagnostics(left_out_warnings(queries, &written.converted));
    Ok(written.converted.text.into())
}

/// The queries that have compiled, numbered among all.
fn numbered<'q>(model: &'q Model, queries: &'q [CompiledSymbolicQuery]) -> Vec<NumberedQuery<'q>> {
    let valid = queries.iter().zip(1..).filter_map(
        |(CompiledSymbolicQuery { text, query, .. }, number)| {
            Some(NumberedQuery {
                number,
                formula: model.sources.text(text.span),
                comment: &text.comment,
                query: query.as_ref().ok()?,
            })
        },
    );
    valid.collect()
}

fn left_out_warnings(queries: &[CompiledSymbolicQuery], written: &Converted) -> Vec<Diagnostic> {
    let left_out: HashMap<_, _> = written.left_out.iter().copied().collect();
    let warnings = queries.iter().zip(1..).filter_map(|(compiled, number)| {
        let why = match compiled.query {
            Ok(_) => *left_out.get(&number)?,
            Err(_) => &compiled.errors().first()?.message,
        };
        let message = format!("query {number} is left out");
        Some(Diagnostic::new(codes::QUERY_LEFT_OUT, message).label(compiled.text.span, why))
    });
    warnings.collect()
}

fn flattened(
    args: &ConvertArgs,
    to: Option<TargetFormat>,
    queries: &[CompiledSymbolicQuery],
    reporter: &mut Reporter,
) -> Result<Vec<u8>, ConversionErrors> {
    let model = reporter.model;
    let options =
        limits::fit_to_machine(&reporter.request.options, model, reporter.console.started);
    let format = match to {
        None | Some(TargetFormat::Uppaal) => FlatFormat::Uppaal,
        Some(TargetFormat::Tchecker) => FlatFormat::Tchecker,
        Some(TargetFormat::Dot) => FlatFormat::Dot,
    };
    let flattening = Flattening::new(format, numbered(model, queries));
    reporter.console.prepare_for_search(&options.interrupt);
    let session = model.session(&options);
    let session = session.map_err(|_| advice::objections(model, &options))?;
    let flat = session
        .flatten(&flattening.conditions(), args.max_locations, |size| {
            reporter.console.progress(&[], size, None)
        })
        .map_err(|mut answer| {
            reporter.advise(&mut answer);
            let refusal = Diagnostic::new(
                codes::NOT_CONVERTED,
                format!("cannot flatten the model: {}", answer.reason.take().unwrap_or_default()),
            );
            let help = format!(
                "the limit is `--max-locations {}`, and `timedart explore` gives the model's size",
                args.max_locations
            );
            match answer.cause {
                _ if !answer.diagnostics.is_empty() => answer.diagnostics,
                Some(Reason::Limit(reached)) if matches!(reached.limit, Limit::Count { .. }) => {
                    vec![refusal.help(help)]
                }
                _ => vec![refusal],
            }
        })?;
    if let Some(constant) = flattening.oversized(&flat) {
        let message = format!(
            "cannot flatten the model: a clock would be compared with {constant}, which does not fit in 32 bits"
        );
        let help = "a bound on `x - y` is added to the value that `y` is set to; make them smaller";
        return Err(vec![Diagnostic::new(codes::NOT_CONVERTED, message).help(help)]);
    }
    let written = flattening.write(session.network(), &flat);
    reporter.diagnostics(queries.iter().flat_map(|query| query.warnings.clone()));
    reporter.diagnostics(session.wrap_warnings());
    if format == FlatFormat::Uppaal && written.text.len() > FILE_SIZE {
        let code = Code { class: Class::Warning, ..codes::NOT_CONVERTED };
        let message =
            format!("the result is larger than the {} MiB that timedart reads", FILE_SIZE >> 20);
        let smaller = advice::smaller_constants(model, &reporter.request.constants);
        let help = smaller.map(|smaller| format!("try {smaller}"));
        reporter.diagnostics([Diagnostic { help, ..Diagnostic::new(code, message) }]);
    }
    reporter.diagnostics(left_out_warnings(queries, &written));
    Ok(written.text.into())
}

/// What closing did, and what it is good for.
struct ClosingChanges {
    lines: Vec<String>,
    list: Vec<Value>,
    meaning: String,
}

fn close(model: &Model, how: Closing) -> Option<(ClosingChanges, Vec<u8>)> {
    let file = model.file?;
    let network = model.network()?;
    let edits = |strict: &StrictBound| {
        if how == Closing::Tighten { strict.tighten.clone() } else { strict.relax.clone() }
    };
    let meaning =
        meaning(how, network.strict_bounds.len(), timedart_product::blocking_by_clocks(network));
    let mut changes = ClosingChanges { lines: Vec::new(), list: Vec::new(), meaning };
    for strict in &network.strict_bounds {
        let before = model.sources.text(strict.span);
        let after = edited(model, strict.span, &edits(strict));
        let at = model.sources.locate(strict.span);
        changes.lines.push(one_line(&format!(
            "{}:{}:{}: `{before}` becomes `{after}` ({})",
            at.file, at.line, at.column, at.breadcrumb
        )));
        let mut change = json::place(model, strict.span);
        json::merge(&mut change, json!({ "from": before, "to": after }));
        changes.list.push(change);
    }
    let mut all: Vec<_> = network.strict_bounds.iter().flat_map(edits).collect();
    all.sort_by_key(|(span, _)| *span);
    Some((changes, model.sources.rewrite(file, &all)))
}

fn edited(model: &Model, span: Span, edits: &[(Span, String)]) -> String {
    let mut text = model.sources.text(span).to_owned();
    for (place, replacement) in edits.iter().rev() {
        text.replace_range(
            (place.start - span.start) as usize..(place.end - span.start) as usize,
            replacement,
        );
    }
    text
}

fn meaning(how: Closing, changed: usize, blocking: Option<&str>) -> String {
    let (verb, proves) = match how {
        Closing::Tighten => (
            "Tightened",
            "That only removes behaviour: what the result reaches, the original reaches too.\nA satisfied `E<>` and a violated `A[]` carry over",
        ),
        Closing::Relax => (
            "Relaxed",
            "That only adds behaviour: what the result cannot reach, the original cannot either.\nA satisfied `A[]` and a violated `E<>` carry over",
        ),
    };
    let done = format!("{verb} {}.", counted(changed, "bound", "bounds"));
    match blocking {
        _ if changed == 0 => {
            "No strict bound is written in the model, so nothing has changed.".to_owned()
        }
        Some(cause) => format!(
            "{done} The model has {cause}, where one guard failing enables another step.\nSo behaviour may be both added and removed, and no verdict carries over to the original."
        ),
        None => format!("{done} {proves}; nothing about deadlock or liveness does."),
    }
}

impl ClosingChanges {
    fn report(mut self, reporter: &mut Reporter) {
        if reporter.model.status() == Status::Strict {
            self.meaning +=
                "\nThe result still has hidden strict bounds, which `timedart check` shows.";
        }
        if reporter.is_text() {
            self.lines
                .iter()
                .chain([&self.meaning])
                .for_each(|line| reporter.console.err(&format!("{line}\n")));
        }
        reporter.extra.extend([
            ("changes".to_owned(), self.list.into()),
            ("meaning".to_owned(), self.meaning.into()),
        ]);
    }
}
