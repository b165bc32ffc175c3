//! Loads models, and lists their code and some of their states. The benchmark uses this too.

use fastrand::Rng;
use timedart_code::{CodeId, Program};
use timedart_network::{
    Condition, EdgeId, Expr, Fault, Machine, Model, Network, Place, RealExpr, RealOp, Semantics,
    Word,
};
use timedart_parser::{Diagnostic, Sources, parse_model};

/// The most delays, each twice the last, that a walk tries before it starts again.
const DELAYS: u32 = 12;

/// Something that a search runs.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Label<'n> {
    Test(&'n Expr),
    Bound(&'n Expr),
    Real(&'n RealExpr),
    Clock(&'n Place),
    Channel(&'n Place),
    Updates(&'n [Expr]),
}

/// A discrete state of a walk, and the edges that were taken from it.
pub(crate) struct WalkStep {
    pub(crate) state: Vec<Word>,
    #[allow(dead_code, reason = "only the benchmark reads it")]
    pub(crate) edges: Vec<EdgeId>,
}

pub(crate) fn load(name: &str, text: &str) -> (Sources, Result<Model, Vec<Diagnostic>>) {
    let mut sources = Sources::new();
    let model = sources.add(name, text.into()).map_err(|error| vec![error]).and_then(|file| {
        let (document, errors) = parse_model(&mut sources, file);
        let (model, diagnostics) = timedart_network::compile(&sources, &document, &[]);
        model.ok_or_else(|| [errors, diagnostics].concat())
    });
    (sources, model)
}

/// Loads a model with all that is in its file, as statistical checking does.
#[allow(dead_code, reason = "only the tests use it")]
pub(crate) fn load_faithful(name: &str, text: &str) -> (Sources, Result<Network, Vec<Diagnostic>>) {
    let mut sources = Sources::new();
    let network = sources.add(name, text.into()).map_err(|error| vec![error]).and_then(|file| {
        let (document, errors) = parse_model(&mut sources, file);
        let compiled =
            timedart_network::compile_faithful(&sources, &document, &[], &Default::default());
        let (model, diagnostics) = compiled.expect("there are no limits");
        model
            .map(|it| it.faithful().network().clone())
            .ok_or_else(|| [errors, diagnostics].concat())
    });
    (sources, network)
}

/// Random steps from the initial state, and from there again wherever they get stuck.
pub(crate) fn walk(network: &Network, length: usize, rng: &mut Rng) -> Vec<WalkStep> {
    let mut semantics = Semantics::new(network, 1);
    let mut point = semantics.initial();
    let mut steps = Vec::new();
    for _ in 0..length {
        let mut delays: Vec<_> = (0..DELAYS).map(|power| (1 << power) - 1).collect();
        delays.extend((0..DELAYS).map(|power| rng.i128(1..=1 << power)));
        delays.swap(0, rng.usize(..DELAYS as usize));
        let next = delays.into_iter().find_map(|ticks| {
            semantics.may_delay(&point, ticks).ok().filter(|&may| may)?;
            rng.choice(semantics.successors(&point.delayed(ticks)).ok()?)
        });
        let (edges, next) = next.map_or((vec![], semantics.initial()), |it| (it.edges, it.point));
        steps.push(WalkStep { state: std::mem::replace(&mut point, next).discrete, edges });
    }
    steps
}

/// The code of a guard or invariant, from the left.
pub(crate) fn labels(condition: &Condition) -> Vec<Label<'_>> {
    let mut labels = Vec::new();
    for leaf in condition.leaves() {
        match leaf {
            Condition::Test(test, _) => labels.push(Label::Test(test)),
            Condition::Clock(atom) => {
                labels.push(Label::Bound(&atom.bound));
                if let Expr::Real(op) = &atom.bound
                    && let RealOp::Whole(real, _) = &**op
                {
                    labels.push(Label::Real(real));
                }
                labels.extend([&atom.clock].into_iter().chain(&atom.minus).map(Label::Clock));
            }
            _ => {}
        }
    }
    labels
}

impl<'n> Label<'n> {
    pub(crate) fn add_to(self, program: &mut Program<'n>) -> CodeId {
        match self {
            Label::Test(expr) | Label::Bound(expr) => program.expression(expr),
            Label::Clock(place) | Label::Channel(place) => program.place(place),
            Label::Real(real) => program.real(real),
            Label::Updates(updates) => program.updates(updates),
        }
    }

    #[inline]
    pub(crate) fn run_on(self, machine: &mut Machine) -> Result<f64, Box<Fault>> {
        match self {
            Label::Test(expr) | Label::Bound(expr) => machine.evaluate(expr).map(f64::from),
            Label::Real(real) => machine.evaluate_real(real),
            Label::Clock(place) => machine.clock(place).map(|clock| clock.0.into()),
            Label::Channel(place) => machine.channel(place).map(|channel| channel.0.into()),
            Label::Updates(updates) => {
                updates.iter().try_for_each(|it| machine.evaluate(it).map(drop)).map(|()| 0.0)
            }
        }
    }
}
