//! The race between processes: each draws a delay, and the shortest wins.
//!
//! In UPPAAL's semantics every process draws again after every transition. Here a process keeps its
//! draw until a transition writes something that the draw depends on. The distribution of runs is
//! the same: given that it has not yet elapsed, a uniform delay is still uniform on the rest of its
//! window, and an exponential delay is still exponential.

use timedart_network::LocationKind;

use super::flow::Flows;
use crate::compile::{Automata, CompiledEdge, CompiledLocation};
use crate::condition::Findings;
use crate::error::{RunError, RunResult};
use crate::signature::Signature;
use crate::state::RunState;
use crate::time::{Window, has_come, just_after};

/// What is known of the future of each process. The vectors are indexed by process.
pub(super) struct Race<'p> {
    automata: &'p Automata,
    entrants: Vec<Entrant<'p>>,
    /// What the process's invariant and draw depend on.
    reads: Vec<Signature>,
    /// When the process wants to move.
    moves_at: Vec<f64>,
    /// The latest time that its location allows.
    deadlines: Vec<f64>,
    /// The processes that must draw before they can race.
    undrawn: Vec<usize>,
    /// The processes in committed locations.
    committed: Vec<usize>,
    /// The earliest of `moves_at` and of `deadlines`, if neither has changed since.
    schedule: Option<Schedule>,
    /// A list of processes that is kept for its capacity.
    scratch: Vec<usize>,
}

/// One process in the race.
struct Entrant<'p> {
    location: &'p CompiledLocation,
    /// When the first `examined` outputs of the location are enabled. The others are examined only
    /// if the process wins, since one that is enabled now is enough to draw a delay.
    outputs: Vec<(&'p CompiledEdge, Window)>,
    examined: usize,
    draw: Draw,
    /// Whether its move would end an unbounded delay in a location that has no exponential rate.
    lacks_rate: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Draw {
    Valid,
    Outdated,
    /// The drawn delay has elapsed, but the windows were extrapolated and must be confirmed.
    Elapsed,
}

/// What happens next if nothing else does.
#[derive(Clone, Copy)]
pub(super) struct Schedule {
    /// When the first process wants to move.
    pub(super) next_move: f64,
    /// How long time can pass.
    pub(super) deadline: f64,
}

impl<'p> Race<'p> {
    pub(super) fn new(automata: &'p Automata, state: &RunState) -> Self {
        let count = automata.processes.len();
        let entrant = |process| Entrant {
            location: automata.location(process, state),
            outputs: Vec::new(),
            examined: 0,
            draw: Draw::Valid,
            lacks_rate: false,
        };
        Race {
            automata,
            entrants: (0..count).map(entrant).collect(),
            reads: vec![Signature::ALL; count],
            moves_at: vec![f64::INFINITY; count],
            deadlines: vec![f64::INFINITY; count],
            undrawn: Vec::new(),
            committed: Vec::new(),
            schedule: None,
            scratch: Vec::new(),
        }
    }

    /// Forgets all that depends on an earlier run, including the order of lists, which decides who
    /// gets which random number. The caller must then report that everything has changed.
    pub(super) fn restart(&mut self) {
        self.entrants.iter_mut().for_each(|entrant| entrant.draw = Draw::Valid);
        self.undrawn.clear();
        self.committed.clear();
    }

    /// Takes in a transition that may have written `changed`. Returns that, with the clocks whose
    /// rates it has changed.
    pub(super) fn after_transition(
        &mut self,
        mut changed: Signature,
        flows: &mut Flows<'p>,
        state: &mut RunState,
        found: &mut Findings<'p>,
    ) -> RunResult<Signature> {
        self.list_readers(changed);
        for &process in &self.scratch {
            let location = self.automata.location(process, state);
            self.entrants[process].location = location;
            match (self.committed.iter().position(|&it| it == process), location.kind) {
                (None, LocationKind::Committed) => self.committed.push(process),
                (Some(_), LocationKind::Committed) | (None, _) => {}
                (Some(position), _) => _ = self.committed.swap_remove(position),
            }
            flows.update(location, state)?;
        }
        let new_rates = flows.apply(state)?;
        if !new_rates.is_empty() {
            changed |= new_rates;
            self.list_readers(changed);
        }
        for index in 0..self.scratch.len() {
            let process = self.scratch[index];
            let location = self.entrants[process].location;
            if !self.find_deadline(process, state, found)? {
                return Err(RunError::BrokenInvariant(location.id).into());
            }
            self.outdate(process, Draw::Outdated);
        }
        Ok(changed)
    }

    /// Takes in a step of the integrator, after which extrapolated windows are out of date.
    pub(super) fn after_integration(
        &mut self,
        state: &mut RunState,
        found: &mut Findings<'p>,
    ) -> RunResult<()> {
        self.list_readers(Signature::INTEGRATION);
        for index in 0..self.scratch.len() {
            let process = self.scratch[index];
            // The step has ended where the invariant became false, if it did: the deadline is now.
            self.find_deadline(process, state, found)?;
            let has_elapsed = has_come(self.moves_at[process], state.now);
            self.outdate(process, if has_elapsed { Draw::Elapsed } else { Draw::Outdated });
        }
        Ok(())
    }

    #[inline]
    fn list_readers(&mut self, changed: Signature) {
        self.scratch.clear();
        for (process, reads) in self.reads.iter().enumerate() {
            if reads.meets(changed) {
                self.scratch.push(process);
            }
        }
    }

    #[inline]
    fn outdate(&mut self, process: usize, draw: Draw) {
        if std::mem::replace(&mut self.entrants[process].draw, draw) == Draw::Valid {
            self.undrawn.push(process);
        }
        self.schedule = None;
    }

    /// Returns whether the invariant holds now.
    #[inline]
    fn find_deadline(
        &mut self,
        process: usize,
        state: &mut RunState,
        found: &mut Findings<'p>,
    ) -> RunResult<bool> {
        let (location, now) = (self.entrants[process].location, state.now);
        self.reads[process] = location.reads;
        let mut allowed = Some(Window::starting(now));
        if let Some(invariant) = &location.invariant {
            let curved = found.curved.len();
            found.windows.clear();
            invariant
                .find(Window::starting(now), state, found)
                .map_err(|it| it.within(location.id.process))?;
            allowed = found.windows.first().copied().filter(|first| first.contains(now));
            if found.curved.len() > curved {
                self.reads[process] |= Signature::INTEGRATION;
            }
        }
        self.deadlines[process] = match allowed {
            Some(window) if location.kind == LocationKind::Normal => window.to.max(now),
            _ => now,
        };
        Ok(allowed.is_some())
    }

    /// Makes the draws that are missing, and says what happens next.
    #[inline]
    pub(super) fn schedule(
        &mut self,
        state: &mut RunState,
        found: &mut Findings<'p>,
    ) -> RunResult<Schedule> {
        if let Some(schedule) = self.schedule {
            return Ok(schedule);
        }
        let earlier = |earliest: f64, &time: &f64| if time < earliest { time } else { earliest };
        let schedule = if self.committed.is_empty() {
            self.draw_all(state, found)?;
            Schedule {
                next_move: self.moves_at.iter().fold(f64::INFINITY, earlier),
                deadline: self.deadlines.iter().fold(f64::INFINITY, earlier),
            }
        } else {
            // The others cannot move yet, and may well be outdated again before they can.
            let mut next_move = f64::INFINITY;
            for index in 0..self.committed.len() {
                let process = self.committed[index];
                if let Some(position) = self.undrawn.iter().position(|&it| it == process) {
                    self.undrawn.swap_remove(position);
                    self.draw(process, state, found)?;
                }
                next_move = earlier(next_move, &self.moves_at[process]);
            }
            Schedule { next_move, deadline: state.now }
        };
        self.schedule = Some(schedule);
        Ok(schedule)
    }

    fn draw_all(&mut self, state: &mut RunState, found: &mut Findings<'p>) -> RunResult<()> {
        while let Some(process) = self.undrawn.pop() {
            self.draw(process, state, found)?;
        }
        Ok(())
    }

    fn draw(
        &mut self,
        process: usize,
        state: &mut RunState,
        found: &mut Findings<'p>,
    ) -> RunResult<()> {
        let (entrant, now, deadline) =
            (&mut self.entrants[process], state.now, self.deadlines[process]);
        let (location, curved) = (entrant.location, found.curved.len());
        let has_elapsed = std::mem::replace(&mut entrant.draw, Draw::Valid) == Draw::Elapsed;
        entrant.outputs.clear();
        entrant.examined = 0;
        let (mut earliest, mut earliest_urgent) = (f64::INFINITY, f64::INFINITY);
        while let Some(edge) = location.outputs.get(entrant.examined) {
            if !edge.is_urgent && earliest <= now {
                break;
            }
            let from = entrant.examine_next(Window { from: now, to: deadline }, state, found)?;
            earliest = earliest.min(from);
            if edge.is_urgent {
                earliest_urgent = earliest;
            }
        }
        if found.curved.len() > curved || location.rate_clocks.meets(state.integrated) {
            self.reads[process] |= Signature::INTEGRATION;
        }
        if has_elapsed && has_come(earliest, now) {
            return Ok(());
        }
        entrant.lacks_rate = false;
        let drawn = if earliest >= earliest_urgent.min(deadline) {
            earliest
        } else if deadline < f64::INFINITY {
            earliest + (deadline - earliest) * state.random.uniform()
        } else if let Some(rate) = location.exponential_rate {
            match state.real(rate).map_err(|error| error.within(location.id.process))? {
                0.0 => f64::INFINITY,
                rate if rate > 0.0 => earliest + state.random.exponential() / rate,
                rate => return Err(RunError::InvalidRate(location.id, rate).into()),
            }
        } else {
            // The missing rate is an error only once time is to pass while an edge is enabled.
            entrant.lacks_rate = just_after(earliest) < earliest_urgent;
            just_after(earliest)
        };
        self.moves_at[process] = drawn.min(earliest_urgent);
        Ok(())
    }

    /// Picks one of the processes that want to move now, and one of its enabled outputs. There is
    /// none if its delay has ended in a gap between guards, and it then draws again.
    pub(super) fn pick(
        &mut self,
        state: &mut RunState,
        found: &mut Findings<'p>,
    ) -> RunResult<Option<&'p CompiledEdge>> {
        let wants_to_move = |process: &usize| has_come(self.moves_at[*process], state.now);
        self.scratch.clear();
        if self.committed.is_empty() {
            self.scratch.extend((0..self.moves_at.len()).filter(wants_to_move));
        } else {
            self.scratch.extend(self.committed.iter().copied().filter(wants_to_move));
        }
        let process = self.scratch[choose(self.scratch.len(), state)];
        if self.entrants[process].lacks_rate {
            return Err(RunError::MissingRate(self.entrants[process].location.id).into());
        }
        let outputs = self.enabled_outputs(process, state, found)?;
        let edge = (!outputs.is_empty()).then(|| outputs[choose(outputs.len(), state)].0);
        self.outdate(process, Draw::Outdated);
        Ok(edge)
    }

    /// The outputs of a process that are enabled now. It forgets the later ones, so it must draw again.
    #[inline]
    fn enabled_outputs(
        &mut self,
        process: usize,
        state: &mut RunState,
        found: &mut Findings<'p>,
    ) -> RunResult<&[(&'p CompiledEdge, Window)]> {
        let (entrant, now) = (&mut self.entrants[process], state.now);
        while entrant.examined < entrant.location.outputs.len() {
            entrant.examine_next(Window { from: now, to: now }, state, found)?;
        }
        entrant.outputs.retain(|(_, window)| window.contains(now));
        Ok(&entrant.outputs)
    }

    /// For each process, the outputs that are enabled now, whatever delay it has drawn.
    pub(super) fn all_enabled(
        &mut self,
        state: &mut RunState,
        found: &mut Findings<'p>,
    ) -> RunResult<Vec<Vec<&'p CompiledEdge>>> {
        self.draw_all(state, found)?;
        let mut all = Vec::new();
        for process in 0..self.entrants.len() {
            let outputs = self.enabled_outputs(process, state, found)?;
            all.push(outputs.iter().map(|&(edge, _)| edge).collect());
            self.outdate(process, Draw::Outdated);
        }
        Ok(all)
    }

    /// The processes in committed locations, by index.
    pub(super) fn committed(&self) -> &[usize] {
        &self.committed
    }

    /// The error for a state in which time has run out and nobody can move.
    pub(super) fn time_lock(&self) -> RunError {
        let by_deadline = |a: &usize, b: &usize| self.deadlines[*a].total_cmp(&self.deadlines[*b]);
        let process = self
            .committed
            .iter()
            .copied()
            .min()
            .or_else(|| (0..self.entrants.len()).min_by(by_deadline));
        RunError::TimeLock(
            self.entrants[process.expect("only a process can stop time")].location.id,
        )
    }
}

impl<'p> Entrant<'p> {
    /// Finds when the next output is enabled, and returns the first such time.
    #[inline]
    fn examine_next(
        &mut self,
        within: Window,
        state: &mut RunState,
        found: &mut Findings<'p>,
    ) -> RunResult<f64> {
        let edge = &self.location.outputs[self.examined];
        self.examined += 1;
        found.windows.clear();
        edge.guard.find(within, state, found).map_err(|error| error.within(edge.process))?;
        for &window in &found.windows {
            self.outputs.push((edge, window));
        }
        Ok(found.windows.first().map_or(f64::INFINITY, |window| window.from))
    }
}

/// A uniform choice among `count` things, of which there must be some.
#[inline]
pub(super) fn choose(count: usize, state: &mut RunState) -> usize {
    if count == 1 { 0 } else { state.random.below(count) }
}
