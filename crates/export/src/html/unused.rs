//! The parts of templates that the drawings grey out.

use serde::Serialize;

/// A location or an edge that some processes do not use.
#[derive(Serialize)]
pub struct PageUnused {
    /// The position of its template among those of the document.
    pub template: usize,
    /// Which part of that template it is.
    pub part: TemplatePart,
    /// Which of the template's processes do not use it.
    pub instances: Instances,
    /// Its tooltip, such as `never fires`.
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

/// How many of a template's processes something is true of.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Instances {
    /// Every one. The part is grey.
    All,
    /// Not every one. The part is dotted.
    Some,
}
