//! The checker may not lean on anything that it is there to check.

use std::collections::BTreeSet;
use std::path::Path;

/// The parts of timedart that a crate is built from, directly or not.
fn gather(name: &str, parts: &mut BTreeSet<String>) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(name);
    let manifest = std::fs::read_to_string(folder.join("Cargo.toml")).unwrap();
    // A dependency may be renamed or depend on the target, but its line still has the package's name.
    for mention in manifest.split("timedart-").skip(1) {
        let part: String = mention.chars().take_while(char::is_ascii_lowercase).collect();
        if parts.insert(part.clone()) {
            gather(&part, parts);
        }
    }
}

#[test]
fn the_checker_is_built_from_the_front_end_alone() {
    let mut parts = BTreeSet::new();
    gather("certify", &mut parts);
    assert_eq!(Vec::from_iter(parts), ["certify", "network", "parser"]);
}
