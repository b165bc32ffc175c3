//! The JSON objects on the lines of a certificate. `docs/internals/certificate-format.md` defines
//! the format.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The value of [`Header::format`].
pub const FORMAT: &str = "timedart-certificate";

/// The version that is written. Every later release reads it too.
pub const VERSION: u64 = 1;

/// The most bytes in a line.
pub const LONGEST_LINE: usize = 64 << 20;

/// The most bytes in a formula.
pub const LONGEST_QUERY: usize = 1 << 20;

/// The first line.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    /// Always [`FORMAT`].
    pub format: String,
    /// The version of the format.
    pub version: u64,
    /// The formula, in UPPAAL's syntax.
    pub query: String,
    /// The answer to the query.
    pub verdict: Verdict,
    /// For each expression of a `sup`, `inf` or `bounds` query, intervals that hold all its values.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<Vec<Interval>>,
    /// Where run-time errors are ruled out.
    #[serde(default)]
    pub scope: Scope,
    /// The model's constants whose values were overridden when the certificate was written. This
    /// serves only to explain a rejection.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub constants: BTreeMap<String, i32>,
    /// The processes, in the order of [`State::locations`].
    pub processes: Vec<String>,
    /// The variables, in the order of [`State::values`].
    pub variables: Vec<String>,
    /// The number of further lines. This too serves only to explain a rejection.
    pub states: usize,
}

impl Header {
    /// An estimate of the memory that the header takes, including the syntax tree of its query and
    /// the report of its values.
    pub fn bytes(&self) -> usize {
        /// The syntax tree for one byte of a formula.
        const SYNTAX_BYTES: usize = 128;
        /// What a name or a list takes besides its contents.
        const ENTRY_BYTES: usize = 96;
        /// The memory of one interval. Most of it is for the JSON report, which has three objects
        /// for each.
        const INTERVAL_BYTES: usize = 2048;
        let names = self.processes.iter().chain(&self.variables).chain(self.constants.keys());
        let names = names.map(|name| ENTRY_BYTES + name.len());
        let values = self
            .values
            .iter()
            .map(|it| it.len().saturating_mul(INTERVAL_BYTES).saturating_add(ENTRY_BYTES));
        names
            .chain(values)
            .fold(self.query.len().saturating_mul(SYNTAX_BYTES), usize::saturating_add)
    }
}

/// The answer to a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// The query holds.
    Satisfied,
    /// The query does not hold.
    Violated,
}

/// The states in which a certificate rules run-time errors out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scope {
    /// All reachable states.
    #[default]
    Reachable,
    /// Only the states that a path visits until it meets the goal of an `A<>`, or leaves the
    /// predicate of an `E[]`.
    BeforeGoal,
}

/// An interval of values. An end that is `null` is infinite. Neither may be left out, so that a
/// misspelt field is not read as no bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interval {
    /// Its lower end.
    #[serde(deserialize_with = "Option::deserialize")]
    pub low: Option<End>,
    /// Its upper end.
    #[serde(deserialize_with = "Option::deserialize")]
    pub high: Option<End>,
}

/// An end of an interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct End {
    /// The value at which the interval ends.
    pub bound: Constant,
    /// Whether that value itself is excluded.
    pub strict: bool,
}

/// An integer of at most 2^40 in magnitude, so that no sum in a difference-bound matrix overflows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "i64")]
pub struct Constant(i64);

impl Constant {
    /// Its value.
    pub fn get(self) -> i64 {
        self.0
    }
}

impl TryFrom<i64> for Constant {
    type Error = &'static str;

    fn try_from(value: i64) -> Result<Constant, Self::Error> {
        let fits = value.unsigned_abs() <= 1 << 40;
        fits.then_some(Constant(value)).ok_or("a bound is beyond 2^40")
    }
}

/// A symbolic state. Each line after the header is one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State<'t> {
    /// The location of each process.
    #[serde(borrow)]
    pub locations: Vec<Name<'t>>,
    /// The value of each variable.
    pub values: Vec<i32>,
    /// The clock values are those that satisfy all these constraints, and are not negative.
    pub zone: Vec<Constraint<'t>>,
    /// Present if the state is [pending](crate::Role::Pending).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rank: Option<u64>,
}

/// A bound on the first clock minus the second. Either may be `"0"`.
pub type Constraint<'t> = (Name<'t>, Name<'t>, Comparison, Constant);

/// The name of a location or a clock.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Name<'t>(#[serde(borrow)] pub Cow<'t, str>);

/// How a difference compares with its bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Comparison {
    /// `<`
    #[serde(rename = "<")]
    Less,
    /// `<=`
    #[serde(rename = "<=")]
    AtMost,
}
