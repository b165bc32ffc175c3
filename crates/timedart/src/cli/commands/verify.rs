//! `verify`: the answers to a model's queries.

use std::time::Instant;

use timedart_network::{Condition, Query};
use timedart_parser::{Class, Code, Diagnostic};

use super::inputs::{CommandInputs, RequestedQueries};
use super::sweep::ParameterSweep;
use crate::answer_order::{AnswerOrder, SessionEvent};
use crate::cli::args::VerifyArgs;
use crate::cli::certificates::CertificateFiles;
use crate::cli::cluster::{ClusterError, Role, SearchLeader, SharedSearch};
use crate::cli::reporter::{Layout, Reporter};
use crate::cli::reports::Reports;
use crate::cli::xtr::XtrFiles;
use crate::cli::{Console, Exit, advice, text};
use crate::compiled_query::CompiledSymbolicQuery;
use crate::statistical::{QuerySplit, Turn};
use crate::{Options, Verdict, codes};

/// The runs that are kept for the reports may take the memory limit divided by this, in addition to
/// what the searches take.
const SHARE_OF_RUNS: usize = 4;

/// The queries on one model, ready to be answered.
struct Verification<'v> {
    args: &'v VerifyArgs,
    queries: &'v RequestedQueries,
    split: &'v QuerySplit,
    /// The symbolic queries.
    compiled: &'v [CompiledSymbolicQuery],
    reports: &'v Reports,
    xtr: Option<XtrFiles>,
    certificates: Option<CertificateFiles>,
}

pub(in crate::cli) fn verify(
    args: &VerifyArgs,
    console: &mut Console,
) -> Result<Exit, ClusterError> {
    let model_args = &args.common.model;
    if !model_args.varied().is_empty() {
        let report = args.common.report.as_ref().map(|_| "--report");
        let xtr = args.xtr.as_ref().map(|_| "--xtr");
        let data = args.data.as_ref().map(|_| "--data");
        let certificate = args.certificate.as_ref().map(|_| "--certificate");
        let list = args.list.then_some("--list");
        ParameterSweep::refuse([report, xtr, certificate, data, list, args.cluster.flag()]);
        return Ok(sweep(args, console));
    }
    let options = args.options();
    let paths = [Some(&*model_args.model), args.queries.file.as_deref()];
    let role = Role::of(&args.cluster, &paths.into_iter().flatten().collect::<Vec<_>>())?;
    let inputs = CommandInputs::read(model_args, Some(&args.queries), options);
    let request = inputs.request(args, model_args.constants());
    let mut model = inputs.load(&request, console.started);
    let queries = inputs.queries(&mut model, &args.only);
    let split = model.split_queries(&queries.texts);
    if args.list {
        return Ok(list(&queries, &split, Reporter::new(&model, &request, console)));
    }
    let compiled = model.compile_queries(&split.symbolic_part(&queries.texts));
    let search = SharedSearch {
        model: &model,
        queries: &compiled,
        statistical: &split.statistical,
        request: &request,
    };
    if role.is_follower() {
        return role.follow(&search, console);
    }
    let mut reports = claim_reports(args);
    if let Some(path) = &args.data {
        reports.claim_data(path);
    }
    let xtr = args.xtr.as_deref().and_then(|prefix| reports.claim_traces(prefix, &queries.numbers));
    let prefix = args.certificate.as_deref();
    let certificates = prefix.and_then(|it| reports.claim_certificates(it, &queries.numbers));
    let leader = role.join(&search, console)?;
    let mut reporter = Reporter::new(&model, &request, console);
    Verification {
        args,
        queries: &queries,
        split: &split,
        compiled: &compiled,
        reports: &reports,
        xtr,
        certificates,
    }
    .run(&leader, &mut reporter);
    Ok(leader.finish(reports.finish(reporter)))
}

fn sweep(args: &VerifyArgs, console: &mut Console) -> Exit {
    let reports = claim_reports(args);
    let mut sweep = ParameterSweep::new(&args.common.model, &reports);
    let inputs = CommandInputs::read(&args.common.model, Some(&args.queries), args.options());
    while let Some(constants) = sweep.next_constants() {
        let request = inputs.request(args, constants);
        let mut model = inputs.load(&request, console.started);
        let queries = inputs.queries(&mut model, &args.only);
        let split = model.split_queries(&queries.texts);
        let compiled = model.compile_queries(&split.symbolic_part(&queries.texts));
        let leader = SearchLeader::alone(&model, &request, console);
        let verification = Verification {
            args,
            queries: &queries,
            split: &split,
            compiled: &compiled,
            reports: &reports,
            xtr: None,
            certificates: None,
        };
        sweep.add_row(Reporter::new(&model, &request, console), Some(&queries), |reporter| {
            verification.run(&leader, reporter);
        });
    }
    sweep.finish(console)
}

fn claim_reports(args: &VerifyArgs) -> Reports {
    let page = args.common.report.as_deref();
    Reports::claim(&args.common.model, args.queries.file.as_deref(), page, args.junit.as_deref())
}

impl Verification<'_> {
    fn run(&self, leader: &SearchLeader, reporter: &mut Reporter) {
        let Verification { args, queries, split, reports, .. } = *self;
        let model = reporter.model;
        let options = &leader.options;
        let started = Instant::now();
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
        reporter.console.prepare_for_search(&reporter.request.options.interrupt);
        let mut objections = advice::objections(model, options);
        if split.is_all_statistical() {
            objections.retain(concerns_statistical_queries);
        }
        reporter
            .diagnostics([reports.refusals.clone(), objections, queries.errors.clone()].concat());
        if reporter.is_refused() {
            return queries.list_in_json(reporter);
        }
        for (turn, options) in split.turns(options) {
            match turn {
                Turn::Symbolic => self.answer_symbolic(leader, &options, reporter),
                Turn::Statistical(query) => {
                    let number = queries.numbers[query.index];
                    let show = |so_far: &_| reporter.console.sampling_progress(number, so_far);
                    let answer = leader.sample(query, model, &options, show);
                    reporter.answer(number, &query.text, answer);
                }
            }
        }
        if let Some(files) = &self.certificates {
            files.write(|number| self.compiled_query(number), reporter, options, started);
        }
        let is_explained = args.common.trace.is_some() || args.common.report.is_some();
        if is_explained && reporter.layout == Layout::Lines {
            self.explain_unreachable(reporter, options, started);
        }
    }

    fn answer_symbolic(&self, leader: &SearchLeader, options: &Options, reporter: &mut Reporter) {
        let Verification { queries, split, compiled, .. } = *self;
        let model = reporter.model;
        let session = match model.session(options) {
            Ok(session) => session,
            Err(refusal) => {
                for &index in &split.symbolic {
                    let query = &queries.texts[index];
                    // Beside statistical answers, a query that is refused must not simply be missing.
                    let refused = (!split.statistical.is_empty())
                        .then(|| model.refused_symbolic(query, &refusal));
                    if let Some(answer) =
                        model.answer_if_stopped(model.sources.text(query.span)).or(refused)
                    {
                        reporter.answer(queries.numbers[index], query, answer);
                    }
                }
                return queries.list_in_json(reporter);
            }
        };
        if queries.texts.is_empty() && queries.errors.is_empty() {
            nothing_to_verify(reporter);
        }
        let session = leader.lead(session.without_traces());
        for event in session.verify(compiled, AnswerOrder::Prompt) {
            match event {
                SessionEvent::Progress(progress) => {
                    let named = |&position: &usize| {
                        let index = split.symbolic[position];
                        (queries.numbers[index], model.sources.text(queries.texts[index].span))
                    };
                    let named: Vec<_> = progress.queries.iter().map(named).collect();
                    reporter.console.progress(&named, &progress.statistics, progress.time_left);
                }
                SessionEvent::Answer(position, answer) => {
                    let index = split.symbolic[position];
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
            reporter.untraced_violation = self.first_violation(reporter, has_counterexample);
            reporter.unexplained_violation = self.first_violation(reporter, is_worth_explaining);
        }
    }

    /// Explains each violated `E<>`. Call it after the last verdict, so that its searches take no
    /// time or memory from a query.
    fn explain_unreachable(&self, reporter: &mut Reporter, options: &Options, started: Instant) {
        let model = reporter.model;
        reporter.results.sort_by_key(|result| result.number);
        for position in 0..reporter.results.len() {
            let result = &reporter.results[position];
            if let Some(query) = self.compiled_query(result.number)
                && query.query.as_ref().is_ok_and(is_worth_explaining)
                && let Some(why) =
                    model.unreachability(query, &result.answer, options, started.elapsed())
            {
                reporter.unreachability(position, why);
            }
        }
    }

    /// The number of the first query of some kind that is violated and fails the run.
    fn first_violation(&self, reporter: &Reporter, is_wanted: fn(&Query) -> bool) -> Option<usize> {
        let failed = reporter.results.iter().filter(|result| {
            result.answer.verdict == Verdict::Violated && result.exit() == Exit::Violated
        });
        let is_of_kind = |&number: &usize| {
            self.compiled_query(number).is_some_and(|it| it.query.as_ref().is_ok_and(is_wanted))
        };
        failed.map(|result| result.number).filter(is_of_kind).min()
    }

    fn compiled_query(&self, number: usize) -> Option<&CompiledSymbolicQuery> {
        let position =
            self.split.symbolic.binary_search_by_key(&number, |&it| self.queries.numbers[it]);
        self.compiled.get(position.ok()?)
    }
}

fn has_counterexample(query: &Query) -> bool {
    matches!(query, Query::Invariantly(_) | Query::Eventually(_) | Query::LeadsTo(..))
}

/// There is nothing to add to the verdict of an `E<>` that asks only for `deadlock` or one clock bound.
fn is_worth_explaining(query: &Query) -> bool {
    let Query::Possibly(target) = query else { return false };
    target.leaves().count() > 1 || target.leaves().any(|leaf| matches!(leaf, Condition::Test(..)))
}

fn list(queries: &RequestedQueries, split: &QuerySplit, mut reporter: Reporter) -> Exit {
    let model = reporter.model;
    let errors = model
        .diagnostics
        .iter()
        .filter(|error| error.code.class > Class::Strict && !split.is_all_statistical());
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

/// Whether a diagnostic of a model that can run is worth showing where no query is symbolic.
fn concerns_statistical_queries(diagnostic: &Diagnostic) -> bool {
    diagnostic.code.class == Class::Warning
        && diagnostic.code != timedart_network::codes::URGENT_CLOCK_GUARD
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
