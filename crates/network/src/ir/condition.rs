//! Guards, invariants and queries: the expressions that may mention clocks.

use timedart_parser::Span;

use crate::{BinaryOp, Expr, Measure, Place};

/// A condition on a state, with negations pushed down to its leaves. It is read from the left.
///
/// In a guard or invariant, an `Any` is some `Test`s and then at most one other alternative, so on a
/// given discrete state the whole is false or a conjunction of atoms.
#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    /// A clock-free test, and where it is written. [`Condition::split`] takes it apart further.
    Test(Expr, Spans),
    /// A bound on a clock.
    Clock(Box<Atom>),
    /// The rate of a clock. Only in invariants, where it always holds and counts once it is read.
    Rate(Box<Rate>),
    /// A conjunction. With no members, `true`.
    All(Vec<Condition>),
    /// A disjunction.
    Any(Vec<Condition>),
    /// `deadlock`. Only in queries.
    Deadlock,
    /// `not deadlock`. Only in queries.
    NoDeadlock,
}

/// Where a clock-free test and its parts are written.
#[derive(Clone, Debug, PartialEq)]
pub struct Spans {
    /// The whole test. If a negation was pushed into it, as into `p` in `p imply q`, this is still
    /// the text of `p`.
    pub whole: Span,
    /// One entry for each member, if the test is an [`Expr::And`] or an [`Expr::Or`] under any
    /// number of negations. It is empty if the members were not written as such, as in `(a || b) == 1`.
    pub(crate) members: Box<[Spans]>,
}

impl From<Span> for Spans {
    fn from(whole: Span) -> Self {
        Spans { whole, members: Box::default() }
    }
}

/// `clock - minus <= bound`, or another relation. `==` and `!=` are two atoms each.
#[derive(Clone, Debug, PartialEq)]
pub struct Atom {
    /// A clock.
    pub clock: Place,
    /// The clock that is subtracted from it, if any.
    pub minus: Option<Place>,
    /// How they compare to the bound.
    pub relation: Relation,
    /// The bound. One that is written as a double is a [`RealOp::Whole`](crate::RealOp::Whole).
    pub bound: Expr,
    /// The comparison as it is written, which may have its sides the other way round.
    pub span: Span,
}

/// `clock' == value`. In a timed automata network the clock stands still where the value is 0,
/// and runs where it is 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Rate {
    /// The clock.
    pub clock: Place,
    /// The clock's rate. One that is written as a double is a
    /// [`RealOp::Whole`](crate::RealOp::Whole).
    pub value: Expr,
    /// The equation as it is written.
    pub span: Span,
}

/// How a clock compares to a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// `<`
    Less,
    /// `<=`
    LessEqual,
    /// `>=`
    GreaterEqual,
    /// `>`
    Greater,
}

/// A compiled query.
#[derive(Clone, Debug, PartialEq)]
pub enum Query {
    /// `E<> p`
    Possibly(Condition),
    /// `A[] p`
    Invariantly(Condition),
    /// `E[] p`
    PotentiallyAlways(Condition),
    /// `A<> p`
    Eventually(Condition),
    /// `p --> q`
    LeadsTo(Condition, Condition),
    /// `sup{p}: a, b`
    Measure(Measure, Condition, Vec<Measured>),
}

/// An expression in the list of a `sup`, `inf` or `bounds` query.
#[derive(Clone, Debug, PartialEq)]
pub struct Measured {
    /// What it stands for.
    pub quantity: Quantity,
    /// What is added to each value of a clock: 1 in `sup: x + 1`. It is 0 for an integer.
    pub offset: i32,
    /// Its text.
    pub span: Span,
}

/// Something with a value in each state.
#[derive(Clone, Debug, PartialEq)]
pub enum Quantity {
    /// An integer.
    Integer(Expr),
    /// A clock.
    Clock(Place),
}

impl Relation {
    /// Whether the bound itself is excluded.
    pub fn is_strict(self) -> bool {
        matches!(self, Relation::Less | Relation::Greater)
    }

    /// The relation that holds exactly where this one fails.
    pub fn negated(self) -> Relation {
        match self {
            Relation::Less => Relation::GreaterEqual,
            Relation::LessEqual => Relation::Greater,
            Relation::GreaterEqual => Relation::Less,
            Relation::Greater => Relation::LessEqual,
        }
    }
}

impl From<Relation> for BinaryOp {
    fn from(relation: Relation) -> BinaryOp {
        match relation {
            Relation::Less => BinaryOp::Less,
            Relation::LessEqual => BinaryOp::LessEqual,
            Relation::GreaterEqual => BinaryOp::GreaterEqual,
            Relation::Greater => BinaryOp::Greater,
        }
    }
}

impl Condition {
    /// The condition that always holds.
    pub const TRUE: Condition = Condition::All(Vec::new());

    /// The condition that holds exactly where this one fails.
    pub fn negated(&self) -> Condition {
        let each = |members: &[Condition]| members.iter().map(Condition::negated).collect();
        match self {
            Condition::Test(Expr::Not(test), spans) => {
                Condition::Test((**test).clone(), spans.clone())
            }
            Condition::Test(test, spans) => {
                Condition::Test(Expr::Not(Box::new(test.clone())), spans.clone())
            }
            Condition::Clock(atom) => Condition::Clock(Box::new(Atom {
                relation: atom.relation.negated(),
                ..(**atom).clone()
            })),
            Condition::Rate(_) => Condition::Any(Vec::new()),
            Condition::All(members) => Condition::Any(each(members)),
            Condition::Any(members) => Condition::All(each(members)),
            Condition::Deadlock => Condition::NoDeadlock,
            Condition::NoDeadlock => Condition::Deadlock,
        }
    }

    /// Where the condition is written: for a conjunction or disjunction, from its first member to
    /// its last. `true` and `deadlock` have no place.
    pub fn span(&self) -> Option<Span> {
        match self {
            Condition::Test(_, spans) => Some(spans.whole),
            Condition::Clock(atom) => Some(atom.span),
            Condition::Rate(rate) => Some(rate.span),
            Condition::All(members) | Condition::Any(members) => {
                members.iter().filter_map(Condition::span).reduce(Span::to)
            }
            Condition::Deadlock | Condition::NoDeadlock => None,
        }
    }

    /// An equivalent condition in which each clock-free part that is written with `&&`, `||`,
    /// `imply` or an unrolled quantifier is an `All` or an `Any` too, so that every leaf has its
    /// own span.
    ///
    /// This form is for explanations. A search uses the original, whose tests run as one piece of code.
    ///
    /// ```
    /// use timedart_parser::{Sources, parse_model};
    ///
    /// let text = "int a, b; clock x;
    ///     process P() { state s; init s; trans s -> s { guard x >= 1 && (a > 0 imply b == 2); }; }
    ///     system P;";
    /// let mut sources = Sources::new();
    /// let file = sources.add("model.xta", text.into())?;
    /// let (document, _) = parse_model(&mut sources, file);
    /// let model = timedart_network::compile(&sources, &document, &[]).0.unwrap();
    ///
    /// let guard = model.network().edges[0].guard.split();
    /// let parts: Vec<_> = guard.leaves().map(|leaf| sources.text(leaf.span().unwrap())).collect();
    /// assert_eq!(parts, ["x >= 1", "a > 0", "b == 2"]);
    /// # Ok::<(), timedart_parser::Diagnostic>(())
    /// ```
    pub fn split(&self) -> Condition {
        match self {
            Condition::Test(test, spans) => split_test(test, spans),
            Condition::All(members) => Condition::All(members.iter().map(Self::split).collect()),
            Condition::Any(members) => Condition::Any(members.iter().map(Self::split).collect()),
            leaf => leaf.clone(),
        }
    }

    /// Its tests, atoms and mentions of `deadlock`, from the left.
    pub fn leaves(&self) -> impl Iterator<Item = &Condition> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            loop {
                match pending.pop()? {
                    Condition::All(members) | Condition::Any(members) => {
                        pending.extend(members.iter().rev())
                    }
                    leaf => return Some(leaf),
                }
            }
        })
    }

    /// Its bounds on clocks, from the left.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.leaves().filter_map(|leaf| match leaf {
            Condition::Clock(atom) => Some(&**atom),
            _ => None,
        })
    }

    /// Whether it mentions `deadlock`.
    pub fn mentions_deadlock(&self) -> bool {
        self.leaves().any(|leaf| matches!(leaf, Condition::Deadlock | Condition::NoDeadlock))
    }
}

fn split_test(test: &Expr, spans: &Spans) -> Condition {
    let each = |members: &[Expr]| {
        members.iter().zip(&spans.members).map(|(test, spans)| split_test(test, spans)).collect()
    };
    match test {
        _ if spans.members.is_empty() => Condition::Test(test.clone(), spans.clone()),
        Expr::Not(inner) => split_test(inner, spans).negated(),
        Expr::And(members) => Condition::All(each(members)),
        Expr::Or(members) => Condition::Any(each(members)),
        _ => Condition::Test(test.clone(), spans.whole.into()),
    }
}
