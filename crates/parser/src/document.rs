//! A model file as a tree: templates, their locations and edges, the system and the queries.

use crate::ast::{Declaration, Expr, Name, Parameter, Select, Synchronisation};
use crate::{Diagnostic, Span};

/// A whole model, from XML or XTA.
#[derive(Clone, Debug, Default)]
pub struct Document {
    /// The global declarations, the templates and the system section, in the order of their scopes.
    pub items: Vec<Item>,
    /// The queries saved with the model, unparsed, the empty ones left out.
    pub queries: Vec<QueryText>,
    /// The texts that the top-level items were read from, in order: all of an XTA file, or what
    /// the elements outside an XML file's templates hold.
    pub sections: Vec<Span>,
    /// Each `query { ... }` in those texts.
    pub query_blocks: Vec<Span>,
    /// The settings that are saved for all queries.
    pub options: Vec<SavedOption>,
}

impl Document {
    /// Its templates, in order.
    pub fn templates(&self) -> impl Iterator<Item = &Template> {
        self.items.iter().filter_map(|item| match item {
            Item::Template(template) => Some(template),
            _ => None,
        })
    }
}

/// Something at the top level of a model.
#[derive(Clone, Debug)]
pub enum Item {
    /// A global declaration, or one in the system section.
    Declaration(Declaration),
    /// A template.
    Template(Template),
    /// `Q(const id_t i) = P(i, 3);`
    Instantiation(Instantiation),
    /// `system A, B < C;`
    System(System),
}

/// A process or partial instance made from a template.
#[derive(Clone, Debug)]
pub struct Instantiation {
    /// The new name.
    pub name: Name,
    /// The parameters left open.
    pub parameters: Vec<Parameter>,
    /// The template, or an earlier instantiation.
    pub template: Name,
    /// What its parameters are bound to.
    pub arguments: Vec<Expr>,
    /// All of it.
    pub span: Span,
}

/// The system line.
#[derive(Clone, Debug)]
pub struct System {
    /// The processes by priority, lowest first.
    pub levels: Vec<Vec<Name>>,
    /// All of it.
    pub span: Span,
}

/// An automaton with parameters.
#[derive(Clone, Debug)]
pub struct Template {
    /// Its name.
    pub name: Name,
    /// Its parameters, or `None` if they did not parse.
    pub parameters: Option<Vec<Parameter>>,
    /// Its local declarations.
    pub declarations: Vec<Declaration>,
    /// Its locations and branchpoints.
    pub locations: Vec<Location>,
    /// An index into `locations`. Missing only where the parser has reported why.
    pub initial: Option<usize>,
    /// Its edges.
    pub edges: Vec<Edge>,
    /// Where it is written.
    pub text: TemplateText,
}

/// The stretches of a template's source, comments included, for writing it in another format.
#[derive(Clone, Debug, Default)]
pub struct TemplateText {
    /// From `process` to its `}`, unless it is an XML element.
    pub block: Option<Span>,
    /// Its parameters, without parentheses.
    pub parameters: Option<Span>,
    /// Its local declarations, to be joined in order.
    pub declarations: Vec<Span>,
}

/// A place in the editor's drawing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Point {
    /// Rightwards.
    pub x: i32,
    /// Downwards.
    pub y: i32,
}

/// A parsed label, with where it is written and drawn.
#[derive(Clone, Debug)]
pub struct Label<T> {
    /// What it says.
    pub value: T,
    /// Its text.
    pub span: Span,
    /// Its top left corner.
    pub position: Option<Point>,
}

/// An exponential rate or a probability weight. Only statistical checks read these, so a syntax error
/// in one is kept here, and is not among the errors of the model.
#[derive(Clone, Debug)]
pub enum Stochastic {
    /// The label holds only comments.
    Blank,
    /// A number.
    Value(Box<Expr>),
    /// `r : q`, which stands for the quotient of the two as doubles.
    Ratio(Box<Expr>, Box<Expr>),
    /// The label does not parse.
    Malformed(Vec<Diagnostic>),
}

/// A node of a template.
#[derive(Clone, Debug)]
pub struct Location {
    /// Its name. Where it has none, `_` and its XML id, spanning that id.
    pub name: Name,
    /// Whether the author gave it that name.
    pub named: bool,
    /// Where the name is drawn.
    pub name_position: Option<Point>,
    /// How it treats time.
    pub kind: LocationKind,
    /// Its invariant.
    pub invariant: Option<Label<Expr>>,
    /// Its exponential rate, which only statistical checks read.
    pub rate: Option<Label<Stochastic>>,
    /// Its centre.
    pub position: Option<Point>,
}

/// How a location treats time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LocationKind {
    /// Time may pass.
    Normal,
    /// Time may not pass.
    Urgent,
    /// Time may not pass, and the next step leaves a committed location.
    Committed,
    /// A choice in the middle of a step.
    Branchpoint,
}

/// An edge of a template.
#[derive(Clone, Debug)]
pub struct Edge {
    /// An index into the template's locations.
    pub source: usize,
    /// An index into the template's locations.
    pub target: usize,
    /// `i : id_t, j : int[0,3]`. Several select labels are joined into one.
    pub select: Option<Label<Vec<Select>>>,
    /// How many of those names are selected after each of its other labels.
    pub later_selects: LaterSelects,
    /// Its guard.
    pub guard: Option<Label<Expr>>,
    /// `c[i]!`
    pub synchronisation: Option<Label<Synchronisation>>,
    /// `x = 0, n++`
    pub update: Option<Label<Vec<Expr>>>,
    /// Its weight, which only statistical checks read.
    pub probability: Option<Label<Stochastic>>,
    /// Whether it is the controller's move, which only games read.
    pub controllable: bool,
    /// The bends in its drawing.
    pub nails: Vec<Point>,
    /// Where it starts in the file.
    pub span: Span,
}

/// UPPAAL reads an XML edge's labels in order. So the names that are selected after a label, which
/// are the last so many, are not in scope in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LaterSelects {
    /// After the guard.
    pub guard: usize,
    /// After the synchronisation.
    pub synchronisation: usize,
    /// After the update.
    pub update: usize,
}

impl Edge {
    pub(crate) fn unlabelled(source: usize, target: usize, span: Span) -> Edge {
        Edge {
            source,
            target,
            select: None,
            later_selects: LaterSelects::default(),
            guard: None,
            synchronisation: None,
            update: None,
            probability: None,
            controllable: true,
            nails: Vec::new(),
            span,
        }
    }
}

/// A query as it is written, before parsing.
#[derive(Clone, Debug)]
pub struct QueryText {
    /// The formula.
    pub span: Span,
    /// The comment that goes with it, or nothing.
    pub comment: String,
    /// The answer that the file says the query should have.
    pub expected: Option<crate::Expectation>,
    /// The settings that are saved for this query alone.
    pub options: Vec<SavedOption>,
    /// The estimate that UPPAAL saved for the query.
    pub saved: Option<SavedInterval>,
}

/// `<option key="--alpha" value="0.01"/>`: a setting of UPPAAL's verifier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SavedOption {
    /// The name of the option on verifyta's command line.
    pub key: String,
    /// The option's value, unparsed.
    pub value: String,
    /// Where the value is written.
    pub span: Span,
}

/// The confidence interval of a statistical query, as UPPAAL saved it in six significant digits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SavedInterval {
    /// The lower end of the saved interval.
    pub low: f64,
    /// The upper end of the saved interval.
    pub high: f64,
}
