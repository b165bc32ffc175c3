//! The names by which a certificate refers to the parts of a network.

use indexmap::IndexSet;
use timedart_network::Network;

/// Each name at the position of what it names. They are the model's own, except that a name which
/// occurs again in the same list gets a `'` each time.
#[derive(Clone, Debug)]
pub struct Names {
    /// The processes.
    pub processes: IndexSet<String>,
    /// The locations of each process.
    pub locations: Vec<IndexSet<String>>,
    /// The variables.
    pub variables: IndexSet<String>,
    /// The rows of a zone: `0`, and then the clocks.
    pub clocks: IndexSet<String>,
}

impl Names {
    /// The names in a network.
    pub fn of(network: &Network) -> Names {
        let processes = network.processes.iter();
        let locations =
            processes.clone().map(|it| distinct(it.locations.iter().map(|it| &*it.name)));
        Names {
            processes: distinct(processes.map(|it| &*it.name)),
            locations: locations.collect(),
            variables: distinct(network.variables.iter().map(|it| &*it.name)),
            clocks: distinct(["0"].into_iter().chain(network.clocks.iter().map(|it| &*it.name))),
        }
    }
}

fn distinct<'n>(names: impl Iterator<Item = &'n str>) -> IndexSet<String> {
    let mut distinct = IndexSet::new();
    for name in names {
        let mut name = name.to_owned();
        while distinct.contains(&name) {
            name.push('\'');
        }
        distinct.insert(name);
    }
    distinct
}
