//! One point on a fine grid for each clock region (Alur and Dill).
//!
//! With `n` clocks a unit has `2(n + 1)` ticks. The distinct fractional parts of a representative
//! are 2, 4, 6 ticks and so on, so one more tick takes a whole clock into the next region and none
//! of the others anywhere.

use timedart_network::{Cell, ConcreteState, Condition, Network, Place, Reset, Time};

/// How finely clock values are told apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Regions {
    /// The largest bound that each clock is compared to.
    bounds: Vec<u32>,
    /// Whether each clock occurs in a difference.
    in_difference: Vec<bool>,
    /// The largest value that any such clock is reset to.
    largest_reset: u32,
}

impl Regions {
    /// The coarsest regions, to be refined as a search meets bounds and resets.
    pub(crate) fn new(network: &Network) -> Regions {
        let clocks = network.clocks.len();
        let mut regions = Regions {
            bounds: vec![0; clocks],
            in_difference: vec![false; clocks],
            largest_reset: 0,
        };
        let locations = network.processes.iter().flat_map(|process| &process.locations);
        let invariants = locations.map(|location| &location.invariant);
        for condition in invariants.chain(network.edges.iter().map(|edge| &edge.guard)) {
            regions.admit_differences(network, condition);
        }
        regions
    }

    pub(crate) fn admit_differences(&mut self, network: &Network, condition: &Condition) {
        for atom in condition.atoms() {
            let Some(minus) = &atom.minus else { continue };
            for clock in clocks_at(network, &atom.clock).chain(clocks_at(network, minus)) {
                self.in_difference[clock] = true;
            }
        }
    }

    pub(crate) fn admit_bound(&mut self, network: &Network, place: &Place, bound: u32) {
        for clock in clocks_at(network, place) {
            self.bounds[clock] = self.bounds[clock].max(bound);
        }
    }

    /// Admits one bound for each clock.
    pub(crate) fn admit_bounds(&mut self, bounds: &[u32]) {
        for (own, &bound) in self.bounds.iter_mut().zip(bounds) {
            *own = bound.max(*own);
        }
    }

    pub(crate) fn admit_reset(&mut self, reset: Reset) {
        if self.in_difference[reset.clock.index()] {
            self.largest_reset = self.largest_reset.max(reset.value.unsigned_abs());
        }
    }

    /// The ticks in a unit of time.
    pub(crate) fn unit(&self) -> Time {
        2 * (self.bounds.len() as Time + 1)
    }

    /// The representative of a point's region.
    pub(crate) fn snap(&self, mut point: ConcreteState) -> ConcreteState {
        let unit = self.unit();
        for clock in 0..point.clocks.len() {
            if self.is_saturated(clock, &point) {
                point.clocks[clock] = (Time::from(self.bounds[clock]) + 1) * unit;
            }
        }
        self.shrink_gaps(&mut point);
        let mut fractions: Vec<_> =
            point.clocks.iter().map(|value| value % unit).chain([0]).collect();
        fractions.sort_unstable();
        fractions.dedup();
        for value in &mut point.clocks {
            let rank = fractions.partition_point(|&fraction| fraction < *value % unit);
            *value += 2 * rank as Time - *value % unit;
        }
        point
    }

    /// The delay that takes a representative into the next region.
    pub(crate) fn next_delay(&self, point: &ConcreteState) -> Time {
        let live = (0..point.clocks.len()).filter(|&clock| !self.is_saturated(clock, point));
        let fractions = live.map(|clock| point.clocks[clock] % self.unit());
        match fractions.clone().min() {
            None | Some(0) => 1,
            Some(_) => self.unit() - fractions.max().unwrap_or_default(),
        }
    }

    /// Whether nothing tells the clock's value from a larger one.
    fn is_saturated(&self, clock: usize, point: &ConcreteState) -> bool {
        !self.in_difference[clock]
            && point.clocks[clock] > Time::from(self.bounds[clock]) * self.unit()
    }

    /// Clocks in differences never saturate. Sorted by value from 0 up, they keep their fractions,
    /// and only whole units are taken out of gaps too wide to measure. After `x = r`, the bound
    /// `x - y <= -c` compares `y` with `r + c`, so that is how wide a gap can be measured.
    fn shrink_gaps(&self, point: &mut ConcreteState) {
        let unit = self.unit();
        let mut clocks: Vec<_> =
            (0..point.clocks.len()).filter(|&c| self.in_difference[c]).collect();
        clocks.sort_by_key(|&clock| point.clocks[clock]);
        let largest_bound =
            clocks.iter().map(|&clock| self.bounds[clock]).max().unwrap_or_default();
        let measurable = (Time::from(largest_bound) + Time::from(self.largest_reset)) * unit;
        let (mut below, mut taken) = (0, 0);
        for clock in clocks {
            let gap = point.clocks[clock] - below;
            below = point.clocks[clock];
            taken += (gap - measurable - 1).max(0) / unit * unit;
            point.clocks[clock] -= taken;
        }
    }
}

/// The index of each clock that a place may stand for.
fn clocks_at(network: &Network, place: &Place) -> impl Iterator<Item = usize> {
    place.addresses().into_iter().filter_map(|address| match network.memory.cell(address) {
        Cell::Clock(clock) => Some(clock.index()),
        _ => None,
    })
}
