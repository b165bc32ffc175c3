//! Ranks the states on the way to a goal, by a depth-first search.
//!
//! A state's rank is the largest number of actions that a path from it takes before it meets the
//! goal. Only a finished state, which has its rank, may cover a successor. Covering by a larger
//! zone on the stack could close a cycle that no run follows.

use std::sync::Arc;

use timedart_certify::{Role, Rules, Successor};

use crate::abstraction::{Abstraction, Expansion};
use crate::failure::{AttemptError, NoProof};
use crate::guesses::CorrectionLog;
use crate::reachable::ReachableStates;
use crate::store::{DiscreteStateMap, ENTRY_BYTES, StateRef, StoredZone, ZoneTable};

/// The states from which every maximal path meets the goal.
#[derive(Default)]
pub(crate) struct RankedStates {
    pub(crate) zones: DiscreteStateMap<PendingZones>,
    table: ZoneTable,
    pub(crate) count: usize,
    key_bytes: usize,
}

/// The pending zones of one discrete state.
#[derive(Default)]
pub(crate) struct PendingZones {
    pub(crate) ranked: Vec<(Arc<StoredZone>, u64)>,
    on_stack: Vec<Arc<StoredZone>>,
}

/// A state on the stack.
struct StackFrame {
    state: StateRef,
    /// The state's successors that have still to be visited.
    unvisited: Vec<StateRef>,
    /// One more than the highest rank among the successors that have been visited, or 0.
    rank: u64,
}

/// The pending successors of one state, split into those that still need a rank and those that a
/// ranked state covers.
struct SuccessorsAwaitingRank {
    /// Widened zones for the successors that no ranked state covers.
    unranked: Vec<StateRef>,
    /// The least rank that is above the ranks of the states that cover the other successors.
    min_rank: u64,
}

struct RankSearch<'s> {
    abstraction: &'s Abstraction<'s>,
    rules: Rules<'s>,
    log: &'s mut CorrectionLog,
    ranking: RankedStates,
    /// The memory of the reachable states and of the stack.
    other_bytes: usize,
}

impl RankedStates {
    /// Ranks the states that paths visit before they meet the goal. For `A<>` the paths start in
    /// the initial state, and for `-->` in the triggers among `reachable`.
    pub(crate) fn search(
        abstraction: &Abstraction,
        log: &mut CorrectionLog,
        reachable: &ReachableStates,
    ) -> Result<RankedStates, AttemptError> {
        let rules = abstraction.rules(abstraction.limits);
        let (ranking, other_bytes) = (RankedStates::default(), reachable.bytes());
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
        self.key_bytes + self.table.bytes + self.count * 2 * size_of::<StateRef>()
    }
}

impl RankSearch<'_> {
    fn rank_all(&mut self, roots: Vec<Successor>) -> Result<(), AttemptError> {
        for root in self.classify(roots)?.unranked {
            if self.rank_of(&root).is_none() {
                self.rank_from(root)?;
            }
        }
        Ok(())
    }

    fn rank_from(&mut self, root: StateRef) -> Result<(), AttemptError> {
        let mut stack = vec![self.enter(root)?];
        while let Some(frame) = stack.last_mut() {
            let Some(next) = frame.unvisited.last() else {
                self.finish(stack.pop().expect("it has a last frame"));
                continue;
            };
            // A successor stays in `unvisited` while it is searched. When the search returns to
            // this frame, the successor has a rank and is removed.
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

    /// Expands a state, and returns its frame for the stack.
    fn enter(&mut self, state: StateRef) -> Result<StackFrame, AttemptError> {
        self.abstraction.limits.check(self.ranking.bytes() + self.other_bytes)?;
        let (discrete, zones) =
            self.ranking.zones.get_index_mut(state.discrete).expect("none is removed");
        // If this zone includes one on the stack, the actions that led from that zone to this one
        // can be taken from this one again, and so for ever.
        if zones.on_stack.iter().any(|earlier| state.zone.includes(earlier)) {
            return Err(AttemptError::NoProof(NoProof::Cycle));
        }
        zones.on_stack.push(state.zone.clone());
        let Expansion { successors, corrections } =
            self.abstraction.expand(&mut self.rules, Role::Pending, discrete, &state.zone);
        self.log.record(corrections);
        if self.log.is_time_to_restart() {
            return Err(AttemptError::WrongGuess);
        }
        let SuccessorsAwaitingRank { unranked, min_rank } = self.classify(successors?)?;
        let frame = StackFrame { state, unvisited: unranked, rank: min_rank };
        self.other_bytes += frame.bytes();
        Ok(frame)
    }

    /// Stores a state with its rank, once all its successors have theirs.
    fn finish(&mut self, frame: StackFrame) {
        self.other_bytes -= frame.bytes();
        let StackFrame { state: StateRef { discrete, zone }, rank, .. } = frame;
        let PendingZones { ranked, on_stack } = &mut self.ranking.zones[discrete];
        on_stack.pop();
        self.ranking.count -= ranked.len();
        // The new zone makes those redundant that it includes, unless their rank is lower.
        ranked.retain(|(old, old_rank)| *old_rank < rank || !zone.includes(old));
        ranked.push((zone, rank));
        self.ranking.count += ranked.len();
    }

    /// Divides the pending successors into those that a ranked state covers, and those that must
    /// still be searched.
    fn classify(
        &mut self,
        successors: Vec<Successor>,
    ) -> Result<SuccessorsAwaitingRank, AttemptError> {
        let mut unranked = Vec::new();
        let mut min_rank = 0;
        for successor in successors.iter().filter(|it| it.role == Role::Pending) {
            let entry = self.ranking.zones.entry(successor.discrete[..].into());
            let discrete = entry.index();
            let zones = entry.or_insert_with(|| {
                self.ranking.key_bytes += size_of_val(&*successor.discrete) + 3 * ENTRY_BYTES;
                PendingZones::default()
            });
            match zones.ranked.iter().find(|(zone, _)| zone.covers(&successor.zone)) {
                Some((_, covering)) => min_rank = min_rank.max(covering + 1),
                None => {
                    self.abstraction.limits.poll()?;
                    let zones = self.abstraction.widen(&mut self.rules, successor)?;
                    unranked.extend(
                        zones
                            .into_iter()
                            .map(|it| StateRef { discrete, zone: self.ranking.table.intern(it) }),
                    );
                }
            }
        }
        Ok(SuccessorsAwaitingRank { unranked, min_rank })
    }

    /// The rank of a finished state that includes this one, if there is one.
    fn rank_of(&self, StateRef { discrete, zone }: &StateRef) -> Option<u64> {
        let mut ranked = self.ranking.zones[*discrete].ranked.iter();
        ranked.find(|(old, _)| old.includes(zone)).map(|&(_, rank)| rank)
    }
}

impl StackFrame {
    fn bytes(&self) -> usize {
        2 * size_of::<StackFrame>() + self.unvisited.capacity() * size_of::<StateRef>()
    }
}
