//! No command loses a file, and none prints what a terminal would obey.

use crate::scratch::{Scratch, TINY};

#[test]
fn no_output_replaces_an_input_by_any_name() {
    let scratch = Scratch::with_model(TINY);
    scratch.write("m.q", "E<> P.b\n");
    scratch.run("ln -s m.xta soft; ln m.xta hard; ln m.q hard-q; ln -s . here");
    for command in [
        "verify m.xta --report soft",
        "verify m.xta --junit hard",
        "verify m.xta - --junit hard-q < m.q",
        "check soft --report here/m.xta",
        "explore - --report hard < m.xta",
        "convert - --to dot -o m.xta < m.xta",
        "convert /dev/stdin -o hard < m.xta",
        "convert m.xta -o m.q",
        "convert m.xta -o /dev/fd/3 3>> m.xta",
    ] {
        let done = scratch.run(&format!("timedart {command}"));
        assert!(
            done.code == Some(2) && done.err.contains("will not overwrite"),
            "{command}: {done:?}"
        );
        assert_eq!([scratch.read("m.xta"), scratch.read("m.q")], [TINY, "E<> P.b\n"], "{command}");
    }
}

#[test]
fn a_report_replaces_its_own_kind_but_no_model_or_query_file() {
    let scratch = Scratch::with_model(TINY);
    scratch.run("timedart convert m.xta -o other.xml; cp m.xta model.bak; echo 'A[] true' > asks");
    for flag in ["--report", "--junit"] {
        for name in ["other.xml", "model.bak", "asks"] {
            let before = scratch.read(name);
            let done = scratch.run(&format!("timedart verify m.xta -q 'E<> P.b' {flag} {name}"));
            assert_eq!((done.code, &*done.out, scratch.read(name)), (Some(2), "", before));
        }
        let again =
            format!("timedart verify m.xta -q 'E<> P.b /* <nta> */ && true' {flag} out.xml");
        assert_eq!(scratch.run(&format!("{again} && {again}")).code, Some(0));
    }
    assert_eq!(scratch.run("timedart verify --report m.xta asks").code, Some(2));
    assert_eq!(scratch.read("m.xta"), TINY);
}

#[test]
fn a_bad_output_is_found_before_the_search_and_leaves_nothing() {
    let scratch = Scratch::with_model(TINY);
    for flags in [
        "--report no/such/r.html",
        "--junit .",
        "--report new/",
        "--report m.xta/r.html",
        "--junit /dev/fd/9",
    ] {
        let done = scratch.run(&format!("timedart verify m.xta -q 'E<> P.b' {flags}"));
        assert!(done.err.contains("cannot write"), "{flags}: {done:?}");
        assert_eq!((done.code, &*done.out), (Some(2), ""), "{flags}");
    }
    assert_eq!(scratch.run("ls -A").out, "m.xta\n");
    let twice = scratch.run("timedart verify m.xta -q 'E<> P.b' --report r --junit ./r");
    assert!(twice.code == Some(2) && twice.err.contains("two outputs"), "{twice:?}");
}

#[test]
fn streams_are_added_to() {
    let scratch = Scratch::with_model(TINY);
    for (command, written) in [
        ("convert m.xta -o /dev/stdout >> log", "<nta>"),
        ("convert m.xta -o /dev/fd/3 3>> log", "<nta>"),
        ("convert m.xta -o log >> log", "<nta>"),
        ("check m.xta --report /dev/stderr 2>> log", "</html>"),
        ("verify m.xta -q 'E<> P.b' --junit /dev/stdout >> log", "</testsuites>"),
    ] {
        scratch.write("log", "keep\n");
        assert_eq!(scratch.run(&format!("timedart {command}")).code, Some(0), "{command}");
        let log = scratch.read("log");
        assert!(log.starts_with("keep\n") && log.contains(written), "{command}: {log}");
    }
    let piped =
        scratch.run("mkfifo pipe; cat pipe & timedart convert m.xta -o pipe; wait; test -p pipe");
    assert!(piped.code == Some(0) && piped.out.contains("<nta>"), "{piped:?}");
}

#[test]
fn a_link_is_written_through_even_if_it_dangles() {
    let scratch = Scratch::with_model(TINY);
    let done = scratch.run("ln -s real link; timedart convert m.xta -o link && test -L link");
    assert!(done.code == Some(0) && scratch.read("real").contains("<nta>"));
}

#[test]
fn the_extension_chooses_the_format() {
    let scratch = Scratch::with_model(TINY);
    for (flags, name, holds) in [
        ("", "v.dot", "digraph"),
        ("--flatten", "v.GV", "digraph"),
        ("", "v.tck", "system:flat"),
        ("--close relax", "v.xml", "<nta>"),
        ("", "v.xta", TINY),
        ("--to uppaal", "w.dot", "<nta>"),
    ] {
        assert_eq!(scratch.run(&format!("timedart convert m.xta {flags} -o {name}")).code, Some(0));
        assert!(scratch.read(name).contains(holds), "{name}");
    }
    assert!(scratch.run("timedart convert v.xml -o w.xta").err.contains("the result is XML"));
}

#[test]
fn controls_and_overrides_are_escaped_in_every_output() {
    const HAZARDS: &str = "\u{9b}\u{202e}\u{2066}\u{85}\u{1b}\u{ffff}";
    let model = format!(
        "int n; process P() {{ state a, b; init a; trans a -> b {{ guard n /* {HAZARDS} */ > 0; }}; }} system P;"
    );
    let scratch = Scratch::with_model(&model);
    let name = format!("m{HAZARDS}.xta");
    scratch.write(&name, &model);
    let formula = format!("A[] /* {HAZARDS} */ not deadlock");
    scratch
        .write("m.q", &format!("{formula}\nE<> /* {HAZARDS} */ lost\nsup: n /* {HAZARDS} */ + 1"));
    for flags in ["--trace some", "--trace some --format json", "--junit -", "--expect", "--list"] {
        let done = scratch.run(&format!("timedart verify '{name}' m.q {flags}"));
        assert!(done.out.contains("202e"), "{flags}: {done:?}");
        assert!(!(done.out + &done.err).contains(|c| HAZARDS.contains(c)), "{flags}");
    }
    assert_eq!(
        scratch.run("timedart verify m.xta --format json").json()["queries"][0]["formula"],
        formula
    );
}

#[test]
fn a_refused_command_writes_no_file() {
    let scratch = Scratch::with_model(&format!("const int N = 1; {TINY}"));
    scratch.write("m.q", "E<> P.b\n");
    for command in [
        "verify m.xta --report old --junit old",
        "verify m.xta --report old --junit no/such/j.xml --xtr t",
        "verify m.xta --junit old --xtr no/such/t",
        "verify m.xta --junit old --set M=2",
        "verify m.xta --junit old --set M=2..3",
        "verify m.xta --junit old -q ''",
        "verify m.xta lost.q --junit old",
        "explore lost.xta --report old",
        "verifyta m.xta --save-document old --query-index 1",
    ] {
        scratch.write("old", "keep");
        let done = scratch.run(&format!("timedart {command}"));
        assert!(done.code != Some(0) && !done.err.contains("is invalid"), "{command}: {done:?}");
        assert_eq!(scratch.run("cat old; ls -A").out, "keepm.q\nm.xta\nold\n", "{command}");
    }
}

#[test]
fn json_is_alone_on_standard_output() {
    let scratch = Scratch::with_model(TINY);
    for flags in ["--junit -", "--report /dev/stdout", "--junit /dev/fd/3 3>&1"] {
        let done =
            scratch.run(&format!("timedart verify m.xta -q 'E<> P.b' --format json {flags}"));
        assert_eq!(done.json()["diagnostics"][0]["code"], "timedart::file", "{flags}");
        assert_eq!(done.code, Some(2));
    }
    let both = scratch.run("timedart verify m.xta -q 'E<> P.b' --junit - --report -");
    assert_eq!((both.code, &*both.out), (Some(2), ""));
}
