//! `--hosts` and `--processes`: this process's part in a cluster.
//!
//! Without the feature `cluster`, a process always searches alone and those flags are refused.

#[cfg_attr(not(feature = "cluster"), path = "alone.rs")]
mod role;

pub(super) use role::Role;

use timedart_smc::Progress;

use super::request::Request;
use super::{Console, Exit, limits, text};
use crate::compiled_query::CompiledSymbolicQuery;
use crate::session::Session;
use crate::statistical::CompiledStatisticalQuery;
use crate::{Answer, Model, Options};

/// Why this process cannot take part in a cluster.
pub(super) struct ClusterError(String);

/// What is to be searched, which must be the same for all ranks.
pub(super) struct SharedSearch<'s> {
    pub(super) model: &'s Model,
    #[cfg_attr(not(feature = "cluster"), expect(dead_code, reason = "only ranks compare them"))]
    pub(super) queries: &'s [CompiledSymbolicQuery],
    #[cfg_attr(not(feature = "cluster"), expect(dead_code, reason = "only ranks compare them"))]
    pub(super) statistical: &'s [CompiledStatisticalQuery],
    pub(super) request: &'s Request,
}

/// A process that is ready to search, alone or as rank 0.
pub(super) struct SearchLeader {
    /// The options, fitted to the memory, the cores and the time that this process has.
    pub(super) options: Options,
    followers: Option<role::FollowerRanks>,
}

impl SearchLeader {
    /// For a process that searches without a cluster.
    pub(super) fn alone(model: &Model, request: &Request, console: &Console) -> SearchLeader {
        let options = limits::fit_to_machine(&request.options, model, console.started);
        SearchLeader { options, followers: None }
    }

    /// Makes a session share its searches with the other ranks, if there are any.
    pub(super) fn lead<'m>(&self, session: Session<'m>) -> Session<'m> {
        match &self.followers {
            Some(followers) => followers.lead(session),
            None => session,
        }
    }

    /// Answers a statistical query, with runs from the other ranks too if there are any.
    pub(super) fn sample(
        &self,
        query: &CompiledStatisticalQuery,
        model: &Model,
        options: &Options,
        progress: impl FnMut(&Progress),
    ) -> Answer {
        match &self.followers {
            Some(followers) => query
                .answer_by(model, options, |check| followers.sample(query.index, check, progress)),
            None => query.answer(model, options, progress),
        }
    }

    /// Tells the other ranks, if there are any, to end with this exit code.
    pub(super) fn finish(self, exit: Exit) -> Exit {
        if let Some(followers) = self.followers {
            followers.finish(exit);
        }
        exit
    }
}

impl ClusterError {
    pub(super) fn report(self, console: &Console) -> Exit {
        console.err(&text::error(&self.0));
        Exit::Failure
    }
}
