//! Where in a zone a condition holds.
//!
//! A condition is read from the left, and each part is evaluated exactly if some value in the zone
//! needs it. So a run-time error is reported exactly if some value in the zone makes it.

use timedart_network::{
    Atom, Bound, Condition, DbmConstraint, Limits, Machine, Network, Rate, Relation, Stopped, Word,
};

use crate::Flaw;
use crate::budget::Budget;
use crate::zones::{Zone, Zones, intersect, only, without};

/// The reference evaluator, extended from clock values to zones.
pub(crate) struct Evaluator<'n> {
    pub(crate) network: &'n Network,
    pub(crate) budget: Budget<'n>,
    /// Holds the discrete state that conditions are read in.
    pub(crate) machine: Machine<'n>,
    /// The values at which `deadlock` holds. Set this before reading a condition that mentions it.
    pub(crate) deadlocks: Option<Zones>,
    /// The rows of the clocks that the invariants stopped when they were last read.
    pub(crate) stopped: Vec<usize>,
    /// If present, a log of the clock bounds that are read. Nothing here depends on it.
    pub(crate) bounds_read: Option<Vec<(&'n Atom, DbmConstraint)>>,
}

impl<'n> Evaluator<'n> {
    pub(crate) fn new(network: &'n Network, limits: &'n Limits) -> Self {
        Evaluator {
            network,
            budget: Budget::new(network.clocks.len() + 1, limits),
            machine: Machine::within(network, limits),
            deadlocks: None,
            stopped: Vec::new(),
            bounds_read: None,
        }
    }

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
        self.budget.afford(zones.len())?;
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
                    self.stopped.push(clock.index() + 1);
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
                    let held = undecided.len() + zones.len();
                    self.budget.held += held;
                    let holds = self.satisfying(member, undecided.clone());
                    self.budget.held -= held;
                    let holds = holds?;
                    undecided = without(&undecided, &holds, &self.budget)?;
                    zones.extend(holds);
                    self.budget.afford(zones.len())?;
                }
            }
            Condition::NoDeadlock => zones = self.live(&zones)?,
            Condition::Deadlock => zones = without(&zones, &self.live(&zones)?, &self.budget)?,
        }
        Ok(zones)
    }

    /// The values in a zone that satisfy the invariants of all processes. On one discrete state an
    /// invariant is a conjunction of bounds, so that is a single zone.
    pub(crate) fn within_invariants(&mut self, zone: &Zone) -> Result<Option<Zone>, Flaw> {
        self.stopped.clear();
        let mut zones = only(zone);
        for process in &self.network.processes {
            zones = self.satisfying(&process.current(&self.machine.state).invariant, zones)?;
        }
        assert!(zones.len() <= 1, "the lowering lets only convex invariants through");
        Ok(zones.pop())
    }

    fn live(&self, zones: &[Zone]) -> Result<Zones, Stopped> {
        let deadlocks = self.deadlocks.as_ref().expect("only `E<>` and `A[]` mention `deadlock`");
        without(zones, deadlocks, &self.budget)
    }

    fn constraint(&mut self, atom: &'n Atom) -> Result<DbmConstraint, Flaw> {
        let value = i64::from(self.machine.evaluate(&atom.bound)?);
        let clock = self.machine.clock(&atom.clock)?.index() + 1;
        let minus = match &atom.minus {
            Some(place) => self.machine.clock(place)?.index() + 1,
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
