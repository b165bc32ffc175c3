//! Templates whose processes are spawned at run time.

use timedart_parser::Span;

use crate::{Expr, Field, ProcessId};

/// A template that some update spawns. Only a faithful network has these.
///
/// It has a fixed pool of ordinary processes. Each starts in an extra location, its last, which has
/// no edges and means that the process does not exist. `spawn` and `exit` only leave requests in the
/// state, and the engine carries those out after each transition.
#[derive(Clone, Debug)]
pub struct DynamicTemplate {
    /// Its name.
    pub name: String,
    /// Where a `spawn` of the template is written.
    pub span: Span,
    /// How many processes have been asked for. Their arguments wait in a queue.
    pub requested: Field,
    /// How many of the template's processes exist. The engine keeps this up to date.
    pub existing: Field,
    /// The location in which a process starts to exist.
    pub initial: u32,
    /// The pool of processes that `spawn` can start from the template.
    pub instances: Vec<DynamicInstance>,
}

/// A process in the pool of a [`DynamicTemplate`].
#[derive(Clone, Debug)]
pub struct DynamicInstance {
    /// The process.
    pub process: ProcessId,
    /// `exit()` sets this to 1.
    pub exits: Field,
    /// Assigns the process's parameters and runs its initialisers, after the engine has reset its
    /// cells to their initial values. It takes the arguments from the position in the queue that
    /// [`requested`](DynamicTemplate::requested) then holds.
    pub setup: Vec<Expr>,
}

impl DynamicTemplate {
    /// The size of each pool.
    pub const POOL: u32 = 1000;
}
