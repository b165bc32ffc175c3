//! Reads the top level of a text: declarations, processes, instantiations and the system line.

use std::mem::take;

use super::declaration::keyword_as_name;
use super::mistake::Mistake;
use super::token::end_of_comments;
use super::{Pair, Parser, Parts, Rule};
use crate::ast::{Declaration, Expr, ExprKind, Function};
use crate::document::{Document, Instantiation, Item, QueryText, System};
use crate::expectation::Expectation;
use crate::notes::shorten;
use crate::{Diagnostic, Span, codes};

/// A text of declarations, by what else it may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Section {
    /// Processes and instantiations.
    Global,
    /// Those, and then the system line.
    System,
}

/// What a unit at the top level turned out to be.
pub(super) enum Entry {
    /// With the place of its first word.
    Item(Item, Span),
    /// `query { ... }`, by its formula and as a whole.
    Query(Option<Span>, Span),
    /// Something that means nothing to a verifier.
    Nothing,
    End,
}

impl Parser<'_> {
    /// Adds everything in the text to the document. Tells whether it has, or may have, a system line.
    pub(crate) fn section(&mut self, section: Section, document: &mut Document) -> bool {
        let mut system = None;
        document.sections.push(self.whole);
        // The comments before this belong to the query before.
        let mut claimed = 0;
        loop {
            let start = self.at.max(claimed);
            match self.entry() {
                Entry::Item(item, first) => {
                    self.check_order(&item, first, section, system);
                    if let Item::System(line) = &item {
                        system = Some(line.span);
                    }
                    document.items.push(item);
                }
                Entry::Query(formula, block) => {
                    document.query_blocks.push(block);
                    claimed = end_of_comments(self.text, self.at);
                    let expected = self.text.get(start..claimed).and_then(Expectation::in_code);
                    let query = |span| QueryText { expected, ..QueryText::bare(span) };
                    document.queries.extend(formula.map(query));
                }
                Entry::Nothing => {}
                Entry::End => {
                    let stray = self.text.get(start..).and_then(Expectation::after_last_query);
                    if let Some(last) = document.queries.last_mut().filter(|_| start == claimed) {
                        last.expected = stray.or(last.expected.take());
                    }
                    break;
                }
            }
        }
        let ends_in_error =
            matches!(document.items.last(), Some(Item::Declaration(Declaration::Error(_))));
        document.items.extend(self.abandoned_names().map(Item::Declaration));
        system.is_some()
            || self.abandoned.is_some()
            || self.errors > 0 && (ends_in_error || self.mentions("system"))
    }

    /// Reads the declarations of an XML template.
    pub(crate) fn local_declarations(&mut self) -> Vec<Declaration> {
        let mut declarations = Vec::new();
        loop {
            match self.entry() {
                Entry::End => break,
                entry => declarations.extend(self.local(entry)),
            }
        }
        declarations.extend(self.abandoned_names());
        declarations
    }

    /// The entry as a declaration of a template.
    pub(super) fn local(&mut self, entry: Entry) -> Option<Declaration> {
        let (what, first) = match entry {
            Entry::Item(Item::Declaration(declaration), _) => return Some(declaration),
            Entry::Item(Item::Template(_), first) => ("a process", first),
            Entry::Item(Item::Instantiation(_), first) => ("an instantiation", first),
            Entry::Item(Item::System(_), first) => ("the system line", first),
            Entry::Query(formula, _) => ("a query", formula?),
            Entry::Nothing | Entry::End => return None,
        };
        self.report(
            Diagnostic::new(codes::MISPLACED, format!("{what} cannot stand inside a template"))
                .label(first, "")
                .help("move it to the system declarations"),
        );
        None
    }

    fn entry(&mut self) -> Entry {
        match self.unit(Rule::item) {
            Ok(mut parts) => self.item(parts.part(), parts),
            Err(mistake) => self.broken_item(&mistake),
        }
    }

    pub(super) fn item(&mut self, lead: Pair, mut parts: Parts) -> Entry {
        let first = self.span_of(&lead);
        let item = match lead.as_rule() {
            Rule::EOI => return Entry::End,
            Rule::empty | Rule::PROGRESS | Rule::GANTT => return Entry::Nothing,
            Rule::QUERY => {
                let inside = self.origin + parts.part().as_span().start() + 1..self.at - 1;
                let formula = self.content_of(inside);
                return Entry::Query(formula, self.span_from(first));
            }
            // The mistake before it has thrown the braces out of step.
            Rule::close if self.latest_mistake == Some(self.origin) => return Entry::Nothing,
            Rule::close => {
                let stray = Diagnostic::new(codes::SYNTAX, "this `}` closes nothing");
                self.report(stray.label(first, "no `{` is open here"));
                return Entry::Nothing;
            }
            Rule::PROCESS => Item::Template(self.process(first, parts)),
            Rule::SYSTEM => {
                let levels = levels(parts, |pair| self.name(&pair));
                Item::System(System { levels, span: self.span_from(first) })
            }
            Rule::instantiation => Item::Instantiation(self.instantiation(lead)),
            _ => Item::Declaration(self.declaration(lead, parts)),
        };
        Entry::Item(item, first)
    }

    pub(super) fn broken_item(&mut self, mistake: &Mistake) -> Entry {
        let start = self.at;
        let span = self.recover(mistake);
        let names = self.names_in_broken_item(mistake, start);
        if mistake.opens_body() && self.text[..self.at].ends_with('{')
            || self.lacks_only_brace(mistake)
        {
            // The body has its own errors to report.
            let open = self.span(self.at - 1..self.at);
            match names.first() {
                Some(name) if mistake.lead == Rule::PROCESS => {
                    let template = self.process_body(span, name.clone(), None);
                    return Entry::Item(Item::Template(template), span);
                }
                _ if mistake.lead == Rule::PROCESS => self.skip_block(),
                _ => drop(self.function_body(open)),
            }
        }
        Entry::Item(Item::Declaration(Declaration::Error(names)), span)
    }

    fn check_order(&mut self, item: &Item, first: Span, section: Section, system: Option<Span>) {
        let misplaced = |message| Diagnostic::new(codes::MISPLACED, message);
        match (item, system) {
            (Item::Declaration(Declaration::Error(_)), _) => {}
            (Item::System(_), Some(system)) => self.report(
                misplaced("the model has two system lines")
                    .label(first, "the second")
                    .label(system, "the first")
                    .help("list all processes on one line, as in `system P, Q;`"),
            ),
            (_, Some(system)) => self.report(
                misplaced("nothing can be declared after the system line")
                    .label(first, "move this up")
                    .label(system, "the system line"),
            ),
            (Item::System(_), None) if section == Section::Global => self.report(
                misplaced("the system line belongs in the system declarations").label(first, ""),
            ),
            _ => {}
        }
    }

    fn declaration(&mut self, lead: Pair, mut parts: Parts) -> Declaration {
        match lead.as_rule() {
            Rule::TYPEDEF => Declaration::Typedef(self.variables(parts.part(), parts)),
            Rule::CONST => Declaration::Variables(self.old_constants(&lead, parts)),
            Rule::BEFORE_UPDATE => Declaration::BeforeUpdate(self.exprs(parts.part())),
            Rule::AFTER_UPDATE => Declaration::AfterUpdate(self.exprs(parts.part())),
            Rule::DYNAMIC => Declaration::Dynamic(
                self.new_name(&parts.part()),
                self.parameters(Parts::of(parts.part())),
            ),
            Rule::PRIORITY => {
                let levels = levels(parts, |pair| self.channel(pair));
                Declaration::ChannelPriority(levels, self.span_from(self.span_of(&lead)))
            }
            Rule::IMPORT => {
                // The first name is the one that the model uses; a second is the library's.
                let is_name = |pair: &Pair| pair.as_rule() == Rule::declared_name;
                let names = parts.filter_map(|external| external.into_inner().find(is_name));
                Declaration::External(names.map(|pair| self.name(&pair)).collect())
            }
            _ => match parts.part_if(Rule::function) {
                Some(function) => self.function(lead, Parts::of(function)),
                None => Declaration::Variables(self.variables(lead, parts)),
            },
        }
    }

    fn function(&mut self, result: Pair, mut parts: Parts) -> Declaration {
        let result = self.ty(result);
        let name = self.new_name(&parts.part());
        let parameters = self.parameters(Parts::of(parts.part()));
        if name.text == "exit" && parameters.is_empty() {
            // A call of it would be read as the end of a dynamic process.
            self.report(keyword_as_name(&name.text, name.span));
        }
        let body = self.function_body(self.span(self.at.saturating_sub(1)..self.at));
        self.crumb(result.span, format!("function {}", shorten(&name.text)));
        match body {
            Some(body) => Declaration::Function(Function { result, name, parameters, body }),
            None => Declaration::Error(vec![name]),
        }
    }

    fn instantiation(&mut self, pair: Pair) -> Instantiation {
        let span = self.span_of(&pair);
        let mut parts = Parts::of(pair);
        let name = self.new_name(&parts.part());
        let open = parts.part_if(Rule::parameter_list);
        Instantiation {
            name,
            parameters: open.map_or_else(Vec::new, |list| self.parameters(Parts::of(list))),
            template: self.name(&parts.part()),
            arguments: self.exprs(parts.part()),
            span,
        }
    }

    /// `None` is `default`.
    fn channel(&mut self, pair: Pair) -> Option<Expr> {
        let mut parts = Parts::of(pair);
        let name = self.name(&parts.part_if(Rule::used_name)?);
        let channel = Expr { kind: ExprKind::Name(name.text), span: name.span };
        Some(parts.fold(channel, |array, index| self.postfix(array, index)))
    }
}

/// Splits a list at each `<`.
fn levels<T>(parts: Parts, mut build: impl FnMut(Pair) -> T) -> Vec<Vec<T>> {
    let mut levels = Vec::new();
    let mut level = Vec::new();
    for pair in parts {
        match pair.as_rule() {
            Rule::less => levels.push(take(&mut level)),
            _ => level.push(build(pair)),
        }
    }
    levels.push(level);
    levels
}
