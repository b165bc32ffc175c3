//! A statistical query, compiled into what each run must look for.

use timedart_code::{CompiledInteger, RangeTest};
use timedart_network::{
    Condition, Extreme, Mitl, Node, Observed, ProcessId, Question, Relation, RunBound, RunProperty,
};
use timedart_parser::Span;

use super::code::{Compiler, StrictBounds};
use crate::condition::TimedCondition;
use crate::signature::CellSignature;
use crate::state::CompiledNumber;
use crate::term::Term;
use crate::time::round_step;
use crate::{Setting, Settings};

/// Unless a discretisation step is given, a bound on time is cut into no more steps than this.
const MOST_SAMPLES: f64 = 20_000.0;

/// Where a run ends, and what is observed until then.
pub(crate) struct CompiledRunQuery<'n> {
    pub(crate) limit: RunLimit,
    pub(crate) goal: ObservationGoal<'n>,
}

/// Where a run ends.
pub(crate) enum RunLimit {
    Time(f64),
    /// The clock with this index, and the predicate that it is within its bound.
    Clock(usize, Predicate),
    Steps(u64),
    /// There is no bound, as for a formula of MITL with `X`. Only the observer ends the run.
    Open,
}

/// What is observed along a run.
pub(crate) enum ObservationGoal<'n> {
    /// `hold U reach`, where a missing `hold` is `true`.
    Reach {
        hold: Option<Predicate>,
        reach: Predicate,
    },
    Always(Predicate),
    Mitl(&'n Mitl, Vec<Predicate>),
    Extreme(Extreme, ObservedExpression),
    Series {
        quantities: Vec<ObservedExpression>,
        filter: Option<Predicate>,
    },
}

/// A condition in a query, and the cells that it reads.
pub(crate) struct Predicate {
    pub(crate) condition: TimedCondition,
    pub(crate) reads: CellSignature,
}

/// An expression whose value is followed.
pub(crate) struct ObservedExpression {
    pub(crate) term: Term,
    pub(crate) reads: CellSignature,
    /// The clocks among the cells that the expression reads.
    pub(crate) clocks: CellSignature,
    pub(crate) is_linear: bool,
    pub(crate) span: Span,
    /// The expression's position in the query's list.
    pub(crate) position: usize,
    /// For `foreach`, the process that the expression is about.
    pub(crate) dynamic_process: Option<DynamicProcess>,
}

/// One process of the pool of a dynamic template.
pub(crate) struct DynamicProcess {
    /// The process's position in its pool.
    pub(crate) number: u64,
    pub(crate) is_absent: RangeTest,
}

impl RunLimit {
    /// The time between two evaluations of a value or a condition that is not linear in time.
    pub(crate) fn sampling_step(&self, settings: &Settings) -> f64 {
        let step = settings.get(Setting::Discretization);
        round_step(match self {
            RunLimit::Time(time) if !settings.is_set(Setting::Discretization) => {
                step.max(time / MOST_SAMPLES)
            }
            _ => step,
        })
    }
}

impl ObservationGoal<'_> {
    /// Whether the query follows single dynamic processes through time. A new process must then not
    /// take the slot of one that has ended.
    pub(crate) fn follows_processes(&self) -> bool {
        match self {
            ObservationGoal::Mitl(..) => true,
            ObservationGoal::Series { quantities, .. } => {
                quantities.iter().any(|it| it.dynamic_process.is_some())
            }
            _ => false,
        }
    }
}

impl<'n> Compiler<'n> {
    /// The experiments that runs take in turn. Only a comparison has two.
    pub(crate) fn experiments(&mut self, question: &'n Question) -> Vec<CompiledRunQuery<'n>> {
        match question {
            Question::Probability(property) | Question::Hypothesis(property, ..) => {
                vec![self.property(property)]
            }
            Question::Comparison(left, _, right) => vec![self.property(left), self.property(right)],
            Question::Expectation(bound, extreme, observed) => {
                let goal = ObservationGoal::Extreme(*extreme, self.quantity(observed));
                vec![CompiledRunQuery { limit: self.limit(*bound), goal }]
            }
            Question::Simulation(bound, observed, filter) => {
                let quantities = observed.iter().map(|it| self.quantity(it)).collect();
                let filter = filter.as_ref().map(|filter| self.predicate(&filter.goal));
                vec![CompiledRunQuery {
                    limit: self.limit(*bound),
                    goal: ObservationGoal::Series { quantities, filter },
                }]
            }
        }
    }

    fn property(&mut self, property: &'n RunProperty) -> CompiledRunQuery<'n> {
        let (limit, goal) = match property {
            RunProperty::Eventually(bound, reach) => (
                self.limit(*bound),
                ObservationGoal::Reach { hold: None, reach: self.predicate(reach) },
            ),
            RunProperty::Until(bound, hold, reach) => {
                let (hold, reach) = (Some(self.predicate(hold)), self.predicate(reach));
                (self.limit(*bound), ObservationGoal::Reach { hold, reach })
            }
            RunProperty::Always(bound, claim) => {
                (self.limit(*bound), ObservationGoal::Always(self.predicate(claim)))
            }
            RunProperty::Mitl(formula, predicates) => {
                let predicates = predicates.iter().map(|it| self.predicate(it)).collect();
                (
                    formula.horizon().map_or(RunLimit::Open, RunLimit::Time),
                    ObservationGoal::Mitl(formula, predicates),
                )
            }
        };
        CompiledRunQuery { limit, goal }
    }

    fn limit(&mut self, bound: RunBound) -> RunLimit {
        match bound {
            RunBound::Time(time) => RunLimit::Time(time),
            RunBound::Steps(steps) => RunLimit::Steps(steps),
            RunBound::Clock(clock, most) => {
                let reads = self.access.of_clock(clock.index());
                let left = Term::Clock(CompiledInteger::Constant(clock.0 as i32));
                let right = Term::Fixed(CompiledNumber::constant(most));
                let condition = self.compare(left, Relation::LessEqual, right, reads);
                RunLimit::Clock(clock.index(), Predicate { condition, reads })
            }
        }
    }

    fn predicate(&mut self, condition: &'n Condition) -> Predicate {
        Predicate {
            condition: self.condition(condition, StrictBounds::AsWritten),
            reads: self.access.of([Node::Condition(condition)]).reads,
        }
    }

    fn quantity(&mut self, observed: &'n Observed) -> ObservedExpression {
        let (term, access) =
            (self.term(&observed.value), self.access.of([Node::Real(&observed.value)]));
        let is_linear = term.is_linear();
        let Observed { span, position, process, .. } = *observed;
        let dynamic_process = process.map(|process| self.dynamic_process(process));
        ObservedExpression {
            term,
            reads: access.reads,
            clocks: access.clocks,
            is_linear,
            span,
            position,
            dynamic_process,
        }
    }

    fn dynamic_process(&self, id: ProcessId) -> DynamicProcess {
        let firsts = self.network.dynamic.iter().map(|template| template.instances[0].process);
        let first = firsts.filter(|&first| first <= id).max().unwrap_or(id);
        let process = self.network.process(id);
        let is_absent = RangeTest::equals(process.location, process.locations.len() as i32 - 1);
        DynamicProcess { number: (id.0 - first.0).into(), is_absent }
    }
}
