//! Floating-point expressions, with constants and single variables read in place.

use timedart_network::{Expr, Field, RealExpr, Word};

use crate::abort::Abort;
use crate::evaluator::Evaluator;
use crate::program::{CodeId, Program};

/// A floating-point expression, ready to be evaluated.
#[derive(Clone, Copy, Debug)]
pub enum CompiledReal {
    /// The floating-point expression has this value in every state.
    Constant(f64),
    /// The floating-point expression is the value of one integer variable.
    Integer(Field),
    /// The floating-point expression is the clock or the double in this word of a concrete state.
    StateWord(usize),
    /// The floating-point expression is computed by an entry point of the program.
    Code(CodeId),
}

impl CompiledReal {
    /// Compiles an expression, adding an entry point to `program` if it needs one.
    pub fn new<'n>(program: &mut Program<'n>, real: &'n RealExpr) -> Self {
        match real {
            RealExpr::Constant(value) => CompiledReal::Constant(*value),
            RealExpr::Integer(expr) if let Expr::Variable(field) = **expr => {
                CompiledReal::Integer(field)
            }
            RealExpr::Load(place) | RealExpr::Clock(place)
                if let Some(word) = place.address().and_then(|at| program.space.real_word(at)) =>
            {
                CompiledReal::StateWord(word)
            }
            _ => CompiledReal::Code(program.real(real)),
        }
    }

    /// The floating-point expression's value in a state. `evaluator` must belong to the program
    /// that it was compiled for.
    ///
    /// # Errors
    ///
    /// As for [`Evaluator::real`].
    #[inline(always)]
    pub fn value(self, evaluator: &mut Evaluator, state: &[Word]) -> Result<f64, Abort> {
        match self {
            CompiledReal::Constant(value) => Ok(value),
            CompiledReal::Integer(field) => Ok(field.get(state).into()),
            CompiledReal::StateWord(word) => Ok(f64::from_bits(state[word])),
            CompiledReal::Code(code) => evaluator.real(code, state),
        }
    }
}
