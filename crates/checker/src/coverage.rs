//! The locations, edges, channels and values that occur in the runs of a network.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Mutex;

use timedart_network::{ChannelId, Condition, EdgeId, Machine, Network, Run, Semantics, Word};
use timedart_product::{CompiledPredicates, PredicateId};

use crate::budget::Budget;

/// The parts of a network that some states and steps use.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    /// For each location of each process, whether the location is reached.
    pub locations: Vec<Vec<bool>>,
    /// For each edge, whether some step takes it.
    pub edges: Vec<bool>,
    /// For each channel, whether steps send and receive on it.
    pub channels: Vec<ChannelUse>,
    /// For each variable, the values that it has in reachable states. Values that it has only in
    /// the middle of an update are not included.
    pub values: Vec<ValueSet>,
    /// For each edge, which conjuncts of its guard can be true while its process is in the edge's
    /// source location.
    pub guards: Vec<GuardTruth>,
}

/// How far a channel is used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum ChannelUse {
    /// No step sends or receives on the channel.
    #[default]
    Unused,
    /// There are broadcasts on the channel, but none has a receiver.
    Unheard,
    /// Some step has both a sender and a receiver on the channel.
    Synchronised,
}

/// Which conjuncts of a guard may be true. This over-approximates: a conjunct that cannot be evaluated
/// in some state counts as true there, so only the negative facts are proofs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct GuardTruth {
    /// For each conjunct of the guard, whether it may be true, regardless of the other conjuncts.
    pub alone: Vec<bool>,
    /// The length of the longest prefix of the guard's conjuncts that may all be true in one state.
    pub together: usize,
}

/// A set of integers, held as its maximal intervals, so that a counter takes little memory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ValueSet {
    /// The upper end of each interval, by its lower end.
    intervals: BTreeMap<i32, i32>,
}

/// What all threads of a coverage search have found. It is kept outside the strategy, so it outlives
/// restarts and limits. That is sound, since a search stops before it takes a step that relies on a
/// wrong guess.
pub(crate) struct CoverageLog<'q> {
    pub(crate) predicates: CompiledPredicates<'q>,
    /// For each edge, the compiled conjuncts of its guard.
    pub(crate) guards: Vec<GuardConjuncts>,
    pub(crate) found: Mutex<Coverage>,
    /// An over-approximation of the coverage, if one is known. The search may stop as soon as it
    /// has found all of that.
    pub(crate) upper_bound: Option<&'q Coverage>,
}

/// The conjuncts of one guard.
pub(crate) struct GuardConjuncts {
    pub(crate) conjuncts: Vec<PredicateId>,
    /// Whether some conjunct of the guard is a clock constraint.
    pub(crate) is_timed: bool,
}

impl Coverage {
    /// The coverage in which nothing has been reached yet. `conjuncts` gives the number of
    /// conjuncts in each edge's guard.
    pub(crate) fn empty(network: &Network, conjuncts: impl Iterator<Item = usize>) -> Coverage {
        Coverage {
            locations: network.processes.iter().map(|it| vec![false; it.locations.len()]).collect(),
            edges: vec![false; network.edges.len()],
            channels: vec![ChannelUse::Unused; network.channels.len()],
            values: vec![ValueSet::default(); network.variables.len()],
            guards: conjuncts.map(|n| GuardTruth { alone: vec![false; n], together: 0 }).collect(),
        }
    }

    /// Whether the two coverages have the same locations, edges, channels and values.
    pub(crate) fn agrees_with(&self, other: &Coverage) -> bool {
        self.locations == other.locations
            && self.edges == other.edges
            && self.channels == other.channels
            && self.values == other.values
    }

    /// Adds what a thread has found. The values are moved, since they can be many.
    pub(crate) fn absorb(&mut self, other: &mut Coverage) {
        let unite = |own: &mut [bool], other: &[bool]| {
            own.iter_mut().zip(other).for_each(|(own, other)| *own |= other);
        };
        unite(&mut self.edges, &other.edges);
        for (own, other) in self.locations.iter_mut().zip(&other.locations) {
            unite(own, other);
        }
        for (own, other) in self.channels.iter_mut().zip(&other.channels) {
            *own = (*own).max(*other);
        }
        for (own, other) in self.guards.iter_mut().zip(&other.guards) {
            unite(&mut own.alone, &other.alone);
            own.together = own.together.max(other.together);
        }
        for (own, other) in self.values.iter_mut().zip(&mut other.values) {
            std::mem::take(other).intervals().for_each(|interval| own.insert(interval));
        }
    }

    /// Adds the states and steps of a run, as far as the reference semantics confirms them. The truth of
    /// guards is left as it is.
    pub(crate) fn add_run(&mut self, network: &Network, run: &Run, budget: &Budget) {
        let mut semantics = Semantics::new(network, run.ticks_per_unit);
        let mut machine = Machine::new(network);
        let mut state = semantics.initial();
        self.add_state(network, &state.discrete);
        for step in &run.steps {
            if budget.poll().is_err() || semantics.may_delay(&state, step.delay) != Ok(true) {
                return;
            }
            let source = semantics.delayed(&state, step.delay);
            let mut successors = semantics.actions(&source).successors.into_iter();
            let Some(taken) = successors.find(|it| it.edges == step.edges) else { return };
            step.edges.iter().for_each(|edge| self.edges[edge.index()] = true);
            machine.state = source.discrete;
            if let Some(sync) = &network.edge(step.edges[0]).sync
                && let Ok(channel) = machine.channel(&sync.channel)
            {
                self.add_channel(channel, &step.edges);
            }
            state = taken.point;
            self.add_state(network, &state.discrete);
        }
    }

    /// Adds the use of a channel by a step with these edges.
    pub(crate) fn add_channel(&mut self, channel: ChannelId, edges: &[EdgeId]) {
        let used = if edges.len() > 1 { ChannelUse::Synchronised } else { ChannelUse::Unheard };
        let known = &mut self.channels[channel.index()];
        *known = used.max(*known);
    }

    fn add_state(&mut self, network: &Network, state: &[Word]) {
        for (process, reached) in network.processes.iter().zip(&mut self.locations) {
            reached[process.location.get(state) as usize] = true;
        }
        for (variable, values) in network.variables.iter().zip(&mut self.values) {
            let value = variable.field.get(state);
            values.insert(value..=value);
        }
    }

    /// An estimate of the coverage's memory. Only the sets of values count, since the rest is small
    /// beside the model.
    pub(crate) fn bytes(&self) -> usize {
        self.values.iter().map(|set| 4 * size_of::<i32>() * set.intervals.len()).sum()
    }
}

impl ValueSet {
    /// The set as disjoint, maximal intervals, in rising order.
    pub fn intervals(&self) -> impl Iterator<Item = RangeInclusive<i32>> {
        self.intervals.iter().map(|(&low, &high)| low..=high)
    }

    pub(crate) fn insert(&mut self, interval: RangeInclusive<i32>) {
        let (mut low, mut high) = interval.into_inner();
        // Takes out the intervals that overlap or touch the new one, from the right.
        while let Some((&start, &end)) = self.intervals.range(..=high.saturating_add(1)).next_back()
            && end.saturating_add(1) >= low
        {
            if start <= low && high <= end {
                return;
            }
            self.intervals.remove(&start);
            (low, high) = (low.min(start), high.max(end));
        }
        self.intervals.insert(low, high);
    }
}

impl<'q> CoverageLog<'q> {
    /// An empty log. `guards` has the conjuncts of each edge's guard, whose truth is to be
    /// recorded.
    pub(crate) fn new(network: &'q Network, guards: &'q [Vec<Condition>]) -> Self {
        // A conjunct is evaluated here also where the model would skip it, so an overflow in it is
        // not reported as one of the model's.
        let mut predicates = CompiledPredicates::new(network, Default::default());
        let compile = |conjuncts: &'q Vec<Condition>| GuardConjuncts {
            conjuncts: conjuncts.iter().map(|conjunct| predicates.condition(conjunct)).collect(),
            is_timed: conjuncts.iter().any(|conjunct| conjunct.atoms().next().is_some()),
        };
        let found = Mutex::new(Coverage::empty(network, guards.iter().map(Vec::len)));
        let guards = guards.iter().map(compile).collect();
        CoverageLog { predicates, guards, found, upper_bound: None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_that_touch_are_joined() {
        let mut set = ValueSet::default();
        for interval in [5..=5, 1..=2, 9..=9, i32::MAX..=i32::MAX, 3..=4, 2..=2, 7..=7, 7..=12] {
            set.insert(interval);
        }
        assert_eq!(Vec::from_iter(set.intervals()), [1..=5, 7..=12, i32::MAX..=i32::MAX]);
    }
}
