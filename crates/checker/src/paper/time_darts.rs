//! Algorithm 2, the time-dart reachability algorithm. Numbers in comments are its lines.
//!
//! A time-dart `(α, w, p)` is the ray of points `α + d` from an anchor point α. Those with `w <= d < p`
//! are waiting, and those from `p` on are passed.

use std::collections::VecDeque;

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use indexmap::map::Entry;

use super::{
    Edge, INFINITY, Location, PaperAlgorithm, Valuation, WaitingDart, bounded_add, reset, some,
};
use crate::options::Order;

pub(crate) struct TimeDartAlgorithm {
    /// The paper's passed-waiting list `PW`. It maps a location and an anchor point to the dart's
    /// waiting distance `w` and passed distance `p`.
    pub(super) pw: IndexMap<(Location, Valuation), (i64, i64), RandomState>,
    /// The positions in `pw` of the darts that still have waiting points, which means that `w < p`.
    waiting: VecDeque<usize>,
    mc: i64,
    order: Order,
    discovered: u64,
}

impl TimeDartAlgorithm {
    pub(crate) fn new(mc: i64, order: Order) -> Self {
        // 2: PW(ℓ, α) := ⊥ for all (ℓ, α)
        TimeDartAlgorithm {
            pw: IndexMap::default(),
            waiting: VecDeque::new(),
            mc,
            order,
            discovered: 0,
        }
    }

    // 17: AddToPW(ℓ, α, w, p). The goal test of 18 and 19 is in `strategy/paper.rs`, as are the
    // loops of 4 and 6.
    fn add_to_pw(&mut self, location: Location, anchor: Valuation, w: i64, p: i64) {
        self.discovered += 1;
        match self.pw.entry((location, anchor)) {
            // 20 and 21: if PW(ℓ, α) = ⊥ then PW(ℓ, α) := (w, p)
            Entry::Vacant(entry) => {
                self.waiting.push_back(entry.index());
                entry.insert((w, p));
            }
            // 22 to 24: else PW(ℓ, α) := (min(w, w'), min(p, p'))
            Entry::Occupied(mut entry) => {
                let (old_w, old_p) = *entry.get();
                let (w, p) = (w.min(old_w), p.min(old_p));
                entry.insert((w, p));
                if old_w == old_p && w < p {
                    self.waiting.push_back(entry.index());
                }
            }
        }
    }

    /// The paper's `AddToPW(ℓ, anchor, w, ∞)`, after moving the point back in time until some clock
    /// is 0, as an anchor must be. The paper needs no such move, since it resets clocks only to 0
    /// and has no urgent locations.
    fn add_dart(&mut self, location: Location, mut anchor: Valuation, w: i64, urgent: bool) {
        let back = if urgent { -w } else { anchor.iter().copied().min().unwrap_or(-w) };
        anchor.iter_mut().for_each(|value| *value -= back);
        self.add_to_pw(location, anchor, w + back, INFINITY);
    }
}

impl PaperAlgorithm for TimeDartAlgorithm {
    fn start(&mut self, location: Location, valuation: Valuation, urgent: bool) {
        // 3: AddToPW(ℓ0, α0, 0, ∞)
        self.add_dart(location, bounded_add(&valuation, 0, self.mc), 0, urgent);
    }

    fn next(&mut self) -> Option<WaitingDart> {
        // 4: while ∃(ℓ, α). PW(ℓ, α) = (w, p) and w < p. 16: otherwise return false.
        let ((location, anchor), dart) =
            self.pw.get_index_mut(some(&mut self.waiting, self.order)?)?;
        let (w, p) = *dart;
        // 5: PW(ℓ, α) := (w, w)
        *dart = (w, w);
        Some(WaitingDart { location: *location, anchor: anchor.clone(), w, p })
    }

    // 6: foreach (ℓ, g, R, ℓ') ∈ →
    fn follow(
        &mut self,
        dart: &WaitingDart,
        longest: i64,
        edge: &Edge,
        proceed: &mut dyn FnMut(usize) -> bool,
    ) {
        let (&WaitingDart { ref anchor, w, p, .. }, mc) = (dart, self.mc);
        let bounds = || edge.guard.iter().zip(anchor);
        // 7: start := max(w, max { lb(g(x)) - α(x) | x ∈ C })
        let start = bounds().map(|((lb, _), value)| lb - value).fold(w, i64::max);
        // 8: end := min { ub(g(x)) - α(x) | x ∈ C }, within the invariant's `longest` (∞ in the paper)
        let end = bounds().map(|((_, ub), value)| ub - value).fold(longest, i64::min);
        // 9: if start < p ∧ start ≤ end
        if start >= p || start > end {
            return;
        }
        // 10: if R = ∅. An edge to an urgent location is treated like one with a reset: no time
        // passes in its target, so each delay before the edge gives a dart of its own.
        if edge.resets.is_empty() && !edge.urgent {
            // 11: AddToPW(ℓ', (α ⊕MC start) - start, start, ∞)
            let anchor = bounded_add(anchor, start, mc).iter().map(|value| value - start).collect();
            return self.add_dart(edge.target, anchor, start, false);
        }
        // 12 and 13: else stop := max { start, MC + 1 - min { α(x) | x ∈ C \ R } }
        let kept =
            (0..anchor.len()).filter(|&clock| edge.resets.iter().all(|reset| reset.0 != clock));
        let stop = kept.map(|clock| mc + 1 - anchor[clock]).fold(start, i64::max);
        // 14: for n := start to min(end, p - 1, stop)
        for n in start..=end.min(p - 1).min(stop) {
            // 15: AddToPW(ℓ', (α ⊕MC n)[R := 0], 0, ∞)
            self.add_dart(
                edge.target,
                reset(bounded_add(anchor, n, mc), &edge.resets, mc),
                0,
                edge.urgent,
            );
            if !proceed(self.pw.len()) {
                return;
            }
        }
    }

    /// Does nothing: a dart already includes all its delays, so Algorithm 2 has no separate delay
    /// step.
    fn wait(&mut self, _: &WaitingDart, _: i64) {}

    fn counts(&self) -> (usize, u64) {
        (self.pw.len(), self.discovered)
    }
}
