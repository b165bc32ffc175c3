//! Compiled expressions and functions: no names, and constants folded.
//!
//! An [`Expr`] is a 32-bit integer and a [`RealExpr`] is a double. They meet only in [`RealOp`],
//! [`RealExpr::Integer`] and [`Argument::Real`].

use timedart_parser::Span;

use crate::{
    Address, BinaryOp, Distribution, Field, FunctionId, MathFunction, ProcessId, Quantifier, Range,
};

/// An integer expression. Booleans are 0 and 1. A span is kept wherever evaluation can fail.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    /// A constant.
    Constant(i32),
    /// A variable whose place is known.
    Variable(Field),
    /// A cell of the running function's frame.
    Local(u32),
    /// Any other integer cell.
    Load(Box<Place>),
    /// Whether a process, whose location is in this field, is at this location.
    At(ProcessId, Field, u32),
    /// Logical negation. Doubled, it turns an integer into a boolean.
    Not(Box<Expr>),
    /// An operator that evaluates both operands. `imply` is compiled to `Or`, `-a` to `0 - a`.
    /// `+`, `-` and `*` wrap at 32 bits, here and in assignments, and record that in a
    /// [`WrapLog`](crate::WrapLog).
    Binary(BinaryOp, Box<[Expr; 2]>, Span),
    /// Whether none is 0, stopping at the first that is.
    And(Vec<Expr>),
    /// Whether any is not 0, stopping there.
    Or(Vec<Expr>),
    /// `c ? a : b`
    Conditional(Box<[Expr; 3]>),
    /// Each in turn, valued as the last (0 if there is none).
    Sequence(Vec<Expr>),
    /// `place = value`, or `place += value` with an operator. A clock at `place` is reset,
    /// and a double there is given the integer's value.
    Assign(Option<BinaryOp>, Box<(Place, Expr)>, Span),
    /// `place++` or `place--`: adds this much, and is valued as the cell was before.
    Postfix(i32, Box<Place>, Span),
    /// Assigns this many cells, to the first place from the second. They may mix integers and
    /// doubles. Those of the first place are never ordinary clocks.
    Copy(u32, Box<[Place; 2]>, Span),
    /// Whether two places agree on this many cells, which hold integers.
    Same(u32, Box<[Place; 2]>),
    /// A call, with one argument for each parameter.
    Call(FunctionId, Vec<Argument>, Span),
    /// The body for each value in the range, which is put in this cell of the frame.
    Quantified(Quantifier, u32, Range, Box<Expr>, Span),
    /// An operation on doubles.
    Real(Box<RealOp>),
}

/// What integer code can do with doubles.
#[derive(Clone, Debug, PartialEq)]
pub enum RealOp {
    /// A comparison, which is 0 or 1.
    Compare(BinaryOp, RealExpr, RealExpr, Span),
    /// `fint`: rounds towards zero, and fails if the result is no 32-bit integer.
    Truncate(RealExpr, Span),
    /// A double where timed automata need an integer, such as a clock's bound or rate. It fails
    /// unless the double is a 32-bit integer. An engine with real-valued clocks takes the double
    /// itself, through [`RealExpr::from`].
    Whole(RealExpr, Span),
    /// Assigns a double or a hybrid clock, and is valued 0.
    Assign(Place, RealExpr, Span),
    /// Sets an ordinary clock to a double, and is valued 0. The span is that of the double.
    /// Only a faithful network has this.
    SetClock(Place, RealExpr, Span),
    /// Does nothing, and is valued 0. It marks an argument that passes a hybrid clock for an ordinary
    /// one or the reverse, so that assignments to the two kinds can no longer be told apart.
    /// Only a faithful network has this.
    ClockAlias(Span),
}

/// A floating-point expression. Its arithmetic is that of IEEE 754, and never fails.
#[derive(Clone, Debug, PartialEq)]
pub enum RealExpr {
    /// A constant.
    Constant(f64),
    /// The value of an integer.
    Integer(Box<Expr>),
    /// The double at a place. A function returns one as it returns a struct, so a call is a place
    /// whose root is [`Root::After`].
    Load(Box<Place>),
    /// The value of the clock at a place, be it ordinary or hybrid. Only a faithful network has this.
    Clock(Box<Place>),
    /// `+`, `-`, `*`, `/`, a power, a minimum or a maximum: see [`operate`](crate::math::operate).
    Binary(BinaryOp, Box<[RealExpr; 2]>),
    /// A built-in function, with one operand for each of its arguments.
    Math(MathFunction, Box<[RealExpr]>),
    /// A random draw with these parameters. Only a faithful network has this.
    Random(Distribution, Box<[RealExpr]>, Span),
    /// `c ? a : b`
    Conditional(Box<(Expr, RealExpr, RealExpr)>),
}

impl From<RealOp> for Expr {
    fn from(op: RealOp) -> Self {
        Expr::Real(Box::new(op))
    }
}

/// The value of an integer, or the double inside a [`RealOp::Whole`].
impl From<Expr> for RealExpr {
    fn from(expr: Expr) -> Self {
        match expr {
            Expr::Constant(value) => RealExpr::Constant(value.into()),
            Expr::Real(op) => match *op {
                RealOp::Whole(real, _) => real,
                other => RealExpr::Integer(Box::new(other.into())),
            },
            other => RealExpr::Integer(Box::new(other)),
        }
    }
}

/// The first cell of a variable, or of a part of one: a root, plus an offset, plus indices.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    /// Where counting starts.
    pub root: Root,
    /// What fields and constant indices add.
    pub offset: u32,
    /// The indices that only run time can tell.
    pub indices: Vec<Index>,
}

/// Where a [`Place`] starts.
#[derive(Clone, Debug, PartialEq)]
pub enum Root {
    /// At a declared variable.
    Global(Address),
    /// At this cell of the frame.
    Local(u32),
    /// At what the reference parameter in this cell of the frame refers to.
    Reference(u32),
    /// At one of these, chosen by an index with stride 1: `(c ? a : b)`, or `P(i).x` in a query.
    Choice(Box<Index>, Vec<Place>),
    /// At this place, once the expression has run: a returned struct, or `(a = b)`.
    After(Box<(Expr, Place)>),
}

/// An array index.
#[derive(Clone, Debug, PartialEq)]
pub struct Index {
    /// The index.
    pub value: Expr,
    /// The array's bounds.
    pub range: Range,
    /// The cells in one element.
    pub stride: u32,
    /// The indexing expression.
    pub span: Span,
}

/// What a call puts in the next cells of the new frame.
#[derive(Clone, Debug, PartialEq)]
pub enum Argument {
    /// One integer.
    Value(Expr),
    /// One double.
    Real(RealExpr),
    /// A copy of this many cells.
    Copy(u32, Place),
    /// One cell that refers to the place. A struct or a double is returned through an extra one of these.
    Reference(Place),
}

/// A cell of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Local {
    /// Its value, or in a [`Function`] the one that it starts with.
    pub value: i32,
    /// The values that it may hold. [`Range::ALL`] for a reference.
    pub range: Range,
    /// Whether the cell holds a double, which starts at 0, instead of an integer.
    pub is_real: bool,
}

impl Local {
    /// A cell for any integer.
    pub const INTEGER: Local = Local { value: 0, range: Range::ALL, is_real: false };

    /// A cell for a double.
    pub const REAL: Local = Local { is_real: true, ..Local::INTEGER };
}

/// A compiled function.
#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    /// Its name.
    pub name: String,
    /// Where that is declared.
    pub span: Span,
    /// Its frame: parameters first, then locals and temporaries.
    pub frame: Vec<Local>,
    /// The range of the function's result, if it has one. It must then end in a `return` with a
    /// value, which is 0 for a struct, an array or a double: those are returned through a
    /// reference.
    pub result: Option<Range>,
    /// Its body.
    pub body: Vec<Statement>,
}

/// A compiled statement.
#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    /// An expression, run for its effect.
    Expr(Expr),
    /// A branch.
    If(Expr, Vec<Statement>, Vec<Statement>),
    /// A loop. A `for` puts its step at the end of the body.
    While(Expr, Vec<Statement>, Span),
    /// A loop that tests last.
    DoWhile(Vec<Statement>, Expr, Span),
    /// The body for each value in the range, which is put in this cell of the frame.
    ForEach(u32, Range, Vec<Statement>, Span),
    /// Gives these cells of the frame their first values again: a declaration inside a loop.
    Clear(std::ops::Range<u32>),
    /// Leaves the function.
    Return(Option<Expr>, Span),
    /// Fails unless the expression holds.
    Assert(Expr, Span),
}

impl Place {
    /// The place at a known address.
    pub fn at(address: Address) -> Place {
        Place { root: Root::Global(address), offset: 0, indices: Vec::new() }
    }

    /// Its address, if that is known before run time.
    #[inline]
    pub fn address(&self) -> Option<Address> {
        match self.root {
            Root::Global(root) if self.indices.is_empty() => Some(Address(root.0 + self.offset)),
            _ => None,
        }
    }

    /// The most that the place's indices can add to its address, in cells.
    pub fn max_index_offset(&self) -> u32 {
        self.indices.iter().map(|it| it.range.high.abs_diff(it.range.low) * it.stride).sum()
    }

    /// Every global address that it may have. A place in a frame, or behind a reference, gives none.
    pub fn addresses(&self) -> Vec<Address> {
        let mut addresses = match &self.root {
            Root::Global(root) => vec![*root],
            Root::Choice(_, places) => places.iter().flat_map(Place::addresses).collect(),
            Root::After(after) => after.1.addresses(),
            Root::Local(_) | Root::Reference(_) => Vec::new(),
        };
        for index in &self.indices {
            let steps = 0..=index.range.high.abs_diff(index.range.low);
            addresses = addresses
                .iter()
                .flat_map(|base| {
                    steps.clone().map(move |step| Address(base.0 + step * index.stride))
                })
                .collect();
        }
        addresses.iter().map(|base| Address(base.0 + self.offset)).collect()
    }
}
