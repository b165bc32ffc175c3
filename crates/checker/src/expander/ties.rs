//! Finishes symmetry reduction, by the clock values of a state.

use timedart_product::{TiedMembers, Transition};

use crate::space::{ClockSpace, SymbolicState, VectorBlock};

/// The product sorts symmetric processes by their locations and variables. This sorts those that are
/// equal in both by their clock values, so that more symmetric states get the same representative.
pub(super) struct SymmetryTieBreaker {
    space: Box<dyn ClockSpace>,
    keys: Vec<[i64; 2]>,
    members: Vec<usize>,
    /// For each clock of the sorted state, its position in the unsorted one.
    from: Vec<u32>,
    order: Vec<u32>,
    state: Vec<VectorBlock>,
}

impl SymmetryTieBreaker {
    pub(super) fn new(space: Box<dyn ClockSpace>) -> Self {
        SymmetryTieBreaker {
            space,
            keys: Vec::new(),
            members: Vec::new(),
            from: Vec::new(),
            order: Vec::new(),
            state: Vec::new(),
        }
    }

    /// The state with its otherwise equal processes sorted by their clocks, and the permutation that
    /// leads to it from the unsorted successor.
    #[inline(always)]
    pub(super) fn sort<'s>(
        &'s mut self,
        transition: &'s Transition,
        symbolic: SymbolicState<'s>,
    ) -> (SymbolicState<'s>, &'s [u32]) {
        if transition.renaming.ties.is_empty() || !self.find_order(transition, symbolic.state) {
            return (symbolic, &transition.renaming.order);
        }
        self.state.clear();
        self.state.resize(symbolic.state.len(), VectorBlock::default());
        self.space.permute(&transition.context, symbolic.state, &self.from, &mut self.state);
        (SymbolicState { state: &self.state, ..symbolic }, &self.order)
    }

    /// Computes the permutations of clocks (`from`) and of processes (`order`). Returns whether they
    /// move anything.
    fn find_order(
        &mut self,
        Transition { context, renaming, .. }: &Transition,
        state: &[VectorBlock],
    ) -> bool {
        self.space.keys(context, state, &mut self.keys);
        self.order.clone_from(&renaming.order);
        self.from.clear();
        self.from.extend(0..context.clocks.len() as u32);
        for TiedMembers { members, clocks } in &renaming.ties {
            let (clocks, each) = (&renaming.clocks[clocks.clone()], clocks.len() / members.len());
            let own = |member: usize| &clocks[member * each..][..each];
            let key = |member: usize| {
                own(member).iter().map(|&at| self.keys[self.from[at as usize] as usize])
            };
            self.members.clear();
            self.members.extend(0..members.len());
            self.members.sort_by(|&a, &b| key(a).cmp(key(b)));
            if !self.members.is_sorted() {
                let sources = self.members.iter().flat_map(|&member| own(member));
                let sources: Vec<_> = sources.map(|&at| self.from[at as usize]).collect();
                for (&at, source) in clocks.iter().zip(sources) {
                    self.from[at as usize] = source;
                }
                for (place, &member) in members.clone().zip(&self.members) {
                    self.order[place] = renaming.order[members.start + member];
                }
            }
        }
        !self.from.is_sorted()
    }
}
