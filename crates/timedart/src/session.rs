//! Accepts a model for searching, and runs its queries on the checker.

use timedart_checker::{self as checker, Checker, Event, Progress, Property, Thresholds};
use timedart_network::Query;
use timedart_parser::Diagnostic;
use timedart_product::{Automaton, ClosednessProof};

use crate::answer_builder::AnswerBuilder;
use crate::answer_order::{AnswerOrder, OrderedEvents, SessionEvent};
use crate::compiled_query::CompiledSymbolicQuery;
use crate::recording::{Recorder, RunForm};
use crate::stack::with_stack;
use crate::{Answer, Engine, Model, Options, Statistics, Verdict};

/// The queries that have compiled, each with its position among all.
fn valid(queries: &[CompiledSymbolicQuery]) -> impl Iterator<Item = (usize, &Query)> {
    queries.iter().enumerate().filter_map(|(index, it)| Some((index, it.query.as_ref().ok()?)))
}

/// The checker's input: each query that has compiled, with the premises that decide its vacuity.
fn properties(queries: &[CompiledSymbolicQuery]) -> Vec<Property> {
    let property = |(index, query): (usize, &Query)| Property {
        query: query.clone(),
        premises: queries[index].vacuity.premises(query),
    };
    valid(queries).map(property).collect()
}

/// A model that has been accepted for searching.
pub(crate) struct Session<'m> {
    checker: Checker<'m>,
    builder: AnswerBuilder<'m>,
}

impl Model {
    /// Starts a session. If the model cannot be searched with these options, the error has the
    /// diagnostics that say why.
    pub(crate) fn session(&self, options: &Options) -> Result<Session<'_>, Vec<Diagnostic>> {
        let refusal = || self.objections(options);
        let network = self.network().ok_or_else(refusal)?;
        let automaton = Automaton::new(network);
        let engine = engine(options, automaton.closed()).ok_or_else(refusal)?;
        let recorder = Recorder::new(options);
        let wraps = automaton.wrap_log().clone();
        let builder = AnswerBuilder { model: self, network, recorder, wraps, peers: None };
        let Options {
            order,
            search,
            seed,
            depth,
            reduce,
            threads,
            trace,
            timeout,
            total_timeout,
            memory,
            ..
        } = *options;
        let (interrupt, thresholds) = (options.interrupt.clone(), Thresholds::default());
        let options = checker::Options {
            engine,
            order,
            search,
            seed,
            depth,
            reduce,
            threads,
            trace,
            timeout,
            total_timeout,
            memory,
            interrupt,
            thresholds,
        };
        Ok(Session { builder, checker: Checker::new(automaton, options) })
    }
}

fn engine(options: &Options, closed: Option<ClosednessProof>) -> Option<checker::Engine> {
    let accepted = closed.is_some() || options.allow_strict;
    match options.engine {
        Engine::Auto => accepted.then_some(checker::Engine::Auto),
        Engine::Zones => accepted.then_some(checker::Engine::Zones),
        Engine::Darts => Some(checker::Engine::Darts(closed?)),
        Engine::Points => Some(checker::Engine::Points(closed?)),
        Engine::PaperDarts => Some(checker::Engine::PaperDarts(closed?)),
        Engine::PaperPoints => Some(checker::Engine::PaperPoints(closed?)),
    }
}

impl Session<'_> {
    /// Makes answers hold their run only as a compact recording, and not also as a trace.
    pub(crate) fn without_traces(mut self) -> Self {
        self.builder.recorder.form = RunForm::RecordingOnly;
        self
    }

    /// Shares the session's exhaustive searches with the other ranks of a cluster, as rank 0.
    #[cfg(feature = "cluster")]
    pub(crate) fn leading(self, peers: std::sync::Arc<dyn checker::Peers>) -> Self {
        let leader = std::sync::Arc::new(timedart_cluster::Leader::new(peers.clone()));
        let builder = AnswerBuilder { peers: Some(peers), ..self.builder };
        Session { checker: self.checker.distributed(leader), builder }
    }

    /// Takes part in the searches of a cluster's rank 0, which has the same queries.
    #[cfg(feature = "cluster")]
    pub(crate) fn serve(
        &self,
        peers: std::sync::Arc<dyn checker::Peers>,
        queries: &[CompiledSymbolicQuery],
    ) -> Result<(), checker::Failure> {
        with_stack(|| timedart_cluster::follow(&self.checker, peers, &properties(queries)))
    }

    pub(crate) fn network(&self) -> &timedart_network::Network {
        self.builder.network
    }

    /// A warning for each expression whose arithmetic has wrapped round, unless an answer has had
    /// that warning already.
    pub(crate) fn wrap_warnings(&self) -> Vec<Diagnostic> {
        self.builder.wrap_warnings()
    }

    /// Returns an iterator with one answer for each query, and progress reports between them. It is
    /// lazy: searching and replaying happen while the caller asks for the next event.
    pub(crate) fn verify<'s>(
        &'s self,
        queries: &'s [CompiledSymbolicQuery],
        order: AnswerOrder,
    ) -> impl Iterator<Item = SessionEvent> + 's {
        let formula = |index: usize| self.builder.model.sources.text(queries[index].text.span);
        let uncompiled = queries.iter().enumerate().filter_map(move |(index, compiled)| {
            let answer = compiled.query.as_ref().err()?.answer(formula(index));
            Some(SessionEvent::Answer(index, Box::new(answer)))
        });

        // The checker numbers only the queries that it is given.
        let valid: Vec<_> = valid(queries).collect();
        let events = with_stack(|| self.checker.verify(properties(queries)));
        let mut searched = events.map(move |event| match event {
            Event::Progress(progress) => {
                let queries = progress.queries.iter().map(|&position| valid[position].0).collect();
                SessionEvent::Progress(Progress { queries, ..progress })
            }
            Event::Answer { query: position, answer } => {
                let (index, query) = valid[position];
                let CompiledSymbolicQuery { warnings, vacuity, .. } = &queries[index];
                let unreachable = answer.remarks.unreachable_premises.clone();
                let mut answer = self.builder.answer(formula(index), Some(query), *answer);
                answer.diagnostics.extend_from_slice(warnings);
                if answer.verdict == Verdict::Satisfied
                    && let Some(found) = vacuity.conclude(self.network(), query, &unreachable)
                {
                    answer.vacuous = Some(found.kind);
                    answer.diagnostics.push(found.warning);
                }
                SessionEvent::Answer(index, Box::new(answer))
            }
        });
        let searched = std::iter::from_fn(move || with_stack(|| searched.next()));
        OrderedEvents::new(uncompiled.chain(searched), queries.len(), order)
    }

    /// The answers to `E<>` of each condition, in their order.
    pub(crate) fn reach(&self, targets: Vec<timedart_network::Condition>) -> Vec<Answer> {
        let queries: Vec<_> = targets.into_iter().map(Query::Possibly).collect();
        with_stack(|| {
            let answers = queries.iter().zip(self.checker.answers(&queries));
            answers.map(|(query, found)| self.builder.answer("", Some(query), found)).collect()
        })
    }

    /// Searches all states, and tells `progress` how far it has come.
    pub(crate) fn explore(&self, mut progress: impl FnMut(&Progress)) -> Answer {
        with_stack(|| {
            for event in self.checker.exploration() {
                match event {
                    Event::Progress(so_far) => progress(&so_far),
                    Event::Answer { answer, .. } => return self.builder.answer("", None, *answer),
                }
            }
            unreachable!("an exploration ends with its answer")
        })
    }

    /// Searches all states, and records which locations, edges, channels and values occur. `guards`
    /// has the conjuncts of each edge's guard, and the search also records which of those are ever
    /// true.
    pub(crate) fn coverage(
        &self,
        guards: Vec<Vec<timedart_network::Condition>>,
        progress: impl FnMut(&Progress),
    ) -> (Answer, checker::CoverageApproximations) {
        with_stack(|| {
            let (answer, bounds) = self.checker.coverage(guards, progress);
            (self.builder.answer("", None, answer), bounds)
        })
    }

    pub(crate) fn simulate(&self, steps: usize) -> Answer {
        with_stack(|| self.builder.simulation(self.checker.simulate(steps)))
    }

    /// The whole flat automaton, or an answer that says why it could not be built.
    pub(crate) fn flatten(
        &self,
        conditions: &[&timedart_network::Condition],
        most: usize,
        progress: impl FnMut(&Statistics),
    ) -> Result<timedart_product::FlatAutomaton, Box<Answer>> {
        let flat = with_stack(|| self.checker.flatten(conditions, most, progress));
        flat.map_err(|failure| Box::new(self.builder.failed("", &failure)))
    }
}
