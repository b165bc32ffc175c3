//! The entry points of a network's code.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use timedart_network::{Expr, Network, Place, WrapLog};

use crate::layout::Layout;
use crate::lower::{self, Library};
use crate::native::Code;
use crate::routine::Routine;
use crate::shortcut::Shortcut;
use crate::tier::Tiers;
use crate::{Evaluator, Tier};

/// The code of a network, shared by all threads. Nothing is compiled before it first runs.
pub struct Program<'n> {
    pub(crate) layout: Layout<'n>,
    pub(crate) entries: Vec<Entry<'n>>,
    pub(crate) tiers: Tiers,
    library: Mutex<Library>,
}

/// An entry point of a [`Program`]. It means nothing to any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CodeId(pub(crate) u32);

/// An entry point. What the fast paths read comes first, in one cache line.
#[repr(C, align(64))]
pub(crate) struct Entry<'n> {
    pub(crate) shortcut: Shortcut,
    /// A copy of the routine's machine code, which saves following a pointer.
    pub(crate) native: OnceLock<Code>,
    routine: OnceLock<Box<Routine>>,
    source: Source<'n>,
}

/// What an entry point is compiled from.
#[derive(Clone, Copy)]
pub(crate) enum Source<'n> {
    Expression(&'n Expr),
    Updates(&'n [Expr]),
    Place(&'n Place),
}

impl<'n> Program<'n> {
    /// A program with no entry points.
    pub fn new(network: &'n Network) -> Self {
        Program::with_wrap_log(network, Arc::default())
    }

    /// Like [`Self::new`], recording in `log` where the code's arithmetic wraps round.
    pub fn with_wrap_log(network: &'n Network, log: Arc<WrapLog>) -> Self {
        Program {
            layout: Layout::new(network, log),
            entries: Vec::new(),
            tiers: Tiers::default(),
            library: Mutex::default(),
        }
    }

    /// The places where the code's arithmetic has wrapped round so far.
    pub fn wrap_log(&self) -> &Arc<WrapLog> {
        &self.layout.wraps
    }

    /// Adds a guard, a bound or a part of a query.
    pub fn expression(&mut self, expr: &'n Expr) -> CodeId {
        self.add(Source::Expression(expr))
    }

    /// Adds updates that run in order.
    pub fn updates(&mut self, updates: &'n [Expr]) -> CodeId {
        self.add(Source::Updates(updates))
    }

    /// Adds the place of a clock or channel. Its value is the index of that clock or channel.
    pub fn place(&mut self, place: &'n Place) -> CodeId {
        self.add(Source::Place(place))
    }

    /// Chooses how code runs. What already has machine code keeps it.
    pub fn set_tier(&mut self, tier: Tier) {
        self.tiers.tier = tier;
    }

    /// Uses the fastest tier from the first call on.
    pub fn compile_now(&mut self) {
        self.set_tier(Tier::Native);
    }

    /// How many entry points and functions have been given machine code so far.
    pub fn native_routines(&self) -> u64 {
        self.tiers.compiled.load(Relaxed)
    }

    /// An evaluator for one thread. It gives up on long code once `cancel` is raised.
    pub fn evaluator<'p>(&'p self, cancel: &'p AtomicBool) -> Evaluator<'p> {
        Evaluator::new(self, cancel)
    }

    /// The routine of an entry point, lowered if this is its first use.
    #[inline]
    pub(crate) fn routine<'p>(&self, entry: &'p Entry) -> &'p Routine {
        entry.routine.get_or_init(|| {
            let mut library = self.library.lock().unwrap_or_else(PoisonError::into_inner);
            let routine = Box::new(lower::entry(&self.layout, &mut library, entry.source));
            if self.tiers.tier == Tier::Native {
                self.tiers.force(&routine, &self.layout);
            }
            routine
        })
    }

    fn add(&mut self, source: Source<'n>) -> CodeId {
        let id = u32::try_from(self.entries.len()).expect("the loader limits the size of code");
        let shortcut = Shortcut::new(source, &self.layout.network.memory);
        let (native, routine) = Default::default();
        self.entries.push(Entry { shortcut, native, routine, source });
        CodeId(id)
    }
}

impl fmt::Debug for Program<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program")
            .field("entries", &self.entries.len())
            .field("tier", &self.tiers.tier)
            .finish_non_exhaustive()
    }
}
