//! JUnit XML for a CI server: a suite for each run of the model, and a test case for each query.

use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};
use timedart_parser::{Class, Span, printable};

use super::reporter::Reporter;
use super::results::QueryResult;
use super::{Exit, text};
use crate::Verdict;
use crate::model::FORMULA_SOURCE;

/// The most lines of a trace, or of a list of errors, in one case.
const MOST_LINES: usize = 200;

/// The results of one model, with one value for each constant.
pub(super) struct TestSuite {
    model: String,
    name: String,
    seconds: f64,
    properties: Vec<(&'static str, String)>,
    cases: Vec<TestCase>,
}

struct TestCase {
    name: String,
    file: String,
    /// The line of the test case. It is missing where the query, or the error, is in no file.
    line: Option<usize>,
    seconds: f64,
    problem: Option<Problem>,
    /// What the terminal would have shown.
    text: String,
}

/// Why a test case has not passed.
struct Problem {
    element: ProblemElement,
    kind: String,
    message: String,
}

/// The three elements in which JUnit reports a problem.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ProblemElement {
    Failure,
    Error,
    Skipped,
}

impl ProblemElement {
    fn name(self) -> &'static str {
        match self {
            ProblemElement::Failure => "failure",
            ProblemElement::Error => "error",
            ProblemElement::Skipped => "skipped",
        }
    }
}

pub(super) fn write(suites: &[TestSuite], out: &mut dyn Write) -> io::Result<()> {
    let mut xml = Writer::new_with_indent(&mut *out, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    let totals = totals(suites.first().map_or("", |suite| &suite.model), suites);
    xml.create_element("testsuites")
        .with_attributes(totals.iter().map(|(name, value)| (*name, value.as_str())))
        .write_inner_content(|xml| suites.iter().try_for_each(|suite| suite.write(xml)))?;
    writeln!(out)
}

fn totals(name: &str, suites: &[TestSuite]) -> [(&'static str, String); 5] {
    let sum =
        |each: &dyn Fn(&TestSuite) -> usize| suites.iter().map(each).sum::<usize>().to_string();
    [
        ("name", name.to_owned()),
        ("tests", sum(&|suite| suite.cases.len())),
        ("failures", sum(&|suite| suite.count(ProblemElement::Failure))),
        ("errors", sum(&|suite| suite.count(ProblemElement::Error))),
        ("time", format!("{:.3}", suites.iter().map(|suite| suite.seconds).sum::<f64>())),
    ]
}

impl TestSuite {
    /// `variant` tells the suite from the others of the same model, as in `N=3`.
    pub(super) fn of(reporter: &Reporter, variant: Option<&str>) -> TestSuite {
        let model = printable(&reporter.model.name);
        let queries = reporter.results.iter().map(|result| query(reporter, result));
        TestSuite {
            name: variant
                .map_or(model.clone(), |variant| format!("{model} {}", printable(variant))),
            model,
            seconds: reporter.started.elapsed().as_secs_f64(),
            properties: reporter.request.provenance.facts(),
            cases: refusal(reporter).into_iter().chain(queries).collect(),
        }
    }

    /// The error case for the values of constants that were never tried.
    pub(super) fn not_run(model: &str, message: &str) -> TestSuite {
        let model = printable(model);
        let problem = Problem {
            element: ProblemElement::Error,
            kind: "unknown".into(),
            message: message.into(),
        };
        let case = TestCase {
            name: "the remaining values".to_owned(),
            file: model.clone(),
            line: None,
            seconds: 0.0,
            problem: Some(problem),
            text: text::one_line(message),
        };
        TestSuite {
            name: model.clone(),
            model,
            seconds: 0.0,
            properties: Vec::new(),
            cases: vec![case],
        }
    }

    fn count(&self, element: ProblemElement) -> usize {
        let problems = self.cases.iter().filter_map(|case| case.problem.as_ref());
        problems.filter(|problem| problem.element == element).count()
    }

    fn write(&self, xml: &mut Writer<impl Write>) -> io::Result<()> {
        // Jenkins reads everything before the last dot as a package name, so it would show the
        // class of `model.xml` as `xml`.
        let class = self.name.replace('.', "_");
        let totals = totals(&self.name, std::slice::from_ref(self));
        xml.create_element("testsuite")
            .with_attributes(totals.iter().map(|(name, value)| (*name, value.as_str())))
            .with_attribute(("skipped", self.count(ProblemElement::Skipped).to_string().as_str()))
            .write_inner_content(|xml| {
                xml.create_element("properties").write_inner_content(|xml| {
                    for (name, value) in &self.properties {
                        let attributes = [("name", *name), ("value", &printable(value))];
                        xml.create_element("property").with_attributes(attributes).write_empty()?;
                    }
                    Ok(())
                })?;
                self.cases.iter().try_for_each(|case| case.write(&class, xml))
            })?;
        Ok(())
    }
}

/// The file and line of a span. For a formula from the command line, it is the model's file with no
/// line.
fn place(reporter: &Reporter, span: Option<Span>) -> (String, Option<usize>) {
    match span.map(|span| reporter.model.sources.locate(span)) {
        Some(at) if at.file != FORMULA_SOURCE => (printable(at.file), Some(at.line)),
        _ => (printable(&reporter.model.name), None),
    }
}

fn query(reporter: &Reporter, result: &QueryResult) -> TestCase {
    let QueryResult { number, answer, .. } = result;
    let element = match result.exit() {
        Exit::Success => None,
        Exit::Violated => Some(ProblemElement::Failure),
        Exit::Undecided if answer.verdict == Verdict::Unsupported => Some(ProblemElement::Skipped),
        Exit::Undecided | Exit::Failure => Some(ProblemElement::Error),
    };
    let problem = element.map(|element| Problem {
        element,
        kind: answer.verdict.to_string(),
        message: (result.unclear_expectation().map(|error| error.message))
            .or_else(|| answer.reason.clone())
            .or_else(|| result.objection())
            .unwrap_or_else(|| format!("it is {}", answer.verdict)),
    });
    let mut shown =
        text::answer(answer, text::Detail { statistics: true, ..Default::default() }, None);
    let mut lines = 0;
    let mut take = |line: &str| {
        shown += line;
        lines += 1;
        if lines < MOST_LINES { Ok(()) } else { Err(text::StopWriting) }
    };
    if let Some(recording) = &answer.recording {
        if text::trace(reporter.model, recording, &mut take).is_err() {
            shown += &format!("... of {} steps in all\n", recording.length());
        }
    } else if let Some(run) = answer.sampled_run()
        && text::sampled_run(reporter.model, run, &mut take).is_err()
    {
        shown += &format!("... of {} steps in all\n", run.omitted + run.steps.len() as u64);
    }
    let (file, line) = place(reporter, Some(result.query.span));
    TestCase {
        file,
        line,
        name: format!("{number}: {}", text::one_line(&answer.formula)),
        seconds: (answer.search.map(|search| search.elapsed))
            .or(answer.statistical.as_ref().map(|result| result.answer.elapsed))
            .unwrap_or_default()
            .as_secs_f64(),
        problem,
        text: anstream::adapter::strip_str(&shown).to_string(),
    }
}

/// An error case for the errors that belong to no query, if there are any. Without it, a run that
/// verified nothing would look like one with no failures.
fn refusal(reporter: &Reporter) -> Option<TestCase> {
    let errors = reporter.general_diagnostics().filter(|found| found.code.class != Class::Warning);
    let errors: Vec<_> = errors.take(MOST_LINES).collect();
    let first = errors.first()?;
    let lines = errors.iter().map(|error| text::brief(&reporter.model.sources, error) + "\n");
    let kind = format!("timedart::{}", first.code.name);
    let (file, line) = place(reporter, first.labels.first().map(|label| label.0));
    Some(TestCase {
        file,
        line,
        name: "the model and its files".to_owned(),
        seconds: 0.0,
        problem: Some(Problem {
            element: ProblemElement::Error,
            kind,
            message: first.message.clone(),
        }),
        text: lines.collect(),
    })
}

impl TestCase {
    fn write(&self, class: &str, xml: &mut Writer<impl Write>) -> io::Result<()> {
        let time = format!("{:.3}", self.seconds);
        let attributes =
            [("classname", class), ("name", &self.name), ("time", &time), ("file", &self.file)];
        let line = self.line.map(|line| line.to_string());
        let case = xml.create_element("testcase").with_attributes(attributes);
        case.with_attributes(line.as_deref().map(|line| ("line", line))).write_inner_content(
            |xml| {
                let body = match &self.problem {
                    None => xml.create_element("system-out"),
                    Some(Problem { element, kind, message }) => {
                        let body = xml.create_element(element.name());
                        let body =
                            body.with_attribute(("message", text::one_line(message).as_str()));
                        body.with_attributes(
                            (*element != ProblemElement::Skipped)
                                .then_some(("type", kind.as_str())),
                        )
                    }
                };
                body.write_text_content(BytesText::new(self.text.trim_end())).map(drop)
            },
        )?;
        Ok(())
    }
}
