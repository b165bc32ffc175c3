//! Windows of delay, the simulator's moves, and the delays that are found for a symbolic trace.

use fastrand::Rng;
use timedart_network::{
    CheckedRun, EdgeId, Fraction, MoveError, Network, Semantics, Simulation, TimingError,
};
use timedart_oracle::{Flavour, Loaded, RandomNetwork};

/// Each action of the initial state, as its edges and its window.
fn windows(text: &str) -> Vec<String> {
    let loaded = Loaded::new(text);
    let mut semantics = Semantics::new(loaded.network(), 1);
    let actions = semantics.timed_actions(&semantics.initial(), 100).into_iter();
    let each = actions.map(|action| {
        let edges: Vec<_> = action.edges.iter().map(|edge| edge.0).collect();
        format!("{edges:?} {}{}", action.window, if action.fault.is_some() { " fails" } else { "" })
    });
    each.collect()
}

fn delays(text: &str, actions: &[&[u32]]) -> Result<Vec<String>, TimingError> {
    let loaded = Loaded::new(text);
    let actions = actions.iter().map(|edges| edges.iter().copied().map(EdgeId).collect());
    let run = CheckedRun::with_earliest_delays(loaded.network(), actions.collect())?;
    Ok(run.steps(loaded.network()).map(|step| step.delay.length.to_string()).collect())
}

#[test]
fn a_window_ends_at_the_guard_and_at_both_invariants() {
    let text = "clock x; int[0, 1] n; process P() { state a { x <= 9 }, b { x < 4 }; init a; trans
        a -> a { guard x > 2; }, a -> b { guard x >= 1; }, a -> a { guard x == 5; assign n = 2; },
        a -> a { guard x > 9; }; } system P;";
    assert_eq!(windows(text), ["[1] [1, 4)", "[0] (2, 9]", "[2] [5, 5] fails"]);
}

#[test]
fn a_receiver_or_a_priority_cuts_a_hole_in_a_window() {
    let broadcast = "clock x; broadcast chan c;
        process P() { state a; init a; trans a -> a { sync c!; }; }
        process Q() { state a; init a; trans a -> a { guard x >= 2 && x <= 4; sync c?; }; }
        system P, Q;";
    assert_eq!(windows(broadcast), ["[0] [0, 2) or (4, ∞)", "[0, 1] [2, 4]"]);
    let priority = "clock x; process P() { state a; init a; trans a -> a { }; }
        process Q() { state a; init a; trans a -> a { guard x > 2 && x < 4; }; } system P < Q;";
    assert_eq!(windows(priority), ["[0] [0, 2] or [4, ∞)", "[1] (2, 4)"]);
}

#[test]
fn an_error_in_an_update_counts_only_at_the_highest_priority() {
    let text = |order| {
        format!(
            "int[0, 1] n; process Good() {{ state a; init a; trans a -> a {{ }}; }}
             process Bad() {{ state a; init a; trans a -> a {{ assign n = 2; }}; }} system {order};"
        )
    };
    assert_eq!(windows(&text("Bad < Good")), ["[1] [0, ∞)"]);
    assert_eq!(windows(&text("Good < Bad")), ["[1] [0, ∞) fails"]);
}

#[test]
fn an_action_is_delayed_for_the_sake_of_a_later_one() {
    let text = "clock x, y; process P() { state a, b, c; init a;
        trans a -> b { assign y = 0; }, b -> c { guard x >= 7 && y <= 3; }; } system P;";
    assert_eq!(delays(text, &[&[0], &[1]]).unwrap(), ["4", "3"]);
    assert_eq!(delays(text, &[&[0], &[0]]), Err(TimingError::Disabled(1)));
    let impossible = text.replace("x >= 7 && y <= 3", "x <= 2 && y >= 3");
    assert_eq!(delays(&impossible, &[&[0], &[1]]), Err(TimingError::NoDelays(1)));
}

#[test]
fn many_strict_delays_fit_in_one_unit() {
    let text = "clock x, y; process P() { state a { x < 1 }; init a;
        trans a -> a { guard y > 0; assign y = 0; }; } system P;";
    assert_eq!(delays(text, &[&[0][..]; 200]).unwrap(), ["1/256"; 200]);
}

#[test]
fn delays_that_are_too_fine_are_refused() {
    let loaded = Loaded::new("clock x; process P() { state a; init a; } system P;");
    let mut simulation = Simulation::new(loaded.network()).unwrap();
    let mut wait =
        |above, below| simulation.wait(loaded.network(), Fraction::new(above, below)).err();
    assert_eq!(wait(1, 1 << 90), None);
    assert_eq!(wait(1, 3), Some(MoveError::TimeOverflow));
    assert_eq!(wait(i128::MAX, 1), Some(MoveError::TimeOverflow));
}

/// Takes a random action, and checks on the way that each window holds exactly the delays after
/// which its action can be taken. Tells whether there was one.
fn random_move(network: &Network, simulation: &mut Simulation, rng: &mut Rng) -> bool {
    let actions = simulation.actions(network, usize::MAX);
    assert_eq!(actions.is_empty(), simulation.is_deadlock(network));
    let Some(action) = rng.choice(&actions) else { return false };
    let edges: Vec<_> = action.edges.iter().map(|edge| edge.id).collect();
    for _ in 0..4 {
        let delay = Fraction::new(rng.i128(0..16), rng.i128(1..4));
        let taken = simulation.clone().take(network, delay, edges.clone());
        assert_eq!(taken.is_ok(), action.window.contains(delay), "{delay} and {}", action.window);
    }
    let random = Fraction::new(rng.i128(0..9), 3);
    let delay = if action.window.contains(random) { random } else { action.window.earliest() };
    let before = simulation.state(network);
    let made = simulation.take(network, delay, edges).unwrap();
    simulation.back(network, 1);
    assert_eq!(simulation.state(network), before);
    assert_eq!(simulation.forward(network), Some(made));
    true
}

#[test]
fn random_simulations_replay_and_can_be_timed_again() {
    let mut steps = 0;
    for seed in 0..60 {
        let random = RandomNetwork::new(seed, Flavour::HiddenStrict);
        let (loaded, mut rng) = (Loaded::new(random.text()), Rng::with_seed(seed));
        let network = loaded.network();
        let mut simulation = Simulation::new(network).unwrap();
        while simulation.steps_taken() < 12 && random_move(network, &mut simulation, &mut rng) {}
        let run = simulation.checked_run(network);
        assert_eq!(run.last(), &simulation.state(network));
        // These assert that each zone holds the run.
        assert_eq!(run.stable_zones(network).len(), run.length() + 1);

        let actions = run.run().steps.iter().map(|step| step.edges.clone()).collect();
        let timed = CheckedRun::with_earliest_delays(network, actions)
            .unwrap_or_else(|error| panic!("{error}: {:?}\n{}", run.run(), random.text()));
        assert_eq!(timed.last().variables, run.last().variables);
        steps += run.length();
    }
    assert!(steps > 300, "{steps}");
}
