//! How much memory compiled code takes.

use crate::{
    Argument, Condition, Edge, Expr, Function, Index, Location, Place, RealExpr, RealOp, Root,
    Spans, Statement,
};

/// What an allocator adds to each block.
const OVERHEAD: usize = 16;

/// Something that owns blocks of memory.
pub(crate) trait Footprint: Sized {
    /// The bytes in those blocks.
    fn heap(&self) -> usize;

    /// Those, and its own size.
    fn bytes(&self) -> usize {
        size_of::<Self>() + self.heap()
    }
}

fn block(bytes: usize) -> usize {
    if bytes == 0 { 0 } else { bytes + OVERHEAD }
}

impl<T: Footprint> Footprint for Box<T> {
    fn heap(&self) -> usize {
        block(T::bytes(self))
    }
}

impl<T: Footprint> Footprint for Vec<T> {
    fn heap(&self) -> usize {
        block(self.capacity() * size_of::<T>()) + self.iter().map(T::heap).sum::<usize>()
    }
}

impl<T: Footprint> Footprint for Option<T> {
    fn heap(&self) -> usize {
        self.iter().map(T::heap).sum()
    }
}

impl<T: Footprint, const N: usize> Footprint for [T; N] {
    fn heap(&self) -> usize {
        self.iter().map(T::heap).sum()
    }
}

impl<A: Footprint, B: Footprint> Footprint for (A, B) {
    fn heap(&self) -> usize {
        self.0.heap() + self.1.heap()
    }
}

impl Footprint for String {
    fn heap(&self) -> usize {
        block(self.capacity())
    }
}

impl Footprint for Expr {
    fn heap(&self) -> usize {
        match self {
            Expr::Constant(_) | Expr::Variable(_) | Expr::Local(_) | Expr::At(..) => 0,
            Expr::Load(place) | Expr::Postfix(_, place, _) => place.heap(),
            Expr::Not(operand) | Expr::Quantified(_, _, _, operand, _) => operand.heap(),
            Expr::Binary(_, operands, _) => operands.heap(),
            Expr::And(members) | Expr::Or(members) | Expr::Sequence(members) => members.heap(),
            Expr::Conditional(parts) => parts.heap(),
            Expr::Assign(_, parts, _) => parts.heap(),
            Expr::Copy(_, places, _) | Expr::Same(_, places) => places.heap(),
            Expr::Call(_, arguments, _) => arguments.heap(),
            Expr::Real(op) => op.heap(),
        }
    }
}

impl Footprint for RealOp {
    fn heap(&self) -> usize {
        match self {
            RealOp::Compare(_, left, right, _) => left.heap() + right.heap(),
            RealOp::Truncate(real, _) | RealOp::Whole(real, _) => real.heap(),
            RealOp::Assign(place, value, _) | RealOp::SetClock(place, value, _) => {
                place.heap() + value.heap()
            }
            RealOp::ClockAlias(_) => 0,
        }
    }
}

impl Footprint for RealExpr {
    fn heap(&self) -> usize {
        match self {
            RealExpr::Constant(_) => 0,
            RealExpr::Integer(expr) => expr.heap(),
            RealExpr::Load(place) | RealExpr::Clock(place) => place.heap(),
            RealExpr::Binary(_, operands) => operands.heap(),
            RealExpr::Math(_, operands) | RealExpr::Random(_, operands, _) => {
                block(operands.iter().map(RealExpr::bytes).sum())
            }
            RealExpr::Conditional(parts) => {
                block(parts.0.bytes() + parts.1.bytes() + parts.2.bytes())
            }
        }
    }
}

impl Footprint for Place {
    fn heap(&self) -> usize {
        let root = match &self.root {
            Root::Global(_) | Root::Local(_) | Root::Reference(_) => 0,
            Root::Choice(index, places) => index.heap() + places.heap(),
            Root::After(after) => after.heap(),
        };
        root + self.indices.heap()
    }
}

impl Footprint for Index {
    fn heap(&self) -> usize {
        self.value.heap()
    }
}

impl Footprint for Argument {
    fn heap(&self) -> usize {
        match self {
            Argument::Value(value) => value.heap(),
            Argument::Real(value) => value.heap(),
            Argument::Copy(_, place) | Argument::Reference(place) => place.heap(),
        }
    }
}

impl Footprint for Statement {
    fn heap(&self) -> usize {
        match self {
            Statement::Expr(expr) | Statement::Assert(expr, _) => expr.heap(),
            Statement::If(test, then, otherwise) => test.heap() + then.heap() + otherwise.heap(),
            Statement::While(test, body, _) | Statement::DoWhile(body, test, _) => {
                test.heap() + body.heap()
            }
            Statement::ForEach(_, _, body, _) => body.heap(),
            Statement::Clear(_) => 0,
            Statement::Return(value, _) => value.heap(),
        }
    }
}

impl Footprint for Function {
    fn heap(&self) -> usize {
        self.name.heap() + block(size_of_val(&self.frame[..])) + self.body.heap()
    }
}

impl Footprint for Spans {
    fn heap(&self) -> usize {
        block(size_of_val(&*self.members)) + self.members.iter().map(Spans::heap).sum::<usize>()
    }
}

impl Footprint for Condition {
    fn heap(&self) -> usize {
        match self {
            Condition::Test(test, spans) => test.heap() + spans.heap(),
            Condition::Clock(atom) => {
                let operands = atom.clock.heap() + atom.minus.heap() + atom.bound.heap();
                block(size_of_val(&**atom)) + operands
            }
            Condition::Rate(rate) => {
                block(size_of_val(&**rate)) + rate.clock.heap() + rate.value.heap()
            }
            Condition::All(members) | Condition::Any(members) => members.heap(),
            Condition::Deadlock | Condition::NoDeadlock => 0,
        }
    }
}

impl Footprint for Location {
    fn heap(&self) -> usize {
        self.name.heap()
            + self.invariant.heap()
            + self.rate.heap()
            + block(size_of_val(&self.edges[..]))
    }
}

impl Footprint for Edge {
    fn heap(&self) -> usize {
        let lists = block(size_of_val(&*self.branches)) + block(size_of_val(&self.selected[..]));
        let channel = self.sync.as_ref().map_or(0, |sync| sync.channel.heap());
        lists + self.guard.heap() + channel + self.update.heap() + self.weight.heap()
    }
}
