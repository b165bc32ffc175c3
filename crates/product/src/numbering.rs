//! One numbering for the locations of all processes.

use timedart_network::{Field, Network, ProcessId, Word};

/// A location of one process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ProcessLocationId(u32);

#[derive(Debug)]
pub(crate) struct LocationNumbering {
    /// For each process: the field of its location, and the id of its first.
    processes: Vec<(Field, u32)>,
    owners: Vec<ProcessId>,
}

impl ProcessLocationId {
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl LocationNumbering {
    pub(crate) fn new(network: &Network) -> LocationNumbering {
        let mut sites = LocationNumbering { processes: Vec::new(), owners: Vec::new() };
        for (index, process) in network.processes.iter().enumerate() {
            sites.processes.push((process.location, sites.owners.len() as u32));
            sites.owners.extend(process.locations.iter().map(|_| ProcessId::new(index)));
        }
        sites
    }

    pub(crate) fn len(&self) -> usize {
        self.owners.len()
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = ProcessLocationId> + use<> {
        (0..self.len() as u32).map(ProcessLocationId)
    }

    #[inline]
    pub(crate) fn id(&self, process: ProcessId, location: u32) -> ProcessLocationId {
        ProcessLocationId(self.processes[process.index()].1 + location)
    }

    #[inline]
    pub(crate) fn process(&self, site: ProcessLocationId) -> ProcessId {
        self.owners[site.index()]
    }

    /// Where a process is in `state`.
    #[inline]
    pub(crate) fn current(&self, process: ProcessId, state: &[Word]) -> ProcessLocationId {
        let (location, first) = self.processes[process.index()];
        ProcessLocationId(first + location.get(state) as u32)
    }

    /// Where each process is in `state`.
    #[inline]
    pub(crate) fn all_current(&self, state: &[Word]) -> impl Iterator<Item = ProcessLocationId> {
        self.processes
            .iter()
            .map(|(location, first)| ProcessLocationId(first + location.get(state) as u32))
    }
}
