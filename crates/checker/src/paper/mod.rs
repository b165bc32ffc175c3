//! The paper's two algorithms, written to be read beside it: Jørgensen, Larsen and Srba, *Time-Darts:
//! A Data Structure for Verification of Closed Timed Automata*, SSV 2012.
//!
//! [`naive`] is Algorithm 1 and [`time_darts`] is Algorithm 2. `--no-reductions` runs them, through
//! [`strategy::paper`](crate::strategy). Their location ℓ is a discrete state of the flat automaton.
//!
//! Both depart from the paper in the same ways, none of which changes anything on its own automata:
//!
//! - The main loop is turned inside out, so that the search can be paused: the caller asks `next` for
//!   a waiting state, and hands in each of its edges.
//! - The goal is tested by the caller as a state is taken, and not in `AddToPW`, since a query may
//!   speak of clocks.
//! - A location may have an invariant or be urgent, which limits its delays. A target's invariant is
//!   part of the edge's guard.
//! - A clock may be reset to any value.

pub(crate) mod naive;
pub(crate) mod time_darts;

/// The paper's ∞.
pub(crate) const INFINITY: i64 = crate::space::FOREVER;

/// A location of the flat automaton, which the paper calls ℓ.
pub(crate) type Location = usize;

/// A value for each clock.
pub(crate) type Valuation = Box<[i64]>;

/// An edge of the flat automaton: the paper's `(ℓ, g, R, ℓ')`, without its source ℓ.
pub(crate) struct Edge {
    /// For each clock, the guard's lower and upper bound on it: the paper's `lb(g(x))` and
    /// `ub(g(x))`.
    pub(crate) guard: Vec<(i64, i64)>,
    /// The clocks that the edge resets, which the paper calls R, each with its new value.
    pub(crate) resets: Vec<(usize, i64)>,
    pub(crate) target: Location,
    /// Whether no time passes in the target.
    pub(crate) urgent: bool,
}

/// A state that has been taken from the waiting list: the points `anchor + d` for `w <= d < p`.
pub(crate) struct WaitingDart {
    pub(crate) location: Location,
    pub(crate) anchor: Valuation,
    pub(crate) w: i64,
    pub(crate) p: i64,
}

/// The operations by which the main loop drives either of the paper's algorithms.
pub(crate) trait PaperAlgorithm: Send {
    /// Adds the initial state.
    fn start(&mut self, location: Location, valuation: Valuation, urgent: bool);

    /// Takes a waiting state, and marks it as passed.
    fn next(&mut self) -> Option<WaitingDart>;

    /// Adds the successors of a state by one edge. `longest` is the longest delay from its anchor that
    /// the invariant allows. `proceed` is told the size of the list after each successor, and can stop
    /// the loop.
    fn follow(
        &mut self,
        state: &WaitingDart,
        longest: i64,
        edge: &Edge,
        proceed: &mut dyn FnMut(usize) -> bool,
    );

    /// Adds the successor of a state by a delay of one unit. Only Algorithm 1 has that as a state of
    /// its own.
    fn wait(&mut self, state: &WaitingDart, longest: i64);

    /// The number of states in the passed-waiting list, and the number of states that have been
    /// offered to it by `AddToPW`.
    fn counts(&self) -> (usize, u64);
}

/// The paper's `v ⊕MC d`: a delay, after which every value above MC is MC + 1.
fn bounded_add(valuation: &[i64], delay: i64, mc: i64) -> Valuation {
    valuation.iter().map(|value| (value + delay).min(mc + 1)).collect()
}

/// The valuation after some clocks have been reset: the paper's `v[R := 0]`.
fn reset(mut valuation: Valuation, resets: &[(usize, i64)], mc: i64) -> Valuation {
    resets.iter().for_each(|&(clock, value)| valuation[clock] = value.min(mc + 1));
    valuation
}

/// The paper's "select some waiting state": takes the oldest of the waiting list for breadth-first
/// search, and the newest for depth-first.
fn some(
    waiting: &mut std::collections::VecDeque<usize>,
    order: crate::options::Order,
) -> Option<usize> {
    match order {
        crate::options::Order::BreadthFirst => waiting.pop_front(),
        crate::options::Order::DepthFirst => waiting.pop_back(),
    }
}

#[cfg(test)]
mod tests;
