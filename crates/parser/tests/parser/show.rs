//! Prints syntax trees compactly, with every grouping explicit.

use timedart_parser::ast::*;
use timedart_parser::document::{Document, Item, Template};

pub(crate) fn document(document: &Document) -> String {
    list(&document.items, "\n", |item| match item {
        Item::Declaration(it) => declaration(it),
        Item::Template(it) => template(it),
        Item::Instantiation(it) => {
            let (open, arguments) = (parameters(&it.parameters), exprs(&it.arguments));
            format!("{}({open}) = {}({arguments})", it.name.text, it.template.text)
        }
        Item::System(it) => format!("system {}", list(&it.levels, " < ", |level| names(level))),
    })
}

pub(crate) fn query(query: &Query) -> String {
    match query {
        Query::Possibly(p) => format!("Possibly {}", expr(p)),
        Query::Invariantly(p) => format!("Invariantly {}", expr(p)),
        Query::PotentiallyAlways(p) => format!("PotentiallyAlways {}", expr(p)),
        Query::Eventually(p) => format!("Eventually {}", expr(p)),
        Query::LeadsTo(p, q) => format!("{} LeadsTo {}", expr(p), expr(q)),
        Query::Measure(measure, p, of) => {
            format!("{measure:?} [{}] {}", exprs(p.as_slice()), exprs(of))
        }
        Query::Statistical(query, _) => statistical(query),
    }
}

fn statistical(query: &StatisticalQuery) -> String {
    match query {
        StatisticalQuery::Probability(of) => property(of),
        StatisticalQuery::Hypothesis(of, side, threshold) => {
            format!("{} {side:?} {}", property(of), expr(threshold))
        }
        StatisticalQuery::Comparison(left, side, right) => {
            format!("{} {side:?} {}", property(left), property(right))
        }
        StatisticalQuery::Expectation(within, extreme, of) => {
            format!("{} {extreme:?} {}", bound(within), expr(of))
        }
        StatisticalQuery::Simulation(within, series, filter) => {
            let filter = list(filter.as_slice(), "", |it| {
                format!(" keeping [{}] {}", exprs(it.wanted.as_slice()), expr(&it.goal))
            });
            format!("{} Simulate {}{filter}", bound(within), exprs(series))
        }
    }
}

fn property(it: &RunProperty) -> String {
    match it {
        RunProperty::Eventually(within, p) => format!("{} Eventually {}", bound(within), expr(p)),
        RunProperty::Always(within, p) => format!("{} Always {}", bound(within), expr(p)),
        RunProperty::Until(within, p, q) => {
            format!("{} {} Until {}", bound(within), expr(p), expr(q))
        }
        RunProperty::Mitl(formula) => format!("Mitl {}", expr(formula)),
    }
}

fn bound(it: &RunBound) -> String {
    let axis = match &it.axis {
        BoundAxis::Clock(clock) => expr(clock),
        other => format!("{other:?}"),
    };
    format!("[{axis} to {}; {}]", expr(&it.limit), exprs(it.runs.as_slice()))
}

fn temporal(it: &Temporal) -> String {
    let window = |it: &TimeWindow| format!("{}..{}", expr(&it.from), expr(&it.to));
    match it {
        Temporal::Next(p) => format!("(Next {})", expr(p)),
        Temporal::Eventually(w, p) => format!("(Eventually {} {})", window(w), expr(p)),
        Temporal::Always(w, p) => format!("(Always {} {})", window(w), expr(p)),
        Temporal::Until(p, w, q) => format!("({} Until {} {})", expr(p), window(w), expr(q)),
        Temporal::Release(p, w, q) => format!("({} Release {} {})", expr(p), window(w), expr(q)),
    }
}

pub(crate) fn expr(e: &Expr) -> String {
    match &e.kind {
        ExprKind::Int(value) => value.to_string(),
        ExprKind::Name(name) => name.clone(),
        ExprKind::Index(array, index) => format!("{}[{}]", expr(array), expr(index)),
        ExprKind::Field(record, field) => format!("{}.{}", expr(record), field.text),
        ExprKind::Call(callee, arguments) => format!("{}({})", expr(callee), exprs(arguments)),
        ExprKind::Rate(clock) => format!("{}'", expr(clock)),
        ExprKind::Unary(op, operand) => format!("({op:?} {})", expr(operand)),
        ExprKind::Binary { op, left, right, .. } => {
            format!("({} {op:?} {})", expr(left), expr(right))
        }
        ExprKind::And(all) => format!("({})", list(all, " && ", expr)),
        ExprKind::Or(any) => format!("({})", list(any, " || ", expr)),
        ExprKind::Assign(op, to, value) => format!("({} {}= {})", expr(to), debug(op), expr(value)),
        ExprKind::Conditional(c, a, b) => format!("({} ? {} : {})", expr(c), expr(a), expr(b)),
        ExprKind::Quantified(q, over, body) => format!("({q:?} {}: {})", select(over), expr(body)),
        ExprKind::Spawn(name, arguments) => format!("Spawn {}({})", name.text, exprs(arguments)),
        ExprKind::NumOf(name) => format!("NumOf {}", name.text),
        ExprKind::Foreach(over, body) => format!("(Foreach {}: {})", select(over), expr(body)),
        ExprKind::Temporal(it) => temporal(it),
        other => format!("{other:?}"),
    }
}

fn template(it: &Template) -> String {
    let head = it.parameters.as_deref().map_or("Error".to_owned(), parameters);
    let mut lines = vec![format!("template {}({head}) starting in {:?}", it.name.text, it.initial)];
    lines.extend(it.declarations.iter().map(declaration));
    lines.extend(it.locations.iter().map(|at| {
        let invariant = list(at.invariant.as_slice(), "", |label| expr(&label.value));
        format!("{:?} {} [{invariant}]", at.kind, at.name.text)
    }));
    lines.extend(it.edges.iter().map(|edge| {
        let labels = [
            list(edge.select.as_slice(), "", |it| list(&it.value, ", ", select)),
            list(edge.guard.as_slice(), "", |it| expr(&it.value)),
            list(edge.synchronisation.as_slice(), "", |it| {
                format!("{:?} {}", it.value.direction, expr(&it.value.channel))
            }),
            list(edge.update.as_slice(), "", |it| exprs(&it.value)),
        ];
        format!("{} -> {} [{}]", edge.source, edge.target, labels.join("; "))
    }));
    lines.join("\n  ")
}

fn declaration(it: &Declaration) -> String {
    match it {
        Declaration::Variables(it) => variables(it),
        Declaration::Typedef(it) => format!("typedef {}", variables(it)),
        Declaration::Function(it) => {
            let (head, body) = (parameters(&it.parameters), list(&it.body, "\n    ", statement));
            format!("{} {}({head})\n    {body}", ty(&it.result), it.name.text)
        }
        Declaration::ChannelPriority(levels, _) => {
            let channel = |it: &Option<Expr>| it.as_ref().map_or("Default".to_owned(), expr);
            format!("priority {}", list(levels, " < ", |level| list(level, ", ", channel)))
        }
        Declaration::BeforeUpdate(all) => format!("before {}", exprs(all)),
        Declaration::AfterUpdate(all) => format!("after {}", exprs(all)),
        Declaration::External(all) => format!("external {}", names(all)),
        Declaration::Dynamic(name, _) => format!("dynamic {}", name.text),
        Declaration::Error(all) => format!("Error({})", names(all)),
    }
}

fn statement(it: &Statement) -> String {
    match &it.kind {
        StatementKind::Declaration(it) => declaration(it),
        StatementKind::Block(all) => format!("{{{}}}", list(all, "; ", statement)),
        StatementKind::Expr(e) => expr(e),
        StatementKind::If(c, then, otherwise) => {
            let otherwise = list(otherwise.as_slice(), "", |it| format!(" else {}", statement(it)));
            format!("<if {} then {}{otherwise}>", exprs(c), statement(then))
        }
        StatementKind::While(c, body) => format!("while {} do {}", exprs(c), statement(body)),
        StatementKind::DoWhile(body, c) => format!("do {} while {}", statement(body), exprs(c)),
        StatementKind::For(start, c, step, body) => {
            format!("for {}; {}; {} do {}", exprs(start), exprs(c), exprs(step), statement(body))
        }
        StatementKind::ForEach(over, body) => {
            format!("for {} do {}", select(over), statement(body))
        }
        StatementKind::Return(value) => format!("return [{}]", exprs(value.as_slice())),
        StatementKind::Assert(e) => format!("assert {}", expr(e)),
    }
}

fn variables(it: &Variables) -> String {
    let declarator = |it: &Declarator| {
        let value = list(it.initialiser.as_slice(), "", |it| format!(" = {}", initialiser(it)));
        format!("{}{}{value}", it.name.text, dimensions(&it.dimensions))
    };
    format!("{} {}", ty(&it.ty), list(&it.declarators, ", ", declarator))
}

fn initialiser(it: &Initialiser) -> String {
    let element = |(field, value): &(Option<Name>, Initialiser)| {
        list(field.as_slice(), "", |name| format!("{}: ", name.text)) + &initialiser(value)
    };
    match it {
        Initialiser::Value(value) => expr(value),
        Initialiser::List(all, _) => format!("{{{}}}", list(all, ", ", element)),
    }
}

fn ty(it: &Type) -> String {
    debug(&it.prefix)
        + &match &it.kind {
            TypeKind::Int(None) => "Int".to_owned(),
            TypeKind::Int(Some(range)) => format!("Int[{}, {}]", expr(&range.0), expr(&range.1)),
            TypeKind::Scalar(size) => format!("Scalar[{}]", expr(size)),
            TypeKind::Struct(fields) => format!("Struct{{{}}}", list(fields, "; ", variables)),
            TypeKind::Named(name) => name.text.clone(),
            other => format!("{other:?}"),
        }
}

fn dimensions(all: &[Dimension]) -> String {
    list(all, "", |it| match it {
        Dimension::Size(size) => format!("[{}]", expr(size)),
        Dimension::Range(range) => format!("[{}]", ty(range)),
    })
}

fn parameters(all: &[Parameter]) -> String {
    list(all, ", ", |it| {
        format!("{:?} {} {}{}", it.passing, ty(&it.ty), it.name.text, dimensions(&it.dimensions))
    })
}

fn select(it: &Select) -> String {
    format!("{} in {}", it.name.text, ty(&it.range))
}

fn exprs(all: &[Expr]) -> String {
    list(all, ", ", expr)
}

fn names(all: &[Name]) -> String {
    list(all, ", ", |name| name.text.clone())
}

fn debug(it: &Option<impl std::fmt::Debug>) -> String {
    list(it.as_slice(), "", |it| format!("{it:?}"))
}

fn list<T>(all: &[T], separator: &str, show: impl Fn(&T) -> String) -> String {
    all.iter().map(show).collect::<Vec<_>>().join(separator)
}
