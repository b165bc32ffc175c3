//! The smallest part of a condition that makes it true or false, and what happens inside the
//! functions that this part calls.

use timedart_parser::Span;
use timedart_parser::ast::{
    self, Declaration, Expr, ExprKind, Name, Statement, StatementKind, UnaryOp,
};

use super::inspector::{QuantifierSearchResult, SourceExpressionEvaluator, SourceExpressionValue};
use super::quote::{NamedValue, Quote};
use crate::{BinaryOp, Quantifier};

/// How many calls inside calls are followed.
const MOST_DEPTH: usize = 4;

/// The part of a condition that decides it: the conjunct that is false, or the disjunct that is
/// true, in the instance of each quantifier around it that is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecidingPart {
    /// The text of the deciding part, with the values of its operands.
    pub quote: Quote,
    /// Whether the deciding part is true. Under a negation, a true part makes the whole false.
    pub holds: bool,
    /// The value of each quantifier's variable, the outermost first.
    pub instance: Vec<NamedValue>,
    /// If the deciding part calls a function, how that function has come to its result.
    pub call: Option<Box<FunctionResult>>,
}

/// The `return` that has ended a call.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FunctionResult {
    /// The call as it is written, and its result.
    pub call: NamedValue,
    /// The line of the `return`.
    pub line: usize,
    /// What decides the returned expression. If that is a literal, this is the test of the `if`
    /// that leads to it, or else of the `if` with a `return` that was passed last. The values are
    /// those at the `return`.
    pub cause: Option<DecidingPart>,
}

/// What lies on the way from the start of a function to one of its `return` statements.
#[derive(Default)]
struct ReturnPath<'a> {
    /// The declarations that are in scope at the `return`, the innermost last.
    names: Vec<&'a Name>,
    /// The last `if` test on the path, and the outcome that the path needs of it.
    test: Option<(&'a Expr, bool)>,
}

impl<'a> SourceExpressionEvaluator<'a> {
    /// What makes a condition false.
    pub(super) fn why_false(&mut self, condition: &'a Expr) -> DecidingPart {
        self.deciding(condition, false, 0)
    }

    /// `depth` counts the calls that have been entered.
    fn deciding(&mut self, expr: &'a Expr, holds: bool, depth: usize) -> DecidingPart {
        match (&expr.kind, holds) {
            (ExprKind::Unary(UnaryOp::Not, operand), _) => {
                return self.deciding(operand, !holds, depth);
            }
            (ExprKind::And(members), false) | (ExprKind::Or(members), true) => {
                if let Some(member) = self.deciding_member(members, holds) {
                    return self.deciding(member, holds, depth);
                }
            }
            // The premise of a simple implication is worth seeing, so that one is quoted whole.
            (ExprKind::Binary { op: BinaryOp::Imply, right, .. }, false)
                if matches!(right.kind, ExprKind::And(_) | ExprKind::Quantified(..)) =>
            {
                return self.deciding(right, false, depth);
            }
            (ExprKind::Quantified(Quantifier::Forall, select, body), false)
            | (ExprKind::Quantified(Quantifier::Exists, select, body), true) => {
                if let Some(QuantifierSearchResult::First(value)) =
                    self.instance(select, body, holds)
                {
                    let mut part =
                        self.binding(select, value, |it| it.deciding(body, holds, depth));
                    let name = select.name.text.clone();
                    part.quote.values.retain(|operand| operand.name != name);
                    part.instance.insert(0, NamedValue { name, value: value.to_string() });
                    return part;
                }
            }
            _ => {}
        }
        let call = (depth < MOST_DEPTH).then(|| self.first_call(expr, depth)).flatten();
        DecidingPart { quote: self.quote(expr, &[]), holds, instance: Vec::new(), call }
    }

    /// The first member that evaluates to `holds`. If there is none and exactly one member cannot
    /// be evaluated, that must be the one.
    fn deciding_member(&mut self, members: &'a [Expr], holds: bool) -> Option<&'a Expr> {
        let mut unread = Vec::new();
        for member in members {
            match self.truth(member) {
                Some(truth) if truth == holds => return Some(member),
                Some(_) => {}
                None => unread.push(member),
            }
        }
        if let [only] = unread[..] { Some(only) } else { None }
    }

    /// Looks into the first call whose result an expression takes as a truth.
    fn first_call(&mut self, expr: &'a Expr, depth: usize) -> Option<Box<FunctionResult>> {
        match &expr.kind {
            ExprKind::Call(..) => self.function_result(expr, depth).map(Box::new),
            ExprKind::Unary(UnaryOp::Not, operand) => self.first_call(operand, depth),
            ExprKind::And(members) | ExprKind::Or(members) => {
                members.iter().find_map(|member| self.first_call(member, depth))
            }
            ExprKind::Binary { op: BinaryOp::Imply, right, .. } => self.first_call(right, depth),
            ExprKind::Binary { op: BinaryOp::Equal | BinaryOp::NotEqual, left, right, .. }
                if matches!(right.kind, ExprKind::Bool(_)) =>
            {
                self.first_call(left, depth)
            }
            _ => None,
        }
    }

    fn function_result(&mut self, call: &'a Expr, depth: usize) -> Option<FunctionResult> {
        let (function, arguments) = self.call(call)?;
        let written = self.explainer.function(function.id())?;
        let mut inside = self.clone();
        let (value, returned) =
            inside.machine.call_and_stay(function.id(), &arguments, call.span)?;

        let mut path = ReturnPath::default();
        path.names.extend(written.parameters.iter().map(|parameter| &parameter.name));
        let result = path.through_block(&written.body, returned)?;
        inside.sources = self.explainer.sources;
        inside.process = function.owner;
        let local =
            |name: &&'a Name| (&*name.text, self.explainer.model.local(&function, name.span));
        inside.locals = path.names.iter().map(local).collect();
        let cause = match result.kind {
            // A statement after the test may have changed what it reads.
            ExprKind::Bool(_) | ExprKind::Int(_) => {
                path.test.filter(|&(test, holds)| inside.truth(test) == Some(holds))
            }
            _ => Some((result, value != 0)),
        };
        Some(FunctionResult {
            call: NamedValue {
                name: self.sources.text(call.span).to_owned(),
                value: SourceExpressionValue::of(value, &function.result()).to_string(),
            },
            line: inside.sources.locate(returned).line,
            cause: cause.map(|(expr, holds)| inside.deciding(expr, holds, depth + 1)),
        })
    }
}

impl<'a> ReturnPath<'a> {
    /// Goes to the `return` whose expression is at `target`, and gives that expression.
    fn through_block(&mut self, block: &'a [Statement], target: Span) -> Option<&'a Expr> {
        for statement in block {
            if statement.span.contains(target) {
                return self.through(statement, target);
            }
            match &statement.kind {
                StatementKind::Declaration(
                    Declaration::Variables(declared) | Declaration::Typedef(declared),
                ) => self.names.extend(declared.declarators.iter().map(|it| &it.name)),
                StatementKind::If(test, then, None) if ends_in_return(then) => {
                    self.test = test.last().map(|test| (test, false));
                }
                // After a loop, an earlier test is no longer the reason for the result, so none is
                // quoted.
                StatementKind::While(..)
                | StatementKind::DoWhile(..)
                | StatementKind::For(..)
                | StatementKind::ForEach(..) => self.test = None,
                _ => {}
            }
        }
        None
    }

    fn through(&mut self, statement: &'a Statement, target: Span) -> Option<&'a Expr> {
        match &statement.kind {
            StatementKind::Return(result) => result.as_ref(),
            StatementKind::Block(block) => self.through_block(block, target),
            StatementKind::If(test, then, otherwise) => {
                let holds = then.span.contains(target);
                self.test = test.last().map(|test| (test, holds));
                self.through(if holds { then } else { otherwise.as_ref()? }, target)
            }
            StatementKind::ForEach(ast::Select { name, .. }, body) => {
                self.names.push(name);
                self.through(body, target)
            }
            StatementKind::While(_, body)
            | StatementKind::DoWhile(body, _)
            | StatementKind::For(.., body) => self.through(body, target),
            _ => None,
        }
    }
}

fn ends_in_return(statement: &Statement) -> bool {
    match &statement.kind {
        StatementKind::Block(block) => block.last().is_some_and(ends_in_return),
        kind => matches!(kind, StatementKind::Return(_)),
    }
}
