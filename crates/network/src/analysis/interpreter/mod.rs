//! Abstract interpretation of labels. For each variable it tracks an interval of values, and the
//! cells on whose initial values the variable may depend.
//!
//! UPPAAL has no recursion, so every call is analysed by entering its function.

mod expression;
mod fuel;
mod place;
mod real;
mod statement;
mod store;

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};

use fuel::FuelUse;
use place::AbstractPointer;
use store::{AbstractState, AbstractValue};
use timedart_parser::Span;

use super::{CellSet, LabelEffects};
use crate::{Address, Condition, Expr, Field, Interval, Network, Range};

/// The most steps of the interpreter for one label, and for all labels together, which take about a
/// second.
const LABEL_STEPS: u64 = 1 << 20;
const ALL_STEPS: u64 = 1 << 25;

/// On the first attempt, loops are unrolled for up to this many rounds. Longer ones are analysed by
/// widening.
const ROUNDS: u32 = 64;

/// Calls and expressions are followed no deeper than this, to spare the stack.
const DEPTH: u32 = 400;

/// The number of interpreter steps that an analysis may still take.
pub(super) struct StepBudget<'a> {
    steps: u64,
    steps_per_label: u64,
    cancel: &'a AtomicBool,
}

/// Analyses one label.
#[derive(Clone)]
pub(super) struct AbstractInterpreter<'a> {
    network: &'a Network,
    addresses: &'a HashMap<Field, Address>,
    meta: &'a CellSet,
    store: AbstractState<'a>,
    /// For each cell of the stack: its declared range, and what it refers to if it is a reference.
    declared: Vec<(Range, Option<AbstractPointer>)>,
    /// Where the running function's frame starts on the stack.
    frame: usize,
    /// The join of the states and results at the running function's `return` statements so far.
    returned: Option<(AbstractState<'a>, AbstractValue)>,
    /// The number of `return` statements that have been met.
    exits: u64,
    /// The number of possible run-time errors that have been met.
    failures: u64,
    /// The lowest cell of the stack that has been written, where a global counts as 0. It tells
    /// whether a quantifier's body has side effects outside its own calls.
    lowest_write: usize,
    effects: LabelEffects,
    fuel: FuelUse,
    /// For how many rounds loops are unrolled.
    rounds: u32,
    steps: u64,
    step_limit: u64,
    depth: u32,
}

impl<'a> StepBudget<'a> {
    pub(super) fn new(cancel: &'a AtomicBool) -> Self {
        StepBudget { steps: ALL_STEPS, steps_per_label: LABEL_STEPS, cancel }
    }

    /// A budget of some milliseconds, for an analysis that even the smallest search waits for.
    pub(super) fn small(cancel: &'a AtomicBool) -> Self {
        StepBudget { steps: ALL_STEPS >> 6, steps_per_label: LABEL_STEPS >> 6, cancel }
    }
}

impl<'a> AbstractInterpreter<'a> {
    pub(super) fn new(
        network: &'a Network,
        addresses: &'a HashMap<Field, Address>,
        meta: &'a CellSet,
    ) -> Self {
        AbstractInterpreter {
            network,
            addresses,
            meta,
            store: AbstractState::new(&network.memory),
            declared: Vec::new(),
            frame: 0,
            returned: None,
            exits: 0,
            failures: 0,
            lowest_write: usize::MAX,
            effects: LabelEffects::default(),
            fuel: FuelUse::new(),
            rounds: ROUNDS,
            steps: 0,
            step_limit: LABEL_STEPS,
            depth: 0,
        }
    }

    /// Runs an analysis on a copy of this interpreter. If it takes too many steps, it is run again
    /// without unrolling loops. If that takes too many as well, the result is `None`.
    pub(super) fn attempt<T>(
        &self,
        budget: &mut StepBudget,
        analyse: impl Fn(&mut AbstractInterpreter) -> T,
    ) -> Option<T> {
        let first = if budget.steps > 16 * budget.steps_per_label { ROUNDS } else { 0 };
        [first, 0].into_iter().find_map(|rounds| {
            if budget.steps == 0 || budget.cancel.load(Ordering::Relaxed) {
                return None;
            }
            let mut interpreter =
                AbstractInterpreter { rounds, step_limit: budget.steps_per_label, ..self.clone() };
            interpreter.push_frame(&self.network.frame);
            let found = analyse(&mut interpreter);
            budget.steps = budget.steps.saturating_sub(interpreter.steps);
            (!interpreter.is_spent()).then_some(found)
        })
    }

    /// Analyses a guard, an invariant or a predicate, and from then on assumes that it holds.
    pub(super) fn condition(&mut self, condition: &Condition) {
        match condition {
            Condition::Test(test, _) => {
                self.value(test);
                self.assume(test, true);
                // The guard never holds. The rest is still analysed, without assumptions, so that
                // its effects are known.
                if !self.store.reachable {
                    self.forget_assumptions();
                }
            }
            Condition::Clock(atom) => {
                for place in [Some(&atom.clock), atom.minus.as_ref()].into_iter().flatten() {
                    let clocks = self.cells(place);
                    self.effects.reads.add(&clocks);
                }
                self.value(&atom.bound);
            }
            Condition::Rate(rate) => {
                self.cells(&rate.clock);
                let value = self.value(&rate.value);
                if !value.interval.is_within(crate::Range { low: 0, high: 1 }.into()) {
                    self.may_fail(rate.span, &value.inputs);
                }
            }
            Condition::All(members) => members.iter().for_each(|member| self.condition(member)),
            Condition::Any(members) => {
                let before = self.snapshot();
                for member in members {
                    self.condition(member);
                    self.store.clone_from(&before);
                }
            }
            Condition::Deadlock | Condition::NoDeadlock => {}
        }
    }

    pub(super) fn forget_assumptions(&mut self) {
        self.store.globals.clear();
        self.store.reachable = true;
    }

    /// Whether the code that has run may make a run-time error.
    pub(super) fn may_have_failed(&self) -> bool {
        self.failures > 0 || self.may_run_out_of_fuel()
    }

    /// Ends a guard, an invariant or a query, and returns its effects. All that it reads may decide
    /// its value.
    pub(super) fn take_test(&mut self) -> LabelEffects {
        self.settle_fuel();
        let effects = std::mem::take(&mut self.effects);
        LabelEffects { decisive: effects.reads.clone(), ..effects }
    }

    /// The effects of running these updates.
    pub(super) fn updates(&mut self, updates: &[Expr]) -> LabelEffects {
        for update in updates {
            self.value(update);
        }
        self.settle_fuel();
        let mut effects = std::mem::take(&mut self.effects);
        for (&address, value) in &self.store.globals {
            if effects.writes.contains(address) {
                if !value.inputs.contains(address) {
                    effects.overwrites.add(&address.into());
                }
                effects.flows.push((address.into(), value.inputs.clone()));
            }
        }
        effects.flows.extend(self.store.scattered.iter().cloned());
        effects
    }

    fn is_spent(&self) -> bool {
        self.steps > self.step_limit
    }

    fn snapshot(&mut self) -> AbstractState<'a> {
        self.steps += self.store.size() as u64 / 2;
        self.store.clone()
    }

    /// Records that the code at `span` may make a run-time error, depending on these cells and on
    /// those that decide whether it runs.
    fn may_fail(&mut self, span: Span, inputs: &CellSet) {
        self.note_fault(span);
        self.effects.decisive.add(inputs);
        self.effects.decisive.add(&self.store.control);
    }

    fn note_fault(&mut self, span: Span) {
        self.failures += 1;
        if !self.effects.faults.contains(&span) {
            self.effects.faults.push(span);
        }
    }

    /// Analyses a range check. Records a possible error if the value may be outside the range, and
    /// returns the part of it that is inside.
    fn checked(&mut self, value: AbstractValue, range: Range, span: Span) -> AbstractValue {
        if !value.interval.is_within(range.into()) {
            self.may_fail(span, &value.inputs);
        }
        let passing = value.interval.common(range.into());
        AbstractValue { interval: passing.unwrap_or(Interval::from(range)), ..value }
    }
}
