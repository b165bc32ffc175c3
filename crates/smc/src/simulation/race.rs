//! The race between processes: each draws a delay, and the shortest wins.
//!
//! In UPPAAL's semantics every process draws again after every transition. Here a process keeps its
//! draw until a transition writes something that the draw depends on. The distribution of runs is
//! the same: given that it has not yet elapsed, a uniform delay is still uniform on the rest of its
//! window, and an exponential delay is still exponential.

use std::mem::replace;

use timedart_network::LocationKind;

use super::flow::ActiveRateEquations;
use super::min_tree::MinTree;
use super::process::{DelayKind, DrawStatus, RacingProcess};
use crate::compile::{CompiledAutomata, CompiledEdge};
use crate::condition::ConditionResults;
use crate::error::{RunError, RunResult};
use crate::signature::CellSignature;
use crate::state::RunState;
use crate::time::{has_come, tolerance};

/// What is known of the future of each process. Processes are named by their indices.
pub(super) struct DelayRace<'p> {
    automata: &'p CompiledAutomata,
    processes: Vec<RacingProcess<'p>>,
    /// For each process, when it wants to move or else its deadline.
    due: MinTree,
    /// The processes whose entries in `due` are out of date. A committed process is listed only
    /// once it has moved on, since `due` is not consulted until then.
    pending: Vec<usize>,
    /// The processes in committed locations.
    committed: Vec<usize>,
    /// The processes that may move now. It is a field only to keep its capacity.
    tied: Vec<usize>,
    /// Counts transitions, so that a process is visited once for each.
    epoch: u64,
}

/// What happens next.
pub(super) enum RaceResult<'p> {
    /// The winner takes this output now.
    Output(&'p CompiledEdge),
    /// The winner's delay has ended in a gap between guards, so the race starts again.
    NoOutput,
    /// Nobody moves before this time, and all invariants hold until then.
    WaitUntil(f64),
    /// Time cannot pass, and nobody who may move wants to.
    Blocked,
}

impl<'p> DelayRace<'p> {
    pub(super) fn new(automata: &'p CompiledAutomata, state: &RunState) -> Self {
        let count = automata.processes.len();
        let process = |index| RacingProcess::new(automata.location(index, state));
        DelayRace {
            automata,
            processes: (0..count).map(process).collect(),
            due: MinTree::new(count),
            pending: Vec::new(),
            committed: Vec::new(),
            tied: Vec::new(),
            epoch: 0,
        }
    }

    /// Forgets the run that has ended in this state. That includes the order of lists, which decides
    /// who gets which random number.
    pub(super) fn forget_run(&mut self, state: &RunState) {
        for &process in &state.processes {
            self.processes[process].forget_run();
            self.due.set(process, f64::INFINITY);
        }
        self.pending.clear();
        self.committed.clear();
    }

    /// Takes in a transition with these edges, which may have written `changed`. With no edges, it
    /// takes in the initial state. Adds to `changed` the clocks that get new rates.
    #[inline]
    pub(super) fn after_transition(
        &mut self,
        edges: &[&'p CompiledEdge],
        changed: &mut CellSignature,
        flows: &mut ActiveRateEquations<'p>,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<()> {
        // An edge's list of readers leaves out nonlinear conditions, dynamic processes and rates.
        let mut needs_all =
            edges.is_empty() || !found.nonlinear.is_empty() || !state.spawned().is_empty();
        found.nonlinear.clear();
        if self.automata.sets_rates {
            needs_all |= self.update_rates(changed, flows, state)?;
        }
        self.epoch += 1;
        if needs_all {
            for index in 0..state.processes.len() {
                self.visit(state.processes[index], changed, state, found)?;
            }
        } else {
            for edge in edges {
                for &process in &*edge.readers {
                    self.visit(process, changed, state, found)?;
                }
            }
        }
        Ok(())
    }

    /// Adds to `changed` the clocks that get new rates, and returns whether there may be any.
    fn update_rates(
        &self,
        changed: &mut CellSignature,
        flows: &mut ActiveRateEquations<'p>,
        state: &mut RunState,
    ) -> RunResult<bool> {
        for index in 0..state.processes.len() {
            let process = state.processes[index];
            if self.processes[process].reads.meets(*changed) {
                flows.update(self.automata.location(process, state), state)?;
            }
        }
        let Some(clocks) = flows.apply(state)? else { return Ok(false) };
        *changed |= clocks;
        Ok(true)
    }

    /// If a process reads something in `changed`, checks its invariant and discards its delay.
    #[inline(always)]
    fn visit(
        &mut self,
        index: usize,
        changed: &CellSignature,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<()> {
        let process = &mut self.processes[index];
        if !process.reads.meets(*changed) || replace(&mut process.visited, self.epoch) == self.epoch
        {
            return Ok(());
        }
        process.location = self.automata.location(index, state);
        let is_committed = process.location.kind == LocationKind::Committed;
        match (replace(&mut process.is_committed, is_committed), is_committed) {
            (false, true) => self.committed.push(index),
            (true, false) => self.committed.retain(|&it| it != index),
            _ => {}
        }
        if !process.find_deadline(state, found)? {
            return Err(RunError::BrokenInvariant(process.location.id).into());
        }
        self.outdate(index, DrawStatus::Outdated);
        Ok(())
    }

    /// Takes in a step of the integrator, after which extrapolated windows are out of date.
    pub(super) fn after_integration(
        &mut self,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<()> {
        found.nonlinear.clear();
        for position in 0..state.processes.len() {
            let index = state.processes[position];
            let process = &mut self.processes[index];
            if process.reads.meets(CellSignature::INTEGRATION) {
                // If the invariant has become false, the step has ended there: the deadline is now.
                process.find_deadline(state, found)?;
                let has_elapsed = has_come(process.moves_at, state.now);
                self.outdate(
                    index,
                    if has_elapsed { DrawStatus::Elapsed } else { DrawStatus::Outdated },
                );
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn outdate(&mut self, index: usize, status: DrawStatus) {
        let process = &mut self.processes[index];
        process.status = status;
        if !process.is_committed && !replace(&mut process.is_pending, true) {
            self.pending.push(index);
        }
    }

    /// Makes the draws that are missing, and says what happens next.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<RaceResult<'p>> {
        let now = state.now;
        let candidates = if self.committed.is_empty() {
            while let Some(index) = self.pending.pop() {
                let process = &mut self.processes[index];
                process.is_pending = false;
                process.draw(state, found)?;
                self.due.set(index, process.due());
            }
            if !has_come(self.due.least(), now) {
                return Ok(RaceResult::WaitUntil(self.due.least()));
            }
            self.due.list_until(now + tolerance(now), &mut self.tied);
            &self.tied
        } else {
            // The others cannot move yet, and may well be outdated again before they can.
            for &process in &self.committed {
                self.processes[process].draw(state, found)?;
            }
            &self.committed
        };
        match candidates[..] {
            [only] if self.processes[only].moves_at <= now => self.pick_output(only, state, found),
            _ => self.break_tie(state, found),
        }
    }

    /// Chooses among the committed processes, or else among those that are due within the tolerance.
    ///
    /// Deterministic delays that are so close differ only by rounding, so they tie. Random delays
    /// really are that short if their rates are high, so they keep their exact order.
    fn break_tie(
        &mut self,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<RaceResult<'p>> {
        let (processes, tied, now) = (&self.processes, &mut self.tied, state.now);
        if !self.committed.is_empty() {
            tied.clone_from(&self.committed);
        }
        let is_blocked = tied.iter().any(|&it| has_come(processes[it].deadline, now));
        tied.retain(|&it| has_come(processes[it].moves_at, now));
        let is_deterministic = |&it: &usize| processes[it].delay != DelayKind::Random;
        if tied.iter().any(is_deterministic) {
            tied.retain(is_deterministic);
        } else {
            let times = tied.iter().map(|&it| processes[it].moves_at);
            let Some(first) = times.reduce(f64::min) else { return Ok(RaceResult::Blocked) };
            if first > now && !is_blocked {
                return Ok(RaceResult::WaitUntil(first));
            }
            tied.retain(|&it| processes[it].moves_at == first);
        }
        let winner = tied[state.choose(tied.len())];
        self.pick_output(winner, state, found)
    }

    #[inline(always)]
    fn pick_output(
        &mut self,
        winner: usize,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<RaceResult<'p>> {
        let process = &mut self.processes[winner];
        if process.delay == DelayKind::MissingRate {
            return Err(RunError::MissingRate(process.location.id).into());
        }
        let outputs = process.enabled_outputs(state, found)?;
        if outputs.is_empty() {
            self.outdate(winner, DrawStatus::Outdated);
            return Ok(RaceResult::NoOutput);
        }
        // The transition writes the winner's location, so the winner will draw again.
        Ok(RaceResult::Output(outputs[state.choose(outputs.len())].0))
    }

    /// For each process, the outputs that are enabled now, whatever delay it has drawn.
    pub(super) fn all_enabled(
        &mut self,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<Vec<Vec<&'p CompiledEdge>>> {
        let mut all = Vec::new();
        for process in state.processes.clone() {
            self.processes[process].draw(state, found)?;
            let outputs = self.processes[process].enabled_outputs(state, found)?;
            all.push(outputs.iter().map(|&(edge, _)| edge).collect());
            self.outdate(process, DrawStatus::Outdated);
        }
        Ok(all)
    }

    /// The processes in committed locations.
    pub(super) fn committed(&self) -> &[usize] {
        &self.committed
    }

    /// The error for a state in which time has run out and nobody can move.
    pub(super) fn time_lock(&self, state: &RunState) -> RunError {
        let deadline = |process: &usize| self.processes[*process].deadline;
        let process = match self.committed.iter().min() {
            Some(committed) => Some(committed),
            None => state.processes.iter().min_by(|a, b| deadline(a).total_cmp(&deadline(b))),
        };
        RunError::TimeLock(
            self.processes[*process.expect("only a process can stop time")].location.id,
        )
    }
}
