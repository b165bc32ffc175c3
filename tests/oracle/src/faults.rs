//! Random networks in which exactly one label can make a run-time error.
//!
//! The label fails while `k` is 2. Other edges move `k` in and out of that value, mostly in urgent
//! and committed locations, so the error often exists in only one interleaving and for no time. That
//! is where a reduction, or a shortcut in the evaluation of labels, is most likely to lose it.

use fastrand::Rng;

use crate::random::{chance, pick};
use crate::{Loaded, Oracle};

/// The kind of label that can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FaultyLabel {
    /// The guard of an edge without a channel.
    InternalGuard,
    /// The guard of a sending edge.
    SenderGuard,
    /// The guard of a receiving edge.
    ReceiverGuard,
    /// The channel index of a sending edge.
    SenderIndex,
    /// The channel index of a receiving edge.
    ReceiverIndex,
    /// The update of an edge without a channel.
    InternalUpdate,
    /// The update of a sending edge.
    SenderUpdate,
    /// The update of a receiving edge.
    ReceiverUpdate,
    /// A location's invariant.
    Invariant,
    /// `before_update` or `after_update`.
    UpdateHook,
}

impl FaultyLabel {
    /// Every kind.
    pub const ALL: [FaultyLabel; 10] = [
        FaultyLabel::InternalGuard,
        FaultyLabel::SenderGuard,
        FaultyLabel::ReceiverGuard,
        FaultyLabel::SenderIndex,
        FaultyLabel::ReceiverIndex,
        FaultyLabel::InternalUpdate,
        FaultyLabel::SenderUpdate,
        FaultyLabel::ReceiverUpdate,
        FaultyLabel::Invariant,
        FaultyLabel::UpdateHook,
    ];

    /// The XTA text of the network for a seed. It has the variables `b` and `k` and the clock `x`.
    ///
    /// For three seeds in four, it is drawn again until it reaches its error.
    pub fn network(self, seed: u64) -> String {
        let mut rng = Rng::with_seed(seed);
        let wants_error = chance(&mut rng, 75);
        let mut draw = || {
            let channel = pick(&mut rng, &["c", "c", "all", "now", "hurry"]);
            NetworkWriter { rng: rng.fork(), channel }.network(self)
        };
        let is_suitable = |text: &String| !wants_error || reaches_error(text);
        (1..DRAWS).map(|_| draw()).find(is_suitable).unwrap_or_else(draw)
    }
}

/// The last draw is kept whatever it is like.
const DRAWS: usize = 30;

/// Whether a network reaches a run-time error, and has at least a few states besides.
fn reaches_error(text: &str) -> bool {
    let loaded = Loaded::new(text);
    let oracle = Oracle::new(loaded.network(), 500);
    oracle.is_some_and(|oracle| oracle.reaches_fault() && oracle.discrete_states().len() >= 4)
}

const DECLARATIONS: &str = "typedef int[0, 1] id_t;
bool b, unread, seen[id_t]; int[0, 1] small; meta int[0, 2] copy; clock x, timers[2];
const bool FINE[2] = {true, true};
chan c[2][2], other; broadcast chan all[2][2];
urgent chan now[2][2]; urgent broadcast chan hurry[2][2];
bool checked(int[0, 1] v) { return true; }
bool asserted() { assert(k < 2); return true; }
bool survey() { bool any; for (i : id_t) { if (seen[i]) any = FINE[k]; } return any; }
";

/// Conditions on variables that can fail, in guards and invariants.
const FAILING_TESTS: &[&str] = &[
    "FINE[k]",
    "FINE[k]",
    "2 / (2 - k) > 0",
    "checked(k)",
    "asserted()",
    "(b || FINE[k])",
    "FINE[k] && !b",
    "(survey() || !b)",
];

/// Guards that can fail only for some clock values, or in a clock's bound or index.
const FAILING_CLOCK_GUARDS: &[&str] =
    &["x >= 1 && FINE[k]", "x <= 0 && FINE[k]", "x <= 2 / (2 - k)", "timers[k] >= 0"];

const FAILING_CLOCK_INVARIANTS: &[&str] = &["x <= 0 && FINE[k]", "x <= 2 / (2 - k)"];

const FAILING_UPDATES: &[&str] = &[
    "small = k",
    "unread = FINE[k]",
    "timers[k] = 0",
    "timers[0] = 1 - k",
    "checked(k)",
    "copy = k, small = copy",
    "b = survey()",
];

/// Indices into a two-by-two array of channels that can fail.
const FAILING_INDICES: &[&str] = &["[0][k]", "[0][k]", "[1][k]", "[k][0]", "[0][k / 2 + 1]"];

/// The labels of an edge. An empty one is left out.
#[derive(Default)]
struct EdgeLabels {
    guard: String,
    sync: String,
    update: String,
}

struct NetworkWriter {
    rng: Rng,
    /// The array of channels that this network uses. Its name tells its kind.
    channel: &'static str,
}

impl NetworkWriter {
    fn network(&mut self, label: FaultyLabel) -> String {
        // An invariant must not fail in the initial state.
        let starts_bad = label != FaultyLabel::Invariant && self.rng.bool();
        let mut text = format!("int[0, 2] k = {};\n{DECLARATIONS}", 2 * u8::from(starts_bad));
        if label == FaultyLabel::UpdateHook {
            let hook = pick(&mut self.rng, &["before_update", "after_update"]);
            text += &format!("{hook} {{ unread = b && FINE[k] }}\n");
        }
        let twins = chance(&mut self.rng, 35).then(|| self.rng.usize(..2));
        let count = if twins.is_some() { 2 } else { 3 };
        let mut names = Vec::new();
        for number in 0..count {
            text += &self.process(number, label, twins == Some(number));
            names.push(format!("P{number}"));
        }
        self.rng.shuffle(&mut names);
        let separator = if chance(&mut self.rng, 8) { " < " } else { ", " };
        text + &format!("system {};\n", names.join(separator))
    }

    /// A chain of three locations with a few more edges. If `has_id`, it gets two instances.
    /// Process 0 has the label that can fail, and process 1 has a partner for it if it needs one.
    fn process(&mut self, number: usize, label: FaultyLabel, has_id: bool) -> String {
        let mut invariants: [_; 3] =
            std::array::from_fn(|_| pick(&mut self.rng, &["", "", "", "", "x <= 1"]));
        if number == 0 && label == FaultyLabel::Invariant {
            let failing = if self.rng.bool() { FAILING_TESTS } else { FAILING_CLOCK_INVARIANTS };
            invariants[self.rng.usize(..3)] = pick(&mut self.rng, failing);
        }
        let locations = invariants.iter().enumerate().map(|(index, &invariant)| match invariant {
            "" => format!("l{index}"),
            _ => format!("l{index} {{ {invariant} }}"),
        });
        let parameters = if has_id { "const id_t id" } else { "" };
        let mut text = format!("process P{number}({parameters}) {{\n");
        text += &format!("  state {};\n", Vec::from_iter(locations).join(", "));
        let kinds = [0, 1].map(|_| pick(&mut self.rng, &["commit", "commit", "urgent", "", ""]));
        for keyword in ["commit", "urgent"] {
            let marked = (0..2).filter(|&index| kinds[index] == keyword);
            let names: Vec<_> = marked.map(|index| format!("l{index}")).collect();
            if !names.is_empty() {
                text += &format!("  {keyword} {};\n", names.join(", "));
            }
        }
        let mut edges = vec![(0, 1, self.safe_edge(has_id)), (1, 2, self.safe_edge(has_id))];
        if chance(&mut self.rng, 60) {
            edges.push((self.rng.usize(..3), self.rng.usize(..3), self.safe_edge(has_id)));
        }
        let extra = match number {
            0 => self.failing_edge(label),
            1 => self.partner_edge(label),
            _ => None,
        };
        if let Some(labels) = extra {
            edges.push((self.rng.usize(..3), self.rng.usize(1..3), labels));
        }
        let edges: Vec<_> =
            edges.iter().map(|(from, to, labels)| labels.edge(*from, *to)).collect();
        text + &format!("  init l0;\n  trans\n    {};\n}}\n", edges.join(",\n    "))
    }

    fn safe_edge(&mut self, has_id: bool) -> EdgeLabels {
        let sync = match self.rng.u8(..12) {
            0 | 1 => self.safe_sync('!'),
            2 | 3 => self.safe_sync('?'),
            4 => pick(&mut self.rng, &["other!", "other?", "other?"]).to_owned(),
            _ => String::new(),
        };
        let timed = if self.may_be_timed(&sync) { "x >= 1" } else { "" };
        let guard = pick(&mut self.rng, &["", "", "", "", "", "b", "!b", timed]);
        let own = if has_id { "seen[id] = true" } else { "b = true" };
        let updates = ["", "", "k = 0", "k = 0", "k = 2", "k = 2", "b = !b", "x = 0", own];
        let update = pick(&mut self.rng, &updates);
        EdgeLabels { guard: guard.to_owned(), sync, update: update.to_owned() }
    }

    fn safe_sync(&mut self, direction: char) -> String {
        let index = pick(&mut self.rng, &["[0][0]", "[0][0]", "[0][0]", "[0][1]", "[0][b]"]);
        format!("{}{index}{direction}", self.channel)
    }

    /// UPPAAL does not define clock guards on urgent channels.
    fn may_be_timed(&self, sync: &str) -> bool {
        !sync.starts_with("now") && !sync.starts_with("hurry")
    }

    /// An edge without which a label that can fail would seldom be evaluated.
    fn partner_edge(&mut self, label: FaultyLabel) -> Option<EdgeLabels> {
        use FaultyLabel::*;
        let sync = match label {
            ReceiverGuard | ReceiverIndex | ReceiverUpdate => self.safe_sync('!'),
            SenderUpdate => self.safe_sync('?'),
            // In a committed location, any receiver lets the other processes try to send.
            SenderGuard | SenderIndex => "other?".to_owned(),
            _ => return None,
        };
        Some(EdgeLabels { sync, ..EdgeLabels::default() })
    }

    /// The edge with the label that can fail, if that label belongs to an edge.
    fn failing_edge(&mut self, label: FaultyLabel) -> Option<EdgeLabels> {
        use FaultyLabel::*;
        let mut edge = EdgeLabels::default();
        match label {
            InternalGuard | InternalUpdate => {}
            SenderGuard | SenderUpdate => edge.sync = self.safe_sync('!'),
            ReceiverGuard | ReceiverUpdate => edge.sync = self.safe_sync('?'),
            SenderIndex | ReceiverIndex => {
                let index = pick(&mut self.rng, FAILING_INDICES);
                let direction = if label == SenderIndex { '!' } else { '?' };
                edge.sync = format!("{}{index}{direction}", self.channel);
                edge.guard = pick(&mut self.rng, &["", "", "b", "k + b < 3"]).to_owned();
            }
            Invariant | UpdateHook => return None,
        }
        if matches!(label, InternalGuard | SenderGuard | ReceiverGuard) {
            let is_timed = self.may_be_timed(&edge.sync) && chance(&mut self.rng, 30);
            let guards = if is_timed { FAILING_CLOCK_GUARDS } else { FAILING_TESTS };
            edge.guard = pick(&mut self.rng, guards).to_owned();
        } else if matches!(label, InternalUpdate | SenderUpdate | ReceiverUpdate) {
            edge.update = pick(&mut self.rng, FAILING_UPDATES).to_owned();
        }
        Some(edge)
    }
}

impl EdgeLabels {
    fn edge(&self, source: usize, target: usize) -> String {
        let labels = [("guard", &self.guard), ("sync", &self.sync), ("assign", &self.update)];
        let written = labels.iter().filter(|(_, text)| !text.is_empty());
        let labels: String = written.map(|(keyword, text)| format!("{keyword} {text}; ")).collect();
        format!("l{source} -> l{target} {{ {labels}}}")
    }
}
