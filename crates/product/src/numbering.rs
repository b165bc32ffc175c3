//! One numbering for the locations of all processes, so that tables by location can be flat arrays.

use timedart_network::{Field, Network, ProcessId, Word};

/// A location of one process, numbered across all processes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ProcessLocationId(u32);

/// Converts between [`ProcessLocationId`]s and the locations in a packed state.
#[derive(Debug)]
pub(crate) struct LocationNumbering {
    /// For each process, the field of the state that holds its location, and the id of its first
    /// location.
    processes: Vec<(Field, u32)>,
    /// For each location, its process.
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
        let mut numbering = LocationNumbering { processes: Vec::new(), owners: Vec::new() };
        for (index, process) in network.processes.iter().enumerate() {
            numbering.processes.push((process.location, numbering.owners.len() as u32));
            numbering.owners.extend(process.locations.iter().map(|_| ProcessId::new(index)));
        }
        numbering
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
    pub(crate) fn process(&self, id: ProcessLocationId) -> ProcessId {
        self.owners[id.index()]
    }

    /// The current location of a process.
    #[inline]
    pub(crate) fn current(&self, process: ProcessId, state: &[Word]) -> ProcessLocationId {
        let (location, first) = self.processes[process.index()];
        ProcessLocationId(first + location.get(state) as u32)
    }

    /// The current location of each process, in system order.
    #[inline]
    pub(crate) fn all_current(&self, state: &[Word]) -> impl Iterator<Item = ProcessLocationId> {
        self.processes
            .iter()
            .map(|(location, first)| ProcessLocationId(first + location.get(state) as u32))
    }
}
