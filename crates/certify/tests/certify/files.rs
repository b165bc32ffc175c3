//! Files that are malformed, for another model, or too much for the limits.

use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Value, json};
use timedart_certify::Error;
use timedart_network::Stopped;

use crate::case::Case;

const MODEL: &str = "clock x; int[0,1] m, n = 1;
    process P() { state a, b; init a; } process Q() { state c, d; init d; } system P, Q;";

const STATE: &str = "a d | 0 1";

fn case() -> Case {
    Case::new(MODEL, "A[] true")
}

#[track_caller]
fn assert_malformed(file: impl Read, expected: &str) {
    match case().check(BufReader::new(file)) {
        Err(error @ Error::Malformed { .. }) => {
            assert!(error.to_string().starts_with(expected), "{error}");
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_file_that_is_no_certificate_is_refused() {
    let good = case().file(&["a d | 0 1 | x >= 0"]);
    let edited = |field, value| case().with(field, value).file(&[STATE]);
    for (file, expected) in [
        (String::new(), "line 1: the file is empty"),
        ("<nta/>".to_owned(), "line 1: it does not start with `{`"),
        ("{}".to_owned(), "line 1: missing field `format`"),
        (edited("format", json!("other")), "line 1: its `format` is not"),
        (edited("version", json!(2)), "line 1: it has version 2, and this release reads version 1"),
        (edited("verdict", json!("maybe")), "line 1: unknown variant `maybe`"),
        (edited("query", json!("x".repeat((1 << 20) + 1))), "line 1: its query is longer than"),
        (edited("processes", json!(["P", "Q", "P"])), "line 1: it lists `P` twice"),
        (edited("values", json!([[{ "high": null }]])), "line 1: missing field `low`"),
        (edited("values", json!([[{ "low": null }]])), "line 1: missing field `high`"),
        (
            good.replace(r#""rank":null"#, r#""rank":null,"rank":1"#),
            "line 2: duplicate field `rank`",
        ),
        (good[..good.len() - 5].to_owned(), "line 2: it ends too early"),
        (good.clone() + "\n", "line 3: it does not start with `{`"),
        (good.replace("<=", "=="), "line 2: unknown variant `==`"),
        (case().file(&["a | 0 1"]), "line 2: it does not have one entry for each"),
        (case().file(&["a d | 0 1 1"]), "line 2: it does not have one entry for each"),
        (case().file(&["a d | 0 1 | x <= 1099511627777"]), "line 2: a bound is beyond 2^40"),
    ] {
        assert_malformed(file.as_bytes(), expected);
    }
}

#[test]
fn an_endless_line_is_refused() {
    assert_malformed(io::repeat(0), "line 1: it does not start with `{`");
    assert_malformed(io::repeat(b'{'), "line 1: it is longer than 64 MiB");
}

#[test]
fn the_names_must_be_those_of_the_model() {
    case()
        .rejects(&["a a | 0 1"], "the process `Q` has no location `a`")
        .rejects(&[STATE, "a d | 0 2"], "`n` cannot be 2")
        .rejects(&["a d | 0 1 | y >= 0"], "the model has no clock `y`");
    case().with("processes", json!(["P", "R"])).rejects(&[STATE], "the model has no process `R`");
    case()
        .with("variables", json!(["n"]))
        .rejects(&["a d | 1"], "the certificate has no variable `m`");
}

#[test]
fn columns_may_come_in_any_order_and_unknown_fields_are_ignored() {
    let case = case().with("processes", json!(["Q", "P"])).with("variables", json!(["n", "m"]));
    let case = case.with("comment", json!("text"));
    case.needs(&["d a | 1 0"]);
    let file = case.file(&["d a | 1 0"]).replace('\n', "\r\n");
    assert!(case.check(file.trim_end().as_bytes()).is_ok());
}

#[test]
fn the_stored_certificates_of_version_1_are_accepted() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/certificates/format-1");
    let read = |name: &str| std::fs::read_to_string(folder.join(name)).unwrap();
    for number in 1..=9 {
        let file = read(&format!("proof-{number}.jsonl"));
        let header: Value = serde_json::from_str(file.lines().next().unwrap()).unwrap();
        let mut case = Case::new(&read("model.xta"), header["query"].as_str().unwrap());
        case.limits.memory = Some(2 << 20);
        assert_eq!(case.check(file.as_bytes()).unwrap().states, header["states"]);
    }
}

#[track_caller]
fn assert_stopped(case: &Case, file: impl Read, expected: Stopped) {
    match case.check(BufReader::new(file)) {
        Err(Error::Stopped(limit)) => assert_eq!(limit, expected),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_large_file_meets_the_memory_limit() {
    let mut case = case();
    case.limits.memory = Some(1 << 20);
    assert_stopped(&case, io::repeat(b'{'), Stopped::Memory);
    assert_stopped(&case, case.file(&[STATE; 12_000]).as_bytes(), Stopped::Memory);
    case.accepts(&[STATE; 100]);
}

#[test]
fn large_zones_and_many_actions_meet_the_memory_limit() {
    let clocks = "clock x[300]; process P() { state a; init a; } system P;";
    let actions = "broadcast chan go; process S() { state a; init a; trans a -> a { sync go!; }; }
        process R(const int[1,14] i) { state a; init a; trans a -> a { sync go?; }, a -> a { sync go?; }; }
        system S, R;";
    for (model, state) in [(clocks, "a".to_owned()), (actions, "a ".repeat(15))] {
        let mut case = Case::new(model, "A[] true");
        case.limits.memory = Some(1 << 20);
        assert_stopped(&case, case.file(&[&state]).as_bytes(), Stopped::Memory);
    }
}

/// An input with nothing in it, which raises a flag once it has been read a number of times.
struct Interrupter {
    flag: Arc<AtomicBool>,
    quiet_reads: usize,
}

impl Interrupter {
    fn new(case: &mut Case, quiet_reads: usize) -> Self {
        Interrupter { flag: case.limits.interrupt.insert(Arc::default()).clone(), quiet_reads }
    }
}

impl Read for Interrupter {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.flag.store(self.quiet_reads == 0, Ordering::Relaxed);
        self.quiet_reads = self.quiet_reads.saturating_sub(1);
        Ok(0)
    }
}

#[test]
fn an_interrupt_ends_the_check_between_states() {
    let mut case = case();
    // The first read at the end of the file ends a batch of lines, and the second ends the reading.
    let interrupter = Interrupter::new(&mut case, 1);
    assert_stopped(&case, case.file(&[STATE]).as_bytes().chain(interrupter), Stopped::Interrupt);
}

#[test]
fn an_interrupt_ends_the_reading() {
    let mut case = case();
    let interrupter = Interrupter::new(&mut case, 0);
    // These states are more than one batch of lines.
    let file = case.file(&[STATE; 6_000]) + "not read";
    let (header, states) = file.as_bytes().split_at(case.file(&[]).len());
    assert_stopped(&case, header.chain(interrupter).chain(states), Stopped::Interrupt);
}

#[test]
fn code_that_is_interrupted_makes_no_run_time_error() {
    let looping = "int n; bool slow() { for (i : int[0,9999]) { } return n == 0; }
        process P() { state a { slow() }; init a; } system P;";
    let mut case = Case::new(looping, "A[] true");
    let interrupter = Interrupter::new(&mut case, 0);
    assert_stopped(&case, case.file(&[]).as_bytes().chain(interrupter), Stopped::Interrupt);
}
