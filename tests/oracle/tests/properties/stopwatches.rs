//! Networks with stopwatches: nothing that a grid reaches is called absent, and every witness replays.

use timedart_checker::{
    Answer, End, Engine, Extent, Failure, Options, Outcome, Thresholds, TraceKind, Unsettled,
    Witness,
};
use timedart_network::{Cell, Ending, Measure, Network, Quantity, Query, Run, Time, replay};
use timedart_oracle::{Grid, Loaded, RandomStopwatches};

use crate::{checker, seeds, settings};

const BUDGET: usize = 20_000;
const CEILING: Time = RandomStopwatches::LARGEST as Time + 1;

/// A random network with its grid, and one way to search it.
struct Case<'c, 'n> {
    network: &'n Network,
    grid: &'c mut Grid<'n>,
    ticks: Time,
    options: Options,
    note: String,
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
            let thresholds = Thresholds { seeking: Some(3_000), ..options.thresholds };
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
        let Quantity::Clock(place) = &list[0].quantity else { unreachable!() };
        let Cell::Clock(clock) = case.network.memory.cell(place.address().unwrap()) else {
            unreachable!()
        };
        let proved = match &answer.outcome {
            Ok(Outcome::Measured(extents)) => &extents[0],
            Err(Failure::Stopwatches(Unsettled::Extremes(brackets))) => &brackets[0].proved,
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
                Err(Failure::Stopwatches(Unsettled::Locations(range))) => {
                    assert!(range.contains(&on_grid), "{}", case.note)
                }
                _ => {}
            }
        },
    );
}
