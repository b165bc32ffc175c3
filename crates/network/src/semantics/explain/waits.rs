//! Who waits for whom in a deadlock.
//!
//! A process waits for those who could offer the other end of its channel, for a committed process,
//! and for one that stops the time that its clock guard needs. What nobody else can change lies in
//! a bottom strongly connected component of that graph, so those components are the root causes.

use std::collections::{HashMap, HashSet, VecDeque};

use petgraph::Direction::{Incoming, Outgoing};
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{Dfs, Reversed, Walker};

use super::blocked::{ChannelEnd, StateExplainer};
use crate::semantics::disabled::EdgeObstacle;
use crate::{ChannelId, Direction, EdgeId, ProcessId};

/// A process, or something that processes wait for. With these in between, the graph stays small
/// where thousands of processes share a channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum WaitNode {
    Process(ProcessId),
    Sending(ChannelId),
    Receiving(ChannelId),
    /// A process waits until no process is in a committed location any more.
    Commitment,
    /// A process waits for time to pass.
    Time,
    /// A process waits for a change of the network's variable at this position. Its edge leads to
    /// the process that assigned it last.
    Variable(usize),
}

/// Processes that wait for each other and for nobody else. There may be only one.
pub(super) struct BottomComponent {
    /// The processes of the component, in system order.
    pub(super) members: Vec<ProcessId>,
    /// The processes that wait for the component, directly or not, and its members. In system
    /// order.
    pub(super) dependents: Vec<ProcessId>,
}

pub(super) struct WaitGraph {
    graph: DiGraphMap<WaitNode, ()>,
    /// The edges whose guards fail.
    failing: HashMap<ProcessId, Vec<(EdgeId, EdgeObstacle)>>,
    /// The processes that keep time from passing.
    pub(super) time_stoppers: Vec<ProcessId>,
}

impl WaitGraph {
    pub(super) fn new(state: &mut StateExplainer) -> WaitGraph {
        let network = state.explainer.network;
        let processes = || (0..network.processes.len()).map(ProcessId::new);
        let time_stoppers: Vec<_> =
            processes().filter(|&process| state.obstacles.time(process).is_some()).collect();
        let mut graph = DiGraphMap::new();
        let mut failing = HashMap::<_, Vec<_>>::new();
        let mut ends = Vec::new();
        for process in processes() {
            let from = graph.add_node(WaitNode::Process(process));
            for &edge in state.edges(process) {
                let Some(obstacle) = state.obstacles.edge(edge) else { continue };
                if state.is_ruled_out(edge) {
                    continue;
                }
                let awaited = match &obstacle {
                    EdgeObstacle::NoPartner => state.other_end(edge).map(|end| {
                        ends.extend((!graph.contains_node(WaitNode::of(end))).then_some(end));
                        WaitNode::of(end)
                    }),
                    EdgeObstacle::Committed => Some(WaitNode::Commitment),
                    EdgeObstacle::ClockGuard(_) if !time_stoppers.contains(&process) => {
                        Some(WaitNode::Time)
                    }
                    _ => None,
                };
                if let Some(awaited) = awaited {
                    graph.add_edge(from, awaited, ());
                }
                if matches!(obstacle, EdgeObstacle::GuardFalse(_) | EdgeObstacle::ClockGuard(_)) {
                    failing.entry(process).or_default().push((edge, obstacle));
                }
            }
        }
        for end in ends {
            for &edge in state.users(end).iter().filter(|&&edge| !state.is_ruled_out(edge)) {
                graph.add_edge(
                    WaitNode::of(end),
                    WaitNode::Process(network.edge(edge).process),
                    (),
                );
            }
        }
        for process in state.committed() {
            graph.add_edge(WaitNode::Commitment, WaitNode::Process(process), ());
        }
        for &process in &time_stoppers {
            graph.add_edge(WaitNode::Time, WaitNode::Process(process), ());
        }
        // A channel end that no process can ever offer is removed. A process that needs it then
        // waits for nobody, and becomes a root cause.
        let unoffered = |&node: &WaitNode| {
            node.process().is_none() && graph.neighbors_directed(node, Outgoing).next().is_none()
        };
        for node in graph.nodes().filter(unoffered).collect::<Vec<_>>() {
            graph.remove_node(node);
        }
        WaitGraph { graph, failing, time_stoppers }
    }

    pub(super) fn bottom_components(&self) -> Vec<BottomComponent> {
        let mut bottom = Vec::new();
        for component in kosaraju_scc(&self.graph) {
            let inside: HashSet<_> = component.iter().copied().collect();
            if component
                .iter()
                .flat_map(|&it| self.graph.neighbors(it))
                .all(|it| inside.contains(&it))
            {
                let reversed = Reversed(&self.graph);
                bottom.push(BottomComponent {
                    dependents: processes(Dfs::new(reversed, component[0]).iter(reversed)),
                    members: processes(component),
                });
            }
        }
        bottom.sort_by_key(|component| component.members[0]);
        bottom
    }

    /// Whether another process waits for a channel end that this process has on an edge whose guard
    /// is false.
    pub(super) fn keeps_partner_waiting(
        &self,
        state: &mut StateExplainer,
        process: ProcessId,
    ) -> bool {
        self.failing_guards(process).iter().any(|(edge, _)| {
            let Some((channel, direction)) = state.other_end(*edge) else { return false };
            let own_end = WaitNode::of((channel, direction.opposite()));
            self.graph
                .neighbors_directed(own_end, Incoming)
                .any(|it| it != WaitNode::Process(process))
        })
    }

    /// The edges of a process whose guards fail, but for those that its parameters rule out.
    pub(super) fn failing_guards(&self, process: ProcessId) -> &[(EdgeId, EdgeObstacle)] {
        self.failing.get(&process).map_or(&[], Vec::as_slice)
    }

    /// Notes that a process waits for a variable that another has set last.
    pub(super) fn add_variable_wait(
        &mut self,
        reader: ProcessId,
        variable: usize,
        writer: ProcessId,
    ) {
        self.graph.add_edge(WaitNode::Process(reader), WaitNode::Variable(variable), ());
        self.graph.add_edge(WaitNode::Variable(variable), WaitNode::Process(writer), ());
    }

    /// A shortest cycle from a process through others and back: each with what it waits for, which
    /// the next could give it.
    pub(super) fn cycle(&self, start: ProcessId) -> Option<Vec<(ProcessId, WaitNode)>> {
        let mut parents: HashMap<ProcessId, (ProcessId, WaitNode)> = HashMap::new();
        let mut pending = VecDeque::from([start]);
        // A process cannot synchronise with itself. So the nodes that `start` waits for are not
        // marked as visited: another process may wait for them too, and close the cycle.
        let mut visited = HashSet::new();
        while let Some(process) = pending.pop_front() {
            for awaited in self.graph.neighbors(WaitNode::Process(process)) {
                if process != start && !visited.insert(awaited) {
                    continue;
                }
                for next in self.graph.neighbors(awaited).filter_map(WaitNode::process) {
                    if next == start && process != start {
                        let last = Some((process, awaited));
                        let back = std::iter::successors(last, |(it, _)| parents.get(it).copied());
                        return Some(back.collect::<Vec<_>>().into_iter().rev().collect());
                    }
                    if next != start && !parents.contains_key(&next) {
                        parents.insert(next, (process, awaited));
                        pending.push_back(next);
                    }
                }
            }
        }
        None
    }
}

impl WaitNode {
    fn of((channel, direction): ChannelEnd) -> WaitNode {
        match direction {
            Direction::Send => WaitNode::Sending(channel),
            Direction::Receive => WaitNode::Receiving(channel),
        }
    }

    fn process(self) -> Option<ProcessId> {
        if let WaitNode::Process(process) = self { Some(process) } else { None }
    }
}

fn processes(nodes: impl IntoIterator<Item = WaitNode>) -> Vec<ProcessId> {
    let mut processes: Vec<_> = nodes.into_iter().filter_map(WaitNode::process).collect();
    processes.sort_unstable();
    processes
}
