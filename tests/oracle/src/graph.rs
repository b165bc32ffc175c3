//! The reachable region graph.

use std::collections::VecDeque;

use indexmap::IndexSet;
use timedart_network::{Actions, ConcreteState, Network, Semantics};

use crate::region::Regions;

/// Representatives, numbered from the initial one, with the transitions between them.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub(crate) regions: Regions,
    pub(crate) points: IndexSet<ConcreteState>,
    moves: Vec<Moves>,
}

#[derive(Clone, Debug)]
struct Moves {
    actions: Vec<usize>,
    /// The next region, if time may pass.
    delay: Option<usize>,
    /// Whether another action or delay makes a run-time error.
    faults: bool,
}

impl Graph {
    /// Explores on these regions or finer ones: it starts again whenever it meets a bound or reset
    /// that they are too coarse for. Gives up past `budget` points.
    pub(crate) fn explore(network: &Network, mut regions: Regions, budget: usize) -> Option<Graph> {
        let mut semantics = Semantics::new(network, regions.unit());
        loop {
            let mut graph = Graph::start(&mut semantics, regions.clone());
            while graph.regions == regions {
                if graph.points.len() > budget {
                    return None;
                }
                if graph.moves.len() == graph.points.len() {
                    return Some(graph);
                }
                graph.expand_next(&mut semantics, &mut regions);
                regions.admit_bounds(semantics.largest_bounds());
            }
        }
    }

    fn start(semantics: &mut Semantics, regions: Regions) -> Graph {
        let initial = semantics.initial();
        assert_eq!(semantics.may_delay(&initial, 0), Ok(true), "the initial invariants must hold");
        Graph { points: IndexSet::from([regions.snap(initial)]), regions, moves: Vec::new() }
    }

    fn expand_next(&mut self, semantics: &mut Semantics, needed: &mut Regions) {
        let point = self.points[self.moves.len()].clone();
        let mut actions = Vec::new();
        let Actions { successors, faults } = semantics.actions(&point);
        let action_faults = !faults.is_empty();
        for successor in successors {
            successor.resets.iter().for_each(|&reset| needed.admit_reset(reset));
            actions.push(self.insert(successor.point));
        }
        let ticks = self.regions.next_delay(&point);
        let may_delay = semantics.may_delay(&point, ticks);
        let delay = (may_delay == Ok(true)).then(|| self.insert(point.delayed(ticks)));
        self.moves.push(Moves { actions, delay, faults: action_faults || may_delay.is_err() });
    }

    /// Whether any point has a move that makes a run-time error.
    pub(crate) fn has_fault(&self) -> bool {
        self.moves.iter().any(|moves| moves.faults)
    }

    fn insert(&mut self, point: ConcreteState) -> usize {
        self.points.insert_full(self.regions.snap(point)).0
    }

    /// Of the points marked as inside, those from which some maximal path stays inside.
    ///
    /// A cycle has infinitely many actions or an endless delay. A path that ends in a deadlock can
    /// go on through the delays left to it, into such a cycle or to a point with no move at all.
    /// A path that only a run-time error could extend is not maximal.
    pub(crate) fn can_stay(&self, mut inside: Vec<bool>) -> Vec<bool> {
        let mut shrinking = true;
        while std::mem::take(&mut shrinking) {
            for (point, moves) in self.moves.iter().enumerate().rev() {
                let mut next = moves.actions.iter().chain(&moves.delay).peekable();
                let must_move = moves.faults || next.peek().is_some();
                if inside[point] && must_move && !next.any(|&next| inside[next]) {
                    inside[point] = false;
                    shrinking = true;
                }
            }
        }
        inside
    }

    /// The fewest actions on a path to a marked point.
    pub(crate) fn fewest_actions(&self, targets: &[bool]) -> Option<usize> {
        let mut seen = vec![false; self.points.len()];
        let mut pending = VecDeque::from([(0, 0)]);
        while let Some((point, actions)) = pending.pop_front() {
            if targets[point] {
                return Some(actions);
            }
            if !std::mem::replace(&mut seen[point], true) {
                let moves = &self.moves[point];
                pending.extend(moves.actions.iter().map(|&next| (next, actions + 1)));
                if let Some(later) = moves.delay {
                    pending.push_front((later, actions));
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use timedart_network::Condition;

    use super::*;
    use crate::{Flavour, Loaded, RandomNetwork};

    /// The semantics jumps over a delay; the graph walks it region by region.
    #[test]
    fn deadlock_is_no_action_along_the_delay_chain() {
        let mut seen = [0, 0];
        for seed in 0..40 {
            let random = RandomNetwork::new(seed, Flavour::HiddenStrict);
            let loaded = Loaded::new(random.text());
            let regions = Regions::new(loaded.network());
            let Some(graph) = Graph::explore(loaded.network(), regions, 2_000) else { continue };
            let mut semantics = Semantics::new(loaded.network(), graph.regions.unit());
            let stuck = graph.can_stay(graph.moves.iter().map(|m| m.actions.is_empty()).collect());
            for (point, stuck) in graph.points.iter().zip(stuck) {
                assert_eq!(semantics.holds(&Condition::Deadlock, point), Ok(stuck), "seed {seed}");
                seen[usize::from(stuck)] += 1;
            }
        }
        assert!(seen.iter().all(|&points| points > 500), "{seen:?}");
    }
}
