//! No two sibling modules of any crate depend on each other, directly or through other siblings.
//!
//! A folder counts as one module, and a parent and its children may use each other. Paths are read
//! from the source text, and a name that a parent re-exports counts for the module that defines it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A module or an item, by its names from the crate's root.
type ItemPath = Vec<String>;

#[test]
fn sibling_modules_form_no_circle() {
    let mut found = Vec::new();
    let crates = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("..")).unwrap();
    for folder in crates.map(|entry| entry.unwrap().path()).filter(|it| it.join("src").is_dir()) {
        let name = folder.file_name().unwrap().to_str().unwrap();
        let mut modules = BTreeMap::new();
        read_modules(&folder.join("src"), &[], &mut modules);
        for circle in circles(&modules) {
            found.push(format!("{name}: {circle}"));
        }
    }
    assert!(found.is_empty(), "these modules import each other:\n{}", found.join("\n"));
}

#[test]
fn a_circle_is_found_through_folders_and_re_exports_but_not_through_comments_or_tests() {
    let sources = [
        ("", "pub use c::{Inner as Thing, other};"),
        ("a", "use crate::{b::{self, x}, d};"),
        ("b", "mod deep;"),
        ("b deep", "fn f<'a>(_: &'a u8) { let q = '\"'; super::super::Thing::new() }"),
        ("c", "use super::a::*;"),
        (
            "d",
            "// crate::a\nconst S: &str = \"\\\" crate::a\"; #[cfg(test)] mod t { use crate::a; }",
        ),
    ];
    let path = |names: &str| names.split_whitespace().map(str::to_owned).collect();
    let modules = sources.iter().map(|(names, text)| (path(names), tokens(text))).collect();
    assert_eq!(circles(&modules), ["a, b, c"]);
}

/// Adds the tokens of each module in a folder, leaving out the files of unit tests.
fn read_modules(folder: &Path, parent: &[String], modules: &mut BTreeMap<ItemPath, Vec<String>>) {
    for file in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = file.file_stem().unwrap().to_str().unwrap();
        let mut module = parent.to_vec();
        if !["mod", "lib"].contains(&name) {
            module.push(name.to_owned());
        }
        if name == "tests" || name == "main" {
            continue;
        } else if file.is_dir() {
            read_modules(&file, &module, modules);
        } else if file.extension().is_some_and(|extension| extension == "rs") {
            modules.insert(module, tokens(&fs::read_to_string(file).unwrap()));
        }
    }
}

/// The words and punctuation of some code, without comments, strings and a closing module of tests.
fn tokens(mut text: &str) -> Vec<String> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let past = |end: &str| text[2..].find(end).map_or(text.len(), |at| 2 + at + end.len());
        let (length, is_kept) = match first {
            '/' if text.starts_with("//") => (past("\n"), false),
            'r' if text.starts_with("r#\"") => (past("\"#"), false),
            'r' if text.starts_with("r\"") => (past("\""), false),
            '\'' if text.starts_with("'\"'") || text.starts_with("'\\\"'") => (past("'"), false),
            '"' => (string_length(text), false),
            ':' if text.starts_with("::") => (2, true),
            _ if is_word(first) => (text.find(|c| !is_word(c)).unwrap_or(text.len()), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        if is_kept {
            tokens.push(text[..length].to_owned());
        }
        text = &text[length..];
    }
    let opens_tests = |next: &[String]| next[..8].concat() == "#[cfg(test)]mod" && next[9] == "{";
    tokens.truncate(tokens.windows(10).position(opens_tests).unwrap_or(tokens.len()));
    tokens
}

fn string_length(text: &str) -> usize {
    let mut at = 1;
    while text.as_bytes()[at] != b'"' {
        at += if text.as_bytes()[at] == b'\\' { 2 } else { 1 };
    }
    at + 1
}

/// Reads one path, or a tree such as `a::{b, c as d}`, and adds each leaf with the name that it binds.
fn read_tree(tokens: &mut &[String], mut path: ItemPath, leaves: &mut Vec<(String, ItemPath)>) {
    let skip = |tokens: &mut &[String], expected: &str| {
        tokens.first().is_some_and(|first| first == expected) && tokens.split_off_first().is_some()
    };
    loop {
        if skip(tokens, "{") {
            while !skip(tokens, "}") && !tokens.is_empty() {
                read_tree(tokens, path.clone(), leaves);
                skip(tokens, ",");
            }
            return;
        }
        match tokens.split_off_first().map(String::as_str) {
            Some("crate") => path.clear(),
            Some("super") => _ = path.pop(),
            Some("self") | None => {}
            Some(name) => path.push(name.to_owned()),
        }
        if !skip(tokens, "::") {
            let name = if skip(tokens, "as") { tokens.split_off_first() } else { path.last() };
            return leaves.push((name.cloned().unwrap_or_default(), path));
        }
    }
}

/// Each set of siblings that all depend on each other.
fn circles(modules: &BTreeMap<ItemPath, Vec<String>>) -> Vec<String> {
    let mut mentions = Vec::new();
    let mut imported = BTreeMap::new();
    for (module, tokens) in modules {
        let mut rest = &tokens[..];
        while let [first, second, ..] = rest {
            let is_import = first == "use" && second != "<";
            let is_path = ["crate", "super"].contains(&first.as_str()) && second == "::";
            if !is_import && !is_path {
                rest = &rest[1..];
                continue;
            }
            rest = &rest[usize::from(is_import)..];
            let mut leaves = Vec::new();
            read_tree(&mut rest, module.clone(), &mut leaves);
            for (name, path) in leaves {
                if is_import {
                    imported.insert([module.clone(), vec![name]].concat(), path.clone());
                }
                mentions.push((module, path));
            }
        }
    }
    let mut uses = BTreeMap::<ItemPath, BTreeSet<ItemPath>>::new();
    for (module, path) in mentions {
        let target = home(path, modules, &imported);
        if let Some(depth) = module.iter().zip(&target).position(|(own, other)| own != other) {
            uses.entry(module[..=depth].to_vec()).or_default().insert(target[..=depth].to_vec());
        }
    }
    let reached: BTreeMap<_, _> =
        uses.keys().map(|start| (start, reachable(start, &uses))).collect();
    let circles = reached.iter().map(|(start, targets)| {
        let leads_back =
            |target: &&&ItemPath| reached.get(*target).is_some_and(|it| it.contains(start));
        targets.iter().filter(leads_back).map(|it| it.join("::")).collect::<Vec<_>>().join(", ")
    });
    circles.filter(|circle| !circle.is_empty()).collect::<BTreeSet<_>>().into_iter().collect()
}

/// The module that defines an item.
fn home(
    mut path: ItemPath,
    modules: &BTreeMap<ItemPath, Vec<String>>,
    imported: &BTreeMap<ItemPath, ItemPath>,
) -> ItemPath {
    let mut followed = BTreeSet::new();
    loop {
        let depth = (0..=path.len()).rfind(|&end| modules.contains_key(&path[..end])).unwrap_or(0);
        match path.get(..=depth).and_then(|item| imported.get(item)) {
            Some(origin) if followed.insert(origin) => path = [origin, &path[depth + 1..]].concat(),
            _ => return path[..depth].to_vec(),
        }
    }
}

fn reachable<'u>(
    start: &ItemPath,
    uses: &'u BTreeMap<ItemPath, BTreeSet<ItemPath>>,
) -> BTreeSet<&'u ItemPath> {
    let mut reached = BTreeSet::new();
    let mut pending = Vec::from_iter(&uses[start]);
    while let Some(module) = pending.pop() {
        if reached.insert(module) {
            pending.extend(uses.get(module).into_iter().flatten());
        }
    }
    reached
}
