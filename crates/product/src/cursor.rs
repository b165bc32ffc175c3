//! One thread's view of the flat automaton, and the evaluation of guards at a location.

use timedart_network::{Atom, Condition, Expr, Fault, Machine, ProcessId, Word};
use timedart_parser::Span;

use crate::actions::Actions;
use crate::assumptions::{Diagonal, Finding};
use crate::guard::Guard;
use crate::locations::Namer;
use crate::{Automaton, Constraint, LocationId, Refinement};

/// Why a part of the flat automaton could not be built.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The model made a run-time error.
    Fault(Box<Fault>),
    /// The automaton must be refined, and the search restarted.
    Refine(Refinement),
    /// This urgent synchronisation has a clock guard, whose meaning UPPAAL leaves open.
    UrgentClockGuard(Span),
    /// One location has more steps than this.
    TooManySteps(usize),
    /// One location's steps take more memory than the cursor is allowed.
    OutOfMemory,
}

/// Boxed, so that the results of hot functions fit in registers.
pub(crate) type Outcome<T> = Result<T, Box<Halt>>;

impl From<Box<Fault>> for Box<Halt> {
    #[cold]
    fn from(fault: Box<Fault>) -> Self {
        Box::new(Halt::Fault(fault))
    }
}

impl Halt {
    #[cold]
    pub(crate) fn refine(finding: Finding) -> Box<Halt> {
        Box::new(Halt::Refine(Refinement(finding)))
    }

    /// Records whose label was being evaluated.
    #[cold]
    pub(crate) fn within(mut self: Box<Self>, process: ProcessId) -> Box<Halt> {
        if let Halt::Fault(fault) = &mut *self {
            fault.process = Some(process);
        }
        self
    }
}

/// Builds the parts of an [`Automaton`] that a search asks for.
#[derive(Debug)]
pub struct Cursor<'a> {
    pub(crate) automaton: &'a Automaton<'a>,
    pub(crate) machine: Machine<'a>,
    pub(crate) namer: Namer<'a>,
    /// The location whose state the machine holds, until an update runs.
    pub(crate) entered: Option<LocationId>,
    /// The state whose steps are being built.
    pub(crate) source: Vec<Word>,
    /// The constraints of the guards evaluated so far.
    pub(crate) conjunction: Vec<Constraint>,
    pub(crate) actions: Actions,
    /// By clock, where it may be in the shape being built.
    pub(crate) positions: Vec<u32>,
    allowance: usize,
}

/// What an atom comes to at one location.
pub(crate) enum Resolved {
    Constraint(Constraint),
    Truth(bool),
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(automaton: &'a Automaton<'a>) -> Self {
        let mut machine = Machine::new(automaton.network);
        machine.state.resize(automaton.words(), 0);
        Cursor {
            automaton,
            source: machine.state.clone(),
            machine,
            entered: None,
            namer: automaton.locations.namer(),
            conjunction: Vec::new(),
            actions: Actions::default(),
            positions: vec![0; automaton.clocks()],
            allowance: usize::MAX,
        }
    }

    /// Limits the memory that the steps of one location may take.
    pub fn allow(&mut self, bytes: usize) {
        self.allowance = bytes;
    }

    pub(crate) fn afford(&self, bytes: usize) -> Outcome<()> {
        if bytes > self.allowance { Err(Box::new(Halt::OutOfMemory)) } else { Ok(()) }
    }

    /// The initial location.
    pub fn initial(&mut self) -> LocationId {
        let network = self.automaton.network;
        let mut state = network.memory.initial().to_vec();
        state.resize(self.automaton.words(), 0);
        for (index, diagonal) in self.automaton.assumptions.diagonals.iter().enumerate() {
            if diagonal.holds_at(
                network.clock(diagonal.clock).initial,
                network.clock(diagonal.minus).initial,
            ) {
                let (word, mask) = self.automaton.hidden_bit(index);
                state[word] |= mask;
            }
        }
        self.namer.name(&state, self.namer.announce(&state))
    }

    /// The first process whose invariant fails in the initial state, if any does.
    pub fn initial_offender(&mut self) -> Option<ProcessId> {
        let (automaton, initial) = (self.automaton, self.initial());
        let resets = automaton.initial_resets();
        self.enter(initial);
        (0..automaton.network.processes.len()).map(ProcessId::new).find(|&process| {
            let site = automaton.tables.current_site(process, &self.machine.state);
            self.conjunction.clear();
            self.guard(&automaton.tables.sites[site].invariant, process) == Ok(false)
                || !Constraint::pull_back(&self.conjunction, &resets, &mut Vec::new())
        })
    }

    /// The value of an integer expression at a location.
    pub fn integer(&mut self, location: LocationId, expr: &Expr) -> Outcome<i32> {
        self.enter(location);
        Ok(self.machine.evaluate(expr)?)
    }

    #[inline]
    pub(crate) fn enter(&mut self, location: LocationId) {
        if self.entered.replace(location) != Some(location) {
            self.automaton.locations.read(location, &mut self.machine.state);
        }
    }

    /// Whether a guard can hold in the machine's state. Its constraints join `conjunction`.
    #[inline]
    pub(crate) fn guard(&mut self, guard: &Guard, process: ProcessId) -> Outcome<bool> {
        if !guard.may_hold(&self.machine.state) {
            return Ok(false);
        }
        for &constraint in &guard.fixed {
            self.conjunction.push(constraint);
        }
        if guard.rest.is_empty() {
            return Ok(true);
        }
        self.all(guard.rest).map_err(|halt| halt.within(process))
    }

    fn all(&mut self, members: &[Condition]) -> Outcome<bool> {
        for member in members {
            if !self.conjoin(member)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline]
    fn conjoin(&mut self, condition: &Condition) -> Outcome<bool> {
        Ok(match condition {
            Condition::Test(test) => self.machine.evaluate(test)? != 0,
            Condition::Clock(atom) => match self.resolve(atom)? {
                Resolved::Constraint(constraint) => constraint.add_to(&mut self.conjunction),
                Resolved::Truth(truth) => truth,
            },
            Condition::All(members) => self.all(members)?,
            Condition::Any(alternatives) => self.any(alternatives)?,
            Condition::Deadlock | Condition::NoDeadlock => {
                unreachable!("only queries mention deadlock")
            }
        })
    }

    /// Only the last alternative has clocks, so the first that can hold is the whole answer.
    fn any(&mut self, alternatives: &[Condition]) -> Outcome<bool> {
        for alternative in alternatives {
            if self.conjoin(alternative)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(crate) fn resolve(&mut self, atom: &Atom) -> Outcome<Resolved> {
        let assumptions = &self.automaton.assumptions;
        let clock = self.machine.clock(&atom.clock)?;
        let value = self.machine.evaluate(&atom.bound)?;
        let Some(minus) = &atom.minus else {
            if value > assumptions.bound(atom) {
                return Err(Halt::refine(Finding::Bound(atom.span, value)));
            }
            return Ok(Resolved::Constraint(Constraint::new(clock, atom.relation, value.into())));
        };
        let minus = self.machine.clock(minus)?;
        let (diagonal, wanted) = Diagonal::deciding(clock, minus, atom.relation, value);
        if clock == minus {
            return Ok(Resolved::Truth(diagonal.holds_at(0, 0) == wanted));
        }
        let index = assumptions.diagonals.get_index_of(&diagonal);
        let (word, mask) = self
            .automaton
            .hidden_bit(index.ok_or_else(|| Halt::refine(Finding::Diagonal(diagonal)))?);
        Ok(Resolved::Truth((self.machine.state[word] & mask != 0) == wanted))
    }

    /// The invariant of the machine's state, unless it cannot hold at all.
    pub(crate) fn invariant(&mut self) -> Outcome<Option<Vec<Constraint>>> {
        let automaton = self.automaton;
        let start = self.conjunction.len();
        let mut holds = Ok(true);
        for process in (0..automaton.network.processes.len()).map(ProcessId::new) {
            let site = automaton.tables.current_site(process, &self.machine.state);
            holds = self.guard(&automaton.tables.sites[site].invariant, process);
            if holds != Ok(true) {
                break;
            }
        }
        let constraints = self.conjunction.split_off(start);
        Ok(holds?.then_some(constraints))
    }
}
