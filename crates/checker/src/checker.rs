//! The questions that the crate answers.

use std::sync::Arc;
use std::time::Duration;

use timedart_network::{Condition, Query};
use timedart_product::{Automaton, BoundsPrecision, FlatAutomaton, SearchAbstraction};

use crate::answer::{Answer, Failure, Method, Outcome, Progress, Remarks, Statistics, Unsettled};
use crate::budget::SearchStop;
use crate::cluster::{self, Crew, Peers};
use crate::expander::IntegerFallback;
use crate::goal::{Goal, Objective, ObservedValues};
use crate::job::{SearchSettings, StrategySetup};
use crate::options::{Engine, Options, Reduce, Reductions, Search};
use crate::query::{self, Searcher};
use crate::space::Representation;
use crate::store::ZoneMerging;
use crate::strategy::{self, Finding};

/// A simulation walks for this fraction of its time.
const WALKING_SHARE: u32 = 8;

/// Answers questions about one automaton.
pub struct Checker<'n> {
    automaton: Automaton<'n>,
    options: Options,
    progress: Option<Progress>,
    peers: Option<Arc<dyn Peers>>,
}

impl<'n> Checker<'n> {
    /// A checker that has not searched yet.
    pub fn new(automaton: Automaton<'n>, options: Options) -> Self {
        Checker { automaton, options, progress: None, peers: None }
    }

    /// The same, telling how far its long searches have come.
    pub fn with_progress(self, progress: Option<Progress>) -> Self {
        Checker { progress, ..self }
    }

    /// The same as rank 0 of a cluster, whose other ranks share its exhaustive searches. For each
    /// question that it is asked, each of those must call [`serve`](Self::serve) once.
    pub fn leading(self, peers: Arc<dyn Peers>) -> Self {
        Checker { peers: Some(peers), ..self }
    }

    /// Searches as rank 0 says, until that has answered the same queries of the same network. For
    /// exploring there are none.
    pub fn serve(&self, peers: Arc<dyn Peers>, queries: &[Query]) -> Result<(), Failure> {
        cluster::serve(&Searcher::new(&self.automaton, &self.options, &|_| {}), peers, queries)
    }

    fn crew(&self, queries: &[Query]) -> Option<Crew> {
        self.peers.clone().map(|peers| Crew::new(peers, queries))
    }

    /// Answers each query once, with its position. They come in order, except that none is kept back
    /// for long. Those that can share a search do.
    pub fn verify(&self, queries: &[Query], give: impl FnMut(usize, Answer)) {
        self.verify_with(queries, give, || {});
    }

    /// The same for a caller that has answers of its own to put in order. `overdue` is called
    /// whenever those have waited long enough.
    pub fn verify_with(
        &self,
        queries: &[Query],
        mut give: impl FnMut(usize, Answer),
        overdue: impl Fn(),
    ) {
        let (Checker { automaton, options, progress, .. }, crew) = (self, self.crew(queries));
        query::verify(automaton, options, progress.as_ref(), crew, queries, &mut give, &overdue);
    }

    /// The answers to some queries, in order.
    pub fn answers(&self, queries: &[Query]) -> Vec<Answer> {
        let mut answers = std::collections::BTreeMap::new();
        self.verify(queries, |index, answer| _ = answers.insert(index, answer));
        answers.into_values().collect()
    }

    /// Searches the whole state space, with no reduction unless the options ask for one.
    pub fn explore(&self) -> Answer {
        self.searching(|searcher| {
            let reduce = self.options.reduce.unwrap_or(Reduce::Only(Reductions::NONE));
            let settings = SearchSettings {
                search: Search::Exhaustive,
                reduce,
                ..SearchSettings::new(&self.options)
            };
            let (nowhere, budget) = (Condition::TRUE.negated(), searcher.whole_budget());
            let goal = Goal::new(&nowhere, Objective::Fault);
            let settled = searcher.run_one(goal, settings, &budget);
            match settled.result {
                Ok(Finding::Recorded(..)) if searcher.has_stopwatches() => searcher.counted(
                    goal,
                    settled.answer(Ok(Outcome::Satisfied)),
                    settings,
                    &budget,
                ),
                Ok(Finding::Recorded(..)) => settled.answer(Ok(Outcome::Satisfied)),
                _ => searcher.failed(settled, &[goal], &budget),
            }
        })
    }

    /// One random run of at most so many steps. It ends early in a deadlock or a run-time error.
    pub fn simulate(&self, steps: usize) -> Answer {
        self.searching(|searcher| {
            let (budget, job) =
                (searcher.whole_budget(), searcher.job([], SearchSettings::new(&self.options)));
            let mut assumptions = searcher.assumptions(&budget);
            let (outcome, witness) = loop {
                let bounds = Arc::new(self.automaton.bounds(
                    &assumptions,
                    BoundsPrecision::Reachability,
                    &[],
                    &[],
                ));
                let abstraction = SearchAbstraction {
                    assumptions: Arc::new(assumptions.clone()),
                    bounds,
                    reductions: Arc::default(),
                };
                let setup = StrategySetup {
                    job: &job,
                    abstraction,
                    kind: Representation::Zones,
                    fallback: IntegerFallback::None,
                    merging: ZoneMerging::Exact,
                };
                // The caller needs most of the time, to check the run and to write it.
                let time = self.options.timeout.map_or(Duration::MAX, |it| it / WALKING_SHARE);
                match strategy::simulate(&setup, steps, &budget.at_most(time)).map_err(|it| *it) {
                    Ok((witness, failure)) => {
                        let failure = failure.map(|failure| budget.explain(failure));
                        break (failure.map_or(Ok(Outcome::Satisfied), Err), Some(witness));
                    }
                    Err(SearchStop::Refine(refinement)) => assumptions.refine(refinement),
                    Err(SearchStop::Failed(failure)) => break (Err(budget.explain(failure)), None),
                    Err(SearchStop::Unsuited) => unreachable!("a walk has no engine to give way"),
                }
            };
            let explored = witness.as_ref().map_or(0, |witness| witness.run.steps.len() as u64);
            let (method, strategy, elapsed) = (Method::Points, Search::Random, budget.elapsed());
            let statistics = Statistics {
                method,
                strategy,
                explored,
                discovered: explored,
                elapsed,
                ..Statistics::default()
            };
            Answer { outcome, statistics, witness: witness.map(Ok), remarks: Remarks::default() }
        })
    }

    /// Builds the reachable part of the automaton whole, with each condition in each discrete state,
    /// unless it has more than `most` of those.
    pub fn flatten(
        &self,
        conditions: &[&Condition],
        most: usize,
    ) -> Result<FlatAutomaton, Failure> {
        if self.automaton.network().has_stopwatches() {
            return Err(Unsettled::Unsupported("flat automata").into());
        }
        self.searching(|searcher| {
            let mut settings = SearchSettings {
                search: Search::Exhaustive,
                ..SearchSettings::new(&self.options).unreduced().alone()
            };
            // A gap between two differences can be a discrete state that whole times never reach.
            if !self.automaton.flattens_in_integer_time() {
                settings = SearchSettings {
                    engine: Engine::Zones,
                    precision: BoundsPrecision::Reachability,
                    ..settings
                };
            }
            let (everywhere, budget) = (Condition::TRUE, searcher.whole_budget());
            loop {
                let (abstraction, reached) = match searcher
                    .run_one(
                        Goal::new(&everywhere, Objective::States(most, conditions)),
                        settings,
                        &budget,
                    )
                    .result?
                {
                    Finding::Recorded(ObservedValues { states: Some(states), .. }, _) => states,
                    Finding::Fault(fault, _) => return Err(Failure::Fault(fault)),
                    finding => unreachable!("a search of all states cannot end in {finding:?}"),
                };
                let flat = self.automaton.extract(
                    &abstraction,
                    reached.into_iter().collect(),
                    conditions,
                    searcher.watchdog.cancel(),
                );
                match flat.map_err(|halt| *Box::<SearchStop>::from(halt)) {
                    Ok(flat) => return Ok(flat),
                    Err(SearchStop::Refine(refinement)) => searcher
                        .assumptions
                        .borrow_mut()
                        .iter_mut()
                        .for_each(|it| it.refine(refinement)),
                    Err(SearchStop::Failed(failure)) => return Err(budget.explain(failure)),
                    Err(SearchStop::Unsuited) => {
                        unreachable!("building an automaton has no engine to give way")
                    }
                }
            }
        })
    }

    fn searching<T>(&self, search: impl FnOnce(&Searcher) -> T) -> T {
        let heartbeat = |size: Option<&Statistics>| {
            _ = size.zip(self.progress.as_ref()).inspect(|(size, progress)| progress(size))
        };
        search(&Searcher::new(&self.automaton, &self.options, &heartbeat).with_crew(self.crew(&[])))
    }
}
