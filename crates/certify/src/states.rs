//! Turns the lines of a certificate into states of a network.

use std::io::BufRead;

use indexmap::{IndexMap, IndexSet};
use timedart_network::{Bound, DbmConstraint, Network, Word};

use crate::format::{Comparison, Header, Name, State};
use crate::lines::{Line, Lines};
use crate::{Error, Names, Rejection, Role, map_in_parallel};

/// Lines are parsed together until they have this many bytes.
const BATCH_BYTES: usize = 1 << 18;

/// A listed state without its locations and variables.
pub(crate) struct Listed {
    pub(crate) line: usize,
    pub(crate) zone: Box<[DbmConstraint]>,
    pub(crate) rank: Option<u64>,
}

/// The states of a certificate.
#[derive(Default)]
pub(crate) struct States {
    pub(crate) by_discrete: IndexMap<Vec<Word>, Vec<Listed>>,
    pub(crate) count: usize,
    /// An estimate of their memory, with what was in use before they were read.
    pub(crate) bytes: usize,
}

/// What each position in a line stands for.
struct Columns<'n> {
    network: &'n Network,
    names: Names,
    processes: Vec<usize>,
    variables: Vec<usize>,
}

impl Listed {
    pub(crate) fn role(&self) -> Role {
        if self.rank.is_some() { Role::Pending } else { Role::Reachable }
    }
}

impl States {
    pub(crate) fn read(
        lines: &mut Lines<impl BufRead>,
        header: &Header,
        network: &Network,
        used: usize,
        threads: usize,
    ) -> Result<States, Error> {
        let names = Names::of(network);
        let processes = positions("process", &header.processes, &names.processes)?;
        let variables = positions("variable", &header.variables, &names.variables)?;
        let columns = Columns { network, names, processes, variables };
        let mut states = States { bytes: used, ..States::default() };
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
            parsed.into_iter().for_each(|(discrete, listed)| states.insert(discrete, listed));
        }
    }

    fn insert(&mut self, discrete: Vec<Word>, listed: Listed) {
        // Lists and tables grow by doubling, and each allocation has a header.
        self.bytes += size_of_val(&*listed.zone) + 2 * size_of::<Listed>() + 32;
        let key_bytes = size_of_val(&*discrete) + 176;
        let list = self.by_discrete.entry(discrete).or_insert_with(|| {
            self.bytes += key_bytes;
            Vec::with_capacity(1)
        });
        list.push(listed);
        self.count += 1;
    }
}

impl Columns<'_> {
    fn state(&self, line: &Line) -> Result<(Vec<Word>, Listed), Error> {
        let State { locations, values, zone, rank } = line.parse()?;
        if (locations.len(), values.len()) != (self.processes.len(), self.variables.len()) {
            let why = "it does not have one entry for each process and variable of the header";
            return Err(Error::Malformed { line: line.number, why: why.to_owned() });
        }
        let misfit = |reason| Rejection { line: Some(line.number), ..Rejection::because(reason) };
        let mut discrete = self.network.memory.initial().to_vec();
        for (Name(name), &index) in locations.iter().zip(&self.processes) {
            let process = &self.network.processes[index];
            let location = self.names.locations[index].get_index_of(&**name).ok_or_else(|| {
                misfit(format!("the process `{}` has no location `{name}`", process.name))
            })?;
            process.location.set(&mut discrete, location as i32);
        }
        for (&value, &index) in values.iter().zip(&self.variables) {
            let variable = &self.network.variables[index];
            if !variable.field.range().contains(value) {
                return Err(misfit(format!("`{}` cannot be {value}", variable.name)).into());
            }
            variable.field.set(&mut discrete, value);
        }
        let row = |Name(name): &Name| {
            let row = self.names.clocks.get_index_of(&**name);
            row.ok_or_else(|| Error::from(misfit(format!("the model has no clock `{name}`"))))
        };
        let zone = zone.iter().map(|(left, right, comparison, constant)| {
            let bound = Bound::new(constant.get(), *comparison == Comparison::Less);
            Ok(DbmConstraint { left: row(left)?, right: row(right)?, bound })
        });
        // Only the tightest bound on each difference is kept, so a long line costs no more to check.
        let mut zone = zone.collect::<Result<Vec<_>, Error>>()?;
        zone.sort_unstable();
        zone.dedup_by_key(|constraint| (constraint.left, constraint.right));
        Ok((discrete, Listed { line: line.number, zone: zone.into(), rank }))
    }
}

/// Where the model has each name of the header, which must list each of the model's once.
fn positions(kind: &str, listed: &[String], own: &IndexSet<String>) -> Result<Vec<usize>, Error> {
    let mut positions = IndexSet::new();
    for name in listed {
        let unknown = || Rejection::because(format!("the model has no {kind} `{name}`"));
        if !positions.insert(own.get_index_of(name).ok_or_else(unknown)?) {
            return Err(Error::Malformed { line: 1, why: format!("it lists `{name}` twice") });
        }
    }
    if let Some(missing) = (0..own.len()).find(|position| !positions.contains(position)) {
        let reason = format!("the certificate has no {kind} `{}`", own[missing]);
        return Err(Rejection::because(reason).into());
    }
    Ok(positions.into_iter().collect())
}
