//! What `dynamic T(parameters);` declares.

use timedart_parser::Span;

use super::ty::Qualified;
use crate::lower::fold;
use crate::{Address, DynamicTemplate, Expr, Field, Index, Place, Range, Root};

/// The queue through which `spawn` passes its arguments.
#[derive(Clone, Debug)]
pub(crate) struct SpawnQueue {
    /// The name in the declaration.
    pub(crate) span: Span,
    /// The types of the parameters. `None` if one is a reference, a clock or a channel.
    pub(crate) parameters: Option<Vec<Qualified>>,
    /// The cell that counts the requests. The arguments follow it.
    pub(crate) counter: Address,
    pub(crate) requested: Field,
}

impl SpawnQueue {
    /// The place of each argument, for the request whose position is the counter's value.
    pub(crate) fn arguments(&self, span: Span) -> Vec<Place> {
        let sizes = self.parameters.iter().flatten().map(|parameter| parameter.ty.cells());
        let index = Index {
            value: Expr::Variable(self.requested),
            range: Range { low: 0, high: DynamicTemplate::POOL as i32 - 1 },
            stride: sizes.clone().sum(),
            span,
        };
        let mut next = 0;
        let place = |size| {
            let offset = next;
            next += size;
            let first = fold::rooted(Root::Global(Address(self.counter.0 + 1)));
            Place { offset, indices: vec![index.clone()], ..first }
        };
        sizes.map(place).collect()
    }
}
