//! Turns a path through representatives back into one of the user's own processes.

use timedart_network::{ClockId, EdgeId, Network};

use super::Symmetry;
use super::check::AutomorphismChecker;

/// Who really stands at each place of the representative that a path has come to.
pub struct PermutationTracker<'a> {
    network: &'a Network,
    symmetry: &'a Symmetry,
    matcher: AutomorphismChecker<'a>,
    /// By scalarset and place.
    members: Vec<Vec<u32>>,
}

impl<'a> PermutationTracker<'a> {
    /// Everyone at their own place, as before the initial state is renamed.
    pub fn new(network: &'a Network, symmetry: &'a Symmetry) -> Self {
        let members = symmetry.sizes().map(|size| (0..size as u32).collect()).collect();
        PermutationTracker {
            network,
            symmetry,
            matcher: AutomorphismChecker::new(network, &symmetry.terms, &[]),
            members,
        }
    }

    /// Follows a step whose target was renamed in this [order](crate::SymmetryRenaming::order).
    pub fn follow(&mut self, mut order: &[u32]) {
        for members in &mut self.members {
            let own = order.split_off(..members.len()).expect("an order for each scalarset");
            *members = own.iter().map(|&from| members[from as usize]).collect();
        }
    }

    /// The real clock behind one of the representative's.
    pub fn clock(&self, clock: ClockId) -> ClockId {
        let sets = self.symmetry.sets.iter().zip(&self.members);
        sets.fold(clock, |clock, (set, members)| set.clock_image(clock, members))
    }

    /// The real edges behind an action of the representative, with the receivers in system order.
    pub fn edges(&mut self, edges: &[EdgeId]) -> Option<Vec<EdgeId>> {
        let mut edges = edges.to_vec();
        for (set, members) in self.symmetry.sets.iter().zip(&self.members) {
            let real = members.iter().map(|&member| set.values[member as usize]);
            let ids = set.values.iter().copied().zip(real).collect();
            let relabeling = set.family.relabeling(self.network, &self.symmetry.terms, ids)?;
            for edge in &mut edges {
                *edge = self.matcher.edge_image(*edge, &relabeling)?;
            }
        }
        edges.get_mut(1..).unwrap_or_default().sort_unstable();
        Some(edges)
    }
}
