//! The state of a symbolic execution, and how its paths split and join.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::mem;

use timedart_network::{Interval, Local, Network};
use timedart_parser::Span;

use crate::tchecker::limits::{Caveat, TranslationResult, refuse};
use crate::tchecker::term::{Temporary, Term};
use crate::tchecker::update::{Update, UpdateStatement};
use crate::tchecker::variables::Variables;

/// The steps of execution and the nodes of terms that one label may take, and a whole model.
const LABEL_BUDGET: u64 = 4_000_000;
const MODEL_BUDGET: u64 = 100_000_000;

/// How deeply terms and branches may nest. Both TChecker and this module recurse on them.
const DEEPEST: u32 = 1000;

const TOO_LARGE: &str = "this is too large once its calls are inlined and its loops unrolled";

/// What the translations of all labels share.
pub(in crate::tchecker) struct Translation<'n> {
    pub(in crate::tchecker) network: &'n Network,
    pub(in crate::tchecker) variables: Variables,
    pub(in crate::tchecker) caveats: RefCell<Vec<Caveat>>,
    spent: Cell<u64>,
}

impl<'n> Translation<'n> {
    pub(in crate::tchecker) fn new(network: &'n Network) -> Self {
        let variables = Variables::new(network);
        Translation { network, variables, caveats: RefCell::default(), spent: Cell::new(0) }
    }

    /// Counts work or output against the limit for the whole model.
    pub(in crate::tchecker) fn spend(&self, amount: u64, span: Span) -> TranslationResult<()> {
        self.spent.set(self.spent.get().saturating_add(amount));
        if self.spent.get() > MODEL_BUDGET {
            return refuse(span, "the file grows too large here");
        }
        Ok(())
    }

    /// Records a caveat, unless there is one of its kind.
    pub(in crate::tchecker) fn note(&self, caveat: Caveat) {
        let mut caveats = self.caveats.borrow_mut();
        if caveats.iter().all(|known| known.message != caveat.message) {
            caveats.push(caveat);
        }
    }
}

/// Whether a label's run-time checks are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::tchecker) enum Checks {
    Needed,
    /// Static analysis has shown that the label never fails.
    Redundant,
}

/// What an execution produces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Output {
    /// One term, for a guard or an invariant. These have no statements, so no temporaries and no loops.
    Term,
    Update,
}

/// Where a cell is: at an address of the network's memory, or beyond those on the stack of frames.
pub(super) type CellPosition = usize;

/// A cell that may be chosen at run time.
#[derive(Clone)]
pub(super) struct Pointer {
    /// The cell where all indices are 0.
    pub(super) first: CellPosition,
    pub(super) indices: Vec<RunTimeIndex>,
}

#[derive(Clone)]
pub(super) struct RunTimeIndex {
    /// The value of the index, as a position in `offsets`.
    pub(super) position: Term,
    /// What each position adds to the slot.
    pub(super) offsets: Vec<isize>,
}

/// What is known on the current path.
#[derive(Clone)]
pub(super) struct ControlFlowFacts {
    /// The value of each cell on the stack. In an update each is a constant or a temporary, so it
    /// stays valid when the state is assigned.
    pub(super) cells: Vec<Term>,
    /// In an update, the statements since the innermost branch began.
    pub(super) commands: Vec<UpdateStatement>,
    /// In a term, the conjunction of the checks since the innermost branch began.
    pub(super) passes_checks: Term,
    /// Whether a check has certainly failed, so that nothing further runs.
    pub(super) has_failed: bool,
}

/// The stack cells of the running function, or of the label.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) start: usize,
    /// The first of two cells after the declared ones. It tells whether the function has returned.
    pub(super) returned: usize,
    /// The second of the two cells after the declared ones. It holds the function's result.
    pub(super) result: usize,
}

/// Executes one label symbolically.
pub(in crate::tchecker) struct Inliner<'t> {
    pub(super) translation: &'t Translation<'t>,
    pub(super) network: &'t Network,
    pub(super) output: Output,
    checks: Checks,
    /// The innermost code with a known place, for a refusal.
    pub(super) span: Span,
    pub(super) path: ControlFlowFacts,
    pub(super) frame: Frame,
    /// The range of each cell on the stack.
    pub(super) ranges: Vec<Interval>,
    /// What the reference parameters refer to, by their cell on the stack.
    pub(super) references: HashMap<usize, Pointer>,
    pub(super) temporaries: u32,
    /// How many `while` statements of TChecker enclose the current code.
    pub(super) loops: u32,
    branches: u32,
    spent: u64,
}

impl<'t> Inliner<'t> {
    /// Starts on a label, or a query, that is written at `span`.
    pub(in crate::tchecker) fn new(
        translation: &'t Translation,
        checks: Checks,
        span: Span,
    ) -> Self {
        let mut inliner = Inliner {
            translation,
            network: translation.network,
            output: Output::Term,
            checks,
            span,
            path: ControlFlowFacts {
                cells: Vec::new(),
                commands: Vec::new(),
                passes_checks: true.into(),
                has_failed: false,
            },
            frame: Frame { start: 0, returned: 0, result: 0 },
            ranges: Vec::new(),
            references: HashMap::new(),
            temporaries: 0,
            loops: 0,
            branches: 0,
            spent: 0,
        };
        inliner.frame = inliner.push_frame(&translation.network.frame, Interval::just(0));
        inliner
    }

    pub(super) fn push_frame(&mut self, locals: &[Local], result: Interval) -> Frame {
        let start = self.ranges.len();
        self.ranges.extend(locals.iter().map(|local| Interval::from(local.range)));
        self.ranges.extend([Interval::TRUTHS, result]);
        self.path.cells.extend(locals.iter().map(|local| Term::from(local.value)));
        self.path.cells.extend([false.into(), result.low.into()]);
        Frame { start, returned: start + locals.len(), result: start + locals.len() + 1 }
    }

    pub(super) fn pop_frame(&mut self, frame: Frame) {
        self.ranges.truncate(frame.start);
        self.path.cells.truncate(frame.start);
    }

    pub(super) fn into_update(self) -> Update {
        Update { temporaries: self.temporaries, commands: self.path.commands }
    }

    pub(super) fn spend(&mut self, amount: u64) -> TranslationResult<()> {
        self.spent = self.spent.saturating_add(amount);
        if self.spent > LABEL_BUDGET {
            return refuse(self.span, TOO_LARGE);
        }
        self.translation.spend(amount, self.span)
    }

    /// Refuses a term that could not be written or read.
    pub(super) fn limit(&self, term: Term) -> TranslationResult<Term> {
        if term.size() > LABEL_BUDGET || term.depth() > DEEPEST {
            return refuse(self.span, TOO_LARGE);
        }
        Ok(term)
    }

    /// Makes it a run-time error on this path that `condition` is false.
    pub(super) fn require(&mut self, condition: Term) -> TranslationResult<()> {
        let condition = self.limit(condition.truth())?;
        let is_needed = self.checks == Checks::Needed && !self.path.has_failed && !condition.is(1);
        self.path.has_failed |= condition.is(0);
        match self.output {
            _ if !is_needed => {}
            Output::Term => {
                self.path.passes_checks = Term::all([self.path.passes_checks.clone(), condition]);
            }
            Output::Update => {
                let fail = self.translation.variables.failing_command();
                self.emit_if(condition.negated(), vec![fail], Vec::new())?;
            }
        }
        Ok(())
    }

    /// Makes it a run-time error that a value is out of range, and gives the value otherwise.
    pub(super) fn within(&mut self, value: &Term, range: Interval) -> TranslationResult<Term> {
        self.require(value.is_within(range))?;
        Ok(value.narrowed(range))
    }

    pub(super) fn emit_assignment(&mut self, target: Term, value: Term) -> TranslationResult<()> {
        self.spend(target.size().saturating_add(value.size()))?;
        self.path.commands.push(UpdateStatement::Assign { target, value });
        Ok(())
    }

    fn emit_if(
        &mut self,
        test: Term,
        then: Vec<UpdateStatement>,
        otherwise: Vec<UpdateStatement>,
    ) -> TranslationResult<()> {
        match (test.constant(), then.is_empty()) {
            (Some(0), _) => self.path.commands.extend(otherwise),
            (Some(_), _) => self.path.commands.extend(then),
            (None, true) if otherwise.is_empty() => {}
            (None, true) => return self.emit_if(test.negated(), otherwise, then),
            (None, false) => {
                self.spend(test.size())?;
                self.path.commands.push(UpdateStatement::If { test, then, otherwise });
            }
        }
        Ok(())
    }

    pub(super) fn new_temporary(&mut self) -> Temporary {
        self.temporaries += 1;
        Temporary(self.temporaries)
    }

    /// Stores a term's present value in a new temporary.
    pub(super) fn copied(&mut self, term: Term) -> TranslationResult<Term> {
        let temporary = Term::temporary(self.new_temporary(), term.values());
        self.emit_assignment(temporary.clone(), term)?;
        Ok(temporary)
    }

    /// A term that keeps the present value of this one, whatever is assigned later.
    pub(super) fn stable(&mut self, term: Term) -> TranslationResult<Term> {
        match self.output == Output::Update && (term.reads_state() || term.size() > 1) {
            true => self.copied(term),
            false => self.limit(term),
        }
    }

    /// Executes `side(true)` where `test` holds and `side(false)` where it does not, and joins the
    /// two paths. Gives the value of whichever side ran.
    pub(super) fn branch(
        &mut self,
        test: Term,
        side: &mut dyn FnMut(&mut Self, bool) -> TranslationResult<Term>,
    ) -> TranslationResult<Term> {
        let mut test = test.truth();
        if let Some(truth) = test.constant() {
            return side(self, truth != 0);
        }
        self.branches += 1;
        if self.branches > DEEPEST {
            return refuse(self.span, TOO_LARGE);
        }
        let (then, then_value) = self.side_path(|this| side(this, true))?;
        let (otherwise, other_value) = self.side_path(|this| side(this, false))?;
        self.branches -= 1;

        let cells = 0..self.path.cells.len();
        let joined: Vec<_> = cells.map(|cell| self.joined(cell, &then, &otherwise)).collect();
        let has_commands = !then.commands.is_empty() || !otherwise.commands.is_empty();
        // The test is evaluated again after the commands, which may change what it reads.
        if joined.iter().any(Option::is_none) || has_commands && !then_value.is_same(&other_value) {
            test = self.stable(test)?;
        }
        self.emit_if(test.clone(), then.commands, otherwise.commands)?;
        let passes = test.choose(then.passes_checks, otherwise.passes_checks);
        self.path.passes_checks =
            self.limit(Term::all([self.path.passes_checks.clone(), passes]))?;
        self.path.has_failed |= then.has_failed && otherwise.has_failed;
        for (cell, value) in joined.into_iter().enumerate() {
            self.path.cells[cell] = match value {
                Some(value) => value,
                None => self
                    .stable(test.choose(then.cells[cell].clone(), otherwise.cells[cell].clone()))?,
            };
        }
        Ok(match (then.has_failed, otherwise.has_failed) {
            (true, _) => other_value,
            (_, true) => then_value,
            _ => test.choose(then_value, other_value),
        })
    }

    /// Executes code on a copy of the current path, and gives that copy.
    pub(super) fn side_path<T>(
        &mut self,
        code: impl FnOnce(&mut Self) -> TranslationResult<T>,
    ) -> TranslationResult<(ControlFlowFacts, T)> {
        self.spend(1 + self.path.cells.len() as u64 / 8)?;
        let copy = ControlFlowFacts {
            cells: self.path.cells.clone(),
            commands: Vec::new(),
            passes_checks: true.into(),
            has_failed: self.path.has_failed,
        };
        let original = mem::replace(&mut self.path, copy);
        let value = code(self)?;
        Ok((mem::replace(&mut self.path, original), value))
    }

    /// The value of a cell after two paths join, unless that depends on which was taken.
    ///
    /// A path that has failed never reads the cell again, and neither does one that has returned from
    /// the cell's function. Ignoring these keeps the counter of a loop with a `return` constant.
    fn joined(
        &self,
        cell: usize,
        then: &ControlFlowFacts,
        otherwise: &ControlFlowFacts,
    ) -> Option<Term> {
        let Frame { start, returned, .. } = self.frame;
        let is_dead = |path: &ControlFlowFacts| {
            path.has_failed || (start..returned).contains(&cell) && path.cells[returned].is(1)
        };
        if is_dead(otherwise) || then.cells[cell].is_same(&otherwise.cells[cell]) {
            Some(then.cells[cell].clone())
        } else {
            is_dead(then).then(|| otherwise.cells[cell].clone())
        }
    }
}
