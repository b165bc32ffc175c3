//! Ranks the states on the way to a goal, by a depth-first search.
//!
//! A state's rank is the most actions that a path from it takes before it meets the goal. Only a
//! state that has its rank may cover a successor: covering by one on the stack could close a cycle
//! that no run follows.

use std::sync::Arc;

use timedart_certify::{Role, Rules, Successor};

use crate::abstraction::{Abstraction, Expansion};
use crate::failure::{NoProof, Setback};
use crate::guesses::SurpriseLog;
use crate::reachable::{ByDiscrete, ENTRY_BYTES, Reachable};
use crate::zone::{Zone, ZoneTable};

/// The states from which every maximal path meets the goal.
#[derive(Default)]
pub(crate) struct Ranking {
    pub(crate) zones: ByDiscrete<Zones>,
    table: ZoneTable,
    pub(crate) count: usize,
    key_bytes: usize,
}

/// Those of one discrete state.
#[derive(Default)]
pub(crate) struct Zones {
    pub(crate) ranked: Vec<(Arc<Zone>, u64)>,
    on_stack: Vec<Arc<Zone>>,
}

/// A zone of the discrete state at this position.
type Node = (usize, Arc<Zone>);

/// A state on the stack.
struct Frame {
    node: Node,
    /// Its successors that have still to be visited.
    unvisited: Vec<Node>,
    /// One more than the highest rank of the others.
    rank: u64,
}

struct RankSearch<'s> {
    abstraction: &'s Abstraction<'s>,
    rules: Rules<'s>,
    log: &'s mut SurpriseLog,
    ranking: Ranking,
    /// The memory of the reachable states and of the stack.
    other_bytes: usize,
}

impl Ranking {
    /// Ranks all that follows the initial state, for `A<>`, or the triggers among `reachable`.
    pub(crate) fn search(
        abstraction: &Abstraction,
        log: &mut SurpriseLog,
        reachable: &Reachable,
    ) -> Result<Ranking, Setback> {
        let rules = abstraction.rules(abstraction.limits);
        let (ranking, other_bytes) = (Ranking::default(), reachable.bytes());
        let mut search = RankSearch { abstraction, rules, log, ranking, other_bytes };
        let start = search.rules.start()?;
        search.rank_all(start)?;
        for (discrete, zone) in reachable.triggers() {
            abstraction.limits.poll()?;
            let expansion = abstraction.expand(&mut search.rules, Role::Reachable, discrete, zone);
            search.rank_all(expansion.successors?)?;
        }
        Ok(search.ranking)
    }

    /// An estimate of its memory.
    pub(crate) fn bytes(&self) -> usize {
        self.key_bytes + self.table.bytes + self.count * 2 * size_of::<Node>()
    }
}

impl RankSearch<'_> {
    fn rank_all(&mut self, roots: Vec<Successor>) -> Result<(), Setback> {
        for root in self.unranked(roots, &mut 0)? {
            if self.rank_of(&root).is_none() {
                self.rank_from(root)?;
            }
        }
        Ok(())
    }

    fn rank_from(&mut self, root: Node) -> Result<(), Setback> {
        let mut stack = vec![self.enter(root)?];
        while let Some(frame) = stack.last_mut() {
            let Some(next) = frame.unvisited.last() else {
                self.finish(stack.pop().expect("it has a last frame"));
                continue;
            };
            // A successor stays on its list until it has a rank, which its parent then finds here.
            if let Some(rank) = self.rank_of(next) {
                frame.rank = frame.rank.max(rank + 1);
                frame.unvisited.pop();
            } else {
                let next = next.clone();
                stack.push(self.enter(next)?);
            }
        }
        Ok(())
    }

    fn enter(&mut self, node: Node) -> Result<Frame, Setback> {
        self.abstraction.limits.check(self.ranking.bytes() + self.other_bytes)?;
        let (discrete, zones) = self.ranking.zones.get_index_mut(node.0).expect("none is removed");
        // The actions that led from a smaller zone to this one can be taken from this one again.
        if zones.on_stack.iter().any(|earlier| node.1.includes(earlier)) {
            return Err(Setback::Failed(NoProof::Cycle));
        }
        zones.on_stack.push(node.1.clone());
        let Expansion { successors, surprises } =
            self.abstraction.expand(&mut self.rules, Role::Pending, discrete, &node.1);
        self.log.record(surprises);
        if self.log.is_time_to_restart() {
            return Err(Setback::WrongGuess);
        }
        let mut rank = 0;
        let unvisited = self.unranked(successors?, &mut rank)?;
        let frame = Frame { node, unvisited, rank };
        self.other_bytes += frame.bytes();
        Ok(frame)
    }

    fn finish(&mut self, frame: Frame) {
        self.other_bytes -= frame.bytes();
        let Frame { node: (discrete, zone), rank, .. } = frame;
        let Zones { ranked, on_stack } = &mut self.ranking.zones[discrete];
        on_stack.pop();
        self.ranking.count -= ranked.len();
        // A larger zone whose rank is no higher covers all that a smaller one was needed for.
        ranked.retain(|(old, old_rank)| *old_rank < rank || !zone.includes(old));
        ranked.push((zone, rank));
        self.ranking.count += ranked.len();
    }

    /// Widened zones for the pending successors that no ranked state covers. `rank` is raised above
    /// the ranks of the others.
    fn unranked(
        &mut self,
        successors: Vec<Successor>,
        rank: &mut u64,
    ) -> Result<Vec<Node>, Setback> {
        let mut nodes = Vec::new();
        for successor in successors.iter().filter(|it| it.role == Role::Pending) {
            let entry = self.ranking.zones.entry(successor.discrete[..].into());
            let discrete = entry.index();
            let zones = entry.or_insert_with(|| {
                self.ranking.key_bytes += size_of_val(&*successor.discrete) + 3 * ENTRY_BYTES;
                Zones::default()
            });
            match zones.ranked.iter().find(|(zone, _)| zone.covers(&successor.zone)) {
                Some((_, covering)) => *rank = (*rank).max(covering + 1),
                None => {
                    self.abstraction.limits.poll()?;
                    let zones = self.abstraction.widen(&mut self.rules, successor)?;
                    nodes.extend(
                        zones.into_iter().map(|it| (discrete, self.ranking.table.share(it))),
                    );
                }
            }
        }
        Ok(nodes)
    }

    fn rank_of(&self, (discrete, zone): &Node) -> Option<u64> {
        let mut ranked = self.ranking.zones[*discrete].ranked.iter();
        ranked.find(|(old, _)| old.includes(zone)).map(|&(_, rank)| rank)
    }
}

impl Frame {
    fn bytes(&self) -> usize {
        2 * size_of::<Frame>() + self.unvisited.capacity() * size_of::<Node>()
    }
}
