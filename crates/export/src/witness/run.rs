//! A run beside the model that names its parts.

use timedart_network::{CheckedRun, CheckedStep, TraceState};

use super::model::LabelledNetwork;

/// A run of a model, to be written for UPPAAL or for the scripts that read its output.
#[derive(Clone, Copy)]
pub(super) struct LabelledRun<'a> {
    pub(super) model: &'a LabelledNetwork<'a>,
    pub(super) run: &'a CheckedRun,
}

impl<'a> LabelledRun<'a> {
    pub(super) fn steps(self) -> impl Iterator<Item = CheckedStep> + 'a {
        self.run.steps(self.model.network)
    }

    /// Visits the initial state, and then the state right after each action, with that action.
    pub(super) fn each_state<E>(
        self,
        mut visit: impl FnMut(&TraceState, Option<&CheckedStep>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut state = self.run.initial().clone();
        visit(&state, None)?;
        for step in self.steps() {
            step.delay.pass(&mut state);
            step.act(&mut state);
            visit(&state, Some(&step))?;
        }
        Ok(())
    }
}
