//! Declarations outside functions, and the cells that they take.

use timedart_parser::ast::{Declaration, Declarator, Name, Variables};

use super::initialiser::InitialCellValues;
use crate::lower::Lowerer;
use crate::lower::body::Context;
use crate::lower::budget::Resource;
use crate::lower::expr::assign::Stored;
use crate::lower::names::symbol::Symbol;
use crate::lower::report::{Lowered, at};
use crate::lower::types::ty::{Qualified, Type, default_value};
use crate::lower::types::value::{Access, Object, Owner, Value};
use crate::{
    Cell, Channel, ChannelId, Clock, ClockId, Expr, RealCell, RealExpr, RealId, RealVariable, Root,
    Variable, codes,
};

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
            Declaration::Dynamic(name, parameters) => _ = self.announce_dynamic(name, parameters),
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
        contents: InitialCellValues,
    ) -> Lowered<Value> {
        if !declared.constant || !contents.deferred.is_empty() {
            return self.allocate(declared, name, contents).map(Value::Object);
        }
        let (ty, InitialCellValues { cells, doubles, .. }) = (declared.ty.clone(), contents);
        if ty.is_discrete() {
            return Ok(Value::Discrete(Expr::Constant(cells[0]), ty));
        }
        if ty.is_real() {
            return Ok(Value::Real(RealExpr::Constant(doubles[0])));
        }
        if doubles.is_empty() {
            return self.table(ty, cells, name.span).map(Value::Object);
        }
        let each = declared.leaves().into_iter().enumerate().map(|(cell, (leaf, _))| match leaf {
            Type::Double => Cell::Real(RealCell::Constant(doubles[cell])),
            _ => Cell::Constant(cells[cell]),
        });
        let address = self.constants(each, name.span)?;
        Ok(Value::Object(Object::at(address, ty, Access::Constant)))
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
                InitialCellValues::new(&declared.ty, vec![value])
            }
            (Some(initialiser), None) => {
                self.contents(&declared, name, |this| this.parts(&declared.ty, initialiser, 0))?
            }
            (None, None) => {
                let cells = self.default_cells(&declared, name)?;
                self.check_default(&cells, name);
                InitialCellValues::new(&declared.ty, cells)
            }
        };
        self.define(&declared, name, contents)
    }

    fn allocate(
        &mut self,
        declared: &Qualified,
        name: &Name,
        contents: InitialCellValues,
    ) -> Lowered<Object> {
        let InitialCellValues { cells, doubles, deferred } = contents;
        // If only a constant's doubles have random initialisers, its integers are still known at
        // compile time.
        let has_constant_integers =
            declared.constant && deferred.iter().all(|part| matches!(part.value, Stored::Real(_)));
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
        for (index, ((leaf, storage), name)) in declared.leaves().into_iter().zip(names).enumerate()
        {
            let (address, initial) = (network.memory.end(), cells[index]);
            let cell = match *leaf {
                Type::Double => {
                    network.reals.push(RealVariable { name, address, initial: doubles[index] });
                    Cell::Real(RealCell::Variable(RealId::new(network.reals.len() - 1)))
                }
                Type::Clock | Type::HybridClock => {
                    network.clocks.push(Clock { name, initial, hybrid: leaf.is_real() });
                    Cell::Clock(ClockId::new(network.clocks.len() - 1))
                }
                Type::Channel { urgent, broadcast } => {
                    network.channels.push(Channel { name, family, urgent, broadcast, priority: 0 });
                    Cell::Channel(ChannelId::new(network.channels.len() - 1))
                }
                _ if has_constant_integers => Cell::Constant(initial),
                _ => {
                    let field = network.memory.field(declared.range_of(leaf), initial, storage);
                    if leaf.is_discrete() {
                        let boolean = matches!(leaf, Type::Bool);
                        network.variables.push(Variable { name, address, field, boolean, storage });
                    }
                    Cell::Variable(field)
                }
            };
            network.memory.push(cell);
        }
        network.setup.extend(deferred.into_iter().map(|part| part.assignment(Root::Global(first))));
        self.note_arrays(&declared.ty, first, name.span)?;
        let access = if declared.constant { Access::Drawn } else { Access::Mutable(Owner::State) };
        Ok(Object::at(first, declared.ty.clone(), access))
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
