//! Integer expressions, with constants and single variables read in place.

use timedart_network::{Cell, Expr, Field, Place, Word};

use crate::abort::Abort;
use crate::evaluator::Evaluator;
use crate::program::{CodeId, Program};

/// An integer expression, or the index of a clock or channel, ready to be evaluated.
#[derive(Clone, Copy, Debug)]
pub enum CompiledInteger {
    /// The integer expression has this value in every state.
    Constant(i32),
    /// The integer expression is the value of one variable.
    Variable(Field),
    /// The integer expression is computed by an entry point of the program.
    Code(CodeId),
}

impl CompiledInteger {
    /// Compiles an expression, adding an entry point to `program` if it needs one.
    pub fn new<'n>(program: &mut Program<'n>, expr: &'n Expr) -> Self {
        match *expr {
            Expr::Constant(value) => CompiledInteger::Constant(value),
            Expr::Variable(field) => CompiledInteger::Variable(field),
            _ => CompiledInteger::Code(program.expression(expr)),
        }
    }

    /// Compiles a reference to a clock or channel. Its value is the index of that clock or channel.
    pub fn index_of<'n>(program: &mut Program<'n>, place: &'n Place) -> Self {
        match place.address().map(|address| program.space.network.memory.cell(address)) {
            Some(Cell::Clock(clock)) => CompiledInteger::Constant(clock.0 as i32),
            Some(Cell::Channel(channel)) => CompiledInteger::Constant(channel.0 as i32),
            _ => CompiledInteger::Code(program.place(place)),
        }
    }

    /// The integer expression's value in a state. `evaluator` must belong to the program that it
    /// was compiled for.
    ///
    /// # Errors
    ///
    /// As for [`Evaluator::value`].
    #[inline]
    pub fn value(self, evaluator: &mut Evaluator, state: &[Word]) -> Result<i32, Abort> {
        match self {
            CompiledInteger::Constant(value) => Ok(value),
            CompiledInteger::Variable(field) => Ok(field.get(state)),
            CompiledInteger::Code(code) => evaluator.value(code, state),
        }
    }
}
