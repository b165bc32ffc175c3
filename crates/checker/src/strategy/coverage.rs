//! Exhaustive search that records which locations, edges, channels and values occur.
//!
//! An edge is recorded when it yields a successor, before the passed-waiting list can discard that
//! successor as covered. A state that is discarded hides no edge either: the state that covers it
//! simulates it, and so takes the same edges.

use timedart_network::{EdgeId, Network, Word};
use timedart_product::{ActionId, ClockFormula, PredicateEvaluator, PredicateId, SuccessorError};

use super::exhaustive::{PassedWaitingLoop, StateVisitor, VisitedStates};
use super::{Finding, Findings, StateSpaceSeen, Strategy, WorkSlice};
use crate::answer::{DistinctValues, Statistics};
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::coverage::{Coverage, CoverageLog};
use crate::expander::Successor;
use crate::goal::{GoalId, Objective, ObservedValues};
use crate::job::{ParentLinks, StrategySetup};
use crate::space::ValuationSets;
use crate::threads::lock;

/// The passed-waiting loop, which writes to the [`CoverageLog`] of its goal after each slice.
pub(crate) struct CoverageSearch<'j> {
    setup: StrategySetup<'j>,
    states: PassedWaitingLoop<'j, CoverageVisitor<'j>>,
    log_bytes: usize,
}

/// Records the locations, edges, channels and values that one thread's states use.
struct CoverageVisitor<'j> {
    network: &'j Network,
    log: &'j CoverageLog<'j>,
    reader: PredicateEvaluator<'j>,
    found: Coverage,
    /// The actions that have given a successor while the current states were expanded. The visit to
    /// those states follows, and records their edges.
    taken: Vec<ActionId>,
    /// The discrete state whose values were recorded last. It is empty at first.
    previous: Vec<Word>,
}

fn log_of<'j>(setup: &StrategySetup<'j>) -> &'j CoverageLog<'j> {
    match setup.job.goals.only().goal.objective {
        Objective::Cover(log) => log,
        _ => unreachable!("the plan has this strategy only for a goal of coverage"),
    }
}

impl<'j> CoverageSearch<'j> {
    pub(crate) fn new(setup: StrategySetup<'j>, budget: &Budget) -> SearchResult<Self> {
        let states =
            PassedWaitingLoop::new(setup.clone(), ParentLinks::None, CoverageVisitor::new, budget)?;
        Ok(CoverageSearch { setup, states, log_bytes: 0 })
    }
}

impl Strategy for CoverageSearch<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Findings> {
        let slice = &WorkSlice { budget: slice.budget.less(self.log_bytes), ..*slice };
        self.states.add_workers(slice, CoverageVisitor::new);
        let outcome = self.states.run(slice);
        let log = log_of(&self.setup);
        let mut found = lock(&log.found);
        self.states.visitors().for_each(|visitor| found.absorb(&mut visitor.found));
        self.log_bytes = found.bytes();

        let values = ObservedValues { inexact: self.states.inexact(), ..Default::default() };
        let finding = match (self.states.error(), outcome) {
            (Some(error), _) => Finding::Fault(error.fault.clone(), None),
            (None, Err(stop)) => return Err(stop),
            _ if self.states.is_idle() => Finding::Recorded(
                values,
                StateSpaceSeen::Whole(self.states.locations(&slice.budget)),
            ),
            _ if log.upper_bound.is_some_and(|all| found.agrees_with(all)) => {
                Finding::Recorded(values, StateSpaceSeen::Part)
            }
            _ => return Ok(Findings::new()),
        };
        Ok(vec![(GoalId(0), finding)])
    }

    fn counters(&self) -> SearchCounters {
        let counters = self.states.counters();
        SearchCounters { bytes: counters.bytes + self.log_bytes as i64, ..counters }
    }

    fn statistics(&self) -> Statistics {
        self.setup.statistics(&self.counters())
    }

    fn widest_variables(&self) -> Vec<DistinctValues> {
        self.states.widest_variables()
    }
}

impl<'j> CoverageVisitor<'j> {
    fn new(setup: &StrategySetup<'j>) -> Self {
        let (network, log) = (setup.job.automaton.network(), log_of(setup));
        CoverageVisitor {
            network,
            log,
            reader: log.predicates.reader(&setup.abstraction.assumptions, setup.job.cancel),
            found: Coverage::empty(network, log.guards.iter().map(|it| it.conjuncts.len())),
            taken: Vec::new(),
            previous: Vec::new(),
        }
    }

    fn record_steps(&mut self, visited: &VisitedStates) {
        for action in self.taken.drain(..) {
            let edges = visited.successors.edges(action);
            for &id in edges {
                if !std::mem::replace(&mut self.found.edges[id.index()], true) {
                    let edge = self.network.edge(id);
                    self.found.locations[edge.process.index()][edge.target as usize] = true;
                    let guard = &mut self.found.guards[id.index()];
                    guard.alone.fill(true);
                    guard.together = guard.alone.len();
                }
            }
            if let Some(channel) = visited.successors.channel(action) {
                self.found.add_channel(channel, edges);
            }
        }
    }

    /// Records the values of all variables in a discrete state. Consecutive states are mostly
    /// alike, so only the values that differ from the previous state's are inserted.
    fn record_values(&mut self, state: &[Word]) {
        for (variable, values) in self.network.variables.iter().zip(&mut self.found.values) {
            let value = variable.field.get(state);
            if self.previous.is_empty() || variable.field.get(&self.previous) != value {
                values.insert(value..=value);
            }
        }
        state.clone_into(&mut self.previous);
    }

    /// Tests the conjuncts of a guard that has not yet been seen true as a whole.
    fn record_guard(&mut self, edge: EdgeId, visited: &VisitedStates) -> SearchResult {
        let log = self.log;
        let may_hold = |formula: &ClockFormula| -> SearchResult<bool> {
            Ok(visited.states.find(formula, visited.budget)?.is_some())
        };
        // The conjunction of the guard's conjuncts up to the current one. It becomes `None` once
        // they cannot all hold in these states.
        let mut leading = Some(ClockFormula::from(true));
        for (index, &conjunct) in log.guards[edge.index()].conjuncts.iter().enumerate() {
            let is_known = self.found.guards[edge.index()].alone[index];
            if is_known && leading.is_none() {
                continue;
            }
            let formula = self.weakened(conjunct, visited)?;
            let truth = &mut self.found.guards[edge.index()];
            truth.alone[index] = is_known || may_hold(&formula)?;
            if let Some(joined) = leading.take().map(|leading| leading.and(formula))
                && may_hold(&joined)?
            {
                truth.together = truth.together.max(index + 1);
                leading = Some(joined);
            }
        }
        Ok(())
    }

    /// Over-approximates a conjunct of a guard by a formula that can be tested on the visited
    /// states: a constraint that their L and U bounds do not preserve counts as true.
    ///
    /// The model may never evaluate the conjunct in this state, so it can make a run-time error or
    /// exceed the guessed clock bounds without the model doing so. It then counts as true.
    fn weakened(
        &mut self,
        conjunct: PredicateId,
        visited: &VisitedStates,
    ) -> SearchResult<ClockFormula> {
        let (state, context) = (visited.successors.state(), visited.successors.context());
        let mut no_deadlock = || Ok::<_, Box<SuccessorError>>(false.into());
        match self.reader.predicate(conjunct, state, &mut no_deadlock) {
            Ok(predicate) => Ok(predicate.formula.map(&|atom| {
                atom.single().filter(|&it| context.keeps(it)).map_or(true.into(), Into::into)
            })),
            Err(error) if matches!(*error, SuccessorError::Cancelled(_)) => Err(error.into()),
            Err(_) => Ok(true.into()),
        }
    }
}

impl StateVisitor for CoverageVisitor<'_> {
    #[inline]
    fn note_successor(&mut self, successor: &Successor) {
        let action = successor.via.action;
        // A point also has a successor by a delay, which has no edges.
        if !successor.transition.edges.is_empty() && self.taken.last() != Some(&action) {
            self.taken.push(action);
        }
    }

    fn visit(&mut self, visited: VisitedStates) -> SearchResult {
        self.record_steps(&visited);
        let state = visited.successors.state();
        if !visited.again {
            self.record_values(state);
        }
        for (index, process) in self.network.processes.iter().enumerate() {
            let location = process.location.get(state) as usize;
            self.found.locations[index][location] = true;
            for &edge in &process.locations[location].edges {
                let truth = &self.found.guards[edge.index()];
                if truth.together < truth.alone.len()
                    && (!visited.again || self.log.guards[edge.index()].is_timed)
                {
                    self.record_guard(edge, &visited)?;
                }
            }
        }
        Ok(())
    }

    fn has_news(&self) -> bool {
        false
    }
}
