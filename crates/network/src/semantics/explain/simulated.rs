//! Explains the present state of a simulation.

use timedart_parser::ast::Expr;

use super::blocked::{BlockedProcess, StateExplainer};
use super::deadlock::Deadlock;
use super::deciding::DecidingPart;
use super::inspector::SourceExpressionEvaluator;
use super::source::Explainer;
use crate::{ProcessId, Simulation};

/// The most actions that are looked through for the edges that they use.
const MOST_ACTIONS: usize = 100_000;

impl Explainer<'_> {
    /// For each process, the edges from its location that no action uses, now or after any delay.
    pub fn disabled_edges(&self, simulation: &Simulation) -> Vec<BlockedProcess> {
        let Simulation { state, ticks_per_unit, .. } = simulation;
        let mut reasons = StateExplainer::new(self, state, *ticks_per_unit);
        let obstacles = &mut reasons.obstacles;
        let actions = obstacles.semantics.timed_actions(&obstacles.state, MOST_ACTIONS).into_iter();
        let enabled = actions.filter(|it| it.fault.is_none()).flat_map(|it| it.edges).collect();
        let each = (0..self.network.processes.len()).map(ProcessId::new).map(|process| {
            let edges = reasons.alike_edges(process, &enabled);
            reasons.blocked_process(process, edges)
        });
        each.collect()
    }

    /// Explains the present state, if it is a deadlock.
    pub fn simulated_deadlock(&self, simulation: &Simulation) -> Option<Deadlock> {
        let is_deadlock = simulation.is_deadlock(self.network);
        is_deadlock.then(|| self.deadlock_after(&simulation.run(), &simulation.state))
    }

    /// The value of a query's expression, as far as it can be read without compiling it. Unlike
    /// compiled code, this tells `true` from 1, and can subtract clocks.
    pub fn value(&self, simulation: &Simulation, expr: &Expr) -> Option<String> {
        let mut inspector =
            SourceExpressionEvaluator::new(self, &simulation.state, simulation.ticks_per_unit);
        Some(inspector.value(expr)?.to_string())
    }

    /// What makes a query's predicate false.
    pub fn why_false(&self, simulation: &Simulation, predicate: &Expr) -> DecidingPart {
        SourceExpressionEvaluator::new(self, &simulation.state, simulation.ticks_per_unit)
            .why_false(predicate)
    }
}
