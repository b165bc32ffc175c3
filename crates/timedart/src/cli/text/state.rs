//! A state as a list that stays short however large the network is.

use std::collections::HashMap;
use std::hash::Hash;

use timedart_network::{ProcessLocation, TraceState};

/// In a state with more processes than this, similar processes are shown as one entry. A state with
/// more values than this shows only those that are not 0.
const LARGE_STATE: usize = 40;

/// If there are more values than this to show, similar ones are shown as one entry, and the list is
/// cut off after this many entries.
const MOST_VALUE_ENTRIES: usize = 80;

/// The least number of similar items that are shown as one entry.
const LEAST_GROUP: usize = 4;

/// Where each process is. Among many, those that have moved since `initial` come first.
pub(super) fn locations(state: &TraceState, initial: &TraceState) -> Vec<String> {
    let mut all: Vec<_> = state.locations.iter().collect();
    if all.len() <= LARGE_STATE {
        return all.iter().map(ToString::to_string).collect();
    }
    all.sort_by_key(|at| at.location == initial.locations[at.process.index()].location);
    let item = |at: &ProcessLocation| (at.process_name.clone(), format!(".{}", at.location_name));
    folded(all.into_iter().map(item), LARGE_STATE)
}

pub(super) fn values(state: &TraceState) -> Vec<String> {
    let few = state.variables.len() + state.clocks.len() <= LARGE_STATE;
    let variables = (state.variables.iter())
        .filter(|variable| few || i32::from(variable.value) != 0)
        .map(|variable| (variable.name.clone(), format!(" = {}", variable.value)));
    let clocks = (state.clocks.iter())
        .filter(|clock| !clock.value.is_zero() || few && !state.time.is_zero())
        .map(|clock| (clock.name.clone(), format!(" = {}", clock.value)));
    let all: Vec<_> = variables.chain(clocks).collect();
    let mut items = match all.len() <= MOST_VALUE_ENTRIES {
        true => all.into_iter().map(|(name, value)| name + &value).collect(),
        false => folded(all, MOST_VALUE_ENTRIES),
    };
    items.extend((!few).then(|| "all else 0".to_owned()));
    items
}

/// Formats at most `most` entries. Each item is a name and its suffix, such as `P(1)` and `.idle`.
/// Items that differ only in the numbers in their names become one entry, `P(*).idle (2000 times)`.
fn folded(items: impl IntoIterator<Item = (String, String)>, most: usize) -> Vec<String> {
    let groups = grouped(items, |(name, suffix)| starred(name) + suffix);
    let mut shown: Vec<_> = (groups.iter())
        .flat_map(|(alike, members)| match members.len() {
            count @ LEAST_GROUP.. => vec![(format!("{alike} ({count} times)"), count)],
            _ => members.iter().map(|(name, suffix)| (format!("{name}{suffix}"), 1)).collect(),
        })
        .collect();
    let left_out: usize = shown.drain(most.min(shown.len())..).map(|(_, count)| count).sum();
    let rest = (left_out > 0).then(|| format!("and {left_out} more"));
    shown.into_iter().map(|(item, _)| item).chain(rest).collect()
}

/// The items with each key, in the order in which the keys first come.
fn grouped<T, K: Clone + Eq + Hash>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> Vec<(K, Vec<T>)> {
    let (mut groups, mut places) = (Vec::<(K, Vec<T>)>::new(), HashMap::new());
    for item in items {
        let place = *places.entry(key(&item)).or_insert_with_key(|key| {
            groups.push((key.clone(), Vec::new()));
            groups.len() - 1
        });
        groups[place].1.push(item);
    }
    groups
}

/// The name with `*` for each number in it.
fn starred(name: &str) -> String {
    let mut starred = String::new();
    for c in name.chars() {
        match c.is_ascii_digit() {
            true if starred.ends_with('*') => {}
            true => starred.push('*'),
            false => starred.push(c),
        }
    }
    starred
}
