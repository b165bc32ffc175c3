//! One process in the race: how long it may stay, when its outputs are enabled, and its delay.

use timedart_code::CompiledTests;
use timedart_network::LocationKind;

use crate::compile::{CompiledEdge, CompiledLocation};
use crate::condition::ConditionResults;
use crate::error::{RunError, RunResult};
use crate::signature::CellSignature;
use crate::state::RunState;
use crate::time::{Window, earlier, has_come, just_after, later};

/// What a process will do, unless a transition writes something that it reads.
pub(super) struct RacingProcess<'p> {
    pub(super) location: &'p CompiledLocation,
    /// What the process's invariant and its delay depend on.
    pub(super) reads: CellSignature,
    /// The latest time that the process's location allows.
    pub(super) deadline: f64,
    /// When the process wants to move. That is infinite, or no later than its deadline.
    pub(super) moves_at: f64,
    pub(super) delay: DelayKind,
    pub(super) status: DrawStatus,
    /// Whether the process is in the race's list of committed processes.
    pub(super) is_committed: bool,
    /// Whether the process is in the race's list of pending processes.
    pub(super) is_pending: bool,
    /// The race's epoch when the race last visited this process.
    pub(super) visited: u64,
    /// The process's outputs, each with a window of time in which it is enabled.
    outputs: Vec<(&'p CompiledEdge, Window)>,
    /// How many of the location's groups of outputs have been added to `outputs`. One output that is
    /// enabled now is enough to draw a delay, so the other groups wait until the process wins.
    examined_groups: usize,
}

/// How a process has come by the time at which it wants to move.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum DelayKind {
    /// The process's guards and invariant leave only one delay.
    Deterministic,
    /// The delay is drawn from a uniform or an exponential distribution.
    Random,
    /// The location needs an exponential rate, and has none. That is an error if the process wins.
    MissingRate,
}

/// Whether the delay of a process is up to date.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum DrawStatus {
    Valid,
    Outdated,
    /// The delay has elapsed, but the windows were extrapolated and must be confirmed.
    Elapsed,
}

impl<'p> RacingProcess<'p> {
    pub(super) fn new(location: &'p CompiledLocation) -> Self {
        RacingProcess {
            location,
            reads: CellSignature::ALL,
            deadline: f64::INFINITY,
            moves_at: f64::INFINITY,
            delay: DelayKind::Deterministic,
            status: DrawStatus::Outdated,
            is_committed: false,
            is_pending: false,
            visited: 0,
            outputs: Vec::new(),
            examined_groups: 0,
        }
    }

    pub(super) fn forget_run(&mut self) {
        self.reads = CellSignature::ALL;
        self.is_committed = false;
        self.is_pending = false;
    }

    /// When the process wants to move, or else its deadline.
    #[inline]
    pub(super) fn due(&self) -> f64 {
        if self.moves_at < f64::INFINITY { self.moves_at } else { self.deadline }
    }

    /// Works out how long the process may stay. Returns whether its invariant holds now.
    #[inline(always)]
    pub(super) fn find_deadline(
        &mut self,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<bool> {
        let (location, now) = (self.location, state.now);
        self.reads = location.reads;
        let mut allowed = Some(Window::starting(now));
        if let Some(invariant) = &location.invariant {
            let nonlinear = found.nonlinear.len();
            allowed = None;
            invariant
                .for_each_window(Window::starting(now), state, found, |window| {
                    allowed = allowed.or(window.contains(now).then_some(window));
                })
                .map_err(|error| error.in_process(location.id.process))?;
            if found.nonlinear.len() > nonlinear {
                self.reads |= CellSignature::INTEGRATION;
            }
        }
        self.deadline = match allowed {
            Some(window) if location.kind == LocationKind::Normal => later(window.to, now),
            _ => now,
        };
        Ok(allowed.is_some())
    }

    /// Draws a new delay, unless the one that it has is valid.
    #[inline(always)]
    pub(super) fn draw(
        &mut self,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<()> {
        let status = std::mem::replace(&mut self.status, DrawStatus::Valid);
        if status == DrawStatus::Valid {
            return Ok(());
        }
        let (location, now, deadline) = (self.location, state.now, self.deadline);
        let nonlinear = found.nonlinear.len();
        self.outputs.clear();
        self.examined_groups = 0;
        let (mut earliest, mut earliest_urgent) = (f64::INFINITY, f64::INFINITY);
        for group in &location.output_groups {
            if !group.is_urgent && earliest <= now {
                break;
            }
            let from = self.examine_group(Window { from: now, to: deadline }, state, found)?;
            earliest = earlier(earliest, from);
            if group.is_urgent {
                earliest_urgent = earliest;
            }
        }
        if found.nonlinear.len() > nonlinear
            || location.rate_clocks.is_some_and(|it| it.meets(state.integrated))
        {
            self.reads |= CellSignature::INTEGRATION;
        }
        if status == DrawStatus::Elapsed && has_come(earliest, now) {
            return Ok(());
        }
        (self.moves_at, self.delay) = (earliest_urgent, DelayKind::Deterministic);
        if earliest >= earliest_urgent || has_come(deadline, earliest) {
            self.moves_at = earliest;
            return Ok(());
        }
        let (drawn, kind) = if deadline < f64::INFINITY {
            (earliest + (deadline - earliest) * state.random.uniform(), DelayKind::Random)
        } else if let Some(rate) = location.exponential_rate {
            match state.real(rate).map_err(|error| error.in_process(location.id.process))? {
                0.0 => return Ok(()),
                rate if rate > 0.0 => {
                    (earliest + state.random.exponential() / rate, DelayKind::Random)
                }
                rate => return Err(RunError::InvalidRate(location.id, rate).into()),
            }
        } else {
            // The missing rate is an error only once time is to pass while an edge is enabled.
            (just_after(earliest), DelayKind::MissingRate)
        };
        if drawn < earliest_urgent {
            (self.moves_at, self.delay) = (drawn, kind);
        }
        Ok(())
    }

    /// The outputs that are enabled now. The process forgets the later ones, so it must draw again.
    #[inline(always)]
    pub(super) fn enabled_outputs(
        &mut self,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<&[(&'p CompiledEdge, Window)]> {
        let now = state.now;
        if self.examined_groups < self.location.output_groups.len() {
            self.examine_other_groups(state, found)?;
        }
        if !self.outputs.iter().all(|(_, window)| window.contains(now)) {
            self.outputs.retain(|(_, window)| window.contains(now));
        }
        Ok(&self.outputs)
    }

    #[inline(never)]
    fn examine_other_groups(
        &mut self,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<()> {
        while self.examined_groups < self.location.output_groups.len() {
            self.examine_group(Window { from: state.now, to: state.now }, state, found)?;
        }
        Ok(())
    }

    /// Finds when the outputs of the next group are enabled, and returns the first such time.
    #[inline(always)]
    fn examine_group(
        &mut self,
        within: Window,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<f64> {
        let process = self.location.id.process;
        let group = &self.location.output_groups[self.examined_groups];
        self.examined_groups += 1;
        let mut earliest = f64::INFINITY;
        let passed = state.tests(&group.tests).map_err(|error| error.in_process(process))?;
        for index in CompiledTests::positions(passed) {
            let edge = &group.edges[index];
            let mut add = |window: Window| {
                earliest = earlier(earliest, window.from);
                self.outputs.push((edge, window));
            };
            match &edge.guard {
                None => add(within),
                Some(guard) => guard
                    .for_each_window(within, state, found, add)
                    .map_err(|error| error.in_process(process))?,
            }
        }
        Ok(earliest)
    }
}
