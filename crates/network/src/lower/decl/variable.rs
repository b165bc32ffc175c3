//! Declarations outside functions, and the cells that they take.

use timedart_parser::ast::{Declaration, Declarator, Name, Variables};

use super::initialiser::{Contents, default_value};
use crate::lower::Lowerer;
use crate::lower::body::Context;
use crate::lower::budget::Resource;
use crate::lower::names::symbol::Symbol;
use crate::lower::report::{Lowered, at};
use crate::lower::types::real::Real;
use crate::lower::types::ty::{Qualified, Type};
use crate::lower::types::value::{Access, Object, Owner, Value};
use crate::{Cell, Channel, ChannelId, Clock, ClockId, Expr, Variable, codes};

impl Lowerer<'_> {
    pub(crate) fn declaration(&mut self, declaration: &Declaration) {
        match declaration {
            Declaration::Variables(Variables { ty, declarators }) => {
                let base = self.ty(ty);
                for declarator in declarators {
                    let value = self.variable(base.clone(), declarator);
                    self.declare(&declarator.name, value.into());
                    _ = self.keep(0, declarator.name.span);
                }
            }
            Declaration::Typedef(Variables { ty, declarators }) => {
                let base = self.ty(ty);
                for Declarator { name, dimensions, .. } in declarators {
                    let ty = self.with_dimensions(base.clone(), name, dimensions);
                    self.declare(name, ty.map_or_else(Symbol::Broken, Symbol::Type));
                }
            }
            Declaration::Function(function) => self.function(function),
            Declaration::ChannelPriority(levels, span) => self.channel_priorities(levels, *span),
            Declaration::BeforeUpdate(updates) => {
                let code = self.label(Context::Update, |this| this.updates(updates));
                self.model.network.before_update = code.unwrap_or_default();
            }
            Declaration::AfterUpdate(updates) => {
                let code = self.label(Context::Update, |this| this.updates(updates));
                self.model.network.after_update = code.unwrap_or_default();
            }
            Declaration::External(names) => {
                names.iter().for_each(|name| self.declare(name, Symbol::Value(Value::External)));
            }
            // Its template follows, and only `spawn` can make a process of that.
            Declaration::Dynamic(name) => _ = self.model.dynamic.insert(name.text.clone()),
            Declaration::Error(names) => {
                let reported = self.unparsed();
                names.iter().for_each(|name| self.declare(name, Symbol::Broken(reported)));
            }
        }
    }

    /// A constant, or else a new part of the state, with these contents.
    pub(crate) fn define(
        &mut self,
        declared: &Qualified,
        name: &Name,
        Contents { cells, doubles }: Contents,
    ) -> Lowered<Value> {
        let ty = declared.ty.clone();
        match doubles {
            _ if !declared.constant => self.allocate(declared, name, &cells).map(Value::Object),
            _ if ty.is_discrete() => Ok(Value::Discrete(Expr::Constant(cells[0]), ty)),
            Some(doubles) if ty.is_real() => Ok(Value::Real(Real::constant(doubles[0]))),
            doubles if ty.layout().doubles => self
                .table_with_doubles(ty, &cells, doubles.map(Into::into), name.span)
                .map(Value::Object),
            _ => self.table(ty, cells, name.span).map(Value::Object),
        }
    }

    /// The cells of a variable with no initialiser.
    pub(crate) fn default_cells(&mut self, declared: &Qualified, name: &Name) -> Lowered<Vec<i32>> {
        self.afford(Resource::Cells, declared.ty.cells().into(), name.span)?;
        self.afford_bytes(declared.ty.cells() as usize * size_of::<Cell>(), name.span)?;
        if declared.constant {
            let message = format!("the constant `{}` has no value", name.text);
            return self.fail(at(
                codes::INITIALISER,
                name.span,
                message,
                "expected `=` after this",
            ));
        }
        Ok(declared.ranges().into_iter().map(default_value).collect())
    }

    fn variable(&mut self, base: Lowered<Qualified>, declarator: &Declarator) -> Lowered<Value> {
        let Declarator { name, dimensions, initialiser } = declarator;
        let declared = self.object_type(base, name, dimensions)?;
        let overridden = self.take_override(&declared, name)?;
        let contents = match (initialiser, overridden) {
            (_, Some(value)) => {
                if let Some(replaced) = initialiser {
                    self.constant_code(|this| this.parts(&declared.ty, replaced, 0))?;
                }
                Contents { cells: vec![value], doubles: None }
            }
            (Some(initialiser), None) => {
                self.contents(&declared, name, |this| this.parts(&declared.ty, initialiser, 0))?
            }
            (None, None) => {
                let cells = self.default_cells(&declared, name)?;
                self.check_default(&cells, name);
                Contents { cells, doubles: None }
            }
        };
        self.define(&declared, name, contents)
    }

    fn allocate(&mut self, declared: &Qualified, name: &Name, cells: &[i32]) -> Lowered<Object> {
        self.spend(Resource::Cells, cells.len() as u64, name.span)?;
        let full_name = match &self.instance {
            Some(instance) => format!("{}.{}", instance.name, name.text),
            None => name.text.clone(),
        };
        // Each cell's name and type are listed once more on the way.
        let each = size_of::<(Cell, Variable)>() * 2 + full_name.len() + declared.ty.layout().path;
        self.hold(cells.len().saturating_mul(each), name.span)?;
        let mut names = Vec::with_capacity(cells.len());
        declared.ty.collect_names(full_name, &mut names);
        let network = &mut self.model.network;
        let (first, family) = (network.memory.end(), ChannelId::new(network.channels.len()));
        for (((leaf, storage), name), &initial) in
            declared.leaves().into_iter().zip(names).zip(cells)
        {
            let cell = match *leaf {
                Type::Clock => {
                    network.clocks.push(Clock { name, initial, hybrid: false });
                    Cell::Clock(ClockId::new(network.clocks.len() - 1))
                }
                Type::Channel { urgent, broadcast } => {
                    network.channels.push(Channel { name, family, urgent, broadcast, priority: 0 });
                    Cell::Channel(ChannelId::new(network.channels.len() - 1))
                }
                _ => {
                    let field = network.memory.field(declared.range_of(leaf), initial, storage);
                    if leaf.is_discrete() {
                        let (address, boolean) = (network.memory.end(), matches!(leaf, Type::Bool));
                        network.variables.push(Variable { name, address, field, boolean, storage });
                    }
                    Cell::Variable(field)
                }
            };
            network.memory.push(cell);
        }
        self.note_arrays(&declared.ty, first, name.span)?;
        Ok(Object::at(first, declared.ty.clone(), Access::Mutable(Owner::State)))
    }

    /// Warns if a variable with no initialiser does not start at 0.
    pub(crate) fn check_default(&mut self, cells: &[i32], name: &Name) {
        if let Some(first) = cells.iter().find(|&&value| value != 0) {
            let message = format!("`{}` has no initialiser, and its range excludes 0", name.text);
            let diagnostic =
                at(codes::NONZERO_DEFAULT, name.span, message, format!("it starts at {first}"));
            self.report(
                diagnostic.help("give it an initialiser: UPPAAL does not document this case"),
            );
        }
    }
}
