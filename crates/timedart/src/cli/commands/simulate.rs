//! `simulate`: one random run.

use super::inputs::Inputs;
use crate::cli::args::SimulateArgs;
use crate::cli::reporter::{Reporter, Subject};
use crate::cli::reports::Reports;
use crate::cli::{Console, Exit, advice, limits};

pub(in crate::cli) fn simulate(args: &SimulateArgs, console: &mut Console) -> Exit {
    let constants = args.model.constants();
    let reports = Reports::claim(&args.model, None, args.report.as_deref(), None);
    let inputs = Inputs::read(&args.model, None, args.options());
    let request = inputs.request(args, constants);
    let model = inputs.load(&request, console.started);
    let options = limits::within_means(&request.options, &model, console.started);
    console.attend(&options.interrupt);
    let mut reporter = Reporter::new(&model, &request, console);
    reporter.diagnostics([reports.refusals.clone(), advice::objections(&model, &options)].concat());
    if !reporter.is_refused()
        && let Ok(session) = model.session(&options)
    {
        let run = session.folding().simulate(args.steps);
        reporter.searched(Subject::Run { seed: args.seed }, run);
    }
    reports.finish(reporter)
}
