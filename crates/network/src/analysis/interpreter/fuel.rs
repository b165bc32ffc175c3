//! An upper bound on the loop rounds and calls of one label.
//!
//! The evaluator gives each label a fixed amount of fuel, and running out of it is a run-time error.
//! Nested loops multiply and consecutive loops add up, so only the total of a label tells whether
//! that can happen.

use timedart_parser::Span;

use super::AbstractInterpreter;
use crate::analysis::CellSet;
use crate::eval::machine::FUEL;

/// A label that may use more fuel than this is taken to be able to run out. The margin covers
/// compiled code, which may charge for some operations a little differently from the evaluator.
const SAFE_FUEL: u64 = FUEL / 2;

/// The fuel that the label's code has been found to use so far.
#[derive(Clone, Debug)]
pub(super) struct FuelUse {
    /// An upper bound on the fuel, not counting the repetitions of unbounded loops.
    total: u64,
    /// How often the code that is being analysed may run: the product of the round counts of the
    /// enclosing loops that are analysed as a whole.
    repetitions: u64,
    /// Whether there is a loop for whose rounds no bound was found.
    is_unbounded: bool,
    /// The cells that decide how much fuel is used.
    inputs: CellSet,
    /// The loops, quantifiers and calls. Any of them could be the one that runs out.
    loops: Vec<Span>,
}

impl FuelUse {
    pub(super) fn new() -> FuelUse {
        FuelUse {
            total: 0,
            repetitions: 1,
            is_unbounded: false,
            inputs: CellSet::default(),
            loops: Vec::new(),
        }
    }
}

impl AbstractInterpreter<'_> {
    /// Charges for each execution of the current point of the code.
    pub(super) fn charge(&mut self, amount: u64) {
        let fuel = &mut self.fuel;
        fuel.total = fuel.total.saturating_add(amount.saturating_mul(fuel.repetitions));
        fuel.inputs.add(&self.store.control);
    }

    /// Charges for one round of the loop or quantifier at `span`, or for the call there.
    pub(super) fn charge_round(&mut self, span: Span) {
        self.charge(1);
        if !self.fuel.loops.contains(&span) {
            self.fuel.loops.push(span);
        }
    }

    /// Records that these cells decide whether a loop goes on.
    pub(super) fn rounds_depend_on(&mut self, inputs: &CellSet) {
        self.fuel.inputs.add(inputs);
    }

    /// Records a loop that may never end.
    pub(super) fn charge_unbounded(&mut self, span: Span) {
        self.fuel.is_unbounded = true;
        self.may_fail(span, &CellSet::default());
    }

    /// Runs an analysis of one round that stands for this many rounds.
    pub(super) fn repeated<T>(&mut self, rounds: u64, analyse: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.fuel.repetitions;
        self.fuel.repetitions = outer.saturating_mul(rounds);
        let found = analyse(self);
        self.fuel.repetitions = outer;
        found
    }

    /// The fuel that has been charged so far, for [`Self::refund_to`].
    pub(super) fn charged(&self) -> u64 {
        self.fuel.total
    }

    /// Takes back later charges, because the same code is about to be analysed again.
    pub(super) fn refund_to(&mut self, charged: u64) {
        self.fuel.total = charged;
    }

    /// Whether the loops and calls that have a bound may together exceed the fuel.
    pub(super) fn may_run_out_of_fuel(&self) -> bool {
        self.fuel.total > SAFE_FUEL
    }

    /// Ends a label. If it may run out of fuel, all that decides its use of fuel decides an error.
    pub(super) fn settle_fuel(&mut self) {
        let fuel = std::mem::replace(&mut self.fuel, FuelUse::new());
        if fuel.is_unbounded || fuel.total > SAFE_FUEL {
            self.effects.decisive.add(&fuel.inputs);
        }
        if fuel.total > SAFE_FUEL {
            for span in fuel.loops {
                self.note_fault(span);
            }
        }
    }
}
