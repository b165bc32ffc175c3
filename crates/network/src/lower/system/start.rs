//! The functions that set up the initial state.

use std::sync::Arc;

use timedart_parser::Span;

use crate::lower::Lowerer;
use crate::lower::names::symbol::Symbol;
use crate::lower::report::Lowered;
use crate::lower::types::signature::Signature;
use crate::lower::types::ty::Type;
use crate::lower::types::value::Value;
use crate::{Expr, Machine};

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

    /// Runs the functions that set up the initial state.
    pub(crate) fn start(&mut self) -> Lowered<()> {
        let hooks = [self.hooks("__ON_CONSTRUCT__"), self.hooks("__ON_BEGIN__")].concat();
        self.each(&hooks, |this, (hook, _)| this.uphold(&hook.effects.refusals))?;
        let mut machine =
            Machine::within(&self.model.network, self.limits).with_wrap_log(&self.wraps);
        for (hook, span) in hooks {
            if let Err(fault) = machine.evaluate(&Expr::Call(hook.id, Vec::new(), span)) {
                return self.fault(&fault);
            }
        }
        let Machine { state, resets, .. } = machine;
        let network = &mut self.model.network;
        network.memory.set_initial(&state);
        resets.iter().for_each(|reset| network.clocks[reset.clock.index()].initial = reset.value);
        Ok(())
    }
}
