//! Accepts a model for searching, and runs its queries on the checker.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};

use timedart_checker::{self as checker, Checker, Progress, Thresholds};
use timedart_network::Query;
use timedart_parser::document::QueryText;
use timedart_parser::{Diagnostic, parse_query};
use timedart_product::{Automaton, ClosednessProof};

use crate::findings::AnswerBuilder;
use crate::hidden_globals::HiddenGlobals;
use crate::recording::Recorder;
use crate::stack::STACK_BYTES;
use crate::{Answer, Engine, Limit, LimitReached, Model, Options, Stage};

/// A query, compiled if it could be.
pub(crate) struct Compiled {
    pub(crate) text: QueryText,
    pub(crate) query: Result<Query, Uncompiled>,
    /// One for each constant in it that wraps round.
    pub(crate) warnings: Vec<Diagnostic>,
}

/// Why a query has not been compiled.
pub(crate) enum Uncompiled {
    Faulty(Vec<Diagnostic>),
    Stopped(Limit),
}

impl Compiled {
    /// What makes it invalid or unsupported.
    pub(crate) fn errors(&self) -> &[Diagnostic] {
        match &self.query {
            Err(Uncompiled::Faulty(errors)) => errors,
            _ => &[],
        }
    }
}

/// A model that has been accepted for searching.
pub(crate) struct Session<'m> {
    checker: Checker<'m>,
    writer: AnswerBuilder<'m>,
}

impl Model {
    /// Compiles nothing if the model itself did not compile.
    pub(crate) fn compile_queries(&mut self, texts: &[QueryText]) -> Vec<Compiled> {
        let mut queries = Vec::new();
        let mut hidden = HiddenGlobals::of(self);
        for (index, text) in texts.iter().enumerate() {
            let Some(model) = &mut self.compiled else { break };
            let limits = self.loading.limits(texts.len() - index);
            let parsed = parse_query(&self.sources, text.span);
            let compiled = match &parsed {
                Ok(query) => model.query_within(&self.sources, query, &limits.limits),
                Err(errors) => Ok((None, errors.clone())),
            };
            let (query, mut warnings) = match compiled {
                Ok((Some(query), warnings)) => (Ok(query), self.unreported(warnings)),
                Ok((None, errors)) => (Err(Uncompiled::Faulty(errors)), Vec::new()),
                Err(stopped) => (Err(Uncompiled::Stopped(limits.limit(stopped))), Vec::new()),
            };
            if let (Ok(parsed), Ok(_)) = (&parsed, &query) {
                warnings.extend(hidden.warnings(parsed));
            }
            queries.push(Compiled { text: text.clone(), query, warnings });
        }
        queries
    }

    /// A session, or the diagnostics that refuse one.
    pub(crate) fn session(
        &self,
        options: &Options,
        progress: Option<Progress>,
    ) -> Result<Session<'_>, Vec<Diagnostic>> {
        let refusal = || self.objections(options);
        let network = self.network().ok_or_else(refusal)?;
        let automaton = Automaton::new(network);
        let engine = engine(options, automaton.closed()).ok_or_else(refusal)?;
        let recorder = Recorder::new(options);
        let wraps = automaton.wrap_log().clone();
        let writer = AnswerBuilder { model: self, network, recorder, wraps, peers: None };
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
        Ok(Session { writer, checker: Checker::new(automaton, options).with_progress(progress) })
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
    /// Makes answers hold a recording in place of their trace.
    pub(crate) fn folding(mut self) -> Self {
        self.writer.recorder.folds = true;
        self
    }

    /// Shares its searches with the other ranks of a cluster, if there are any.
    pub(crate) fn leading(self, peers: Option<std::sync::Arc<dyn checker::Peers>>) -> Self {
        let Some(peers) = peers else { return self };
        let writer = AnswerBuilder { peers: Some(peers.clone()), ..self.writer };
        Session { checker: self.checker.leading(peers), writer }
    }

    /// Takes part in the searches of a cluster's rank 0, which has the same queries.
    pub(crate) fn serve(
        &self,
        peers: std::sync::Arc<dyn checker::Peers>,
        queries: &[Compiled],
    ) -> Result<(), checker::Failure> {
        let sound: Vec<_> =
            queries.iter().filter_map(|it| it.query.as_ref().ok().cloned()).collect();
        stacker::grow(STACK_BYTES, || self.checker.serve(peers, &sound))
    }

    pub(crate) fn network(&self) -> &timedart_network::Network {
        self.writer.network
    }

    /// A warning for each place where its arithmetic has wrapped round, and no answer has said so.
    pub(crate) fn wrap_warnings(&self) -> Vec<Diagnostic> {
        self.writer.wrap_warnings()
    }

    /// Gives each answer once those before it are known too.
    pub(crate) fn verify_in_order(
        &self,
        queries: &[Compiled],
        mut give: impl FnMut(&Compiled, Answer),
    ) {
        let (mut early, mut next) = (HashMap::new(), 0);
        self.verify(queries, |index, answer| {
            early.insert(index, answer);
            while let Some(answer) = early.remove(&next) {
                give(&queries[next], answer);
                next += 1;
            }
        });
    }

    /// Gives each answer as soon as it is known, in any order, with the index of its query.
    pub(crate) fn verify(&self, queries: &[Compiled], give: impl FnMut(usize, Answer)) {
        let sources = &self.writer.model.sources;
        let formula = |index: usize| sources.text(queries[index].text.span);
        let (mut sound, mut indices, mut faulty) = (Vec::new(), Vec::new(), VecDeque::new());
        for (index, compiled) in queries.iter().enumerate() {
            match &compiled.query {
                Ok(query) => {
                    sound.push(query.clone());
                    indices.push(index);
                }
                Err(why) => faulty.push_back((index, why)),
            }
        }
        // A faulty query is answered in its turn, unless that is long in coming.
        let shared = RefCell::new((give, faulty));
        let give_after_faulty = |next: usize, answer: Option<Answer>| {
            let (give, faulty) = &mut *shared.borrow_mut();
            while let Some((index, why)) = faulty.pop_front_if(|faulty| faulty.0 < next) {
                let answer = match why {
                    Uncompiled::Faulty(errors) => Answer::of_faulty(formula(index), errors),
                    Uncompiled::Stopped(limit) => Answer::because(
                        formula(index),
                        LimitReached::new(*limit, Stage::CompilingQuery(None)),
                    ),
                };
                give(index, answer);
            }
            if let Some(answer) = answer {
                give(next, answer);
            }
        };
        give_after_faulty(indices.first().copied().unwrap_or(0), None);
        stacker::grow(STACK_BYTES, || {
            let give = |position: usize, found| {
                let index = indices[position];
                let mut answer = self.writer.answer(formula(index), Some(&sound[position]), found);
                answer.diagnostics.extend_from_slice(&queries[index].warnings);
                give_after_faulty(index, Some(answer));
            };
            self.checker.verify_with(&sound, give, || give_after_faulty(queries.len(), None));
        });
        give_after_faulty(queries.len(), None);
    }

    pub(crate) fn explore(&self) -> Answer {
        stacker::grow(STACK_BYTES, || self.writer.answer("", None, self.checker.explore()))
    }

    pub(crate) fn simulate(&self, steps: usize) -> Answer {
        stacker::grow(STACK_BYTES, || self.writer.simulation(self.checker.simulate(steps)))
    }

    /// The whole flat automaton, or an answer that says why it could not be built.
    pub(crate) fn flatten(
        &self,
        conditions: &[&timedart_network::Condition],
        most: usize,
    ) -> Result<timedart_product::FlatAutomaton, Box<Answer>> {
        let flat = stacker::grow(STACK_BYTES, || self.checker.flatten(conditions, most));
        flat.map_err(|failure| Box::new(self.writer.failed("", &failure)))
    }
}
