//! Each code has a folder of files under `cases/` that provoke it, and each file a snapshot.

use std::fs;
use std::path::Path;

use timedart_parser::{
    Class, Code, Diagnostic, Sources, codes, limits, parse_model, parse_query, parse_query_file,
};

use crate::render;

#[test]
fn every_code_has_a_snapshot() {
    for code in codes::ALL {
        let cases = cases(code);
        assert!(!cases.is_empty(), "no case for {}", code.name);
        for (name, bytes) in cases {
            let mut sources = Sources::new();
            let diagnostics = load(&mut sources, &name, bytes);
            assert!(diagnostics.iter().any(|it| it.code == *code), "{name}: no {}", code.name);
            assert!(diagnostics.iter().all(|it| codes::ALL.contains(&it.code)), "{name}");
            assert!(diagnostics.iter().all(|it| !it.labels.is_empty()), "{name}");
            let skipped = if *code == codes::TOO_MANY_ERRORS { limits::ERRORS } else { 0 };
            let snapshot = format!("{}-{name}", code.name);
            insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
                insta::assert_snapshot!(snapshot, render(&sources, &diagnostics[skipped..]));
            });
        }
    }
}

#[test]
fn every_code_is_in_the_manual() {
    let manual = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/guide/diagnostics.md");
    let manual = fs::read_to_string(manual).unwrap();
    for code in codes::ALL {
        let class = match code.class {
            Class::Warning => "warning",
            Class::Strict => "strict",
            Class::Unsupported => "unsupported",
            Class::Invalid => "invalid",
        };
        assert!(manual.contains(&format!("| `{}` | {class} |", code.name)), "{}", code.name);
    }
}

/// Cases too large to keep as files are generated.
fn cases(code: &Code) -> Vec<(String, Vec<u8>)> {
    let generated = |name: &str, bytes: Vec<u8>| vec![(name.to_owned(), bytes)];
    match *code {
        codes::FILE_TOO_LARGE => generated("huge.xml", vec![0; limits::FILE_SIZE + 1]),
        codes::TOO_DEEP => {
            generated("deep.xta", format!("int n = {};\nsystem P;", "(".repeat(2000)).into())
        }
        codes::TOO_MANY_ERRORS => {
            generated("many.xta", ("int;\n".repeat(600) + "system P;").into())
        }
        _ => {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/parser/cases");
            let files = fs::read_dir(folder.join(code.name)).unwrap().map(Result::unwrap);
            files
                .map(|it| (it.file_name().into_string().unwrap(), fs::read(it.path()).unwrap()))
                .collect()
        }
    }
}

fn load(sources: &mut Sources, name: &str, bytes: Vec<u8>) -> Vec<Diagnostic> {
    let file = match sources.add(name, bytes) {
        Ok(file) => file,
        Err(diagnostic) => return vec![diagnostic],
    };
    if !name.ends_with(".q") {
        return parse_model(sources, file).1;
    }
    let (queries, mut diagnostics) = parse_query_file(sources, file);
    diagnostics
        .extend(queries.iter().filter_map(|it| parse_query(sources, it.span).err()).flatten());
    diagnostics
}
