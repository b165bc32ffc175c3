//! A simulator that its user steers: see [`Simulator`].

use std::fmt;

use timedart_network::explain::Explainer;
use timedart_network::{
    CheckedRun, Claim, Condition, Fault, MoveError, Network, Query, Run, Simulation,
};
pub use timedart_network::{CheckedStep, Delay, DelayBound, DelayInterval, DelayWindow, MadeMove};
use timedart_parser::{Class, Diagnostic, ast, parse_query};

use crate::explain::{BlockedProcess, Deadlock, DecidingPart};
use crate::stack::with_stack;
use crate::{Ending, Fraction, Model, Report, Trace, TraceEdge, TraceState, initial_state};

/// The most actions that are listed in one state. A broadcast can have exponentially many.
pub const MOST_ACTIONS: usize = 10_000;

/// A run of a model in dense time, which is made one delay or action at a time.
///
/// ```
/// use timedart::{Fraction, Model};
///
/// let text = "clock x; int n;
///     process P() { state a { x < 5 }, b; init a; trans a -> b { guard x >= 2; assign n = 7; }; }
///     system P;";
/// let mut model = Model::parse("p.xta", text, &[])?;
/// let mut simulator = model.simulator()?;
///
/// simulator.wait(Fraction::new(1, 2))?;
/// let actions = simulator.actions();
/// assert_eq!(actions[0].edges[0].to_string(), "P: a -> b");
/// assert_eq!(actions[0].window.to_string(), "[3/2, 9/2)");
///
/// simulator.take(&actions[0])?;
/// assert_eq!(simulator.evaluate("n == 7 && x == 2")?, "true");
/// simulator.back(1);
/// assert_eq!(simulator.evaluate("x")?, "1/2");
/// assert!(simulator.wait(Fraction::new(5, 1)).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Simulator<'m> {
    /// Compiling an expression adds to the model, as compiling a query does.
    pub(crate) model: &'m mut Model,
    pub(crate) simulation: Simulation,
}

/// An action that can be taken from a simulator's state, now or after a delay.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Action {
    /// The action's edges: the sender or lone edge, and then the receivers.
    pub edges: Vec<TraceEdge>,
    /// The delays after which the action can be taken.
    pub window: DelayWindow,
    /// The message of the run-time error that the action would make. Taking it then fails.
    pub error: Option<String>,
}

/// Why a simulator has not done what it was asked to. Its state is then as before.
#[derive(Debug)]
#[non_exhaustive]
pub enum SimulatorError {
    /// An invariant or urgency allows only these delays.
    DelayNotAllowed(DelayInterval),
    /// The action is not enabled after that delay.
    NotEnabled,
    /// The times of the run would be too large, or too finely divided, to be held exactly.
    TimeOverflow,
    /// The trace is not a run of this model, for this reason.
    NotARun(String),
    /// The expression is faulty, or the model makes a run-time error.
    Faulty(Problems),
}

/// Errors, each with its place in the source.
#[derive(Debug)]
pub struct Problems {
    reports: Vec<Report>,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

impl Model {
    /// A simulator in the initial state. It works in dense time, so it takes strict models too.
    ///
    /// # Errors
    /// If the initial state breaks an invariant, or if only statistical queries can take the model.
    pub fn simulator(&mut self) -> Result<Simulator<'_>, SimulatorError> {
        let Some(network) = self.network() else {
            let errors = self.diagnostics.iter().filter(|it| it.code.class > Class::Strict);
            return Err(self.faulty(errors.cloned().collect()));
        };
        let Some(simulation) = with_stack(|| Simulation::new(network)) else {
            let error = with_stack(|| initial_state::broken_invariant(self, network));
            return Err(self.faulty(vec![error]));
        };
        Ok(Simulator { model: self, simulation })
    }

    fn faulty(&self, diagnostics: Vec<Diagnostic>) -> SimulatorError {
        let reports = diagnostics.iter().map(|error| self.sources.report(error)).collect();
        SimulatorError::Faulty(Problems { reports, diagnostics })
    }
}

impl Simulator<'_> {
    /// The present state.
    pub fn state(&self) -> TraceState {
        self.simulation.state(self.network())
    }

    /// How many actions have led to the present state.
    pub fn steps_taken(&self) -> usize {
        self.simulation.steps_taken()
    }

    /// How many actions [`forward`](Self::forward) can redo, because they were undone or belong to
    /// a loaded trace.
    pub fn steps_ahead(&self) -> usize {
        self.simulation.steps_ahead()
    }

    /// The actions that can be taken, the earliest first, and no more than [`MOST_ACTIONS`].
    pub fn actions(&self) -> Vec<Action> {
        let actions = with_stack(|| self.simulation.actions(self.network(), MOST_ACTIONS));
        let each = actions.into_iter().map(|action| Action {
            edges: action.edges,
            window: action.window,
            error: action.fault.map(|fault| self.diagnostic(&fault).message),
        });
        each.collect()
    }

    /// The delays that are allowed.
    pub fn allowed_delays(&self) -> DelayInterval {
        with_stack(|| self.simulation.allowed_delays(self.network()))
    }

    /// Takes an action after the [earliest](DelayWindow::earliest) delay of its window.
    ///
    /// # Errors
    /// If it makes a run-time error, or is not one of the present state's.
    pub fn take(&mut self, action: &Action) -> Result<MadeMove, SimulatorError> {
        self.take_after(action, action.window.earliest())
    }

    /// Lets time pass, and then takes an action. [`Simulator::back`] undoes both as one move.
    ///
    /// # Errors
    /// As [`Simulator::take`], or if the delay is not in the action's window.
    pub fn take_after(
        &mut self,
        action: &Action,
        delay: Fraction,
    ) -> Result<MadeMove, SimulatorError> {
        let edges = action.edges.iter().map(|edge| edge.id).collect();
        let made = self.change(|simulation, network| simulation.take(network, delay, edges));
        made.map_err(|error| self.refusal(error))
    }

    /// Lets time pass.
    ///
    /// # Errors
    /// If the delay is not [allowed](Simulator::allowed_delays).
    pub fn wait(&mut self, delay: Fraction) -> Result<MadeMove, SimulatorError> {
        let made = self.change(|simulation, network| simulation.wait(network, delay));
        made.map_err(|error| self.refusal(error))
    }

    /// Undoes up to `count` moves, and returns how many it has undone. [`forward`](Self::forward)
    /// can redo them, until a different move is made.
    pub fn back(&mut self, count: usize) -> usize {
        self.change(|simulation, network| simulation.back(network, count))
    }

    /// Redoes the next move that was undone or loaded, if there is one.
    pub fn forward(&mut self) -> Option<MadeMove> {
        self.change(Simulation::forward)
    }

    /// Goes to the state right after this many actions, and tells whether the run has so many.
    pub fn go_to(&mut self, step: usize) -> bool {
        self.change(|simulation, network| simulation.go_to(network, step))
    }

    /// Replaces the run by a witness or a counterexample, and goes to its end.
    ///
    /// ```
    /// use timedart::{Model, Options, TraceKind};
    ///
    /// let mut model = Model::load("../../samples/vikings.xml")?;
    /// let mut options = Options::default();
    /// options.trace = Some(TraceKind::Fastest);
    /// let trace = model.verify("E<> Viking(3).safe", &options)?.trace.expect("a witness");
    ///
    /// let mut simulator = model.simulator()?;
    /// simulator.load(&trace)?;
    /// assert_eq!(simulator.evaluate("Viking(3).safe")?, "true");
    /// assert!(simulator.go_to(1));
    /// assert_eq!(simulator.evaluate("Viking(3).safe")?, "false");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the trace is not a run of this model.
    pub fn load(&mut self, trace: &Trace) -> Result<(), SimulatorError> {
        let run = trace.to_run().ok_or(SimulatorError::TimeOverflow)?;
        let (ending, claim) = match run.ending {
            Ending::Fault(edges) => (Ending::Fault(edges), Claim::Faults),
            _ => (Ending::Reached, Claim::Reaches(Condition::TRUE)),
        };
        let checked = with_stack(|| CheckedRun::new(self.network(), Run { ending, ..run }, &claim));
        let checked = checked.map_err(|error| SimulatorError::NotARun(error.to_string()))?;
        self.simulation = Simulation::of_run(&checked);
        Ok(())
    }

    /// The run that has led to the present state.
    pub fn trace(&self) -> Trace {
        with_stack(|| self.checked_run().to_trace(self.network()))
    }

    /// For each process, why each of its edges that no action uses cannot be taken.
    pub fn disabled_edges(&self) -> Vec<BlockedProcess> {
        with_stack(|| self.explainer().disabled_edges(&self.simulation))
    }

    /// Why no process can move, if the present state is a deadlock.
    pub fn deadlock(&self) -> Option<Deadlock> {
        with_stack(|| self.explainer().simulated_deadlock(&self.simulation))
    }

    /// The value of an expression, which may use what a query may: an integer, a fraction such as
    /// `7/2`, `true` or `false`.
    ///
    /// # Errors
    /// If the expression is faulty, or makes a run-time error.
    pub fn evaluate(&mut self, expression: &str) -> Result<String, SimulatorError> {
        let expr = self.parse(expression)?;
        let as_number =
            self.compile(&ast::Query::Measure(ast::Measure::Sup, None, vec![expr.clone()]));
        // A difference of clocks does not compile as a `sup` query. If that is the only error, the
        // expression is evaluated from its syntax tree instead.
        let is_difference = as_number.as_ref().is_err_and(|errors| {
            errors.iter().all(|error| error.code == timedart_network::codes::CLOCK_EXPRESSION)
        });
        let compiled = as_number.or_else(|_| self.compile(&ast::Query::Possibly(expr.clone())));
        with_stack(|| {
            let (network, simulation) = (self.network(), &self.simulation);
            let as_written = || self.explainer().value(simulation, &expr);
            let value = match compiled {
                Ok(Query::Measure(.., list)) => simulation.value(network, &list[0]),
                Ok(Query::Possibly(it)) => simulation.holds(network, &it).map(|it| it.to_string()),
                Ok(_) => unreachable!("a query compiles to its own kind"),
                Err(errors) if is_difference => {
                    return as_written().ok_or_else(|| self.model.faulty(errors));
                }
                Err(errors) => return Err(self.model.faulty(errors)),
            };
            let value = value.map_err(|fault| self.refusal(MoveError::Fault(fault)))?;
            // Compiled code has only integers, and would give 1 for `true`.
            Ok(as_written().unwrap_or(value))
        })
    }

    /// The part of a predicate that makes it false, or `None` if it is true.
    ///
    /// # Errors
    /// If the predicate is faulty, or makes a run-time error.
    pub fn why_false(&mut self, predicate: &str) -> Result<Option<DecidingPart>, SimulatorError> {
        let expr = self.parse(predicate)?;
        let compiled = self.compile(&ast::Query::Possibly(expr.clone()));
        let Query::Possibly(condition) = compiled.map_err(|errors| self.model.faulty(errors))?
        else {
            unreachable!("a query compiles to its own kind")
        };
        with_stack(|| match self.simulation.holds(self.network(), &condition) {
            Ok(holds) => Ok((!holds).then(|| self.explainer().why_false(&self.simulation, &expr))),
            Err(fault) => Err(self.refusal(MoveError::Fault(fault))),
        })
    }

    pub(crate) fn checked_run(&self) -> CheckedRun {
        with_stack(|| self.simulation.checked_run(self.network()))
    }

    pub(crate) fn network(&self) -> &Network {
        self.model.network().expect(COMPILED)
    }

    fn change<T>(&mut self, change: impl FnOnce(&mut Simulation, &Network) -> T) -> T {
        with_stack(|| change(&mut self.simulation, self.model.network().expect(COMPILED)))
    }

    fn explainer(&self) -> Explainer<'_> {
        self.model.explainer().expect(COMPILED)
    }

    /// The grammar has no rule for an expression alone, so it is parsed as a query's predicate.
    fn parse(&mut self, expression: &str) -> Result<ast::Expr, SimulatorError> {
        let text = self.model.sources.add_formula("expression", &format!("E<> {expression}"));
        let parsed = parse_query(&self.model.sources, text.expect("the text is not blank").span);
        match parsed.map_err(|errors| self.model.faulty(errors))? {
            ast::Query::Possibly(expr) => Ok(expr),
            _ => unreachable!("the text starts with `E<>`"),
        }
    }

    fn compile(&mut self, query: &ast::Query) -> Result<Query, Vec<Diagnostic>> {
        self.model.compiled.as_mut().expect(COMPILED).query(&self.model.sources, query)
    }

    fn diagnostic(&self, fault: &Fault) -> Diagnostic {
        fault.diagnostic(self.network(), &self.model.sources)
    }

    fn refusal(&self, error: MoveError) -> SimulatorError {
        match error {
            MoveError::DelayNotAllowed(allowed) => SimulatorError::DelayNotAllowed(allowed),
            MoveError::NotEnabled => SimulatorError::NotEnabled,
            MoveError::TimeOverflow => SimulatorError::TimeOverflow,
            MoveError::Fault(fault) => self.model.faulty(vec![self.diagnostic(&fault)]),
        }
    }
}

const COMPILED: &str = "only a compiled model has a simulator";

impl Problems {
    /// Each error.
    pub fn reports(&self) -> &[Report] {
        &self.reports
    }
}

impl fmt::Display for SimulatorError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            SimulatorError::DelayNotAllowed(allowed) => {
                write!(f, "the delay must be in {allowed}")
            }
            SimulatorError::NotEnabled => write!(f, "the action is not enabled after that delay"),
            SimulatorError::TimeOverflow => {
                write!(f, "the times would be too large, or too finely divided, to be held exactly")
            }
            SimulatorError::NotARun(why) => f.write_str(why),
            SimulatorError::Faulty(problems) => {
                problems.reports.first().map_or(Ok(()), |first| write!(f, "{first}"))
            }
        }
    }
}

impl std::error::Error for SimulatorError {}
