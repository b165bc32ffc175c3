//! Puts answers in the order of their queries. The checker gives each as soon as it has it.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use timedart_checker::Progress;

use crate::Answer;

/// How long an answer waits for those of earlier queries under [`AnswerOrder::Prompt`].
const PATIENCE: Duration = Duration::from_millis(500);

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
    /// It waits only briefly. A quick run is then in order, and a slow one holds nothing back.
    Prompt,
}

/// Passes events on, and holds back the answers that come too early.
pub(crate) struct OrderedEvents<I> {
    events: std::iter::Fuse<I>,
    order: AnswerOrder,
    /// By query, whether its answer has been passed on.
    is_given: Vec<bool>,
    /// The first query whose answer has not.
    first_open: usize,
    held: BTreeMap<usize, Box<Answer>>,
    /// When the oldest of those came.
    held_since: Instant,
    ready: VecDeque<SessionEvent>,
}

impl<I: Iterator<Item = SessionEvent>> OrderedEvents<I> {
    /// `events` must have one answer for each of so many queries.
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
        let is_overdue = self.order == AnswerOrder::Prompt && self.held_since.elapsed() > PATIENCE;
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
