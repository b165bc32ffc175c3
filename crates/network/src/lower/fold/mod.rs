//! Builds code with its constants folded. An operation that fails or wraps is left to do so when
//! it runs.

pub(crate) mod real;

use timedart_parser::Span;

use crate::eval::operator::apply;
use crate::{Address, BinaryOp, Condition, Expr, Place, Range, RealOp, Root, Spans};

pub(crate) const BOOLEAN: Range = Range { low: 0, high: 1 };

/// Stands in for code that has been refused. It is not a constant, so it decides nothing.
pub(crate) const OPAQUE: Expr = Expr::Sequence(Vec::new());

/// `&&` or `||`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Junction {
    And,
    Or,
}

impl Junction {
    /// The value of one member that settles the whole.
    pub(crate) fn decisive(self) -> bool {
        self == Junction::Or
    }
}

/// A clock-free test, with the places where it and its members are written.
#[derive(Clone, Debug)]
pub(crate) struct Test {
    pub(crate) code: Expr,
    pub(crate) spans: Spans,
}

impl Test {
    pub(crate) fn new(code: Expr, span: Span) -> Test {
        Test { code, spans: span.into() }
    }

    /// Adds or removes negations, which leaves the members as they are.
    pub(crate) fn map(self, change: fn(Expr) -> Expr) -> Test {
        Test { code: change(self.code), spans: self.spans }
    }
}

/// Whether an expression holds, if that is known.
pub(crate) fn known(expr: &Expr) -> Option<bool> {
    match expr {
        Expr::Constant(value) => Some(*value != 0),
        _ => None,
    }
}

/// Whether a condition holds, if that is known.
pub(crate) fn settled(condition: &Condition) -> Option<bool> {
    match condition {
        Condition::Test(test, _) => known(test),
        Condition::All(members) if members.is_empty() => Some(true),
        Condition::Any(members) if members.is_empty() => Some(false),
        _ => None,
    }
}

pub(crate) fn binary(op: BinaryOp, left: Expr, right: Expr, span: Span) -> Expr {
    use BinaryOp::{Add, Divide, Equal, Multiply, NotEqual, Subtract};
    if let (Expr::Constant(left), Expr::Constant(right)) = (&left, &right)
        && let Some(value) = apply(op, *left, *right)
    {
        return Expr::Constant(value);
    }
    match (op, left, right) {
        (Add | Subtract, kept, Expr::Constant(0))
        | (Add, Expr::Constant(0), kept)
        | (Multiply | Divide, kept, Expr::Constant(1))
        | (Multiply, Expr::Constant(1), kept) => kept,
        (Equal, operand, Expr::Constant(0)) => not(operand),
        (NotEqual, operand, Expr::Constant(0)) => boolean(operand),
        (Equal, operand, Expr::Constant(1)) if is_boolean(&operand) => operand,
        (_, left, right) => Expr::Binary(op, Box::new([left, right]), span),
    }
}

/// `left - right`, for a clock bound: where that would wrap, it fails instead.
pub(crate) fn exact_difference(left: Expr, right: Expr, span: Span) -> Expr {
    use BinaryOp::{Add, Divide, Greater, Less, Subtract};
    let (this, that) = (glance(&left), glance(&right));
    if this.low.checked_sub(that.high).and(this.high.checked_sub(that.low)).is_some() {
        return binary(Subtract, left, right, span);
    }
    let beyond = |op, limit| {
        binary(op, left.clone(), binary(Add, Expr::Constant(limit), right.clone(), span), span)
    };
    let is_negative = binary(Less, right.clone(), Expr::Constant(0), span);
    let overflows = conditional(is_negative, beyond(Greater, i32::MAX), beyond(Less, i32::MIN));
    let overflow = binary(Divide, Expr::Constant(i32::MIN), Expr::Constant(-1), span);
    conditional(overflows, overflow, binary(Subtract, left, right, span))
}

/// A range that holds every value of an expression.
pub(crate) fn glance(expr: &Expr) -> Range {
    match expr {
        Expr::Constant(value) => Range { low: *value, high: *value },
        Expr::Variable(field) => field.range(),
        _ => Range::ALL,
    }
}

pub(crate) fn not(operand: Expr) -> Expr {
    match truth(operand) {
        Expr::Constant(value) => Expr::Constant((value == 0).into()),
        Expr::Not(inner) => boolean(*inner),
        Expr::Binary(op, operands, span) => match op.negated() {
            Some(opposite) => Expr::Binary(opposite, operands, span),
            None => Expr::Not(Box::new(Expr::Binary(op, operands, span))),
        },
        other => Expr::Not(Box::new(other)),
    }
}

/// 1 where the expression is not 0.
pub(crate) fn boolean(expr: Expr) -> Expr {
    match expr {
        Expr::Constant(value) => Expr::Constant((value != 0).into()),
        _ if is_boolean(&expr) => expr,
        _ => Expr::Not(Box::new(Expr::Not(Box::new(expr)))),
    }
}

/// Code that is 0 where the expression is, for places where only that matters.
pub(crate) fn truth(expr: Expr) -> Expr {
    match expr {
        Expr::Not(outer) => match *outer {
            Expr::Not(inner) => *inner,
            other => Expr::Not(Box::new(other)),
        },
        other => other,
    }
}

/// Clock-free tests joined by `&&` or `||`, written at `span`.
pub(crate) fn junction(junction: Junction, members: Vec<Test>, span: Span) -> Test {
    let mut flat = Vec::with_capacity(members.len());
    for Test { code, spans } in members {
        match (junction, truth(code)) {
            (Junction::And, Expr::And(inner)) | (Junction::Or, Expr::Or(inner)) => {
                flat.extend(with_spans(inner, spans))
            }
            (_, code) if known(&code) == Some(!junction.decisive()) => {}
            (_, code) => flat.push(Test { code, spans }),
        }
        if let Some(last) = flat.last().filter(|last| known(&last.code).is_some()) {
            if flat.iter().all(|member| is_harmless(&member.code)) {
                return Test::new(Expr::Constant(junction.decisive().into()), last.spans.whole);
            }
            break;
        }
    }
    if flat.len() <= 1 {
        let neutral = || Test::new(Expr::Constant((!junction.decisive()).into()), span);
        return flat.pop().unwrap_or_else(neutral).map(boolean);
    }
    let (members, spans): (_, Vec<_>) = flat.into_iter().map(|it| (it.code, it.spans)).unzip();
    let code = match junction {
        Junction::And => Expr::And(members),
        Junction::Or => Expr::Or(members),
    };
    Test { code, spans: Spans { whole: span, members: spans.into() } }
}

/// The members of a junction with their spans. One that has none gets that of the whole.
fn with_spans(members: Vec<Expr>, spans: Spans) -> impl Iterator<Item = Test> {
    let spans = spans.members.into_iter().chain(std::iter::repeat(spans.whole.into()));
    members.into_iter().zip(spans).map(|(code, spans)| Test { code, spans })
}

/// A test as a condition, with each member of a conjunction on its own.
pub(crate) fn test(Test { code, spans }: Test) -> Condition {
    match truth(code) {
        Expr::And(members) => {
            let members = with_spans(members, spans).map(|it| Condition::Test(it.code, it.spans));
            conditions(Junction::And, members.collect())
        }
        Expr::Constant(value) if value != 0 => Condition::TRUE,
        other => Condition::Test(other, spans),
    }
}

/// Conditions have no effects, so a member that settles the whole replaces those before it too.
pub(crate) fn conditions(junction: Junction, members: Vec<Condition>) -> Condition {
    let mut flat = Vec::with_capacity(members.len());
    let mut neutral = None;
    for member in members {
        match (settled(&member), junction, member) {
            (Some(true), Junction::Or, _) => return Condition::TRUE,
            (Some(false), Junction::And, member) => return member,
            (Some(false), Junction::Or, member) => neutral = Some(member),
            (Some(true), Junction::And, _) => {}
            (_, Junction::And, Condition::All(inner))
            | (_, Junction::Or, Condition::Any(inner)) => flat.extend(inner),
            (.., member) => flat.push(member),
        }
    }
    match (flat.len(), junction, neutral) {
        (1, ..) => flat.swap_remove(0),
        (0, _, Some(never)) => never,
        (_, Junction::And, _) => Condition::All(flat),
        (_, Junction::Or, _) => Condition::Any(flat),
    }
}

pub(crate) fn conditional(test: Expr, then: Expr, otherwise: Expr) -> Expr {
    match known(&test) {
        Some(true) => then,
        Some(false) => otherwise,
        None => Expr::Conditional(Box::new([truth(test), then, otherwise])),
    }
}

/// Runs `effects`, and is valued as `last`.
pub(crate) fn after(mut effects: Vec<Expr>, last: Expr) -> Expr {
    if effects.is_empty() {
        return last;
    }
    effects.push(last);
    Expr::Sequence(effects)
}

/// Runs `effects`, and has no value to rely on.
pub(crate) fn sequence(mut effects: Vec<Expr>) -> Expr {
    let last = effects.pop().unwrap_or(Expr::Constant(0));
    after(effects, last)
}

/// What is left of an expression whose value is not needed.
pub(crate) fn effects(expr: Expr) -> Vec<Expr> {
    match expr {
        Expr::Sequence(parts) => parts.into_iter().flat_map(effects).collect(),
        _ if is_harmless(&expr) => Vec::new(),
        Expr::Real(op) => match *op {
            RealOp::Compare(_, left, right, _) => {
                [real::effects(left), real::effects(right)].concat()
            }
            other => vec![other.into()],
        },
        _ => vec![expr],
    }
}

/// Code that finds a place, with any effects and faults of that, and reads nothing there.
pub(crate) fn visit(place: Place) -> Vec<Expr> {
    match place.root {
        _ if is_fixed(&place) => Vec::new(),
        Root::After(after) if place.indices.is_empty() => vec![after.0],
        _ => vec![Expr::Same(0, Box::new([place, Place::at(Address(0))]))],
    }
}

/// Whether finding a place runs no code.
fn is_fixed(place: &Place) -> bool {
    matches!(place.root, Root::Global(_) | Root::Local(_) | Root::Reference(_))
        && place.indices.is_empty()
}

pub(crate) fn rooted(root: Root) -> Place {
    Place { root, offset: 0, indices: Vec::new() }
}

/// A place that is found once some code has run.
pub(crate) fn place_after(code: Expr, place: Place) -> Place {
    rooted(Root::After(Box::new((code, place))))
}

pub(crate) fn store(place: Place, value: Expr, span: Span) -> Expr {
    Expr::Assign(None, Box::new((place, value)), span)
}

pub(crate) fn set_local(cell: u32, value: Expr, span: Span) -> Expr {
    store(rooted(Root::Local(cell)), value, span)
}

pub(crate) fn is_comparison(op: BinaryOp) -> bool {
    op.negated().is_some()
}

pub(crate) fn is_leaf(expr: &Expr) -> bool {
    matches!(expr, Expr::Constant(_) | Expr::Variable(_) | Expr::Local(_) | Expr::At(..))
}

/// Whether a glance shows that it is 0 or 1.
pub(crate) fn is_boolean(expr: &Expr) -> bool {
    match expr {
        Expr::Not(_) | Expr::And(_) | Expr::Or(_) | Expr::At(..) | Expr::Same(..) => true,
        Expr::Binary(op, ..) => is_comparison(*op),
        Expr::Variable(field) => field.range() == BOOLEAN,
        Expr::Real(op) => matches!(**op, RealOp::Compare(..)),
        _ => false,
    }
}

/// Whether a glance shows that it changes nothing and cannot fail.
fn is_harmless(expr: &Expr) -> bool {
    match expr {
        Expr::Not(operand) => is_harmless(operand),
        Expr::Binary(op, operands, _) => is_comparison(*op) && operands.iter().all(is_leaf),
        Expr::And(members) | Expr::Or(members) => members.iter().all(is_harmless),
        Expr::Real(op) => match &**op {
            RealOp::Compare(_, left, right, _) => {
                real::is_harmless(left) && real::is_harmless(right)
            }
            _ => false,
        },
        _ => is_leaf(expr),
    }
}
