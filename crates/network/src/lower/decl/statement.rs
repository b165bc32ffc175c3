//! The statements of a function's body.

use timedart_parser::Span;
use timedart_parser::ast::{self, Declaration, ExprKind, Select, StatementKind};

use crate::lower::expr::assign::Stored;
use crate::lower::report::{Lowered, at};
use crate::lower::types::ty::Type;
use crate::lower::types::value::Value;
use crate::lower::{Lowerer, fold};
use crate::{Expr, Root, Statement, codes};

/// Where a statement stands in its function.
#[derive(Clone, Copy)]
pub(crate) struct StatementContext<'t> {
    pub(crate) result: Lowered<&'t Type>,
    /// The cell that refers to where a struct or a double is returned.
    pub(crate) result_cell: u32,
    pub(crate) in_loop: bool,
}

/// Whether control never gets past a statement.
pub(crate) fn always_returns(statement: &ast::Statement) -> bool {
    match &statement.kind {
        StatementKind::Return(_) => true,
        StatementKind::Block(statements) => statements.iter().any(always_returns),
        StatementKind::If(_, then, Some(otherwise)) => {
            always_returns(then) && always_returns(otherwise)
        }
        StatementKind::DoWhile(body, _) => always_returns(body),
        StatementKind::While(test, _) | StatementKind::For(_, test, ..) => test
            .last()
            .is_none_or(|it| matches!(it.kind, ExprKind::Bool(true) | ExprKind::Int(1..))),
        _ => false,
    }
}

/// Whether UPPAAL takes a block to end in a `return`. It does so for one with no statements, too.
pub(crate) fn passes_for_returning(block: &[ast::Statement]) -> bool {
    fn passes(statement: &ast::Statement) -> bool {
        match &statement.kind {
            // A lone `;` is read as an empty block.
            StatementKind::Block(block) => {
                statement.span.end - statement.span.start > 1 && passes_for_returning(block)
            }
            StatementKind::If(_, then, Some(otherwise)) => passes(then) && passes(otherwise),
            StatementKind::DoWhile(body, _) => passes(body),
            _ => always_returns(statement),
        }
    }
    let mut statements =
        block.iter().filter(|it| !matches!(it.kind, StatementKind::Declaration(_)));
    statements.next_back().is_none_or(passes) || statements.any(always_returns)
}

impl Lowerer<'_> {
    pub(crate) fn block(
        &mut self,
        statements: &[ast::Statement],
        flow: StatementContext<'_>,
    ) -> Lowered<Vec<Statement>> {
        let each = self.each(statements, |this, statement| this.statement(statement, flow))?;
        Ok(each.into_iter().flatten().collect())
    }

    fn statement(
        &mut self,
        statement: &ast::Statement,
        flow: StatementContext<'_>,
    ) -> Lowered<Vec<Statement>> {
        let (span, looping) = (statement.span, StatementContext { in_loop: true, ..flow });
        self.nested(1, span, |this| match &statement.kind {
            StatementKind::Declaration(declaration) => this.local_declaration(declaration, flow),
            StatementKind::Block(statements) => this.scoped(|this| this.block(statements, flow)),
            StatementKind::Expr(expr) => this.effects(std::slice::from_ref(expr)),
            StatementKind::If(..) => this.if_chain(statement, flow),
            StatementKind::While(test, body) => this.while_loop(test, body, &[], looping, span),
            StatementKind::For(start, test, step, body) => {
                let start = this.effects(start);
                let rest = this.while_loop(test, body, step, looping, span);
                Ok(start?.into_iter().chain(rest?).collect())
            }
            StatementKind::DoWhile(body, test) => {
                let (body, test) = (this.inner(body, looping), this.last_test(test));
                Ok(vec![Statement::DoWhile(body?, test?, span)])
            }
            StatementKind::ForEach(select, body) => this.for_each(select, body, looping, span),
            StatementKind::Return(value) => this.return_statement(value.as_ref(), flow, span),
            StatementKind::Assert(test) => Ok(vec![Statement::Assert(this.test(test)?, test.span)]),
        })
    }

    /// The body of a branch or loop. What it declares is its own even if it has no braces.
    pub(crate) fn inner(
        &mut self,
        statement: &ast::Statement,
        flow: StatementContext<'_>,
    ) -> Lowered<Vec<Statement>> {
        self.scoped(|this| this.statement(statement, flow))
    }

    fn local_declaration(
        &mut self,
        declaration: &Declaration,
        flow: StatementContext<'_>,
    ) -> Lowered<Vec<Statement>> {
        let Declaration::Variables(variables) = declaration else {
            self.declaration(declaration);
            let is_unparsed = matches!(declaration, Declaration::Error(_));
            return if is_unparsed { Err(self.unparsed()) } else { Ok(Vec::new()) };
        };
        let base = self.ty(&variables.ty);
        let each =
            self.each(&variables.declarators, |this, it| this.local(base.clone(), it, flow))?;
        Ok(each.into_iter().flatten().collect())
    }

    fn effects(&mut self, exprs: &[ast::Expr]) -> Lowered<Vec<Statement>> {
        Ok(self.updates(exprs)?.into_iter().map(Statement::Expr).collect())
    }

    /// Expressions with commas between them, of which the last decides.
    pub(crate) fn last_test(&mut self, exprs: &[ast::Expr]) -> Lowered<Expr> {
        let Some((last, first)) = exprs.split_last() else { return Ok(Expr::Constant(1)) };
        let (effects, test) = (self.updates(first), self.test(last));
        Ok(fold::after(effects?, test?))
    }

    fn while_loop(
        &mut self,
        test: &[ast::Expr],
        body: &ast::Statement,
        step: &[ast::Expr],
        flow: StatementContext<'_>,
        span: Span,
    ) -> Lowered<Vec<Statement>> {
        let header = test.iter().map(|test| test.span).reduce(Span::to).unwrap_or(span);
        let test = self.last_test(test);
        let never = test.as_ref().ok().and_then(fold::known) == Some(false);
        let (body, step) = self.branch(never, |this| (this.inner(body, flow), this.effects(step)));
        let repeated = Statement::While(test?, body?.into_iter().chain(step?).collect(), header);
        Ok(if never { Vec::new() } else { vec![repeated] })
    }

    fn for_each(
        &mut self,
        select: &Select,
        body: &ast::Statement,
        flow: StatementContext<'_>,
        span: Span,
    ) -> Lowered<Vec<Statement>> {
        let domain = self.domain(&select.range);
        let counter = domain.and_then(|domain| self.counter(domain, span));
        let variable = counter.clone().map(|(_, variable)| variable);
        let body = self.binding(&select.name, variable, |this| this.inner(body, flow));
        let header = select.name.span.to(select.range.span);
        Ok(vec![Statement::ForEach(counter?.0, domain?.range, body?, header)])
    }

    fn return_statement(
        &mut self,
        source: Option<&ast::Expr>,
        flow: StatementContext<'_>,
        span: Span,
    ) -> Lowered<Vec<Statement>> {
        let value = source.map(|source| self.expr(source)).transpose()?;
        let effects = match (flow.result?, source.zip(value)) {
            (Type::Void, None) => Vec::new(),
            (Type::Void, Some((_, value @ Value::Void(_)))) => value.into_effects(),
            (ty, Some((source, value))) => match self.fit(value, ty, source)? {
                Stored::Cell(code) => return Ok(vec![Statement::Return(Some(code), source.span)]),
                cells => {
                    let result = fold::rooted(Root::Reference(flow.result_cell));
                    let copy = Statement::Expr(cells.into_place(result, span));
                    return Ok(vec![copy, Statement::Return(Some(Expr::Constant(0)), span)]);
                }
            },
            (ty, None) => {
                let remark = format!("expected {} after this", ty.noun());
                // UPPAAL lets this pass, so it is an error only in a function that is called.
                self.refuse(at(codes::MISSING_RETURN, span, "this `return` has no value", remark));
                Vec::new()
            }
        };
        Ok(effects
            .into_iter()
            .map(Statement::Expr)
            .chain([Statement::Return(None, span)])
            .collect())
    }
}
