//! Accepts a model for searching, and runs its queries on the checker.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};

use timedart_checker::{self as checker, Checker, Progress, Thresholds};
use timedart_network::{Query, Stopped};
use timedart_parser::document::QueryText;
use timedart_parser::{Class, Diagnostic, parse_query};
use timedart_product::{Automaton, ClosednessProof};

use crate::findings::Writer;
use crate::recording::Recorder;
use crate::{Answer, Engine, Model, Options};

/// Models nest calls and expressions deeply, and the caller's thread may have little stack.
pub(crate) const STACK_BYTES: usize = 64 << 20;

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
    Stopped(Stopped),
}

#[cfg(feature = "cli")]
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
    writer: Writer<'m>,
}

impl Model {
    /// Compiles nothing if the model itself did not compile.
    pub(crate) fn compile_queries(&mut self, texts: &[QueryText]) -> Vec<Compiled> {
        let mut queries = Vec::new();
        for (index, text) in texts.iter().enumerate() {
            let Some(model) = &mut self.compiled else { break };
            let limits = self.loading.limits(texts.len() - index);
            let compiled = match parse_query(&self.sources, text.span) {
                Ok(query) => model.query_within(&self.sources, &query, &limits),
                Err(errors) => Ok((None, errors)),
            };
            let (query, warnings) = match compiled {
                Ok((Some(query), warnings)) => (Ok(query), self.unreported(warnings)),
                Ok((None, errors)) => (Err(Uncompiled::Faulty(errors)), Vec::new()),
                Err(limit) => (Err(Uncompiled::Stopped(limit)), Vec::new()),
            };
            queries.push(Compiled { text: text.clone(), query, warnings });
        }
        queries
    }

    /// The model's diagnostics under these options. Strict bounds are among them only where they
    /// are refused, and the last then says what can be done.
    pub(crate) fn objections(&self, options: &Options) -> Vec<Diagnostic> {
        let dense = matches!(options.engine, Engine::Auto | Engine::Zones);
        let is_strict = |diagnostic: &Diagnostic| diagnostic.code.class == Class::Strict;
        let mut objections = self.diagnostics.clone();
        objections.retain(|diagnostic| !(is_strict(diagnostic) && dense && options.allow_strict));
        if let Some(last) = objections.iter_mut().rfind(|diagnostic| is_strict(diagnostic)) {
            let mut help = match dense {
                true => "pass `--allow-strict` to verify the model exactly as it is written, in dense time",
                false => "darts and points never take a strict model: pass `--allow-strict` with `--engine zones`",
            }
            .to_owned();
            if self.network().is_some_and(|network| !network.strict_bounds.is_empty()) {
                help += &format!(
                    ",\nor close it with `timedart convert {} --close tighten -o closed.xml`",
                    quoted(&self.name)
                );
            }
            last.help = Some(help);
        }
        objections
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
        let writer = Writer { model: self, network, recorder, wraps, peers: None };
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

/// A word as a shell needs it.
pub(crate) fn quoted(name: &str) -> String {
    let plain =
        !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "/._-+=,".contains(c));
    if plain { name.to_owned() } else { format!("'{}'", name.replace('\'', r"'\''")) }
}

impl Session<'_> {
    /// Makes answers hold a recording in place of their trace.
    #[cfg(feature = "cli")]
    pub(crate) fn folding(mut self) -> Self {
        self.writer.recorder.folds = true;
        self
    }

    /// Shares its searches with the other ranks of a cluster, if there are any.
    #[cfg(feature = "cli")]
    pub(crate) fn leading(self, peers: Option<std::sync::Arc<dyn checker::Peers>>) -> Self {
        let Some(peers) = peers else { return self };
        let writer = Writer { peers: Some(peers.clone()), ..self.writer };
        Session { checker: self.checker.leading(peers), writer }
    }

    /// Takes part in the searches of a cluster's rank 0, which has the same queries.
    #[cfg(feature = "cli")]
    pub(crate) fn serve(
        &self,
        peers: std::sync::Arc<dyn checker::Peers>,
        queries: &[Compiled],
    ) -> Result<(), checker::Failure> {
        let sound: Vec<_> =
            queries.iter().filter_map(|it| it.query.as_ref().ok().cloned()).collect();
        stacker::grow(STACK_BYTES, || self.checker.serve(peers, &sound))
    }

    #[cfg(feature = "cli")]
    pub(crate) fn network(&self) -> &timedart_network::Network {
        self.writer.network
    }

    /// A warning for each place where its arithmetic has wrapped round, and no answer has said so.
    #[cfg(feature = "cli")]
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
        let Model { sources, loading, .. } = self.writer.model;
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
                    Uncompiled::Stopped(limit) => loading.answer(formula(index), "query", *limit),
                };
                give(index, answer);
            }
            answer.into_iter().for_each(|answer| give(next, answer));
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
    #[cfg(feature = "cli")]
    pub(crate) fn flatten(
        &self,
        conditions: &[&timedart_network::Condition],
        most: usize,
    ) -> Result<timedart_product::FlatAutomaton, Box<Answer>> {
        let flat = stacker::grow(STACK_BYTES, || self.checker.flatten(conditions, most));
        flat.map_err(|failure| Box::new(self.writer.failed("", &failure, None)))
    }
}
