//! Which strategies a search runs. The plan is a pure function of the settings, the model, the open
//! goals and what the search has learnt so far, and it is made anew before each slice of work.
//!
//! To add a strategy, give it a [`StrategyKind`], say here which goals it serves and when it joins,
//! and build it in [`start`](super::start).

use timedart_product::{BoundsPrecision, ClosednessProof};

use super::scheduler::WorkShare;
use crate::goal::{Goal, Objective};
use crate::job::{AllowedStrategies, SearchSettings};
use crate::options::Engine;
use crate::space::Representation;

/// A strategy that the plan says should run, with the representation of clock values that it is to
/// use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct PlannedStrategy {
    pub(super) kind: StrategyKind,
    pub(super) clocks: EngineChoice,
}

/// The search algorithms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StrategyKind {
    /// The passed-waiting loop over all reachable states.
    Exhaustive,
    /// Exhaustive search by Algorithm 1 or 2 of the time-darts paper, with none of timedart's
    /// optimisations.
    Paper,
    /// Depth-first search for a maximal path.
    Liveness,
    /// The search for a cycle in which time passes and a clock is not reset, which shows that the
    /// clock is unbounded.
    ClockGrowth,
    /// Exhaustive search that ends by building the flat automaton.
    Flattening,
    /// Exhaustive search that records which parts of the model occur.
    Coverage,
    /// Exact search of a model with stopwatches, over convex polyhedra.
    Polyhedra,
    /// One random run for the user to read, as the command `simulate` gives.
    Simulation,
    /// Exhaustive search of an over-approximation, with one zone for each discrete state.
    Hulls,
    RandomWalks,
    /// Best-first search.
    Guided,
}

/// How a strategy holds clock values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EngineChoice {
    Only(Representation),
    /// Darts, until they turn out inexact or too many. The strategy then restarts on zones.
    DartsThenZones(ClosednessProof),
    /// Darts first. If it is unclear whether darts or zones will do better, both searches run by
    /// turns.
    DartsBesideZones(ClosednessProof),
}

/// What the plan needs to know about the model.
#[derive(Clone, Copy, Debug)]
pub(super) struct ModelFeatures {
    pub(super) closed: Option<ClosednessProof>,
    pub(super) has_stopwatches: bool,
}

/// What the plan needs to know about a goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum GoalKind {
    /// The goal asks whether some reachable state satisfies a condition.
    Reachability,
    /// The goal asks for something that needs a visit to every reachable state, such as a supremum.
    AllStates,
    /// The goal asks for a maximal path that stays within a condition, and the condition has no
    /// clock constraints.
    UntimedLiveness,
    /// The goal asks for a maximal path that stays within a condition, and the condition or the
    /// trigger has clock constraints.
    TimedLiveness,
    ClockGrowth,
    Flattening,
    Coverage,
    Simulation,
}

/// The facts about a search's progress so far that decide which strategies it runs.
#[derive(Clone, Debug, Default)]
pub(super) struct PlanningHistory {
    /// Whether the search has done so much work that side strategies are worth setting up.
    pub(super) is_large: bool,
    /// Whether the search stores many symbolic states for each discrete state even with all
    /// reductions, so that the convex-hull over-approximation is worth trying.
    pub(super) states_pile_up: bool,
    /// The strategies that have switched to zones, because darts were inexact or too many.
    pub(super) on_zones: Vec<StrategyKind>,
    /// The strategies that have given up.
    pub(super) dropped: Vec<StrategyKind>,
}

/// The strategies to run for some open goals, each with its share of the work.
pub(super) fn plan(
    settings: &SearchSettings,
    model: ModelFeatures,
    goals: &[GoalKind],
    history: &PlanningHistory,
) -> Vec<(PlannedStrategy, WorkShare)> {
    let Some(&first_goal) = goals.first() else { return Vec::new() };
    let main = (main_strategy(settings.engine, first_goal), WorkShare::Main);
    let walks = (StrategyKind::RandomWalks, WorkShare::Side);
    let guided = (StrategyKind::Guided, WorkShare::Side);
    let mut chosen = match settings.strategies {
        AllowedStrategies::All if history.is_large => vec![main, walks, guided],
        AllowedStrategies::All | AllowedStrategies::Exhaustive => vec![main],
        AllowedStrategies::RandomWalks => vec![walks],
        AllowedStrategies::Guided => vec![guided],
        AllowedStrategies::Falsifiers => vec![walks, guided],
        AllowedStrategies::Polyhedra => vec![(StrategyKind::Polyhedra, WorkShare::Main)],
    };
    if history.states_pile_up && hulls_apply(settings, goals) {
        // Tests force the strategies of large searches on small models, which exhaustive search
        // would finish before the hulls had a turn. So in that case the hulls run first, and the
        // tests check their answers.
        let share =
            if settings.thresholds.are_forced() { WorkShare::First } else { WorkShare::Side };
        chosen.push((StrategyKind::Hulls, share));
    }

    chosen.retain(|(kind, _)| {
        !history.dropped.contains(kind) && goals.iter().any(|&goal| kind.serves(goal))
    });
    let with_clocks = |(kind, share)| {
        let clocks = clock_choice(kind, settings.engine, model, history);
        (PlannedStrategy { kind, clocks }, share)
    };
    chosen.into_iter().map(with_clocks).collect()
}

/// The main strategy for a goal, which can both find a run and prove that there is none. Goals
/// share a job only if exhaustive search serves them all, so any one of a job's goals determines
/// it.
fn main_strategy(engine: Engine, goal: GoalKind) -> StrategyKind {
    match goal {
        GoalKind::Reachability | GoalKind::AllStates if engine.is_paper_algorithm() => {
            StrategyKind::Paper
        }
        GoalKind::Reachability | GoalKind::AllStates => StrategyKind::Exhaustive,
        GoalKind::UntimedLiveness | GoalKind::TimedLiveness => StrategyKind::Liveness,
        GoalKind::ClockGrowth => StrategyKind::ClockGrowth,
        GoalKind::Flattening => StrategyKind::Flattening,
        GoalKind::Coverage => StrategyKind::Coverage,
        GoalKind::Simulation => StrategyKind::Simulation,
    }
}

/// Hulls can only prove that states are unreachable. Once a search has needed the bounds that preserve
/// deadlocks, they are too coarse to be worth trying.
fn hulls_apply(settings: &SearchSettings, goals: &[GoalKind]) -> bool {
    settings.strategies == AllowedStrategies::All
        && settings.precision == BoundsPrecision::Reachability
        && goals.iter().all(|&goal| goal == GoalKind::Reachability)
}

fn clock_choice(
    kind: StrategyKind,
    engine: Engine,
    model: ModelFeatures,
    history: &PlanningHistory,
) -> EngineChoice {
    let zones = EngineChoice::Only(Representation::Zones);
    match engine {
        Engine::Points(closed) | Engine::PaperPoints(closed) => {
            EngineChoice::Only(Representation::Points(closed))
        }
        Engine::Darts(closed) | Engine::PaperDarts(closed) => {
            EngineChoice::Only(Representation::Darts(closed))
        }
        Engine::Zones => zones,
        Engine::Auto => match (kind, model.closed) {
            (_, None) => zones,
            _ if history.on_zones.contains(&kind) => zones,
            // The search of hulls needs zones. Walks hold concrete clock values of their own, in dense
            // time, and so need no darts either.
            (StrategyKind::Hulls | StrategyKind::RandomWalks | StrategyKind::Simulation, _) => {
                zones
            }
            (StrategyKind::Guided, Some(closed)) => EngineChoice::DartsThenZones(closed),
            // With stopwatches, integer time can find a run but cannot prove that there is none.
            _ if model.has_stopwatches => zones,
            (_, Some(closed)) => EngineChoice::DartsBesideZones(closed),
        },
    }
}

impl StrategyKind {
    /// Whether a strategy of this kind can help to settle a goal of the given kind.
    pub(super) fn serves(self, goal: GoalKind) -> bool {
        match self {
            StrategyKind::Exhaustive | StrategyKind::Paper => {
                matches!(goal, GoalKind::Reachability | GoalKind::AllStates)
            }
            StrategyKind::Liveness => {
                matches!(goal, GoalKind::UntimedLiveness | GoalKind::TimedLiveness)
            }
            StrategyKind::Polyhedra => matches!(
                goal,
                GoalKind::Reachability | GoalKind::UntimedLiveness | GoalKind::TimedLiveness
            ),
            StrategyKind::ClockGrowth => goal == GoalKind::ClockGrowth,
            StrategyKind::Flattening => goal == GoalKind::Flattening,
            StrategyKind::Coverage => goal == GoalKind::Coverage,
            StrategyKind::Simulation => goal == GoalKind::Simulation,
            StrategyKind::Hulls | StrategyKind::Guided => goal == GoalKind::Reachability,
            StrategyKind::RandomWalks => {
                matches!(goal, GoalKind::Reachability | GoalKind::UntimedLiveness)
            }
        }
    }

    /// Whether the strategy applies the state-space reductions. They would only slow down a
    /// strategy that follows single runs, and are not implemented for polyhedra.
    pub(super) fn uses_reductions(self) -> bool {
        !matches!(
            self,
            StrategyKind::RandomWalks
                | StrategyKind::Guided
                | StrategyKind::Simulation
                | StrategyKind::Polyhedra
        )
    }

    /// Whether the strategy may visit states that the model cannot reach.
    pub(super) fn over_approximates(self) -> bool {
        self == StrategyKind::Hulls
    }
}

impl GoalKind {
    pub(super) fn of(goal: &Goal) -> GoalKind {
        match goal.objective {
            Objective::Reach => GoalKind::Reachability,
            Objective::Values(_)
            | Objective::Extreme(..)
            | Objective::Intervals(_)
            | Objective::Fault => GoalKind::AllStates,
            Objective::MaximalPath(_) if goal.is_timed() => GoalKind::TimedLiveness,
            Objective::MaximalPath(_) => GoalKind::UntimedLiveness,
            Objective::Growth(..) => GoalKind::ClockGrowth,
            Objective::Flatten(..) => GoalKind::Flattening,
            Objective::Cover(_) => GoalKind::Coverage,
            Objective::Simulate(_) => GoalKind::Simulation,
        }
    }
}

#[cfg(test)]
mod tests {
    use timedart_network::Network;
    use timedart_product::Automaton;

    use super::GoalKind::{AllStates, Reachability, TimedLiveness, UntimedLiveness};
    use super::StrategyKind::{Exhaustive, Guided, Hulls, Liveness, RandomWalks};
    use super::*;
    use crate::options::{Options, Search};

    fn closed_model() -> ModelFeatures {
        let closed = Automaton::new(&Network::default()).closed();
        ModelFeatures { closed, has_stopwatches: false }
    }

    fn kinds(
        options: &Options,
        goals: &[GoalKind],
        history: &PlanningHistory,
    ) -> Vec<StrategyKind> {
        let planned = plan(&SearchSettings::new(options), closed_model(), goals, history);
        planned.into_iter().map(|(strategy, _)| strategy.kind).collect()
    }

    fn large() -> PlanningHistory {
        PlanningHistory { is_large: true, states_pile_up: true, ..PlanningHistory::default() }
    }

    #[test]
    fn side_strategies_join_a_large_search_for_the_goals_that_they_serve() {
        let options = Options::default();
        assert_eq!(kinds(&options, &[Reachability], &PlanningHistory::default()), [Exhaustive]);
        let all = [Exhaustive, RandomWalks, Guided, Hulls];
        assert_eq!(kinds(&options, &[Reachability], &large()), all);
        assert_eq!(kinds(&options, &[Reachability, AllStates], &large()), all[..3]);
        assert_eq!(kinds(&options, &[AllStates], &large()), [Exhaustive]);
        assert_eq!(kinds(&options, &[UntimedLiveness], &large()), [Liveness, RandomWalks]);
        assert_eq!(kinds(&options, &[TimedLiveness], &large()), [Liveness]);
    }

    #[test]
    fn a_named_engine_or_strategy_runs_alone() {
        let zones = Options { engine: Engine::Zones, ..Options::default() };
        assert_eq!(kinds(&zones, &[Reachability], &large()), [Exhaustive]);
        let guided = Options { search: Search::Guided, ..Options::default() };
        assert_eq!(kinds(&guided, &[Reachability], &large()), [Guided]);
        assert_eq!(kinds(&guided, &[AllStates], &large()), []);
    }

    #[test]
    fn a_strategy_that_has_given_up_is_left_out() {
        let history = PlanningHistory { dropped: vec![Exhaustive, Hulls], ..large() };
        assert_eq!(kinds(&Options::default(), &[Reachability], &history), [RandomWalks, Guided]);
    }

    #[test]
    fn darts_come_first_unless_the_model_or_the_history_rules_them_out() {
        let choice = |model, history| clock_choice(Exhaustive, Engine::Auto, model, &history);
        let (model, zones) = (closed_model(), EngineChoice::Only(Representation::Zones));
        assert!(matches!(choice(model, large()), EngineChoice::DartsBesideZones(_)));
        assert_eq!(choice(ModelFeatures { closed: None, ..model }, large()), zones);
        assert_eq!(choice(ModelFeatures { has_stopwatches: true, ..model }, large()), zones);
        assert_eq!(choice(model, PlanningHistory { on_zones: vec![Exhaustive], ..large() }), zones);
    }
}
