//! Questions about a deadlocked state, for explaining it in the model's own words.

use num_rational::Ratio;

use super::action::{edges_from, locations};
use super::state::{FOR_EVER, Swept};
use super::{ConcreteState, Semantics, TraceState, Value};
use crate::{ChannelId, Condition, EdgeId, Expr, Network, ProcessId, Quantity, Time};

/// The last state of a trace. Code that faults in it counts as false, or as having no value.
pub struct Standstill<'n> {
    semantics: Semantics<'n>,
    point: ConcreteState,
}

impl<'n> Standstill<'n> {
    /// A state of this network, or of a copy of it that has compiled more queries.
    pub fn new(network: &'n Network, state: &TraceState) -> Self {
        let common = state.clocks.iter().fold(1, |ticks: Time, clock| {
            ticks * Ratio::new(ticks, clock.value.denominator()).denom()
        });
        // Twice as many, so that every open stretch of time holds a whole tick.
        let ticks = 2 * common;
        let mut discrete = network.memory.initial().to_vec();
        for (process, at) in network.processes.iter().zip(&state.locations) {
            process.location.set(&mut discrete, at.location as i32);
        }
        for (variable, held) in network.variables.iter().zip(&state.variables) {
            variable.field.set(&mut discrete, held.value.into());
        }
        let clocks =
            state.clocks.iter().map(|it| ticks / it.value.denominator() * it.value.numerator());
        Standstill {
            semantics: Semantics::new(network, ticks),
            point: ConcreteState { discrete, clocks: clocks.collect() },
        }
    }

    /// Whether a condition holds now.
    pub fn holds(&mut self, condition: &Condition) -> bool {
        self.semantics.holds(condition, &self.point) == Ok(true)
    }

    /// Whether a condition would hold if its clock bounds did.
    pub fn holds_but_for_clocks(&mut self, condition: &Condition) -> bool {
        self.semantics.load(&self.point);
        self.semantics.tests_allow(condition)
    }

    /// Whether a condition holds after some delay that is allowed.
    pub fn ever_holds(&mut self, condition: &Condition) -> bool {
        let holds = |semantics: &mut Semantics, now| semantics.holds_at(condition, now);
        matches!(self.semantics.sweep(self.point.now(), FOR_EVER, holds), Ok(Swept::Found))
    }

    /// Whether a condition fails at the instant where an invariant first does.
    pub fn ends_the_delay(&mut self, condition: &Condition) -> bool {
        match self.semantics.sweep(self.point.now(), FOR_EVER, |_, _| Ok(false)) {
            Ok(Swept::Invariant(beyond)) => self.semantics.holds_at(condition, beyond) == Ok(false),
            _ => false,
        }
    }

    /// The value of an integer, a boolean variable or a clock, as text.
    pub fn value(&mut self, quantity: &Quantity) -> Option<String> {
        self.semantics.load(&self.point);
        Some(match quantity {
            Quantity::Integer(expr) => match self.semantics.machine.evaluate(expr).ok()? {
                value if self.is_boolean(expr) => Value::Boolean(value != 0).to_string(),
                value => value.to_string(),
            },
            Quantity::Clock(place) => {
                let clock = self.semantics.machine.clock(place).ok()?;
                self.semantics.fraction(self.point.clocks[clock.index()]).to_string()
            }
        })
    }

    /// The channels that an edge may use, in this state or another.
    pub fn channels(&self, edge: EdgeId) -> impl Iterator<Item = ChannelId> + use<'n> {
        let network = self.semantics.network;
        let addresses = network.edge(edge).sync.iter().flat_map(|sync| sync.channel.addresses());
        addresses.filter_map(|address| match network.memory.cell(address) {
            crate::Cell::Channel(channel) => Some(channel),
            _ => None,
        })
    }

    /// The state that the earliest action with this edge would lead to, and a process whose
    /// invariant fails there.
    pub fn broken_by(&mut self, edge: EdgeId) -> Option<(ProcessId, TraceState)> {
        let action = self.action_within(edge, FOR_EVER)?;
        let (mut least, mut enough) = (0, 1);
        while self.action_within(edge, enough).is_none() {
            (least, enough) = (enough + 1, enough.checked_mul(2)?);
        }
        while least < enough {
            match least + (enough - least) / 2 {
                middle if self.action_within(edge, middle).is_some() => enough = middle,
                middle => least = middle + 1,
            }
        }
        let before = self.semantics.delayed(&self.point, enough);
        self.semantics.update(&action, &before).ok()?;
        let after = self.semantics.successor(action, &before).point;
        let broken = locations(self.semantics.network, &after.discrete)
            .position(|location| self.semantics.holds(&location.invariant, &after) == Ok(false))?;
        let state = self.semantics.record_state(&after);
        Some((ProcessId::new(broken), state))
    }

    /// The first action with this edge that the guards allow within so many ticks.
    fn action_within(&mut self, edge: EdgeId, ticks: Time) -> Option<Vec<EdgeId>> {
        let (network, state) = (self.semantics.network, &self.point.discrete);
        let mut action = None;
        let own_channel = network.edge(edge).sync.is_some();
        let swept = self.semantics.sweep(self.point.now(), ticks, |semantics, now| {
            let firsts = edges_from(network, state).filter(|&first| own_channel || first == edge);
            let mut offers =
                firsts.flat_map(|first| semantics.offers(first, now).unwrap_or_default());
            let offer = offers.find(|offer| {
                offer.choices.iter().flatten().any(|&it| it == edge)
                    && offer.is_permitted(network, state)
            });
            let pick = |choices: &Vec<_>| if choices.contains(&edge) { edge } else { choices[0] };
            action = offer.map(|offer| offer.choices.iter().map(pick).collect());
            Ok(action.is_some())
        });
        swept.ok().and(action)
    }

    fn is_boolean(&self, expr: &Expr) -> bool {
        let variables = &self.semantics.network.variables;
        let variable = match expr {
            Expr::Variable(field) => variables.iter().find(|variable| variable.field == *field),
            Expr::Load(place) => {
                let first = place.addresses().first().copied();
                variables.iter().find(|variable| Some(variable.address) == first)
            }
            _ => None,
        };
        variable.is_some_and(|variable| variable.boolean)
    }
}
