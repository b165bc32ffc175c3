//! The statistical part of an answer.

use timedart_network::{Extreme, Network, Observed, Question, RunBound, RunProperty};
use timedart_parser::Sources;
use timedart_smc::StatisticalAnswer;

use crate::SampledRun;

/// What random runs have shown, with the names that are needed to present it.
///
/// ```
/// let text = "process P() { clock x; state wait { x <= 4 }, done; init wait; trans wait -> done { }; }
///     system P;";
/// let mut model = timedart::Model::parse("m.xta", text, &[])?;
/// let answer = model.verify("Pr[<=1](<> P.done)", &timedart::Options::default())?;
/// let estimate = answer.statistical.unwrap().answer.estimate.unwrap();
/// assert!(estimate.low < 0.25 && 0.25 < estimate.high && estimate.confidence == 0.95);
/// # Ok::<(), timedart::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StatisticalResult {
    /// The estimate, the histogram and the trajectories.
    pub answer: StatisticalAnswer,
    /// The kind of statistical query that was asked.
    pub kind: QuestionKind,
    /// What bounds the runs: `time`, `steps`, or the name of a clock.
    pub axis: String,
    /// The expressions of `simulate`, or the one of `E`, as they are written.
    pub expressions: Vec<String>,
    /// The run that has met an error, if one has. Otherwise, if a trace was asked for, the run that
    /// [`StatisticalAnswer::example`] names.
    pub run: Option<SampledRun>,
    /// How the query's runs were shared, if it ran on a cluster.
    pub cluster: Option<RunSharing>,
}

/// How the runs of a statistical query were shared among the ranks of a cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunSharing {
    /// The number of ranks.
    pub processes: usize,
    /// The runs that ranks other than rank 0 have made. The last few may not have been needed.
    pub remote_runs: u64,
}

/// The forms of statistical query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum QuestionKind {
    /// `Pr[<=10](<> p)`
    Eventually,
    /// `Pr[<=10]([] p)`
    Always,
    /// `Pr[<=10](p U q)`
    Until,
    /// `Pr (<>[0,10] p)`
    Mitl,
    /// `Pr[<=10](<> p) >= 0.5`
    Hypothesis,
    /// `Pr[<=10](<> p) >= Pr[<=10](<> q)`
    Comparison,
    /// `E[<=10; 100](min: e)`
    Minimum,
    /// `E[<=10; 100](max: e)`
    Maximum,
    /// `simulate [<=10] { e }`
    Simulation,
}

impl StatisticalResult {
    pub(crate) fn new(
        answer: StatisticalAnswer,
        question: &Question,
        network: &Network,
        sources: &Sources,
    ) -> Self {
        let of_property = |property: &RunProperty| match *property {
            RunProperty::Eventually(bound, _) => (QuestionKind::Eventually, Some(bound)),
            RunProperty::Always(bound, _) => (QuestionKind::Always, Some(bound)),
            RunProperty::Until(bound, ..) => (QuestionKind::Until, Some(bound)),
            RunProperty::Mitl(..) => (QuestionKind::Mitl, None),
        };
        let (kind, bound) = match question {
            Question::Probability(property) => of_property(property),
            Question::Hypothesis(property, ..) => {
                (QuestionKind::Hypothesis, of_property(property).1)
            }
            Question::Comparison(left, ..) => (QuestionKind::Comparison, of_property(left).1),
            Question::Expectation(bound, Extreme::Min, _) => (QuestionKind::Minimum, Some(*bound)),
            Question::Expectation(bound, Extreme::Max, _) => (QuestionKind::Maximum, Some(*bound)),
            Question::Simulation(bound, ..) => (QuestionKind::Simulation, Some(*bound)),
        };
        let axis = match bound {
            None | Some(RunBound::Time(_)) => "time",
            Some(RunBound::Steps(_)) => "steps",
            Some(RunBound::Clock(clock, _)) => &network.clock(clock).name,
        };
        let observed: &[Observed] = match question {
            Question::Expectation(_, _, observed) => std::slice::from_ref(observed),
            Question::Simulation(_, observed, _) => observed,
            _ => &[],
        };
        // A `foreach` is compiled to one observed expression for each process that can be spawned.
        // Those all have the position of the one expression that was written.
        let written = observed.chunk_by(|a, b| a.position == b.position);
        let expressions = written.map(|all| sources.text(all[0].span).to_owned()).collect();
        StatisticalResult {
            answer,
            kind,
            axis: axis.to_owned(),
            expressions,
            run: None,
            cluster: None,
        }
    }
}
