//! For `p --> q`: the reachable states in which `p` may hold, from which paths are looked for.

use timedart_network::Word;

use crate::budget::SearchResult;
use crate::goal::{CompiledCondition, ConditionEvaluator, ConditionValue, PremiseTracker};
use crate::job::StrategySetup;
use crate::space::{ValuationSets, VectorBlock};
use crate::store::{BUFFER_BYTES, LinkId};
use crate::strategy::exhaustive::{StateVisitor, VisitedStates};

/// Collects the states in which the trigger may hold.
pub(super) struct TriggerCollector<'j> {
    evaluator: ConditionEvaluator<'j>,
    conditions: [CompiledCondition; 2],
    pub(super) found: TriggeredStates,
    pub(super) premises: PremiseTracker,
}

/// A list of states in which the trigger may hold.
#[derive(Default)]
pub(super) struct TriggeredStates {
    words: Vec<Word>,
    states: Vec<TriggeredStateOffsets>,
}

/// The offsets of one state's discrete part and of its clock values among the words of a
/// [`TriggeredStates`].
struct TriggeredStateOffsets {
    start: usize,
    clock_values: usize,
    end: usize,
    link: Option<LinkId>,
}

/// A reachable state in which the trigger may hold.
#[derive(Clone, Copy)]
pub(super) struct TriggeredState<'a> {
    pub(super) discrete: &'a [Word],
    pub(super) clock_values: &'a [VectorBlock],
    /// The state's id in the exhaustive search that has found it, if that search keeps parent
    /// links. The path to the state is rebuilt from it.
    pub(super) link: Option<LinkId>,
}

impl TriggeredStates {
    pub(super) fn len(&self) -> usize {
        self.states.len()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + size_of_val(&self.states[..])
    }

    pub(super) fn get(&self, position: usize) -> TriggeredState<'_> {
        let TriggeredStateOffsets { start, clock_values, end, link } = self.states[position];
        let discrete = &self.words[start..clock_values];
        TriggeredState { discrete, clock_values: self.words[clock_values..end].as_chunks().0, link }
    }

    pub(super) fn clear(&mut self) {
        self.words.clear();
        self.states.clear();
    }

    /// Moves the states of another list to the end of this one.
    pub(super) fn append(&mut self, other: &mut TriggeredStates) {
        for position in 0..other.len() {
            self.push(other.get(position));
        }
        other.clear();
    }

    fn push(&mut self, state: TriggeredState) {
        let start = self.words.len();
        self.words.extend_from_slice(state.discrete);
        let clock_values = self.words.len();
        self.words.extend_from_slice(state.clock_values.as_flattened());
        let (end, link) = (self.words.len(), state.link);
        self.states.push(TriggeredStateOffsets { start, clock_values, end, link });
    }
}

impl<'j> TriggerCollector<'j> {
    pub(super) fn new(setup: &StrategySetup<'j>) -> Self {
        let compiled = setup.job.goals.only();
        let conditions = [compiled.trigger.unwrap_or(compiled.condition), compiled.condition];
        TriggerCollector {
            evaluator: setup.evaluator(),
            conditions,
            found: TriggeredStates::default(),
            premises: PremiseTracker::new(compiled),
        }
    }
}

impl StateVisitor for TriggerCollector<'_> {
    fn visit(
        &mut self,
        VisitedStates { successors, states, again, keeps_links, budget, .. }: VisitedStates,
    ) -> SearchResult {
        self.premises.observe(&mut self.evaluator, successors, states, again, budget);
        for condition in self.conditions {
            if let ConditionValue::Holds(formula, _) =
                self.evaluator.read(condition, successors, states, budget)?
                && states.find(&formula, budget)?.is_none()
            {
                return Ok(());
            }
        }
        for record in states.1.iter() {
            self.found.push(TriggeredState {
                discrete: successors.state(),
                clock_values: &record[..record.len() - usize::from(keeps_links)],
                link: keeps_links.then(|| LinkId::of(record)),
            });
        }
        Ok(())
    }

    fn has_news(&self) -> bool {
        self.found.bytes() > 8 * BUFFER_BYTES
    }
}
