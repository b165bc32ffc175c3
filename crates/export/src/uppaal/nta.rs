//! The elements of an UPPAAL file.

use timedart_parser::document::{LocationKind, Point};

use super::xml::{Attribute, Writer};
use crate::diagram::{Arrow, Diagram, Node, Role, Text};

const PROLOGUE: &str = "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n\
    <!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.6//EN' \
    'http://www.it.uu.se/research/group/darts/uppaal/flat-1_6.dtd'>\n";

/// A model in the parts that UPPAAL's editor shows.
pub(crate) struct Nta {
    pub declarations: String,
    pub templates: Vec<Diagram>,
    pub system: String,
    pub queries: Vec<Query>,
}

/// A query to be saved with a model.
pub(crate) struct Query {
    pub formula: String,
    pub comment: String,
}

impl Nta {
    /// The file, with every template laid out.
    pub(crate) fn into_xml(self) -> String {
        let mut xml = Writer::new(PROLOGUE);
        xml.parent("nta", &[], |xml| {
            xml.text("declaration", &[], &self.declarations);
            let mut first_id = 0;
            for diagram in self.templates.into_iter().map(Diagram::arranged) {
                xml.parent("template", &[], |xml| template(xml, &diagram, first_id));
                first_id += diagram.nodes.len();
            }
            xml.text("system", &[], &self.system);
            // UPPAAL 5.0 refuses an empty list.
            if !self.queries.is_empty() {
                xml.parent("queries", &[], |xml| self.queries.iter().for_each(|q| query(xml, q)));
            }
        });
        xml.finish()
    }
}

/// Ids are unique in the whole file, so each template's go on from `first_id`.
fn template(xml: &mut Writer, diagram: &Diagram, first_id: usize) {
    let id = |name, node: usize| (name, format!("id{}", first_id + node));
    xml.text("name", &[], &diagram.name);
    for (tag, text) in [("parameter", &diagram.parameters), ("declaration", &diagram.declarations)]
    {
        if !text.is_empty() {
            xml.text(tag, &[], text);
        }
    }
    let nodes = diagram.nodes.iter().enumerate();
    let (branchpoints, locations): (Vec<_>, Vec<_>) =
        nodes.partition(|(_, node)| node.kind == LocationKind::Branchpoint);
    for (index, node) in locations {
        xml.parent("location", &at([id("id", index)], node.centre), |xml| location(xml, node));
    }
    for (index, node) in branchpoints {
        xml.empty("branchpoint", &at([id("id", index)], node.centre));
    }
    if let Some(initial) = diagram.initial {
        xml.empty("init", &[id("ref", initial)]);
    }
    for arrow in &diagram.arrows {
        let attribute = (!arrow.controllable).then(|| ("controllable", "false".to_owned()));
        xml.parent("transition", attribute.as_slice(), |xml| {
            xml.empty("source", &[id("ref", arrow.source)]);
            xml.empty("target", &[id("ref", arrow.target)]);
            transition(xml, arrow);
        });
    }
}

fn location(xml: &mut Writer, node: &Node) {
    labels(xml, &node.texts, &node.comment);
    match node.kind {
        LocationKind::Urgent => xml.empty("urgent", &[]),
        LocationKind::Committed => xml.empty("committed", &[]),
        LocationKind::Normal | LocationKind::Branchpoint => {}
    }
}

fn transition(xml: &mut Writer, arrow: &Arrow) {
    labels(xml, &arrow.texts, &arrow.comment);
    for &nail in &arrow.nails {
        xml.empty("nail", &at([], Some(nail)));
    }
}

fn labels(xml: &mut Writer, texts: &[Text], comment: &str) {
    let kind = |kind: &str| [("kind", kind.to_owned())];
    for Text { role, content, corner } in texts {
        match role {
            Role::Name => xml.text("name", &at([], *corner), content),
            _ => xml.text("label", &at(kind((*role).into()), *corner), content),
        }
    }
    if !comment.is_empty() {
        xml.text("label", &kind("comments"), comment);
    }
}

fn query(xml: &mut Writer, query: &Query) {
    xml.parent("query", &[], |xml| {
        xml.text("formula", &[], &query.formula);
        xml.text("comment", &[], &query.comment);
    });
}

/// `attributes`, and then the coordinates of `point`.
fn at<const N: usize>(attributes: [Attribute; N], point: Option<Point>) -> Vec<Attribute> {
    let coordinates = point.map(|Point { x, y }| [("x", x.to_string()), ("y", y.to_string())]);
    attributes.into_iter().chain(coordinates.into_iter().flatten()).collect()
}
