//! Why a model was refused.

use std::fmt;

use crate::{Report, Status};

/// A model that could not be loaded, or that may not be verified with the options given.
///
/// Its [related](miette::Diagnostic::related) diagnostics are its [`reports`](Error::reports).
#[derive(Debug)]
pub struct Error {
    pub(crate) name: String,
    pub(crate) status: Status,
    /// Whether the model's own text is at fault. It is not if the file could not be read, or a
    /// constant could not be set.
    pub(crate) blames_model: bool,
    pub(crate) reports: Vec<Report>,
}

impl Error {
    /// What kind of model it is.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Each problem, with its place in the source.
    pub fn reports(&self) -> &[Report] {
        &self.reports
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = timedart_parser::printable(&self.name);
        match self.blames_model {
            true => write!(f, "{name} is {}", self.status)?,
            false => write!(f, "{name} was not loaded")?,
        }
        self.reports.first().map_or(Ok(()), |first| write!(f, ": {first}"))
    }
}

impl std::error::Error for Error {}

impl miette::Diagnostic for Error {
    fn related<'a>(&'a self) -> Option<Box<dyn Iterator<Item = &'a dyn miette::Diagnostic> + 'a>> {
        Some(Box::new(self.reports.iter().map(|report| report as &dyn miette::Diagnostic)))
    }
}
