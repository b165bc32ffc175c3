//! Syntax trees of UPPAAL's declaration, label and query languages.

mod statistical;

use crate::Span;
pub use statistical::{
    BoundAxis, Extreme, RunBound, RunFilter, RunProperty, Side, StatisticalQuery, Temporal,
    TimeWindow,
};

/// An identifier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    /// How it is spelt.
    pub text: String,
    /// Where it is.
    pub span: Span,
}

/// An expression.
#[derive(Debug)]
pub struct Expr {
    /// Its form.
    pub kind: ExprKind,
    /// Its text, with any parentheses around it.
    pub span: Span,
}

/// The forms of expression.
#[derive(Clone, Debug)]
pub enum ExprKind {
    /// `42`
    Int(i32),
    /// `true`
    Bool(bool),
    /// `0.5`
    Double(f64),
    /// `"text"`
    String(String),
    /// `x`, and built-in names such as `abs`.
    Name(String),
    /// `deadlock`, in a query.
    Deadlock,
    /// `a[i]`
    Index(Box<Expr>, Box<Expr>),
    /// `s.field`, or `P.location` in a query.
    Field(Box<Expr>, Name),
    /// `f(a, b)`, or `P(1)` in a query.
    Call(Box<Expr>, Vec<Expr>),
    /// `x'`
    Rate(Box<Expr>),
    /// `-a`, `i++`
    Unary(UnaryOp, Box<Expr>),
    /// `a + b`
    Binary {
        /// The operator.
        op: BinaryOp,
        /// Where the operator is.
        op_span: Span,
        /// The left operand.
        left: Box<Expr>,
        /// The right operand.
        right: Box<Expr>,
    },
    /// `a && b and c`: one node however long, so that generated guards nest no deeper.
    And(Vec<Expr>),
    /// `a || b or c`, likewise.
    Or(Vec<Expr>),
    /// `a = b`, or `a += b` with an operator.
    Assign(Option<BinaryOp>, Box<Expr>, Box<Expr>),
    /// `c ? a : b`
    Conditional(Box<Expr>, Box<Expr>, Box<Expr>),
    /// `forall (i : T) body`
    Quantified(Quantifier, Box<Select>, Box<Expr>),
    /// `spawn T(a, b)`
    Spawn(Name, Vec<Expr>),
    /// `exit()`
    Exit,
    /// `numOf(T)`, in a query.
    NumOf(Name),
    /// `foreach (p : T) body`
    Foreach(Box<Select>, Box<Expr>),
    /// `(<>[0,5] p)` and the other operators of MITL, in a query that starts with `Pr (`.
    Temporal(Box<Temporal>),
    /// Text that did not parse. The parser has reported it.
    Error,
}

impl Expr {
    /// Whether the expression is an operator of MITL, or a logical combination that has one as a
    /// member.
    pub fn is_temporal(&self) -> bool {
        let mut pending = vec![self];
        while let Some(expr) = pending.pop() {
            match &expr.kind {
                ExprKind::Temporal(_) => return true,
                ExprKind::And(members) | ExprKind::Or(members) => pending.extend(members),
                ExprKind::Unary(UnaryOp::Not, operand)
                | ExprKind::Quantified(Quantifier::Forall | Quantifier::Exists, _, operand) => {
                    pending.push(operand)
                }
                ExprKind::Binary { op: BinaryOp::Imply, left, right, .. } => {
                    pending.extend([&**left, right])
                }
                _ => {}
            }
        }
        false
    }
}

/// An operator with one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    /// `-a`
    Negate,
    /// `+a`
    Plus,
    /// `!a`, `not a`
    Not,
    /// `++a`
    PreIncrement,
    /// `--a`
    PreDecrement,
    /// `a++`
    PostIncrement,
    /// `a--`
    PostDecrement,
}

/// An operator with two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum BinaryOp {
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `/`
    Divide,
    /// `%`
    Remainder,
    /// `**`
    Power,
    /// `<<`
    ShiftLeft,
    /// `>>`
    ShiftRight,
    /// `<?`
    Min,
    /// `>?`
    Max,
    /// `&`
    BitAnd,
    /// `|`
    BitOr,
    /// `^`
    BitXor,
    /// `<`
    Less,
    /// `<=`
    LessEqual,
    /// `==`
    Equal,
    /// `!=`
    NotEqual,
    /// `>=`
    GreaterEqual,
    /// `>`
    Greater,
    /// `xor`
    Xor,
    /// `imply`
    Imply,
}

impl BinaryOp {
    /// The comparison that holds exactly where this one fails, if this is a comparison.
    ///
    /// ```
    /// use timedart_parser::ast::BinaryOp;
    ///
    /// assert_eq!(BinaryOp::Less.negated(), Some(BinaryOp::GreaterEqual));
    /// assert_eq!(BinaryOp::Add.negated(), None);
    /// ```
    pub fn negated(self) -> Option<BinaryOp> {
        Some(match self {
            BinaryOp::Less => BinaryOp::GreaterEqual,
            BinaryOp::LessEqual => BinaryOp::Greater,
            BinaryOp::Equal => BinaryOp::NotEqual,
            BinaryOp::NotEqual => BinaryOp::Equal,
            BinaryOp::GreaterEqual => BinaryOp::Less,
            BinaryOp::Greater => BinaryOp::LessEqual,
            _ => return None,
        })
    }

    /// The comparison that says the same with its sides swapped. Any other operator stays as it is.
    ///
    /// ```
    /// use timedart_parser::ast::BinaryOp;
    ///
    /// assert_eq!(BinaryOp::Less.mirrored(), BinaryOp::Greater);
    /// ```
    pub fn mirrored(self) -> BinaryOp {
        match self {
            BinaryOp::Less => BinaryOp::Greater,
            BinaryOp::LessEqual => BinaryOp::GreaterEqual,
            BinaryOp::GreaterEqual => BinaryOp::LessEqual,
            BinaryOp::Greater => BinaryOp::Less,
            other => other,
        }
    }
}

/// How a quantified expression combines its instances.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    /// `forall`
    Forall,
    /// `exists`
    Exists,
    /// `sum`
    Sum,
}

/// `i : id_t`, in a select label, a quantifier or a loop.
#[derive(Clone, Debug)]
pub struct Select {
    /// The name that it binds.
    pub name: Name,
    /// The values that the name takes.
    pub range: Type,
}

/// `c[i]!`
#[derive(Clone, Debug)]
pub struct Synchronisation {
    /// The channel.
    pub channel: Expr,
    /// Which end this is.
    pub direction: Direction,
}

/// An end of a channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// `!`
    Send,
    /// `?`
    Receive,
}

impl Direction {
    /// The other end of the channel.
    pub fn opposite(self) -> Direction {
        match self {
            Direction::Send => Direction::Receive,
            Direction::Receive => Direction::Send,
        }
    }
}

/// A type, without the array sizes that follow a name.
#[derive(Clone, Debug)]
pub struct Type {
    /// The keyword before it.
    pub prefix: Option<Prefix>,
    /// Its form.
    pub kind: TypeKind,
    /// Its text.
    pub span: Span,
}

/// A keyword before a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    /// `const`
    Const,
    /// `meta`
    Meta,
    /// `urgent`
    Urgent,
    /// `broadcast`
    Broadcast,
    /// `urgent broadcast`
    UrgentBroadcast,
    /// `hybrid`
    Hybrid,
}

/// The forms of type.
#[derive(Clone, Debug)]
pub enum TypeKind {
    /// `int`, or `int[low, high]`.
    Int(Option<Box<(Expr, Expr)>>),
    /// `bool`
    Bool,
    /// `clock`
    Clock,
    /// `chan`
    Chan,
    /// `double`
    Double,
    /// `string`
    String,
    /// `void`
    Void,
    /// `scalar[size]`
    Scalar(Box<Expr>),
    /// `struct { ... }`. Fields have no initialisers.
    Struct(Vec<Variables>),
    /// A name from a `typedef`.
    Named(Name),
}

/// `int a, b[2] = {1, 2};`
#[derive(Clone, Debug)]
pub struct Variables {
    /// The type that they share.
    pub ty: Type,
    /// The names.
    pub declarators: Vec<Declarator>,
}

/// `b[2] = {1, 2}`
#[derive(Clone, Debug)]
pub struct Declarator {
    /// The name that it declares.
    pub name: Name,
    /// Its array sizes, outermost first.
    pub dimensions: Vec<Dimension>,
    /// Its first value.
    pub initialiser: Option<Initialiser>,
}

/// What stands between an array declaration's brackets.
#[derive(Clone, Debug)]
pub enum Dimension {
    /// A size. A bare name may also turn out to name a type.
    Size(Expr),
    /// `int[1,3]`
    Range(Type),
}

/// What follows `=` in a declaration.
#[derive(Clone, Debug)]
pub enum Initialiser {
    /// One value.
    Value(Expr),
    /// `{1, 2}`, or `{x: 1, y: 2}` with field names.
    List(Vec<(Option<Name>, Initialiser)>, Span),
}

/// A parameter of a function or template.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// Its type.
    pub ty: Type,
    /// How its argument is passed.
    pub passing: Passing,
    /// Its name.
    pub name: Name,
    /// Its array sizes, outermost first.
    pub dimensions: Vec<Dimension>,
}

/// How an argument is passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    /// As a copy.
    Value,
    /// With `&`.
    Reference,
}

/// A declaration.
#[derive(Clone, Debug)]
pub enum Declaration {
    /// Variables, constants, clocks or channels.
    Variables(Variables),
    /// `typedef int[0,3] id_t;`
    Typedef(Variables),
    /// A function.
    Function(Function),
    /// `chan priority a < default < b;`: the levels, lowest first. `None` is `default`.
    ChannelPriority(Vec<Vec<Option<Expr>>>, Span),
    /// `before_update { ... }`
    BeforeUpdate(Vec<Expr>),
    /// `after_update { ... }`
    AfterUpdate(Vec<Expr>),
    /// `import "library" { ... };`, by the names that it declares.
    External(Vec<Name>),
    /// `dynamic P(...);`
    Dynamic(Name, Vec<Parameter>),
    /// Text that did not parse, with the names that it seems to declare. The parser has reported it.
    Error(Vec<Name>),
}

/// A function.
#[derive(Clone, Debug)]
pub struct Function {
    /// What it returns.
    pub result: Type,
    /// Its name.
    pub name: Name,
    /// Its parameters.
    pub parameters: Vec<Parameter>,
    /// Its body.
    pub body: Vec<Statement>,
}

/// A statement.
#[derive(Debug)]
pub struct Statement {
    /// Its form.
    pub kind: StatementKind,
    /// Its text.
    pub span: Span,
}

/// The forms of statement. A list of expressions is a sequence with commas, valued as its last.
#[derive(Clone, Debug)]
pub enum StatementKind {
    /// Local variables or a local `typedef`.
    Declaration(Declaration),
    /// `{ ... }`, and `;` as an empty block.
    Block(Vec<Statement>),
    /// `e;`
    Expr(Expr),
    /// `if (condition) then else otherwise`
    If(Vec<Expr>, Box<Statement>, Option<Box<Statement>>),
    /// `while (condition) body`
    While(Vec<Expr>, Box<Statement>),
    /// `do body while (condition);`
    DoWhile(Box<Statement>, Vec<Expr>),
    /// `for (start; condition; step) body`
    For(Vec<Expr>, Vec<Expr>, Vec<Expr>, Box<Statement>),
    /// `for (i : T) body`
    ForEach(Select, Box<Statement>),
    /// `return e;`
    Return(Option<Expr>),
    /// `assert e;`
    Assert(Expr),
}

/// A query.
#[derive(Clone, Debug)]
pub enum Query {
    /// `E<> p`
    Possibly(Expr),
    /// `A[] p`
    Invariantly(Expr),
    /// `E[] p`
    PotentiallyAlways(Expr),
    /// `A<> p`
    Eventually(Expr),
    /// `p --> q`
    LeadsTo(Expr, Expr),
    /// `sup{p}: a, b`
    Measure(Measure, Option<Expr>, Vec<Expr>),
    /// `Pr`, `E[<=10]` or `simulate`, with the span of the whole query.
    Statistical(Box<StatisticalQuery>, Span),
}

/// What a query asks about the values of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// `sup`
    Sup,
    /// `inf`
    Inf,
    /// `bounds`
    Bounds,
}
