//! Difference-bound matrices, as in Bengtsson and Yi, *Timed Automata: Semantics, Algorithms and
//! Tools* (2004).
//!
//! These zones are exact: nothing is extrapolated, packed or left out. The search has its own,
//! faster zones, and these serve where being plainly right matters more.

use super::Bound;

/// A bound on `left - right`, where both are rows of a [`Dbm`]. Row 0 is the constant zero, so
/// `x <= 3` is `x - 0 <= 3`, and `x >= 3` is `0 - x <= -3`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DbmConstraint {
    /// The clock that is subtracted from.
    pub left: usize,
    /// The clock that is subtracted.
    pub right: usize,
    /// The bound on the difference of the two clocks.
    pub bound: Bound,
}

impl DbmConstraint {
    /// The constraint that holds exactly where this one fails.
    pub fn negated(self) -> DbmConstraint {
        DbmConstraint { left: self.right, right: self.left, bound: self.bound.negated() }
    }
}

/// A zone: a convex set of clock values, described by a bound on each difference of two clocks.
///
/// A `Dbm` is never empty, and always *canonical*: no entry can be tightened without losing a
/// value. So two are equal exactly if they are the same set.
///
/// ```
/// use timedart_network::{Bound, Dbm, DbmConstraint};
///
/// let (x, y) = (1, 2);
/// let mut zone = Dbm::origin(3);
/// zone.future(&[]);
/// assert!(zone.constrain(DbmConstraint { left: x, right: 0, bound: Bound::below(5) }));
/// zone.reset(y, 0);
/// assert_eq!(zone.get(x, y), Bound::below(5));
/// assert!(!zone.allows(DbmConstraint { left: 0, right: x, bound: Bound::at_most(-5) }));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Dbm {
    size: usize,
    /// The entries of the matrix, row by row.
    bounds: Vec<Bound>,
}

impl Dbm {
    /// The zone in which every clock is 0. `size` counts the clocks and row 0.
    pub fn origin(size: usize) -> Dbm {
        Dbm { size, bounds: vec![Bound::ZERO; size * size] }
    }

    /// The values that satisfy a bound on each `left - right`, or `None` if there are none.
    ///
    /// This is the algorithm of Floyd and Warshall: the tightest bound on a difference is the
    /// shortest path between its clocks, and a negative cycle is a contradiction.
    pub fn from_bounds(size: usize, bound: impl Fn(usize, usize) -> Bound) -> Option<Dbm> {
        let mut zone = Dbm::origin(size);
        for (left, right) in pairs(size) {
            let most = if left == right { Bound::ZERO } else { Bound::INFINITY };
            zone.set(left, right, bound(left, right).min(most));
        }
        for via in 0..size {
            zone.shorten_paths(DbmConstraint { left: via, right: via, bound: Bound::ZERO });
            // Stopping at the first negative cycle keeps the sums from overflowing.
            if (0..size).any(|clock| zone.get(clock, clock) < Bound::ZERO) {
                return None;
            }
        }
        Some(zone)
    }

    /// The number of rows: one for each clock, and row 0.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The tightest bound on `left - right`.
    #[inline]
    pub fn get(&self, left: usize, right: usize) -> Bound {
        self.bounds[left * self.size + right]
    }

    /// Every entry of the matrix, row by row.
    pub fn entries(&self) -> impl Iterator<Item = DbmConstraint> {
        pairs(self.size).map(|(left, right)| self.entry(left, right))
    }

    /// The entries that are finite and off the diagonal.
    pub fn constraints(&self) -> impl Iterator<Item = DbmConstraint> {
        self.entries().filter(|entry| entry.left != entry.right && entry.bound != Bound::INFINITY)
    }

    /// Whether some value in the zone satisfies the constraint.
    #[inline]
    pub fn allows(&self, DbmConstraint { left, right, bound }: DbmConstraint) -> bool {
        bound.saturating_add(self.get(right, left)) >= Bound::ZERO
    }

    /// Whether every value of `other`, a zone of the same size, is in this zone.
    pub fn includes(&self, other: &Dbm) -> bool {
        debug_assert_eq!(self.size, other.size);
        self.bounds.iter().zip(&other.bounds).all(|(own, other)| own >= other)
    }

    /// Keeps the values that satisfy the constraint. If there are none, it leaves the zone as it is
    /// and returns `false`.
    #[must_use]
    pub fn constrain(&mut self, constraint: DbmConstraint) -> bool {
        if !self.allows(constraint) {
            return false;
        }
        if constraint.bound < self.get(constraint.left, constraint.right) {
            self.shorten_paths(constraint);
        }
        true
    }

    /// Sets a clock to a value.
    pub fn reset(&mut self, clock: usize, value: i64) {
        for other in (0..self.size).filter(|&other| other != clock) {
            self.set(clock, other, Bound::at_most(value).saturating_add(self.get(0, other)));
            self.set(other, clock, self.get(other, 0).saturating_add(Bound::at_most(-value)));
        }
    }

    /// Becomes the values that [`Dbm::reset`] takes into the zone. If there are none, it returns
    /// `false`, and the zone is of no further use.
    #[must_use]
    pub fn undo_reset(&mut self, clock: usize, value: i64) -> bool {
        let at_most = DbmConstraint { left: clock, right: 0, bound: Bound::at_most(value) };
        let at_least = DbmConstraint { left: 0, right: clock, bound: Bound::at_most(-value) };
        let is_met = self.constrain(at_most) && self.constrain(at_least);
        self.free(clock);
        is_met
    }

    /// Lets a clock have any value, negative ones included.
    pub fn free(&mut self, clock: usize) {
        for other in (0..self.size).filter(|&other| other != clock) {
            self.set(clock, other, Bound::INFINITY);
            self.set(other, clock, Bound::INFINITY);
        }
    }

    /// Adds every value that a delay leads to, while the `stopped` clocks stand still.
    ///
    /// With no clock stopped this is exact. Otherwise the result need not be a zone, and this gives
    /// the least zone around it.
    pub fn future(&mut self, stopped: &[usize]) {
        for (running, still) in running_and_still(self.size, stopped) {
            self.set(running, still, Bound::INFINITY);
        }
    }

    /// Adds every value from which a delay leads into the zone, negative ones included. Stopped
    /// clocks are treated as in [`Dbm::future`].
    pub fn past(&mut self, stopped: &[usize]) {
        for (running, still) in running_and_still(self.size, stopped) {
            self.set(still, running, Bound::INFINITY);
        }
    }

    /// The fewest constraints that imply all others, in order.
    ///
    /// This is the reduction of Larsen, Larsson, Pettersson and Yi (1997). Clocks whose difference
    /// is fixed form a class, which one cycle of constraints describes. Between classes, a
    /// constraint is kept unless a path through a third class implies it.
    pub fn minimal(&self) -> Vec<DbmConstraint> {
        let classes = self.classes();
        let leaders = || classes.iter().map(|class| class[0]);
        let is_needed = |&DbmConstraint { left, right, bound }: &DbmConstraint| {
            let mut detours = leaders().filter(|&via| via != left && via != right);
            bound != Bound::INFINITY
                && detours
                    .all(|via| self.get(left, via).saturating_add(self.get(via, right)) > bound)
        };
        let between =
            leaders().flat_map(|left| leaders().map(move |right| self.entry(left, right)));
        let within = classes.iter().flat_map(|class| {
            let next = class.iter().cycle().skip(1);
            class.iter().zip(next).map(|(&left, &right)| self.entry(left, right))
        });
        let mut all: Vec<_> = between.filter(is_needed).chain(within).collect();
        all.retain(|constraint| constraint.left != constraint.right);
        all.sort_unstable();
        all
    }

    /// The clocks, grouped so that two share a group if their difference has only one value.
    fn classes(&self) -> Vec<Vec<usize>> {
        let mut classes: Vec<Vec<usize>> = Vec::new();
        for clock in 0..self.size {
            let is_tied = |other| {
                self.get(clock, other).saturating_add(self.get(other, clock)) == Bound::ZERO
            };
            match classes.iter_mut().find(|class| is_tied(class[0])) {
                Some(class) => class.push(clock),
                None => classes.push(vec![clock]),
            }
        }
        classes
    }

    /// Tightens each entry to the path that goes through this constraint, where that is shorter.
    fn shorten_paths(&mut self, DbmConstraint { left, right, bound }: DbmConstraint) {
        for from in 0..self.size {
            let to_right = self.get(from, left).saturating_add(bound);
            if to_right == Bound::INFINITY {
                continue;
            }
            for to in 0..self.size {
                let path = to_right.saturating_add(self.get(right, to));
                self.set(from, to, self.get(from, to).min(path));
            }
        }
    }

    fn entry(&self, left: usize, right: usize) -> DbmConstraint {
        DbmConstraint { left, right, bound: self.get(left, right) }
    }

    fn set(&mut self, left: usize, right: usize, bound: Bound) {
        self.bounds[left * self.size + right] = bound;
    }
}

fn pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |left| (0..size).map(move |right| (left, right)))
}

/// Each clock that a delay advances, paired with each that it does not. Row 0 is one of those.
fn running_and_still(size: usize, stopped: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    let running = (1..size).filter(|clock| !stopped.contains(clock));
    running.flat_map(move |running| [0].iter().chain(stopped).map(move |&still| (running, still)))
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    const SIZE: usize = 4;

    /// Points are in quarters of a unit, which with three clocks is enough to meet every region.
    const QUARTERS: i64 = 4;

    type Point = [i64; SIZE];

    fn random_constraint(random: &mut Rng, size: usize) -> DbmConstraint {
        let bound = Bound::new(random.i64(-2..4), random.bool());
        DbmConstraint { left: random.usize(..size), right: random.usize(..size), bound }
    }

    fn random_zone(random: &mut Rng, size: usize) -> Dbm {
        let mut zone = Dbm::origin(size);
        for _ in 0..random.usize(..12) {
            match random.u8(..3) {
                0 => zone.future(&[]),
                1 => zone.reset(random.usize(1..size), random.i64(0..3)),
                _ => _ = zone.constrain(random_constraint(random, size)),
            }
        }
        zone
    }

    fn holds(DbmConstraint { left, right, bound }: DbmConstraint, point: Point) -> bool {
        Bound::at_most(point[left] - point[right]) <= bound.scaled(QUARTERS)
    }

    fn contains(zone: &Dbm, point: Point) -> bool {
        zone.constraints().all(|constraint| holds(constraint, point))
    }

    fn closure(size: usize, constraints: &[DbmConstraint]) -> Option<Dbm> {
        Dbm::from_bounds(size, |left, right| {
            let own = constraints.iter().filter(|it| (it.left, it.right) == (left, right));
            own.map(|it| it.bound).min().unwrap_or(Bound::INFINITY)
        })
    }

    /// Points that are often in small zones, whose clocks tend to be equal or whole.
    fn random_point(random: &mut Rng) -> Point {
        let shared = random.i64(0..3 * QUARTERS);
        std::array::from_fn(|clock| match (clock, random.u8(..4)) {
            (0, _) => 0,
            (_, 0) => random.i64(0..3 * QUARTERS),
            (_, 1) => random.i64(0..3) * QUARTERS,
            _ => shared,
        })
    }

    #[test]
    fn each_operation_gives_the_points_of_its_definition() {
        let mut random = Rng::with_seed(1);
        let mut inside = 0;
        for _ in 0..150 {
            let zone = random_zone(&mut random, SIZE);
            let changed = |change: &dyn Fn(&mut Dbm)| {
                let mut changed = zone.clone();
                change(&mut changed);
                let constraints: Vec<_> = changed.constraints().collect();
                assert_eq!(closure(SIZE, &constraints).as_ref(), Some(&changed), "not canonical");
                changed
            };
            let constraint = random_constraint(&mut random, SIZE);
            let cut = changed(&|zone| _ = zone.constrain(constraint));
            let future = changed(&|zone| zone.future(&[]));
            let past = changed(&|zone| zone.past(&[]));
            let reset = changed(&|zone| zone.reset(1, 2));
            let free = changed(&|zone| zone.free(1));
            assert!(future.includes(&zone) && zone.includes(&cut));
            assert_eq!(cut.includes(&zone), cut == zone);
            for _ in 0..20 {
                // Doubling the grid leaves room for a witness between any two points.
                let point = random_point(&mut random).map(|value| value / 2 * 2);
                let shifted =
                    |by: i64| std::array::from_fn(|i| if i == 0 { 0 } else { point[i] + by });
                let mut delays = 0..12 * QUARTERS;
                let with_any_x =
                    delays.clone().any(|x| contains(&zone, [0, x, point[2], point[3]]));
                assert_eq!(
                    zone.allows(constraint) && contains(&cut, point),
                    contains(&zone, point) && holds(constraint, point)
                );
                let has_earlier = delays.clone().any(|delay| contains(&zone, shifted(-delay)));
                assert_eq!(contains(&future, point), has_earlier);
                assert_eq!(
                    contains(&past, point),
                    delays.any(|delay| contains(&zone, shifted(delay)))
                );
                assert_eq!(contains(&free, point), with_any_x);
                assert_eq!(contains(&reset, point), with_any_x && point[1] == 2 * QUARTERS);
                let mut undone = zone.clone();
                assert_eq!(
                    undone.undo_reset(1, 2) && contains(&undone, point),
                    contains(&zone, [0, 2 * QUARTERS, point[2], point[3]])
                );
                inside += usize::from(contains(&zone, point));
            }
        }
        assert!(inside > 100, "only {inside} points were in their zones");
    }

    #[test]
    fn a_stopped_clock_keeps_its_bounds() {
        let mut zone = Dbm::origin(3);
        zone.reset(2, 4);
        zone.future(&[2]);
        assert_eq!([zone.get(2, 0), zone.get(0, 2)], [Bound::at_most(4), Bound::at_most(-4)]);
        assert_eq!([zone.get(1, 0), zone.get(2, 1)], [Bound::INFINITY, Bound::at_most(4)]);
    }

    #[test]
    fn a_strict_cycle_is_empty() {
        let at_most = DbmConstraint { left: 1, right: 0, bound: Bound::at_most(3) };
        let at_least = DbmConstraint { left: 0, right: 1, bound: Bound::at_most(-3) };
        assert!(closure(2, &[at_most, at_least]).is_some());
        assert!(closure(2, &[at_most, at_most.negated()]).is_none());
    }

    #[test]
    fn the_minimal_constraints_give_the_zone_and_none_is_spare() {
        let mut random = Rng::with_seed(1);
        for _ in 0..500 {
            let zone = random_zone(&mut random, 6);
            let minimal = zone.minimal();
            assert_eq!(closure(6, &minimal).as_ref(), Some(&zone));
            for spare in 0..minimal.len() {
                let fewer = [&minimal[..spare], &minimal[spare + 1..]].concat();
                assert_ne!(closure(6, &fewer).as_ref(), Some(&zone));
            }
        }
    }
}
