//! A model as its file describes it, and the queries on it.

use std::collections::HashMap;

use indexmap::IndexMap;
use timedart_parser::{Diagnostic, Sources, Span, ast};

use super::names::symbol::{Scope, Symbol};
use super::types::dynamic::SpawnQueue;
use super::types::value::Value;
use super::{Lowerer, budget};
use crate::{Address, FunctionId, Limits, Network, Query, Stopped};

/// A network that keeps everything in the model's file, with the names that queries may use.
///
/// Unlike a timed automata network, it may have doubles, random draws, hybrid clocks, any clock
/// rate, and edges into and out of branchpoints. Statistical checks run on it.
#[derive(Clone, Debug, Default)]
pub struct FaithfulModel {
    pub(crate) network: Network,
    pub(super) globals: Scope,
    /// What each name on the system line stands for.
    pub(super) listed: HashMap<String, Value>,
    /// For each process, its own names and the cell that holds its location.
    pub(super) processes: Vec<(Scope, Address)>,
    /// The parameters and locals of each function, by the places of their names, for explanations.
    pub(super) function_locals: HashMap<(FunctionId, Span), Symbol>,
    /// For each template, its locations by name.
    pub(super) locations: Vec<IndexMap<String, u32>>,
    /// The constant arrays and structs of integers, so that equal ones share their cells.
    pub(super) tables: HashMap<Vec<i32>, Address>,
    /// The number that stands for each string but the empty one, which is 0.
    pub(super) strings: HashMap<String, i32>,
    /// The templates that are declared `dynamic`.
    pub(super) dynamic: HashMap<String, SpawnQueue>,
    pub(super) stochastic_errors: Vec<Diagnostic>,
    /// How many diagnostics have been given advice.
    pub(super) advised: usize,
    pub(crate) bytes: usize,
}

impl FaithfulModel {
    /// The faithful network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The errors in exponential rates, probability weights and the rates of hybrid clocks. If there
    /// is any, the network must not be checked statistically. Symbolic queries read none of these labels.
    pub fn stochastic_errors(&self) -> &[Diagnostic] {
        &self.stochastic_errors
    }

    /// An estimate of the memory that it takes, in bytes.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Checks and compiles a symbolic query, and gives its warnings or else its errors. The names
    /// of a `select` label may be given values in it.
    pub(crate) fn symbolic_query(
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
}
