//! Random runs of the reference semantics, and whether a certificate lists their states.

use fastrand::Rng;
use serde_json::{Value, json};
use timedart_network::{ConcreteState, Network, Semantics, Time};

use crate::claims::File;

const TICKS_PER_UNIT: Time = 3;

/// The initial state, and the state after each action of some runs.
pub(crate) fn entered_states(network: &Network, random: &mut Rng) -> Vec<ConcreteState> {
    let mut semantics = Semantics::new(network, TICKS_PER_UNIT);
    let mut entered = vec![semantics.initial()];
    for _ in 0..300 {
        let mut state = entered[random.usize(..entered.len())].clone();
        let ticks = random.choice([0, 0, 1, 2, 3, 3, 6, 9, 12]).unwrap();
        if semantics.may_delay(&state, ticks) == Ok(true) {
            state = semantics.delayed(&state, ticks);
        }
        for action in semantics.actions(&state).successors {
            if !entered.contains(&action.point) {
                entered.push(action.point);
            }
        }
    }
    entered
}

/// Whether a state with no rank has this one. It reads the lines as the manual defines them.
pub(crate) fn covers(file: &File, network: &Network, state: &ConcreteState) -> bool {
    let processes = network.processes.iter();
    let locations: Value = processes.map(|it| json!(it.current(&state.discrete).name)).collect();
    let values: Value = network.variables.iter().map(|it| it.field.get(&state.discrete)).collect();
    let ticks = |name: &Value| {
        let clock = network.clocks.iter().position(|clock| *name == clock.name);
        clock.map_or(0, |clock| state.clocks[clock])
    };
    let holds = |constraint: &Value| {
        let difference = ticks(&constraint[0]) - ticks(&constraint[1]);
        let bound = Time::from(constraint[3].as_i64().unwrap()) * TICKS_PER_UNIT;
        difference < bound || difference == bound && constraint[2] == "<="
    };
    file.states.iter().any(|line| {
        (&line["locations"], &line["values"], &line["rank"]) == (&locations, &values, &Value::Null)
            && line["zone"].as_array().unwrap().iter().all(holds)
    })
}
