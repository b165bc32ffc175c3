//! Translates a path through representative states back into a run of the model's own processes.
//!
//! Each step of a search under symmetry permutes its target. Composing those permutations tells
//! which real process, clock and edge each one of the representative stands for.

use timedart_network::{ClockId, EdgeId, Network};

use super::Symmetry;
use super::check::AutomorphismChecker;

/// The composition of the permutations along a path, from the representative that the path has
/// reached back to the real state.
pub struct PermutationTracker<'a> {
    network: &'a Network,
    symmetry: &'a Symmetry,
    checker: AutomorphismChecker<'a>,
    /// For each scalarset and each position in the representative, the real member there.
    members: Vec<Vec<u32>>,
}

impl<'a> PermutationTracker<'a> {
    /// A tracker at the start of a path, where no permutation has been applied yet.
    pub fn new(network: &'a Network, symmetry: &'a Symmetry) -> Self {
        let members = symmetry.sizes().map(|size| (0..size as u32).collect()).collect();
        PermutationTracker {
            network,
            symmetry,
            checker: AutomorphismChecker::new(network, &symmetry.terms, &[]),
            members,
        }
    }

    /// Composes with the permutation of one more step, given as its
    /// [order](crate::SymmetryRenaming::order).
    pub fn follow(&mut self, mut order: &[u32]) {
        for members in &mut self.members {
            let own = order.split_off(..members.len()).expect("an order for each scalarset");
            *members = own.iter().map(|&from| members[from as usize]).collect();
        }
    }

    /// The real clock that a clock of the representative stands for.
    pub fn clock(&self, clock: ClockId) -> ClockId {
        let sets = self.symmetry.sets.iter().zip(&self.members);
        sets.fold(clock, |clock, (set, members)| set.clock_image(clock, members))
    }

    /// The real edges that an action of the representative stands for, with the receivers in system
    /// order.
    pub fn edges(&mut self, edges: &[EdgeId]) -> Option<Vec<EdgeId>> {
        let mut edges = edges.to_vec();
        for (set, members) in self.symmetry.sets.iter().zip(&self.members) {
            let real = members.iter().map(|&member| set.values[member as usize]);
            let ids = set.values.iter().copied().zip(real).collect();
            let permutation = set.family.permutation(self.network, &self.symmetry.terms, ids)?;
            for edge in &mut edges {
                *edge = self.checker.edge_image(*edge, &permutation)?;
            }
        }
        edges.get_mut(1..).unwrap_or_default().sort_unstable();
        Some(edges)
    }
}
