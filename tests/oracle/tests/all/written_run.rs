//! Runs written as text: `1.5 P:a>b Q:a>b; 2` waits, takes two edges together, and waits again.

use timedart_network::{EdgeId, Ending, Network, Run, RunStep, Time};

const TICKS: u8 = 4;

pub(crate) fn run(network: &Network, text: &str, ending: Ending) -> Run {
    let mut steps: Vec<_> = text.split(';').map(|text| step(network, text)).collect();
    let final_delay = steps.pop_if(|step| step.edges.is_empty()).map_or(0, |step| step.delay);
    Run { ticks_per_unit: TICKS.into(), steps, final_delay, ending }
}

pub(crate) fn edge(network: &Network, text: &str) -> EdgeId {
    let position = network.edges.iter().position(|edge| {
        let (source, target) = (&network.source(edge).name, &network.target(edge).name);
        text == format!("{}:{source}>{target}", network.process(edge.process).name)
    });
    EdgeId::new(position.unwrap_or_else(|| panic!("no edge {text}")))
}

fn step(network: &Network, text: &str) -> RunStep {
    let mut words = text.split_whitespace();
    let delay: f64 = words.next().unwrap().parse().unwrap();
    let edges = words.map(|word| edge(network, word)).collect();
    RunStep { delay: (delay * f64::from(TICKS)) as Time, edges }
}
