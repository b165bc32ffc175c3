//! Runs a search to its end: chooses the engine, shares the time, and restarts when it must.

use std::num::NonZeroUsize;

use timedart_network::Condition;
use timedart_product::{Automaton, Bounds, Constraint, PerLocation, Precision};

use super::{Doubt, Search, Shared, Trail, Watch};
use crate::budget::{Budget, Flow, Stop};
use crate::space::Kind;
use crate::trace::Path;
use crate::{Engine, Failure, Limit, Options, Order, Reductions, Statistics};

/// The work that is done between two looks at how the engines fare: small at first, so that a
/// wrong start costs little.
const FIRST_SLICE: u64 = 128;
const LONGEST_SLICE: u64 = 1 << 20;

/// The work after which a search counts as large, and is worth starting threads for.
const LARGE: u64 = 1 << 16;

/// Each hidden bit may double the automaton, and one that a variable decides costs a restart.
const MOST_HIDDEN_BITS: usize = 1024;

/// A search to be run.
pub(crate) struct Job<'j> {
    pub(crate) engine: Engine,
    pub(crate) order: Order,
    pub(crate) threads: Option<NonZeroUsize>,
    pub(crate) trail: Trail,
    pub(crate) precision: Precision,
    /// What the observers will test, so that the clock bounds keep it.
    pub(crate) conditions: Vec<&'j Condition>,
    pub(crate) constraints: Vec<Constraint>,
}

/// How a search ended.
pub(crate) struct Searched {
    /// Nothing, if it ran out of states or an observer was content.
    pub(crate) failure: Option<Failure>,
    /// The way to a fault, if it kept a trail.
    pub(crate) path: Option<Path>,
    pub(crate) statistics: Statistics,
}

impl Searched {
    /// Whether finding nothing is proof, given an observer's own doubt.
    pub(crate) fn conclusive(&self, doubt: &Doubt) -> Result<(), Failure> {
        self.failure
            .clone()
            .or(doubt.get().map(|reason| Failure::Inexact(reason)))
            .map_or(Ok(()), Err)
    }
}

impl<'j> Job<'j> {
    /// A search for a verdict, as the user's options have it.
    pub(crate) fn new(options: &Options, conditions: Vec<&'j Condition>) -> Self {
        let precision = match options.engine {
            Engine::Points(_, Reductions::None) | Engine::Darts(_, Reductions::None) => {
                Precision::Global
            }
            _ => Precision::Reachability,
        };
        let Options { engine, order, threads, .. } = *options;
        Job {
            engine,
            order,
            threads,
            trail: Trail::None,
            precision,
            conditions,
            constraints: Vec::new(),
        }
    }

    /// The same on one thread, for an observer that searches on its own.
    pub(crate) fn alone(self) -> Self {
        Job { threads: Some(NonZeroUsize::MIN), ..self }
    }

    /// The same for a path. Any engine's path will do, so the quickest is used.
    pub(crate) fn tracing(self, trail: Trail) -> Self {
        let order = if trail == Trail::Shortest { Order::BreadthFirst } else { self.order };
        let engine = if self.engine == Engine::Zones { Engine::Zones } else { Engine::Auto };
        Job {
            engine,
            order,
            trail,
            precision: self.precision.min(Precision::Bisimulation),
            ..self.alone()
        }
    }

    /// The same with bounds that keep deadlocks.
    pub(crate) fn precise(self) -> Self {
        Job { precision: self.precision.max(Precision::Bisimulation), ..self }
    }

    pub(crate) fn bounds(&self, automaton: &Automaton) -> Bounds {
        Bounds::new(automaton, self.precision, &self.conditions, &self.constraints)
    }
}

/// Searches until the states run out, an observer is content, or something fails.
pub(crate) fn search<'w>(
    automaton: &mut Automaton,
    options: &Options,
    budget: &Budget,
    mut job: Job,
    watch: &'w Watch<'w>,
) -> Searched {
    loop {
        let bounds = job.bounds(automaton);
        let (flow, statistics) =
            Race { automaton, bounds: &bounds, job: &job, options, budget }.run(watch);
        let (failure, path) = match flow.err().map(|stop| *stop) {
            None | Some(Stop::Done) => (None, None),
            Some(Stop::Failed(failure, path)) => (Some(failure), path),
            Some(Stop::Refine(_)) if automaton.hidden_bits() >= MOST_HIDDEN_BITS => {
                (Some(Failure::Limit(Limit::Size("clock differences", MOST_HIDDEN_BITS))), None)
            }
            Some(Stop::Refine(refinement)) => {
                automaton.refine(refinement);
                continue;
            }
            Some(Stop::Imprecise) => {
                job = job.precise();
                continue;
            }
            Some(Stop::Unsuited) => {
                job.engine = Engine::Zones;
                continue;
            }
        };
        if failure == Some(Failure::Limit(Limit::Memory)) {
            automaton.forget_locations();
        }
        return Searched { failure, path, statistics };
    }
}

/// One attempt at a job, by one engine or by darts and zones in turns.
struct Race<'r> {
    automaton: &'r Automaton<'r>,
    bounds: &'r Bounds,
    job: &'r Job<'r>,
    options: &'r Options,
    budget: &'r Budget,
}

impl<'r> Race<'r> {
    fn shared(&self, kind: Kind, replaceable: bool) -> Shared<'r> {
        Shared {
            automaton: self.automaton,
            bounds: self.bounds,
            kind,
            replaceable,
            order: self.job.order,
            trail: self.job.trail,
            buckets: PerLocation::new(1),
            queue: Default::default(),
            doubt: Doubt::new(),
        }
    }

    fn run<'w>(&self, watch: &'w Watch<'w>) -> (Flow, Statistics) {
        let (first, second) = match (self.job.engine, self.automaton.closed()) {
            (Engine::Points(closed, _), _) => (Kind::Points(closed), None),
            (Engine::Darts(closed, reductions), _) => (Kind::Darts(closed, reductions), None),
            (Engine::Auto, Some(closed)) => {
                (Kind::Darts(closed, Reductions::All), Some(Kind::Zones))
            }
            (Engine::Auto | Engine::Zones, _) => (Kind::Zones, None),
        };
        let watch = || watch();
        let (first, second) =
            (self.shared(first, second.is_some()), second.map(|kind| self.shared(kind, false)));
        let mut first = Search::new(&first, &watch);
        let mut second = second.as_ref().map(|shared| Search::new(shared, &watch));
        loop {
            let (search, rival) = match &mut second {
                Some(zones) if zones_are_next(first.shared, zones.shared) => (zones, Some(&first)),
                second => (&mut first, second.as_ref()),
            };
            let held = rival.map_or(0, |rival| {
                rival.shared.bytes(&rival.shared.queue.tally()) - self.automaton.bytes()
            });
            match self.slice(search, &self.budget.less(held)) {
                Ok(false) => {}
                Ok(true) => return self.finish(search.shared),
                Err(stop) if matches!(*stop, Stop::Failed(Failure::InitialInvariant, _)) => {
                    // There are no states, so all of them have been searched.
                    return (
                        Err(stop),
                        Statistics { complete: true, ..self.statistics(search.shared) },
                    );
                }
                Err(stop) => {
                    return (
                        Err(self.last_word(search, stop, held)),
                        self.statistics(search.shared),
                    );
                }
            }
        }
    }

    fn slice(&self, search: &mut Search, budget: &Budget) -> Flow<bool> {
        let done = search.shared.queue.tally().work();
        let threads = if done < LARGE {
            1
        } else {
            self.job.threads.or_else(cores).map_or(1, NonZeroUsize::get)
        };
        let exhausted =
            search.advance((done / 2).clamp(FIRST_SLICE, LONGEST_SLICE), threads, budget)?;
        if let Some(progress) = self.options.progress.as_ref().filter(|_| done >= LARGE) {
            progress(&self.statistics(search.shared));
        }
        Ok(exhausted)
    }

    /// What a stop comes to, once the other ways out have been tried.
    fn last_word(&self, search: &mut Search, stop: Box<Stop>, held: usize) -> Box<Stop> {
        match *stop {
            Stop::Failed(Failure::Fault(_), None) => match search.observe_waiting(self.budget) {
                Some(other) if !matches!(*other, Stop::Failed(..)) => other,
                _ => stop,
            },
            // Zones may yet fit, in the memory that darts take.
            Stop::Failed(Failure::Limit(Limit::Memory), _)
                if self.darts_hog(search.shared, held) =>
            {
                Box::new(Stop::Unsuited)
            }
            _ => stop,
        }
    }

    fn darts_hog(&self, shared: &Shared, held: usize) -> bool {
        let tally = shared.queue.tally();
        if shared.replaceable {
            tally.stored > 2 * tally.locations as i64
        } else {
            held > shared.bytes(&tally) / 4
        }
    }

    fn finish(&self, shared: &Shared) -> (Flow, Statistics) {
        let flow = shared.doubt.get().map_or(Ok(()), |reason| Err(Failure::Inexact(reason).into()));
        let statistics = Statistics { complete: flow.is_ok(), ..self.statistics(shared) };
        if self.automaton.hidden_bits() == 0 {
            return (flow, statistics);
        }
        (
            flow,
            Statistics {
                locations: self.automaton.count_states(shared.reached()) as u64,
                ..statistics
            },
        )
    }

    fn statistics(&self, shared: &Shared) -> Statistics {
        shared.statistics(&shared.queue.tally(), self.budget)
    }
}

/// Darts run until resets fan out or darts pile up at a location. Zones then run until they pile up
/// too, and from there on the two share the time, since either may win.
fn zones_are_next(darts: &Shared, zones: &Shared) -> bool {
    let (darts, zones) = (darts.queue.tally(), zones.queue.tally());
    if darts.fans_out() {
        return !zones.piles_up() || zones.work() <= darts.work();
    }
    // With no fan a zone is no larger than a dart, and can only win by covering more.
    let crowded = darts.stored > 64 * darts.locations as i64;
    crowded && zones.work() * if zones.piles_up() { 8 } else { 2 } <= darts.work()
}

fn cores() -> Option<NonZeroUsize> {
    std::thread::available_parallelism().ok()
}
