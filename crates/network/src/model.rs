//! The way from a parsed document to the networks that the engines run on.

use timedart_parser::document::Document;
use timedart_parser::{Diagnostic, Sources, ast};

use crate::lower::{FaithfulModel, budget, lower, urgent_clock_guard};
use crate::timed::TimedNetwork;
use crate::{Limits, Network, Query, Stopped};

const UNLIMITED: &str = "nothing stops a compilation that has no limits";

/// A model that symbolic verification can take: a network of timed automata, with the faithful model
/// that it is derived from.
#[derive(Clone, Debug)]
pub struct Model {
    faithful: FaithfulModel,
    timed: Box<TimedNetwork>,
}

/// A valid model, by the engines that can take it.
#[derive(Clone, Debug)]
pub enum CompiledModel {
    /// The model has a network of timed automata, and so suits symbolic verification too.
    Timed(Model),
    /// Only statistical checks can take the model.
    Stochastic(FaithfulModel),
}

/// Checks a document, instantiates its system, and derives its network of timed automata.
///
/// `overrides` replace the initialisers of global integer constants. There is no model if any of
/// the diagnostics is more than a warning, or if the document holds text that did not parse.
///
/// ```
/// use timedart_parser::{Sources, parse_model};
///
/// let text = "const int N = 2;
///     process P(const int[1,N] id) { state idle; init idle; }
///     system P;";
/// let mut sources = Sources::new();
/// let file = sources.add("model.xta", text.into())?;
/// let (document, _) = parse_model(&mut sources, file);
///
/// let (model, diagnostics) = timedart_network::compile(&sources, &document, &[("N".into(), 5)]);
/// assert_eq!(diagnostics, []);
/// assert_eq!(model.unwrap().network().processes[4].name, "P(5)");
/// # Ok::<(), timedart_parser::Diagnostic>(())
/// ```
pub fn compile(
    sources: &Sources,
    document: &Document,
    overrides: &[(String, i32)],
) -> (Option<Model>, Vec<Diagnostic>) {
    compile_within(sources, document, overrides, &Limits::default()).expect(UNLIMITED)
}

/// Like [`compile`], but gives up at the caller's limits.
///
/// # Errors
///
/// The limit that was met. Nothing is then known about the model.
///
/// ```
/// use timedart_network::{Limits, Stopped, compile_within};
/// use timedart_parser::{Sources, parse_model};
///
/// let text = "process P() { state a; init a; trans a -> a { select i : int[0,9000000]; }; }
///     system P;";
/// let mut sources = Sources::new();
/// let file = sources.add("model.xta", text.into())?;
/// let (document, _) = parse_model(&mut sources, file);
///
/// let limits = Limits { memory: Some(1 << 20), ..Limits::default() };
/// assert_eq!(compile_within(&sources, &document, &[], &limits).err(), Some(Stopped::Memory));
/// # Ok::<(), timedart_parser::Diagnostic>(())
/// ```
pub fn compile_within(
    sources: &Sources,
    document: &Document,
    overrides: &[(String, i32)],
    limits: &Limits,
) -> Result<(Option<Model>, Vec<Diagnostic>), Stopped> {
    Ok(match compile_faithful(sources, document, overrides, limits)? {
        (Some(CompiledModel::Timed(model)), diagnostics) => (Some(model), diagnostics),
        (_, diagnostics) => (None, diagnostics),
    })
}

/// Like [`compile_within`], but also gives a model that only statistical checks can take. The
/// diagnostics then say what keeps it from symbolic verification.
///
/// # Errors
///
/// The limit that was met.
///
/// ```
/// use timedart_network::{CompiledModel, Limits, compile_faithful};
/// use timedart_parser::{Sources, parse_model};
///
/// let text = "clock x; process P() { state a { x' == 2.5 }; init a; } system P;";
/// let mut sources = Sources::new();
/// let file = sources.add("model.xta", text.into())?;
/// let (document, _) = parse_model(&mut sources, file);
///
/// let (model, diagnostics) = compile_faithful(&sources, &document, &[], &Limits::default()).unwrap();
/// assert!(matches!(model, Some(CompiledModel::Stochastic(_))));
/// assert_eq!(diagnostics[0].code.name, "clock_rate");
/// # Ok::<(), timedart_parser::Diagnostic>(())
/// ```
pub fn compile_faithful(
    sources: &Sources,
    document: &Document,
    overrides: &[(String, i32)],
    limits: &Limits,
) -> Result<(Option<CompiledModel>, Vec<Diagnostic>), Stopped> {
    let (faithful, mut diagnostics) = lower(sources, document, overrides, limits)?;
    let Some(mut faithful) = faithful else { return Ok((None, diagnostics)) };
    let timed = budget::with_stack(|| {
        TimedNetwork::derive(&mut faithful, sources, limits, &mut diagnostics)
    })?;
    let network = timed.as_ref().map_or(&faithful.network, |timed| timed.network(&faithful));
    diagnostics.extend(network.edges.iter().filter_map(|edge| urgent_clock_guard(network, edge)));
    let model = match timed {
        Some(timed) => CompiledModel::Timed(Model { faithful, timed: Box::new(timed) }),
        None => CompiledModel::Stochastic(faithful),
    };
    Ok((Some(model), in_file_order(diagnostics)))
}

/// Sorts diagnostics by their places, and keeps the first of each kind at each place. Processes and
/// `select` values share their labels, so the later passes meet one fault many times.
fn in_file_order(mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let place = |diagnostic: &Diagnostic| diagnostic.labels.first().map(|(span, _)| *span);
    let mut seen = std::collections::HashSet::new();
    diagnostics.retain(|it| place(it).is_none_or(|span| seen.insert((it.code, span))));
    diagnostics.sort_by_key(|diagnostic| place(diagnostic).map(|span| span.start));
    diagnostics
}

impl CompiledModel {
    /// The model as its file describes it.
    pub fn faithful(&self) -> &FaithfulModel {
        match self {
            CompiledModel::Timed(model) => model.faithful(),
            CompiledModel::Stochastic(faithful) => faithful,
        }
    }
}

impl Model {
    /// The network of timed automata. Its state is all integers, and no step stops at a branchpoint.
    pub fn network(&self) -> &Network {
        self.timed.network(&self.faithful)
    }

    /// The model as its file describes it.
    pub fn faithful(&self) -> &FaithfulModel {
        &self.faithful
    }

    /// The faithful model, borrowed mutably for compiling statistical queries.
    pub fn faithful_mut(&mut self) -> &mut FaithfulModel {
        &mut self.faithful
    }

    /// An estimate of the memory that it takes, in bytes.
    pub fn bytes(&self) -> usize {
        self.faithful.bytes() + self.timed.bytes()
    }

    /// Checks and compiles a query. That may add to the network's constants, functions and frame,
    /// but leaves its states and earlier queries as they are.
    ///
    /// # Errors
    ///
    /// Everything that makes the query invalid or unsupported.
    pub fn query(
        &mut self,
        sources: &Sources,
        query: &ast::Query,
    ) -> Result<Query, Vec<Diagnostic>> {
        let (query, diagnostics) =
            self.query_within(sources, query, &Limits::default()).expect(UNLIMITED);
        query.ok_or(diagnostics)
    }

    /// Like [`Self::query`], but gives up at the caller's limits. The model stays usable.
    ///
    /// A valid query comes with a warning for each constant in it that wraps round. An invalid or
    /// unsupported one is `None`, and comes with its errors.
    ///
    /// # Errors
    ///
    /// The limit that was met.
    pub fn query_within(
        &mut self,
        sources: &Sources,
        query: &ast::Query,
        limits: &Limits,
    ) -> Result<(Option<Query>, Vec<Diagnostic>), Stopped> {
        let (query, diagnostics) = self.faithful.symbolic_query(sources, query, limits)?;
        let Some(query) = query else { return Ok((None, diagnostics)) };
        Ok(match budget::with_stack(|| self.timed.query(&mut self.faithful, query)) {
            Ok(query) => (Some(query), diagnostics),
            Err(refusals) => (None, in_file_order(refusals)),
        })
    }
}
