//! Edges: one for each choice of `select` values whose guard can hold.

use timedart_parser::ast::{Select, Synchronisation};
use timedart_parser::document::{self, Label, Stochastic, Template};

use crate::ir::footprint::Footprint;
use crate::lower::body::Context;
use crate::lower::budget::{Resource, size};
use crate::lower::report::Lowered;
use crate::lower::types::ty::Type;
use crate::lower::types::value::{Object, Value};
use crate::lower::{Lowerer, fold};
use crate::{Condition, Edge, EdgeId, Expr, LocationKind, ProcessId, Sync};

/// A template's edge on its way to becoming edges of a process.
struct Expansion<'e> {
    process: ProcessId,
    origin: usize,
    edge: &'e document::Edge,
    weight: Option<&'e Label<Stochastic>>,
    selected: Vec<i32>,
    /// Whether all its labels have been checked, so that a choice that is ruled out can skip them.
    checked: bool,
}

impl Lowerer<'_> {
    pub(crate) fn edges(&mut self, process: ProcessId, template: &Template) {
        for (origin, edge) in template.edges.iter().enumerate() {
            let selects = edge.select.as_ref().map_or(&[][..], |label| &label.value);
            // Only a choice among branches reads weights.
            let is_branch = template.locations[edge.source].kind == LocationKind::Branchpoint;
            let weight = edge.probability.as_ref().filter(|_| is_branch);
            let mut expansion =
                Expansion { process, origin, edge, weight, selected: Vec::new(), checked: false };
            _ = self.select(&mut expansion, selects, 1);
        }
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
            let Some(label) = &edge.guard else { return Ok(Condition::TRUE) };
            this.hiding(edge.later_selects.guard, |this| this.condition(&label.value))
        });
        let never =
            self.body.dead || guard.as_ref().is_ok_and(|it| fold::settled(it) == Some(false));
        if std::mem::replace(&mut expansion.checked, true) && never {
            return self.keep(0, edge.span);
        }
        let (sync, more) = self.tentative_label(Context::Channel, |this| {
            let hidden = edge.later_selects.synchronisation;
            edge.synchronisation
                .as_ref()
                .map(|it| this.hiding(hidden, |this| this.sync(it)))
                .transpose()
        });
        refusals.extend(more);
        let (update, more) = self.tentative_label(Context::Update, |this| {
            let Some(label) = &edge.update else { return Ok(Vec::new()) };
            this.hiding(edge.later_selects.update, |this| this.updates(&label.value))
        });
        refusals.extend(more);
        if !never {
            _ = self.uphold(&refusals);
        }
        let (guard, sync, update) = (guard?, sync?, update?);
        let span = edge.span;
        if never {
            return self.keep(0, span);
        }
        let edge = Edge {
            process,
            origin,
            span,
            weight: self.stochastic_label(Context::Weight, expansion.weight),
            branches: Box::default(),
            dead_end: None,
            selected: expansion.selected.clone(),
            source: edge.source as u32,
            target: edge.target as u32,
            guard,
            sync,
            update,
        };
        self.keep(edge.bytes() + size_of::<EdgeId>(), span)?;
        let network = &mut self.model.network;
        let source = &mut network.processes[edge.process.index()].locations[edge.source as usize];
        source.edges.push(EdgeId::new(network.edges.len()));
        network.edges.push(edge);
        Ok(())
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
}
