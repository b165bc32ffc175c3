//! `convert`: closes, flattens and translates a model.

use std::path::Path;

use serde_json::{Value, json};
use timedart_export::{FlatFormat, FlatQuery, Flattening};
use timedart_network::StrictBound;
use timedart_parser::document::{Item, QueryText};
use timedart_parser::{Class, Diagnostic, Span};

use super::args::{Closing, ConvertArgs, Target, misuse};
use super::reporter::Reporter;
use super::text::{counted, one_line};
use super::{Console, Exit, files, json};
use crate::session::Compiled;
use crate::{Model, Status, codes};

type Refusal = Vec<Diagnostic>;

pub(super) fn convert(args: &ConvertArgs, console: &mut Console) -> Exit {
    let path = &args.model.model;
    let flatten = args.flatten || args.to == Some(Target::Tchecker);
    if !flatten && !args.model.set.is_empty() {
        misuse(
            "--set needs --flatten: every other conversion keeps the model's declarations as they are",
        );
    }
    if args.in_place && (path == Path::new("-") || args.to.is_some_and(|to| to != Target::Uppaal)) {
        misuse("--in-place needs a model file, and must leave an UPPAAL model in it");
    }
    let contents = files::read(path);
    let original = Model::read(&path.display().to_string(), contents.clone(), &args.model.set);
    let closed = args.close.and_then(|how| close(&original, how));
    let (changes, bytes) = closed
        .map_or((None, contents.unwrap_or_default()), |(changes, bytes)| (Some(changes), bytes));
    let mut model = match changes {
        Some(_) => Model::read(&original.name, Ok(bytes.clone()), &args.model.set),
        None => original,
    };
    let wants_queries = args.to != Some(Target::Dot)
        && (flatten || !is_xml(&model) && (args.to.is_some() || args.close.is_none()));
    let (texts, unreadable) =
        if wants_queries { files::queries(&mut model, path, None) } else { Default::default() };
    let queries = if flatten { model.compile_queries(&texts) } else { Vec::new() };

    let mut reporter = Reporter::new(&model, args.model.format, console);
    reporter.diagnostics(unreadable);
    let output = match flatten {
        true => flattened(args, &queries, &mut reporter),
        false => translated(args, &model, bytes, &texts),
    };
    match output {
        Ok(output) if reporter.errors() == 0 => deliver(args, &output, changes, &mut reporter),
        Ok(_) => {}
        Err(refusal) => reporter.diagnostics(refusal),
    }
    reporter.finish()
}

fn deliver(args: &ConvertArgs, output: &[u8], changes: Option<Changes>, reporter: &mut Reporter) {
    let input = &*args.model.model;
    let written = match &args.output {
        _ if args.in_place => files::write(input, output),
        Some(path) if path != Path::new("-") => files::spare_inputs(path, input, None)
            .map_err(|refusal| refusal.help("pass `--in-place` instead of `-o` if you mean to"))
            .and_then(|()| files::write(path, output)),
        _ => reporter.output(output),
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
fn translated(
    args: &ConvertArgs,
    model: &Model,
    bytes: Vec<u8>,
    queries: &[QueryText],
) -> Result<Vec<u8>, Refusal> {
    if model.status() == Status::Invalid
        || args.close.is_some() && model.status() == Status::Unsupported
    {
        return Err(model
            .diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.code.class > Class::Strict)
            .cloned()
            .collect());
    }
    Ok(match args.to {
        Some(Target::Dot) => timedart_export::dot(&model.sources, &model.document).into(),
        None if args.close.is_some() => bytes,
        _ if is_xml(model) => bytes,
        _ => timedart_export::uppaal(&model.sources, &model.document, queries).into(),
    })
}

fn flattened(
    args: &ConvertArgs,
    queries: &[Compiled],
    reporter: &mut Reporter,
) -> Result<Vec<u8>, Refusal> {
    let (model, options) = (reporter.model, args.search.options(&args.model));
    let format = match args.to {
        None | Some(Target::Uppaal) => FlatFormat::Uppaal,
        Some(Target::Tchecker) => FlatFormat::Tchecker,
        Some(Target::Dot) => FlatFormat::Dot,
    };
    let sound = queries.iter().zip(1..).filter_map(|(Compiled { text, query }, number)| {
        Some(FlatQuery {
            number,
            formula: model.sources.text(text.span),
            comment: &text.comment,
            query: query.as_ref().ok()?,
        })
    });
    let flattening = Flattening::new(format, sound);
    let mut session = model.session(&options, reporter.console.attend(&options.interrupt))?;
    let flat = session.flatten(&flattening.conditions(), args.max_locations).map_err(|answer| {
        let refusal = Diagnostic::new(
            codes::NOT_CONVERTED,
            format!("cannot flatten the model: {}", answer.reason.unwrap_or_default()),
        );
        let help = format!(
            "the limit is `--max-locations {}`, and `timedart explore` gives the model's size",
            args.max_locations
        );
        if answer.diagnostics.is_empty() { vec![refusal.help(help)] } else { answer.diagnostics }
    })?;
    let written = flattening.write(session.network, &flat);
    reporter.diagnostics(queries.iter().zip(1..).filter_map(
        |(Compiled { text, query }, number)| {
            let why = match query {
                Ok(_) => written.left_out.iter().find(|(left_out, _)| *left_out == number)?.1,
                Err(errors) => &errors.first()?.message,
            };
            Some(
                Diagnostic::new(codes::QUERY_LEFT_OUT, format!("query {number} is left out"))
                    .label(text.span, why),
            )
        },
    ));
    Ok(written.text.into())
}

/// What closing did, and what it is good for.
struct Changes {
    lines: Vec<String>,
    list: Vec<Value>,
    meaning: String,
}

fn close(model: &Model, how: Closing) -> Option<(Changes, Vec<u8>)> {
    let (file, network) = model.file.zip(model.network())?;
    let edits = |strict: &StrictBound| {
        if how == Closing::Tighten { strict.tighten.clone() } else { strict.relax.clone() }
    };
    let meaning =
        meaning(how, network.strict_bounds.len(), timedart_product::blocking_by_clocks(network));
    let mut changes = Changes { lines: Vec::new(), list: Vec::new(), meaning };
    for strict in &network.strict_bounds {
        let (before, after) =
            (model.sources.text(strict.span), edited(model, strict.span, &edits(strict)));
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

impl Changes {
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
