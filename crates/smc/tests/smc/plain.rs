//! A slow simulator that follows the manual step by step, for clocks with constant rates.
//!
//! It uses the reference evaluator, caches nothing, and lets every process draw again at every step.
//! Where the engine solves for windows, this tries a condition at each time when it could change.

use timedart_network::{
    Atom, Condition, Direction, Edge, Expr, Location, LocationKind, Machine, Network, Random,
    RealExpr, Relation,
};

/// Values that are closer than this are equal.
const CLOSE: f64 = 1e-9;

/// The run has met an error in the model.
pub(crate) struct Failed;

pub(crate) struct PlainRun<'n> {
    network: &'n Network,
    pub(crate) machine: Machine<'n>,
    random: Random,
    rates: Vec<f64>,
}

impl<'n> PlainRun<'n> {
    /// The state at time `bound` of one random run.
    pub(crate) fn until(network: &'n Network, bound: f64, seed: u64) -> Result<Self, Failed> {
        let machine = Machine::concrete(network, Random::seeded(!seed));
        let mut run =
            PlainRun { network, machine, random: Random::seeded(seed), rates: Vec::new() };
        run.execute(&network.setup)?;
        let processes = 0..network.processes.len();
        let mut time = 0.0;
        loop {
            run.read_rates();
            if !processes.clone().all(|process| run.holds(&run.location(process).invariant, 0.0)) {
                return Err(Failed);
            }
            let is_committed =
                |run: &Self, process| run.location(process).kind == LocationKind::Committed;
            let any_committed = processes.clone().any(|process| is_committed(&run, process));
            let mut delays = Vec::new();
            for process in processes.clone() {
                let may_move = is_committed(&run, process) || !any_committed;
                delays.push(if may_move { run.draw_delay(process) } else { f64::INFINITY });
            }
            let shortest = delays.iter().copied().fold(f64::INFINITY, f64::min);
            let allowed =
                processes.clone().map(|it| run.longest_delay(it)).fold(f64::INFINITY, f64::min);
            let left = bound - time;
            if shortest > left + CLOSE && allowed >= left - CLOSE {
                run.wait(left);
                return Ok(run);
            }
            run.wait(shortest.min(allowed));
            time += shortest.min(allowed);
            if shortest <= allowed + CLOSE {
                let winners: Vec<_> =
                    processes.clone().filter(|&it| delays[it] <= shortest + CLOSE).collect();
                let winner = run.choose(winners).expect("some delay is the shortest");
                let outputs = run.enabled(winner, 0.0, is_output);
                if let Some(output) = run.choose(outputs) {
                    let edges = run.transition(output)?;
                    run.take(&edges)?;
                }
            } else if allowed <= CLOSE {
                // Time cannot pass, so whoever can move does.
                let mut movers = Vec::new();
                for process in processes.clone() {
                    let mut own = Vec::new();
                    for output in run.enabled(process, 0.0, is_output) {
                        own.push(run.transition(output)?);
                    }
                    own.retain(|edges| {
                        !any_committed
                            || edges.iter().any(|it| is_committed(&run, it.process.index()))
                    });
                    movers.extend((!own.is_empty()).then_some(own));
                }
                let own = run.choose(movers).ok_or(Failed)?;
                let edges = run.choose(own).ok_or(Failed)?;
                run.take(&edges)?;
            }
        }
    }

    fn draw_delay(&mut self, process: usize) -> f64 {
        let longest = self.longest_delay(process);
        let network = self.network;
        let is_urgent = |run: &mut Self, edge: &Edge| {
            edge.sync.as_ref().is_some_and(|sync| {
                network.channel(run.machine.channel(&sync.channel).unwrap()).urgent
            })
        };
        let (mut least, mut least_urgent) = (f64::INFINITY, f64::INFINITY);
        for [delay, inside] in self.stretches(process) {
            let mut outputs = self.enabled(process, delay, is_output);
            if delay < longest - CLOSE {
                outputs.extend(self.enabled(process, inside, is_output));
            }
            for edge in outputs.into_iter().filter(|_| delay <= longest + CLOSE) {
                least = least.min(delay);
                if is_urgent(self, edge) {
                    least_urgent = least_urgent.min(delay);
                }
            }
        }
        let drawn = if least == f64::INFINITY {
            least
        } else if longest < f64::INFINITY {
            least + (longest - least) * self.random.uniform()
        } else {
            let rate =
                self.location(process).rate.as_ref().expect("unbounded locations have rates");
            least + self.random.exponential() / self.machine.evaluate_real(rate).unwrap()
        };
        drawn.min(least_urgent)
    }

    fn longest_delay(&mut self, process: usize) -> f64 {
        let location = self.location(process);
        if location.kind != LocationKind::Normal {
            return 0.0;
        }
        let mut stretches = self.stretches(process).into_iter();
        stretches
            .find(|&[_, inside]| !self.holds(&location.invariant, inside))
            .map_or(f64::INFINITY, |it| it[0])
    }

    /// Each delay at which a condition of the process may change, and one between it and the next.
    fn stretches(&mut self, process: usize) -> Vec<[f64; 2]> {
        let (location, network) = (self.location(process), self.network);
        let guards = location.edges.iter().map(|&edge| &network.edge(edge).guard);
        let mut delays = vec![0.0];
        for atom in guards.chain([&location.invariant]).flat_map(Condition::atoms) {
            let (now, later) = (self.excess(atom, 0.0), self.excess(atom, 1.0));
            let crossing = now / (now - later);
            delays.extend(((now - later).abs() > CLOSE && crossing > CLOSE).then_some(crossing));
        }
        delays.sort_by(f64::total_cmp);
        delays.dedup_by(|later, earlier| *later - *earlier <= CLOSE);
        let next = |index: usize| delays.get(index + 1).copied().unwrap_or(delays[index] + 2.0);
        (0..delays.len())
            .map(|index| [delays[index], f64::midpoint(delays[index], next(index))])
            .collect()
    }

    /// The output, its branches, and those of all who receive it.
    fn transition(&mut self, output: &'n Edge) -> Result<Vec<&'n Edge>, Failed> {
        let mut edges = self.with_branches(output)?;
        let Some(sync) = edges.iter().find_map(|edge| edge.sync.as_ref()) else { return Ok(edges) };
        let channel = self.machine.channel(&sync.channel).unwrap();
        for process in (0..self.network.processes.len()).filter(|&it| it != output.process.index())
        {
            let mut inputs = self.enabled(process, 0.0, |edge| !is_output(edge));
            inputs.retain(|edge| {
                self.machine.channel(&edge.sync.as_ref().unwrap().channel) == Ok(channel)
            });
            match inputs[..] {
                [] => {}
                [input] => edges.extend(self.with_branches(input)?),
                _ => return Err(Failed),
            }
        }
        Ok(edges)
    }

    fn with_branches(&mut self, first: &'n Edge) -> Result<Vec<&'n Edge>, Failed> {
        let target = self.network.target(first);
        if target.kind != LocationKind::Branchpoint {
            return Ok(vec![first]);
        }
        // Weights are whole numbers here, so a branch is listed that many times.
        let mut lots = Vec::new();
        for branch in target.edges.iter().map(|&edge| self.network.edge(edge)) {
            let weight =
                branch.weight.as_ref().map_or(1.0, |it| self.machine.evaluate_real(it).unwrap());
            lots.extend(std::iter::repeat_n(branch, weight as usize));
        }
        let branch = self.choose(lots).ok_or(Failed)?;
        Ok([vec![first], self.with_branches(branch)?].concat())
    }

    fn take(&mut self, edges: &[&Edge]) -> Result<(), Failed> {
        for edge in edges {
            self.execute(&edge.update)?;
            self.network
                .process(edge.process)
                .location
                .set(&mut self.machine.state, edge.target as i32);
        }
        Ok(())
    }

    fn execute(&mut self, updates: &[Expr]) -> Result<(), Failed> {
        updates
            .iter()
            .try_for_each(|update| self.machine.evaluate(update).map(drop).or(Err(Failed)))
    }

    fn wait(&mut self, delay: f64) {
        let first = self.network.memory.initial().len();
        for (word, rate) in self.machine.state[first..].iter_mut().zip(&self.rates) {
            *word = (f64::from_bits(*word) + rate * delay).to_bits();
        }
    }

    fn read_rates(&mut self) {
        self.rates = vec![1.0; self.network.clocks.len()];
        for process in 0..self.network.processes.len() {
            for leaf in self.location(process).invariant.leaves() {
                if let Condition::Rate(rate) = leaf {
                    let clock = self.machine.clock(&rate.clock).unwrap();
                    self.rates[clock.index()] =
                        self.machine.evaluate_real(&rate.value.clone().into()).unwrap();
                }
            }
        }
    }

    fn enabled(
        &mut self,
        process: usize,
        delay: f64,
        is_wanted: fn(&Edge) -> bool,
    ) -> Vec<&'n Edge> {
        let network = self.network;
        let edges = self.location(process).edges.iter().map(|&edge| network.edge(edge));
        edges.filter(|edge| is_wanted(edge) && self.holds(&edge.guard, delay)).collect()
    }

    fn holds(&mut self, condition: &Condition, delay: f64) -> bool {
        match condition {
            Condition::Test(test, _) => self.machine.evaluate(test).unwrap() != 0,
            Condition::All(members) => members.iter().all(|member| self.holds(member, delay)),
            Condition::Any(members) => members.iter().any(|member| self.holds(member, delay)),
            Condition::Clock(atom) => match (atom.relation, self.excess(atom, delay)) {
                (Relation::Less, excess) => excess < -CLOSE,
                (Relation::LessEqual, excess) => excess <= CLOSE,
                (Relation::GreaterEqual, excess) => excess >= -CLOSE,
                (Relation::Greater, excess) => excess > CLOSE,
            },
            _ => true,
        }
    }

    /// How far the clocks of an atom will be above its bound after a delay.
    fn excess(&mut self, atom: &Atom, delay: f64) -> f64 {
        let mut value = |place| {
            let clock = self.machine.clock(place).unwrap();
            f64::from_bits(self.machine.state[self.network.clock_word(clock)])
                + self.rates[clock.index()] * delay
        };
        let left = value(&atom.clock) - atom.minus.as_ref().map_or(0.0, value);
        left - self.machine.evaluate_real(&RealExpr::from(atom.bound.clone())).unwrap()
    }

    fn location(&self, process: usize) -> &'n Location {
        self.network.processes[process].current(&self.machine.state)
    }

    fn choose<T>(&mut self, mut all: Vec<T>) -> Option<T> {
        (!all.is_empty()).then(|| all.swap_remove(self.random.below(all.len())))
    }
}

fn is_output(edge: &Edge) -> bool {
    edge.sync.as_ref().is_none_or(|sync| sync.direction == Direction::Send)
}
