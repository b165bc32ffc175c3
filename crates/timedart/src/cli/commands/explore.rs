//! `explore`: the size of the whole state space.

use super::inputs::CommandInputs;
use super::sweep::ParameterSweep;
use crate::cli::args::{CommonArgs, ExploreArgs};
use crate::cli::cluster::{ClusterError, Role, SearchLeader, SharedSearch};
use crate::cli::reporter::{Reporter, Subject};
use crate::cli::reports::Reports;
use crate::cli::{Console, Exit, advice};

pub(in crate::cli) fn explore(
    ExploreArgs { common: args, cluster }: &ExploreArgs,
    console: &mut Console,
) -> Result<Exit, ClusterError> {
    args.search.insist_on_all_states("explore");
    if !args.model.varied().is_empty() {
        ParameterSweep::refuse([args.report.as_ref().map(|_| "--report"), cluster.flag()]);
        return Ok(sweep(args, console));
    }
    let options = args.options();
    let role = Role::of(cluster, &[&args.model.model])?;
    let inputs = CommandInputs::read(&args.model, None, options);
    let request = inputs.request(args, args.model.constants());
    let model = inputs.load(&request, console.started);
    let search = SharedSearch { model: &model, queries: &[], statistical: &[], request: &request };
    if role.is_follower() {
        return role.follow(&search, console);
    }
    let reports = Reports::claim(&args.model, None, args.report.as_deref(), None);
    let leader = role.join(&search, console)?;
    let mut reporter = Reporter::new(&model, &request, console);
    run(args, &reports, &leader, &mut reporter);
    Ok(leader.finish(reports.finish(reporter)))
}

fn sweep(args: &CommonArgs, console: &mut Console) -> Exit {
    let reports = Reports::claim(&args.model, None, None, None);
    let mut sweep = ParameterSweep::new(&args.model, &reports);
    let inputs = CommandInputs::read(&args.model, None, args.options());
    while let Some(constants) = sweep.next_constants() {
        let request = inputs.request(args, constants);
        let model = inputs.load(&request, console.started);
        let leader = SearchLeader::alone(&model, &request, console);
        sweep.add_row(Reporter::new(&model, &request, console), None, |reporter| {
            run(args, &reports, &leader, reporter);
        });
    }
    sweep.finish(console)
}

fn run(args: &CommonArgs, reports: &Reports, leader: &SearchLeader, reporter: &mut Reporter) {
    let model = reporter.model;
    let options = &leader.options;
    reporter.detail.statistics = args.stats;
    reporter.detail.witnesses = args.trace.is_some();
    reporter.console.prepare_for_search(&reporter.request.options.interrupt);
    reporter.diagnostics([reports.refusals.clone(), advice::objections(model, options)].concat());
    if !reporter.is_refused()
        && let Ok(session) = model.session(options)
    {
        let answer = leader.lead(session.without_traces()).explore(|progress| {
            reporter.console.progress(&[], &progress.statistics, progress.time_left);
        });
        reporter.answer_without_query(Subject::StateSpace, answer);
    }
}
