//! Reads a template's locations and edges from XML.

use std::collections::HashMap;

use super::Reader;
use super::tree::{Attribute, Element};
use crate::ast::Name;
use crate::document::{Edge, Label, Location, LocationKind, Stochastic, Template, TemplateText};
use crate::notes::{Notes, quote, shorten};
use crate::sources::Step;
use crate::syntax::{Parser, Place, is_identifier};
use crate::{Diagnostic, Span, codes};

/// A template's locations, with the way to them from their XML ids.
#[derive(Default)]
struct Locations<'a> {
    list: Vec<Location>,
    ids: HashMap<&'a str, (usize, Span)>,
    /// Whether one lacks its id, so that a reference to it leads nowhere.
    has_gaps: bool,
}

impl Reader<'_> {
    /// `None` for `<template/>`, which UPPAAL passes over.
    pub(super) fn template(&mut self, element: &Element, number: usize) -> Option<Template> {
        element.children.first()?;
        let parts =
            ["name", "parameter", "declaration", "location", "branchpoint", "init", "transition"];
        let [names, parameters, declarations, nodes, branchpoints, inits, transitions] =
            self.ordered_children(element, parts);
        let name = self.template_name(element, &names, number);
        self.outline(
            element,
            Step("template", Some(number)),
            format!("template {}", shorten(&name.text)),
        );

        let mut text = TemplateText::default();
        let parameters = self.only(&parameters).map_or(Some(Vec::new()), |element| {
            self.outline(element, Step("parameter", None), "parameters");
            self.parse(element, |parser| {
                text.parameters = Some(parser.whole());
                parser.template_parameters()
            })
        });
        let declarations = declarations.into_iter().flat_map(|element| {
            self.outline(element, Step("declaration", None), "declarations");
            self.parse(element, |parser| {
                text.declarations.push(parser.whole());
                parser.local_declarations()
            })
        });
        let declarations = declarations.collect();

        let mut locations = Locations::default();
        for (element, number) in nodes.into_iter().zip(1..).chain(branchpoints.into_iter().zip(1..))
        {
            self.location(element, number, &mut locations);
        }
        let marks: Vec<_> =
            inits.iter().map(|it| (self.tag(it), self.resolve(it, &locations))).collect();
        let initial = self.notes.initial(&name, &locations.list, &marks);
        let edges = transitions.into_iter().zip(1..);
        let edges =
            edges.filter_map(|(element, number)| self.edge(element, number, &locations)).collect();
        Some(Template {
            name,
            parameters,
            declarations,
            locations: locations.list,
            initial,
            edges,
            text,
        })
    }

    fn template_name(&mut self, template: &Element, names: &[&Element], number: usize) -> Name {
        self.name(names).unwrap_or_else(|| {
            self.report_incomplete(template, "this template has no name", "<name>P</name>");
            Name { text: format!("#{number}"), span: self.tag(template) }
        })
    }

    /// `None` if there is none, or it is blank.
    fn name(&mut self, elements: &[&Element]) -> Option<Name> {
        let element = self.only(elements)?;
        self.outline(element, Step("name", None), "");
        let span = self.code(element);
        let all = self.sources.text(span);
        let text = Some(all.trim()).filter(|text| !text.is_empty())?;
        let start = all.len() - all.trim_start().len();
        let span = span.slice(start..start + text.len());
        if !is_identifier(text) {
            self.notes.report(
                Diagnostic::new(
                    codes::INVALID_NAME,
                    format!("{} is not a valid name", quote(text)),
                )
                .label(span, "")
                .help("a name has only ASCII letters, digits and `_`, and starts with no digit"),
            );
        }
        Some(Name { text: text.to_owned(), span })
    }

    fn location<'e>(&mut self, element: &'e Element, number: usize, locations: &mut Locations<'e>) {
        let id = element.id.as_ref().filter(|id| !id.value.trim().is_empty());
        match id {
            Some(id) => self.add_id(id, locations),
            None => {
                self.report_incomplete(element, "this location has no id", "id=\"id0\"");
                locations.has_gaps = true;
            }
        }
        let name = match id {
            Some(id) => Name { text: format!("_{}", id.value), span: id.span },
            None => {
                Name { text: format!("#{}", locations.list.len() + 1), span: self.tag(element) }
            }
        };
        let mut location = Location {
            name,
            named: false,
            name_position: None,
            kind: LocationKind::Normal,
            invariant: None,
            rate: None,
            position: element.position,
        };
        let tag = if element.name == "branchpoint" {
            location.kind = LocationKind::Branchpoint;
            "branchpoint"
        } else {
            self.location_parts(element, &mut location);
            "location"
        };
        self.outline(
            element,
            Step(tag, Some(number)),
            format!("{tag} {}", shorten(&location.name.text)),
        );
        locations.list.push(location);
    }

    fn add_id<'e>(&mut self, id: &'e Attribute, locations: &mut Locations<'e>) {
        if let Some((_, earlier)) = locations.ids.insert(&id.value, (locations.list.len(), id.span))
        {
            self.notes.report(
                Diagnostic::new(
                    codes::REPEATED_ID,
                    format!("two locations have the id {}", quote(&id.value)),
                )
                .label(id.span, "references lead to this one")
                .label(earlier, "not to this one"),
            );
        }
    }

    fn location_parts(&mut self, element: &Element, location: &mut Location) {
        let [names, labels, urgent, committed] =
            self.ordered_children(element, ["name", "label", "urgent", "committed"]);
        if let Some(name) = self.name(&names) {
            (location.name, location.named) = (name, true);
            location.name_position = names[0].position;
        }
        location.rate = self.stochastic_label(&labels, "exponentialrate");
        for (label, number) in labels.into_iter().zip(1..) {
            if self.label_kind(label, number, &[("invariant", Place::Invariant)]).is_some() {
                let invariant = self.parse(label, |parser| parser.invariant(label.position));
                self.notes.set_label(&mut location.invariant, invariant, "invariant");
            }
        }
        for (marks, kind) in [(urgent, LocationKind::Urgent), (committed, LocationKind::Committed)]
        {
            if let Some(mark) = marks.first().map(|mark| self.tag(mark)) {
                self.notes.set_kind(location, kind, mark);
            }
        }
    }

    /// `None` if it lacks an end. Its labels are checked all the same. Like UPPAAL, it passes over
    /// `<transition/>`.
    fn edge(&mut self, element: &Element, number: usize, locations: &Locations) -> Option<Edge> {
        const KINDS: &[(&str, Place)] = &[
            ("guard", Place::Guard),
            ("select", Place::Select),
            ("synchronisation", Place::Synchronisation),
            ("assignment", Place::Update),
        ];
        element.children.first()?;
        let [sources, targets, labels, nails] =
            self.ordered_children(element, ["source", "target", "label", "nail"]);
        if sources.is_empty() || targets.is_empty() {
            let ends = "<source ref=\"id0\"/><target ref=\"id1\"/>";
            self.report_incomplete(element, "an edge needs a source and a target", ends);
        }
        let [source, target] = [sources, targets].map(|ends| {
            let end = self.only(&ends)?;
            self.resolve(end, locations)
        });
        let [from, to] = [source, target]
            .map(|end| end.map_or("?".into(), |index| shorten(&locations.list[index].name.text)));
        self.outline(element, Step("transition", Some(number)), format!("edge {from} -> {to}"));

        let mut edge =
            Edge::unlabelled(source.unwrap_or(0), target.unwrap_or(0), self.tag(element));
        edge.controllable = element.controllable.as_ref().is_none_or(|it| it.value == "true");
        edge.probability = self.stochastic_label(&labels, "probability");
        edge.nails = nails.iter().filter_map(|nail| nail.position).collect();
        for (label, number) in labels.into_iter().zip(1..) {
            if let Some(place) = self.label_kind(label, number, KINDS) {
                self.parse(label, |parser| parser.edge_label(place, label.position, &mut edge));
            }
        }
        source.and(target).map(|_| edge)
    }

    /// An exponential rate or a probability weight, unless it is blank.
    fn stochastic_label(&mut self, labels: &[&Element], kind: &str) -> Option<Label<Stochastic>> {
        let label =
            labels.iter().rfind(|label| label.kind.as_ref().is_some_and(|it| it.value == kind))?;
        let span = self.unchecked(label);
        let text = Some(self.sources.text(span)).filter(|text| !text.trim().is_empty())?;
        // The label is parsed with separate notes, so that even a fatal error in it refuses only
        // statistical queries.
        let mut notes = Notes { meter: self.notes.meter.clone(), ..Notes::default() };
        let value = Parser::for_model(text, span, &mut notes).stochastic_label();
        let value = notes.fatal.map_or(value, |fatal| Stochastic::Malformed(vec![fatal]));
        Some(Label { value, span, position: label.position })
    }

    /// Which of these kinds a label is. Another kind is reported, unless it is harmless.
    fn label_kind(
        &mut self,
        label: &Element,
        number: usize,
        kinds: &[(&str, Place)],
    ) -> Option<Place> {
        if label.children.is_empty()
            && label.text.iter().all(|(range, _)| self.text[range.clone()].trim().is_empty())
        {
            return None;
        }
        let Some(kind) = &label.kind else {
            self.report_incomplete(
                label,
                "this label has no kind",
                &format!("kind=\"{}\"", kinds[0].0),
            );
            return None;
        };
        let place = kinds.iter().find(|(name, _)| *name == kind.value).map(|&(_, place)| place);
        self.outline(label, Step("label", Some(number)), place.map_or("", Place::noun));
        let is_harmless =
            matches!(&*kind.value, "comments" | "comment" | "exponentialrate" | "probability")
                || kind.value.starts_with("testcode");
        if place.is_none() && !is_harmless {
            let known: Vec<_> = kinds.iter().map(|(name, _)| quote(name)).collect();
            self.notes.report(
                Diagnostic::new(
                    codes::IGNORED_XML,
                    format!("a label of kind {} is ignored", quote(&kind.value)),
                )
                .label(kind.span, "")
                .help(format!("here UPPAAL reads {}", known.join(", "))),
            );
        }
        place
    }

    /// The location that an element's `ref` leads to.
    fn resolve(&mut self, element: &Element, locations: &Locations) -> Option<usize> {
        let Some(reference) = &element.reference else {
            let message = format!("this `<{}>` names no location", element.name);
            self.report_incomplete(element, &message, "ref=\"id0\"");
            return None;
        };
        let found = locations.ids.get(&*reference.value).map(|&(index, _)| index);
        if found.is_none() && !locations.has_gaps {
            let message =
                format!("no location of this template has the id {}", quote(&reference.value));
            self.notes.report(
                Diagnostic::new(codes::UNKNOWN_LOCATION, message).label(reference.span, ""),
            );
        }
        found
    }

    fn report_incomplete(&mut self, element: &Element, message: &str, example: &str) {
        self.notes.report(
            Diagnostic::new(codes::INCOMPLETE_ELEMENT, message)
                .label(self.tag(element), "")
                .help(format!("UPPAAL writes it like this: `{example}`")),
        );
    }
}
