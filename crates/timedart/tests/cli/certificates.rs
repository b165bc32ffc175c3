//! Certificates through the library: stored ones, and those of the models with known answers.

use std::fs::{self, File};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use timedart::certificate::{NoCertificate, NotCertified, Scope};
use timedart::{Limit, Model, Options, Verdict};

use crate::root;

fn files(folder: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let is_wanted =
        |path: &PathBuf| extensions.iter().any(|it| path.extension() == Some(it.as_ref()));
    let mut paths: Vec<_> = paths.filter(is_wanted).collect();
    paths.sort();
    paths
}

#[test]
fn certificates_in_format_1_are_still_accepted() {
    let folder = root().join("tests/certificates/format-1");
    let mut model = Model::load(folder.join("model.xta")).unwrap();
    let proofs = files(&folder, &["jsonl"]).into_iter().map(|path| {
        let proof = model.certify(File::open(path).unwrap(), &Options::default()).unwrap();
        let values: String = proof.values.iter().map(|values| format!("; {values}")).collect();
        format!("{}: {}{values}\n", proof.verdict, proof.formula)
    });
    let expected = fs::read_to_string(folder.join("proved.txt")).unwrap();
    assert_eq!(proofs.collect::<String>(), expected.replace("\r\n", "\n"));
}

/// Each of those models is one trap of the semantics.
#[test]
fn the_exhaustive_answers_of_the_cases_have_certificates() {
    let mut options = Options::default();
    options.allow_strict = true;
    // A few cases are small only under the reductions.
    let mut frugal = options.clone();
    frugal.memory = Some(2 << 20);
    let folder = root().join("tests/cases");
    let mut accepted = 0;
    for line in fs::read_to_string(folder.join("expected.jsonl")).unwrap().lines() {
        let row: serde_json::Value = serde_json::from_str(line).unwrap();
        let name = row["file"].as_str().unwrap();
        let Ok(mut model) = Model::load(folder.join(name)) else { continue };
        for query in row["queries"].as_array().into_iter().flatten() {
            let answer = model.verify(query["formula"].as_str().unwrap(), &options).unwrap();
            let mut file = Vec::new();
            match model.write_certificate(&answer, &frugal, &mut file) {
                Ok(written) => assert_eq!(model.certify(&file[..], &options).unwrap(), written),
                Err(NoCertificate::NotExhaustive | NoCertificate::Limit(Limit::Memory)) => continue,
                // Many answers on stopwatches need more than plain zones.
                Err(NoCertificate::Unproved(_)) if name.starts_with("stopwatch") => continue,
                Err(why) => panic!("{name}: {}: {why}", answer.formula),
            }
            accepted += 1;
        }
    }
    assert!(accepted > 50, "{accepted}");
}

#[test]
fn a_certificate_is_the_same_on_any_number_of_threads() {
    let text = fs::read(root().join("samples/fischer.xml")).unwrap();
    let mut model = Model::parse("fischer.xml", text, &[("N", 6)]).unwrap();
    let mut options = Options::default();
    let answer = model.verify("E<> P(1).critical && P(2).critical", &options).unwrap();
    let [alone, together] = [1, 4].map(|threads| {
        options.threads = NonZeroUsize::new(threads);
        let mut file = Vec::new();
        model.write_certificate(&answer, &options, &mut file).unwrap();
        file
    });
    assert!(alone == together);
    let proof = model.certify(&together[..], &options).unwrap();
    assert_eq!((proof.verdict, proof.scope), (Verdict::Violated, Scope::Reachable));
    assert!(proof.states > 2_000, "too few states for threads: {}", proof.states);

    options.interrupt.store(true, std::sync::atomic::Ordering::Relaxed);
    let unwritten = model.write_certificate(&answer, &options, Vec::new());
    assert!(matches!(unwritten, Err(NoCertificate::Limit(Limit::Interrupt))), "{unwritten:?}");
    let unchecked = model.certify(&together[..], &options);
    assert!(matches!(unchecked, Err(NotCertified::Limit(Limit::Interrupt))), "{unchecked:?}");
}

#[test]
fn a_wrong_answer_gets_no_certificate() {
    let mut model = Model::load(root().join("samples/vikings.xml")).unwrap();
    let options = Options::default();
    let mut answer = model.verify("E<> Viking(0).safe", &options).unwrap();
    answer.verdict = Verdict::Violated;
    let why = model.write_certificate(&answer, &options, Vec::new()).unwrap_err();
    assert_eq!(why.to_string(), "with no reductions, a state contradicts the verdict");
}

#[test]
fn a_long_list_of_intervals_is_shortened() {
    let text = "int[0,99] n;
        process P() { state a; init a; trans a -> a { guard n < 50; assign n += 2; }; } system P;";
    let mut model = Model::parse("even.xta", text.as_bytes().to_vec(), &[]).unwrap();
    let options = Options::default();
    let first_24: Vec<_> = (0..24).map(|half| format!("n == {}", 2 * half)).collect();
    for (formula, count, rest) in
        [("bounds{n < 48}: n", 24, ""), ("bounds: n", 26, " or in one of 2 more intervals")]
    {
        let answer = model.verify(formula, &options).unwrap();
        let proof = model.write_certificate(&answer, &options, Vec::new()).unwrap();
        assert_eq!(proof.values[0].intervals.len(), count);
        assert_eq!(proof.values[0].to_string(), first_24.join(" or ") + rest);
    }
}
