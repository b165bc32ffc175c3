//! A random run of a statistical query, with the names of its processes, locations and variables.

/// One of the random runs of a statistical query. Its times and values are doubles.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SampledRun {
    /// The run's position among the query's runs, from 0.
    pub number: u64,
    /// Where the run starts.
    pub initial: SampledState,
    /// How many transitions at the run's start are left out, since it is very long.
    pub omitted: u64,
    /// The transitions after the omitted ones.
    pub steps: Vec<SampledStep>,
    /// Where the run ends. If an update has failed, this is the state before the last step.
    pub last: SampledState,
}

/// A state of a [`SampledRun`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SampledState {
    /// The time since the start of the run.
    pub time: f64,
    /// The name of each process, with that of its location.
    pub locations: Vec<[String; 2]>,
    /// The variables, and then the clocks.
    pub values: Vec<SampledValue>,
}

/// A transition of a [`SampledRun`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SampledStep {
    /// When the step is taken.
    pub time: f64,
    /// The step's edges, in the order of their updates. A branch follows the edge into its
    /// branchpoint.
    pub edges: Vec<SampledEdge>,
    /// What the step's updates have changed.
    pub changes: Vec<SampledValue>,
}

/// An edge in a [`SampledStep`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SampledEdge {
    /// The name of the edge's process.
    pub process: String,
    /// The location or branchpoint that the edge leaves.
    pub source: String,
    /// The location or branchpoint that the edge enters.
    pub target: String,
    /// The edge's synchronisation label, as it is written.
    pub sync: Option<String>,
    /// The names in the edge's `select` label, with their values.
    pub selected: Vec<(String, i32)>,
}

/// A variable or a clock, with its value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SampledValue {
    /// The name of the variable or clock, as a query writes it.
    pub name: String,
    /// How the variable or clock is declared.
    pub kind: ValueKind,
    /// The value of the variable or clock. A boolean is 0 or 1.
    pub value: f64,
}

/// The type of a [`SampledValue`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ValueKind {
    /// An integer or a scalar.
    Integer,
    /// A boolean.
    Boolean,
    /// A double.
    Double,
    /// A clock.
    Clock,
}
