//! The set of expressions and updates that can be run, each compiled when it is first needed.

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use timedart_network::{Expr, Network, Place, RealExpr, WrapLog};

use crate::address_space::{AddressSpace, StateKind};
use crate::lower::{self, EntryPointSource, LoweringCache};
use crate::machine_code::MachineCode;
use crate::routine::Routine;
use crate::tier::{Tier, TierPolicy};

/// The code of a network, shared by all threads.
///
/// The caller adds *entry points*, such as guards and updates, and then runs them with an
/// [`Evaluator`](crate::Evaluator). Nothing is compiled before it first runs.
pub struct Program<'n> {
    pub(crate) space: AddressSpace<'n>,
    pub(crate) entry_points: Vec<EntryPoint<'n>>,
    pub(crate) policy: TierPolicy,
    cache: Mutex<LoweringCache>,
    wraps: Arc<WrapLog>,
}

/// Identifies an entry point of one [`Program`]. It must not be used with any other program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CodeId(pub(crate) u32);

/// An expression, a list of updates or a place that callers can run, with its compiled forms.
/// The field that every call reads comes first, and starts a cache line.
#[repr(C, align(64))]
pub(crate) struct EntryPoint<'n> {
    /// A copy of the handle to machine code that `routine` holds. It is kept here too, so that a
    /// call need not go through the box.
    pub(crate) machine_code: OnceLock<MachineCode>,
    routine: OnceLock<Box<Routine>>,
    source: EntryPointSource<'n>,
}

impl<'n> Program<'n> {
    /// A program with no entry points, which runs on discrete states.
    pub fn new(network: &'n Network) -> Self {
        Program::with_wrap_log(network, Arc::default())
    }

    /// Like [`Self::new`], recording in `wraps` where the code's arithmetic wraps round.
    pub fn with_wrap_log(network: &'n Network, wraps: Arc<WrapLog>) -> Self {
        Program::on(AddressSpace::new(network, StateKind::Discrete), wraps)
    }

    /// A program that runs on [concrete states](Network::concrete_initial), as a simulation does.
    /// Its code reads and assigns clocks and doubles in the state, and logs no resets.
    pub fn concrete(network: &'n Network) -> Self {
        Program::on(AddressSpace::new(network, StateKind::Concrete), Arc::default())
    }

    fn on(space: AddressSpace<'n>, wraps: Arc<WrapLog>) -> Self {
        Program {
            space,
            entry_points: Vec::new(),
            policy: TierPolicy::default(),
            cache: Mutex::default(),
            wraps,
        }
    }

    /// The places where the code's arithmetic has wrapped round so far.
    pub fn wrap_log(&self) -> &Arc<WrapLog> {
        &self.wraps
    }

    /// Adds an integer expression: a guard, a clock bound or a part of a query.
    pub fn expression(&mut self, expr: &'n Expr) -> CodeId {
        self.add(EntryPointSource::Expression(expr))
    }

    /// Adds a floating-point expression, such as a rate or a weight, for
    /// [`Evaluator::real`](crate::Evaluator::real).
    pub fn real(&mut self, real: &'n RealExpr) -> CodeId {
        self.add(EntryPointSource::Real(real))
    }

    /// Adds updates that run in order.
    pub fn updates(&mut self, updates: &'n [Expr]) -> CodeId {
        self.add(EntryPointSource::Updates(updates))
    }

    /// Adds conditions, each with a bit of its own. The value has the bits of those that hold.
    pub(crate) fn tests(&mut self, tests: Vec<(&'n Expr, u32)>) -> CodeId {
        self.add(EntryPointSource::Tests(tests.into()))
    }

    /// Adds a reference to a clock or channel, such as `go[i]`. Its value is the index of the clock
    /// or channel that it refers to.
    pub fn place(&mut self, place: &'n Place) -> CodeId {
        self.add(EntryPointSource::Place(place))
    }

    /// Chooses how code runs. Routines that already have machine code keep it.
    pub fn set_tier(&mut self, tier: Tier) {
        self.policy.tier = tier;
    }

    /// Compiles each entry point to machine code on its first call, without interpreting it first.
    pub fn compile_now(&mut self) {
        self.set_tier(Tier::Native);
    }

    /// How many entry points and functions have been given machine code so far.
    pub fn native_routines(&self) -> u64 {
        self.policy.compiled_routines()
    }

    /// The register code of an entry point, which is made now if this is its first use.
    #[inline]
    pub(crate) fn routine<'p>(&self, entry: &'p EntryPoint) -> &'p Routine {
        entry.routine.get_or_init(|| {
            let mut cache = self.cache.lock().unwrap_or_else(PoisonError::into_inner);
            let routine = Box::new(lower::entry_point(&self.space, &mut cache, &entry.source));
            if self.policy.tier == Tier::Native {
                self.policy.compile_now(&routine, &self.space);
            }
            routine
        })
    }

    fn add(&mut self, source: EntryPointSource<'n>) -> CodeId {
        let id = u32::try_from(self.entry_points.len());
        let entry = EntryPoint { machine_code: OnceLock::new(), routine: OnceLock::new(), source };
        self.entry_points.push(entry);
        CodeId(id.expect("the loader limits the size of code"))
    }
}

impl fmt::Debug for Program<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program")
            .field("entry_points", &self.entry_points.len())
            .field("tier", &self.policy.tier)
            .finish_non_exhaustive()
    }
}
