//! Names in expressions.

use timedart_parser::{Diagnostic, Span, ast};

use crate::lower::Lowerer;
use crate::lower::body::Context;
use crate::lower::names::scope::ResolvedName;
use crate::lower::names::symbol::Symbol;
use crate::lower::report::{Lowered, at};
use crate::lower::types::value::{Access, Object, Value};
use crate::{Root, codes};

impl Lowerer<'_> {
    pub(crate) fn name(&mut self, name: &str, span: Span) -> Lowered<Value> {
        let ResolvedName { symbol, scope, .. } = self.resolve(name, span)?;
        let diagnostic = match symbol {
            Symbol::Value(value) => {
                if scope.is_none() {
                    self.check_not_hidden(&value, name, span)?;
                }
                if let Value::Object(object) = &value {
                    self.mention(object, scope, name, span)?;
                }
                return Ok(value);
            }
            Symbol::Broken(reported) => return Err(reported),
            Symbol::Blueprint(blueprint) => return self.listed(blueprint, name, span),
            Symbol::Type(_) => {
                let message = format!("expected a value, found the type `{name}`");
                at(codes::TYPE_MISMATCH, span, message, "this is a type")
            }
            Symbol::Unfinished => {
                at(codes::RECURSION, span, format!("`{name}` calls itself"), "a recursive call")
                    .help("UPPAAL has no recursion: use a loop")
            }
        };
        self.fail(self.with_declaration(diagnostic, name))
    }

    /// Notes the use of a variable, which a constant expression must not make.
    fn mention(
        &mut self,
        object: &Object,
        scope: Option<usize>,
        name: &str,
        span: Span,
    ) -> Lowered<()> {
        let is_own = scope.is_some_and(|scope| scope >= self.body.outer_scopes);
        let in_state = matches!(object.place.root, Root::Global(_));
        self.body.effects.draws |= object.access == Access::Drawn && !self.body.dead;
        if matches!(object.access, Access::Constant | Access::Drawn) || is_own && !in_state {
            return Ok(());
        }
        if self.body.context != Context::Constant {
            self.body.effects.touches.get_or_insert(span);
            return Ok(());
        }
        // It may be a quantifier's variable, which unrolling makes constant.
        self.body.wants_unrolling |= !in_state;
        let mut diagnostic = self.with_declaration(self.not_constant(span), name);
        if matches!(object.access, Access::Mutable(_)) && object.ty.element().is_discrete() {
            diagnostic = diagnostic.help(format!("if `{name}` never changes, declare it `const`"));
        }
        self.fail(diagnostic)
    }

    /// UPPAAL CORA has a built-in `cost`, and one of its versions a `reward` too. A model gives them
    /// rates, or adds to them, without declaring them.
    pub(crate) fn check_not_cora(&mut self, priced: &ast::Expr) -> Lowered<()> {
        let ast::ExprKind::Name(name) = &priced.kind else { return Ok(()) };
        if !matches!(name.as_str(), "cost" | "reward")
            || self.lookup(name).is_some()
            || self.later_declaration(name, priced.span).is_some()
        {
            return Ok(());
        }
        let message = "priced timed automata, as in UPPAAL CORA, are not supported";
        let remark = "not declared, but built into CORA";
        let help =
            format!("remove the labels that change `{name}`, or declare it if it is your own");
        self.fail(at(codes::PRICED_MODEL, priced.span, message, remark).help(help))
    }

    pub(crate) fn not_constant(&self, span: Span) -> Diagnostic {
        let message = format!("{} is not a constant", self.quote(span));
        at(codes::NOT_CONSTANT, span, message, "this must be known before the model runs")
    }

    /// In an edge's label UPPAAL takes a name for the location, if there is one, and not for the
    /// global. That passes its type checker only for an integer, so only there is it in doubt.
    pub(crate) fn check_not_hidden(
        &mut self,
        global: &Value,
        name: &str,
        span: Span,
    ) -> Lowered<()> {
        let (Value::Discrete(_, ty) | Value::Object(Object { ty, .. })) = global else {
            return Ok(());
        };
        let on_edge =
            matches!(self.body.context, Context::Guard | Context::Channel | Context::Update);
        if on_edge
            && ty.is_integral()
            && let Some(instance) = &self.instance
            && let Some(&location) = self.model.locations[instance.number].get(name)
        {
            let message = format!("`{name}` is both a location and a global");
            let diagnostic =
                at(codes::DUPLICATE_NAME, span, message, "this would mean the location")
                    .label(instance.template.locations[location as usize].name.span, "the location")
                    .help("rename one of them");
            return self.fail(self.with_declaration(diagnostic, name));
        }
        Ok(())
    }
}
