//! The proof rules: what a claim demands of each listed state.
//!
//! A rule either finds a [`Flaw`] in a state, or gives its [`Successor`]s, which listed states must
//! cover. Suppose that no state has a flaw, and that all successors are covered.
//!
//! **Safety.** Every reachable state follows by a delay from a value of a [`Role::Reachable`] state.
//! That holds for the initial state, which is a successor of [`Rules::start`]. Delays add up, and
//! every action after a delay leads to a successor, so it holds for all by induction on the run.
//! The claim and all labels are evaluated after every such delay, so none of them fails.
//!
//! **Liveness.** Every maximal path from a value of a [`Role::Pending`] state meets the goal. A path
//! that does not cannot end in a delay or in a deadlock, since those are flaws. So it takes an
//! action, into a pending state with a lower rank, and the same holds there. Ranks are natural
//! numbers, which cannot fall for ever. Paths with infinitely many actions in a finite time count
//! as maximal, so no argument about the progress of time is needed.

use std::rc::Rc;

use timedart_network::{
    Atom, Bound, ClockId, Condition, Dbm, DbmConstraint, Limits, Measured, Network, Quantity,
    Reset, Word,
};

use crate::actions::{ActionEdges, Transition};
use crate::conditions::ZoneSemantics;
use crate::delays::{DelayClosure, TimeProgress};
use crate::format::{Interval, Scope};
use crate::zones::{Zone, Zones, difference, row_count, row_of, singleton};
use crate::{Claim, Flaw};

/// Expanding a state keeps about this many zones at once, even if no zone is split.
const MIN_LIVE_ZONES: usize = 8;

/// The part that a listed state plays in the proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// The states with this role together cover all reachable states. They have no rank, and the
    /// format's documentation calls them *plain*.
    Reachable,
    /// Every maximal path from a state with this role meets the goal. Each has a rank.
    Pending,
}

/// A symbolic state that listed states with the same locations, variables and role must cover.
#[derive(Clone, Debug)]
pub struct Successor {
    /// What leads to it.
    pub step: Step,
    /// The role of the states that may cover it.
    pub role: Role,
    /// Its locations and variables.
    pub discrete: Vec<Word>,
    /// Its clock values, before any delay.
    pub zone: Rc<Dbm>,
}

/// What leads to a [`Successor`].
#[derive(Clone, Debug)]
pub enum Step {
    /// No step: the successor is the initial state.
    Start,
    /// A delay, after which the left side of `-->` holds.
    Trigger,
    /// A delay, and then an action with these edges and resets.
    Action(ActionEdges, Vec<Reset>),
}

/// The rules for one claim on one network.
pub struct Rules<'n> {
    claim: &'n Claim,
    semantics: ZoneSemantics<'n>,
}

impl<'n> Rules<'n> {
    /// The memory in `limits` bounds each list of zones that the work on one state needs.
    pub fn new(network: &'n Network, claim: &'n Claim, limits: &'n Limits) -> Self {
        Rules { claim, semantics: ZoneSemantics::new(network, limits) }
    }

    /// The initial state, once for each role that the claim needs it in.
    pub fn start(&mut self) -> Result<Vec<Successor>, Flaw> {
        let network = self.semantics.network;
        self.semantics.budget.check_zones(MIN_LIVE_ZONES)?;
        let discrete = network.memory.initial();
        let mut zone = Dbm::origin(row_count(network));
        for (index, clock) in network.clocks.iter().enumerate() {
            zone.reset(row_of(ClockId::new(index)), clock.initial.into());
        }
        let zone = Rc::new(zone);
        self.semantics.load(discrete);
        self.semantics.within_invariants(&zone)?.ok_or(Flaw::InitialInvariant)?;
        let roles = match self.claim {
            Claim::Eventually(_, Scope::BeforeGoal) => &[Role::Pending][..],
            Claim::Eventually(_, Scope::Reachable) => &[Role::Reachable, Role::Pending],
            Claim::Never(_) | Claim::Within(..) | Claim::LeadsTo { .. } => &[Role::Reachable],
        };
        let in_role = |&role| Successor {
            step: Step::Start,
            role,
            discrete: discrete.to_vec(),
            zone: zone.clone(),
        };
        Ok(roles.iter().map(in_role).collect())
    }

    /// The successors of a listed state. Clock values that violate an invariant are not states of
    /// the network, so they are ignored.
    pub fn successors(
        &mut self,
        role: Role,
        discrete: &[Word],
        zone: Dbm,
    ) -> Result<Vec<Successor>, Flaw> {
        let zone = Rc::new(zone);
        let mut successors = Vec::new();
        self.semantics.load(discrete);
        match (role, self.claim.goal()) {
            (Role::Reachable, _) => {
                for closure in self.semantics.delays(discrete, &zone)? {
                    self.expand_reachable(discrete, closure, &mut successors)?;
                }
            }
            (Role::Pending, Some(goal)) => {
                let zones: Zones = self.semantics.within_invariants(&zone)?.into_iter().collect();
                let met = self.semantics.satisfying(goal, zones.clone())?;
                for piece in difference(&zones, &met, &self.semantics.budget)? {
                    for closure in self.semantics.delays(discrete, &piece)? {
                        self.expand_pending(discrete, closure, goal, &mut successors)?;
                    }
                }
            }
            // Without a goal no successor is pending, so this state covers nothing.
            (Role::Pending, None) => {}
        }
        Ok(successors)
    }

    /// Checks the claim on the delays from a [`Role::Reachable`] state, and adds the successors.
    fn expand_reachable(
        &mut self,
        discrete: &[Word],
        DelayClosure { zones, time }: DelayClosure,
        successors: &mut Vec<Successor>,
    ) -> Result<(), Flaw> {
        let transitions = self.transitions(discrete, &zones)?;
        match self.claim {
            Claim::Never(condition) => {
                if condition.mentions_deadlock() {
                    let deadlocks = self.semantics.deadlocks_among(&zones, time, &transitions)?;
                    self.semantics.deadlocks = Some(deadlocks);
                }
                require_empty(&self.semantics.satisfying(condition, zones)?, Flaw::Counterexample)?;
            }
            Claim::Within(condition, list) => {
                for zone in self.semantics.satisfying(condition, zones)? {
                    for (position, (measured, intervals)) in list.iter().enumerate() {
                        if !self.is_within(measured, intervals, &zone)? {
                            return Err(Flaw::OutOfBounds(position, Dbm::clone(&zone)));
                        }
                    }
                }
            }
            Claim::LeadsTo { trigger, .. } => {
                for zone in self.semantics.satisfying(trigger, zones)? {
                    let (step, role) = (Step::Trigger, Role::Pending);
                    self.add(
                        successors,
                        [Successor { step, role, discrete: discrete.to_vec(), zone }],
                    )?;
                }
            }
            Claim::Eventually(..) => {}
        }
        self.add(successors, transitions.into_iter().map(|it| successor(it, Role::Reachable)))
    }

    /// Checks that no path from a [`Role::Pending`] state ends before the goal, and adds the
    /// successors. The closure must consist of the delays from a single zone in which the goal
    /// holds nowhere.
    fn expand_pending(
        &mut self,
        discrete: &[Word],
        DelayClosure { zones, time }: DelayClosure,
        goal: &'n Condition,
        successors: &mut Vec<Successor>,
    ) -> Result<(), Flaw> {
        // That zone is convex, so along any delay its values all come before the first value that
        // meets the goal. A delay from the zone to a value in the future of `met` has therefore
        // passed through the goal. The remaining values are still waiting for it.
        let met = self.semantics.satisfying(goal, zones.clone())?;
        let waiting = difference(&zones, &time.after(&met)?, &self.semantics.budget)?;
        let transitions = self.transitions(discrete, &waiting)?;
        // A maximal path that takes no further action delays for as long as it can. It misses the
        // goal exactly if no delay leads to the goal, and then all its delays stay within
        // `waiting`.
        let misses_goal = difference(&waiting, &time.before(&met)?, &self.semantics.budget)?;
        if time == TimeProgress::Unbounded {
            require_empty(&misses_goal, Flaw::EndlessDelay)?;
        }
        require_empty(
            &self.semantics.deadlocks_among(&misses_goal, time, &transitions)?,
            Flaw::Deadlock,
        )?;
        self.add(successors, transitions.into_iter().map(|it| successor(it, Role::Pending)))
    }

    /// Adds to the successors, within the memory limit.
    fn add(
        &self,
        successors: &mut Vec<Successor>,
        more: impl IntoIterator<Item = Successor>,
    ) -> Result<(), Flaw> {
        successors.extend(more);
        Ok(self.semantics.check_transition_memory(successors.len())?)
    }

    fn transitions(&mut self, discrete: &[Word], zones: &[Zone]) -> Result<Vec<Transition>, Flaw> {
        let mut transitions = Vec::new();
        for zone in zones {
            transitions.extend(self.semantics.transitions(discrete, zone)?);
            self.semantics.check_transition_memory(transitions.len())?;
        }
        Ok(transitions)
    }

    /// Whether a single one of the intervals contains all values that an expression has in a zone.
    fn is_within(
        &mut self,
        measured: &Measured,
        intervals: &[Interval],
        zone: &Dbm,
    ) -> Result<bool, Flaw> {
        self.semantics.budget.count_work(intervals.len())?;
        let machine = &mut self.semantics.machine;
        // Row 0 is always 0, so an integer is that row plus its value.
        let (row, added) = match &measured.quantity {
            Quantity::Integer(expr) => (0, i64::from(machine.evaluate(expr)?)),
            Quantity::Clock(place) => (row_of(machine.clock(place)?), measured.offset.into()),
        };
        let upper = zone.get(row, 0).saturating_add(Bound::at_most(added));
        let lower = zone.get(0, row).saturating_add(Bound::at_most(-added));
        Ok(intervals.iter().any(|Interval { low, high }| {
            low.is_none_or(|end| lower <= Bound::new(-end.bound.get(), end.strict))
                && high.is_none_or(|end| upper <= Bound::new(end.bound.get(), end.strict))
        }))
    }
}

/// What a search for a certificate needs besides the rules. No check depends on these.
impl<'n> Rules<'n> {
    /// Adds to a zone the values that delays lead to. If the result is not a single zone, this
    /// returns the zone unchanged.
    pub fn closed_under_delay(
        &mut self,
        discrete: &[Word],
        zone: &Rc<Dbm>,
    ) -> Result<Rc<Dbm>, Flaw> {
        self.semantics.load(discrete);
        let closures = self.semantics.delays(discrete, zone)?;
        let mut zones = closures.into_iter().flat_map(|closure| closure.zones).collect::<Zones>();
        if zones.len() != 1 {
            zones = singleton(zone);
        }
        Ok(zones.swap_remove(0))
    }

    /// The clock constraints that have been evaluated since the last call. Nothing is logged before
    /// the first call.
    pub fn take_bounds_read(&mut self) -> Vec<(&'n Atom, DbmConstraint)> {
        self.semantics.bounds_read.replace(Vec::new()).unwrap_or_default()
    }
}

/// Fails with the flaw at the first zone, if there is one.
fn require_empty(zones: &[Zone], flaw: fn(Dbm) -> Flaw) -> Result<(), Flaw> {
    zones.first().map_or(Ok(()), |zone| Err(flaw(Dbm::clone(zone))))
}

fn successor(
    Transition { edges, resets, discrete, target, .. }: Transition,
    role: Role,
) -> Successor {
    Successor { step: Step::Action(edges, resets), role, discrete, zone: target }
}
