//! Sorts: the classes of cells, indices and constants between which values flow.

use timedart_parser::Span;

/// A class of values, which may turn out to be ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct InferredType(u32);

/// A way in which code tells ids apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AsymmetryCause {
    /// It computes with an id, or compares ids by size.
    Arithmetic,
    /// An id bounds a clock, or is a clock's value.
    ClockBound,
    /// It goes through ids in their order, and the order may matter.
    OrderedLoop,
    /// An id indexes an array that is local to a function.
    LocalArray,
    /// Receivers of one broadcast have updates whose order may matter.
    OrderedReceivers,
    /// An invariant can fail. It is read only if those of the processes before it hold.
    OrderedInvariants,
    /// It treats one instance otherwise than the rest.
    SinglesOut,
}

/// Why a sort cannot be permuted, if that has a place in the text.
pub(super) type NumericUse = Option<(Span, AsymmetryCause)>;

/// A union-find structure.
#[derive(Debug, Default)]
pub(super) struct InferredTypes {
    parents: Vec<InferredType>,
    /// By representative, what shows that its values are numbers.
    numeric: Vec<Option<NumericUse>>,
}

impl InferredTypes {
    pub(super) fn fresh(&mut self) -> InferredType {
        self.parents.push(InferredType(self.parents.len() as u32));
        self.numeric.push(None);
        self.parents[self.parents.len() - 1]
    }

    /// A sort whose values are numbers.
    pub(super) fn number(&mut self, cause: NumericUse) -> InferredType {
        let sort = self.fresh();
        self.count_with(sort, cause);
        sort
    }

    pub(super) fn find(&self, mut sort: InferredType) -> InferredType {
        while self.parents[sort.0 as usize] != sort {
            sort = self.parents[sort.0 as usize];
        }
        sort
    }

    pub(super) fn unify(&mut self, a: InferredType, b: InferredType) {
        let (older, newer) = (self.find(a).min(self.find(b)), self.find(a).max(self.find(b)));
        [newer, a, b].into_iter().for_each(|sort| self.parents[sort.0 as usize] = older);
        if let Some(cause) = self.numeric[newer.0 as usize] {
            self.count_with(older, cause);
        }
    }

    /// Notes that a sort's values are used as numbers.
    pub(super) fn count_with(&mut self, sort: InferredType, cause: NumericUse) {
        let representative = self.find(sort);
        let known = &mut self.numeric[representative.0 as usize];
        *known = Some(known.flatten().or(cause));
    }

    /// Why a sort's values cannot be permuted, if they cannot.
    pub(super) fn breach(&self, sort: InferredType) -> Option<NumericUse> {
        self.numeric[self.find(sort).0 as usize]
    }

    /// Makes every later `find` take one step.
    pub(super) fn flatten(&mut self) {
        // A parent is older than its child, so it is already flat.
        for index in 0..self.parents.len() {
            self.parents[index] = self.parents[self.parents[index].0 as usize];
        }
    }
}
