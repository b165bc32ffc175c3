//! Delays for a path on which clocks stand still.
//!
//! A stopwatch's value is the sum of the stretches in which it has run, so a bound on it is a linear
//! inequality over the times of the instants. Zones cover more than the runs, and there may be no solution.

use std::collections::BTreeSet;

use timedart_network::{ClockId, Ending, Reset, Run, RunStep};
use timedart_product::{Bound, BoundSide, Constraint, DifferenceConstraint};

use super::{Instant, Path, part};
use crate::answer::{Failure, Unsettled};
use crate::budget::{Budget, SearchResult};
use crate::solver::{ConvexParts, ConvexSet};
use crate::trace::linear::{Inequality, Schedule, Terms, solve};

/// The convex parts of the last condition that are tried.
const MOST_CASES: usize = 64;

/// The inequalities of a path so far.
struct System {
    now: usize,
    watches: Vec<Watch>,
    inequalities: Vec<Inequality>,
    bytes: usize,
}

/// A clock since its last reset. Its value never falls, so most of the bounds on it follow from others.
#[derive(Clone)]
struct Watch {
    value: Value,
    /// The tightest lower bound that it has met.
    lower: Bound,
    /// The upper bounds that no later one implies, each with the value that it bounds.
    uppers: Vec<(Bound, Value)>,
}

/// A constant plus the lengths of some stretches of time.
#[derive(Clone, Default)]
struct Value {
    constant: i64,
    intervals: Vec<(usize, usize)>,
}

/// One convex part of a formula. Only a solver can tell whether the path can end in it.
#[derive(Clone, Default)]
struct Case(Vec<DifferenceConstraint>);

impl Path {
    /// A run along it. A loop is taken twice, and the second round must leave the clocks as it finds them.
    pub(super) fn run_with_stopwatches(&self, budget: &Budget) -> SearchResult<Run> {
        let (last, before) = self.instants.split_last().ok_or(Failure::Untimeable)?;
        let round =
            if let Ending::Loop { start, .. } = self.ending { &before[start..] } else { &[] };
        let mut system = System::new(&self.initial);
        let mut moments = self.pass(before, &mut system, budget)?;
        let entered: Vec<_> =
            self.returning(round).map(|it| (it, system.value(Some(it)))).collect();
        moments.extend(self.pass(round, &mut system, budget)?);
        for (clock, then) in entered {
            let now = system.value(Some(clock));
            system.add(now.exceeds_by(&then, Bound::ZERO));
            system.add(then.exceeds_by(&now, Bound::ZERO));
        }
        self.pass(std::slice::from_ref(last), &mut system, budget)?;
        let Schedule { ticks_per_unit, times } = self.schedule(system, budget)?;

        let mut now = 0;
        let actions = before.iter().chain(round).zip(moments).filter(|it| !it.0.edges.is_empty());
        let steps = actions.map(|(instant, moment)| RunStep {
            delay: times[moment] - std::mem::replace(&mut now, times[moment]),
            edges: part(&self.edges, &instant.edges).to_vec(),
        });
        let steps: Vec<_> = steps.collect();
        let (final_delay, ending) = match round.iter().filter(|it| !it.edges.is_empty()).count() {
            0 => (times[times.len() - 1] - now, self.ending.clone()),
            length => {
                let start = steps.len() - length;
                (0, Ending::Loop { start, zeno: steps[start..].iter().all(|it| it.delay == 0) })
            }
        };
        Ok(Run { ticks_per_unit, steps, final_delay, ending })
    }

    /// Adds some instants to a system, and gives their numbers in it.
    fn pass(
        &self,
        instants: &[Instant],
        system: &mut System,
        budget: &Budget,
    ) -> SearchResult<Vec<usize>> {
        let each = instants.iter().map(|instant| {
            budget.check(system.bytes)?;
            if !instant.urgent {
                system.wait(part(&self.stopped, &instant.stopped));
            }
            part(&self.constraints, &instant.constraints).iter().for_each(|&it| system.require(it));
            part(&self.resets, &instant.resets).iter().for_each(|&reset| system.reset(reset));
            Ok(system.now)
        });
        each.collect()
    }

    /// The clocks that must come back to their values for a round to repeat. The others are either
    /// not read in it, or only grow and have only lower bounds.
    fn returning(&self, round: &[Instant]) -> impl Iterator<Item = ClockId> {
        let resets = round.iter().flat_map(|it| part(&self.resets, &it.resets));
        let reset: BTreeSet<_> = resets.map(|it| it.clock).collect();
        let read = round.iter().flat_map(|it| part(&self.constraints, &it.constraints));
        let returning = read.filter(|it| it.side == BoundSide::Upper || reset.contains(&it.clock));
        returning.map(|it| it.clock).collect::<BTreeSet<_>>().into_iter()
    }

    /// Solves a system whose present instant is the last.
    fn schedule(&self, mut system: System, budget: &Budget) -> SearchResult<Schedule> {
        (0..system.watches.len()).for_each(|clock| system.flush(clock));
        budget.check(system.bytes)?;
        let (common, mut cases) =
            (system.inequalities.len(), ConvexParts::new(Case::default(), &self.last));
        for _ in 0..MOST_CASES {
            let Some(Case(atoms)) = cases.next(budget)? else { break };
            system.inequalities.truncate(common);
            atoms.into_iter().for_each(|atom| system.add(system.inequality(atom)));
            if let Some(schedule) = solve(system.now + 1, &system.inequalities, budget)? {
                return Ok(schedule);
            }
        }
        Err(Failure::from(Unsettled::Path).into())
    }
}

impl System {
    fn new(initial: &[Reset]) -> System {
        let watches = initial.iter().map(|reset| Watch::new(reset.value)).collect();
        System { now: 0, watches, inequalities: Vec::new(), bytes: 0 }
    }

    fn add(&mut self, inequality: Inequality) {
        self.bytes += inequality.bytes();
        self.inequalities.push(inequality);
    }

    /// Adds an instant that is no earlier than the last.
    fn wait(&mut self, stopped: &[ClockId]) {
        let (from, to) = (self.now, self.now + 1);
        self.now = to;
        self.add(Inequality::new(vec![(from, 1), (to, -1)], Bound::ZERO));
        for (clock, watch) in self.watches.iter_mut().enumerate() {
            match watch.value.intervals.last_mut() {
                _ if stopped.contains(&ClockId::new(clock)) => {}
                Some((_, end)) if *end == from => *end = to,
                _ => watch.value.intervals.push((from, to)),
            }
        }
    }

    fn require(&mut self, constraint: Constraint) {
        let Watch { value, lower, uppers } = &mut self.watches[constraint.clock.index()];
        match constraint.side {
            BoundSide::Lower if constraint.bound >= *lower => {}
            BoundSide::Lower => {
                *lower = constraint.bound;
                self.add(self.inequality(constraint.into()));
            }
            BoundSide::Upper => {
                uppers.truncate(uppers.partition_point(|earlier| earlier.0 < constraint.bound));
                uppers.push((constraint.bound, value.clone()));
            }
        }
    }

    fn reset(&mut self, Reset { clock, value }: Reset) {
        self.flush(clock.index());
        self.watches[clock.index()] = Watch::new(value);
    }

    /// Adds the upper bounds that a clock has kept back.
    fn flush(&mut self, clock: usize) {
        for (bound, value) in std::mem::take(&mut self.watches[clock].uppers) {
            self.add(value.exceeds_by(&Value::default(), bound));
        }
    }

    fn value(&self, clock: Option<ClockId>) -> Value {
        clock.map(|clock| self.watches[clock.index()].value.clone()).unwrap_or_default()
    }

    /// That an atom holds now.
    fn inequality(&self, atom: DifferenceConstraint) -> Inequality {
        self.value(atom.plus).exceeds_by(&self.value(atom.minus), atom.bound)
    }
}

impl Watch {
    fn new(value: i32) -> Watch {
        let value = Value { constant: value.into(), intervals: Vec::new() };
        Watch { value, lower: Bound::ZERO, uppers: Vec::new() }
    }
}

impl Value {
    /// That it exceeds another value by no more than a bound.
    fn exceeds_by(&self, other: &Value, most: Bound) -> Inequality {
        let terms: Terms = self.terms(1).chain(other.terms(-1)).collect();
        Inequality::new(terms, most + Bound::at_most(other.constant - self.constant))
    }

    fn terms(&self, sign: i64) -> impl Iterator<Item = (usize, i64)> {
        self.intervals.iter().flat_map(move |&(start, end)| [(start, -sign), (end, sign)])
    }
}

impl ConvexSet for Case {
    fn allows(&self, atom: DifferenceConstraint) -> bool {
        let excludes = |known: &DifferenceConstraint| {
            (known.plus, known.minus) == (atom.minus, atom.plus)
                && known.bound + atom.bound < Bound::ZERO
        };
        !self.0.iter().any(excludes)
    }

    fn restrict(&mut self, atom: DifferenceConstraint) -> bool {
        let is_allowed = self.allows(atom);
        self.0.push(atom);
        is_allowed
    }
}
