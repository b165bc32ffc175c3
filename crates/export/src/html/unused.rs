//! The parts of templates that the drawings grey out.

use serde::Serialize;

/// A location or an edge that some processes do not use.
#[derive(Serialize)]
pub struct UnusedLocationOrEdge {
    /// The position, among the document's templates, of the template with the unused part.
    pub template: usize,
    /// The location or edge of the template that is unused.
    pub part: TemplatePart,
    /// Which of the template's processes do not use the location or edge.
    pub instances: AffectedInstances,
    /// The tooltip of the location or edge, such as `never fires`.
    pub note: String,
}

/// A position in a template's list of locations or of edges.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum TemplatePart {
    /// A location. Branchpoints are counted too.
    Location(usize),
    /// An edge.
    Edge(usize),
}

/// How many of a template's processes leave a location or an edge unused.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum AffectedInstances {
    /// No process of the template uses the location or edge, which is drawn grey.
    All,
    /// Only some processes of the template leave the location or edge unused, and it is drawn
    /// dotted.
    Some,
}
