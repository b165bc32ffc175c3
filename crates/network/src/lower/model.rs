//! A compiled model, and the queries on it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use indexmap::IndexMap;
use timedart_parser::{Diagnostic, Sources, ast};

use super::names::symbol::Scope;
use super::types::value::Value;
use super::{Lowerer, UNLIMITED, budget};
use crate::{Address, Limits, Network, Query, Stopped};

/// A network, with the names that queries may use.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub(super) network: Network,
    pub(super) globals: Scope,
    /// What each name on the system line stands for.
    pub(super) listed: HashMap<String, Value>,
    /// For each process, its own names and the cell that holds its location.
    pub(super) processes: Vec<(Scope, Address)>,
    /// For each template, its locations by name.
    pub(super) locations: Vec<IndexMap<String, u32>>,
    /// The constant arrays and structs, so that equal ones share their cells.
    pub(super) tables: HashMap<Vec<i32>, Address>,
    /// The number that stands for each string but the empty one, which is 0.
    pub(super) strings: HashMap<String, i32>,
    /// The doubles in each constant array or struct that has some, by cell. With them goes a table
    /// of that shape whose cells hold their own positions, so that code can pick one.
    pub(super) doubles: HashMap<Address, (Address, Arc<[f64]>)>,
    /// The entries of the tables that stand for formulas over doubles.
    pub(super) tabulated: u64,
    /// The templates that are declared `dynamic`.
    pub(super) dynamic: HashSet<String>,
    /// How many diagnostics have been given advice.
    pub(super) advised: usize,
    pub(super) bytes: usize,
}

impl Model {
    /// The network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// An estimate of the memory that it takes, in bytes.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Checks and compiles a query. That may add to the network's constants and frame, but leaves
    /// its states and earlier queries as they are.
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
        let mut lowerer = Lowerer::new(sources, self, limits);
        match budget::with_stack(|| lowerer.query(query)) {
            Ok(query) if lowerer.reporter.is_clean() => {
                Ok((Some(query), lowerer.wraps.take_warnings(sources)))
            }
            _ => Ok((None, lowerer.reporter.finish()?)),
        }
    }

    /// Compiles a query in which the names of a `select` label have these values, if it is valid.
    /// Only so can a query have a member of a scalar set. The ranges must use only global names.
    pub fn query_selecting(
        &mut self,
        sources: &Sources,
        query: &ast::Query,
        selected: &[(&ast::Select, i32)],
    ) -> Option<Query> {
        let limits = Limits::default();
        let mut lowerer = Lowerer::new(sources, self, &limits);
        let query = budget::with_stack(|| lowerer.query_selecting(query, selected));
        query.ok().filter(|_| lowerer.reporter.is_clean())
    }
}
