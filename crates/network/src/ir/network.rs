//! A network of timed automata, typed and instantiated.

use timedart_parser::Span;

use crate::{
    Address, ChannelId, ClockId, Condition, Direction, DynamicTemplate, EdgeId, Expr, Field,
    Function, Local, LocationKind, Memory, Place, ProcessId, Range, RealExpr, RealId, Storage,
    Word,
};

/// The processes of a model and all that they share.
///
/// It is either *faithful* to the model's file, or the *timed automata network* that is derived from
/// that for symbolic verification. What only one of the two can have is noted where it is defined.
/// A function that no label calls is left as it is in both.
#[derive(Clone, Debug, Default)]
pub struct Network {
    /// The cells, and the layout of discrete states.
    pub memory: Memory,
    /// The variables that are part of the state, one for each array element and struct field, by address.
    pub variables: Vec<Variable>,
    /// The arrays, each before those that lie within it.
    pub arrays: Vec<Array>,
    /// The clocks, by [`ClockId`].
    pub clocks: Vec<Clock>,
    /// The doubles that are part of the state, by [`RealId`]. A timed automata network has none.
    pub reals: Vec<RealVariable>,
    /// The clocks that some invariant may stop, in order.
    pub stopwatches: Vec<ClockId>,
    /// The channels, by [`ChannelId`].
    pub channels: Vec<Channel>,
    /// The processes, by [`ProcessId`].
    pub processes: Vec<Process>,
    /// The templates that are spawned at run time. A timed automata network has none.
    pub dynamic: Vec<DynamicTemplate>,
    /// The edges of all processes, by [`EdgeId`], in the order of their processes.
    pub edges: Vec<Edge>,
    /// The functions, by [`FunctionId`](crate::FunctionId).
    pub functions: Vec<Function>,
    /// The frame that labels and queries run in, for their quantifiers and temporaries.
    pub frame: Vec<Local>,
    /// What runs once at the start of each run: initialisers that are random or give a clock no
    /// natural number, and then `__ON_CONSTRUCT__` and `__ON_BEGIN__`. In a timed automata network
    /// this is empty, since its effect is part of the initial state.
    pub setup: Vec<Expr>,
    /// What runs before the updates of each step.
    pub before_update: Vec<Expr>,
    /// What runs after the updates of each step.
    pub after_update: Vec<Expr>,
    /// The channel priority of a step that uses no channel.
    pub default_priority: u32,
    /// The strict clock bounds that are written in its guards and invariants, in file order.
    pub strict_bounds: Vec<StrictBound>,
}

/// A comparison of a clock by `<` or `>`, and two ways to close it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StrictBound {
    /// The comparison.
    pub span: Span,
    /// The edits, in order, that turn `x > c` into `x >= c + 1`. An empty span is an insertion.
    pub tighten: Vec<(Span, String)>,
    /// The edits that turn `x > c` into `x >= c`.
    pub relax: Vec<(Span, String)>,
    /// The comparison's text once it is tightened.
    pub tightened: String,
}

/// An integer, boolean or scalar in the state.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Its name as a query writes it: `len`, `P(1).list[0].id`.
    pub name: String,
    /// Its cell.
    pub address: Address,
    /// Its bits.
    pub field: Field,
    /// Whether it is declared as a `bool`.
    pub boolean: bool,
    /// Whether the variable is declared `meta`.
    pub storage: Storage,
}

/// A double in the state.
#[derive(Clone, Debug)]
pub struct RealVariable {
    /// The double's name as a query writes it.
    pub name: String,
    /// Its cell.
    pub address: Address,
    /// The value that the double has before [`Network::setup`] runs.
    pub initial: f64,
}

/// One dimension of an array of variables, constants, clocks or channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Array {
    /// Its first cell.
    pub start: Address,
    /// Its indices.
    pub range: Range,
    /// The cells of one element.
    pub stride: u32,
    /// The name that it is declared under, and its position among the dimensions of that name's
    /// type. All instances of one declaration agree in this.
    pub declared: (Span, u32),
}

/// What a process is given for a parameter of its template.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Actual {
    /// An integer, boolean or scalar, by value.
    Value(i32),
    /// The cells that a reference, an array or a struct stands for.
    Cells(std::ops::Range<Address>),
}

/// A clock.
#[derive(Clone, Debug)]
pub struct Clock {
    /// Its name as a query writes it: `time`, `P(1).x[0]`.
    pub name: String,
    /// The value that it starts with, which is not negative.
    pub initial: i32,
    /// Whether the clock is a `hybrid clock`. A timed automata network has none.
    pub hybrid: bool,
}

/// A channel.
#[derive(Clone, Debug)]
pub struct Channel {
    /// Its name, with any index: `go[2]`.
    pub name: String,
    /// The first channel of the array or struct that it is declared in, or else itself.
    pub family: ChannelId,
    /// Whether time stops while it can be used.
    pub urgent: bool,
    /// Whether a sender is joined by all who can receive, and not by exactly one.
    pub broadcast: bool,
    /// Its priority. The higher blocks the lower.
    pub priority: u32,
}

/// An instance of a template.
#[derive(Clone, Debug)]
pub struct Process {
    /// Its name as a query writes it: `Viking1`, `P(1)`.
    pub name: String,
    /// Its template, by position among the document's templates.
    pub template: usize,
    /// What its template's parameters stand for, but for doubles.
    pub arguments: Vec<Actual>,
    /// The cells that were laid out for it. The last holds its location.
    pub cells: std::ops::Range<Address>,
    /// Where the index of its current location is kept.
    pub location: Field,
    /// The process's locations, in the template's order. A branchpoint has its place among them. In
    /// a timed automata network no edge enters or leaves one.
    pub locations: Vec<Location>,
    /// Its priority. The higher blocks the lower.
    pub priority: u32,
}

/// A location of a process.
#[derive(Clone, Debug)]
pub struct Location {
    /// Its name.
    pub name: String,
    /// Where the location's name is written.
    pub span: Span,
    /// How it treats time.
    pub kind: LocationKind,
    /// Its invariant.
    pub invariant: Condition,
    /// The rate of the exponential distribution of the location's delays. Only statistical checks
    /// read this.
    pub rate: Option<Box<RealExpr>>,
    /// The edges that leave it.
    pub edges: Vec<EdgeId>,
}

/// An edge of a process, for one choice of its `select` values.
///
/// In a faithful network either end may be a branchpoint. In a timed automata network, a written edge
/// into a branchpoint is merged with each chain of branches that follows it: the guards are
/// conjoined, the channel is that of whichever part has one, and the updates run in order.
#[derive(Clone, Debug)]
pub struct Edge {
    /// Its process.
    pub process: ProcessId,
    /// The position, among the template's edges, of the first edge that this one is made from.
    pub origin: usize,
    /// Where the template's edge at `origin` starts in the file.
    pub span: Span,
    /// The positions of the branches that follow that part, in order.
    pub branches: Box<[usize]>,
    /// The branchpoint that its last part enters, if there is no way out of that. Its guard is then
    /// false, it has no updates, and its target is its source.
    pub dead_end: Option<u32>,
    /// The values of the `select` names of all its parts, in their order.
    pub selected: Vec<i32>,
    /// The location that it leaves.
    pub source: u32,
    /// The location that it enters.
    pub target: u32,
    /// Its guard.
    pub guard: Condition,
    /// Its synchronisation.
    pub sync: Option<Sync>,
    /// Its updates, in order.
    pub update: Vec<Expr>,
    /// The edge's probability weight, if it leaves a branchpoint. Only statistical checks read
    /// this.
    pub weight: Option<Box<RealExpr>>,
}

/// The channel end that an edge uses.
#[derive(Clone, Debug)]
pub struct Sync {
    /// The channel. It is looked up only where the guard's clock-free tests hold.
    pub channel: Place,
    /// Whether the edge sends or receives.
    pub direction: Direction,
    /// Where the synchronisation label is written.
    pub span: Span,
}

impl Network {
    /// The initial state of an engine that gives clocks real values, before [`Self::setup`] has run.
    /// The discrete state is followed by the bits of one `f64` for each clock, and then for each double.
    pub fn concrete_initial(&self) -> Vec<Word> {
        let clocks = self.clocks.iter().map(|clock| f64::from(clock.initial));
        let values = clocks.chain(self.reals.iter().map(|real| real.initial));
        self.memory.initial().iter().copied().chain(values.map(f64::to_bits)).collect()
    }

    /// The word of a [concrete state](Self::concrete_initial) that holds a clock.
    #[inline]
    pub fn clock_word(&self, clock: ClockId) -> usize {
        self.memory.initial().len() + clock.index()
    }

    /// The word of a [concrete state](Self::concrete_initial) that holds a double.
    #[inline]
    pub fn real_word(&self, real: RealId) -> usize {
        self.memory.initial().len() + self.clocks.len() + real.index()
    }

    /// Whether some clock may stand still while time passes.
    #[inline]
    pub fn has_stopwatches(&self) -> bool {
        !self.stopwatches.is_empty()
    }

    /// The locations of all processes.
    pub fn locations(&self) -> impl Iterator<Item = &Location> {
        self.processes.iter().flat_map(|process| &process.locations)
    }

    /// A clock.
    #[inline]
    pub fn clock(&self, id: ClockId) -> &Clock {
        &self.clocks[id.index()]
    }

    /// A channel.
    #[inline]
    pub fn channel(&self, id: ChannelId) -> &Channel {
        &self.channels[id.index()]
    }

    /// A process.
    #[inline]
    pub fn process(&self, id: ProcessId) -> &Process {
        &self.processes[id.index()]
    }

    /// An edge.
    #[inline]
    pub fn edge(&self, id: EdgeId) -> &Edge {
        &self.edges[id.index()]
    }

    /// The location that an edge leaves.
    #[inline]
    pub fn source(&self, edge: &Edge) -> &Location {
        &self.process(edge.process).locations[edge.source as usize]
    }

    /// The location that an edge enters.
    #[inline]
    pub fn target(&self, edge: &Edge) -> &Location {
        &self.process(edge.process).locations[edge.target as usize]
    }
}

impl Array {
    /// How many cells it has.
    pub fn cells(self) -> u32 {
        (self.range.high.abs_diff(self.range.low) + 1) * self.stride
    }
}

impl Edge {
    /// The positions among the template's edges of all that it is made from, in order.
    pub fn parts(&self) -> impl Iterator<Item = usize> {
        std::iter::once(self.origin).chain(self.branches.iter().copied())
    }
}

impl Process {
    /// Whether the process exists in `state`. Only a process of a [`DynamicTemplate`] may not, and
    /// it is then in a location with no name.
    pub fn exists(&self, state: &[Word]) -> bool {
        !self.current(state).name.is_empty()
    }

    /// Where it is in `state`.
    #[inline]
    pub fn current(&self, state: &[Word]) -> &Location {
        &self.locations[self.location.get(state) as usize]
    }
}
