//! The rates of clocks, which make stopwatches of them.

use std::collections::BTreeSet;

use timedart_parser::{Diagnostic, Span, ast};

use crate::lower::body::Context;
use crate::lower::report::{Lowered, at};
use crate::lower::types::ty::Type;
use crate::lower::types::value::{Object, Value};
use crate::lower::{Lowerer, fold};
use crate::{Atom, Cell, ClockId, Condition, Expr, Network, Place, Rate, codes};

impl Lowerer<'_> {
    /// `clock'`
    pub(crate) fn rate(&mut self, clock: &ast::Expr) -> Lowered<Value> {
        match self.expr(clock)? {
            Value::Object(clock @ Object { ty: Type::Clock | Type::HybridClock, .. }) => {
                Ok(Value::Rate(clock))
            }
            other => self.mismatch(clock, "a clock", &other),
        }
    }

    /// `clock' == rate`
    pub(crate) fn set_rate(&mut self, clock: Object, rate: &Value, span: Span) -> Lowered<Value> {
        if self.body.context != Context::Invariant {
            let message = format!("{} cannot set a clock's rate", self.body.context.noun());
            let diagnostic = at(codes::CLOCK_CONSTRAINT, span, message, "this is a rate");
            return self.fail(diagnostic.help("rates belong in invariants"));
        }
        Ok(Value::Constraint(match rate.whole_number() {
            _ if clock.ty.is_real() => Condition::TRUE,
            Some(Expr::Constant(1)) => Condition::TRUE,
            None | Some(Expr::Constant(..=-1 | 2..)) => {
                let message = "clock rates other than 0 and 1 are not supported";
                let help = "if the clock only measures a cost, declare it as a `hybrid clock`";
                self.refuse(
                    at(codes::CLOCK_RATE, span, message, "this sets another rate").help(help),
                );
                Condition::Test(fold::OPAQUE, span.into())
            }
            Some(value) => Condition::Rate(Box::new(Rate { clock: clock.place, value, span })),
        }))
    }

    /// Lists the stopwatches, once all processes are known, and refuses differences with them.
    pub(crate) fn find_stopwatches(&mut self) {
        let network = &self.model.network;
        let stopped =
            invariants(network).flat_map(Condition::leaves).filter_map(|leaf| match leaf {
                Condition::Rate(rate) => Some(possible_clocks(network, &rate.clock)),
                _ => None,
            });
        self.model.network.stopwatches = Vec::from_iter(stopped.flatten().collect::<BTreeSet<_>>());

        let network = &self.model.network;
        let labels = invariants(network).chain(network.edges.iter().map(|edge| &edge.guard));
        let spans: BTreeSet<_> = labels.flat_map(|label| drifting(network, label)).collect();
        spans.into_iter().for_each(|span| _ = self.report(drift(span)));
    }

    /// Refuses a query's condition if it compares a stopwatch with another clock.
    pub(crate) fn without_drift(&mut self, condition: Condition) -> Lowered<Condition> {
        let first = drifting(&self.model.network, &condition).next();
        first.map_or(Ok(condition), |span| self.fail(drift(span)))
    }
}

fn invariants(network: &Network) -> impl Iterator<Item = &Condition> {
    network.processes.iter().flat_map(|process| &process.locations).map(|at| &at.invariant)
}

fn possible_clocks(network: &Network, place: &Place) -> impl Iterator<Item = ClockId> {
    place.addresses().into_iter().filter_map(|address| match network.memory.cell(address) {
        Cell::Clock(clock) => Some(clock),
        _ => None,
    })
}

/// The differences that may change while time passes. A search takes it that only resets change one.
fn drifting(network: &Network, condition: &Condition) -> impl Iterator<Item = Span> {
    let may_stop = move |place: &Place| {
        possible_clocks(network, place)
            .any(|clock| network.stopwatches.binary_search(&clock).is_ok())
    };
    let drifts = move |atom: &&Atom| {
        network.has_stopwatches()
            && atom.minus.as_ref().is_some_and(|minus| may_stop(minus) || may_stop(&atom.clock))
    };
    condition.atoms().filter(drifts).map(|atom| atom.span)
}

fn drift(span: Span) -> Diagnostic {
    let message = "comparing a stopwatch with another clock is not supported";
    at(codes::CLOCK_RATE, span, message, "one of these clocks can stand still")
        .help("measure the difference with a stopwatch of its own")
}
