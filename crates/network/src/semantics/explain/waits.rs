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
pub(super) enum Node {
    Process(ProcessId),
    Sending(ChannelId),
    Receiving(ChannelId),
    /// The end of all committed locations.
    Commitment,
    /// More time.
    Time,
    /// Another value of this one of the network's variables. It leads to who has set it last.
    Variable(usize),
}

/// Processes that wait for each other and for nobody else. There may be only one.
pub(super) struct BottomComponent {
    /// In system order.
    pub(super) members: Vec<ProcessId>,
    /// The processes that wait for it, directly or not, and its members. In system order.
    pub(super) dependents: Vec<ProcessId>,
}

pub(super) struct WaitGraph {
    graph: DiGraphMap<Node, ()>,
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
            let from = graph.add_node(Node::Process(process));
            for &edge in state.edges(process) {
                let Some(obstacle) = state.obstacles.edge(edge) else { continue };
                if state.is_ruled_out(edge) {
                    continue;
                }
                let awaited = match &obstacle {
                    EdgeObstacle::NoPartner => state.other_end(edge).map(|end| {
                        ends.extend((!graph.contains_node(Node::of(end))).then_some(end));
                        Node::of(end)
                    }),
                    EdgeObstacle::Committed => Some(Node::Commitment),
                    EdgeObstacle::ClockGuard(_) if !time_stoppers.contains(&process) => {
                        Some(Node::Time)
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
                graph.add_edge(Node::of(end), Node::Process(network.edge(edge).process), ());
            }
        }
        for process in state.committed() {
            graph.add_edge(Node::Commitment, Node::Process(process), ());
        }
        for &process in &time_stoppers {
            graph.add_edge(Node::Time, Node::Process(process), ());
        }
        // Nobody can offer such an end, so whoever needs it waits for no process.
        let unoffered = |&node: &Node| {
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

    /// Whether one of a process's failing guards is all that another process lacks.
    pub(super) fn keeps_partner_waiting(
        &self,
        state: &mut StateExplainer,
        process: ProcessId,
    ) -> bool {
        self.failing_guards(process).iter().any(|(edge, _)| {
            let Some((channel, direction)) = state.other_end(*edge) else { return false };
            let own_end = match direction {
                Direction::Send => Node::Receiving(channel),
                Direction::Receive => Node::Sending(channel),
            };
            self.graph.neighbors_directed(own_end, Incoming).any(|it| it != Node::Process(process))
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
        self.graph.add_edge(Node::Process(reader), Node::Variable(variable), ());
        self.graph.add_edge(Node::Variable(variable), Node::Process(writer), ());
    }

    /// A shortest cycle from a process through others and back: each with what it waits for, which
    /// the next could give it.
    pub(super) fn cycle(&self, start: ProcessId) -> Option<Vec<(ProcessId, Node)>> {
        let mut parents: HashMap<ProcessId, (ProcessId, Node)> = HashMap::new();
        let mut pending = VecDeque::from([start]);
        // The start is no partner of its own, so what it waits for may have to be visited twice.
        let mut visited = HashSet::new();
        while let Some(process) = pending.pop_front() {
            for awaited in self.graph.neighbors(Node::Process(process)) {
                if process != start && !visited.insert(awaited) {
                    continue;
                }
                for next in self.graph.neighbors(awaited).filter_map(Node::process) {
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

impl Node {
    fn of((channel, direction): ChannelEnd) -> Node {
        match direction {
            Direction::Send => Node::Sending(channel),
            Direction::Receive => Node::Receiving(channel),
        }
    }

    fn process(self) -> Option<ProcessId> {
        if let Node::Process(process) = self { Some(process) } else { None }
    }
}

fn processes(nodes: impl IntoIterator<Item = Node>) -> Vec<ProcessId> {
    let mut processes: Vec<_> = nodes.into_iter().filter_map(Node::process).collect();
    processes.sort_unstable();
    processes
}
