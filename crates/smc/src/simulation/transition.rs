//! Completes an output into a transition, with its branches and receivers, and takes it.

use timedart_code::{CompiledInteger, CompiledTests};
use timedart_network::Word;

use crate::compile::{CompiledAutomata, CompiledEdge, CompiledLocation};
use crate::condition::ConditionResults;
use crate::error::{MOST_TRANSITIONS_AT_ONCE, RunError, RunResult};
use crate::signature::CellSignature;
use crate::state::RunState;

/// The edges of one transition.
pub(super) struct Transition<'p> {
    automata: &'p CompiledAutomata,
    /// The edges, in the order of their updates: the sender's, and then each receiver's.
    pub(super) edges: Vec<&'p CompiledEdge>,
    /// The enabled branches of a branchpoint, each with the sum of the weights up to its own. It is
    /// a field only to keep its capacity.
    branches: Vec<(&'p CompiledEdge, f64)>,
    /// The values of an edge's watched words before its update.
    before: Vec<Word>,
}

impl<'p> Transition<'p> {
    pub(super) fn new(automata: &'p CompiledAutomata) -> Self {
        Transition { automata, edges: Vec::new(), branches: Vec::new(), before: Vec::new() }
    }

    /// Becomes a transition that starts with an enabled output. This draws the branches.
    #[inline(always)]
    pub(super) fn complete(
        &mut self,
        output: &'p CompiledEdge,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<()> {
        self.edges.clear();
        self.add(output, state, found)?;
        let Some(channel) = self.edges.iter().find_map(|edge| edge.channel) else { return Ok(()) };
        let channel = state.integer(channel).map_err(|error| error.in_process(output.process))?;
        for &process in &self.automata.listeners[channel as usize] {
            self.add_receiver(process, channel, state, found)?;
        }
        for index in 0..state.spawned().len() {
            self.add_receiver(state.spawned()[index], channel, state, found)?;
        }
        Ok(())
    }

    /// Adds the edge on which a process receives the broadcast, if it has one and is not the sender.
    #[inline(always)]
    fn add_receiver(
        &mut self,
        process: usize,
        channel: i32,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<()> {
        let location = self.automata.location(process, state);
        let process = location.id.process;
        if process != self.edges[0].process
            && let Some(input) =
                input(location, channel, state, found).map_err(|it| it.in_process(process))?
        {
            self.add(input, state, found)?;
        }
        Ok(())
    }

    /// Runs the updates and moves the processes. Returns the cells that may have changed.
    #[inline]
    pub(super) fn take(&mut self, state: &mut RunState) -> RunResult<CellSignature> {
        let mut written = CellSignature::NONE;
        if let Some(update) = &self.automata.before_update {
            state.update(update)?;
        }
        for edge in &self.edges {
            if let Some(watched) = &edge.watched {
                self.before.clear();
                self.before.extend(watched.words.iter().map(|&(word, _)| state.words[word]));
            }
            state.update(&edge.update).map_err(|error| error.in_process(edge.process))?;
            written |= match &edge.watched {
                Some(watched) => watched.changed_cells(&self.before, &state.words),
                None => edge.writes,
            };
        }
        if let Some(update) = &self.automata.after_update {
            state.update(update)?;
        }
        Ok(written)
    }

    /// Adds an edge, and the branches that follow it.
    #[inline(always)]
    fn add(
        &mut self,
        edge: &'p CompiledEdge,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<()> {
        self.edges.push(edge);
        if edge.branchpoint.is_some() {
            self.add_branches(edge, state, found)
                .map_err(|error| error.in_process(edge.process))?;
        }
        Ok(())
    }

    fn add_branches(
        &mut self,
        mut edge: &'p CompiledEdge,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<()> {
        let locations = &self.automata.processes[edge.process.index()].locations;
        while let Some(branchpoint) = edge.branchpoint {
            edge = self.draw_branch(&locations[branchpoint as usize], state, found)?;
            self.edges.push(edge);
            if self.edges.len() as u64 > MOST_TRANSITIONS_AT_ONCE {
                return Err(RunError::Zeno(edge.id).into());
            }
        }
        Ok(())
    }

    fn draw_branch(
        &mut self,
        branchpoint: &'p CompiledLocation,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<&'p CompiledEdge> {
        self.branches.clear();
        let mut sum = 0.0;
        for group in &branchpoint.output_groups {
            for index in CompiledTests::positions(state.tests(&group.tests)?) {
                let branch = &group.edges[index];
                if guard_holds(branch, state, found)? {
                    let weight = state.real(branch.weight)?;
                    sum += weight;
                    if !(weight >= 0.0 && sum.is_finite()) {
                        return Err(RunError::InvalidWeight(branch.id, weight).into());
                    }
                    self.branches.push((branch, sum));
                }
            }
        }
        if sum == 0.0 {
            return Err(RunError::NoBranch(branchpoint.id).into());
        }
        let drawn = (sum * state.random.uniform()).min(sum.next_down());
        Ok(self.branches[self.branches.partition_point(|&(_, sum)| sum <= drawn)].0)
    }
}

/// The edge on which a process in this location receives a broadcast.
#[inline(always)]
fn input<'p>(
    location: &'p CompiledLocation,
    channel: i32,
    state: &mut RunState,
    found: &mut ConditionResults<'p>,
) -> RunResult<Option<&'p CompiledEdge>> {
    let mut enabled: Option<&CompiledEdge> = None;
    for edge in &location.inputs {
        let receives = match edge.channel {
            Some(CompiledInteger::Constant(own)) => {
                own == channel && guard_holds(edge, state, found)?
            }
            // An index that fails is an error only where the guard holds.
            Some(index) => match state.integer(index) {
                Ok(own) => own == channel && guard_holds(edge, state, found)?,
                Err(error) if guard_holds(edge, state, found)? => return Err(error),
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

#[inline]
fn guard_holds<'p>(
    edge: &'p CompiledEdge,
    state: &mut RunState,
    found: &mut ConditionResults<'p>,
) -> RunResult<bool> {
    edge.guard.as_ref().map_or(Ok(true), |guard| guard.holds_now(state, found))
}
