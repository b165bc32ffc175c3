//! Networks with stopwatches: nothing that a grid reaches is called absent, and every witness replays.

use fastrand::Rng;
use timedart_checker::{
    Answer, End, Engine, Extent, Failure, Options, Outcome, StopwatchUncertainty, Thresholds,
    TraceKind, Witness,
};
use timedart_network::{
    Cell, ClockId, Ending, Measure, Network, Quantity, Query, Run, Time, replay,
};
use timedart_oracle::{Grid, Loaded, RandomStopwatches};

use crate::{checker, seeds, settings};

pub(crate) const BUDGET: usize = 20_000;
/// The work for walks after zones have failed, which also bounds the search over polyhedra.
const SEEKING: u64 = 1 << 16;
pub(crate) const CEILING: Time = RandomStopwatches::LARGEST as Time + 1;

/// A random network with its grid, and one way to search it.
struct Case<'c, 'n> {
    network: &'n Network,
    grid: &'c mut Grid<'n>,
    ticks: Time,
    options: Options,
    note: String,
}

/// A job that is paused and resumed at uncertain times. The clock `z` always runs, and `x` and `y` take
/// turns, so `z` is a sum of the other two, which no zone can express.
fn preempted_job(rng: &mut Rng, shape: Shape) -> String {
    let is_strict = rng.bool();
    let location = |(number, name)| {
        let (runs, stopped) = if number % 2 == 0 { ("x", "y") } else { ("y", "x") };
        format!("{name} {{ {runs} <= {} && {stopped}' == 0 }}", rng.u8(2..=3))
    };
    let locations: Vec<_> = ["a", "b", "c", "d"].into_iter().enumerate().map(location).collect();
    let mut edges = vec!["a -> b", "b -> c", "c -> d", "d -> e", "b -> e"];
    if shape == Shape::Cyclic {
        edges.extend(["c -> b", "d -> a"]);
    }
    let edge = |ends| {
        let guard = if rng.bool() { random_bound(rng, is_strict) } else { "true".to_owned() };
        let reset = ["", "", "", "", "assign x = 0;", "assign y = 0;", "assign z = 0;"];
        format!("{ends} {{ guard {guard}; {} }}", reset[rng.usize(..reset.len())])
    };
    let edges: Vec<_> = edges.into_iter().map(edge).collect();
    format!(
        "clock x, y, z; process P() {{\n  state {}, e; urgent e; init a;\n  trans {};\n}}\nsystem P;\n",
        locations.join(", "),
        edges.join(",\n    ")
    )
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Acyclic,
    Cyclic,
}

fn random_bound(rng: &mut Rng, is_strict: bool) -> String {
    let relations = &["<=", ">=", "==", "<", ">"][..if is_strict { 5 } else { 3 }];
    let (clock, relation) =
        (["x", "y", "z"][rng.usize(..3)], relations[rng.usize(..relations.len())]);
    format!("{clock} {relation} {}", rng.u32(1..=RandomStopwatches::LARGEST))
}

/// A location of a preempted job, with a bound on each clock. Zones are often wrong about these.
fn three_bounds(rng: &mut Rng) -> String {
    let mut target = format!("P.{}", ["b", "c", "d", "e"][rng.usize(..4)]);
    let (parts, sum) =
        if rng.bool() { ([">=", ">"], ["<=", "<"]) } else { (["<=", "<"], [">=", ">"]) };
    for (clock, relations, values) in [("x", parts, 1..=2), ("y", parts, 1..=2), ("z", sum, 2..=3)]
    {
        target += &format!(" && {clock} {} {}", relations[rng.usize(..2)], rng.u8(values));
    }
    target
}

/// Calls `check` with each answer on preempted jobs that zones alone do not give. Insists that there are
/// many of those. Some stay open, mostly since polyhedra refute maximal paths but do not find them.
fn each_exact_answer(
    shape: Shape,
    usual: u64,
    formulas: impl Fn(&mut Rng) -> Vec<String>,
    check: impl Fn(&mut Case, &Query, &Answer),
) {
    let mut settled = 0;
    let mut open = 0;
    for seed in seeds(usual) {
        let mut rng = Rng::with_seed(seed);
        let text = preempted_job(&mut rng, shape);
        let formulas = formulas(&mut rng);
        let mut loaded = Loaded::new(&text);
        let queries: Vec<_> = formulas.iter().map(|formula| loaded.query(formula)).collect();
        let network = loaded.network();
        let mut grid = None;
        let options = |work| Options {
            engine: Engine::Zones,
            trace: Some(TraceKind::Some),
            thresholds: Thresholds { seeking: Some(work), ..Thresholds::default() },
            ..Options::default()
        };
        for (formula, query) in formulas.iter().zip(&queries) {
            let answer_with = |work| {
                checker(network, &options(work)).answers(std::slice::from_ref(query)).remove(0)
            };
            if answer_with(0).outcome.is_ok() {
                continue;
            }
            let answer = answer_with(SEEKING);
            let note = format!("seed {seed}: {formula}\n{text}{answer:?}");
            assert!(matches!(answer.outcome, Ok(_) | Err(Failure::Stopwatches(_))), "{note}");
            if answer.outcome.is_ok() {
                settled += 1
            } else {
                open += 1
            }
            let ticks = 4;
            let grid = grid.get_or_insert_with(|| {
                Grid::new(network, ticks, CEILING, BUDGET).expect("the grid is small")
            });
            check(
                &mut Case { network, grid, ticks, options: options(SEEKING), note },
                query,
                &answer,
            );
        }
    }
    println!("polyhedra settle {settled} queries, and leave {open} open");
    assert!(settled >= 10 && open <= 2 * settled, "{settled} settled, {open} open");
}

/// Calls `check` with each answer, and insists that the default search leaves few of them open.
fn each_answer(
    usual: u64,
    formulas: impl Fn(&mut RandomStopwatches) -> Vec<String>,
    check: impl Fn(&mut Case, &Query, &Answer),
) {
    let (mut asked, mut open) = (0, 0);
    for seed in seeds(usual) {
        let mut random = RandomStopwatches::new(seed);
        let (text, formulas) = (random.network(), formulas(&mut random));
        let mut loaded = Loaded::new(&text);
        let queries: Vec<_> = formulas.iter().map(|formula| loaded.query(formula)).collect();
        let (network, ticks) = (loaded.network(), if seed % 4 == 0 { 4 } else { 2 });
        let Some(mut grid) = Grid::new(network, ticks, CEILING, BUDGET) else { continue };
        for options in settings(network) {
            let seeking = if options.engine == Engine::Zones { SEEKING } else { 3_000 };
            let thresholds = Thresholds { seeking: Some(seeking), ..options.thresholds };
            let options = Options { trace: Some(TraceKind::Some), thresholds, ..options };
            let answers = checker(network, &options).answers(&queries);
            for ((formula, query), answer) in formulas.iter().zip(&queries).zip(answers) {
                let Options { engine, order, .. } = options;
                let note = format!(
                    "seed {seed}, {engine:?}, {order:?}, {thresholds:?}: {formula}\n{text}{answer:?}"
                );
                let is_excused = matches!(
                    answer.outcome,
                    Ok(_) | Err(Failure::Stopwatches(_) | Failure::Inexact(_))
                );
                assert!(is_excused, "{note}");
                if engine == Engine::Auto {
                    (asked, open) = (asked + 1, open + u64::from(answer.outcome.is_err()));
                }
                check(
                    &mut Case { network, grid: &mut grid, ticks, options: options.clone(), note },
                    query,
                    &answer,
                );
            }
        }
    }
    println!("{open} of {asked} answers are open");
    assert!(asked > usual && open < asked / 4, "{open} of {asked} answers are open");
}

fn measured_clock(network: &Network, quantity: &Quantity) -> ClockId {
    let Quantity::Clock(place) = quantity else { unreachable!() };
    let Cell::Clock(clock) = network.memory.cell(place.address().unwrap()) else { unreachable!() };
    clock
}

impl Case<'_, '_> {
    fn replayed<'a>(&self, answer: &'a Answer) -> &'a Witness {
        let Some(Ok(witness)) = &answer.witness else { panic!("no run, {}", self.note) };
        let trace = replay(self.network, &witness.run, &witness.claim)
            .unwrap_or_else(|error| panic!("{error}, {}", self.note));
        let checked =
            timedart_network::CheckedRun::new(self.network, witness.run.clone(), &witness.claim);
        assert_eq!(&trace.last_state(), checked.unwrap().last(), "{}", self.note);
        witness
    }
}

#[test]
fn what_a_grid_reaches_is_never_called_unreachable() {
    let formulas = |random: &mut RandomStopwatches| {
        let deadlock = format!("deadlock && {}", random.timed());
        let targets =
            [random.untimed(), random.timed(), random.timed(), "deadlock".to_owned(), deadlock];
        targets.map(|target| format!("E<> {target}")).into()
    };
    each_answer(60, formulas, |case, query, answer| {
        let Query::Possibly(target) = query else { unreachable!() };
        match answer.outcome {
            Ok(Outcome::Satisfied) => _ = case.replayed(answer),
            Ok(_) => assert!(case.grid.satisfying(target).is_empty(), "{}", case.note),
            Err(_) => {}
        }
    });
}

#[test]
fn a_maximal_path_on_a_grid_is_never_denied_and_loops_repeat() {
    let formulas = |random: &mut RandomStopwatches| {
        vec![
            format!("E[] !({})", random.untimed()),
            format!("{} --> {}", random.untimed(), random.untimed()),
        ]
    };
    each_answer(60, formulas, |case, query, answer| {
        let (is_on_grid, with_path) = match query {
            Query::PotentiallyAlways(stays) => (case.grid.stays(None, stays), Outcome::Satisfied),
            Query::LeadsTo(trigger, goal) => {
                (case.grid.stays(Some(trigger), &goal.negated()), Outcome::Violated)
            }
            _ => unreachable!(),
        };
        match &answer.outcome {
            Ok(outcome) if *outcome == with_path => {
                let Witness { run, claim } = case.replayed(answer);
                if let Ending::Loop { start, .. } = run.ending
                    && !is_on_grid
                {
                    let steps =
                        [run.steps.clone(), vec![run.steps[start..].to_vec(); 8].concat()].concat();
                    assert!(
                        replay(case.network, &Run { steps, ..run.clone() }, claim).is_ok(),
                        "{}",
                        case.note
                    );
                }
            }
            Ok(_) => assert!(!is_on_grid, "{}", case.note),
            Err(_) => {}
        }
    });
}

#[test]
fn no_value_on_a_grid_passes_a_proved_bound() {
    let formulas = |random: &mut RandomStopwatches| {
        let (when, clock) = (random.untimed(), random.clock());
        vec![format!("inf{{{when}}}: {clock}"), format!("sup{{{when} && {clock} <= 3}}: {clock}")]
    };
    each_answer(40, formulas, |case, query, answer| {
        let Query::Measure(measure, when, list) = query else { unreachable!() };
        let clock = measured_clock(case.network, &list[0].quantity);
        let proved = match &answer.outcome {
            Ok(Outcome::Measured(extents)) => &extents[0],
            Err(Failure::Stopwatches(StopwatchUncertainty::Extremes(brackets))) => {
                &brackets[0].proved
            }
            _ => return,
        };
        for point in case.grid.satisfying(when) {
            let Extent::Bound(End { value, strict }) = *proved else { panic!("{}", case.note) };
            let (value, bound) = (point.clocks[clock.index()], Time::from(value) * case.ticks);
            let room = if *measure == Measure::Sup { bound - value } else { value - bound };
            assert!(room >= strict.into() || value == CEILING * case.ticks, "{}", case.note);
        }
    });
}

#[test]
fn a_complete_count_has_every_location_on_a_grid() {
    each_answer(
        60,
        |_| vec!["E<> true".to_owned()],
        |case, _, _| {
            let Answer { outcome, statistics, .. } = checker(case.network, &case.options).explore();
            let on_grid = case.grid.locations() as u64;
            match outcome {
                Ok(_) if case.network.has_stopwatches() => assert_eq!(
                    (statistics.complete, statistics.locations),
                    (true, on_grid),
                    "{}",
                    case.note
                ),
                Err(Failure::Stopwatches(StopwatchUncertainty::Locations(range))) => {
                    assert!(range.contains(&on_grid), "{}", case.note)
                }
                _ => {}
            }
        },
    );
}

#[test]
fn polyhedra_refute_only_what_no_grid_reaches() {
    for shape in [Shape::Acyclic, Shape::Cyclic] {
        let formulas = |rng: &mut Rng| {
            let mut targets: Vec<_> = (0..6).map(|_| three_bounds(rng)).collect();
            targets.push(format!("deadlock && {}", three_bounds(rng)));
            targets.push(format!("({}) || ({})", three_bounds(rng), three_bounds(rng)));
            targets.iter().map(|target| format!("E<> {target}")).collect()
        };
        each_exact_answer(shape, 60, formulas, |case, query, answer| {
            let Query::Possibly(target) = query else { unreachable!() };
            match answer.outcome {
                Ok(Outcome::Satisfied) => _ = case.replayed(answer),
                Ok(_) => {
                    assert!(case.grid.satisfying(target).is_empty(), "{}", case.note);
                }
                Err(_) => assert!(shape == Shape::Cyclic, "{}", case.note),
            }
        });
    }
}

#[test]
fn an_exact_extremum_is_within_a_unit_of_that_of_a_grid() {
    let formulas = |rng: &mut Rng| {
        let parts = format!("x >= {} && y >= {}", rng.u8(0..=1), rng.u8(1..=2));
        vec![
            format!("inf{{P.e && {parts} && z <= 3}}: z"),
            format!("sup{{P.d && y >= {} && z <= 3}}: x", rng.u8(1..=2)),
        ]
    };
    each_exact_answer(Shape::Cyclic, 60, formulas, |case, query, answer| {
        let Query::Measure(measure, when, list) = query else { unreachable!() };
        let Ok(Outcome::Measured(extents)) = &answer.outcome else { return };
        let clock = measured_clock(case.network, &list[0].quantity);
        let values = case.grid.satisfying(when).into_iter().map(|it| it.clocks[clock.index()]);
        let on_grid = if *measure == Measure::Sup { values.max() } else { values.min() };
        match (&extents[0], on_grid) {
            (Extent::Bound(End { value, .. }), Some(on_grid)) => {
                let bound = Time::from(*value) * case.ticks;
                let room = if *measure == Measure::Sup { bound - on_grid } else { on_grid - bound };
                assert!((0..case.ticks).contains(&room), "{on_grid} on the grid, {}", case.note);
            }
            // The runs may all lie between the points of the grid.
            (_, None) => {}
            (_, Some(_)) => panic!("{}", case.note),
        }
    });
}

#[test]
fn polyhedra_deny_no_maximal_path_of_a_grid() {
    for shape in [Shape::Acyclic, Shape::Cyclic] {
        let formulas = |rng: &mut Rng| {
            let mut formulas = vec!["E[] !P.e".to_owned()];
            formulas.extend((0..4).map(|_| format!("{} --> P.e", three_bounds(rng))));
            // No time passes in `e`, so a grid is exact about a bound that matters only there.
            formulas.extend((0..2).map(|_| format!("P.b --> P.e && {}", random_bound(rng, true))));
            formulas
        };
        each_exact_answer(shape, 60, formulas, |case, query, answer| {
            let (is_on_grid, without_path) = match query {
                Query::PotentiallyAlways(stays) => {
                    (case.grid.stays(None, stays), Outcome::Violated)
                }
                Query::LeadsTo(trigger, goal) => {
                    (case.grid.stays(Some(trigger), &goal.negated()), Outcome::Satisfied)
                }
                _ => unreachable!(),
            };
            if answer.outcome == Ok(without_path) {
                assert!(!is_on_grid, "{}", case.note);
            } else if answer.outcome.is_ok() {
                case.replayed(answer);
            }
        });
    }
}
