//! Recognises models and query files, so that a report never replaces one.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use timedart_parser::{Class, Sources, parse_model, parse_query, parse_query_file};

/// How much of a file is looked at.
const HEAD_BYTES: u64 = 1 << 20;

/// How many lines are tried as queries.
const MOST_QUERIES: usize = 100;

/// "model" or "query file", if the file exists and is one by either of its names or by its text.
pub(super) fn source_kind(name: &Path, file: &Path) -> Option<&'static str> {
    let mut head = Vec::new();
    if file.metadata().ok()?.len() == 0 {
        return None;
    }
    _ = File::open(file).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head));
    by_name(name).or_else(|| by_name(file)).or_else(|| by_text(head))
}

/// `.xml` tells nothing, since JUnit's files and UPPAAL's traces have it too.
fn by_name(path: &Path) -> Option<&'static str> {
    match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "xta" | "ta" => Some("model"),
        "q" => Some("query file"),
        _ => None,
    }
}

fn by_text(head: Vec<u8>) -> Option<&'static str> {
    // Keeping only the visible ASCII bytes drops the zero bytes of UTF-16, so its markup is
    // recognised too.
    let ascii: String =
        head.iter().filter(|byte| byte.is_ascii_graphic()).map(|&byte| char::from(byte)).collect();
    if ascii.starts_with('<') {
        // Our own outputs escape every `<` in the text that they quote. A model may be broken XML.
        let is_model =
            ascii.contains("<nta") || ascii.contains("<project") && ascii.contains("<template");
        return is_model.then_some("model");
    }
    // A certificate quotes its query, but neither a model nor a query file starts with a brace.
    if ascii.starts_with('{') {
        return None;
    }
    let mut sources = Sources::new();
    let file = sources.add("", head).ok()?;
    let (document, _) = parse_model(&mut sources, file);
    if document.templates().next().is_some() {
        return Some("model");
    }
    let (queries, _) = parse_query_file(&mut sources, file);
    let is_query =
        queries.iter().take(MOST_QUERIES).any(|query| match parse_query(&sources, query.span) {
            Ok(_) => true,
            Err(errors) => errors.iter().all(|error| error.code.class == Class::Unsupported),
        });
    is_query.then_some("query file")
}

#[cfg(test)]
mod tests {
    use super::by_text;

    #[test]
    fn models_and_queries_are_known_by_their_text() {
        let wide = "\u{feff}<?xml version='1.0'?><nta><template>".encode_utf16();
        assert_eq!(by_text(wide.flat_map(u16::to_le_bytes).collect()), Some("model"));
        for (text, kind) in [
            ("// Mine.\nprocess P() { state a; init a; } system P", Some("model")),
            ("/* Safe? */\nA[] not deadlock\n", Some("query file")),
            ("P.a --> P.b", Some("query file")),
            ("Pr[<=5](<> P.b)", Some("query file")),
            ("<!DOCTYPE html><html><template></template>", None),
            ("<testsuites><testcase name='E&lt;&gt; a'/></testsuites>", None),
            ("an old report", None),
        ] {
            assert_eq!(by_text(text.into()), kind, "{text}");
        }
    }
}
