//! `verify --certificate`: a file for each answer that rests on an exhaustive search.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io;
use std::path::PathBuf;
use std::time::Instant;

use timedart_network::Query;
use timedart_parser::Diagnostic;

use super::output::{Output, Outputs};
use super::reporter::Reporter;
use super::results::{QueryResult, WrittenCertificate};
use super::text;
use super::trace_file;
use crate::certificate::{NoCertificate, statement};
use crate::compiled_query::CompiledSymbolicQuery;
use crate::{Options, Verdict, codes};

/// A place for each query that is asked, by its number.
pub(super) struct CertificateFiles(BTreeMap<usize, (PathBuf, Output)>);

impl CertificateFiles {
    /// Claims `PREFIX-N.jsonl` for each of these numbers.
    pub(super) fn claim(
        outputs: &mut Outputs,
        prefix: &OsStr,
        numbers: &[usize],
    ) -> Result<CertificateFiles, Diagnostic> {
        let files = numbers.iter().map(|&number| {
            let path = trace_file::with_suffix(prefix, &format!("-{number}.jsonl"));
            outputs.claim(&path).map(|output| (number, (path, output)))
        });
        files.collect::<Result<_, _>>().map(CertificateFiles)
    }

    /// Call this after the last verdict, so that its searches take no time or memory from a query.
    /// They share what is left of the total time, which has run since `started`.
    pub(super) fn write<'c>(
        &self,
        compiled: impl Fn(usize) -> Option<&'c CompiledSymbolicQuery>,
        reporter: &mut Reporter,
        options: &Options,
        started: Instant,
    ) {
        reporter.console.clear_progress();
        reporter.results.sort_by_key(|result| result.number);
        let mut provable = Vec::new();
        for position in 0..reporter.results.len() {
            let QueryResult { number, answer, .. } = &reporter.results[position];
            if !matches!(answer.verdict, Verdict::Satisfied | Verdict::Violated) {
                continue;
            }
            let query = compiled(*number).and_then(|it| it.query.as_ref().ok());
            let query = query.ok_or(NoCertificate::NotExhaustive);
            match query.and_then(|query| statement(query, answer).map(|_| query)) {
                Ok(query) => provable.push((position, query)),
                Err(why) => report_missing(reporter, position, &why),
            }
        }
        for (done, &(position, query)) in provable.iter().enumerate() {
            let left = options.total_timeout.map(|total| total.saturating_sub(started.elapsed()));
            let total_timeout = left.map(|left| left.div_f64((provable.len() - done) as f64));
            self.write_one(
                reporter,
                position,
                query,
                &Options { total_timeout, ..options.clone() },
            );
        }
    }

    fn write_one(
        &self,
        reporter: &mut Reporter,
        position: usize,
        query: &Query,
        options: &Options,
    ) {
        let QueryResult { number, answer, .. } = &reporter.results[position];
        let (path, output) = &self.0[number];
        let started = Instant::now();
        let mut unwritable = None;
        let proved = reporter.model.prove(query, answer, options, |write| {
            // If a limit ends the writing, report an I/O error to `output` too. It then discards
            // its temporary file, and no partial certificate is left.
            let mut outcome = Ok(());
            let written = output.write(|out| match write(out) {
                Err(NoCertificate::Unwritable(error)) => Err(error),
                Err(why) => {
                    outcome = Err(why);
                    Err(io::ErrorKind::Other.into())
                }
                Ok(()) => Ok(()),
            });
            outcome.map(|()| unwritable = written.err())
        });
        match (proved, unwritable) {
            (Err(why), _) => report_missing(reporter, position, &why),
            (Ok(_), Some(error)) => reporter.diagnostics([error]),
            (Ok(proof), None) => {
                let file = path.to_string_lossy().into_owned();
                let written = WrittenCertificate { file, proof, elapsed: started.elapsed() };
                if reporter.is_text() {
                    reporter.console.out(&text::certificate::written(*number, &written));
                }
                reporter.results[position].certificate = Some(Ok(written));
            }
        }
    }
}

fn report_missing(reporter: &mut Reporter, position: usize, why: &NoCertificate) {
    let result = &mut reporter.results[position];
    let warning = |message| Diagnostic::new(codes::NO_CERTIFICATE, message);
    let missing = || {
        warning(format!("the verdict stands, but it has no certificate: {why}"))
            .label(result.query.span, format!("query {}", result.number))
    };
    let warning = match why {
        // These messages name no query, so that they are shown once.
        NoCertificate::NotExhaustive if result.answer.statistical.is_some() => {
            warning("a statistical answer is no proof, and has no certificate".to_owned())
        }
        NoCertificate::NotExhaustive => warning(
            "an answer that a run shows has no certificate".to_owned(),
        )
        .help("`--trace some` gives the run of a witness or a counterexample, and replays it"),
        NoCertificate::Limit(limit) => match text::certificate::limit_flag(*limit) {
            Some(flag) => missing().help(format!(
                "a certificate comes from a second search, with no reductions; raise {flag}"
            )),
            None => missing(),
        },
        _ => missing(),
    };
    result.certificate = Some(Err(why.to_string()));
    reporter.warn(position, warning);
}
