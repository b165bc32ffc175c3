//! Answers to queries, read off the region graph.

use std::borrow::Cow;
use std::collections::BTreeSet;

use timedart_network::{
    ConcreteState, Condition, Machine, Measure, Network, Quantity, Query, Semantics, Time, Word,
};

use crate::graph::Graph;
use crate::region::Regions;

/// Exact dense-time answers about one network, by plain search of its region graph.
///
/// A query's own bounds may need a finer graph, so each answer is `None` if that is over budget.
///
/// A move that makes a run-time error is left out, so answers are about the runs that make none;
/// [`Self::reaches_fault`] tells whether there was such a move. If so, a predicate that faults, as
/// `deadlock` then can, does not hold, and nor does its negation. Otherwise a run-time error in a
/// query is a panic, as is a false initial invariant.
///
/// A meta variable is part of the state like any other.
#[derive(Clone, Debug)]
pub struct Oracle<'n> {
    network: &'n Network,
    budget: usize,
    graph: Graph,
}

/// How far a target is from the initial state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distance {
    /// The shortest run to the target has this many actions. Delays do not count.
    Actions(usize),
    /// No run reaches the target.
    Unreachable,
}

/// The answer to a `sup` or an `inf`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extremum {
    /// No state satisfies the predicate.
    NoState,
    /// The least upper or greatest lower bound.
    Bound {
        /// The bound.
        value: i32,
        /// Whether no state has that very value.
        strict: bool,
    },
    /// The clock is above the cap: in some state for `sup`, in all of them for `inf`.
    BeyondCap,
}

impl<'n> Oracle<'n> {
    /// Explores a network, unless it reaches more than `budget` regions.
    pub fn new(network: &'n Network, budget: usize) -> Option<Self> {
        let graph = Graph::explore(network, Regions::new(network), budget)?;
        Some(Oracle { network, budget, graph })
    }

    /// Whether some run makes a run-time error.
    pub fn reaches_fault(&self) -> bool {
        self.graph.has_fault()
    }

    /// The reachable discrete states, with the bits of meta variables cleared.
    pub fn discrete_states(&self) -> BTreeSet<Vec<Word>> {
        let significant = self.network.memory.significant();
        let masked = |point: &ConcreteState| {
            point.discrete.iter().zip(significant).map(|(a, b)| a & b).collect()
        };
        self.graph.points.iter().map(masked).collect()
    }

    /// One state of each reachable region, and a semantics that has their unit of time.
    pub fn states(&self) -> (impl Iterator<Item = &ConcreteState>, Semantics<'n>) {
        (self.graph.points.iter(), Semantics::new(self.network, self.graph.regions.unit()))
    }

    /// Whether a query is satisfied. One that asks for values always is: see [`Self::extremum`].
    pub fn satisfies(&self, query: &Query) -> Option<bool> {
        let regions = self.graph.regions.clone();
        Some(match query {
            Query::Possibly(target) => self.fewest_actions(target)? != Distance::Unreachable,
            Query::Invariantly(safe) => {
                self.fewest_actions(&safe.negated())? == Distance::Unreachable
            }
            Query::PotentiallyAlways(stays) => {
                let (graph, [inside]) = self.mark(regions, [stays])?;
                graph.can_stay(inside)[0]
            }
            Query::Eventually(goal) => {
                !self.satisfies(&Query::PotentiallyAlways(goal.negated()))?
            }
            Query::LeadsTo(trigger, goal) => {
                let (graph, [triggers, misses]) = self.mark(regions, [trigger, &goal.negated()])?;
                !triggers.into_iter().zip(graph.can_stay(misses)).any(|(from, stays)| from && stays)
            }
            Query::Measure(..) => true,
        })
    }

    /// The fewest actions that lead to a target.
    pub fn fewest_actions(&self, target: &Condition) -> Option<Distance> {
        let (graph, [targets]) = self.mark(self.graph.regions.clone(), [target])?;
        Some(graph.fewest_actions(&targets).map_or(Distance::Unreachable, Distance::Actions))
    }

    /// The `sup` or `inf` of a quantity where a predicate holds. Clocks are measured up to `cap`.
    ///
    /// # Panics
    /// On [`Measure::Bounds`].
    pub fn extremum(
        &self,
        measure: Measure,
        predicate: &Condition,
        quantity: &Quantity,
        cap: u32,
    ) -> Option<Extremum> {
        let mut regions = self.graph.regions.clone();
        if let Quantity::Clock(place) = quantity {
            regions.admit_bound(self.network, place, cap);
        }
        let (graph, [counted]) = self.mark(regions, [predicate])?;
        let unit = graph.regions.unit();
        let points = graph.points.iter().zip(counted).filter(|(_, counted)| *counted);
        let values = points.map(|(point, _)| self.ticks(quantity, point, unit));
        let (ticks, rounding) = match measure {
            Measure::Sup => (values.max(), unit - 1),
            Measure::Inf => (values.min(), 0),
            Measure::Bounds => panic!("`bounds` is not one extremum"),
        };
        Some(match (ticks, quantity) {
            (None, _) => Extremum::NoState,
            (Some(ticks), Quantity::Clock(_)) if ticks > Time::from(cap) * unit => {
                Extremum::BeyondCap
            }
            (Some(ticks), _) => Extremum::Bound {
                value: (ticks + rounding).div_euclid(unit) as i32,
                strict: ticks % unit != 0,
            },
        })
    }

    fn ticks(&self, quantity: &Quantity, point: &ConcreteState, unit: Time) -> Time {
        let mut machine = Machine::new(self.network);
        machine.state.clone_from(&point.discrete);
        match quantity {
            Quantity::Integer(expr) => machine.evaluate(expr).map(|value| Time::from(value) * unit),
            Quantity::Clock(place) => machine.clock(place).map(|clock| point.clocks[clock.index()]),
        }
        .expect("the query has no run-time error")
    }

    /// A graph that is fine enough for the conditions, and at which of its points each holds.
    fn mark<const N: usize>(
        &self,
        mut regions: Regions,
        conditions: [&Condition; N],
    ) -> Option<(Cow<'_, Graph>, [Vec<bool>; N])> {
        conditions.iter().for_each(|condition| regions.admit_differences(self.network, condition));
        let mut semantics = Semantics::new(self.network, regions.unit());
        let mut graph = Cow::Borrowed(&self.graph);
        let excused = self.reaches_fault();
        loop {
            let marks = conditions.map(|condition| {
                let holds = graph.points.iter().map(|point| semantics.holds(condition, point));
                let holds = holds.map(|holds| if excused { holds.or(Ok(false)) } else { holds });
                holds.collect::<Result<Vec<_>, _>>()
            });
            regions.admit_bounds(semantics.largest_bounds());
            if regions == graph.regions {
                let marks = marks.map(|marks| marks.expect("the query has no run-time error"));
                return Some((graph, marks));
            }
            graph = Cow::Owned(Graph::explore(self.network, regions, self.budget)?);
            regions = graph.regions.clone();
        }
    }
}
