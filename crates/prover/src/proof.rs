//! A certificate in memory, and how it is written.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;
use timedart_certify::format::{
    Comparison, FORMAT, Header, Interval, LONGEST_LINE, LONGEST_QUERY, Name, Scope, State, VERSION,
    Verdict,
};
use timedart_certify::{Names, map_in_parallel};
use timedart_network::{DbmConstraint, Limits, Network, Word};

use crate::failure::NoProof;
use crate::ranking::RankedStates;
use crate::reachable::ReachableStates;
use crate::store::StoredZone;

/// Lines are formatted in parallel, in batches with about this many locations, values and bounds.
const BATCH_ENTRIES: usize = 1 << 17;

/// An answer that is to be proved.
#[derive(Clone, Debug)]
pub struct Statement {
    /// The query's text.
    pub formula: String,
    /// Its verdict.
    pub verdict: Verdict,
    /// For each expression that it measures, intervals that hold all its values.
    pub values: Vec<Vec<Interval>>,
    /// The model's constants whose values were overridden.
    pub constants: BTreeMap<String, i32>,
}

/// The states of a certificate.
pub struct Proof<'p> {
    pub(crate) network: &'p Network,
    pub(crate) limits: &'p Limits,
    pub(crate) threads: usize,
    pub(crate) statement: Statement,
    pub(crate) scope: Scope,
    pub(crate) reachable: ReachableStates,
    pub(crate) ranking: RankedStates,
}

/// A state that is to be written as one line.
struct Line<'p> {
    discrete: &'p [Word],
    zone: &'p StoredZone,
    rank: Option<u64>,
}

impl Statement {
    /// A statement with no measured values and no overridden constants.
    pub fn new(formula: &str, verdict: Verdict) -> Statement {
        let formula = formula.to_owned();
        Statement { formula, verdict, values: Vec::new(), constants: BTreeMap::new() }
    }
}

impl Proof<'_> {
    /// The number of states that the certificate lists.
    pub fn states(&self) -> usize {
        self.reachable.count + self.ranking.count
    }

    /// The states in which the certificate rules run-time errors out.
    pub fn scope(&self) -> Scope {
        self.scope
    }

    /// Writes the certificate, within the limits of its search.
    pub fn write(&self, out: &mut dyn Write) -> Result<(), NoProof> {
        if self.statement.formula.len() > LONGEST_QUERY {
            return Err(NoProof::TooLarge("the query"));
        }
        let names = Names::of(self.network);
        let Statement { formula, verdict, values, constants } = self.statement.clone();
        let header = Header {
            format: FORMAT.to_owned(),
            version: VERSION,
            query: formula,
            verdict,
            values,
            scope: self.scope,
            constants,
            processes: names.processes.iter().cloned().collect(),
            variables: names.variables.iter().cloned().collect(),
            states: self.states(),
        };
        out.write_all(&json_line(&header)?)?;
        let entries = names.processes.len() + names.variables.len() + 8 * names.clocks.len();
        let mut lines = self.lines();
        loop {
            let batch: Vec<_> = lines.by_ref().take(BATCH_ENTRIES / entries + 1).collect();
            if batch.is_empty() {
                return Ok(());
            }
            self.limits.poll()?;
            for text in
                map_in_parallel(&batch, self.threads, || (), |(), it| self.text(it, &names))?
            {
                out.write_all(&text)?;
            }
        }
    }

    fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        let reachable = self.reachable.zones.iter().flat_map(|(discrete, zones)| {
            zones.iter().map(move |zone| Line { discrete, zone, rank: None })
        });
        let pending = self.ranking.zones.iter().flat_map(|(discrete, zones)| {
            zones.ranked.iter().map(move |(zone, rank)| Line { discrete, zone, rank: Some(*rank) })
        });
        reachable.chain(pending)
    }

    fn text(&self, line: &Line, names: &Names) -> Result<Vec<u8>, NoProof> {
        let processes = self.network.processes.iter().zip(&names.locations);
        let locations = processes.map(|(process, own)| {
            Name((&own[process.location.get(line.discrete) as usize]).into())
        });
        let zone = line.zone.constraints().map(|DbmConstraint { left, right, bound }| {
            let clock = |row: usize| Name((&names.clocks[row]).into());
            let comparison = if bound.is_strict() { Comparison::Less } else { Comparison::AtMost };
            let constant = bound.value().try_into().map_err(|_| NoProof::TooLarge("a bound"))?;
            Ok((clock(left), clock(right), comparison, constant))
        });
        json_line(&State {
            locations: locations.collect(),
            values: self.network.variables.iter().map(|it| it.field.get(line.discrete)).collect(),
            zone: zone.collect::<Result<_, NoProof>>()?,
            rank: line.rank,
        })
    }
}

fn json_line(value: &impl Serialize) -> Result<Vec<u8>, NoProof> {
    let mut line = serde_json::to_vec(value).map_err(io::Error::from)?;
    line.push(b'\n');
    if line.len() > LONGEST_LINE { Err(NoProof::TooLarge("a line")) } else { Ok(line) }
}
