//! The parts of a model that its runs use, and why the others are never used. See
//! [`Model::coverage`].

mod causes;
mod collect;
mod parts;
mod warnings;

pub use parts::{
    Cause, ChannelCoverage, EdgeCoverage, GuardPart, LocationCoverage, Occurrence, Partners,
    TemplateCoverage, VariableCoverage,
};
use timedart_checker::Progress;
use timedart_network::EdgeId;
use timedart_network::explain::Conjunct;
pub(crate) use warnings::warnings;

use crate::session::Session;
use crate::stack::with_stack;
use crate::{Answer, Error, Model, Options};

/// The locations, edges, channels and values that occur in the runs of a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Coverage {
    /// How the search has ended. The verdict is `Satisfied` if nothing is left as
    /// [`Occurrence::NotSeen`]. Its warnings point at what no instance of a template ever uses.
    pub answer: Answer,
    /// The templates that have instances, in the order of the file.
    pub templates: Vec<TemplateCoverage>,
    /// The channels, one for each array element.
    pub channels: Vec<ChannelCoverage>,
    /// The variables, one for each array element and struct field.
    pub variables: Vec<VariableCoverage>,
}

impl Model {
    /// Searches the whole state space for the locations that are never reached, the edges that never
    /// fire, the channels that never synchronise, and the values that each variable takes.
    ///
    /// The search is exhaustive and uses no reduction, whatever the options say.
    ///
    /// ```
    /// use timedart::coverage::Occurrence;
    ///
    /// let text = "int[0,9] n;
    ///     process P() { clock x; state a { x <= 3 }, b; init a;
    ///         trans a -> a { guard n < 2; assign n++; }, a -> b { guard n == 2 && x >= 4; }; }
    ///     system P;";
    /// let model = timedart::Model::parse("late.xta", text, &[])?;
    /// let coverage = model.coverage(&timedart::Options::default())?;
    ///
    /// let template = &coverage.templates[0];
    /// assert_eq!(template.locations[1].instances, [Occurrence::Never]);
    /// let cause = template.edges[1].causes[0].as_ref().expect("one conjunct is to blame");
    /// assert_eq!(cause.to_string(), "`x >= 4` is never true in a");
    /// assert_eq!(coverage.variables[0].values, [0..=2]);
    /// # Ok::<(), timedart::Error>(())
    /// ```
    pub fn coverage(&self, options: &Options) -> Result<Coverage, Error> {
        let session = self.session(options).map_err(|refusal| self.error(&refusal))?;
        let mut coverage = self.coverage_in_session(&session, |_| {});
        coverage.answer.diagnostics.extend(warnings(&coverage.templates, &self.diagnostics));
        Ok(Coverage { answer: coverage.answer.with_reports(&self.sources), ..coverage })
    }

    /// Computes the coverage in a session of this model. The caller adds the [`warnings`].
    pub(crate) fn coverage_in_session(
        &self,
        session: &Session,
        progress: impl FnMut(&Progress),
    ) -> Coverage {
        let network = session.network();
        let explainer = self.explainer().expect("a model that has a session is compiled");
        let edges = (0..network.edges.len()).map(EdgeId::new);
        let guards: Vec<_> = with_stack(|| edges.map(|id| explainer.guard_conjuncts(id)).collect());
        let conditions = |guard: &Vec<Conjunct>| guard.iter().map(Conjunct::condition).collect();
        let conditions = with_stack(|| guards.iter().map(conditions).collect());
        let (answer, bounds) = session.coverage(conditions, progress);

        let found = collect::CoverageCollector::new(self, network, &guards, &bounds);
        Coverage {
            answer,
            templates: found.templates(),
            channels: found.channels(),
            variables: found.variables(),
        }
    }
}
