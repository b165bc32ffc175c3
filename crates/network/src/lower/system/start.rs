//! The functions that set up the initial state.

use std::sync::Arc;

use timedart_parser::Span;

use crate::Expr;
use crate::lower::Lowerer;
use crate::lower::names::symbol::Symbol;
use crate::lower::report::Lowered;
use crate::lower::types::signature::Signature;
use crate::lower::types::ty::Type;
use crate::lower::types::value::Value;

impl Lowerer<'_> {
    /// The functions called `name` that take and give nothing: the global one first.
    fn hooks(&self, name: &str) -> Vec<(Arc<Signature>, Span)> {
        let locals = self.model.processes.iter().map(|(scope, _)| scope);
        let scopes = [&self.model.globals].into_iter().chain(locals);
        let hooks = scopes.filter_map(|scope| match scope.get(name)? {
            (Symbol::Value(Value::Function(hook)), span) => Some((hook.clone(), *span)),
            _ => None,
        });
        hooks
            .filter(|(it, _)| it.parameters.is_empty() && matches!(it.result.ty, Type::Void))
            .collect()
    }

    /// Adds the functions that set up the initial state to the network's setup code.
    pub(crate) fn start(&mut self) -> Lowered<()> {
        let hooks = [self.hooks("__ON_CONSTRUCT__"), self.hooks("__ON_BEGIN__")].concat();
        self.each(&hooks, |this, (hook, _)| this.uphold(&hook.effects.refusals))?;
        let calls = hooks.into_iter().map(|(hook, span)| Expr::Call(hook.id, Vec::new(), span));
        self.model.network.setup.extend(calls);
        Ok(())
    }
}
