//! Edges: one for each choice of `select` values whose guard can hold.

use timedart_parser::Span;
use timedart_parser::ast::{Select, Synchronisation};
use timedart_parser::document::{self, Label};

use super::body::Context;
use super::limits::{Resource, size};
use super::report::{Lowered, at};
use super::types::Type;
use super::value::{Object, Value};
use super::{Lowerer, fold};
use crate::{Condition, Edge, EdgeId, Expr, LocationKind, ProcessId, Sync, codes};

/// A template's edge on its way to becoming edges of a process.
struct Expansion<'e> {
    process: ProcessId,
    origin: usize,
    edge: &'e document::Edge,
    selected: Vec<i32>,
    /// Whether all its labels have been checked, so that a choice that is ruled out can skip them.
    checked: bool,
}

impl Lowerer<'_> {
    pub(super) fn edge(
        &mut self,
        process: ProcessId,
        origin: usize,
        edge: &document::Edge,
    ) -> Lowered<()> {
        let selects = edge.select.as_ref().map_or(&[][..], |label| &label.value);
        let mut expansion =
            Expansion { process, origin, edge, selected: Vec::new(), checked: false };
        self.select(&mut expansion, selects, 1)
    }

    /// Goes through the values of `selects`. The names before them have `choices` combinations.
    fn select(
        &mut self,
        expansion: &mut Expansion<'_>,
        selects: &[Select],
        choices: u64,
    ) -> Lowered<()> {
        let Some((Select { name, range }, rest)) = selects.split_first() else {
            return self.choice(expansion);
        };
        let mut bind = |this: &mut Self, value, choices| {
            let number =
                if let Ok(Value::Discrete(Expr::Constant(it), _)) = value { it } else { 0 };
            expansion.selected.push(number);
            let outcome = this.nested(1, name.span, |this| {
                this.binding(name, value, |this| this.select(expansion, rest, choices))
            });
            expansion.selected.pop();
            outcome
        };
        let domain =
            self.domain(range).inspect_err(|reported| _ = bind(self, Err(*reported), 0))?;
        let chosen = |value| Ok(Value::Discrete(Expr::Constant(value), domain.ty()));
        if size(domain.range) == 0 {
            return self.branch(true, |this| bind(this, chosen(domain.range.low), 0));
        }
        let (mut choices, span) =
            (choices.saturating_mul(size(domain.range)), name.span.to(range.span));
        if !self.reporter.is_sketching() {
            self.afford(Resource::Edges, choices, span)?;
        }
        // Only the first round needs to see whether all the others fit.
        self.repeat(domain.range, span, |this, value| {
            bind(this, chosen(value), std::mem::take(&mut choices))
        })
    }

    fn choice(&mut self, expansion: &mut Expansion<'_>) -> Lowered<()> {
        let Expansion { process, origin, edge, .. } = *expansion;
        self.spend(Resource::Edges, 1, edge.span)?;
        let (guard, mut refusals) = self.tentative_label(Context::Guard, |this| {
            edge.guard.as_ref().map_or(Ok(Condition::TRUE), |label| this.condition(&label.value))
        });
        let never =
            self.body.dead || guard.as_ref().is_ok_and(|it| fold::settled(it) == Some(false));
        if std::mem::replace(&mut expansion.checked, true) && never {
            return Ok(());
        }
        let (sync, more) = self.tentative_label(Context::Channel, |this| {
            edge.synchronisation.as_ref().map(|label| this.sync(label)).transpose()
        });
        refusals.extend(more);
        let (update, more) = self.tentative_label(Context::Update, |this| {
            edge.update.as_ref().map_or(Ok(Vec::new()), |label| this.updates(&label.value))
        });
        refusals.extend(more);
        if !never {
            _ = self.uphold(&refusals);
        }
        let (guard, sync, update) = (guard?, sync?, update?);
        self.check_branch(process, edge, &guard);
        if !never {
            let (source, target) = (edge.source as u32, edge.target as u32);
            let selected = expansion.selected.clone();
            self.add_edge(Edge { process, origin, selected, source, target, guard, sync, update });
        }
        Ok(())
    }

    fn add_edge(&mut self, edge: Edge) {
        self.check_urgency(&edge);
        let network = &mut self.model.network;
        let source = &mut network.processes[edge.process.index()].locations[edge.source as usize];
        source.edges.push(EdgeId::new(network.edges.len()));
        network.edges.push(edge);
    }

    fn sync(&mut self, label: &Label<Synchronisation>) -> Lowered<Sync> {
        let Synchronisation { channel, direction } = &label.value;
        match self.expr(channel)? {
            Value::Object(Object { place, ty: Type::Channel { .. }, .. }) => {
                let sync = Sync { channel: place, direction: *direction, span: label.span };
                self.note_use(&sync);
                Ok(sync)
            }
            other => self.mismatch(channel, "a channel", &other),
        }
    }

    /// Refuses whatever could stop a step halfway, at a branchpoint.
    fn check_branch(&mut self, process: ProcessId, edge: &document::Edge, guard: &Condition) {
        if self.model.network.process(process).locations[edge.source].kind
            != LocationKind::Branchpoint
        {
            return;
        }
        let mut refuse = |span: Span, what| {
            let message = format!("{what} on an edge out of a branchpoint is not supported");
            let help =
                "move it to the edge that enters the branchpoint, or use a committed location";
            self.report(
                at(codes::BRANCHPOINT, span, message, "this could block the step").help(help),
            );
        };
        if let Some(label) = edge.guard.as_ref().filter(|_| fold::settled(guard) != Some(true)) {
            refuse(label.span, "a guard");
        }
        if let Some(label) = &edge.synchronisation {
            refuse(label.span, "a synchronisation");
        }
    }
}
