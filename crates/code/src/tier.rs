//! Decides when register code is worth compiling to machine code.
//!
//! A routine is compiled once interpreting it has cost about as much as compiling it would. So
//! compiling at most about doubles the time spent on code that is never used again. All costs here
//! are counted in interpreted instructions. They allow for an instruction being slower in a search,
//! where it competes for the caches, than in a benchmark's loop.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use crate::address_space::AddressSpace;
use crate::native::NativeBackend;
use crate::routine::Routine;
use crate::stack::with_stack;

/// The fixed cost of compiling a routine.
const COST_PER_ROUTINE: u64 = 12_000;

/// What each of a routine's instructions adds to the cost of compiling it.
const COST_PER_INSTRUCTION: u64 = 3_500;

/// The cost of entering the interpreter once.
const COST_OF_ENTRY: u64 = 4;

/// The tier that new programs start with, once [`Tier::make_default`] has chosen one.
static DEFAULT_TIER: OnceLock<Tier> = OnceLock::new();

/// The count behind [`native_entry_points`].
static NATIVE_ENTRY_POINTS: AtomicU64 = AtomicU64::new(0);

/// Whether a [`Program`](crate::Program) interprets its code or compiles it to machine code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tier {
    /// Interpret register code at first, and compile the routines that run often.
    #[default]
    Adaptive,
    /// Only interpret register code.
    Registers,
    /// Compile each routine on its first call, where the host allows machine code.
    Native,
}

impl Tier {
    /// Has every program that this process creates from now on start with this tier. Only the first
    /// call counts.
    pub fn make_default(self) {
        DEFAULT_TIER.get_or_init(|| self);
    }
}

/// How many entry points have been run as machine code, by all the programs of this process.
pub fn native_entry_points() -> u64 {
    NATIVE_ENTRY_POINTS.load(Relaxed)
}

/// Records that an entry point is about to run as machine code for the first time.
pub(crate) fn count_native_entry_point() {
    NATIVE_ENTRY_POINTS.fetch_add(1, Relaxed);
}

/// Applies a [`Tier`]: counts the work of the interpreter, and calls the compiler when it pays.
pub(crate) struct TierPolicy {
    pub(crate) tier: Tier,
    backend: Mutex<NativeBackend>,
    compiled_routines: AtomicU64,
}

impl Default for TierPolicy {
    fn default() -> Self {
        TierPolicy {
            tier: DEFAULT_TIER.get().copied().unwrap_or_default(),
            backend: Mutex::default(),
            compiled_routines: AtomicU64::new(0),
        }
    }
}

impl TierPolicy {
    /// How many routines have machine code.
    pub(crate) fn compiled_routines(&self) -> u64 {
        self.compiled_routines.load(Relaxed)
    }

    /// Records that `steps` instructions of a routine were interpreted, and compiles it if that
    /// pays.
    #[inline]
    pub(crate) fn count_steps(&self, routine: &Routine, steps: u64, space: &AddressSpace) {
        if self.tier != Tier::Adaptive || routine.machine_code.get().is_some() {
            return;
        }
        let spent = routine.interpreted_steps.load(Relaxed) + steps + COST_OF_ENTRY;
        routine.interpreted_steps.store(spent, Relaxed);
        if spent >= routine.compile_threshold.load(Relaxed) {
            self.consider_compiling(routine, spent, space);
        }
    }

    /// Compiles a routine, however seldom it has run.
    pub(crate) fn compile_now(&self, routine: &Routine, space: &AddressSpace) {
        let mut backend = self.backend.lock().unwrap_or_else(PoisonError::into_inner);
        self.compile(&mut backend, routine, space);
    }

    #[cold]
    fn consider_compiling(&self, routine: &Routine, spent: u64, space: &AddressSpace) {
        // The cost of compiling a routine with all that it calls takes a walk of the call graph. So
        // it is computed only once the routine has run long enough to pay for itself alone.
        let own = own_cost(routine);
        let cost = if spent < own { own } else { cost_with_callees(routine) };
        routine.compile_threshold.store(cost, Relaxed);
        if spent < cost {
            return;
        }
        // While one thread compiles, the others go on interpreting and try again later.
        match self.backend.try_lock() {
            Ok(mut backend) => self.compile(&mut backend, routine, space),
            Err(_) => routine.compile_threshold.store(spent + COST_PER_ROUTINE, Relaxed),
        }
    }

    /// Callees are compiled first, so that machine code calls only machine code, at known
    /// addresses.
    fn compile(&self, backend: &mut NativeBackend, routine: &Routine, space: &AddressSpace) {
        if routine.machine_code.get().is_some() {
            return;
        }
        with_stack(|| {
            for callee in routine.callees() {
                self.compile(backend, callee, space);
            }
            if routine.machine_code.get_or_init(|| backend.compile(routine, space)).is_some() {
                self.compiled_routines.fetch_add(1, Relaxed);
            }
        });
    }
}

/// The cost of compiling a routine without its callees.
fn own_cost(routine: &Routine) -> u64 {
    COST_PER_ROUTINE + COST_PER_INSTRUCTION * routine.instructions.len() as u64
}

/// The cost of compiling a routine, and every uncompiled routine that it calls directly or not.
fn cost_with_callees(routine: &Routine) -> u64 {
    let mut pending = vec![routine];
    let mut seen = HashSet::new();
    let mut total = 0;
    while let Some(routine) = pending.pop() {
        if routine.machine_code.get().is_none() && seen.insert(std::ptr::from_ref(routine)) {
            total += own_cost(routine);
            pending.extend(routine.callees());
        }
    }
    total
}
