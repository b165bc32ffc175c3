//! Doubles that change while time passes, with their derivatives.

use timedart_code::CompiledInteger;

use crate::error::RunResult;
use crate::state::{CompiledNumber, RunState};

/// The delay over which the slope of a nonlinear term is measured.
const PROBE_DELAY: f64 = 1e-6;

/// A floating-point expression, taken apart as far as it is linear in clocks.
#[derive(Clone, Debug)]
pub(crate) enum Term {
    /// The term reads no clock.
    Fixed(CompiledNumber),
    /// The clock with this index.
    Clock(CompiledInteger),
    Sum(Box<[Term; 2]>),
    Difference(Box<[Term; 2]>),
    Product(Box<Term>, CompiledNumber),
    Quotient(Box<Term>, CompiledNumber),
    /// `test ? a : b`, where the test reads no clock.
    Choice(CompiledInteger, Box<[Term; 2]>),
    /// The term reads clocks in some other way.
    Nonlinear(CompiledNumber),
}

/// A value now, and its derivative with respect to time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LinearValue {
    pub(crate) value: f64,
    pub(crate) slope: f64,
}

impl LinearValue {
    pub(crate) fn constant(value: f64) -> LinearValue {
        LinearValue { value, slope: 0.0 }
    }
}

impl Term {
    pub(crate) fn is_linear(&self) -> bool {
        match self {
            Term::Fixed(_) | Term::Clock(_) => true,
            Term::Sum(parts) | Term::Difference(parts) | Term::Choice(_, parts) => {
                parts.iter().all(Term::is_linear)
            }
            Term::Product(term, _) | Term::Quotient(term, _) => term.is_linear(),
            Term::Nonlinear(_) => false,
        }
    }

    #[inline]
    pub(crate) fn value(&self, state: &mut RunState) -> RunResult<f64> {
        match self {
            Term::Fixed(real) => state.real(*real),
            _ => Ok(self.evaluate(state, |_, _, _| Ok(0.0))?.value),
        }
    }

    pub(crate) fn line(&self, state: &mut RunState) -> RunResult<LinearValue> {
        self.evaluate(state, measure_slope)
    }

    fn evaluate(
        &self,
        state: &mut RunState,
        slope_of: fn(CompiledNumber, f64, &mut RunState) -> RunResult<f64>,
    ) -> RunResult<LinearValue> {
        Ok(match self {
            Term::Fixed(real) => LinearValue::constant(state.real(*real)?),
            Term::Clock(clock) => {
                let clock = state.integer(*clock)? as usize;
                LinearValue { value: state.clock(clock), slope: state.rates[clock] }
            }
            Term::Sum(parts) => {
                let (a, b) =
                    (parts[0].evaluate(state, slope_of)?, parts[1].evaluate(state, slope_of)?);
                LinearValue { value: a.value + b.value, slope: a.slope + b.slope }
            }
            Term::Difference(parts) => {
                let (a, b) =
                    (parts[0].evaluate(state, slope_of)?, parts[1].evaluate(state, slope_of)?);
                LinearValue { value: a.value - b.value, slope: a.slope - b.slope }
            }
            Term::Product(term, factor) => {
                let (line, factor) = (term.evaluate(state, slope_of)?, state.real(*factor)?);
                LinearValue { value: line.value * factor, slope: line.slope * factor }
            }
            Term::Quotient(term, divisor) => {
                let (line, divisor) = (term.evaluate(state, slope_of)?, state.real(*divisor)?);
                LinearValue { value: line.value / divisor, slope: line.slope / divisor }
            }
            Term::Choice(test, parts) => {
                parts[usize::from(state.integer(*test)? == 0)].evaluate(state, slope_of)?
            }
            Term::Nonlinear(real) => {
                let value = state.real(*real)?;
                LinearValue { value, slope: slope_of(*real, value, state)? }
            }
        })
    }
}

/// The slope of a nonlinear expression that has this value now, by a finite difference.
fn measure_slope(nonlinear: CompiledNumber, value: f64, state: &mut RunState) -> RunResult<f64> {
    let (now, clocks) = (state.now, state.clocks().to_vec());
    let delay = PROBE_DELAY * now.sqrt().max(1.0);
    state.move_to(now + delay);
    let later = state.real(nonlinear);
    state.now = now;
    state.clocks().copy_from_slice(&clocks);
    // The run may never get there, so a fault after the delay is no error in it.
    let slope = later.map_or(0.0, |later| (later - value) / delay);
    Ok(if slope.is_finite() { slope } else { 0.0 })
}
