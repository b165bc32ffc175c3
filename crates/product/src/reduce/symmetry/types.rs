//! Type inference for ids. Cells, indices and constants between which values flow get the same
//! type.
//!
//! A type is *numeric* once one of its values is used in a way that depends on more than equality,
//! such as arithmetic. Only a type that is not numeric can be permuted.

use timedart_parser::Span;

/// A class of cells, indices and constants between which values flow. It may turn out to be a type
/// of ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct InferredType(u32);

/// A way in which code tells ids apart, so that they cannot be permuted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AsymmetryCause {
    /// An id is used in arithmetic, or is compared by `<` or `>`.
    Arithmetic,
    /// An id is used as the bound, the rate or the new value of a clock.
    ClockBound,
    /// A loop or quantifier visits the ids in order, and that order may matter.
    OrderedLoop,
    /// An id indexes an array that is local to a function.
    LocalArray,
    /// The receivers of a broadcast have updates whose order may matter.
    OrderedReceivers,
    /// An invariant can make a run-time error. It is evaluated only if the invariants of the
    /// processes before it hold, so the order of the processes matters.
    OrderedInvariants,
    /// An expression treats one instance differently from the others.
    SinglesOut,
}

/// The expression that uses a value as a number, so that its type cannot be one of interchangeable
/// ids. It is `None` if no expression is to blame, as for the type of a location.
pub(super) type NumericUseOfId = Option<(Span, AsymmetryCause)>;

/// All inferred types, as a union-find structure.
#[derive(Debug, Default)]
pub(super) struct InferredTypes {
    parents: Vec<InferredType>,
    /// For the representative of each type, the use that makes it numeric, if there is one.
    numeric: Vec<Option<NumericUseOfId>>,
}

impl InferredTypes {
    pub(super) fn fresh(&mut self) -> InferredType {
        self.parents.push(InferredType(self.parents.len() as u32));
        self.numeric.push(None);
        self.parents[self.parents.len() - 1]
    }

    /// A new inferred type whose values are used as numbers, and so cannot be ids. `cause` is the
    /// expression that uses them so.
    pub(super) fn number(&mut self, cause: NumericUseOfId) -> InferredType {
        let ty = self.fresh();
        self.mark_numeric(ty, cause);
        ty
    }

    pub(super) fn find(&self, mut ty: InferredType) -> InferredType {
        while self.parents[ty.0 as usize] != ty {
            ty = self.parents[ty.0 as usize];
        }
        ty
    }

    pub(super) fn unify(&mut self, a: InferredType, b: InferredType) {
        let older = self.find(a).min(self.find(b));
        let newer = self.find(a).max(self.find(b));
        for ty in [newer, a, b] {
            self.parents[ty.0 as usize] = older;
        }
        if let Some(cause) = self.numeric[newer.0 as usize] {
            self.mark_numeric(older, cause);
        }
    }

    /// Marks a type as numeric. The first use that has a span is kept for the report.
    pub(super) fn mark_numeric(&mut self, ty: InferredType, cause: NumericUseOfId) {
        let representative = self.find(ty);
        let known = &mut self.numeric[representative.0 as usize];
        *known = Some(known.flatten().or(cause));
    }

    /// The use that makes a type numeric, or `None` if its values may be permuted.
    pub(super) fn numeric_use(&self, ty: InferredType) -> Option<NumericUseOfId> {
        self.numeric[self.find(ty).0 as usize]
    }

    /// Compresses all paths of the union-find structure, so that every later `find` takes one step.
    pub(super) fn flatten(&mut self) {
        // A parent has a smaller index than its children, so its own link is already direct.
        for index in 0..self.parents.len() {
            self.parents[index] = self.parents[self.parents[index].0 as usize];
        }
    }
}
