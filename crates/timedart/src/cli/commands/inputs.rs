//! The model and the queries that a command line names.

use std::path::Path;
use std::time::Instant;

use timedart_parser::Diagnostic;
use timedart_parser::document::QueryText;

use crate::cli::args::{ModelArgs, QueryArgs, misuse};
use crate::cli::files::{self, InputFile};
use crate::cli::reporter::Reporter;
use crate::cli::request::Request;
use crate::cli::selection::{self, QueryRange};
use crate::cli::{json, limits, signals, text};
use crate::{Model, Options, Status, codes};

/// The files of a command, read but not yet parsed.
pub(super) struct CommandInputs<'a> {
    args: &'a ModelArgs,
    options: Options,
    model: InputFile,
    query_file: Option<InputFile>,
    formulas: &'a [String],
}

/// The queries that a command is asked.
pub(super) struct RequestedQueries {
    /// The number of each query, counting from 1 among those that are not blank.
    pub(super) numbers: Vec<usize>,
    pub(super) texts: Vec<QueryText>,
    /// The errors from reading the queries, such as a missing file.
    pub(super) errors: Vec<Diagnostic>,
}

impl<'a> CommandInputs<'a> {
    /// Reads the files. It first installs the signal handlers, unless an input is a pipe or a
    /// terminal, where Ctrl-C must be able to end a blocked read.
    pub(super) fn read(
        args: &'a ModelArgs,
        queries: Option<&'a QueryArgs>,
        options: Options,
    ) -> Self {
        let query_path = queries.and_then(|queries| queries.file.as_deref());
        if args.model == Path::new("-") && query_path == Some(&args.model) {
            misuse("the model and the queries cannot both come from standard input");
        }
        signals::listen_while_loading(&args.model, query_path, &options.interrupt);
        let formulas = queries.map_or(&[][..], |queries| &queries.formulas);
        let model = InputFile::read(&args.model);
        let query_file = query_path.filter(|_| formulas.is_empty()).map(InputFile::read);
        CommandInputs { args, options, model, query_file, formulas }
    }

    /// The request for these values of the constants. `arguments` are all of the command's.
    pub(super) fn request(
        &self,
        arguments: &impl serde::Serialize,
        constants: Vec<(String, i32)>,
    ) -> Request {
        Request::new(self.args, arguments, &self.model, constants, self.options.clone())
    }

    /// Loads the model, within the limits of a command that began at `started`.
    pub(super) fn load(&self, request: &Request, started: Instant) -> Model {
        self.model.load(&request.constants, limits::loading(&request.options, started))
    }

    /// The queries for a loaded model: all of them, or those that `only` picks.
    pub(super) fn queries(&self, model: &mut Model, only: &[QueryRange]) -> RequestedQueries {
        let (texts, errors) = match self.formulas.is_empty() {
            true => files::queries(model, &self.args.model, self.query_file.as_ref()),
            false => given_formulas(model, self.formulas),
        };
        let numbers = selection::numbers(only, texts.len()).unwrap_or_else(|number| {
            // If the model or the query file has errors, those explain why the query is missing,
            // and are reported instead.
            if errors.is_empty() && model.status() <= Status::Strict && model.stopped.is_none() {
                let count = text::counted(texts.len(), "query", "queries");
                misuse(&format!("--only names query {number}, but `--list` shows {count}"));
            }
            Vec::new()
        });
        let texts = numbers.iter().map(|number| texts[number - 1].clone()).collect();
        RequestedQueries { numbers, texts, errors }
    }
}

/// The queries of `--query`. A blank one is an error, since it is mostly an unset shell variable.
fn given_formulas(model: &mut Model, formulas: &[String]) -> (Vec<QueryText>, Vec<Diagnostic>) {
    let texts = model.add_formulas(formulas);
    let mut errors = Vec::new();
    if texts.len() < formulas.len() {
        let error = Diagnostic::new(codes::EMPTY_FORMULA, "`--query` was given no formula");
        errors.push(error.help("write one such as `--query 'A[] not deadlock'`"));
    }
    (texts, errors)
}

impl RequestedQueries {
    /// Each query with its number.
    pub(super) fn numbered(&self) -> impl Iterator<Item = (usize, &QueryText)> {
        self.numbers.iter().copied().zip(&self.texts)
    }

    /// Adds the queries to the JSON report, as its field `listed`.
    pub(super) fn list_in_json(&self, reporter: &mut Reporter) {
        let listed =
            self.numbered().map(|(number, query)| json::listed(reporter.model, number, query));
        let listed = listed.collect();
        reporter.extra.insert("listed".to_owned(), listed);
    }
}
