//! Turns a parsed document into a [`Network`]: names, types, instantiation and code in one pass.
//!
//! Types depend on the values of parameters, so a template is checked and compiled together, once
//! for each process. One that no process uses is *sketched*: compiled with made-up parameters, for
//! the errors that no value could cure.
//!
//! Each of these modules imports only from those before it: `report`, `budget`, `fold`, `types`,
//! `body`, `names`, `expr`, `decl`, `system`, `query`, `model`. They share one `Lowerer`, since the language
//! is recursive: a type holds expressions, and a quantifier holds a type.

mod body;
mod budget;
mod decl;
mod expr;
mod fold;
mod model;
mod names;
mod query;
mod report;
mod system;
mod types;

use indexmap::IndexMap;
use timedart_parser::document::{Document, Template};
use timedart_parser::{Diagnostic, Sources};

use self::body::{Body, Context};
use self::budget::Budget;
use self::expr::strict::StrictBounds;
pub use self::model::Model;
use self::names::scope::Environment;
use self::report::{Lowered, Reporter};
use self::system::lint::ChannelUses;
use self::system::priority::Priorities;
use self::system::process::Instance;
use crate::{Limits, Stopped, WrapLog};

/// Checks a document and instantiates its system.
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
    let mut model = Model::default();
    let mut lowerer = Lowerer::new(sources, &mut model, limits);
    lowerer.document = Some(document);
    lowerer.overrides = overrides.iter().map(|(name, value)| (name.as_str(), *value)).collect();
    budget::with_stack(|| lowerer.document(document));
    if lowerer.reporter.is_clean() {
        lowerer.find_stopwatches();
    }
    for wrap in lowerer.wraps.take_warnings(sources) {
        lowerer.report(wrap);
    }
    let Lowerer { reporter, .. } = lowerer;
    Ok((reporter.is_clean().then_some(model), reporter.finish()?))
}

const UNLIMITED: &str = "nothing stops a compilation that has no limits";

/// The state of one compilation. Each module adds the methods for its part of the language.
struct Lowerer<'a> {
    sources: &'a Sources,
    limits: &'a Limits,
    /// The document, unless a query is being compiled.
    document: Option<&'a Document>,
    overrides: IndexMap<&'a str, i32>,
    /// The templates read so far.
    templates: Vec<&'a Template>,
    model: &'a mut Model,
    environment: Environment,
    /// The process being built.
    instance: Option<Instance<'a>>,
    /// The label, function or constant being compiled.
    body: Body,
    budget: Budget,
    reporter: Reporter,
    /// The constant expressions that have wrapped round. They become warnings at the end.
    wraps: WrapLog,
    priorities: Priorities,
    channel_uses: ChannelUses<'a>,
    strict_bounds: StrictBounds,
}

impl<'a> Lowerer<'a> {
    fn new(sources: &'a Sources, model: &'a mut Model, limits: &'a Limits) -> Self {
        Lowerer {
            sources,
            limits,
            document: None,
            overrides: IndexMap::new(),
            templates: Vec::new(),
            model,
            environment: Environment::GLOBAL,
            instance: None,
            body: Body::new(Context::Constant),
            budget: Budget::FULL,
            reporter: Reporter::default(),
            wraps: WrapLog::default(),
            priorities: Priorities::default(),
            channel_uses: ChannelUses::default(),
            strict_bounds: StrictBounds::default(),
        }
    }

    /// Lowers every item, even after one has failed, so that all their errors are reported.
    fn each<I, T>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        mut lower: impl FnMut(&mut Self, I) -> Lowered<T>,
    ) -> Lowered<Vec<T>> {
        let mut all = Ok(Vec::new());
        for item in items {
            match (lower(self, item), &mut all) {
                (Ok(one), Ok(all)) => all.push(one),
                (Ok(_), Err(_)) => {}
                (Err(reported), _) => all = Err(reported),
            }
        }
        all
    }
}
