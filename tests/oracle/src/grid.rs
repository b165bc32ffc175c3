//! All states that delays of a fixed fraction of a unit reach.
//!
//! Regions do not exist for stopwatches. A grid misses some runs, but each that it has is real.

use indexmap::IndexSet;
use timedart_network::{ConcreteState, Condition, Network, Semantics, Time};

/// The states on a grid, of a network that compares no two clocks and makes no error.
pub struct Grid<'n> {
    semantics: Semantics<'n>,
    points: IndexSet<ConcreteState>,
    /// By point, where an action or one tick leads.
    successors: Vec<Vec<usize>>,
}

impl<'n> Grid<'n> {
    /// Searches a network, unless it has more than `budget` points. Clocks stop counting at the
    /// `ceiling`, which must be beyond every bound.
    pub fn new(
        network: &'n Network,
        ticks_per_unit: Time,
        ceiling: Time,
        budget: usize,
    ) -> Option<Self> {
        let mut semantics = Semantics::new(network, ticks_per_unit);
        let (mut points, mut successors) = (IndexSet::from([semantics.initial()]), Vec::new());
        while let Some(point) = points.get_index(successors.len()).cloned() {
            let actions = semantics.successors(&point).expect("no error");
            let mut next: Vec<_> = actions.into_iter().map(|action| action.point).collect();
            if semantics.may_delay(&point, 1).expect("no error") {
                let mut later = semantics.delayed(&point, 1);
                later
                    .clocks
                    .iter_mut()
                    .for_each(|value| *value = (*value).min(ceiling * ticks_per_unit));
                next.push(later);
            }
            successors.push(next.into_iter().map(|point| points.insert_full(point).0).collect());
            if points.len() > budget {
                return None;
            }
        }
        Some(Grid { semantics, points, successors })
    }

    /// The points at which a condition holds.
    pub fn satisfying(&mut self, condition: &Condition) -> Vec<&ConcreteState> {
        let holds =
            |point: &&ConcreteState| self.semantics.holds(condition, point).expect("no error");
        self.points.iter().filter(holds).collect()
    }

    /// All its points, and a semantics that has their unit of time.
    pub fn states(&mut self) -> (impl Iterator<Item = &ConcreteState>, &mut Semantics<'n>) {
        (self.points.iter(), &mut self.semantics)
    }

    /// The number of its discrete states.
    pub fn locations(&self) -> usize {
        self.points.iter().map(|point| &point.discrete).collect::<IndexSet<_>>().len()
    }

    /// Whether a maximal path stays within a condition with no clocks, from the start or else from
    /// a point with the trigger.
    pub fn stays(&mut self, trigger: Option<&Condition>, condition: &Condition) -> bool {
        let mut truths = |condition| -> Vec<bool> {
            self.points
                .iter()
                .map(|it| self.semantics.holds(condition, it).expect("no error"))
                .collect()
        };
        let (mut within, stuck) = (truths(condition), truths(&Condition::Deadlock));
        let starts = trigger.map_or(vec![true], truths);
        let mut has_shrunk = true;
        while std::mem::take(&mut has_shrunk) {
            for point in (0..within.len()).rev() {
                if within[point]
                    && !stuck[point]
                    && !self.successors[point].iter().any(|&next| within[next])
                {
                    (within[point], has_shrunk) = (false, true);
                }
            }
        }
        starts.into_iter().zip(within).any(|(starts, stays)| starts && stays)
    }
}
