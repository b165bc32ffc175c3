//! `verify`: the answers to a model's queries.

use timedart_network::Query;
use timedart_parser::{Class, Code, Diagnostic};

use super::inputs::{Inputs, Queries};
use super::sweep::Sweep;
use crate::answer_order::{AnswerOrder, SessionEvent};
use crate::cli::args::VerifyArgs;
use crate::cli::cluster::{ClusterError, Membership, Role, SharedSearch};
use crate::cli::reporter::{Layout, Reporter};
use crate::cli::reports::Reports;
use crate::cli::xtr::XtrFiles;
use crate::cli::{Console, Exit, advice, text};
use crate::session::Compiled;
use crate::{Verdict, codes};

/// The runs that wait to be written may take this fraction of a search's memory, on top of it.
const SHARE_OF_RUNS: usize = 4;

/// The queries on one model, ready to be answered.
struct Verification<'v> {
    args: &'v VerifyArgs,
    queries: &'v Queries,
    compiled: &'v [Compiled],
    reports: &'v Reports,
    xtr: Option<XtrFiles>,
}

pub(in crate::cli) fn verify(
    args: &VerifyArgs,
    console: &mut Console,
) -> Result<Exit, ClusterError> {
    let model_args = &args.common.model;
    if !model_args.varied().is_empty() {
        let report = args.common.report.as_ref().map(|_| "--report");
        let xtr = args.xtr.as_ref().map(|_| "--xtr");
        Sweep::refuse([report, xtr, args.list.then_some("--list"), args.cluster.flag()]);
        return Ok(sweep(args, console));
    }
    let options = args.options();
    let paths = [Some(&*model_args.model), args.queries.file.as_deref()];
    let role = Role::of(&args.cluster, &paths.into_iter().flatten().collect::<Vec<_>>())?;
    let inputs = Inputs::read(model_args, Some(&args.queries), options);
    let request = inputs.request(args, model_args.constants());
    let mut model = inputs.load(&request, console.started);
    let queries = inputs.queries(&mut model, &args.only);
    if args.list {
        return Ok(list(&queries, Reporter::new(&model, &request, console)));
    }
    let compiled = model.compile_queries(&queries.texts);
    let search = SharedSearch { model: &model, queries: &compiled, request: &request };
    if role.is_follower() {
        return role.follow(&search, console);
    }
    let mut reports = claim_reports(args);
    let xtr = args.xtr.as_deref().and_then(|prefix| reports.claim_traces(prefix, &queries.numbers));
    let membership = role.join(&search, console)?;
    let mut reporter = Reporter::new(&model, &request, console);
    Verification { args, queries: &queries, compiled: &compiled, reports: &reports, xtr }
        .run(&membership, &mut reporter);
    Ok(membership.finish(reports.finish(reporter)))
}

fn sweep(args: &VerifyArgs, console: &mut Console) -> Exit {
    let reports = claim_reports(args);
    let mut sweep = Sweep::new(&args.common.model, &reports);
    let inputs = Inputs::read(&args.common.model, Some(&args.queries), args.options());
    while let Some(constants) = sweep.next_constants() {
        let request = inputs.request(args, constants);
        let mut model = inputs.load(&request, console.started);
        let queries = inputs.queries(&mut model, &args.only);
        let compiled = model.compile_queries(&queries.texts);
        let membership = Membership::alone(&model, &request, console);
        let verification = Verification {
            args,
            queries: &queries,
            compiled: &compiled,
            reports: &reports,
            xtr: None,
        };
        sweep.add_row(Reporter::new(&model, &request, console), Some(&queries), |reporter| {
            verification.run(&membership, reporter);
        });
    }
    sweep.finish(console)
}

fn claim_reports(args: &VerifyArgs) -> Reports {
    let page = args.common.report.as_deref();
    Reports::claim(&args.common.model, args.queries.file.as_deref(), page, args.junit.as_deref())
}

impl Verification<'_> {
    fn run(&self, membership: &Membership, reporter: &mut Reporter) {
        let Verification { args, queries, compiled, reports, .. } = *self;
        let model = reporter.model;
        let options = &membership.options;
        reporter.expects = args.expect;
        reporter.denies_vacuity = args.deny_vacuous;
        reporter.detail = text::Detail {
            statistics: args.common.stats,
            witnesses: args.common.trace.is_some(),
            numbers: args.expect || !args.only.is_empty(),
        };
        if !reporter.is_text() || !reports.is_empty() || reporter.layout == Layout::TableRow {
            let room = options.memory.map_or(usize::MAX, |memory| memory / SHARE_OF_RUNS);
            reporter.room_for_runs = Some(room);
        }
        reporter.console.attend(&reporter.request.options.interrupt);
        let objections = advice::objections(model, options);
        reporter
            .diagnostics([reports.refusals.clone(), objections, queries.errors.clone()].concat());
        if reporter.is_refused() {
            return queries.list_in_json(reporter);
        }
        let Ok(session) = model.session(options) else {
            for (number, query) in queries.numbered() {
                if let Some(answer) = model.unloaded(model.sources.text(query.span)) {
                    reporter.answer(number, query, answer);
                }
            }
            return queries.list_in_json(reporter);
        };
        if queries.texts.is_empty() && queries.errors.is_empty() {
            nothing_to_verify(reporter);
        }
        let session = membership.lead(session.folding());
        for event in session.verify(compiled, AnswerOrder::Prompt) {
            match event {
                SessionEvent::Progress(progress) => {
                    let named = |&index: &usize| {
                        (queries.numbers[index], model.sources.text(queries.texts[index].span))
                    };
                    let named: Vec<_> = progress.queries.iter().map(named).collect();
                    reporter.console.progress(&named, &progress.statistics, progress.time_left);
                }
                SessionEvent::Answer(index, answer) => {
                    let written =
                        self.xtr.as_ref().and_then(|xtr| xtr.write(index, model, &answer, options));
                    reporter.answer(queries.numbers[index], &queries.texts[index], *answer);
                    if let Some(written) = written {
                        reporter.trace_file(written);
                    }
                }
            }
        }
        if options.trace.is_none() {
            reporter.untraced_violation = self.first_counterexample(reporter);
        }
    }

    /// The number of the first query that fails the run, and that a run can show to be violated.
    fn first_counterexample(&self, reporter: &Reporter) -> Option<usize> {
        let failed = reporter.results.iter().filter(|result| {
            result.answer.verdict == Verdict::Violated && result.exit() == Exit::Violated
        });
        let has_counterexample = |number: &usize| {
            let index = self.queries.numbers.binary_search(number);
            let query = index.map(|index| &self.compiled[index].query);
            matches!(
                query,
                Ok(Ok(Query::Invariantly(_) | Query::Eventually(_) | Query::LeadsTo(..)))
            )
        };
        failed.map(|result| result.number).filter(has_counterexample).min()
    }
}

fn list(queries: &Queries, mut reporter: Reporter) -> Exit {
    let model = reporter.model;
    let errors = model.diagnostics.iter().filter(|error| error.code.class > Class::Strict);
    reporter.diagnostics(errors.chain(&queries.errors).cloned());
    if reporter.is_text() {
        for (number, query) in queries.numbered() {
            reporter.console.out(&text::listed(model, number, query));
        }
    }
    queries.list_in_json(&mut reporter);
    reporter.close();
    reporter.finish()
}

fn nothing_to_verify(reporter: &mut Reporter) {
    // A regression run that tests nothing must not pass.
    let class = if reporter.expects { Class::Invalid } else { Class::Warning };
    let help =
        "pass one with `--query 'A[] not deadlock'`, name a .q file, or save some in the model";
    let code = Code { class, ..codes::NO_QUERIES };
    reporter.diagnostics([Diagnostic::new(code, "there are no queries to verify").help(help)]);
    if reporter.is_text() && reporter.layout == Layout::Lines {
        reporter.console.out("nothing was verified\n");
    }
}
