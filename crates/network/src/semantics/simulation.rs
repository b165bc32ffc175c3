//! A run that grows, and shrinks, one delay or action at a time.

use super::checked::CheckedRun;
use super::fraction::Fraction;
use super::named::{TraceEdge, TraceState};
use super::replay_error::Mismatch;
use super::run_check::{Claim, MAX_TICKS, MAX_TICKS_PER_UNIT};
use super::state::{ConcreteState, Semantics};
use super::step::{CheckedStep, Delay, TakenAction};
use super::window::{DelayInterval, DelayWindow};
use crate::{Condition, EdgeId, Ending, Fault, Measured, Network, Quantity, Run, RunStep, Time};

/// A state of a network, and the moves that have led to it. Every method must be given the network
/// that it was made for.
///
/// Moves that are undone are kept until another is made, so that they can be made again. That is
/// also how one steps through a counterexample.
#[derive(Clone, Debug)]
pub struct Simulation {
    moves: Vec<Move>,
    /// How many of the moves have been made.
    made: usize,
    /// The ticks in one time unit. Each move's delay is a whole number of ticks.
    pub(super) ticks_per_unit: Time,
    pub(super) state: ConcreteState,
    /// The time since the start, in ticks.
    time: Time,
}

/// A delay, and then the action of these edges if there are any.
#[derive(Clone, Debug)]
struct Move {
    delay: Fraction,
    edges: Vec<EdgeId>,
}

/// An action that can be taken, now or after a delay.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AvailableAction {
    /// The action's edges: the sender or lone edge, and then the receivers.
    pub edges: Vec<TraceEdge>,
    /// The delays after which the action can be taken.
    pub window: DelayWindow,
    /// The run-time error that taking the action would make.
    pub fault: Option<Box<Fault>>,
}

/// What a move has done.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum MadeMove {
    /// Only time has passed.
    Wait(Delay),
    /// An action has been taken.
    Step(CheckedStep),
}

/// Why a move cannot be made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum MoveError {
    /// An invariant or urgency allows only these delays.
    DelayNotAllowed(DelayInterval),
    /// The action is not enabled after the delay.
    NotEnabled,
    /// The move makes a run-time error.
    Fault(Box<Fault>),
    /// The times of the run would be too large, or too finely divided, to be held exactly.
    TimeOverflow,
}

impl Simulation {
    /// A simulation in the initial state, unless that state breaks an invariant.
    pub fn new(network: &Network) -> Option<Simulation> {
        let mut semantics = Semantics::new(network, 1);
        let state = semantics.initial();
        let is_state = semantics.may_delay(&state, 0) == Ok(true);
        is_state.then(|| Simulation {
            moves: Vec::new(),
            made: 0,
            ticks_per_unit: 1,
            state,
            time: 0,
        })
    }

    /// A simulation at the end of a run.
    pub fn of_run(checked: &CheckedRun) -> Simulation {
        let run = checked.run();
        let fraction = |ticks| Fraction::new(ticks, run.ticks_per_unit);
        let step = |it: &RunStep| Move { delay: fraction(it.delay), edges: it.edges.clone() };
        let mut moves: Vec<_> = run.steps.iter().map(step).collect();
        if run.final_delay > 0 {
            moves.push(Move { delay: fraction(run.final_delay), edges: Vec::new() });
        }
        Simulation {
            made: moves.len(),
            moves,
            ticks_per_unit: run.ticks_per_unit,
            state: checked.end.clone(),
            time: run.steps.iter().map(|step| step.delay).sum::<Time>() + run.final_delay,
        }
    }

    /// The present state.
    pub fn state(&self, network: &Network) -> TraceState {
        self.semantics(network).named_state(&self.state, self.time)
    }

    /// How many actions have been taken.
    pub fn steps_taken(&self) -> usize {
        actions(&self.moves[..self.made])
    }

    /// How many actions [`Simulation::forward`] can take.
    pub fn steps_ahead(&self) -> usize {
        actions(&self.moves[self.made..])
    }

    /// Up to `most` of the actions that can be taken, the earliest first.
    pub fn actions(&self, network: &Network, most: usize) -> Vec<AvailableAction> {
        let mut semantics = self.semantics(network);
        let actions = semantics.timed_actions(&self.state, most).into_iter();
        let named = actions.map(|action| AvailableAction {
            edges: semantics.named_edges(&action.edges, &self.state),
            window: action.window,
            fault: action.fault,
        });
        named.collect()
    }

    /// The delays that are allowed.
    pub fn allowed_delays(&self, network: &Network) -> DelayInterval {
        // A counterexample may end in a state whose invariant makes a run-time error.
        self.semantics(network).allowed_delays(&self.state).unwrap_or(DelayInterval::NOW)
    }

    /// Whether there is no action, now or after any delay.
    pub fn is_deadlock(&self, network: &Network) -> bool {
        self.semantics(network).is_deadlock(self.state.now()) == Ok(true)
    }

    /// Whether a query's predicate holds.
    ///
    /// # Errors
    /// The run-time error that it makes.
    pub fn holds(&self, network: &Network, condition: &Condition) -> Result<bool, Box<Fault>> {
        self.semantics(network).holds(condition, &self.state)
    }

    /// The value of an integer, or of a clock plus a constant, as text.
    ///
    /// # Errors
    /// The run-time error that it makes.
    pub fn value(&self, network: &Network, measured: &Measured) -> Result<String, Box<Fault>> {
        let mut semantics = self.semantics(network);
        semantics.load(&self.state);
        Ok(match &measured.quantity {
            Quantity::Integer(expr) => semantics.machine.evaluate(expr)?.to_string(),
            Quantity::Clock(place) => {
                let clock = semantics.machine.clock(place)?;
                let ticks = self.state.clocks[clock.index()] + semantics.ticks(measured.offset);
                format!("{}{}", if ticks < 0 { "-" } else { "" }, semantics.fraction(ticks.abs()))
            }
        })
    }

    /// Lets time pass.
    ///
    /// # Errors
    /// Why it cannot. Nothing has changed then.
    pub fn wait(&mut self, network: &Network, delay: Fraction) -> Result<MadeMove, MoveError> {
        self.make(network, Move { delay, edges: Vec::new() })
    }

    /// Lets time pass, and then takes the action of these edges.
    ///
    /// # Errors
    /// Why it cannot. Nothing has changed then.
    pub fn take(
        &mut self,
        network: &Network,
        delay: Fraction,
        edges: Vec<EdgeId>,
    ) -> Result<MadeMove, MoveError> {
        if edges.is_empty() || edges.iter().any(|edge| edge.index() >= network.edges.len()) {
            return Err(MoveError::NotEnabled);
        }
        self.make(network, Move { delay, edges })
    }

    /// Undoes up to `count` moves, and tells how many. A call of `wait` or `take` is one move.
    pub fn back(&mut self, network: &Network, count: usize) -> usize {
        let count = count.min(self.made);
        self.seek(network, self.made - count);
        count
    }

    /// Makes the next move that was undone, if there is one.
    pub fn forward(&mut self, network: &Network) -> Option<MadeMove> {
        (self.made < self.moves.len()).then(|| self.redo(&mut self.semantics(network)))
    }

    /// Goes to the state right after this many actions, and tells whether there are so many.
    pub fn go_to(&mut self, network: &Network, step: usize) -> bool {
        let is_action = |(_, it): &(usize, &Move)| !it.edges.is_empty();
        let after_actions = (1..).zip(&self.moves).filter(is_action).map(|(made, _)| made);
        let target = [0].into_iter().chain(after_actions).nth(step);
        target.map(|made| self.seek(network, made)).is_some()
    }

    /// The run that has led to the present state.
    pub fn checked_run(&self, network: &Network) -> CheckedRun {
        let mut run = self.run();
        let mut claim = Claim::Reaches(Condition::TRUE);
        if self.semantics(network).may_delay(&self.state, 0).is_err() {
            (run.ending, claim) = (Ending::Fault(Vec::new()), Claim::Faults);
        } else if self.is_deadlock(network) {
            claim = Claim::Reaches(Condition::Deadlock);
        }
        CheckedRun::new(network, run, &claim).expect("each move was checked when it was made")
    }

    pub(super) fn run(&self) -> Run {
        let mut steps = Vec::new();
        let mut pending = 0;
        for Move { delay, edges } in &self.moves[..self.made] {
            pending += self.in_ticks(*delay);
            if !edges.is_empty() {
                steps.push(RunStep { delay: std::mem::take(&mut pending), edges: edges.clone() });
            }
        }
        let ticks_per_unit = self.ticks_per_unit;
        Run { ticks_per_unit, steps, final_delay: pending, ending: Ending::Reached }
    }

    fn make(&mut self, network: &Network, next: Move) -> Result<MadeMove, MoveError> {
        let ticks_per_unit = next.delay.refine(self.ticks_per_unit);
        let ticks_per_unit = ticks_per_unit
            .filter(|&ticks| ticks <= MAX_TICKS_PER_UNIT)
            .ok_or(MoveError::TimeOverflow)?;
        let factor = ticks_per_unit / self.ticks_per_unit;
        let delay = next.delay.in_ticks(ticks_per_unit).ok_or(MoveError::TimeOverflow)?;
        if self.time.saturating_mul(factor).saturating_add(delay) > MAX_TICKS {
            return Err(MoveError::TimeOverflow);
        }
        let mut semantics = Semantics::new(network, ticks_per_unit);
        let state = self.state.scaled(factor);
        if !semantics.may_delay(&state, delay).map_err(MoveError::Fault)? {
            return Err(MoveError::DelayNotAllowed(self.allowed_delays(network)));
        }
        if !next.edges.is_empty() {
            let from = semantics.delayed(&state, delay);
            semantics.admit(&next.edges, &from).map_err(|mismatch| match mismatch {
                Mismatch::Fault(fault) => MoveError::Fault(fault),
                _ => MoveError::NotEnabled,
            })?;
            if !semantics.fire(&next.edges, from.now()).map_err(MoveError::Fault)? {
                return Err(MoveError::NotEnabled);
            }
        }
        self.ticks_per_unit = ticks_per_unit;
        self.state = state;
        self.time *= factor;
        self.moves.truncate(self.made);
        self.moves.push(next);
        Ok(self.redo(&mut semantics))
    }

    /// Only the present state is kept, so an earlier one is reached from the start.
    fn seek(&mut self, network: &Network, made: usize) {
        let mut semantics = self.semantics(network);
        if made < self.made {
            self.state = semantics.initial();
            self.time = 0;
            self.made = 0;
        }
        while self.made < made {
            self.redo(&mut semantics);
        }
    }

    /// Makes the next move, which has been checked.
    fn redo(&mut self, semantics: &mut Semantics) -> MadeMove {
        let Move { delay, edges } = &self.moves[self.made];
        let delay = self.in_ticks(*delay);
        self.made += 1;
        self.time += delay;
        self.state = semantics.delayed(&self.state, delay);
        if edges.is_empty() {
            return MadeMove::Wait(semantics.named_delay(&self.state, delay));
        }
        let action = semantics.retake(edges, &self.state);
        let taken = TakenAction { delay, time: self.time, from: &self.state, action: &action };
        let step = semantics.named_step(taken);
        self.state = action.point;
        MadeMove::Step(step)
    }

    fn in_ticks(&self, delay: Fraction) -> Time {
        delay.in_ticks(self.ticks_per_unit).expect("the ticks suit every move")
    }

    fn semantics<'n>(&self, network: &'n Network) -> Semantics<'n> {
        Semantics::new(network, self.ticks_per_unit)
    }
}

fn actions(moves: &[Move]) -> usize {
    moves.iter().filter(|it| !it.edges.is_empty()).count()
}
