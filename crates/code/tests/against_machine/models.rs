//! Model files, on the states of random walks.

use std::fs;
use std::path::Path;

use fastrand::Rng;

use crate::compare::{StateKind, compare, compare_on};
use crate::{generate, workload};

/// Compares every valid model under a folder, and counts them.
pub(crate) fn compare_all(path: &Path) -> usize {
    if let Ok(entries) = fs::read_dir(path) {
        return entries.map(|entry| compare_all(&entry.unwrap().path())).sum();
    }
    // Each evaluation in this model runs until the fuel is gone, which takes the machine seconds.
    let is_slow = path.ends_with("dead-nested-loops.xta");
    if is_slow || path.extension().is_none_or(|it| it != "xml" && it != "xta") {
        return 0;
    }
    let name = path.to_string_lossy();
    let text = fs::read(path).unwrap();
    if let (sources, Ok(network)) = workload::load_faithful(&name, &String::from_utf8_lossy(&text))
        && !network.reals.is_empty()
    {
        let discrete = network.memory.initial();
        let mut rng = Rng::with_seed(1);
        let mut states: Vec<_> =
            (0..10).map(|_| generate::concrete_state(&network, &mut rng)).collect();
        // Random bits might be no location of a process.
        for state in &mut states {
            state[..discrete.len()].copy_from_slice(discrete);
        }
        compare_on(StateKind::Concrete, &name, &sources, &network, &states);
    }
    let (sources, Ok(model)) = workload::load(&name, &String::from_utf8_lossy(&text)) else {
        return 0;
    };
    let steps = workload::walk(model.network(), 100, &mut Rng::with_seed(1));
    let states: Vec<_> = steps.into_iter().map(|step| step.state).collect();
    compare(&name, &sources, model.network(), &states);
    1
}
