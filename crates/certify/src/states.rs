//! Turns the lines of a certificate into states of a network.

use std::io::BufRead;

use indexmap::{IndexMap, IndexSet};
use timedart_network::{Bound, DbmConstraint, Network, Word};

use crate::format::{Comparison, Header, Name, State};
use crate::lines::{Line, NumberedLineReader};
use crate::{Error, Names, Rejection, Role, map_in_parallel};

/// Lines are parsed together until they have this many bytes.
const BATCH_BYTES: usize = 1 << 18;

/// An estimate of the allocator's overhead for one zone.
const ALLOCATION_BYTES: usize = 32;

/// An estimate of the memory of a discrete state in the table, besides its words.
const TABLE_ENTRY_BYTES: usize = 176;

/// A state of the certificate. Its locations and variables are its key in [`ListedStates`].
pub(crate) struct ListedState {
    pub(crate) line: usize,
    pub(crate) zone: Box<[DbmConstraint]>,
    pub(crate) rank: Option<u64>,
}

/// The states of a certificate.
#[derive(Default)]
pub(crate) struct ListedStates {
    pub(crate) by_discrete: IndexMap<Vec<Word>, Vec<ListedState>>,
    pub(crate) count: usize,
    /// An estimate of the memory that the states take, plus what was in use before they were read.
    pub(crate) bytes: usize,
}

/// Maps each position in a line's `locations` and `values` to the index of that process or variable
/// in the network.
struct StateColumnOrder<'n> {
    network: &'n Network,
    names: Names,
    processes: Vec<usize>,
    variables: Vec<usize>,
}

impl ListedState {
    pub(crate) fn role(&self) -> Role {
        if self.rank.is_some() { Role::Pending } else { Role::Reachable }
    }
}

impl ListedStates {
    pub(crate) fn read(
        lines: &mut NumberedLineReader<impl BufRead>,
        header: &Header,
        network: &Network,
        used: usize,
        threads: usize,
    ) -> Result<ListedStates, Error> {
        let names = Names::of(network);
        let processes = positions("process", &header.processes, &names.processes)?;
        let variables = positions("variable", &header.variables, &names.variables)?;
        let columns = StateColumnOrder { network, names, processes, variables };
        let mut states = ListedStates { bytes: used, ..ListedStates::default() };
        loop {
            lines.limits.check(states.bytes)?;
            let (mut batch, mut bytes) = (Vec::new(), 0);
            while bytes < BATCH_BYTES
                && let Some(line) = lines.next(states.bytes + bytes)?
            {
                bytes += line.text.len() + size_of::<Line>();
                batch.push(line);
            }
            if batch.is_empty() {
                return Ok(states);
            }
            let parsed = map_in_parallel(&batch, threads, || (), |(), line| columns.state(line))?;
            for (discrete, listed) in parsed {
                states.insert(discrete, listed);
            }
        }
    }

    fn insert(&mut self, discrete: Vec<Word>, listed: ListedState) {
        // Lists grow by doubling, so each entry counts twice.
        self.bytes += size_of_val(&*listed.zone) + 2 * size_of::<ListedState>() + ALLOCATION_BYTES;
        let key_bytes = size_of_val(&*discrete) + TABLE_ENTRY_BYTES;
        let list = self.by_discrete.entry(discrete).or_insert_with(|| {
            self.bytes += key_bytes;
            Vec::with_capacity(1)
        });
        list.push(listed);
        self.count += 1;
    }
}

impl StateColumnOrder<'_> {
    fn state(&self, line: &Line) -> Result<(Vec<Word>, ListedState), Error> {
        let State { locations, values, zone, rank } = line.parse()?;
        if (locations.len(), values.len()) != (self.processes.len(), self.variables.len()) {
            let why = "it does not have one entry for each process and variable of the header";
            return Err(Error::Malformed { line: line.number, why: why.to_owned() });
        }
        let mismatch = |reason| Rejection { line: Some(line.number), ..Rejection::because(reason) };
        let mut discrete = self.network.memory.initial().to_vec();
        for (Name(name), &index) in locations.iter().zip(&self.processes) {
            let process = &self.network.processes[index];
            let location = self.names.locations[index].get_index_of(&**name).ok_or_else(|| {
                mismatch(format!("the process `{}` has no location `{name}`", process.name))
            })?;
            process.location.set(&mut discrete, location as i32);
        }
        for (&value, &index) in values.iter().zip(&self.variables) {
            let variable = &self.network.variables[index];
            if !variable.field.range().contains(value) {
                return Err(mismatch(format!("`{}` cannot be {value}", variable.name)).into());
            }
            variable.field.set(&mut discrete, value);
        }
        let row = |Name(name): &Name| {
            let row = self.names.clocks.get_index_of(&**name);
            row.ok_or_else(|| Error::from(mismatch(format!("the model has no clock `{name}`"))))
        };
        let zone = zone.iter().map(|(left, right, comparison, constant)| {
            let bound = Bound::new(constant.get(), *comparison == Comparison::Less);
            Ok(DbmConstraint { left: row(left)?, right: row(right)?, bound })
        });
        // Only the tightest bound on each difference is kept, so a long line costs no more to check.
        let mut zone = zone.collect::<Result<Vec<_>, Error>>()?;
        zone.sort_unstable();
        zone.dedup_by_key(|constraint| (constraint.left, constraint.right));
        Ok((discrete, ListedState { line: line.number, zone: zone.into(), rank }))
    }
}

/// The index in the model of each name that the header lists. The header must list each of the
/// model's names exactly once.
fn positions(
    kind: &str,
    listed: &[String],
    in_model: &IndexSet<String>,
) -> Result<Vec<usize>, Error> {
    let mut positions = IndexSet::new();
    for name in listed {
        let unknown = || Rejection::because(format!("the model has no {kind} `{name}`"));
        if !positions.insert(in_model.get_index_of(name).ok_or_else(unknown)?) {
            return Err(Error::Malformed { line: 1, why: format!("it lists `{name}` twice") });
        }
    }
    if let Some(missing) = (0..in_model.len()).find(|position| !positions.contains(position)) {
        let reason = format!("the certificate has no {kind} `{}`", in_model[missing]);
        return Err(Rejection::because(reason).into());
    }
    Ok(positions.into_iter().collect())
}
