//! Why a state is a deadlock: its root causes, and what holds back every process.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use super::blocked::{BlockedProcess, StateExplainer};
use super::source::Explainer;
use super::waits::{BottomComponent, WaitGraph, WaitNode};
use crate::semantics::disabled::EdgeObstacle;
use crate::semantics::state::ConcreteState;
use crate::semantics::step::named_steps;
use crate::{CheckedRun, Direction, ProcessId, ProcessLocation, Run, TraceSync, VariableValue};

/// The most root causes that are given.
const MOST_CAUSES: usize = 3;

/// The most independent parts of a deadlock that are searched for a cycle.
const MOST_COMPONENTS: usize = 64;

/// The explanation of a deadlock.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Deadlock {
    /// The root causes, which are found by following who waits for whom. The one that holds back
    /// the most processes comes first.
    pub causes: Vec<RootCause>,
    /// Every process, in system order, with those that are stuck in the same way as an earlier one.
    pub blocked: Vec<BlockedGroup>,
}

/// Processes of one template that are stuck in the same way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockedGroup {
    /// The first process of the group, with the reasons why it is blocked.
    pub first: BlockedProcess,
    /// The names of the group's other processes.
    pub others: Vec<String>,
}

/// A process or a cycle at which all chains of waiting end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RootCause {
    /// A process that is held back by its own guards, or that has no edge or no possible partner.
    Process {
        /// The process.
        blocked: BlockedProcess,
        /// The names of the processes that wait for this one, directly or through others.
        waiting: Vec<String>,
    },
    /// Processes of which each waits for the next, and the last for the first.
    Cycle(Vec<Wait>),
}

/// One process in a cycle of waiting.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wait {
    /// The process, and where it is.
    pub at: ProcessLocation,
    /// Why the process waits for the next one in the cycle.
    pub reason: WaitReason,
}

/// Why one process waits for another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WaitReason {
    /// The waiting process needs this channel end, which the awaited process has on some edge.
    Channel(TraceSync),
    /// The waiting process's guard fails on this variable, which the awaited process has changed
    /// last.
    Variable(VariableValue),
    /// The awaited process is in a committed location.
    Committed,
    /// The waiting process's clock guard needs time, which the awaited process does not let pass.
    Time,
}

impl Explainer<'_> {
    /// Explains the last state of a run, if the run [shows a deadlock](CheckedRun::shows_deadlock).
    pub fn deadlock(&self, run: &CheckedRun) -> Option<Deadlock> {
        run.shows_deadlock().then(|| self.deadlock_after(&run.run, &run.end))
    }

    /// Explains a deadlock that a run leads to.
    pub(super) fn deadlock_after(&self, run: &Run, end: &ConcreteState) -> Deadlock {
        let mut state = StateExplainer::new(self, end, run.ticks_per_unit);
        let mut blocked: Vec<BlockedGroup> = Vec::new();
        let mut known = HashMap::new();
        let mut group_of = Vec::new();
        for (index, process) in self.network.processes.iter().enumerate() {
            let id = ProcessId::new(index);
            let edges = state.alike_edges(id, &HashSet::new());
            let key = (
                process.template,
                process.location.get(&end.discrete),
                edges.keys().cloned().collect::<Vec<_>>(),
                state.obstacles.time(id),
            );
            let group = *known.entry(key).or_insert(blocked.len());
            group_of.push(group);
            match blocked.get_mut(group) {
                Some(group) => group.others.push(process.name.clone()),
                None => blocked.push(BlockedGroup {
                    first: state.blocked_process(id, edges),
                    others: Vec::new(),
                }),
            }
        }
        Deadlock { causes: state.root_causes(run, &group_of), blocked }
    }
}

impl StateExplainer<'_> {
    /// `group_of` tells which processes are stuck alike, so that only one of them is named.
    fn root_causes(&mut self, run: &Run, group_of: &[usize]) -> Vec<RootCause> {
        let mut graph = WaitGraph::new(self);
        let components = self.ranked(&graph);
        self.add_variable_waits(&mut graph, run);
        let mut causes = Vec::new();
        let mut named = HashSet::new();
        for BottomComponent { members, dependents } in components.into_iter().take(MOST_COMPONENTS)
        {
            let culprit = members.iter().find(|&&it| graph.keeps_partner_waiting(self, it));
            let first = *culprit.unwrap_or(&members[0]);
            let cycle = if culprit.is_some() {
                None
            } else {
                let tried = members.iter().take(MOST_COMPONENTS);
                tried.filter_map(|&member| graph.cycle(member)).min_by_key(Vec::len)
            };
            if causes.len() == MOST_CAUSES || !named.insert(group_of[first.index()]) {
                continue;
            }
            causes.push(match cycle {
                Some(cycle) => {
                    named.extend(cycle.iter().map(|(process, _)| group_of[process.index()]));
                    RootCause::Cycle(cycle.into_iter().filter_map(|it| self.wait(it)).collect())
                }
                None => {
                    let network = self.explainer.network;
                    let others = dependents.into_iter().filter(|&process| process != first);
                    let waiting = others.map(|it| network.process(it).name.clone()).collect();
                    let edges = self.alike_edges(first, &HashSet::new());
                    RootCause::Process { blocked: self.blocked_process(first, edges), waiting }
                }
            });
        }
        causes
    }

    /// The components that are worth naming, the one with the most dependents first.
    fn ranked(&self, graph: &WaitGraph) -> Vec<BottomComponent> {
        let mut components = graph.bottom_components();
        // If some processes keep time from passing, only what holds those back is a root cause.
        let stoppers: HashSet<_> = graph.time_stoppers.iter().collect();
        if !stoppers.is_empty() {
            components.retain(|it| it.dependents.iter().any(|process| stoppers.contains(process)));
        }
        let has_finished =
            |it: &BottomComponent| it.dependents.len() == 1 && self.edges(it.members[0]).is_empty();
        if !components.iter().all(has_finished) {
            components.retain(|component| !has_finished(component));
        }
        components.sort_by_key(|component| Reverse(component.dependents.len()));
        components
    }

    /// Lets a process whose guard fails on a variable wait for the process that changed it last,
    /// as one that finds a lock taken waits for its holder. That is only a guess at who could change
    /// it again, so it counts only where it closes a cycle.
    fn add_variable_waits(&self, graph: &mut WaitGraph, run: &Run) {
        let network = self.explainer.network;
        let mut writers = HashMap::new();
        for step in named_steps(network, run) {
            // Which edge of a synchronisation has made a change is not recorded.
            if let [edge] = &step.edges[..] {
                writers.extend(step.variables.iter().map(|it| (it.variable, edge.process)));
            } else {
                step.variables.iter().for_each(|changed| _ = writers.remove(&changed.variable));
            }
        }
        for reader in (0..network.processes.len()).map(ProcessId::new) {
            let failing = graph.failing_guards(reader).iter();
            let false_guards = failing.filter(|(_, it)| matches!(it, EdgeObstacle::GuardFalse(_)));
            let cells: Vec<_> =
                false_guards.flat_map(|(edge, it)| self.variables_read(*edge, it)).collect();
            for cell in cells {
                if let Ok(variable) = network.variables.binary_search_by_key(&cell, |it| it.address)
                    && let Some(&writer) = writers.get(&variable)
                {
                    graph.add_variable_wait(reader, variable, writer);
                }
            }
        }
    }

    fn wait(&self, (process, awaited): (ProcessId, WaitNode)) -> Option<Wait> {
        let (semantics, state) = (&self.obstacles.semantics, &self.obstacles.state);
        let reason = match awaited {
            WaitNode::Sending(channel) => {
                WaitReason::Channel(self.named_end((channel, Direction::Send)))
            }
            WaitNode::Receiving(channel) => {
                WaitReason::Channel(self.named_end((channel, Direction::Receive)))
            }
            WaitNode::Variable(index) => {
                WaitReason::Variable(semantics.named_variable(index, state))
            }
            WaitNode::Commitment => WaitReason::Committed,
            WaitNode::Time => WaitReason::Time,
            WaitNode::Process(_) => return None,
        };
        Some(Wait { at: self.location(process), reason })
    }
}
