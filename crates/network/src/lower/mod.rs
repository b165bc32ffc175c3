//! Turns a parsed document into a [`FaithfulModel`]: names, types, instantiation and code in one pass.
//!
//! Types depend on the values of parameters, so a template is checked and compiled together, once
//! for each process. One that no process uses is *sketched*: compiled with made-up parameters, for
//! the errors that no value could cure.
//!
//! Each of these modules imports only from those before it: `report`, `budget`, `fold`, `types`,
//! `body`, `names`, `expr`, `decl`, `system`, `query`, `model`, `statistical`. They share one `Lowerer`, since the language
//! is recursive: a type holds expressions, and a quantifier holds a type.

mod body;
pub(crate) mod budget;
mod decl;
mod expr;
pub(crate) mod fold;
mod model;
mod names;
mod query;
pub(crate) mod report;
mod statistical;
pub(crate) mod symbols;
mod system;
mod types;

use indexmap::IndexMap;
use timedart_parser::document::{Document, Template};
use timedart_parser::{Diagnostic, Sources};

use self::body::{Body, Context};
use self::budget::Budget;
use self::expr::strict::StrictBounds;
pub use self::model::FaithfulModel;
use self::names::scope::Environment;
use self::report::{Lowered, Reporter};
use self::system::lint::ChannelUses;
pub(crate) use self::system::lint::urgent_clock_guard;
use self::system::priority::Priorities;
use self::system::process::Instance;
use crate::{Limits, Stopped, WrapLog};

/// Checks a document and instantiates its system. There is no model if any of the diagnostics is
/// more than a warning, or if the document holds text that did not parse.
pub(crate) fn lower(
    sources: &Sources,
    document: &Document,
    overrides: &[(String, i32)],
    limits: &Limits,
) -> Result<(Option<FaithfulModel>, Vec<Diagnostic>), Stopped> {
    let mut model = FaithfulModel::default();
    let mut lowerer = Lowerer::new(sources, &mut model, limits);
    lowerer.document = Some(document);
    lowerer.overrides = overrides.iter().map(|(name, value)| (name.as_str(), *value)).collect();
    budget::with_stack(|| lowerer.document(document));
    for wrap in lowerer.wraps.take_warnings(sources) {
        lowerer.report(wrap);
    }
    let Lowerer { mut reporter, .. } = lowerer;
    model.stochastic_errors = reporter.take_stochastic_errors();
    Ok((reporter.is_clean().then_some(model), reporter.finish()?))
}

/// The state of one compilation. Each module adds the methods for its part of the language.
struct Lowerer<'a> {
    sources: &'a Sources,
    limits: &'a Limits,
    /// The document, unless a query is being compiled.
    document: Option<&'a Document>,
    overrides: IndexMap<&'a str, i32>,
    /// The templates read so far.
    templates: Vec<&'a Template>,
    model: &'a mut FaithfulModel,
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
    fn new(sources: &'a Sources, model: &'a mut FaithfulModel, limits: &'a Limits) -> Self {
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
