//! Reads a `process` block, the textual form of a template.

use std::collections::HashMap;

use super::mistake::Mistake;
use super::{Pair, Parser, Parts, Place, Rule};
use crate::ast::{Expr, ExprKind, Name, Parameter};
use crate::document::{Edge, Label, Location, LocationKind, Stochastic, Template, TemplateText};
use crate::notes::{quote, shorten};
use crate::{Diagnostic, Span, codes};

/// A template under construction.
struct Process {
    template: Template,
    /// The locations by name.
    indices: HashMap<String, usize>,
    /// Each `init`, with the location that it names.
    initials: Vec<(Span, Option<usize>)>,
    /// Whether text was skipped that may have declared a location, or the initial one.
    has_gaps: bool,
}

impl Parser<'_> {
    /// Reads a process, given the parts of its head.
    pub(super) fn process(&mut self, first: Span, mut head: Parts) -> Template {
        let name = self.new_name(&head.part());
        let list = head.next();
        let text = list.as_ref().map(|list| self.span_of(list).slice(1..list.as_str().len() - 1));
        let parameters = list.map_or_else(Vec::new, |list| self.parameters(Parts::of(list)));
        let mut template = self.process_body(first, name, Some(parameters));
        template.text.parameters = text;
        template
    }

    /// Reads what follows a process's `{`.
    pub(super) fn process_body(
        &mut self,
        first: Span,
        name: Name,
        parameters: Option<Vec<Parameter>>,
    ) -> Template {
        let open = self.span(self.at.saturating_sub(1)..self.at);
        let (declarations, locations, edges) = Default::default();
        let text = TemplateText::default();
        let template =
            Template { name, parameters, declarations, locations, initial: None, edges, text };
        let mut process =
            Process { template, indices: HashMap::new(), initials: Vec::new(), has_gaps: false };
        if self.token_at(self.at).text == "}" {
            self.fill_empty(&mut process);
        }
        while self.process_item(&mut process, open) {}

        let Process { mut template, initials, has_gaps, .. } = process;
        if !(initials.is_empty() && has_gaps) {
            template.initial = self.notes.initial(&template.name, &template.locations, &initials);
        }
        template.text.block = Some(self.span_from(first));
        self.crumb(first, format!("template {}", shorten(&template.name.text)));
        template
    }

    /// UPPAAL's grammar allows `process P() {}`. It has no state to be in, which is what a single
    /// location with the invariant `false` says.
    fn fill_empty(&mut self, process: &mut Process) {
        let Name { text, span } = process.template.name.clone();
        self.notes.report(Diagnostic::new(codes::EMPTY_PROCESS, format!("process {} is empty", quote(&text)))
.label(span, "has no location to start in")
.help("a system that includes it has no state at all; write at least `state a; init a;`"));
        let never =
            Label { value: Expr { kind: ExprKind::Bool(false), span }, span, position: None };
        process.add(
            Name { text: "_none".to_owned(), span },
            LocationKind::Normal,
            Some(never),
            None,
        );
        process.initials.push((span, Some(0)));
    }

    /// Tells whether the process goes on.
    fn process_item(&mut self, process: &mut Process, open: Span) -> bool {
        let mut parts = match self.unit(Rule::process_item) {
            Ok(parts) => parts,
            Err(mistake) => {
                let entry = self.broken_item(&mistake);
                process.has_gaps = true;
                process.template.declarations.extend(self.local(entry));
                return true;
            }
        };
        let lead = parts.part();
        let before = self.span(self.origin..self.origin + lead.as_span().start());
        match lead.as_rule() {
            Rule::close => return false,
            Rule::EOI | Rule::outside => {
                self.at = self.origin;
                self.report_unclosed(open);
                process.has_gaps = true;
                return false;
            }
            Rule::STATE => {
                process.template.text.declarations.push(before);
                self.list(process, Self::location);
            }
            Rule::TRANS => {
                let mut source = None;
                self.list(process, |parser, process| parser.edge(process, &mut source));
            }
            Rule::INIT | Rule::COMMIT | Rule::URGENT | Rule::BRANCHPOINT => {
                for pair in parts {
                    self.mark(process, lead.as_rule(), self.name(&pair));
                }
            }
            _ => {
                let entry = self.item(lead, parts);
                process.template.text.declarations.push(self.span_from(before));
                process.template.declarations.extend(self.local(entry));
            }
        }
        true
    }

    /// Applies one of the lists that follow `state` to a name on it.
    fn mark(&mut self, process: &mut Process, keyword: Rule, name: Name) {
        if keyword == Rule::BRANCHPOINT {
            return process.add(name, LocationKind::Branchpoint, None, None);
        }
        let kind =
            if keyword == Rule::COMMIT { LocationKind::Committed } else { LocationKind::Urgent };
        match (keyword, self.resolve(process, &name)) {
            (Rule::INIT, index) => process.initials.push((name.span, index)),
            (_, Some(index)) => {
                self.notes.set_kind(&mut process.template.locations[index], kind, name.span);
            }
            (_, None) => {}
        }
    }

    /// Reads elements with commas between them, up to a `;`.
    fn list(&mut self, process: &mut Process, mut element: impl FnMut(&mut Self, &mut Process)) {
        loop {
            let errors = self.errors;
            element(self, process);
            self.place = Place::Declaration;
            match self.unit(Rule::separator).map(|mut parts| parts.part().as_rule()) {
                Ok(Rule::comma) => {}
                Ok(_) => return,
                Err(mistake) => {
                    if self.errors == errors {
                        self.report(self.explain(&mistake));
                    }
                    if !self.skip_to_next_element() {
                        return;
                    }
                }
            }
            if self.abandoned.is_some() {
                return;
            }
        }
    }

    fn location(&mut self, process: &mut Process) {
        self.place = Place::Invariant;
        let (name, invariant, rate) = match self.unit(Rule::location) {
            Ok(mut parts) => (
                self.name(&parts.part()),
                parts.part_if(Rule::expr).or_else(|| parts.part_if(Rule::exprs)).map(Ok),
                parts.part_if(Rule::rate),
            ),
            Err(mistake) => {
                let first = self.token_at(self.at);
                let span = self.broken_element(&mistake);
                if !first.is_word() {
                    process.has_gaps = true;
                    return;
                }
                (self.token_name(first), Some(Err(span)), None)
            }
        };
        let invariant = invariant.map(|content| self.condition(content, None));
        let rate = rate.and_then(|rate| self.stochastic_in_braces(Parts::of(rate).collect()));
        // The grammar has looked past the name for a `{`.
        if invariant.is_some() {
            self.crumb(name.span, format!("location {}", shorten(&name.text)));
        } else if self.abandoned.is_none() && !self.text[..self.at].ends_with('}') {
            self.at = (name.span.end - self.whole.start) as usize;
        }
        process.add(name, LocationKind::Normal, invariant, rate);
    }

    /// An exponential rate or a probability weight, if there are expressions.
    fn stochastic_in_braces(&mut self, exprs: Vec<Pair>) -> Option<Label<Stochastic>> {
        let span = exprs.iter().map(|expr| self.span_of(expr)).reduce(Span::to)?;
        Some(Label { value: self.stochastic(exprs.into_iter()), span, position: None })
    }

    /// `source` is that of the edge before, which this one shares if it names none.
    fn edge(&mut self, process: &mut Process, source: &mut Option<(Name, Option<usize>)>) {
        let mut parts = match self.unit(Rule::edge) {
            Ok(parts) => parts,
            Err(mistake) => {
                source.get_or_insert((self.token_name(self.token_at(self.at)), None));
                self.broken_element(&mistake);
                return;
            }
        };
        let named = parts.part_if(Rule::used_name).map(|pair| self.name(&pair));
        let arrow = parts.part();
        let (controllable, arrow) = (arrow.as_str() == "->", self.span_of(&arrow));
        let target = self.name(&parts.part());
        let span = named.as_ref().map_or(arrow, |name| name.span).to(target.span);
        if let Some(name) = named {
            *source = Some((name.clone(), self.resolve(process, &name)));
        } else if source.is_none() {
            let unnamed = Diagnostic::new(codes::SYNTAX, "the first edge must name its source");
            self.report(unnamed.label(arrow, "expected a location before this"));
        }
        let (from, source) = source.as_ref().map_or(("", None), |(name, at)| (&name.text, *at));
        let ends = source.zip(self.resolve(process, &target));
        let (source, to) = ends.unwrap_or_default();
        let mut edge = Edge { controllable, ..Edge::unlabelled(source, to, span) };
        while self.label_in_braces(&mut edge) {}
        self.crumb(span, format!("edge {} -> {}", shorten(from), shorten(&target.text)));
        process.template.edges.extend(ends.map(|_| edge));
    }

    /// Tells whether the edge goes on.
    fn label_in_braces(&mut self, edge: &mut Edge) -> bool {
        let unit = self.unit(Rule::edge_label);
        let unit = unit.map(|mut parts| (parts.part(), parts.next()));
        let lead = unit.as_ref().map_or_else(|mistake| mistake.lead, |(lead, _)| lead.as_rule());
        self.place = match lead {
            Rule::SELECT => Place::Select,
            Rule::GUARD => Place::Guard,
            Rule::SYNC => Place::Synchronisation,
            Rule::ASSIGN => Place::Update,
            _ => Place::Declaration,
        };
        let (first, content) = match unit {
            Ok((lead, Some(content))) => (self.span_of(&lead), Ok(content)),
            Ok((_, None)) => return false,
            Err(mistake) if lead == Rule::no_label => return self.skip_unknown_label(&mistake),
            Err(mistake) => {
                let span = self.recover(&mistake);
                (span, Err(span))
            }
        };
        if lead == Rule::PROBABILITY {
            edge.probability = self.stochastic_in_braces(Vec::from_iter(content.ok()));
        } else if self.place != Place::Declaration {
            self.attach(content, None, edge);
            self.crumb(first, self.place.noun());
        }
        true
    }

    /// Reports something that is no label. Tells whether the edge goes on after it.
    fn skip_unknown_label(&mut self, mistake: &Mistake) -> bool {
        let found = self.token_at(self.at);
        let next = self.token_at(found.end());
        if found.is_word() && next.text != "->" && !matches!(found.text, "process" | "system") {
            self.recover(mistake);
            return true;
        }
        self.report(self.explain(mistake));
        false
    }

    fn resolve(&mut self, process: &Process, name: &Name) -> Option<usize> {
        let index = process.indices.get(&name.text).copied();
        if index.is_none() && !process.has_gaps {
            let (template, location) = (quote(&process.template.name.text), quote(&name.text));
            let message = format!("template {template} has no location {location}");
            self.notes.report(
                Diagnostic::new(codes::UNKNOWN_LOCATION, message)
                    .label(name.span, "not listed after `state`"),
            );
        }
        index
    }
}

impl Process {
    fn add(
        &mut self,
        name: Name,
        kind: LocationKind,
        invariant: Option<Label<Expr>>,
        rate: Option<Label<Stochastic>>,
    ) {
        self.indices.insert(name.text.clone(), self.template.locations.len());
        let (name_position, position) = (None, None);
        let location =
            Location { name, named: true, name_position, kind, invariant, rate, position };
        self.template.locations.push(location);
    }
}
