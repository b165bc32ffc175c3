//! Finds the implications in the syntax tree of a formula, and builds the premise of each.
//!
//! The premise of `forall (i : T) a imply (b imply c)`, at `b`, is `exists (i : T) a && b`. It evaluates
//! `b` only where the formula does, so it makes no run-time error that the formula does not.

use timedart_parser::ast::{BinaryOp, Expr, ExprKind, Quantifier, Select, UnaryOp};
use timedart_parser::{Sources, Span};

/// A search tests each premise in every state until it has seen it hold, so their number is limited.
const MOST_PREMISES: usize = 32;

/// An implication as the user has written it.
#[derive(Clone, Debug)]
pub(super) struct WrittenImplication {
    /// The antecedent. In `!p || q` that is `!p`.
    pub(super) antecedent: Span,
    pub(super) consequent: Span,
    pub(super) notation: ImplicationNotation,
    /// Whether the implication is the consequent of another implication.
    pub(super) is_nested: bool,
    /// The names that the quantifiers around the implication bind.
    pub(super) bound_names: Vec<String>,
    /// The antecedent alone, as a formula that can be an operand of `&&`.
    pub(super) antecedent_text: String,
    /// The consequent alone, as a formula that can be an operand of `&&`.
    pub(super) consequent_text: String,
    /// What goes before `antecedent_text` to make the whole premise, such as `exists (i : T) a && `.
    pub(super) context_text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ImplicationNotation {
    /// `p imply q`, or `p --> q`.
    Direct,
    /// `!p || q`
    Disjunction,
}

/// The two sides of an implication.
struct ImplicationSides<'e> {
    notation: ImplicationNotation,
    /// In a disjunction, the members that must all be false for the others to matter.
    antecedent: &'e [Expr],
    /// In a disjunction, the members of which one must hold where the antecedent does.
    consequent: Vec<&'e Expr>,
}

/// Something between the root of a formula and an implication in it.
enum EnclosingContext<'e> {
    Quantifier(&'e Select),
    Implication(ImplicationSides<'e>),
}

struct ImplicationFinder<'e> {
    sources: &'e Sources,
    enclosing: Vec<EnclosingContext<'e>>,
    found: Vec<(WrittenImplication, Expr)>,
}

/// The implications that an invariant consists of, each with its premise. Those under a negation or in
/// an antecedent are left out, since a false antecedent there does not make the invariant hold.
pub(super) fn all(sources: &Sources, formula: &Expr) -> Vec<(WrittenImplication, Expr)> {
    let mut finder = ImplicationFinder { sources, enclosing: Vec::new(), found: Vec::new() };
    finder.visit(formula);
    finder.found
}

/// The first implication of a formula that is made of nothing but implications.
pub(super) fn whole(sources: &Sources, formula: &Expr) -> Option<(WrittenImplication, Expr)> {
    is_only_implications(formula).then(|| all(sources, formula).into_iter().next())?
}

fn is_only_implications(formula: &Expr) -> bool {
    match &formula.kind {
        ExprKind::And(members) => members.iter().all(is_only_implications),
        ExprKind::Quantified(Quantifier::Forall | Quantifier::Exists, _, body) => {
            is_only_implications(body)
        }
        ExprKind::Binary { op: BinaryOp::Imply, .. } => true,
        // Under `E<>` and `A<>`, `!p || !q` and `n != 0 || q` are more likely meant as plain
        // disjunctions, so only `!p || q` counts.
        ExprKind::Or(members) => matches!(&members[..], [first, .., last]
            if is_only_implications(first) && ImplicationSides::of(formula).is_some()
                || negated_operand(first).is_some() && negated_operand(last).is_none()),
        _ => false,
    }
}

impl<'e> ImplicationFinder<'e> {
    fn visit(&mut self, formula: &'e Expr) {
        if self.found.len() >= MOST_PREMISES {
            return;
        }
        match &formula.kind {
            ExprKind::And(members) => members.iter().for_each(|member| self.visit(member)),
            ExprKind::Quantified(Quantifier::Forall | Quantifier::Exists, select, body) => {
                self.visit_within(EnclosingContext::Quantifier(select), body);
            }
            _ => {
                let Some(sides) = ImplicationSides::of(formula) else { return };
                self.found.push((self.describe(&sides), self.premise(&sides)));
                if let [consequent] = sides.consequent[..] {
                    self.visit_within(EnclosingContext::Implication(sides), consequent);
                }
            }
        }
    }

    fn visit_within(&mut self, enclosing: EnclosingContext<'e>, formula: &'e Expr) {
        self.enclosing.push(enclosing);
        self.visit(formula);
        self.enclosing.pop();
    }

    fn premise(&self, sides: &ImplicationSides) -> Expr {
        self.enclosing.iter().rev().fold(sides.antecedent(), |inner, enclosing| {
            let span = inner.span;
            let kind = match enclosing {
                EnclosingContext::Quantifier(select) => {
                    let select = Box::new((*select).clone());
                    ExprKind::Quantified(Quantifier::Exists, select, Box::new(inner))
                }
                EnclosingContext::Implication(outer) => {
                    ExprKind::And(vec![outer.antecedent(), inner])
                }
            };
            Expr { kind, span }
        })
    }

    fn describe(&self, sides: &ImplicationSides) -> WrittenImplication {
        let mut written = WrittenImplication::new(self.sources, sides);
        for enclosing in &self.enclosing {
            match enclosing {
                EnclosingContext::Quantifier(Select { name, range }) => {
                    let range = self.sources.text(range.span);
                    written.context_text += &format!("exists ({} : {range}) ", name.text);
                    written.bound_names.push(name.text.clone());
                }
                EnclosingContext::Implication(outer) => {
                    written.context_text += &(outer.antecedent_text(self.sources) + " && ");
                    written.is_nested = true;
                }
            }
        }
        written
    }
}

impl WrittenImplication {
    pub(super) fn of_leads_to(sources: &Sources, trigger: &Expr, response: &Expr) -> Self {
        WrittenImplication::new(sources, &ImplicationSides::direct(trigger, response))
    }

    fn new(sources: &Sources, sides: &ImplicationSides) -> Self {
        let members = sides.consequent.iter().map(|member| operand_text(sources, member));
        let consequent_text = match &members.collect::<Vec<_>>()[..] {
            [consequent] => consequent.clone(),
            members => format!("({})", members.join(" || ")),
        };
        WrittenImplication {
            antecedent: span_of(sides.antecedent),
            consequent: span_of(sides.consequent.iter().copied()),
            notation: sides.notation,
            is_nested: false,
            bound_names: Vec::new(),
            antecedent_text: sides.antecedent_text(sources),
            consequent_text,
            context_text: String::new(),
        }
    }
}

impl<'e> ImplicationSides<'e> {
    fn direct(antecedent: &'e Expr, consequent: &'e Expr) -> Self {
        ImplicationSides {
            notation: ImplicationNotation::Direct,
            antecedent: std::slice::from_ref(antecedent),
            consequent: vec![consequent],
        }
    }

    /// A disjunction is read as an implication if it starts with one, with negated members or with `!=`,
    /// or else ends with a negated member.
    fn of(formula: &'e Expr) -> Option<Self> {
        let members = match &formula.kind {
            ExprKind::Binary { op: BinaryOp::Imply, left, right, .. } => {
                return Some(ImplicationSides::direct(left, right));
            }
            ExprKind::Or(members) if members.len() > 1 => members,
            _ => return None,
        };
        let last = members.len() - 1;
        let negated = members[..last].iter().take_while(|it| negated_operand(it).is_some()).count();
        let (antecedent, consequent) = match &members[0].kind {
            // `p imply q or r` is parsed as `(p imply q) or r`, which means `p imply (q or r)`.
            ExprKind::Binary { op: BinaryOp::Imply, left, right, .. } => {
                let mut sides = ImplicationSides::direct(left, right);
                sides.consequent.extend(&members[1..]);
                return Some(sides);
            }
            _ if negated > 0 => members.split_at(negated),
            ExprKind::Binary { op: BinaryOp::NotEqual, .. } => members.split_at(1),
            _ if negated_operand(&members[last]).is_some() => (&members[last..], &members[..last]),
            _ => return None,
        };
        Some(ImplicationSides {
            notation: ImplicationNotation::Disjunction,
            antecedent,
            consequent: consequent.iter().collect(),
        })
    }

    /// The condition under which the consequent must hold.
    fn antecedent(&self) -> Expr {
        let negation = |member: &Expr| Expr {
            kind: ExprKind::Unary(UnaryOp::Not, Box::new(member.clone())),
            span: member.span,
        };
        match (self.notation, self.antecedent) {
            (ImplicationNotation::Direct, members) => members[0].clone(),
            (ImplicationNotation::Disjunction, [member]) => negation(member),
            (ImplicationNotation::Disjunction, members) => Expr {
                kind: ExprKind::And(members.iter().map(negation).collect()),
                span: span_of(members),
            },
        }
    }

    fn antecedent_text(&self, sources: &Sources) -> String {
        let text = |member: &Expr| match (self.notation, negated_operand(member)) {
            (ImplicationNotation::Direct, _) => operand_text(sources, member),
            (ImplicationNotation::Disjunction, Some(operand)) => operand_text(sources, operand),
            (ImplicationNotation::Disjunction, None) => format!("!({})", sources.text(member.span)),
        };
        self.antecedent.iter().map(text).collect::<Vec<_>>().join(" && ")
    }
}

fn negated_operand(formula: &Expr) -> Option<&Expr> {
    match &formula.kind {
        ExprKind::Unary(UnaryOp::Not, operand) => Some(operand),
        _ => None,
    }
}

fn span_of<'e>(members: impl IntoIterator<Item = &'e Expr>) -> Span {
    let spans = members.into_iter().map(|member| member.span);
    spans.reduce(Span::to).expect("each side of an implication has a member")
}

/// A formula's text, in parentheses if it would otherwise come apart beside `&&`.
fn operand_text(sources: &Sources, formula: &Expr) -> String {
    let text = sources.text(formula.span);
    let first_operand = match &formula.kind {
        ExprKind::Or(members) => members.first(),
        ExprKind::Binary { op: BinaryOp::Imply | BinaryOp::Xor, left, .. } => Some(&**left),
        ExprKind::Conditional(test, ..) => Some(&**test),
        ExprKind::Quantified(..) if !text.starts_with('(') => Some(formula),
        _ => None,
    };
    // A span includes any parentheses, so with those it starts before that of its first operand.
    match first_operand {
        Some(first) if first.span.start == formula.span.start => format!("({text})"),
        _ => text.to_owned(),
    }
}
