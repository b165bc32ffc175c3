//! Puts answers in the order of their queries. The checker gives each as soon as it has it.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use timedart_checker::Progress;

use crate::Answer;

/// How long an answer waits for those of earlier queries under [`AnswerOrder::Prompt`].
const LONGEST_WAIT: Duration = Duration::from_millis(500);

/// Something that has happened in a session. Queries are given by their position.
pub(crate) enum SessionEvent {
    Progress(Progress),
    Answer(usize, Box<Answer>),
}

/// How strictly answers keep to the order of their queries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum AnswerOrder {
    /// An answer waits for all earlier ones, however long they take.
    Strict,
    /// An answer waits only briefly for earlier ones. If all queries are quick, the answers are in
    /// order. If one is slow, it does not delay the others.
    Prompt,
}

/// Passes events on, and holds back the answers that come too early.
pub(crate) struct OrderedEvents<I> {
    events: std::iter::Fuse<I>,
    order: AnswerOrder,
    /// For each query, whether its answer has been passed on.
    is_given: Vec<bool>,
    /// The first query whose answer has not been passed on.
    first_open: usize,
    held: BTreeMap<usize, Box<Answer>>,
    /// When the oldest of the held answers arrived.
    held_since: Instant,
    ready: VecDeque<SessionEvent>,
}

impl<I: Iterator<Item = SessionEvent>> OrderedEvents<I> {
    /// `queries` is the number of queries. `events` must have exactly one answer for each.
    pub(crate) fn new(events: I, queries: usize, order: AnswerOrder) -> Self {
        OrderedEvents {
            events: events.fuse(),
            order,
            is_given: vec![false; queries],
            first_open: 0,
            held: BTreeMap::new(),
            held_since: Instant::now(),
            ready: VecDeque::new(),
        }
    }

    /// Passes on the held answers whose turn has come, or all of them if they have waited too long.
    fn release(&mut self) {
        let is_overdue =
            self.order == AnswerOrder::Prompt && self.held_since.elapsed() > LONGEST_WAIT;
        while let Some(first) = self.held.first_entry()
            && (is_overdue || *first.key() == self.first_open)
        {
            let (query, answer) = first.remove_entry();
            self.is_given[query] = true;
            while self.is_given.get(self.first_open) == Some(&true) {
                self.first_open += 1;
            }
            self.ready.push_back(SessionEvent::Answer(query, answer));
        }
    }
}

impl<I: Iterator<Item = SessionEvent>> Iterator for OrderedEvents<I> {
    type Item = SessionEvent;

    fn next(&mut self) -> Option<SessionEvent> {
        while self.ready.is_empty() {
            match self.events.next()? {
                SessionEvent::Answer(query, answer) => {
                    if self.held.is_empty() {
                        self.held_since = Instant::now();
                    }
                    self.held.insert(query, answer);
                }
                progress => self.ready.push_back(progress),
            }
            self.release();
        }
        self.ready.pop_front()
    }
}
