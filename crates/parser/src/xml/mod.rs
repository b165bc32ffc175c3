//! Reads UPPAAL's XML format.

mod order;
mod queries;
mod saved;
mod template;
mod text;
mod tree;

use std::borrow::Cow;
use std::collections::HashSet;

use crate::document::{Document, Item};
use crate::notes::{Notes, missing_system, quote};
use crate::sources::{Region, Step};
use crate::syntax::{Parser, Section};
use crate::{Diagnostic, FileId, Sources, Span, codes};
use tree::Element;

/// Elements that say nothing about how a model behaves.
const PASSED_OVER: &[&str] =
    &["imports", "comment", "option", "expect", "result", "nail", "simulator"];

/// Elements that UPPAAL cannot pass over when they stand in the wrong place.
const MEANINGFUL: &[&str] = &[
    "template",
    "declaration",
    "parameter",
    "location",
    "branchpoint",
    "init",
    "transition",
    "label",
    "urgent",
    "committed",
    "instantiation",
    "system",
];

struct Reader<'a> {
    sources: &'a mut Sources,
    file: FileId,
    /// The whole file, and its span.
    text: &'a str,
    whole: Span,
    has_entities: bool,
    notes: &'a mut Notes,
    regions: Vec<Region>,
}

/// Whether a file is meant as XML.
pub(crate) fn is_xml(text: &str) -> bool {
    text.trim_start().starts_with('<') || tree::ends_like_a_model(text)
}

/// Reads a model, and tells which part of it each element is.
pub(crate) fn read(
    sources: &mut Sources,
    file: FileId,
    notes: &mut Notes,
) -> (Document, Vec<Region>) {
    let (text, whole) = sources.whole(file);
    let tree = match tree::parse(&text, whole) {
        Ok(tree) => tree,
        Err(diagnostic) => {
            notes.report(diagnostic);
            return Default::default();
        }
    };
    for range in tree.strays {
        let place = whole.slice(range.clone()).first_line_of(&text[range]);
        let stray = Diagnostic::new(codes::IGNORED_XML, "text outside the root element is ignored");
        notes.report(stray.label(place, ""));
    }
    let has_entities = tree.has_entities;
    let regions = Vec::new();
    let mut reader = Reader { sources, file, text: &text, whole, has_entities, notes, regions };
    let (document, regions) = (reader.document(&tree.root), reader.regions);
    let is_entity = |diagnostic: &Diagnostic| diagnostic.code == codes::CUSTOM_ENTITY;
    if notes.diagnostics.iter().any(is_entity) {
        // Without the entities' text, nothing else that could be said is certain.
        notes.diagnostics.retain(is_entity);
        return (Document::default(), regions);
    }
    (document, regions)
}

impl Reader<'_> {
    fn document(&mut self, root: &Element) -> Document {
        const PARTS: [&str; 6] =
            ["declaration", "template", "lsc", "instantiation", "system", "queries"];
        let mut document = Document::default();
        let is_project = root.name == "project";
        if is_project && !root.children.iter().any(|child| PARTS.contains(&child.name)) {
            self.notes.report(tree::other_kind_of_xml(root.name, self.tag(root)));
            return document;
        }
        self.outline(root, Step(if is_project { "project" } else { "nta" }, None), "");
        let [declarations, templates, charts, instantiations, systems, queries] =
            self.ordered_children(root, PARTS);

        let mut has_system = false;
        for element in declarations {
            self.outline(element, Step("declaration", None), "global declarations");
            has_system |= self.section(element, Section::Global, &mut document);
        }
        for (index, element) in templates.into_iter().enumerate() {
            document.items.extend(self.template(element, index + 1).map(Item::Template));
        }
        for element in instantiations {
            self.outline(element, Step("instantiation", None), "instantiations");
            has_system |= self.section(element, Section::Global, &mut document);
        }
        self.system(root, &systems, has_system, &mut document);
        self.drop_charts(&charts, &mut document);
        for element in queries {
            self.queries(element, &mut document);
        }
        document
    }

    fn section(&mut self, element: &Element, section: Section, document: &mut Document) -> bool {
        self.parse(element, |parser| parser.section(section, document))
    }

    fn system(
        &mut self,
        root: &Element,
        systems: &[&Element],
        was_seen: bool,
        document: &mut Document,
    ) {
        let Some(&element) = self.only(systems) else {
            if !was_seen {
                let last =
                    root.children.iter().rfind(|child| child.name != "queries").unwrap_or(root);
                let range = last.tag.start..last.end;
                let place = self.whole.slice(range.clone()).last_line_of(&self.text[range]);
                self.notes.report(missing_system(place));
            }
            return;
        };
        self.outline(element, Step("system", None), "system declarations");
        let span = self.code(element);
        let text = self.sources.text(span);
        if !Parser::for_model(text, span, self.notes).section(Section::System, document)
            && !was_seen
        {
            let is_blank = text.trim().is_empty();
            let place = if is_blank { self.tag(element) } else { span.last_line_of(text) };
            self.notes.report(missing_system(place));
        }
    }

    /// Live sequence charts only matter to their own queries, and so do their instances.
    fn drop_charts(&mut self, charts: &[&Element], document: &mut Document) {
        let names = charts.iter().flat_map(|chart| &chart.children).filter(|it| it.name == "name");
        let mut dropped: HashSet<_> = names.map(|name| self.prose(name)).collect();
        document.items.retain(|item| match item {
            Item::Instantiation(instance) if dropped.contains(&instance.template.text) => {
                dropped.insert(instance.name.text.clone());
                false
            }
            _ => true,
        });
    }

    fn parse<T>(&mut self, element: &Element, read: impl FnOnce(&mut Parser) -> T) -> T {
        let span = self.code(element);
        read(&mut Parser::for_model(self.sources.text(span), span, self.notes))
    }

    /// The children with each of these names. Others are reported, unless they are harmless.
    fn children<'e, const N: usize>(
        &mut self,
        parent: &'e Element<'e>,
        names: [&str; N],
    ) -> [Vec<&'e Element<'e>>; N] {
        let mut found = [const { Vec::new() }; N];
        for child in &parent.children {
            if collect(child, &names, &mut found) || PASSED_OVER.contains(&child.name) {
                continue;
            }
            let (name, parent) = (quote(&format!("<{}>", child.name)), parent.name);
            let diagnostic = if MEANINGFUL.contains(&child.name) {
                Diagnostic::new(codes::MISPLACED, format!("{name} cannot stand in `<{parent}>`"))
            } else {
                Diagnostic::new(codes::IGNORED_XML, format!("{name} is ignored"))
            };
            let expected = names.map(|name| format!("`<{name}>`")).join(", ");
            let help = format!("in `<{parent}>`, UPPAAL reads {expected}");
            self.notes.report(diagnostic.label(self.tag(child), "").help(help));
        }
        found
    }

    /// The element of which there may be only one.
    fn only<'l, 'e>(&mut self, elements: &'l [&'e Element<'e>]) -> Option<&'l &'e Element<'e>> {
        if let [first, second, ..] = elements {
            self.notes.report(
                Diagnostic::new(
                    codes::MISPLACED,
                    format!("only one `<{}>` can stand here", first.name),
                )
                .label(self.tag(second), "the second")
                .label(self.tag(first), "the first"),
            );
        }
        elements.first()
    }

    fn outline(&mut self, element: &Element, step: Step, crumb: impl Into<Cow<'static, str>>) {
        let range = element.tag.start..element.end;
        self.regions.push(Region { range, crumb: crumb.into(), step: Some(step) });
    }

    fn tag(&self, element: &Element) -> Span {
        self.whole.slice(element.tag.clone())
    }
}

/// Files an element under its name, and tells whether anything was filed. Like UPPAAL, it looks
/// through elements that it does not know, such as a `<locations>` around the locations.
fn collect<'e>(
    element: &'e Element<'e>,
    names: &[&str],
    found: &mut [Vec<&'e Element<'e>>],
) -> bool {
    if let Some(index) = names.iter().position(|name| *name == element.name) {
        found[index].push(element);
        return true;
    }
    let is_known = PASSED_OVER.contains(&element.name) || MEANINGFUL.contains(&element.name);
    let is_wrapper = !is_known && element.children.iter().any(|it| names.contains(&it.name));
    is_wrapper && element.children.iter().filter(|it| !collect(it, names, found)).count() == 0
}
