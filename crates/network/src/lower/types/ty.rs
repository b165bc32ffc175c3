//! Types, with every size and range known, and how they are laid out in cells.

use std::fmt;
use std::sync::Arc;

use indexmap::IndexMap;
use timedart_parser::Span;

use crate::lower::budget::size;
use crate::{Local, Range, Storage};

/// What a plain `int` holds.
const PLAIN_INT: Range = Range { low: -32768, high: 32767 };

#[derive(Clone, Debug)]
pub(crate) enum Type {
    /// With its range, unless it is a plain `int`.
    Int(Option<Range>),
    Bool,
    /// A member of the scalar set that is declared there.
    Scalar(Span, Range),
    /// Held as a number, the same for equal strings.
    String,
    Double,
    /// A clock that no symbolic verdict may depend on. In expressions it counts as a double.
    HybridClock,
    Clock,
    Channel {
        urgent: bool,
        broadcast: bool,
    },
    Void,
    Array(Arc<Array>),
    Struct(Arc<Struct>),
}

#[derive(Debug)]
pub(crate) struct Array {
    pub(crate) domain: Domain,
    pub(crate) element: Type,
    pub(crate) layout: Layout,
}

#[derive(Debug)]
pub(crate) struct Struct {
    pub(crate) members: IndexMap<String, Member>,
    pub(crate) layout: Layout,
}

#[derive(Debug)]
pub(crate) struct Member {
    pub(crate) ty: Type,
    pub(crate) storage: Storage,
    pub(crate) offset: u32,
}

/// A summary of a type's cells.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Layout {
    pub(crate) cells: u32,
    pub(crate) depth: u32,
    /// The most bytes that indices and fields add to the name of one of its cells.
    pub(crate) path: usize,
    pub(crate) clocks: bool,
    pub(crate) channels: bool,
    pub(crate) doubles: bool,
}

/// The values that index an array, or that a `select`, quantifier or loop goes through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Domain {
    pub(crate) range: Range,
    /// The scalar set, unless they are integers.
    pub(crate) set: Option<Span>,
}

/// A type with the prefix that it is declared with.
#[derive(Clone, Debug)]
pub(crate) struct Qualified {
    pub(crate) ty: Type,
    pub(crate) constant: bool,
    /// Whether it is written as `const int`, which alone has no range.
    pub(crate) unbounded: bool,
    pub(crate) storage: Storage,
}

/// How closely two types must agree. The later asks for more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Likeness {
    /// In all but numbers.
    Kinds,
    /// In the sizes of arrays too.
    Sizes,
    /// In the ranges of integers too.
    Ranges,
}

/// What a cell holds if nothing is said.
pub(crate) fn default_value(range: Range) -> i32 {
    if range.contains(0) { 0 } else { range.low }
}

impl Domain {
    /// The type of its values.
    pub(crate) fn ty(self) -> Type {
        match self.set {
            Some(set) => Type::Scalar(set, self.range),
            None => Type::Int(Some(self.range)),
        }
    }
}

impl From<Type> for Qualified {
    fn from(ty: Type) -> Self {
        Qualified { ty, constant: false, unbounded: false, storage: Storage::State }
    }
}

impl Qualified {
    /// What a cell of it may hold, where `leaf` is that cell's type.
    pub(crate) fn range_of(&self, leaf: &Type) -> Range {
        match leaf {
            Type::Int(None) if !self.unbounded => PLAIN_INT,
            Type::Int(Some(range)) | Type::Scalar(_, range) => *range,
            Type::Bool => Range { low: 0, high: 1 },
            Type::Int(None) | Type::String | Type::Clock => Range::ALL,
            _ => Range { low: 0, high: 0 },
        }
    }

    /// What each of its cells may hold.
    pub(crate) fn ranges(&self) -> Vec<Range> {
        self.leaves().iter().map(|(leaf, _)| self.range_of(leaf)).collect()
    }

    /// The type's cells in a frame, with the values that they have if nothing is said.
    pub(crate) fn locals(&self) -> Vec<Local> {
        let local = |leaf: &Type| match self.range_of(leaf) {
            _ if leaf.is_real() || matches!(leaf, Type::Clock) => Local::REAL,
            range => Local { value: default_value(range), range, is_real: false },
        };
        self.leaves().into_iter().map(|(leaf, _)| local(leaf)).collect()
    }

    /// The type and storage of each of its cells.
    pub(crate) fn leaves(&self) -> Vec<(&Type, Storage)> {
        let mut leaves = Vec::with_capacity(self.ty.cells() as usize);
        self.ty.collect_leaves(self.storage, &mut leaves);
        leaves
    }
}

impl Type {
    pub(crate) const INT: Type = Type::Int(None);

    pub(crate) fn layout(&self) -> Layout {
        match self {
            Type::Array(array) => array.layout,
            Type::Struct(record) => record.layout,
            _ => Layout {
                cells: 1,
                depth: 0,
                path: 0,
                clocks: matches!(self, Type::Clock),
                channels: matches!(self, Type::Channel { .. }),
                doubles: self.is_real(),
            },
        }
    }

    pub(crate) fn cells(&self) -> u32 {
        self.layout().cells
    }

    /// Whether arithmetic and logic apply to it.
    pub(crate) fn is_integral(&self) -> bool {
        matches!(self, Type::Int(_) | Type::Bool)
    }

    /// Whether its value is one integer.
    pub(crate) fn is_discrete(&self) -> bool {
        self.is_integral() || matches!(self, Type::Scalar(..) | Type::String)
    }

    pub(crate) fn is_real(&self) -> bool {
        matches!(self, Type::Double | Type::HybridClock)
    }

    pub(crate) fn is_aggregate(&self) -> bool {
        matches!(self, Type::Array(_) | Type::Struct(_))
    }

    /// What is left of it without its array sizes.
    pub(crate) fn element(&self) -> &Type {
        match self {
            Type::Array(array) => array.element.element(),
            _ => self,
        }
    }

    pub(crate) fn domain(&self) -> Option<Domain> {
        match *self {
            Type::Int(range) => Some(Domain { range: range.unwrap_or(PLAIN_INT), set: None }),
            Type::Scalar(set, range) => Some(Domain { range, set: Some(set) }),
            _ => None,
        }
    }

    pub(crate) fn is_like(&self, other: &Type, likeness: Likeness) -> bool {
        match (self, other) {
            (Type::Int(_), Type::Int(_)) => {
                likeness < Likeness::Ranges || self.domain() == other.domain()
            }
            (Type::Scalar(this, _), Type::Scalar(that, _)) => this == that,
            (Type::Array(this), Type::Array(that)) => {
                this.domain.set == that.domain.set
                    && (likeness < Likeness::Sizes || this.domain == that.domain)
                    && this.element.is_like(&that.element, likeness)
            }
            (Type::Struct(this), Type::Struct(that)) => {
                let mut pairs = this.members.values().zip(that.members.values());
                Arc::ptr_eq(this, that)
                    || this.members.keys().eq(that.members.keys())
                        && pairs.all(|(this, that)| this.ty.is_like(&that.ty, likeness))
            }
            (Type::Clock | Type::HybridClock, Type::Clock | Type::HybridClock) => true,
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }

    /// Whether two types that are alike have their hybrid clocks in the same cells.
    pub(crate) fn is_hybrid_like(&self, other: &Type) -> bool {
        match (self.element(), other.element()) {
            (Type::Struct(this), Type::Struct(that)) => {
                let mut pairs = this.members.values().zip(that.members.values());
                Arc::ptr_eq(this, that)
                    || pairs.all(|(this, that)| this.ty.is_hybrid_like(&that.ty))
            }
            (this, that) => this.is_real() == that.is_real(),
        }
    }

    fn collect_leaves<'t>(&'t self, storage: Storage, leaves: &mut Vec<(&'t Type, Storage)>) {
        match self {
            Type::Array(array) => {
                for _ in 0..size(array.domain.range) {
                    array.element.collect_leaves(storage, leaves);
                }
            }
            Type::Struct(record) => {
                for member in record.members.values() {
                    let storage = if storage == Storage::Meta { storage } else { member.storage };
                    member.ty.collect_leaves(storage, leaves);
                }
            }
            _ => leaves.push((self, storage)),
        }
    }

    /// Appends the name of each cell of a variable called `name`.
    pub(crate) fn collect_names(&self, name: String, names: &mut Vec<String>) {
        match self {
            Type::Array(array) => {
                for index in array.domain.range.low..=array.domain.range.high {
                    array.element.collect_names(format!("{name}[{index}]"), names);
                }
            }
            Type::Struct(record) => {
                for (field, member) in &record.members {
                    member.ty.collect_names(format!("{name}.{field}"), names);
                }
            }
            _ => names.push(name),
        }
    }

    /// Calls `visit` with each array in a value of this type that starts at `start`, outer ones
    /// first, and with the array's position among the type's dimensions, which starts at `position`.
    pub(crate) fn each_array(
        &self,
        start: u32,
        position: u32,
        visit: &mut impl FnMut(u32, u32, &Array),
    ) -> u32 {
        match self {
            Type::Array(array) if array.layout.cells > 0 => {
                visit(start, position, array);
                let stride = array.element.cells() as usize;
                let starts = (start..start + array.layout.cells).step_by(stride);
                starts.fold(position, |_, at| array.element.each_array(at, position + 1, visit))
            }
            Type::Struct(record) => record.members.values().fold(position, |position, member| {
                member.ty.each_array(start + member.offset, position, visit)
            }),
            _ => position,
        }
    }

    /// How a message names a value of this type.
    pub(crate) fn noun(&self) -> String {
        match self {
            Type::Int(_) => "an integer".into(),
            Type::Bool => "a boolean".into(),
            Type::Scalar(..) => "a scalar".into(),
            Type::Channel { .. } => "a channel".into(),
            Type::Void => "no value".into(),
            Type::Array(_) => format!("an array `{self}`"),
            _ => format!("a {self}"),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Int(None) => write!(f, "int"),
            Type::Int(Some(range)) => write!(f, "int[{},{}]", range.low, range.high),
            Type::Bool => write!(f, "bool"),
            Type::Scalar(_, range) => write!(f, "scalar[{}]", size(*range)),
            Type::String => write!(f, "string"),
            Type::Double => write!(f, "double"),
            Type::HybridClock => write!(f, "hybrid clock"),
            Type::Clock => write!(f, "clock"),
            Type::Channel { urgent, broadcast } => {
                let urgent = if *urgent { "urgent " } else { "" };
                write!(f, "{urgent}{}chan", if *broadcast { "broadcast " } else { "" })
            }
            Type::Void => write!(f, "void"),
            Type::Array(_) => {
                write!(f, "{}", self.element())?;
                let mut rest = self;
                while let Type::Array(array) = rest {
                    match array.domain {
                        Domain { range, set: None } if range.low == 0 => {
                            write!(f, "[{}]", size(range))?
                        }
                        domain => write!(f, "[{}]", domain.ty())?,
                    }
                    rest = &array.element;
                }
                Ok(())
            }
            Type::Struct(record) => {
                let names: Vec<_> = record.members.keys().take(4).map(String::as_str).collect();
                let more = if record.members.len() > names.len() { ", ..." } else { "" };
                write!(f, "struct {{ {}{more} }}", names.join(", "))
            }
        }
    }
}
