//! Keeps the rates of clocks up to date with the invariants that set them.

use timedart_network::ClockId;

use crate::compile::{CompiledAutomata, CompiledLocation};
use crate::condition::RateEquation;
use crate::error::{RunError, RunResult};
use crate::signature::CellSignature;
use crate::state::RunState;

/// An equation that applies now.
#[derive(Clone, Copy)]
pub(super) struct ActiveRateEquation<'p> {
    pub(super) clock: usize,
    pub(super) equation: &'p RateEquation,
    /// The rate when the equation was last evaluated.
    rate: f64,
}

/// The equations that each process contributes.
pub(super) struct ActiveRateEquations<'p> {
    automata: &'p CompiledAutomata,
    by_process: Vec<Vec<ActiveRateEquation<'p>>>,
    /// Whether `by_process` has changed since the state's rates were computed from it.
    has_changed: bool,
    /// For each clock, the equation that sets its rate.
    by_clock: Vec<Option<ActiveRateEquation<'p>>>,
    /// The rate equations that are differential equations.
    pub(super) differential: Vec<ActiveRateEquation<'p>>,
    equations: Vec<&'p RateEquation>,
}

impl<'p> ActiveRateEquations<'p> {
    pub(super) fn new(automata: &'p CompiledAutomata) -> Self {
        ActiveRateEquations {
            automata,
            by_process: vec![Vec::new(); automata.processes.len()],
            has_changed: false,
            by_clock: vec![None; automata.clocks.len()],
            differential: Vec::new(),
            equations: Vec::new(),
        }
    }

    /// Forgets the run that has ended in this state.
    pub(super) fn forget_run(&mut self, state: &RunState) {
        for &process in &state.processes {
            self.by_process[process].clear();
        }
        self.differential.clear();
        self.has_changed = false;
    }

    /// Reads the equations of a process again.
    #[inline]
    pub(super) fn update(
        &mut self,
        location: &'p CompiledLocation,
        state: &mut RunState,
    ) -> RunResult<()> {
        let process = location.id.process;
        if location.sets_rates || !self.by_process[process.index()].is_empty() {
            self.read(location, state).map_err(|error| error.in_process(process))?;
        }
        Ok(())
    }

    fn read(&mut self, location: &'p CompiledLocation, state: &mut RunState) -> RunResult<()> {
        self.equations.clear();
        if let Some(invariant) = &location.invariant {
            invariant.equations(state, &mut self.equations)?;
        }
        let flows = &mut self.by_process[location.id.process.index()];
        self.has_changed |= flows.len() != self.equations.len();
        flows.truncate(self.equations.len());
        for (index, &equation) in self.equations.iter().enumerate() {
            let (clock, rate) =
                (state.integer(equation.clock)? as usize, state.real(equation.rate)?);
            if !rate.is_finite() {
                return Err(RunError::Divergence(ClockId::new(clock), equation.span).into());
            }
            let flow = ActiveRateEquation { clock, equation, rate };
            match flows.get_mut(index) {
                Some(old) => self.has_changed |= !std::mem::replace(old, flow).is_like(flow),
                None => flows.push(flow),
            }
        }
        Ok(())
    }

    /// If the equations have changed, gives the state the new rates, and returns the clocks whose
    /// rates may differ.
    #[inline]
    pub(super) fn apply(&mut self, state: &mut RunState) -> RunResult<Option<CellSignature>> {
        if self.has_changed { self.combine(state).map(Some) } else { Ok(None) }
    }

    fn combine(&mut self, state: &mut RunState) -> RunResult<CellSignature> {
        let mut changed = state.integrated;
        self.has_changed = false;
        self.by_clock.fill(None);
        self.differential.clear();
        state.integrated = CellSignature::NONE;
        for &(mut flow) in self.by_process.iter().flatten() {
            if flow.equation.is_differential {
                flow.rate = state.real(flow.equation.rate)?;
            }
            match self.by_clock[flow.clock] {
                Some(earlier) if earlier.rate != flow.rate => {
                    let (first, second) = (earlier.equation.span, flow.equation.span);
                    return Err(RunError::TwoRates(ClockId::new(flow.clock), first, second).into());
                }
                Some(_) => continue,
                None => self.by_clock[flow.clock] = Some(flow),
            }
            if flow.equation.is_differential {
                self.differential.push(flow);
                state.integrated |= self.automata.clocks[flow.clock];
            }
        }
        for (clock, flow) in self.by_clock.iter().enumerate() {
            let rate = flow.map_or(1.0, |flow| flow.rate);
            if std::mem::replace(&mut state.rates[clock], rate) != rate {
                changed |= self.automata.clocks[clock];
            }
        }
        Ok(changed | state.integrated)
    }
}

impl ActiveRateEquation<'_> {
    /// Whether replacing this by `other` leaves the state's rates right.
    fn is_like(self, other: ActiveRateEquation) -> bool {
        let is_differential = self.equation.is_differential || other.equation.is_differential;
        self.clock == other.clock && self.rate == other.rate && !is_differential
    }
}
