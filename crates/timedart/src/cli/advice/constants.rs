//! Finds the constants that `--set` could lower to make a model smaller.

use std::collections::{HashMap, HashSet};

use timedart_parser::ast::{
    BinaryOp, Declaration, Dimension, Expr, ExprKind, Initialiser, Prefix, Type, TypeKind,
};
use timedart_parser::document::{Document, Item, Template};

use crate::syntax::{as_name, global_declarations, subexpressions};

/// The most constants that are named.
const MOST: usize = 3;

/// The global integer constants above 1 that the size of the state space depends on. Those that size
/// a type or an array come first, and then those that a guard or an invariant takes as a bound.
///
/// `set` has the values that replace those of the declarations.
pub(super) fn lowerable<'d>(document: &'d Document, set: &[(String, i32)]) -> Vec<&'d str> {
    let mut uses = ConstantUses::default();
    for item in &document.items {
        match item {
            Item::Declaration(declaration) => uses.declaration(declaration),
            Item::Template(template) => uses.template(template),
            Item::Instantiation(instantiation) => {
                for parameter in &instantiation.parameters {
                    uses.of_type(&parameter.ty);
                }
            }
            Item::System(_) => {}
        }
    }
    let definitions = definitions(document);
    let mut pending: Vec<_> = uses.sizes.into_iter().chain(uses.bounds).rev().collect();
    let mut seen = HashSet::new();
    let mut found = Vec::new();
    while let Some(name) = pending.pop().filter(|_| found.len() < MOST) {
        let Some(definition) = definitions.get(name).filter(|_| seen.insert(name)) else {
            continue;
        };
        let given = set.iter().rfind(|(set, _)| set == name).map(|&(_, value)| value);
        match (given, &definition.kind) {
            (Some(value), _) | (None, &ExprKind::Int(value)) if value > 1 => found.push(name),
            (Some(_), _) | (None, ExprKind::Int(_) | ExprKind::Unary(..)) => {}
            (None, _) if names(definition).next().is_none() => found.push(name),
            // This constant is computed from other constants, so suggest lowering those.
            (None, _) => pending.extend(names(definition).collect::<Vec<_>>().into_iter().rev()),
        }
    }
    found
}

/// The initialiser of each global constant that has a single value.
fn definitions(document: &Document) -> HashMap<&str, &Expr> {
    let mut definitions = HashMap::new();
    for declaration in global_declarations(document) {
        let Declaration::Variables(variables) = declaration else { continue };
        let is_integer = matches!(variables.ty.kind, TypeKind::Int(_) | TypeKind::Named(_));
        for declarator in &variables.declarators {
            if let Some(Initialiser::Value(value)) = &declarator.initialiser
                && variables.ty.prefix == Some(Prefix::Const)
                && is_integer
                && declarator.dimensions.is_empty()
            {
                definitions.insert(declarator.name.text.as_str(), value);
            }
        }
    }
    definitions
}

fn names(expression: &Expr) -> impl Iterator<Item = &str> {
    subexpressions(expression).filter_map(as_name)
}

/// The names that a model's sizes and bounds mention, in the order of the text.
#[derive(Default)]
struct ConstantUses<'d> {
    sizes: Vec<&'d str>,
    bounds: Vec<&'d str>,
}

impl<'d> ConstantUses<'d> {
    fn declaration(&mut self, declaration: &'d Declaration) {
        let (Declaration::Variables(variables) | Declaration::Typedef(variables)) = declaration
        else {
            return;
        };
        // A constant table adds no states.
        if variables.ty.prefix == Some(Prefix::Const) {
            return;
        }
        self.of_type(&variables.ty);
        for dimension in variables.declarators.iter().flat_map(|it| &it.dimensions) {
            match dimension {
                Dimension::Size(size) => self.sizes.extend(names(size)),
                Dimension::Range(range) => self.of_type(range),
            }
        }
    }

    fn of_type(&mut self, ty: &'d Type) {
        match &ty.kind {
            TypeKind::Int(Some(range)) => self.sizes.extend(names(&range.1)),
            TypeKind::Scalar(size) => self.sizes.extend(names(size)),
            TypeKind::Struct(fields) => fields.iter().for_each(|field| self.of_type(&field.ty)),
            _ => {}
        }
    }

    fn template(&mut self, template: &'d Template) {
        let mut own = ConstantUses::default();
        let mut locals = HashSet::new();
        for parameter in template.parameters.iter().flatten() {
            own.of_type(&parameter.ty);
            locals.insert(parameter.name.text.as_str());
        }
        for declaration in &template.declarations {
            own.declaration(declaration);
            if let Declaration::Variables(variables) = declaration {
                locals.extend(variables.declarators.iter().map(|it| it.name.text.as_str()));
            }
        }
        for label in template.edges.iter().filter_map(|edge| edge.select.as_ref()) {
            label.value.iter().for_each(|select| own.of_type(&select.range));
        }
        let invariants = template.locations.iter().filter_map(|it| it.invariant.as_ref());
        let guards = template.edges.iter().filter_map(|edge| edge.guard.as_ref());
        for part in invariants.chain(guards).flat_map(|label| subexpressions(&label.value)) {
            use BinaryOp::{Greater, GreaterEqual, Less, LessEqual};
            if let ExprKind::Binary { op: Less | LessEqual | GreaterEqual | Greater, .. } =
                part.kind
            {
                own.bounds.extend(names(part));
            }
        }
        self.sizes.extend(own.sizes.into_iter().filter(|name| !locals.contains(name)));
        self.bounds.extend(own.bounds.into_iter().filter(|name| !locals.contains(name)));
    }
}

#[cfg(test)]
mod tests {
    use timedart_parser::{Sources, parse_model};

    #[test]
    fn sizes_come_before_bounds_and_other_constants_are_left_out() {
        let text = "const int K = 5, IDLE = 2, ONE = 1, HIDDEN = 9, N = 4, LAST = N - 1;
            typedef int[0,LAST] id_t; int a[ONE], mode;
            process P(const id_t i) { const int HIDDEN = 3; clock x; state s { x <= K }; init s;
              trans s -> s { guard mode == IDLE && x >= HIDDEN; }; } system P;";
        let mut sources = Sources::new();
        let file = sources.add("m.xta", text.into()).unwrap();
        let document = parse_model(&mut sources, file).0;
        assert_eq!(super::lowerable(&document, &[]), ["N", "K"]);
        let set = [("N".to_owned(), 1), ("ONE".to_owned(), 7)];
        assert_eq!(super::lowerable(&document, &set), ["ONE", "K"]);
    }
}
