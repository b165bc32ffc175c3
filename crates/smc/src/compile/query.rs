//! A statistical query, compiled into what each run must look for.

use timedart_code::{CompiledInteger, RangeTest};
use timedart_network::{
    Condition, Extreme, Mitl, Node, Observed, ProcessId, Question, Relation, RunBound, RunProperty,
};
use timedart_parser::Span;

use super::code::{Compiler, StrictBounds};
use crate::condition::TimedCondition;
use crate::signature::Signature;
use crate::state::Number;
use crate::term::Term;
use crate::time::round_step;
use crate::{Setting, Settings};

/// Unless a discretisation step is given, a bound on time is cut into no more steps than this.
const MOST_SAMPLES: f64 = 20_000.0;

/// Where a run ends, and what is observed until then.
pub(crate) struct Experiment<'n> {
    pub(crate) limit: Limit,
    pub(crate) goal: Goal<'n>,
}

pub(crate) enum Limit {
    Time(f64),
    /// The clock with this index, and the predicate that it is within its bound.
    Clock(usize, Predicate),
    Steps(u64),
    /// The observer ends the run.
    Open,
}

pub(crate) enum Goal<'n> {
    /// `hold U reach`, where a missing `hold` is `true`.
    Reach {
        hold: Option<Predicate>,
        reach: Predicate,
    },
    Always(Predicate),
    Mitl(&'n Mitl, Vec<Predicate>),
    Extreme(Extreme, Quantity),
    Series {
        quantities: Vec<Quantity>,
        filter: Option<Predicate>,
    },
}

pub(crate) struct Predicate {
    pub(crate) condition: TimedCondition,
    pub(crate) reads: Signature,
}

/// An expression whose value is followed.
pub(crate) struct Quantity {
    pub(crate) term: Term,
    pub(crate) reads: Signature,
    /// The clocks among those cells.
    pub(crate) clocks: Signature,
    pub(crate) is_linear: bool,
    pub(crate) span: Span,
    /// Its position in the query's list.
    pub(crate) position: usize,
    /// For `foreach`, the process that it is about.
    pub(crate) subject: Option<Subject>,
}

/// A dynamic process.
pub(crate) struct Subject {
    /// Its position in its pool.
    pub(crate) number: u64,
    pub(crate) is_absent: RangeTest,
}

impl Limit {
    /// The time between two looks at a value or a condition that is not linear in time.
    pub(crate) fn sampling_step(&self, settings: &Settings) -> f64 {
        let step = settings.get(Setting::Discretization);
        round_step(match self {
            Limit::Time(time) if !settings.is_set(Setting::Discretization) => {
                step.max(time / MOST_SAMPLES)
            }
            _ => step,
        })
    }
}

impl Goal<'_> {
    /// Whether it may relate what one dynamic process does at different times.
    pub(crate) fn follows_processes(&self) -> bool {
        match self {
            Goal::Mitl(..) => true,
            Goal::Series { quantities, .. } => quantities.iter().any(|it| it.subject.is_some()),
            _ => false,
        }
    }
}

impl<'n> Compiler<'n> {
    /// The experiments that runs take in turn. Only a comparison has two.
    pub(crate) fn experiments(&mut self, question: &'n Question) -> Vec<Experiment<'n>> {
        match question {
            Question::Probability(property) | Question::Hypothesis(property, ..) => {
                vec![self.property(property)]
            }
            Question::Comparison(left, _, right) => vec![self.property(left), self.property(right)],
            Question::Expectation(bound, extreme, observed) => {
                let goal = Goal::Extreme(*extreme, self.quantity(observed));
                vec![Experiment { limit: self.limit(*bound), goal }]
            }
            Question::Simulation(bound, observed, filter) => {
                let quantities = observed.iter().map(|it| self.quantity(it)).collect();
                let filter = filter.as_ref().map(|filter| self.predicate(&filter.goal));
                vec![Experiment {
                    limit: self.limit(*bound),
                    goal: Goal::Series { quantities, filter },
                }]
            }
        }
    }

    fn property(&mut self, property: &'n RunProperty) -> Experiment<'n> {
        let (limit, goal) = match property {
            RunProperty::Eventually(bound, reach) => {
                (self.limit(*bound), Goal::Reach { hold: None, reach: self.predicate(reach) })
            }
            RunProperty::Until(bound, hold, reach) => {
                let (hold, reach) = (Some(self.predicate(hold)), self.predicate(reach));
                (self.limit(*bound), Goal::Reach { hold, reach })
            }
            RunProperty::Always(bound, claim) => {
                (self.limit(*bound), Goal::Always(self.predicate(claim)))
            }
            RunProperty::Mitl(formula, predicates) => {
                let predicates = predicates.iter().map(|it| self.predicate(it)).collect();
                (
                    formula.horizon().map_or(Limit::Open, Limit::Time),
                    Goal::Mitl(formula, predicates),
                )
            }
        };
        Experiment { limit, goal }
    }

    fn limit(&mut self, bound: RunBound) -> Limit {
        match bound {
            RunBound::Time(time) => Limit::Time(time),
            RunBound::Steps(steps) => Limit::Steps(steps),
            RunBound::Clock(clock, most) => {
                let reads = self.access.of_clock(clock.index());
                let left = Term::Clock(CompiledInteger::Constant(clock.0 as i32));
                let right = Term::Fixed(Number::constant(most));
                let condition = self.compare(left, Relation::LessEqual, right, reads);
                Limit::Clock(clock.index(), Predicate { condition, reads })
            }
        }
    }

    fn predicate(&mut self, condition: &'n Condition) -> Predicate {
        Predicate {
            condition: self.condition(condition, StrictBounds::AsWritten),
            reads: self.access.of([Node::Condition(condition)]).reads,
        }
    }

    fn quantity(&mut self, observed: &'n Observed) -> Quantity {
        let (term, access) =
            (self.term(&observed.value), self.access.of([Node::Real(&observed.value)]));
        let is_linear = term.is_linear();
        let Observed { span, position, process, .. } = *observed;
        let subject = process.map(|process| self.subject(process));
        Quantity {
            term,
            reads: access.reads,
            clocks: access.clocks,
            is_linear,
            span,
            position,
            subject,
        }
    }

    fn subject(&self, id: ProcessId) -> Subject {
        let firsts = self.network.dynamic.iter().map(|template| template.instances[0].process);
        let first = firsts.filter(|&first| first <= id).max().unwrap_or(id);
        let process = self.network.process(id);
        let is_absent = RangeTest::equals(process.location, process.locations.len() as i32 - 1);
        Subject { number: (id.0 - first.0).into(), is_absent }
    }
}
