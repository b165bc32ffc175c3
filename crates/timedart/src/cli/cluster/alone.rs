//! The role of every process in a build without the feature `cluster`.

use std::path::Path;

use timedart_smc::Progress;

use super::{ClusterError, SearchLeader, SharedSearch};
use crate::Answer;
use crate::cli::args::ClusterArgs;
use crate::cli::{Console, Exit};
use crate::session::Session;
use crate::statistical::StatisticalCheck;

/// A process that searches alone.
pub(in crate::cli) struct Role;

/// The other ranks of a cluster. This build has no clusters, so the type has no values.
pub(super) enum FollowerRanks {}

impl Role {
    pub(in crate::cli) fn of(args: &ClusterArgs, _inputs: &[&Path]) -> Result<Role, ClusterError> {
        match args.flag() {
            None => Ok(Role),
            Some(flag) => Err(ClusterError(format!(
                "{flag} needs the feature `cluster`, and this timedart was built without it"
            ))),
        }
    }

    pub(in crate::cli) fn is_follower(&self) -> bool {
        false
    }

    pub(in crate::cli) fn join(
        self,
        search: &SharedSearch,
        console: &Console,
    ) -> Result<SearchLeader, ClusterError> {
        Ok(SearchLeader::alone(search.model, search.request, console))
    }

    pub(in crate::cli) fn follow(
        self,
        _: &SharedSearch,
        _: &Console,
    ) -> Result<Exit, ClusterError> {
        unreachable!("a process that searches alone follows no other")
    }
}

impl FollowerRanks {
    pub(super) fn lead<'m>(&self, _: Session<'m>) -> Session<'m> {
        match *self {}
    }

    pub(super) fn sample(
        &self,
        _: usize,
        _: &StatisticalCheck,
        _: impl FnMut(&Progress),
    ) -> Answer {
        match *self {}
    }

    pub(super) fn finish(self, _: Exit) {
        match self {}
    }
}
