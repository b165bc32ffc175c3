//! Finds the reachable discrete states by exhaustive search, and builds the flat automaton over them.

use std::sync::Arc;

use super::{ExhaustiveSearch, Finding, Findings, Strategy, WorkSlice};
use crate::answer::Statistics;
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::goal::Objective;
use crate::job::StrategySetup;

pub(crate) struct FlatteningSearch<'j> {
    setup: StrategySetup<'j>,
    search: ExhaustiveSearch<'j>,
}

impl<'j> FlatteningSearch<'j> {
    pub(crate) fn new(setup: StrategySetup<'j>, budget: &Budget) -> SearchResult<Self> {
        Ok(FlatteningSearch { search: ExhaustiveSearch::new(setup.clone(), budget)?, setup })
    }

    /// Turns the states of a complete search into the automaton. Evaluating the conditions in them can
    /// break an assumption about clock bounds, and the search then restarts like any other.
    fn extract(&self, finding: Finding) -> SearchResult<Finding> {
        let StrategySetup { job, abstraction, .. } = &self.setup;
        match (finding, job.goals.only().goal.objective) {
            (Finding::Recorded(values, _), Objective::Flatten(_, conditions))
                if values.inexact.is_none() =>
            {
                let states = values.states.into_iter().collect();
                let flat = job.automaton.extract(abstraction, states, conditions, job.cancel)?;
                Ok(Finding::Flattened(Arc::new(flat)))
            }
            (other, _) => Ok(other),
        }
    }
}

impl Strategy for FlatteningSearch<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Findings> {
        let findings = self.search.advance(slice)?.into_iter();
        findings.map(|(goal, finding)| Ok((goal, self.extract(finding)?))).collect()
    }

    fn counters(&self) -> SearchCounters {
        self.search.counters()
    }

    fn statistics(&self) -> Statistics {
        self.search.statistics()
    }
}
