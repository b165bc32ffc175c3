//! Builds expression trees, with UPPAAL's precedences.

use super::{Pair, Parser, Parts, Place, Rule, error};
use crate::ast::{BinaryOp, Expr, ExprKind, Name, Quantifier, Select, UnaryOp};
use crate::notes::quote;
use crate::{Diagnostic, Span, codes, limits};

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Quantifier,
    Assignment,
    Conditional,
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Equality,
    Comparison,
    MinMax,
    Shift,
    Sum,
    Product,
    Power,
    Unary,
}

/// What stands between two operands.
enum Infix {
    Binary(BinaryOp, Span),
    And,
    Or,
    Assign(Option<BinaryOp>),
    /// `? a :`
    Then(Expr),
}

/// An operator that waits for its last operand.
struct Pending {
    operator: Operator,
    level: Level,
    /// The height of the operands that it has.
    height: usize,
}

enum Operator {
    Unary(UnaryOp, Span),
    /// `None` is `foreach`.
    Quantifier(Option<Quantifier>, Box<Select>, Span),
    Infix(Expr, Infix),
}

/// An expression and the height of its tree.
struct Tree {
    expr: Expr,
    height: usize,
}

impl Parser<'_> {
    pub(super) fn exprs(&mut self, pair: Pair) -> Vec<Expr> {
        Parts::of(pair).map(|pair| self.expr(pair)).collect()
    }

    pub(super) fn expr(&mut self, pair: Pair) -> Expr {
        let outer = self.tallest;
        let span = self.span_of(&pair);
        let tree = self.tree(Parts::of(pair)).unwrap_or_else(|| {
            self.report(too_deep(span, "expression"));
            Tree { expr: error(span), height: 0 }
        });
        self.tallest = outer.max(tree.height);
        tree.expr
    }

    /// Keeps waiting operators on a stack, so that only brackets cause recursion.
    /// Gives up as soon as the tree is too tall.
    fn tree(&mut self, mut parts: Parts) -> Option<Tree> {
        let mut stack = Vec::new();
        let mut tree = self.operand(&mut parts, &mut stack)?;
        while let Some(pair) = parts.next() {
            self.tallest = 0;
            tree = if matches!(pair.as_rule(), Rule::binary | Rule::then) {
                let (infix, level) = self.infix(pair);
                let left = reduce(&mut stack, tree, level)?;
                stack.push(pending(left, infix, level, self.tallest));
                self.operand(&mut parts, &mut stack)?
            } else {
                let expr = self.postfix(tree.expr, pair);
                Tree::checked(expr, tree.height.max(self.tallest) + 1)?
            };
        }
        reduce(&mut stack, tree, Level::Quantifier)
    }

    /// Pushes the prefix operators and gives what follows them.
    fn operand(&mut self, parts: &mut Parts, stack: &mut Vec<Pending>) -> Option<Tree> {
        while stack.len() <= limits::DEPTH {
            self.tallest = 0;
            let pair = parts.part();
            let span = self.span_of(&pair);
            let (operator, level) = match pair.as_rule() {
                Rule::unary => (Operator::Unary(prefix(pair.as_str()), span), Level::Unary),
                Rule::quantifier => (self.quantifier(pair), Level::Quantifier),
                Rule::group => {
                    let mut expr = self.group(Parts::of(pair));
                    expr.span = span;
                    return Some(Tree { expr, height: self.tallest });
                }
                Rule::spawn => {
                    let expr = Expr { kind: self.spawn(Parts::of(pair)), span };
                    return Tree::checked(expr, self.tallest + 1);
                }
                Rule::number => return Some(Tree { expr: self.number(&pair, stack), height: 1 }),
                _ => return Some(Tree { expr: Expr { kind: self.atom(&pair), span }, height: 1 }),
            };
            stack.push(Pending { operator, level, height: self.tallest });
        }
        None
    }

    fn atom(&self, pair: &Pair) -> ExprKind {
        match (pair.as_rule(), pair.as_str()) {
            (Rule::boolean, text) => ExprKind::Bool(text == "true"),
            (Rule::string, text) => ExprKind::String(text.trim_matches('"').to_owned()),
            (_, "deadlock") if self.place == Place::Query => ExprKind::Deadlock,
            (_, name) => ExprKind::Name(name.to_owned()),
        }
    }

    fn spawn(&mut self, mut parts: Parts) -> ExprKind {
        parts.part_if(Rule::SPAWN);
        ExprKind::Spawn(self.name(&parts.part()), self.exprs(parts.part()))
    }

    /// The smallest integer takes its minus sign off the stack: it has no positive twin.
    fn number(&mut self, pair: &Pair, stack: &mut Vec<Pending>) -> Expr {
        let (text, span) = (pair.as_str(), self.span_of(pair));
        if let Ok(value) = text.parse() {
            return Expr { kind: ExprKind::Int(value), span };
        }
        if let (true, Ok(value)) = (text.contains(['.', 'e', 'E']), text.parse()) {
            return Expr { kind: ExprKind::Double(value), span };
        }
        if let Some(&Pending { operator: Operator::Unary(UnaryOp::Negate, sign), .. }) =
            stack.last()
            && text.parse() == Ok(i32::MIN.unsigned_abs())
        {
            stack.pop();
            return Expr { kind: ExprKind::Int(i32::MIN), span: sign.to(span) };
        }
        self.report(
            Diagnostic::new(codes::NUMBER_TOO_LARGE, format!("{} is too large", quote(text)))
                .label(span, "does not fit in 32 bits")
                .help(format!("integers range from {} to {}", i32::MIN, i32::MAX)),
        );
        error(span)
    }

    fn quantifier(&mut self, pair: Pair) -> Operator {
        let span = self.span_of(&pair);
        let mut parts = Parts::of(pair);
        let quantifier = match parts.part().as_str() {
            "forall" => Some(Quantifier::Forall),
            "exists" => Some(Quantifier::Exists),
            "sum" => Some(Quantifier::Sum),
            _ => None,
        };
        Operator::Quantifier(quantifier, Box::new(self.select(parts.part())), span)
    }

    pub(super) fn postfix(&mut self, operand: Expr, pair: Pair) -> Expr {
        let span = operand.span.to(self.span_of(&pair));
        let operand = Box::new(operand);
        let kind = match (pair.as_rule(), pair.as_str()) {
            (Rule::index, _) => ExprKind::Index(operand, self.expr(Parts::of(pair).part()).into()),
            (Rule::field, _) => ExprKind::Field(operand, self.name(&Parts::of(pair).part())),
            (Rule::call, _) => self.call(operand, pair),
            (_, "++") => ExprKind::Unary(UnaryOp::PostIncrement, operand),
            (_, "--") => ExprKind::Unary(UnaryOp::PostDecrement, operand),
            _ => ExprKind::Rate(operand),
        };
        Expr { kind, span }
    }

    fn call(&mut self, callee: Box<Expr>, pair: Pair) -> ExprKind {
        let arguments = self.exprs(pair);
        match (&callee.kind, &arguments[..]) {
            (ExprKind::Name(name), []) if name == "exit" => ExprKind::Exit,
            (ExprKind::Name(name), [Expr { kind: ExprKind::Name(template), span }])
                if name == "numOf" && self.place == Place::Query =>
            {
                ExprKind::NumOf(Name { text: template.clone(), span: *span })
            }
            _ => ExprKind::Call(callee, arguments),
        }
    }

    fn infix(&mut self, pair: Pair) -> (Infix, Level) {
        if pair.as_rule() == Rule::then {
            return (Infix::Then(self.expr(Parts::of(pair).part())), Level::Conditional);
        }
        match (pair.as_str(), binary(pair.as_str())) {
            (_, Some((op, level))) => (Infix::Binary(op, self.span_of(&pair)), level),
            ("&&" | "and", _) => (Infix::And, Level::And),
            ("||" | "or", _) => (Infix::Or, Level::Or),
            (assignment, _) => {
                let op = binary(assignment.trim_end_matches('=')).map(|(op, _)| op);
                (Infix::Assign(op), Level::Assignment)
            }
        }
    }
}

/// The error for text that passes the limit on depth.
pub(super) fn too_deep(span: Span, what: &str) -> Diagnostic {
    let message = format!("this {what} is more than {} levels deep", limits::DEPTH);
    Diagnostic::new(codes::TOO_DEEP, message)
        .label(span, "")
        .help("each operator in a chain, and each `else if`, is a level: use an array and a loop")
}

impl Tree {
    fn checked(expr: Expr, height: usize) -> Option<Tree> {
        (height <= limits::DEPTH).then_some(Tree { expr, height })
    }
}

/// `middle` is the height of what lies between `?` and `:`.
fn pending(left: Tree, infix: Infix, level: Level, middle: usize) -> Pending {
    let height = match (&infix, &left.expr.kind) {
        // The chain gains an operand, not a level.
        (Infix::And, ExprKind::And(_)) | (Infix::Or, ExprKind::Or(_)) => left.height - 1,
        _ => left.height.max(middle),
    };
    // What follows `:` takes in an assignment: `c ? a : b = 1` assigns to `b`.
    let level = if level == Level::Conditional { Level::Assignment } else { level };
    Pending { operator: Operator::Infix(left.expr, infix), level, height }
}

/// Applies the waiting operators that bind before one of this level.
fn reduce(stack: &mut Vec<Pending>, mut tree: Tree, level: Level) -> Option<Tree> {
    let groups_right = level == Level::Assignment;
    let binds_first = |top: &mut Pending| top.level > level || top.level == level && !groups_right;
    while let Some(top) = stack.pop_if(binds_first) {
        tree = Tree::checked(apply(top.operator, tree.expr), top.height.max(tree.height) + 1)?;
    }
    Some(tree)
}

fn apply(operator: Operator, last: Expr) -> Expr {
    let end = last.span;
    let (start, kind) = match operator {
        Operator::Unary(op, start) => (start, ExprKind::Unary(op, last.into())),
        Operator::Quantifier(Some(quantifier), select, start) => {
            (start, ExprKind::Quantified(quantifier, select, last.into()))
        }
        Operator::Quantifier(None, select, start) => {
            (start, ExprKind::Foreach(select, last.into()))
        }
        Operator::Infix(left, infix) => (left.span, join(left, infix, last)),
    };
    Expr { kind, span: start.to(end) }
}

fn join(mut left: Expr, infix: Infix, right: Expr) -> ExprKind {
    match (infix, &mut left.kind) {
        (Infix::And, ExprKind::And(chain)) | (Infix::Or, ExprKind::Or(chain)) => {
            chain.push(right);
            std::mem::replace(&mut left.kind, ExprKind::Error)
        }
        (Infix::And, _) => ExprKind::And(vec![left, right]),
        (Infix::Or, _) => ExprKind::Or(vec![left, right]),
        (Infix::Assign(op), _) => ExprKind::Assign(op, left.into(), right.into()),
        (Infix::Then(then), _) => ExprKind::Conditional(left.into(), then.into(), right.into()),
        (Infix::Binary(op, op_span), _) => {
            ExprKind::Binary { op, op_span, left: left.into(), right: right.into() }
        }
    }
}

fn prefix(text: &str) -> UnaryOp {
    match text {
        "-" => UnaryOp::Negate,
        "+" => UnaryOp::Plus,
        "++" => UnaryOp::PreIncrement,
        "--" => UnaryOp::PreDecrement,
        _ => UnaryOp::Not,
    }
}

pub(super) fn binary(text: &str) -> Option<(BinaryOp, Level)> {
    Some(match text {
        "imply" => (BinaryOp::Imply, Level::Or),
        "xor" => (BinaryOp::Xor, Level::Or),
        "|" => (BinaryOp::BitOr, Level::BitOr),
        "^" => (BinaryOp::BitXor, Level::BitXor),
        "&" => (BinaryOp::BitAnd, Level::BitAnd),
        "==" => (BinaryOp::Equal, Level::Equality),
        "!=" => (BinaryOp::NotEqual, Level::Equality),
        "<" => (BinaryOp::Less, Level::Comparison),
        "<=" | "=<" => (BinaryOp::LessEqual, Level::Comparison),
        ">=" | "=>" => (BinaryOp::GreaterEqual, Level::Comparison),
        ">" => (BinaryOp::Greater, Level::Comparison),
        "<?" => (BinaryOp::Min, Level::MinMax),
        ">?" => (BinaryOp::Max, Level::MinMax),
        "<<" => (BinaryOp::ShiftLeft, Level::Shift),
        ">>" => (BinaryOp::ShiftRight, Level::Shift),
        "+" => (BinaryOp::Add, Level::Sum),
        "-" => (BinaryOp::Subtract, Level::Sum),
        "*" => (BinaryOp::Multiply, Level::Product),
        "/" => (BinaryOp::Divide, Level::Product),
        "%" => (BinaryOp::Remainder, Level::Product),
        "**" => (BinaryOp::Power, Level::Power),
        _ => return None,
    })
}
