//! The crate's entry point: verifying queries, exploring, measuring coverage, simulating and
//! flattening.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use timedart_network::Condition;
use timedart_product::{Automaton, FlatAutomaton};

use crate::agenda::Agenda;
use crate::answer::{Answer, Event, Failure, Progress, Statistics};
use crate::distributed::{PartitionHost, SearchDistributor};
use crate::options::Options;
use crate::property::Property;
use crate::query::{CoverageApproximations, CoverageRequest, QueryContext, QueryProcedure};

/// Answers questions about one automaton.
pub struct Checker<'n> {
    automaton: Automaton<'n>,
    options: Options,
    distributor: Option<Arc<dyn SearchDistributor>>,
}

impl<'n> Checker<'n> {
    /// A checker that has not searched yet.
    pub fn new(automaton: Automaton<'n>, options: Options) -> Self {
        Checker { automaton, options, distributor: None }
    }

    /// The automaton that the checker searches.
    pub fn automaton(&self) -> &Automaton<'n> {
        &self.automaton
    }

    /// Answers each query exactly once, as soon as it can and so in any order. Queries that can share
    /// a search do. The work is done as the events are asked for.
    ///
    /// ```
    /// use timedart_checker::{Checker, Event, Options, Outcome};
    ///
    /// let text = "process P() { state a, b; init a; trans a -> b { }; } system P;";
    /// let mut sources = timedart_parser::Sources::new();
    /// let file = sources.add("model.xta", text.into())?;
    /// let (document, _) = timedart_parser::parse_model(&mut sources, file);
    /// let mut model = timedart_network::compile(&sources, &document, &[]).0.expect("a valid model");
    /// let formula = sources.add_formula("query", "E<> P.b").expect("a formula");
    /// let query = timedart_parser::parse_query(&sources, formula.span).expect("valid syntax");
    /// let query = model.query(&sources, &query).expect("a valid query");
    ///
    /// let checker = Checker::new(timedart_product::Automaton::new(model.network()), Options::default());
    /// for event in checker.verify(vec![query]) {
    ///     match event {
    ///         Event::Progress(progress) => println!("{} states", progress.statistics.stored),
    ///         Event::Answer { answer, .. } => assert_eq!(answer.outcome, Ok(Outcome::Satisfied)),
    ///     }
    /// }
    /// # Ok::<(), timedart_parser::Diagnostic>(())
    /// ```
    pub fn verify(&self, queries: Vec<impl Into<Property>>) -> impl Iterator<Item = Event> {
        Agenda::of_queries(self.context(queries.into_iter().map(Into::into).collect()))
    }

    /// The answers to some queries, in their order.
    pub fn answers(&self, queries: &[impl Into<Property> + Clone]) -> Vec<Answer> {
        in_order(self.verify(queries.to_vec()))
    }

    /// Searches the whole state space, with no reduction unless the options ask for one. The last
    /// event is the only answer.
    pub fn exploration(&self) -> impl Iterator<Item = Event> {
        Agenda::of_procedure(self.context(Vec::new()), QueryProcedure::Explore)
    }

    /// The answer of an [exploration](Self::exploration).
    pub fn explore(&self) -> Answer {
        in_order(self.exploration()).remove(0)
    }

    /// Searches the whole state space with no reduction, for the parts of the model that occur in it.
    ///
    /// `guards` has, for each edge, conditions that its guard implies, such as its conjuncts. Their
    /// truth is [recorded](crate::GuardTruth) too, to tell why an edge never fires.
    pub fn coverage(
        &self,
        guards: Vec<Vec<Condition>>,
        mut progress: impl FnMut(&Progress),
    ) -> (Answer, CoverageApproximations) {
        assert_eq!(guards.len(), self.automaton.network().edges.len());
        let request = Rc::new(CoverageRequest { guards, bounds: Default::default() });
        let procedure = QueryProcedure::Cover(request.clone());
        for event in Agenda::of_procedure(self.context(Vec::new()), procedure) {
            match event {
                Event::Progress(so_far) => progress(&so_far),
                Event::Answer { answer, .. } => return (*answer, request.bounds.take()),
            }
        }
        unreachable!("a procedure ends with its answer")
    }

    /// One random run of at most the given number of steps. It ends early in a deadlock or a run-time error.
    pub fn simulate(&self, steps: usize) -> Answer {
        let context = self.context(Vec::new());
        in_order(Agenda::of_procedure(context, QueryProcedure::Simulate(steps))).remove(0)
    }

    /// Builds the reachable part of the automaton, with each condition evaluated in each of its
    /// discrete states. `progress` is told the size of the search after each slice of work.
    ///
    /// # Errors
    ///
    /// The automaton has more than `most` discrete states, or a limit or a run-time error was met.
    pub fn flatten(
        &self,
        conditions: &[&Condition],
        most: usize,
        progress: impl FnMut(&Statistics),
    ) -> Result<FlatAutomaton, Failure> {
        let context = self.context(Vec::new());
        context.grant(self.options.limits_of_one_search(), Duration::ZERO);
        context.flatten(conditions, most, progress)
    }

    /// The same checker as rank 0 of a cluster, which shares its exhaustive searches with the others.
    pub fn distributed(self, distributor: Arc<dyn SearchDistributor>) -> Self {
        Checker { distributor: Some(distributor), ..self }
    }

    /// Makes this checker a follower in a cluster: calls `serve` with the means to take part in the
    /// searches that rank 0 runs for these queries. For an exploration, pass no queries.
    pub fn host_partitions<T>(
        &self,
        queries: &[Property],
        serve: impl FnOnce(&PartitionHost) -> T,
    ) -> T {
        PartitionHost::with(&self.automaton, &self.options, queries, serve)
    }

    fn context(&self, queries: Vec<Property>) -> Rc<QueryContext<'_>> {
        QueryContext::new(&self.automaton, &self.options, self.distributor.as_deref(), queries)
    }
}

fn in_order(events: impl Iterator<Item = Event>) -> Vec<Answer> {
    let mut answers = BTreeMap::new();
    for event in events {
        if let Event::Answer { query, answer } = event {
            answers.insert(query, *answer);
        }
    }
    answers.into_values().collect()
}
