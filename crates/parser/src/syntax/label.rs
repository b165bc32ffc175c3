//! Reads the labels of locations and edges, and a template's parameters.

use super::{Pair, Parser, Parts, Place, Rule, error};
use crate::ast::{Direction, Expr, ExprKind, Parameter, Select, Synchronisation, Type, TypeKind};
use crate::document::{Edge, Label, Point, Stochastic};
use crate::{Class, Span};

/// What a label holds, or the place of one that did not parse.
pub(super) type Content<'a> = Result<Pair<'a>, Span>;

impl<'a> Parser<'a> {
    /// Reads a template's parameters. `None` if they do not parse.
    pub(crate) fn template_parameters(&mut self) -> Option<Vec<Parameter>> {
        self.place = Place::Parameters;
        match self.unit(Rule::parameters_label) {
            Ok(mut parts) => {
                parts.part_if(Rule::EOI);
                Some(self.parameters(parts))
            }
            Err(mistake) => {
                self.report(self.explain(&mistake));
                None
            }
        }
    }

    /// Reads an XML label as an invariant. `None` if it is blank.
    pub(crate) fn invariant(&mut self, position: Option<Point>) -> Option<Label<Expr>> {
        let content = self.whole_label(Place::Invariant)?;
        Some(self.condition(content, position))
    }

    /// Reads an XML label as an exponential rate or a probability weight.
    pub(crate) fn stochastic_label(&mut self) -> Stochastic {
        self.place = Place::Stochastic;
        match self.unit(Rule::stochastic_label) {
            Ok(parts) => self.stochastic(parts.filter(|pair| pair.as_rule() == Rule::expr)),
            Err(mistake) => Stochastic::Malformed(vec![self.explain(&mistake)]),
        }
    }

    /// Builds a rate or a weight from none, one or two expressions, and reports nothing.
    pub(super) fn stochastic<'p>(&mut self, pairs: impl Iterator<Item = Pair<'p>>) -> Stochastic {
        let earlier = self.notes.diagnostics.len();
        let mut exprs = pairs.map(|pair| Box::new(self.expr(pair)));
        let value = match (exprs.next(), exprs.next()) {
            (Some(dividend), Some(divisor)) => Stochastic::Ratio(dividend, divisor),
            (Some(value), None) => Stochastic::Value(value),
            (None, _) => Stochastic::Blank,
        };
        let mut errors = self.notes.diagnostics.split_off(earlier);
        errors.retain(|diagnostic| diagnostic.code.class != Class::Warning);
        if errors.is_empty() { value } else { Stochastic::Malformed(errors) }
    }

    /// Reads an XML label into its place on the edge.
    pub(crate) fn edge_label(&mut self, place: Place, position: Option<Point>, edge: &mut Edge) {
        if let Some(content) = self.whole_label(place) {
            let selected = |edge: &Edge| edge.select.as_ref().map_or(0, |label| label.value.len());
            let before = selected(edge);
            self.attach(content, position, edge);
            let (added, later) = (selected(edge) - before, &mut edge.later_selects);
            match place {
                Place::Guard => later.guard = 0,
                Place::Synchronisation => later.synchronisation = 0,
                Place::Update => later.update = 0,
                _ => {
                    later.guard += added;
                    later.synchronisation += added;
                    later.update += added;
                }
            }
        }
    }

    /// Builds a label of the kind that is being read, and puts it on the edge.
    pub(super) fn attach(&mut self, content: Content, position: Option<Point>, edge: &mut Edge) {
        let noun = self.place.noun();
        match self.place {
            Place::Select => match (&mut edge.select, self.selects(content, position)) {
                (Some(earlier), Some(label)) => earlier.value.extend(label.value),
                (None, label) => edge.select = label,
                (Some(_), None) => {}
            },
            Place::Synchronisation => {
                let label = self.synchronisation(content, position);
                self.notes.set_label(&mut edge.synchronisation, Some(label), noun);
            }
            Place::Update => {
                let value = content.map_or_else(|at| vec![error(at)], |pair| self.exprs(pair));
                let span = value.iter().map(|expr| expr.span).reduce(Span::to);
                let label = span.map(|span| Label { value, span, position });
                self.notes.set_label(&mut edge.update, label, noun);
            }
            _ => {
                let label = self.condition(content, position);
                self.notes.set_label(&mut edge.guard, Some(label), noun);
            }
        }
    }

    pub(super) fn condition(&mut self, content: Content, position: Option<Point>) -> Label<Expr> {
        let value = content.map_or_else(error, |pair| match pair.as_rule() {
            Rule::exprs => self.conjunction(pair),
            _ => self.expr(pair),
        });
        Label { span: value.span, value, position }
    }

    /// Conditions with commas between them, as UPPAAL 3 has them.
    fn conjunction(&mut self, pair: Pair) -> Expr {
        let mut members = self.exprs(pair);
        let span = members[0].span.to(members[members.len() - 1].span);
        match members.len() {
            1 => members.swap_remove(0),
            _ => Expr { kind: ExprKind::And(members), span },
        }
    }

    fn whole_label(&mut self, place: Place) -> Option<Content<'a>> {
        self.place = place;
        let rule = match place {
            Place::Select => Rule::select_label,
            Place::Synchronisation => Rule::synchronisation_label,
            Place::Update => Rule::update_label,
            _ => Rule::condition_label,
        };
        match self.unit(rule) {
            Ok(mut parts) => parts.next().filter(|pair| pair.as_rule() != Rule::EOI).map(Ok),
            Err(mistake) => {
                self.report(self.explain(&mistake));
                self.content().map(Err)
            }
        }
    }

    fn selects(&mut self, content: Content, position: Option<Point>) -> Option<Label<Vec<Select>>> {
        let value: Vec<_> = match content {
            Ok(pair) => Parts::of(pair).map(|pair| self.select(pair)).collect(),
            // The other labels use these names, whatever their ranges were meant to be.
            Err(span) => {
                let kind = TypeKind::Int(Some((error(span), error(span)).into()));
                let range = Type { prefix: None, kind, span };
                let names = self.selected_names(span).into_iter();
                names.map(|name| Select { name, range: range.clone() }).collect()
            }
        };
        let span = value.iter().map(|it| it.name.span.to(it.range.span)).reduce(Span::to)?;
        Some(Label { value, span, position })
    }

    fn synchronisation(
        &mut self,
        content: Content,
        position: Option<Point>,
    ) -> Label<Synchronisation> {
        let (channel, direction, span) = match content {
            Ok(pair) => {
                let span = self.span_of(&pair);
                let mut parts = Parts::of(pair);
                let channel = self.expr(parts.part());
                let sends = parts.part().as_str() == "!";
                (channel, if sends { Direction::Send } else { Direction::Receive }, span)
            }
            Err(span) => (error(span), Direction::Send, span),
        };
        Label { value: Synchronisation { channel, direction }, span, position }
    }
}
