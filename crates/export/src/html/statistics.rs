//! What random runs have shown, and the data for its plots.

use serde::{Serialize, Serializer};

/// The answer to a statistical query, beyond its lines of text.
#[derive(Default)]
pub struct PageStatistics<'a> {
    /// The word that replaces the verdict, so that it cannot be taken for a proof: `estimated`,
    /// `simulated`, `accepted` or `rejected`. It is empty if the check has come to no result.
    pub outcome: &'a str,
    /// The intervals to draw: one, or the two of a comparison.
    pub estimates: Vec<PageEstimate>,
    /// The trajectories or the distribution that the page plots.
    pub samples: PageSamples<'a>,
    /// The run that has failed or that serves as an example, as lines of text.
    pub run: String,
}

/// A probability or an expected value, with its confidence interval.
#[derive(Serialize)]
pub struct PageEstimate {
    /// Which side of a comparison the estimate is, or nothing.
    pub name: &'static str,
    /// Whether the estimate is drawn on an axis from 0 to 1.
    pub is_probability: bool,
    /// The mean of the samples.
    pub mean: f64,
    /// The lower end of the interval, which may be infinite.
    pub low: f64,
    /// The upper end of the confidence interval.
    pub high: f64,
    /// The confidence level as text, such as `95%`.
    pub confidence: String,
}

/// The data of a query's plots.
#[derive(Default, Serialize)]
pub struct PageSamples<'a> {
    /// What the trajectories are plotted over: `time`, `steps`, or the name of a clock.
    pub axis: &'a str,
    /// The expressions of `simulate`, as they are written.
    pub expressions: &'a [String],
    /// The values of the expressions of `simulate` along each run.
    pub trajectories: Vec<PageTrajectory<'a>>,
    /// The histogram and the cumulative distribution of `Pr` or `E`.
    pub distribution: Option<PageDistribution<'a>>,
}

/// The values of one expression along one run.
#[derive(Serialize)]
pub struct PageTrajectory<'a> {
    /// The plotted expression, as an index into [`PageSamples::expressions`].
    pub expression: usize,
    /// The position of the run, from 0.
    pub run: u64,
    /// For `foreach`, the number of the dynamic process.
    pub instance: Option<u64>,
    /// Whether points were dropped from the trajectory to save memory.
    pub thinned: bool,
    /// Points `[x, value]`, which are joined by straight lines. One that is not finite leaves a gap.
    #[serde(serialize_with = "flat_points")]
    pub points: &'a [[f64; 2]],
}

/// How the samples of a query are distributed.
#[derive(Serialize)]
pub struct PageDistribution<'a> {
    /// What a sample is. It is the title of the horizontal axes.
    pub quantity: String,
    /// Where the first bar starts.
    pub low: f64,
    /// The mean of the samples.
    pub mean: f64,
    /// The width of each bar. It is 0 if all samples are equal.
    pub bar_width: f64,
    /// The number of samples in each bar.
    pub counts: &'a [u64],
    /// Ascending values, each with the share of all runs whose sample is no greater.
    pub cumulative: &'a [[f64; 2]],
}

impl PageSamples<'_> {
    pub(super) fn is_empty(&self) -> bool {
        self.trajectories.is_empty() && self.distribution.is_none()
    }
}

/// One array for all coordinates, which a browser reads much faster than an array for each point.
fn flat_points<S: Serializer>(points: &[[f64; 2]], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(points.as_flattened())
}
