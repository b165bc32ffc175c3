//! Computes the part of a zone in which a guard, an invariant or a predicate holds.
//!
//! A condition is evaluated from left to right with short circuits: a part is evaluated only if the
//! parts before it leave some clock value of the zone undecided. So a run-time error is reported
//! exactly if evaluating the condition at some value of the zone would cause it.

use timedart_network::{
    Atom, Bound, Condition, DbmConstraint, Limits, Machine, Network, Rate, Relation, Stopped, Word,
};

use crate::Flaw;
use crate::budget::Budget;
use crate::zones::{Zone, Zones, difference, intersect, row_count, row_of, singleton};

/// The network's semantics on zones, built on the reference evaluator. This file has its methods
/// for conditions, and `actions` and `delays` add those for transitions.
pub(crate) struct ZoneSemantics<'n> {
    pub(crate) network: &'n Network,
    pub(crate) budget: Budget<'n>,
    /// The reference evaluator. Its state is the discrete state in which conditions are evaluated.
    pub(crate) machine: Machine<'n>,
    /// The clock values at which `deadlock` holds. Set this before evaluating a condition that
    /// mentions it.
    pub(crate) deadlocks: Option<Zones>,
    /// The rows of the clocks that had rate 0 in the last call of [`Self::within_invariants`].
    pub(crate) stopped: Vec<usize>,
    /// If present, a log of the clock constraints that have been evaluated. It serves the search
    /// for a certificate, and no check depends on it.
    pub(crate) bounds_read: Option<Vec<(&'n Atom, DbmConstraint)>>,
}

impl<'n> ZoneSemantics<'n> {
    pub(crate) fn new(network: &'n Network, limits: &'n Limits) -> Self {
        ZoneSemantics {
            network,
            budget: Budget::new(row_count(network), limits),
            machine: Machine::within(network, limits),
            deadlocks: None,
            stopped: Vec::new(),
            bounds_read: None,
        }
    }

    /// Sets the discrete state in which conditions are evaluated.
    pub(crate) fn load(&mut self, discrete: &[Word]) {
        self.machine.state.copy_from_slice(discrete);
        self.machine.resets.clear();
    }

    /// The values in the zones that satisfy a condition.
    pub(crate) fn satisfying(
        &mut self,
        condition: &'n Condition,
        mut zones: Zones,
    ) -> Result<Zones, Flaw> {
        if zones.is_empty() {
            return Ok(zones);
        }
        self.budget.check_zones(zones.len())?;
        match condition {
            Condition::Test(test, _) => {
                if self.machine.evaluate(test)? == 0 {
                    zones.clear();
                }
            }
            Condition::Clock(atom) => {
                let constraint = self.constraint(atom)?;
                for zone in std::mem::take(&mut zones) {
                    zones.extend(intersect(&zone, [constraint], &self.budget)?);
                }
            }
            Condition::Rate(rate) => {
                let clock = self.machine.clock(&rate.clock)?;
                if Rate::stops(self.machine.evaluate(&rate.value)?, rate.span)? {
                    self.stopped.push(row_of(clock));
                }
            }
            Condition::All(members) => {
                for member in members {
                    zones = self.satisfying(member, zones)?;
                }
            }
            Condition::Any(members) => {
                let mut undecided = std::mem::take(&mut zones);
                for member in members {
                    let enclosing_zones = undecided.len() + zones.len();
                    self.budget.enclosing_zones += enclosing_zones;
                    let holds = self.satisfying(member, undecided.clone());
                    self.budget.enclosing_zones -= enclosing_zones;
                    let holds = holds?;
                    undecided = difference(&undecided, &holds, &self.budget)?;
                    zones.extend(holds);
                    self.budget.check_zones(zones.len())?;
                }
            }
            Condition::NoDeadlock => zones = self.not_deadlocked(&zones)?,
            Condition::Deadlock => {
                zones = difference(&zones, &self.not_deadlocked(&zones)?, &self.budget)?
            }
        }
        Ok(zones)
    }

    /// The values in a zone that satisfy the invariants of all processes. On one discrete state an
    /// invariant is a conjunction of bounds, so that is a single zone.
    pub(crate) fn within_invariants(&mut self, zone: &Zone) -> Result<Option<Zone>, Flaw> {
        self.stopped.clear();
        let mut zones = singleton(zone);
        for process in &self.network.processes {
            zones = self.satisfying(&process.current(&self.machine.state).invariant, zones)?;
        }
        assert!(zones.len() <= 1, "the lowering lets only convex invariants through");
        Ok(zones.pop())
    }

    /// The values in the zones at which `deadlock` is false.
    fn not_deadlocked(&self, zones: &[Zone]) -> Result<Zones, Stopped> {
        let deadlocks = self.deadlocks.as_ref().expect("only `E<>` and `A[]` mention `deadlock`");
        difference(zones, deadlocks, &self.budget)
    }

    /// Evaluates the bound and the clocks' indices of an atom, to give a constraint on two rows.
    fn constraint(&mut self, atom: &'n Atom) -> Result<DbmConstraint, Flaw> {
        let value = i64::from(self.machine.evaluate(&atom.bound)?);
        let clock = row_of(self.machine.clock(&atom.clock)?);
        let minus = match &atom.minus {
            Some(place) => row_of(self.machine.clock(place)?),
            None => 0,
        };
        let (left, right, value) = match atom.relation {
            Relation::Less | Relation::LessEqual => (clock, minus, value),
            Relation::Greater | Relation::GreaterEqual => (minus, clock, -value),
        };
        let bound = Bound::new(value, atom.relation.is_strict());
        let constraint = DbmConstraint { left, right, bound };
        if let Some(log) = &mut self.bounds_read {
            log.push((atom, constraint));
        }
        Ok(constraint)
    }
}
