//! The document as a whole: its global items and its system line.

use std::collections::{BTreeSet, HashMap};
use std::mem;

use timedart_parser::Span;
use timedart_parser::ast::Name;
use timedart_parser::document::{Document, Instantiation, Item, System};

use super::instance::Entry;
use crate::codes;
use crate::lower::Lowerer;
use crate::lower::names::symbol::{Blueprint, Symbol};
use crate::lower::report::{Lowered, at};

impl<'a> Lowerer<'a> {
    pub(crate) fn document(&mut self, document: &'a Document) {
        let (mut blueprints, mut entries) = (Vec::new(), None);
        for (position, item) in document.items.iter().enumerate() {
            let horizon = self.model.globals.len();
            let (name, template) = match item {
                Item::Declaration(declaration) => {
                    self.declaration(declaration);
                    continue;
                }
                Item::System(system) => {
                    entries = Some((self.entries(system), system.span));
                    continue;
                }
                Item::Template(template) => (&template.name, Ok(self.index_locations(template))),
                Item::Instantiation(instance) => (&instance.name, self.template_of(instance)),
            };
            let blueprint =
                template.map(|template| Blueprint { item: position, template, horizon });
            self.declare(name, blueprint.map_or_else(Symbol::Broken, Symbol::Blueprint));
            blueprints.extend(blueprint);
        }
        self.check_overrides();
        let Some((entries, line)) = entries else {
            self.unparsed();
            return self.sketch(&blueprints);
        };
        let unused = self.unused(blueprints, &entries);
        self.sketch(&unused);
        entries.iter().for_each(|entry| _ = self.expand(entry));
        if self.reporter.is_clean() {
            _ = self.make_pools();
        }
        self.finish(&unused, line);
    }

    pub(crate) fn item(&self, blueprint: Blueprint) -> &'a Item {
        &self.document.expect("processes are made only from a document").items[blueprint.item]
    }

    /// The template or instantiation with this name.
    pub(crate) fn blueprint(&mut self, name: &Name) -> Lowered<Blueprint> {
        match self.resolve(&name.text, name.span)?.symbol {
            Symbol::Blueprint(blueprint) => Ok(blueprint),
            _ => {
                let message = format!("`{}` is not a template", name.text);
                let diagnostic =
                    at(codes::TYPE_MISMATCH, name.span, message, "expected a template");
                self.fail(self.with_declaration(diagnostic, &name.text))
            }
        }
    }

    fn template_of(&mut self, instantiation: &Instantiation) -> Lowered<usize> {
        Ok(self.blueprint(&instantiation.template)?.template)
    }

    fn entries(&mut self, system: &'a System) -> Vec<Entry<'a>> {
        let (mut entries, mut seen) = (Vec::new(), HashMap::new());
        for (priority, level) in (0..).zip(&system.levels) {
            for name in level {
                if let Some(first) = seen.insert(&name.text, name.span) {
                    let message = format!("`{}` is on the system line twice", name.text);
                    let diagnostic = at(codes::DUPLICATE_NAME, name.span, message, "listed again");
                    self.report(diagnostic.label(first, "first listed here"));
                } else if let Ok(blueprint) = self.blueprint(name) {
                    entries.push(Entry { name, blueprint, priority });
                }
            }
        }
        entries
    }

    /// The blueprints that no process is made from.
    fn unused(&self, mut blueprints: Vec<Blueprint>, entries: &[Entry<'_>]) -> Vec<Blueprint> {
        let mut used: BTreeSet<_> = entries.iter().map(|it| it.blueprint.item).collect();
        // An instantiation comes after what it instantiates.
        for &blueprint in blueprints.iter().rev() {
            if let Item::Instantiation(instantiation) = self.item(blueprint)
                && used.contains(&blueprint.item)
                && let Some((Symbol::Blueprint(inner), _)) =
                    self.model.globals.get(&instantiation.template.text)
            {
                used.insert(inner.item);
            }
        }
        blueprints.retain(|blueprint| !used.contains(&blueprint.item));
        blueprints
    }

    fn finish(&mut self, unused: &[Blueprint], system_line: Span) {
        self.apply_priorities();
        let network = &mut self.model.network;
        network.strict_bounds = mem::take(&mut self.strict_bounds).into_values().collect();
        let used: BTreeSet<_> = network.processes.iter().map(|process| process.template).collect();
        // These warnings could be wrong about a model that is only partly understood.
        if self.reporter.is_clean() && self.start().is_ok() {
            used.iter().for_each(|&template| self.check_reachability(self.templates[template]));
            self.check_partners();
            self.check_unused(unused, system_line);
        }
    }
}
