//! A model with its sources, its queries and what is wrong with it.

use std::fmt;
use std::io::ErrorKind;
use std::path::Path;

use timedart_network::{CompiledModel, FaithfulModel, Network, Process};
use timedart_parser::document::{Document, QueryText, Template};
use timedart_parser::{Class, Diagnostic, FileId, Sources, parse_model_within};

use crate::loading::LoadOptions;
use crate::{Answer, Error, Limit, LimitReached, Options, Report, Stage, Status, codes};

/// The name under which a formula that is in no file joins a model's sources.
pub(crate) const FORMULA_SOURCE: &str = "query";

/// An UPPAAL model, parsed, typed and instantiated.
pub struct Model {
    pub(crate) name: String,
    pub(crate) sources: Sources,
    pub(crate) file: Option<FileId>,
    pub(crate) document: Document,
    /// An estimate of the memory that the parsed document takes.
    pub(crate) parsed_bytes: usize,
    pub(crate) loading: LoadOptions,
    /// The constants that were given other values than the model's file has.
    pub(crate) constants: Vec<(String, i32)>,
    /// The model as symbolic queries need it. It is missing unless the status is closed or strict.
    pub(crate) compiled: Option<timedart_network::Model>,
    /// Stands in for `compiled` where only statistical checks can take the model.
    pub(crate) stochastic: Option<FaithfulModel>,
    /// The limit that has stopped the loading, if one has. The model's status is then not known.
    pub(crate) stopped: Option<Limit>,
    /// The errors and warnings from loading, in the order of their positions in the file.
    pub(crate) diagnostics: Vec<Diagnostic>,
}

impl Model {
    /// Loads an `.xml` or `.xta` file.
    pub fn load(path: impl AsRef<Path>) -> Result<Model, Error> {
        let path = path.as_ref();
        Model::read(&path.display().to_string(), read_file(path), &[], LoadOptions::default())
            .loaded()
    }

    /// Loads a file's contents, with new values for some of its global integer constants.
    ///
    /// ```
    /// let text = "const int N = 2; process P(const int[1,N] i) { state a; init a; } system P;";
    /// let model = timedart::Model::parse("three.xta", text, &[("N", 3)])?;
    /// assert_eq!(model.status(), timedart::Status::Closed);
    /// # Ok::<(), timedart::Error>(())
    /// ```
    pub fn parse(
        name: &str,
        contents: impl Into<Vec<u8>>,
        constants: &[(&str, i32)],
    ) -> Result<Model, Error> {
        let constants: Vec<_> =
            constants.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
        Model::read(name, Ok(contents.into()), &constants, LoadOptions::default()).loaded()
    }

    /// Whether the model is closed or strict. It is unsupported if only statistical queries can
    /// take it.
    pub fn status(&self) -> Status {
        match self.diagnostics.iter().map(|diagnostic| diagnostic.code.class).max() {
            None | Some(Class::Warning) => Status::Closed,
            Some(Class::Strict) => Status::Strict,
            Some(Class::Unsupported) => Status::Unsupported,
            Some(Class::Invalid) => Status::Invalid,
        }
    }

    /// What is legal in it, but probably not meant.
    pub fn warnings(&self) -> Vec<Report> {
        let warnings =
            self.diagnostics.iter().filter(|diagnostic| diagnostic.code.class == Class::Warning);
        warnings.map(|warning| self.sources.report(warning)).collect()
    }

    /// The formulas that are saved in it.
    pub fn queries(&self) -> Vec<String> {
        self.document.queries.iter().map(|query| self.sources.text(query.span).to_owned()).collect()
    }

    /// Searches the whole state space. The verdict is `Satisfied` if that was completed.
    pub fn explore(&self, options: &Options) -> Result<Answer, Error> {
        let session = self.session(options).map_err(|refusal| self.error(&refusal))?;
        Ok(session.explore(|_| {}).with_reports(&self.sources))
    }

    /// Takes one random run of at most `steps` steps, as the answer's trace. It ends early in a
    /// deadlock, or in a run-time error, and the verdict is then `Error`.
    ///
    /// ```
    /// let model = timedart::Model::load("../../samples/fischer.xml")?;
    /// let answer = model.simulate(10, &timedart::Options::default())?;
    /// assert_eq!(answer.trace.expect("a run").steps.len(), 10);
    /// # Ok::<(), timedart::Error>(())
    /// ```
    pub fn simulate(&self, steps: usize, options: &Options) -> Result<Answer, Error> {
        let session = self.session(options).map_err(|refusal| self.error(&refusal))?;
        Ok(session.simulate(steps).with_reports(&self.sources))
    }

    /// Loads a model as far as its errors and the limits allow. This never fails: the result
    /// records what went wrong.
    pub(crate) fn read(
        name: &str,
        contents: Result<Vec<u8>, Diagnostic>,
        constants: &[(String, i32)],
        loading: LoadOptions,
    ) -> Model {
        let mut model = Model {
            name: name.to_owned(),
            sources: Sources::new(),
            file: None,
            document: Document::default(),
            parsed_bytes: 0,
            loading,
            constants: constants.to_vec(),
            compiled: None,
            stochastic: None,
            stopped: None,
            diagnostics: Vec::new(),
        };
        match contents.and_then(|bytes| model.sources.add(&model.name, bytes)) {
            Ok(file) => model.compile(file, constants),
            Err(unreadable) => model.diagnostics.push(unreadable),
        }
        model
    }

    fn compile(&mut self, file: FileId, constants: &[(String, i32)]) {
        self.file = Some(file);
        let allowed = self.loading.limits(1);
        let mut limits = allowed.limits.clone();
        let syntax = self.loading.syntax;
        // Under a tight `ulimit -v` there is no room even for the parser's stack.
        if limits.memory == Some(0) {
            self.stopped = Some(Limit::Memory);
            return;
        }
        let parsed = match parse_model_within(&mut self.sources, file, syntax, &limits) {
            Ok(parsed) => parsed,
            Err(stopped) => {
                self.stopped = Some(allowed.limit(stopped));
                return;
            }
        };
        self.document = parsed.document;
        self.diagnostics = parsed.diagnostics;
        self.parsed_bytes = parsed.bytes;
        limits.memory = limits.memory.map(|memory| memory.saturating_sub(self.parsed_bytes));
        let compiled =
            timedart_network::compile_faithful(&self.sources, &self.document, constants, &limits);
        // If the parser has found an error, report that and not the limit.
        if let (Err(stopped), Status::Closed) = (&compiled, self.status()) {
            self.stopped = Some(allowed.limit(*stopped));
        }
        let (compiled, diagnostics) = compiled.unwrap_or_default();
        match compiled.filter(|_| self.status() == Status::Closed) {
            Some(CompiledModel::Timed(model)) => self.compiled = Some(model),
            Some(CompiledModel::Stochastic(model)) => self.stochastic = Some(model),
            None => {}
        }
        self.diagnostics.extend(diagnostics);
        self.diagnostics
            .extend(self.network().map(timedart_product::strictness).unwrap_or_default());
        self.diagnostics.sort_by_key(|diagnostic| diagnostic.labels.first().map(|label| label.0));
    }

    /// Its status as a word, which is `unknown` where loading met a limit.
    pub(crate) fn status_name(&self) -> String {
        self.stopped.map_or_else(|| self.status().to_string(), |_| "unknown".to_owned())
    }

    /// The model's diagnostics, as they apply under these options. Strict bounds are included only
    /// if the options refuse them, and the last of those then says how to accept them.
    pub(crate) fn objections(&self, options: &Options) -> Vec<Diagnostic> {
        let is_strict = |diagnostic: &Diagnostic| diagnostic.code.class == Class::Strict;
        let accepts_strict = options.allow_strict && options.engine.allows_dense_time();
        let mut objections = self.diagnostics.clone();
        objections.retain(|diagnostic| !(is_strict(diagnostic) && accepts_strict));
        if let Some(last) = objections.iter_mut().rfind(|diagnostic| is_strict(diagnostic)) {
            let help = "a strict model is verified in dense time: set `Options::allow_strict`, with the engine `Auto` or `Zones`";
            last.help = Some(help.to_owned());
        }
        objections
    }

    /// If a limit has stopped the loading, the `unknown` answer that every query then gets.
    pub(crate) fn answer_if_stopped(&self, formula: &str) -> Option<Answer> {
        Some(Answer::because(formula, LimitReached::new(self.stopped?, Stage::CompilingModel)))
    }

    /// Those of `warnings` that loading has not already given for the same place.
    pub(crate) fn unreported(&self, mut warnings: Vec<Diagnostic>) -> Vec<Diagnostic> {
        let key = |it: &Diagnostic| (it.code, it.labels.first().map(|label| label.0));
        warnings.retain(|new| self.diagnostics.iter().all(|old| key(old) != key(new)));
        warnings
    }

    pub(crate) fn network(&self) -> Option<&Network> {
        self.compiled.as_ref().map(timedart_network::Model::network)
    }

    /// The model as its file describes it, also where symbolic verification refuses it.
    pub(crate) fn faithful(&self) -> Option<&FaithfulModel> {
        self.compiled.as_ref().map(timedart_network::Model::faithful).or(self.stochastic.as_ref())
    }

    /// The template that a process is an instance of.
    pub(crate) fn template(&self, process: &Process) -> Option<&Template> {
        self.document.templates().nth(process.template)
    }

    pub(crate) fn add_formulas(&mut self, formulas: &[impl AsRef<str>]) -> Vec<QueryText> {
        formulas
            .iter()
            .filter_map(|it| self.sources.add_formula(FORMULA_SOURCE, it.as_ref()))
            .collect()
    }

    fn loaded(self) -> Result<Model, Error> {
        let is_valid = self.faithful().is_some() && self.status() != Status::Invalid;
        if is_valid { Ok(self) } else { Err(self.error(&self.diagnostics)) }
    }

    pub(crate) fn error(&self, diagnostics: &[Diagnostic]) -> Error {
        let errors =
            diagnostics.iter().filter(|diagnostic| diagnostic.code.class != Class::Warning);
        let blames_model = !errors.clone().all(codes::is_usage_error);
        let reports = errors.map(|error| self.sources.report(error)).collect();
        Error { name: self.name.clone(), status: self.status(), blames_model, reports }
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("name", &self.name)
            .field("status", &self.status())
            .finish_non_exhaustive()
    }
}

pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    std::fs::File::open(path).and_then(read_all).map_err(|error| unreadable(path, &error))
}

pub(crate) fn unreadable(path: &Path, error: &std::io::Error) -> Diagnostic {
    let cause = match error.kind() {
        _ if path.is_dir() => "it is a folder, not a file".to_owned(),
        ErrorKind::NotFound => "there is no such file".to_owned(),
        _ => error.to_string(),
    };
    Diagnostic::new(codes::FILE, format!("cannot read {}: {cause}", path.display()))
}

/// Reads just enough of an endless or huge input for the parser to refuse it.
pub(crate) fn read_all(input: impl std::io::Read) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::Read::read_to_end(
        &mut input.take(timedart_parser::limits::FILE_SIZE as u64 + 1),
        &mut bytes,
    )?;
    Ok(bytes)
}
