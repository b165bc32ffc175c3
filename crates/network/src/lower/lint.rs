//! Warnings: what is legal, but probably not meant.

use indexmap::IndexMap;
use timedart_parser::ast::{self, ExprKind, Name, UnaryOp};
use timedart_parser::document::{Item, Template};
use timedart_parser::{Diagnostic, Span};

use super::operator::Binary;
use super::report::{Lowered, at, quoted};
use super::scope::Blueprint;
use super::value::Value;
use super::{Lowerer, fold, suggest};
use crate::{
    Address, BinaryOp, Cell, Channel, ChannelId, Direction, Edge, Place, Root, Sync, codes,
};

/// Which ends of each channel, or array of channels, are used.
#[derive(Default)]
pub(super) struct ChannelUses<'a> {
    /// By processes, with the first label that does.
    live: IndexMap<(ChannelId, Direction), Span>,
    /// By templates with no process, with the first that does.
    sketched: IndexMap<(String, Direction), &'a Name>,
}

/// Whether an expression assigns or calls anything.
fn may_have_effect(expr: &ast::Expr) -> bool {
    match &expr.kind {
        ExprKind::Unary(UnaryOp::Negate | UnaryOp::Plus | UnaryOp::Not, inner)
        | ExprKind::Field(inner, _)
        | ExprKind::Rate(inner)
        | ExprKind::Quantified(_, _, inner) => may_have_effect(inner),
        ExprKind::Assign(..) | ExprKind::Unary(..) | ExprKind::Call(..) | ExprKind::Dynamic(_) => {
            true
        }
        ExprKind::Index(left, right) | ExprKind::Binary { left, right, .. } => {
            may_have_effect(left) || may_have_effect(right)
        }
        ExprKind::And(members) | ExprKind::Or(members) => members.iter().any(may_have_effect),
        ExprKind::Conditional(test, then, otherwise) => {
            [test, then, otherwise].into_iter().any(|part| may_have_effect(part))
        }
        _ => false,
    }
}

/// The name of the array or struct that a channel is in, or else its own.
fn family_name(channel: &Channel) -> &str {
    channel.name.split('[').next().unwrap_or_default()
}

impl Lowerer<'_> {
    /// Checks an update or statement, whose `value` is thrown away.
    pub(super) fn check_effect(&mut self, update: &ast::Expr, value: &Value) -> Lowered<()> {
        let help = match update.kind {
            ExprKind::Binary { op: BinaryOp::Equal, .. } => {
                Some("`==` compares; to assign, write `=`")
            }
            _ if matches!(value, Value::Object(it) if it.ty.layout().channels) => {
                Some("a channel goes in the synchronisation label, with `!` or `?`")
            }
            _ => None,
        };
        let help = help.map(String::from);
        match value {
            Value::Constraint(_) => {
                let message = "expected an assignment, found a clock constraint";
                let plain = at(codes::TYPE_MISMATCH, update.span, message, "this tests a clock");
                self.fail(Diagnostic { help, ..plain })
            }
            Value::Function(_) | Value::Builtin(_) | Value::External | Value::Rate(_) => {
                self.mismatch(update, "an assignment or a call", value)
            }
            // Generators write `1` or `true` where there is nothing to do.
            _ if may_have_effect(update)
                || matches!(update.kind, ExprKind::Int(1) | ExprKind::Bool(true)) =>
            {
                Ok(())
            }
            _ => {
                let message = format!("{} has no effect", self.quote(update.span));
                let plain = at(codes::NO_EFFECT, update.span, message, "this changes nothing");
                self.report(Diagnostic { help, ..plain });
                Ok(())
            }
        }
    }

    /// Looks for `0 < n < 3`, and for `&` or `|` between clock constraints.
    pub(super) fn check_operator(
        &mut self,
        binary: Binary<'_>,
        left: &Value,
        right: &Value,
    ) -> Lowered<()> {
        let is_timed = [left, right].iter().any(|it| matches!(it, Value::Constraint(_)));
        let is_order =
            |op| fold::is_comparison(op) && !matches!(op, BinaryOp::Equal | BinaryOp::NotEqual);
        match (binary.op, &binary.left.kind) {
            (BinaryOp::BitAnd | BinaryOp::BitOr, _) if is_timed => {
                let op = self.sources.text(binary.op_span);
                let message = format!("`{op}` cannot join clock constraints");
                let diagnostic = at(
                    codes::TYPE_MISMATCH,
                    binary.op_span,
                    message,
                    "this works on the bits of integers",
                );
                self.fail(diagnostic.help(format!("write `{op}{op}`")))
            }
            (outer, ExprKind::Binary { op, left: first, right: middle, .. })
                if is_order(outer)
                    && is_order(*op)
                    && first.span.start == binary.left.span.start =>
            {
                let second = middle.span.to(binary.right.span);
                let both = [binary.left.span, second].map(|it| self.sources.text(it)).join(" && ");
                let code = if is_timed { codes::TYPE_MISMATCH } else { codes::CHAINED_COMPARISON };
                let remark = format!("this compares the truth of {}", self.quote(binary.left.span));
                let diagnostic = at(code, binary.op_span, "comparisons do not chain", remark);
                let reported = self.report(diagnostic.help(format!("write {}", quoted(&both))));
                if is_timed { Err(reported) } else { Ok(()) }
            }
            _ => Ok(()),
        }
    }

    /// Warns if a variable with no initialiser does not start at 0.
    pub(super) fn check_default(&mut self, cells: &[i32], name: &Name) {
        if let Some(first) = cells.iter().find(|&&value| value != 0) {
            let message = format!("`{}` has no initialiser, and its range excludes 0", name.text);
            let diagnostic =
                at(codes::NONZERO_DEFAULT, name.span, message, format!("it starts at {first}"));
            self.report(
                diagnostic.help("give it an initialiser: UPPAAL does not document this case"),
            );
        }
    }

    pub(super) fn check_reachability(&mut self, template: &Template) {
        let mut entered = vec![false; template.locations.len()];
        let targets = template.edges.iter().filter(|it| it.source != it.target).map(|it| it.target);
        targets.chain(template.initial).for_each(|target| entered[target] = true);
        for (location, _) in template.locations.iter().zip(entered).filter(|(_, entered)| !entered)
        {
            let Name { text, span } = &location.name;
            let message = format!("no edge leads to `{text}` in template {}", template.name.text);
            self.report(at(codes::UNREACHABLE_LOCATION, *span, message, "never entered"));
        }
    }

    pub(super) fn check_urgency(&mut self, edge: &Edge) {
        let Some(sync) = &edge.sync else { return };
        let network = &self.model.network;
        if self.channels(&sync.channel).into_iter().any(|id| network.channel(id).urgent)
            && let Some(atom) = edge.guard.atoms().next()
        {
            let message = "an edge on an urgent channel cannot wait for a clock";
            let diagnostic =
                at(codes::URGENT_CLOCK_GUARD, atom.span, message, "this bounds a clock")
                    .label(sync.span, "this channel is urgent")
                    .help("a search stops with an error if it comes to this synchronisation");
            self.report(diagnostic);
        }
    }

    pub(super) fn note_use(&mut self, sync: &Sync) {
        for id in self.channels(&sync.channel) {
            let channel = self.model.network.channel(id);
            if !self.reporter.is_sketching() {
                self.channel_uses.live.entry((channel.family, sync.direction)).or_insert(sync.span);
            } else if let Some(instance) = &self.instance {
                let end = (family_name(channel).to_owned(), sync.direction);
                self.channel_uses.sketched.entry(end).or_insert(&instance.template.name);
            }
        }
    }

    pub(super) fn check_partners(&mut self) {
        let ChannelUses { live, sketched } = std::mem::take(&mut self.channel_uses);
        for (&(family, direction), &span) in &live {
            let channel = self.model.network.channel(family);
            let (partner, verb) = match direction {
                Direction::Send if channel.broadcast => continue,
                Direction::Send => (Direction::Receive, "receives"),
                Direction::Receive => (Direction::Send, "sends"),
            };
            if live.contains_key(&(family, partner)) {
                continue;
            }
            let name = family_name(channel).to_owned();
            let message = format!("no process {verb} on `{name}`");
            let plain = at(codes::NO_PARTNER, span, message, "so this edge is never taken");
            let help = sketched.get(&(name, partner)).map(|template| {
                format!("template {} does, but it is not on the system line", template.text)
            });
            self.report(Diagnostic { help, ..plain });
        }
    }

    /// One warning for all the templates that do something, but have no process.
    pub(super) fn check_unused(&mut self, unused: &[Blueprint], system_line: Span) {
        let names = unused.iter().filter_map(|&blueprint| match self.item(blueprint) {
            Item::Template(template) if !template.edges.is_empty() => Some(&template.name.text),
            _ => None,
        });
        if let Some(names) = suggest::listing(names) {
            let message = format!("the system has no process of {names}");
            let diagnostic = at(codes::UNUSED_TEMPLATE, system_line, message, "not listed here");
            self.report(
                diagnostic
                    .help("a template takes part only if it, or an instance of it, is listed"),
            );
        }
    }

    /// One channel from each array that a place can be in.
    fn channels(&self, place: &Place) -> Vec<ChannelId> {
        let mut pending = vec![(place, 0)];
        let mut channels = Vec::new();
        while let Some((place, outer)) = pending.pop() {
            let offset = outer + place.offset;
            match &place.root {
                Root::Global(root) => {
                    if let Cell::Channel(id) =
                        self.model.network.memory.cell(Address(root.0 + offset))
                    {
                        channels.push(id);
                    }
                }
                Root::Choice(_, places) => pending.extend(places.iter().map(|it| (it, offset))),
                _ => {}
            }
        }
        channels
    }
}
