//! What all ranks must agree on.

use std::collections::{BTreeMap, BTreeSet};

use sha2::{Digest, Sha256};

/// A longer value is replaced by its digest.
const LONGEST: usize = 72;

/// Named values, which two ranks compare before they exchange any state.
///
/// ```
/// let mut terms = timedart_cluster::Terms::default();
/// terms.add("--engine", "zones");
/// let difference = terms.difference(&Default::default());
/// assert_eq!(difference.unwrap(), "--engine is `zones` here and not given there");
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SharedSettings(BTreeMap<String, String>);

impl SharedSettings {
    /// Adds one. Its name is a word or a phrase, as a message would have it.
    pub fn add(&mut self, name: &str, value: &str) {
        let value = if value.len() <= LONGEST && !value.contains(char::is_control) {
            value.to_owned()
        } else {
            let digest = Sha256::digest(value);
            digest.iter().take(16).map(|byte| format!("{byte:02x}")).collect()
        };
        self.0.insert(name.to_owned(), value);
    }

    /// Each one that another rank has otherwise, in words.
    pub fn difference(&self, other: &SharedSettings) -> Option<String> {
        let shown =
            |value: Option<&String>| value.map_or("not given".into(), |it| format!("`{it}`"));
        let names: BTreeSet<_> = self.0.keys().chain(other.0.keys()).collect();
        let each = names.into_iter().filter_map(|name| {
            let (here, there) = (self.0.get(name), other.0.get(name));
            (here != there)
                .then(|| format!("{name} is {} here and {} there", shown(here), shown(there)))
        });
        each.reduce(|all, next| format!("{all}; {next}"))
    }

    pub(crate) fn to_text(&self) -> String {
        self.0.iter().map(|(name, value)| format!("{name}\t{value}\n")).collect()
    }

    pub(crate) fn from_text(text: &str) -> SharedSettings {
        let pairs = text.lines().filter_map(|line| line.split_once('\t'));
        SharedSettings(pairs.map(|(name, value)| (name.to_owned(), value.to_owned())).collect())
    }
}
