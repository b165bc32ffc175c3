//! What rank 0 tells the followers to do, and their replies.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use timedart_checker::distributed::{
    GoalId, LinkId, PartitionReport, SearchDescription, SliceCommand,
};

use super::router::Traffic;

/// Names one of the searches that the ranks hold at the same time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct SearchId(pub(super) u64);

/// A message from rank 0 to all followers.
#[derive(Serialize, Deserialize)]
pub(super) enum Command {
    /// Build a partition of this search, within this time. The reply says whether that has failed.
    Start(SearchId, Box<SearchDescription>, Option<Duration>),
    /// Take part in a slice of a search, within this time. The reply is a [`SliceReply`].
    Advance(SearchId, SliceCommand, Option<Duration>),
    /// Reply with the values observed for these goals.
    TakeValues { search: SearchId, goals: Vec<GoalId>, is_complete: bool },
    /// Follow the parent links back from a state. Only the rank that holds it replies with a segment.
    PathSegment(SearchId, LinkId),
    /// Free a search.
    Drop(SearchId),
    /// Stop following, since all queries are answered.
    Finish,
}

/// What a follower says after a slice.
#[derive(Serialize, Deserialize)]
pub(super) struct SliceReply {
    pub(super) report: PartitionReport,
    pub(super) traffic: Traffic,
}
