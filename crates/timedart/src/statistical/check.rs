//! Runs one statistical query, and makes an [`Answer`] of its result.

use std::sync::Arc;

use timedart_network::{Network, StatisticalQuery, Stopped};
use timedart_parser::Diagnostic;
use timedart_parser::document::QueryText;
use timedart_smc::{
    Check, Conclusion, Event, Progress, RunSource, Settings, Simulator, StatisticalAnswer,
};

use super::settings::settings;
use crate::deadline::Deadline;
use crate::stack::STACK_BYTES;
use crate::{
    Answer, LimitReached, Model, Options, Reason, SampledRun, Stage, StatisticalResult, Verdict,
    codes,
};

/// A trace keeps at most this many transitions, from the end of its run.
const MOST_TRACE_STEPS: usize = 100_000;

/// The run to an error is shown even if no trace was asked for, with at most this many transitions.
const MOST_ERROR_STEPS: usize = 20;

/// About the memory that one step of a trace takes.
const STEP_BYTES: usize = 1024;

/// A query that is ready for its runs.
pub(crate) struct StatisticalCheck<'m> {
    model: &'m Model,
    network: &'m Network,
    formula: &'m str,
    query: &'m StatisticalQuery,
    options: &'m Options,
    settings: Settings,
    deadline: Deadline,
    simulator: Simulator<'m>,
    threads: usize,
}

impl<'m> StatisticalCheck<'m> {
    /// Prepares a query that was compiled for this model. Its timeout counts from now. If the query
    /// cannot run, the error is the answer that says why.
    pub(super) fn new(
        model: &'m Model,
        text: &QueryText,
        query: &'m StatisticalQuery,
        options: &'m Options,
    ) -> Result<Self, Box<Answer>> {
        let deadline = Deadline::start(options);
        let formula = model.sources.text(text.span);
        let refuse = |errors: &[Diagnostic]| Box::new(refusal(formula, errors));
        let objections = model.statistical_objections();
        if !objections.is_empty() {
            return Err(refuse(&objections));
        }
        let network = model.faithful().expect("the query was compiled for this model").network();
        let settings =
            settings(&model.document, text, options).map_err(|error| refuse(&[error]))?;
        let threads = options.thread_count();
        let simulator = stacker::grow(STACK_BYTES, || Simulator::new(network, query, &settings))
            .map_err(|errors| refuse(&errors))?
            .with_memory_for_a_run(options.memory.map(|all| all / threads));
        Ok(StatisticalCheck {
            model,
            network,
            formula,
            query,
            options,
            settings,
            deadline,
            simulator,
            threads,
        })
    }

    /// The simulator that makes the query's runs in this process.
    #[cfg(feature = "cluster")]
    pub(crate) fn simulator(&self) -> &Simulator<'m> {
        &self.simulator
    }

    /// Makes the query's runs, on this process's threads and on the `remote` sources. `progress` is
    /// called a few times a second.
    pub(crate) fn run(
        &self,
        remote: Vec<Arc<dyn RunSource>>,
        mut progress: impl FnMut(&Progress),
    ) -> Answer {
        let mut sources = vec![Arc::new(&self.simulator) as Arc<dyn RunSource>; self.threads];
        sources.extend(remote.into_iter().map(|source| source as Arc<dyn RunSource>));
        for event in Check::new(self.query, &self.settings, sources, self.deadline.limits.clone()) {
            match event {
                Event::Progress(so_far) => progress(&so_far),
                Event::Answer(found) => return self.answer(*found),
            }
        }
        unreachable!("a check ends with its answer")
    }

    fn answer(&self, found: StatisticalAnswer) -> Answer {
        let (formula, sources) = (self.formula, &self.model.sources);
        let (conclusion, example) = (found.conclusion, found.example);
        let mut result = StatisticalResult::new(found, &self.query.question, self.network, sources);
        let mut answer = match conclusion {
            Conclusion::Complete | Conclusion::Decided { holds: true, .. } => {
                Answer::new(formula, Verdict::Satisfied)
            }
            Conclusion::Decided { holds: false, .. } => Answer::new(formula, Verdict::Violated),
            Conclusion::Stopped(stopped) => Answer::because(formula, self.limit(stopped)),
            Conclusion::Failed(number) => self.failure(number, &mut result),
            Conclusion::Indifferent => Answer::because(formula, Reason::Indifferent),
            _ => Answer::because(formula, Reason::TooFewRuns),
        };
        let is_decided = matches!(answer.verdict, Verdict::Satisfied | Verdict::Violated);
        if let Some(number) = example.filter(|_| self.options.trace.is_some() && is_decided) {
            match self.simulator.record(number, self.most_steps(), &self.deadline.limits) {
                Ok(run) => {
                    result.run = Some(SampledRun::new(number, &run, self.model, self.network))
                }
                Err(stopped) => {
                    let reason = self.limit(stopped);
                    let message = format!("the verdict stands, but there is no trace: {reason}");
                    answer.diagnostics.push(Diagnostic::new(codes::NO_TRACE, message));
                    answer.missing_trace = Some(reason);
                }
            }
        }
        answer
            .diagnostics
            .extend(self.model.unreported(self.simulator.wrap_log().take_warnings(sources)));
        answer.statistical = Some(Box::new(result));
        answer
    }

    /// The answer where the run with this number has met an error. Runs are not recorded while they
    /// are sampled, so this repeats the run to get the error and its trace.
    fn failure(&self, number: u64, result: &mut StatisticalResult) -> Answer {
        let run = match self.simulator.record(number, self.most_steps(), &self.deadline.limits) {
            Ok(run) => run,
            Err(stopped) => {
                let reason = format!(
                    "a run has met an error, but before it was known which, {}",
                    self.limit(stopped)
                );
                return Answer::because(self.formula, Reason::RuntimeError(reason));
            }
        };
        let Some(error) = &run.error else {
            let check = format!("run {number} has failed, and does not fail when it is made again");
            return Answer::because(self.formula, Reason::Bug(check));
        };
        let answer = Answer::of_runtime_error(
            self.formula,
            error.diagnostic(self.network, &self.model.sources),
        );
        if answer.verdict == Verdict::Error {
            result.run = Some(SampledRun::new(number, &run, self.model, self.network));
        }
        answer
    }

    fn most_steps(&self) -> usize {
        let fitting = self.deadline.limits.memory.map_or(usize::MAX, |bytes| bytes / STEP_BYTES);
        fitting.min(if self.options.trace.is_some() { MOST_TRACE_STEPS } else { MOST_ERROR_STEPS })
    }

    fn limit(&self, stopped: Stopped) -> Reason {
        LimitReached::new(self.deadline.limit(stopped), Stage::Sampling).into()
    }
}

/// The answer where the model keeps a query from running.
fn refusal(formula: &str, errors: &[Diagnostic]) -> Answer {
    let mut answer = Answer::of_faulty(formula, errors);
    if answer.verdict == Verdict::Unsupported {
        // An unsupported query is no error, but its cause lies in the model and must be shown.
        answer.diagnostics = errors.iter().map(codes::as_warning).collect();
    }
    answer
}
