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
    Atom, Bound, Condition, Dbm, DbmConstraint, Limits, Measured, Network, Quantity, Reset, Word,
};

use crate::actions::{Edges, Transition};
use crate::conditions::Evaluator;
use crate::delays::{Stay, Time};
use crate::format::{Interval, Scope};
use crate::zones::{Zone, Zones, only, without};
use crate::{Claim, Flaw};

/// What a listed state is there for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// It is one of those that together cover all reachable states. It has no rank.
    Reachable,
    /// Every maximal path from it meets the goal. It has a rank.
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
    /// Nothing: it is the initial state.
    Start,
    /// A delay, after which the left side of `-->` holds.
    Trigger,
    /// A delay, and then an action with these edges and resets.
    Action(Edges, Vec<Reset>),
}

/// The rules for one claim on one network.
pub struct Rules<'n> {
    claim: &'n Claim,
    evaluator: Evaluator<'n>,
}

impl<'n> Rules<'n> {
    /// The memory in `limits` bounds each list of zones that the work on one state needs.
    pub fn new(network: &'n Network, claim: &'n Claim, limits: &'n Limits) -> Self {
        Rules { claim, evaluator: Evaluator::new(network, limits) }
    }

    /// The initial state, once for each role that the claim needs it in.
    pub fn start(&mut self) -> Result<Vec<Successor>, Flaw> {
        let network = self.evaluator.network;
        // This many zones are alive at once even where nothing splits.
        self.evaluator.budget.afford(8)?;
        let discrete = network.memory.initial();
        let mut zone = Dbm::origin(network.clocks.len() + 1);
        for (index, clock) in network.clocks.iter().enumerate() {
            zone.reset(index + 1, clock.initial.into());
        }
        let zone = Rc::new(zone);
        self.evaluator.load(discrete);
        self.evaluator.within_invariants(&zone)?.ok_or(Flaw::InitialInvariant)?;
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

    /// The successors of a listed state. Its values that break an invariant are no states of the
    /// network, and are left out.
    pub fn successors(
        &mut self,
        role: Role,
        discrete: &[Word],
        zone: Dbm,
    ) -> Result<Vec<Successor>, Flaw> {
        let zone = Rc::new(zone);
        let mut successors = Vec::new();
        self.evaluator.load(discrete);
        match (role, self.claim.goal()) {
            (Role::Reachable, _) => {
                for stay in self.evaluator.delays(discrete, &zone)? {
                    self.reachable(discrete, stay, &mut successors)?;
                }
            }
            (Role::Pending, Some(goal)) => {
                let zones: Zones = self.evaluator.within_invariants(&zone)?.into_iter().collect();
                let met = self.evaluator.satisfying(goal, zones.clone())?;
                for piece in without(&zones, &met, &self.evaluator.budget)? {
                    for stay in self.evaluator.delays(discrete, &piece)? {
                        self.pending(discrete, stay, goal, &mut successors)?;
                    }
                }
            }
            // Without a goal no successor is pending, so this state covers nothing.
            (Role::Pending, None) => {}
        }
        Ok(successors)
    }

    fn reachable(
        &mut self,
        discrete: &[Word],
        Stay { zones, time }: Stay,
        successors: &mut Vec<Successor>,
    ) -> Result<(), Flaw> {
        let transitions = self.transitions(discrete, &zones)?;
        match self.claim {
            Claim::Never(condition) => {
                if condition.mentions_deadlock() {
                    let stuck = self.evaluator.stuck(&zones, time, &transitions)?;
                    self.evaluator.deadlocks = Some(stuck);
                }
                forbid(&self.evaluator.satisfying(condition, zones)?, Flaw::Counterexample)?;
            }
            Claim::Within(condition, list) => {
                for zone in self.evaluator.satisfying(condition, zones)? {
                    for (position, (measured, intervals)) in list.iter().enumerate() {
                        if !self.is_within(measured, intervals, &zone)? {
                            return Err(Flaw::Value(position, Dbm::clone(&zone)));
                        }
                    }
                }
            }
            Claim::LeadsTo { trigger, .. } => {
                for zone in self.evaluator.satisfying(trigger, zones)? {
                    let (step, role) = (Step::Trigger, Role::Pending);
                    successors.push(Successor { step, role, discrete: discrete.to_vec(), zone });
                    self.evaluator.afford_steps(successors.len())?;
                }
            }
            Claim::Eventually(..) => {}
        }
        successors.extend(transitions.into_iter().map(|it| successor(it, Role::Reachable)));
        Ok(self.evaluator.afford_steps(successors.len())?)
    }

    /// The stay must come from one zone, in which the goal holds nowhere.
    fn pending(
        &mut self,
        discrete: &[Word],
        Stay { zones, time }: Stay,
        goal: &'n Condition,
        successors: &mut Vec<Successor>,
    ) -> Result<(), Flaw> {
        // That zone is convex, so on each line of delays its values come before any that meet the
        // goal. A delay from it to a value after one of those has therefore met the goal on its way.
        let met = self.evaluator.satisfying(goal, zones.clone())?;
        let waiting = without(&zones, &time.after(&met)?, &self.evaluator.budget)?;
        let transitions = self.transitions(discrete, &waiting)?;
        // A path with no further action takes all the time that it can. It misses the goal exactly
        // if no delay leads there, and then all its delays stay within `waiting`.
        let missing = without(&waiting, &time.before(&met)?, &self.evaluator.budget)?;
        if time == Time::Unbounded {
            forbid(&missing, Flaw::EndlessDelay)?;
        }
        forbid(&self.evaluator.stuck(&missing, time, &transitions)?, Flaw::Deadlock)?;
        successors.extend(transitions.into_iter().map(|it| successor(it, Role::Pending)));
        Ok(self.evaluator.afford_steps(successors.len())?)
    }

    fn transitions(&mut self, discrete: &[Word], zones: &[Zone]) -> Result<Vec<Transition>, Flaw> {
        let mut transitions = Vec::new();
        for zone in zones {
            transitions.extend(self.evaluator.transitions(discrete, zone)?);
            self.evaluator.afford_steps(transitions.len())?;
        }
        Ok(transitions)
    }

    /// Whether one interval has all values of an expression in a zone.
    fn is_within(
        &mut self,
        measured: &Measured,
        intervals: &[Interval],
        zone: &Dbm,
    ) -> Result<bool, Flaw> {
        self.evaluator.budget.spend(intervals.len())?;
        let machine = &mut self.evaluator.machine;
        // Row 0 is always 0, so an integer is that row plus its value.
        let (row, added) = match &measured.quantity {
            Quantity::Integer(expr) => (0, i64::from(machine.evaluate(expr)?)),
            Quantity::Clock(place) => (machine.clock(place)?.index() + 1, measured.offset.into()),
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
    /// The zone with all that delays from it lead to, if that is one zone, and else the zone itself.
    pub fn delayed(&mut self, discrete: &[Word], zone: &Rc<Dbm>) -> Result<Rc<Dbm>, Flaw> {
        self.evaluator.load(discrete);
        let stays = self.evaluator.delays(discrete, zone)?;
        let mut zones = stays.into_iter().flat_map(|stay| stay.zones).collect::<Zones>();
        if zones.len() != 1 {
            zones = only(zone);
        }
        Ok(zones.swap_remove(0))
    }

    /// The clock bounds that have been read since the last call. The first call starts the log.
    pub fn take_bounds_read(&mut self) -> Vec<(&'n Atom, DbmConstraint)> {
        self.evaluator.bounds_read.replace(Vec::new()).unwrap_or_default()
    }
}

fn forbid(zones: &[Zone], flaw: fn(Dbm) -> Flaw) -> Result<(), Flaw> {
    zones.first().map_or(Ok(()), |zone| Err(flaw(Dbm::clone(zone))))
}

fn successor(
    Transition { edges, resets, discrete, target, .. }: Transition,
    role: Role,
) -> Successor {
    Successor { step: Step::Action(edges, resets), role, discrete, zone: target }
}
