//! The library's promises.

use std::sync::atomic::Ordering;

use timedart::{Engine, Limit, Model, Options, Reason, Search, Stage, Status, Verdict};

use crate::root;

fn sample(name: &str) -> Model {
    Model::load(root().join("samples").join(name)).unwrap()
}

#[test]
fn a_broken_model_is_an_error_with_all_its_reports() {
    let error = Model::load(root().join("samples/broken/typos.xml")).unwrap_err();
    assert_eq!((error.status(), error.reports().len()), (Status::Invalid, 3));
}

#[test]
fn a_strict_model_needs_the_option_and_an_engine_in_dense_time() {
    let (mut model, mut options) = (sample("fischer-strict.xml"), Options::default());
    let formula = &model.queries()[0];
    assert_eq!(model.verify(formula, &options).unwrap_err().status(), Status::Strict);
    options.allow_strict = true;
    assert_eq!(model.verify(formula, &options).unwrap().verdict, Verdict::Satisfied);
    for engine in [Engine::Darts, Engine::Points, Engine::PaperDarts, Engine::PaperPoints] {
        options.engine = engine;
        assert_eq!(model.explore(&options).unwrap_err().status(), Status::Strict);
    }
}

#[test]
fn a_faulty_query_does_not_stop_the_others() {
    let formulas = ["E<> P(9).critical", "control: A<> lock == 1", "", "E<> lock == 4"];
    let answers = sample("fischer.xml").verify_all(&formulas, &Options::default()).unwrap();
    let verdicts: Vec<_> = answers.iter().map(|answer| answer.verdict).collect();
    assert_eq!(verdicts, [Verdict::Error, Verdict::Unsupported, Verdict::Satisfied]);
}

#[test]
fn an_interrupt_gives_unknown() {
    let options = Options::default();
    options.interrupt.store(true, Ordering::Relaxed);
    let answer = sample("fischer.xml").verify("A[] true", &options).unwrap();
    assert_eq!(answer.verdict, Verdict::Unknown);
    assert!(answer.reason.unwrap().starts_with("interrupted"));
}

#[test]
fn the_memory_limit_is_kept() {
    let text = std::fs::read(root().join("samples/fischer.xml")).unwrap();
    let mut options = Options::default();
    options.memory = Some(2 << 20);
    let answer =
        Model::parse("fischer.xml", text, &[("N", 12)]).unwrap().explore(&options).unwrap();
    assert_eq!(answer.verdict, Verdict::Unknown);
    assert!((1 << 20..3 << 20).contains(&answer.search.unwrap().bytes));
    let Some(Reason::Limit(reached)) = answer.cause else { panic!("{answer:?}") };
    assert_eq!((reached.limit, reached.stage), (Limit::Memory, Stage::Searching));
    assert!(!answer.reason.unwrap().contains("--"));
}

#[test]
fn reasons_and_errors_speak_of_no_flag() {
    let mut options = Options::default();
    options.search = Search::Random;
    let answer = sample("fischer.xml").verify("sup: lock", &options).unwrap();
    assert_eq!(answer.cause, Some(Reason::UnsuitedSearch(Search::Random)));
    assert!(!answer.reason.unwrap().contains("--"));

    let error = sample("fischer-strict.xml").explore(&Options::default()).unwrap_err();
    let help = miette::Diagnostic::help(error.reports().last().unwrap()).unwrap().to_string();
    assert!(help.contains("Options::allow_strict"), "{help}");
    let error = Model::load("lost.xml").unwrap_err().to_string();
    assert!(error.starts_with("lost.xml was not loaded: cannot read"), "{error}");
}

#[test]
fn an_answer_has_its_errors_with_their_places() {
    let answer = sample("fischer.xml").verify("E<> lost", &Options::default()).unwrap();
    assert!(matches!(answer.cause, Some(Reason::FaultyQuery(_))) && answer.warnings().is_empty());
    assert_eq!(miette::Diagnostic::labels(&answer.errors()[0]).unwrap().count(), 1);
}

#[test]
fn the_simulator_says_why_it_cannot_take_a_statistical_model() {
    let text = "clock x; process P() { state a { x' == 2 }; init a; } system P;";
    let mut model = Model::parse("fast.xta", text, &[]).unwrap();
    let error = model.simulator().unwrap_err().to_string();
    assert!(error.contains("rate"), "{error}");
}
