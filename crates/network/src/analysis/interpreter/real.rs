//! Doubles. The analysis follows which cells they depend on, and knows nothing of their values.

use super::{AbstractInterpreter, AbstractValue, Interval};
use crate::analysis::CellSet;
use crate::{RealExpr, RealOp};

impl AbstractInterpreter<'_> {
    pub(super) fn real_op(&mut self, op: &RealOp) -> AbstractValue {
        match op {
            RealOp::Compare(_, left, right, _) => {
                AbstractValue { interval: Interval::TRUTHS, ..self.reals([left, right]) }
            }
            RealOp::Truncate(real, span) | RealOp::Whole(real, span) => {
                let value = self.reals([real]);
                self.may_fail(*span, &value.inputs);
                value
            }
            RealOp::Assign(place, real, span) | RealOp::SetClock(place, real, span) => {
                let pointer = self.pointer(place);
                let value = self.reals([real]);
                self.write(&pointer, value, *span);
                AbstractValue::within(Interval::just(0))
            }
            RealOp::ClockAlias(_) => AbstractValue::within(Interval::just(0)),
        }
    }

    /// An unknown value that depends on all that these doubles depend on.
    pub(super) fn reals<'r>(
        &mut self,
        reals: impl IntoIterator<Item = &'r RealExpr>,
    ) -> AbstractValue {
        let mut inputs = CellSet::default();
        for real in reals {
            self.steps += if self.depth > super::DEPTH { super::LABEL_STEPS } else { 1 };
            if !self.is_spent() && self.store.reachable {
                self.depth += 1;
                inputs.add(&self.inputs_of(real));
                self.depth -= 1;
            }
        }
        AbstractValue { interval: Interval::ALL, inputs }
    }

    fn inputs_of(&mut self, real: &RealExpr) -> CellSet {
        match real {
            RealExpr::Constant(_) => CellSet::default(),
            RealExpr::Integer(expr) => self.value(expr).inputs,
            RealExpr::Load(place) | RealExpr::Clock(place) => {
                let pointer = self.pointer(place);
                self.load(&pointer).inputs
            }
            RealExpr::Binary(_, operands) => self.reals(&operands[..]).inputs,
            RealExpr::Math(_, operands) | RealExpr::Random(_, operands, _) => {
                self.reals(operands).inputs
            }
            RealExpr::Conditional(parts) => {
                let (test, then, otherwise) = &**parts;
                let mut inputs = CellSet::default();
                self.branch(test, |this, truth| {
                    inputs.add(&this.reals([if truth { then } else { otherwise }]).inputs);
                    inputs.add(&this.store.control);
                });
                inputs
            }
        }
    }
}
