//! The names by which a certificate refers to the parts of a network.

use indexmap::IndexSet;
use timedart_network::Network;

/// The names of a network's parts, each at the index of the part that it names. They are the
/// model's own, except that `'` is appended to a repeated name until it is unique in its list.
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

#[cfg(test)]
mod tests {
    #[test]
    fn a_repeated_name_gets_primes_until_it_is_new() {
        let names = super::distinct(["a", "b", "a", "a"].into_iter());
        assert_eq!(Vec::from_iter(names), ["a", "b", "a'", "a''"]);
    }
}
