//! An automaton as it is drawn: what all the formats are written from.

use serde::{Serialize, Serializer};
use timedart_parser::ast::ExprKind;
use timedart_parser::document::{Document, Edge, Label, Location, LocationKind, Point, Template};
use timedart_parser::{Sources, Span};

/// An automaton whose labels are text. [`Diagram::arranged`] fills in every missing place.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Diagram {
    pub name: String,
    pub parameters: String,
    #[serde(skip)]
    pub declarations: String,
    pub nodes: Vec<Node>,
    /// An index into `nodes`.
    pub initial: Option<usize>,
    pub arrows: Vec<Arrow>,
}

/// A location or branchpoint.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Node {
    /// What traces call it. It is drawn only if it is also among `texts`.
    pub name: String,
    #[serde(serialize_with = "kind_as_word")]
    pub kind: LocationKind,
    #[serde(serialize_with = "point_as_pair")]
    pub centre: Option<Point>,
    pub texts: Vec<Text>,
    /// Its author's remarks, which are kept but not drawn.
    #[serde(skip)]
    pub comment: String,
}

/// An edge, between two indices into the diagram's nodes.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Arrow {
    pub source: usize,
    pub target: usize,
    pub controllable: bool,
    pub texts: Vec<Text>,
    #[serde(serialize_with = "points_as_pairs")]
    pub nails: Vec<Point>,
    /// Its author's remarks, which are kept but not drawn.
    #[serde(skip)]
    pub comment: String,
}

/// A name or label.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Text {
    pub role: Role,
    pub content: String,
    /// Its top left corner.
    #[serde(serialize_with = "point_as_pair")]
    pub corner: Option<Point>,
}

/// What a text means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(into = "&str")]
pub(crate) enum Role {
    Name,
    Invariant,
    Rate,
    Select,
    Guard,
    Synchronisation,
    Update,
    Probability,
}

impl Diagram {
    /// The templates of a document, in order.
    pub(crate) fn all(sources: &Sources, document: &Document) -> Vec<Diagram> {
        document.templates().map(|template| Diagram::of(sources, template)).collect()
    }

    pub(crate) fn of(sources: &Sources, template: &Template) -> Diagram {
        let text =
            |spans: &[Span]| tidy(&String::from_iter(spans.iter().map(|&span| sources.text(span))));
        Diagram {
            name: template.name.text.clone(),
            parameters: text(template.text.parameters.as_slice()),
            declarations: text(&template.text.declarations),
            nodes: template.locations.iter().map(|location| Node::of(sources, location)).collect(),
            initial: template.initial,
            arrows: template.edges.iter().map(|edge| Arrow::of(sources, edge)).collect(),
        }
    }

    pub(crate) fn texts_mut(&mut self) -> impl Iterator<Item = &mut Text> {
        let of_nodes = self.nodes.iter_mut().flat_map(|node| &mut node.texts);
        of_nodes.chain(self.arrows.iter_mut().flat_map(|arrow| &mut arrow.texts))
    }
}

impl Node {
    fn of(sources: &Sources, location: &Location) -> Node {
        let name = location.name.text.clone();
        let drawn = location.named && location.kind != LocationKind::Branchpoint;
        let texts = [
            drawn.then(|| Text { corner: location.name_position, ..Text::new(Role::Name, &name) }),
            invariant(sources, location),
            Text::of(sources, Role::Rate, location.rate.as_ref()),
        ];
        let texts = texts.into_iter().flatten().collect();
        Node { name, kind: location.kind, centre: location.position, texts, comment: String::new() }
    }
}

fn invariant(sources: &Sources, location: &Location) -> Option<Text> {
    let label = location.invariant.as_ref();
    let text = Text::of(sources, Role::Invariant, label)?;
    // The parser gives `process P() {}` this invariant, which is written nowhere.
    let is_false = matches!(label?.value.kind, ExprKind::Bool(false));
    Some(if is_false { Text { content: "false".to_owned(), ..text } } else { text })
}

impl Arrow {
    /// An ordinary edge with no place yet.
    pub(crate) fn new(source: usize, target: usize, texts: Vec<Text>) -> Arrow {
        let (nails, comment) = Default::default();
        Arrow { source, target, controllable: true, texts, nails, comment }
    }

    fn of(sources: &Sources, edge: &Edge) -> Arrow {
        let texts = [
            Text::of(sources, Role::Select, edge.select.as_ref()),
            Text::of(sources, Role::Guard, edge.guard.as_ref()),
            Text::of(sources, Role::Synchronisation, edge.synchronisation.as_ref()),
            Text::of(sources, Role::Update, edge.update.as_ref()),
            Text::of(sources, Role::Probability, edge.probability.as_ref()),
        ];
        let plain = Arrow::new(edge.source, edge.target, texts.into_iter().flatten().collect());
        Arrow { controllable: edge.controllable, nails: edge.nails.clone(), ..plain }
    }
}

impl Text {
    /// A text with no place yet.
    pub(crate) fn new(role: Role, content: impl Into<String>) -> Text {
        Text { role, content: content.into(), corner: None }
    }

    fn of<T>(sources: &Sources, role: Role, label: Option<&Label<T>>) -> Option<Text> {
        let label = label?;
        Some(Text { role, content: tidy(sources.text(label.span)), corner: label.position })
    }
}

impl From<Role> for &'static str {
    /// Its name in UPPAAL's XML.
    fn from(role: Role) -> Self {
        match role {
            Role::Name => "name",
            Role::Invariant => "invariant",
            Role::Rate => "exponentialrate",
            Role::Select => "select",
            Role::Guard => "guard",
            Role::Synchronisation => "synchronisation",
            Role::Update => "assignment",
            Role::Probability => "probability",
        }
    }
}

/// A stretch of source without the blank lines around it and the indentation that it all shares.
fn tidy(text: &str) -> String {
    let indent = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    // The first line starts wherever the stretch does, so its indentation says nothing.
    let filled = text.lines().skip(1).filter(|line| !line.trim().is_empty());
    let shared = filled.map(indent).min().unwrap_or(0);
    let lines: Vec<_> = text.lines().map(|line| &line[indent(line).min(shared)..]).collect();
    lines.join("\n").trim().to_owned()
}

fn kind_as_word<S: Serializer>(kind: &LocationKind, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(match kind {
        LocationKind::Normal => "normal",
        LocationKind::Urgent => "urgent",
        LocationKind::Committed => "committed",
        LocationKind::Branchpoint => "branchpoint",
    })
}

fn point_as_pair<S: Serializer>(point: &Option<Point>, serializer: S) -> Result<S::Ok, S::Error> {
    point.map(|point| [point.x, point.y]).serialize(serializer)
}

fn points_as_pairs<S: Serializer>(points: &[Point], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(points.iter().map(|point| [point.x, point.y]))
}
