//! Identifiers that other tools accept, made from UPPAAL's names.

use std::collections::HashMap;

/// A longer name is cut here, and a number then tells it from its neighbours.
const LONGEST_NAME: usize = 72;

/// One namespace of a written file.
///
/// No identifier from here has two underscores together, so a writer can use such names for its own.
pub(crate) struct Identifiers {
    /// Each identifier so far, with the last number that was tried after it.
    taken: HashMap<String, usize>,
}

impl Identifiers {
    /// A namespace that never gives out the words of `reserved`, which are separated by blanks.
    pub(crate) fn avoiding(reserved: &str) -> Identifiers {
        Identifiers {
            taken: reserved.split_whitespace().map(|word| (word.to_owned(), 1)).collect(),
        }
    }

    /// An identifier that looks like `wanted` and is not yet in use.
    pub(crate) fn fresh(&mut self, wanted: &str) -> String {
        let words: Vec<_> = wanted
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        let mut stem = words.join("_");
        stem.truncate(LONGEST_NAME);
        // Without its underscore, `_int` would be a keyword and `_1` a number.
        if wanted.starts_with('_') || !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
            stem.insert(0, '_');
        }
        let mut name = stem.clone();
        while self.taken.contains_key(&name) {
            let number = self.taken.entry(stem.clone()).or_default();
            *number += 1;
            name = format!("{stem}_{number}");
        }
        self.taken.insert(name.clone(), 1);
        name
    }
}
