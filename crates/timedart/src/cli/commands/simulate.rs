//! `simulate`: one random run.

use super::whole_model;
use crate::cli::args::SimulateArgs;
use crate::cli::reporter::Subject;
use crate::cli::{Console, Exit};

pub(in crate::cli) fn simulate(args: &SimulateArgs, console: &mut Console) -> Exit {
    let page = args.report.as_deref();
    whole_model::run(args, &args.model, page, args.options(), console, |session, reporter| {
        let run = session.without_traces().simulate(args.steps);
        reporter.answer_without_query(Subject::Run { seed: args.seed }, run);
    })
}
