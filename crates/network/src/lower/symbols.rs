//! What the names of a compiled model stand for, as a debugger's symbol table tells it.
//!
//! Compiled code has no names, and its constants are folded. An explanation needs both, so it looks
//! them up here. Nothing is compiled, and the model does not change.

use std::sync::Arc;

use timedart_parser::Span;
use timedart_parser::ast::Passing;

use super::FaithfulModel;
use super::names::prelude;
use super::names::symbol::Symbol;
use super::types::signature::Signature;
use super::types::ty::Type;
use super::types::value::Value;
use crate::{Argument, Expr, FunctionId, Place, ProcessId, Range};

/// What a name stands for. Doubles, built-in functions and templates are left out.
#[derive(Clone)]
pub(crate) enum Meaning {
    /// An integer, boolean or scalar that has no cell: a constant, or a test of a location.
    Code(Expr, ValueType),
    /// A variable, a clock, or an array or struct.
    Stored(Place, ValueType),
    Function(Callable),
    Process(ProcessId),
    /// The processes of one template, as an array of their numbers.
    Processes(Place, ValueType),
    /// A type whose values a quantifier can go through.
    Range(Range),
}

/// A type, as far as reading a value needs it.
#[derive(Clone)]
pub(crate) struct ValueType(Type);

/// A function, with the names that it declares.
#[derive(Clone)]
pub(crate) struct Callable {
    signature: Arc<Signature>,
    /// The process whose own names the function sees, unless it is global.
    pub(crate) owner: Option<ProcessId>,
}

impl FaithfulModel {
    /// A name in a label of this process, or in a query if there is no process.
    pub(crate) fn meaning(&self, process: Option<ProcessId>, name: &str) -> Option<Meaning> {
        if let Some((symbol, _)) = process.and_then(|id| self.processes[id.index()].0.get(name)) {
            return Meaning::of(symbol, process);
        }
        match self.globals.get(name) {
            Some((Symbol::Blueprint(_), _)) => Meaning::of_value(self.listed.get(name)?, None),
            Some((symbol, _)) => Meaning::of(symbol, None),
            None => Meaning::of(&prelude::symbol(name)?, None),
        }
    }

    /// The parameter or local of a function whose declaration has its name here.
    pub(crate) fn local(&self, function: &Callable, declared: Span) -> Option<Meaning> {
        Meaning::of(self.function_locals.get(&(function.id(), declared))?, function.owner)
    }

    /// `P.name` in a query.
    pub(crate) fn member(&self, id: ProcessId, name: &str) -> Option<Meaning> {
        if let Some((symbol, _)) = self.processes[id.index()].0.get(name) {
            return Meaning::of(symbol, Some(id));
        }
        let process = self.network.process(id);
        let location = *self.locations[process.template].get(name)?;
        Some(Meaning::Code(Expr::At(id, process.location, location), ValueType(Type::Bool)))
    }
}

impl Meaning {
    /// The value of a `select` name or of a quantifier's variable.
    pub(crate) fn integer(value: i32) -> Meaning {
        Meaning::Code(Expr::Constant(value), ValueType(Type::INT))
    }

    fn of(symbol: &Symbol, owner: Option<ProcessId>) -> Option<Meaning> {
        match symbol {
            Symbol::Value(value) => Meaning::of_value(value, owner),
            Symbol::Type(declared) => Some(Meaning::Range(declared.ty.domain()?.range)),
            _ => None,
        }
    }

    fn of_value(value: &Value, owner: Option<ProcessId>) -> Option<Meaning> {
        Some(match value {
            Value::Discrete(code, ty) => Meaning::Code(code.clone(), ValueType(ty.clone())),
            Value::Object(object) => {
                Meaning::Stored(object.place.clone(), ValueType(object.ty.clone()))
            }
            Value::Function(signature) => {
                Meaning::Function(Callable { signature: signature.clone(), owner })
            }
            Value::Process(Expr::Constant(id), _) => Meaning::Process(ProcessId(*id as u32)),
            Value::Family(ids, _) => {
                Meaning::Processes(ids.place.clone(), ValueType(ids.ty.clone()))
            }
            _ => return None,
        })
    }
}

impl ValueType {
    pub(crate) fn is_boolean(&self) -> bool {
        matches!(self.0, Type::Bool)
    }

    /// Whether the type is an integer, a boolean or a scalar.
    pub(crate) fn is_number(&self) -> bool {
        matches!(self.0, Type::Int(_) | Type::Bool | Type::Scalar(..))
    }

    pub(crate) fn is_clock(&self) -> bool {
        matches!(self.0, Type::Clock)
    }

    /// How many cells into an array an element lies, and its type.
    pub(crate) fn element(&self, index: i32) -> Option<(u32, ValueType)> {
        let Type::Array(array) = &self.0 else { return None };
        let range = Some(array.domain.range).filter(|range| range.contains(index))?;
        Some((index.abs_diff(range.low) * array.element.cells(), ValueType(array.element.clone())))
    }

    /// How many cells into a struct a field lies, and its type.
    pub(crate) fn field(&self, name: &str) -> Option<(u32, ValueType)> {
        let Type::Struct(record) = &self.0 else { return None };
        let member = record.members.get(name)?;
        Some((member.offset, ValueType(member.ty.clone())))
    }
}

impl Callable {
    pub(crate) fn id(&self) -> FunctionId {
        self.signature.id
    }

    pub(crate) fn result(&self) -> ValueType {
        ValueType(self.signature.result.ty.clone())
    }

    /// The compiled argument for the parameter at a position. Gives `None` if the parameter has
    /// doubles, or `argument` does not suit it.
    pub(crate) fn argument(&self, position: usize, argument: Meaning) -> Option<Argument> {
        let parameter = self.signature.parameters.get(position)?;
        let ty = &parameter.ty.ty;
        Some(match (argument, parameter.passing) {
            _ if ty.layout().doubles => return None,
            (Meaning::Stored(place, _), Passing::Reference) => Argument::Reference(place),
            (Meaning::Stored(place, _), Passing::Value) if ty.is_aggregate() => {
                Argument::Copy(ty.cells(), place)
            }
            (argument, Passing::Value) => {
                let value = match argument {
                    Meaning::Code(code, _) => code,
                    Meaning::Stored(place, shape) if shape.is_number() => Expr::Load(place.into()),
                    _ => return None,
                };
                let is_boolean = matches!(ty, Type::Bool);
                Argument::Value(if is_boolean { super::fold::boolean(value) } else { value })
            }
            _ => return None,
        })
    }
}
