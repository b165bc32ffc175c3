//! A client of the `timedart` crate as released at commit 6480e78, using all that it could name.
//!
//! NEVER EDIT THIS FILE. If it stops compiling or passing, the change has broken users' programs,
//! and it is the change that must be undone.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::num::{NonZeroU64, NonZeroUsize};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use timedart::{
    Answer, Distribution, End, Ending, Engine, Error, Extent, Fraction, Interval, Measurement,
    Method, Model, Options, Order, Reduce, Reductions, Report, Search, Statistics, Status, Trace,
    TraceEdge, TraceKind, TraceState, TraceStep, Verdict,
};

const MODEL: &str = "const int N = 1; int[0,N] n; bool done; clock x; chan go;
    process A() { state a { x <= 5 }, b; init a;
        trans a -> b { select i : int[N,N]; guard x >= 3; sync go!; assign n = i, done = true, x = 0; }; }
    process B() { state c, d; init c; trans c -> d { sync go?; }; }
    process Unused() { state u; init u; trans u -> u { }; }
    system A, B;";

/// Four interchangeable processes, each of which is in one of two locations.
const SYMMETRIC: &str = "typedef scalar[4] id_t;
    process P(const id_t i) { state off, on; init off; trans off -> on { }, on -> off { }; }
    system P;";

fn model() -> Model {
    Model::parse("m.xta", MODEL, &[("N", 2)]).unwrap()
}

fn with(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.threads = NonZeroUsize::new(1);
    change(&mut options);
    options
}

fn traced(model: &mut Model, formula: &str) -> Trace {
    let options = with(|options| options.trace = Some(TraceKind::Fastest));
    model.verify(formula, &options).unwrap().trace.unwrap()
}

/// Each bound here is checked by the compiler.
const _: () = {
    const fn shared<T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
    const fn cloned<T: Clone>() {}
    const fn data<T: Clone + Eq>() {}
    const fn plain<T: Copy + Eq>() {}
    const fn key<T: Copy + Eq + Hash + Display>() {}
    const fn ranked<T: Copy + Ord + Display>() {}
    const fn default<T: Default>() {}
    const fn shown<T: Display>() {}
    const fn diagnostic<T: std::error::Error + miette::Diagnostic>() {}

    shared::<(Model, Options, Answer, Measurement, Error, Report, Statistics, Trace, Fraction)>();
    shared::<(Verdict, Status, Engine, Method, Order, TraceKind, Extent, Interval, End, Ending)>();
    shared::<(Search, Reduce, Reductions, Distribution, TraceState, TraceStep, TraceEdge)>();
    cloned::<(Answer, Options, Report)>();
    data::<(Measurement, Extent, Ending, Trace, TraceState, TraceStep, TraceEdge)>();
    plain::<(Engine, Method, Order, TraceKind, Statistics, Interval, End)>();
    plain::<(Search, Reduce, Reductions, Distribution)>();
    key::<Verdict>();
    key::<Fraction>();
    ranked::<Status>();
    default::<(Options, Engine, Method, Order, Statistics, Search, Reductions, Distribution)>();
    shown::<Method>();
    shown::<Search>();
    shown::<Reductions>();
    shown::<Measurement>();
    shown::<TraceEdge>();
    diagnostic::<Error>();
    diagnostic::<Report>();
};

#[test]
fn the_methods_of_a_model_have_these_signatures() {
    type Answered<T> = Result<T, Error>;
    let _: fn(std::path::PathBuf) -> Answered<Model> = Model::load;
    let _: Answered<Model> = Model::parse("m.xta", Vec::<u8>::new(), &[("N", 1i32)]);
    let _: fn(&Model) -> Status = Model::status;
    let _: fn(&Model) -> Vec<Report> = Model::warnings;
    let _: fn(&Model) -> Vec<String> = Model::queries;
    let _: fn(&mut Model, &str, &Options) -> Answered<Answer> = Model::verify;
    let _: fn(&Model, &Options) -> Answered<Answer> = Model::explore;
    let _: fn(&Model, usize, &Options) -> Answered<Answer> = Model::simulate;
    let _: fn(&Error) -> Status = Error::status;
    let _: fn(&Error) -> &[Report] = Error::reports;
    let all: Answered<Vec<Answer>> = model().verify_all(&["E<> A.b", " "], &Options::default());
    assert_eq!(all.unwrap().len(), 1);
}

#[test]
fn the_exhaustive_enums_have_these_variants_and_no_others() {
    let rank = |verdict, status, method, order, kind| {
        let verdict = match verdict {
            Verdict::Satisfied | Verdict::Violated => 0,
            Verdict::Unknown | Verdict::Unsupported | Verdict::Error => 1,
        };
        let (Status::Closed | Status::Strict | Status::Unsupported | Status::Invalid) = status;
        let (Method::Points | Method::Darts | Method::Zones) = method;
        let (Order::BreadthFirst | Order::DepthFirst) = order;
        let (TraceKind::Some | TraceKind::Shortest | TraceKind::Fastest) = kind;
        verdict
    };
    let answer = model().verify("E<> A.b", &Options::default()).unwrap();
    let method = answer.search.unwrap().method;
    assert_eq!(
        rank(answer.verdict, model().status(), method, Order::default(), TraceKind::Some),
        0
    );

    let size = |extent| match extent {
        Extent::Empty | Extent::Unbounded => 0,
        Extent::Bound(End { value, strict }) => value + i64::from(strict),
        Extent::Intervals(all) => {
            all.iter().map(|&Interval { low, high }| high.unwrap().value - low.value).sum()
        }
    };
    let measured = |formula| model().verify(formula, &Options::default()).unwrap().values.remove(0);
    let Measurement { expression, extent, .. } = measured("bounds{A.a}: x");
    assert_eq!((expression.as_str(), size(extent)), ("x", 5));
    assert_eq!(measured("inf{A.b}: n").to_string(), "n >= 2");
}

#[test]
fn the_options_have_these_fields_and_defaults() {
    let Options {
        engine,
        allow_strict,
        order,
        search,
        seed,
        depth,
        reduce,
        threads,
        trace,
        timeout,
        total_timeout,
        memory,
        interrupt,
        ..
    } = Options::default();
    assert_eq!((engine, allow_strict, order), (Engine::Auto, false, Order::BreadthFirst));
    assert_eq!((search, seed, depth), (Search::Auto, 0u64, None::<NonZeroU64>));
    assert_eq!((reduce, threads, trace), (None::<Reduce>, None::<NonZeroUsize>, None::<TraceKind>));
    assert_eq!((timeout, total_timeout), (None::<Duration>, None::<Duration>));
    assert_eq!(memory, None::<usize>);
    let _: Arc<AtomicBool> = interrupt;
    use Engine::{Auto, Darts, PaperDarts, PaperPoints, Points, Zones};
    for engine in [Auto, Darts, Points, Zones, PaperDarts, PaperPoints] {
        let answer = model().explore(&with(|options| options.engine = engine)).unwrap();
        assert_eq!((answer.verdict, answer.search.unwrap().locations), (Verdict::Satisfied, 2));
    }
}

#[test]
fn each_strategy_finds_a_run_and_is_named() {
    for (search, name) in
        [(Search::Exhaustive, "exhaustive"), (Search::Random, "random"), (Search::Guided, "guided")]
    {
        let options = with(|options| {
            options.search = search;
            options.seed = 7;
            options.depth = NonZeroU64::new(50);
            options.total_timeout = Some(Duration::from_secs(600));
        });
        let answer = model().verify("E<> A.b", &options).unwrap();
        let strategy: Search = answer.search.unwrap().strategy;
        assert_eq!((answer.verdict, strategy), (Verdict::Satisfied, search));
        assert_eq!(strategy.to_string(), name);
    }
    assert_eq!(Search::default().to_string(), "auto");
}

#[test]
fn reductions_can_be_chosen_and_are_reported() {
    let mut symmetry = Reductions::NONE;
    symmetry.symmetry = true;
    let Reductions { dead, stubborn, .. } = symmetry;
    assert!(!dead && !stubborn && Reductions::default() == Reductions::NONE);
    assert_eq!(symmetry.names().collect::<Vec<&'static str>>(), ["symmetry"]);
    assert_eq!([symmetry, Reductions::NONE].map(|it| it.to_string()), ["symmetry", "none"]);
    assert!(Reductions::ALL.to_string().starts_with("dead, symmetry, stubborn"));

    let model = Model::parse("m.xta", SYMMETRIC, &[]).unwrap();
    let explored = |reduce| model.explore(&with(|options| options.reduce = reduce)).unwrap();
    for (reduce, expected) in
        [(None, (16, true, Reductions::NONE)), (Some(Reduce::Only(symmetry)), (5, false, symmetry))]
    {
        let Statistics { locations, complete, reductions, .. } = explored(reduce).search.unwrap();
        assert_eq!((locations, complete, reductions), expected);
    }
    assert_eq!(explored(Some(Reduce::Auto)).verdict, Verdict::Satisfied);
}

#[test]
fn statistics_have_these_fields() {
    let answer = model().explore(&Options::default()).unwrap();
    let Answer { formula, verdict, reason, values, search, trace, .. } = answer;
    assert_eq!((formula, verdict, reason), (String::new(), Verdict::Satisfied, None::<String>));
    assert_eq!((values, trace), (Vec::<Measurement>::new(), None::<Trace>));
    let Statistics { stored, discovered, explored, bytes, elapsed, cluster, .. } = search.unwrap();
    assert!([stored, discovered, explored, bytes].iter().all(|&count: &u64| count > 0));
    assert!(elapsed < Duration::MAX && cluster.is_none());
    let Distribution { processes, bytes, largest_share, sent_states, sent_bytes, .. } =
        cluster.unwrap_or_default();
    assert_eq!((processes, [bytes, largest_share, sent_states, sent_bytes]), (0usize, [0u64; 4]));
}

#[test]
fn an_answer_with_no_verdict_has_a_reason() {
    for (formula, options, verdict, start) in [
        (
            "A[] n <= 2",
            with(|it| it.timeout = Some(Duration::ZERO)),
            Verdict::Unknown,
            "the time ran out",
        ),
        (
            "A[] n <= 2",
            with(|it| it.interrupt = Arc::new(true.into())),
            Verdict::Unknown,
            "interrupted",
        ),
        ("sup: n", with(|it| it.search = Search::Guided), Verdict::Unknown, "guided search"),
        ("E<> lost", Options::default(), Verdict::Error, "unknown name `lost`"),
        ("", Options::default(), Verdict::Error, "the formula is empty"),
        ("control: A<> A.b", Options::default(), Verdict::Unsupported, ""),
    ] {
        let answer = model().verify(formula, &options).unwrap();
        assert_eq!(answer.verdict, verdict, "{formula}");
        assert!(answer.reason.unwrap().starts_with(start), "{formula}");
    }
}

#[test]
fn models_load_or_say_why_not() {
    let vikings = Model::load(concat!(env!("CARGO_MANIFEST_DIR"), "/../../samples/vikings.xml"));
    assert!(!vikings.unwrap().queries().is_empty());
    assert!(model().warnings().iter().any(|warning| warning.to_string().contains("Unused")));

    let error: Error = Model::parse("bad.xta", "system Lost;", &[]).unwrap_err();
    assert_eq!((error.status(), error.reports().len()), (Status::Invalid, 1));
    assert!(error.to_string().starts_with("bad.xta is invalid"));
    assert_eq!(Model::load("no/such/file.xml").unwrap_err().status(), Status::Invalid);
    assert_eq!(Model::parse("m.xta", MODEL, &[("M", 1)]).unwrap_err().status(), Status::Invalid);

    let mut strict = Model::parse("m.xta", MODEL.replace("x >= 3", "x > 3"), &[]).unwrap();
    assert_eq!(strict.verify("E<> A.b", &Options::default()).unwrap_err().status(), Status::Strict);
    let allowed = strict.verify("E<> A.b", &with(|options| options.allow_strict = true));
    assert_eq!(allowed.unwrap().verdict, Verdict::Satisfied);
}

#[test]
fn a_simulation_follows_its_seed_and_may_end_in_a_deadlock() {
    let symmetric = Model::parse("m.xta", SYMMETRIC, &[]).unwrap();
    let run = |seed| symmetric.simulate(30, &with(|it| it.seed = seed)).unwrap().trace.unwrap();
    assert!(run(1).steps.len() == 30 && run(1) == run(1) && run(1) != run(2));

    let answer = model().simulate(10, &Options::default()).unwrap();
    let trace = answer.trace.unwrap();
    assert_eq!((answer.verdict, trace.steps.len()), (Verdict::Satisfied, 1));
    assert_eq!(trace.ending, Ending::Deadlock);
    let holdup = &trace.holdups[0];
    let _: &Option<TraceEdge> = &holdup.reasons[0].edge;
    assert_eq!(holdup.at.to_string(), "A.b");
    assert_eq!(holdup.reasons[0].obstacle.to_string(), "no edge leaves this location");
}

#[test]
fn a_trace_can_be_taken_apart_and_built_by_hand() {
    let found = traced(&mut model(), "E<> A.b");
    let Trace { initial, steps, final_delay, ending, faulty_edges, holdups } = found.clone();
    let TraceState { time, locations, variables, clocks } = initial;
    let initial = TraceState { time, locations, variables, clocks };
    let TraceStep { delay, time, edges, locations, variables, resets } = steps[0].clone();
    let edges = edges.into_iter().map(|edge| {
        let TraceEdge { id, process, process_name, source, target, selected, sync } = edge;
        TraceEdge { id, process, process_name, source, target, selected, sync }
    });
    let step = TraceStep { delay, time, edges: edges.collect(), locations, variables, resets };
    let ending = match ending {
        Ending::Reached => Ending::Reached,
        Ending::Deadlock | Ending::EndlessWait | Ending::Fault(_) => panic!("it reaches its goal"),
        Ending::Loop { start, zeno } => Ending::Loop { start, zeno },
    };
    let built = Trace { initial, steps: vec![step], final_delay, ending, faulty_edges, holdups };
    assert_eq!(built, found);

    let mut state = built.initial.clone();
    state.take(&built.steps[0]);
    assert_eq!(built.states().last(), Some(state.clone()));
    assert_eq!((built.last_state(), built.duration()), (state.clone(), Fraction::new(6, 2)));
    state.wait(Fraction::new(1, 2));
    let time: Fraction = state.time;
    assert_eq!((time.numerator(), time.denominator(), time.to_f64()), (7, 2, 3.5));
    assert!(Fraction::ZERO.is_zero() && time.to_string() == "7/2");
}

#[test]
fn the_states_of_a_trace_show_a_stopped_clock() {
    let text = "clock t, used; process Job() { state held { used' == 0 && t <= 2 }, run, done;
        init held; trans held -> run { guard t >= 2; }, run -> done { guard used >= 1; }; } system Job;";
    let trace = traced_with_stopwatches(text);
    let last = trace.last_state();
    let [t, used] = [0, 1].map(|clock| last.clocks[clock].value.to_f64());
    assert_eq!(t - used, 2.0);
}

fn traced_with_stopwatches(text: &str) -> Trace {
    let options = with(|options| options.trace = Some(TraceKind::Some));
    let mut model = Model::parse("m.xta", text, &[]).unwrap();
    model.verify("E<> Job.done", &options).unwrap().trace.unwrap()
}
