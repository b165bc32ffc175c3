//! Completes an output into a transition, with its branches and receivers, and takes it.

use timedart_code::CompiledInteger;

use crate::compile::{Automata, CompiledEdge, CompiledLocation};
use crate::condition::Findings;
use crate::error::{MOST_TRANSITIONS_AT_ONCE, RunError, RunResult};
use crate::signature::Signature;
use crate::state::RunState;

/// The edges of one transition.
pub(super) struct Transition<'p> {
    automata: &'p Automata,
    /// In the order of their updates: the sender's, and then each receiver's.
    pub(super) edges: Vec<&'p CompiledEdge>,
    /// The sums of the first weights of a branchpoint. It is kept for its capacity.
    sums: Vec<f64>,
}

impl<'p> Transition<'p> {
    pub(super) fn new(automata: &'p Automata) -> Self {
        Transition { automata, edges: Vec::new(), sums: Vec::new() }
    }

    /// Becomes a transition that starts with an enabled output. This draws the branches.
    #[inline]
    pub(super) fn complete(
        &mut self,
        output: &'p CompiledEdge,
        state: &mut RunState,
        found: &mut Findings<'p>,
    ) -> RunResult<()> {
        self.edges.clear();
        self.add(output, state, found)?;
        let Some(channel) = self.edges.iter().find_map(|edge| edge.channel) else { return Ok(()) };
        let channel = state.integer(channel).map_err(|error| error.within(output.process))?;
        for &process in &self.automata.listeners[channel as usize] {
            let location = self.automata.location(process.index(), state);
            if process != output.process
                && let Some(input) =
                    input(location, channel, state, found).map_err(|it| it.within(process))?
            {
                self.add(input, state, found)?;
            }
        }
        Ok(())
    }

    /// Runs the updates and moves the processes. Returns the cells that may have changed.
    #[inline]
    pub(super) fn take(&self, state: &mut RunState) -> RunResult<Signature> {
        let mut written = self.automata.always_written;
        state.update(&self.automata.before_update)?;
        for edge in &self.edges {
            state.update(&edge.update).map_err(|error| error.within(edge.process))?;
            written |= edge.writes;
        }
        state.update(&self.automata.after_update)?;
        Ok(written)
    }

    /// Adds an edge, and the branches that follow it.
    #[inline]
    fn add(
        &mut self,
        mut edge: &'p CompiledEdge,
        state: &mut RunState,
        found: &mut Findings<'p>,
    ) -> RunResult<()> {
        self.edges.push(edge);
        while let Some(branchpoint) = edge.branchpoint {
            let branchpoint =
                &self.automata.processes[edge.process.index()].locations[branchpoint as usize];
            edge = self
                .branch(branchpoint, state, found)
                .map_err(|error| error.within(edge.process))?;
            self.edges.push(edge);
            if self.edges.len() as u64 > MOST_TRANSITIONS_AT_ONCE {
                return Err(RunError::Zeno(edge.id).into());
            }
        }
        Ok(())
    }

    fn branch(
        &mut self,
        branchpoint: &'p CompiledLocation,
        state: &mut RunState,
        found: &mut Findings<'p>,
    ) -> RunResult<&'p CompiledEdge> {
        self.sums.clear();
        let mut sum = 0.0;
        for branch in &branchpoint.outputs {
            if branch.guard.holds_now(state, found)? {
                let weight = state.real(branch.weight)?;
                sum += weight;
                if !(weight >= 0.0 && sum.is_finite()) {
                    return Err(RunError::InvalidWeight(branch.id, weight).into());
                }
            }
            self.sums.push(sum);
        }
        if sum == 0.0 {
            return Err(RunError::NoBranch(branchpoint.id).into());
        }
        let drawn = (sum * state.random.uniform()).min(sum.next_down());
        Ok(&branchpoint.outputs[self.sums.partition_point(|&sum| sum <= drawn)])
    }
}

/// The edge on which a process in this location receives a broadcast.
#[inline]
fn input<'p>(
    location: &'p CompiledLocation,
    channel: i32,
    state: &mut RunState,
    found: &mut Findings<'p>,
) -> RunResult<Option<&'p CompiledEdge>> {
    let mut enabled: Option<&CompiledEdge> = None;
    for edge in &location.inputs {
        let receives = match edge.channel {
            Some(CompiledInteger::Constant(own)) => {
                own == channel && edge.guard.holds_now(state, found)?
            }
            // An index that fails is an error only where the guard holds.
            Some(index) => match state.integer(index) {
                Ok(own) => own == channel && edge.guard.holds_now(state, found)?,
                Err(error) if edge.guard.holds_now(state, found)? => return Err(error),
                Err(_) => false,
            },
            None => false,
        };
        if receives && let Some(first) = enabled.replace(edge) {
            return Err(RunError::TwoReceivers(first.id, edge.id).into());
        }
    }
    Ok(enabled)
}
