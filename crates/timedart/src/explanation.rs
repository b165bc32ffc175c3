//! Explains the last state of a trace: why it violates the query, or why it is a deadlock.

use timedart_network::explain::{Deadlock, Explainer, Violation};
use timedart_network::{CheckedRun, Claim, Condition, Run};

use crate::stack::with_stack;
use crate::{Answer, Ending, Model};

/// Why the last state of a trace violates the query or is a deadlock, in terms of the model's own
/// labels and names.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// The part of the predicate that is false, in a counterexample to `A[] p`.
    pub violation: Option<Violation>,
    /// Why no process can move, if the query or the run's ending is about that deadlock.
    pub deadlock: Option<Deadlock>,
}

impl Model {
    /// Explains the trace of an answer that this model has given. With no trace there is nothing to
    /// explain.
    ///
    /// ```
    /// use timedart::{Model, Options, TraceKind};
    ///
    /// let text = "int[0,9] n[2];
    ///     process P() { state a; init a; trans a -> a { guard n[1] < 9; assign n[1]++; }; }
    ///     system P;";
    /// let mut model = Model::parse("count.xta", text, &[])?;
    /// let mut options = Options::default();
    /// options.trace = Some(TraceKind::Shortest);
    /// let answer = model.verify("A[] forall (i : int[0,1]) n[i] >= 0 && n[i] < 3", &options)?;
    ///
    /// let part = model.explain(&answer).violation.expect("a counterexample").part;
    /// assert_eq!(part.quote.text, "n[i] < 3");
    /// assert_eq!(part.instance[0].to_string(), "i = 1");
    /// assert_eq!(part.quote.values[0].to_string(), "n[i] = 3");
    /// # Ok::<(), timedart::Error>(())
    /// ```
    pub fn explain(&self, answer: &Answer) -> Explanation {
        let (Some(recording), Some(network)) = (&answer.recording, self.network()) else {
            return Explanation::default();
        };
        if matches!(recording.run.ending(), Ending::Fault(_)) {
            return Explanation::default();
        }
        // The answer may come from another model, so its run is checked again.
        let run = Run { ending: Ending::Reached, ..recording.run.run().clone() };
        let target =
            if recording.run.shows_deadlock() { Condition::Deadlock } else { Condition::TRUE };
        match with_stack(|| CheckedRun::new(network, run, &Claim::Reaches(target))) {
            Ok(run) => self.explain_run(&run, &recording.formula),
            Err(_) => Explanation::default(),
        }
    }

    pub(crate) fn explainer(&self) -> Option<Explainer<'_>> {
        Some(Explainer::new(&self.sources, &self.document, self.compiled.as_ref()?))
    }

    /// Explains a run that has been checked on this model.
    pub(crate) fn explain_run(&self, run: &CheckedRun, formula: &str) -> Explanation {
        let Some(explainer) = self.explainer() else { return Explanation::default() };
        with_stack(|| Explanation {
            violation: explainer.violation(run, formula),
            deadlock: explainer.deadlock(run),
        })
    }
}
