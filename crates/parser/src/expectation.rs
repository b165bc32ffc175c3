//! What a query's file says that its answer should be.
//!
//! A regression run must not pass because an annotation was misspelt. So whatever looks like an
//! annotation is either understood or marked as [unclear](Expected::Unclear). Only prose is ignored.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

/// The answer that a query should have, and where that is written.
#[derive(Clone, Debug, PartialEq)]
pub struct Expectation {
    /// The answer that the query should have.
    pub answer: Expected,
    /// What says so.
    pub source: ExpectationSource,
}

/// The answer that a query should have.
#[derive(Clone, Debug, PartialEq)]
pub enum Expected {
    /// The property holds.
    Satisfied,
    /// The property fails.
    Violated,
    /// Each expression of a `sup`, `inf` or `bounds` query stays within its range.
    Values(Vec<ExpectedValue>),
    /// This text seems meant as an expectation, but cannot be read as one.
    Unclear(String),
}

/// A range of values, written as `60`, `<= 60`, `10..20` or `unbounded`.
#[derive(Clone, Debug, PartialEq)]
pub struct ExpectedValue {
    /// The expected range as it was written.
    pub text: String,
    /// The expected range's lower end. Both ends of `unbounded` are infinity.
    pub low: Bound<f64>,
    /// The expected range's upper end.
    pub high: Bound<f64>,
}

/// Where an expectation is written. The earlier outranks the later.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExpectationSource {
    /// UPPAAL's `<expect>` element.
    Element,
    /// An annotation in a comment, such as `EXPECT:F`.
    Comment,
    /// The `<result>` that UPPAAL saved.
    SavedResult,
}

/// The words that start an annotation, in any case. Longer words come first, so that the first
/// match is the longest.
const KEYWORDS: [&str; 5] = ["expectation", "expecting", "expected", "expects", "expect"];

/// The most characters of one annotation.
const LONGEST: usize = 400;

impl Expectation {
    /// What the annotations in the text of a comment say. Of two verdicts the last counts.
    pub(crate) fn in_comment(comment: &str) -> Option<Expectation> {
        let mut answer = None;
        let mut only_limits = None;
        for start in word_starts(comment) {
            let Some(annotation) = ExpectationAnnotation::at(&comment[start..]) else { continue };
            let unclear = Expected::Unclear(annotation.text.to_owned());
            match (annotation.read(), &answer) {
                (CommentMeaning::Prose, _) => {}
                (CommentMeaning::Limits, _) => only_limits = Some(unclear),
                (CommentMeaning::Answer(Expected::Satisfied), Some(Expected::Values(_))) => {}
                (CommentMeaning::Unclear, _)
                | (CommentMeaning::Answer(_), Some(Expected::Values(_))) => {
                    answer = Some(unclear);
                    break;
                }
                (CommentMeaning::Answer(new), _) => answer = Some(new),
            }
        }
        Some(Expectation { answer: answer.or(only_limits)?, source: ExpectationSource::Comment })
    }

    /// What the comments in some code say. The code itself may well have a variable `expect`.
    pub(crate) fn in_code(code: &str) -> Option<Expectation> {
        let mut comments = String::new();
        let mut rest = code;
        while let Some((_, after)) = rest.split_once('/') {
            let end = match after.chars().next() {
                Some('/') => "\n",
                Some('*') => "*/",
                _ => {
                    rest = after;
                    continue;
                }
            };
            let (comment, after) = after[1..].split_once(end).unwrap_or((&after[1..], ""));
            comments.extend([comment, "\n"]);
            rest = after;
        }
        Expectation::in_comment(&comments)
    }

    /// An annotation after the last query belongs to no query. If `code` has one, this gives an
    /// unclear expectation, so that it is reported.
    pub(crate) fn after_last_query(code: &str) -> Option<Expectation> {
        let stray = Expectation::in_code(code)?;
        let answer = Expected::Unclear("EXPECT below the last query".to_owned());
        Some(Expectation { answer, ..stray })
    }

    /// What the attributes `outcome` and `value` of an `<expect>` element say.
    pub(crate) fn of_element(outcome: Option<&str>, value: Option<&str>) -> Option<Expectation> {
        let value = value.map(str::trim).filter(|value| !value.is_empty());
        let verdict = outcome.map(|outcome| {
            verdict(outcome.trim())
                .unwrap_or_else(|| Expected::Unclear(format!("outcome=\"{outcome}\"")))
        });
        let answer = match (verdict, value) {
            (None | Some(Expected::Satisfied), Some(value)) => {
                let values: Option<_> = value.split(',').map(ExpectedValue::parse).collect();
                (values.map(Expected::Values).or_else(|| self::verdict(value)))
                    .unwrap_or_else(|| Expected::Unclear(format!("value=\"{value}\"")))
            }
            (verdict, _) => verdict?,
        };
        Some(Expectation { answer, source: ExpectationSource::Element })
    }
}

impl ExpectedValue {
    fn parse(text: &str) -> Option<ExpectedValue> {
        let text = text.trim();
        let number = |text: &str| text.trim().parse().ok().filter(|it: &f64| it.is_finite());
        let relation_end = text.find(|c| !"<>=≤≥".contains(c)).unwrap_or(text.len());
        let (low, high) = match text.split_at(relation_end) {
            ("<=" | "≤", limit) => (Unbounded, Included(number(limit)?)),
            ("<", limit) => (Unbounded, Excluded(number(limit)?)),
            (">=" | "≥", limit) => (Included(number(limit)?), Unbounded),
            (">", limit) => (Excluded(number(limit)?), Unbounded),
            ("", word) if word.eq_ignore_ascii_case("unbounded") => {
                (Included(f64::INFINITY), Included(f64::INFINITY))
            }
            ("" | "=" | "==", range) => {
                let (low, high) = range.split_once("..").unwrap_or((range, range));
                (Included(number(low)?), Included(number(high)?))
            }
            _ => return None,
        };
        Some(ExpectedValue { text: text.to_owned(), low, high })
    }
}

/// One of the [`KEYWORDS`] or a likely misspelling of one, with the rest of its line.
struct ExpectationAnnotation<'a> {
    /// All of it.
    text: &'a str,
    keyword: &'a str,
    is_misspelt: bool,
    /// Whether a `:` or a `=` follows the keyword.
    has_colon: bool,
    /// The verdicts, values and limits after the keyword, with commas between them.
    items: &'a str,
}

enum CommentMeaning {
    Answer(Expected),
    /// Only the limits of time and memory that UPPAAL allows, as in `EXPECT:5s`.
    Limits,
    Unclear,
    /// The keyword is an ordinary word of a sentence.
    Prose,
}

impl<'a> ExpectationAnnotation<'a> {
    fn at(text: &'a str) -> Option<ExpectationAnnotation<'a>> {
        let word = &text[..text.find(|c: char| !c.is_alphabetic()).unwrap_or(text.len())];
        let keyword = KEYWORDS.iter().find(|keyword| without_prefix(word, keyword).is_some());
        // A verdict may follow with no separator at all.
        let length = keyword.map(|keyword| keyword.len());
        let length = length.filter(|&end| end == word.len() || verdict(&word[end..]).is_some());
        let is_close = |keyword: &str| {
            word.len().abs_diff(keyword.len()) <= 2
                && strsim::damerau_levenshtein(&word.to_lowercase(), keyword) <= 2
        };
        let is_near_miss = (is_close("expect") || is_close("expected"))
            && !word.eq_ignore_ascii_case("unexpected");
        if length.is_none() && !is_near_miss {
            return None;
        }
        let text = &text[..text.floor_char_boundary(LONGEST.max(word.len()))];
        let text = text.lines().next().unwrap_or_default().trim_end();
        let (keyword, rest) = text.split_at(length.unwrap_or(word.len()));
        let nouns = ["result", "verdict", "outcome", "value"];
        let rest = rest.trim_start();
        let rest = nouns.iter().find_map(|noun| without_prefix(rest, noun)).unwrap_or(rest);
        let after_colon = rest.trim_start().strip_prefix([':', '=', '：']);
        let items = after_colon.unwrap_or(rest.trim_start_matches(['-', '_', ';', '.', '(']));
        let (is_misspelt, has_colon) = (length.is_none(), after_colon.is_some());
        Some(ExpectationAnnotation { text, keyword, is_misspelt, has_colon, items })
    }

    fn read(&self) -> CommentMeaning {
        let is_upper_case = !self.keyword.contains(char::is_lowercase);
        let is_certain = self.has_colon
            && !self.is_misspelt
            && (is_upper_case || self.keyword.eq_ignore_ascii_case("expect"));
        // A remark may follow the list.
        let list = ["(", ")", ";", " - ", ". "]
            .iter()
            .fold(self.items, |list, end| list.split(end).next().unwrap_or_default());
        let items = list.split(',').map(|item| {
            item.trim_matches([' ', '\t', '"', '\'', '`', '*', '!']).trim_end_matches('.')
        });
        let may_be_values = self.has_colon || is_upper_case;
        let mut last_verdict = None;
        let mut values = Vec::new();
        let mut has_limits = false;
        for item in items {
            let is_first = last_verdict.is_none() && values.is_empty();
            if let Some(verdict) = verdict(item) {
                last_verdict = Some(verdict);
            } else if let Some(value) = ExpectedValue::parse(item).filter(|_| may_be_values) {
                values.push(value);
            } else if is_limit(item) {
                has_limits = true;
            } else if !is_first && item.starts_with(['<', '>', '=', '≤', '≥']) {
                return CommentMeaning::Unclear;
            } else {
                if is_first && may_be_values && !self.is_misspelt {
                    last_verdict = leading_verdict(item);
                }
                has_limits = false;
                break;
            }
        }
        match (last_verdict, values.is_empty()) {
            (None, true) if !is_certain => CommentMeaning::Prose,
            (None, true) if has_limits => CommentMeaning::Limits,
            _ if self.is_misspelt && !self.has_colon => CommentMeaning::Prose,
            _ if self.is_misspelt => CommentMeaning::Unclear,
            (Some(verdict), true) => CommentMeaning::Answer(verdict),
            (None | Some(Expected::Satisfied), false) => {
                CommentMeaning::Answer(Expected::Values(values))
            }
            _ => CommentMeaning::Unclear,
        }
    }
}

/// The offsets at which a run of letters starts.
fn word_starts(text: &str) -> impl Iterator<Item = usize> {
    let starts = text.char_indices().filter(|(_, letter)| letter.is_alphabetic());
    starts.map(|(at, _)| at).filter(|&at| !text[..at].ends_with(char::is_alphabetic))
}

fn without_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// The verdict that is all of this text. UPPAAL's "maybe" counts as the verdict that it leans to.
fn verdict(text: &str) -> Option<Expected> {
    match text.to_lowercase().as_str() {
        "t" | "true" | "satisfied" | "sat" | "success" | "holds" | "pass" | "yes" | "mt"
        | "maybe_true" => Some(Expected::Satisfied),
        "f" | "false" | "violated" | "not satisfied" | "unsatisfied" | "unsat" | "failure"
        | "fail" | "fails" | "no" | "mf" | "maybe_false" => Some(Expected::Violated),
        _ => None,
    }
}

/// The verdict that starts a sentence. Words such as the "no" of "no deadlock" do not count.
fn leading_verdict(text: &str) -> Option<Expected> {
    let words = ["t", "f", "true", "false", "satisfied", "violated", "not satisfied"];
    let leads = |word: &&str| {
        without_prefix(text, word).is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
    };
    verdict(words.into_iter().find(leads)?)
}

/// Whether the text is a number with a unit, such as `5s` or `100MB`.
fn is_limit(text: &str) -> bool {
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.').to_lowercase();
    let units = ["ms", "s", "m", "min", "h", "d", "b", "kb", "mb", "gb", "tb", "kib", "mib", "gib"];
    unit.len() < text.len() && units.contains(&unit.as_str())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summary(expectation: Option<Expectation>) -> String {
        match expectation.map(|it| it.answer) {
            None => "nothing".to_owned(),
            Some(Expected::Satisfied) => "T".to_owned(),
            Some(Expected::Violated) => "F".to_owned(),
            Some(Expected::Unclear(_)) => "unclear".to_owned(),
            Some(Expected::Values(all)) => {
                all.iter().map(|it| format!("[{:?} {:?}]", it.low, it.high)).collect()
            }
        }
    }

    #[test]
    fn a_near_miss_is_understood_or_unclear_and_prose_is_neither() {
        let satisfied = "EXPECT:T|EXPECT:5s,T|EXPECT:T,5s,100MB|expect: true|EXPECT:MT|\
            EXPECT:F EXPECT:T|EXPECT:T, f is monotone|EXPECT:5s\nEXPECT:T|Expected: satisfied.";
        let violated = "EXPECT:F|EXPECT:FALSE|expect:f|EXPECT: F|EXPECT : F|EXPECT=F|EXPECT F|\
            EXPECTF|EXPECT_F|EXPECT-F|EXPECT(F)|EXPECTED:F|Expected result: not satisfied|\
            EXPECT:MF|EXPECT:F since it may stop|Never. Expect: `false` (a known bug)|EXPECT:no|\
            we expect false|Expected: false because of the bug";
        let unclear = "EXPECT:|EXPECT:\nF|EXPECT: Fine|EXPECT:E|expect: no deadlock|EXPECTED:X|\
            EXPCT:F|EXCEPT:F|Exepcted: false|EXPECT:5s|EXPECT: <= 6O|EXPECT:T, <= x|EXPECT:F,60|\
            EXPECT: x <= 5|EXPECT:>=1\nEXPECT:<=2|EXPECT:what EXPECT:T|EXPECT: nan";
        let prose = "|We expect the gate to close|Expected: no deadlock|unexpected: F|\
            we expect false alarms|we expect 3|all except t|Except: the last|WE EXPECT THAT";
        for (answer, comments) in
            [("T", satisfied), ("F", violated), ("unclear", unclear), ("nothing", prose)]
        {
            for comment in comments.split('|') {
                assert_eq!(summary(Expectation::in_comment(comment)), answer, "{comment}");
            }
        }
    }

    #[test]
    fn values_are_ranges() {
        for (comment, ranges) in [
            ("EXPECT:60", "[Included(60.0) Included(60.0)]"),
            ("EXPECT: -5..7.", "[Included(-5.0) Included(7.0)]"),
            ("EXPECT:T, < 3, >= 1, 5s", "[Unbounded Excluded(3.0)][Included(1.0) Unbounded]"),
            ("EXPECT <= 9 (the deadline)\nEXPECT:T", "[Unbounded Included(9.0)]"),
            ("expect: unbounded", "[Included(inf) Included(inf)]"),
        ] {
            assert_eq!(summary(Expectation::in_comment(comment)), ranges, "{comment}");
        }
    }

    #[test]
    fn only_the_comments_of_code_count() {
        assert_eq!(summary(Expectation::in_code("E<> a / (b ? expect : f) == 1")), "nothing");
        assert_eq!(summary(Expectation::in_code("sup: expect /* EXPECT:F*/ / 2")), "F");
    }

    #[test]
    fn an_element_has_an_outcome_or_values() {
        for (outcome, value, answer) in [
            (Some("Failure"), None, "F"),
            (Some("success"), Some("true"), "T"),
            (Some("success"), Some("<= 4"), "[Unbounded Included(4.0)]"),
            (Some("sucess"), None, "unclear"),
            (Some("success"), Some("about 4"), "unclear"),
            (None, None, "nothing"),
        ] {
            assert_eq!(summary(Expectation::of_element(outcome, value)), answer, "{outcome:?}");
        }
    }
}
