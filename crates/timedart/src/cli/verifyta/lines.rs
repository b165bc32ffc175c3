//! The lines that scripts read: the options, verdicts, values and errors.

use timedart_export::escaped;
use timedart_network::Measure;
use timedart_parser::Span;
use timedart_parser::document::QueryText;

use super::statistical;
use crate::cli::text::one_line;
use crate::{Answer, Extent, Measurement, Model, Options, Order, Reason, TraceKind, Verdict};

/// The bound that UPPAAL prints for an `inf` whose predicate never holds. For a `sup` it prints the
/// negative.
const NO_VALUE: i64 = 100_000_000;

/// The list of options that verifyta prints first. `seed` is that of the statistical queries, if
/// there are any.
pub(super) fn banner(options: &Options, seed: Option<u64>) -> String {
    let trace = match options.trace {
        None => "no",
        Some(TraceKind::Some) => "some",
        Some(TraceKind::Shortest) => "shortest",
        Some(TraceKind::Fastest) => "fastest",
    };
    let order = if options.order == Order::DepthFirst { "depth" } else { "breadth" };
    let seed = seed.map_or(String::new(), |seed| format!("  Seed is {seed}\n"));
    format!(
        "Options for the verification:\n  Generating {trace} trace\n  Search order is {order} first\n{seed}  State space representation uses time-darts and zones\n"
    )
}

pub(super) fn heading(model: &Model, query: &QueryText, number: usize) -> String {
    let position = model.sources.locate(query.span);
    let origin = match position.xpath.is_empty() {
        true => format!("{}:{}", position.file, position.line),
        false => position.xpath,
    };
    format!("\nVerifying formula {number} at {}\n", escaped(&origin))
}

pub(super) fn error(model: &Model, span: Option<Span>, message: &str) -> String {
    let place = span.map(|span| model.sources.locate(span)).map_or(String::new(), |position| {
        format!(
            ":{}:{}",
            position.xpath,
            if position.xpath.is_empty() { position.line } else { position.line_in_element }
        )
    });
    let line = format!("{}{place}: [error] {}.", model.name, one_line(message));
    format!("{}\n", escaped(&line))
}

/// For an undecided query, the verdict that verifyta prints with `MAY`, if it prints one. Such a
/// query does not fail the command.
pub(super) fn tentative_verdict(answer: &Answer) -> Option<Verdict> {
    let is_open_test = matches!(answer.cause, Some(Reason::Indifferent | Reason::TooFewRuns));
    let approximate = answer.approximation.as_ref().map(|it| it.verdict);
    approximate.or(answer.presumed).or(is_open_test.then_some(Verdict::Satisfied))
}

/// The verdict, any values, and the statistics if they are wanted.
pub(super) fn verdict(answer: &Answer, statistics: bool) -> String {
    let approximate = tentative_verdict(answer);
    let mut lines = vec![
        match answer.verdict {
            Verdict::Satisfied => " -- Formula is satisfied.",
            Verdict::Violated => " -- Formula is NOT satisfied.",
            _ if approximate == Some(Verdict::Satisfied) => " -- Formula MAY be satisfied.",
            _ if approximate == Some(Verdict::Violated) => " -- Formula MAY NOT be satisfied.",
            Verdict::Unknown | Verdict::Unsupported | Verdict::Error => " -- Aborted.",
        }
        .to_owned(),
    ];
    let proved = answer.approximation.iter().flat_map(|it| &it.bounds).map(|bound| &bound.proved);
    lines.extend(
        answer
            .values
            .iter()
            .chain(proved)
            .map(|measured| escaped(&one_line(&value(measured))).into_owned()),
    );
    if let Some(result) = &answer.statistical {
        lines.extend(statistical::lines(result));
        if statistics {
            lines.extend([
                format!(" -- States explored : {} states", result.answer.transitions),
                format!(" -- CPU user time used : {} ms", result.answer.elapsed.as_millis()),
            ]);
        }
    }
    if let Some(search) = answer.search.filter(|_| statistics) {
        lines.extend([
            format!(" -- States stored : {} states", search.stored),
            format!(" -- States explored : {} states", search.explored),
            format!(" -- CPU user time used : {} ms", search.elapsed.as_millis()),
            format!(" -- Virtual memory used : {} KiB", search.bytes >> 10),
            format!(" -- Resident memory used : {} KiB", search.bytes >> 10),
        ]);
    }
    lines.join("\n") + "\n"
}

fn value(measured: &Measurement) -> String {
    let expression = &measured.expression;
    match (&measured.extent, measured.measure) {
        (Extent::Unbounded, _) => format!("{expression} < ∞"),
        (Extent::Empty, Measure::Sup) => format!("{expression} <= -{NO_VALUE}"),
        (Extent::Empty, Measure::Inf) => format!("{expression} >= {NO_VALUE}"),
        _ => measured.to_string(),
    }
}
