//! Concrete states, and the truth of a condition in one.

use super::EvalResult;
use crate::{
    Atom, ClockId, Condition, EdgeId, Expr, Location, Machine, Network, Place, Process, Rate,
    Relation, Time, Word,
};

/// A delay with no end.
pub(super) const FOR_EVER: Time = Time::MAX;

/// The transitions of a network between concrete states.
///
/// Time is counted in *ticks*, a fixed fraction of the model's unit, so all arithmetic is exact.
///
/// ```
/// use timedart_network::{Semantics, compile};
/// use timedart_parser::{Sources, parse_model};
///
/// let text = "clock x;
///     process P() { state a { x < 5 }, b; init a; trans a -> b { guard x >= 2; }; } system P;";
/// let mut sources = Sources::new();
/// let file = sources.add("model.xta", text.into())?;
/// let (document, _) = parse_model(&mut sources, file);
/// let model = compile(&sources, &document, &[]).0.expect("a valid model");
///
/// let mut semantics = Semantics::new(model.network(), 1);
/// let start = semantics.initial();
/// assert!(semantics.actions(&start).successors.is_empty());
/// assert_eq!(semantics.timed_actions(&start, 10)[0].window.to_string(), "[2, 5)");
/// let later = semantics.delayed(&start, 2);
/// assert_eq!(semantics.actions(&later).successors.len(), 1);
/// # Ok::<(), timedart_parser::Diagnostic>(())
/// ```
#[derive(Clone, Debug)]
pub struct Semantics<'n> {
    pub(super) network: &'n Network,
    pub(super) ticks_per_unit: Time,
    /// Holds the discrete state that conditions are read in: one that was loaded, or the one that
    /// an action's updates have left.
    pub(super) machine: Machine<'n>,
    /// The shortest delay, in half ticks, after which one of the clock comparisons made since this
    /// was last cleared has another result.
    pub(super) next_change: Time,
    largest_bounds: Vec<u32>,
    stopwatches: StoppedClocks,
}

/// A location for each process, and a value for each variable and clock.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ConcreteState {
    /// The locations and variables.
    pub discrete: Vec<Word>,
    /// Each clock's value, in ticks.
    pub clocks: Vec<Time>,
}

/// A state after some delay, which is where conditions are evaluated.
///
/// Clock values and bounds are whole ticks, so no comparison changes strictly between two ticks.
/// An odd number of half ticks therefore stands for the whole open interval around it.
#[derive(Clone, Copy)]
pub(super) struct DelayedState<'s> {
    pub(super) state: &'s ConcreteState,
    pub(super) half_ticks: Time,
    clock_bounds: ClockBounds,
}

/// How the bounds on clocks in a condition are read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ClockBounds {
    Compared,
    /// Each clock constraint is taken to hold, which leaves what the discrete state alone decides.
    Assumed,
}

/// The clocks that stand still in the discrete state that was last loaded.
#[derive(Clone, Debug, Default)]
struct StoppedClocks {
    discrete: Vec<Word>,
    /// In order.
    clocks: Vec<ClockId>,
}

/// A clock during a delay.
struct MovingValue {
    half_ticks: Time,
    rate: Time,
}

impl ConcreteState {
    /// The state after a delay in which all clocks run, whether or not that delay is allowed.
    pub fn delayed(&self, ticks: Time) -> ConcreteState {
        let clocks = self.clocks.iter().map(|clock| clock + ticks).collect();
        ConcreteState { discrete: self.discrete.clone(), clocks }
    }

    /// This state in ticks that are `factor` times as fine.
    pub(super) fn scaled(&self, factor: Time) -> ConcreteState {
        let clocks = self.clocks.iter().map(|clock| clock * factor).collect();
        ConcreteState { discrete: self.discrete.clone(), clocks }
    }

    pub(super) fn now(&self) -> DelayedState<'_> {
        self.after(0)
    }

    pub(super) fn after(&self, half_ticks: Time) -> DelayedState<'_> {
        DelayedState { state: self, half_ticks, clock_bounds: ClockBounds::Compared }
    }

    /// The state with every bound on a clock taken to hold.
    pub(super) fn ignoring_clocks(&self) -> DelayedState<'_> {
        DelayedState { clock_bounds: ClockBounds::Assumed, ..self.now() }
    }

    /// Each process's location, in system order.
    pub(super) fn locations<'n>(&self, network: &'n Network) -> impl Iterator<Item = &'n Location> {
        network.processes.iter().map(|process| process.current(&self.discrete))
    }

    /// The edges that leave those locations.
    pub(super) fn edges(&self, network: &Network) -> impl Iterator<Item = EdgeId> {
        self.locations(network).flat_map(|location| location.edges.iter().copied())
    }
}

impl<'n> Semantics<'n> {
    /// The semantics on states whose clocks count in these ticks.
    pub fn new(network: &'n Network, ticks_per_unit: Time) -> Self {
        Semantics {
            network,
            ticks_per_unit,
            machine: Machine::new(network),
            next_change: FOR_EVER,
            largest_bounds: vec![0; network.clocks.len()],
            stopwatches: StoppedClocks::default(),
        }
    }

    /// The initial state. It satisfies the invariants only if a delay of 0 is allowed there.
    pub fn initial(&self) -> ConcreteState {
        let clocks = self.network.clocks.iter().map(|clock| self.ticks(clock.initial)).collect();
        ConcreteState { discrete: self.network.memory.initial().to_vec(), clocks }
    }

    /// Whether a condition holds in a state.
    pub fn holds(&mut self, condition: &Condition, state: &ConcreteState) -> EvalResult<bool> {
        self.holds_at(condition, state.now())
    }

    /// For each clock, the magnitude of the largest bound that it has been compared to so far.
    pub fn largest_bounds(&self) -> &[u32] {
        &self.largest_bounds
    }

    pub(super) fn holds_at(
        &mut self,
        condition: &Condition,
        now: DelayedState,
    ) -> EvalResult<bool> {
        self.load(now.state);
        self.read(condition, now)
    }

    /// Puts a state's locations and variables in the machine.
    pub(super) fn load(&mut self, state: &ConcreteState) {
        self.machine.state.copy_from_slice(&state.discrete);
        self.machine.resets.clear();
        self.read_rates();
    }

    /// Whether every process's invariant holds in the machine's state, after the machine's resets.
    pub(super) fn invariants_hold(&mut self, now: DelayedState) -> EvalResult<bool> {
        let processes = &self.network.processes;
        let fails = |process: &Process| {
            let invariant = &process.current(&self.machine.state).invariant;
            self.read(invariant, now).map(|holds| !holds)
        };
        Ok(!any(processes, fails)?)
    }

    /// The clocks that stand still during a delay from a state, in order.
    pub(super) fn stopped(&mut self, state: &ConcreteState) -> &[ClockId] {
        self.load(state);
        &self.stopwatches.clocks
    }

    /// The rate of a clock in the state that was last loaded: 0 or 1.
    pub(super) fn rate(&self, clock: ClockId) -> Time {
        self.stopwatches.clocks.binary_search(&clock).is_err().into()
    }

    pub(super) fn test(&mut self, test: &Expr) -> EvalResult<bool> {
        Ok(self.machine.evaluate(test)? != 0)
    }

    pub(super) fn ticks(&self, units: i32) -> Time {
        Time::from(units) * self.ticks_per_unit
    }

    /// Reads a condition in the machine's state, from the left and no further than needed.
    pub(super) fn read(&mut self, condition: &Condition, now: DelayedState) -> EvalResult<bool> {
        Ok(match condition {
            Condition::Test(test, _) => self.test(test)?,
            Condition::Clock(_) if now.clock_bounds == ClockBounds::Assumed => true,
            Condition::Clock(atom) => self.compare(atom, now)?,
            Condition::Rate(rate) => self.stopped_by(rate).map(|_| true)?,
            Condition::All(members) => !any(members, |member| Ok(!self.read(member, now)?))?,
            Condition::Any(members) => any(members, |member| self.read(member, now))?,
            Condition::Deadlock => self.is_deadlock(now)?,
            Condition::NoDeadlock => !self.is_deadlock(now)?,
        })
    }

    /// Compares a clock or a difference with its bound, and notes when the result will next change.
    fn compare(&mut self, atom: &Atom, now: DelayedState) -> EvalResult<bool> {
        let bound = self.machine.evaluate(&atom.bound)?;
        let mut value = self.clock(&atom.clock, bound, now)?;
        if let Some(minus) = &atom.minus {
            let subtracted = self.clock(minus, bound, now)?;
            value.half_ticks -= subtracted.half_ticks;
            value.rate -= subtracted.rate;
        }
        let excess = value.half_ticks - 2 * self.ticks(bound);
        let to_equality = -excess * value.rate;
        if value.rate != 0 && to_equality >= 0 {
            self.next_change = self.next_change.min(now.half_ticks + to_equality.max(1));
        }
        Ok(match atom.relation {
            Relation::Less => excess < 0,
            Relation::LessEqual => excess <= 0,
            Relation::GreaterEqual => excess >= 0,
            Relation::Greater => excess > 0,
        })
    }

    /// A clock that the action has reset gets rate 0, since a longer delay before the action would
    /// not change its value after it.
    fn clock(&mut self, place: &Place, bound: i32, now: DelayedState) -> EvalResult<MovingValue> {
        let clock = self.machine.clock(place)?;
        let largest = &mut self.largest_bounds[clock.index()];
        *largest = bound.unsigned_abs().max(*largest);
        Ok(match self.machine.resets.iter().find(|reset| reset.clock == clock) {
            Some(reset) => MovingValue { half_ticks: 2 * self.ticks(reset.value), rate: 0 },
            None => {
                let rate = self.rate(clock);
                let half_ticks = 2 * now.state.clocks[clock.index()] + rate * now.half_ticks;
                MovingValue { half_ticks, rate }
            }
        })
    }

    /// Reads the rates in the machine's state. A clock stands still if any location says so.
    fn read_rates(&mut self) {
        if !self.network.has_stopwatches() || self.stopwatches.discrete == self.machine.state {
            return;
        }
        let mut clocks = Vec::new();
        for process in &self.network.processes {
            // The test of the invariant comes before any delay, and reports a run-time error here.
            _ = self.gather_stopped(&process.current(&self.machine.state).invariant, &mut clocks);
        }
        clocks.sort_unstable();
        clocks.dedup();
        self.stopwatches = StoppedClocks { discrete: self.machine.state.clone(), clocks };
    }

    /// The clock of a rate, if that rate is 0.
    fn stopped_by(&mut self, rate: &Rate) -> EvalResult<Option<ClockId>> {
        let clock = self.machine.clock(&rate.clock)?;
        Ok(Rate::stops(self.machine.evaluate(&rate.value)?, rate.span)?.then_some(clock))
    }

    /// Reads an invariant as if its clock bounds held, and collects the clocks that it stops.
    fn gather_stopped(
        &mut self,
        invariant: &Condition,
        stopped: &mut Vec<ClockId>,
    ) -> EvalResult<bool> {
        Ok(match invariant {
            Condition::Test(test, _) => self.test(test)?,
            Condition::Rate(rate) => {
                stopped.extend(self.stopped_by(rate)?);
                true
            }
            Condition::All(members) => !any(members, |it| Ok(!self.gather_stopped(it, stopped)?))?,
            Condition::Any(members) => any(members, |it| self.gather_stopped(it, stopped))?,
            Condition::Clock(_) | Condition::Deadlock | Condition::NoDeadlock => true,
        })
    }
}

/// [`Iterator::any`], for a test that can make a run-time error.
pub(super) fn any<T>(
    items: impl IntoIterator<Item = T>,
    mut test: impl FnMut(T) -> EvalResult<bool>,
) -> EvalResult<bool> {
    for item in items {
        if test(item)? {
            return Ok(true);
        }
    }
    Ok(false)
}
