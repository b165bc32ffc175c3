//! Works out when a condition holds, if time passes and no transition is taken.
//!
//! The answer is exact where the condition is linear in time. Elsewhere it extrapolates from the
//! present values and rates, and the simulator asks again after each small step.

use std::cmp::Ordering;

use timedart_code::{CompiledInteger, RangeTest};
use timedart_network::Relation;
use timedart_parser::Span;

use crate::error::RunResult;
use crate::signature::CellSignature;
use crate::state::{CompiledNumber, RunState};
use crate::term::{LinearValue, Term};
use crate::time::{Window, has_come, just_after, just_before, tolerance};

/// A compiled guard, invariant or predicate, with negations pushed down to its leaves.
#[derive(Clone, Debug)]
pub(crate) enum TimedCondition {
    /// A test of one variable or location.
    Range(RangeTest),
    /// Any other test that reads no clock, and the truth value that it must have.
    Test(CompiledInteger, bool),
    /// A conjunction of simple bounds, as most guards and invariants are.
    Bounds(Vec<ClockBound>),
    /// Any other comparison of doubles that reads clocks.
    Comparison(Box<Comparison>),
    /// A test that reads clocks in some other way, as inside a function, and the truth value that it
    /// must have. When that will change cannot be predicted, so it is evaluated after each small step.
    ClockTest(CompiledInteger, bool),
    /// The rate of a clock, in an invariant. As a condition it always holds.
    Rate(Box<RateEquation>),
    All(Vec<TimedCondition>),
    Any(Vec<TimedCondition>),
}

/// A known clock that follows no differential equation, against a bound that reads no clock.
#[derive(Clone, Debug)]
pub(crate) struct ClockBound {
    pub(crate) clock: usize,
    pub(crate) relation: Relation,
    pub(crate) bound: CompiledNumber,
}

/// A comparison of two terms.
#[derive(Clone, Debug)]
pub(crate) struct Comparison {
    pub(crate) left: Term,
    pub(crate) relation: Relation,
    pub(crate) right: Term,
    /// The clocks that the terms read.
    pub(crate) clocks: CellSignature,
    /// Whether both terms are linear in the clocks that they read.
    pub(crate) is_linear: bool,
}

/// `clock' == rate`
#[derive(Clone, Debug)]
pub(crate) struct RateEquation {
    pub(crate) clock: CompiledInteger,
    pub(crate) rate: CompiledNumber,
    /// Whether the rate reads clocks, which makes this a differential equation.
    pub(crate) is_differential: bool,
    pub(crate) span: Span,
}

/// What evaluating conditions produces.
#[derive(Default)]
pub(crate) struct ConditionResults<'p> {
    /// A stack of the windows in which the parts of a condition hold.
    windows: Vec<Window>,
    /// The leaves that were evaluated and are not linear in time. While there are any, time passes
    /// in small steps, and the integrator watches them.
    pub(crate) nonlinear: Vec<&'p TimedCondition>,
}

impl TimedCondition {
    /// The conjunction of some conditions.
    pub(crate) fn all(members: impl IntoIterator<Item = TimedCondition>) -> TimedCondition {
        let mut merged = Vec::new();
        for member in members {
            match (merged.last_mut(), member) {
                (Some(TimedCondition::Bounds(bounds)), TimedCondition::Bounds(more)) => {
                    bounds.extend(more)
                }
                (_, member) => merged.push(member),
            }
        }
        if merged.len() == 1 { merged.remove(0) } else { TimedCondition::All(merged) }
    }

    /// Calls `visit` with each part of `within` in which this holds. They are disjoint and in order.
    #[inline(always)]
    pub(crate) fn for_each_window<'p>(
        &'p self,
        within: Window,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
        mut visit: impl FnMut(Window),
    ) -> RunResult<()> {
        if let TimedCondition::Bounds(bounds) = self {
            let window = narrow_by_bounds(bounds, within, state)?;
            if !window.is_empty() {
                visit(window);
            }
            return Ok(());
        }
        found.windows.clear();
        self.find(within, state, found)?;
        for &window in &found.windows {
            visit(window);
        }
        Ok(())
    }

    /// Appends to `found.windows` the parts of `within` in which the condition holds.
    fn find<'p>(
        &'p self,
        within: Window,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<()> {
        match self {
            TimedCondition::All(members) => find_all(members, within, state, found),
            TimedCondition::Any(members) => find_any(members, within, state, found),
            leaf => {
                let window = leaf.narrow(within, state, found)?;
                if !window.is_empty() {
                    found.windows.push(window);
                }
                Ok(())
            }
        }
    }

    pub(crate) fn holds_now<'p>(
        &'p self,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<bool> {
        let start = found.windows.len();
        self.find(Window { from: state.now, to: state.now }, state, found)?;
        let holds = found.windows.len() > start;
        found.windows.truncate(start);
        Ok(holds)
    }

    /// The part of `within` in which a leaf holds.
    #[inline(always)]
    fn narrow<'p>(
        &'p self,
        within: Window,
        state: &mut RunState,
        found: &mut ConditionResults<'p>,
    ) -> RunResult<Window> {
        let holds = match *self {
            TimedCondition::Range(ref test) => test.holds(&state.words),
            TimedCondition::Test(test, wanted) => (state.integer(test)? != 0) == wanted,
            TimedCondition::Bounds(ref bounds) => return narrow_by_bounds(bounds, within, state),
            TimedCondition::Comparison(ref it) => {
                if !it.is_linear || it.clocks.meets(state.integrated) {
                    found.nonlinear.push(self);
                }
                let (left, right) = (it.left.line(state)?, it.right.line(state)?);
                return Ok(solve(left, it.relation, right, state.now, within));
            }
            TimedCondition::ClockTest(test, wanted) => {
                // An evaluation that reads no clock has the same result after any delay.
                state.take_clock_read();
                let value = state.integer(test)?;
                if state.take_clock_read() {
                    found.nonlinear.push(self);
                }
                (value != 0) == wanted
            }
            TimedCondition::Rate(_) => true,
            TimedCondition::All(_) | TimedCondition::Any(_) => unreachable!("this is no leaf"),
        };
        Ok(if holds { within } else { Window::NEVER })
    }

    /// The side of its bound that a nonlinear leaf is on. It changes where the truth value does.
    pub(crate) fn side(&self, state: &mut RunState) -> RunResult<Option<Ordering>> {
        Ok(match self {
            TimedCondition::Comparison(it) => {
                it.left.value(state)?.partial_cmp(&it.right.value(state)?)
            }
            TimedCondition::ClockTest(test, _) if state.integer(*test)? != 0 => {
                Some(Ordering::Greater)
            }
            _ => Some(Ordering::Less),
        })
    }

    /// Appends the equations of an invariant that apply in this state.
    pub(crate) fn equations<'p>(
        &'p self,
        state: &mut RunState,
        equations: &mut Vec<&'p RateEquation>,
    ) -> RunResult<()> {
        match self {
            TimedCondition::Rate(equation) => equations.push(equation),
            TimedCondition::All(members) => {
                for member in members {
                    member.equations(state, equations)?;
                }
            }
            // In `p || x' == 0`, the equation applies only where `p` is false.
            TimedCondition::Any(members) => {
                for member in members {
                    if member.holds_now(state, &mut ConditionResults::default())? {
                        return member.equations(state, equations);
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// The part of `within` in which all the bounds hold.
#[inline(always)]
fn narrow_by_bounds(
    bounds: &[ClockBound],
    mut within: Window,
    state: &mut RunState,
) -> RunResult<Window> {
    for &ClockBound { clock, relation, bound } in bounds {
        let left = LinearValue { value: state.clock(clock), slope: state.rates[clock] };
        let right = LinearValue::constant(state.real(bound)?);
        within = solve(left, relation, right, state.now, within);
        if within.is_empty() {
            break;
        }
    }
    Ok(within)
}

fn find_all<'p>(
    members: &'p [TimedCondition],
    mut within: Window,
    state: &mut RunState,
    found: &mut ConditionResults<'p>,
) -> RunResult<()> {
    for (index, member) in members.iter().enumerate() {
        if let TimedCondition::All(_) | TimedCondition::Any(_) = member {
            let start = found.windows.len();
            member.find(within, state, found)?;
            if found.windows.len() > start + 1 {
                for part in found.windows.split_off(start) {
                    find_all(&members[index + 1..], part, state, found)?;
                }
                return Ok(());
            }
            within = found.windows.get(start).copied().unwrap_or(Window::NEVER);
            found.windows.truncate(start);
        } else {
            within = member.narrow(within, state, found)?;
        }
        if within.is_empty() {
            return Ok(());
        }
    }
    found.windows.push(within);
    Ok(())
}

fn find_any<'p>(
    members: &'p [TimedCondition],
    within: Window,
    state: &mut RunState,
    found: &mut ConditionResults<'p>,
) -> RunResult<()> {
    let start = found.windows.len();
    for member in members {
        member.find(within, state, found)?;
        if found.windows[start..].last() == Some(&within) {
            found.windows.truncate(start);
            found.windows.push(within);
            return Ok(());
        }
    }
    let windows = &mut found.windows;
    windows[start..].sort_unstable_by(|a, b| a.from.total_cmp(&b.from));
    let mut last = start;
    for index in start + 1..windows.len() {
        if has_come(windows[index].from, windows[last].to) {
            windows[last].to = windows[last].to.max(windows[index].to);
        } else {
            last += 1;
            windows[last] = windows[index];
        }
    }
    windows.truncate(last + 1);
    Ok(())
}

/// The part of `within` in which two linear values are in a relation.
#[inline(always)]
fn solve(
    left: LinearValue,
    relation: Relation,
    right: LinearValue,
    now: f64,
    within: Window,
) -> Window {
    let (difference, slope) = (left.value - right.value, left.slope - right.slope);
    let wants_above = matches!(relation, Relation::Greater | Relation::GreaterEqual);
    let is_strict = matches!(relation, Relation::Greater | Relation::Less);
    let scale = right.value.abs();
    if slope == 0.0 {
        // A clock that was stopped at its bound still has the rounding errors of its delays.
        let is_equal = left.value == right.value
            || difference.abs() < (1e-9 * scale).min(tolerance(now.max(scale)));
        let is_beyond = if wants_above { difference > 0.0 } else { difference < 0.0 };
        let holds = if is_equal { !is_strict } else { is_beyond };
        return if holds { within } else { Window::NEVER };
    }
    let crossing = if difference.abs() < 1e-13 * scale { now } else { now - difference / slope };
    if crossing.is_nan() {
        Window::NEVER
    } else if wants_above == (slope > 0.0) {
        let from = if is_strict { just_after(crossing) } else { crossing };
        if from > within.from { Window { from, ..within } } else { within }
    } else {
        let to = if is_strict { just_before(crossing) } else { crossing };
        if to < within.to { Window { to, ..within } } else { within }
    }
}
