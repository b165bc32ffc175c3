//! Algorithm 1, the naive reachability algorithm. Numbers in comments are its lines.

use std::collections::VecDeque;

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::{Edge, Location, PaperAlgorithm, Valuation, WaitingDart, bounded_add, reset, some};
use crate::options::Order;

pub(crate) struct NaiveAlgorithm {
    /// The paper's `Passed ∪ Waiting`.
    passed_or_waiting: IndexSet<(Location, Valuation), RandomState>,
    /// The paper's `Waiting`, as positions in `passed_or_waiting`.
    waiting: VecDeque<usize>,
    mc: i64,
    order: Order,
    discovered: u64,
}

impl NaiveAlgorithm {
    pub(crate) fn new(mc: i64, order: Order) -> Self {
        // 2: Passed := ∅; Waiting := ∅
        NaiveAlgorithm {
            passed_or_waiting: IndexSet::default(),
            waiting: VecDeque::new(),
            mc,
            order,
            discovered: 0,
        }
    }

    // 11: AddToPW(ℓ, v)
    fn add_to_pw(&mut self, location: Location, valuation: Valuation) {
        self.discovered += 1;
        // 12: if (ℓ, v) ∉ Passed ∪ Waiting. The goal test of 13 and 14 is the caller's.
        let (position, is_new) = self.passed_or_waiting.insert_full((location, valuation));
        if is_new {
            // 16: Waiting := Waiting ∪ {(ℓ, v)}
            self.waiting.push_back(position);
        }
    }
}

impl PaperAlgorithm for NaiveAlgorithm {
    fn start(&mut self, location: Location, valuation: Valuation, _: bool) {
        // 3: AddToPW(ℓ0, v0)
        self.add_to_pw(location, bounded_add(&valuation, 0, self.mc));
    }

    fn next(&mut self) -> Option<WaitingDart> {
        // 4 to 6: while Waiting ≠ ∅, move some (ℓ, v) from Waiting to Passed. 10: otherwise return false.
        let (location, anchor) =
            self.passed_or_waiting[some(&mut self.waiting, self.order)?].clone();
        Some(WaitingDart { location, anchor, w: 0, p: 1 })
    }

    fn follow(
        &mut self,
        state: &WaitingDart,
        _: i64,
        edge: &Edge,
        _: &mut dyn FnMut(usize) -> bool,
    ) {
        // 7: for all (ℓ', v') such that (ℓ, v) → (ℓ', v')
        if edge.guard.iter().zip(&state.anchor).all(|((lb, ub), value)| (lb..=ub).contains(&value))
        {
            // 8: AddToPW(ℓ', v')
            self.add_to_pw(edge.target, reset(state.anchor.clone(), &edge.resets, self.mc));
        }
    }

    fn wait(&mut self, state: &WaitingDart, longest: i64) {
        if longest >= 1 {
            // 9: AddToPW(ℓ, v ⊕MC 1)
            self.add_to_pw(state.location, bounded_add(&state.anchor, 1, self.mc));
        }
    }

    fn counts(&self) -> (usize, u64) {
        (self.passed_or_waiting.len(), self.discovered)
    }
}
