//! A compiled model beside the text that it comes from.

use timedart_parser::Sources;
use timedart_parser::ast::{self, Declaration, ExprKind, Select};
use timedart_parser::document::{self, Document, Item, Template};

use crate::{EdgeId, FaithfulModel, FunctionId, Model, Network, ProcessId};

/// Explains the states of a model. Code that it evaluates may nest deeply, so its methods need as
/// much stack as a search does.
///
/// ```
/// use timedart_network::explain::{DisabledReason, Explainer};
/// use timedart_network::{CheckedRun, Claim, Condition, Ending, Run, compile};
/// use timedart_parser::{Sources, parse_model};
///
/// let text = "const int N = 4; int len = 4;
///     process P() { state a; init a; trans a -> a { guard len < N; }; } system P;";
/// let mut sources = Sources::new();
/// let file = sources.add("model.xta", text.into())?;
/// let (document, _) = parse_model(&mut sources, file);
/// let model = compile(&sources, &document, &[]).0.expect("a valid model");
/// let run = Run { ticks_per_unit: 1, steps: vec![], final_delay: 0, ending: Ending::Deadlock };
/// let run = CheckedRun::new(model.network(), run, &Claim::Reaches(Condition::TRUE))?;
///
/// let deadlock = Explainer::new(&sources, &document, &model).deadlock(&run).expect("it is one");
/// let DisabledReason::GuardFalse { conjunct, .. } = &deadlock.blocked[0].first.edges[0].reason
/// else {
///     panic!("the guard is false");
/// };
/// assert_eq!(conjunct.text, "len < N");
/// assert_eq!(conjunct.values[1].to_string(), "N = 4");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Explainer<'a> {
    pub(super) sources: &'a Sources,
    pub(super) model: &'a FaithfulModel,
    pub(super) network: &'a Network,
    document: &'a Document,
    templates: Vec<&'a Template>,
}

impl<'a> Explainer<'a> {
    /// The model must have been compiled from this document.
    pub fn new(sources: &'a Sources, document: &'a Document, model: &'a Model) -> Self {
        let templates = document.templates().collect();
        Explainer {
            sources,
            model: model.faithful(),
            network: model.network(),
            document,
            templates,
        }
    }

    pub(super) fn template(&self, process: ProcessId) -> &'a Template {
        self.templates[self.network.process(process).template]
    }

    /// The written edges that an edge is made from: one, and any branches after it.
    fn written(&self, edge: EdgeId) -> impl Iterator<Item = &'a document::Edge> {
        let edge = self.network.edge(edge);
        let template = self.template(edge.process);
        edge.parts().map(|part| &template.edges[part])
    }

    /// The conjuncts of an edge's guard.
    pub(super) fn guard(&self, edge: EdgeId) -> Vec<&'a ast::Expr> {
        let guards = self.written(edge).flat_map(|written| &written.guard);
        guards.flat_map(|guard| conjuncts(&guard.value)).collect()
    }

    /// The conjuncts of a location's invariant.
    pub(super) fn invariant(&self, process: ProcessId, location: u32) -> Vec<&'a ast::Expr> {
        let invariant = &self.template(process).locations[location as usize].invariant;
        invariant.iter().flat_map(|label| conjuncts(&label.value)).collect()
    }

    /// The names of an edge's `select` labels, each with its value.
    pub(super) fn selections(&self, edge: EdgeId) -> impl Iterator<Item = (&'a Select, i32)> {
        let labels = self.written(edge).flat_map(|written| &written.select);
        labels.flat_map(|label| &label.value).zip(self.network.edge(edge).selected.iter().copied())
    }

    pub(super) fn function(&self, id: FunctionId) -> Option<&'a ast::Function> {
        let name = self.network.functions[id.index()].span;
        let mut declarations = self.document.items.iter().flat_map(|item| match item {
            Item::Declaration(declaration) => std::slice::from_ref(declaration),
            Item::Template(template) => &template.declarations,
            _ => &[],
        });
        declarations.find_map(|declaration| match declaration {
            Declaration::Function(function) if function.name.span == name => Some(function),
            _ => None,
        })
    }
}

/// The members of a conjunction, however it is bracketed.
pub(super) fn conjuncts(expr: &ast::Expr) -> Vec<&ast::Expr> {
    match &expr.kind {
        ExprKind::And(members) => members.iter().flat_map(conjuncts).collect(),
        _ => vec![expr],
    }
}
