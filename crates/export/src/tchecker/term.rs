//! TChecker's integer expressions.
//!
//! TChecker has arithmetic, comparisons, `&&` and `(if c then a else b)`, but no `||`, and it does
//! not take a comparison where it expects an integer. The constructors here fold constants and
//! bound each term's values, and printing adds the conversions that the grammar needs.

use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

use timedart_network::{BinaryOp, Interval};

/// An expression with no side effects. Cloning it is cheap, since its parts are shared.
#[derive(Clone, Debug)]
pub(super) struct Term(Rc<TermNode>);

#[derive(Clone, Debug)]
struct TermNode {
    form: TermKind,
    values: Interval,
    /// The number of nodes that printing the term visits.
    size: u64,
    depth: u32,
    reads_state: bool,
    may_abort: bool,
}

#[derive(Clone, Debug)]
enum TermKind {
    Constant(i32),
    /// A variable of the system, or a clock.
    Variable(Rc<str>),
    /// A `local` variable of the update that it occurs in.
    Temporary(Temporary),
    Element(Rc<str>, Term),
    /// Reads past the end of this one-element array, which makes TChecker stop with an error.
    Abort(Rc<str>),
    Arithmetic(BinaryOp, [Term; 2]),
    Comparison(BinaryOp, [Term; 2]),
    Conjunction(Vec<Term>),
    Conditional([Term; 3]),
}

/// A `local` variable of an update, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Temporary(pub(super) u32);

impl Display for Temporary {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "t__{}", self.0)
    }
}

impl TermKind {
    fn parts(&self) -> &[Term] {
        match self {
            TermKind::Constant(_)
            | TermKind::Variable(_)
            | TermKind::Temporary(_)
            | TermKind::Abort(_) => &[],
            TermKind::Element(_, index) => std::slice::from_ref(index),
            TermKind::Arithmetic(_, parts) | TermKind::Comparison(_, parts) => parts,
            TermKind::Conjunction(parts) => parts,
            TermKind::Conditional(parts) => parts,
        }
    }
}

impl From<i32> for Term {
    fn from(value: i32) -> Term {
        Term::unfolded(TermKind::Constant(value), Interval::just(value))
    }
}

impl From<bool> for Term {
    fn from(truth: bool) -> Term {
        i32::from(truth).into()
    }
}

impl Term {
    fn unfolded(form: TermKind, values: Interval) -> Term {
        let parts = form.parts();
        Term(Rc::new(TermNode {
            values,
            size: parts.iter().fold(1, |size: u64, part| size.saturating_add(part.size())),
            depth: 1 + parts.iter().map(Term::depth).max().unwrap_or(0),
            reads_state: matches!(form, TermKind::Variable(_) | TermKind::Element(..))
                || parts.iter().any(Term::reads_state),
            may_abort: matches!(form, TermKind::Abort(_)) || parts.iter().any(Term::may_abort),
            form,
        }))
    }

    fn new(form: TermKind, values: Interval) -> Term {
        let term = Term::unfolded(form, values);
        match values.only() {
            Some(value) if !term.may_abort() => value.into(),
            _ => term,
        }
    }

    /// A variable of the system, or an element of an array of them. It is never folded, so it can
    /// also be assigned to.
    pub(super) fn variable(name: &Rc<str>, index: Option<Term>, values: Interval) -> Term {
        let form = match index {
            Some(index) => TermKind::Element(name.clone(), index),
            None => TermKind::Variable(name.clone()),
        };
        Term::unfolded(form, values)
    }

    pub(super) fn temporary(temporary: Temporary, values: Interval) -> Term {
        Term::unfolded(TermKind::Temporary(temporary), values)
    }

    /// A term whose evaluation is an error. `variable` names any integer that is no array.
    pub(super) fn abort(variable: &Rc<str>) -> Term {
        Term::unfolded(TermKind::Abort(variable.clone()), Interval::TRUTHS)
    }

    /// `+`, `-`, `*`, `/` or `%`. The caller has checked that the divisor is not 0.
    pub(super) fn arithmetic(&self, op: BinaryOp, right: impl Into<Term>) -> Term {
        let right = right.into();
        match (self.constant(), op, right.constant()) {
            (_, BinaryOp::Add | BinaryOp::Subtract, Some(0))
            | (_, BinaryOp::Multiply | BinaryOp::Divide, Some(1)) => return self.clone(),
            (Some(0), BinaryOp::Add, _) | (Some(1), BinaryOp::Multiply, _) => return right,
            (Some(left), _, Some(right)) => {
                return timedart_network::apply_binary(op, left, right).unwrap_or(0).into();
            }
            (_, BinaryOp::Divide | BinaryOp::Remainder, Some(0)) => return 0.into(),
            (_, BinaryOp::Add, Some(step @ -0x7fff_ffff..0)) => {
                return self.arithmetic(BinaryOp::Subtract, -step);
            }
            _ => {}
        }
        let values = self.values().exact_results(op, right.values()).unwrap_or(Interval::ALL);
        Term::new(TermKind::Arithmetic(op, [self.clone(), right]), values)
    }

    pub(super) fn compare(&self, relation: BinaryOp, right: impl Into<Term>) -> Term {
        let right = right.into();
        let values = Interval::of_truth(self.values().compare(relation, right.values()));
        Term::new(TermKind::Comparison(relation, [self.clone(), right]), values)
    }

    pub(super) fn is_within(&self, range: Interval) -> Term {
        Term::all([
            self.compare(BinaryOp::GreaterEqual, range.low),
            self.compare(BinaryOp::LessEqual, range.high),
        ])
    }

    /// 1 where this is not 0, and otherwise 0.
    pub(super) fn truth(&self) -> Term {
        match self.is_boolean() {
            true => self.clone(),
            false => self.compare(BinaryOp::NotEqual, 0),
        }
    }

    pub(super) fn negated(&self) -> Term {
        let values = Interval::of_truth(self.values().truth().map(|truth| !truth));
        match &self.0.form {
            TermKind::Comparison(relation, parts) => {
                let opposite = relation.negated().expect("a comparison has an opposite");
                Term::new(TermKind::Comparison(opposite, parts.clone()), values)
            }
            TermKind::Conditional([test, then, otherwise]) if then.is(0) && otherwise.is(1) => {
                test.truth()
            }
            TermKind::Conjunction(_) => {
                Term::new(TermKind::Conditional([self.clone(), 0.into(), 1.into()]), values)
            }
            _ => self.compare(BinaryOp::Equal, 0),
        }
    }

    /// The conjunction, which is evaluated from the left up to the first member that is 0.
    pub(super) fn all(members: impl IntoIterator<Item = Term>) -> Term {
        let mut parts = Vec::new();
        for member in members {
            match &member.0.form {
                TermKind::Constant(0) => parts.push(member),
                TermKind::Constant(_) => {}
                TermKind::Conjunction(inner) => parts.extend(inner.iter().cloned()),
                _ => parts.push(member.truth()),
            }
            if parts.last().is_some_and(|last| last.is(0)) {
                return Term::new(TermKind::Conjunction(parts), Interval::just(0));
            }
        }
        match parts.len() {
            0 => true.into(),
            1 => parts.remove(0),
            _ => Term::new(TermKind::Conjunction(parts), Interval::TRUTHS),
        }
    }

    /// The disjunction, which is evaluated from the left up to the first member that is not 0.
    pub(super) fn any(members: impl IntoIterator<Item = Term>) -> Term {
        Term::all(members.into_iter().map(|member| member.negated())).negated()
    }

    /// `(if self then then else otherwise)`
    pub(super) fn choose(&self, then: impl Into<Term>, otherwise: impl Into<Term>) -> Term {
        let (mut then, otherwise) = (then.into(), otherwise.into());
        if let Some(test) = self.constant() {
            return if test != 0 { then } else { otherwise };
        }
        if let TermKind::Conditional([inner, first, _]) = &then.0.form
            && inner.is_same(self)
        {
            then = first.clone();
        }
        if then.is_same(&otherwise) && !self.may_abort() {
            return then;
        }
        if otherwise.is(0) && then.is_boolean() {
            return Term::all([self.clone(), then]);
        }
        if then.is(0) && otherwise.is_boolean() {
            return Term::all([self.negated(), otherwise]);
        }
        let values = then.values().hull(otherwise.values());
        // A loop that counts under a condition would otherwise double the term in each round.
        if let TermKind::Arithmetic(op @ (BinaryOp::Add | BinaryOp::Subtract), [sum, step]) =
            &then.0.form
            && sum.is_same(&otherwise)
        {
            return sum.arithmetic(*op, self.choose(step.clone(), 0)).narrowed(values);
        }
        Term::new(TermKind::Conditional([self.clone(), then, otherwise]), values)
    }

    /// This term, for use only where its value is known to be in `range`.
    pub(super) fn narrowed(&self, range: Interval) -> Term {
        match self.values().common(range) {
            None => range.low.into(),
            Some(values) if values == self.values() && values.only().is_none() => self.clone(),
            Some(values) => Term::new(self.0.form.clone(), values),
        }
    }

    pub(super) fn constant(&self) -> Option<i32> {
        match self.0.form {
            TermKind::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub(super) fn is(&self, value: i32) -> bool {
        self.constant() == Some(value)
    }

    /// Returns true only if both are the same term. Equal terms that were built apart may give false.
    pub(super) fn is_same(&self, other: &Term) -> bool {
        Rc::ptr_eq(&self.0, &other.0) || self.constant().is_some_and(|value| other.is(value))
    }

    fn is_boolean(&self) -> bool {
        self.values().is_within(Interval::TRUTHS)
    }

    /// Bounds on the term's value.
    pub(super) fn values(&self) -> Interval {
        self.0.values
    }

    pub(super) fn size(&self) -> u64 {
        self.0.size
    }

    pub(super) fn depth(&self) -> u32 {
        self.0.depth
    }

    /// Whether assigning a variable of the system may change its value.
    pub(super) fn reads_state(&self) -> bool {
        self.0.reads_state
    }

    /// Whether the term contains a [`Term::abort`]. Folding never removes one that would be
    /// evaluated.
    pub(super) fn may_abort(&self) -> bool {
        self.0.may_abort
    }

    pub(super) fn reads(&self, temporary: Temporary) -> bool {
        matches!(self.0.form, TermKind::Temporary(read) if read == temporary)
            || self.0.form.parts().iter().any(|part| part.reads(temporary))
    }

    /// Prints the term where TChecker expects a condition. [`Display`] prints it as an integer.
    pub(super) fn as_condition(&self) -> impl Display {
        fmt::from_fn(move |f| match &self.0.form {
            TermKind::Comparison(relation, [left, right]) => {
                write!(f, "{left} {} {right}", symbol(*relation))
            }
            TermKind::Conjunction(parts) => {
                parts.iter().enumerate().try_for_each(|(index, part)| {
                    f.write_str(if index > 0 { " && " } else { "" })?;
                    part.as_condition().fmt(f)
                })
            }
            _ => self.fmt(f),
        })
    }

    fn write_operand(&self, f: &mut Formatter) -> fmt::Result {
        match self.0.form {
            TermKind::Arithmetic(..) => write!(f, "({self})"),
            _ => self.fmt(f),
        }
    }
}

#[cfg(test)]
impl Term {
    /// The term's value as TChecker computes it, for a term over plain variables.
    pub(super) fn evaluate(&self, read: &dyn Fn(&str) -> i32) -> i32 {
        let value = match &self.0.form {
            TermKind::Constant(value) => *value,
            TermKind::Variable(name) => read(name),
            TermKind::Arithmetic(op, [left, right]) | TermKind::Comparison(op, [left, right]) => {
                timedart_network::apply_binary(*op, left.evaluate(read), right.evaluate(read))
                    .unwrap()
            }
            TermKind::Conjunction(parts) => {
                parts.iter().all(|part| part.evaluate(read) != 0).into()
            }
            TermKind::Conditional([test, then, otherwise]) => {
                if test.evaluate(read) != 0 { then } else { otherwise }.evaluate(read)
            }
            other => panic!("{other:?} has no value here"),
        };
        assert!(self.values().contains(value), "{self} is {value}, outside its bounds");
        value
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.0.form {
            // TChecker reads the digits before it applies the sign, and those would overflow.
            TermKind::Constant(i32::MIN) => write!(f, "({} - 1)", i32::MIN + 1),
            TermKind::Constant(value) => write!(f, "{value}"),
            TermKind::Variable(name) => f.write_str(name),
            TermKind::Temporary(temporary) => temporary.fmt(f),
            TermKind::Element(name, index) => write!(f, "{name}[{index}]"),
            TermKind::Abort(name) => write!(f, "{name}[1]"),
            TermKind::Arithmetic(op, [left, right]) => {
                left.write_operand(f)?;
                write!(f, " {} ", symbol(*op))?;
                right.write_operand(f)
            }
            TermKind::Comparison(..) | TermKind::Conjunction(_) => {
                write!(f, "(if {} then 1 else 0)", self.as_condition())
            }
            TermKind::Conditional([test, then, otherwise]) => {
                write!(f, "(if {} then {then} else {otherwise})", test.as_condition())
            }
        }
    }
}

pub(super) fn symbol(op: BinaryOp) -> &'static str {
    match op {
        BinaryOp::Add => "+",
        BinaryOp::Subtract => "-",
        BinaryOp::Multiply => "*",
        BinaryOp::Divide => "/",
        BinaryOp::Remainder => "%",
        BinaryOp::Less => "<",
        BinaryOp::LessEqual => "<=",
        BinaryOp::Equal => "==",
        BinaryOp::NotEqual => "!=",
        BinaryOp::GreaterEqual => ">=",
        BinaryOp::Greater => ">",
        other => unreachable!("TChecker has no {other:?}, so `operators` rewrites it"),
    }
}
