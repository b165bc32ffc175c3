//! What a command found, as the page of `--report`.

mod plain_text;
mod reasons;
mod statistics;
mod unused;

use std::io::{self, Write};

use timedart_export::{Page, PageQuery, PageTrace, write_html};
use timedart_network::{CheckedRun, FaithfulModel};

use self::plain_text::plain_text;
use super::reporter::{Reporter, Subject};
use super::results::QueryResult;
use super::text;
use crate::explain::UnreachableGoalExplanation;
use crate::stack::with_stack;
use crate::{Answer, Ending, Model, Search, Verdict};

/// Writes the page, without the traces of the queries whose numbers are in `left_out`.
pub(super) fn page(
    reporter: &Reporter,
    left_out: &[Option<usize>],
    out: &mut dyn Write,
) -> io::Result<()> {
    let Reporter { model, results, exploration, subject, request, .. } = reporter;
    let answered = results.iter().map(|result| answered(model, result, left_out));
    let explored = exploration.iter().map(|answer| {
        let query = PageQuery { verdict: outcome(answer), ..query(model, None, answer, left_out) };
        match *subject {
            Subject::Model | Subject::Conversion => PageQuery { formula: "the model", ..query },
            Subject::StateSpace => {
                let unused = unused::unused(&reporter.coverage);
                PageQuery { formula: "the whole state space", unused, ..query }
            }
            Subject::Run { seed } => {
                let search = text::run_summary(answer, seed).unwrap_or_default();
                PageQuery { formula: "a random run", search, ..query }
            }
        }
    });
    // A query's diagnostics are shown with it.
    let diagnostics: Vec<_> = reporter.general_diagnostics().cloned().collect();
    let page = Page {
        model: &model.name,
        sources: &model.sources,
        document: &model.document,
        // A model that only statistical queries can take has processes too, but no traces.
        network: model.network().or(model.faithful().map(FaithfulModel::network)),
        status: model.status_name(),
        diagnostics: &diagnostics,
        queries: answered.chain(explored).collect(),
    };
    with_stack(|| write_html(&page, &request.provenance.facts(), out))
}

fn answered<'a>(
    model: &'a Model,
    result: &'a QueryResult,
    left_out: &[Option<usize>],
) -> PageQuery<'a> {
    let number = Some(result.number);
    let mut query = PageQuery {
        comment: &result.query.comment,
        expected: result.expected().map(|verdict| verdict.to_string()).unwrap_or_default(),
        mismatch: result.mismatch().unwrap_or_default(),
        ..query(model, number, &result.answer, left_out)
    };
    if let Some(why) = &result.unreachability {
        let without_run =
            UnreachableGoalExplanation { parts: why.parts.clone(), nearest_miss: None };
        query.why_unreachable =
            plain_text(|take| text::unreachable(model, None, &without_run, take));
        if let Some(miss) = why.nearest_miss.as_ref().filter(|_| !left_out.contains(&number)) {
            query.reasons = vec![reasons::nearest_miss(miss, &why.parts)];
            query.trace = Some(PageTrace { run: &miss.recording.run, deadlock: Vec::new() });
        }
    }
    query
}

/// The word that the page shows in place of a verdict for `explore` and `simulate`. They have no
/// query, so "satisfied" would mislead.
fn outcome(answer: &Answer) -> String {
    match (answer.verdict, answer.recording.as_ref().map(|run| run.run.ending())) {
        (Verdict::Satisfied, Some(Ending::Deadlock)) => "deadlock".to_owned(),
        (Verdict::Satisfied, _) => "complete".to_owned(),
        (other, _) => other.to_string(),
    }
}

/// What has answered, and the size of its search.
fn search(answer: &Answer) -> String {
    if let Some(result) = &answer.statistical {
        return text::statistical::size(result);
    }
    let size = answer.search.as_ref().map(|search| match search.strategy {
        // A walk stores nothing.
        Search::Random => {
            format!("{} steps; {:.3} s", search.explored, search.elapsed.as_secs_f64())
        }
        _ => text::size(search),
    });
    Vec::from_iter(text::found_by(answer).into_iter().chain(size)).join("; ")
}

fn query<'a>(
    model: &'a Model,
    number: Option<usize>,
    answer: &'a Answer,
    left_out: &[Option<usize>],
) -> PageQuery<'a> {
    let shown = answer.recording.as_deref().filter(|_| !left_out.contains(&number));
    PageQuery {
        number,
        formula: &answer.formula,
        verdict: answer.verdict.to_string(),
        reason: answer.reason.clone().unwrap_or_default(),
        values: text::values(answer),
        search: search(answer),
        diagnostics: &answer.diagnostics,
        statistics: answer.statistical.as_deref().map(|it| statistics::statistics(model, it)),
        vacuous: answer.vacuous.map(|vacuity| vacuity.to_string()).unwrap_or_default(),
        ..shown.map(|it| explained_run(model, &it.run, &it.formula)).unwrap_or_default()
    }
}

/// The part of a query's entry that is about its run: the trace, and why it ends as it does.
pub(super) fn explained_run<'a>(
    model: &Model,
    run: &'a CheckedRun,
    formula: &str,
) -> PageQuery<'a> {
    let explained = model.explain_run(run, formula);
    PageQuery {
        reasons: reasons::reasons(&explained),
        deciding_part: explained.violation.as_ref().map(|violation| violation.range.clone()),
        trace: Some(PageTrace { run, deadlock: reasons::holdups(explained) }),
        ..PageQuery::default()
    }
}
