//! Claims about a random network, their truth by the oracle, and their certificates.

use std::fmt;

use serde_json::{Value, json};
use timedart_certify::format::{End, Interval, Verdict};
use timedart_certify::{Accepted, Certificate, Error};
use timedart_network::{Limits, Measure, Network, Query};
use timedart_oracle::{Atoms, Extremum, Loaded, Oracle, RandomNetwork};
use timedart_prover::{NoProof, Statement, prove};

/// The regions that the oracle may visit before a seed is passed over.
pub(crate) const ORACLE_BUDGET: usize = 4_000;

/// The oracle measures clocks this far.
const CAP: u32 = 7;

/// With `@` for a predicate.
const FORMS: [&str; 15] = [
    "A[] true",
    "E<> @",
    "A[] @",
    "A[] not deadlock",
    "E<> deadlock && @",
    "A[] deadlock || @",
    "E[] @",
    "A<> @",
    "A<> @ || @",
    "@ --> @",
    "@ --> @ || @",
    "sup{@}: $clock",
    "sup{@}: $integer",
    "inf{@}: $clock",
    "inf{@}: $integer",
];

/// A query with an answer that needs an exhaustive search. That answer may be false.
pub(crate) struct Asked {
    pub(crate) query: Query,
    pub(crate) statement: Statement,
}

/// The lines of a certificate.
#[derive(Clone)]
pub(crate) struct File {
    pub(crate) header: Value,
    pub(crate) states: Vec<Value>,
}

pub(crate) fn formulas(random: &mut RandomNetwork, seed: u64) -> Vec<String> {
    let atoms = [Atoms::None, Atoms::Closed, Atoms::Strict][seed as usize % 3];
    let fill = |form: &&str| {
        let mut formula = form.to_string();
        while formula.contains(['@', '$']) {
            formula = formula
                .replacen('@', &format!("({})", random.predicate(atoms)), 1)
                .replacen("$clock", &random.clock(), 1)
                .replacen("$integer", &random.integer(), 1);
        }
        formula
    };
    FORMS.iter().map(fill).collect()
}

/// The claims on a query that the oracle can decide. For `sup` and `inf` they are the true bound,
/// and the false one next to it. Each comes with whether it [holds](Asked::holds).
pub(crate) fn ask(oracle: &Oracle, formula: &str, query: &Query) -> Vec<(Asked, bool)> {
    let values = match query {
        Query::Measure(measure, when, list) => {
            let half_line = |value: i64, strict| {
                let end = Some(End { bound: value.try_into().unwrap(), strict });
                let (low, high) = if *measure == Measure::Sup { (None, end) } else { (end, None) };
                vec![vec![Interval { low, high }]]
            };
            let inwards = if *measure == Measure::Sup { -1 } else { 1 };
            match oracle.extremum(*measure, when, &list[0].quantity, CAP) {
                None => Vec::new(),
                Some(Extremum::NoState) => vec![vec![Vec::new()]],
                Some(Extremum::BeyondCap) => vec![half_line(CAP.into(), false)],
                Some(Extremum::Bound { value, strict }) => {
                    let tighter = i64::from(value) + if strict { inwards } else { 0 };
                    vec![half_line(value.into(), strict), half_line(tighter, !strict)]
                }
            }
        }
        _ => vec![Vec::new()],
    };
    let each = values.into_iter().map(|values| Asked {
        query: query.clone(),
        statement: Statement { values, ..statement(formula) },
    });
    each.filter_map(|claim| claim.holds(oracle).map(|holds| (claim, holds))).collect()
}

fn statement(formula: &str) -> Statement {
    let is_existential = formula.starts_with("E<>") || formula.starts_with("E[]");
    Statement::new(formula, if is_existential { Verdict::Violated } else { Verdict::Satisfied })
}

impl Asked {
    pub(crate) fn new(loaded: &mut Loaded, formula: &str) -> Asked {
        Asked { query: loaded.query(formula), statement: statement(formula) }
    }

    pub(crate) fn has_goal(&self) -> bool {
        matches!(
            self.query,
            Query::Eventually(_) | Query::PotentiallyAlways(_) | Query::LeadsTo(..)
        )
    }

    /// Whether it is true of the runs that make no error, if the oracle can tell.
    pub(crate) fn holds(&self, oracle: &Oracle) -> Option<bool> {
        let Query::Measure(measure, when, list) = &self.query else {
            return Some(
                oracle.satisfies(&self.query)? == (self.statement.verdict == Verdict::Satisfied),
            );
        };
        let claimed = self.statement.values[0].first().and_then(|it| it.low.or(it.high));
        Some(match (oracle.extremum(*measure, when, &list[0].quantity, CAP)?, claimed) {
            (Extremum::NoState, _) => true,
            (_, None) => false,
            (Extremum::BeyondCap, _) => *measure == Measure::Inf,
            (Extremum::Bound { value, strict }, Some(end)) => {
                let outwards = if *measure == Measure::Sup { 1 } else { -1 };
                (outwards * i64::from(value), !strict) <= (outwards * end.bound.get(), !end.strict)
            }
        })
    }

    pub(crate) fn prove(&self, network: &Network) -> Result<File, NoProof> {
        let limits = Limits { memory: Some(1 << 29), ..Limits::default() };
        let mut text = Vec::new();
        prove(network, &self.query, self.statement.clone(), &limits, 2)?.write(&mut text)?;
        let mut lines = serde_json::Deserializer::from_slice(&text).into_iter().map(Result::unwrap);
        Ok(File { header: lines.next().unwrap(), states: lines.collect() })
    }
}

impl File {
    pub(crate) fn check(&self, network: &Network, query: &Query) -> Result<Accepted, Error> {
        Certificate::open(self.to_string().as_bytes(), &Limits::default())?.check(network, query, 2)
    }

    /// The same states under another answer.
    pub(crate) fn claiming(&self, statement: &Statement) -> File {
        let mut file = self.clone();
        file.header["query"] = json!(statement.formula);
        file.header["verdict"] = json!(statement.verdict);
        file.header["values"] = json!(statement.values);
        file
    }
}

impl fmt::Display for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        [&self.header].into_iter().chain(&self.states).try_for_each(|line| writeln!(f, "{line}"))
    }
}
